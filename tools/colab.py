"""The chapters for Colab, which starts without the library and shows only plain Markdown.

Colab opens notebooks from GitHub alone, so the Pages workflow copies these to the branch BRANCH.
"""

import re
from pathlib import Path
from urllib.parse import quote

import nbformat
from sphinx.errors import ConfigError

from .lite.prose import linked, places

BRANCH = "colab-notebooks"
_DIRECTIVE = re.compile(
    r"^(?P<fence>`{3,}|:{3,})\{(?P<kind>[\w:-]+)\} *(?P<title>[^\n]*)\n"
    r"(?::[\w-]+:[^\n]*\n)*(?P<body>.*?)^(?P=fence)[ \t]*$",
    re.DOTALL | re.MULTILINE,
)


def project_of(repository: str) -> str:
    """OWNER/NAME, from the address of a repository on GitHub."""
    match = re.fullmatch(r"https://github\.com/([\w.-]+/[\w.-]+?)(\.git)?/?", repository)
    if not match:
        raise ConfigError(f"the repository must be https://github.com/OWNER/NAME: {repository}")
    return match[1]


def address(project: str, chapter: str) -> str:
    """Where Colab opens that chapter."""
    return f"https://colab.research.google.com/github/{project}/blob/{BRANCH}/{chapter}.ipynb"


def _unboxed(match: re.Match[str]) -> str:
    kind, title = match["kind"].removeprefix("prf:"), match["title"].strip()
    if kind == "index":
        return ""
    if kind == "solution":
        return f"[The solution is on the book's page.](#{title})"
    heading = title if kind in {"admonition", "dropdown"} else f"{kind.capitalize()}. {title}"
    return f"**{heading.strip()}**\n\n{_DIRECTIVE.sub(_unboxed, match['body']).strip()}"


def plain(markdown: str, addresses: dict[str, str]) -> str:
    """MyST as plain Markdown. Solutions, and whatever has a label, are links to ``addresses``."""

    def link(match: re.Match[str]) -> str:
        target = addresses.get(match[2].partition(",")[0].lower())
        return f"[{match[1]}]({target})" if target else match[1]

    text = linked(_DIRECTIVE.sub(_unboxed, markdown))
    text = re.sub(r"^\([\w-]+\)=\n", "", text, flags=re.MULTILINE)
    text = re.sub(r"\$\$ *\([\w-]+\)$", "$$", text, flags=re.MULTILINE)
    return re.sub(r"\[([^][]+)\]\(#([^)]+)\)", link, text).strip()


def write(chapters: Path, site: Path, repository: str, branch: str) -> None:
    """Write each chapter into the built site's folder ``colab``."""
    project = project_of(repository)
    owner, name = project.split("/")
    host = f"{owner.lower()}.github.io"
    home = f"https://{host}" if name.lower() == host else f"https://{host}/{name}"
    addresses = {label: f"{home}/chapters/{place}" for label, place in places(site).items()}
    install = (
        "# Run this cell first: it installs the book's library.\n"
        f'%pip install -q "mabook[measured] @ git+https://github.com/{project}@{quote(branch)}"'
    )
    (site / "colab").mkdir(exist_ok=True)
    for path in sorted(chapters.glob("*.ipynb")):
        notebook = nbformat.read(path, 4)
        for cell in notebook.cells:
            cell.metadata = {}
            if cell.cell_type == "markdown":
                cell.source = plain(cell.source, addresses)
        notebook.cells = [cell for cell in notebook.cells if cell.source]
        notebook.cells.insert(0, nbformat.v4.new_code_cell(install, id="install"))
        nbformat.write(notebook, site / "colab" / path.name)
