"""The compressed-sensing baselines: pick directions from a grid, one at a time."""

from dataclasses import dataclass, field

import numpy as np

from .. import _checks
from .._checks import Array
from ..model.channel import Channel, steering
from ..model.geometry import Grid
from ..model.pilots import Measurements
from .ambiguity import check_pilots, resolve_aliases
from .directions import periodogram
from .gains import fit_gains


@dataclass(frozen=True, eq=False)
class PursuitEstimate:
    """The result of :func:`estimate_omp` or :func:`estimate_somp` (chapter 7).

    ``channel`` lists its directions in the order in which they were picked. ``tx_residuals`` and
    ``rx_residuals`` hold the fraction of the searched samples' energy left after each pick.
    """

    channel: Channel
    tx_residuals: Array = field(repr=False)
    rx_residuals: Array = field(repr=False)


def _pursue(
    samples: Array, probes: Grid | Array, paths: int, cosines: Array
) -> tuple[Array, Array]:
    samples = samples / (np.abs(samples).max() or 1.0)
    points, residual = np.asarray(probes), samples
    picks, left = np.empty((0, 2)), []
    for _ in range(paths):
        score = periodogram(residual, probes, cosines)
        # No wave comes from outside the unit disc; one step of slack keeps its edge in reach.
        score[np.add.outer(cosines**2, cosines**2) > (1 + cosines[1] - cosines[0]) ** 2] = -1
        best = np.unravel_index(np.argmax(score), score.shape)
        picks = np.vstack([picks, cosines[list(best)]])
        A = steering(picks, points)
        residual = samples - A @ np.linalg.lstsq(A, samples, rcond=None)[0]
        left.append(np.linalg.norm(residual) ** 2)
    return picks, np.array(left) / (np.linalg.norm(samples) ** 2 or 1.0)


def _estimate(
    pilots: Measurements, tx_paths: int, rx_paths: int, grid_size: int, antennas: slice
) -> PursuitEstimate:
    Lt, Lr = _checks.count("tx_paths", tx_paths), _checks.count("rx_paths", rx_paths)
    cosines = np.linspace(-1, 1, _checks.count("grid_size", grid_size, 2))
    ambiguous = check_pilots(pilots)
    plan = pilots.plan
    departures, tx_left = _pursue(pilots.samples("tx")[:, antennas], plan.tx_probes, Lt, cosines)
    arrivals, rx_left = _pursue(pilots.samples("rx")[:, antennas], plan.rx_probes, Lr, cosines)
    if not ambiguous:
        step = cosines[1] - cosines[0]
        departures, arrivals = resolve_aliases(pilots, departures, arrivals, step)
    return PursuitEstimate(fit_gains(pilots, departures, arrivals), tx_left, rx_left)


def estimate_omp(
    pilots: Measurements, *, tx_paths: int, rx_paths: int, grid_size: int = 200
) -> PursuitEstimate:
    r"""Estimate the channel by orthogonal matching pursuit (chapter 7).

    In each stage, the samples of the first fixed antenna are searched over ``grid_size`` cosines
    an axis, evenly spaced from -1 to 1. Each pick maximises :math:`|\mathbf{a}^H \mathbf{r}|^2`,
    where the residual :math:`\mathbf{r}` is what the earlier picks cannot fit. Then
    :func:`fit_gains` uses all the samples.
    """
    return _estimate(pilots, tx_paths, rx_paths, grid_size, slice(1))


def estimate_somp(
    pilots: Measurements, *, tx_paths: int, rx_paths: int, grid_size: int = 200
) -> PursuitEstimate:
    r"""Estimate the channel by simultaneous orthogonal matching pursuit (chapter 7).

    As :func:`estimate_omp`, but each pick maximises :math:`\sum_k |\mathbf{a}^H \mathbf{r}_k|^2`
    over all the fixed antennas, which see the same directions.
    """
    return _estimate(pilots, tx_paths, rx_paths, grid_size, slice(None))
