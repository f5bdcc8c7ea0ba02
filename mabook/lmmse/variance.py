"""The posterior variance of one tap at other positions: exactly, or by simulation (chapter 15).

Both ways sum terms of the form A' diag(p) A^H w, for the waves A `here` and A' `there`.
"""

from collections.abc import Callable, Iterator

import numpy as np

from .._checks import Array
from ..model.channel import _complex_normal
from .covariance import cholesky, inverted
from .dictionary import Dictionary

_MOST_TERMS = 512  # over all the taps
_MOST_CELLS, _MOST_STOPS = 2**22, 2**18  # in all the terms of a sum


def affordable_terms(taps: int, cells: int, stops: int) -> int:
    """How many terms each tap may have."""
    most = min(_MOST_TERMS // taps, _MOST_CELLS // cells, max(_MOST_STOPS // stops, 16))
    return max(most, 4 if taps == 1 else 2)


class Exact:
    """s² = Σp - |L^-1 A diag(p) a|², with C = L L^H. It has a term for each stop."""

    def __init__(self, covariance: Array, noise: float) -> None:
        self.weights = inverted(cholesky(covariance, noise)).conj()

    def at(self, here: Dictionary, there: Dictionary, power: Array) -> Array:
        """The variance at each position `there`."""
        terms = (there.synthesise(power * here.correlate(w)) for w in self.weights)
        return (power.sum() - sum(np.abs(term) ** 2 for term in terms)).clip(0)


class Simulated:
    """The mean square error of the estimator on `count` channels that are drawn from the prior.

    This serves a scan with too many stops for the exact sum. `solve` gives C^-1 y.
    """

    def __init__(
        self,
        seed: int,
        count: int,
        here: Dictionary,
        power: Array,
        noise: float,
        solve: Callable[[Array], Array],
        rng: np.random.Generator,
    ) -> None:
        self.seed, self.count = seed, count
        Y = np.array([here.synthesise(gains) for gains in self._draws(power)])
        self.weights = solve(Y + np.sqrt(noise) * _complex_normal(rng, Y.shape)).astype(
            np.complex64
        )

    def _draws(self, power: Array) -> Iterator[Array]:
        """Gains with the prior's variances and random phases. They are drawn anew, never stored."""
        rng, root = np.random.default_rng([0, self.seed]), np.sqrt(power).astype(np.float32)
        phases = np.array([1, 1j, -1, -1j], np.complex64)
        return (root * phases.take(rng.integers(4, size=root.shape)) for _ in range(self.count))

    def at(self, here: Dictionary, there: Dictionary, power: Array) -> Array:
        """The variance at each position `there`."""
        estimates = (power.astype(np.float32) * here.correlate(w) for w in self.weights)
        errors = map(there.synthesise, map(np.subtract, estimates, self._draws(power)))
        return np.asarray(sum(np.abs(error) ** 2 for error in errors) / self.count)
