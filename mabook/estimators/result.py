"""The one result of every estimator that knows its own error."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..channel import frequencies, one_each
from ..geometry import Positions, _checked
from ..model import Coordinates, blocks
from ..samples import Samples
from .posterior import Posterior
from .scan import Frame

_PAIRS = 1024  # over which a forecast is averaged, which gives the mean to about 0.2 dB
_UNRELATED = 2.0  # the NMSE of an estimate that has the right power and nothing else


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A channel fitted to samples, which knows its own error (chapter 13).

    ``channel`` is the estimate as plane waves. ``noise_variance`` is the power per sample that it
    leaves unexplained. ``outliers`` holds the numbers of the rows that were set aside.
    """

    _samples: Samples
    _frame: Frame
    _posterior: Posterior
    _warnings: tuple[str, ...] = field(default=(), kw_only=True)

    @cached_property
    def channel(self) -> Any:
        """A :class:`Channel` of plane waves or, on a band, a :class:`WidebandChannel`."""
        return self._posterior.channel(self._frame)

    @property
    def noise_variance(self) -> float:
        """The power per sample that the fit leaves unexplained."""
        return float(self._frame.scale**2 * self._posterior.noise)

    def _where(self, rx: Any, tx: Any, frequency_hz: Any, time_s: Any) -> Coordinates:
        """Rows as `predict` takes them, in the model's terms."""
        samples = self._samples
        ends = [np.zeros((1, 2)) if p is None else np.asarray(p) for p in (tx, rx)]
        ends = [_checks.vectors(*named) for named in zip(("tx", "rx"), ends, strict=True)]
        count = max(*map(len, ends), np.size(frequency_hz), np.size(time_s))
        if not {len(end) for end in ends} <= {1, count}:
            raise ValueError(
                f"rx and tx must have one row or {count}, got {len(ends[1])} and {len(ends[0])}"
            )
        if frequency_hz is not None and not self._frame.carrier_hz:
            raise ValueError("frequency_hz needs samples that have a frequency_hz or a carrier_hz")
        if time_s is not None and samples.time_s is None:
            raise ValueError("time_s needs samples that have a time_s")
        if frequency_hz is None and self._frame.wideband:
            frequency_hz = self._frame.carrier_hz
        if time_s is None and samples.time_s is not None:
            time_s = samples.time_s.max()
        tx, rx = (np.broadcast_to(end, (count, end.shape[1])) for end in ends)
        f = None if frequency_hz is None else frequencies(frequency_hz, count)
        t = None if time_s is None else one_each("time_s", time_s, count)
        return self._frame.coordinates(tx, rx, f, t)

    def _mean(self, where: Coordinates) -> Array:
        return np.concatenate([self._posterior.mean(where[run]) for run in blocks(len(where), 256)])

    def _variance(self, where: Coordinates, mean: Array) -> Array:
        posterior, power = self._posterior, np.maximum(np.abs(mean) ** 2, 1)
        variance = np.concatenate([posterior.variance(where[r]) for r in blocks(len(where), 256)])
        # A linearised error grows without limit, and a real one stops at an unrelated channel's.
        least = 0 if posterior.detected else power
        return np.asarray(np.clip(variance + posterior.missed, least, _UNRELATED * power))

    def predict(
        self,
        *,
        rx: Positions | None = None,
        tx: Positions | None = None,
        frequency_hz: ArrayLike | None = None,
        time_s: ArrayLike | None = None,
    ) -> Array:
        """The channel for each row, paired as in :class:`Samples`: ``(n,)`` (chapter 13).

        One position, frequency or time serves every row. The defaults are the origin, the carrier
        (or the samples' only frequency) and the last sample's time.
        """
        return self._frame.scale * self._mean(self._where(rx, tx, frequency_hz, time_s))

    def std(
        self,
        *,
        rx: Positions | None = None,
        tx: Positions | None = None,
        frequency_hz: ArrayLike | None = None,
        time_s: ArrayLike | None = None,
    ) -> Array:
        """The root mean square error to expect of :meth:`predict` at each row (chapter 13).

        It allows for noise, for other explanations of the same samples, and for power that the
        model misses. It cannot see errors that a channel can imitate, such as a wrong scale of the
        positions.
        """
        where = self._where(rx, tx, frequency_hz, time_s)
        return np.asarray(self._frame.scale * np.sqrt(self._variance(where, self._mean(where))))

    def expected_nmse(
        self,
        *,
        rx: Positions,
        tx: Positions,
        frequency_hz: ArrayLike | None = None,
        time_s: float | None = None,
    ) -> float:
        """The forecast: the NMSE to expect over all pairs of ``rx`` and ``tx`` (chapter 10).

        It is the mean square of :meth:`std` over the channel's power, and is near 1 or above where
        the samples say nothing. On a band the mean is also over ``frequency_hz``, by default the
        frequencies that were sampled.
        """
        r, t = np.asarray(_checked("rx", rx)), np.asarray(_checked("tx", tx))
        f = None if frequency_hz is None else frequencies(frequency_hz)
        if f is None and self._frame.wideband:
            f = np.unique(np.asarray(self._samples.frequency_hz))
        sizes = len(r), len(t), 1 if f is None else len(f)
        if np.prod(sizes, dtype=float) <= _PAIRS:
            i, j, k = np.indices(sizes).reshape(3, -1)
        else:  # a Latin hypercube, which covers each axis evenly
            rng = np.random.default_rng(0)
            shares = (np.arange(_PAIRS) + rng.random(_PAIRS)) / _PAIRS
            i, j, k = (rng.permutation((shares * size).astype(int)) for size in sizes)
        where = self._where(r[i], t[j], None if f is None else f[k], time_s)
        power = np.mean(np.abs(mean := self._mean(where)) ** 2)
        error = np.mean(self._variance(where, mean))
        # A cautious estimate is weaker than the channel, whose mean power the samples put at 1.
        power = np.clip(1, power, power + error)
        least = float(not self._posterior.detected)
        return float(np.clip(error / power, least, _UNRELATED)) if power > 0 else 1.0

    def __repr__(self) -> str:
        return f"{type(self).__name__}(channel={self.channel})"
