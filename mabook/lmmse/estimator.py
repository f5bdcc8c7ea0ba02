"""From samples to taps, to their spectrum, to the estimate (chapters 15 and 17)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, cast

import numpy as np

from .. import _checks
from .._checks import Array
from ..model.geometry import STILL
from ..model.pilots import Measurements
from ..model.samples import Samples
from ..paths.units import with_unit_checked
from ..results.estimate import Estimate, reported
from ..scan.grid import check_span, cosine_axes, direction_grid, product, within
from ..scan.scan import Scan, as_samples
from ..scan.settings import FALSE_ALARM, THIN
from .dictionary import visible
from .posterior import LMMSEPosterior, to_levels
from .spectrum import Learnt, Prior, learn_spectrum
from .table import StopTable
from .taps import Taps, learn_taps
from .tiles import Stops

_MOST_STOPS = 40_000
_MOST_FREQUENCIES = 2048
MOST_ENTRIES = 1_500_000  # stops times frequencies
_MOST_ON_AN_AXIS = 2**14  # cells, or 4,000 wavelengths of a line, whose blur then takes 2 GB
_MOST_CELLS = 2**22  # for one tap, and four times as many for all
_CHEAP_CELLS = 2**18  # up to which a z that only jitters gets cells of its own


@dataclass(frozen=True, eq=False, repr=False)
class LMMSEEstimate(Estimate):
    """The result of :func:`estimate_lmmse` (chapter 15).

    ``channel`` is the posterior mean, with a grid of directions at each end that moved.
    ``noise_variance`` is the learnt noise.
    """

    _posterior: LMMSEPosterior

    @property
    def power(self) -> Array:
        """The angular power spectrum: the prior variances of the gains of ``channel``.

        On a band it is their mean over the frequencies, for the gains of ``channel.at(f)``.
        """
        fit = self._posterior
        power = sum(weight * fit.power(tap) for tap, weight in enumerate(fit.taps.weights))
        return self._frame.scale**2 * fit.by_ends(np.asarray(power))[2]

    @property
    def validation(self) -> Array:
        """The NMSE on ``held_out``, noise included, after 0, 1, 2, ... rounds of learning."""
        return self._posterior.validation

    @property
    def held_out(self) -> Samples | None:
        """The samples that were held out, in turn, while the spectrum was learnt."""
        return self._samples[self._posterior.held] if len(self._posterior.held) else None


def fit_lmmse(
    samples: Samples, scan: Scan, sharpen: bool = True, earlier: Sequence[Scan] = ()
) -> LMMSEEstimate:
    """The estimate under a spectrum that is learnt from the scan, and from any `earlier` ones."""
    own = StopTable.of(scan)
    _refuse_if_large(own)
    table = reduce(StopTable.followed_by, map(StopTable.of, earlier), own)
    steps, axes, inside = _directions(scan, table)
    scan.warn_if_coarse()

    # Split a band into taps, each of which is a narrowband channel. One frequency is one tap.
    X = np.where(steps > 0, table.X, 0)
    taps = learn_taps(table.band, X, table.Y, table.seen)
    Z, unfilled = taps.analyse(table.Y[..., None], table.seen)
    within(4 * _MOST_CELLS, len(Z) * inside.size, "trial directions and delays")

    # Learn each tap's spectrum, starting from a flat one.
    stops = Stops(X, Z, table.groups, table.scans, axes)
    learnt = learn_spectrum(stops, Prior.flat(Z, inside, taps.noise), sharpen)

    # The posterior under that spectrum gives the gains, and so the estimate.
    posterior = LMMSEPosterior(
        noise=learnt.prior.noise,
        missed=unfilled,
        X=X[: len(own.X)],
        values=Z[:, : len(own.X), 0],
        taps=taps,
        steps=steps,
        levels=to_levels(learnt.prior.power),
        peak=float(learnt.prior.power.max()),
        **_validation(scan, own, taps, Z, learnt),
    )
    return LMMSEEstimate(samples, scan.frame, with_unit_checked(scan, posterior))


def _refuse_if_large(table: StopTable) -> None:
    within(_MOST_STOPS, len(table.X), "stops", "Average repeated rows. ")
    within(_MOST_FREQUENCIES, len(table.band), "frequencies")
    within(MOST_ENTRIES, table.Y.size, "stops times frequencies")


def _directions(scan: Scan, table: StopTable) -> tuple[Array, list[Array], Array]:
    """The grid of directions: its steps, its cosines along six axes, and its real cells."""
    radii = np.array([scan.where.squint.min(), scan.where.squint.max()])
    spans = np.max([np.ptp(table.X[rows], axis=0) for rows in table.scans], axis=0)
    spans[spans <= STILL] = 0
    if direction_grid(spans, radii[1])[1].prod() > _CHEAP_CELLS:
        depths = [2, 5]
        spans[depths] = np.where(table.X[:, depths].std(axis=0) > THIN, spans[depths], 0)
    steps, sizes = direction_grid(spans, radii[1])
    check_span(_MOST_CELLS, sizes.prod(), spans.max())
    check_span(_MOST_ON_AN_AXIS, sizes.max(), spans.max())
    axes = cosine_axes(steps, sizes)
    return steps, axes, visible(axes, radii)


def _validation(
    scan: Scan, table: StopTable, taps: Taps, Z: Array, learnt: Learnt
) -> dict[str, Any]:
    """The posterior's fields that come from the held-out stops. It warns if they show nothing."""
    values, seen = table.Y[learnt.held], table.seen[learnt.held]
    guess = product(taps.at(table.band), Z[:, learnt.held, 0] - learnt.errors).T
    error, energy = (np.sum(np.abs(each[seen]) ** 2) for each in (values - guess, values))
    count, of_taps = max(int(seen.sum()), 1), learnt.history.min()
    detected = bool(error < energy * FALSE_ALARM ** (1 / count))  # a likelihood-ratio test
    if not detected:
        _checks.warn(
            "The samples do not predict one another better than noise would, so the estimate is "
            "probably noise. Raise the SNR, add samples, and check the positions and their unit."
        )
    held_samples = np.flatnonzero(np.isin(table.index[0], learnt.held))
    return {
        "held_out": float(error / count),
        "detected": detected,
        "variance_scale": float(of_taps / learnt.variances.sum()) if len(learnt.held) else 1.0,
        "validation": (learnt.history - of_taps + error) / (energy or 1),
        "held": np.flatnonzero(np.isin(scan.index, held_samples)),
    }


def _alongside(scan: Scan, samples: Samples) -> Scan:
    """Another scan of the site, in the axes of this one."""
    other = Scan.of(samples)
    now, then = (np.unique(s.where.offset_hz) + s.frame.middle_hz for s in (scan, other))
    if len(now) + len(then) > 2 and not np.array_equal(now, then):
        raise ValueError("spectrum must hold scans at the same frequencies as the samples")
    own, frame = other.samples(), replace(scan.frame, centres=other.frame.centres)
    return replace(other, where=frame.coordinates(own.tx, own.rx, own.frequency_hz))


@reported
def estimate_lmmse(
    samples: Samples | Measurements, *, spectrum: str | Sequence[Samples] = "learnt"
) -> LMMSEEstimate:
    r"""Estimate a channel of any richness from its correlation (chapters 15 and 17).

    With a power :math:`p_k` on each direction of a grid, or each pair if both ends move, and
    their waves at the n samples as the columns of :math:`\mathbf{A}`, the gains are

    .. math:: \hat{\mathbf{g}} = \operatorname{diag}(\mathbf{p}) \mathbf{A}^H \mathbf{C}^{-1}
              \mathbf{y}, \qquad
              \mathbf{C} = \mathbf{A} \operatorname{diag}(\mathbf{p}) \mathbf{A}^H
              + \sigma^2 \mathbf{I} .

    A band is first split into taps by delay, and each tap has a spectrum of its own. A ``"flat"``
    spectrum is even over the real directions. A ``"learnt"`` one starts flat and is updated by
    sparse Bayesian learning, with a shrinking blur, for as long as that improves the prediction of
    held-out positions. A list of earlier :class:`Samples` of the site, at the same frequencies,
    lets it learn from those as well. The level and the noise are always learnt.

    It refuses more than 40,000 stops, 2,048 frequencies or 1,500,000 stops times frequencies, and
    spans above about 500 wavelengths a side if one end moves, or 10 if both do: less on a band.
    """
    listed = isinstance(spectrum, list | tuple) and {*map(type, spectrum)} == {Samples}
    if not listed and not (isinstance(spectrum, str) and spectrum in ("learnt", "flat")):
        raise ValueError(
            f"spectrum must be 'learnt', 'flat' or a list of earlier Samples, got {spectrum!r}"
        )
    scan = Scan.of(samples)
    earlier = [_alongside(scan, cast(Samples, each)) for each in spectrum] if listed else []
    return fit_lmmse(as_samples(samples), scan, spectrum != "flat", earlier)
