"""A handout is its chapter less the solutions and the slides."""

import nbformat
import pytest
from nbformat.v4 import new_markdown_cell, new_notebook

from tools.handouts import ROOT, handout

SOLUTION = "````{solution} ex-a\n:class: dropdown\n\n```python\nsecret = 1\n```\nSecret.\n````"


def handout_of(folder, *sources):
    nbformat.write(new_notebook(cells=list(map(new_markdown_cell, sources))), folder / "a.ipynb")
    return [cell.source for cell in handout(folder / "a.ipynb").cells]


def test_a_solution_goes_and_the_text_around_it_stays(tmp_path):
    shared = f"Before.\n\n{SOLUTION}\n\nBetween.\n\n{SOLUTION}"
    assert handout_of(tmp_path, "Try.", SOLUTION, shared) == ["Try.", "Before.\n\nBetween."]


@pytest.mark.parametrize("source", [SOLUTION[:-4], "```{solution-start} ex-a\n```"])
def test_a_solution_that_could_leak_is_refused(tmp_path, source):
    with pytest.raises(ValueError, match="a.ipynb: a solution must open and close"):
        handout_of(tmp_path, source)


@pytest.mark.parametrize("path", sorted(ROOT.glob("chapters/*.ipynb")), ids=lambda path: path.stem)
def test_a_chapter_loses_nothing_else(path):
    given = handout(path)
    nbformat.validate(given)
    kept = [c for c in nbformat.read(path, as_version=4).cells if "{solution}" not in c.source]
    assert {(c.id, c.source.strip()) for c in kept} <= {(c.id, c.source) for c in given.cells}
    assert not any("{solution}" in c.source or "slide" in c.metadata for c in given.cells)
