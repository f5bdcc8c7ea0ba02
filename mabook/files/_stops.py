"""A list of a positioner's stops, which names a file for the sweep at each."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._checks import Array
from ._formats import load
from ._names import HERTZ, VALUES, Names, parts
from ._numbers import MISSING
from ._positions import frequencies
from ._table import Table, check_size, naming
from ._touchstone import is_touchstone, read_touchstone

_SWEEP = VALUES | {"frequency": HERTZ}


def _locate(folder: Path, name: str) -> Path:
    """The file of this name, which must lie under the folder even after links are followed."""
    path = Path(os.path.realpath(folder / name.replace("\\", "/")))
    if not path.is_relative_to(folder):
        raise ValueError("lies outside the table's own folder, and is not opened")
    if not os.path.isfile(path):
        raise ValueError("is missing")
    return path


def _sweep(path: Path, names: Names) -> tuple[Array, Array]:
    """The frequencies in hertz and the sample at each, from Touchstone or from a small table."""
    if is_touchstone(path.suffix):
        return read_touchstone(path)
    table = load(path, names)
    table.one_of("frequency")
    return np.asarray(frequencies(table)), table.complex_values("re", "im")


def with_sweeps(table: Table, names: Names) -> Table:
    """The table with a row for each frequency in each row's file, whose sample is the column h."""
    if "frequency" in table.columns:
        raise ValueError(
            "the table has a column of frequencies, and so have its files. Remove the table's, or "
            "ignore it with columns={'frequency': None}."
        )
    own = {name: header for header, name in names.own.items() if parts(name)[0] in _SWEEP}
    folder, sweeps, size, count = table.file.parent.resolve(), list[tuple[Array, Array]](), 0, 0
    files = table.columns["file"]
    places = [f"row {row}: the file {files[k][:200]!r}" for k, row in enumerate(table.rows)]
    for place, name in zip(places, files, strict=True):
        with naming(place):
            sweep = np.full(1, np.nan), np.full(1, np.nan, complex)
            if name.lower() not in MISSING:
                path = _locate(folder, name)
                size += path.stat().st_size
                check_size(size=size)
                sweep = _sweep(path, Names(_SWEEP, own))
        sweeps.append(sweep)
        count += len(sweep[0])
        check_size(rows=count)
    bands, values = zip(*sweeps, strict=True)
    longest = max(bands, key=len)
    for place, hertz in zip(places, bands, strict=True):
        if len(hertz) < len(longest) and np.array_equal(hertz, longest[: len(hertz)]):
            raise ValueError(f"{place} is cut short: {len(hertz)} of {len(longest)} frequencies")
    table = table.only(np.repeat(np.arange(len(bands)), list(map(len, bands))))
    columns = table.columns | {"h": np.concatenate(values), "frequency": np.concatenate(bands)}
    return replace(table, columns=columns, units=table.units | {"h": "", "frequency": "hz"})
