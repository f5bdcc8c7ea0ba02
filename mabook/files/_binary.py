"""A table from named variables, one vector for each column, as NumPy and MATLAB save them."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from ._names import COMPLEX, SECONDS, TEXT, TIME, TIMES, Names
from ._table import Table, check_size, stage_codes

_NEEDS = {
    "stage": ("iufSU", "1 and 2, or tx and rx as plain characters"),
    COMPLEX: ("iufc", "complex numbers"),
    TEXT: ("SU", "file names as plain characters"),
    **dict.fromkeys(TIMES, ("iufSUMm", "numbers, or times as plain characters")),
}


@dataclass(frozen=True)
class Variable:
    """Something in a file, which is unpacked only if it is wanted.

    ``read`` gives its array, or a few words on what it is instead. A structure has ``fields``.
    """

    name: str
    read: Callable[[], Array | str]
    fields: "Callable[[], list[Variable]]" = list
    kind: str = ""  # MATLAB's name for its class, where that is known


class Budget:
    """Counts what is about to be unpacked, and refuses too much."""

    def __init__(self, file: Path) -> None:
        self.file, self.size = file, 0

    def spend(self, shape: Sequence[int] = (), size: int = 0) -> None:
        """Allow for an array of this shape, and for this many bytes."""
        check_size(self.file, rows=math.prod(map(int, shape)), size=self.size + size)
        self.size += size


@contextmanager
def decoding(file: Path) -> Iterator[None]:
    """Turn the many errors that a damaged file draws from the libraries into one."""
    try:
        yield
    except Exception as error:
        if isinstance(error, ValueError) and str(error).startswith(f"{file}: "):
            raise
        kind = file.suffix.lower()
        raise ValueError(f"{file}: is cut short, damaged or not a {kind} file ({error})") from error


def from_cells(cells: Sequence[Array | str]) -> Array | str:
    """One vector from cells that each hold a word, a number or nothing."""
    if any(isinstance(cell, str) or cell.size > 1 for cell in cells):
        return "a collection of arrays"
    items: list[Any] = [np.ravel(cell)[0] if np.size(cell) else None for cell in cells]
    empty = "" if any(isinstance(item, str) for item in items) else np.nan
    return np.array([empty if item is None else item for item in items])


def _column(file: Path, name: str, array: Array | str) -> Array:
    """A row or column vector as numbers, with the stages' names as 1 and 2."""
    kinds, need = _NEEDS.get(name, ("iuf", "real numbers"))
    if isinstance(array, str) or array.dtype.kind not in kinds:
        what = array if isinstance(array, str) else f"of type {array.dtype}"
        hint = " A complex sample goes in a column h." if "complex" in what else ""
        raise ValueError(
            f"{file}: column {name} must be a plain vector of {need}, but is {what}.{hint}"
        )
    if sum(length > 1 for length in array.shape) > 1:
        raise ValueError(f"{file}: column {name} must be a vector, got shape {array.shape}")
    if array.dtype.kind in "iufc":
        with np.errstate(invalid="ignore", over="ignore"):
            column = array.astype(complex if name == COMPLEX else float).ravel()
        if array.dtype.kind in "iu" and array.itemsize > 1:  # the type's limits mean no reading
            ends = np.iinfo(array.dtype)
            column[np.isin(column, [float(ends.max), float(ends.min or ends.max)])] = np.nan
        return column
    if array.dtype.kind in "Mm":
        array = (array + np.datetime64(0, "s") if array.dtype.kind == "m" else array).astype(str)
    words = [w.decode("latin-1") if isinstance(w, bytes) else w for w in array.ravel().tolist()]
    if name != "stage":
        return np.array([word.strip() for word in words], dtype=object)
    codes = stage_codes(words)
    for k in np.flatnonzero(np.isnan(codes))[:1]:
        raise ValueError(f"{file}: row {k + 1}, column stage: {words[k]!r} is not tx, rx, 1 or 2")
    return codes


def _holder(file: Path, variables: list[Variable], known: Names) -> list[Variable]:
    """The variables themselves if they make a table, or else the fields of a structure."""

    def fit(group: list[Variable]) -> tuple[bool, int]:
        return known.fit([variable.name for variable in group])

    if fit(variables)[0]:
        return variables
    groups = {variable.name: variable.fields() for variable in variables}
    whole = [name for name, group in groups.items() if fit(group)[0]]
    if len(whole) > 1:
        raise ValueError(f"{file}: {' and '.join(whole[:8])} each hold a table. Save only one.")
    for name in (v.name for v in variables if not whole and v.kind in ("table", "timetable")):
        raise ValueError(
            f"{file}: {name} is a MATLAB table, which only MATLAB can open. Save its columns with "
            f"S = table2struct({name}, 'ToScalar', true); save('run.mat', '-struct', 'S')"
        )
    return max([variables, *groups.values()], key=fit)


def as_table(file: Path, variables: list[Variable], known: Names) -> Table:
    """The known vectors among the variables. Rows are numbered from 1."""
    variables = _holder(file, variables, known)
    headers = [variable.name for variable in variables]
    places = known.select(file, headers)
    # On its own, H is a matrix that somebody saved, and no part of a table.
    spare = known.spare(places) | ({COMPLEX} if len(places) == 1 else set())
    columns = {}
    for name in sorted(places, key=spare.__contains__):
        try:
            columns[name] = _column(file, name, variables[places[name]].read())
        except ValueError as error:
            if name not in spare:
                raise
            if name in SECONDS or name == TIME:
                _checks.warn(f"{error} The times are left out.")
    once = {name for name in columns if name.endswith("hz") and len(columns[name]) == 1}
    lengths = {len(columns[name]): name for name in columns if name not in spare | once}
    if len(lengths) > 1:
        found = ", ".join(f"{name} has {length}" for length, name in lengths.items())
        raise ValueError(f"{file}: the columns must have the same length, but {found} rows")
    if 0 in lengths:
        raise ValueError(f"{file}: the columns have no rows")
    count = max(lengths, default=0)
    columns |= {name: np.repeat(columns[name], count) for name in once}
    columns = {name: columns[name] for name in places if len(columns.get(name, ())) == count > 0}
    return Table(file, headers, columns, 1 + np.arange(count))
