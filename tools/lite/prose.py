"""The chapters' prose for JupyterLab, which knows neither the site's roles nor its other pages.

Every reference becomes a link to ``#label``. ``page/links.js`` looks the label up in ``places``.
"""

import re
import unicodedata
from pathlib import Path

_ROLE = r"\{(?P<role>[\w:]+)\}`(?:(?P<title>[^`<]+?)\s*<)?(?P<target>[^`<>]+)>?`"
_VERBATIM = r"(?<!`)(?P<ticks>``?)[^`\n]+(?P=ticks)|\$[^$\n]+\$"
_LINK = r"\[(?P<words>[^][]+)\]\((?P<label>[a-z][\w-]+)(?:\.md|\.ipynb)?(?:#(?P<part>[\w-]+))?\)"
_PYTHON = {"func", "class", "meth", "attr", "data", "exc", "mod", "obj"}


def places(site: Path) -> dict[str, str]:
    """The address, among the built site's chapters, of each page and of each label on one."""
    found: dict[str, str] = {}
    pages = sorted(site.glob("chapters/*.html"))
    for page in pages:
        for anchor in re.findall(r'\sid="([^"]+)"', page.read_text("utf-8")):
            label = anchor.removeprefix("equation-").lower()
            found.setdefault(label, f"{page.name}#{anchor}")
    return found | {page.stem: page.name for page in pages}


def _term(words: str) -> str:
    """The anchor that Sphinx gives to a term of the glossary."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", words) if not unicodedata.combining(c))
    return "term-" + re.sub(r"[^\w.]+", "-", plain).strip("-").lower()


def linked(markdown: str) -> str:
    """Turn the roles for names and terms, and the links to other pages, into links to labels."""

    def link(match: re.Match[str]) -> str:
        role, title, target = match.group("role", "title", "target")
        if match["label"]:
            return f"[{match['words']}](#{match['part'] or match['label']})"
        if role == "term":
            return f"[{title or target}](#{_term(target)})"
        if role in _PYTHON:
            name = target.rpartition(".")[2] if target.startswith("~") else target
            return f"[`{title or name}`](#{target.lstrip('~')})"
        if role == "ref":  # only the site knows an exercise's number
            words = "an exercise" if target.startswith("ex-") else target
            return f"[{title or words}](#{target})"
        return match[0]

    return re.sub(f"{_ROLE}|{_VERBATIM}|{_LINK}", link, markdown)
