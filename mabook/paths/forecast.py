"""What a search anywhere may have got wrong, beyond the errors that noise gives its parameters."""

import numpy as np

from ..model.response import flat
from ..scan.groups import folds
from .aliases import Rivals
from .search import Found, Search, find_paths
from .settings import AMPLE, MARGINAL

_MOSTLY_UNEXPLAINED = 0.25  # of the power. So strong a residual is as likely channel as noise
_PLENTY = 3  # samples for each unknown, above which a fit cannot hide much of the channel


def missed_power(search: Search, found: Found) -> float:
    """The power of the paths that were not found."""
    fit = found.best
    # Paths too weak to find hold about half the power of those only just found.
    faint = fit.energies[fit.energies < MARGINAL * search.threshold * fit.variance]
    missed = faint.sum() / fit.data.size / 2
    # With under two samples for each beam, the waves of a rich channel look like noise.
    beams = np.prod(1 + 2 * flat(search.priors.spans))
    may_be_rich = fit.variance > _MOSTLY_UNEXPLAINED and fit.data.size < 2 * beams
    if found.capped or (may_be_rich and not search.delays):
        missed += fit.variance
    return float(missed)


def resampled(search: Search, found: Found) -> Rivals:
    """If the positions are few, a second search on four fifths of them, as a rival.

    A greedy search can fit what is not there, but seldom twice alike from other samples.
    """
    scan, fit = search.scan, found.best
    open_pairs = scan.in_two_stages and len(fit) > 1
    few = len(scan.places) < AMPLE * fit.unknowns
    # For speed: a search that gave up on many samples leaves a residual that tells its error.
    rich = found.capped and len(scan) > _PLENTY * fit.unknowns
    held = folds(scan.groups)[0]
    leaves_a_band = not search.delays or np.ptp(scan.where.offset_hz[~held]) > 0
    if (open_pairs or (few and not rich)) and held.any() and leaves_a_band:
        return [(1.0, find_paths(Search(scan[~held], **search.options)).best)]
    return []
