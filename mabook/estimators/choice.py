"""The front door: try a few paths and LMMSE, keep whichever predicts better, and mend faults."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from ..model import ENDS, combinations
from ..pilots import Measurements, PilotPlan
from ..samples import Samples
from .diffuse.lmmse import fit_diffuse
from .faults import corrected, shows_doppler
from .grid import TooLarge
from .paths.anywhere import TRY_LMMSE, fit_paths
from .paths.likelihood import fit_stages
from .posterior import Posterior
from .result import Estimate, reported
from .scan import Scan, as_samples, at_fixed_antenna, distinct
from .settings import FALSE_ALARM, FEW_PATHS, FEWEST_PROBES, TRUSTED

_QUICK = 1000  # samples, up to which `candidates` runs LMMSE if the choice did not need it


@dataclass(frozen=True, eq=False, repr=False)
class ChosenEstimate(Estimate):
    """The result of :func:`estimate`, an :class:`Estimate` (chapter 16)."""

    _fits: dict[str, Estimate] = field(kw_only=True)
    _scan: Scan = field(kw_only=True)

    @cached_property
    def candidates(self) -> dict[str, Estimate]:
        """The result of each method. If LMMSE was not needed, a small scan gets it now."""
        if "lmmse" in self._fits or len(self._scan) > _QUICK:
            return self._fits
        with _checks.collected(), suppress(TooLarge):
            return self._fits | {"lmmse": fit_diffuse(self._samples, self._scan)}
        return self._fits

    @property
    def scores(self) -> dict[str, float]:
        """What ranks the ``candidates``: the held-out NMSE plus the forecast, or NaN if not run."""
        found = {name: sum(_errors(fit, self._scan)) for name, fit in self.candidates.items()}
        return {"paths": math.nan, "lmmse": math.nan} | found

    def _plainer(self, scan: Scan, share: float) -> Posterior:
        """LMMSE follows a fault too well to show it, so the paths serve if they nearly won."""
        few = self._fits["paths"]._posterior
        return (
            few.plainer(scan, share)
            if few.held_out < 3 * self._posterior.held_out and few.missed < few.noise
            else self._posterior
        )


def _errors(fit: Estimate, scan: Scan) -> tuple[float, float]:
    """The held-out NMSE, noise included, and the forecast for all pairs of the places visited."""
    tx, rx = (distinct(getattr(scan.places, end))[0] for end in ENDS)
    i, j, k = combinations((len(tx), len(rx), len(scan)), 256)
    forecast = fit._forecast(replace(scan.where[k], tx=tx[i], rx=rx[j]))
    return max(fit._posterior.held_out, forecast), forecast


def _stage(probe: Array, fixed: Array, values: Array) -> tuple[Array, Array, Array] | None:
    """The probes that every fixed antenna heard, those antennas, and the matrix of samples."""
    (probes, i), (antennas, j) = distinct(probe), distinct(fixed)
    if len(probes) * len(antennas) > 1.5 * len(values):
        return None
    sums, counts = np.zeros((2, len(probes), len(antennas)), complex)
    np.add.at(sums, (i, j), values)
    np.add.at(counts, (i, j), 1)
    if (whole := counts.all(axis=1)).sum() < max(FEWEST_PROBES, len(probes) / 2):
        return None
    return probes[whole], antennas, sums[whole] / counts[whole]


def _two_stages(scan: Scan) -> Measurements | None:
    """The samples as the paper's two stages, if that is what they are."""
    if not scan.in_two_stages or np.any(scan.where.squint != 1) or scan.frame.columns.max() > 2:
        return None
    samples = scan.samples(np.arange(len(scan)))
    at_tx, at_rx = at_fixed_antenna(samples.tx), at_fixed_antenna(samples.rx)
    first = _stage(samples.tx[at_rx], samples.rx[at_rx], samples.values[at_rx])
    second = _stage(samples.rx[at_tx], samples.tx[at_tx], samples.values[at_tx])
    if not (first and second and np.all(at_tx | at_rx)):
        return None
    return Measurements(PilotPlan(first[0], second[0], second[1], first[1]), first[2].T, second[2])


def _better(
    given: Samples | Measurements, scan: Scan, timed: bool, doppler: bool = False
) -> ChosenEstimate:
    """The better of the two methods on one scan, with its own warnings."""
    samples, stages = as_samples(given), _two_stages(scan)
    if stages and isinstance(given, Measurements) and scan.index.min() >= 0:
        stages = given  # whose grids make the search faster
    fits, doubts = dict[str, Estimate](), dict[str, list[str]]()
    with _checks.collected() as doubts["paths"]:
        if stages:
            fits["paths"] = fit_stages(samples, stages, scan.frame, {})
        else:
            fits["paths"] = fit_paths(samples, scan, near_field=True, doppler=doppler, timed=timed)
    errors, few = {"paths": _errors(fits["paths"], scan)}, fits["paths"]._posterior
    reason = "A few paths leave little but noise, which no method can predict."
    # Few samples at one frequency cannot show that a strong residual is noise. Nor can they vouch
    # for paths whose unknowns use up a third of them, or whose forecast is above the noise.
    doubtful = few.noise > TRUSTED or max(few.held_out * 2 / 3, errors["paths"][1]) > few.noise
    one_end = not all(np.ptp(getattr(scan.places, end), axis=0).any() for end in ENDS)
    doubtful |= one_end and len(few.spectrum()[0]) > FEW_PATHS  # where LMMSE costs the less
    doubtful &= len(scan) <= _QUICK and not scan.frame.wideband
    if doubtful or few.missed > few.noise / 2 or errors["paths"][1] > TRUSTED:
        try:
            with _checks.collected() as doubts["lmmse"]:
                fits["lmmse"] = fit_diffuse(samples, scan)
            doubts["paths"] = [doubt.replace(TRY_LMMSE, "") for doubt in doubts["paths"]]
            rich = fits["lmmse"]._posterior
            if rich.held_out < few.held_out:  # so it was not all noise
                few = replace(few, missed=max(few.missed, few.noise - rich.noise))
                fits["paths"] = replace(fits["paths"], _posterior=few)
            errors = {name: _errors(fit, scan) for name, fit in fits.items()}
            scores = (f"{name} {10 * np.log10(sum(e)):z.1f} dB" for name, e in errors.items())
            reason = f"Held-out error plus forecast: {', '.join(scores)}."
        except TooLarge as limit:
            reason = f"LMMSE was not run, since {limit}"
    method = min(errors, key=lambda name: sum(errors[name]))
    notes: dict[str, Any] = {
        "_warnings": tuple(doubts[method]),
        "_reason": reason,
        "_fits": fits,
        "_scan": scan,
    }
    return ChosenEstimate(samples, scan.frame, fits[method]._posterior, **notes)


def _with_doppler(still: ChosenEstimate, scan: Scan) -> ChosenEstimate:
    """The fit with Doppler shifts, if it is much likelier than the `still` one.

    A drift gives every path the same shift and is the simpler explanation, so it was tried first.
    """

    def largest(fit: Estimate) -> float:
        return float(np.abs(fit._posterior.spectrum()[0]["doppler_hz"]).max())

    with _checks.collected():
        if not largest(fit_paths(still._samples, still._scan, near_field=True, doppler=True)):
            return still
    fit = corrected(scan, partial(_better, still._samples, timed=True, doppler=True))
    lead = len(scan) * np.log(still._posterior.held_out / fit._posterior.held_out)
    needed = -np.log(FALSE_ALARM) * (1 + len(fit.outliers) - len(still.outliers))
    if not largest(fit) or lead < needed:
        return still
    _checks.warn(
        f"The paths have Doppler shifts of up to {largest(fit):.2g} Hz, which were fitted. The "
        "channel is that at the last sample's time: for another, use predict(time_s=...)."
    )
    return fit


@reported
def estimate(samples: Samples | Measurements) -> ChosenEstimate:
    """Estimate the channel from any samples, by whichever method suits them (chapters 13 and 16).

    The candidates are a few paths and :func:`estimate_lmmse`. The paths come from
    :func:`estimate_ml` if the samples form the paper's two stages. If not, they come from
    :func:`estimate_paths` or :func:`estimate_wideband`, and are curved wherever a test finds them
    so (chapter 18). LMMSE is run if they leave more than noise, or if they are many and it is
    cheap. Each candidate is scored by its error on held-out samples. Those cannot show an error
    away from the samples, so its forecast is added. Only the winner's warnings are issued.

    Outliers are set aside, and the backlash of a slide is corrected. If the samples have times,
    it also tests for a drift of the common phase and for each path's Doppler shift, and fits what
    it finds (chapter 19). Each of these gets a warning.

    On one frequency it refuses more than 40,000 samples, and on a band more than 1,500,000.

    >>> from mabook import Grid, measure_samples, random_channel
    >>> scan = measure_samples(random_channel(rng=0), rx=Grid(9, 8, 0.4), snr_db=20, rng=1)
    >>> estimate(scan).method
    'paths'
    """
    if (count := len(as_samples(samples))) > 1_500_000:
        raise TooLarge(f"samples has {count:,} rows, and the limit is 1,500,000. Use a part.")
    scan = Scan.of(samples)
    scan.refuse_above(count if scan.frame.wideband else 40_000)
    timed = shows_doppler(scan) and not scan.in_two_stages
    fit = corrected(scan, partial(_better, samples, timed=timed))
    fit = _with_doppler(fit, scan) if timed else fit
    for doubt in fit._warnings:
        _checks.warn(doubt)
    return fit
