"""Parameters that are not independent unknowns, for fits and bounds alike (chapter 8)."""

from collections.abc import Sequence

import numpy as np

from .._checks import Array
from .response import PATH, flat, new_paths


def every_pair(tx: Array, rx: Array) -> Array:
    """A full Σ as paths, row by row: one from each direction of `tx` to each of `rx`."""
    return new_paths(len(tx) * len(rx), tx=np.tile(tx, (len(rx), 1)), rx=rx.repeat(len(tx), axis=0))


def ties(arrivals: int, departures: int) -> Array:
    """Zeros and ones that hand each direction's two cosines to the paths of `every_pair`.

    The shape is (4 Lr Lt, 2 Lt + 2 Lr), with the departures' cosines first.
    """
    i, j = np.divmod(np.arange(arrivals * departures), departures)
    unknown = 2 * np.column_stack([j, departures + i])[:, :, None] + [0, 1]
    return np.eye(2 * (departures + arrivals))[unknown.ravel()]


def turning(paths: Array, free: Array, ends: Sequence[str]) -> Array:
    """The projection of the free parameters' steps that leaves those ends' vectors of length 1."""
    numbers, basis = np.zeros(len(paths), PATH), np.eye(int(np.count_nonzero(flat(free))))
    flat(numbers)[np.nonzero(flat(free))] = np.arange(len(basis))
    for end in ends:
        whole = free[end].all(axis=1)
        rows, u = numbers[end][whole].astype(int), paths[end][whole]
        basis[rows[:, :, None], rows[:, None]] -= u[:, :, None] * u[:, None]
    return basis
