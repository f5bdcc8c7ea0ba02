"""Ranking a periodogram's peaks fairly, which matters where few positions give high side lobes.

A peak between the cells of the grid loses up to 1 dB along each axis. So each is first moved to its
top. That is Fit.refined for one path, done for all the peaks at once and in single precision.
"""

import numpy as np

from .._checks import Array
from ..model.response import ENDS, Coordinates, derivatives, flat, response
from .settings import SIDE_LOBES


def peaks_to_try(places: int) -> int:
    """The fewer the positions, the more peaks must be tried."""
    return int(np.clip(SIDE_LOBES // places, 4, 40))


def polished(paths: Array, widths: Array, where: Coordinates, Y: Array) -> tuple[Array, Array]:
    """Each path moved up its own peak by Gauss-Newton steps, and the energy that it then explains.

    `widths` is one PATH, which says what may move. Y is (n, K).
    """
    free = np.flatnonzero(flat(widths))
    curved = any(widths[f"{end}_curvature"][0] for end in ENDS)
    Y, paths, best, most = Y.astype(np.complex64), paths.copy(), paths.copy(), np.zeros(len(paths))
    S, N = _linearised(paths if curved else paths[:1], widths, where)  # plane waves share theirs
    for steps_left in reversed(range(4 if curved else 3)):
        A = response(paths, where, rough=True)
        norms = np.sum(A.real**2 + A.imag**2, axis=1)
        gains = A.conj() @ Y / norms[:, None]
        power = np.sum(np.abs(gains) ** 2, axis=1)
        higher = norms * power > most
        best[higher], most[higher] = paths[higher], (norms * power)[higher]
        if steps_left:
            # The conjugate residual times the fitted wave, over that wave's power.
            left = (gains @ Y.T.conj()) * A / power.clip(1e-30)[:, None] - np.abs(A) ** 2
            flat(paths)[:, free] += np.linalg.solve(N, (S @ left[:, :, None]).real)[:, :, 0]
        if curved and steps_left > 1:
            S, N = _linearised(paths, widths, where)
    return best, most


def _linearised(paths: Array, widths: Array, where: Coordinates) -> tuple[Array, Array]:
    """For each path, the derivatives S of log a, (F, n), and the damped matrix Re(S S^H)."""
    ones, spreads = np.ones((len(paths), len(where)), np.complex64), flat(widths)[flat(widths) > 0]
    S = derivatives(paths, where, widths.repeat(len(paths)), ones)
    S = S.reshape(len(paths), len(spreads), len(where))
    S -= S.mean(axis=2, keepdims=True)  # the gain takes up what is common to all the samples
    N = (S.view(np.float32) @ S.view(np.float32).swapaxes(1, 2)).astype(float)
    return S, N + np.eye(len(spreads)) * (1e-3 * N + 1 / spreads**2)
