"""Self-calibration against a few paths, with the gains solved for from the first path on.

A fit that is finished first has already grown false paths to imitate the fault (chapter 19).
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..calibration.loop import MANY_PATHS, Gains, Round, settled
from ..model.response import flat, new_paths
from ..results.posterior import Posterior
from ..scan.groups import sums
from ..scan.scan import Scan
from .blocks import Data
from .fit import Fit
from .posterior import PathsPosterior
from .search import Search

_STRONG = 0.04  # share of the power. With weaker paths kept, 1 lone outlier in 3 is missed
_RICH = 0.25  # share of the power. Strong paths that leave more would see faults in any field
_STUCK = 0.05  # of the usual subcarrier's variance over the stops
_ROUNDS = 1, 6  # of solving for the gains: after each new path, and after the last


class Sketch:
    """Paths that are refined, never searched for again, when the gains change."""

    def __init__(self) -> None:
        self.paths, self.widths, self.noise = new_paths(0), new_paths(0), 1.0

    def _on(self, scan: Scan) -> Fit:
        return Fit(Data.listed(scan), self.paths, self.widths, self.noise).refined()

    def _keep(self, fit: Fit) -> None:
        self.paths, self.widths, self.noise = fit.paths, fit.widths, fit.noise

    def posterior(self, scan: Scan) -> Posterior:
        """Of the same paths, on other corrected samples."""
        fit = self._on(scan)
        self._keep(fit)
        return PathsPosterior.of(fit, scan.where, [])

    def grow(self, search: Search) -> bool:
        """Add a path if one stands out, and drop any that no longer does. Return whether so."""
        fit = self._on(search.scan)
        while len(fit) > 1:
            fewer = fit.without_weakest().refined()
            if search.criterion(fewer) > search.criterion(fit):
                break
            fit = fewer
        more = search.tested(search.with_highest_peak(fit).refined())
        grows = not len(fit) or search.criterion(more) < search.criterion(fit)
        self._keep(more if grows else fit)
        return grows and len(more) < min(search.most, MANY_PATHS)


def sketched(start: Gains, **options: Any) -> Round:
    """The gains that go with a few paths. `options` are those of Search."""
    sketch, gains, failures = Sketch(), start, 0
    search = Search(start.corrected, **options)
    for _ in range(2 * MANY_PATHS):
        search = search.on(gains.corrected)
        grew = sketch.grow(search)
        failures += not grew
        last = settled(gains, sketch.posterior, _ROUNDS[0] if grew else _ROUNDS[1])
        # While noise is mostly missing paths, no term may show yet, so the start is kept.
        found_nothing = not (failures or last.next.theta.any())
        gains = replace(last.next, theta=start.theta) if found_nothing else last.next
        if failures == 2:
            break
    return last


def is_complete(last: Round) -> bool:
    """Whether a sketch ended for want of paths, and not at its limit."""
    return len(last.posterior.spectrum()[0]) < MANY_PATHS - 1


def hides_a_fault(gains: Gains, few: Any) -> bool:
    """Whether the strong paths of a finished fit show a fault, which the weak ones may imitate."""
    scan, strong = gains.terms.scan, np.abs(few.gains) ** 2 > _STRONG
    if scan.frame.wideband:  # here missing paths would look like gains
        return _has_a_still_subcarrier(scan)
    if few.shared or strong.all() or not strong.any():
        return False
    sketch = Sketch()
    sketch.paths, sketch.widths = few.paths[strong], few.free[strong]
    flat(sketch.paths)[flat(sketch.widths) == 0] = 0  # such as the third cosine of a flat scan
    posterior = sketch.posterior(gains.corrected)
    return posterior.noise < _RICH and Round(gains, posterior).is_suspicious


def _has_a_still_subcarrier(scan: Scan) -> bool:
    """Whether one hardly varies from stop to stop. Waves from broadside can imitate that."""
    tone, counts = scan.tone, np.bincount(scan.tone)
    spreads = np.bincount(tone, np.abs(scan.y - (sums(tone, scan.y) / counts)[tone]) ** 2) / counts
    return bool(spreads.min() < _STUCK * np.median(spreads))
