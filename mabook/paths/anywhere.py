"""A few paths fitted to samples taken anywhere, on one frequency or a band."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from ..model.channel import Channel, WidebandChannel
from ..model.pilots import Measurements
from ..model.response import ENDS
from ..model.samples import Samples
from ..results.estimate import Estimate, reported
from ..scan.grid import refuse_above
from ..scan.scan import Scan, as_samples
from ..scan.settings import FALSE_ALARM
from .aliases import lattice_shifts, unaliased
from .blocks import Data
from .fit import Fit
from .forecast import missed_power, resampled
from .period import Period
from .posterior import PathsPosterior, as_channel
from .search import RANGES, Found, Search, find_paths
from .settings import FEW_PROBES, LOOK_AHEAD, MOST_PATHS
from .units import with_unit_checked

MOST_SAMPLES = 40_000  # on one frequency. Of a larger band, so many are searched
_MOST_ON_A_BAND = 140_000
_NEGLIGIBLE = 1e-3  # of the power. Errors of position leave that much at the delays of the paths


@dataclass(frozen=True, eq=False, repr=False)
class PathsEstimate(Estimate):
    """The result of :func:`estimate_paths`, an :class:`Estimate` (chapter 14).

    ``channel`` has diagonal gains, strongest first. ``steps`` holds the channel with 1, 2, ...
    paths, and ``residuals`` the fraction of the samples' energy that 0, 1, 2, ... paths leave.
    """

    steps: list[Channel]
    residuals: Array


@dataclass(frozen=True, eq=False, repr=False)
class WidebandEstimate(Estimate):
    """The result of :func:`estimate_wideband`, an :class:`Estimate` (chapter 17).

    ``steps`` and ``residuals`` are as in :class:`PathsEstimate`. ``delay_period_s`` is the delay
    after which the subcarriers' phases repeat: 1 / Δf for a spacing Δf, and infinite if uneven.
    """

    steps: list[WidebandChannel]
    residuals: Array
    delay_period_s: float


def fit_paths(
    samples: Samples, scan: Scan, count: int | None = None, timed: bool = False, **options: Any
) -> Any:
    """Search, weigh the other explanations, and make the result. `options` are those of Search.

    If `timed`, the forecast allows for Doppler shifts that were too small to find.
    """
    search = Search(thinned(scan), **options)
    if count is not None and _checks.count("paths", count) * search.each > len(scan):
        raise ValueError(f"{count} paths have more unknowns than the {len(scan)} different samples")
    scan.warn_if_coarse()

    found = _or_plane(search, find_paths(search, count), count)
    detected = _is_detected(search, found)
    fit, rivals = found.best, resampled(search, found)
    if not found.capped:
        shifts = {end: lattice_shifts(scan.flat_positions(end)) for end in ENDS}
        fit, aliases = unaliased(fit, shifts)
        rivals += aliases
    if search.scan is not scan and not found.capped:
        fit = Fit(Data.listed(scan), fit.paths, fit.widths, fit.noise).refined(3)
    if fit.widths["doppler_hz"].any():  # if one path moves, none is known to stand still
        fit = _freed(fit, scan).converged()

    period = Period(search.delays, scan.frame, fit)
    posterior = PathsPosterior.of(
        period.wrapped(fit),
        scan.where,
        [(weight, period.wrapped(rival)) for weight, rival in rivals],
        missed=missed_power(search, found, count),
        detected=detected,
        repeats_s=period.repeats_left(fit, detected),
    )
    if timed and not fit.widths["doppler_hz"].any():
        posterior.unseen["doppler_hz"] = _freed(fit, scan).deviations["doppler_hz"]
    steps = [as_channel(scan.frame, period.wrapped(step)) for step in found.fits[1:]]
    residuals = np.array([step.noise / found.fits[0].noise for step in found.fits])
    fields = samples, scan.frame, with_unit_checked(scan, posterior), steps, residuals
    if search.delays:
        return WidebandEstimate(*fields, search.delays.period)
    return PathsEstimate(*fields)


def thinned(scan: Scan) -> Scan:
    """For speed: a random part of a large scan. The rest only refines the paths that it shows."""
    if len(scan) <= MOST_SAMPLES:
        return scan
    return scan[np.sort(np.random.default_rng(0).permutation(len(scan))[:MOST_SAMPLES])]


def _or_plane(search: Search, found: Found, count: int | None) -> Found:
    """For few positions, where a wrong pick can pass for a curved wave: a search for plane ones.

    Without it, 1 street in 24 loses 15 dB on a band.
    """
    curved = any(found.best.widths[name].any() for name in RANGES)
    if not curved or len(search.scan.places) > FEW_PROBES:
        return found
    plane = Search(search.scan, **search.options | {"near_field": False})
    plane.most = min(plane.most, len(found.best) + LOOK_AHEAD)
    return min(found, find_paths(plane, count), key=lambda each: search.criterion(each.best))


def _freed(fit: Fit, scan: Scan) -> Fit:
    """The same paths, each with a free Doppler shift of at least about a cycle in the scan."""
    widths = fit.widths.copy()
    widths["doppler_hz"] = widths["doppler_hz"].clip(1 / np.ptp(scan.where.time_s))
    return fit.at(fit.paths, widths)


def _is_detected(search: Search, found: Found) -> bool:
    """Whether the paths stand out from noise. It warns if not, or if the search was cut short."""
    lead = search.criterion(search.none) - search.criterion(found.best)
    detected = lead > search.threshold_at(FALSE_ALARM) - search.threshold
    if not detected:
        _checks.warn(
            "No path stands out from the noise, so the estimate is probably noise. Raise the "
            "SNR, add samples, and check the positions and their unit."
        )
    elif found.capped and not (search.delays and found.best.noise < _NEGLIGIBLE):
        _checks.warn(
            f"The search stopped at {len(found.fits) - 1} paths, and there are probably more than "
            f"these samples or its limit of {MOST_PATHS} allow, so the estimate may be poor. A "
            "rich channel needs more positions, or LMMSE."
        )
    return bool(detected)


@reported
def estimate_paths(
    samples: Samples | Measurements, *, paths: int | None = None, near_field: bool = False
) -> PathsEstimate:
    r"""Fit a few waves to samples taken anywhere (chapter 14).

    .. math:: \min \sum_i \Big|y_i - \sum_{l=1}^{L} g_l\, e^{\mathrm{j} 2\pi
              (\mathbf{t}_i \cdot \mathbf{u}_l - \mathbf{r}_i \cdot \mathbf{v}_l)}\Big|^2

    Each path has a departure :math:`\mathbf{u}_l`, an arrival :math:`\mathbf{v}_l` and a gain. A
    new path starts at the peak of the residual's periodogram, and Levenberg-Marquardt then refines
    all paths together. Unless ``paths`` is given, that goes on until a new path explains no more
    than noise would, or up to 40 paths, with a warning. On a coarse lattice each path is last tried
    at its aliases, and those that the samples allow enter the forecast.
    With ``near_field``, a wave is spherical wherever a test finds it curved (chapter 18).

    It refuses more than 40,000 samples, and spans above about 1,000 wavelengths a side if one end
    moves (640 with ``near_field``), or 14 if both do. For the paper's two stages,
    :func:`estimate_ml` is better.
    """
    scan = Scan.of(samples)
    if scan.frame.wideband:
        raise ValueError(
            f"samples must be at one frequency, got {len(np.unique(scan.where.offset_hz))}. Use "
            "estimate or estimate_wideband, or select one: samples[samples.frequency_hz == f]."
        )
    refuse_above(MOST_SAMPLES, len(scan))
    return fit_paths(as_samples(samples), scan, paths, near_field=near_field)


@reported
def estimate_wideband(
    samples: Samples,
    *,
    paths: int | None = None,
    max_delay_s: float | None = None,
    near_field: bool = False,
) -> WidebandEstimate:
    r"""Fit a few paths, with their delays, to samples at several frequencies (chapter 17).

    .. math:: \min \sum_i \Big|y_i - \sum_{l=1}^{L} g_l\, e^{-\mathrm{j} 2\pi (f_i - f_c) \tau_l}\,
              e^{\mathrm{j} 2\pi (f_i / f_c)
              (\mathbf{t}_i \cdot \mathbf{u}_l - \mathbf{r}_i \cdot \mathbf{v}_l)}\Big|^2

    This is :func:`estimate_paths` with the delay as a further coordinate, beam squint included.
    Each sample may have its own frequency. Paths are sought within 16,384 / B of 0, for a bandwidth
    B, so a cable does not matter. Subcarriers that are zero everywhere are left out.

    Subcarriers Δf apart give each delay only up to a multiple of 1 / Δf, and the result has those
    that lie together. That is enough on those subcarriers. To use the estimate between them, give
    ``max_delay_s``, a limit on every delay, cables included. It warns if that is above 1 / Δf or,
    without it, if the paths fill more than half of 1 / Δf. It refuses more than 140,000 samples.
    """
    _checks.instance("samples", samples, Samples)
    if max_delay_s is not None:
        max_delay_s = _checks.number("max_delay_s", max_delay_s, positive=True)
    scan = Scan.of(samples)
    if not scan.frame.wideband:
        raise ValueError(
            "samples must have a frequency_hz with at least two values. For one frequency, use "
            "estimate or estimate_paths."
        )
    refuse_above(_MOST_ON_A_BAND, len(scan))
    return fit_paths(samples, scan, paths, max_delay=max_delay_s, near_field=near_field)
