"""Paths fitted to samples by variable projection: the one fit behind every search."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..._checks import Array
from ...model import ENDS, PATH, flat, new_paths, response
from .blocks import Data
from .settings import DIRECTION_COST, STEPS, TOLERANCE

COSINE = 0.5**0.5  # the standard deviation of a direction cosine about which nothing is known
_CLEARANCE = 0.5  # wavelengths. A source closer to a sample would only imitate a bad reading
_QUIETEST = 1e-18  # a noise variance this far below the samples' power of 1 is rounding


def _hermitian(upper: Array) -> Array:
    matrix = (upper + upper.conj().T).astype(complex, copy=False)
    matrix.flat[:: len(matrix) + 1] /= 2
    return np.asarray(matrix)


def turning(paths: Array, free: Array, ends: Sequence[str]) -> Array:
    """The projection of the free parameters' steps that leaves those ends' vectors of length 1."""
    numbers, basis = np.zeros(len(paths), PATH), np.eye(int(np.count_nonzero(flat(free))))
    flat(numbers)[np.nonzero(flat(free))] = np.arange(len(basis))
    for end in ends:
        whole = free[end].all(axis=1)
        rows, u = numbers[end][whole].astype(int), paths[end][whole]
        basis[rows[:, :, None], rows[:, None]] -= u[:, :, None] * u[:, None]
    return basis


def every_pair(tx: Array, rx: Array) -> tuple[Array, Array]:
    """A full Σ as paths, row by row, and the ties among their cosines along x and y."""
    i, j = np.divmod(np.arange(len(rx) * len(tx)), len(tx))
    unknown = 2 * np.column_stack([j, len(tx) + i])[:, :, None] + [0, 1]
    return new_paths(len(i), tx=tx[j], rx=rx[i]), np.eye(2 * (len(tx) + len(rx)))[unknown.ravel()]


class Fit:
    """Y ≈ A(paths) gains, where the gains, (L, K), follow from the paths (chapters 10 and 14).

    The gains are the posterior mean under the prior CN(0, `power`), by default 1 / L. That slight
    ridge keeps two paths from merging into a pair with huge gains that cancel only at the samples.
    `widths` holds each parameter's prior standard deviation, or 0 to hold it fixed. `ties`, a
    matrix of zeros and ones, makes several free parameters one unknown, as in a full Σ.
    """

    def __init__(
        self,
        data: Data,
        paths: Array,
        widths: Array,
        noise: float,
        ties: Array | None = None,
        power: Array | None = None,
    ) -> None:
        self.data, self.paths, self.widths, self.ties, self.power = data, paths, widths, ties, power
        self.free, L = np.nonzero(flat(widths)), len(paths)
        own: Any = slice(None) if ties is None else ties.argmax(axis=0)
        self.values, self.spreads = flat(paths)[self.free][own], flat(widths)[self.free][own]
        prior = np.full(L, 1 / max(L, 1)) if power is None else power
        self.ridge = noise / prior + 1e-14 * data.size
        self.gains = np.zeros((0, data.blocks[0].Y.shape[-1]), complex)
        self.residuals = [block.Y for block in data.blocks]
        if L:
            self._project(rough=noise > 1e-9)
        self.noise = sum(np.vdot(R, R).real for R in self.residuals) / data.size + _QUIETEST
        #: Minus the log of the posterior density, up to a constant.
        self.cost = data.size * np.log(self.noise) + np.sum((self.values / self.spreads) ** 2) / 2
        self.cost += np.vdot(self.gains / prior[:, None], self.gains).real
        if (k := np.maximum(*(np.abs(paths[f"{end}_curvature"]) for end in ENDS))).any():
            peaks = np.max([np.abs(A).max(axis=1) for A in self.waves], axis=0)  # range / distance
            self.cost += data.size * np.count_nonzero(k * peaks * _CLEARANCE > 1)

    def _project(self, rough: bool) -> None:
        blocks = self.data.blocks
        waves = [response(self.paths, b.where, rough).astype(complex, copy=False) for b in blocks]
        self.waves, parts = waves, list(zip(blocks, waves, strict=True))
        self.gram = _hermitian(sum(b.gram(A) for b, A in parts) + np.diag(self.ridge))
        self.inverse = np.linalg.inv(self.gram)
        self.gains = self.inverse @ sum(b.correlate(A, b.Y) for b, A in parts)
        self.residuals = [b.Y - b.synthesise(A, self.gains) for b, A in parts]

    def __len__(self) -> int:
        return len(self.paths)

    def at(self, paths: Array, widths: Array) -> "Fit":
        """Other paths, each with its own parameters, on the same samples."""
        return Fit(self.data, paths, widths, self.noise)

    def without(self, k: int) -> "Fit":
        keep = np.arange(len(self)) != k
        return self.at(self.paths[keep], self.widths[keep])

    @property
    def unknowns(self) -> float:
        """In complex numbers: the gains, and a half for each real parameter."""
        return float(self.gains.size + (len(self.values) - len(self) * len(self.data.solid)) / 2)

    @property
    def variance(self) -> float:
        """The noise, corrected for the part of it that the fit has absorbed."""
        return float(self.noise * self.data.size / max(self.data.size - self.unknowns, 0.5))

    @property
    def energies(self) -> Array:
        """By how much the residual's energy would rise without each path."""
        return np.asarray(np.sum(np.abs(self.gains) ** 2, axis=1) / self.inverse.diagonal().real)

    @cached_property
    def basis(self) -> Array | None:
        """The step of the free parameters for a step of each unknown, if they are not the same."""
        return turning(self.paths, self.widths, self.data.solid) if self.data.solid else self.ties

    @cached_property
    def linearised(self) -> tuple[Array, Array, Array]:
        """The Gauss-Newton matrix and right-hand side, and how the gains follow the parameters.

        With S the derivatives and P the projection off the responses A, the matrix is
        Re(S^H P S) times the products of the gains, plus the prior (Kaufman's approximation).
        """
        path, L = self.free[0], len(self)
        gram: Any = 0
        seen: Any = 0
        for block, A, R in zip(self.data.blocks, self.waves, self.residuals, strict=True):
            A = A.astype(np.complex64) if self.noise > 1e-4 and A.shape[1] > 1000 else A
            both = block.with_derivatives(self.paths, self.widths, A)
            gram, seen = gram + block.gram(both), seen + block.correlate(both[L:], R)
        gram, gains = _hermitian(gram), self.gains[path]
        follow = -self.inverse @ gram[:L, L:]
        matrix = ((gram[L:, L:] + gram[L:, :L] @ follow) * (gains.conj() @ gains.T)).real
        slope = np.sum(gains.conj() * seen, axis=1).real
        if self.basis is not None:
            matrix, slope = self.basis.T @ matrix @ self.basis, slope @ self.basis
        prior = self.noise / (2 * self.spreads**2)
        return matrix + np.diag(prior), slope - prior * self.values, follow * gains[:, 0]

    def moved(self, step: Array) -> "Fit":
        paths = self.paths.copy()
        flat(paths)[self.free] += step if self.basis is None else self.basis @ step
        for end in self.data.solid:
            paths[end] /= np.linalg.norm(paths[end], axis=1, keepdims=True)
        return Fit(self.data, paths, self.widths, self.noise, self.ties, self.power)

    def refined(self, steps: int = STEPS, tolerance: float = TOLERANCE) -> "Fit":
        """After so many steps of Levenberg-Marquardt, or one that gains under `tolerance` nats."""
        fit, damping = self, 1e-4
        for _ in range(steps if len(self.values) else 0):
            matrix, slope, _ = fit.linearised
            # The second term holds back a weak path, whose own curvature is almost zero.
            scale = np.diag(np.abs(matrix.diagonal()) + 5e3 * fit.noise / fit.spreads**2)
            while True:
                trial = fit.moved(np.linalg.solve(matrix + damping * scale, slope))
                if trial.cost < fit.cost + 1e-3:
                    break
                if (damping := max(damping * 10, 1e-3)) > 1e3:
                    return fit
            gain, fit, damping = fit.cost - trial.cost, trial, max(damping / 10, 1e-10)
            if gain < tolerance:
                break
        return fit

    def converged(self) -> "Fit":
        """Refined until the likelihood changes by too little to mean anything."""
        return self.refined(100, 0.005)

    @cached_property
    def _information(self) -> tuple[Array, Array]:
        """R with R R^T the free parameters' covariance, and its log volume over the prior's."""
        noise, matrix = max(self.variance, 1e-11), self.linearised[0]  # less would be rounding
        prior = np.diag(1 / self.spreads**2)
        J = (2 * matrix - self.noise * prior) / noise + prior
        unit = np.sqrt(np.abs(J.diagonal()))
        sizes, axes = np.linalg.eigh(J / unit / unit[:, None])
        root = axes / np.sqrt(np.maximum(sizes, (unit**-2 @ prior) @ axes**2)) / unit[:, None]
        volume = np.linalg.slogdet(root / self.spreads[:, None])[1]
        return root if self.basis is None else self.basis @ root, volume

    @property
    def errors(self) -> Array:
        """A square root of the posterior covariance of the free parameters, then of the gains."""
        root, (sizes, vectors) = self._information[0], np.linalg.eigh(self.gram)
        own = vectors * np.sqrt(self.variance / 2 / sizes.clip(self.ridge.min()))
        none = np.zeros((len(root), 2 * len(own)))
        return np.block([[root, none], [self.linearised[2] @ root, own, 1j * own]])

    @cached_property
    def deviations(self) -> Array:
        """The standard error of each parameter, or 0 if it is fixed, as a PATH for each path."""
        deviations = np.zeros(len(self), PATH)
        flat(deviations)[self.free] = np.linalg.norm(self._information[0], axis=1)
        return deviations

    @cached_property
    def improbability(self) -> float:
        """Minus the log of the model's posterior probability, by Laplace's method (chapter 10).

        It is the cost, plus for each unknown the log of its prior over its posterior spread, plus
        a prior against each direction, and against any that lies outside the unit disc.
        """
        total = self.cost + np.linalg.slogdet(self.gram)[1] - np.log(self.ridge).sum()
        for end in ENDS:
            own = np.unique(self.paths[end] @ [1, 1j, 0], return_index=True)[1]
            radius = np.hypot(*self.paths[end][own, :2].T)
            inside = ndtr((1 - radius) / np.hypot(*self.deviations[end][own, :2].T).clip(1e-12))
            # A wrong scale of the positions can put a real path outside, though seldom.
            total += np.sum(DIRECTION_COST - np.log(1e-4 + inside))
        return float(total - self._information[1])


def most_probable(fits: Sequence[Fit]) -> Fit:
    """The model with the highest posterior probability."""
    return fits[0] if len(fits) == 1 else min(fits, key=lambda fit: fit.improbability)
