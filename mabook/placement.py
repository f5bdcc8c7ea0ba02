"""Choosing antenna positions from a channel."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Array, Seed
from .channel import Channel, WidebandChannel, field_response, frequencies
from .geometry import Positions, _checked


@dataclass(frozen=True, eq=False)
class Placement:
    """The result of :func:`place_antennas` (chapter 12).

    ``rx`` is ``(N, 2)`` and ``tx`` is ``(M, 2)``. ``rate`` is in bit/s/Hz on the channel that was
    searched, which may not be the true one. ``rates`` follows the winning start, move by move.
    """

    rx: Array = field(repr=False)
    tx: Array = field(repr=False)
    rate: float
    rates: Array = field(repr=False)


def _snr_per_antenna(snr_db: float, tx_antennas: int) -> float:
    if (variance := _checks.noise_variance(snr_db)) == 0:
        raise ValueError(f"snr_db must be finite for a rate, got {snr_db!r}")
    return 1 / (variance * tx_antennas)


def _rate(H: Array, rho: float) -> float:
    """The mean over a stack of matrices, one for each subcarrier."""
    nats = np.log1p(rho * np.linalg.svd(H, compute_uv=False) ** 2).sum()
    return float(nats / np.log(2) / len(H))


def _subcarriers(
    channel: Channel | WidebandChannel, frequency_hz: ArrayLike | None
) -> Iterator[Channel]:
    """The channel at each frequency. A narrowband channel is its own only subcarrier."""
    if isinstance(channel, WidebandChannel):
        return map(channel.at, frequencies(frequency_hz))
    if isinstance(getattr(channel, "channel", None), WidebandChannel):
        _checks.instance("channel", channel, WidebandChannel)
    _checks.instance("channel", channel, Channel)
    if frequency_hz is not None:
        raise ValueError("frequency_hz is for a WidebandChannel, and channel has no delays")
    return iter([channel])


def rate(
    channel: Channel | WidebandChannel,
    *,
    rx: Positions,
    tx: Positions,
    snr_db: float,
    frequency_hz: ArrayLike | None = None,
) -> float:
    r"""The rate in bit/s/Hz when M transmit antennas share the power equally (chapter 12).

    .. math:: R = \log_2 \det\Big(\mathbf{I} + \frac{\mathrm{SNR}}{M} \mathbf{H H}^H\Big)

    A :class:`WidebandChannel` needs the subcarriers ``frequency_hz``. Each gets the same power,
    and the result is the mean of their rates (chapter 17).

    >>> rate(Channel([[0, 0]], [[0, 0]], [[1]]), rx=[[0, 0]], tx=[[0, 0]], snr_db=0)
    1.0
    """
    H = np.array([tone.matrix(rx, tx) for tone in _subcarriers(channel, frequency_hz)])
    return _rate(H, _snr_per_antenna(snr_db, H.shape[2]))


def _free(points: Array, taken: Array, distance: float) -> Array:
    """Which points are at least `distance` from every taken one, and not one of them."""
    x, y = points.T
    squared = (x - x[taken, None]) ** 2 + (y - y[taken, None]) ** 2
    return np.all(squared > max(distance - 1e-9, 0) ** 2, axis=0)


def _spread(
    name: str, points: Array, count: int, distance: float, rng: np.random.Generator
) -> Array:
    """The indices of `count` random points that keep their distance."""
    for attempt in range(50):
        taken = np.empty(0, int)
        while len(taken) < count and len(free := np.flatnonzero(_free(points, taken, distance))):
            # Packing from one corner, as the last resort, fits antennas into a tight region.
            taken = np.append(taken, rng.choice(free) if attempt < 49 else free[0])
        if len(taken) == count:
            return taken
    raise ValueError(
        f"found no room in {name} for {count} antennas {distance} wavelengths apart. "
        "Use more positions, fewer antennas or a smaller min_distance."
    )


def _move_each(
    rows: Array, points: Array, taken: Array, rho: float, distance: float
) -> list[float]:
    """Move each antenna of one end in turn, in `taken`. `rows` is (subcarrier, point, antenna).

    With K the other antennas' rows, a row h multiplies the determinant by
    1 + ρ h (I + ρ K^H K)^-1 h^H, so one small inverse scores every point on a subcarrier.
    """
    rates = []
    for k in range(len(taken)):
        others = np.delete(taken, k)
        # Inverting through the SVD of K keeps the identity from being lost at a high SNR.
        _, values, VH = np.linalg.svd(rows[:, others])
        weights = np.ones(VH.shape[:2])
        weights[:, : values.shape[1]] = 1 / (1 + rho * values**2)
        parts = VH.conj() @ rows.swapaxes(1, 2)
        gains = (weights[:, None] @ (parts.real**2 + parts.imag**2))[:, 0]
        gain = gains[0] if len(gains) == 1 else np.log1p(rho * gains).mean(axis=0)
        gain[~_free(points, others, distance)] = -1
        # Among equals, stay put or take the first, so that rounding never decides.
        best = gain >= gain.max() * (1 - 1e-9)
        if not best[taken[k]]:
            taken[k] = np.argmax(best)
        rates.append(_rate(rows[:, taken], rho))
    return rates


def place_antennas(
    channel: Channel | WidebandChannel,
    *,
    rx: Positions,
    tx: Positions,
    snr_db: float,
    rx_antennas: int = 4,
    tx_antennas: int = 4,
    min_distance: float = 0.5,
    starts: int = 4,
    rng: Seed = None,
    frequency_hz: ArrayLike | None = None,
) -> Placement:
    """Choose positions among ``rx`` and ``tx`` that give a high :func:`rate` (chapter 12).

    One antenna at a time jumps to its best position at least ``min_distance`` wavelengths from the
    others, until none moves. That finds a local maximum, so the best of ``starts`` random starts is
    kept. Raise ``starts`` in a cramped region, where the antennas block one another.

    For a :class:`WidebandChannel`, one set of positions serves all the subcarriers
    ``frequency_hz``, and their mean rate is what counts (chapter 17).

    Here two paths cancel at the origin, and add up half a wavelength away:

    >>> channel = Channel([[0, 0]], [[0.5, 0], [-0.5, 0]], [[1], [-1]])
    >>> line, one = [[0, 0], [0.25, 0], [0.5, 0]], {"rx_antennas": 1, "tx_antennas": 1}
    >>> place_antennas(channel, rx=line, tx=[[0, 0]], snr_db=10, **one).rx.tolist()
    [[0.5, 0.0]]
    """
    tones = _subcarriers(channel, frequency_hz)
    r, t = np.asarray(_checked("rx", rx)), np.asarray(_checked("tx", tx))
    N, M = _checks.count("rx_antennas", rx_antennas), _checks.count("tx_antennas", tx_antennas)
    distance, rho = _checks.number("min_distance", min_distance), _snr_per_antenna(snr_db, M)
    rng = _checks.generator(rng)
    if isinstance(channel, WidebandChannel):
        paths, advice = len(channel.gains), "Use fewer subcarriers or positions."
        size = len(frequencies(frequency_hz)) * (len(r) + len(t) + paths)
        _checks.fits_in_memory("The field responses", size, paths, advice)
    band = [
        (field_response(c.arrivals, r).conj().T, c.gains, field_response(c.departures, t).conj().T)
        for c in tones
    ]

    found = []
    for _ in range(_checks.count("starts", starts)):
        at_rx, at_tx = _spread("rx", r, N, distance, rng), _spread("tx", t, M, distance, rng)
        H = np.array([FH[at_rx] @ gains @ GH[at_tx].conj().T for FH, gains, GH in band])
        rates = [_rate(H, rho)]
        while len(rates) == 1 or rates[-1] > rates[-1 - N - M] * (1 + 1e-12):
            rows = np.array([FH @ (gains @ GH[at_tx].conj().T) for FH, gains, GH in band])
            rates += _move_each(rows, r, at_rx, rho, distance)
            rows = np.array([GH @ (FH[at_rx] @ gains).conj().T for FH, gains, GH in band])
            rates += _move_each(rows, t, at_tx, rho, distance)
        found.append(Placement(r[at_rx], t[at_tx], rates[-1], np.array(rates)))
    highest = max(placement.rate for placement in found)
    return next(placement for placement in found if placement.rate >= highest * (1 - 1e-12))
