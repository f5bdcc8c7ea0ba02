"""All pairs of two sets of positions, over which a plane wave is a product of short factors.

This only saves time. On a grid of 20 × 20 probes and 4 antennas, a wave takes 44 values, not 1,600.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._checks import Array
from .geometry import Grid
from .response import Coordinates, derivatives, flat, in_space, new_paths


@dataclass(frozen=True)
class Factors:
    """The `runs` of the rows of `where`, each of which gives one factor of a path's response.

    A list of samples is one factor, and a grid is two, x and y. `idle` is 1, for each parameter,
    at the rows of the factors that do not depend on it.
    """

    where: Coordinates
    runs: Sequence[slice] = (slice(None),)
    idle: Array | None = None

    @classmethod
    def of(cls, *ends: tuple[str, Grid | Array, Array]) -> "Factors":
        """For one end or two, each as its name, its positions and their centre."""
        rows, owned = [], []
        for end, points, centre in ends:
            parts = [(in_space(points) - centre, np.ones(3))]
            if isinstance(points, Grid):
                lines = zip((points.x, points.y), np.eye(2, 3), strict=True)
                parts = [(np.outer(line - centre @ axis, axis), axis) for line, axis in lines]
            rows += [new_paths(len(part), **{end: part}) for part, _ in parts]
            owned += [new_paths(len(part), **{end: axes}) for part, axes in parts]
        owned[0]["delay_s"] = 1
        stops, every = np.cumsum([0, *map(len, rows)]), np.concatenate(rows)
        where = Coordinates.of(len(every), tx=every["tx"], rx=every["rx"])
        idle = np.ascontiguousarray(1 - flat(np.concatenate(owned)).T)
        return cls(where, list(map(slice, stops, stops[1:])), idle)

    def with_derivatives(self, paths: Array, free: Array, waves: Array) -> Array:
        """The responses `waves`, and below them each free parameter's derivative, as factors."""
        slopes = derivatives(paths, self.where, free, waves)
        if self.idle is not None:
            path, parameter = np.nonzero(flat(free))
            slopes += self.idle[parameter] * waves[path]
        return np.concatenate([waves, slopes])
