"""Returned handouts, good and bad, each get their own row."""

import csv
import re

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from tools.handouts import ROOT, handout
from tools.marks import write_marks

CHAPTER = next(ROOT.glob("chapters/01-*.ipynb"))


def test_each_notebook_spoils_at_most_its_own_row(tmp_path):
    text = "\n".join(cell.source for cell in nbformat.read(CHAPTER, as_version=4).cells)
    name, function = re.search(r'check\("([\w-]+)", (\w+)\)', text).groups()
    solution = re.search(rf"(?s)```python\n(def {function}\(.*?)```", text)[1]
    cells = [cell for cell in handout(CHAPTER).cells if cell.cell_type == "code"]
    start, starter = cells[0].source, next(c.source for c in cells if name in c.source)
    folder = tmp_path / "week"
    (folder / "late" / ".ipynb_checkpoints").mkdir(parents=True)
    for file, sources in {
        "=1+1.ipynb": [start, "1 / 0", solution],
        "late/Zoë.IPYNB": [start, starter, "print('Correct.')"],
        "late/.ipynb_checkpoints/copy.ipynb": [start],
        "hangs.ipynb": [starter, "while True: print('again')"],
        "crashes.ipynb": [starter, "import os; os._exit(1)"],
        "other.ipynb": ["x = 1"],
    }.items():
        nbformat.write(new_notebook(cells=list(map(new_code_cell, sources))), folder / file)
    (folder / "damaged.ipynb").write_text('{"cells": [')

    write_marks(folder, tmp_path / "marks.csv", seconds=20)
    lines = (tmp_path / "marks.csv").read_text("utf-8-sig").splitlines()
    rows = {row.pop("notebook"): row for row in csv.DictReader(lines)}
    assert {file: (row[name], row["note"][:14]) for file, row in rows.items()} == {
        "'=1+1.ipynb": ("correct", ""),
        "late/Zoë.IPYNB": ("not yet", ""),
        "hangs.ipynb": ("not run", "a cell ran for"),
        "crashes.ipynb": ("not run", "Python crashed"),
        "other.ipynb": ("", "is none of the"),
        "damaged.ipynb": ("", "could not be r"),
    }


def test_an_empty_folder_is_refused(tmp_path):
    with pytest.raises(FileNotFoundError, match="no notebooks"):
        write_marks(tmp_path, tmp_path / "marks.csv")
