"""A saved fit: the arrays of a result in one .npz file, named by their place in it."""

import dataclasses
import math
import typing
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..estimators.diffuse.posterior import DiffusePosterior
from ..estimators.paths.posterior import PathsPosterior
from ..estimators.posterior import Posterior
from ..estimators.result import Estimate
from ._binary import decoding
from ._formats import save
from ._table import FileName, as_path, check_size

FORMAT, VERSION = "mabook estimate", 1
_POSTERIORS = {kind.method: kind for kind in (PathsPosterior, DiffusePosterior)}


def _flattened(value: Any, kind: type, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for field in dataclasses.fields(kind):
        part, name = getattr(value, field.name), prefix + field.name.lstrip("_")
        if dataclasses.is_dataclass(part):
            yield from _flattened(part, type(part), f"{name}.")
        elif part is not None:
            yield name, np.array(part, str if isinstance(part, tuple) else None)


def _rebuilt(arrays: Mapping[str, Any], kind: Any, prefix: str = "") -> Any:
    hints, parts = typing.get_type_hints(kind), dict[str, Any]()
    for field in dataclasses.fields(kind):
        name, hint = prefix + field.name.lstrip("_"), hints[field.name]
        optional = type(None) in typing.get_args(hint)
        hint = typing.get_args(hint)[0] if optional else hint
        if optional and not any(key.split(".")[0] == name or key == name for key in arrays):
            parts[field.name] = None
        elif dataclasses.is_dataclass(hint):
            hint = _POSTERIORS[str(arrays["method"])] if hint is Posterior else hint
            parts[field.name] = _rebuilt(arrays, hint, f"{name}.")
        elif typing.get_origin(hint) is tuple:
            parts[field.name] = tuple(arrays[name].tolist())
        else:
            parts[field.name] = arrays[name] if arrays[name].ndim else arrays[name].item()
    return kind(**parts)


def save_estimate(fit: Estimate, path: FileName) -> None:
    """Write what :func:`load_estimate` reads."""
    if as_path(path).suffix.lower() != ".npz":
        raise ValueError(f"{path}: the name of a saved fit must end in .npz")
    header: dict[str, Any] = {"format": FORMAT, "version": VERSION, "method": fit.method}
    save(path, header | dict(_flattened(fit, Estimate)))


def load_estimate(path: FileName) -> Estimate:
    """Open a fit that :meth:`Estimate.save` wrote (chapter 13).

    It predicts, forecasts, prints and plots as the saved one did, without fitting again. Nothing
    is unpickled. A damaged file is refused, and so is one from a later release.
    """
    with decoding(file := as_path(path)), zipfile.ZipFile(file) as archive:
        check_size(file, size=sum(entry.file_size for entry in archive.infolist()))
        arrays = {}
        for entry in archive.infolist():
            with archive.open(entry) as stream:
                array = np.lib.format.read_array(stream, allow_pickle=False)
                stream.read()  # to the end, where the checksum is compared
            arrays[entry.filename.removesuffix(".npy")] = array
    if str(arrays.get("format")) != FORMAT:
        raise ValueError(f"{file}: is not a saved fit. For a table of samples, use read_samples.")
    if (version := str(arrays.get("version"))) != str(VERSION):
        raise ValueError(
            f"{file}: has format version {version}, and this mabook reads version {VERSION}. "
            "Install a newer mabook."
        )
    try:
        fit: Estimate = _rebuilt(arrays, Estimate)
        first = {"rx": fit._samples.rx[:1], "tx": fit._samples.tx[:1]}
        if not math.isfinite(abs(fit.predict(**first)[0]) + fit.std(**first)[0]):
            raise ValueError("it holds numbers that are not finite")
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        lacks = "it lacks " * isinstance(error, KeyError)
        raise ValueError(f"{file}: the saved fit is damaged: {lacks}{error}") from None
    return fit
