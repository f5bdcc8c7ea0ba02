"""Tests of whether what a fit leaves is noise."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.spatial import KDTree

from ... import _checks
from ..._checks import Array
from ...model import ENDS, phasor
from ..grid import cells
from ..posterior import Posterior
from ..scan import Scan
from ..settings import FALSE_ALARM
from .periodogram import Periodogram
from .selection import threshold

_NEIGHBOURS = 0.6  # wavelengths, within which two samples of any channel are still correlated
_Posterior = TypeVar("_Posterior", bound=Posterior)


def correlated_share(scan: Scan, left: Array) -> float | None:
    """The share of a residual that is channel and not noise, or None if the samples cannot tell.

    Noise at neighbouring positions is unrelated, and missed paths are not. The products of
    neighbours are samples of the correlation, so their periodogram has a peak if paths are left.
    """
    points, place = np.hstack([scan.places.tx, scan.places.rx]), scan.place
    points = points[:, points.any(axis=0)]
    if len(points) < 4:
        return None
    mean = (np.bincount(place, left.real) + 1j * np.bincount(place, left.imag)) / np.bincount(place)
    distance, other = KDTree(points).query(points, [2, 3, 4], distance_upper_bound=_NEIGHBOURS)
    i, column = np.nonzero(np.isfinite(distance))
    i, j = np.unique(np.sort([i, other[i, column]], axis=0), axis=1)[:, :4000]
    level = threshold(np.full(points.shape[1], 2 * _NEIGHBOURS), FALSE_ALARM)
    # Waves from all over the disc are correlated by about a third at such distances.
    if len(i) / 3**2 < level:
        return None
    trials = cells([np.linspace(-1, 1, 9 if points.shape[1] < 4 else 5)] * points.shape[1])
    products = mean[i] * mean[j].conj()
    peak = (
        phasor(trials[:: len(trials) // 1000 + 1] @ (points[i] - points[j]).T, True) @ products
    ).real.max()
    if peak**2 <= level * np.sum(np.abs(products) ** 2):
        return 0.0
    return float(min(3 * peak / len(i) / np.mean(np.abs(left) ** 2), 1))


def with_unit_checked(scan: Scan, fit: _Posterior) -> _Posterior:
    """Warn, and count the noise as error, if it holds waves shorter than the wavelength.

    Positions in too small a unit give such waves. The search is as wide as is quick.
    """
    spans = np.array([np.ptp(getattr(scan.places, end), axis=0) for end in ENDS])
    widest = (60, 60, 12, 8, 4, 3)[max(int(np.count_nonzero(spans)), 1) - 1]
    if fit.noise < 0.05 or not 0 < spans.max() < widest / 1.5:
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
