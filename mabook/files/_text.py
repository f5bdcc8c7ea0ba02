"""Delimited text, as instruments, spreadsheets and people save it."""

import codecs
import csv
import itertools
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .. import _checks
from .._checks import Array
from ._dialect import (
    PREAMBLE,
    SAMPLE,
    find_dialect,
)
from ._names import TIMES, Names
from ._numbers import Numbers, looks_cut
from ._rows import Rows
from ._table import Table, check_size

_BATCH = 2000  # rows held as text at a time
_BLOCK = 2**20  # bytes, and the longest line


def survey(file: Path) -> tuple[str, int, bool]:
    """The encoding, the number of lines and whether the last is ended. Sizes are checked first."""
    check_size(file, size=file.stat().st_size)
    decoder, encoding, feeds, returns = codecs.getincrementaldecoder("utf-8")(), "utf-8-sig", 0, 0
    with file.open("rb") as stream:
        head, run, ended = stream.read(64), 0, False
        stream.seek(0)
        while block := stream.read(_BLOCK):
            breaks = block.replace(b"\r", b"\n")
            if run + len(breaks.partition(b"\n")[0]) > _BLOCK:
                raise ValueError(f"{file}: a line is over the limit of 1 MB, so it is not a table")
            run = len(breaks.rpartition(b"\n")[2]) + (0 if b"\n" in breaks else run)
            feeds += block.count(b"\n")
            returns += block.count(b"\r") if b"\r" in block else 0
            ended = breaks.rstrip(b"\0")[-1:] in (b"\n", b"")
            check_size(file, rows=max(feeds, returns) - PREAMBLE)
            try:
                decoder.decode(block)
            except UnicodeDecodeError:
                encoding = "cp1252"
    if head.startswith((b"PK\3\4", b"\x1f\x8b", b"\xd0\xcf", b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")):
        raise ValueError(f"{file}: this is not text. Save the table as .csv, .xlsx, .npz or .mat.")
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif head.count(0) > len(head) // 3:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    return encoding, max(feeds, returns) + (not ended), ended


def _parse(
    file: Path,
    lines: Iterator[str],
    count: int,
    known: Names,
    *,
    cells: bool = False,
    ended: bool = True,
) -> Table:
    head = list(itertools.islice(lines, PREAMBLE + SAMPLE))
    dialect = find_dialect(file, head, known, cells)
    check_size(file, rows=count - dialect.start)
    places = known.select(file, dialect.headers, dialect.units)
    spare = known.spare(places)
    numbers, source = Numbers(file, spare), Rows(file, dialect, places, spare)
    parts: dict[str, list[Array]] = {name: [] for name in places}
    numbered: list[Array] = []
    name = max(places, key=lambda name: (name not in spare, places[name]))  # the last that is read
    lines, last, ends = itertools.chain(head[dialect.start :], lines), dialect.start, list[str]()
    while block := list(itertools.islice(lines, _BATCH)):
        # The end of the file is always split by hand, to see whether it was cut.
        simple = last + 2 * _BATCH < count and numbers.points_only(dialect.delimiter)
        if simple and (parsed := source.quickly(block, last)):
            numbered.append(parsed[0])
            batch, last = parsed[1], last + len(block)
        else:
            (rows, fields), last = source.split(block, lines, last)
            if not rows:
                continue
            for k, suffix in dialect.suffixes.items():
                fields[k] = [field.strip().removesuffix(suffix) for field in fields[k]]
            batch = {name: numbers.convert(name, rows, fields[k]) for name, k in places.items()}
            ends = ends[-_BATCH:] + fields[places[name]]
            numbered.append(np.array(rows))
            source.refuse_totals(rows, fields[0])
        for column, values in batch.items():
            parts[column].append(values)
    source.warn()
    if not numbered:
        raise ValueError(f"{file}: there are no rows below the header")
    numbers.check_marks(dialect.delimiter)
    columns = {column: np.concatenate(parts.pop(column)) for column in places}
    columns |= {n: numbers.times(columns[n], dialect.delimiter) for n in columns.keys() & TIMES}
    at_end = not ended and numbered[-1][-1] == count and source.last_width == source.needed
    if at_end and columns[name].dtype != object and looks_cut(ends, columns[name]):
        _checks.warn(
            f"{file}: row {count}, column {name}: the file may be cut short, since it stops "
            f"at {ends[-1]!r} with no line end. If that value is whole, end the line."
        )
    return Table(file, dialect.headers, columns, np.concatenate(numbered))


def read_text(file: Path, known: Names, lines: Sequence[str] | None = None) -> Table:
    """The known columns of a text file, or of a sheet's ``lines``. A row has its line's number."""
    with ExitStack() as stack:
        stack.callback(csv.field_size_limit, csv.field_size_limit(_BLOCK))
        try:
            if lines is not None:
                return _parse(file, iter(lines), len(lines), known, cells=True)
            encoding, count, ended = survey(file)
            stream = stack.enter_context(file.open(encoding=encoding, errors="replace"))
            return _parse(file, stream, count, known, ended=ended)
        except csv.Error as error:
            raise ValueError(
                f"{file}: a field is over the limit of 1 MB, or cannot be split ({error}). "
                "Is a quotation mark left open?"
            ) from None


def write_text(stream: BinaryIO, columns: dict[str, Array]) -> None:
    """Comma-separated ASCII, with every digit that is needed to read each number back."""
    count = len(next(iter(columns.values())))
    order = np.arange(count)
    if "stage" in columns:
        # The first stage's last row closes the file, so a copy cut at any row lacks a sample.
        closing = np.flatnonzero(columns["stage"] == 1)[-1]
        order = np.append(np.delete(order, closing), closing)
    stream.write((",".join(columns) + "\n").encode())
    for start in range(0, count, _BATCH):
        batch = {name: column[order[start : start + _BATCH]] for name, column in columns.items()}
        if "stage" in batch:
            batch["stage"] = np.where(batch["stage"] == 1, "tx", "rx")
        rows = zip(*(map(str, column.tolist()) for column in batch.values()), strict=True)
        stream.write("".join(",".join(row) + "\n" for row in rows).encode())
