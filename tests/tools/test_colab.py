"""The notebooks that the links to Colab open, for a mock repository. Colab itself is not used."""

import re

import nbformat
import pytest

from tools import colab
from tools.book import ROOT

CHAPTERS = sorted(ROOT.glob("chapters/*.ipynb"))
MYST = r"[`:]{3}\{|\{[\w:]+\}`|^:[\w-]+:|^\([\w-]+\)=|\$\$ *\(|\]\((?!http)[\w#.-]{4,}\)"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    (site / "chapters").mkdir()
    (site / "chapters/07.html").write_text('<div id="ex-07-scores">')
    colab.write(ROOT / "chapters", site, "https://github.com/Owner/name.git", "main")
    return lambda name: nbformat.read(site / "colab" / name, 4).cells


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem[:2])
def test_a_notebook_installs_the_library_and_shows_no_myst_and_no_solution(written, path):
    (install, *cells), stored = written(path.name), nbformat.read(path, 4).cells
    assert install.cell_type == "code"
    assert re.search(r"%pip install .*git\+https://github.com/Owner/name@main", install.source)
    code = [[c.source for c in each if c.cell_type == "code"] for each in (cells, stored)]
    assert code[0] == code[1]
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert re.findall(MYST, prose, re.MULTILINE) == []
    source = "\n".join(cell.source for cell in stored)
    assert prose.count("**Exercise.") == source.count("{exercise}")
    assert prose.count("The solution is on the book's page") == source.count("{solution}")


def test_a_solution_is_a_link_to_the_site(written):
    text = "\n".join(cell.source for cell in written("07-compressed-sensing.ipynb"))
    assert "(https://owner.github.io/name/chapters/07.html#ex-07-scores)" in text
    assert "This version stores the whole dictionary" not in text


def test_the_workflow_publishes_the_branch_that_the_links_name():
    workflow = (ROOT / ".github/workflows/pages.yml").read_text("utf-8")
    assert re.search(rf"git push .* {colab.BRANCH}\n", workflow)
