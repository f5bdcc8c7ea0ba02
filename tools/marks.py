"""Check the coding exercises in a folder of returned handouts: python -m tools.marks FOLDER.

This runs the students' code, with your own rights on this computer.
"""

import argparse
import ast
import csv
import functools
import json
import logging
import os
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat.v4 import new_code_cell, new_notebook

ROOT = Path(__file__).resolve().parents[1]
#: Run after the student's cells, so that neither what they print nor a deleted check counts.
_CHECK = """
def _verdicts(exercises, file):
    import contextlib, io, json, pathlib
    from mabook.teaching.checking import check

    verdicts = dict.fromkeys(exercises, "missing")
    for name, function in exercises.items():
        if function in globals():
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                check(name, globals()[function])
            right = printed.getvalue().endswith("Correct.\\n")
            verdicts[name] = "correct" if right else "not yet"
    pathlib.Path(file).write_text(json.dumps(verdicts))
"""


class _Silent(NotebookClient):
    """It keeps no output, so a loop that prints cannot fill the memory."""

    def output(self, *_: Any, **__: Any) -> None:
        return None


def _code(path: Path) -> list[str]:
    notebook = nbformat.reads(path.read_text("utf-8-sig"), as_version=4)
    return [cell.source.strip() for cell in notebook.cells if cell.cell_type == "code"]


@functools.cache
def _chapters() -> list[list[str]]:
    return [_code(path) for path in sorted(ROOT.glob("chapters/*.ipynb"))]


def _exercises(cells: list[str]) -> dict[str, str]:
    """The name of each coding exercise, and of the function that answers it."""
    return dict(re.findall(r'(?m)^check\("([\w-]+)", (\w+)\)', "\n".join(cells)))


def _only_shows(cell: str) -> bool:
    return all(isinstance(line, ast.Expr) for line in ast.parse(cell).body)


def marked(path: Path, seconds: int) -> dict[str, str]:
    """One notebook's verdict on each exercise of its chapter, and a note if it could not run."""
    try:
        cells = _code(path)
    except Exception as error:  # a damaged file may raise anything
        return {"note": f"could not be read ({type(error).__name__})"}

    def shared(chapter: list[str]) -> int:
        return len({*cells, *_exercises(cells)} & {*chapter, *_exercises(chapter)})

    chapter = max(_chapters(), key=shared)
    if not shared(chapter):
        return {"note": "is none of the book's chapters"}
    # The chapter's own figures take most of the time, and no answer depends on them.
    cells = [cell for cell in cells if not (cell in chapter and _only_shows(cell))]
    exercises, env = _exercises(chapter), {"MABOOK_EXPLORE": "still", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        file = Path(folder, "verdicts.json")
        cells.append(f"{_CHECK}\n_verdicts({exercises!r}, {str(file)!r})")
        notebook = new_notebook(cells=list(map(new_code_cell, cells)))
        client = _Silent(notebook, timeout=seconds, allow_errors=True, shutdown_kernel="immediate")
        client.config.KernelManager.transport_encryption = "auto"
        try:
            client.execute(cwd=folder, env=os.environ | env)
            return dict(json.loads(file.read_text()))
        except CellTimeoutError:
            note = f"a cell ran for over {seconds} s"
        except (DeadKernelError, RuntimeError, OSError, ValueError):
            note = "Python crashed, or was made to exit"
    return dict.fromkeys(exercises, "not run") | {"note": note}


def _as_text(name: str) -> str:
    """A spreadsheet would take a name such as =1+1 for a formula."""
    return f"'{name}" if name.lstrip()[:1] in "=+-@" else name


def write_marks(folder: Path, table: Path, seconds: int = 60) -> None:
    """A row for each notebook in the folder or below it, and a column for each exercise."""
    paths = sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() == ".ipynb"
        and not {".ipynb_checkpoints", "__MACOSX"} & {*path.relative_to(folder).parts}
    )
    if not paths:
        raise FileNotFoundError(f"{folder} holds no notebooks")
    rows = []
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = pool.map(functools.partial(marked, seconds=seconds), paths)
        for path, row in zip(paths, results, strict=True):
            rows.append({"notebook": _as_text(path.relative_to(folder).as_posix())} | row)
            print(f"{len(rows)} of {len(paths)} checked", flush=True)
    columns = dict.fromkeys(name for row in rows for name in row if name != "note")
    table.parent.mkdir(parents=True, exist_ok=True)
    # Excel needs the byte-order mark to show accents.
    with table.open("w", encoding="utf-8-sig", errors="replace", newline="") as stream:
        writer = csv.DictWriter(stream, [*columns, "note"])
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=int, default=60, help="the most that one cell may take")
    options = parser.parse_args()
    if options.seconds < 1:
        parser.error("--seconds must be at least 1")
    logging.getLogger("asyncio").disabled = True  # it reports each kernel that had to be stopped
    # Each folder has its own table, so one week's does not replace another's.
    table = ROOT / "_build" / "marks" / f"{options.folder.resolve().name}.csv"
    try:
        write_marks(options.folder, table, options.seconds)
    except OSError as error:
        parser.error(str(error))
    print(table)
