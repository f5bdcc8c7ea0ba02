"""The front door: try a few paths and LMMSE, and keep whichever predicts better."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from .. import _checks
from .._checks import Array
from ..pilots import Measurements, PilotPlan
from ..samples import Samples
from .dictionary import TooWide
from .forecast import Estimate
from .likelihood import estimate_ml
from .lmmse import estimate_lmmse
from .paths import estimate_paths
from .rows import Scan, as_samples

QUICK = 1000  # samples, up to which LMMSE takes seconds and is always tried
CONVINCING = 0.1  # missed power, as a share of the noise, below which paths need no competitor
TRUSTED = 0.1  # if they also forecast an NMSE below this
FEWEST_PROBES = 8  # in a stage, for it to be searched by itself


@dataclass(frozen=True, eq=False, repr=False)
class ChosenEstimate(Estimate):
    """The result of :func:`estimate` (chapter 16).

    ``method`` is ``"paths"`` or ``"lmmse"``, and ``channel`` and ``noise_variance`` are that
    candidate's. ``candidates`` holds the whole result of each one that was run. ``scores`` holds
    the figure by which they were ranked: the NMSE on held-out samples, noise included, plus the
    NMSE forecast for all pairs of the positions visited. It is NaN for a candidate not run.
    """

    method: str
    scores: dict[str, float]
    candidates: dict[str, Estimate]

    def __repr__(self) -> str:
        scores = (
            f"{name} was not run" if math.isnan(s) else f"{name} scored {10 * np.log10(s):z.0f} dB"
            for name, s in self.scores.items()
        )
        return f"ChosenEstimate(method={self.method!r}: {', '.join(scores)})"


def _stage(probe: Array, fixed: Array, values: Array) -> tuple[Array, Array, Array] | None:
    """Distinct probes, fixed antennas and the matrix of samples, if each pair occurs."""
    (probes, i), (antennas, j) = (np.unique(p, axis=0, return_inverse=True) for p in (probe, fixed))
    if len(probes) < FEWEST_PROBES or len(probes) * len(antennas) > len(values):
        return None
    sums, counts = np.zeros((2, len(probes), len(antennas)), complex)
    np.add.at(sums, (i.ravel(), j.ravel()), values)
    np.add.at(counts, (i.ravel(), j.ravel()), 1)
    return (probes, antennas, sums / counts) if counts.all() else None


def two_stages(samples: Samples, scan: Scan) -> Measurements | None:
    """The samples as the paper's two stages, if that is what they are."""
    if not scan.is_cross or scan.reach != 1:
        return None
    at_tx, at_rx = (Scan.parked(end) for end in (samples.tx, samples.rx))
    # A pair of two fixed antennas belongs to a stage if the moving end passed there too.
    stages = []
    for probe, fixed, rows, corner in (
        (samples.tx, samples.rx, at_rx, at_tx),
        (samples.rx, samples.tx, at_tx, at_rx),
    ):
        _, place, visits = np.unique(probe[rows], axis=0, return_inverse=True, return_counts=True)
        whole = visits[place.ravel()] >= len(np.unique(fixed[rows], axis=0))
        keep = np.flatnonzero(rows)[whole | ~corner[rows]]
        stages.append(_stage(probe[keep], fixed[keep], samples.values[keep]))
    first, second = stages
    if not (first and second and np.all(at_tx | at_rx)):
        return None
    return Measurements(PilotPlan(first[0], second[0], second[1], first[1]), first[2].T, second[2])


def _validation(fit: Estimate, held: Samples, count: int) -> float:
    """The mean square error of a few paths on these samples, had each been left out of the fit.

    This is generalised cross-validation: a fit that has absorbed the share h of the noise leaves
    residuals 1 - h times those that it would have left without the sample.
    """
    residual = held.values - fit.channel.values(held.rx, held.tx)
    unknowns = np.count_nonzero(fit.channel.gains) + sum(fit.channel.gains.shape)
    return float(np.mean(np.abs(residual) ** 2) / max(1 - unknowns / count, 1 / count) ** 2)


def estimate(samples: Samples | Measurements) -> ChosenEstimate:
    """Estimate the channel from any samples, by whichever method suits them (chapter 16).

    The candidates are a few paths and :func:`estimate_lmmse`. The paths come from
    :func:`estimate_ml` if the samples form the paper's two stages, and from :func:`estimate_paths`
    if not. Both are scored on the same held-out samples. Those cannot show an error away from
    the samples, so each candidate's forecast is added to its score. Only the winner's warnings
    are issued.

    LMMSE is not run if the scan is too wide for it, or if there are over 1,000 samples and a few
    paths leave nothing but noise, which no method can predict.

    >>> from mabook import Grid, measure_samples, random_channel
    >>> scan = measure_samples(random_channel(rng=0), rx=Grid(9, 8, 0.4), snr_db=20, rng=1)
    >>> estimate(scan).method
    'paths'
    """
    scan, listed = Scan.of(samples), as_samples(samples)
    stages = samples if isinstance(samples, Measurements) else two_stages(listed, scan)
    if stages and min(len(stages.plan.tx_probes), len(stages.plan.rx_probes)) < FEWEST_PROBES:
        stages = None
    visited = {"rx": np.unique(listed.rx, axis=0), "tx": np.unique(listed.tx, axis=0)}
    fits: dict[str, Estimate] = {}
    with _checks.collected() as doubts_of_paths:
        few = fits["paths"] = estimate_ml(stages) if stages else estimate_paths(listed)
    forecasts, n = {"paths": few.expected_nmse(**visited)}, len(scan.y)
    only_noise = few._forecast.missed * scan.scale**2 <= CONVINCING * few.noise_variance
    held, scores = listed, {"paths": math.nan, "lmmse": math.nan}
    with _checks.collected() as doubts_of_lmmse, contextlib.suppress(TooWide):
        if n <= QUICK or not (only_noise and forecasts["paths"] < TRUSTED):
            rich = fits["lmmse"] = estimate_lmmse(listed)
            held = rich.held_out or listed
            scores["lmmse"] = float(rich.validation.min()) + rich.expected_nmse(**visited)
    power = float(np.mean(np.abs(held.values) ** 2)) or 1.0
    scores["paths"] = (
        max(_validation(few, held, n) / power, forecasts["paths"]) + forecasts["paths"]
    )

    method = "lmmse" if scores["lmmse"] < scores["paths"] else "paths"
    for doubt in doubts_of_lmmse if method == "lmmse" else doubts_of_paths:
        _checks.warn(doubt)
    best = fits[method]
    return ChosenEstimate(best.channel, best.noise_variance, best._forecast, method, scores, fits)
