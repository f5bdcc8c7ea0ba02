"""Build the browser edition in _build/html/lite: python -m tools.lite [PYODIDE_FOLDER]."""

import argparse
import sys
from pathlib import Path

from . import SITE, build

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("pyodide", nargs="?", type=Path, help="a copy of Pyodide to bundle")
folder = parser.parse_args().pyodide
if not (SITE / "index.html").exists():
    sys.exit("Build the site first: python -m tools.book")
build(SITE / "lite", folder and folder.expanduser())
print("To run the chapters in your browser, show the site with: make serve")
