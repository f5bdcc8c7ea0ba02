"""Choosing a format by the file's suffix, and writing a file whole or not at all."""

import os
import shutil
import uuid
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from .._checks import Array
from ._excel import read_excel
from ._matlab import is_workspace, read_matlab
from ._names import Names, plain
from ._numpy import read_numpy
from ._table import FileName, Table, as_path, check_size
from ._text import read_text, write_text
from ._touchstone import SUFFIX

_READERS = {".npz": read_numpy, ".npy": read_numpy, ".mat": read_matlab}
_READERS |= {".xlsx": read_excel, ".xlsm": read_excel}


def load(path: FileName, names: Names) -> Table:
    """The known columns of a file. One whose suffix names no other format is text."""
    file = as_path(path)
    if file.exists() and not file.is_file():
        raise ValueError(f"{file}: is a folder or a device, not a file")
    if file.stat().st_size == 0:
        raise ValueError(f"{file}: the file is empty")
    if SUFFIX(file.suffix) and file.suffix.lower() != ".ts":
        raise ValueError(
            f"{file}: a Touchstone file holds no positions. List such files in the column file of "
            "a table, and read that with read_samples."
        )
    reader = read_matlab if is_workspace(file) else _READERS.get(file.suffix.lower(), read_text)
    table = reader(file, names)
    check_size(file, rows=len(table.rows))
    matched = zip(table.headers, names.match(table.headers, times=True), strict=True)
    unread = [h.strip() for h, name in matched if not name and plain(h) not in names.known]
    return replace(table, unread=unread).without_codes()


def _write_npz(stream: BinaryIO, columns: dict[str, Any]) -> None:
    np.savez(stream, **columns)


def _write_mat(stream: Any, columns: dict[str, Array]) -> None:
    import scipy.io

    scipy.io.savemat(stream, columns, oned_as="column", do_compression=True)


_WRITERS = {".csv": write_text, ".npz": _write_npz, ".mat": _write_mat}


def save(path: FileName, columns: dict[str, Array]) -> None:
    """Write beside the file and then rename, so that a failure leaves the old file whole."""
    file = as_path(path)
    if file.suffix.lower() not in _WRITERS:
        raise ValueError(f"{file}: the name must end in .csv, .npz or .mat, to choose the format")
    target = file.resolve()
    if target.exists() and not target.is_file():
        raise ValueError(f"{file}: is a folder or a device, not a file")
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
