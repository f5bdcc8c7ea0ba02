"""What is believed of a path before the samples are seen, in a search anywhere."""

import numpy as np
from scipy.special import gammainccinv

from .._checks import Array
from ..model.response import ENDS, flat, new_paths
from ..scan.scan import Scan
from ..scan.settings import THIN
from .delays import LONGEST, Delays
from .fit import COSINE
from .settings import CLUSTERED, SPARE_DOPPLER, SPARE_RANGE

_SLOPE, _EXPONENT = 0.05, 2.0  # the spreads of a pattern's s, in nepers a wavelength, and its m
_SPARE_PATTERN = 0.02  # for each one. They are tested together, and three give 1 in 1,000
_TEST_RATES = {
    "tx_curvature": SPARE_RANGE,
    "rx_curvature": SPARE_RANGE,
    "doppler_hz": SPARE_DOPPLER,
    "tx_pattern": _SPARE_PATTERN,
    "rx_pattern": _SPARE_PATTERN,
}


class Priors:
    """Which parameters a path has, and where it is likely to lie. Each attribute is one PATH.

    `always` holds the prior standard deviations of the directions and the delay, as far as the
    samples can show them. `optional` holds those of the curvatures, patterns and Doppler shift,
    which are zero unless a test finds them, and `tests` the log-likelihood ratio that each needs.
    `spans` holds the scan's width in wavelengths for each cosine, and for the delay the bandwidth
    times half of the window. Either is the number of beams in half of the range that is searched.
    """

    def __init__(
        self, scan: Scan, delays: Delays | None, near_field: bool, fastest_hz: float
    ) -> None:
        self.always, self.optional, self.spans, self.tests = (new_paths(1) for _ in range(4))
        self._reach = new_paths(1, tx=1, rx=1)  # half of the range that is searched
        for end in ENDS:
            span = np.ptp(scan.where.rates[end], axis=0)
            self.spans[end] = span
            self.always[end] = np.where(getattr(scan.where, end).any(axis=0), COSINE, 0)
            if near_field and span.any():  # a source may be as close as the scan is wide
                self.optional[f"{end}_curvature"] = 1 / max(span.max(), 1)
                self.optional[f"{end}_pattern"] = np.append(_SLOPE * (span > THIN), _EXPONENT)
        if delays:
            self.always["delay_s"] = 100 * LONGEST / delays.width  # which is no prior at all
            self.spans["delay_s"], self._reach["delay_s"] = delays.half * delays.width, delays.half
        self.optional["doppler_hz"] = fastest_hz / 2
        # Twice the ratio is χ² with one degree of freedom. The others are never tested, and get 0.
        for name, false_alarm in _TEST_RATES.items():
            self.tests[name] = gammainccinv(0.5, false_alarm)

    def widths(self, *names: str) -> Array:
        """The standard deviations of a path that has these optional parameters too."""
        widths = self.always.copy()
        for name in names:
            widths[name] = self.optional[name]
        return widths

    def price(self, widths: Array) -> Array:
        """What each of these paths must gain, in nats, for its optional parameters."""
        return np.where(flat(widths), flat(self.tests), 0).sum(axis=1)

    def log_odds(self, paths: Array, known: Array, weights: Array | None = None) -> Array:
        """The log of each path's prior density over an even one, given the `known` paths.

        Paths cluster: a ground reflection shares its azimuth with the direct path. So along each
        coordinate, scaled to run from -1 to 1, part of the prior is even, with the density 1/2. The
        rest is a Gaussian about each known path, whose standard deviation is 1 / (2 span + 1).
        `weights`, (paths, known), share that rest out, by default evenly.
        """
        if not len(known):
            return np.zeros(len(paths))
        if weights is None:
            weights = np.full((len(paths), len(known)), 1 / len(known))
        moving = np.flatnonzero(flat(self.spans))
        cells = 2 * flat(self.spans)[0, moving] + 1
        gaps = (flat(paths)[:, None, moving] - flat(known)[:, moving]) / flat(self._reach)[
            0, moving
        ]
        densities = np.exp(-((gaps * cells) ** 2) / 2) * 2 * cells / np.sqrt(2 * np.pi)
        near = np.einsum("pk,pkc->pc", weights, densities)
        return np.log(1 - CLUSTERED + CLUSTERED * near).sum(axis=1)

    def joint_log_odds(self, paths: Array) -> float:
        """The same for a whole list of paths, each given those before it."""
        counts = np.arange(1, len(paths))[:, None]
        before = np.tri(len(paths), k=-1)[1:] / counts
        return float(self.log_odds(paths[1:], paths, before).sum())
