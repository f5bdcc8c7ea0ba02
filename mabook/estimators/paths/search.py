"""The search for paths in samples taken anywhere: Newtonized OMP (chapters 14, 17, 18 and 19)."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.special import gammainccinv

from ..._checks import Array
from ...model import ENDS, PATH, flat, new_paths, phasor, response
from ..scan import Scan
from ..settings import FALSE_ALARM
from .blocks import listed
from .delays import LONGEST, Delays
from .fit import COSINE, Fit, most_probable
from .periodogram import Periodogram, polished
from .selection import penalised, select, threshold
from .settings import (
    CLUSTERED,
    LOOK_AHEAD,
    MOST_PATHS,
    SIDE_LOBES,
    SPARE_PATH,
    SPARE_RANGE,
    STAGE_PEAKS,
    STEPS,
)

_RANGES = ("tx_curvature", "rx_curvature")


def residual(fit: Fit) -> Array:
    """What a fit to listed samples leaves, as a column."""
    return np.concatenate(fit.residuals)


def peaks_to_try(places: int) -> int:
    """Few positions give high side lobes, so more peaks must be tried."""
    return int(np.clip(SIDE_LOBES // places, 4, 40))


def _clustered(nearness: Array) -> Array:
    """The log of the prior density over an even one."""
    return np.asarray(np.log(1 - CLUSTERED + CLUSTERED * nearness))


class Search:
    """Add the periodogram's peak, refine all paths, and stop at the noise.

    Every path has the directions and the delay that the samples can show. With `near_field` or
    `doppler` it may also have curvatures or a Doppler shift, if a test finds them.
    """

    def __init__(
        self, scan: Scan, max_delay: float | None, near_field: bool, doppler: bool
    ) -> None:
        self.scan, self.options, where = scan, (max_delay, near_field, doppler), scan.where
        self.periodograms = [Periodogram(where)]
        self.delays = Delays(scan, max_delay) if scan.frame.wideband else None
        #: The prior standard deviation of the parameters that each path has, and that it may have.
        self.always = new_paths(
            1, **{end: COSINE * getattr(where, end).any(axis=0) for end in ENDS}
        )
        self.maybe, self.spans = new_paths(1), new_paths(1)
        for end in ENDS:
            self.spans[end] = span = np.ptp(where.rates[end], axis=0)
            self.maybe[f"{end}_curvature"] = near_field * (span.max() > 0) / max(span.max(), 1)
        if self.delays:
            self.always["delay_s"] = 100 * LONGEST / self.delays.width
            self.spans["delay_s"] = self.delays.half * self.delays.width
        self.shifts = np.zeros(1)
        if doppler and (duration := np.ptp(where.time_s)):
            self.maybe["doppler_hz"], self.shifts = 1 / duration, np.arange(-3, 4) / 2 / duration
        if near_field:
            self.periodograms.append(Periodogram(where, curved=True))
        spans = np.sort(flat(self.spans)[0])[len([e for e in ENDS if scan.solid(e)]) - 10 :]
        self.threshold, self.detection = (threshold(spans, p) for p in (SPARE_PATH, FALSE_ALARM))
        self.none = Fit(listed(scan), self.always[:0], self.always[:0], 1)
        #: The log-likelihood ratio that frees each of the parameters that a path may have.
        self.tests = new_paths(1, doppler_hz=gammainccinv(0.5, FALSE_ALARM / 10))
        for name in _RANGES:
            self.tests[name] = gammainccinv(0.5, SPARE_RANGE)

    def _nearness(self, paths: Array, known: Array) -> Array:
        """A Gaussian of one cell about each known path, over an even density: (paths, known, c).

        Paths cluster: a ground reflection shares its azimuth with the direct path. So along each of
        the c coordinates part of the prior is even, and the rest lies near the `known` paths.
        """
        (moving,) = np.nonzero(flat(self.spans)[0])
        cells = 2 * flat(self.spans)[0, moving] + 1
        units = np.where(
            flat(self.always)[0, moving] == COSINE, 1, self.delays.half if self.delays else 1
        )
        gaps = (flat(paths)[:, None, moving] - flat(known)[:, moving]) * (cells / units)
        return np.asarray(np.exp(-0.5 * gaps**2) * 2 * cells / np.sqrt(2 * np.pi))

    def _odds(self, paths: Array, known: Array) -> Array:
        if not len(known):
            return np.zeros(len(paths))
        return _clustered(self._nearness(paths, known).mean(axis=1)).sum(axis=1)

    def criterion(self, fit: Fit) -> float:
        """What the search minimises: the penalised cost, with the tests and the clusters' prior."""
        earlier = np.tri(len(fit), k=-1) / np.maximum(np.arange(len(fit)), 1)[:, None]
        near = np.einsum("lk,lkc->lc", earlier, self._nearness(fit.paths, fit.paths))[1:]
        extra = np.sum(flat(self.tests) * (flat(fit.widths) > 0))
        return float(penalised(fit, self.threshold) + extra - _clustered(near).sum())

    def _starts(self, y: Array, known: Fit, periodogram: Periodogram, count: int) -> Array:
        """The highest peaks over direction, at the likeliest delays and at each Doppler shift."""
        where, found, heights = self.scan.where, [], [np.zeros(0)]
        for delay, bound in self.delays.peaks(y[:, 0]) if self.delays else [(0.0, np.inf)]:
            if bound < np.concatenate(heights).max(initial=-np.inf):  # nothing there does as well
                break
            for shift in self.shifts:

                def bonus(paths: Array, delay: float = delay, shift: float = shift) -> Array:
                    paths["delay_s"], paths["doppler_hz"] = delay, shift
                    return known.variance * self._odds(paths, known.paths)

                turn = phasor(where.offset_hz * delay - where.time_s * shift, rough=True)
                paths, height = periodogram.peaks(y * turn[:, None], count, bonus)
                found.append(paths)
                heights.append(height)
        return np.concatenate(found)[np.argsort(-np.concatenate(heights), kind="stable")[:count]]

    def candidates(self, y: Array, known: Fit) -> tuple[Array, Array, Array]:
        """Single paths that may explain y, the best first: paths, widths and energies."""
        where, count, parts = self.scan.where, peaks_to_try(len(self.scan.places)), []
        if self.scan.in_two_stages:  # the fixed antennas give each of four cosines two high lobes
            count = max(count, STAGE_PEAKS)
        for periodogram in self.periodograms:
            starts = self._starts(y, known, periodogram, count)
            for moving in np.unique(starts["doppler_hz"] != 0):
                widths = self.always.copy()
                for name in _RANGES * periodogram.curved + ("doppler_hz",) * int(moving):
                    widths[name] = self.maybe[name]
                paths, energies = polished(
                    starts[(starts["doppler_hz"] != 0) == moving], widths, where, y
                )
                if self.delays and self.delays.partial:  # it may be a side lobe of a late echo
                    echo = self._at_any_delay(paths[[np.argmax(energies)]], y)
                    echo, energy = polished(echo, widths, where, y)
                    paths, energies = np.append(paths, echo), np.append(energies, energy)
                parts.append((paths, widths.repeat(len(paths)), energies))
        paths, widths, energies = map(np.concatenate, zip(*parts, strict=True))
        for end in self.none.data.solid:
            paths[end] /= np.linalg.norm(paths[end], axis=1, keepdims=True).clip(1e-9)
        odds = self._odds(paths, known.paths) - (flat(widths) > 0) @ flat(self.tests)[0]
        order = np.argsort(-energies - known.variance * odds, kind="stable")
        return paths[order], widths[order], energies[order]

    def _at_any_delay(self, path: Array, y: Array) -> Array:
        assert self.delays
        path["delay_s"] = 0
        beam = y[:, 0] * response(path, self.scan.where, rough=True)[0].conj()
        path["delay_s"] = self.delays.strongest(beam, slice(None), np.zeros(len(y), int))
        return path

    def moving(self, fit: Fit) -> Fit:
        """The same paths, each with a free Doppler shift of about a cycle in the scan."""
        widths = fit.widths.copy()
        widths["doppler_hz"] = 1 / np.ptp(self.scan.where.time_s)
        return fit.at(fit.paths, widths)

    def freed(self, fit: Fit) -> Fit:
        """With those curvatures and Doppler shifts set free that pass a score test (Rao's)."""
        if not flat(self.maybe).any():
            return fit
        every = (flat(self.always) + flat(self.maybe)).view(PATH)[0]
        wide = fit.at(fit.paths, every.repeat(len(fit)))
        (matrix, slope, _), new = wide.linearised, flat(fit.widths)[wide.free] == 0
        unit = np.sqrt(np.abs(matrix.diagonal()))
        matrix, slope = matrix / unit / unit[:, None] + 1e-9 * np.eye(len(unit)), slope / unit
        follow = np.linalg.solve(matrix[np.ix_(~new, ~new)], matrix[np.ix_(~new, new)])
        information = 1 - np.sum(matrix[np.ix_(~new, new)] * follow, axis=0)
        ratios = (slope[new] - slope[~new] @ follow) ** 2 / information.clip(1e-9) / fit.variance
        passed = np.flatnonzero(new)[ratios > flat(self.tests)[0, wide.free[1][new]]]
        if not len(passed):
            return fit
        widths, index = fit.widths.copy(), (wide.free[0][passed], wide.free[1][passed])
        flat(widths)[index] = flat(wide.widths)[index]
        return min(fit, fit.at(fit.paths, widths).refined(), key=self.criterion)

    def fixed(self, fit: Fit) -> Fit:
        """With those set back to zero, one at a time, that fail Wald's test."""
        while (optional := flat(self.tests) * (flat(fit.widths) > 0)).any():
            needed = 2 * optional * flat(fit.deviations) ** 2
            ratios = np.divide(
                flat(fit.paths) ** 2, needed, out=np.full(needed.shape, np.inf), where=needed > 0
            )
            if ratios.min() > 1:
                break
            paths, widths = fit.paths.copy(), fit.widths.copy()
            flat(paths).flat[ratios.argmin()] = flat(widths).flat[ratios.argmin()] = 0
            if self.criterion(plainer := fit.at(paths, widths).refined()) > self.criterion(fit) + 1:
                break
            fit = plainer
        return fit

    def grown(self, fit: Fit) -> Fit:
        paths, widths, _ = self.candidates(residual(fit), fit)
        more = fit.at(np.append(fit.paths, paths[:1]), np.append(fit.widths, widths[:1]))
        return self.freed(more.refined(STEPS if len(fit) < 16 else 2))

    def _other_modes(self, fit: Fit, k: int) -> Iterator[Fit]:
        """Fits in which path k lies at another peak that explains nearly as much."""
        own = fit.gains[k] * np.concatenate([waves[k] for waves in fit.waves])[:, None]
        y, energy = residual(fit) + own, np.vdot(own, own).real
        paths, widths, energies = self.candidates(y, self.none)
        overlaps = response(paths, self.scan.where, rough=True).conj() @ own[:, 0]
        near = np.abs(overlaps) ** 2 > 0.25 * energy * len(y)
        near &= np.all(np.abs(flat(paths) - flat(fit.paths)[k]) * self._beams < 1, axis=1)
        for j in np.flatnonzero(~near & (energies > 0.75 * energy - 12 * fit.noise)):
            others, their_widths = fit.paths.copy(), fit.widths.copy()
            others[k], their_widths[k] = paths[j], widths[j]
            yield fit.at(others, their_widths).refined()

    @cached_property
    def _beams(self) -> Array:
        """The beamwidths in a unit of each parameter."""
        return np.asarray(np.ptp(flat(self.scan.where.rates), axis=0))

    def settled(self, fit: Fit) -> tuple[Fit, list[tuple[float, Fit]]]:
        """Move each path to its likeliest peak. Return the other modes too, with their chances."""
        for _ in range(LOOK_AHEAD):
            first, modes = fit, []
            for k in range(len(fit)):
                if len(fits := [fit, *self._other_modes(fit, k)]) > 1:
                    costs = np.array([other.improbability for other in fits])
                    odds = np.exp((costs.min() - costs) * fit.noise / fit.variance)
                    modes += list(zip(odds[1:] / odds.sum(), fits[1:], strict=True))
                    if costs.min() < costs[0] - 1:
                        fit = most_probable(fits)
            if fit is first:
                break
        return fit, [mode for mode in modes if mode[0] > 1e-6]

    @property
    def each(self) -> float:
        """The unknowns of a path, in complex numbers."""
        return 1 + np.count_nonzero(flat(self.always)) / 2

    def _hopeless(self, fit: Fit) -> bool:
        """Whether what is left above a band's noise would take more paths than the limit allows.

        Each new path is weaker than the weakest so far: on average, by half or more.
        """
        if not self.delays or len(fit) < 10:
            return False
        left = self.delays.left_over(residual(fit)[:, 0]) * fit.data.size
        return bool(left > (MOST_PATHS - len(fit)) * np.sort(fit.energies)[1] / 2)

    def run(
        self, count: int | None, most: int = MOST_PATHS
    ) -> tuple[Fit, list[Fit], list[tuple[float, Fit]]]:
        """The best fit; those with 0, 1, 2, ... paths; and the best one's other modes."""
        most = count or max(min(most, MOST_PATHS, int(len(self.scan) / self.each / 2)), 1)

        def grown(fit: Fit) -> Fit | None:
            return None if not count and self._hopeless(fit) else self.grown(fit)

        fits = list(select(self.none, grown, self.criterion, most, count or LOOK_AHEAD).values())
        fit = fits[-1] if count else min(fits[1:], key=self.criterion)
        self.capped = not count and (len(fit) > MOST_PATHS - LOOK_AHEAD or self._hopeless(fit))
        if self.capped:
            return fit.refined(), fits, []
        self.capped = not count and len(fit) == most > 2  # the samples allow no more
        fit, modes = self.settled(self.fixed(self.freed(fit.converged())))
        if fit.widths["doppler_hz"].any():  # if one path moves, none is known to stand still
            fit = self.moving(fit).converged()
        return fit, fits, modes
