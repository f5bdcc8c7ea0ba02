"""How many paths there are: the one rule for counting them, and the one way to add and drop."""

from collections.abc import Callable

import numpy as np
from scipy.special import gammainccinv

from ..._checks import Array
from ..._progress import progress
from .fit import Fit
from .settings import LOOK_AHEAD


def threshold(spans: Array, false_alarm: float, columns: float = 1) -> float:
    """The energy, in noise variances, that noise's best path exceeds with that probability.

    For one path the energy is Gamma(`columns`). A search from -1 to 1 covers 2 span beamwidths
    along each coordinate, and as it is continuous it makes about four independent tests in each.
    """
    return float(gammainccinv(columns, false_alarm / np.prod(1 + 8 * spans)))


def penalised(fit: Fit, threshold: float) -> float:
    """The cost, plus for each path what noise's best path would take from the noise still left.

    The count that minimises it passes a likelihood-ratio test for each path (chapter 10).
    """
    n, used = fit.data.size, fit.unknowns * np.arange(1, len(fit) + 1) / max(len(fit), 1)
    return float(fit.cost + threshold * np.sum(n / np.maximum(n - used, 0.5)))


def select(
    start: Fit,
    grown: Callable[[Fit], Fit | None],
    criterion: Callable[[Fit], float],
    most: int,
    look_ahead: int = LOOK_AHEAD,
) -> dict[int, Fit]:
    """Forward-backward selection: the best fit found with each number of paths (chapter 14).

    Add a path by `grown`. Then drop the weakest for as long as that beats the best fit of the
    smaller size, since an early pick may have been wrong. Paths not yet found inflate the noise
    against which one is judged, so stop only `look_ahead` paths past the best count.
    """
    while len(start) > most:
        start = start.without(int(np.argmin(start.energies))).refined(2)
    fit: Fit | None = start
    fits, values = dict[int, Fit](), dict[int, float]()

    def improves(fit: Fit, to_beat: float = np.inf) -> bool:
        if better := (value := criterion(fit)) < values.get(len(fit), to_beat) - 1:
            fits[len(fit)], values[len(fit)] = fit, value
        return better

    for _ in progress(range(3 * most + 1), "path"):
        if fit is None:
            break
        improves(fit)
        newest = None if fit is start else len(fit) - 1
        while len(fit) > 1 and (weakest := int(np.argmin(fit.energies))) != newest:
            if not improves(fewer := fit.without(weakest).refined(), values[len(fit)] + 1):
                break
            fit, newest = fewer, None
        if len(fit) >= min(most, min(values, key=values.__getitem__) + look_ahead):
            break
        fit = grown(fit)
    return dict(sorted(fits.items()))
