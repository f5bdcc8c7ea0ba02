"""Delimited text, as instruments, spreadsheets and people save it. pandas splits the rows."""

import io
import re
from array import array
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Array
from ._header import NUMBER, PREAMBLE, Layout, find_layout, is_comment, is_frame, split, words
from ._names import Names, plain
from ._numbers import Marks, numbers
from ._table import FEW, Table, check_size, wanted

_LONGEST = 2**20  # characters in a line
_BATCH = 50_000  # rows that are held as text at a time
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
_TEXTS = {"file", "time", "date"}
_is_total = re.compile("(grand_)?totals?|sum|mean|average|min|max|std").fullmatch
_opens_quote = re.compile(r'(^|[,;\t| ])"[^"]*$').search


def text_of(file: Path) -> str:
    """The file's text, with its lines ended alike. Too many lines are refused first."""
    from charset_normalizer import from_bytes

    raw = file.read_bytes()
    check_size(rows=max(raw.count(b"\n"), raw.count(b"\r")) - PREAMBLE)
    # With so small a sample to judge by, the first encoding that decodes the whole file wins.
    text = from_bytes(raw, steps=1, chunk_size=8, cp_isolation=_ENCODINGS, threshold=1).best()
    if text is None or "\0" in str(text):
        raise ValueError("this is not text. Save the table as .csv in UTF-8, .xlsx, .npz or .mat.")
    return str(text).replace("\r\n", "\n").replace("\r", "\n")


def _data_lines(lines: list[str], layout: Layout, labelled: bool) -> Iterator[tuple[int, str]]:
    """The number and text of each row, without comments, frames, repeated headers and a footer.

    `labelled` says that the first column is not read, so that #1 there might be a row's label.
    """
    delimiter, width, stray = layout.delimiter, len(layout.headers), ""
    numbered = enumerate(lines[layout.start :], start=layout.start + 1)
    for number, line in numbered:
        if comment := is_comment(line):
            marked = labelled and re.match(r"\S", line[comment.end() :]) and NUMBER.search(line)
            if marked and len(split(line, delimiter)) == width:
                raise ValueError(
                    f"row {number} may be a comment, or a row with a label. Put a space after its "
                    f"{comment[1]}, or remove that mark."
                )
            continue
        while '"' in line and line.count('"') % 2 and _opens_quote(line):  # a note of two lines
            more = next(numbered, (0, delimiter * width))[1]
            if (line.rpartition('"')[2] + more.partition('"')[0]).count(delimiter) >= width - 1:
                raise ValueError(f"row {number} opens a quotation mark and leaves it open")
            line += " " + more
        if NUMBER.search(line):
            if stray:
                raise ValueError(f"{stray} is no row of the table. Remove it, or start it with #.")
            yield number, line
        elif not is_frame(line):
            stray = "" if words(line) in layout.titles else stray or f"row {number}, {line[:40]!r},"


def _fitted(number: int, line: str, layout: Layout, read: set[int], timed: bool) -> list[str]:
    """The fields of a row that does not plainly have one for each header.

    `read` are the places of the columns that are read, and `timed` says that the last is a time.
    """
    delimiter, width = layout.delimiter, len(layout.headers)
    line = re.sub(r'\s[#%!]\s[^"]*$', "", line)
    if delimiter == " ":
        line = re.sub(r"(?<=\d) +([-+]) +(?=[\d.eE+-]*[ij]\b)", r"\1", line)
    fields = split(line, delimiter)
    last = " ".join(fields[width - 1 :])
    if delimiter == " " and last and (timed or not (width - 1 in read or NUMBER.match(last))):
        fields[width - 1 :] = [last]  # a remark, or a date and a time
    if not max(read) < len(fields) <= width:
        cause = "Is it cut short?"
        if len(fields) > width:
            cause = "Is a comma a decimal mark, or has a column no header?"
        raise ValueError(
            f"row {number} has {len(fields)} fields and the header has {width}. {cause}"
        )
    return fields


def _rows(lines: list[str], layout: Layout, read: set[int], timed: bool) -> tuple[Array, Any]:
    """The rows' numbers, and a stream of them in which each has a field for each header."""
    delimiter, width = layout.delimiter, len(layout.headers)
    between = None if delimiter == " " else delimiter
    beyond = max(read) + 1
    rows, stream, short, number_beyond = array("i"), io.BytesIO(), 0, 0
    for number, line in _data_lines(lines, layout, 0 not in read):
        line = line.strip(" ")
        fields = line.split(between)
        if len(fields) != width or '"' in line or " # " in line:
            fields = _fitted(number, line, layout, read, timed)
            quoted = ('"' + field.replace('"', '""') + '"' for field in fields)
            line = delimiter.join([*quoted, *['""'] * (width - len(fields))])
        if len(fields) < width:
            short = number
        elif beyond < width and NUMBER.match(fields[beyond]):
            number_beyond = number
        rows.append(number)
        stream.write(f"{line}\n".encode())
    if short and number_beyond and delimiter in ", ":
        raise ValueError(
            f"row {short} has fewer fields than row {number_beyond}. Does it lack a value, or is a "
            "comma a decimal mark? Give every row a field for each column."
        )
    if 0 not in read and _is_total(plain(fields[0])):
        raise ValueError(f"row {number}, {fields[0]!r}, seems to sum up the others. Remove it.")
    stream.seek(0)
    return np.array(rows), stream


def _refuse_cut(fields: Array, values: Array, place: str) -> None:
    """Refuse a last number that has lost digits, or its exponent."""
    *others, last = (len(re.sub(r"^[^.,]*", "", field.strip())) for field in fields)
    sizes = np.nan_to_num(np.abs(values))
    if len(others) >= FEW and (last < min(others) or sizes[-1] > FEW**2 * sizes[:-1].max()):
        raise ValueError(
            f"{place}: the file may be cut short, since it stops at {fields[-1]!r} with no line "
            "end. If that value is whole, end the line."
        )


def parse(file: Path, lines: list[str], names: Names) -> Table:
    """The known columns of a file's lines, of which the last is empty if the file ends its line.

    A row has its line's number. The list is emptied, so that its memory is free for the columns.
    """
    import pandas as pd

    if max(map(len, lines)) > _LONGEST:
        raise ValueError("a line is over the limit of 1 MB, so it is not a table")
    layout = find_layout(lines, names)
    check_size(rows=len(lines) - layout.start - (not lines[-1]))
    found = names.select(layout.headers, layout.units)
    quantities, paired = wanted(found)
    places = {quantity: found[quantity][0] for quantity in found if quantity in quantities}
    last, count, read = len(layout.headers) - 1, len(lines), set(places.values())
    rows, stream = _rows(lines, layout, read or {0}, places.get("time") == last)
    lines.clear()

    options = {"names": range(last + 1), "usecols": read, "dtype": object, "na_filter": False}
    delimiter = r"\s+" if layout.delimiter == " " else layout.delimiter
    marks, pieces = Marks(), {quantity: list[Array]() for quantity in places}
    for batch in pd.read_csv(stream, sep=delimiter, chunksize=_BATCH, **options):
        own = rows[batch.index]
        for quantity, k in places.items():
            fields = batch[k]
            if k in layout.suffixes:
                fields = fields.str.strip().str.removesuffix(layout.suffixes[k])
            if quantity in _TEXTS:
                pieces[quantity].append(fields.str.strip().to_numpy(object))
                continue
            # Positions repeat, and each is parsed once.
            index, distinct = pd.factorize(fields.values)
            first = own[np.unique(index, return_index=True)[1]]
            values = numbers(quantity, distinct, first, paired and quantity == "h")[index]
            marks.note(quantity, distinct, first)
            pieces[quantity].append(values)
            if own[-1] == count and k == last:
                _refuse_cut(fields.values, values, f"row {count}, column {quantity}")
    columns = {quantity: np.concatenate(pieces.pop(quantity)) for quantity in places}
    for quantity in columns.keys() & {"time", "date"}:
        with suppress(ValueError):  # if they are not numbers, they are clock times or dates
            fields, columns[quantity] = (
                columns[quantity],
                numbers(quantity, columns[quantity], rows),
            )
            marks.note(quantity, fields, rows)
    marks.check(layout.delimiter)
    return Table(file, layout.headers, columns, {name: found[name][1] for name in places}, rows)


def read_text(file: Path, names: Names) -> Table:
    """The known columns of a text file."""
    return parse(file, text_of(file).split("\n"), names)
