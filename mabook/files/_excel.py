"""Excel workbooks. A sheet becomes lines of text, so it is read by the same rules as text."""

import itertools
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .. import _checks
from ._binary import decoding
from ._dialect import PREAMBLE, SAMPLE, sheet_fit
from ._names import TEXT, TIMES, Names, listed
from ._table import Table, check_size
from ._text import read_text


def _field(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.17e}"  # in this form, a point cannot be taken to group thousands
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.17e} s"
    text = " ".join(str("" if value is None else value).split())
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text


def _rows(file: Path, sheet: Any) -> Iterator[str]:
    sheet.reset_dimensions()  # some programs state them wrongly, and rows would be lost
    size = 0
    for count, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
        line = "\t".join(map(_field, cells))
        check_size(file, rows=count - PREAMBLE, size=(size := size + len(line)))
        yield line.rstrip("\t")


def _lines(file: Path, rows: Iterable[str]) -> list[str]:
    """The rows, all with as many fields as the widest."""
    rows = list(rows)
    tabs = max((row.count("\t") for row in rows), default=0)
    check_size(file, size=tabs * len(rows))
    return [row + "\t" * (tabs - row.count("\t")) + "\n" for row in rows]


def _sheet(file: Path, sheets: list[Any], known: Names) -> Any:
    """The first visible sheet that has the columns, or else the one that has most of them."""
    hidden = [sheet.title for sheet in sheets if sheet.sheet_state != "visible"]
    sheets, fits = [sheet for sheet in sheets if sheet.title not in hidden], []
    for sheet in sheets:
        head = _lines(file, itertools.islice(_rows(file, sheet), PREAMBLE + SAMPLE))
        fits.append(sheet_fit(head, known))
        if fits[-1][0]:
            break
    if max(fits, default=(False, 0))[1] < 2:
        some = ", ".join([*known.own.values(), *known.known][:6])
        raise ValueError(
            f"{file}: found no header row in the sheets {listed([s.title for s in sheets])}. "
            f"It must name columns such as {some}."
            + (f" Hidden sheets are not read: {listed(hidden)}." if hidden else "")
        )
    return sheets[fits.index(max(fits))]


def _check_kind(file: Path, stream: BinaryIO) -> None:
    """Refuse the workbooks that openpyxl cannot read, and those too large to unpack."""
    kind = ""
    if stream.read(4) == b"\xd0\xcf\x11\xe0":
        kind = "has a password, or is an old .xls workbook"
    else:
        with zipfile.ZipFile(stream) as archive:
            check_size(file, size=sum(member.file_size for member in archive.infolist()))
            links = (archive.read(name) for name in archive.namelist() if name.endswith(".rels"))
            if any(b"purl.oclc.org/ooxml" in link for link in links):
                kind = "is a Strict Open XML workbook"
    if kind:
        raise ValueError(f"{file}: {kind}. Save it as an ordinary Excel Workbook (.xlsx), or CSV.")


def read_excel(file: Path, known: Names) -> Table:
    """The known columns of a workbook. Rows have the sheet's own numbers."""
    openpyxl = _checks.library("openpyxl", f"{file}: an Excel file", "openpyxl", "excel")
    with decoding(file), file.open("rb") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        _check_kind(file, stream)
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            lines = _lines(file, _rows(file, _sheet(file, book.worksheets, known)))
    table = read_text(file, known, lines)
    for name in sorted(table.columns.keys() - known.spare(table.columns) - {TEXT, *TIMES}):
        if np.isnan(table.columns[name]).all():
            raise table.error(
                f"the column {name} has no values. If it holds formulas, open and save the "
                "workbook in a spreadsheet program, which stores their results."
            )
    return table
