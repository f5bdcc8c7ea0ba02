"""A drift of the common phase: a ramp and a random walk, learnt from the samples (chapter 19)."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from .._checks import Array
from ..results.posterior import Posterior
from ..scan.groups import distinct
from ..scan.scan import Scan
from ..scan.settings import FALSE_ALARM

_MOST_KNOTS = 200, 2**23  # and the most knots times samples, which bounds the memory


@dataclass(frozen=True, eq=False)
class Drift:
    """The samples are exp(j φ(t)) times a channel, where φ is linear between `phase` at `knots`.

    φ is 0 at the last knot. It is a ramp with the variance `ramp` over the scan, plus a walk that
    gains the variance `walk`. `error` is the channel's mean square error from what is left unknown.
    """

    knots: Array
    phase: Array
    ramp: float
    walk: float
    error: float

    def at(self, time_s: Array) -> Array:
        """exp(j φ), held at its last value after the scan."""
        return np.asarray(np.exp(1j * np.interp(time_s, self.knots, self.phase)))

    def variance(self, time_s: Array) -> Array:
        """What φ may have done outside the scan."""
        scans = np.abs(time_s - time_s.clip(*self.knots[[0, -1]])) / np.ptp(self.knots)
        return np.asarray(self.walk * scans + self.ramp * scans**2)


def revisits(scan: Scan) -> Array:
    """A number for each sample, which it shares with those at the same place and frequency."""
    return distinct(np.column_stack([scan.place, scan.where.offset_hz]))[1]


def _hats(time_s: Array) -> tuple[Array, csr_array]:
    """Knots, and the sparse matrix that interpolates from them to each sample."""
    times, n = np.unique(time_s), len(time_s)
    count = min(len(times), _MOST_KNOTS[0], max(_MOST_KNOTS[1] // n, 8))
    knots = times[np.linspace(0, len(times) - 1, count).round().astype(int)]
    left = (at := np.interp(time_s, knots, np.arange(count))).astype(int).clip(max=count - 2)
    index = np.tile(np.arange(n), 2), np.append(left, left + 1)
    return knots, csr_array((np.append(1 + left - at, at - left), index), shape=(n, count))


def _smoothed(knots: Array, J: Array, b: Array, seen: Array | None = None) -> Drift | None:
    """The posterior of φ under the log-likelihood b·φ - φ·Jφ / 2, or None if φ = 0 explains it.

    The two variances are those with the greatest evidence. Without drift, the mean evidence over
    all that are tried exceeds 1 / p with a probability below p. φ·`seen`φ is the channel's error.
    """
    ago = (knots[-1] - knots[:-1]) / np.ptp(knots)
    root = np.linalg.cholesky(np.minimum.outer(ago, ago))  # of a walk back from the last knot
    sizes, axes = np.linalg.eigh(root.T @ J[:-1, :-1] @ root)
    root, sizes = root @ axes, sizes.clip(0)
    pull, line = b[:-1] @ root, np.linalg.solve(root, ago)
    variances = np.append(0, np.logspace(-5, 2, 22))
    ramp, walk = (v.reshape(-1, 1) for v in np.meshgrid(variances, variances))
    shrink = 1 / (1 + walk * sizes)
    slope, known = (shrink * pull) @ line, (shrink * sizes) @ line**2
    spread = ramp[:, 0] / (1 + ramp[:, 0] * known)
    evidence = np.sum(walk * shrink * pull**2 + np.log(shrink), axis=1) / 2
    evidence += (spread * slope**2 - np.log1p(ramp[:, 0] * known)) / 2
    if np.logaddexp.reduce(evidence) - np.log(len(evidence)) < -np.log(FALSE_ALARM):
        return None
    k = int(np.argmax(evidence))
    along = root @ (shrink[k] * line)
    covariance = (root * walk[k] * shrink[k]) @ root.T + spread[k] * np.outer(along, along)
    error = 0.0 if seen is None else float(np.sum(seen[:-1, :-1] * covariance))
    return Drift(knots, np.append(covariance @ b[:-1], 0), ramp[k, 0], walk[k, 0], error)


def from_revisits(scan: Scan, noise: float) -> Drift | None:
    """A start, from the unwrapped phases of the visits to each place, less their mean."""
    rows = np.lexsort((scan.where.time_s, same := revisits(scan)))
    rows = rows[np.bincount(same)[same[rows]] > 1]
    if len(np.unique(scan.where.time_s[rows])) < 4:
        return None
    _, first, place, visits = np.unique(
        same[rows], return_index=True, return_inverse=True, return_counts=True
    )

    def mean(values: Array) -> Array:
        return np.asarray((np.add.reduceat(values, first).T / visits).T[place])

    (knots, B), y = _hats(scan.where.time_s), scan.y[rows]
    D = (hats := B[rows].toarray()) - mean(hats)
    weighted = D.T * 2 * np.maximum(mean(np.abs(y) ** 2) / noise - 1, 0)
    return _smoothed(knots, weighted @ D, weighted @ np.unwrap(np.angle(y)))


def from_fit(scan: Scan, fit: Posterior, before: Drift | None) -> Drift | None:
    """One Gauss-Newton step, from a fit to the scan with the drift `before` taken out.

    A small change δ of the phase adds j h δ to the samples. The fit's `precision` discounts the
    part of that which another channel could imitate, as a tilt imitates a ramp on a raster.
    """
    (knots, B), h = _hats(scan.where.time_s), fit.mean(scan.where)
    V = 1j * h[:, None] * B.toarray()
    V -= np.outer(h, h.conj() @ V) / (np.vdot(h, h).real or 1)  # a common phase does no harm
    W = fit.precision(scan, V)
    J, imitated = 2 * (V.conj().T @ W).real, V - fit.noise * W
    b = 2 * (W.conj().T @ scan.y).real
    b += 0 if before is None else J @ np.interp(knots, before.knots, before.phase)
    return _smoothed(knots, (J + J.T) / 2, b, (imitated.conj().T @ imitated).real / len(h))
