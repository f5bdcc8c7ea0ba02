"""estimate on spherical waves and on scans with a third dimension."""

from functools import partial
from typing import Any

import numpy as np

import mabook as mb

from ._table import STILL, Rng, level, row, timed
from .stages import REGION

SIDE = 7.6


def sources(rng: Rng, near: float, far: float, behind: bool = False, count: int = 5) -> np.ndarray:
    """Points at such ranges, within 65° of the z axis."""
    w, azimuth = rng.uniform(np.cos(np.radians(65)), 1, count), rng.uniform(0, 2 * np.pi, count)
    across, sides = np.sqrt(1 - w**2), rng.choice([1, -1 if behind else 1], count)
    unit = np.column_stack([across * np.cos(azimuth), across * np.sin(azimuth), w * sides])
    return rng.uniform(near, far, (count, 1)) * unit


def gains(rng: Rng, count: int = 5) -> np.ndarray:
    """Complex normal gains whose powers sum to 1."""
    drawn = rng.normal(size=(count, 2)) @ [1, 1j]
    return drawn / np.linalg.norm(drawn)


def judged(truth: Any, samples: mb.Samples, snr_db: float, **where: Any) -> tuple[Any, dict]:
    """The errors of predict and of the plane waves in .channel, the forecast and the bound."""
    fit, figures = timed(mb.estimate, samples)
    rng = np.random.default_rng(0)
    rows = {name: rng.choice(np.asarray(values), 4000) for name, values in where.items()}
    h = truth.values(**rows)
    plane = fit.channel.values(**rows)
    return fit, {
        "error": level(fit.predict(**rows) - h, h),
        "as plane waves": level(plane - h, h),
        "forecast": mb.db(fit.expected_nmse(**where)),
        "bound": mb.db(mb.crb(truth, samples, snr_db=snr_db, **where)),
    } | figures


def one_end(near: float, far: float, depth: float, rng: Rng) -> dict[str, Any]:
    points = sources(rng, near, far, behind=depth > 0)
    box = np.array([SIDE, SIDE, depth])[: 2 + (depth > 0)]
    probes, others = (box * (rng.random((n, len(box))) - 0.5) for n in (80, 2000))
    truth = mb.point_sources(points, gains(rng))
    samples = mb.measure_samples(truth, rx=probes, snr_db=20, rng=rng)
    fit, figures = judged(truth, samples, 20, rx=others, tx=STILL)
    if fit.paths is not None and depth:
        strongest = points[np.argmax(np.abs(truth.gains))]
        found = np.column_stack([fit.paths["rx_u"], fit.paths["rx_v"]])
        k = np.argmin(np.linalg.norm(found - strongest[:2] / np.linalg.norm(strongest), axis=1))
        figures["right side %"] = 100 * ((fit.paths["rx_polar_deg"][k] > 90) == (strongest[2] < 0))
    return figures


def both_ends(near: float, far: float, rng: Rng) -> dict[str, Any]:
    region = mb.Grid(20, 20, 0.4).positions - SIDE / 2
    truth = mb.point_sources(
        sources(rng, near, far), gains(rng), tx_sources=sources(rng, near, far)
    )
    pairs: Any = mb.random_moves(25, tx=region, rx=region, rng=rng)
    samples = mb.measure_samples(truth, **pairs, snr_db=20, rng=rng)
    return judged(truth, samples, 20, rx=region, tx=region)[1]


def sun(share: float, rng: Rng) -> tuple[Any, mb.Samples, dict[str, Any]]:
    """The setting of Sun et al.: the channel, its samples, and where it is wanted."""
    region, band = mb.Grid(32, 32, 0.5).positions - 7.75, 10e9 + 200e3 * (np.arange(64) - 31.5)
    points = sources(rng, 2 / 0.03, 12.3 / 0.03, count=6)
    truth = mb.point_sources(points, gains(rng, 6), carrier_hz=10e9)
    stops = rng.permutation(region)[: round(share * len(region))]
    tones = np.sort(rng.permutation(band)[:32])
    rows: Any = {"rx": stops.repeat(32, axis=0), "frequency_hz": np.tile(tones, len(stops))}
    samples = mb.measure_samples(truth, **rows, snr_db=10, rng=rng)
    return truth, samples, {"rx": region, "tx": STILL, "frequency_hz": band}


def on_a_band(share: float, rng: Rng) -> dict[str, Any]:
    truth, samples, where = sun(share, rng)
    return judged(truth, samples, 10, **where)[1]


def plane(rng: Rng) -> dict[str, Any]:
    truth = mb.point_sources(sources(rng, 1e7, 1e7), gains(rng))
    samples = mb.measure_samples(truth, rx=mb.scatter(REGION, 80, rng=rng), snr_db=20, rng=rng)
    fit, figures = judged(truth, samples, 20, rx=REGION, tx=STILL)
    told = mb.db(mb.nmse(mb.estimate_paths(samples).channel, truth, rx=REGION, tx=STILL))
    curved = 0 if fit.paths is None else 100 * np.isfinite(fit.paths["rx_range"]).mean()
    return figures | {"told that they are plane": told, "given a range %": curved}


def rich_box(rng: Rng) -> dict[str, Any]:
    """200 waves from clusters all over the sphere, 400 samples in a box 3 wavelengths wide."""
    waves = rng.normal(size=(8, 1, 3)) + 0.25 * rng.normal(size=(8, 25, 3))
    truth = mb.point_sources(1e7 * waves.reshape(-1, 3), gains(rng, 200))
    probes, others = 3 * rng.random((400, 3)), 3 * rng.random((2000, 3))
    fit, figures = timed(
        mb.estimate_lmmse, mb.measure_samples(truth, rx=probes, snr_db=20, rng=rng)
    )
    error = mb.nmse(fit.channel, truth, rx=others, tx=STILL)
    forecast = fit.expected_nmse(rx=others, tx=STILL)
    return {"error": mb.db(error), "forecast": mb.db(forecast)} | figures


def main(seed: int) -> None:
    for near, far in ((8, 30), (30, 100)):
        for name, depth in (("a square", 0), ("a box", 2.5)):
            if depth or near > 8:  # that one is the benchmark's "near-field"
                row(f"{near} to {far} away, {name}", partial(one_end, near, far, depth), 32, seed)
        row(f"{near} to {far} away, both ends", partial(both_ends, near, far), 8, seed)
    for share in (0.75, 0.1):
        row(f"Sun et al., {share:.0%} of the positions", partial(on_a_band, share), 8, seed)
    row("Plane waves", plane, 48, seed)
    row("A rich field in a box", rich_box, 8, seed)
