"""The choice between a few paths and LMMSE (chapter 15)."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from . import _checks
from .evaluation.accuracy import db
from .lmmse.estimator import fit_lmmse
from .model.pilots import Measurements
from .model.response import ENDS, combinations
from .model.samples import Samples
from .paths.anywhere import fit_paths
from .paths.two_stages import fit_stages
from .results.estimate import Estimate
from .scan.grid import TooLarge
from .scan.groups import distinct
from .scan.scan import Scan
from .scan.stages import two_stages_of

_SMALL = 1000  # samples at one frequency, up to which LMMSE is cheap enough to try on a doubt
_TRUSTED = 0.03  # NMSE, above which LMMSE is tried too. Without it, a Wi-Fi track lost 14 dB
_OVERFITTED = 1.5  # held-out error over noise, once the unknowns use up a third of the samples
_FEW_PATHS = 8  # above which it is tried if one end moves. Without, CDL-E loses 2 dB


@dataclass(frozen=True, eq=False, repr=False)
class ChosenEstimate(Estimate):
    """The result of :func:`estimate`, an :class:`Estimate` (chapter 15)."""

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
        """Each candidate's held-out NMSE plus its forecast, or NaN if it cannot be run.

        Where LMMSE was tried in the choice, the lower score won.
        """
        found = {name: _score(fit, self._scan) for name, fit in self.candidates.items()}
        return {"paths": math.nan, "lmmse": math.nan} | found


def choose(
    samples: Samples, scan: Scan, stages: Measurements | None = None, **options: Any
) -> ChosenEstimate:
    """Chapter 15's choice: fit a few paths, try LMMSE if they leave a doubt, keep the better.

    `stages` are the scan with its grids, if it came as those. `options` are those of `fit_paths`.
    """
    fits = {"paths": _quietly(_fit_few_paths, samples, scan, stages, options)}
    steps = fits["paths"]._gains
    if steps is not None:  # between two stages, and LMMSE must do without it too
        scan = replace(scan, y=scan.y / steps[scan.row])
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
    notes: dict[str, Any] = {"_warnings": best._warnings, "_reason": reason, "_gains": steps}
    notes["_few"] = fits["paths"]._posterior if best.paths is None else None
    return ChosenEstimate(samples, scan.frame, best._posterior, _fits=fits, _scan=scan, **notes)


def _quietly(estimator: Callable[..., Estimate], *arguments: Any) -> Estimate:
    """A fit that keeps its warnings to itself, since only the winner's are issued."""
    with _checks.collected() as doubts:
        fit = estimator(*arguments)
    return replace(fit, _warnings=tuple(doubts))


def _fit_few_paths(
    samples: Samples, scan: Scan, stages: Measurements | None, options: dict[str, Any]
) -> Estimate:
    """By the search in two stages if the samples form those, and else by the one anywhere."""
    found, steady = two_stages_of(scan), options.pop("steady", False)
    if found is None:
        return fit_paths(samples, scan, near_field=True, **options)
    return fit_stages(samples, stages or found, scan.frame, {}, steady)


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
