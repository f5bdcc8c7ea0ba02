"""The build's cache of outputs, on a book of one tiny chapter."""

import base64
import io

import nbformat
import pytest
from PIL import Image

from tools import book

EXPLORER = """from mabook.teaching import explore, plots
explore(lambda x: plots.figure(height=x)[0], x=[1, 2])"""


@pytest.fixture
def root(tmp_path, monkeypatch):
    for name in ("SITE", "EXECUTED", "CACHE"):
        (tmp_path / name).mkdir()
        monkeypatch.setattr(book, name, tmp_path / name)
    return tmp_path


def build(root, code, alt="", inputs="same"):
    cell = nbformat.v4.new_code_cell(code, metadata={"mystnb": {"image": {"alt": alt}}})
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), root / "01.ipynb")
    book.prepare(root / "01.ipynb", inputs)
    return nbformat.read(book.EXECUTED / "01.ipynb", 4).cells[0].outputs[0]


def test_a_chapter_runs_again_only_when_its_code_or_its_inputs_change(root):
    code = "import uuid; print(uuid.uuid4())"
    first = build(root, code)
    assert build(root, code, alt="New words") == first
    second = build(root, code, inputs="changed")
    assert second != first
    assert build(root, code + " ", inputs="changed") != second


@pytest.mark.parametrize("name", ["mabook/cp.py", "mabook/data/table.csv", "chapters/table.csv"])
def test_source_and_data_are_inputs(tmp_path, monkeypatch, name):
    monkeypatch.setattr(book, "ROOT", tmp_path)
    (tmp_path / name).parent.mkdir(parents=True)
    (tmp_path / name).write_text("1")
    before = book.fingerprint()
    (tmp_path / name).write_text("2")
    assert book.fingerprint() != before


def test_an_explorer_gets_its_frames_and_its_cells_alternative_text(root):
    html = build(root, EXPLORER, alt='A "box" \\1').data["text/html"]
    assert '<img alt="A &quot;box&quot; \\1"' in html
    assert len(list(book.SITE.glob("_frames/*.webp"))) == 2
    assert "_frames" not in (root / "01.ipynb").read_text()


def test_each_frame_is_drawn_once_and_the_still_is_the_figure_dot_for_dot(root):
    code = """from mabook.teaching import Slider, explore, plots
def draw(x):
    drawn.append(x)
    fig, ax = plots.figure(height=x)
    ax.plot([0, x], color="red")
    return fig
drawn = []
display(explore(draw, x=Slider([1, 2, 3], start=2)))
print(sorted(drawn))
draw(2).savefig("saved.png", dpi=130)"""
    still = base64.b64decode(build(root, code).data["image/png"])
    assert nbformat.read(book.EXECUTED / "01.ipynb", 4).cells[0].outputs[1].text == "[1, 2, 3]\n"
    with Image.open(io.BytesIO(still)) as ours, Image.open(root / "saved.png") as saved:
        assert ours.tobytes() == saved.convert("RGB").tobytes()


def test_a_failing_cell_stops_the_build_and_is_not_cached(root):
    with pytest.raises(SystemExit, match="(?s)01.ipynb failed.*ZeroDivisionError"):
        build(root, "1 / 0")
    assert not list(book.CACHE.rglob("*.ipynb"))
