"""Finding the header of a text table, and with it the layout of the rows."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ._names import METRES, UNITS, Names, listed, parts, plain

PREAMBLE = 1000  # lines in which to look for the header
DELIMITERS = ",;\t| "  # the last stands for any run of spaces and tabs
_WIDEST = 20_000  # characters of a line that are searched for names
_SURE = 5  # names, beyond which a longer list is no likelier to be the header

is_comment = re.compile(r"\s*([%!]|#(?![A-Z/0]+[!?]|N/A))").match  # #VALUE! is a spreadsheet's cell
is_frame = re.compile(r"(?i)\W*(begin|end|start|stop|eof)(\b|_).*|[\[<]\w+[]>]\W*|\W*").fullmatch
NUMBER = re.compile(r"(?i)(?<![^,;\t| ])[\s\"(]*[-+\u2212]?(?:[.,]?\d|nan)")  # starts a field
_states_unit = re.compile(
    r"(?i)\W*(?:all )?(?:(?:position|length|distance|coordinate)s?[ _](?:units?|(?:are )?in)"
    r"|units?)[\s:=,;|(\[]+(\w+)\W*"
).fullmatch
_with_unit = re.compile(r"[-+\d.,eE]*\d\s*([^\W\d]+|[°\"″])").fullmatch


@dataclass(frozen=True)
class Layout:
    """The rows begin after line `start`. `titles` are the header and units, which may recur."""

    start: int
    delimiter: str
    headers: list[str]  # one for each field of a row, so row names get an empty one
    units: list[str]  # of each column, from anywhere but its header
    suffixes: dict[int, str]  # the unit after every value, for the columns that have one
    titles: list[list[str]]


def split(line: str, delimiter: str) -> list[str]:
    """The fields of a line, without their padding."""
    if delimiter == " ":
        line = " ".join(line.split())
    fields = next(csv.reader([line[:_WIDEST]], delimiter=delimiter, skipinitialspace=True), [])
    return [field.strip() for field in fields]


def words(line: str) -> list[str]:
    """What a line says, apart from its delimiters and comment marks."""
    return re.findall(r"[^\s,;|#%!\"\ufeff]+", line)


def _titles(line: str, delimiter: str) -> list[str]:
    """The fields of a header. Where spaces separate them, a unit joins the name before it."""
    titles: list[str] = []
    for word in split(re.sub(r"^ *[#%!]+", "", line), delimiter):
        if delimiter == " " and titles and re.fullmatch(r"[(\[].*", word):
            titles[-1] += " " + word
        else:
            titles.append(word)
    return titles


def best_header(lines: Sequence[str], names: Names) -> tuple[tuple[bool, int, bool], int, str]:
    """The score, number and delimiter of the line above the data that names the columns best.

    NumPy's savetxt writes the header as a comment, so one may serve if nothing else does.
    """
    best = (False, 1, True), 0, ""
    for number, line in enumerate(lines[:PREAMBLE], start=1):
        (whole, count, _), found, _ = best
        bare = not is_comment(line)
        if whole and bare and len(NUMBER.findall(line)) >= min(count, _SURE - 2):
            break
        delimiter = max(DELIMITERS, key=lambda mark: names.fit(_titles(line, mark)))  # noqa: B023
        whole, count = names.fit(_titles(line, delimiter))
        score = whole, min(count, _SURE), bare
        if count > 1 and score >= best[0] and not (found and line == lines[found - 1]):
            best = score, number, delimiter
    return best


def _line_of_units(lines: Sequence[str], delimiters: str, width: int) -> tuple[str, list[str]]:
    """A line of units among those between the header and the first row, and its fields."""
    for line in lines:
        said = [plain(f"({word})") for word in words(line)]
        # It takes more than the word "in" to make a remark into units.
        mostly_units = 2 * sum(word in UNITS for word in said) > sum(map(bool, said))
        if mostly_units or not (is_comment(line) or is_frame(line)):
            splits = [split(line.lstrip("#%!"), delimiter) for delimiter in delimiters]
            fields = max(splits, key=len)
            if len(fields) < width:
                raise ValueError(
                    f"the line {line[:40]!r} below the header is no row, and has {len(fields)} "
                    f"units for {width} columns. Remove it, or write - where there is no unit."
                )
            return line, fields
    return "", []


def _has_row_names(rows: list[list[str]], width: int) -> bool:
    """Whether each row starts with a name or its own number, which has no header, as from R."""
    if {len(row) for row in rows} != {width + 1} or not all(row[-1] for row in rows):
        return False
    first = [row[0].lower() for row in rows]
    counted = len(first) > 2 and first == [str(k + 1) for k in range(len(first))]
    return counted or not any(NUMBER.match(name) or name in ("tx", "rx") for name in first)


def _stated_length(lines: Sequence[str]) -> str:
    """The unit that a line above the table gives, if any does."""
    stated = (plain(found[1]) for line in lines if (found := _states_unit(line[:200])))
    return next((unit for unit in stated if unit in UNITS), "")


def find_layout(lines: Sequence[str], names: Names) -> Layout:
    """The layout of the table that begins with these lines."""
    (_, count, _), start, between = best_header(lines, names)
    if not start:
        some = listed([*names.own, *names.known][:6])
        raise ValueError(f"found no header row. It must name columns such as {some}.")
    headers, below = _titles(lines[start - 1], between), lines[start : start + 50]
    data = [k for k, line in enumerate(below) if NUMBER.search(line) and not is_comment(line)]
    if not data:
        raise ValueError(
            "there are no rows below the header. Lines that start with # are comments."
        )
    first = below[data[0]]
    # With a decimal comma the other marks would suit too, so the comma is the last resort.
    suitable = (mark for mark in between + ";\t| ," if len(split(first, mark)) >= count)
    delimiter = next(suitable, between)
    line, units = _line_of_units(below[: data[0]], between + delimiter, len(headers))
    rows = [split(below[k], delimiter) for k in data]
    if _has_row_names(rows, len(headers)):
        headers, units = ["", *headers], ["", *units][-len(headers) - 1 :]
    if not any(rows[0][len(headers) :]):  # rows may end in a delimiter that the header lacks
        headers += rows[0][len(headers) :]
    units += [""] * len(headers)

    matches = enumerate(map(_with_unit, rows[0][: len(headers)]))
    suffixes = {k: found[1] for k, found in matches if found and plain(f"({found[1]})") in UNITS}
    length = _stated_length(lines[:start])
    for k, header in enumerate(headers):
        quantity = parts(names.own.get(header, header))[0]
        is_bare_position = names.known.get(quantity) is METRES and not parts(header)[1]
        units[k] = suffixes.get(k) or units[k] or (length if is_bare_position else "")
    titles = [words(lines[start - 1]), words(line)]
    return Layout(start + data[0], delimiter, headers, units, suffixes, titles)
