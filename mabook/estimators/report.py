"""A result in words and numbers: the table of its paths, and its summary."""

import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import Array
from ..model import ENDS, flat, response
from .scan import distinct

if TYPE_CHECKING:
    from .result import Estimate

_SHOWN = 8  # paths in a summary


def moved(fit: "Estimate") -> list[str]:
    """The ends that moved."""
    return [end for end in ENDS if np.ptp(getattr(fit._samples, end), axis=0).max() > 1e-6]


def _columns(fit: "Estimate", paths: Array, gains: Array) -> dict[str, Array]:
    """The table's values, for paths and gains of any one shape."""
    columns = {"power_db": 20 * np.log10(fit._frame.scale * np.abs(gains) + 1e-300)}
    for end in moved(fit):
        vector = paths[end].copy()
        if not fit._posterior.solid[ENDS.index(end)]:  # type: ignore[attr-defined]
            vector[..., 2] = np.sqrt(np.maximum(1 - np.sum(vector[..., :2] ** 2, axis=-1), 0))
        u, v, w = np.moveaxis(vector @ fit._frame.axes[ENDS.index(end)].T, -1, 0)
        angles = np.degrees([np.arctan2(v, u), np.arctan2(np.hypot(u, v), w)])
        names = (f"{end}_{name}" for name in ("u", "v", "azimuth_deg", "polar_deg", "range"))
        columns |= zip(names, (u, v, *angles, paths[f"{end}_curvature"]), strict=True)
    if fit._frame.wideband:
        columns["delay_s"] = paths["delay_s"]
    if fit._samples.time_s is not None:
        columns["doppler_hz"] = paths["doppler_hz"]
    return columns


def table(fit: "Estimate") -> Array:
    """Each path's parameters and standard errors, from a step along each independent error."""
    posterior: Any = fit._posterior
    paths, gains, (steps, of_gains) = posterior.paths, posterior.gains, posterior.steps()
    columns, sides = _columns(fit, paths, gains), []
    for sign in (1, -1):
        stepped = (flat(paths) + sign * steps).view(paths.dtype)[..., 0]
        sides.append(_columns(fit, stepped, gains + sign * of_gains))
    for name in list(columns):
        gaps = sides[0][name] - sides[1][name]
        gaps = (gaps + 180) % 360 - 180 if "azimuth" in name else gaps
        columns[f"{name}_std"] = std = np.linalg.norm(gaps, axis=0) / 2
        if name.endswith("range"):  # so far it holds the curvature
            k = columns[name]
            columns[name] = np.divide(1, k, out=np.full(len(k), np.inf), where=k != 0)
            columns[f"{name}_std"] = np.divide(std, k**2, out=np.abs(columns[name]), where=k != 0)
        elif name == "doppler_hz":
            std[std == 0] = np.inf  # it was not sought
    names = sorted(columns, key=lambda name: list(columns).index(name.removesuffix("_std")))
    rows = np.rec.fromarrays([columns[name] for name in names], names=names)  # type: ignore[call-overload]
    return np.array(rows[np.argsort(-np.abs(gains), kind="stable")].tolist(), rows.dtype.descr)


def _marks(fit: "Estimate", rows: Array) -> Iterator[str]:
    """For each path, why it may not be real."""
    posterior: Any = fit._posterior
    order, ends = np.argsort(-np.abs(posterior.gains), kind="stable"), moved(fit)
    some = fit._samples[:: len(fit._samples) // 2000 + 1]
    where = fit._where(some.rx, some.tx, some.frequency_hz, some.time_s)
    waves = posterior.gains[order, None] * response(posterior.paths[order], where)
    gram = (waves @ waves.conj().T).real
    cancels = np.any(2 * gram < -0.7 * np.add.outer(gram.diagonal(), gram.diagonal()), axis=1)
    for row, path, cancelled in zip(rows, posterior.paths[order], cancels, strict=True):
        cosines = [f"{end}_{axis}" for end in ends for axis in "uv"]
        broadside = all(abs(row[c]) <= 0.01 + min(2 * row[f"{c}_std"], 0.05) for c in cosines)
        reasons = {
            "outside the visible directions": any(np.hypot(*path[e][:2]) > 1.001 for e in ends),
            "nearly cancels another": cancelled,
            "at broadside, like leakage between the ports": broadside
            and abs(path["delay_s"]) * np.ptp(where.offset_hz) < 0.5,
        }
        yield "; ".join(reason for reason, holds in reasons.items() if holds)


def _with_error(value: float, std: float) -> str:
    if not np.isfinite(value) or not 0 < std < np.inf:
        return f"{value:z.3g}"
    digits = int(np.clip(np.ceil(-np.log10(std) + 0.01), 0, 6))
    return f"{value:z.{digits}f} ± {std:.{digits}f}"


def _path_lines(fit: "Estimate", rows: Array) -> Iterator[str]:
    shown = {"power_db": ("power (dB)", 1.0)}
    for end in moved(fit):
        shown |= {f"{end}_{name}_deg": (f"{end} {name} (°)", 1) for name in ("azimuth", "polar")}
        if np.isfinite(rows[f"{end}_range"]).any():
            shown[f"{end}_range"] = (f"{end} range (λ)", 1)
    for name, heading in (("delay_s", ("delay (ns)", 1e9)), ("doppler_hz", ("Doppler (Hz)", 1))):
        if name in (rows.dtype.names or ()) and rows[name].any():
            shown[name] = heading
    columns = [
        [title, *(_with_error(unit * r[name], unit * r[f"{name}_std"]) for r in rows[:_SHOWN])]
        for name, (title, unit) in shown.items()
    ]
    marks = list(_marks(fit, rows))
    for k, line in enumerate(zip(*columns, strict=True)):
        cells = (text.rjust(max(map(len, c))) for text, c in zip(line, columns, strict=True))
        yield f"{k or '':>2}  " + "  ".join(cells) + " ?" * bool(k and marks[k - 1])
    if len(rows) > _SHOWN:
        yield f"    and {len(rows) - _SHOWN} weaker, in .paths"
    for mark in filter(None, dict.fromkeys(marks)):
        numbers = ", ".join(str(k + 1) for k, own in enumerate(marks) if own == mark)
        yield f"? Path {numbers} may not be real: {mark}."


def _measured(fit: "Estimate") -> str:
    samples, parts = fit._samples, []
    for end in moved(fit):
        spans = np.ptp(points := distinct(getattr(samples, end))[0], axis=0)
        sides = "×".join(f"{span:.3g}" for span in spans[spans > 1e-6])
        parts.append(f"{len(points):,} {end} positions over {sides} λ")
    if samples.frequency_hz is not None:
        band = np.unique(samples.frequency_hz) / 1e9
        many = f"{len(band)} frequencies from {band[0]:.6g} to " * (len(band) > 1)
        parts.append(f"{many}{band[-1]:.6g} GHz")
    if samples.time_s is not None:
        parts.append(f"in {np.ptp(samples.time_s):.3g} s")
    return ", ".join([f"{len(samples):,} values", *parts]) + "."


def _is_plain_raster(fit: "Estimate") -> bool:
    """Whether time, or else the order of the rows, is nearly a linear function of position.

    A revisit in a fade says little of the phase, so rows below an SNR of 15 dB count for less.
    """
    samples = fit._samples
    t = np.arange(len(samples)) if samples.time_s is None else samples.time_s - samples.time_s[0]
    X = np.hstack([samples.tx, samples.rx, np.ones((len(t), 1))])
    w = np.minimum(np.abs(samples.values) / fit._frame.scale, np.sqrt(30 * fit._posterior.noise))
    bends = w * (t - X @ np.linalg.lstsq(w[:, None] * X, w * t, None)[0])
    return bool(len(t) > 15 and bends @ bends < 0.02 * (w @ w) * np.var(t))


def summary(fit: "Estimate") -> str:
    """What was measured, what was fitted, how well, and what to doubt."""
    posterior, samples, rows = fit._posterior, fit._samples, fit.paths
    forecast = fit.expected_nmse(rx=distinct(samples.rx)[0], tx=distinct(samples.tx)[0])
    snr = max(1 - posterior.noise, 1e-3) / max(posterior.noise, 1e-15)
    snr, held_out, forecast = 10 * np.log10(np.maximum([snr, posterior.held_out, forecast], 1e-15))
    model = "LMMSE" if rows is None else f"{len(rows)} path{'s' * (len(rows) > 1)}"
    entries = [
        ("Samples", _measured(fit)),
        ("Method", f"{model}. {fit._reason}"),
        ("SNR", f"{snr:z.0f} dB, if all that the fit leaves is noise"),
        ("Held out", f"{held_out:z.0f} dB NMSE, noise included"),
        ("Forecast", f"{forecast:z.0f} dB NMSE over the positions sampled"),
    ]
    notes = [("Warning", text) for text in fit._warnings]
    if _is_plain_raster(fit):
        limit = (
            "In this order of stops, a ramp of the phase cannot be told from a tilt of the waves."
        )
        notes.append(("Note", f"{limit} Revisit a strong stop often, and record the times."))
    top, bottom = (
        [textwrap.fill(f"{k:10}{text}", 88, subsequent_indent=" " * 10) for k, text in part]
        for part in (entries, notes)
    )
    return "\n".join([*top, *([] if rows is None else _path_lines(fit, rows)), *bottom])
