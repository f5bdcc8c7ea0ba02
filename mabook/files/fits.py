"""Opening a saved fit, whose layout is in results/saving.py."""

from typing import Any

import numpy as np

from ..lmmse.posterior import LMMSEPosterior
from ..lmmse.taps import Taps
from ..model.response import Coordinates, new_paths
from ..model.samples import with_any_carrier
from ..paths.posterior import PathsPosterior
from ..results.drift import Drift
from ..results.estimate import Estimate
from ..results.saving import FORMAT, VERSION, FileName, as_path, members
from ..scan.frame import Frame
from ._arrays import unzipped
from ._table import naming

#: What builds each group of the layout.
_BUILDERS: dict[str, Any] = {
    "fit": Estimate,
    "samples": with_any_carrier,
    "frame": Frame,
    "drift": Drift,
    "paths": PathsPosterior,
    "extent": Coordinates,
    "lmmse": LMMSEPosterior,
    "taps": Taps,
}
_OPTIONAL = {"calibration", "drift", "few"} | {
    "samples.frequency_hz",
    "samples.carrier_hz",
    "samples.time_s",
}


def _rebuilt(arrays: dict[str, Any], group: str, prefix: str = "") -> Any:
    fields: dict[str, Any] = {}
    for name, field, inner in members(group, str(arrays["method"])):
        key = prefix + name
        if key in _OPTIONAL and not any(stored.startswith(key) for stored in arrays):
            fields[field] = None
        elif inner:
            fields[field] = _rebuilt(arrays, inner, f"{key}.")
        elif name == "warnings":
            fields[field] = tuple(arrays[key].tolist())
        else:
            fields[field] = arrays[key] if arrays[key].ndim else arrays[key].item()
    return _BUILDERS[group](**fields)


def _from_version_1(arrays: dict[str, Any]) -> dict[str, Any]:
    """It was in wavelengths, its paths had no patterns, and its only gain was a drift of phase."""
    arrays = arrays | {"unit": np.array("wavelengths")}
    for key, old in arrays.items():
        if old.dtype.names:
            arrays[key] = new_paths(len(old), **{name: old[name] for name in old.dtype.names})
    if "drift.phase" not in arrays:
        return arrays
    log_gain, times = (
        1j * arrays["drift.phase"],
        arrays["samples.time_s"] - arrays["frame.middle_s"],
    )
    gains = np.exp(np.interp(times, arrays["drift.knots"], log_gain))
    return arrays | {"drift.log_gain": log_gain, "calibration": gains}


def load_estimate(path: FileName) -> Estimate:
    """Open a fit that :meth:`Estimate.save` wrote (chapter 13).

    It predicts, forecasts, prints and plots as the saved one did, without fitting again. Nothing
    is unpickled. A damaged file is refused, and so is one from a later release.
    """
    with naming(file := as_path(path)):
        arrays = unzipped(file)
        if str(arrays.get("format")) != FORMAT:
            raise ValueError("is not a saved fit. For a table of samples, use read_samples.")
        if (version := str(arrays.get("version"))) not in ("1", str(VERSION)):
            raise ValueError(f"has format version {version}. Install a newer mabook.")
        try:
            fit: Estimate = _rebuilt(_from_version_1(arrays) if version == "1" else arrays, "fit")
            first = {"rx": fit._samples.rx[:1], "tx": fit._samples.tx[:1]}
            if not np.isfinite(fit.predict(**first) + fit.std(**first)).all():
                raise ValueError("it holds numbers that are not finite")
        except KeyError as error:
            raise ValueError(f"the saved fit is damaged: it lacks {error}") from None
        except (IndexError, TypeError, ValueError, AttributeError) as error:
            raise ValueError(f"the saved fit is damaged: {error}") from None
    return fit
