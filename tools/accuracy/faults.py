"""estimate on scans whose instrument has a fault, and on clean ones."""

from functools import partial
from typing import Any

import numpy as np

import mabook as mb

from .. import measured
from ._table import STILL, Rng, level, row, timed
from .near import gains, sources
from .stages import EVERYWHERE, REGION, patch

SIDE, SNR_DB, CARRIER = 12, 25, 5.8e9
GRID = mb.Grid(SIDE, SIDE, 0.4)
FAULTS = "ramp", "walk", "fade", "step", "huge", "ramp walk step huge"


def raster(order: str) -> np.ndarray:
    """The stops row by row. With "revisits", the middle one comes again after each row."""
    rows = GRID.positions.reshape(SIDE, SIDE, 2).swapaxes(0, 1).copy()
    if order == "serpentine":
        rows[1::2] = rows[1::2, ::-1]
    again = np.tile(rows[SIDE // 2, SIDE // 2], (SIDE, int(order == "revisits"), 1))
    return np.concatenate([rows, again], axis=1).reshape(-1, 2)


def log_gain(faults: list[str], n: int, rng: Rng) -> np.ndarray:
    """At each of n stops."""
    share = np.arange(n) / n
    kinds = {
        "ramp": 1j * np.radians(90) * share,
        "walk": 1j * np.radians(np.cumsum(rng.normal(0, 3, n))),
        "fade": -4 / 8.686 * share,
        "step": (3 / 8.686 + 1j * np.radians(40)) * (share > rng.uniform(0.2, 0.8)),
        "cable": rng.normal(size=(n, 2)) @ [0.5 / 8.686, 1j * np.radians(9)],
    }
    return sum((kinds[fault] for fault in faults if fault in kinds), 0j * share)


def spoilt(faults: list[str], y: np.ndarray, rng: Rng) -> np.ndarray:
    """The values, (stops, frequencies), with any junk that these faults bring."""
    n, y = len(y), y.copy()
    if "outliers" in faults or "outlier" in faults:
        rows = rng.permutation(n)[: round(0.03 * n) if "outliers" in faults else 1]
        y[rows] += 1.5 * np.exp(2j * np.pi * rng.random((len(rows), 1)))
    if "block" in faults:
        rows = rng.integers(n - n // 10) + np.arange(n // 10)
        y[rows] = 0.4 * y[rows] + 0.5 * (rng.normal(size=(len(rows), 2)) @ [1, 1j])[:, None]
    if "huge" in faults:
        y[rng.integers(n), 0] *= 1e4
    if "stuck" in faults:
        y[:, rng.integers(y.shape[1])] = 0.7 + 0.4j
    return y


def aligned(guess: np.ndarray, h: np.ndarray) -> float:
    """The error once one common gain is removed."""
    return level(guess * np.vdot(guess, h) / np.vdot(guess, guess) - h, h)


def trial(kind: str, fault: str, order: str, times: bool, rng: Rng) -> dict[str, Any]:
    """The same scan, with the same noise, is estimated with and without the fault."""
    band = CARRIER + (3e6 * np.arange(-8, 8) if "band" in kind else np.zeros(1))
    if kind.startswith("CDL"):
        truth: Any = mb.wideband_cdl_channel("A", delay_spread_s=30e-9, carrier_hz=CARRIER, rng=rng)
    else:
        unit = sources(rng, 1, 1)[:, :2]
        truth = mb.WidebandChannel(0 * unit, unit, rng.uniform(0, 1e-7, 5), gains(rng), CARRIER)
    stops, noise = raster(order), int(rng.integers(2**32))
    stops = rng.permutation(stops)[:50] if order == "50 at random" else stops

    def rows(points: np.ndarray) -> dict[str, Any]:
        rx = points.repeat(len(band), axis=0)
        return {"rx": rx, "tx": 0 * rx, "frequency_hz": np.tile(band, len(points))}

    def estimated(faults: list[str]) -> dict[str, Any]:
        true = stops.copy()
        if "backlash" in faults:
            true[:, 0] -= (
                0.025 * np.sign(np.gradient(stops[:, 0].reshape(-1, SIDE), axis=1)).ravel()
            )
        h = truth.values(**rows(true))
        w = mb.measure_samples(truth, **rows(true), snr_db=SNR_DB, rng=noise).values - h
        y = h * np.exp(log_gain(faults, len(stops), rng)).repeat(len(band)) + w
        y = spoilt(faults, y.reshape(len(stops), -1), rng).ravel()
        when = np.arange(len(stops)).repeat(len(band)) if times else None
        samples = mb.Samples(y, **rows(stops), carrier_hz=CARRIER, time_s=when)
        fit, figures = timed(mb.estimate, samples)
        where = rows(GRID.positions)
        error = aligned(fit.predict(**where), truth.values(**where))
        return {"error": error, "forecast": mb.db(fit.expected_nmse(rx=GRID, tx=STILL))} | figures

    found = estimated(fault.split())
    return found if fault == "clean" else found | {"with no fault": estimated([])["error"]}


def stepped(estimator: Any, degrees: float, rng: Rng) -> dict[str, Any]:
    """The paper's setting at 20 dB, with a step of up to 2 dB in the second stage."""
    truth = mb.random_channel(rng=rng)
    pilots = mb.measure(truth, patch(), snr_db=20, rng=rng)
    step = 10 ** (rng.uniform(-2, 2) / 20) * np.exp(1j * np.radians(degrees))
    fit, figures = timed(
        estimator, mb.Measurements(pilots.plan, pilots.tx_stage, step * pilots.rx_stage)
    )
    steady, clean = timed(estimator, pilots)
    pairs: Any = {end: rng.choice(REGION.positions, 2000) for end in ("rx", "tx")}
    h = truth.values(**pairs)
    return figures | {
        "error": aligned(fit.predict(**pairs), h),
        "forecast": mb.db(fit.expected_nmse(**EVERYWHERE)),
        "with no step": aligned(steady.predict(**pairs), h),
        "seconds then": clean["seconds"],
        "warned then %": clean["warned %"],
    }


def doppler(cycles: tuple[float, float], paths: int, rng: Rng) -> dict[str, Any]:
    """That many of the five paths turn by a number of cycles in that range during the scan."""
    stops, time_s = rng.permutation(GRID.positions), np.linspace(0, 1, len(GRID))
    shifts = rng.uniform(*cycles, 5) * rng.choice([-1, 1], 5) * (np.arange(5) < paths)
    truth = mb.point_sources(sources(rng, 1e7, 1e7), gains(rng), doppler_hz=shifts)
    samples = mb.measure_samples(truth, rx=stops, time_s=time_s, snr_db=SNR_DB, rng=rng)
    fit, figures = timed(mb.estimate, samples)
    for name, when in (("", 0.5), (" a scan later", 2.0)):
        h = truth.at(time_s=when).values(rx=stops, tx=0 * stops)
        figures["error" + name] = aligned(fit.predict(rx=stops, time_s=when), h)
        figures["forecast" + name] = mb.db(fit.expected_nmse(rx=GRID, tx=STILL, time_s=when))
    return figures


def beam(scan: mb.Samples, rng: Rng) -> dict[str, Any]:
    used, rest = (scan[rows] for rows in np.split(rng.permutation(len(scan)), [200]))
    (fit, figures), (plain, cost) = timed(mb.estimate, used), timed(mb.estimate_lmmse, used)
    error, rival = (level(f.predict(rx=rest.rx) - rest.values, rest.values) for f in (fit, plain))
    ratio = figures["seconds"] / cost["seconds"]
    return {"error": error, "estimate_lmmse": rival, "times its time": ratio} | figures


def _rows(
    seed: int, trials: int, kind: str, faults: Any, order: str = "revisits", times: bool = False
) -> None:
    for fault in faults:
        title = f"{kind}, {fault}, {order}{', times' * times}"
        row(title, partial(trial, kind, fault, order, times), trials, seed)


def main(seed: int) -> None:
    """Paths on one frequency, and two stages."""
    _rows(seed, 16, "Five paths", FAULTS)
    _rows(seed, 16, "Five paths", ("ramp", "walk"), times=True)
    _rows(seed, 16, "Five paths", ("step", "outliers", "block"), "plain")
    _rows(seed, 16, "Five paths", ("outlier",), "50 at random")
    _rows(seed, 16, "Five paths", ("backlash",), "serpentine")
    for estimator in (mb.estimate, mb.estimate_ml):
        for degrees in (5, 20, 60):
            title = f"{estimator.__name__}, a step of {degrees}° between the stages"
            row(title, partial(stepped, estimator, degrees), 16, seed)
    for cycles, paths in (((0, 1), 5), ((3, 12), 1), ((13, 70), 1), ((0, 0), 0)):
        title = f"{paths} of five paths with {cycles[0]} to {cycles[1]} cycles of Doppler"
        row(title, partial(doppler, cycles, paths), 16, seed)
    for order, times in (("revisits", True), ("revisits", False), ("serpentine", False)):
        _rows(seed, 50, "Five paths", ("clean",), order, times)


def rich(seed: int) -> None:
    """CDL-A, bands, and a measured beam."""
    _rows(seed, 8, "Five paths on a band", ("ramp", "walk"), times=True)
    _rows(seed, 8, "Five paths on a band", ("stuck", "cable", "clean"), "plain")
    try:
        row("The horn from 200 points", partial(beam, measured.horn("horn-19")), 8, seed)
    except FileNotFoundError as error:
        print(f"The horn is left out. {error}")
    _rows(seed, 8, "CDL-A", FAULTS)
    _rows(seed, 8, "CDL-A", ("ramp", "walk", "clean"), times=True)
    _rows(seed, 8, "CDL-A", ("outliers",), "plain")
    _rows(seed, 2, "CDL-A on a band", ("ramp", "walk"), times=True)
