"""The Gaussian posterior of a channel with a known spectrum (chapter 15)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.linalg import cho_solve
from scipy.spatial import KDTree

from ..._checks import Array
from ..._progress import progress
from ...channel import Channel, WidebandChannel, _complex_normal
from ...model import Coordinates, new_paths
from ..grid import cosine_axes, product
from ..posterior import Posterior
from ..scan import Frame, Scan
from .channel import TappedChannel, plane_waves
from .covariance import cholesky, covariance, inverted
from .dictionary import Dictionary, positions
from .settings import BLOCK
from .solver import iterated, preconditioner
from .spectrum import Tile, halved, tiles
from .taps import Table, Taps

_TERMS = 512, 2**22, 2**18  # the most terms in the sum for a variance, and cells and stops in them
_CHOLESKY = 2**35  # the most stops cubed, times taps, that are factorised: a limit on the work


def to_levels(power: Array) -> Array:
    """Powers in half decibels below their peak, a byte each. The last level stands for zero."""
    levels = np.round(-20 * np.log10((power / power.max()).clip(1e-30))).clip(0, 254)
    return np.where(power > 0, levels, 255).astype(np.uint8)


@dataclass(frozen=True, eq=False, kw_only=True)
class DiffusePosterior(Posterior):
    """Each tap is A g, with independent gains g of the variances p, and C = A diag(p) A^H + σ² I.

    The taps were measured as `values`, (taps, stops), at the positions `X`. The spectrum p is kept
    as `levels`, (taps, *cells), below `peak`, on a grid with these `steps`. `calibration` is the
    held-out samples' squared error over what the posterior expected of it.
    """

    method = "lmmse"
    X: Array
    values: Array
    taps: Taps
    steps: Array
    levels: Array
    peak: float
    calibration: float
    validation: Array
    held: Array

    @cached_property
    def axes(self) -> list[Array]:
        """The cosines of the cells along each coordinate."""
        return cosine_axes(self.steps, self.levels.shape[1:])

    def power(self, tap: int | slice) -> Array:
        """p, for some of the taps."""
        return np.append(self.peak * 10 ** (-np.arange(255) / 20), 0).take(self.levels[tap])

    def _solve(self, tap: int, waves: Dictionary, Y: Array) -> Array:
        """C^-1 y for each row y of Y: by Cholesky, or by iteration if C is too large."""
        power, rows = self.power(tap), np.arange(len(self.X))
        if len(rows) ** 3.0 * len(self.values) > _CHOLESKY:
            M = preconditioner(self.X, self.axes, power, self.noise, halved(self.X, rows, BLOCK))
        else:
            form = covariance(self.X, self.axes, waves)
            M = partial(cho_solve, (cholesky(form.matrix(power), self.noise), True))
            if form.exact:
                return np.asarray(M(Y.T).T)
        return iterated(waves, power, self.noise, Y, M)

    @cached_property
    def weights(self) -> Array:
        """C^-1 y for each tap."""
        waves = Dictionary(self.X, self.axes)
        taps = progress(range(len(self.values)), "tap")
        return np.vstack([self._solve(d, waves, self.values[d, None]) for d in taps])

    def gains(self) -> Iterator[Array]:
        """Each tap's posterior mean, diag(p) A^H C^-1 y."""
        waves = Dictionary(self.X, self.axes)
        return (self.power(d) * waves.correlate(w) for d, w in enumerate(self.weights))

    def mean(self, where: Coordinates) -> Array:
        waves, q = Dictionary(positions(where), self.axes), self.taps.at(where.offset_hz)
        return np.asarray(sum(q[:, d] * waves.synthesise(g) for d, g in enumerate(self.gains())))

    def _draws(self, tap: int) -> Iterator[Array]:
        """Gains with the prior's variances and random phases: the same ones every time."""
        rng, root = np.random.default_rng([0, tap]), np.sqrt(self.power(tap)).astype("f")
        for _ in range(self._terms):
            yield root * np.array([1, 1j, -1, -1j], "F").take(rng.integers(4, size=root.shape))

    @property
    def _terms(self) -> int:
        """For each tap: enough for all its samples, if that is affordable."""
        most = min(_TERMS[0] // len(self.values), _TERMS[1] // self.levels.size)
        most = min(most, max(_TERMS[2] // len(self.X), 16))
        return max(most, 2 + 2 * (len(self.values) == 1))

    @cached_property
    def _error_weights(self) -> list[Array]:
        """For each tap, the rows of conj(L^-1) with C = L L^H, or C^-1 y for simulated samples."""
        waves, rng, found = Dictionary(self.X, self.axes), np.random.default_rng(0), []
        for tap in range(len(self.values)):
            if len(self.X) <= self._terms:
                C = covariance(self.X, self.axes, waves).matrix(self.power(tap))
                found.append(inverted(cholesky(C, self.noise)).conj())
            else:
                Y = np.array([waves.synthesise(gains) for gains in self._draws(tap)])
                Y = Y + np.sqrt(self.noise) * _complex_normal(rng, Y.shape)
                found.append(self._solve(tap, waves, Y).astype("F"))
        return found

    def _tap_variance(self, tap: int, here: Dictionary, there: Dictionary) -> Array:
        """Σp - |L^-1 A diag(p) a|², or else the mean square error over simulated channels."""
        power, weights = self.power(tap), self._error_weights[tap]
        gains = (power.astype(w.real.dtype, copy=False) * here.correlate(w) for w in weights)
        if len(self.X) <= self._terms:
            variance = (power.sum() - sum(np.abs(there.synthesise(g)) ** 2 for g in gains)).clip(0)
        else:
            errors = (there.synthesise(a - b) for a, b in zip(gains, self._draws(tap), strict=True))
            variance = sum(np.abs(error) ** 2 for error in errors) / len(weights)
        # Far from the samples the error is the prior's, however well or badly it was learnt.
        unknown = np.minimum(variance / power.sum(), 1)
        return np.asarray(variance * self.calibration / (1 + (self.calibration - 1) * unknown))

    def _unmodelled(self, where: Coordinates) -> Array:
        """The error from what the taps miss, and from taking each cell for a single wave.

        A cell stands for a range of cosines, which drift apart in phase outside the scan. The range
        is unknown along an axis with no movement, and so is the delay at one frequency.
        """
        X, band = np.column_stack([positions(where), where.offset_hz]), self.taps.band
        low, high = np.append(self.X.min(axis=0), band[0]), np.append(self.X.max(axis=0), band[-1])
        of_delay = np.ptp(self.taps.delays[:2]) or 1e-3
        spreads = np.append(np.where(self.steps > 0, self.steps**2 / 12, 1 / 2), of_delay**2 / 12)
        coherence = np.exp(-2 * np.pi**2 * (X - X.clip(low, high)) ** 2 @ spreads)
        return np.asarray(2 * (1 - coherence) + self.taps.beyond(where.offset_hz))

    def variance(self, where: Coordinates) -> Array:
        here, there = (Dictionary(X, self.axes) for X in (self.X, positions(where)))
        shares = np.abs(self.taps.at(where.offset_hz).T) ** 2
        parts = (share * self._tap_variance(d, here, there) for d, share in enumerate(shares))
        return np.asarray(sum(parts) + self._unmodelled(where))

    def covariance(self, where: Coordinates) -> Array:
        """From the 1,600 nearest samples and the eight strongest taps."""
        X, q = positions(where), self.taps.at(where.offset_hz)
        near = self.X[np.argsort(KDTree(X).query(self.X)[0], kind="stable")[:1600]]
        X, n = np.vstack([near, X]), len(near)
        form, total = covariance(X, self.axes, Dictionary(X, self.axes)), 0
        strength = np.linalg.norm(q, axis=0) * np.linalg.norm(self.values, axis=1)
        for tap in np.argsort(-strength)[:8]:
            K = np.tril(form.matrix(self.power(tap)))
            B = product(K[n:, :n], inverted(cholesky(K[:n, :n].copy(), self.noise)).conj().T)
            K = K[n:, n:] + np.tril(K[n:, n:], -1).conj().T - product(B, B.conj().T)
            total = total + K * np.outer(q[:, tap], q[:, tap].conj())
        return np.asarray(self.calibration * total + np.diag(self._unmodelled(where)))

    def _tiles(self, Z: Array, groups: Array) -> Iterator[tuple[int, Tile, Array, Array]]:
        """Each tap of each tile, with all its rows held out: and its factor and whitened values."""
        for rows in tiles(self.X, np.arange(len(self.X)), len(Z)):
            tile = Tile(self.X, Z, groups, rows, self.axes)
            for tap in range(len(Z)):
                yield tap, tile, *tile.whiten(tap, self.power(tap), self.noise, rough=False)

    def precision(self, scan: Scan, V: Array) -> Array:
        """A scan of several tiles is taken as that many independent ones."""
        table, taps = Table(scan), self.taps
        taps.fill(Y := table.of(V.astype(complex)), table.seen)
        Z = taps.analyse(Y, np.ones_like(table.seen))[0]
        Y = (Y - taps.at(table.band) @ Z.swapaxes(0, 1)) / self.noise  # what no tap can follow
        for tap, tile, factor, white in self._tiles(Z, np.arange(len(self.X))):
            Z[tap, tile.held] = product(inverted(factor).conj().T, white)
        Y += taps.analysis.conj().T @ Z.swapaxes(0, 1)
        taps.fill(Y, table.seen, adjoint=True)  # which keeps the whole map Hermitian
        return np.asarray(Y[table.index])

    def left_out(self, scan: Scan) -> tuple[Array, Array]:
        table, Q = Table(scan), self.taps.at(self.taps.band)
        errors = np.zeros((2, *self.values.shape), complex)
        for tap, tile, *whitened in self._tiles(self.values[..., None], table.groups):
            errors[:, tap, tile.held] = tile.errors(*whitened)
        variance = table.samples(np.abs(Q) ** 2, (errors[1].real - self.noise).clip(0))
        return scan.y - table.samples(Q, self.values - errors[0]), variance + self.noise

    def channel(self, frame: Frame) -> Channel | WidebandChannel:
        if frame.wideband:
            return TappedChannel(self, frame)
        return plane_waves(self, frame, next(self.gains()))

    def spectrum(self) -> tuple[Array, Array]:
        """Up to 100,000 of the strongest cells."""
        order = np.argsort(self.levels, axis=None, kind="stable")[:100_000]
        index = np.unravel_index(order[self.levels.flat[order] < 255], self.levels.shape)
        cosines = np.column_stack([axis[k] for axis, k in zip(self.axes, index[1:], strict=True)])
        shares = np.abs(self.taps.filters) ** 2
        delays = (self.taps.delays @ shares / shares.sum(axis=0))[index[0]]
        paths = new_paths(len(delays), tx=cosines[:, :3], rx=cosines[:, 3:], delay_s=delays)
        return paths, self.peak * 10 ** (self.levels[index] / -20) * self.taps.weights[index[0]]
