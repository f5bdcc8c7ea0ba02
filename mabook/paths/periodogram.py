"""Where a new path may lie: the one periodogram, and its peaks (chapters 14 and 18)."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from ..model.response import ENDS, Coordinates, flat, new_paths, response
from ..scan.grid import cells, check_span, cosine_axes, direction_grid, gathered, product
from ..scan.groups import distinct
from ..scan.settings import THIN

_MOST_CELLS = 2**24  # directions, or pairs of them: 14 wavelengths a side if both ends move
_MOST_CURVED = 2**29  # pairs of trial waves along x and y: 640 wavelengths a side
_MOST_RESPONSES = 2**28  # trial waves of one factor, times its positions
_WORK = 2**23  # products spent on spherical waves, in a browser's tenth of a second
_CURVATURES = 8  # at most, which reach a range of side² / 16


class Periodogram:
    """|a^H y|² / n, the energy that one path a would explain, on a grid of paths.

    A path's response is the product of a `left` and a `right` factor: the two ends, or x and y if
    one end moves. So the periodogram is a product of three matrices, and is never formed wave by
    wave. With `curved` it is of spherical waves, without which the near field loses 10 to 21 dB.
    """

    def __init__(self, where: Coordinates, curved: bool = False) -> None:
        self.curved, points = curved, _squinted(where)
        spans = np.array([_spans(points[end]) for end in ENDS])
        volumes = int(np.count_nonzero(spans[:, 2]))  # of whose cells only a thin shell is tried
        check_span(_MOST_CELLS * 16**volumes, direction_grid(spans)[1].prod(), spans.max())
        ends = [_Trials(end, points[end], curved) for end in ENDS]
        moving = [trials for trials in ends if trials.side]
        self.visible = None  # which pairs of factors are real waves, if not all are
        if len(moving) == 1 and not (curved and moving[0].work < _WORK):
            self.left, self.right, self.visible = moving[0].along_axes()
        else:
            self.left, self.right = (trials.whole() for trials in ends)
        # The variance of the phase between two paths says whether they lie in one lobe.
        bends = {f"{end}_curvature": -np.sum(points[end] ** 2, axis=1) / 2 for end in ENDS}
        rates = 2 * np.pi * flat(new_paths(len(where), **points, **bends))
        self.metric = np.cov(rates, rowvar=False, bias=True)

    def power(self, Y: Array) -> tuple[Array, Array]:
        """The periodogram, summed over the columns of Y; and which right factors it is for."""
        total: Any = 0
        for y in (Y.T / np.sqrt(len(Y))).astype(np.complex64, order="C"):
            sums = gathered(y, self.left.rows, self.right.rows, self.right.waves.T)
            tried = self._beam(sums)
            total += np.abs(product(self.left.waves, sums[:, tried])) ** 2
        if self.visible is not None:
            total[~self.visible[:, tried]] = 0
        return total, np.arange(len(self.right.paths))[tried]

    def _beam(self, sums: Array) -> Array | slice:
        """For speed: the right factors of spherical waves with the most energy, whatever the phase.

        Trying them all takes 4 times as long or more.
        """
        if not self.curved:
            return slice(None)
        return _highest(np.sum(np.abs(sums) ** 2, axis=0), max(_WORK // self.left.waves.size, 64))

    def peaks(
        self, Y: Array, count: int, bonus: Callable[[Array], Array] | None = None
    ) -> tuple[Array, Array]:
        """The paths at up to `count` of the highest peaks, and their heights with any `bonus`."""
        power, tried = self.power(Y)
        # A peak is about 3 cells wide along each cosine, so these cells hold enough peaks.
        rows = _highest(power.max(axis=1), 9 * count)
        i, j = np.divmod(_highest(power[rows].ravel(), 30 * count), power.shape[1])
        paths, heights = self.left.paths[rows[i]], power[rows[i], j].astype(float)
        flat(paths)[:] += flat(self.right.paths[tried[j]])
        if bonus is not None:
            heights += bonus(paths)
        found, left_over = list[int](), heights.copy()
        while len(found) < count and left_over.max() > -np.inf:
            found.append(int(np.argmax(left_over)))
            gaps = flat(paths) - flat(paths)[found[-1]]
            same_lobe = np.sum(gaps @ self.metric * gaps, axis=1) < np.pi
            left_over[same_lobe] = -np.inf
        return paths[found], heights[found]


def _highest(values: Array, count: int) -> Array:
    """The indices of the `count` highest values, in any order."""
    if count >= len(values):
        return np.arange(len(values))
    return np.argpartition(-values, count)[:count]


def _squinted(where: Coordinates) -> dict[str, Array]:
    """Each end's positions times f / fc, rounded so that neighbouring subcarriers share theirs.

    The rounding turns no phase by more than 1/16 of a turn.
    """
    farthest = np.max(np.abs(where.tx).sum(axis=1) + np.abs(where.rx).sum(axis=1))
    step, mean = 1 / 8 / max(farthest, 1), where.squint.mean()
    squint = mean + step * np.rint((where.squint - mean) / step)
    return {end: squint[:, None] * getattr(where, end) for end in ENDS}


def _spans(points: Array) -> Array:
    """How far each coordinate moves. A z that only jitters counts as none."""
    spans = np.ptp(points, axis=0)
    if np.std(points[:, 2]) <= THIN:
        spans[2] = 0
    return spans


class _Factor(NamedTuple):
    """Trial `paths`, and their conjugate `waves` at each distinct position, which `rows` number."""

    paths: Array
    waves: Array
    rows: Array


class _Trials:
    """The grid of directions and curvatures for one end."""

    def __init__(self, end: str, points: Array, curved: bool) -> None:
        spans = _spans(points)
        steps, sizes = direction_grid(spans)
        self.end, self.points, self.side, self.cell = end, points, spans.max(), steps.max()
        self.axes, self.solid = cosine_axes(steps, sizes), spans[2] > 0
        # Curvatures 2 / side² apart lose at most a tenth of a peak. They reach a range of 0.8 side.
        count = min(np.ceil(0.65 * self.side), _CURVATURES) if curved else 0
        self.curvatures = 2 / max(self.side, 2) ** 2 * np.arange(count + 1)
        self.work = len(self.curvatures) * sizes[0] * sizes[1] * len(distinct(points)[0])

    def _squared_limits(self) -> tuple[float, float]:
        """The squared lengths within a cell of the unit disc or, for a volume, of the sphere."""
        if self.solid:
            return max(1 - self.cell / 2, 0) ** 2, (1 + self.cell / 2) ** 2
        return 0, (1 + self.cell) ** 2

    def _factor(self, points: Array, directions: Array) -> _Factor:
        points, rows = distinct(points)
        count = len(directions) * len(self.curvatures)
        check_span(_MOST_RESPONSES, count * len(points), self.side)
        paths = new_paths(count, **{self.end: np.tile(directions, (len(self.curvatures), 1))})
        paths[f"{self.end}_curvature"] = self.curvatures.repeat(len(directions))
        waves = response(paths, Coordinates.of(len(points), **{self.end: points}), rough=True)
        sizes = np.sqrt(np.mean(np.abs(waves) ** 2, axis=1, keepdims=True))
        return _Factor(paths, waves.conj() / sizes, rows)

    def whole(self) -> _Factor:
        """One factor with every real direction."""
        directions, (least, most) = cells(self.axes), self._squared_limits()
        squared = np.sum(directions**2, axis=1)
        return self._factor(self.points, directions[(least <= squared) & (squared <= most)])

    def along_axes(self) -> tuple[_Factor, _Factor, Array]:
        """For speed: a factor for x and one for y and z, and which of their pairs are real waves.

        A spherical wave is then exact only along the axes, which is enough to find its peak.
        """
        x, y, z = self.axes
        pairs = math.prod(map(len, self.axes)) * len(self.curvatures) ** 2
        check_span(_MOST_CURVED, pairs, self.side)
        left = self._factor(self.points * [1, 0, 0], cells([x, np.zeros(1), np.zeros(1)]))
        right = self._factor(self.points * [0, 1, 1], cells([np.zeros(1), y, z]))
        for factor in (left, right):
            factor.paths[f"{self.end}_curvature"] /= 2  # so that the two add up to their mean
        first, second = (np.sum(f.paths[self.end] ** 2, axis=1) for f in (left, right))
        least, most = self._squared_limits()
        visible = second <= most - first[:, None]
        visible &= second >= least - first[:, None]
        return left, right, visible
