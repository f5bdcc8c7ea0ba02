"""How a text table is laid out. That is found once, from its first lines."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ._names import LENGTHS, UNITS, Names, plain
from ._numbers import missing, numeric
from ._table import stage_codes

PREAMBLE = 1000  # lines in which to look for the header
SAMPLE = 50  # lines below it from which the rows' layout is judged
DELIMITERS = ",;\t| "  # the last stands for any run of spaces and tabs
COMMENT = re.compile(r"\s*([%!]|#(?![A-Z/0]+[!?]|N/A))")  # #VALUE! is a spreadsheet's cell
REMARK = re.compile(r"\s[#%!](?![A-Z/0]+[!?]|N/A)")  # a comment after a row
_SPACED_COMPLEX = re.compile(r"(?<=\d) +([-+]) +(?=(?:[\d.]+(?:[eE][-+]?\d+)?)?[ij]\b)")
FRAME = re.compile(
    r"(begin|end|start|stop|eof)(\b|_).*|\[.*\]|<.*>|[-=*_+~ ]+|\x1a", re.I
).fullmatch
_states_unit = re.compile(
    r"\W*(?:all )?(?:(?:position|length|distance|coordinate)s?[ _](?:units?|(?:are )?in)|units?)"
    r"[\s:=,;|(\[]+(\w+)[\W]*",
    re.IGNORECASE,
).fullmatch
_with_unit = re.compile(r"\s*([-+\d.,eE]*\d)\s*([^\W\d]{1,12}|[°\"″])\s*").fullmatch


def records(lines: Iterable[str], delimiter: str) -> "Iterator[list[str]]":
    """The fields of each row."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        lines = (_SPACED_COMPLEX.sub(r"\1", x) if "+ " in x or "- " in x else x for x in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def trimmed(fields: Sequence[str]) -> list[str]:
    """The fields without their padding, and without empty ones at the end."""
    kept = [field.strip() for field in fields]
    while kept and not kept[-1]:
        kept.pop()
    return kept


def pattern(label: str) -> str:
    """A label with its numbers made alike."""
    return re.sub(r"[-+]?\d[\d.]*", "0", label.strip())


def _split(line: str, delimiter: str) -> list[str]:
    return trimmed(next(records([line], delimiter), []))


def _titles(line: str, delimiter: str) -> list[str]:
    """The fields of a header. Where spaces separate them, a unit joins the name before it."""
    titles: list[str] = []
    for word in _split(re.sub(r"^[\ufeff ]*[#%!]*", "", line), delimiter):
        if delimiter == " " and titles and (word[:1] in "([" or plain(word) in UNITS):
            titles[-1] += " " + word
        else:
            titles.append(word)
    return titles


@dataclass(frozen=True)
class Dialect:
    """The layout of a table whose header is on line ``start``, counting from 1."""

    start: int
    delimiter: str  # between the fields of a row
    headers: list[str]  # one for each field of a row, so row names get an empty one
    units: list[str]  # of each column, from a line of their own or from its values
    suffixes: dict[int, str]  # the unit that follows every value, for the columns that have one
    titles: list[list[str]]  # the words of the header and of the units, which may come again
    labels: set[str]  # the patterns of the first rows' first fields

    def is_title(self, fields: Sequence[str]) -> bool:
        """Whether a row only repeats the header or the units."""
        return _words(fields) in self.titles


def _words(fields: Sequence[str]) -> list[str]:
    return re.findall(r"[^\s,;|#%!\"\ufeff]+", " ".join(fields))


def _count_known(titles: list[str], known: Names) -> int:
    """How many of the titles name a column, even if in a unit that will be refused."""
    stems = known.match([re.sub(r"[(\[].*", "", title) for title in titles])
    return sum(bool(name or stem) for name, stem in zip(known.match(titles), stems, strict=True))


def _header(file: Path, lines: Sequence[str], known: Names, delimiters: str) -> tuple[int, str]:
    """The number and delimiter of the last line above the data that names the columns."""
    best, found, has_rows = (2, False), None, False
    for number, line in enumerate(lines[:PREAMBLE], start=1):
        bare = not COMMENT.match(line)
        if found and bare:
            numbers = max(sum(map(numeric, _split(line, d))) for d in delimiters)
            if best[0] > 3 and numbers > 3:
                break
            has_rows = has_rows or numbers >= best[0] - 1
        names = {d: _count_known(_titles(line, d), known) for d in delimiters}
        delimiter = max(names, key=names.__getitem__)
        # NumPy's savetxt writes the header as a comment, so one may serve if nothing else does.
        score = min(names[delimiter], 5), bare
        # A header that is only repeated must not hide the rows above it.
        if score >= best and not (has_rows and score[0] == best[0]):
            best, found, has_rows = score, (number, delimiter), False
    if found is None:
        some = ", ".join([*known.own.values(), *known.known][:6])
        raise ValueError(f"{file}: found no header row. It must name columns such as {some}.")
    return found


def sheet_fit(lines: Sequence[str], known: Names) -> tuple[bool, int]:
    """How well the best of a sheet's first lines would serve as the header, with units below it."""
    fits = [(False, 0)]
    for line, below in itertools.pairwise([*lines[:PREAMBLE], ""]):
        titles = line.split("\t")
        if not any(map(numeric, titles)):
            units = itertools.zip_longest(titles, below.split("\t"), fillvalue="")
            fits.append(known.fit([f"{t} {u}" if plain(u) in UNITS else t for t, u in units]))
        fits.append(known.fit(titles))
    return max(fits)


def _is_value(field: str) -> bool:
    return numeric(field) or bool(_with_unit(field))


def _names_rows(first: list[str], quoted: bool) -> bool:
    """Whether a first column that has no header is row names, which R puts in quotes."""
    counted = any(first == [str(k + n) for k in range(len(first))] for n in (0, 1))
    words = not any(map(numeric, first)) and bool(np.isnan(stage_codes(first)).all())
    return words or (counted and len(first) > 2) or (quoted and all(map(str.isdigit, first)))


def _shift(headers: list[str], rows: list[list[str]], last_is_read: bool, quoted: bool) -> int:
    """How many fields further right the rows stand than their headers."""
    if {len(trimmed(row)) for row in rows} == {len(headers) + 1}:
        return int(_names_rows([row[0].strip() for row in rows], quoted))
    indent = next(k for k, header in enumerate(headers) if header)
    return -indent if last_is_read and {*map(len, rows)} == {len(headers) - indent} else 0


def _units(file: Path, lines: Sequence[str], start: int, delimiters: str, width: int) -> list[str]:
    """The fields of a line of units, if one stands between the header and the first row."""
    for number, line in enumerate(lines, start=start + 1):
        splits = {d: next(records([line.lstrip("#%!")], d), []) for d in delimiters}
        known = {d: sum(plain(f"({f})") in UNITS for f in splits[d]) for d in splits}
        delimiter = max(splits, key=lambda d: (known[d], len(splits[d])))
        fields, spaced = trimmed(splits[delimiter]), delimiter == " "
        if COMMENT.match(line):  # it takes more than the word "in" to make a remark into units
            words = sum(len(plain(field)) > 1 for field in fields)
            are_units = 2 * known[delimiter] > words and len(splits[delimiter]) > 1
            are_units = are_units and not any(numeric(f) and f != "1" for f in fields)
        elif any(_is_value(f) and not (f == "1" and known[delimiter] > 1) for f in fields):
            break
        else:
            whole = len(splits[delimiter]) >= width and not (
                fields and FRAME(fields[0].strip("[]-"))
            )
            are_units = bool(known[delimiter] or (whole and not all(map(missing, fields))))
        if are_units and spaced and len(fields) != width:
            raise ValueError(
                f"{file}: row {number} gives units, but has {len(fields)} fields for {width} "
                "columns. Write - for a column that has no unit."
            )
        if are_units:
            return fields
    return []


def _stated_length(lines: Sequence[str]) -> str:
    """The unit of length that a line such as "Units: mm" above the header gives."""
    stated = (plain(match[1]) for line in lines if (match := _states_unit(line[:200])))
    return next((unit for unit in stated if unit in LENGTHS), "")


def find_dialect(file: Path, lines: Sequence[str], known: Names, cells: bool = False) -> Dialect:
    """The layout of the table that begins with these lines.

    ``cells`` says that they are a sheet's cells between tabs, each certainly under its header.
    """
    start, between_titles = _header(file, lines, known, "\t" if cells else DELIMITERS)
    headers, below = _titles(lines[start - 1], between_titles), lines[start : start + SAMPLE]
    names = known.match(headers)

    def rows_by(delimiter: str) -> list[list[str]]:
        split = (next(records([line], delimiter), []) for line in below if not COMMENT.match(line))
        return [row for row in split if len(row) > 1 and any(map(_is_value, row))]

    def suits(delimiter: str) -> bool:
        return cells or any(len(row) >= sum(map(bool, names)) for row in rows_by(delimiter))

    # With a decimal comma the other marks would suit too, so the comma is the last resort.
    delimiter = next(filter(suits, between_titles + ";\t| ,"), between_titles)
    rows = rows_by(delimiter)
    units = _units(file, below, start, between_titles + delimiter, len(headers))
    titles = [_words([lines[start - 1]]), *([_words(units)] if units else [])]
    if cells:
        headers += [""] * (lines[start - 1].count("\t") + 1 - len(headers))
    quoted = all(x.startswith('"') and x.count('"') < 2 * len(headers) for x in below[:3])
    shift = 0 if cells else _shift(headers, rows, bool(names[-1]), quoted)
    units = units[shift:] if len(units) > len(headers) and shift > 0 else units
    units = (units + [""] * len(headers))[: len(headers)]
    headers, units = ([""] * shift + each[max(-shift, 0) :] for each in (headers, units))
    found = ((k, _with_unit(f)) for row in rows[::-1] for k, f in enumerate(row[: len(headers)]))
    suffixes = {k: m[2] for k, m in found if m and plain(f"({m[2]})") in {*UNITS, "min", "h"}}
    length = _stated_length(lines[:start])
    for k, name in enumerate(known.match(headers)):
        bare = f"{name}_mm" in known.known and headers[k][-1] not in ")]"
        units[k] = suffixes.get(k) or units[k] or (length if bare else "")
    return Dialect(
        start, delimiter, headers, units, suffixes, titles, {pattern(r[0]) for r in rows}
    )
