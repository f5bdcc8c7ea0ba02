"""The search for the strongest pair of positions in a fit (chapter 13)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..model.geometry import STILL
from ..model.response import ENDS, in_space
from ..model.samples import Samples
from ..scan.frame import Frame
from ..scan.grid import cells
from ..scan.settings import THIN

_KEPT = 6  # pairs that are followed up
_STEP = 0.25  # wavelengths, which puts a point on the slope of every peak
_MOST = 20_000  # points in the first grid of one end


class BestPosition(NamedTuple):
    """The result of :meth:`Estimate.best_position`: one position for each end."""

    rx: Array
    tx: Array


def strongest_pair(
    score: Callable[[Array, Array], Array], samples: Samples, frame: Frame
) -> BestPosition:
    """Try each end all over its region with the other held, and then on ever finer grids.

    `score` takes the rows of tx and of rx. The search starts from the strongest samples.
    """
    stops = np.stack([in_space(getattr(samples, end)) for end in ENDS], axis=1)
    pairs, ends = stops[np.argsort(-np.abs(samples.values))[:_KEPT]], []
    for k, axes in enumerate(frame.axes):
        own = stops[:, k] @ axes
        free = np.ptp(own, axis=0) > STILL
        free &= own.std(axis=0) > min(THIN, own.std(axis=0).max() / 4)  # or it is only jitter
        ends += [(k, axes[:, free], own[:, free])] if free.any() else []

    def improved(k: int, places: Array) -> Array:
        """The best pairs when end k of each may be at any of its `places`, (pairs, m, 3)."""
        trials = np.repeat(pairs[:, None], places.shape[1], axis=1)
        trials[:, :, k] = places
        inside = np.all(np.abs(trials - trials.clip(stops.min(0), stops.max(0))) < STILL, (2, 3))
        trials = np.unique(np.concatenate([pairs, trials[inside]]).round(9), axis=0)
        return trials[np.argsort(-score(trials[:, 0], trials[:, 1]))[:_KEPT]]

    for k, axes, own in ends * len(ends):
        counts = np.minimum(np.ptp(own, axis=0) / _STEP + 2, _MOST ** (1 / axes.shape[1]))
        grid = cells(list(map(np.linspace, own.min(0), own.max(0), counts.astype(int))))
        pairs = improved(k, pairs[:, None, k] + (grid - pairs[:, None, k] @ axes) @ axes.T)
    for step in _STEP / 2.0 ** np.arange(1, 7):
        for k, axes, _ in ends:
            moves = cells([step * np.arange(-1, 2)] * axes.shape[1]) @ axes.T
            pairs = improved(k, pairs[:, None, k] + moves)
    return BestPosition(pairs[0, 1, : frame.columns[1]], pairs[0, 0, : frame.columns[0]])
