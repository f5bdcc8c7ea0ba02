"""Samples in blocks, over which a path's response is a product of short factors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy.linalg.blas import cherk, zherk

from ..._checks import Array
from ...geometry import Grid
from ...model import ENDS, Coordinates, blocks, derivatives, flat, in_space, new_paths
from ..scan import Scan


@dataclass(frozen=True)
class Block:
    """Samples Y, with an axis for each of some factors of the response, and a last for K columns.

    `factors` are runs of the rows of `where`. A list of samples is one factor, and a grid is two,
    x and y. `idle` marks, for each parameter, the rows of the factors that do not depend on it.
    """

    Y: Array
    where: Coordinates
    factors: Sequence[slice] = (slice(None),)
    idle: Array | None = None

    def with_derivatives(self, paths: Array, free: Array, waves: Array) -> Array:
        """The responses `waves`, and below them each free parameter's derivative, as factors."""
        slopes = derivatives(paths, self.where, free, waves)
        if self.idle is not None:
            path, parameter = np.nonzero(flat(free))
            slopes += self.idle[parameter] * waves[path]
        return np.concatenate([waves, slopes])

    def gram(self, waves: Array) -> Array:
        """The upper triangle of A^H A: over a grid, the product of its axes' own."""
        herk = cherk if waves.dtype == np.complex64 else zherk
        return np.asarray(
            reduce(np.multiply, (herk(1, waves[:, f].T, trans=2) for f in self.factors))
        )

    def correlate(self, waves: Array, Y: Array) -> Array:
        """A^H Y, (L, K), one factor at a time."""
        first, *others = self.factors
        sums = waves[:, first] @ Y.reshape(len(Y), -1).conj().astype(waves.dtype, copy=False)
        for factor, size in zip(others, Y.shape[1:], strict=False):
            sums = (waves[:, None, factor] @ sums.reshape(len(waves), size, -1))[:, 0]
        return np.asarray(sums.conj())

    def synthesise(self, waves: Array, gains: Array) -> Array:
        """A gains, in the shape of Y."""
        for factor in self.factors[:0:-1]:
            gains = (waves[:, factor, None] * gains[:, None]).reshape(len(waves), -1)
        return np.asarray(waves[:, self.factors[0]].T @ gains).reshape(self.Y.shape)


@dataclass(frozen=True)
class Data:
    """Blocks of samples with a mean power of 1, and the ends whose positions fill a volume."""

    blocks: Sequence[Block]
    solid: Sequence[str] = ()

    @cached_property
    def size(self) -> int:
        return sum(block.Y.size for block in self.blocks)


def block(Y: Array | None, *ends: tuple[str, Grid | Array, Array]) -> Block:
    """Y with a row for each position of the first end, and a column for each of the second if any.

    An end is its name, its positions and their centre. A grid becomes two factors, x and y.
    """
    factors = []
    for end, points, centre in ends:
        if isinstance(points, Grid):
            for line, axis in zip((points.x, points.y), np.eye(3), strict=False):
                factors.append((end, np.outer(line - centre @ axis, axis), axis))
        else:
            factors.append((end, in_space(points) - centre, np.ones(3)))
    sizes = [len(points) for _, points, _ in factors]
    runs = [slice(stop - size, stop) for size, stop in zip(sizes, np.cumsum(sizes), strict=True)]
    rows, owned = new_paths(sum(sizes)), new_paths(sum(sizes))
    for run, (end, points, axes) in zip(runs, factors, strict=True):
        rows[end][run], owned[end][run] = points, axes
    owned["delay_s"][runs[0]] = 1
    where = Coordinates.of(len(rows), tx=rows["tx"], rx=rows["rx"])
    Y = np.empty(0) if Y is None else Y.reshape(*sizes, -1)
    return Block(Y, where, runs, np.ascontiguousarray(1 - flat(owned).T))


def listed(scan: Scan) -> Data:
    """The scan as a fit takes it, in runs that bound the memory."""
    parts = [Block(scan.y[run, None], scan.where[run]) for run in blocks(len(scan), 64)]
    return Data(parts, [end for end in ENDS if scan.solid(end)])
