"""The table of a fit's paths, with their standard errors and the reasons to doubt each."""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..model.geometry import STILL
from ..model.response import ENDS, PATH, Coordinates, flat, in_space, response, third_cosine
from ..model.samples import Samples
from ..scan.frame import Frame, line_through

_CANCELS = 0.3  # of their separate powers: the power of the sum of two paths that nearly cancel
_VISIBLE = 1.001  # the longest pair of cosines that rounding could give a real wave
_BROADSIDE = 0.01, 0.05  # a cosine that counts as 0, and the most that its error may add to that


class Waves(NamedTuple):
    """L paths and their gains in the model's terms, and how r independent errors change each.

    `steps` is (r, L, parameters) and `gain_steps` is (r, L). `solid` says, for (tx, rx), whether
    the positions fill a volume.
    """

    paths: Array
    gains: Array
    steps: Array
    gain_steps: Array
    solid: Array


def moved(samples: Samples) -> list[str]:
    """The ends that moved."""
    return [end for end in ENDS if np.ptp(getattr(samples, end), axis=0).max() > STILL]


def _columns(waves: Waves, frame: Frame, samples: Samples) -> dict[str, Array]:
    """The table's values, for paths and gains of any one shape. A range is still a curvature."""
    paths = waves.paths
    columns = {"power_db": 20 * np.log10(frame.scale * np.abs(waves.gains) + 1e-300)}
    for end in moved(samples):
        k, vector = ENDS.index(end), paths[end].copy()
        if not waves.solid[k]:
            vector[..., 2] = third_cosine(vector)
        u, v, w = np.moveaxis(vector @ frame.axes[k].T, -1, 0)
        columns[f"{end}_u"], columns[f"{end}_v"] = u, v
        columns[f"{end}_azimuth_deg"] = np.degrees(np.arctan2(v, u))
        columns[f"{end}_polar_deg"] = np.degrees(np.arctan2(np.hypot(u, v), w))
        if (line := line_through(in_space(getattr(samples, end)))) is not None:
            columns[f"{end}_cosine"] = vector @ (line @ frame.axes[k])
        columns[f"{end}_range"] = paths[f"{end}_curvature"]
    if frame.wideband:
        columns["delay_s"] = paths["delay_s"]
    if samples.time_s is not None:
        columns["doppler_hz"] = paths["doppler_hz"]
    return columns


def _stepped(waves: Waves, sign: int) -> Waves:
    """The paths and gains after a step along each independent error."""
    paths = (flat(waves.paths) + sign * waves.steps).view(PATH)[..., 0]
    return waves._replace(paths=paths, gains=waves.gains + sign * waves.gain_steps)


def path_table(waves: Waves, frame: Frame, samples: Samples, wavelength: float) -> Array:
    """Each path's parameters, strongest first, and their standard errors by central differences."""
    above, below = (_columns(_stepped(waves, sign), frame, samples) for sign in (1, -1))
    table = {}
    for name, values in _columns(waves, frame, samples).items():
        gaps = above[name] - below[name]
        if "azimuth" in name:
            gaps = (gaps + 180) % 360 - 180
        std = np.linalg.norm(gaps, axis=0) / 2
        if name.endswith("range"):
            with np.errstate(divide="ignore", invalid="ignore"):
                values, std = wavelength * np.where(values, [1 / values, std / values**2], np.inf)
        elif name == "doppler_hz":
            std[std == 0] = np.inf  # it was not sought
        table[name], table[f"{name}_std"] = values, std
    rows = np.column_stack(list(table.values()))[np.argsort(-np.abs(waves.gains), kind="stable")]
    return np.ascontiguousarray(rows).view([(name, float) for name in table]).ravel()


def doubts_about(table: Array, waves: Waves, where: Coordinates) -> list[str]:
    """For each row of the table, why that path may not be real. `where` are some of the samples."""
    order = np.argsort(-np.abs(waves.gains), kind="stable")
    paths = waves.paths[order]
    values = waves.gains[order, None] * response(paths, where)
    gram = (values @ values.conj().T).real
    apart = np.add.outer(gram.diagonal(), gram.diagonal())
    cosines = [name for name in table.dtype.names or () if name.endswith(("_u", "_v"))]
    nearly_zero = [
        abs(table[name]) <= _BROADSIDE[0] + np.minimum(2 * table[f"{name}_std"], _BROADSIDE[1])
        for name in cosines
    ]
    no_delay = 2 * np.abs(paths["delay_s"]) * np.ptp(where.offset_hz) < 1
    lengths = np.max([np.hypot(*paths[end][:, :2].T) for end in ENDS], axis=0)
    reasons = {
        "outside the visible directions": lengths > _VISIBLE,
        "nearly cancels another": np.any(apart + 2 * gram < _CANCELS * apart, axis=1),
        "at broadside, like leakage between the ports": np.all(nearly_zero, axis=0) & no_delay,
    }
    return ["; ".join(text for text in reasons if reasons[text][k]) for k in range(len(table))]
