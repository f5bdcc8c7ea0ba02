"""Numbers as people and programs write them."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from .._checks import Array

MISSING = {*"nan na n/a #n/a null none -nan(ind) 1.#qnan -1.#ind".split(), ""}
_STAGES = {"tx": 1.0, "rx": 2.0}
_GROUPED = r" *[-+]?[1-9]\d{{0,2}}[{}]\d{{3}} *$"  # such as 1,234


def _number(field: str) -> complex:
    """The value of 1.5, (1-2j), 1 - 2i or 3+i, or NaN for a word that means no value."""
    text = re.sub(r"\s*([-+\u2212])\s*", r"\1", field.strip().lower())
    if text in MISSING:
        return np.nan
    # Python would read 1_0 as 10, and an accountant's (2) as +2.
    text = re.sub(r"_|^\((?!.*[ij])", "?", text).replace("\u2212", "-").replace("+-", "-")
    return complex(re.sub(r"\*?i(?=\)?$)", "j", text))


def numbers(quantity: str, fields: Array, rows: Array, spare: bool = False) -> Array:
    """The numbers in a column of text. Only h may be complex, and a `spare` h may hold words."""
    kind: Any = complex if quantity == "h" else float
    text = "\n".join(fields)
    texts = np.array(text.replace(",", ".").split("\n"), object) if "," in text else fields
    if "_" not in text and "(" not in text:
        with suppress(ValueError):
            return texts.astype(kind)
    stages = _STAGES if quantity == "stage" else {}
    values = dict.fromkeys(texts, complex(np.nan))
    for field in values:
        try:
            value = stages.get(field.strip().lower()) or _number(field)
            values[field] = kind(value if value.imag else value.real)
        except (ValueError, TypeError):
            if not spare:
                k = texts.tolist().index(field)
                need = "tx, rx, 1 or 2" if quantity == "stage" else "a number"
                place = f"row {rows[k]}, column {quantity}"
                raise ValueError(f"{place}: {fields[k].strip()[:40]!r} is not {need}") from None
    return np.array([values[field] for field in texts], kind)


class Marks:
    """Evidence on whether a point and a comma are decimal marks, or may group thousands."""

    def __init__(self) -> None:
        self.decimal: set[str] = set()  # seen where they cannot be grouping thousands
        self.doubtful: dict[str, str] = {}  # where each was first seen in a number such as 1,234

    def note(self, quantity: str, fields: Array, rows: Array) -> None:
        """Take in some fields that are numbers."""
        text = "\n" + "\n".join(fields)
        for mark in (mark for mark in ".," if mark in text):
            grouped = _GROUPED.format(mark)
            if re.search(f"(?m)\n(?!{grouped}).*[{mark}]", text):
                self.decimal.add(mark)
            if mark not in self.doubtful and (found := re.search(f"(?m)\n{grouped}", text)):
                row = rows[text.count("\n", 0, found.start())]
                self.doubtful[mark] = f"row {row}, column {quantity}: {found[0].strip()!r}"

    def check(self, delimiter: str) -> None:
        """Refuse a mark that might be grouping thousands."""
        mixed = len(self.decimal | self.doubtful.keys()) == 2
        for mark, place in self.doubtful.items():
            if mixed or (mark not in self.decimal and (mark == "," or delimiter == ";")):
                raise ValueError(
                    f"{place} is ambiguous, since {mark!r} could be a decimal mark or a thousands "
                    "separator. Save with commas between fields, and decimal points."
                )
