"""Numbers as people and programs write them."""

import copy
import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from .._checks import Array
from ._names import COMPLEX, TEXT, TIMES
from ._table import stage_codes

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-nan(ind)", "1.#qnan", "-1.#ind"}
_THREE_DIGITS = {mark: re.compile(re.escape(mark) + r"\d\d\d(?![\deE])") for mark in ".,"}
_complex = re.compile(
    r"(|.{1,80}?(?=[-+]))([-+]?)(?:([\d.,]{1,80}(?:e[-+]?\d+)?|nan|inf)\*?)?[ij]", re.IGNORECASE
).fullmatch
_grouped = re.compile(r"\s*[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}\s*").fullmatch
_real = re.compile(r"[-+\u2212]?[.,]?\d[\d.,]*([eE][+-]?\d+)?").fullmatch
_zero = re.compile(r"[-+]?0([.,]0*)?([eE][+-]?\d+)?").fullmatch


def numeric(field: str) -> bool:
    """Whether a field looks like a real or a complex number. A lone i is more often a name."""
    return bool(_real(_parts(field)[0].strip())) and not field.strip().isalpha()


def missing(field: str) -> bool:
    """Whether a field is empty, or is a word for no value."""
    return field.strip().lower() in _MISSING


def _parts(field: str) -> tuple[str, str]:
    """The real and imaginary parts of ``(1-2j)``, ``1 - 2i`` or ``3+i``, still as text."""
    text = field.strip().replace("\u2212", "-")
    text = text[1:-1].strip() if text.startswith("(") and text.endswith(")") else text
    match = _complex(re.sub(r" ?([-+]) ?", r"\1", text).replace("+-", "-"))
    return (match[1] or "0", match[2] + (match[3] or "1")) if match else (field, "0")


def _if_real(field: str) -> str:
    """``2.5`` for ``2.5+0i``: a complex matrix is written with every column complex."""
    real, imaginary = _parts(field)
    return real if _zero(imaginary) else field


class Numbers:
    """Turns fields into numbers, and remembers which decimal marks they used."""

    def __init__(self, file: Path, spare: Collection[str]) -> None:
        self.file, self.spare = file, spare  # in a spare column, a word counts as missing
        self.decimal: set[str] = set()  # marks seen where they cannot be grouping thousands
        self.doubtful: dict[str, str] = {}  # where each was first seen in a number such as 1,234

    def convert(self, name: str, rows: Sequence[int], fields: Sequence[str]) -> Array:
        """One column of a batch of rows."""
        if name == TEXT or name in TIMES:
            return np.array([field.strip() for field in fields], dtype=object)
        if name != COMPLEX:
            if "i" in (text := "".join(fields)) or "j" in text:
                fields = list(map(_if_real, fields))
            return self._real(name, rows, fields)
        parts = [self._real(name, rows, part) for part in zip(*map(_parts, fields), strict=True)]
        return np.column_stack(parts).view(complex).ravel()

    def _real(self, name: str, rows: Sequence[int], fields: Sequence[str]) -> Array:
        def place(k: int) -> str:
            return f"row {rows[k]}, column {name}: {fields[k].strip()[:40]!r}"

        if name == "stage":
            codes = stage_codes(fields)
            if np.isnan(codes).any():
                where = place(int(np.argmax(np.isnan(codes))))
                raise ValueError(f"{self.file}: {where} is not tx, rx, 1 or 2")
            return codes
        distinct = list(dict.fromkeys(fields))  # positions repeat, and are parsed once
        joined = "\n".join(distinct)
        try:
            if "_" in joined:  # Python would read 1_0 as 10
                raise ValueError
            texts = [field.replace(",", ".") for field in distinct] if "," in joined else distinct
            values = list(map(float, texts))
        except ValueError:
            values = []
            for field in distinct:
                text = field.strip().lower().replace(",", ".").replace("\u2212", "-")
                try:
                    values.append(np.nan if text in _MISSING else float(text.replace("_", "?")))
                except ValueError:
                    if name not in self.spare:
                        where = place(fields.index(field))
                        raise ValueError(f"{self.file}: {where} is not a number") from None
                    values.append(np.nan)
        for mark in (mark for mark in ".," if mark in joined and not np.isnan(values).all()):
            if mark not in self.decimal and any(mark in f and not _grouped(f) for f in distinct):
                self.decimal.add(mark)
            if mark not in self.doubtful and _THREE_DIGITS[mark].search(joined):
                if doubtful := next((f for f in distinct if mark in f and _grouped(f)), None):
                    self.doubtful[mark] = place(fields.index(doubtful))
        if len(distinct) < len(fields):
            values = list(map(dict(zip(distinct, values, strict=True)).__getitem__, fields))
        return np.array(values)

    def times(self, column: Array, delimiter: str) -> Array:
        """A whole column of times as numbers if they are certain, and otherwise still as text."""
        trial, fields = copy.deepcopy(self), [field.strip(' "') for field in column]
        try:
            values = trial._real("", range(len(fields)), fields)
            trial.check_marks(delimiter)
        except ValueError:
            return np.array(fields, dtype=object)
        return values

    def points_only(self, delimiter: str) -> bool:
        """Whether a point can only be a decimal mark, as far as the file has been read."""
        commas = "," in self.decimal or "," in self.doubtful
        return not commas and (delimiter != ";" or "." in self.decimal)

    def check_marks(self, delimiter: str) -> None:
        """Refuse a mark that might be grouping thousands."""
        mixed = len(self.decimal | self.doubtful.keys()) == 2
        for mark, where in self.doubtful.items():
            if mixed or (mark not in self.decimal and (mark == "," or delimiter == ";")):
                raise ValueError(
                    f"{self.file}: {where} is ambiguous, since {mark!r} could be a decimal mark or "
                    "a thousands separator. Save with commas between fields, and decimal points."
                )


def looks_cut(fields: Sequence[str], values: Array) -> bool:
    """Whether the last of a column's fields has lost digits, or its exponent."""
    *others, last = (len(re.sub(r"^[^.,]*", "", field.strip())) for field in fields)
    if len(others) < 2 or not fields[-1].strip():
        return False
    return last < min(others) or abs(values[-1]) / 100 > np.nan_to_num(np.abs(values[:-1])).max()
