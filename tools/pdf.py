"""Print the built site as one book, _build/book.pdf: python -m tools.pdf, after tools.book."""

import argparse
import io
import os
import shutil
import sys
from html import escape
from pathlib import Path
from string import Template
from urllib.parse import unquote, urljoin, urlsplit

import yaml
from bs4 import BeautifulSoup, Tag
from playwright.sync_api import Browser, sync_playwright
from pypdf import PdfReader, PdfWriter

from .book import BUILD, ROOT, SITE

STYLES = Path(__file__).resolve().parent / "styles"
BROWSERS = ["chromium", "chromium-browser", "google-chrome", "chrome"]
SCREEN_ONLY = "script, .headerlink, .toctree-wrapper, .viewcode-link, .chapter-links, .screen-only"


def find_chromium() -> str:
    """The browser's program, or an exit that says what to install."""
    for name in [os.environ["CHROMIUM"]] if os.environ.get("CHROMIUM") else BROWSERS:
        if path := shutil.which(name):
            return path
    sys.exit(
        "The PDF is printed by Chromium, which was not found. Install it (on Debian: apt install "
        "chromium), or set CHROMIUM to the path of Chromium, Chrome or Edge, version 131 or later."
    )


def article(path: Path) -> Tag:
    """A page's text, with its solutions open and its anchors and links made fit for one file."""
    page = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser").select("article")[0]
    for tag in page.select(SCREEN_ONLY):
        tag.extract()
    for tag in page.select("details"):
        tag["open"] = ""
    for tag in page.select("img"):
        tag["loading"] = "eager"
        tag["src"] = urljoin(path.as_uri(), str(tag["src"]))
    for tag in page.select("[id]"):
        tag["id"] = f"{path.stem}--{tag['id']}"
    for tag in page.select("a[href]"):
        url = urlsplit(str(tag["href"]))
        if not url.scheme:
            name = Path(url.path).stem or path.stem
            tag["href"] = f"#{name}--{unquote(url.fragment)}" if url.fragment else f"#{name}"
            if "/" in url.path:  # a download, a deck or a listing, none of which is in the book
                tag.unwrap()
    page.attrs = {"id": path.stem, "style": f"page: page-{path.stem}"}
    return page


def assemble(site: Path) -> tuple[str, list[tuple[int, str, str]]]:
    """The book as one page of HTML, and the level, anchor and title of each line of contents."""
    toc = yaml.safe_load((ROOT / "_toc.yml").read_bytes())
    config = yaml.safe_load((ROOT / "_config.yml").read_bytes())
    toc["parts"].insert(0, {"chapters": [{"file": toc["root"]}]})
    pages, contents, heads = [], [], []
    entries: list[tuple[int, str, str]] = []
    for part in toc["parts"]:
        if "caption" in part:
            contents.append(f'<p class="part">{escape(part["caption"])}</p>')
        for chapter in part["chapters"]:
            page = article(site / f"{chapter['file']}.html")
            for heading in page.select("h1, section > h2"):
                level, title = int(heading.name[1]), heading.get_text().strip()
                anchor = heading["id"] = f"heading-{len(entries)}"
                entries.append((level, anchor, title))
                line = f"<span>{escape(title)}</span>"
                contents.append(f'<a class="level-{level}" href="#{anchor}">{line}</a>')
                if level == 1:
                    head = "".join(f"\\{ord(letter):06x}" for letter in title)  # CSS escapes
                    heads.append(f'@page page-{page["id"]} {{@top-center {{content: "{head}"}}}}')
            pages.append(str(page))
    html = Template((STYLES / "pdf.html").read_text(encoding="utf-8")).substitute(
        static=(site / "_static").as_uri(),
        styles=STYLES.as_uri(),
        cover=(ROOT / "chapters" / "cover.png").as_uri(),
        title=escape(config["title"]),
        author=escape(config["author"]),
        heads="\n".join(heads),
        contents="\n".join(contents),
        pages="\n".join(pages),
    )
    return html, entries


def page_indices(pdf: PdfReader) -> dict[str, int | None]:
    """The page, counted from 0, of every anchor that something links to."""
    places = pdf.named_destinations.items()
    return {name.lstrip("/"): pdf.get_destination_page_number(place) for name, place in places}


def print_book(browser: Browser, site: Path, target: Path) -> None:
    """Print twice: once to learn where the headings fall, and again with the contents filled in."""
    html, entries = assemble(site)
    source = target.with_suffix(".html")
    source.write_text(html, encoding="utf-8")
    page = browser.new_page()
    page.set_default_timeout(600_000)
    page.emulate_media(media="print")
    page.goto(source.as_uri())
    if problems := page.evaluate("prepare()"):
        raise ValueError("The book cannot be printed as it is:\n" + "\n".join(problems))
    for _ in range(2):
        printed = page.pdf(prefer_css_page_size=True, print_background=True)
        indices = page_indices(PdfReader(io.BytesIO(printed)))
        page.evaluate("numberContents", indices)
    page.close()
    source.unlink()

    book = PdfWriter(io.BytesIO(printed), incremental=True)
    chapter = None
    for level, anchor, title in entries:
        parent = chapter if level > 1 else None
        item = book.add_outline_item(title=title, page_number=indices[anchor], parent=parent)
        chapter = item if level == 1 else chapter
    book.write(target)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    program = find_chromium()
    if not (SITE / "index.html").exists():
        sys.exit("Build the site first: python -m tools.book")
    with sync_playwright() as playwright:
        print_book(playwright.chromium.launch(executable_path=program), SITE, BUILD / "book.pdf")
    print(f"The book is {BUILD / 'book.pdf'}")
