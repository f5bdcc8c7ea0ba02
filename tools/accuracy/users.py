"""place_for_users against trying every placement, on estimated channels, and at a larger size."""

import itertools
import time
import warnings

import numpy as np
from scipy.spatial.distance import pdist

import mabook as mb

REGION, ORIGIN, SNR_DB = mb.Grid(12, 12, spacing=0.4), [[0, 0]], 10


def draw(count: int, rng: np.random.Generator) -> list[mb.Channel]:
    """Users of five paths each."""
    return [mb.random_channel(tx_paths=5, rx_paths=5, eta=np.inf, rng=rng) for _ in range(count)]


def small(side: int, trials: int, seed: int) -> None:
    """The share of the best of all placements, which are scored without the library's search."""
    grid, rng, shares = mb.Grid(side, side, spacing=0.4), np.random.default_rng([seed, side]), []
    choices, points = map(list, itertools.combinations(range(len(grid)), 4)), grid.positions
    allowed = np.array([choice for choice in choices if pdist(points[choice]).min() >= 0.5])
    for _ in range(trials):
        users = draw(3, rng)
        H = np.hstack([user.matrix(grid, ORIGIN) for user in users])[allowed]
        errors = np.linalg.inv(np.eye(3) + 10 ** (SNR_DB / 10) * H.conj().swapaxes(1, 2) @ H)
        best = -np.log2(errors.diagonal(axis1=1, axis2=2).real).sum(axis=1).min()
        shares.append(mb.place_for_users(users, rx=grid, snr_db=SNR_DB, rng=rng).rate / best)
    print(
        f"{side} x {side} positions, {len(allowed)} placements, {trials} trials: the optimum in "
        f"{np.mean(np.array(shares) > 1 - 1e-9):.0%}, mean {np.mean(shares):.2%} of it, "
        f"worst {min(shares):.1%}",
        flush=True,
    )


def estimated(trials: int, seed: int) -> None:
    """True rates at positions chosen from 50 noisy samples of each user, and from the truth."""
    rng, rates, errors = np.random.default_rng(seed), [], []
    for _ in range(trials):
        users, probes = draw(3, rng), mb.scatter(REGION, 50, rng=rng)
        with warnings.catch_warnings(action="ignore", category=mb.EstimationWarning):
            scans = [mb.measure_samples(user, rx=probes, snr_db=18, rng=rng) for user in users]
            fits = [mb.estimate_paths(scan) for scan in scans]
        for fit, user in zip(fits, users, strict=True):
            errors.append(mb.nmse(fit.channel, user, rx=REGION, tx=ORIGIN))
        found = [mb.place_for_users(c, rx=REGION, snr_db=SNR_DB, rng=rng).rx for c in (fits, users)]
        found.append(mb.Grid(2, 2, spacing=0.5).positions)
        rates.append([mb.sum_rate(users, rx=rx, snr_db=SNR_DB) for rx in found])
    believed, known, fixed = np.mean(rates, axis=0)
    print(
        f"12 x 12 positions, {trials} trials: estimates at {mb.db(np.median(errors)):.1f} dB give "
        f"{believed:.2f} bit/s/Hz, {believed / known:.2%} of the {known:.2f} from the truth; a "
        f"half-wavelength square gives {fixed:.2f}",
        flush=True,
    )


def main(seed: int) -> None:
    small(4, 100, seed)
    small(6, 100, seed)
    estimated(40, seed)
    users, began = draw(6, np.random.default_rng(seed)), time.process_time()
    mb.place_for_users(users, rx=mb.Grid(40, 40, spacing=0.4), snr_db=SNR_DB, antennas=8, rng=seed)
    print(f"8 antennas, 6 users, 40 x 40 positions: {time.process_time() - began:.1f} s")
