"""For a hard case: a stage that took two close paths for one, or noise for a path.

The joint fit only moves the directions that it is given. Without these repairs, ten probes give up
to eight times as many falsely confident fits. The page on dense streets shows one.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model.response import ENDS
from .fit import Fit, most_probable
from .settings import MARGINAL, SHORTLIST, SMALL_SIGMA
from .stages import Alone, Link, directions


def repairs(link: Link, alone: Alone, joint: Fit) -> list[Fit]:
    """The `joint` fit of a full Σ, and the repairs of it that were tried, in up to two rounds."""
    faint = any(
        fit.energies.min() < MARGINAL * link.stages[end].threshold * alone.noise
        for end, fit in alone.fits.items()
    )
    tried = [joint]
    for in_doubt in (faint, False):  # a faint direction earns one round, even if the fit is good
        best = most_probable(tried)
        if len(best) <= SMALL_SIGMA and (in_doubt or alone.f_ratio(best) > 1):
            starts = _split_or_dropped(link, best, [end for end in ENDS if end not in alone.given])
            quick = [link.full(best.noise, **start).refined(4) for start in starts]
            quick.sort(key=lambda fit: fit.improbability)
            tried += [fit.converged() for fit in quick[:SHORTLIST]]
    return tried


def _split_or_dropped(link: Link, fit: Fit, ends: list[str]) -> Iterator[dict[str, Any]]:
    """The directions of both ends, with the weakest of one end dropped, or one split in two."""
    found = directions(fit)
    power = np.abs(fit.gains.reshape(len(found["rx"]), -1)) ** 2
    totals = {"tx": power.sum(axis=0), "rx": power.sum(axis=1)}
    for end in ends:
        own = found[end]
        if len(own) > 1:
            yield found | {end: np.delete(own, np.argmin(totals[end]), axis=0)}
        for k, direction in enumerate(own):
            for nudge in link.stages[end].nudges[:2]:  # along x, and along y
                twins = direction + nudge, direction - nudge
                yield found | {end: np.vstack([np.delete(own, k, axis=0), *twins])}
