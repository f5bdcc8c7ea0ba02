"""Write the chapters without solutions to _build/handouts: python -m tools.handouts."""

import argparse
import re
from pathlib import Path

import nbformat

ROOT = Path(__file__).resolve().parents[1]
SOLUTION = re.compile(r"^(`{3,}|:{3,})\{solution\}.*?^\1[ \t]*$\n*", re.DOTALL | re.MULTILINE)


def handout(path: Path) -> nbformat.NotebookNode:
    """A chapter with its exercises and their checks, but no solutions or lecturer's notes."""
    notebook = nbformat.read(path, as_version=4)
    for cell in notebook.cells:
        cell.metadata.pop("slide", None)
        if cell.cell_type == "markdown":
            cell.source = SOLUTION.sub("", cell.source).strip()
            if "{solution" in cell.source:
                raise ValueError(f"{path.name}: a solution must open and close within one cell")
    notebook.cells = [cell for cell in notebook.cells if cell.source]
    return notebook


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    folder = ROOT / "_build" / "handouts"
    folder.mkdir(parents=True, exist_ok=True)
    for chapter in sorted(ROOT.glob("chapters/*.ipynb")):
        nbformat.write(handout(chapter), folder / chapter.name)
    print(f"The handouts are in {folder}")
