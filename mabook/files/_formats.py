"""Choosing a format by the file's suffix, and writing a file whole or not at all."""

from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..results.saving import FileName, as_path, replacing
from ._arrays import read_matlab, read_numpy
from ._excel import read_excel
from ._names import Names
from ._table import Table, check_size, naming, without_codes
from ._text import read_text
from ._touchstone import is_touchstone

_READERS = {".npz": read_numpy, ".npy": read_numpy, ".mat": read_matlab}
_READERS |= {".xlsx": read_excel, ".xlsm": read_excel}


def load(file: Path, names: Names) -> Table:
    """The known columns of a file. One whose suffix names no other format is text."""
    if file.exists() and not file.is_file():
        raise ValueError("is a folder or a device, not a file")
    if not (size := file.stat().st_size):
        raise ValueError("the file is empty")
    check_size(size=size)
    if is_touchstone(file.suffix) and file.suffix != ".ts":
        raise ValueError(
            "a Touchstone file holds no positions. List such files in the column file of a table, "
            "and read that with read_samples."
        )
    table = _READERS.get(file.suffix.lower(), read_text)(file, names)
    return replace(table, columns={name: without_codes(c) for name, c in table.columns.items()})


def _write_csv(stream: BinaryIO, columns: dict[str, Any]) -> None:
    """With every digit that is needed to read each number back."""
    import pandas as pd

    table = pd.DataFrame(columns)
    if "stage" in table:
        # The first stage's last row closes the file, so a copy cut at any row lacks a sample.
        closing = table.index[table.stage == 1][-1:]
        table = pd.concat([table.drop(closing), table.loc[closing]])
        table["stage"] = table.stage.map({1: "tx", 2: "rx"})
    table.to_csv(stream, index=False, lineterminator="\n")


def save(path: FileName, columns: dict[str, Any]) -> None:
    """Write a table in the format that its suffix names, whole or not at all."""
    import scipy.io

    file = as_path(path)
    suffix = file.suffix.lower()
    with naming(file):
        if suffix not in (".csv", ".npz", ".mat"):
            raise ValueError("the name must end in .csv, .npz or .mat, to choose the format")
        check_size(rows=len(columns["re"]))
    with replacing(file) as stream:
        if suffix == ".csv":
            _write_csv(stream, columns)
        elif suffix == ".npz":
            np.savez(stream, **columns)
        else:
            scipy.io.savemat(stream, columns, oned_as="column", do_compression=True)
