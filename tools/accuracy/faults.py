"""estimate on scans that drift, hold bad readings, or move."""

from functools import partial
from typing import Any

import numpy as np

import mabook as mb

from ._table import STILL, Rng, level, row, timed
from .near import gains, sources

GRID, SNR_DB = mb.Grid(13, 13, 0.4), 25


def raster(revisit: bool, serpentine: bool = False) -> np.ndarray:
    """The stops row by row, with the middle one again after each row if `revisit`."""
    rows = GRID.positions.reshape(13, 13, 2).swapaxes(0, 1).copy()
    if serpentine:
        rows[1::2] = rows[1::2, ::-1]
    return np.concatenate([rows, np.tile(rows[6, 6], (13, int(revisit), 1))], 1).reshape(-1, 2)


def spoilt(fault: str, y: np.ndarray, rng: Rng) -> np.ndarray:
    """The values, (stops, frequencies), with this fault."""
    n, y = len(y), y.copy()
    if fault in ("ramp", "walk"):
        steps = np.full(n, 90 / n) if fault == "ramp" else rng.normal(0, 3, n)
        y *= np.exp(1j * np.radians(np.cumsum(steps)))[:, None]
    elif fault in ("outliers", "one outlier"):
        rows = rng.permutation(n)[: round(0.03 * n) if fault == "outliers" else 1]
        y[rows] += 1.5 * np.exp(2j * np.pi * rng.random((len(rows), 1)))
    elif fault == "block":
        rows = rng.integers(n - n // 10) + np.arange(n // 10)
        y[rows] = 0.4 * y[rows] + 0.5 * (rng.normal(size=(len(rows), 2)) @ [1, 1j])[:, None]
    return y


def aligned(fit: Any, truth: Any, rows: dict[str, Any], **when: Any) -> float:
    """The error once one common phase is removed."""
    h, guess = truth.values(**rows), fit.predict(**rows, **when)
    return level(guess * np.exp(1j * np.angle(np.vdot(guess, h))) - h, h)


def trial(kind: str, fault: str, times: bool, rng: Rng) -> dict[str, Any]:
    band = 5.8e9 + 3e6 * np.arange(-8, 8) if "band" in kind else np.array([5.8e9])
    if kind.startswith("CDL"):
        truth: Any = mb.wideband_cdl_channel("A", delay_spread_s=30e-9, carrier_hz=5.8e9, rng=rng)
    else:
        unit = sources(rng, 1, 1)[:, :2]
        truth = mb.WidebandChannel(0 * unit, unit, rng.uniform(0, 1e-7, 5), gains(rng), 5.8e9)
    stops = raster(fault in ("ramp", "walk", "none"), fault in ("backlash", "serpentine"))
    stops = rng.permutation(stops)[:50] if fault == "one outlier" else stops
    lag = (
        0.025 * np.sign(np.gradient(stops[:, 0].reshape(-1, 13), axis=1)).ravel()
        if fault == "backlash"
        else 0
    )

    def rows(points: np.ndarray) -> dict[str, Any]:
        rx = points.repeat(len(band), axis=0)
        return {"rx": rx, "tx": 0 * rx, "frequency_hz": np.tile(band, len(points))}

    def measured(points: np.ndarray, fault: str) -> mb.Samples:
        y = mb.measure_samples(truth, **rows(points), snr_db=SNR_DB, rng=noise).values
        when = np.arange(len(stops)).repeat(len(band)) if times else None
        y = spoilt(fault, y.reshape(len(stops), -1), rng).ravel()
        return mb.Samples(y, **rows(stops), carrier_hz=5.8e9, time_s=when)

    noise = int(rng.integers(2**32))
    fit, figures = timed(mb.estimate, measured(stops - np.outer(lag, [1, 0]), fault))
    clean = measured(stops, "none")
    clean = mb.Samples(clean.values, **rows(stops), carrier_hz=5.8e9)
    rival = (
        mb.estimate
        if kind.startswith("CDL")
        else mb.estimate_wideband
        if len(band) > 1
        else mb.estimate_paths
    )
    return {
        "error": aligned(fit, truth, rows(GRID.positions)),
        "with no fault": aligned(rival(clean), truth, rows(GRID.positions)),
        "forecast": float(mb.db(fit.expected_nmse(rx=GRID, tx=STILL))),
    } | figures


def doppler(cycles: float, rng: Rng) -> dict[str, Any]:
    stops, time_s = rng.permutation(GRID.positions), np.linspace(0, 1, len(GRID))
    shifts = rng.uniform(-cycles, cycles, 5)
    truth = mb.point_sources(sources(rng, 1e7, 1e7), gains(rng), doppler_hz=shifts)
    samples = mb.measure_samples(truth, rx=stops, time_s=time_s, snr_db=SNR_DB, rng=rng)
    fit, figures = timed(mb.estimate, samples)
    where: Any = {"rx": GRID, "tx": STILL}
    for name, when in (("", 0.5), (" a scan later", 2.0)):
        rows = {"rx": stops, "tx": 0 * stops}
        figures["error" + name] = aligned(fit, truth.at(time_s=when), rows, time_s=when)
        figures["forecast" + name] = mb.db(fit.expected_nmse(**where, time_s=when))
    return figures | {"bound": mb.db(mb.crb(truth, samples, snr_db=SNR_DB, **where, time_s=0.5))}


def main(seed: int) -> None:
    for kind, trials in (
        ("Five paths", 16),
        ("CDL-A", 8),
        ("Five paths on a band", 8),
        ("CDL-A on a band", 4),
    ):
        for fault in ("ramp", "walk"):
            row(f"{kind}, {fault}", partial(trial, kind, fault, True), trials, seed)
    for fault in ("outliers", "block", "one outlier", "backlash", "ramp", "walk"):
        row(f"Five paths, {fault}, no times", partial(trial, "Five paths", fault, False), 16, seed)
    row("CDL-A, outliers, no times", partial(trial, "CDL-A", "outliers", False), 8, seed)
    row("Doppler of up to one cycle", partial(doppler, 1), 16, seed)
    row("Clean, random order, times", partial(doppler, 0), 32, seed)
    for title, fault, times in (
        ("revisits, times", "none", True),
        ("revisits", "none", False),
        ("serpentine", "serpentine", False),
    ):
        row(f"Clean, {title}", partial(trial, "Five paths", fault, times), 50, seed)
