"""What a set of subcarriers can tell of delays: their profile, and where it repeats."""

import numpy as np
from scipy.fft import ifft, next_fast_len
from scipy.special import gammainccinv

from .._checks import Array
from ..model.response import blocks, phasor, response
from ..scan.scan import Scan
from ..scan.settings import FALSE_ALARM
from .settings import DELAYS_TRIED

LONGEST = 16_384  # times 1 / bandwidth: the longest delay that is sought, cables included
_WINDOW = 256  # times 1 / bandwidth: how far each side of the strongest path the profile runs
_HIGH = 0.7  # of the profile's peak, above which another peak is looked at as a repeat
_ALIKE = 0.95  # the correlation above which a delay can hardly be told from 0
_EXACT = 1e-3  # turns, within which it cannot be told at all
_SIDE_LOBE = 0.6  # of the peak, above which one place's subcarriers give a delay an alias
_TIED = 0.9  # of the highest peak, above which the one nearest to 0 is taken


def delay_profile(place: Array, x: Array, y: Array, side: int) -> Array:
    """P[m] = Σ over places of |Σ y exp(2jπ x m)|² / n, for m = -side ... side (chapter 17).

    `place` numbers each sample's pair of positions from 0, and the inner sum is over the n samples
    of one place. No one path at that delay can explain more energy than P.
    """
    size, counts = next_fast_len(16 * max(side, 1)), np.bincount(place)  # x to 1/32 of a turn
    bins, power = np.rint(x * size).astype(int) % size, np.zeros(2 * side + 1)
    weighted = (y / np.sqrt(counts[place])).astype(np.complex64)
    for run in blocks(len(counts), size):
        rows = (place >= run.start) & (place < run.stop)
        table = np.zeros((len(counts[run]), size), np.complex64)
        np.add.at(table, (place[rows] - run.start, bins[rows]), weighted[rows])
        sums = ifft(table, norm="forward", overwrite_x=True)[:, np.arange(-side, side + 1)]
        power += np.sum(sums.real**2 + sums.imag**2, axis=0)
    return power


def repeats(band: Array) -> tuple[Array, float]:
    """The shortest delays that the sorted frequencies can hardly tell from 0, and their period.

    Subcarriers Δf apart, with or without gaps, have the period 1 / Δf. For others it is infinite.
    """
    gaps = np.diff(band)
    if np.ptp(gaps) < 1e-9 * gaps[0]:
        return np.arange(1, 9) / gaps.mean(), float(1 / gaps.mean())
    offsets, step, side = band - band.mean(), 1 / (4 * np.ptp(band)), 4 * LONGEST
    power = delay_profile(np.zeros(len(band), int), offsets * step, np.ones(len(band)), side)[side:]
    inner, found, period = power[1:-1], list[float](), np.inf
    high = (inner > _HIGH * len(band)) & (inner > power[:-2]) & (inner >= power[2:])
    for delay in step * (1 + np.flatnonzero(high)[:256]):
        turns = np.rint((band - band[0]) * delay)
        delay = offsets @ turns / (offsets @ offsets)  # by least squares
        missed = offsets * delay - (turns - turns.mean())
        if abs(phasor(missed).mean()) > _ALIKE and delay > 0:
            found.append(delay)
            period = min(period, delay if np.abs(missed).max() < _EXACT else np.inf)
    return np.array(found[:8]), float(period)


class Delays:
    """The delays that are searched: a window of cells, and a longer `range` for single echoes.

    The window runs `half` each side of its `origin`, in 2 `side` + 1 cells. If it is `partial`, it
    covers only a part of the range. Without that longer search, a cable loses every path.
    """

    def __init__(self, scan: Scan, max_delay: float | None) -> None:
        self.where, self.max_delay = scan.where, max_delay
        self.place, self.offsets = scan.place, scan.where.offset_hz
        self.band = np.unique(self.offsets)
        self.width, (self.repeats, self.period) = np.ptp(self.band), repeats(self.band)
        far = min(self.period / 2, LONGEST / self.width)
        low, high = (0, min(max_delay, 2 * far)) if max_delay else (-far, far)
        self.range = low, high
        self.half = min(far, np.clip(len(self.band), _WINDOW, 4 * _WINDOW) / self.width)
        self.origin, self.partial = (low + high) / 2, high - low > 2 * self.half
        if self.partial:  # a cable may have put every path far from 0
            loud = np.argsort(-np.bincount(self.place, np.abs(scan.y) ** 2), kind="stable")[:16]
            rows = np.isin(self.place, loud)
            self.origin = self.strongest(scan.y[rows], rows, self.place[rows])
        elif max_delay:
            self.half = min(self.half, max_delay / 2 + 1 / self.width)
        self.side = int(np.ceil(2 * self.half * self.width)) + 1
        self.step = self.half / (self.side - 0.5)
        self.turn = phasor(self.offsets * self.origin)
        # Each place may hear only some of the subcarriers, so that its profile repeats.
        flat = self.profile(self.turn.conj())
        self.tries = DELAYS_TRIED * int(np.sum(flat > _SIDE_LOBE * flat.max()))

    def strongest(self, y: Array, rows: Array | slice, place: Array) -> float:
        """The highest peak of these rows' profile at any delay; of several, the nearest to 0."""
        step, middle, offsets = 1 / (3 * self.width), np.mean(self.range), self.offsets[rows]
        side, place = int(np.ptp(self.range) / 2 / step), np.unique(place, return_inverse=True)[1]
        power = delay_profile(place, offsets * step, y * phasor(offsets * middle), side)
        near = middle + step * (np.flatnonzero(power >= _TIED * power.max()) - side)
        return float(near[np.argmin(np.abs(near))])

    def at_any_delay(self, path: Array, y: Array) -> Array:
        """One path, with the delay in the whole range at which its direction explains most of y."""
        path["delay_s"] = 0
        beam = y * response(path, self.where, rough=True)[0].conj()
        path["delay_s"] = self.strongest(beam, slice(None), np.zeros(len(y), int))
        return path

    def profile(self, y: Array) -> Array:
        """The delay profile over the window."""
        return delay_profile(self.place, self.offsets * self.step, y * self.turn, self.side)

    def peaks(self, y: Array) -> list[tuple[float, float]]:
        """The profile's highest peaks, each as its delay and its height."""
        power, found = self.profile(y), []
        for _ in range(min(self.tries, len(power) // 3)):
            cell = int(np.argmax(power))
            found.append((self.origin + self.step * (cell - self.side), float(power[cell])))
            power[max(cell - 1, 0) : cell + 2] = -1
        return found

    def left_over(self, residual: Array) -> float:
        """The power of paths that were not found. Noise is even over delay, and they are not."""
        places, profile = self.place.max() + 1, self.profile(residual)
        noise = np.median(profile) / gammainccinv(places, 0.5)
        high = profile > noise * gammainccinv(places, FALSE_ALARM / len(profile))
        return float(
            np.sum(profile[high] - places * noise) * self.step * self.width / len(residual)
        )
