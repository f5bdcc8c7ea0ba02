"""estimate_wideband over both whole regions and all subcarriers, beside its bound."""

import time
import warnings
from typing import Any

import joblib
import numpy as np

import mabook as mb

from .stages import EVERYWHERE, REGION

WIDTH_HZ = 50e6


def draw(kind: str, number: int, rng: np.random.Generator) -> mb.WidebandChannel:
    if kind == "streets":
        return mb.wideband_street(mb.STREETS[number % len(mb.STREETS)])
    flat, delays = mb.random_channel(eta=np.inf, rng=rng), rng.uniform(0, 500e-9, 3)
    return mb.WidebandChannel(flat.departures, flat.arrivals, delays, flat.gains.diagonal(), 28e9)


def trial(
    kind: str, number: int, seed: int, moves: int = 4, cable_s: float = 0, uneven: bool = False
) -> list[float]:
    """The NMSE, its forecast and the bound in dB, and the seconds that the estimate took."""
    rng = np.random.default_rng([seed, number])
    c = draw(kind, number, rng)
    truth = mb.WidebandChannel(
        c.departures, c.arrivals, c.delays_s + cable_s, c.gains, c.carrier_hz
    )
    shares = rng.random(64) if uneven else np.arange(64) / 64
    band = c.carrier_hz + WIDTH_HZ * (shares - 0.5)
    where: Any = mb.random_moves(moves, tx=REGION, rx=REGION, frequency_hz=band, rng=rng)
    samples = mb.measure_samples(truth, **where, snr_db=10, rng=rng)
    with warnings.catch_warnings(action="ignore", category=mb.EstimationWarning):
        began, fit = time.perf_counter(), mb.estimate_wideband(samples)
        seconds, few = time.perf_counter() - began, kind == "three paths"
        bound = mb.crb(truth, samples, snr_db=10, **EVERYWHERE) if few else np.nan
        error = mb.nmse(fit.channel, truth, **EVERYWHERE, frequency_hz=band)
        return [*mb.db([error, fit.expected_nmse(**EVERYWHERE), bound]), seconds]


CASES: list[tuple[str, str, int, dict[str, Any]]] = [
    (
        "streets, uneven subcarriers and a cable of 40 µs",
        "streets",
        16,
        {"cable_s": 40e-6, "uneven": True},
    ),
    ("streets, 2 moves", "streets", 16, {"moves": 2}),
    ("three paths, 4 moves", "three paths", 100, {}),
]


def main(seed: int) -> None:
    for title, kind, trials, options in CASES:
        jobs = (joblib.delayed(trial)(kind, k, seed, **options) for k in range(trials))
        error, forecast, bound, seconds = np.array(joblib.Parallel(n_jobs=-1)(jobs)).T
        beside = "" if np.isnan(bound).all() else f" (bound {np.median(bound):.1f})"
        print(
            f"{title}, {trials} trials: median {np.median(error):.1f}{beside}, worst "
            f"{error.max():.1f}, forecast within 6 dB {np.mean(abs(forecast - error) < 6):.0%}, "
            f"falsely confident {np.sum((error > -5) & (forecast < -10))}, "
            f"{np.median(seconds):.1f} s",
            flush=True,
        )
