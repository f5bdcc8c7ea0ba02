"""Samples in the form that the estimators work on: centred, scaled, and as coordinates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _checks
from .._checks import Array
from ..channel import Channel
from ..pilots import Measurements
from ..samples import Samples
from .aliasing import warn_if_coarse
from .descent import mean_power

MOST_SAMPLES = 40_000  # a scan of 200 x 200 points, which takes a few minutes
STILL = 1e-6  # wavelengths: along an axis with a smaller span, the antenna did not move
FOLDS = 5
ENOUGH_HELD = 96  # held-out samples, which give their mean square error to about 0.4 dB
PARKED = 2  # times the usual number of samples at a position marks a fixed antenna
CROSS = 0.9  # the share of samples that involve a fixed antenna, above which they form a cross


def as_samples(samples: Samples | Measurements) -> Samples:
    """Either type of input as Samples."""
    if isinstance(samples, Measurements):
        return samples.to_samples()
    _checks.instance("samples", samples, Samples)
    return samples


def centred(X: Array) -> tuple[Array, Array]:
    """Coordinates from the middle of their span, or 0 where nothing moved; and that middle."""
    centre = (X.min(axis=0) + X.max(axis=0)) / 2
    return (X - centre) * (np.ptp(X, axis=0) > STILL), centre


def folds(groups: Array) -> list[Array]:
    """Masks of the rows to hold out in turn: whole groups, and a fifth of the rows at most."""
    sizes = np.bincount(groups)
    if len(sizes) < 2:
        return [np.zeros(len(groups), bool)]
    order = np.random.default_rng(0).permutation(len(sizes))
    before = np.cumsum(sizes[order]) - sizes[order]
    size = min(len(groups) / FOLDS, 2 * ENOUGH_HELD)
    fold = np.empty(len(sizes))
    fold[order] = (before + sizes[order] / 2) // size
    return [fold[groups] == k for k in np.unique(fold[order[before < ENOUGH_HELD]])]


@dataclass(frozen=True)
class Scan:
    """y = Σ gain exp(2jπ X · v) + noise, for paths v = (departure, arrival) (chapter 14).

    Row i of `X` is (tx, -rx) of sample i, less `centre`. `y` is the values divided by `scale`, and
    has a mean power of 1. A real direction has a length of at most `reach`, which is f / fc.
    """

    X: Array
    y: Array
    centre: Array
    scale: float
    reach: float

    @classmethod
    def of(cls, given: Samples | Measurements) -> "Scan":
        """Check the samples, and keep one of each run of identical rows: copies are not news."""
        samples, reach = as_samples(given), 1.0
        if samples.frequency_hz is not None and samples.carrier_hz:
            if np.ptp(samples.frequency_hz) > 0:
                raise ValueError(
                    f"samples must be at one frequency, got {len(np.unique(samples.frequency_hz))}"
                    ". Use estimate_wideband, or select one: samples[samples.frequency_hz == f]."
                )
            reach = float(samples.frequency_hz[0]) / samples.carrier_hz
        rows = np.column_stack([samples.tx, -samples.rx, samples.values.real, samples.values.imag])
        rows = np.unique(rows, axis=0)  # sorted too, so that the order of the rows cannot matter
        if len(rows) > MOST_SAMPLES:
            raise ValueError(
                f"samples has {len(rows):,} rows, and the limit is {MOST_SAMPLES:,}. Average "
                "repeated rows, or estimate one part of the scan at a time."
            )
        X, y = rows[:, :4], rows[:, 4] + 1j * rows[:, 5]
        (X, centre), scale = centred(X), np.sqrt(mean_power(y))
        return cls(X, y / scale, centre, scale, reach)

    def warn_if_coarse(self) -> None:
        """Warn if either end's positions lie on a lattice on which directions alias."""
        warn_if_coarse("tx positions", self.reach * self.X[:, :2])
        warn_if_coarse("rx positions", self.reach * self.X[:, 2:])

    @staticmethod
    def parked(positions: Array) -> Array:
        """Which rows of one end's positions are those of a fixed antenna, heard at many probes."""
        _, place, visits = np.unique(positions, axis=0, return_inverse=True, return_counts=True)
        return np.asarray(visits[place.ravel()] > PARKED * np.median(visits))

    @cached_property
    def is_cross(self) -> bool:
        """Whether both ends move, but hardly ever together, as in the paper's two stages."""
        parked = self.parked(self.X[:, :2]), self.parked(self.X[:, 2:])
        return bool(np.any(parked, axis=1).all() and np.any(parked, axis=0).mean() > CROSS)

    @cached_property
    def groups(self) -> Array:
        """A number for each sample, shared by those that must be held out together.

        Repeats at one place predict each other. In a cross, so do the samples of one fixed antenna,
        whether or not departures and arrivals are paired rightly.
        """
        places = self.X.copy()
        if self.is_cross:
            at_tx, at_rx = self.parked(self.X[:, :2]), self.parked(self.X[:, 2:])
            places[at_tx, 2:] = places[at_rx & ~at_tx, :2] = np.inf
        return np.unique(places, axis=0, return_inverse=True)[1].ravel()

    def samples(self, rows: Array) -> Samples:
        """Some rows, back in the units and at the positions that were given."""
        X = self.X[rows] + self.centre
        return Samples(self.scale * self.y[rows], tx=X[:, :2], rx=-X[:, 2:])

    def restored(self, fit: Channel) -> Channel:
        """A channel that fits `y` at `X`, in the units and from the origins of the samples."""
        at_tx = np.exp(-2j * np.pi * fit.departures @ self.centre[:2])
        at_rx = np.exp(-2j * np.pi * fit.arrivals @ self.centre[2:])
        gains = self.scale * at_rx[:, None] * fit.gains * at_tx
        return Channel(fit.departures, fit.arrivals, gains)
