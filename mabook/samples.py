"""Samples of the channel taken anywhere, and a simulation of taking them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Array, Seed
from .channel import Channel, WidebandChannel, _complex_normal, frequencies
from .geometry import Positions, scatter


def _one_each(name: str, positions: Positions | None, count: int) -> Array:
    points = _checks.pairs(name, np.zeros((count, 2)) if positions is None else positions)
    if len(points) != count:
        raise ValueError(f"{name} must have a row for each of {count} values, got {len(points)}")
    return points


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Samples:
    r"""n noisy values of the channel, each with its own pair of positions (chapter 14).

    .. math:: y_i = h(\mathbf{r}_i, \mathbf{t}_i) + z_i

    ``values`` is ``(n,)``, and ``tx`` and ``rx`` are ``(n, 2)``. An end that is left out stands at
    its origin. ``frequency_hz``, if given, is one frequency or one for each sample. Positions are
    in wavelengths of ``carrier_hz``, which is by default the middle of the band.
    ``samples[index]`` selects rows, by a slice, a mask or their numbers.

    >>> scan = Samples([1, 1j, -1], rx=[[0, 0], [0.25, 0], [0.5, 0]])
    >>> scan[1:]
    Samples(2 values, 1 tx and 2 rx positions)
    """

    values: Array
    tx: Array
    rx: Array
    frequency_hz: Array | None
    carrier_hz: float | None

    def __init__(
        self,
        values: ArrayLike,
        *,
        tx: Positions | None = None,
        rx: Positions | None = None,
        frequency_hz: ArrayLike | None = None,
        carrier_hz: float | None = None,
    ) -> None:
        n = len(_checks.finite("values", values, 1))
        object.__setattr__(self, "values", _checks.complex_matrix("values", values, (n,), "a list"))
        object.__setattr__(self, "tx", _one_each("tx", tx, n))
        object.__setattr__(self, "rx", _one_each("rx", rx, n))
        if carrier_hz is not None:
            carrier_hz = _checks.number("carrier_hz", carrier_hz, positive=True)
        if frequency_hz is not None:
            frequency_hz = frequencies(frequency_hz, n)
            carrier_hz = carrier_hz or float(frequency_hz.min() + frequency_hz.max()) / 2
        object.__setattr__(self, "frequency_hz", frequency_hz)
        object.__setattr__(self, "carrier_hz", carrier_hz)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> "Samples":
        rows = np.atleast_1d(np.arange(len(self))[index])
        if not len(rows):
            raise ValueError(f"index selects none of the {len(self)} samples")
        return Samples(
            self.values[rows],
            tx=self.tx[rows],
            rx=self.rx[rows],
            frequency_hz=None if self.frequency_hz is None else self.frequency_hz[rows],
            carrier_hz=self.carrier_hz,
        )

    def __repr__(self) -> str:
        tx, rx = (len(np.unique(points, axis=0)) for points in (self.tx, self.rx))
        tones = 1 if self.frequency_hz is None else len(np.unique(self.frequency_hz))
        band = f", {tones} frequencies" if tones > 1 else ""
        return f"Samples({len(self)} values, {tx} tx and {rx} rx positions{band})"


def random_moves(
    moves: int,
    *,
    tx: Positions,
    rx: Positions,
    antennas: int = 4,
    frequency_hz: ArrayLike | None = None,
    rng: Seed = None,
) -> dict[str, Array]:
    """The pairs of positions that ``moves`` joint moves visit, as ``tx`` and ``rx`` (chapter 14).

    A move puts the ``antennas`` of each end on different random points of its region. It costs
    ``antennas`` pilots, and gives ``antennas ** 2`` consecutive rows, with ``tx`` running fastest.
    With the subcarriers ``frequency_hz``, each row is repeated for each of them, and the result
    has a third entry of that name (chapter 17).

    >>> random_moves(10, tx=np.eye(4, 2), rx=np.eye(4, 2), rng=0)["tx"].shape
    (160, 2)
    """
    rng, antennas = _checks.generator(rng), _checks.count("antennas", antennas)
    stops = range(_checks.count("moves", moves))
    t, r = (np.array([scatter(end, antennas, rng=rng) for _ in stops]) for end in (tx, rx))
    where = {
        "tx": np.tile(t, (1, antennas, 1)).reshape(-1, 2),
        "rx": np.repeat(r, antennas, axis=1).reshape(-1, 2),
    }
    if frequency_hz is None:
        return where
    band = frequencies(frequency_hz)
    repeated = {end: np.repeat(points, len(band), axis=0) for end, points in where.items()}
    return repeated | {"frequency_hz": np.tile(band, len(where["tx"]))}


def measure_samples(
    channel: Channel | WidebandChannel,
    *,
    tx: Positions | None = None,
    rx: Positions | None = None,
    frequency_hz: ArrayLike | None = None,
    snr_db: float,
    rng: Seed = None,
) -> Samples:
    r"""Sample ``channel`` once for each row of ``tx`` and ``rx``, both ``(n, 2)`` (chapter 14).

    .. math:: y_i = \mathbf{f}(\mathbf{r}_i)^H \mathbf{\Sigma}\, \mathbf{g}(\mathbf{t}_i) + z_i

    An end that is left out stands at its origin. The noise has variance ``10 ** (-snr_db / 10)``,
    as in :func:`measure`. A :class:`WidebandChannel` needs ``frequency_hz``: one frequency, or one
    for each row (chapter 17).
    """
    sigma = math.sqrt(_checks.noise_variance(snr_db))
    given = [_checks.pairs(name, end) for name, end in (("tx", tx), ("rx", rx)) if end is not None]
    count = len(given[0]) if given else np.size(np.asarray(frequency_hz))
    where = Samples(np.zeros(count), tx=tx, rx=rx)
    noise = sigma * _complex_normal(_checks.generator(rng), (count,))
    if isinstance(channel, WidebandChannel):
        f = frequencies(frequency_hz, count)
        values = channel.values(where.rx, where.tx, f) + noise
        return Samples(values, tx=tx, rx=rx, frequency_hz=f, carrier_hz=channel.carrier_hz)
    _checks.instance("channel", channel, Channel)
    if frequency_hz is not None:
        raise ValueError("frequency_hz is for a WidebandChannel, and channel has no delays")
    return Samples(channel.values(where.rx, where.tx) + noise, tx=tx, rx=rx)
