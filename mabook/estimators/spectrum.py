"""Learning the angular power spectrum from the samples, checked by cross-validation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack
from scipy.ndimage import gaussian_filter

from .._checks import Array
from .._progress import progress
from .covariance import covariance
from .dictionary import Dictionary
from .rows import folds

ROUNDS = 11
FINEST_BLUR = 0.45  # cells. With less, the spectrum collapses to spikes
STALLED = 0.96  # learning stops when two rounds leave this share of the held-out error, or more
FIRST_NOISE = 0.1  # as a share of the samples' power
LEAST_NOISE = 1e-8  # below this, rounding would spoil the Cholesky factor


@dataclass(frozen=True)
class Prior:
    """The power in each cell of directions, and the variance of the noise."""

    power: Array
    noise: float


def cholesky(C: Array, noise: float) -> Array:
    """The lower factor of C + noise I. It overwrites C."""
    C[np.diag_indices(len(C))] += noise
    factor, failed = lapack.zpotrf(C, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the samples' covariance is not positive definite")
    return np.asarray(factor)


class Tile:
    """Neighbouring samples, few enough for their covariance to be inverted."""

    def __init__(self, X: Array, y: Array, groups: Array, axes: Sequence[Array]) -> None:
        self.y, self.waves, self.covariance = y, Dictionary(X, axes), covariance(X, axes)
        self.groups = groups

    def statistics(self, prior: Prior, held: Array) -> tuple[Array, ...]:
        """The two sums of each update, without the rows `held`; and those rows' errors.

        A held-out sample is predicted from the samples of all other groups. Its error is
        returned with the variance that the prior expects of it.
        """
        factor = cholesky(self.covariance.matrix(prior.power), prior.noise)
        inverse = lapack.zpotri(factor, lower=True, overwrite_c=True)[0]
        w, errors, variances = blas.zhemv(1, inverse, self.y, lower=True), np.empty(0), np.empty(0)
        if len(held):
            columns = inverse[:, held] + inverse[held].conj().T
            columns[held, np.arange(len(held))] /= 2
            by_group = np.linalg.inv(columns[held] * np.equal.outer(*[self.groups[held]] * 2))
            errors, variances = by_group @ w[held], by_group.diagonal().real
            # The inverse for the other rows alone is a Schur complement of the whole one.
            root = np.linalg.inv(np.linalg.cholesky(columns[held])).conj().T
            w = w - columns @ (root @ (root.conj().T @ w[held]))
            inverse = blas.zherk(-1, columns @ root, 1, inverse, lower=True, overwrite_c=True)
        seen = np.abs(self.waves.correlate(w)) ** 2
        noise = np.array([np.vdot(w, w).real, np.trace(inverse).real])
        return seen, self.covariance.diagonal(inverse), noise, errors, variances


def _round(
    tiles: list[Tile], prior: Prior, held: Array, blur: float, inside: Array
) -> tuple[Prior, Array, Array]:
    """One update of sparse Bayesian learning, blurred; and the held-out errors before it."""
    masks = np.split(held, np.cumsum([len(tile.y) for tile in tiles])[:-1])
    parts = [t.statistics(prior, np.flatnonzero(m)) for t, m in zip(tiles, masks, strict=True)]
    seen, expected, (left, room) = (np.sum([part[k] for part in parts], axis=0) for k in range(3))
    if math.isinf(blur):
        power = prior.power * np.sum(prior.power * seen) / np.sum(prior.power * expected)
    else:
        power = prior.power * seen / expected.clip(LEAST_NOISE * expected.max())
        power = inside * gaussian_filter(power, blur * (np.array(power.shape) > 1), mode="constant")
    noise = max(prior.noise * left / room, LEAST_NOISE * max(power.sum(), 1))
    errors, variances = (np.concatenate([part[k] for part in parts]) for k in (3, 4))
    return Prior(power, noise), errors, variances


@dataclass(frozen=True)
class Learnt:
    """The prior; the held-out rows, their errors and predicted variances; each round's error."""

    prior: Prior
    held: Array
    errors: Array
    variances: Array
    history: Array


def learn(tiles: list[Tile], inside: Array, flat: bool) -> Learnt:
    """Sharpen a flat spectrum round by round, for as long as held-out samples are better for it."""
    # In more dimensions a blur of the same width mixes more cells, so it starts narrower.
    widest = 4 / max(sum(size > 1 for size in inside.shape), 2)
    blurs = [math.inf] * ROUNDS if flat else np.geomspace(widest, FINEST_BLUR, ROUNDS).tolist()
    masks = folds(np.concatenate([tile.groups for tile in tiles]))
    priors, history = [Prior(inside / inside.sum(), FIRST_NOISE)] * len(masks), []
    for k, blur in enumerate(progress(blurs, "round")):
        results = [_round(tiles, *fold, blur, inside) for fold in zip(priors, masks, strict=True)]
        errors, variances = (np.concatenate([result[j] for result in results]) for j in (1, 2))
        history.append(np.sum(np.abs(errors) ** 2) / max(len(errors), 1))
        if history[-1] <= min(history):
            best = k, priors, errors, variances
        if k > 2 and history[-1] >= STALLED * history[-3]:
            break
        priors = [result[0] for result in results]
    k, priors, errors, variances = best
    power, noise = np.mean([p.power for p in priors], axis=0), np.mean([p.noise for p in priors])
    prior = Prior(power, float(noise))
    if k:  # let the held-out samples have their say
        prior = _round(tiles, prior, np.zeros_like(masks[0]), blurs[k - 1], inside)[0]
    held = np.concatenate([np.flatnonzero(fold) for fold in masks])
    return Learnt(prior, held, errors, variances, np.array(history))
