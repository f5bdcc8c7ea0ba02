"""Scenes that give spherical waves: point sources, and a room of mirror images."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Seed
from ..model.channel import _complex_normal, one_each
from ..model.nearfield import NearFieldChannel
from ..model.response import new_paths

_FAR = 1e6  # wavelengths, from which a source sends a plane wave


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
            near = ranges < _FAR * (1 - 1e-9)
            paths[end] = points / ranges[:, None]
            paths[f"{end}_curvature"] = np.where(near, 1 / ranges, 0)
            length += np.where(near, ranges, 0)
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
    cells = cells[np.abs(cells).sum(axis=1) <= most]
    images = cells * box + np.where(cells % 2, box - t, t) - r
    distance = np.linalg.norm(images, axis=1)
    loss = (-_checks.number("reflectivity", reflectivity)) ** np.abs(cells).sum(axis=1)
    gains = loss * np.exp(-2j * np.pi * distance) / distance
    paths, mirrors = point_sources(images, gains, carrier_hz=carrier_hz)._paths, (-1.0) ** cells
    if count := _checks.count("scatterers", scatterers, 0):
        points, extra = box * rng.random((count, 3)), _complex_normal(rng, (count,))
        extra /= np.linalg.norm(points - r, axis=1) * np.linalg.norm(points - t, axis=1)
        gains = np.append(gains, extra * np.linalg.norm(gains) / np.linalg.norm(extra) / 2)
        more = point_sources(points - r, extra, tx_sources=points - t, carrier_hz=carrier_hz)
        paths, mirrors = np.append(paths, more._paths), np.vstack([mirrors, more._mirrors])
    return NearFieldChannel(gains / np.linalg.norm(gains), carrier_hz, paths, mirrors)
