"""A few paths fitted to samples taken anywhere, on one frequency or a band."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _checks
from ..._checks import Array
from ...channel import Channel, WidebandChannel
from ...model import ENDS
from ...pilots import Measurements
from ...samples import Samples
from ..aliasing import warn_if_scan_aliases
from ..result import Estimate, reported
from ..scan import Scan, as_samples, folds
from .blocks import listed
from .fit import Fit
from .posterior import PathsPosterior, as_channel, in_front
from .residuals import correlated_share, with_unit_checked
from .search import Search, residual
from .settings import AMPLE, FEW_PROBES, LOOK_AHEAD, MARGINAL, MOST_PATHS

TRY_LMMSE = ", and try estimate_lmmse"
_SEARCHED = 40_000  # samples. More are only used to refine the paths that so many showed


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


def _missed(fit: Fit, search: Search, left: Array) -> float:
    """The power of the paths that were not found."""
    scan, energies = search.scan, fit.energies
    # Paths too weak to find hold about half the power of those only just found.
    faint = energies[energies < MARGINAL * search.threshold * fit.variance].sum() / len(left) / 2
    share = None if scan.frame.wideband else correlated_share(scan, left)
    if search.delays and len(scan) >= AMPLE * len(scan.places):
        share = min(search.delays.left_over(left) / fit.variance, 1)
    if search.capped or (share is None and fit.variance > 0.25):
        share = 1.0
    return float(faint + (share or 0) * fit.variance)


def _resampled(search: Search, fit: Fit) -> list[tuple[float, Fit]]:
    """If the samples are few, the fit to four fifths of them, with its weight in the forecast.

    A greedy search can fit what is not there, but seldom twice alike from other samples.
    """
    scan = search.scan
    open_pairs = scan.in_two_stages and len(fit) > 1
    few = len(scan.places) < AMPLE * fit.unknowns and len(fit) <= MOST_PATHS - LOOK_AHEAD
    if not (open_pairs or few) or (search.capped and search.delays):  # or all it leaves is error
        return []
    if not (held := folds(scan.groups)[0]).any() or (
        search.delays and not np.ptp(scan.where.offset_hz[~held])
    ):
        return []
    # Two equally good estimates differ by twice the error of each, unless they share a fault.
    return [(1.0 if open_pairs else 0.5, Search(scan[~held], *search.options).run(None)[0])]


def _delays(search: Search, fit: Fit, max_delay: float | None, detected: bool) -> tuple[Any, Array]:
    """A function that moves a fit's delays into one period, and the aliases that remain."""
    delays, frame = search.delays, search.scan.frame
    if not delays:
        return lambda fit: fit, np.zeros(0)
    # Noise can put a delay of 0 a little below it, so the period begins a little earlier.
    period, limit = delays.period, max_delay or np.inf
    margin = min(0.5 / delays.width, period / 16)
    first = (limit - period) / 2 if limit < period else -margin

    def from_origins(fit: Fit) -> Array:
        return frame.wideband_channel(fit.paths, fit.gains[:, 0]).delays_s

    def wrapped(fit: Fit) -> Fit:
        if period == np.inf or not (turns := (from_origins(fit) - first) // period).any():
            return fit
        paths = fit.paths.copy()
        paths["delay_s"] -= turns * period
        return fit.at(paths, fit.widths)

    power = np.abs(fit.gains[:, 0]) ** 2
    notable = np.sort(from_origins(wrapped(fit))[power >= 0.01 * power.sum()])
    if detected and np.any(np.abs(notable - limit / 2) > limit / 2 + 2 * margin):
        _checks.warn(f"A path lies outside the delays from 0 to max_delay_s={limit:g}. Raise it.")
        limit = np.inf
    elif period < limit and (
        max_delay or np.diff(notable, append=notable[0] + period).max() < period / 2
    ):
        _checks.warn(
            f"The subcarriers have a spacing of {1 / period:.4g} Hz, at which delays repeat every "
            f"{period:.3g} s, so delays may alias. The estimate holds on these subcarriers and "
            "not between them. Use a smaller spacing, or uneven subcarriers."
        )
    return wrapped, delays.repeats[delays.repeats < limit]


def fit_paths(
    samples: Samples,
    scan: Scan,
    count: int | None = None,
    max_delay: float | None = None,
    near_field: bool = False,
    doppler: bool = False,
    timed: bool = False,
) -> Any:
    """Search, warn, and make the result. If `timed`, it says what Doppler shifts may be unseen."""
    part = scan
    if len(scan) > _SEARCHED:
        part = scan[np.sort(np.random.default_rng(0).permutation(len(scan))[:_SEARCHED])]
    search = Search(part, max_delay, near_field, doppler)
    if count is not None and _checks.count("paths", count) * search.each > len(scan):
        raise ValueError(f"{count} paths have more unknowns than the {len(scan)} different samples")
    warn_if_scan_aliases(scan)
    fit, fits, modes = search.run(count)
    if any(fit.widths[f"{end}_curvature"].any() for end in ENDS) and len(scan.places) <= FEW_PROBES:
        # On few positions a wrong pick can pass for a curved wave, and mislead the later ones.
        # Without this second search, 1 street in 24 loses 15 dB on a band.
        plane = Search(part, max_delay, False, doppler)
        rival = plane.run(count, len(fit) + LOOK_AHEAD)
        if search.criterion(rival[0]) < search.criterion(fit):
            search, (fit, fits, modes) = plane, rival
    margin = search.criterion(fits[0]) - search.criterion(fit)
    if not (detected := margin > search.detection - search.threshold):
        _checks.warn(
            "No path stands out from the noise, so the estimate is probably noise. Raise the "
            "SNR, add samples, and check the positions and their unit."
        )
    elif search.capped:
        _checks.warn(
            f"The search stopped at {len(fits) - 1} paths, and there are probably more than these "
            f"samples or its limit of {MOST_PATHS} allow. Trust the estimate only as far as "
            f"expected_nmse says{TRY_LMMSE}."
        )
    wrapped, repeats = _delays(search, fit, max_delay, detected)
    missed = _missed(fit, search, residual(fit)[:, 0])
    modes = [(weight, wrapped(mode)) for weight, mode in modes + _resampled(search, fit)]
    unseen = search.moving(fit).deviations["doppler_hz"] if timed else 0
    if part is not scan and not search.capped:
        fit = Fit(listed(scan), fit.paths, fit.widths, fit.noise).refined(3)
    posterior = PathsPosterior.of(
        wrapped(fit),
        scan.where,
        modes,
        missed=missed,
        detected=detected,
        unseen_doppler=unseen * (fit.widths["doppler_hz"] == 0),
        repeats_s=repeats,
    )
    steps = [as_channel(scan.frame, in_front(s := wrapped(f))[0], s.gains[:, 0]) for f in fits[1:]]
    fields = (
        samples,
        scan.frame,
        with_unit_checked(scan, posterior),
        steps,
        np.array([f.noise / fits[0].noise for f in fits]),
    )
    if search.delays:
        return WidebandEstimate(*fields, search.delays.period)
    return PathsEstimate(*fields)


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
    than noise would, or up to 40 paths, with a warning. Last, each path is tried at the other peaks
    that might explain it, such as its aliases, and those that the samples allow enter the forecast.
    With ``near_field``, a wave is spherical wherever a test finds it curved (chapter 18).

    It refuses more than 40,000 samples, and spans above about 1,000 wavelengths a side if one end
    moves, or 14 if both do. For the paper's two stages, :func:`estimate_ml` is better.
    """
    scan = Scan.of(samples := as_samples(samples))
    if scan.frame.wideband:
        raise ValueError(
            f"samples must be at one frequency, got {len(np.unique(scan.where.offset_hz))}. Use "
            "estimate or estimate_wideband, or select one: samples[samples.frequency_hz == f]."
        )
    scan.refuse_above(40_000)
    return fit_paths(samples, scan, paths, near_field=near_field)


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

    Subcarriers Δf apart give each delay only up to a multiple of 1 / Δf, and the result has the one
    from 0 to 1 / Δf. That is enough on those subcarriers. To use the estimate between them, give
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
    scan.refuse_above(140_000)
    return fit_paths(samples, scan, paths, max_delay_s, near_field)
