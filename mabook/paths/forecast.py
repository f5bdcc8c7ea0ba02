"""What a search anywhere may have got wrong, beyond the errors that noise gives its parameters."""

import numpy as np

from .._checks import Array
from ..model.response import flat
from ..scan.groups import folds
from .aliases import Rivals
from .fit import Fit
from .search import Found, Search, find_paths
from .settings import AMPLE, MARGINAL

_MOSTLY_UNEXPLAINED = 0.25  # of the power. So strong a residual is as likely channel as noise
_PLENTY = 3  # samples for each unknown, above which a fit cannot hide much of the channel
_LEEWAY = 40  # nats. With no such discount, 14 paths from 16 stops lose 30 dB to a worse method
_DOUBT = 20  # times the noise: the least weight. With 0, 1 such fit in 25 is 12 dB too hopeful


def _faint(search: Search, fit: Fit) -> Array:
    """The energies of the paths that were only just found."""
    return fit.energies[fit.energies < MARGINAL * search.threshold * fit.variance]


def missed_power(search: Search, found: Found, count: int | None) -> float:
    """The power of the paths that were not found, or that a given `count` left out."""
    fit = found.best
    # Paths too weak to find hold about half the power of those only just found.
    missed = _faint(search, fit).sum() / fit.data.size / 2
    # With under two samples for each beam, the waves of a rich channel look like noise.
    beams = np.prod(1 + 2 * flat(search.priors.spans))
    may_be_rich = fit.variance > _MOSTLY_UNEXPLAINED and fit.data.size < 2 * beams
    too_few = count and search.criterion(search.with_highest_peak(fit)) < search.criterion(fit)
    if found.capped or too_few or (may_be_rich and not search.delays):
        missed += fit.variance
    return float(missed)


def resampled(search: Search, found: Found) -> Rivals:
    """If the positions are few, a second search without one fold of them, as a rival.

    A greedy search can fit what is not there, but seldom twice alike from other samples.
    """
    scan, fit = search.scan, found.best
    open_pairs = scan.in_two_stages and len(fit) > 1
    few = len(scan.places) < AMPLE * fit.unknowns
    # For speed: a search that gave up on many samples leaves a residual that tells its error.
    rich = found.capped and len(scan) > _PLENTY * fit.unknowns
    held = folds(scan.groups)[0]
    leaves_a_band = not search.delays or np.ptp(scan.where.offset_hz[~held]) > 0
    if not ((open_pairs or (few and not rich)) and held.any() and leaves_a_band):
        return []
    rival = find_paths(Search(scan[~held], **search.options)).best
    return [(1.0 if found.capped or open_pairs else _weight(search, fit, rival), rival)]


def _weight(search: Search, fit: Fit, rival: Fit) -> float:
    """How far to believe the second search, where the two differ."""
    # A search that has gone astray ends with faint paths, or with many for its samples. It needs
    # more samples to be believed if the paths outnumber the positions.
    needed = _PLENTY if len(fit) < len(search.scan.places) else _PLENTY + 1
    if len(search.scan) < needed * fit.unknowns or len(_faint(search, fit)):
        return 1.0
    # Otherwise the second search may be the one that failed, and then explains all the rows worse.
    on_all = fit.at(rival.paths, rival.widths).refined(2)
    behind = max(search.criterion(on_all) - search.criterion(fit), 0)
    return float(min(np.exp(-behind / _LEEWAY) + _DOUBT * fit.variance, 1))
