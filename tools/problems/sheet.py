"""A set of problems as a sheet, a key with the working, and a key for a spreadsheet."""

import csv
import html
import io
import re
import string
from collections.abc import Callable, Collection

import numpy as np

from . import channel, later, rebuilding, tensors
from .problem import Problem, Rng

KINDS: dict[int, list[Callable[[Rng], Problem]]] = {
    1: [channel.detour, channel.two_waves, channel.deep_fades, channel.survey],
    2: [channel.small_move, channel.field_value, channel.few_numbers, channel.alias],
    3: [tensors.training, tensors.kronecker, tensors.one_entry, tensors.unfolding],
    4: [tensors.als_step, tensors.gram_matrix, tensors.noise_floor, tensors.jennrich],
    5: [tensors.scalings, tensors.kruskal, tensors.least_patch, tensors.shared_cosine],
    6: [
        rebuilding.read_cosine,
        rebuilding.fitted_gain,
        rebuilding.far_error,
        rebuilding.missed_path,
    ],
    8: [later.bound],
    13: [later.held_out],
    15: [later.lmmse],
    18: [later.curvature],
    20: [later.two_users],
}
_STYLE = "body { font: 12pt/1.5 Georgia, serif; max-width: 42em; margin: auto; padding: 1em }"


def files(seed: int, chapters: Collection[int] = KINDS) -> dict[str, str]:
    """The text of each file. A problem's numbers do not depend on which others are set."""
    sheet, key, table, total = list[str](), list[str](), io.StringIO(), 0
    rows = csv.writer(table, lineterminator="\n")
    rows.writerow(["problem", "part", "chapter", "answer", "unit", "tolerance", "marks"])
    drawn = [
        (chapter, draw(np.random.default_rng([seed, chapter, k])))
        for chapter in sorted(chapters)
        for k, draw in enumerate(KINDS[chapter])
    ]
    for number, (chapter, problem) in enumerate(drawn, start=1):
        marks = " + ".join(str(answer.marks) for answer in problem.answers)
        asked = f"(Chapter {chapter}) {_text(problem.question)} [{marks}&nbsp;marks]"
        sheet.append(f"<p><b>{number}.</b> {asked}</p>")
        key += [sheet[-1], f"<blockquote>{_text(problem.working)}</blockquote>"]
        for part, answer in zip(string.ascii_lowercase, problem.answers, strict=False):
            value, tolerance = f"{round(answer.value, 9):z.6g}", f"{answer.tolerance:.2g}"
            rows.writerow([number, part, chapter, value, answer.unit, tolerance, answer.marks])
            total += answer.marks
    note = f"<p>There are {total} marks. Give counts exactly, and other answers to 3 figures.</p>"
    return {
        f"sheet-{seed}.html": _page("Movable antennas: problems", [note, *sheet]),
        f"key-{seed}.html": _page(f"Key, seed {seed}", key),
        f"key-{seed}.csv": table.getvalue(),
    }


def _page(title: str, lines: list[str]) -> str:
    """A page that prints well and needs no network."""
    head = f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>'
    return "\n".join([f"{head}<style>{_STYLE}</style><h1>{title}</h1>", *lines, "</html>\n"])


def _text(words: str) -> str:
    return html.escape(re.sub(r"-(?=[\dj])", "−", words))
