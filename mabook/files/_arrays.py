"""NumPy and MATLAB files, which hold a vector for each column. Nothing is unpickled."""

import math
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from ._names import Names, listed
from ._numbers import numbers
from ._table import Table, check_size, decoding, wanted

#: Each name's array, or a few words on what it is instead, or a structure's own variables.
Variables = dict[str, Any]

_KINDS = {"h": "iufc", "stage": "iufSU", "file": "SU", "time": "iufSUMm", "date": "iufSUM"}
_PICKLED = "pickled, damaged or too large. Save text as np.array(column, dtype=str)"
_RESAVE = "In Octave or MATLAB, save it with save('-v7', 'run.mat'). Rename text to .txt."


def _unpacked(array: Array) -> Any:
    """A record array or a structure as its fields, and a cell array as one vector."""
    if array.dtype.names:
        return {name: _unpacked(array[name]) for name in array.dtype.names}
    if array.dtype != object:
        return array
    if array.size == 1:
        return _unpacked(np.asarray(array.item()))
    if any(np.size(cell) > 1 for cell in array.flat):
        return "a collection of arrays"
    return np.array([np.ravel(cell)[0] if np.size(cell) else np.nan for cell in array.flat])


def _column(quantity: str, array: Any) -> Array:
    """A row or column vector as numbers or words, with the stages' names as 1 and 2."""
    if not isinstance(array, np.ndarray) or array.dtype.kind not in _KINDS.get(quantity, "iuf"):
        what = f"of type {array.dtype}" if isinstance(array, np.ndarray) else str(array)[:100]
        raise ValueError(
            f"column {quantity} must be a plain vector, of real numbers unless it is h, a stage, "
            f"a time or a file, but is {what}. To ignore it, pass columns={{'{quantity}': None}}."
        )
    if array.size not in (*array.shape, 1):
        raise ValueError(f"column {quantity} must be a vector, got shape {array.shape}")
    array = array.ravel()
    check_size(rows=len(array))
    if array.dtype.kind == "m":
        array = array + np.datetime64(0, "s")
    if array.dtype.kind in "SUM":
        words = np.char.strip(array.astype(str)).astype(object)
        return numbers(quantity, words, 1 + np.arange(len(words))) if quantity == "stage" else words
    with np.errstate(invalid="ignore"):
        column = array.astype(complex if quantity == "h" else float)
    if array.dtype.name in ("int16", "uint16"):  # a converter's limits mean no reading
        limits = np.iinfo(array.dtype)
        column[np.isin(array, [limits.max, limits.min or limits.max])] = np.nan
    return column


def _holder(variables: Variables, names: Names) -> Variables:
    """The variables if they hold a table, or else the fields of the structure that does."""
    if names.fit(list(variables))[0]:
        return variables
    inner = {name: group for name, group in variables.items() if isinstance(group, dict)}
    whole = [name for name in inner if names.fit(list(inner[name]))[0]]
    if len(whole) > 1:
        raise ValueError(f"{' and '.join(whole)} each hold a table. Save only one.")
    return max([variables, *inner.values()], key=lambda group: names.fit(list(group)))


def _equally_long(columns: dict[str, Array], paired: bool) -> dict[str, Array]:
    """With any single number repeated. An `h` of another length beside re and im is no column."""
    count = max(map(len, columns.values()))
    if paired and len(columns.get("h", ())) != count:
        columns.pop("h", None)
    for name, column in columns.items():
        if len(column) != count and (len(column) != 1 or name in ("re", "im", "h")):
            lengths = ", ".join(f"{name} has {len(columns[name])}" for name in sorted(columns))
            raise ValueError(f"the columns must have the same length, but {lengths} rows")
    if not count:
        raise ValueError("the columns have no rows")
    return {name: np.resize(column, count) for name, column in columns.items()}


def _as_table(file: Path, variables: Variables, names: Names) -> Table:
    """The known vectors among the variables."""
    variables = _holder(variables, names)
    every = headers = list(variables)
    if "H" in variables and ("h" in variables or np.ndim(np.squeeze(variables["H"])) > 1):
        headers = [name for name in every if name != "H"]  # the channel's matrix is no column
    found = names.select(headers, [""] * len(headers))
    quantities, paired = wanted(found)
    if not quantities:
        raise ValueError(
            f"found no columns among: {listed(every)}. Only MATLAB can open a table T: "
            "save S = table2struct(T, 'ToScalar', true) with save('run.mat', '-struct', 'S')."
        )
    columns = {name: _column(name, variables[headers[found[name][0]]]) for name in quantities}
    columns = _equally_long(columns, paired)
    count = max(map(len, columns.values()))
    units = {name: found[name][1] for name in columns}
    return Table(file, headers, columns, units, 1 + np.arange(count))


def unzipped(file: Path) -> Variables:
    """The arrays of a .npz file, whose size is checked first."""
    with decoding(file), zipfile.ZipFile(file) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
    check_size(size=size)
    with decoding(file), np.load(file, allow_pickle=False) as arrays:
        if spoilt := arrays.zip.testzip():
            raise ValueError(f"{spoilt} has the wrong checksum")
        variables: Variables = dict.fromkeys(arrays, _PICKLED)
        for name in variables:
            with suppress(ValueError, MemoryError):
                variables[name] = np.asarray(arrays[name])
    return variables


def read_numpy(file: Path, names: Names) -> Table:
    """The known columns of a .npz file, or of a record array in a .npy file."""
    if file.suffix.lower() == ".npz":
        arrays = unzipped(file)
    else:
        with decoding(file, "From pandas, use to_records(column_dtypes={'stage': 'U64'})."):
            arrays = {"columns that have no names": np.lib.format.open_memmap(file, "r")}
    variables = {name: a if isinstance(a, str) else _unpacked(a) for name, a in arrays.items()}
    return _as_table(file, variables, names)


def _version5(file: Path) -> Variables:
    """The variables of a v4 to v7 file, one by one, since SciPy cannot list an object."""
    from scipy.io import loadmat, matlab, whosmat
    from scipy.io.matlab._mio5 import varmats_from_mat  # which is public only from SciPy 1.15

    variables, size = Variables(), 0
    with decoding(file, _RESAVE), file.open("rb") as stream:
        is_v4 = matlab.matfile_version(stream)[0] == 0
        singles = [file] if is_v4 else [single for _, single in varmats_from_mat(stream)]
    for single in singles:
        with decoding(file, _RESAVE), suppress(TypeError):
            size += sum(8 * math.prod(shape) for _, shape, _ in whosmat(single))
        check_size(size=size)
        with decoding(file), warnings.catch_warnings(record=True, action="always") as caught:
            # Whole numbers may be stored in a smaller type. mat_dtype restores it, but it also
            # drops imaginary parts, with a warning.
            loaded = loadmat(single, mat_dtype=True)
            for name, value in (loadmat(single) if caught else loaded).items():
                if isinstance(value, matlab.MatlabOpaque):
                    name = name if name != "None" else value.item()[0].decode()
                    variables[name] = "a MATLAB object, such as a string or a datetime"
                elif isinstance(value, np.ndarray):
                    variables[name] = _unpacked(value)
    return variables


def _version73(h5py: Any, item: Any) -> Any:
    """What a group or a data set of an HDF5 file holds. Links to other files are not followed."""
    kind = np.asarray(item.attrs.get("MATLAB_class", "")).astype(str).item()
    if isinstance(item, h5py.Group):
        own = (name for name in item if isinstance(item.get(name, getlink=True), h5py.HardLink))
        return {name: _version73(h5py, item[name]) for name in own if name[0] != "#"}
    foreign = item.external or item.is_virtual or "MATLAB_object_decode" in item.attrs
    if kind == "logical" or foreign:
        return f"a MATLAB {kind}"
    if item.attrs.get("MATLAB_empty"):
        return np.empty(0)
    array = np.atleast_2d(item[()]).T  # MATLAB's axes are stored in reverse
    if kind == "char":
        return np.array(["".join(map(chr, row)) for row in array.tolist()])
    if kind == "cell":
        return _unpacked(np.frompyfunc(lambda link: _version73(h5py, item.file[link]), 1, 1)(array))
    return array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array


def read_matlab(file: Path, names: Names) -> Table:
    """The known columns of a .mat file of any version."""
    with file.open("rb") as stream:
        is_hdf5 = b"\x89HDF" in stream.read(516)
    if not is_hdf5:
        return _as_table(file, _version5(file), names)
    h5py, sizes = _checks.library("h5py", f"{file}: a MATLAB v7.3 file", "h5py"), list[int]()
    with decoding(file), h5py.File(file) as root:
        root.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    check_size(size=sum(sizes))
    with decoding(file, _RESAVE), h5py.File(file) as root:
        variables = _version73(h5py, root)
    return _as_table(file, variables, names)
