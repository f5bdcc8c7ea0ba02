"""Choosing a format by the file's suffix, and writing a file whole or not at all."""

import os
import shutil
import uuid
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ._arrays import read_matlab, read_numpy
from ._excel import read_excel
from ._names import Names
from ._table import FileName, Table, as_path, check_size, naming, without_codes
from ._text import read_text
from ._touchstone import is_touchstone

_READERS = {".npz": read_numpy, ".npy": read_numpy, ".mat": read_matlab}
_READERS |= {".xlsx": read_excel, ".xlsm": read_excel}


def _refuse_special(file: Path) -> None:
    if file.exists() and not file.is_file():
        raise ValueError("is a folder or a device, not a file")


def load(file: Path, names: Names) -> Table:
    """The known columns of a file. One whose suffix names no other format is text."""
    _refuse_special(file)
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


def _write_npz(stream: BinaryIO, columns: dict[str, Any]) -> None:
    np.savez(stream, **columns)


def _write_mat(stream: Any, columns: dict[str, Any]) -> None:
    import scipy.io

    scipy.io.savemat(stream, columns, oned_as="column", do_compression=True)


_WRITERS = {".csv": _write_csv, ".npz": _write_npz, ".mat": _write_mat}


def save(path: FileName, columns: dict[str, Any]) -> None:
    """Write beside the file and then rename, so that a failure leaves the old file whole."""
    file = as_path(path)
    target = file.resolve()
    with naming(file):
        if file.suffix.lower() not in _WRITERS:
            raise ValueError("the name must end in .csv, .npz or .mat, to choose the format")
        _refuse_special(target)
        check_size(rows=len(columns.get("re", ())))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"{file}: its folder does not exist")
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as stream:
            _WRITERS[file.suffix.lower()](stream, columns)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
