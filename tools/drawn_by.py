"""Link each figure of the site to the functions of mabook.teaching that draw it."""

import ast
import importlib
import inspect
import json
import pkgutil
from collections.abc import Iterator
from typing import Any

from docutils import nodes
from IPython.core.inputtransformer2 import TransformerManager
from sphinx.application import Sphinx

from mabook.teaching import figures

PACKAGE = "mabook.teaching."
FOLDER = "_modules/drawing"
MODULES = [f"{PACKAGE}plots"]
MODULES += [f"{figures.__name__}.{found.name}" for found in pkgutil.iter_modules(figures.__path__)]


def _draws(value: Any) -> bool:
    """Whether it makes a figure or draws on axes. ``plots.figure`` makes only a blank one."""
    if not inspect.isfunction(value) or value.__module__ not in MODULES:
        return False
    signature = str(inspect.signature(value))
    return value.__name__ != "figure" and ("Figure" in signature or "Axes" in signature)


def drawers(sources: list[str]) -> list[list[Any]]:
    """The drawing functions that each code cell uses, itself or through the chapter's functions."""
    imported: dict[str, Any] = {}
    defined: dict[str, list[Any]] = {}

    def used(tree: ast.AST) -> list[Any]:
        found: list[Any] = []
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                found.append(getattr(imported.get(node.value.id), node.attr, None))
            elif isinstance(node, ast.Name):
                found += [imported.get(node.id), *defined.get(node.id, [])]
        return list(dict.fromkeys(filter(_draws, found)))

    cells = []
    for source in sources:
        tree = ast.parse(TransformerManager().transform_cell(source))
        for node in tree.body:
            if isinstance(node, ast.ImportFrom) and f"{node.module}.".startswith(PACKAGE):
                module = __import__(str(node.module), fromlist=[name.name for name in node.names])
                imported |= {n.asname or n.name: getattr(module, n.name, None) for n in node.names}
            elif isinstance(node, ast.FunctionDef):
                defined[node.name] = used(node)
        cells.append(used(tree))
    return cells


def _page(module: str) -> str:
    return f"{FOLDER}/{module.removeprefix(PACKAGE)}"


def note_cells(app: Sphinx, docname: str, source: list[str]) -> None:
    """Keep the drawing functions of a notebook's cells until it has been parsed."""
    if str(app.env.doc2path(docname)).endswith(".ipynb"):
        cells = json.loads(source[0])["cells"]
        code = ["".join(cell["source"]) if cell["cell_type"] == "code" else "" for cell in cells]
        app.env.temp_data["drawers"] = drawers(code)


def add_links(app: Sphinx, doctree: nodes.document) -> None:
    """Put the links under each caption."""
    for figure in list(doctree.findall(nodes.figure)):
        cell = figure.parent
        while cell is not None and "cell_index" not in cell:
            cell = cell.parent
        if cell is None or not (functions := app.env.temp_data["drawers"][cell["cell_index"]]):
            continue
        links = ", ".join(
            f'<a href="../{_page(f.__module__)}.html#{f.__name__}">{f.__name__}</a>'
            for f in functions
        )
        html = f'<p class="drawn-by screen-only">The code that draws it: {links}</p>'
        figure += nodes.legend("", nodes.raw("", html, format="html"))


def listings(app: Any) -> Iterator[tuple[str, dict[str, str], str]]:
    """A page of highlighted source for each module, with an anchor at each function."""
    for module in MODULES:
        code = inspect.getsource(importlib.import_module(module))
        start, _, rest = app.builder.highlighter.highlight_block(code, "python").partition("<pre>")
        lines = [f"{line}\n" for line in rest.split("\n")]
        for node in ast.parse(code).body:
            if isinstance(node, ast.FunctionDef) and node.end_lineno:
                opening = f'<div class="viewcode-block" id="{node.name}">'
                lines[node.lineno - 1] = opening + lines[node.lineno - 1]
                lines[node.end_lineno - 1] += "</div>"
        body = f"<h1>Source code for {module}</h1>{start}<pre>{''.join(lines)}"
        yield _page(module), {"title": module, "body": body}, "page.html"


def connect(app: Sphinx) -> None:
    """Connect the hooks."""
    app.connect("source-read", note_cells, priority=700)  # after the executed chapter is read
    app.connect("doctree-read", add_links)
    app.connect("html-collect-pages", listings)
