"""Samples in the form that the estimators work on: without copies, centred and scaled."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from .. import _checks
from .._checks import Array
from ..channel import Channel, WidebandChannel
from ..model import ENDS, Coordinates, in_space, new_paths, response
from ..pilots import Measurements
from ..samples import Samples, with_any_carrier
from .settings import CLOSE, COPY, FOLDS, HELD_OUT, STILL, THIN


def as_samples(samples: Samples | Measurements) -> Samples:
    """Either type of input as Samples."""
    if isinstance(samples, Measurements):
        return samples.to_samples()
    _checks.instance("samples", samples, Samples)
    return samples


def mean_power(values: Array) -> float:
    """The mean of |values|², or 1 for zeros, by which values can safely be divided."""
    peak = np.abs(values).max()
    return float(peak**2 * np.mean(np.abs(values / peak) ** 2)) if peak else 1.0


def distinct(rows: Array) -> tuple[Array, Array]:
    """The different rows of a matrix in order, and the number of each row among them."""
    order = np.lexsort(rows.T[::-1])  # many times quicker than np.unique along an axis
    new = np.append(True, np.diff(rows[order], axis=0).any(axis=1))
    number = np.empty(len(rows), int)
    number[order] = np.cumsum(new) - 1
    return rows[order[new]], number


def clusters(rows: Array, radius: float) -> Array:
    """A number for each row, which it shares with the first row within `radius` that leads."""
    points, number = distinct(rows)
    tree, leader = KDTree(points), np.arange(len(points))
    gaps = tree.query(points, 2, distance_upper_bound=radius)[0][:, 1]
    waiting = np.isfinite(gaps)
    for k in np.flatnonzero(waiting):
        if waiting[k]:
            near = np.array(tree.query_ball_point(points[k], radius))
            leader[near[waiting[near]]], waiting[near] = k, False
    return np.asarray(np.unique(leader, return_inverse=True)[1][number])


def folds(groups: Array) -> list[Array]:
    """Masks of the rows to hold out in turn: whole groups, and a fifth of the rows at most."""
    sizes = np.bincount(groups)
    if len(sizes) < 2:
        return [np.zeros(len(groups), bool)]
    order = np.random.default_rng(0).permutation(len(sizes))
    before = np.cumsum(sizes[order]) - sizes[order]
    size = min(len(groups) / FOLDS, 2 * HELD_OUT)
    fold = np.empty(len(sizes))
    fold[order] = (before + sizes[order] / 2) // size
    return [fold[groups] == k for k in np.unique(fold[order[before < HELD_OUT]])]


def at_fixed_antenna(positions: Array) -> Array:
    """Which rows of one end's positions are visited over twice as often as the usual one."""
    visits = np.bincount(number := distinct(positions)[1])
    return np.asarray(visits[number] > 2 * np.median(visits))


def _axes(points: Array) -> Array:
    """Unit vectors as columns, the last of which is normal to the points if they are flat."""
    spreads, vectors = np.linalg.eigh(points.T @ points / len(points))
    if spreads[0] > THIN**2 or np.std(points[:, 2]) <= STILL:
        return np.eye(3)
    normal = vectors[:, 0] * np.sign(vectors[2, 0] if abs(vectors[2, 0]) > 0.1 else 1)
    if normal[2] > 0.999 and np.std(points[:, 2]) < THIN:
        return np.eye(3)
    across = np.cross(normal, np.eye(3)[int(abs(normal[0]) > 0.9)])
    across /= np.linalg.norm(across)
    return np.column_stack([np.cross(across, normal), across, normal])


@dataclass(frozen=True, eq=False)
class Frame:
    """From the user's origins, axes and unit to the model's.

    Each end has its `centres` at the mean of its positions, and `axes` in which a flat scan has
    z = 0. Both are stacked as (tx, rx), as are the `columns` that the positions came with.
    The frequencies are 0 where the samples have none. Values are divided by `scale`.
    """

    centres: Array
    axes: Array
    columns: Array
    carrier_hz: float
    middle_hz: float
    middle_s: float
    scale: float
    wideband: bool

    @classmethod
    def of(cls, samples: Samples) -> "Frame":
        """The frame that centres and scales these samples."""
        ends = [in_space(distinct(points)[0]) for points in (samples.tx, samples.rx)]
        f, t = samples.frequency_hz, samples.time_s
        return cls(
            np.array([points.mean(axis=0) for points in ends]),
            np.array([_axes(points - points.mean(axis=0)) for points in ends]),
            np.array([samples.tx.shape[1], samples.rx.shape[1]]),
            samples.carrier_hz or 0.0,
            (samples.carrier_hz or 0.0) if f is None else float(f.min() + f.max()) / 2,
            0.0 if t is None else float(t.min() + t.max()) / 2,
            np.sqrt(mean_power(samples.values)),
            f is not None and bool(np.ptp(f)),
        )

    def coordinates(
        self, tx: Array, rx: Array, frequency_hz: Array | None = None, time_s: Array | None = None
    ) -> Coordinates:
        """Rows in the user's terms as the model's, by default at the middle frequency and time."""
        given = {
            end: (in_space(points) - self.centres[k]) @ self.axes[k]
            for k, (end, points) in enumerate(zip(ENDS, (tx, rx), strict=True))
        }
        if self.carrier_hz:
            f = np.asarray(self.middle_hz if frequency_hz is None else frequency_hz)
            given |= {"squint": f / self.carrier_hz, "offset_hz": f - self.middle_hz}
        if time_s is not None:
            given["time_s"] = time_s - self.middle_s
        return Coordinates.of(len(rx), **given)

    def _from_origins(self, paths: Array) -> tuple[Array, Array, Array]:
        """Plane waves' departures and arrivals in the user's axes, and their lead at 0."""
        tx, rx = (paths[end] @ self.axes[k].T for k, end in enumerate(ENDS))
        lead = -tx @ self.centres[0] - rx @ self.centres[1]
        return tx[:, : self.columns[0]], -rx[:, : self.columns[1]], lead

    def channel(self, at_tx: Array, at_rx: Array, gains: Array) -> Channel:
        """The Channel of gains, (Lr, Lt), between directions in the model's axes, each (L, 3).

        The directions point away from the antennas, as a path's do.
        """
        squint = self.middle_hz / self.carrier_hz if self.carrier_hz else 1.0
        departures, _, at_t = self._from_origins(new_paths(len(at_tx), tx=squint * at_tx))
        _, arrivals, at_r = self._from_origins(new_paths(len(at_rx), rx=squint * at_rx))
        turns = np.exp(2j * np.pi * np.add.outer(at_r, at_t))
        return Channel(departures, arrivals, self.scale * turns * gains)

    def wideband_channel(self, paths: Array, gains: Array) -> WidebandChannel:
        """The WidebandChannel of plane waves in the model's terms."""
        departures, arrivals, lead = self._from_origins(paths)
        origins = self.coordinates(np.zeros((1, 3)), np.zeros((1, 3)), np.array([self.carrier_hz]))
        gains = self.scale * gains * response(paths, origins)[:, 0]
        delays = paths["delay_s"] - lead / self.carrier_hz
        return WidebandChannel(departures, arrivals, delays, gains, self.carrier_hz)


def _without_nulls(samples: Samples) -> Array:
    """The rows that are not at a subcarrier, or a stop, whose every value is exactly zero."""
    heard, keep = samples.values != 0, np.ones(len(samples), bool)
    if samples.frequency_hz is None or heard.all() or not heard.any():
        return np.flatnonzero(keep)
    band, tone = np.unique(samples.frequency_hz, return_inverse=True)
    if len(null := np.flatnonzero(np.bincount(tone, heard) == 0)):
        keep &= ~np.isin(tone, null)
        listed = ", ".join(f"{f:.10g}" for f in band[null[:12]]) + ", ..." * (len(null) > 12)
        _checks.warn(f"Left out {len(null)} subcarriers that are zero everywhere: {listed} Hz.")
    place = distinct(np.hstack([samples.tx, samples.rx]))[1]
    if len(band) > 1 and len(null := np.flatnonzero(np.bincount(place, heard) == 0)):
        keep &= ~(lost := np.isin(place, null))
        _checks.warn(
            f"Left out {len(null)} positions that are zero at every frequency, the first of them "
            f"in row {np.argmax(lost)}."
        )
    return np.flatnonzero(keep)


def _copies(where: Coordinates, y: Array, carrier_hz: float) -> Array:
    """A number for each sample, which it shares with its copies up to rounding, in sorted order."""
    place = clusters(np.hstack([where.tx, where.rx]), COPY)
    # Single precision keeps a frequency to 6e-8 of itself.
    tone = clusters(where.offset_hz[:, None], 1e-7 * carrier_hz or 1)
    moment = clusters(where.time_s[:, None], COPY**2 * np.ptp(where.time_s) or 1)
    same = distinct(np.column_stack([place, tone, moment]))[1]
    if same.max() + 1 == len(y):
        return same
    return clusters(np.column_stack([same, y.real, y.imag]), COPY)


@dataclass(frozen=True, eq=False)
class Scan:
    """y = h(where) + noise, where y has a mean power of 1 (chapter 14).

    The samples are sorted, so that the order of the rows cannot matter. `index` says which of them
    each row that was given became, or is -1. Copies are not news, so they become one sample.
    """

    where: Coordinates
    y: Array
    frame: Frame
    index: Array

    @classmethod
    def of(cls, given: Samples | Measurements) -> "Scan":
        """Check and convert the samples."""
        whole = as_samples(given)
        samples = whole[rows := _without_nulls(whole)]
        frame, f, t = Frame.of(samples), samples.frequency_hz, samples.time_s
        where, y = frame.coordinates(samples.tx, samples.rx, f, t), samples.values / frame.scale
        tx, rx = (points * (np.ptp(points, axis=0) > STILL) for points in (where.tx, where.rx))
        where, index = replace(where, tx=tx, rx=rx), np.full(len(whole), -1)
        index[rows] = copy = _copies(where, y, frame.carrier_hz)
        first = np.unique(copy, return_index=True)[1]
        y = (np.bincount(copy, y.real) + 1j * np.bincount(copy, y.imag)) / np.bincount(copy)
        return cls(where[first], y, frame, index)

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: Array) -> "Scan":
        """Some of the samples, in the same frame."""
        number = np.full(len(self) + 1, -1)
        number[:-1][rows] = np.arange(len(y := self.y[rows]))
        return Scan(self.where[rows], y, self.frame, number[self.index])

    def samples(self, rows: Array) -> Samples:
        """Some samples, back in the user's terms."""
        where, frame = self.where[rows], self.frame
        tx, rx = (
            (getattr(where, end) @ frame.axes[k].T + frame.centres[k])[:, : frame.columns[k]]
            for k, end in enumerate(ENDS)
        )
        band = frame.middle_hz + where.offset_hz if frame.carrier_hz else None
        values = frame.scale * self.y[rows]
        return with_any_carrier(values, tx, rx, band, frame.carrier_hz or None, None)

    def refuse_above(self, most: int) -> None:
        """Refuse more samples than an estimator can take in reasonable time."""
        if len(self) > most:
            raise ValueError(
                f"samples has {len(self):,} rows, and the limit is {most:,}. Average repeated "
                "rows, or estimate one part of the scan at a time."
            )

    def solid(self, end: str) -> bool:
        """Whether the positions of `end` fill a volume, and so tell its front from its back."""
        return bool(np.std(getattr(self.where, end)[:, 2]) > THIN)

    @cached_property
    def place(self) -> Array:
        """A number for each sample, which those at the same pair of positions share."""
        return distinct(np.hstack([self.where.tx, self.where.rx]))[1]

    @cached_property
    def places(self) -> Coordinates:
        """One sample from each of those pairs."""
        return self.where[np.unique(self.place, return_index=True)[1]]

    @cached_property
    def in_two_stages(self) -> bool:
        """Whether both ends move, but hardly ever together, as in the paper."""
        fixed = at_fixed_antenna(self.where.tx), at_fixed_antenna(self.where.rx)
        return bool(np.any(fixed, axis=1).all() and np.any(fixed, axis=0).mean() > 0.9)

    @cached_property
    def groups(self) -> Array:
        """A number for each sample, shared by those that must be held out together.

        Samples that are much closer together than the gaps in the scan predict each other too
        easily. In two stages so do the samples of one fixed antenna, however the paths are paired.
        """
        tx, rx = self.places.tx, self.places.rx
        if self.in_two_stages:
            at_tx, at_rx = at_fixed_antenna(tx)[:, None], at_fixed_antenna(rx)[:, None]
            ends = np.hstack([np.where(at_rx & ~at_tx, 1e9, tx), np.where(at_tx, 1e9, rx)])
            return np.asarray(distinct(ends)[1][self.place])
        points = np.hstack([tx, rx])
        # A point between two random samples lies in the region that was scanned.
        a, b = points[np.random.default_rng(0).integers(len(points), size=(2, 200))]
        gap = np.median(KDTree(points).query(a + (b - a) / np.e)[0])
        return np.asarray(clusters(points, min(gap / 2, CLOSE) + STILL)[self.place])
