"""A scan as a table of stops and frequencies."""

from dataclasses import dataclass, replace

import numpy as np

from .._checks import Array
from ..model.response import positions
from ..scan.grid import product
from ..scan.groups import distinct
from ..scan.scan import Scan


@dataclass(frozen=True, eq=False)
class StopTable:
    """The values `Y`, (stops, frequencies), at the positions `X` and the offsets `band`.

    `seen` marks the entries that have a sample, and `index` is each sample's entry. Stops with
    the same number in `groups` are held out together. `scans` lists each scan's stops.
    """

    band: Array
    X: Array
    Y: Array
    seen: Array
    groups: Array
    index: tuple[Array, Array]
    scans: list[Array]

    @classmethod
    def of(cls, scan: Scan) -> "StopTable":
        """The table of one scan, in which a revisit is a new stop."""
        band, tone = np.unique(scan.where.offset_hz, return_inverse=True)
        entry = distinct(np.column_stack([scan.place, tone]))[1]
        order, visit = np.argsort(entry, kind="stable"), np.empty_like(tone)
        visit[order] = np.arange(len(scan)) - np.searchsorted(entry[order], entry[order])
        stop = distinct(np.column_stack([scan.place, visit]))[1]
        first = np.unique(stop, return_index=True)[1]
        Y, seen = (
            np.zeros((len(first), len(band)), complex),
            np.zeros((len(first), len(band)), bool),
        )
        Y[stop, tone], seen[stop, tone] = scan.y, True
        X, groups = positions(scan.where[first]), scan.groups[first]
        return cls(band, X, Y, seen, groups, (stop, tone), [np.arange(len(X))])

    def followed_by(self, earlier: "StopTable") -> "StopTable":
        """With the stops of an earlier scan below, which help to learn and are never held out."""
        return replace(
            self,
            X=np.vstack([self.X, earlier.X]),
            Y=np.vstack([self.Y, earlier.Y]),
            seen=np.vstack([self.seen, earlier.seen]),
            groups=np.append(self.groups, np.full(len(earlier.X), -1)),
            scans=[*self.scans, len(self.X) + earlier.scans[0]],
        )

    def samples(self, responses: Array, taps: Array) -> Array:
        """The value at each sample of taps, (taps, stops), with responses (frequencies, taps)."""
        return product(responses, taps).T[self.index]
