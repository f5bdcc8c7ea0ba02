"""The command."""

import argparse
import re
from pathlib import Path

from . import __doc__ as summary
from .sheet import KINDS, files

FOLDER = Path(__file__).resolve().parents[2] / "_build" / "problems"


def chapters(text: str) -> set[int]:
    """Those with problems in a list such as "1,3-6"."""
    found = set[int]()
    for part in text.split(","):
        if not (match := re.fullmatch(r"\s*(\d+)\s*(?:[-–]\s*(\d+)\s*)?", part)):
            raise argparse.ArgumentTypeError(f"write them as 3-6 or 1,2,8, got {text!r}")
        if not (own := {k for k in KINDS if int(match[1]) <= k <= int(match[2] or match[1])}):
            raise argparse.ArgumentTypeError(f"{part} has no problems. These have: {list(KINDS)}")
        found |= own
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tools.problems", description=summary)
    parser.add_argument("--seed", type=int, required=True, help="a whole number, from 0")
    parser.add_argument("--chapters", type=chapters, default=KINDS, help="such as 3-6 or 1,2,8")
    options = parser.parse_args()
    if options.seed < 0:
        parser.error("the seed must not be negative")
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name, text in files(options.seed, options.chapters).items():
        (FOLDER / name).write_text(text, encoding="utf-8")
        print(FOLDER / name)
