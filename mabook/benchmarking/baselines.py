"""The methods beside which an estimator is scored, on any samples (chapters 7, 9 and 15)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._checks import Array
from ..classic.decomposition import estimate_cp
from ..classic.pursuit import estimate_somp
from ..estimator import estimate
from ..lmmse.estimator import estimate_lmmse
from ..model.channel import Channel
from ..model.nearfield import NearFieldChannel
from ..model.pilots import Measurements
from ..model.response import ENDS, flat, new_paths, response, superposed
from ..model.samples import Samples
from ..paths.fit import Fit
from ..paths.search import Search
from ..paths.selection import penalised
from ..paths.settings import LOOK_AHEAD, MOST_PATHS
from ..scan.frame import Frame
from ..scan.scan import Scan

_FINE = 8  # cells of OMP's grid to a beamwidth, which is about as fine as chapter 7's


@dataclass(frozen=True)
class Waves:
    """Paths and their gains, in the coordinates of a `frame`."""

    frame: Frame
    paths: Array
    gains: Array

    def predict(self, rx: Array, tx: Array, frequency_hz: Array | None = None) -> Array:
        """The channel at paired rows."""
        where = self.frame.coordinates(tx, rx, frequency_hz)
        return self.frame.scale * superposed(self.paths, self.gains, where)


def omp(samples: Samples, near_field: bool = False) -> Waves:
    """Add the grid's path that best matches the residual, and fit all the gains again.

    The grid has directions, delays on a band, and curvatures in the `near_field`. It is never
    formed: the residual's highest peak is rounded to it. No path moves once it is picked. The count
    is the one that passes chapter 10's test, so neither it nor the noise need be known.
    """
    search = Search(scan := Scan.of(samples), near_field=near_field)
    spans = search.priors.spans.copy()
    spans["delay_s"] = np.ptp(scan.where.offset_hz)
    for end in ENDS:
        spans[f"{end}_curvature"] = spans[end].max() ** 2 / 4
    cells, fits = _FINE * flat(spans).clip(1e-9), [search.none]
    criterion = partial(penalised, threshold=search.threshold)
    while len(fits) <= min(search.most, len(min(fits, key=criterion)) + LOOK_AHEAD):
        paths = search.with_highest_peak(fits[-1]).paths
        flat(paths)[:] = np.rint(flat(paths) * cells) / cells
        fits.append(Fit(search.none.data, paths, new_paths(len(paths)), 1e-9))
    best = min(fits[1:], key=criterion)
    return Waves(scan.frame, best.paths, best.gains[:, 0])


def true_paths(truth: Any) -> tuple[Array, Array]:
    """A channel's paths, and their gains."""
    if not isinstance(truth, Channel):
        return truth._paths, truth.gains
    i, j = np.nonzero(truth.gains)
    return new_paths(len(i), tx=truth.departures[j], rx=-truth.arrivals[i]), truth.gains[i, j]


def oracle(truth: Any, noise: float, samples: Samples) -> Waves:
    """Told the true paths, g = P A^H (A P A^H + noise I)^-1 y, with their powers on P's diagonal.

    That is LMMSE with the true spectrum or, with no noise, least squares with the true directions.
    """
    paths, gains = true_paths(truth)
    carrier = samples.carrier_hz or 0.0
    frame = Frame(
        np.zeros((2, 3)), np.array([np.eye(3)] * 2), np.full(2, 3), carrier, carrier, 0, 1, False
    )
    A = response(paths, frame.coordinates(samples.tx, samples.rx, samples.frequency_hz)).T
    A = np.vstack([A * np.abs(gains), np.sqrt(noise) * np.eye(len(gains))])
    shares = np.linalg.lstsq(A, np.append(samples.values, 0 * gains), None)[0]
    return Waves(frame, paths, shares * np.abs(gains))


def baselines_for(truth: Any, pilots: Any, noise: float) -> dict[str, Callable[[Samples], Any]]:
    """Those that suit one trial. On two stages, OMP is the paper's SOMP, and is told the counts."""
    curved = isinstance(truth, NearFieldChannel) and any(
        truth._paths[f"{e}_curvature"].any() for e in ENDS
    )
    methods: dict[str, Any] = {
        "OMP": partial(omp, near_field=curved),
        "flat LMMSE": partial(estimate_lmmse, spectrum="flat"),
        "estimate": estimate,
    }
    if isinstance(pilots, Measurements):
        counts: Any = {"tx_paths": len(truth.departures), "rx_paths": len(truth.arrivals)}
        methods["OMP"] = lambda _: estimate_somp(pilots, **counts)  # pairs would give 0 dB
        methods["Algorithm 1"] = lambda _: estimate_cp(pilots, **counts, rng=0)
    if np.count_nonzero(truth.gains) > MOST_PATHS:
        return methods | {"oracle LMMSE": partial(oracle, truth, noise)}
    return methods | {"oracle LS": partial(oracle, truth, 0)}
