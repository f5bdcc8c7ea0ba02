"""Finding the distinct positions in a table, and the grid that they were rounded from."""

import numpy as np
import scipy.optimize

from .._checks import Array
from ..model.geometry import Grid

_SAME = 1e-9  # wavelengths within which two coordinates are one
_FINE = 1e-4  # wavelengths by which a grid's line may always be off
_COARSE = 0.05  # wavelengths above which a last digit is too coarse to be taken for rounding


def _levels(values: Array) -> tuple[Array, Array]:
    """The distinct coordinates in rising order, and the one to which each value belongs."""
    levels, index = np.unique(values, return_inverse=True)
    new = np.append(True, np.diff(levels) > _SAME)
    return levels[new], (np.cumsum(new) - 1)[index]


def distinct(points: Array) -> tuple[Array, Array]:
    """The distinct points, sorted by x and then y, and the one to which each row belongs."""
    (x, ix), (y, iy) = _levels(points[:, 0]), _levels(points[:, 1])
    keys, index = np.unique(ix * len(y) + iy, return_inverse=True)
    return np.column_stack([x[keys // len(y)], y[keys % len(y)]]), index


def _last_digit(logged: Array) -> Array:
    """The worth of each value's last digit if decimals were kept, and if significant figures."""

    def coarsest(units: Array) -> Array:
        for _ in range(9):
            if np.allclose(logged / units, np.round(logged / units), rtol=0, atol=1e-3):
                break
            units = units / 10
        return units

    leading = 10 ** np.floor(np.log10(np.maximum(np.abs(logged), 1e-12)))
    return np.array([coarsest(np.ones(len(logged))), coarsest(leading) * (logged != 0)])


def _roundings(value: float) -> list[float]:
    """The value with no decimals, then one, and so on."""
    return [round(float(value), digits) + 0.0 for digits in range(17)] + [float(value)]


def _axis(levels: Array, unit: float) -> tuple[float, float] | None:
    """The origin and step, with the fewest digits, of even steps that round to ``levels``."""
    k = np.arange(len(levels))
    mean = (levels[-1] - levels[0]) / max(k[-1], 1)
    for tolerance in (0, _SAME):
        for step in _roundings(mean):
            if np.abs(levels[0] + step * k - levels).max() <= tolerance:
                return levels[0], step

    digit = _last_digit(levels / unit) * unit
    digit = np.max(digit * (digit <= min(_COARSE, mean / 4)), axis=0)
    slack = np.maximum(0.501 * digit, min(_FINE, mean / 100))

    def origins(step: float) -> tuple[float, float]:
        return (levels - slack - step * k).max(), (levels + slack - step * k).min()

    reach = 2 * slack.max() / k[-1]
    shift = scipy.optimize.minimize_scalar(
        lambda shift: np.subtract(*origins(mean + reach * shift)), bounds=(-1, 1), method="bounded"
    ).x
    fits = []
    for digits, step in enumerate(_roundings(mean + reach * shift)):
        low, high = origins(step)
        starts = enumerate(_roundings((low + high) / 2))
        fits += [(digits + more, origin, step) for more, origin in starts if low <= origin <= high]
    return min(fits)[1:] if fits else None


def lattice(points: Array, units: tuple[float, float] = (1.0, 1.0)) -> Grid | None:
    """The grid that distinct ``points`` fill, or fill but for less than one line, if there is one.

    ``units`` are the lengths, in wavelengths, of the units in which x and y were logged.
    """
    x, y = np.unique(points[:, 0]), np.unique(points[:, 1])
    absent = len(x) * len(y) - len(points)
    if len(points) < 2 or absent >= max(len(x), len(y)) or absent >= len(points):
        return None
    along_x, along_y = _axis(x, units[0]), _axis(y, units[1])
    if along_x is None or along_y is None:
        return None
    (x0, dx), (y0, dy) = along_x, along_y
    return Grid(len(x), len(y), (dx or dy, dy or dx), origin=(x0, y0))
