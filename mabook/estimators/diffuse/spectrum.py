"""Learning a power spectrum from the samples, checked by cross-validation (chapter 15)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular
from scipy.ndimage import gaussian_filter1d

from ..._checks import Array
from ..._progress import progress
from ..grid import product
from ..scan import folds
from . import settings
from .covariance import cholesky, covariance, inverted
from .dictionary import Dictionary, along_axes

LEAST_NOISE = 1e-8  # as a share of the power. Below this, rounding would spoil the Cholesky factor


@dataclass(frozen=True)
class Prior:
    """The power of each tap in each cell, (taps, *cells), and the variance of the noise."""

    power: Array
    noise: float
    least_noise: float = 0.0


class Tile:
    """Some `rows` of a scan, few enough for their covariance to be inverted.

    The values `Y` are (taps, rows of the scan, snapshots that share a spectrum). The rows whose
    `groups` are not negative are held out. They are put last, so that the Cholesky factor of the
    others is a corner of the whole one.
    """

    def __init__(self, X: Array, Y: Array, groups: Array, rows: Array, axes: Sequence[Array]):
        rows = rows[np.argsort(groups[rows] >= 0, kind="stable")]
        self.Y, self.held = Y[:, rows], rows[groups[rows] >= 0]
        self.kept, self.together = len(rows) - len(self.held), groups[self.held]
        self.waves = Dictionary(X[rows], axes)
        self.covariance = covariance(X[rows], axes, self.waves)

    def whiten(self, tap: int, power: Array, noise: float, rough: bool) -> tuple[Array, Array]:
        """The Cholesky factor L of one tap's covariance C, and L^-1 y."""
        y = self.Y[tap]
        # Single precision is twice as fast, and enough to learn from while the noise hides it.
        if rough and len(y) * power.size > 5e5 and noise > 1e-6 * len(y) * power.sum():
            power, y = power.astype("f"), y.astype("F")
        factor = cholesky(self.covariance.matrix(power), noise)
        return factor, solve_triangular(factor, y, lower=True, check_finite=False)

    def errors(self, factor: Array, white: Array) -> Array:
        """Each held-out row's error when all other groups predict it, and its variance: (2, m)."""
        if not len(self.held):
            return np.zeros((2, 0))
        root = inverted(factor[self.kept :, self.kept :])
        w, same = white[self.kept :, 0] @ root.conj(), np.equal.outer(self.together, self.together)
        variances = 1 / np.sum(np.abs(root) ** 2, axis=0)
        errors = w * variances
        if len(k := np.flatnonzero(same.sum(axis=0) > 1)):
            block = np.linalg.inv(product(root[:, k].conj().T, root[:, k]) * same[np.ix_(k, k)])
            errors[k], variances[k] = block @ w[k], block.diagonal().real
        return np.array([errors, variances])

    def statistics(self, factor: Array, white: Array) -> tuple[Array, Array, Array]:
        """Over the rows kept: |a^H C^-1 y|² and its mean a^H C^-1 a; and both for the noise."""
        root, w, count = inverted(factor[: self.kept, : self.kept]), 0 * white, white.shape[1]
        w[: self.kept] = product(white[: self.kept].conj().T, root).conj().T
        seen = np.asarray(sum(np.abs(self.waves.correlate(column)) ** 2 for column in w.T))
        noise = np.array([np.linalg.norm(w) ** 2, count * np.linalg.norm(root) ** 2])
        return seen, count * self.covariance.whitened(root).reshape(self.waves.shape), noise


def halved(X: Array, rows: Array, size: float) -> list[Array]:
    """The rows in parts of at most that size, each halved in turn across its widest side."""
    parts = [rows]
    while len(parts[0]) > size:
        parts = [p[np.argsort(X[p, np.ptp(X[p], axis=0).argmax()], kind="stable")] for p in parts]
        parts = [half for part in parts for half in np.array_split(part, 2)]
    return parts


def tiles(X: Array, rows: Array, taps: int) -> list[Array]:
    """The rows in parts of neighbours. Many taps take smaller parts, to bound the work."""
    size = settings.TILE * max(int(np.ptp(X, axis=0).astype(bool).sum()), 2) * min(4 / taps**0.5, 1)
    return halved(X, rows, size) if len(rows) > 2 * size else [rows]


def update(parts: list[Tile], prior: Prior, blur: float, inside: Array) -> tuple[Prior, Array]:
    """One round of sparse Bayesian learning, and the held-out `errors` before it: (2, taps, m).

    Each power is multiplied by what the samples show of it over what it expects, and the spectrum
    is then blurred. With no blur, it keeps its shape and only each tap's level is learnt.
    """
    power, noise, errors = np.empty_like(prior.power), np.zeros(2), []
    for tap, before in enumerate(prior.power):
        seen, expected, held = np.zeros_like(before), np.zeros_like(before), []
        for tile in parts:
            factor, white = tile.whiten(tap, before, prior.noise, rough=True)
            held.append(tile.errors(factor, white))
            if tile.kept:
                shown = tile.statistics(factor, white)
                seen, expected, noise = seen + shown[0], expected + shown[1], noise + shown[2]
        errors.append(np.hstack(held))
        if not blur:
            seen, expected = np.sum(before * seen), np.sum(before * expected)
        power[tap] = before * seen / np.maximum(expected, LEAST_NOISE * np.max(expected))
    if blur:
        widths = zip(power.shape, [settings.FINEST_BLUR] + [blur] * inside.ndim, strict=True)
        kernels = [
            gaussian_filter1d(np.eye(size), width, mode="constant") for size, width in widths
        ]
        power = inside * along_axes(power, kernels).reshape(power.shape)
    power += LEAST_NOISE**2 * inside  # a power of zero could never grow again
    level = max(
        prior.noise * noise[0] / noise[1], prior.least_noise, LEAST_NOISE * max(power.sum(), 1)
    )
    return replace(prior, power=power, noise=level), np.stack(errors, axis=1)


def blurs(inside: Array) -> list[float]:
    """Each round's blur, in cells. In more dimensions it mixes more cells, so it starts less."""
    widest = settings.WIDEST_BLUR / max(sum(size > 1 for size in inside.shape), 2)
    rounds = 1 + math.ceil(math.log(settings.FINEST_BLUR / widest, settings.SHRINK))
    return list(np.geomspace(widest, settings.FINEST_BLUR, rounds))


def flat(Y: Array, inside: Array, least_noise: float = 0.0) -> Prior:
    """Each tap's power spread evenly over the cells, and noise as strong as the median tap."""
    power = np.mean(np.abs(Y) ** 2, axis=(1, 2)).clip(LEAST_NOISE)
    noise = float(np.median(power))
    return Prior(
        np.multiply.outer(power, inside / inside.sum()), max(noise, least_noise), least_noise
    )


def sharpened(parts: list[Tile], prior: Prior, inside: Array) -> Prior:
    """The prior after every round, for snapshots so many that none need be held out."""
    for blur in blurs(inside):
        prior = update(parts, prior, blur, inside)[0]
    return prior


def learn(
    X: Array,
    Y: Array,
    groups: Array,
    axes: list[Array],
    inside: Array,
    parts: list[Array],
    start: Prior,
    sharpen: bool,
) -> tuple[Prior, Array, Array, Array]:
    """Update a prior on the rows `parts`, for as long as held-out samples are better for it.

    The results are the prior, the held-out rows, their errors at the best round, and the sum of
    their squared errors at every round.
    """
    rows = np.concatenate(parts)
    masks = folds(groups[rows] - groups[rows].min())
    masks = masks[: 1 + (len(masks) - 1) // len(Y)]  # each tap brings errors of its own
    marks = [np.where(np.isin(groups, groups[rows[mask]]), groups, -1) for mask in masks]
    splits = [[Tile(X, Y, held, part, axes) for part in parts] for held in marks]
    priors, history, widths = [start] * len(masks), [], [b * sharpen for b in blurs(inside)]
    for k, blur in enumerate(progress(widths, "round")):
        results = [update(*fold, blur, inside) for fold in zip(splits, priors, strict=True)]
        errors = np.concatenate([errors for _, errors in results], axis=2)
        history.append(np.sum(np.abs(errors[0]) ** 2))
        if history[-1] <= min(history):
            best = k, priors, errors
        if k > 2 and history[-1] >= settings.STALLED * history[-3]:
            break
        priors = [prior for prior, _ in results]
    k, priors, errors = best
    power, noise = np.mean([p.power for p in priors], axis=0), np.mean([p.noise for p in priors])
    prior = replace(start, power=power, noise=float(noise))
    if k:  # let the held-out samples have their say
        whole = [Tile(X, Y, np.full(len(X), -1), part, axes) for part in parts]
        prior = update(whole, prior, widths[k - 1], inside)[0]
    held = np.concatenate([tile.held for split in splits for tile in split])
    return prior, held, errors, np.array(history)
