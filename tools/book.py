"""Execute the chapters and build the site in _build/html: python -m tools.book [--stored]."""

import argparse
import hashlib
import html
import os
import re
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from pathlib import Path

import joblib
import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from .measured import TAG, data_environment, keeps_stored, needs_data

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "_build"
SITE = BUILD / "html"
EXECUTED = BUILD / "jupyter_execute" / "chapters"
CACHE = BUILD / "cache"
AT_ONCE = 2  # chapters
# Sphinx unpacks a page's whole tree for each numbered reference, and at Python's usual threshold
# spends a third of its time looking for garbage.
SPHINX = "import gc, tools; gc.set_threshold(200_000); import jupyter_book.cli.main as m; m.main()"


def fingerprint() -> str:
    """A digest of all that outputs depend on besides a chapter's code: files and packages."""
    versions = sorted(f"{package.name} {package.version}" for package in metadata.distributions())
    digest = hashlib.sha256(f"{sys.version} {versions}".encode())
    inputs = [ROOT / "tools/book.py", *ROOT.glob("mabook/**/*"), *ROOT.glob("chapters/**/*")]
    for path in sorted(inputs):
        written = path.parent.name.endswith("-results")  # by chapter 13
        if path.is_file() and path.suffix not in {".pyc", ".ipynb", ".md", ".bib"} and not written:
            digest.update(path.relative_to(ROOT).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


def execute(path: Path, folder: Path, stored: bool = False) -> None:
    """Run a chapter, and leave the notebook and its explorers' frames in ``folder``.

    With ``stored``, the cells that need measured data are not run.
    """
    began = time.perf_counter()
    (folder / "frames").mkdir(parents=True)
    env = os.environ | {
        "MABOOK_EXPLORE": "static",
        "MABOOK_FRAMES": str(folder / "frames"),
        "PYTHONPATH": str(ROOT),  # this checkout's mabook, whichever is installed
        "TQDM_DISABLE": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "LOKY_MAX_CPU_COUNT": str(max(1, joblib.cpu_count() // AT_ONCE)),  # its share of the cores
        **data_environment(),
    }
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook, timeout=900, record_timing=False, store_widget_state=False, coalesce_streams=True
    )
    if stored:
        client.skip_cells_with_tag = TAG
    client.config.KernelManager.transport_encryption = "auto"
    try:
        client.execute(cwd=str(path.parent), env=env)
    except CellExecutionError as error:
        sys.exit(f"{path.name} failed. {error}")
    nbformat.write(notebook, folder / "draft")
    (folder / "draft").replace(folder / path.name)
    print(f"{path.name}: executed in {time.perf_counter() - began:.0f} s", flush=True)


def prepare(path: Path, inputs: str) -> None:
    """Put a chapter with fresh outputs in EXECUTED, running it unless nothing has changed."""
    notebook = nbformat.read(path, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    code = [(cell.source, cell.metadata.get("tags")) for cell in cells]
    stored = keeps_stored(path, notebook)
    key = hashlib.sha256(f"{inputs} {code} {stored}".encode()).hexdigest()[:16]
    folder = CACHE / path.stem / key
    if not (folder / path.name).exists():
        shutil.rmtree(folder.parent, ignore_errors=True)
        execute(path, folder, stored)
    ran = [c for c in nbformat.read(folder / path.name, 4).cells if c.cell_type == "code"]
    for cell, done in zip(cells, ran, strict=True):
        if not (stored and needs_data(cell)):
            cell.outputs, cell.execution_count = done.outputs, done.execution_count
        describe(cell)
    nbformat.write(notebook, EXECUTED / path.name)
    shutil.copytree(folder / "frames", SITE / "_frames", dirs_exist_ok=True)


def describe(cell: nbformat.NotebookNode) -> None:
    """Give an explorer its cell's alternative text, which the kernel could not see."""
    alt = html.escape(cell.metadata.get("mystnb", {}).get("image", {}).get("alt", ""))
    for data in (output.get("data", {}) for output in cell.outputs):
        if alt and "text/html" in data:
            data["text/html"] = re.sub(
                r'<img alt="[^"]*"', lambda _: f'<img alt="{alt}"', data["text/html"]
            )


def main() -> int:
    """Build from nothing but the cache of outputs, with every warning an error."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--stored",
        nargs="*",
        metavar="EXCEPT",
        help="use the stored outputs, where explorers are stills, and execute nothing but the "
        "chapters whose numbers follow (such as 04)",
    )
    run = parser.parse_args().stored
    for old in (SITE, EXECUTED.parent, BUILD / ".doctrees"):
        shutil.rmtree(old, ignore_errors=True)
    EXECUTED.mkdir(parents=True)
    chapters = sorted(ROOT.glob("chapters/*.ipynb"))
    for path in chapters:  # the slides are made from this folder too
        shutil.copy(path, EXECUTED)
    chapters = [path for path in chapters if run is None or path.name.startswith(tuple(run))]
    # The later chapters are the longer ones, so they start first and the short ones fill the end.
    with ThreadPoolExecutor(AT_ONCE) as pool:
        list(pool.map(prepare, reversed(chapters), [fingerprint()] * len(chapters)))

    command = [sys.executable, "-c", SPHINX, "build"]
    command += [".", "-W", "-n", "--keep-going", "-q"]
    env = os.environ | {"MABOOK_EXECUTED": str(EXECUTED)}
    if subprocess.run(command, cwd=ROOT, env=env, stdout=subprocess.DEVNULL).returncode:
        print("The build failed: every warning above counts as an error.", file=sys.stderr)
        return 1
    print(f"Open {(SITE / 'index.html').as_uri()}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
