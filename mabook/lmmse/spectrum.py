"""Learning a power spectrum from the samples, checked by cross-validation (chapter 15)."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .._checks import Array
from .._progress import progress
from .dictionary import along_axes
from .settings import FINEST_BLUR, LEAST_NOISE, SHRINK, STALLED, WIDEST_BLUR
from .tiles import Stops, Tile


class Prior(NamedTuple):
    """The power of each tap in each cell, (taps, *cells), and the variance of the noise.

    `inside` marks the cells that a real wave can come from. The noise stays above `least_noise`.
    """

    power: Array
    noise: float
    inside: Array
    least_noise: float

    @classmethod
    def flat(cls, Y: Array, inside: Array, least_noise: float = 0.0) -> "Prior":
        """Each tap's power spread evenly over the cells, and noise as strong as the median tap."""
        power = np.mean(np.abs(Y) ** 2, axis=(1, 2)).clip(LEAST_NOISE)
        noise = max(float(np.median(power)), least_noise)
        return cls(np.multiply.outer(power, inside / inside.sum()), noise, inside, least_noise)


class Learnt(NamedTuple):
    """A learnt prior, and how well it predicted the stops that were `held` out.

    `errors` and their expected `variances` are (taps, held), at the best round. `history` has the
    sum of the squared errors at every round.
    """

    prior: Prior
    held: Array
    errors: Array
    variances: Array
    history: Array


def learn_spectrum(stops: Stops, start: Prior, sharpen: bool) -> Learnt:
    """Chapter 15's algorithm. Unless it may `sharpen`, only the level and the noise are learnt."""
    splits = stops.splits()  # each holds out other stops, and learns its own prior from the rest
    blurs = _blurs(start.inside) if sharpen else 0 * _blurs(start.inside)
    priors, history = [start] * len(splits), list[float]()
    for number, blur in enumerate(progress(blurs, "round")):
        # Steps 1 to 3: form C, update the powers and the noise, and blur.
        updated, held_out = zip(*map(partial(_update, blur=blur), splits, priors), strict=True)
        errors, variances = np.concatenate(held_out, axis=2)
        # Step 4: repeat while the prediction of the held-out samples improves.
        history.append(np.sum(np.abs(errors) ** 2))
        if history[-1] == min(history):
            best = number, priors, errors, variances.real
        if number > 2 and history[number] >= STALLED * history[number - 2]:
            break
        priors = list(updated)

    number, priors, errors, variances = best
    power, noise = np.mean([p.power for p in priors], axis=0), np.mean([p.noise for p in priors])
    prior = start._replace(power=power, noise=float(noise))
    if number:  # let the held-out samples have their say
        prior = _update(stops.tiles(), prior, blurs[number - 1])[0]
    held = np.concatenate([tile.held for tiles in splits for tile in tiles])
    return Learnt(prior, held, errors, variances, np.array(history))


def sharpened(tiles: list[Tile], prior: Prior) -> Prior:
    """The prior after every round, for snapshots so many that none need be held out."""
    for blur in _blurs(prior.inside):
        prior = _update(tiles, prior, blur)[0]
    return prior


def _update(tiles: list[Tile], prior: Prior, blur: float) -> tuple[Prior, Array]:
    """One round of sparse Bayesian learning; and the held-out errors and variances before it.

        p <- p |a^H w|² / (a^H C^-1 a),    σ² <- σ² |w|² / tr C^-1,    with w = C^-1 y

    Both sides of each ratio are summed over the tiles. With no blur they are summed over the cells
    too, so that the spectrum keeps its shape.
    """
    power, of_noise, held_out = np.empty_like(prior.power), np.zeros(2), []
    for tap, before in enumerate(prior.power):
        of_cells, errors = np.zeros((2, *before.shape)), []
        for tile in tiles:
            factor, white = tile.whiten(tap, before, prior.noise, rough=True)
            errors.append(tile.errors(factor, white))
            if tile.kept:
                cells_part, noise_part = tile.statistics(factor, white)
                of_cells += cells_part
                of_noise += noise_part
        held_out.append(np.hstack(errors))
        seen, expected = of_cells if blur else (np.sum(before * side) for side in of_cells)
        power[tap] = before * seen / np.maximum(expected, LEAST_NOISE * np.max(expected))
    if blur:
        power = _blurred(power, blur)
    power = np.where(prior.inside, power + LEAST_NOISE**2, 0)  # zero could never grow again
    noise = prior.noise * of_noise[0] / of_noise[1]
    noise = max(noise, prior.least_noise, LEAST_NOISE * max(power.sum(), 1))
    return prior._replace(power=power, noise=noise), np.stack(held_out, axis=1)


def _blurred(power: Array, blur: float) -> Array:
    """Blurred by so many cells along each cosine, and only slightly from tap to tap."""
    widths = [FINEST_BLUR] + [blur] * (power.ndim - 1)
    kernels = [
        gaussian_filter1d(np.eye(size), width, mode="constant")
        for size, width in zip(power.shape, widths, strict=True)
    ]
    return along_axes(power, kernels).reshape(power.shape)


def _blurs(inside: Array) -> Array:
    """Each round's blur, in cells. In more dimensions it mixes more cells, so it starts less."""
    widest = WIDEST_BLUR / max(np.squeeze(inside).ndim, 2)
    rounds = 1 + math.ceil(math.log(FINEST_BLUR / widest, SHRINK))
    return np.geomspace(widest, FINEST_BLUR, rounds)
