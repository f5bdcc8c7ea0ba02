"""Telling the rows of a text table from the lines around them."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from .. import _checks
from .._checks import Array
from ._dialect import (
    COMMENT,
    FRAME,
    REMARK,
    Dialect,
    pattern,
    records,
    trimmed,
)
from ._names import COMPLEX, TEXT, TIMES, plain
from ._numbers import missing, numeric
from ._table import stage_codes

_TOTALS = {"total", "totals", "grand_total", "sum", "mean", "average", "min", "max", "std"}
_NUMBER_STARTS = set("0123456789+-.(")

Batch = tuple[Sequence[int], list[list[str]]]  # the rows' numbers, and the fields by column


class Rows:
    """Picks the rows of data out of the lines below the header."""

    def __init__(
        self, file: Path, dialect: Dialect, places: dict[str, int], spare: Collection[str]
    ) -> None:
        self.file, self.dialect, self.places = file, dialect, places
        needed = {name: k for name, k in places.items() if name not in spare} or places
        self.numbers = [k for name, k in needed.items() if name not in ("stage", TEXT, *TIMES)]
        self.named, self.needed = len(dialect.headers), max(needed.values()) + 1
        first_is_read = 0 in self.numbers or plain(dialect.headers[0]) == "stage"
        self.labelled = not first_is_read and places.get("stage") != 0
        self.marked = ""  # a label that may have been meant to make its row a comment
        self.width = 0  # of the first row, which may end in empty fields
        self.stray = ""  # what is wrong with a line of words, unless it turns out to be a footer
        self.numbered_stages = False  # as in the last row that was split by hand
        self.short = self.numbered_note = self.last_width = 0

    def _holds_data(self, fields: Sequence[str]) -> bool:
        stage = [
            fields[k] for name, k in self.places.items() if name == "stage" and k < len(fields)
        ]
        known = [fields[k] for k in self.numbers if k < len(fields) and fields[k]]
        return (
            any(numeric(f) or missing(f) for f in known) or not np.isnan(stage_codes(stage)).all()
        )

    def _uncommented(self, line: str) -> str:
        """A line without its comment. But a label such as #1, in a first column not read, stays."""
        delimiter, label = self.dialect.delimiter, COMMENT.match(line)
        if not label:
            if '"' in line or TEXT in self.places or not (remark := REMARK.search(line)):
                return line
            row = line[: remark.start()] + "\n"
            return row if len(next(records([row], delimiter))) == self.named else line
        fields = next(records([line], delimiter))
        if not self.labelled or len(fields) < self.needed or len(trimmed(fields)) > self.named:
            return "\n"
        values = [fields[k] for k in self.numbers]
        data = 2 * sum(numeric(f) or missing(f) for f in values) > len(values)
        if not (data and any(map(numeric, values))):
            return "\n"
        if pattern(fields[0].strip()[1:]) in self.dialect.labels:  # like the others, but marked
            if line[label.end()].isspace():
                return "\n"
            self.marked = self.marked or fields[0].strip()
        return line

    def _without_comments(self, lines: Iterable[str]) -> Iterator[str]:
        return (self._uncommented(x) if "#" in x or "%" in x or "!" in x else x for x in lines)

    def _checked(self, number: int, fields: list[str]) -> list[str] | None:
        """A row with a field for each header, or None for a line that only frames the table."""
        where, words, named = f"{self.file}: row {number}", trimmed(fields), self.named
        if any("\n" in f and f.count(self.dialect.delimiter) >= named - 1 for f in fields):
            raise ValueError(f"{where} opens a quotation mark and leaves it open")
        if not self._holds_data(words):
            if self.dialect.is_title(words):
                self.stray = ""
                return None
            if len(words) < self.needed or self.dialect.delimiter == " ":
                if words and self.width and not FRAME(text := " ".join(words).strip()):
                    self.stray = self.stray or f"{where}, {text[:40]!r}, is no row of the table"
                return None
        if self.stray:
            raise ValueError(f"{self.stray}. Remove it, or start it with #.")
        note = words[self.needed :]
        if self.dialect.delimiter == " " and note and self.needed < named and not numeric(note[0]):
            timed = any(self.places.get(name) == named - 1 for name in TIMES)
            last = " ".join(words[named - 1 :]) if timed else "".join(words[named - 1 : named])
            fields = words = trimmed([*words[: named - 1], last])  # a remark, or a date and time
        self.width = self.width or max(len(fields), named)
        if not self.needed <= len(fields) <= self.width or len(words) > named:
            cause = "Is it cut short?"
            if len(fields) > named:
                cause = "Is a comma a decimal mark, or has a column no header?"
            raise ValueError(
                f"{where} has {len(fields)} fields and the header has {named}. {cause}"
            )
        self.short += len(fields) < named
        self.numbered_note = self.numbered_note or number * any(map(numeric, note[:1]))
        self.last_width = len(fields)
        return (fields + [""] * named)[:named]

    def _regular(self, found: list[list[str]]) -> bool:
        """Whether these are all plainly rows of data, which is the usual and the fast case."""
        if self.stray or not self.numbers or {*map(len, found), self.width} != {self.named}:
            return False
        k = self.numbers[-1]
        return {fields[k][:1] for fields in found} <= _NUMBER_STARTS and self._holds_data(found[0])

    def split(self, block: list[str], rest: Iterator[str], last: int) -> tuple[Batch, int]:
        """The rows of data in the lines after line ``last``, and the last line that they took.

        A quoted field may run on from the ``block`` into the ``rest``.
        """
        lines = self._without_comments(itertools.chain(block, rest))
        reader = records(lines, self.dialect.delimiter)
        found = list(itertools.islice(reader, len(block)))
        first, last = last + 1, last + reader.line_num  # type: ignore[attr-defined]
        rows = list(range(first, last + 1))
        if len(rows) == len(found) and self._regular(found):
            self.last_width = self.named
        else:
            given, found, rows = found, [], []
            for fields in given:
                if (row := self._checked(first, fields)) is not None:
                    rows.append(first)
                    found.append(row)
                first += 1 + "".join(fields).count("\n")
        if found and "stage" in self.places:
            self.numbered_stages = numeric(found[-1][self.places["stage"]])
        flat = list(itertools.chain.from_iterable(found))
        return (rows, [flat[k :: self.named] for k in range(self.named)]), last

    def _parsed(self, lines: list[str]) -> Array | None:
        """A record for each line, with the first character of each field that is not read."""
        kinds = ["U1"] * self.width
        for name, k in self.places.items():
            text = name in TIMES or (name == "stage" and not self.numbered_stages)
            kinds[k] = "O" if text else "f8"
            kinds[k] = "c16" if name == COMPLEX else kinds[k]
        dtype = [(f"f{k}", kind) for k, kind in enumerate(kinds)]
        between = None if self.dialect.delimiter == " " else self.dialect.delimiter
        try:
            found = np.loadtxt(lines, dtype, None, between, quotechar='"', ndmin=1)
        except ValueError:
            return None
        spilled = any((found[f"f{k}"] != "").any() for k in range(self.named, self.width))
        return None if spilled or len(found) < len(lines) else found

    def quickly(self, block: list[str], last: int) -> tuple[Array, dict[str, Array]] | None:
        """The numbers and columns of plain rows, by NumPy's parser. None if any is not plain."""
        text, delimiter = "".join(block), self.dialect.delimiter
        if self.stray or not self.width or self.dialect.suffixes or TEXT in self.places:
            return None
        if "\0" in text or ('"' in text and text.count('"') % 2):
            return None
        if any(mark in text for mark in "#%!"):
            block = list(self._without_comments(block))
        rows = last + 1 + np.arange(len(block))
        if "\n" in block:
            rows, block = rows[[x != "\n" for x in block]], [x for x in block if x != "\n"]
        optional = self.short and self.needed > max(self.places.values()) and delimiter != " "
        if optional:  # the columns that rows may leave out are filled in
            tails = [delimiter * (self.width - 1 - k) for k in range(self.width)]
            if max(counts := [x.count(delimiter) for x in block], default=0) >= self.width:
                return None
            block = [x[:-1] + tails[k] for x, k in zip(block, counts, strict=True)]
        if not block or block[0].isspace() or (found := self._parsed(block)) is None:
            return None
        columns = {name: found[f"f{k}"].copy() for name, k in self.places.items()}
        if "stage" in columns and not self.numbered_stages:
            columns["stage"] = stage_codes(columns["stage"].tolist())
        # A note that starts like a number may be a value's decimals, so it needs a closer look.
        doubtful = optional and not self.numbered_note
        if doubtful and not _NUMBER_STARTS.isdisjoint(found[f"f{self.needed}"].tolist()):
            return None
        return (rows, columns) if np.isin(columns.get("stage", 1), (1, 2)).all() else None

    def refuse_totals(self, rows: Sequence[int], labels: Sequence[str]) -> None:
        """Refuse a spreadsheet's last row of sums, whose label shows that it is no sample."""
        if (
            self.labelled
            and plain(labels[-1]) in _TOTALS
            and labels.count(labels[-1]) == 1 < len(rows)
        ):
            raise ValueError(
                f"{self.file}: row {rows[-1]}, {labels[-1]!r}, seems to sum up the others. "
                "Remove it, or give it another label."
            )

    def warn(self) -> None:
        """Say where the rows could have been meant in another way."""
        if self.marked:
            _checks.warn(
                f"{self.file}: rows with a label such as {self.marked[:40]!r} are read as data. "
                "To make one a comment, put a space after its first character."
            )
        if self.short and self.numbered_note and self.dialect.delimiter in ", ":
            _checks.warn(
                f"{self.file}: {self.short} rows have fewer fields than row {self.numbered_note}, "
                "and are read as leaving out the last columns. If they lack another value, or a "
                "comma is a decimal mark, the numbers are wrong."
            )
