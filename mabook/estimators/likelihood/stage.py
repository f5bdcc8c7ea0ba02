"""Step 1: the directions that each stage shows by itself, and how many there are."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import Array
from ..._compress import slope_products, steering_on
from ...geometry import Grid, Positions, _planar
from ..descent import QUIETEST, descend, mean_power
from ..dictionary import FALSE_ALARM, Dictionary, peaks, threshold

MOST_PATHS = 20
FEW_PROBES = 100  # below this a side lobe may be the highest peak, and a path may hide others
TRIES = 3  # peaks to try, and paths to look ahead, when the probes are few
TRIAL_STEPS = 4  # of Levenberg-Marquardt, which are enough to rank starts
CELLS_PER_BEAM = 4  # of the search for a new direction
MOST_CELLS = 1024  # along each axis


class StageFit:
    """Y ≈ A(directions) D^T, with D by least squares. Y has a mean power of 1.

    The prior D ~ CN(0, 1) is a ridge of `noise`. It keeps two paths from merging into a pair with
    huge, cancelling gains, which fits the patch and explodes outside it.
    """

    def __init__(self, Y: Array, probes: Grid | Array, directions: Array, noise: float) -> None:
        self.Y, self.probes, self.directions = Y, probes, directions
        self.A = steering_on(directions, probes)
        AH = self.A.conj().T
        ridge = noise + 1e-14 * len(Y)
        self.inverse = np.linalg.inv(AH @ self.A + ridge * np.eye(len(directions)))
        self.D = self.inverse @ (AH @ Y)
        self.residual = Y - self.A @ self.D
        self.noise = np.vdot(self.residual, self.residual).real / Y.size + QUIETEST
        freedom = Y.size - self.D.size - len(directions)
        self.cost = max(freedom, 1) * np.log(self.noise) + np.vdot(self.D, self.D).real

    def normal_equations(self) -> tuple[Array, Array]:
        gram, seen = slope_products(self.directions, self.probes, self.A, self.residual)
        L, DD = len(self.D), np.concatenate([self.D, self.D])
        matrix = (gram[L:, L:] - gram[L:, :L] @ self.inverse @ gram[:L, L:]) * (DD.conj() @ DD.T)
        return matrix.real, np.sum(DD.conj() * seen[L:], axis=1).real

    def moved(self, step: Array) -> "StageFit":
        return self.at(self.directions + step.reshape(2, -1).T)

    def at(self, directions: Array) -> "StageFit":
        return StageFit(self.Y, self.probes, directions, self.noise)

    def refined(self, steps: int = 30) -> "StageFit":
        return descend(self, StageFit.moved, steps)


def refine_directions(samples: ArrayLike, probes: Positions, start: ArrayLike) -> Array:
    r"""Move ``start``, ``(L, 2)``, to the nearest best fit of one stage's samples (chapter 10).

    .. math:: \min_{\boldsymbol{\vartheta}, \boldsymbol{\varphi}}
              \|(\mathbf{I} - \mathbf{A A}^\dagger)\, \bar{\mathbf{Y}}\|_F^2

    This is variable projection: the linear factor is solved for, with a slight ridge, so only the
    directions are searched. ``samples`` is (n probes, K antennas).
    """
    Y, points = _checks.finite("samples", samples, 2), _planar("probes", probes)
    if len(Y) != len(points):
        raise ValueError(f"samples must have a row for each of {len(points)} probes, got {len(Y)}")
    first = StageFit(Y / np.sqrt(mean_power(Y)), points, _checks.pairs("start", start), 0)
    return first.refined(100).directions


class Periodogram:
    """The search for the directions that would explain most of some columns of samples."""

    def __init__(self, points: Array) -> None:
        sizes = np.minimum(2 * CELLS_PER_BEAM * np.ptp(points, axis=0), MOST_CELLS).astype(int)
        self.axes = [np.linspace(-1, 1, size + 9) for size in sizes]
        self.waves = Dictionary(-points, self.axes)

    def peaks(self, Y: Array, count: int) -> Array:
        power = np.sum([self.waves.periodogram(column) for column in Y.T], axis=0)
        return peaks(power, self.axes, count, CELLS_PER_BEAM // 2)


@dataclass(frozen=True)
class StageSearch:
    """The best fits with 0, 1, 2, ... paths, and the count that was chosen or given."""

    fits: list[StageFit]
    paths: int
    detected: bool  # whether any path stood out from the noise
    marginal: bool  # whether the last one explains less than twice what noise might
    exhausted: bool  # whether there may be more paths than were tried
    level: float  # the power per sample, in noise variances, that a path needs to be found

    @property
    def chosen(self) -> StageFit:
        return self.fits[self.paths]


def search_stage(Y: Array, probes: Grid | Array, paths: int | None) -> StageSearch:
    """Add paths until the next ones explain no more than noise would, or up to `paths`."""
    points, (n, antennas) = np.asarray(probes), Y.shape
    most = paths or max(1, min(MOST_PATHS, Y.size // (2 * (antennas + 1))))
    price = threshold(np.ptp(points, axis=0), FALSE_ALARM, antennas)
    periodogram, tries = Periodogram(points), TRIES if n < FEW_PROBES else 1
    fits = [StageFit(Y, probes, np.empty((0, 2)), 1)]
    for count in range(1, most + 1):
        last = fits[-1]
        starts = [np.vstack([last.directions, p]) for p in periodogram.peaks(last.residual, tries)]
        if n < FEW_PROBES and 1 < count <= antennas:  # MUSIC, which no earlier pick misleads
            music = periodogram.peaks(np.linalg.svd(Y, full_matrices=False)[0][:, :count], count)
            starts += [music] if len(music) == count else []
        tried = (last.at(start).refined(TRIAL_STEPS) for start in starts)
        fits.append(fit := min(tried, key=lambda fit: fit.cost).refined())
        if count > 1:  # an early pick may have been wrong: try doing without the least useful
            loss = np.sum(np.abs(fit.D) ** 2, axis=1) / fit.inverse.diagonal().real
            fewer = fit.at(np.delete(fit.directions, np.argmin(loss), axis=0))
            if fewer.cost < last.cost + price:
                fits[-2] = min(last, fewer.refined(), key=lambda fit: fit.cost)
        # Each path must lower the residual by `price` noise variances, as then estimated.
        freedom = np.maximum(Y.size - (antennas + 1) * np.arange(1, len(fits)), 1)
        surplus = np.append(0, -np.diff(np.log([fit.noise for fit in fits])) * freedom - price)
        best = int(np.argmax(np.cumsum(surplus)))
        if paths is None and count - best >= tries:
            break
    free = paths is None
    marginal = free and best > 1 and bool(surplus[best] < price)
    exhausted = free and best == most
    return StageSearch(fits, paths or max(best, 1), best > 0, marginal, exhausted, price / Y.size)
