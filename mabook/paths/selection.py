"""How many paths there are: the one rule for counting them, and the one way to add and drop."""

from collections.abc import Callable

import numpy as np
from scipy.special import gammainccinv

from .._checks import Array
from .._progress import progress
from .fit import Fit
from .settings import LOOK_AHEAD

_LEAD = 1.0  # nats, by which a fit must beat another of its size to replace it


def threshold(spans: Array, false_alarm: float, columns: float = 1) -> float:
    """The energy, in noise variances, that noise's best path exceeds with that probability.

    For one path the energy is Gamma(`columns`). A search from -1 to 1 covers 2 span beamwidths
    along each coordinate, and as it is continuous it makes about four independent tests in each.
    """
    return float(gammainccinv(columns, false_alarm / np.prod(1 + 8 * spans)))


def penalised(fit: Fit, threshold: float) -> float:
    """The cost, plus for each path what noise's best path would take from the noise still left.

    The count that minimises it passes a likelihood-ratio test for each path (chapters 10 and 14).
    """
    # Path k is tested on the n - used samples that it and the earlier ones leave free.
    n, used = fit.data.size, fit.unknowns * np.arange(1, len(fit) + 1) / max(len(fit), 1)
    return float(fit.cost + threshold * np.sum(n / np.maximum(n - used, 0.5)))


def select(
    start: Fit,
    grown: Callable[[Fit], Fit | None],
    criterion: Callable[[Fit], float],
    most: int,
    look_ahead: int = LOOK_AHEAD,
) -> list[Fit]:
    """Forward-backward selection: the best fit found with each number of paths (chapter 14).

    Add a path by `grown`, which may give up with None. Then drop the weakest for as long as that
    beats the best fit of the smaller size, since an early pick may have been wrong. Paths not yet
    found inflate the noise against which one is judged, so stop only `look_ahead` paths past the
    count with the lowest `criterion`.
    """
    fits, scores = dict[int, Fit](), dict[int, float]()

    def recorded(fit: Fit, to_beat: float = np.inf) -> bool:
        """Keep a fit if it beats the best of its size or, if there is none yet, `to_beat`."""
        score = criterion(fit)
        if score >= scores.get(len(fit), to_beat) - _LEAD:
            return False
        fits[len(fit)], scores[len(fit)] = fit, score
        return True

    fit = start
    while len(fit) > most:
        fit = fit.without_weakest().refined(2)
    newest = None  # the path that was just added, which dropping would only undo
    for _ in progress(range(3 * most + 1), "path"):  # which leaves room to drop each path twice
        recorded(fit)
        while len(fit) > 1 and np.argmin(fit.energies) != newest:
            fewer = fit.without_weakest().refined()
            if not recorded(fewer, scores[len(fit)] + _LEAD):
                break
            fit, newest = fewer, None
        best_count = min(scores, key=lambda count: scores[count])
        if len(fit) >= min(most, best_count + look_ahead) or (more := grown(fit)) is None:
            break
        fit, newest = more, len(fit)
    return [fits[count] for count in sorted(fits)]
