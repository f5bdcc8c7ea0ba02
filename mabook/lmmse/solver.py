"""C^-1 y: by Cholesky, or by iteration if C is too large to form, or is formed only roughly."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.linalg import cho_solve
from scipy.sparse.linalg import LinearOperator, gcrotmk
from scipy.spatial import KDTree

from .._checks import Array
from .covariance import cholesky, covariance, inverted
from .dictionary import Dictionary
from .settings import BLOCK
from .tiles import halved

_STEPS = 100, 3  # before a restart, and the most restarts
_RESIDUAL = 1e-3  # the power that may be left, as a share of the noise
_CHOLESKY = 2**35  # the most stops cubed, times taps, that are factorised: a limit on the work


def solved(
    X: Array, axes: Sequence[Array], power: Array, noise: float, Y: Array, taps: int
) -> Array:
    """C^-1 y for each row y of Y, for one of so many `taps` at the positions X."""
    waves = Dictionary(X, axes)
    if len(X) ** 3.0 * taps > _CHOLESKY:
        rough = _preconditioner(X, axes, power, noise, halved(X, np.arange(len(X)), BLOCK))
        return _iterated(waves, power, noise, Y, rough)
    form = covariance(X, axes, waves)
    inverse = partial(cho_solve, (cholesky(form.matrix(power), noise), True))
    return inverse(Y.T).T if form.exact else _iterated(waves, power, noise, Y, inverse)


def _preconditioner(
    X: Array, axes: Sequence[Array], power: Array, noise: float, parts: list[Array]
) -> Callable[[Array], Array]:
    """Nearly C^-1: each part is whitened given only as many of the nearest earlier rows.

    With parts that do not overlap so, a large scan takes 4 times as long or more.
    """
    earlier, roots = parts[0][:0], []
    for part in parts:
        near = earlier[np.argsort(KDTree(X[part]).query(X[earlier])[0], kind="stable")[: len(part)]]
        rows, earlier = np.append(near, part), np.append(earlier, part)
        C = covariance(X[rows], axes, Dictionary(X[rows], axes)).matrix(power)
        roots.append((rows, inverted(cholesky(C, noise))[len(near) :].astype("F")))

    def apply(y: Array) -> Array:
        w = np.zeros(len(y), complex)
        for rows, root in roots:
            w[rows] += ((root @ y[rows].astype("F")).conj() @ root).conj()
        return w

    return apply


def _iterated(
    waves: Dictionary, power: Array, noise: float, Y: Array, inverse: Callable[[Array], Array]
) -> Array:
    """C^-1 y for each row y of Y, by restarted GMRES from a rough `inverse`.

    It minimises the residual, which is the error added to the prediction at the samples. That of
    conjugate gradients can be far above the noise when they are stopped early.
    """

    def times_C(w: Array) -> Array:
        return waves.synthesise(power * waves.correlate(w)) + noise * w

    n = Y.shape[1]
    C, M = (LinearOperator((n, n), apply, dtype=complex) for apply in (times_C, inverse))
    enough = _RESIDUAL * noise * n
    limits = {"rtol": 0, "atol": np.sqrt(enough), "m": _STEPS[0], "maxiter": _STEPS[1], "k": 1}
    return np.array([gcrotmk(C, y, M=M, **limits)[0] for y in Y])
