"""The estimators for samples taken anywhere, on simulated and on measured channels."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import joblib
import numpy as np

import mabook as mb

from .. import measured
from .stages import REGION, canyon, patch

Rng = np.random.Generator
Judge = Callable[[Any], tuple[float, float]]  # a fit's NMSE, and its forecast
Problem = tuple[mb.Samples | mb.Measurements, Judge]
STILL = np.zeros((1, 2))


def channel(kind: str, number: int, rng: Rng) -> mb.Channel:
    """Channel `number` of a kind: a CDL model's letter, or one of four names."""
    if kind == "ray-traced":
        return mb.street(mb.STREETS[number % len(mb.STREETS)])
    if kind == "diffuse":
        directions = rng.uniform(-1, 1, (1000, 2))
        arrivals = directions[np.hypot(*directions.T) < 1]
        phases = np.exp(2j * np.pi * rng.random((len(arrivals), 1)))
        return mb.Channel(STILL, arrivals, phases / np.sqrt(len(arrivals)))
    draw: dict[str, Any] = {"mirror": canyon, "paper": mb.random_channel}
    return draw.get(kind, partial(mb.cdl_channel, kind))(rng=rng)


def against(truth: mb.Channel, **where: Any) -> Judge:
    return lambda fit: (mb.nmse(fit.channel, truth, **where), fit.expected_nmse(**where))


def moves(kind: str, region: mb.Grid, pilots: int, number: int, rng: Rng) -> Problem:
    truth, pairs = (
        channel(kind, number, rng),
        mb.random_moves(pilots // 4, tx=region, rx=region, rng=rng),
    )
    samples = mb.measure_samples(truth, tx=pairs["tx"], rx=pairs["rx"], snr_db=20, rng=rng)
    return samples, against(truth, rx=region, tx=region)


def one_end(kind: str, region: mb.Grid, count: int, number: int, rng: Rng) -> Problem:
    truth, points = channel(kind, number, rng), mb.scatter(region, count, rng=rng)
    samples = mb.measure_samples(truth, rx=points, snr_db=20, rng=rng)
    return samples, against(truth, rx=region, tx=STILL)


def two_stages(kind: str, spacing: float, number: int, rng: Rng) -> Problem:
    truth = channel(kind, number, rng)
    pilots = mb.measure(truth, patch(spacing), snr_db=20, rng=rng)
    return pilots, against(truth, rx=REGION, tx=REGION)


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
    for kind, trials in (("ray-traced", 32), ("mirror", 8), ("paper", 8)):
        for pilots in (40, 100):
            draw = partial(moves, kind, REGION, pilots)
            report(f"{kind}, {pilots} pilots", draw, trials // (1 + (pilots > 40)), seed)
    for kind in (*"ABC", "diffuse"):
        report(f"{kind}, one end", partial(one_end, kind, REGION, 256), 16, seed, rivals=True)
    for kind in "ABC":
        report(f"{kind}, 10 x 10", partial(moves, kind, mb.Grid(10, 10, 0.4), 200), 16, seed)
    for kind, spacing in (("paper", 0.2), ("ray-traced", 0.4)):
        report(f"{kind}, two stages", partial(two_stages, kind, spacing), 16, seed)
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
    report("A, 100 x 100", partial(one_end, "A", mb.Grid(100, 100, 0.2), 10_000), 2, seed)
