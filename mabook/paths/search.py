"""The search for paths in samples taken anywhere: Newtonized OMP (chapters 14, 17 and 18)."""

import itertools
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from ..model.response import ENDS, flat, new_paths, phasor
from ..scan.scan import Scan
from .blocks import Data
from .delays import Delays
from .doppler import likeliest_shifts, trial_shifts
from .fit import Fit, most_probable
from .periodogram import Periodogram
from .polishing import peaks_to_try, polished
from .priors import Priors
from .selection import penalised, select, threshold
from .settings import AMPLE, LOOK_AHEAD, MOST_PATHS, SHORTLIST, SPARE_PATH, STAGE_PEAKS, STEPS

RANGES = ("tx_curvature", "rx_curvature")
_MANY = 16  # paths, above which a new one hardly moves the others, so two steps are enough
_ENOUGH_TO_TELL = 10  # paths, from which the weakest say how many more there must be


class Found(NamedTuple):
    """The `best` fit, and the `fits` with 0, 1, 2, ... paths. If `capped`, there are more paths."""

    best: Fit
    fits: list[Fit]
    capped: bool


def find_paths(search: "Search", count: int | None = None) -> Found:
    """Chapter 14's algorithm, with chapter 18's test of curvature. `count` may fix the paths."""

    def grown(fit: Fit) -> Fit | None:
        if not count and search.is_hopeless(fit):
            return None
        fit = search.with_highest_peak(fit)  # 1. Add a path at the residual's highest peak.
        fit = fit.refined(STEPS if len(fit) <= _MANY else 2)  # 2. Refine all the paths together.
        return search.tested(fit)  # 3. Keep the curvatures that pass Wald's test.

    # 4. Repeat until a new path explains only noise.
    most, look_ahead = (count, count) if count else (search.most, LOOK_AHEAD)
    fits = select(search.none, grown, search.criterion, most, look_ahead)
    best = fits[-1] if count else min(fits[1:], key=search.criterion)
    if not count and (len(best) > MOST_PATHS - LOOK_AHEAD or search.is_hopeless(best)):
        return Found(best.refined(), fits, capped=True)
    best = search.tested(best.converged()).converged()
    if len(search.scan.places) < AMPLE * len(best) / 2:
        best = search.repicked(best)
    # A scan with room for only a path or two always reaches that limit, which then says nothing.
    return Found(best, fits, capped=not count and len(best) == most and most > 2)


class Search:
    """The steps of that algorithm on one scan.

    Every path has the directions and the delay that the samples can show. With `near_field` or
    `doppler` it may also have curvatures or a Doppler shift.
    """

    def __init__(
        self,
        scan: Scan,
        max_delay: float | None = None,
        near_field: bool = False,
        doppler: bool = False,
    ) -> None:
        self.scan = scan
        self.options: dict[str, Any] = dict(
            max_delay=max_delay, near_field=near_field, doppler=doppler
        )
        kinds = [False, True] if near_field else [False]
        self.periodograms = [Periodogram(scan.where, curved) for curved in kinds]
        self.delays = Delays(scan, max_delay) if scan.frame.wideband else None
        plane = self.periodograms[0]
        self.shifts = trial_shifts(plane, scan.where.time_s) if doppler else np.zeros(1)
        self.priors = Priors(scan, self.delays, near_field, self.shifts.max())
        self.none = Fit(Data.listed(scan), new_paths(0), new_paths(0), 1)
        #: The unknowns of one path, in complex numbers, and the paths that use half of the samples.
        self.each = 1 + np.count_nonzero(flat(self.priors.always)) / 2
        self.most = int(np.clip(len(scan) / self.each / 2, 1, MOST_PATHS))
        self.threshold = self.threshold_at(SPARE_PATH)

    def on(self, scan: Scan) -> "Search":
        """For other samples. If only their values differ, the periodograms serve again."""
        if not np.array_equal(flat(scan.where.rates), flat(self.scan.where.rates)):
            return Search(scan, **self.options)
        search = copy(self)
        search.scan, search.none = scan, replace(self.none, data=Data.listed(scan))
        return search

    def threshold_at(self, false_alarm: float) -> float:
        """What noise's best path explains with that probability, in noise variances."""
        spans = self.priors.spans.copy()
        for end in self.none.data.solid:  # two cosines of a unit vector fix the third
            spans[end][0, spans[end].argmin()] = 0
        return threshold(flat(spans), false_alarm)

    def criterion(self, fit: Fit) -> float:
        """What the search minimises: the penalised cost, with the tests and the clusters' prior."""
        price = self.priors.price(fit.widths).sum()
        return penalised(fit, self.threshold) + price - self.priors.joint_log_odds(fit.paths)

    def with_highest_peak(self, fit: Fit) -> Fit:
        """With the one path that explains most of the residual, allowing for its prior."""
        return next(self._with_peaks(fit))

    def repicked(self, fit: Fit) -> Fit:
        """For few positions: each path is taken out, and the peaks that it leaves are tried.

        An early pick may be a side lobe. Without this, streets from two moves lose 1 dB on a band.
        """
        for _ in range(len(fit)):  # each goes from the front to the back of the list
            options = itertools.islice(
                self._with_peaks(fit.at(fit.paths[1:], fit.widths[1:])), SHORTLIST
            )
            same = fit.at(np.roll(fit.paths, -1), np.roll(fit.widths, -1))
            fit = most_probable([same, *(option.refined() for option in options)])
        return fit.converged()

    def _with_peaks(self, fit: Fit) -> Iterator[Fit]:
        """The fit with each of the residual's peaks as one more path, the likeliest first."""
        paths, widths, energies = map(np.concatenate, zip(*self._candidates(fit), strict=True))
        for end in fit.data.solid:
            paths[end] /= np.linalg.norm(paths[end], axis=1, keepdims=True).clip(1e-9)
        odds = self.priors.log_odds(paths, fit.paths) - self.priors.price(widths)
        for k in np.argsort(-energies - fit.variance * odds, kind="stable"):
            yield fit.at(np.append(fit.paths, paths[k]), np.append(fit.widths, widths[k]))

    def tested(self, fit: Fit) -> Fit:
        """With only the optional parameters that pass Wald's test, after a step with all free."""
        if not flat(self.priors.optional).any():
            return fit
        every = self.priors.widths(*RANGES, "doppler_hz").repeat(len(fit))
        for end in ENDS:  # a plane wave meets the antenna at one angle all over the scan
            curved = fit.widths[f"{end}_curvature"] > 0
            every[f"{end}_pattern"][curved] = self.priors.optional[f"{end}_pattern"]
        freed = fit.at(fit.paths, every)
        estimates, paths, widths = freed.stepped().paths, fit.paths.copy(), every.copy()
        for name in (*RANGES, "doppler_hz", "tx_pattern", "rx_pattern"):
            price = (self.priors.tests[name] * (every[name] > 0)).reshape(len(fit), -1).sum(axis=1)
            fails = freed.wald(name, estimates) < price
            fails |= widths[name.replace("pattern", "curvature")] == 0
            paths[name][fails] = widths[name][fails] = 0
        if np.array_equal(widths, fit.widths):
            return fit
        return min(fit, fit.at(paths, widths).refined(), key=self.criterion)

    def _candidates(self, fit: Fit) -> Iterator[tuple[Array, Array, Array]]:
        """The peaks of the residual's periodograms, polished: their paths, widths and energies."""
        Y, where = fit.residual[:, None], self.scan.where
        for periodogram in self.periodograms:
            peaks = self._peaks(periodogram, fit)
            names = [*RANGES] if periodogram.curved else []
            for moving in np.unique(peaks["doppler_hz"] != 0):
                widths = self.priors.widths(*([*names, "doppler_hz"] if moving else names))
                own = peaks[(peaks["doppler_hz"] != 0) == moving]
                paths, energies = polished(own, widths, where, Y)
                yield paths, widths.repeat(len(paths)), energies
                if self.delays and self.delays.partial:  # it may be a side lobe of a late echo
                    echo = self.delays.at_any_delay(paths[[np.argmax(energies)]], Y[:, 0])
                    echo, energy = polished(echo, widths, where, Y)
                    yield echo, widths, energy

    def _peaks(self, periodogram: Periodogram, fit: Fit) -> Array:
        """The highest peaks over direction, at the likeliest delays and at each Doppler shift."""
        where, y, count = self.scan.where, fit.residual, peaks_to_try(len(self.scan.places))
        if self.scan.in_two_stages:  # the fixed antennas give each of four cosines two high lobes
            count = max(count, STAGE_PEAKS)

        def log_prior(delay: float, paths: Array) -> Array:
            delayed = paths.copy()
            delayed["delay_s"] = delay
            return fit.variance * self.priors.log_odds(delayed, fit.paths)

        found, heights = new_paths(0), np.zeros(0)
        for delay, at_most in self.delays.peaks(y) if self.delays else [(0.0, np.inf)]:
            if at_most < heights.max(initial=-np.inf):  # no path at this delay can do as well
                break
            undelayed, shifts = y * phasor(where.offset_hz * delay, rough=True), self.shifts
            if len(shifts) > 1:
                shifts = likeliest_shifts(self.periodograms[0], where.time_s, undelayed, shifts)
            for shift in shifts:
                still = undelayed * phasor(-where.time_s * shift, rough=True)
                paths, height = periodogram.peaks(still[:, None], count, partial(log_prior, delay))
                paths["delay_s"], paths["doppler_hz"] = delay, shift
                found, heights = np.append(found, paths), np.append(heights, height)
        return found[np.argsort(-heights, kind="stable")[:count]]

    def is_hopeless(self, fit: Fit) -> bool:
        """For speed: whether what is left above a band's noise would take too many more paths.

        Going on to the limit in a rich channel takes 4 times as long or more.
        """
        if not self.delays or len(fit) < _ENOUGH_TO_TELL:
            return False
        # New paths are weaker still: on average, by half or more. The very weakest may be a fluke.
        _, second_weakest, *_ = np.sort(fit.energies)
        room = (MOST_PATHS - len(fit)) * second_weakest / 2
        return bool(self.delays.left_over(fit.residual) * fit.data.size > room)
