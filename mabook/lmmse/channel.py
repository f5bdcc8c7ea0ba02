"""An estimate on a band as the channel that a user is given. This file only saves time."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..model.channel import Channel, WidebandChannel, _paired, frequencies
from ..model.response import blocks, new_paths, phasor
from ..scan.frame import Frame
from ..scan.grid import cells, product
from .dictionary import along_axes


class TappedChannel(WidebandChannel):
    """A channel that is evaluated tap by tap, since it has too many paths to sum one by one.

    It is made from an LMMSEPosterior.
    """

    _fit: Any
    _frame: Frame

    def __init__(self, fit: Any, frame: Frame) -> None:
        vars(self).update(_fit=fit, _frame=frame, carrier_hz=frame.carrier_hz)

    @cached_property
    def _tap_gains(self) -> Array:
        return np.array([gains.ravel() for gains in self._fit.gains()])

    def at(self, frequency_hz: float) -> Channel:
        f = _checks.number("frequency_hz", frequency_hz, positive=True)
        q = self._fit.taps.at(np.array([f - self._frame.middle_hz]))
        return self._fit.plane_waves(self._frame, product(q, self._tap_gains))

    def values(self, rx: Any, tx: Any, frequency_hz: ArrayLike) -> Array:
        r, t = _paired(rx, tx)
        where = self._frame.coordinates(t, r, frequencies(frequency_hz, len(r)))
        runs = blocks(len(r), 256)
        return self._frame.scale * np.concatenate([self._fit.mean(where[run]) for run in runs])

    @cached_property
    def _expansion(self) -> WidebandChannel:
        """Paths with beam squint that give the same values in the scan, at its frequencies."""
        fit, frame, delays = self._fit, self._frame, self._fit.taps.delays
        advice = "Use the channel's methods at and values, which do not list the paths."
        _checks.fits_in_memory("The list of paths", 16 * len(delays), fit.levels[0].size, advice)
        squints, gains = (fit.taps.band + frame.middle_hz) / frame.carrier_hz, []
        lines = np.linspace(fit.X.min(axis=0), fit.X.max(axis=0), 2 * max(fit.levels.shape[1:])).T
        turns = [np.outer(axis, line) for axis, line in zip(fit.axes, lines, strict=True)]
        for q, s in zip(fit.taps.at(fit.taps.band), squints / squints[0], strict=True):
            refits = [phasor(t) @ np.linalg.pinv(phasor(s * t), 1e-4) for t in turns]
            gains.append(along_axes(product(q[None], self._tap_gains), refits))
        by_delay = np.linalg.pinv(phasor(-np.outer(fit.taps.band, delays)), 1e-6)
        V = np.tile(cells(fit.axes) / squints[0], (len(delays), 1))
        late = delays.repeat(len(V) // len(delays))
        paths = new_paths(len(V), tx=V[:, :3], rx=V[:, 3:], delay_s=late)
        return frame.wideband_channel(paths, product(by_delay, np.array(gains)).ravel())

    def __getattr__(self, name: str) -> Any:
        if name not in WidebandChannel.__dataclass_fields__:
            raise AttributeError(name)
        return getattr(self._expansion, name)

    def __repr__(self) -> str:
        return f"WidebandChannel(taps={len(self._fit.values)}, carrier_hz={self.carrier_hz:g})"
