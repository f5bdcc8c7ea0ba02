"""Whether a result's error bars are right, and whether its next probes help."""

from functools import partial
from typing import Any

import numpy as np

import mabook as mb

from .. import measured
from ._table import STILL, Rng, row
from .near import gains
from .stages import REGION


def channel(kind: str, number: int, rng: Rng) -> mb.Channel:
    """Channel `number` of a kind: "ray-traced", "paper", or a CDL model's letter."""
    if kind == "ray-traced":
        return mb.street(mb.STREETS[number % len(mb.STREETS)])
    return mb.random_channel(rng=rng) if kind == "paper" else mb.cdl_channel(kind, rng=rng)


def _calibration(samples: mb.Samples, rest: mb.Samples) -> dict[str, Any]:
    fit, where = mb.estimate(samples), {"rx": rest.rx, "tx": rest.tx}
    squares, std = np.abs(fit.predict(**where) - rest.values) ** 2, fit.std(**where)
    least, _, most = (third.mean() for third in np.array_split(squares[np.argsort(std)], 3))
    return {
        "std over error": float(mb.db(np.mean(std**2) / squares.mean())),
        "top third over bottom": float(mb.db(most / least)),
        "ranked rightly %": 100 * (most > least),
    }


def simulated(kind: str, count: int, rng: Rng) -> dict[str, Any]:
    truth, both = channel(kind, int(rng.integers(16)), rng), kind in ("paper", "ray-traced")
    used, rest = (
        mb.random_moves(n // 16, tx=REGION, rx=REGION, rng=rng)
        if both
        else {"rx": mb.scatter(REGION, n, rng=rng)}
        for n in (count, 1600)
    )
    measure: Any = partial(mb.measure_samples, truth, rng=rng)
    return _calibration(measure(**used, snr_db=20), measure(**rest, snr_db=np.inf))


def horn(scan: mb.Samples, rng: Rng) -> dict[str, Any]:
    used = rng.permutation(len(scan)) < len(scan) // 5
    return _calibration(scan[used], scan[~used])


def coverage(rng: Rng) -> dict[str, Any]:
    """Three paths a third of a turn apart in azimuth, 12 to 30 wavelengths away."""
    azimuth = rng.uniform(0, 120) + np.array([-180, -60, 60])
    polar, ranges, powers = rng.uniform(20, 60, 3), rng.uniform(12, 30, 3), np.array([-2, -5, -8])
    (a, p), probes = np.radians([azimuth, polar]), mb.scatter(REGION, 120, rng=rng)
    unit = np.column_stack([np.sin(p) * np.cos(a), np.sin(p) * np.sin(a), np.cos(p)])
    truth = mb.point_sources(
        ranges[:, None] * unit, 10 ** (powers / 20) * np.exp(1j * np.angle(gains(rng, 3)))
    )
    scan = mb.measure_samples(truth, rx=probes - probes.mean(axis=0), snr_db=20, rng=rng)
    paths: Any = mb.estimate(scan).paths
    right = {
        "power_db": powers,
        "rx_azimuth_deg": azimuth,
        "rx_polar_deg": polar,
        "rx_range": ranges,
    }
    return {
        f"{name} %": 100 * np.mean(np.abs(paths[name][:3] - value) < 2 * paths[f"{name}_std"][:3])
        for name, value in right.items()
    }


def probing(kind: str, rng: Rng) -> dict[str, Any]:
    truth, points = channel(kind, 0, rng), rng.permutation(REGION.positions)
    scan = mb.measure_samples(truth, rx=points, snr_db=20, rng=rng)
    chosen = 100 + mb.next_probes(mb.estimate(scan[:100]), 60, rx=points[100:])
    random, guided = (
        float(mb.db(mb.nmse(mb.estimate(scan[rows]).channel, truth, rx=REGION, tx=STILL)))
        for rows in (np.arange(160), np.append(np.arange(100), chosen))
    )
    return {"random": random, "next_probes": guided, "gain": random - guided}


def main(seed: int) -> None:
    for kind, count in (("paper", 160), ("ray-traced", 160), ("A", 256), ("B", 256), ("C", 256)):
        row(f"std, {kind}", partial(simulated, kind, count), 16, seed)
    row("The truth within two standard errors", coverage, 100, seed)
    for kind in ("A", "paper"):
        row(f"60 more probes, {kind}", partial(probing, kind), 16, seed)
    try:
        row("std, the horn", partial(horn, measured.horn("horn-19")), 8, seed)
    except FileNotFoundError as error:
        print(f"The horn is left out. {error}")
