"""Excel workbooks. A sheet becomes lines of text, so it is read by the same rules as text."""

import warnings
import zipfile
from datetime import timedelta
from pathlib import Path
from typing import Any

from .. import _checks
from ._header import best_header
from ._names import Names, listed
from ._table import Table, check_size, decoding
from ._text import parse


def _cell(value: Any) -> str:
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    # With an exponent, a point cannot be taken to group thousands.
    return f"{value:.17e}" if isinstance(value, float) else " ".join(str(value).split())


def read_excel(file: Path, names: Names) -> Table:
    """The first visible sheet that has the columns. Rows have the sheet's own numbers."""
    import pandas as pd

    _checks.library("openpyxl", f"{file}: an Excel file", "openpyxl", "excel")
    advice = "If it has a password or is Strict Open XML, save it as an ordinary workbook or CSV."
    # openpyxl warns about styles, which are not read.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        with decoding(file, advice), zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
        check_size(size=size)
        with decoding(file, advice):
            book = pd.ExcelFile(file, engine="openpyxl")
        with book:
            sheets = [sheet for sheet in book.book.worksheets if sheet.sheet_state == "visible"]
            tried = []
            for sheet in sheets:
                check_size(size=8 * (sheet.max_row or 0) * (sheet.max_column or 0))
                with decoding(file):
                    cells = pd.read_excel(
                        book, sheet.title, header=None, dtype=object, na_filter=False
                    )
                text = cells.map(_cell).to_csv(sep="\t", header=False, index=False)
                lines = [*text.splitlines(), ""]
                tried.append((best_header(lines, names), lines))
                if tried[-1][0][0][0]:
                    break
    if not any(start for (_, start, _), _ in tried):
        raise ValueError(
            f"found no header row in the sheets {listed([sheet.title for sheet in sheets])}. "
            f"Hidden sheets are not read. {advice}"
        )
    return parse(file, max(tried, key=lambda sheet: sheet[0][0])[1], names)
