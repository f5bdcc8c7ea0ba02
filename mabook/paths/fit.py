"""Paths fitted to samples by variable projection: the one fit behind every search (chapter 10)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from .._checks import Array
from ..model.response import COLUMN, ENDS, PATH, flat, response
from ..model.unknowns import ties, turning
from .blocks import Data, hermitian
from .settings import DIRECTION_COST, STEPS, TOLERANCE

COSINE = 0.5**0.5  # the standard deviation of a direction cosine about which nothing is known
_CLEARANCE = 0.5  # wavelengths. A source closer to a sample would only imitate a bad reading
_QUIETEST = 1e-18  # a noise variance this far below the samples' power of 1 is rounding
_ROUGH = 1e-9  # the noise above which single precision is enough for the responses
_NOISY, _LONG = 1e-4, 1000  # the noise and the samples above which it also serves the derivatives
_DAMPING, _MOST_DAMPING = 1e-4, 1e3
_ROUNDING = 1e-3  # nats by which rounding may raise the cost


@dataclass(eq=False)
class Fit:
    """Y ≈ A(paths) gains, where the gains, (L, K), follow from the paths.

    `widths` is a PATH for each path, with each parameter's prior standard deviation, or 0 to hold
    it fixed. With a `sigma_shape` (Lr, Lt), the paths are a full Σ, and share their directions.

    The gains are the posterior mean under the prior CN(0, `power`), by default 1 / L, at the noise
    `expected`. That slight ridge keeps two paths from merging into a pair with huge gains that
    cancel only at the samples. `noise` is the residual's mean square, and `cost` is minus the log
    of the posterior density, up to a constant.
    """

    data: Data
    paths: Array
    widths: Array
    expected: float
    sigma_shape: tuple[int, int] | None = None
    power: Array | None = None

    def __post_init__(self) -> None:
        prior = np.full(len(self), 1 / max(len(self), 1)) if self.power is None else self.power
        self.ridge = self.expected / prior + 1e-14 * self.data.size
        self._solve_for_gains()
        energy = sum(np.vdot(R, R).real for R in self.residuals)
        self.noise = energy / self.data.size + _QUIETEST

        # The unknowns are the free parameters, or of those that are tied together, the first.
        self.free = np.nonzero(flat(self.widths))
        self.ties = None if self.sigma_shape is None else ties(*self.sigma_shape)
        own: Any = slice(None) if self.ties is None else self.ties.argmax(axis=0)
        self.values = flat(self.paths)[self.free][own]
        self.spreads = flat(self.widths)[self.free][own]

        self.cost = self.data.size * (np.log(self.noise) + self._sources_too_close())
        self.cost += np.sum((self.values / self.spreads) ** 2) / 2
        self.cost += np.vdot(self.gains / prior[:, None], self.gains).real

    def _solve_for_gains(self) -> None:
        """gains = (A^H A + ridge)^-1 A^H Y, and the residual Y - A gains."""
        blocks = self.data.blocks
        self.gains = np.zeros((0, blocks[0].Y.shape[-1]), complex)
        self.residuals = [block.Y for block in blocks]
        if len(self):
            waves = (response(self.paths, b.factors.where, self.expected > _ROUGH) for b in blocks)
            self.waves = [A.astype(complex, copy=False) for A in waves]
            if self.data.stepped:
                self.step = self.data.step(self.waves, self.ridge)
                self.waves[1][:, blocks[1].factors.runs[0]] *= self.step
            parts = list(zip(blocks, self.waves, strict=True))
            self.gram = hermitian(sum(b.gram(A) for b, A in parts) + np.diag(self.ridge))
            self.inverse = np.linalg.inv(self.gram)
            self.gains = self.inverse @ sum(b.correlate(A, b.Y) for b, A in parts)
            self.residuals = [b.Y - b.synthesise(A, self.gains) for b, A in parts]

    def _sources_too_close(self) -> int:
        curvature = np.maximum(*(np.abs(self.paths[f"{end}_curvature"]) for end in ENDS))
        if not curvature.any():
            return 0
        # A wave's largest magnitude is its range over its source's distance from the samples.
        peaks = np.max([np.abs(A).max(axis=1) for A in self.waves], axis=0)
        return int(np.count_nonzero(curvature * peaks * _CLEARANCE > 1))

    def __len__(self) -> int:
        return len(self.paths)

    def at(self, paths: Array, widths: Array) -> "Fit":
        """Other paths, each with its own parameters, on the same samples."""
        return Fit(self.data, paths, widths, self.noise)

    def moved_to(self, paths: Array) -> "Fit":
        """The same model, with other values of its parameters."""
        return Fit(self.data, paths, self.widths, self.noise, self.sigma_shape, self.power)

    def without_weakest(self) -> "Fit":
        """Without the path that explains least."""
        keep = np.arange(len(self)) != np.argmin(self.energies)
        return self.at(self.paths[keep], self.widths[keep])

    @property
    def residual(self) -> Array:
        """What a fit to listed samples leaves: (n,)."""
        return np.concatenate(self.residuals)[:, 0]

    @property
    def unknowns(self) -> float:
        """In complex numbers: the gains, and a half for each real parameter."""
        return self.gains.size + (len(self.values) - len(self) * len(self.data.solid)) / 2

    @property
    def variance(self) -> float:
        """The noise, corrected for the part of it that the fit has absorbed."""
        return float(self.noise * self.data.size / max(self.data.size - self.unknowns, 0.5))

    @property
    def energies(self) -> Array:
        """By how much the residual's energy would rise without each path."""
        return np.sum(np.abs(self.gains) ** 2, axis=1) / self.inverse.diagonal().real

    # Levenberg-Marquardt.

    def refined(self, steps: int = STEPS, tolerance: float = TOLERANCE) -> "Fit":
        """After so many damped steps, or after one that gains under `tolerance` nats."""
        fit, damping = self, _DAMPING
        for _ in range(steps if len(self.values) else 0):
            trial = fit.stepped(damping)
            while not trial.cost < fit.cost + _ROUNDING:
                damping = 10 * max(damping, _DAMPING)
                if damping > _MOST_DAMPING:
                    return fit
                trial = fit.stepped(damping)
            gained, fit, damping = fit.cost - trial.cost, trial, max(damping / 10, 1e-10)
            if gained < tolerance:
                break
        return fit

    def converged(self) -> "Fit":
        """Refined until the likelihood changes by too little to mean anything."""
        return self.refined(100, 0.005)

    def stepped(self, damping: float = _DAMPING) -> "Fit":
        """After one step, (N + damping diag N) step = slope, whether it helps or not."""
        N, slope, _ = self.linearised
        # The second term holds back a weak path, whose own diagonal is almost zero.
        diagonal = np.abs(N.diagonal()) + 5e3 * self.noise / self.spreads**2
        step = np.linalg.solve(N + damping * np.diag(diagonal), slope)
        paths = self.paths.copy()
        flat(paths)[self.free] += step if self.basis is None else self.basis @ step
        for end in self.data.solid:
            paths[end] /= np.linalg.norm(paths[end], axis=1, keepdims=True)
        return self.moved_to(paths)

    @cached_property
    def basis(self) -> Array | None:
        """The step of the free parameters for a step of each unknown, if they are not the same."""
        return turning(self.paths, self.widths, self.data.solid) if self.data.solid else self.ties

    @cached_property
    def linearised(self) -> tuple[Array, Array, Array]:
        """The Gauss-Newton matrix N and the slope, and how the gains follow the parameters.

        With S the derivatives of the responses A, and P the projection off A, N is Re(S^H P S)
        times the products of the gains, plus the prior (Kaufman's approximation).
        """
        gram: Any = 0  # of A and S side by side
        seen: Any = 0  # S^H residual
        L, gains = len(self), self.gains[self.free[0]]
        for block, A, R in zip(self.data.blocks, self.waves, self.residuals, strict=True):
            if self.noise > _NOISY and A.shape[1] > _LONG:
                A = A.astype(np.complex64)
            both = block.factors.with_derivatives(self.paths, self.widths, A)
            gram, seen = gram + block.gram(both), seen + block.correlate(both[L:], R)
        gram = hermitian(gram)
        follow = -self.inverse @ gram[:L, L:]
        N = ((gram[L:, L:] + gram[L:, :L] @ follow) * (gains.conj() @ gains.T)).real
        slope = np.sum(gains.conj() * seen, axis=1).real
        if self.basis is not None:
            N, slope = self.basis.T @ N @ self.basis, slope @ self.basis
        prior = self.noise / (2 * self.spreads**2)
        return N + np.diag(prior), slope - prior * self.values, follow * gains[:, 0]

    # The posterior about the fit, by Laplace's method.

    @cached_property
    def _spread(self) -> tuple[Array, float]:
        """R with R R^T the free parameters' covariance, and its log volume over the prior's."""
        noise, prior = max(self.variance, 1e-11), np.diag(1 / self.spreads**2)
        information = (2 * self.linearised[0] - self.noise * prior) / noise + prior
        # The parameters' units differ widely, so each is scaled before the eigenvalues are taken.
        unit = np.sqrt(np.abs(information.diagonal()))
        sizes, axes = np.linalg.eigh(information / unit / unit[:, None])
        least = (unit**-2 @ prior) @ axes**2  # rounding must not leave less than the prior's
        root = axes / np.sqrt(np.maximum(sizes, least)) / unit[:, None]
        volume = np.linalg.slogdet(root / self.spreads[:, None])[1]
        return root if self.basis is None else self.basis @ root, volume

    @property
    def errors(self) -> Array:
        """A square root of the posterior covariance of the free parameters, then of the gains."""
        root, (sizes, vectors) = self._spread[0], np.linalg.eigh(self.gram)
        own = vectors * np.sqrt(self.variance / 2 / sizes.clip(self.ridge.min()))
        none = np.zeros((len(root), 2 * len(own)))
        return np.block([[root, none], [self.linearised[2] @ root, own, 1j * own]])

    @cached_property
    def deviations(self) -> Array:
        """The standard error of each parameter, or 0 if it is fixed, as a PATH for each path."""
        deviations = np.zeros(len(self), PATH)
        flat(deviations)[self.free] = np.linalg.norm(self._spread[0], axis=1)
        return deviations

    def wald(self, name: str, estimates: Array) -> Array:
        """θ^T Σ^-1 θ / 2 for one field θ of each path: about its log-likelihood ratio against 0."""
        theta = estimates[name].reshape(len(self), -1, 1)
        roots = np.zeros((*flat(self.paths).shape, self._spread[0].shape[1]))
        roots[self.free] = self._spread[0]
        R = roots[:, COLUMN[name] : COLUMN[name] + theta.shape[1]]
        fixed = np.eye(theta.shape[1]) * ~R.any(axis=2, keepdims=True)
        return np.sum(theta * np.linalg.solve(R @ R.swapaxes(1, 2) + fixed, theta), axis=(1, 2)) / 2

    @cached_property
    def improbability(self) -> float:
        """Minus the log of the model's posterior probability, which is S in chapter 10.

        It is the cost, plus for each unknown the log of its prior over its posterior spread, plus
        a prior against each direction, and against any that lies outside the unit disc.
        """
        total = self.cost + np.linalg.slogdet(self.gram)[1] - np.log(self.ridge).sum()
        for end in ENDS:
            different = np.unique(self.paths[end] @ [1, 1j, 0], return_index=True)[1]
            radius = np.hypot(*self.paths[end][different, :2].T)
            error = np.hypot(*self.deviations[end][different, :2].T)
            inside = ndtr((1 - radius) / error.clip(1e-12))
            # A wrong scale of the positions can put a real path outside, though seldom.
            total += np.sum(DIRECTION_COST - np.log(1e-4 + inside))
        return float(total - self._spread[1])


def most_probable(fits: Sequence[Fit]) -> Fit:
    """The model with the highest posterior probability."""
    return fits[0] if len(fits) == 1 else min(fits, key=lambda fit: fit.improbability)
