"""A few plane waves fitted to samples taken anywhere, and the error to expect of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from .. import _checks
from .._checks import Array
from ..channel import Channel
from ..pilots import Measurements
from ..samples import Samples
from .dictionary import FALSE_ALARM, Dictionary, cosine_axes, threshold
from .forecast import Alternative, Estimate, Forecast
from .greedy import LOOK_AHEAD, MOST_CELLS, MOST_PATHS, Search
from .rows import Scan, folds
from .waves import Waves

MARGINAL = 3  # times the threshold: a path below this has only just cleared it
AMPLE = 12  # samples for each unknown, with which a good fit cannot be luck
TOO_MUCH = 0.25  # of the power: a residual above this is not assumed to be noise without a test
NEIGHBOURS = 0.6  # wavelengths, within which two samples of any channel are still correlated


def correlated_share(X: Array, residual: Array, reach: float) -> float | None:
    """The share of a residual that is channel and not noise, or None if the samples cannot tell.

    Noise at neighbouring positions is unrelated, and missed paths are not. The products of
    neighbours are samples of the correlation, so their periodogram has a peak if paths are left.
    """
    places, place = np.unique(X, axis=0, return_inverse=True)
    mean = np.zeros(len(places), complex)
    np.add.at(mean, place.ravel(), residual / np.bincount(place.ravel())[place.ravel()])
    distance, other = KDTree(places).query(places, [2, 3, 4], distance_upper_bound=NEIGHBOURS)
    i, column = np.nonzero(np.isfinite(distance))
    i, j = np.unique(np.sort([i, other[i, column]], axis=0), axis=1)
    spans = np.where(X.any(axis=0), 2 * NEIGHBOURS, 0)
    if len(i) < 4 * (proof := threshold(spans, FALSE_ALARM)):
        return None
    axes = cosine_axes(spans, reach, MOST_CELLS)
    products = mean[i] * mean[j].conj()
    peak = Dictionary(places[i] - places[j], axes).correlate(products).real.max()
    if peak**2 <= proof * np.sum(np.abs(products) ** 2):
        return 0.0
    # Waves from all over the disc are correlated by about a third at such distances.
    return float(min(3 * peak / len(i) / np.mean(np.abs(residual) ** 2), 1))


@dataclass(frozen=True, eq=False, repr=False)
class PathsEstimate(Estimate):
    """The result of :func:`estimate_paths` (chapter 14).

    ``channel`` has diagonal gains, strongest first. ``noise_variance`` is the power per sample that
    it leaves unexplained. ``steps`` holds the channel with 1, 2, ... paths, and ``residuals`` the
    fraction of the samples' energy that 0, 1, 2, ... paths leave.
    """

    steps: list[Channel]
    residuals: Array


def searched(
    search: Search, paths: int | None
) -> tuple[Waves, list[Waves], list[tuple[float, Waves]], bool]:
    """What `Search.run` gives, and whether no path stood out from the noise, with a warning."""
    n = len(search.scan.y)
    if paths is not None and _checks.count("paths", paths) * search.each > n:
        raise ValueError(f"{paths} paths have more unknowns than the {n} different samples")
    fit, fits, rivals = search.run(paths)
    blind = search.score(fit) > search.score(fits[0]) - (search.proof - search.price)
    if blind:
        _checks.warn(
            "No path stands out from the noise, so the estimate is probably noise. Raise the SNR, "
            "add samples, and check the positions and their unit."
        )
    return fit, fits, rivals, blind


def marginal_power(fit: Waves, search: Search) -> float:
    """The power of paths too weak to find: about half that of those only just found."""
    energies = np.abs(fit.gains) ** 2 / fit.inverse.diagonal().real
    return float(energies[energies < MARGINAL * search.price * fit.variance].sum() / len(fit.y) / 2)


def _missed(fit: Waves, search: Search) -> float:
    """The power of the paths that were not found."""
    share = correlated_share(fit.X, fit.residual, search.scan.reach)
    if len(fit.V) >= MOST_PATHS - LOOK_AHEAD or (share is None and fit.variance > TOO_MUCH):
        share = 1.0
    return marginal_power(fit, search) + (share or 0) * fit.variance


def second_search(places: Scan, fit: Waves) -> tuple[float, Array] | None:
    """If a fit needs a second opinion: its weight, and which places to leave out of the search.

    A greedy search can fit what is not there, but seldom twice alike from other samples.
    """
    held = folds(places.groups)[0]
    open_pairs = places.is_cross and len(fit.V) > 1
    if not held.any() or not (open_pairs or len(places.X) < AMPLE * fit.unknowns):
        return None
    # Two equally good estimates differ by twice the error of each, unless they share a fault.
    return 1.0 if open_pairs else 0.5, held


@dataclass(frozen=True)
class _Alternatives:
    """The rivals of a fit, and a second opinion that is sought only when a forecast needs it."""

    scan: Scan
    fit: Waves
    rivals: list[tuple[float, Waves]]

    @cached_property
    def _second_opinion(self) -> list[tuple[float, Waves]]:
        if not (needed := second_search(self.scan, self.fit)):
            return []
        scan, (weight, held) = self.scan, needed
        return [(weight, Search(replace(scan, X=scan.X[~held], y=scan.y[~held])).run(None)[0])]

    def __iter__(self) -> Iterator[Alternative]:
        for chance, other in self.rivals + self._second_opinion:
            yield chance, _channel(other), _channel(self.fit)


def _channel(fit: Waves) -> Channel:
    return Channel(fit.V[:, :2], fit.V[:, 2:4], np.diag(fit.gains))


def estimate_paths(samples: Samples | Measurements, *, paths: int | None = None) -> PathsEstimate:
    r"""Fit a few plane waves to samples taken anywhere (chapter 14).

    .. math:: \min \sum_i \Big|y_i - \sum_{l=1}^{L} g_l\, e^{\mathrm{j} 2\pi
              (\mathbf{t}_i \cdot \mathbf{u}_l - \mathbf{r}_i \cdot \mathbf{v}_l)}\Big|^2

    Each path has a departure :math:`\mathbf{u}_l`, an arrival :math:`\mathbf{v}_l` and a gain. A
    new path starts at the peak of the residual's periodogram, and Levenberg-Marquardt then refines
    all paths together. Unless ``paths`` is given, that goes on until a new path explains no more
    than noise would, or up to 40 paths. Last, each path is tried at the other peaks that might
    explain it, such as its aliases, and those that the samples allow enter the forecast.

    It refuses more than 40,000 samples, and spans above about 1,000 wavelengths a side if one end
    moves, or 14 if both do. For the paper's two stages, :func:`estimate_ml` is better.
    """
    scan = Scan.of(samples)
    search = Search(scan)
    scan.warn_if_coarse()
    fit, fits, rivals, blind = searched(search, paths)
    channel, missed = _channel(fit), _missed(fit, search)
    alternatives = _Alternatives(scan, fit, rivals)
    active = np.diag_indices(len(fit.V))
    return PathsEstimate(
        scan.restored(channel),
        scan.scale**2 * fit.variance,
        Forecast(channel, fit.errors, active, alternatives, missed, scan.centre, blind),
        [scan.restored(_channel(step)) for step in fits[1:]],
        np.array([step.noise / fits[0].noise for step in fits]),
    )
