"""Spherical waves as sums of plane waves, within the region that was sampled (chapter 18)."""

from typing import Any

import numpy as np

from .._checks import Array
from ..model.response import ENDS, Coordinates, flat, new_paths, phasor, response
from ..scan.grid import cells

_MOST_WAVES = 2**20
_STILL = 1e-3  # wavelengths, or turns of phase, below which one wave serves an axis


def _one_end(path: Array, end: str, extent: Coordinates) -> tuple[Array, Array]:
    """Plane waves and their weights, whose sum is the path's factor at this end.

    Seen from the region, the source fills a small range of directions. A grid over that range is
    fitted to the wave one axis at a time. Frequency is a fourth axis, since over a band each
    direction has its own delay.
    """
    alone = new_paths(
        1, **{name: path[name] for name in (end, f"{end}_curvature", f"{end}_pattern")}
    )
    if not path[f"{end}_curvature"]:
        return alone, np.ones(1)
    axes, rates = _grids(abs(path[f"{end}_curvature"]), end, extent)
    grid, squint = cells(axes), extent.squint.mean()
    squints = np.interp(grid[:, 3], extent.offset_hz, extent.squint)
    # Squint scales a plane wave's position, so the grid is even in the scaled positions.
    points = grid[:, :3] * (squint / squints)[:, None]
    where = Coordinates.of(len(grid), **{end: points}, squint=squints)
    plane = new_paths(1, **{end: path[end]})
    weights = (response(alone, where) / response(plane, where)).reshape([len(a) for a in axes])
    for axis, rate in zip(axes, rates, strict=True):
        weights = np.tensordot(weights, np.linalg.pinv(phasor(np.outer(axis, rate)), 1e-5), (0, 1))
    offsets = cells(rates)
    directions = path[end] + offsets[:, :3] / squint
    return new_paths(len(offsets), **{end: directions}, delay_s=-offsets[:, 3]), weights.ravel()


def _grids(curvature: Any, end: str, extent: Coordinates) -> tuple[list[Array], list[Array]]:
    """Along x, y, z and frequency: points that cover the extent, and the rates to fit to them."""
    low, high = np.column_stack([getattr(extent, end), extent.offset_hz])
    # The samples seldom reach the edge of the region, so it gets a margin.
    margin = np.where(high - low > _STILL, np.append(0.25 + 0.05 * (high - low)[:3], 0), 0)
    stretch = np.append(np.full(3, extent.squint[1] / extent.squint.mean()), 1)
    low, high = (low - margin) * stretch, (high + margin) * stretch
    sides, diagonal = (high - low)[:3], np.linalg.norm((high - low)[:3])
    bend = min(curvature * diagonal * extent.squint.mean(), 2) / 2  # how far the direction strays
    turns = np.append(2 * bend * sides, np.ptp(extent.squint) * bend * diagonal)
    varies = np.append(sides, turns[3] / 3) > _STILL
    counts = np.where(varies, 1.5 * turns + [6, 6, 6, 3], 1).astype(int) // 2 * 2 + 1  # odd
    axes, rates = [], []
    for a, b, n in zip(low, high, counts, strict=True):
        axes.append(np.linspace(a, b, 2 * n - 1) if n > 1 else np.array([(a + b) / 2]))
        rates.append((np.arange(n) - n // 2) / (1.5 * (b - a) or 1))
    return axes, rates


def plane_waves(paths: Array, gains: Array, extent: Coordinates) -> tuple[Array, Array]:
    """Plane waves and gains that give the same channel as these paths within the `extent`."""
    factors = [[_one_end(path, end, extent) for end in ENDS] for path in paths]
    count = sum(len(a) * len(b) for (_, a), (_, b) in factors)
    if count > _MOST_WAVES:
        raise ValueError(
            f"channel would take {count:,} plane waves to imitate these curved ones, and the limit "
            f"is {_MOST_WAVES:,}. Use the fit's predict, which takes any positions and frequencies."
        )
    all_waves, all_gains = [], []
    for path, gain, ((at_tx, a), (at_rx, b)) in zip(paths, gains, factors, strict=True):
        waves = new_paths(len(a) * len(b), delay_s=path["delay_s"])
        flat(waves)[:] += (flat(at_tx)[:, None] + flat(at_rx)).reshape(len(waves), -1)
        all_waves.append(waves)
        all_gains.append(gain * np.outer(a, b).ravel())
    return np.concatenate(all_waves), np.concatenate(all_gains)
