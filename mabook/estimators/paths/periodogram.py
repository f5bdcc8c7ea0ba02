"""Where a new path may lie: the one periodogram, and the refinement of its peaks."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csr_array

from ..._checks import Array
from ...model import ENDS, Coordinates, derivatives, flat, new_paths, response
from ..grid import cells, cosine_axes, grid, product
from ..scan import distinct
from ..settings import THIN
from .settings import BEAM

_MOST_CELLS = 2**24  # directions, or pairs of them: 14 wavelengths a side if both ends move
_WORK = 2**23  # products spent on spherical waves, in a browser's tenth of a second
_CURVATURES = 8  # at most, which reach a range of side² / 16


def _real(squared: Array, step: float, solid: bool) -> Array:
    """Which cells, by their squared length, lie within a step of the disc or of the sphere."""
    inner, outer = (max(1 - step / 2, 0), 1 + step / 2) if solid else (0, 1 + step)
    return (squared >= inner**2) & (squared <= outer**2)


class _Factor:
    """The conjugate responses of some trial paths, kept once for each distinct position."""

    def __init__(self, end: str, points: Array, directions: Array, curvatures: Array) -> None:
        points, self.rows = distinct(points)
        trials = {end: np.tile(directions, (len(curvatures), 1))}
        trials[f"{end}_curvature"] = curvatures.repeat(len(directions))
        self.paths = new_paths(len(directions) * len(curvatures), **trials)
        self.waves = response(self.paths, Coordinates.of(len(points), **{end: points}), True).conj()
        self.waves /= np.sqrt(np.mean(np.abs(self.waves) ** 2, axis=1, keepdims=True))


class Periodogram:
    """|a^H y|² / n, the energy that one path a would explain, on a grid of paths (chapter 14).

    A path's response is the product of two factors: the two ends, or x and y if one end moves.
    So the periodogram is a product of three matrices. With `curved` it is of spherical waves, at
    curvatures 2 / side² apart (chapter 18), and only the likeliest of one factor are tried.
    """

    def __init__(self, where: Coordinates, curved: bool = False) -> None:
        # Rounding the squint to 1/16 of a turn lets neighbouring subcarriers share their factors.
        step = 1 / 8 / max(np.max(np.abs(where.tx).sum(axis=1) + np.abs(where.rx).sum(axis=1)), 1)
        squint = (mean := where.squint.mean()) + step * np.rint((where.squint - mean) / step)
        points = {end: squint[:, None] * getattr(where, end) for end in ENDS}
        self.curved = curved
        self.unreal: Array | None = None
        self.factors = list[_Factor]()
        solid = {end: bool(np.std(getattr(where, end)[:, 2]) > THIN) for end in ENDS}
        spans = np.ravel([np.ptp(points[end], axis=0) * [1, 1, solid[end]] for end in ENDS])
        all_axes = cosine_axes(*grid(spans, 1, _MOST_CELLS * 16 ** sum(solid.values())))
        for end, axes, span in zip(
            ENDS, (all_axes[:3], all_axes[3:]), spans.reshape(2, 3), strict=True
        ):
            cell, side = max(np.ptp(axis[:2]) for axis in axes), span.max()
            count = int(np.clip(np.ceil(0.65 * side), 1, _CURVATURES)) if curved else 0
            k = 2 / max(side, 2) ** 2 * np.arange(count + 1 if side else 1)
            work = len(k) * len(axes[0]) * len(axes[1]) * len(distinct(points[end])[0])
            alone = side and np.count_nonzero(spans) == np.count_nonzero(span)
            if alone and not (curved and work < _WORK):
                self._along_axes(end, points[end], axes, k, cell, solid[end])
                break
            trials = cells(axes)
            trials = trials[_real(np.sum(trials**2, axis=1), cell, solid[end])]
            self.factors.append(_Factor(end, points[end], trials, k))
        left, right = self.factors
        # Summed over the left positions without regard to phase, the energy already ranks the right
        # factors, if each left position has several. Only the best of those need to be tried.
        shared = len(np.unique(left.rows * len(where) + right.rows)) >= 3 * left.waves.shape[1]
        self.beam = max(_WORK // left.waves.size, 64) if curved else len(right.paths)
        if shared and self.unreal is None:
            self.beam = min(self.beam, max(len(right.paths) // BEAM, 64))
        # The variance of the phase between two paths says whether they lie in one lobe.
        bends = {f"{end}_curvature": -np.sum(points[end] ** 2, axis=1) / 2 for end in ENDS}
        rates = 2 * np.pi * flat(new_paths(len(where), **points, **bends))
        self.metric = np.cov(rates, rowvar=False, bias=True)

    def _along_axes(
        self, end: str, points: Array, axes: Sequence[Array], k: Array, cell: float, solid: bool
    ) -> None:
        """Factors for x, and for y and z. A spherical wave is exact only along those."""
        self.factors = []
        for own in np.array([[1, 0, 0], [0, 1, 1]]):
            trials = cells(
                [axis if used else np.zeros(1) for axis, used in zip(axes, own, strict=True)]
            )
            self.factors.append(factor := _Factor(end, own * points, trials, k))
            factor.paths[f"{end}_curvature"] /= 2  # so that the two add up to their mean
        lengths = (np.sum(f.paths[end] ** 2, axis=1, dtype=np.float32) for f in self.factors)
        self.unreal = ~_real(np.add.outer(*lengths), cell, solid)

    def power(self, Y: Array) -> tuple[Array, Array]:
        """The periodogram, summed over the columns of Y; and which right factors it is for."""
        left, right = self.factors
        shape, rows = (left.waves.shape[1], right.waves.shape[1]), (left.rows, right.rows)
        total, kept = None, np.arange(len(right.paths))
        for y in (Y.T / np.sqrt(len(Y))).astype(np.complex64, order="C"):
            if shape[0] * shape[1] <= max(16 * len(y), 2**14):
                np.add.at(table := np.zeros(shape, np.complex64), rows, y)
                sums = product(table, right.waves.T)
            else:
                sums = csr_array((y, rows), shape=shape) @ right.waves.T
            if self.beam < len(kept):
                kept = np.argpartition(-np.sum(np.abs(sums) ** 2, axis=0), self.beam)[: self.beam]
                sums = sums[:, kept]
            power = np.abs(product(left.waves, sums))
            power *= power
            total = power if total is None else total + power
        if self.unreal is not None:
            np.copyto(np.asarray(total), 0, where=self.unreal[:, kept])
        return np.asarray(total), kept

    def peaks(
        self, Y: Array, count: int, bonus: Callable[[Array], Array] | None = None
    ) -> tuple[Array, Array]:
        """The paths at up to `count` of the highest peaks, and their heights with any `bonus`."""
        power, kept = self.power(Y)
        rows = _highest(power.max(axis=1), 9 * count)
        i, j = np.divmod(_highest(power[rows].ravel(), 30 * count), power.shape[1])
        left, right = self.factors
        paths, heights = left.paths[rows[i]], power[rows[i], j].astype(float)
        flat(paths)[:] += flat(right.paths[kept[j]])
        heights += 0 if bonus is None else bonus(paths)
        found, left_over = list[int](), heights.copy()
        while len(found) < count and left_over.max() > -np.inf:
            found.append(best := int(np.argmax(left_over)))
            gaps = flat(paths) - flat(paths)[best]
            left_over[np.sum(gaps @ self.metric * gaps, axis=1) < np.pi] = -np.inf
        return paths[found], heights[found]


def _highest(values: Array, count: int) -> Array:
    return (
        np.argpartition(-values, count)[:count] if count < len(values) else np.arange(len(values))
    )


def polished(paths: Array, widths: Array, where: Coordinates, Y: Array) -> tuple[Array, Array]:
    """Each path moved up its own peak by Gauss-Newton steps, and the energy that it then explains.

    A peak between the cells of the grid loses up to 1 dB along each axis, so only these energies
    rank the peaks fairly. `widths` is one PATH, which says what may move.
    """
    paths, (free,) = paths.copy(), np.nonzero(flat(widths)[0])
    bent = any(widths[f"{end}_curvature"][0] for end in ENDS)
    some = slice(None) if bent else slice(1)  # plane waves share the derivatives of their phase
    Y, best, energy = Y.astype(np.complex64), paths.copy(), np.zeros(len(paths))
    for step in range(steps := 4 if bent else 3):
        A = response(paths, where, rough=True)
        norms = np.sum(A.real**2 + A.imag**2, axis=1)[:, None]
        gains = A.conj() @ Y / norms
        now = np.sum(norms * np.abs(gains) ** 2, axis=1)
        best[now > energy], energy = paths[now > energy], np.maximum(now, energy)
        if step == steps - 1 or not len(free):
            break
        if bent or not step:
            ones = np.ones(A[some].shape, np.complex64)
            S = derivatives(paths[some], where, widths.repeat(len(ones)), ones)
            S = S.reshape(len(ones), len(free), -1)
            S -= S.mean(axis=2, keepdims=True)
            matrix = (S.view(np.float32) @ S.view(np.float32).swapaxes(1, 2)).astype(float)
            matrix += np.eye(len(free)) * (1e-3 * matrix + 1 / flat(widths)[0, free] ** 2)
        power = np.sum(np.abs(gains) ** 2, axis=1, keepdims=True).clip(1e-30)
        left = (gains @ Y.T.conj()) * A / power - np.abs(A) ** 2
        flat(paths)[:, free] += np.linalg.solve(matrix, (S @ left[:, :, None]).real)[:, :, 0]
    return best, energy
