"""Run chapters in the browser edition, beside native Python: python -m tools.browser [NN ...].

It needs Chromium, and a site that was built with make book PYODIDE=folder.
"""

import argparse
import contextlib
import difflib
import os
import sys
from pathlib import Path

import nbformat
import psutil
from nbclient import NotebookClient
from playwright.sync_api import Browser, sync_playwright

import mabook as mb
from mabook.data.measured import SOURCES

from . import measured
from .lite import ROOT, reader
from .pdf import find_chromium
from .serve import SITE


def processor_times() -> dict[int, float]:
    """The seconds that each process started from here has used, whatever else is running."""
    times = {}
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            times[process.pid] = sum(process.cpu_times()[:2])
    return times


def busiest(before: dict[int, float], after: dict[int, float]) -> float:
    return max(seconds - before.get(pid, 0) for pid, seconds in after.items())


def native_seconds(chapter: Path) -> float:
    """The time of all cells on one core, with the imports done first, as in the browser."""
    notebook = nbformat.read(chapter, 4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell("import mabook.teaching"))
    one_core = {"OPENBLAS_NUM_THREADS": "1", "LOKY_MAX_CPU_COUNT": "1", "TQDM_DISABLE": "1"}
    ends: list[dict[int, float]] = []
    client = NotebookClient(notebook, timeout=900, record_timing=False)
    client.on_cell_executed = lambda **_: ends.append(processor_times())
    client.config.KernelManager.transport_encryption = "auto"
    client.execute(cwd=str(chapter.parent), env=os.environ | one_core | measured.data_environment())
    return busiest(ends[0], ends[-1])


def in_browser(browser: Browser, address: str, chapter: Path) -> tuple[float, list[str]]:
    """The time of all cells, and the lines in which their outputs differ from the stored ones."""
    stored, page = nbformat.read(chapter, 4).cells, reader.tab(browser)
    page.goto(f"{address}/lite/lab/index.html?path={chapter.name}")
    reader.until_ready(page)
    if any(map(measured.needs_data, stored)):
        reader.upload(page, *map(mb.measured_file, SOURCES))
    before = processor_times()
    reader.run(page)
    seconds, differences = busiest(before, processor_times()), []
    for number, (then, now) in enumerate(zip(stored, reader.cells(page), strict=True)):
        if "NBVAL_IGNORE_OUTPUT" in then.source:
            continue
        old, new = (reader.printed(cell).splitlines() for cell in (then, now))
        changed = (line for line in difflib.ndiff(old, new) if line[0] in "+-")
        differences += [f"  cell {number}: {line}" for line in changed]
    page.context.close()
    return seconds, differences


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="*", metavar="NN", help="such as 04 (default: all)")
    numbers = parser.parse_args().chapters
    if not (SITE / "lite/static/pyodide").is_dir():
        sys.exit("Build the site with its own copy of Pyodide first: make book PYODIDE=folder")
    wanted, failed = tuple(numbers) or ("",), False
    chapters = [path for path in ROOT.glob("chapters/*.ipynb") if path.name.startswith(wanted)]
    if not chapters:
        sys.exit(f"No chapter's name begins with {' or '.join(wanted)}. Give numbers, such as 04.")
    for chapter in sorted(chapters):
        if any(map(measured.needs_data, nbformat.read(chapter, 4).cells)) and measured.why_absent():
            print(f"{chapter.name}: not run. {measured.why_absent()}")
            failed = True
            continue
        native = native_seconds(chapter)
        with sync_playwright() as playwright, reader.served(SITE) as server:
            browser = playwright.chromium.launch(
                executable_path=find_chromium(), args=reader.NO_NETWORK
            )
            seconds, differences = in_browser(browser, server.address, chapter)
        print(
            f"{chapter.name}: {seconds:.0f} s, {seconds / native:.1f} times the native time, "
            f"{len(differences)} lines differ",
            *differences,
            sep="\n",
            flush=True,
        )
        failed |= bool(differences)
    return failed


if __name__ == "__main__":
    sys.exit(main())
