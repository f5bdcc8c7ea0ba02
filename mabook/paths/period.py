"""For a hard case: even subcarriers, on which a delay is known only up to a period (chapter 17)."""

import numpy as np

from .. import _checks
from .._checks import Array
from ..scan.frame import Frame
from .delays import Delays
from .fit import Fit

_NOTABLE = 0.01  # the share of the power below which a path's delay raises no doubt
_EARLY = 0.2  # the share of the widest gap that is left before the first such path, for leakage


class Period:
    """The one period of delays into which paths are moved. Without `delays` it does nothing."""

    def __init__(self, delays: Delays | None, frame: Frame, fit: Fit) -> None:
        self.delays, self.frame, self.length = delays, frame, delays.period if delays else np.inf
        self.limit = (delays and delays.max_delay) or np.inf
        # Noise can put a delay of 0 a little below it, so the period begins a little earlier.
        self.margin = min(0.5 / delays.width, self.length / 16) if delays else 0
        self.first = (self.limit - self.length) / 2 if self.limit < self.length else -self.margin
        if self.length < self.limit == np.inf:  # echoes follow the direct path, however it wraps
            notable = self._notable(fit)
            gaps = np.diff(notable, prepend=notable[-1] - self.length)
            self.first = notable[gaps.argmax()] - gaps.max() * _EARLY

    def _notable(self, fit: Fit) -> Array:
        """The delays of the paths that matter, in the period and in order."""
        power = np.abs(fit.gains[:, 0]) ** 2
        return np.sort(self._from_origins(self.wrapped(fit))[power >= _NOTABLE * power.sum()])

    def _from_origins(self, fit: Fit) -> Array:
        return self.frame.wideband_channel(fit.paths, fit.gains[:, 0]).delays_s

    def wrapped(self, fit: Fit) -> Fit:
        """The same fit, with every delay in the period."""
        if self.length == np.inf:
            return fit
        paths = fit.paths.copy()
        paths["delay_s"] -= (self._from_origins(fit) - self.first) // self.length * self.length
        return fit if np.array_equal(paths, fit.paths) else fit.moved_to(paths)

    def repeats_left(self, fit: Fit, detected: bool) -> Array:
        """The shifts of every delay that the user's limit does not rule out. It warns of doubts."""
        if not self.delays:
            return np.zeros(0)
        notable, limit = self._notable(fit), self.limit
        if detected and np.any(np.abs(notable - limit / 2) > limit / 2 + 2 * self.margin):
            _checks.warn(
                f"A path lies outside the delays from 0 to max_delay_s={limit:g}. Raise it."
            )
            return self.delays.repeats
        widest_gap = np.diff(notable, append=notable[0] + self.length).max()
        if self.length < limit and (self.delays.max_delay or widest_gap < self.length / 2):
            _checks.warn(
                f"The subcarriers have a spacing of {1 / self.length:.4g} Hz, at which delays "
                f"repeat every {self.length:.3g} s, so delays may alias. The estimate holds on "
                "these subcarriers and not between them. Use a smaller spacing, or uneven "
                "subcarriers."
            )
        return self.delays.repeats[self.delays.repeats < limit]
