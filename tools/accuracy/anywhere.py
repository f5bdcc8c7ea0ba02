"""The estimators for samples taken anywhere, on simulated and on measured channels."""

import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import joblib
import numpy as np

import mabook as mb

from .. import measured
from ._table import scored
from .stages import canyon

Rng = np.random.Generator
Judge = Callable[[Any], tuple[float, float]]  # a fit's NMSE, and its forecast
Problem = tuple[mb.Samples | mb.Measurements, Judge]


def against(truth: mb.Channel, **where: Any) -> Judge:
    return lambda fit: (mb.nmse(fit.channel, truth, **where), fit.expected_nmse(**where))


def moves(kind: str, region: mb.Grid, pilots: int, number: int, rng: Rng) -> Problem:
    truth, pairs = (
        mb.cdl_channel(kind, rng=rng),
        mb.random_moves(pilots // 4, tx=region, rx=region, rng=rng),
    )
    samples = mb.measure_samples(truth, tx=pairs["tx"], rx=pairs["rx"], snr_db=20, rng=rng)
    return samples, against(truth, rx=region, tx=region)


def part_of(scan: mb.Samples, count: int, mirror: bool, number: int, rng: Rng) -> Problem:
    """Some rows of a measured scan, judged on the rest. Reciprocity mirrors them only then."""
    rows = rng.permutation(len(scan))
    used, rest = scan[rows[:count]], scan[rows[count:]]
    if mirror:
        tx, rx = np.vstack([used.tx, used.rx]), np.vstack([used.rx, used.tx])
        used = mb.Samples(np.tile(used.values, 2), tx=tx, rx=rx)

    def judge(fit: Any) -> tuple[float, float]:
        error = np.linalg.norm(fit.channel.values(rest.rx, rest.tx) - rest.values)
        rx, tx = np.unique(rest.rx, axis=0), np.unique(rest.tx, axis=0)
        return float(error / np.linalg.norm(rest.values)) ** 2, fit.expected_nmse(rx=rx, tx=tx)

    return used, judge


def _trial(
    draw: Callable[[int, Rng], Problem], number: int, seed: int, rivals: bool
) -> dict[str, tuple[float, float]]:
    samples, judge = draw(number, np.random.default_rng([seed, number]))
    with warnings.catch_warnings(action="ignore", category=mb.EstimationWarning):
        began, fit = time.process_time(), mb.estimate(samples)
        seconds, fits = time.process_time() - began, dict[str, mb.Estimate](estimate=fit)
        if rivals:
            fits |= fit.candidates | {"flat": mb.estimate_lmmse(samples, spectrum="flat")}
    return {name: judge(each) for name, each in fits.items()} | {"seconds": (seconds, seconds)}


def report(title: str, draw: Any, trials: int, seed: int, rivals: bool = False) -> None:
    """For each method: the median and mean NMSE, and the median of forecast over error, in dB."""
    jobs = (joblib.delayed(_trial)(draw, number, seed, rivals) for number in range(trials))
    rows = joblib.Parallel(n_jobs=-1)(jobs)
    seconds, parts, false = np.median([row.pop("seconds") for row in rows]), [], 0
    for name in (name for name in rows[0] if all(name in row for row in rows)):
        error, forecast = np.transpose([row[name] for row in rows])
        figures = mb.db([np.median(error), error.mean(), np.median(forecast / error)])
        parts.append("{} {:.1f}, mean {:.1f}, forecast {:+.1f}".format(name, *figures))
        false += int(np.sum((mb.db(error) > -5) & (mb.db(forecast) < -10)))
    print(
        f"{title}, {trials} trials of {seconds:.1f} s: {'; '.join(parts)}; "
        f"above -5 dB while claiming below -10 dB: {false}",
        flush=True,
    )


def main(seed: int) -> None:
    streets, cdl = mb.SCENARIOS["streets"], mb.SCENARIOS["cdl"]
    for scenario in (
        replace(streets, name="mirror images", channels=canyon),
        replace(streets, name="the paper's channels", channels=mb.random_channel),
        *(replace(cdl, name=f"CDL-{k}", channels=partial(mb.cdl_channel, k)) for k in "BC"),
    ):
        scored(scenario, 16, seed)
    for kind in "ABC":
        report(f"{kind}, 10 x 10", partial(moves, kind, mb.Grid(10, 10, 0.4), 200), 16, seed)
    try:
        scans = {name: measured.horn(name) for name in ("horn-19", "horn-09")}
        matrix = measured.ultrasound()
    except FileNotFoundError as error:
        return print(f"The measured cases are left out. {error}")
    for name, scan in scans.items():
        report(name, partial(part_of, scan, len(scan) // 5, False), 16, seed, rivals=True)
    report("ultrasound", partial(part_of, matrix, 250, True), 16, seed, rivals=True)


def large(seed: int) -> None:
    """The cases that take about a minute each."""
    for kind in "ABCDE":
        report(f"{kind}, 20 x 20", partial(moves, kind, mb.Grid(20, 20, 0.4), 800), 2, seed)
    region = mb.Grid(100, 100, 0.2)

    def everywhere(truth: Any, pilots: int, snr_db: float, rng: Rng) -> mb.Samples:
        return mb.measure_samples(truth, rx=region, snr_db=snr_db, rng=rng)

    scored(replace(mb.SCENARIOS["cdl"], measure=everywhere, rx=region, pilots=len(region)), 2, seed)
