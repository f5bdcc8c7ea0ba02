"""Doppler shifts, for which time is one more coordinate of the periodogram (chapter 19)."""

import numpy as np
from scipy.spatial import KDTree

from .._checks import Array
from ..model.response import phasor, positions
from ..scan.scan import Scan
from .periodogram import Periodogram

_FEWEST_TIMES = 8
_BENT = 0.05  # the share of the variance of time that a linear function of position must leave
_LEAST_CYCLES = 13  # in the scan, up to which shifts are always sought
_WORK = 2**29  # products spent on seeking faster ones
_TRIED = 3  # shifts at which a search looks for peaks, beside 0
_ROUNDABOUT = 3  # stops that the antenna must come back to


def shows_doppler(scan: Scan) -> bool:
    """Whether the order of the stops can tell a Doppler shift from a tilt of the waves.

    Time must not be a linear function of position. And on one track any phase may be a wave's, so
    the antenna must come back near where it was.
    """
    t, X = scan.where.time_s, positions(scan.where)
    if len(np.unique(t)) < _FEWEST_TIMES or scan.in_two_stages:
        return False
    linear = np.column_stack([X, np.ones(len(t))])
    left = t - linear @ np.linalg.lstsq(linear, t, None)[0]
    track = X[np.argsort(t, kind="stable")]
    steps = np.append(1, np.linalg.norm(np.diff(track, axis=0), axis=1))
    track, travelled = track[steps > 0], np.cumsum(steps[steps > 0])
    gaps, other = KDTree(track).query(track, 1 + np.arange(min(len(track), 5)))
    returns = np.any(np.abs(travelled[other] - travelled[:, None]) > 2 * gaps + 1, axis=1)
    return bool(np.var(left) > _BENT * np.var(t) and returns.sum() > _ROUNDABOUT)


def trial_shifts(periodogram: Periodogram, time_s: Array) -> Array:
    """Shifts half a cycle in the scan apart, up to half a cycle a stop if that is affordable."""
    work = periodogram.left.waves.size * len(periodogram.right.paths) + 100 * len(time_s)
    most = max(min(len(np.unique(time_s)), _WORK // work), 2 * _LEAST_CYCLES)
    return np.arange(-most, most + 1) / 2 / np.ptp(time_s)


def likeliest_shifts(periodogram: Periodogram, time_s: Array, y: Array, shifts: Array) -> Array:
    """Those at which the periodogram of y is highest, and 0."""
    turned = (y * phasor(-time_s * shift, rough=True) for shift in shifts)
    heights = np.array([periodogram.power(each[:, None])[0].max() for each in turned])
    return np.union1d(shifts[np.argsort(-heights)[:_TRIED]], 0)
