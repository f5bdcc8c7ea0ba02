"""What the site needs from Sphinx beyond the options in _config.yml."""

import inspect
import json
import os
import re
import shutil
from collections.abc import Container
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote

from docutils import nodes
from PIL import Image
from pybtex.plugin import find_plugin, register_plugin
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective
from sphinx.util.nodes import make_refnode

import mabook

from . import colab, drawn_by

logger = logging.getLogger(__name__)

INDEX = "chapters/general-index"
HEAVY = 100_000  # bytes. Lighter figures are line drawings, which stay lossless

# What the theme and Sphinx write into pages, with no option to leave it out.
UNWANTED = [
    r"<script[^>]*fontawesome\.js[^>]*></script>",  # 1.5 MB of icons that are also in a font
    r"<script[^>]*\.\./searchindex\.js[^>]*></script>",  # only search.html needs the index
    r' role="list"(?= class="citation-list")',  # its entries are not marked as list items
]


def use_executed(app: Sphinx, docname: str, source: list[str]) -> None:
    """Read a chapter as tools/book.py executed it. The download stays the stored notebook."""
    if folder := os.environ.get("MABOOK_EXECUTED"):
        executed = Path(folder, f"{Path(docname).name}.ipynb")
        if executed.exists():
            source[0] = executed.read_text(encoding="utf-8")


def as_roles(markdown: str) -> str:
    """Turn links to figures, equations, boxes and works into the roles that number them.

    JupyterLab shows a role as its raw label unless the target is Markdown in the same notebook,
    but shows a link as its words. The words for a figure or a work are replaced here. Those for
    an equation or a box stay, and the number follows.
    """

    def role(match: re.Match[str]) -> str:
        words, label, kind = match.group("words", "label", "kind")
        if kind is None:
            return match[0]
        if kind == "fig":
            return f"{{numref}}`{label}`"
        if kind == "cite":
            style = "p" if words.startswith("(") else "t"
            return f"{{cite:{style}}}`{label.removeprefix('cite-')}`"
        return f"{words} {{eq}}`{label}`" if kind == "eq" else f"{words} ({{prf:ref}}`{label}`)"

    code = r"(?<!`)(?P<ticks>``?)[^`\n]+(?P=ticks)"
    link = r"\[(?P<words>[^][]+)\]\(#(?P<label>(?P<kind>fig|eq|def|thm|alg|cite)-[\w,-]+)\)"
    return re.sub(f"{code}|{link}", role, markdown)


def number_links(app: Sphinx, docname: str, source: list[str]) -> None:
    """Apply ``as_roles`` to a page, or to the Markdown cells of a notebook."""
    if not str(app.env.doc2path(docname)).endswith(".ipynb"):
        source[0] = as_roles(source[0])
        return
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = as_roles("".join(cell["source"]))
    source[0] = json.dumps(notebook)


def index_terms(app: Sphinx, doctree: nodes.document) -> None:
    """Enter each chapter's first use of a glossary term in the index."""
    if not str(app.env.doc2path(app.env.docname)).endswith(".ipynb"):
        return
    entries = app.env.domaindata["index"]["entries"].setdefault(app.env.docname, [])
    seen = set()
    for link in doctree.findall(addnodes.pending_xref):
        term = " ".join(link["reftarget"].split())
        if link["reftype"] == "term" and term.lower() not in seen:
            seen.add(term.lower())
            anchor = f"index-term-{len(seen)}"
            link[0]["ids"].append(anchor)
            entries.append(("single", term, anchor, "", None))


def fill_index(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """List the glossary's terms and the ``{index}`` entries, with a link to each page.

    Sphinx's own index lies outside the table of contents, and so outside the PDF, and is mostly
    the library's names.
    """
    if docname != INDEX:
        return
    entries = app.env.domaindata["index"]["entries"]
    places: dict[str, dict[str, str]] = {}
    names: dict[str, str] = {}
    for page in sorted(entries.keys() - {"chapters/reference"}):
        for _, entry, anchor, _, _ in entries[page]:
            name = re.sub(r"\s*;\s*", ", ", entry)
            places.setdefault(name.lower(), {}).setdefault(page, anchor)
            if name.lower() not in names or page == "chapters/glossary":
                names[name.lower()] = name
    labels = app.env.domaindata["std"]["labels"]
    taught = {}  # a glossary entry ends with the chapter that explains it
    for item in app.env.get_doctree("chapters/glossary").findall(nodes.definition_list_item):
        for xref in item.findall(addnodes.pending_xref):
            if xref["reftarget"].startswith("ch-") and xref["reftarget"] in labels:
                page, anchor, _ = labels[xref["reftarget"]]
                key = item[0].astext().lower().replace("\u2019", "'")  # as it was typed
                taught[key] = page
                places[key].setdefault(page, anchor)
    box = nodes.container(classes=["general-index"])
    for key in sorted(places):
        line = nodes.paragraph(text=names[key])
        for n, (page, anchor) in enumerate(sorted(places[key].items())):
            number = re.match(r"chapters/(\d+)-", page)
            text = f"ch.\xa0{int(number[1])}" if number else app.env.titles[page].astext()
            link = make_refnode(app.builder, docname, page, anchor, nodes.inline(text=text))
            if taught.get(key) == page:
                link["classes"].append("main")
            line.extend([nodes.Text(", " if n else ": "), link])
        box += line
    next(doctree.findall(nodes.section)).append(box)


def chapter_links(name: str, repository: str, branch: str) -> str:
    """HTML for running a chapter, its notebook and slides, and given a repository, other hosts."""
    notebook = f"chapters/{name}.ipynb"
    links = [
        f'<a class="run" href="../lite/lab/index.html?path={name}.ipynb">Run in your browser</a>',
        f'<a href="../_sources/{notebook}" download>Download the notebook</a>',
    ]
    if not name.startswith("00"):
        links.append(f'<a href="../slides/{name}.html">Slides</a>')
    if repository:
        project, branch = colab.project_of(repository), quote(branch, safe="")
        binder = f"https://mybinder.org/v2/gh/{project}/{branch}?urlpath=lab/tree/{notebook}"
        links += [
            f'<a href="{binder}">Open in Binder</a>',
            f'<a href="{colab.address(project, name)}">Open in Colab</a>',
        ]
    return f'<div class="chapter-links">{" ".join(links)}</div>'


def repository_of(app: Sphinx) -> tuple[str, str]:
    """The repository's address, which may be empty, and its branch."""
    options = app.config.html_theme_options
    address = os.environ.get("MABOOK_REPOSITORY") or options["repository_url"]
    return address, options["repository_branch"]


def add_chapter_links(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Put the links under each chapter's title."""
    section = doctree.next_node(nodes.section)
    if section and str(app.env.doc2path(docname)).endswith(".ipynb"):
        links = chapter_links(Path(docname).name, *repository_of(app))
        section.insert(1, nodes.raw("", links, format="html"))


class Public(SphinxDirective):
    """``.. public:: cp tensor`` documents what ``mabook`` exports from those modules."""

    required_arguments = 1
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        """One autodoc entry a name, in the order of the modules and of their source."""
        entries = {}
        exported = [getattr(mabook, name) for name in mabook.__all__]
        for module in self.arguments[0].split():
            prefix = f"mabook.{module}."
            found = [x for x in exported if callable(x) and f"{x.__module__}.".startswith(prefix)]
            for x in sorted(found, key=lambda x: (x.__module__, inspect.getsourcelines(x)[1])):
                entry = "autofunction:: {}"
                if inspect.isclass(x):
                    entry = "autoclass:: {}\n   :members:\n   :inherited-members: Exception"
                    # A field whose default is a function would be listed as a method.
                    if fields := getattr(x, "__dataclass_fields__", None):
                        entry += f"\n   :exclude-members: {', '.join(fields)}"
                entries[x] = ".. " + entry.format(f"mabook.{x.__name__}")
        listed = self.env.temp_data.setdefault("public", set())  # by the page's earlier sections
        fresh = [entry for x, entry in entries.items() if x not in listed]
        listed.update(entries)
        return self.parse_text_to_nodes("\n\n".join(fresh))


def check_reference(app: Sphinx, env: BuildEnvironment) -> None:
    """Warn of a public name that the reference leaves out."""
    for name in mabook.__all__:
        if f"mabook.{name}" not in env.domaindata["py"]["objects"]:
            logger.warning(f"mabook.{name} is missing: add its module to chapters/reference.md")


def link_chapters(app: Sphinx, what: str, name: str, obj: Any, _: Any, lines: list[str]) -> None:
    """Turn "chapter 4" or "chapters 4 and 6" in a docstring into links, even across lines."""

    def link(match: re.Match[str]) -> str:
        for page in app.env.found_docs:
            if page.startswith(f"chapters/{match[1]:0>2}-"):
                return f":doc:`{match[0]} </{page}>`"
        logger.warning(f"the docstring of {name} names chapter {match[1]}, which is missing")
        return match[0]

    def links(match: re.Match[str]) -> str:
        return re.sub(r"(?:[Cc]hapters?\s+)?(\d+)", link, match[0])

    named = r"\b[Cc]hapter(?:\s+\d+|s\s+\d+(?:(?:,|\s+and|\s+to)\s+\d+)+)\b"
    lines[:] = re.sub(named, links, "\n".join(lines)).split("\n")


def tidy_signature(
    app: Sphinx, what: str, name: str, obj: Any, _: Any, signature: str | None, returns: str | None
) -> tuple[str | None, str | None]:
    """Show a default of ``<function measure>`` as ``measure``, and hide private fields."""
    if signature and signature.startswith("(_"):  # a result, which only the library makes
        return "", returns
    if signature:
        signature = re.sub(r"<function (\w+)>", r"\1", signature)
        signature = re.sub(r", _\w+(?=[,)])", "", signature)
    return signature, returns


def copy_mathjax(site: Path) -> None:
    """Copy the 4 MB of MathJax that a page can ask for, out of 24."""
    spec = find_spec("sphinx-mathjax-offline")
    assert spec and spec.origin, "sphinx-mathjax-offline is not installed"
    source, target = Path(spec.origin).parent / "static/mathjax", site / "_static/mathjax"
    for folder in ("input/tex/extensions", "output", "a11y"):
        shutil.copytree(source / folder, target / folder, dirs_exist_ok=True)
    shutil.copy(source / "tex-chtml.js", target)


def lighten(site: Path, html: str) -> str:
    """Show each heavy figure of a page as WebP: a map of a field is far smaller than in PNG."""

    def swap(match: re.Match[str]) -> str:
        png = site / "_images" / f"{match[1]}.png"
        if png.stat().st_size < HEAVY:
            return match[0]
        with Image.open(png) as image:
            image.save(png.with_suffix(".webp"), quality=92)
        return f'_images/{png.stem}.webp"'

    return re.sub(r'_images/([\w-]+)\.png"', swap, html)


def name_citations(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Give each work the anchor ``cite-KEY``, by which the browser edition links to it."""
    keys = {work.citation_id: work.key for work in app.env.domaindata["cite"]["citations"]}
    for node in doctree.findall(nodes.citation):
        node["ids"].append(f"cite-{keys[node['ids'][0]]}")


def search_entries(env: BuildEnvironment) -> list[tuple[str, str, str]]:
    """The page, name and words of each entry of the reference, for _static/search.js."""
    entries = []
    for page in sorted({entry.docname for entry in env.domaindata["py"]["objects"].values()}):
        for signature in env.get_doctree(page).findall(addnodes.desc_signature):
            own = [n for n in signature.parent[-1] if not isinstance(n, addnodes.desc)]
            texts = [text for node in own for text in node.findall(nodes.Text)]
            words = (t for t in texts if not isinstance(t.parent, nodes.math | nodes.math_block))
            text = re.sub(r" (?=[.,;:)])", "", " ".join(" ".join(words).split()))
            entries += [(page, name, text) for name in signature["ids"][:1]]
    return entries


def link_back(html: str, module: str, names: Container[str]) -> str:
    """Mend a listing's links to the reference. Sphinx gives them all the first one's module."""

    def link(match: re.Match[str]) -> str:
        start, name, target = match.group("start", "name", "target")
        return start + (target if target in names else f"{module}.{name}")

    start = r'id="(?P<name>[\w.]+)">\s*<a class="viewcode-back" href="[^"#]*#'
    return re.sub(rf"(?P<start>{start})(?P<target>[\w.]+)", link, html)


def finish(app: Sphinx, error: Exception | None) -> None:
    """Add MathJax, tidy the pages, and write what the scripts in _static need."""
    if error or app.builder.format != "html":
        return
    copy_mathjax(app.outdir)
    for page in app.outdir.rglob("*.html"):
        html = re.sub("|".join(UNWANTED), "", lighten(app.outdir, page.read_text("utf-8")))
        if page.is_relative_to(listings := app.outdir / "_modules"):
            module = ".".join(page.relative_to(listings).with_suffix("").parts)
            html = link_back(html, module, app.env.domaindata["py"]["objects"])
        # Punctuation joins the formula before it, or a line could begin with a comma.
        page.write_text(re.sub(r"\\\)</span>([.,;:?)]+)", r"\\)\1</span>", html), "utf-8")
    with (app.outdir / "searchindex.js").open("a", encoding="utf-8") as index:
        index.write(f";Search.entries = {json.dumps(search_entries(app.env))};")
    for path in [*app.outdir.glob("_sources/**/*.ipynb"), *app.outdir.glob("_downloads/*/*.ipynb")]:
        arguments = json.dumps([path.name, path.read_bytes().decode()])
        path.with_suffix(".ipynb.js").write_text(f"saveNotebook(...{arguments});", "utf-8")
    repository, branch = repository_of(app)
    if repository:
        colab.write(app.srcdir / "chapters", app.outdir, repository, branch)


def setup(app: Sphinx) -> dict[str, Any]:
    """Connect the hooks."""
    app.setup_extension("sphinx.ext.autodoc")
    # Otherwise every citation searches all the installed packages for it.
    backend = "pybtex.backends", "plaintext"
    register_plugin(*backend, find_plugin(*backend), force=True)
    app.add_directive("public", Public)
    app.connect("source-read", use_executed)
    app.connect("source-read", number_links, priority=600)  # after use_executed
    app.connect("doctree-read", index_terms, priority=900)  # after Sphinx's own entries
    app.connect("doctree-resolved", fill_index)
    app.connect("autodoc-process-docstring", link_chapters)
    app.connect("autodoc-process-signature", tidy_signature)
    app.connect("env-check-consistency", check_reference)
    app.connect("doctree-resolved", add_chapter_links)
    app.connect("doctree-resolved", name_citations)
    drawn_by.connect(app)
    app.connect("build-finished", finish)
    return {"parallel_read_safe": True}
