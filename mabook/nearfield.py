"""Channels of spherical waves: point sources, and a room of mirror images."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Array, Seed
from .channel import _complex_normal, _paired, frequencies, one_each
from .geometry import Positions, _checked
from .model import Coordinates, blocks, new_paths, response, superposed

_FAR = 1e6  # wavelengths, from which a source sends a plane wave


@dataclass(frozen=True, eq=False, repr=False)
class NearFieldChannel:
    """A sum of spherical waves, made by :func:`point_sources` or :func:`room` (chapter 18).

    ``gains`` holds each path's value between the origins of the two regions, at ``carrier_hz`` and
    at time 0. Positions are ``(n, 3)``, or ``(n, 2)`` with z = 0.
    """

    gains: Array
    carrier_hz: float | None
    _paths: Array
    _mirrors: Array  # (L, 3): how a path's source follows the transmitter, or 0 if it does not
    _frequency_hz: float | None = None
    _time_s: float = 0.0

    def _where(
        self, rx: Array, tx: Array, frequency_hz: ArrayLike | None, time_s: ArrayLike | None
    ) -> Coordinates:
        n, band = len(rx), {}
        if (f := self._frequency_hz if frequency_hz is None else frequency_hz) is not None:
            if self.carrier_hz is None:
                raise ValueError("frequency_hz needs a channel that was made with a carrier_hz")
            f = frequencies(f, n)
            band = {"squint": f / self.carrier_hz, "offset_hz": f - self.carrier_hz}
        time_s = self._time_s if time_s is None else one_each("time_s", time_s, n)
        return Coordinates.of(n, tx=tx, rx=rx, time_s=time_s, **band)

    def _parts(self, where: Coordinates) -> Iterator[tuple[Array, Coordinates]]:
        """Each set of paths with the same mirrors, and the receiver as seen from their sources."""
        for mirror in np.unique(self._mirrors, axis=0):
            same = np.flatnonzero((self._mirrors == mirror).all(axis=1))
            yield same, replace(where, rx=where.rx - mirror * where.tx)

    def values(
        self,
        rx: Positions,
        tx: Positions,
        frequency_hz: ArrayLike | None = None,
        time_s: ArrayLike | None = None,
    ) -> Array:
        """The channel from row i of ``tx`` to row i of ``rx``, at the carrier and time 0 or so."""
        parts = self._parts(self._where(*_paired(rx, tx), frequency_hz, time_s))
        return np.sum([superposed(self._paths[k], self.gains[k], seen) for k, seen in parts], 0)

    def matrix(self, rx: Positions, tx: Positions) -> Array:
        """The channel from every position in ``tx`` to every one in ``rx``: (receive, transmit)."""
        r, t = np.asarray(_checked("rx", rx)), np.asarray(_checked("tx", tx))
        _checks.fits_in_memory("The channel matrix", len(r), len(t), "Ask for fewer positions.")
        if self._mirrors.any():
            rows = (r[run] for run in blocks(len(r), 16 * len(t)))
            parts = [self.values(p.repeat(len(t), axis=0), np.tile(t, (len(p), 1))) for p in rows]
            return np.concatenate(parts).reshape(len(r), len(t))
        at_rx = response(self._paths, self._where(r, 0 * r, None, None))
        here = self._where(0 * t, t, None, None)
        at_tx = response(self._paths, Coordinates.of(len(t), tx=t, squint=here.squint))
        return np.asarray((at_rx.T * self.gains) @ at_tx)

    def at(
        self, frequency_hz: float | None = None, *, time_s: float | None = None
    ) -> "NearFieldChannel":
        """The channel at another frequency or time, which ``matrix`` and ``values`` then give."""
        self._where(np.zeros((1, 3)), np.zeros((1, 3)), frequency_hz, time_s)
        time_s = self._time_s if time_s is None else time_s
        return replace(self, _frequency_hz=frequency_hz or self._frequency_hz, _time_s=time_s)

    def __repr__(self) -> str:
        return f"NearFieldChannel(paths={len(self.gains)})"


def point_sources(
    sources: ArrayLike,
    gains: ArrayLike,
    *,
    tx_sources: ArrayLike | None = None,
    carrier_hz: float | None = None,
    doppler_hz: ArrayLike | None = None,
) -> NearFieldChannel:
    r"""The channel of L point ``sources``, ``(L, 3)``, in wavelengths from the origin (chapter 18).

    .. math:: h(\mathbf{r}) = \sum_l g_l\, \frac{|\mathbf{s}_l|}{|\mathbf{r} - \mathbf{s}_l|}\,
              e^{-\mathrm{j} 2\pi (|\mathbf{r} - \mathbf{s}_l| - |\mathbf{s}_l|)}

    For scatterers, ``tx_sources`` gives the same points as seen from the transmitter's origin, and
    each path gains a like factor in :math:`\mathbf{t}`. Without it the transmitter has no effect.
    With ``carrier_hz`` the paths have their times of flight, and with ``doppler_hz`` their gains
    turn at those rates (chapter 19). From a million wavelengths away, a wave is plane.

    >>> point_sources([[0, 0, 4]], [1]).values([[3, 0]], [[0, 0]]).real.round(3).tolist()
    [0.8]
    """
    count = len(_checks.vectors("sources", sources))
    paths, length = new_paths(count), np.zeros(count)
    for end, name, given in (("rx", "sources", sources), ("tx", "tx_sources", tx_sources)):
        if given is not None:
            if (points := _checks.finite(name, given, real=True)).shape != (count, 3):
                raise ValueError(f"{name} must have shape ({count}, 3), got shape {points.shape}")
            if not (ranges := np.linalg.norm(points, axis=1)).all():
                raise ValueError(f"{name} must not lie at the origin, where the gains are stated")
            paths[end], paths[f"{end}_curvature"] = points / ranges[:, None], 1 / ranges
            paths[f"{end}_curvature"] *= (near := ranges < _FAR * (1 - 1e-9))
            length += near * ranges
    if carrier_hz is not None:
        carrier_hz = _checks.number("carrier_hz", carrier_hz, positive=True)
        paths["delay_s"] = length / carrier_hz
    if doppler_hz is not None:
        paths["doppler_hz"] = one_each("doppler_hz", doppler_hz, count)
    gains = _checks.complex_matrix("gains", gains, (count,), "one for each source")
    return NearFieldChannel(gains, carrier_hz, paths, np.zeros((count, 3)))


def room(
    size: ArrayLike,
    *,
    tx: ArrayLike,
    rx: ArrayLike,
    reflections: int = 2,
    reflectivity: float = 0.5,
    scatterers: int = 0,
    carrier_hz: float | None = None,
    rng: Seed = None,
) -> NearFieldChannel:
    """A box from the origin to the corner ``size``, by the method of images (chapter 18).

    ``tx`` and ``rx`` are where the two regions have their origins. All three are (x, y, z) in
    wavelengths. The direct path comes first. Others meet up to ``reflections`` walls, each of which
    multiplies the field by ``-reflectivity``. ``scatterers`` are points at random places, which add
    a quarter to the power of the walls and the direct path. The paths' powers sum to 1.

    >>> room([100, 80, 50], tx=[20, 30, 25], rx=[70, 40, 20], reflections=1)
    NearFieldChannel(paths=7)
    """
    box, t, r = (_checks.finite(*p, real=True) for p in (("size", size), ("tx", tx), ("rx", rx)))
    if not box.shape == t.shape == r.shape == (3,) or not np.all((0 < t) & (t < box)):
        raise ValueError(f"size, tx and rx must be (x, y, z), and tx inside the room; got tx={t}")
    if not np.all((0 < r) & (r < box)) or np.array_equal(t, r):
        raise ValueError(f"rx must lie inside the room and apart from tx, got {r}")
    most, rng = _checks.count("reflections", reflections, 0), _checks.generator(rng)
    cells = np.array(list(itertools.product(range(-most, most + 1), repeat=3)))
    cells = cells[np.argsort(np.abs(cells).sum(axis=1), kind="stable")]
    cells = cells[(walls := np.abs(cells).sum(axis=1)) <= most]
    images = cells * box + np.where(cells % 2, box - t, t) - r
    distance = np.linalg.norm(images, axis=1)
    loss = (-_checks.number("reflectivity", reflectivity)) ** walls[walls <= most]
    gains = loss * np.exp(-2j * np.pi * distance) / distance
    paths, mirrors = point_sources(images, gains, carrier_hz=carrier_hz)._paths, (-1.0) ** cells
    if count := _checks.count("scatterers", scatterers, 0):
        points, extra = box * rng.random((count, 3)), _complex_normal(rng, (count,))
        extra /= np.linalg.norm(points - r, axis=1) * np.linalg.norm(points - t, axis=1)
        gains = np.append(gains, extra * np.linalg.norm(gains) / np.linalg.norm(extra) / 2)
        more = point_sources(points - r, extra, tx_sources=points - t, carrier_hz=carrier_hz)
        paths, mirrors = np.append(paths, more._paths), np.vstack([mirrors, more._mirrors])
    return NearFieldChannel(gains / np.linalg.norm(gains), carrier_hz, paths, mirrors)
