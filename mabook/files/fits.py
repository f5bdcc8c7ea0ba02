"""A saved fit: plain arrays in one .npz file, under names that do not follow the classes'."""

from typing import Any

import numpy as np

from ..estimators.diffuse.posterior import DiffusePosterior
from ..estimators.diffuse.taps import Taps
from ..estimators.drift import Drift
from ..estimators.paths.posterior import PathsPosterior
from ..estimators.result import Estimate
from ..estimators.scan import Frame
from ..model import Coordinates
from ..samples import with_any_carrier
from ._arrays import unzipped
from ._formats import save
from ._table import FileName, as_path, naming

FORMAT, VERSION = "mabook estimate", 1

#: What builds each group of arrays, and their names. A name stands for the field of that name,
#: or is written as name=field. The names are the format: rename only what follows the sign.
_BELIEF = "noise held_out missed detected"
_LAYOUT: dict[str, tuple[Any, str]] = {
    "fit": (
        Estimate,
        "samples=_samples frame=_frame posterior=_posterior drift=_drift warnings=_warnings "
        "reason=_reason outliers",
    ),
    "samples": (with_any_carrier, "values tx rx frequency_hz carrier_hz time_s"),
    "frame": (Frame, "centres axes columns carrier_hz middle_hz middle_s scale wideband"),
    "drift": (Drift, "knots phase ramp walk error"),
    "paths": (
        PathsPosterior,
        f"{_BELIEF} paths gains shared solid free errors unseen mode_paths mode_gains "
        "mode_weights extent band_hz repeats_s",
    ),
    "extent": (Coordinates, "tx rx squint offset_hz time_s"),
    "lmmse": (
        DiffusePosterior,
        f"{_BELIEF} X values taps steps levels peak calibration validation held",
    ),
    "taps": (Taps, "band delays profile filters analysis noise"),
}
_OPTIONAL = {"drift", "samples.frequency_hz", "samples.carrier_hz", "samples.time_s"}


def _members(group: str, method: str) -> list[tuple[str, str, str]]:
    """Each member's name in the file, its field, and the group that it is, if it is one."""
    members = []
    for entry in _LAYOUT[group][1].split():
        name, field = entry.partition("=")[0], entry.rpartition("=")[2]
        inner = {"posterior": method, "paths": ""}.get(name, name)
        members.append((name, field, inner if inner in _LAYOUT else ""))
    return members


def _flattened(value: Any, group: str, method: str, prefix: str = "") -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for name, field, inner in _members(group, method):
        if (part := getattr(value, field)) is None:
            continue
        if inner:
            arrays |= _flattened(part, inner, method, f"{prefix}{name}.")
        else:
            arrays[prefix + name] = np.array(part, str if name == "warnings" else None)
    return arrays


def _rebuilt(arrays: dict[str, Any], group: str, prefix: str = "") -> Any:
    fields: dict[str, Any] = {}
    for name, field, inner in _members(group, str(arrays["method"])):
        key = prefix + name
        if key in _OPTIONAL and not any(stored.startswith(key) for stored in arrays):
            fields[field] = None
        elif inner:
            fields[field] = _rebuilt(arrays, inner, f"{key}.")
        elif name == "warnings":
            fields[field] = tuple(arrays[key].tolist())
        else:
            fields[field] = arrays[key] if arrays[key].ndim else arrays[key].item()
    return _LAYOUT[group][0](**fields)


def save_estimate(fit: Estimate, path: FileName) -> None:
    """Write what :func:`load_estimate` reads."""
    if as_path(path).suffix.lower() != ".npz":
        raise ValueError(f"{path}: the name of a saved fit must end in .npz")
    header: dict[str, Any] = {"format": FORMAT, "version": VERSION, "method": fit.method}
    save(path, header | _flattened(fit, "fit", fit.method))


def load_estimate(path: FileName) -> Estimate:
    """Open a fit that :meth:`Estimate.save` wrote (chapter 13).

    It predicts, forecasts, prints and plots as the saved one did, without fitting again. Nothing
    is unpickled. A damaged file is refused, and so is one from a later release.
    """
    with naming(file := as_path(path)):
        arrays = unzipped(file)
        if str(arrays.get("format")) != FORMAT:
            raise ValueError("is not a saved fit. For a table of samples, use read_samples.")
        if (version := str(arrays.get("version"))) != str(VERSION):
            raise ValueError(f"has format version {version}. Install a newer mabook.")
        try:
            fit: Estimate = _rebuilt(arrays, "fit")
            first = {"rx": fit._samples.rx[:1], "tx": fit._samples.tx[:1]}
            if not np.isfinite(fit.predict(**first) + fit.std(**first)).all():
                raise ValueError("it holds numbers that are not finite")
        except KeyError as error:
            raise ValueError(f"the saved fit is damaged: it lacks {error}") from None
        except (IndexError, TypeError, ValueError, AttributeError) as error:
            raise ValueError(f"the saved fit is damaged: {error}") from None
    return fit
