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
_DOUBT = 10  # times the noise, which a rival may leave and be believed. A horn needs it by 7 dB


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
    # Too many paths for the samples are likely wrong, the more so if they outnumber the stops.
    needed = _PLENTY if len(fit) < len(scan.places) else _PLENTY + 1
    if found.capped or open_pairs or len(scan) < needed * fit.unknowns:
        return [(1.0, rival)]
    # Two equally good estimates differ by twice the error of each.
    return [(_credit(search, fit, rival) / 2, rival)]


def _credit(search: Search, fit: Fit, rival: Fit) -> float:
    """From 0 to 1. If the first search ended clear of the noise, the second may have failed."""
    if len(_faint(search, fit)):
        return 1.0
    on_all = fit.at(rival.paths, rival.widths)
    behind = max(search.criterion(on_all.refined(2)) - search.criterion(fit), 0)
    return float(min(np.exp(-behind / _LEEWAY) + _DOUBT * fit.noise / on_all.noise, 1))
