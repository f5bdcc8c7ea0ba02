"""Samples over a band as plane waves in five dimensions, and the search for them."""

from dataclasses import dataclass, replace

import numpy as np

from .._checks import Array
from ..channel import WidebandChannel
from ..samples import Samples
from .delays import LONGEST, delay_profile, repeats, strongest_delay
from .descent import mean_power
from .dictionary import Dictionary, cell_width, peaks
from .greedy import PEAKS, Search, peaks_to_try
from .rows import Scan, centred
from .waves import Waves

MOST_SAMPLES = 140_000  # 128 pairs of positions on 1,024 subcarriers
WINDOW = 256  # times 1 / bandwidth: paths are sought at least this far each side of the strongest
SQUINT_ERROR = 1 / 16  # turns by which the periodogram may round the beam squint


@dataclass(frozen=True)
class Band(Scan):
    """A Scan with a fifth coordinate, whose partner in a path is the delay (chapter 17).

    Row i of `X` is ((f / fc) (tx, -rx), -(f - middle) unit), with the positions less `centre`, so
    a path with the fifth cosine v has the delay `origin` + v `unit`. Sample i was taken at the
    frequency `f[i]`, at row `pair[i]` of `places.X`. See `delays.repeats` for the last two.
    """

    places: Scan
    pair: Array
    f: Array
    carrier: float
    middle: float
    origin: float
    unit: float
    repeats: Array
    period: float

    @classmethod
    def over(cls, samples: Samples, max_delay: float | None) -> "Band":
        """Check the samples, drop copies of a row, and choose the window of delays."""
        f, carrier, y = samples.frequency_hz, samples.carrier_hz, samples.values
        if f is None or carrier is None or not np.ptp(f):
            raise ValueError(
                "samples must have a frequency_hz with at least two values. For one frequency, use "
                "estimate or estimate_paths."
            )
        rows = np.unique(np.column_stack([samples.tx, -samples.rx, f, y.real, y.imag]), axis=0)
        if len(rows) > MOST_SAMPLES:
            raise ValueError(
                f"samples has {len(rows):,} rows, and the limit is {MOST_SAMPLES:,}. Average "
                "repeated rows, or select fewer positions or subcarriers."
            )
        X, pair = np.unique(rows[:, :4], axis=0, return_inverse=True)
        pair, f, y = pair.ravel(), rows[:, 4], rows[:, 5] + 1j * rows[:, 6]
        (X, centre), scale = centred(X), float(np.sqrt(mean_power(y)))
        places = Scan(X, np.zeros(len(X)), centre, scale, f.min() / carrier)

        band = np.unique(f)
        middle, width = (band[0] + band[-1]) / 2, band[-1] - band[0]
        shifts, period = repeats(band)
        far = min(period / 2, LONGEST / width)
        low, high = (0, min(max_delay, 2 * far)) if max_delay else (-far, far)
        unit = min(far, np.clip(len(band), WINDOW, 4 * WINDOW) / width)
        origin = (low + high) / 2
        if high - low > 2 * unit:  # a cable may have put every path far from 0
            origin = strongest_delay(pair, f - middle, y, low, high)
        elif max_delay:
            unit = min(unit, max_delay / 2 + 1 / width)
        y = y / scale * np.exp(2j * np.pi * (f - middle) * origin)
        X = np.column_stack([X[pair] * (f / carrier)[:, None], (middle - f) * unit])
        return cls(
            X, y, centre, scale, 1.0, places, pair, f, carrier, middle, origin, unit, shifts, period
        )

    def without(self, held: Array) -> "Band":
        """The samples that remain when the pairs in this mask are held out."""
        rows = ~held[self.pair]
        places = replace(self.places, X=self.places.X[~held], y=self.places.y[~held])
        pair = (np.cumsum(~held) - 1)[self.pair[rows]]
        return replace(
            self, X=self.X[rows], y=self.y[rows], places=places, pair=pair, f=self.f[rows]
        )

    def delays(self, V: Array) -> Array:
        """Each path's delay in seconds, between the origins of the samples' positions."""
        return np.asarray(self.origin + self.unit * V[:, 4] + V[:, :4] @ self.centre / self.carrier)

    def channel(self, fit: Waves) -> WidebandChannel:
        """The channel that a fit stands for, in the units and from the origins of the samples."""
        V = fit.V
        turns = (self.middle - self.carrier) * (self.origin + self.unit * V[:, 4])
        gains = self.scale * fit.gains * np.exp(2j * np.pi * (turns - V[:, :4] @ self.centre))
        return WidebandChannel(V[:, :2], V[:, 2:4], self.delays(V), gains, self.carrier)


class BandSearch(Search):
    """The search of `estimate_paths`, which picks a delay first and directions at that delay."""

    def __init__(self, band: Band) -> None:
        self.band = band
        super().__init__(band)
        self.side, self.step = len(self.axes[4]) // 2, cell_width(self.axes[4])
        # Each pair hears only some of the subcarriers, so its profile may repeat in the window.
        flat = self.profile(np.ones(len(band.y)))
        self.tries = PEAKS * max(int(np.sum(flat > 0.9 * flat.max())) // 2, 1)

    def dictionary(self) -> Dictionary:
        """With the squint rounded, so that neighbouring subcarriers share their factors."""
        places, squint = self.band.places.X, self.band.f / self.band.carrier
        step = 2 * SQUINT_ERROR / max(np.abs(places).sum(axis=1).max(), 1)
        rounded = squint.mean() + step * np.rint((squint - squint.mean()) / step)
        return Dictionary(places[self.band.pair] * rounded[:, None], self.axes[:4])

    def profile(self, y: Array) -> Array:
        """The delay profile, with one entry for each cell of the fifth axis."""
        return delay_profile(self.band.pair, self.band.X[:, 4] * self.step, y, self.side)

    def starts(self, y: Array, known: Waves) -> Array:
        *odds, delay_odds = (known.variance * each for each in self.odds(self.axes, known.V))
        prior = self.prior(odds)
        profile, count = self.profile(y), peaks_to_try(len(self.band.places.X))
        found, best = list[tuple[float, Array]](), -np.inf
        for (cell,) in peaks(profile + delay_odds, [np.arange(len(profile))], self.tries):
            if profile[cell] < best:  # no path there can do as well
                break
            delay = self.axes[4][cell]
            advanced = y * np.exp(-2j * np.pi * self.band.X[:, 4] * delay)
            power = self.waves.periodogram(advanced, np.complex64)
            power += prior
            if (top := power.max()) + delay_odds[cell] < best / 2:
                continue
            best = max(best, top)
            for v in peaks(power, self.axes[:4], count):
                index = tuple(map(np.searchsorted, self.axes[:4], v))
                found.append((power[index] + delay_odds[cell], np.append(v, delay)))
        return np.array([v for _, v in sorted(found, key=lambda start: -start[0])[:count]])
