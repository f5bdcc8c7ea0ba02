"""The linear algebra of one round of learning, on tiles of a scan that are small enough to invert.

A scan of up to 1,600 stops is one tile. With C = L L^H, everything follows from L and L^-1 y.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from .._checks import Array
from ..scan.grid import product
from ..scan.groups import folds
from .covariance import cholesky, covariance, inverted
from .dictionary import Dictionary
from .settings import TILE

_WORTH_ROUNDING = 5e5  # stops times cells, above which single precision saves time


class Tile:
    """Some `rows` of a scan at the positions X, whose waves come from the grid `axes`.

    The values `Y` are (taps, rows of the scan, snapshots that share a spectrum). The rows whose
    `groups` are not negative are held out. They are put last, so that the Cholesky factor of the
    `kept` others is a corner of the whole one.
    """

    def __init__(self, X: Array, Y: Array, groups: Array, rows: Array, axes: Sequence[Array]):
        self.held, kept = rows[groups[rows] >= 0], rows[groups[rows] < 0]
        rows = np.append(kept, self.held)
        self.Y, self.kept, self.together = Y[:, rows], len(kept), groups[self.held]
        self.waves = Dictionary(X[rows], axes)
        self.covariance = covariance(X[rows], axes, self.waves)

    def whiten(self, tap: int, power: Array, noise: float, rough: bool) -> tuple[Array, Array]:
        """The Cholesky factor L of one tap's covariance C, and L^-1 y."""
        y = self.Y[tap]
        # Single precision is twice as fast, and enough to learn from while the noise hides it.
        if rough and len(y) * power.size > _WORTH_ROUNDING and noise > 1e-6 * len(y) * power.sum():
            power, y = power.astype(np.float32), y.astype(np.complex64)
        factor = cholesky(self.covariance.matrix(power), noise)
        return factor, solve_triangular(factor, y, lower=True, check_finite=False)

    def errors(self, factor: Array, white: Array) -> Array:
        """Each held-out row's error when all other groups predict it, and its variance: (2, m).

        With P = C^-1 and w = P y, the errors of a group G are (P_GG)^-1 w_G, and (P_GG)^-1 is their
        covariance. So no group needs a fit of its own.
        """
        if not len(self.held):
            return np.zeros((2, 0))
        root = inverted(factor[self.kept :, self.kept :])
        w, same = white[self.kept :, 0] @ root.conj(), np.equal.outer(self.together, self.together)
        variances = 1 / np.sum(np.abs(root) ** 2, axis=0)  # for groups of one
        errors = w * variances
        shared = np.flatnonzero(same.sum(axis=0) > 1)
        if len(shared):
            P = product(root[:, shared].conj().T, root[:, shared])
            spread = np.linalg.inv(np.where(same[np.ix_(shared, shared)], P, 0))
            errors[shared], variances[shared] = spread @ w[shared], spread.diagonal().real
        return np.array([errors, variances])

    def statistics(self, factor: Array, white: Array) -> tuple[Array, Array]:
        """Over the rows kept: |a^H w|² and a^H C^-1 a for each cell; and |w|² and tr C^-1."""
        root, w = inverted(factor[: self.kept, : self.kept]), np.zeros_like(white)
        w[: self.kept] = product(white[: self.kept].conj().T, root).conj().T
        snapshots = white.shape[1]
        seen = sum(np.abs(self.waves.correlate(column)) ** 2 for column in w.T)
        expected = snapshots * self.covariance.whitened(root).reshape(self.waves.shape)
        of_noise = np.linalg.norm(w) ** 2, snapshots * np.linalg.norm(root) ** 2
        return np.array([seen, expected]), np.array(of_noise)


class Stops:
    """Positions X, with the taps' values Y as a Tile takes them, in `parts` of neighbours.

    `scans` lists each scan's rows. A row with a negative number in `groups` is never held out.
    """

    def __init__(self, X: Array, Y: Array, groups: Array, scans: list[Array], axes: list[Array]):
        self.X, self.Y, self.groups, self.axes = X, Y, groups, axes
        dimensions = max(int(np.count_nonzero(np.ptp(X, axis=0))), 2)
        size = TILE * dimensions * min(4 / len(Y) ** 0.5, 1)  # many taps take smaller tiles
        self.parts: list[Array] = []
        for rows in scans:
            self.parts += halved(X, rows, size) if len(rows) > 2 * size else [rows]

    def tiles(self, held: Array | bool = False) -> list[Tile]:
        """The tiles, with the rows that are marked held out."""
        groups = np.where(held, self.groups, -1)
        return [Tile(self.X, self.Y, groups, rows, self.axes) for rows in self.parts]

    def splits(self) -> list[list[Tile]]:
        """The tiles for each of some folds. With one fold alone, a small scan loses about 1 dB."""
        masks = folds(self.groups[self.groups >= 0])
        needed = 1 + (len(masks) - 1) // len(self.Y)  # each tap brings errors of its own
        return [self.tiles(np.resize(mask, len(self.X))) for mask in masks[:needed]]


def halved(X: Array, rows: Array, size: float) -> list[Array]:
    """The rows in parts of at most that size, each halved in turn across its widest side."""
    parts = [rows]
    while len(parts[0]) > size:
        parts = [p[np.argsort(X[p, np.ptp(X[p], axis=0).argmax()], kind="stable")] for p in parts]
        parts = [half for part in parts for half in np.array_split(part, 2)]
    return parts
