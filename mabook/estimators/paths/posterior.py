"""What a few fitted paths say of the channel anywhere, and how sure they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ... import _checks
from ..._checks import Array
from ...channel import Channel, WidebandChannel, merged
from ...model import (
    ENDS,
    Coordinates,
    blocks,
    derivatives,
    flat,
    new_paths,
    phasor,
    response,
    superposed,
)
from ..posterior import Posterior
from ..scan import Frame, Scan
from .blocks import listed
from .expansion import plane_waves
from .fit import COSINE, Fit


def in_front(fit: Fit) -> tuple[Array, Array]:
    """The paths as unit vectors, and the standard deviation of what the samples could not show.

    A flat scan gives two cosines, and the third only up to its sign, which is taken as positive.
    """
    paths, unseen = fit.paths.copy(), new_paths(len(fit))
    for end in (end for end in ENDS if end not in fit.data.solid):
        seen, fitted = fit.widths[end] > 0, paths[end][:, 2].copy()
        third = np.sqrt(np.maximum(1 - np.sum(paths[end][:, :2] ** 2, axis=1), 0))
        paths[end][:, 2] = np.where(seen[:, 2], fitted, third * seen.any(axis=1))
        unseen[end] = COSINE * ~seen
        # Where z only jitters, the third cosine is as sure as it is consistent with the others.
        unseen[end][:, 2] = np.where(
            seen[:, 2], np.abs(third - np.abs(fitted)), np.hypot(0.3, 2**0.5 * third)
        )
    unseen["delay_s"] = 1e-7 * (fit.widths["delay_s"] == 0)
    return paths, unseen


def as_channel(frame: Frame, paths: Array, gains: Array, shared: bool = False) -> Any:
    """Plane waves in the user's terms. Paths with `shared` directions give a full Σ."""
    if frame.wideband:
        return frame.wideband_channel(paths, gains)
    if shared or len(gains) > 100:
        full = merged(paths["tx"], paths["rx"], gains)
        return frame.channel(full.departures, full.arrivals, full.gains)
    return frame.channel(paths["tx"], paths["rx"], np.diag(gains))


@dataclass(frozen=True, eq=False, kw_only=True)
class PathsPosterior(Posterior):
    """Paths and their gains, whose error has three parts (chapter 10).

    Noise moves the `free` parameters and the gains a little: the columns of `errors` are a square
    root of their covariance. Others are `unseen`, with those standard deviations. And the samples
    may allow quite different modes: row k of `mode_gains` is a channel of the `mode_paths`, whose
    posterior probability is `mode_weights[k]`.
    """

    method: ClassVar[str] = "paths"
    paths: Array
    gains: Array
    shared: bool  # whether the paths share their directions, as in a full Σ
    solid: Array  # whether the positions of (tx, rx) fill a volume
    free: Array
    errors: Array
    unseen: Array
    mode_paths: Array
    mode_gains: Array
    mode_weights: Array
    extent: Coordinates  # the least and the greatest of each coordinate that was sampled
    band_hz: Array  # the offsets of the subcarriers
    repeats_s: Array  # the shifts of every delay that nothing rules out

    @classmethod
    def of(
        cls, fit: Fit, where: Coordinates, modes: Sequence[tuple[float, Fit]], **fields: Any
    ) -> "PathsPosterior":
        """From a fit to samples at `where`, and its other modes with their probabilities."""
        paths, unseen = in_front(fit)
        unseen["doppler_hz"] = fields.pop("unseen_doppler", 0)
        ends = np.cumsum([0, *(len(mode) for _, mode in modes)])
        gains = np.zeros((len(modes), ends[-1]), complex)
        for k, (_, mode) in enumerate(modes):
            gains[k, ends[k] : ends[k + 1]] = mode.gains[:, 0]
        coordinates = (getattr(where, name) for name in where.__dataclass_fields__)
        share = min(fit.unknowns, fit.data.size - 1) / fit.data.size
        return cls(
            noise=fit.variance,
            held_out=fit.noise / (1 - share) ** 2,  # generalised cross-validation
            paths=paths,
            gains=fit.gains[:, 0],
            shared=fit.ties is not None,
            solid=np.array([end in fit.data.solid for end in ENDS]),
            free=fit.widths,
            errors=fit.errors,
            unseen=unseen,
            mode_paths=np.concatenate([paths[:0], *(in_front(mode)[0] for _, mode in modes)]),
            mode_gains=gains,
            mode_weights=np.array([weight for weight, _ in modes]),
            extent=Coordinates(*(np.array([c.min(axis=0), c.max(axis=0)]) for c in coordinates)),
            band_hz=np.unique(where.offset_hz),
            repeats_s=fields.pop("repeats_s", np.zeros(0)),
            **fields,
        )

    def mean(self, where: Coordinates) -> Array:
        return superposed(self.paths, self.gains, where)

    def _deviations(self, where: Coordinates) -> Array:
        """Rows whose outer products sum to the covariance of the errors: (many, m)."""
        A = response(self.paths, where)
        slopes = derivatives(self.paths, where, self.free, self.gains[:, None] * A)
        modes = self.mode_gains @ response(self.mode_paths, where, rough=True) - self.gains @ A
        linear = self.errors.T @ np.concatenate([slopes, A])
        return np.concatenate([linear, np.sqrt(self.mode_weights)[:, None] * modes])

    def aliased(self, offset_hz: Array) -> Array:
        """The NMSE at each frequency if the delays are wrong by one of the `repeats_s`."""
        if not len(self.repeats_s):
            return np.zeros(len(offset_hz))
        common = np.angle(phasor(np.outer(self.band_hz, self.repeats_s)).mean(axis=0))
        phases = 2 * np.pi * np.outer(offset_hz, self.repeats_s) - common
        return np.where(
            np.isin(offset_hz, self.band_hz), 0, np.mean(2 - 2 * np.cos(phases), axis=1)
        )

    def check(self, where: Coordinates) -> None:
        if self.aliased(where.offset_hz).mean() > 0.01:
            _checks.warn(
                f"The subcarriers cannot tell a delay from one {self.repeats_s[0]:.3g} s longer, "
                "so delays alias, and the channel between the subcarriers is unknown. If no delay "
                "is that long, say so with max_delay_s. Otherwise use closer or uneven subcarriers."
            )

    def _unseen(self, where: Coordinates) -> Array:
        """The mean square error from the parameters that the samples could not show."""
        rates, power = where.rates.copy(), np.abs(self.gains) ** 2
        # A Doppler shift too small to find does no harm until the scan is over.
        rates["doppler_hz"] -= where.time_s.clip(*self.extent.time_s)
        return np.asarray((2 * np.pi * flat(rates)) ** 2 @ (power @ flat(self.unseen) ** 2))

    def variance(self, where: Coordinates) -> Array:
        runs = blocks(len(where), len(self.errors) + len(self.mode_paths))
        fitted = [np.sum(np.abs(self._deviations(where[run])) ** 2, axis=0) for run in runs]
        aliased = np.sum(np.abs(self.gains) ** 2) * self.aliased(where.offset_hz)
        return np.asarray(np.concatenate(fitted) + self._unseen(where) + aliased)

    def covariance(self, where: Coordinates) -> Array:
        deviations = self._deviations(where)
        return deviations.T @ deviations.conj() + np.diag(self._unseen(where).clip(0, 2))

    def _tangent(self, where: Coordinates) -> Array:
        """The change of the samples for each independent error, in units of the noise: (n, r)."""
        linear = self._deviations(where)[: self.errors.shape[1]]
        return np.asarray(linear.T / np.sqrt(max(self.noise, 1e-11) / 2))

    def precision(self, scan: Scan, V: Array) -> Array:
        Q = self._tangent(scan.where)
        return np.asarray((V - Q @ (Q.conj().T @ V).real) / self.noise)

    def left_out(self, scan: Scan) -> tuple[Array, Array]:
        runs = blocks(len(scan), len(self.errors))
        leverage = [np.sum(np.abs(self._tangent(scan.where[run])) ** 2, axis=1) / 2 for run in runs]
        kept = np.maximum(1 - np.concatenate(leverage), 0.05)
        return (scan.y - self.mean(scan.where)) / kept, self.noise / kept

    def channel(self, frame: Frame) -> Channel | WidebandChannel:
        paths = self.paths.copy()
        gains = self.gains * phasor(paths["doppler_hz"] * self.extent.time_s[1])
        paths["doppler_hz"] = 0
        if not self.shared:
            order = np.argsort(-np.abs(gains), kind="stable")
            paths, gains = plane_waves(paths[order], gains[order], self.extent)
        return as_channel(frame, paths, gains, self.shared)

    def steps(self) -> tuple[Array, Array]:
        """Each independent error's change of the paths, (r, L, parameters), and of their gains."""
        count, unseen = np.count_nonzero(flat(self.free)), self.unseen.copy()
        unseen["tx"][:, 2] = unseen["rx"][:, 2] = 0  # the third cosine follows from the others
        steps = np.zeros((self.errors.shape[1], *flat(unseen).shape))
        steps[:, flat(self.free) > 0] = self.errors[:count].real.T
        others = flat(unseen) * np.eye(steps.shape[2])[:, None]
        gains = np.vstack([self.errors[count:].T, np.zeros(others.shape[:2])])
        return np.concatenate([steps, others]), gains

    def plainer(self, scan: Scan, share: float) -> "PathsPosterior":
        power = np.abs(self.gains) ** 2
        if self.shared or (keep := power >= min(share, power.max())).all():
            return self
        paths = self.paths[keep]
        flat(paths)[:] *= flat(self.free[keep]) > 0
        fit = Fit(listed(scan), paths, self.free[keep], self.noise).refined()
        return PathsPosterior.of(fit, scan.where, [])

    def spectrum(self) -> tuple[Array, Array]:
        return self.paths, np.abs(self.gains) ** 2
