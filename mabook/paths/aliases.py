"""For a hard case: positions on a lattice, which cannot tell a direction from its aliases.

Other positions, the fixed antennas, a band or the edge of the unit disc may still tell them apart.
Without this swap, 7 of 12 fits on a coarse lattice were falsely confident.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from .._checks import Array
from ..classic.aliasing import alias_shifts
from ..model.response import ENDS, in_space
from ..scan.groups import distinct
from .fit import Fit, most_probable
from .settings import STEPS

_VISIBLE = 1.1  # the longest pair of cosines that noise could make of a real wave's
_LEAD = 0.1  # nats, by which an alias must be more probable to be taken

Rivals = list[tuple[float, Fit]]  # other explanations of the samples, each with its weight


def lattice_shifts(points: Array) -> Array:
    """The changes of direction, (m, 3), that these flat positions cannot see."""
    return in_space(alias_shifts(points, 2 * _VISIBLE))


def unaliased(fit: Fit, shifts: dict[str, Array], steps: int = STEPS) -> tuple[Fit, Rivals]:
    """Swap directions for their aliases while that is more probable. Return the others too."""
    while others := [alias.refined(steps) for alias in _swaps(fit, shifts)]:
        if most_probable(others).improbability > fit.improbability - _LEAD:
            break
        fit = most_probable(others)
    return fit, [(expit(fit.improbability - alias.improbability), alias) for alias in others]


def _swaps(fit: Fit, shifts: dict[str, Array]) -> Iterator[Fit]:
    """The fit with one direction moved to one of its aliases, in every path that has it."""
    for end in ENDS:
        for direction in distinct(fit.paths[end])[0]:
            aliases = direction + shifts[end]
            for alias in aliases[np.hypot(*aliases[:, :2].T) < _VISIBLE]:
                paths = fit.paths.copy()
                paths[end][np.all(paths[end] == direction, axis=1)] = alias
                yield fit.moved_to(paths)
