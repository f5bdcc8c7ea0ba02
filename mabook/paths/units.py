"""For a hard case: positions in too small a unit, whose waves are then too short to be real."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from .. import _checks
from ..model.response import ENDS
from ..results.posterior import Posterior
from ..scan.scan import Scan
from ..scan.settings import FALSE_ALARM
from .periodogram import Periodogram
from .selection import threshold

_QUIET = 0.05  # of the power: a weaker residual is not searched
_WIDEST = 60, 60, 60, 12, 8, 4, 3  # wavelengths that are quick to search, by the axes that moved
_LEAST_STRETCH = 1.5  # of the positions, below which the search would find nothing new
_Posterior = TypeVar("_Posterior", bound=Posterior)


def with_unit_checked(scan: Scan, fit: _Posterior) -> _Posterior:
    """Warn, and count the noise as error, if it holds waves shorter than the wavelength.

    The positions are stretched as far as is quick, and the residual's periodogram is taken there.
    """
    spans = np.array([np.ptp(getattr(scan.places, end), axis=0) for end in ENDS])
    widest = _WIDEST[np.count_nonzero(spans)]
    if fit.noise < _QUIET or not 0 < _LEAST_STRETCH * spans.max() < widest:
        return fit
    tones, counts = np.unique(scan.where.offset_hz, return_counts=True)
    part, stretch = scan[scan.where.offset_hz == tones[counts.argmax()]], widest / spans.max()
    left = part.y - fit.mean(part.where)
    where = replace(part.where, tx=stretch * part.where.tx, rx=stretch * part.where.rx)
    # On a lattice every real wave has such aliases, so a peak must also beat the real ones.
    energy, real = (Periodogram(w).peaks(left[:, None], 1)[1][0] for w in (where, part.where))
    level = threshold(stretch * spans.ravel(), FALSE_ALARM) * np.mean(np.abs(left) ** 2)
    if energy <= max(level, 2 * real):
        return fit
    _checks.warn(
        "The samples change faster with position than any wave can, so part of the channel was "
        "taken for noise. Check that the positions are in wavelengths, and their unit."
    )
    return replace(fit, missed=max(fit.missed, fit.noise))
