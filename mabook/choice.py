"""The front door: try a few paths and LMMSE, keep whichever predicts better, and mend faults."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from . import _checks
from .calibration.faults import corrected, shows_doppler
from .evaluation.accuracy import db
from .lmmse.estimator import MOST_ENTRIES, fit_lmmse
from .model.pilots import Measurements
from .model.response import ENDS, combinations
from .model.samples import Samples
from .paths.anywhere import MOST_SAMPLES, fit_paths
from .paths.two_stages import fit_stages
from .results.estimate import Estimate, reported
from .results.posterior import Posterior
from .scan.grid import TooLarge, refuse_above
from .scan.groups import distinct
from .scan.scan import Scan, as_samples
from .scan.settings import FALSE_ALARM
from .scan.stages import two_stages_of

_SMALL = 1000  # samples at one frequency, up to which LMMSE is cheap enough to try on a doubt
_TRUSTED = 0.03  # NMSE, above which LMMSE is tried too. Without it, a Wi-Fi track lost 14 dB
_OVERFITTED = 1.5  # held-out error over noise, once the unknowns use up a third of the samples
_FEW_PATHS = 8  # above which it is tried if one end moves. Without, CDL-E loses 2 dB


@dataclass(frozen=True, eq=False, repr=False)
class ChosenEstimate(Estimate):
    """The result of :func:`estimate`, an :class:`Estimate` (chapter 16)."""

    _fits: dict[str, Estimate] = field(kw_only=True)
    _scan: Scan = field(kw_only=True)

    @cached_property
    def candidates(self) -> dict[str, Estimate]:
        """The result of each method. If LMMSE was not needed, a small scan gets it now."""
        if "lmmse" in self._fits or len(self._scan) > _SMALL:
            return self._fits
        with _checks.collected(), suppress(TooLarge):
            return self._fits | {"lmmse": fit_lmmse(self._samples, self._scan)}
        return self._fits

    @property
    def scores(self) -> dict[str, float]:
        """What ranks the ``candidates``: the held-out NMSE plus the forecast, or NaN if not run."""
        found = {name: _score(fit, self._scan) for name, fit in self.candidates.items()}
        return {"paths": math.nan, "lmmse": math.nan} | found

    def _plainer(self, scan: Scan, share: float) -> Posterior:
        """LMMSE follows a fault too well to show it, so the paths serve if they nearly won."""
        few = self._fits["paths"]._posterior
        return (
            few.plainer(scan, share)
            if few.held_out < 3 * self._posterior.held_out and few.missed < few.noise
            else self._posterior
        )


def _choose(
    given: Samples | Measurements, scan: Scan, timed: bool = False, doppler: bool = False
) -> ChosenEstimate:
    """Chapter 16's choice: fit a few paths, try LMMSE if they leave a doubt, keep the better."""
    samples = as_samples(given)
    fits = {"paths": _quietly(_fit_few_paths, given, scan, timed, doppler)}
    reason = "A few paths leave little but noise, which no method can predict."
    if _is_worth_lmmse(fits["paths"], scan):
        try:
            fits["lmmse"] = _quietly(fit_lmmse, samples, scan)
        except TooLarge as limit:
            reason = f"LMMSE was not run, since {limit}"
    best = fits["paths"]
    if "lmmse" in fits:
        fits["paths"] = _with_what_lmmse_found(fits["paths"], fits["lmmse"])
        scores = {name: _score(fit, scan) for name, fit in fits.items()}
        best = fits[min(scores, key=lambda name: scores[name])]
        listed = ", ".join(f"{name} {db(score):z.1f} dB" for name, score in scores.items())
        reason = f"Held-out error plus forecast: {listed}."
    notes: dict[str, Any] = {"_warnings": best._warnings, "_reason": reason}
    return ChosenEstimate(samples, scan.frame, best._posterior, _fits=fits, _scan=scan, **notes)


def _quietly(estimator: Callable[..., Estimate], *arguments: Any) -> Estimate:
    """A fit that keeps its warnings to itself, since only the winner's are issued."""
    with _checks.collected() as doubts:
        fit = estimator(*arguments)
    return replace(fit, _warnings=tuple(doubts))


def _fit_few_paths(
    given: Samples | Measurements, scan: Scan, timed: bool, doppler: bool
) -> Estimate:
    """By the search in two stages if the samples form those, and else by the one anywhere."""
    samples, stages = as_samples(given), two_stages_of(scan)
    if stages is None:
        return fit_paths(samples, scan, timed=timed, near_field=True, doppler=doppler)
    if isinstance(given, Measurements) and scan.index.min() >= 0:
        stages = given  # whose grids make the search faster
    return fit_stages(samples, stages, scan.frame, {})


def _is_worth_lmmse(fit: Estimate, scan: Scan) -> bool:
    """Whether the paths leave part of the channel, or a small scan cannot show that they do not."""
    few = fit._posterior
    if few.missed > few.noise / 2 or _forecast(fit, scan) > _TRUSTED:
        return True
    one_end = not all(np.ptp(getattr(scan.places, end), axis=0).any() for end in ENDS)
    many = one_end and len(few.spectrum()[0]) > _FEW_PATHS
    unproven = few.held_out > min(_TRUSTED, _OVERFITTED * few.noise)
    return len(scan) <= _SMALL and not scan.frame.wideband and (many or unproven)


def _with_what_lmmse_found(paths: Estimate, lmmse: Estimate) -> Estimate:
    """If LMMSE predicts better, what the paths took for noise was partly channel."""
    few, rich = paths._posterior, lmmse._posterior
    if rich.held_out >= few.held_out:
        return paths
    return replace(paths, _posterior=replace(few, missed=max(few.missed, few.noise - rich.noise)))


def _forecast(fit: Estimate, scan: Scan) -> float:
    """The forecast for all pairs of the positions that were visited."""
    tx, rx = (distinct(getattr(scan.places, end))[0] for end in ENDS)
    i, j, k = combinations((len(tx), len(rx), len(scan)), 256)
    return fit._forecast(replace(scan.where[k], tx=tx[i], rx=rx[j]))


def _score(fit: Estimate, scan: Scan) -> float:
    """The held-out NMSE plus the forecast. The first includes noise, so it cannot be the less."""
    forecast = _forecast(fit, scan)
    return max(fit._posterior.held_out, forecast) + forecast


def _with_doppler(still: ChosenEstimate, scan: Scan) -> ChosenEstimate:
    """The fit with Doppler shifts, if it is much likelier than the `still` one.

    A drift gives every path the same shift and is the simpler explanation, so it was tried first.
    """

    def largest(fit: Estimate) -> float:
        return float(np.abs(fit._posterior.spectrum()[0]["doppler_hz"]).max())

    with _checks.collected():
        if not largest(fit_paths(still._samples, still._scan, near_field=True, doppler=True)):
            return still
    fit = corrected(scan, partial(_choose, still._samples, timed=True, doppler=True))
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
    refuse_above(MOST_ENTRIES, len(as_samples(samples)))
    scan = Scan.of(samples)
    if not scan.frame.wideband:
        refuse_above(MOST_SAMPLES, len(scan))
    timed = shows_doppler(scan) and not scan.in_two_stages
    fit = corrected(scan, partial(_choose, samples, timed=timed))
    fit = _with_doppler(fit, scan) if timed else fit
    for doubt in fit._warnings:
        _checks.warn(doubt)
    return fit
