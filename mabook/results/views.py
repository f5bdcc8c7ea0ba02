"""Plain data for a result's figure: a map, a spectrum and the residuals."""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..model.response import ENDS, in_space
from ..scan.frame import Frame
from ..scan.grid import cells
from ..scan.groups import distinct

_NARROW = 0.02  # wavelengths, root mean square: a scan that is no wider than this is a line
_ALIGNED = 0.9999  # the cosine above which an axis of the scan is x, y or z


class Region(NamedTuple):
    """A line or a plane through one end's positions, filled with `points`, (m, 2) or (m, 3).

    `lines` are the coordinates along its axes, which have `names`. The first runs fastest.
    `sampled` are the scan's own positions in those coordinates.
    """

    end: str
    names: list[str]
    lines: list[Array]
    points: Array
    sampled: Array
    unit: str

    @classmethod
    def of(cls, end: str, positions: Array, frame: Frame, size: float, unit: str) -> "Region":
        """The smallest that holds the positions, in a `unit` of which `size` make a wavelength."""
        k, stops = ENDS.index(end), in_space(distinct(positions)[0])
        centre, axes = frame.centres[k], frame.axes[k][:, :2]
        sizes, principal = np.linalg.eigh(np.cov(((stops - centre) @ axes).T, bias=True))
        if sizes[0] < _NARROW**2:
            axes = axes @ principal[:, 1:]
            axes *= np.sign(axes[np.abs(axes).argmax()])
        own = stops @ axes
        counts = np.clip(12 * np.ptp(own, axis=0), 60, 110 if axes.shape[1] > 1 else 1500)
        lines = list(map(np.linspace, own.min(axis=0), own.max(axis=0), counts.astype(int)))
        names = [
            "xyz"[axis.argmax()] if axis.max() > _ALIGNED else f"axis {k + 1} of the scan"
            for k, axis in enumerate(axes.T)
        ]
        points = centre + (cells(lines[::-1])[:, ::-1] - centre @ axes) @ axes.T
        points = size * points[:, : positions.shape[1]]
        return cls(end, names, [size * line for line in lines], points, size * own, unit)


class Map(NamedTuple):
    """The estimate `h` and its `std` at a region's points."""

    region: Region
    h: Array
    std: Array
    frequency_hz: float | None


class Spectrum(NamedTuple):
    """The `power` of each of some paths, or cells, with its `cosines` (L, 3) and its delay."""

    cosines: Array
    delays_s: Array | None
    power: Array
    of_paths: bool


class Residuals(NamedTuple):
    """What a fit leaves of some `rows`, which of them are outliers, and the noise's variance."""

    rows: Array
    values: Array
    outlying: Array
    noise: float
