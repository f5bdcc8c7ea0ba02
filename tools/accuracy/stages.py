"""The estimators for the paper's two stages."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import joblib
import numpy as np

import mabook as mb

REGION = mb.Grid(40, 40, spacing=0.2)
EVERYWHERE: dict[str, Any] = {"rx": REGION, "tx": REGION}
Trial = tuple[mb.Channel, mb.PilotPlan, float, int]  # the truth, the plan, the SNR, the noise seed


def patch(spacing: float = 0.2) -> mb.PilotPlan:
    probes = mb.Grid(20, 20, spacing)
    return mb.PilotPlan(probes, probes, REGION.corners, REGION.corners)


def scattered(count: int, rng: np.random.Generator) -> mb.PilotPlan:
    tx, rx = (mb.scatter(REGION, count, rng=rng) for _ in range(2))
    return mb.PilotPlan(tx, rx, REGION.corners, REGION.corners)


def canyon(rng: np.random.Generator) -> mb.Channel:
    """A random street from mirror images in two walls and the ground, unlike any bundled one."""
    width, length, height = rng.uniform([12, 25, 5], [30, 120, 20])
    tx_y, rx_y = rng.uniform(0.1, 0.9, 2) * width
    turns = rng.uniform(-0.6, 0.6, 2)  # of each region about the vertical
    images = [(w, g) for w in range(-3, 4) for g in (0, 1) if abs(w) + g <= 3]
    walls, ground = np.transpose([image for image in images if rng.random() > 0.2])
    across = walls * width + np.where(walls % 2, width - rx_y, rx_y) - tx_y
    rays = np.array([np.full(len(walls), length), across, 1.5 - 3 * ground - height])
    distance = np.linalg.norm(rays, axis=0)
    x, y, z = rays / distance
    departures = [y * np.cos(turns[0]) + x * np.sin(turns[0]), z]
    arrivals = [(-1.0) ** walls * y * np.cos(turns[1]) + x * np.sin(turns[1]), (-1.0) ** ground * z]
    loss = rng.uniform(0.4, 0.8, len(x)) ** abs(walls) * rng.uniform(0.1, 0.6, len(x)) ** ground
    gains = loss / distance * np.exp(2j * np.pi * rng.random(len(x)))
    gains /= np.linalg.norm(gains)
    return mb.Channel(np.transpose(departures), np.transpose(arrivals), np.diag(gains))


def _ml_trial(truth: mb.Channel, plan: mb.PilotPlan, snr_db: float, seed: int) -> list[float]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = mb.estimate_ml(mb.measure(truth, plan, snr_db=snr_db, rng=seed))
        warned = bool(caught)
        bound = mb.crb(truth, plan, snr_db=snr_db, **EVERYWHERE)
    error, counted = mb.nmse(fit.channel, truth, **EVERYWHERE), fit.channel.gains.shape
    return [error, bound, fit.expected_nmse(**EVERYWHERE), counted == truth.gains.shape, warned]


def report(title: str, trials: Iterable[Trial]) -> None:
    """One line on estimate_ml, in dB."""
    rows = joblib.Parallel(n_jobs=-1)(joblib.delayed(_ml_trial)(*trial) for trial in trials)
    error, bound, expected, counted, warned = np.transpose(rows)
    bad, sure = mb.db(error) > -5, mb.db(expected) < -10
    print(
        f"{title}, {len(rows)} trials: median {mb.db(np.median(error)):.1f} "
        f"(CRB {mb.db(np.median(bound)):.1f}), mean {mb.db(error.mean()):.1f} "
        f"(CRB {mb.db(bound.mean()):.1f}), worst {mb.db(error.max()):.1f}, "
        f"above -5 dB {bad.mean():.1%}, counts right {counted.mean():.1%}, "
        f"expected_nmse within 6 dB {np.mean(abs(mb.db(expected / error)) < 6):.1%}, "
        f"above -5 dB while it claims below -10 dB: {np.sum(bad & sure)}, "
        f"of those with no warning: {np.sum(bad & sure & (warned == 0))}; "
        f"warned {warned.mean():.0%}",
        flush=True,
    )


def main(seed: int) -> None:
    rng = np.random.default_rng(seed)
    told: dict[str, Callable[..., object]] = {
        "OMP": partial(mb.estimate_omp, tx_paths=3, rx_paths=3),
        "SOMP": partial(mb.estimate_somp, tx_paths=3, rx_paths=3),
        "Algorithm 1": partial(mb.estimate_cp, tx_paths=3, rx_paths=3),
    }
    cases = {snr_db: mb.Case(patch(), snr_db) for snr_db in (20, 30)}
    results = mb.sweep(told, cases, rx=REGION, tx=REGION, trials=300, progress=False, rng=rng)
    for snr_db, result in results.items():
        print(f"The paper's setting at {snr_db} dB\n{result}", flush=True)

    def trial(truth: mb.Channel, plan: mb.PilotPlan, snr_db: float) -> Trial:
        return truth, plan, snr_db, int(rng.integers(2**32))

    drawn = [mb.random_channel(rng=rng) for _ in range(300)]
    for snr_db in (0, 10, 15, 20, 30):
        report(f"ML at {snr_db} dB", [trial(truth, patch(), snr_db) for truth in drawn])
    for count in (32, 20):
        trials = [trial(truth, scattered(count, rng), 15) for truth in drawn]
        report(f"ML at 15 dB, {2 * count} scattered pilots", trials)
    scenes = {"ray-traced": map(mb.street, mb.STREETS), "mirror": [canyon(rng) for _ in range(32)]}
    for name, streets in ((name, list(streets)) for name, streets in scenes.items()):
        for spacing in (0.4, 0.2):
            trials = [trial(truth, patch(spacing), 20) for truth in streets]
            report(f"ML at 20 dB, {name} streets, spacing {spacing}", trials)
    for snr_db in (15, 30):
        trials = [trial(truth, scattered(10, rng), snr_db) for truth in drawn]
        report(f"ML at {snr_db} dB, 20 scattered pilots", trials)
