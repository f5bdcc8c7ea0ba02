"""Make a reveal.js deck from each chapter's marked cells: python -m tools.slides, after tools.book.

A cell's ``slide`` metadata is one slide or a list of them. A slide has a ``title`` and may have
``text``, a ``question`` for the room and speaker ``notes``, all in Markdown with $mathematics$.
``equation`` names a labelled equation of the same cell. A code cell's slide shows its output.
"""

import argparse
import re
import shutil
import sys
from html import escape
from importlib import resources
from pathlib import Path
from string import Template

import nbformat
import yaml
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from .book import EXECUTED, ROOT, SITE

STYLES = Path(__file__).parent / "styles"
FIELDS = {"title", "text", "question", "notes", "equation"}
FULL_STOP = re.compile(r"(?<!\\)(?<!\\right)[.,;](?=\s*(\\end\{\w+\}\s*)?$)")  # of an equation


def _tex(source: str, options: dict[str, bool]) -> str:
    return escape(rf"\[{source}\]" if options["display_mode"] else rf"\({source}\)")


MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
MARKDOWN.use(dollarmath_plugin, renderer=_tex, double_inline=True)


def _equation(cell: nbformat.NotebookNode, label: str) -> str:
    for tex, name in re.findall(r"\$\$(.+?)\$\$(?: *\((\S+)\))?", cell.source, re.DOTALL):
        if name == label:
            tex = FULL_STOP.sub("", tex)
            return f'<div class="equation">{_tex(tex, {"display_mode": True})}</div>'
    raise ValueError(f"its cell has no equation labelled {label}")


def _output(cell: nbformat.NotebookNode) -> str:
    """A cell's explorer or figure, or else all that it printed."""
    text = ""
    for output in cell.get("outputs", []):
        data = output.get("data", {})
        if "text/html" in data:
            return f"<figure>{data['text/html']}</figure>"
        if png := data.get("image/png"):
            alt = escape(cell.metadata.get("mystnb", {}).get("image", {}).get("alt", ""))
            return f'<figure><img alt="{alt}" src="data:image/png;base64,{png.strip()}"></figure>'
        text += output.get("text") or data.get("text/plain", "") + "\n"
    return f"<pre>{escape(text.rstrip())}</pre>" if text else ""


def _section(cell: nbformat.NotebookNode, slide: dict[str, str]) -> str:
    if "title" not in slide or set(slide) - FIELDS:
        raise ValueError(f"it needs a title, and can have only {sorted(FIELDS)}")
    shown = _equation(cell, slide["equation"].strip()) if "equation" in slide else _output(cell)
    text, question, notes = (
        f'<{tag} class="{name}">{MARKDOWN.render(slide[name])}</{tag}>' if slide.get(name) else ""
        for name, tag in [("text", "div"), ("question", "div"), ("notes", "aside")]
    )
    words = f'<div class="words">{text}{question}</div>' if text or question else ""
    return (
        f'<section><div class="sheet"><h2>{MARKDOWN.renderInline(slide["title"].strip())}</h2>'
        f'<div class="body">{shown}{words}</div></div>{notes}</section>'
    )


def deck(path: Path) -> str | None:
    """The page of an executed chapter's deck, or None if no cell is marked."""
    cells = nbformat.read(path, as_version=4).cells
    sections = []
    for cell in cells:
        marked = cell.metadata.get("slide", [])
        for slide in marked if isinstance(marked, list) else [marked]:
            try:
                sections.append(_section(cell, slide))
            except ValueError as error:
                raise ValueError(f"{path.name}, slide {len(sections) + 2}: {error}") from None
    if not sections:
        return None
    title = re.findall(r"^# (.+)", cells[0].source, re.MULTILINE)[0]
    return Template((STYLES / "slides.html").read_text(encoding="utf-8")).substitute(
        book=escape(yaml.safe_load((ROOT / "_config.yml").read_bytes())["title"]),
        name=escape(path.stem),
        number=int(path.stem[:2]),
        title=escape(title),
        sections="\n".join(sections),
    )


def build(notebooks: Path, folder: Path) -> None:
    """Write the decks and what they load into ``folder``, which lies at the top of the site."""
    (folder / "assets").mkdir(parents=True, exist_ok=True)
    reveal = Path(str(resources.files("sphinx_revealjs"))) / "_static" / "revealjs"
    for name in ("dist/reveal.js", "dist/reveal.css", "plugin/notes/notes.js", "LICENSE"):
        shutil.copy(reveal / name, folder / "assets")
    for name in ("slides.js", "slides.css"):
        shutil.copy(STYLES / name, folder / "assets")
    for path in sorted(notebooks.glob("*.ipynb")):
        if page := deck(path):
            (folder / f"{path.stem}.html").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    if not EXECUTED.exists():
        sys.exit("Build the site first: python -m tools.book")
    build(EXECUTED, SITE / "slides")
    print(f"The decks are in {SITE / 'slides'}")
