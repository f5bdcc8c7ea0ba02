"""Three ways to read directions from one stage: generators, ESPRIT and the periodogram."""

import numpy as np
import scipy.linalg
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..model.geometry import Grid, Positions, _planar
from .aliasing import COARSE, warn_of_alias
from .ambiguity import possible_aliases


def vandermonde_cosines(factor: ArrayLike, spacing: float) -> Array:
    r"""The direction cosine in each column of an ``(n, L)`` factor, as ``(L,)`` (chapter 6).

    .. math:: \hat\omega = \mathbf{a}_{1:n-1}^\dagger \mathbf{a}_{2:n}, \qquad
              \hat\vartheta = -\angle\hat\omega \,/\, (2\pi\Delta)

    A column's scale cancels. ``spacing`` is :math:`\Delta`, in wavelengths. Cosines
    :math:`1/\Delta` apart give the same column: it returns the smallest, and warns if a second
    could be real.
    """
    A = _checks.finite("factor", factor, 2)
    if len(A) < 2:
        raise ValueError(f"factor must have at least 2 rows to show a phase step, got {len(A)}")
    # The pseudo-inverse only divides this sum by a positive number, which leaves its angle alone.
    step = np.sum(A[:-1].conj() * A[1:], axis=0)
    cosines = -np.angle(step) / (2 * np.pi * _checks.number("spacing", spacing, positive=True))
    largest = np.abs(cosines).max()
    if 1 / spacing - largest < 2 * COARSE:  # the nearest alias is real, to within 1%
        _checks.warn(
            f"At a spacing of {spacing:.3g} wavelengths, a cosine of size {largest:.2f} cannot be "
            "told from its alias of the other sign. Use a smaller spacing, such as 0.4."
        )
    return cosines


def _window(shape: tuple[int, ...], longest: int = 10) -> tuple[int, int, int]:
    """The smoothing window's sides, and the most paths that it can separate."""
    ny, nx, antennas = shape
    wy, wx = min(ny // 2 + 1, longest), min(nx // 2 + 1, longest)
    snapshots = 2 * antennas * (ny - wy + 1) * (nx - wx + 1)
    return wy, wx, min((wy - 1) * wx, wy * (wx - 1), snapshots)


def _signal_basis(tensor: Array, paths: int, longest: int = 10) -> Array:
    """The leading eigenvectors of the smoothed covariance, strongest first: (wy, wx, paths)."""
    wy, wx, _ = _window(tensor.shape, longest)
    tensor = tensor / (np.abs(tensor).max() or 1.0)
    covariance = np.zeros((wy * wx, wy * wx), complex)
    rows = sliding_window_view(tensor, (wy, wx), axis=(0, 1))
    for first in range(0, len(rows), 16):  # a few rows at a time, to bound the memory
        windows = rows[first : first + 16].reshape(-1, wy * wx)
        covariance += windows.T @ windows.conj()
    covariance += covariance[::-1, ::-1].conj()  # a reversed, conjugated wave is the same wave
    top = (wy * wx - paths, wy * wx - 1)
    return scipy.linalg.eigh(covariance, subset_by_index=top)[1][:, ::-1].reshape(wy, wx, paths)


def _rotations(U: Array, grid: Grid) -> Array:
    """Directions from the shifts along x and y that map a signal basis onto itself."""
    L = U.shape[2]
    Px = np.linalg.lstsq(U[:, :-1].reshape(-1, L), U[:, 1:].reshape(-1, L), rcond=None)[0]
    Py = np.linalg.lstsq(U[:-1].reshape(-1, L), U[1:].reshape(-1, L), rcond=None)[0]
    # Both share their eigenvectors. The mixture with the widest eigenvalue gaps shows them best.
    values, vectors = np.linalg.eig(
        Px + np.exp(1j * (0.4 + np.arange(5) * 1.26))[:, None, None] * Py
    )
    gaps = np.abs(values[:, :, None] - values[:, None]) + 9 * np.eye(L)
    T = vectors[np.argmax(gaps.min(axis=(1, 2)))]
    generators = np.diagonal(np.linalg.pinv(T) @ np.array([Px, Py]) @ T, axis1=1, axis2=2)
    return -np.angle(generators.T) / (2 * np.pi * np.array(grid.steps))


def esprit(tensor: ArrayLike, grid: Grid, paths: int) -> Array:
    r"""Directions, ``(paths, 2)``, from a stage's tensor by two-dimensional ESPRIT (chapter 10).

    Windows of up to 10 x 10 probes slide over ``grid`` (spatial smoothing). Their covariance has
    leading eigenvectors :math:`\mathbf{U}` that span the steering vectors. Dropping the first or
    the last row along an axis gives

    .. math:: \mathbf{U}_{2:n} = \mathbf{U}_{1:n-1} \mathbf{\Psi},

    and the eigenvalues of :math:`\mathbf{\Psi}` are the generators along that axis. Of each
    direction's aliases it returns the one nearest the centre of the unit disc, and warns if another
    is inside the disc, or within its error of the edge.
    """
    X = _checks.finite("tensor", tensor, 3)
    _checks.instance("grid", grid, Grid)
    if X.shape[:2] != (grid.ny, grid.nx):
        raise ValueError(f"tensor must have shape ({grid.ny}, {grid.nx}, antennas), got {X.shape}")
    if _checks.count("paths", paths) > (most := _window(X.shape)[2]):
        raise ValueError(f"paths must be at most {most} for a tensor of {X.shape}, got {paths}")
    directions = _rotations(_signal_basis(X, paths), grid)
    samples = X.transpose(1, 0, 2).reshape(len(grid), -1)
    for aliases in possible_aliases(samples, grid.positions, directions):
        if len(aliases) > 1:
            warn_of_alias("probes", aliases[0], aliases[1])
            break
    return directions


def grid_periodogram(samples: Array, probes: Grid | Array, along_x: Array, along_y: Array) -> Array:
    if isinstance(probes, Grid):
        Ex = np.exp(2j * np.pi * np.outer(along_x, probes.x))
        Ey = np.exp(2j * np.pi * np.outer(probes.y, along_y))
        sums = (Ex @ column.reshape(probes.nx, probes.ny) @ Ey for column in samples.T)
    else:
        Ex = np.exp(2j * np.pi * np.outer(along_x, probes[:, 0]))
        Ey = np.exp(2j * np.pi * np.outer(probes[:, 1], along_y))
        sums = ((Ex * column) @ Ey for column in samples.T)
    return np.asarray(sum(s.real**2 + s.imag**2 for s in sums)) / len(probes)


def periodogram(samples: ArrayLike, probes: Positions, cosines: ArrayLike) -> Array:
    r"""The energy that one path from each trial direction would explain (chapter 7).

    .. math:: P(\vartheta, \varphi) = \frac{1}{n} \sum_k
              |\mathbf{a}(\vartheta, \varphi)^H \mathbf{y}_k|^2

    ``samples`` is (n probes, K antennas). ``cosines`` lists Q trial values for each axis, and the
    result is ``(Q, Q)`` with :math:`\vartheta` first. Since
    :math:`\mathbf{a} = \mathbf{a}_x \otimes \mathbf{a}_y`, the dictionary is never formed.
    """
    Y, points = _checks.finite("samples", samples, 2), _planar("probes", probes)
    if len(Y) != len(points):
        raise ValueError(f"samples must have a row for each of {len(points)} probes, got {len(Y)}")
    trial = _checks.finite("cosines", cosines, 1, real=True)
    _checks.fits_in_memory("The periodogram", len(trial), len(trial), "Use fewer cosines.")
    return grid_periodogram(Y, points, trial, trial)
