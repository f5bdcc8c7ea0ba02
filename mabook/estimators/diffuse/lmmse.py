"""From samples to taps, to their spectrum, to the estimate (chapter 15)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ... import _checks
from ..._checks import Array
from ...model import ENDS
from ...pilots import Measurements
from ...samples import Samples
from ..aliasing import warn_if_scan_aliases
from ..grid import cosine_axes, grid, product, within
from ..paths.residuals import with_unit_checked
from ..result import Estimate, reported
from ..scan import Scan, as_samples, distinct
from ..settings import FALSE_ALARM, STILL
from .channel import by_ends
from .dictionary import along_axes, positions, visible
from .posterior import DiffusePosterior, to_levels
from .spectrum import LEAST_NOISE, Tile, flat, learn, sharpened, tiles
from .taps import Table, learn_taps

_MOST_STOPS = 40_000
_MOST_FREQUENCIES = 2048
_MOST_ENTRIES = 1_500_000  # stops times frequencies
_MOST_CELLS = 2**22  # for one tap, and four times as many for all


@dataclass(frozen=True, eq=False, repr=False)
class LMMSEEstimate(Estimate):
    """The result of :func:`estimate_lmmse` (chapter 15).

    ``channel`` is the posterior mean, with a grid of directions at each end that moved.
    ``noise_variance`` is the learnt noise.
    """

    _posterior: DiffusePosterior

    @property
    def power(self) -> Array:
        """The angular power spectrum: the prior variances of the gains of ``channel``.

        On a band it is their mean over the frequencies, for the gains of ``channel.at(f)``.
        """
        fit = self._posterior
        power = sum(weight * fit.power(tap) for tap, weight in enumerate(fit.taps.weights))
        return self._frame.scale**2 * by_ends(fit, np.asarray(power))[2]

    @property
    def validation(self) -> Array:
        """The NMSE on ``held_out``, noise included, after 0, 1, 2, ... rounds of learning."""
        return self._posterior.validation

    @property
    def held_out(self) -> Samples | None:
        """The samples that were held out, in turn, while the spectrum was learnt."""
        return self._samples[held] if len(held := self._posterior.held) else None


def _alongside(scan: Scan, samples: Samples) -> Scan:
    """Another scan of the site, in the axes of this one."""
    other = Scan.of(samples)
    own, frame = other.samples(np.arange(len(other))), other.frame
    now, then = (np.unique(s.where.offset_hz) + s.frame.middle_hz for s in (scan, other))
    if len(now) + len(then) > 2 and not np.array_equal(now, then):
        raise ValueError("spectrum must hold scans at the same frequencies as the samples")
    frame = replace(scan.frame, centres=frame.centres)
    return replace(other, where=frame.coordinates(own.tx, own.rx, own.frequency_hz))


def _spans(scans: list[Scan], radius: float) -> Array:
    """How far each coordinate moves. A z that only jitters counts if that is affordable."""
    spans = np.max([np.ptp(positions(scan.places), axis=0) for scan in scans], axis=0)
    if grid(spans := spans * (spans > STILL), radius)[1].prod() > _MOST_CELLS / 16:
        spans[2::3] *= [any(scan.solid(end) for scan in scans) for end in ENDS]
    return np.asarray(spans)


def _refined(power: Array, coarse: list[Array], axes: list[Array], inside: Array) -> Array:
    """A spectrum that was learnt on the cells of a tile, on the finer ones of the whole scan."""
    pairs = zip(axes, coarse, strict=True)
    hats = [np.array([np.interp(a, c, cell, 0, 0) for cell in np.eye(len(c))]) for a, c in pairs]
    fine = along_axes(np.moveaxis(power, 0, -1), hats).reshape(-1, *inside.shape)
    return np.asarray((fine := inside * (fine + LEAST_NOISE**2)) * (power.sum() / fine.sum()))


def fit_diffuse(
    samples: Samples, scan: Scan, sharpen: bool = True, earlier: Sequence[Scan] = ()
) -> LMMSEEstimate:
    """The estimate under a spectrum that is learnt from the scan, or from `earlier` ones."""
    scans, radii = [scan, *earlier], np.array([scan.where.squint.min(), scan.where.squint.max()])
    tables = table, *_ = [Table(each) for each in scans]
    within(_MOST_STOPS, stops := len(table.X), "stops", "Average repeated rows. ")
    within(_MOST_FREQUENCIES, len(table.band), "frequencies")
    within(_MOST_ENTRIES, stops * len(table.band), "stops times frequencies")
    steps, sizes = grid(_spans(scans, radii[1]), radii[1], _MOST_CELLS)
    warn_if_scan_aliases(scan)

    X = np.vstack([each.X for each in tables]) * (steps > 0)
    Y, seen = np.vstack([each.Y for each in tables]), np.vstack([each.seen for each in tables])
    taps = learn_taps(table.band, X, Y, seen)
    Z, unfilled = taps.analyse(Y[..., None], seen)
    within(4 * _MOST_CELLS, len(Z) * sizes.prod(), "trial directions and delays")

    source = np.repeat(np.arange(len(tables)), [len(each.X) for each in tables])
    groups = distinct(np.column_stack([source, np.hstack([each.groups for each in tables])]))[1]
    own, *others = (tiles(X, np.flatnonzero(source == k), len(Z)) for k in range(len(tables)))
    past = [part for each in others for part in each]
    coarse = cosine_axes(*grid(np.max([np.ptp(X[p], axis=0) for p in own + past], 0), radii[1]))
    inside, axes = visible(coarse, radii), cosine_axes(steps, sizes)
    prior = flat(Z, inside, taps.noise)
    if earlier:
        parts = [Tile(X, Z, np.full(len(X), -1), rows, coarse) for rows in past]
        prior, sharpen = sharpened(parts, prior, inside), False
    prior, held, errors, history = learn(X, Z, groups, coarse, inside, own, prior, sharpen)
    power = _refined(prior.power, coarse, axes, visible(axes, radii))

    guess = product(taps.at(table.band), Z[:, held, 0] - errors[0]).T
    error, energy = (np.sum(np.abs(v[seen[held]]) ** 2) for v in (Y[held] - guess, Y[held]))
    count = int(seen[held].sum()) or 1
    posterior = DiffusePosterior(
        noise=prior.noise,
        held_out=float(error / count),
        missed=unfilled,
        detected=bool(error < energy * FALSE_ALARM ** (1 / count)),
        X=X[:stops],
        values=Z[:, :stops, 0],
        taps=taps,
        steps=steps,
        levels=to_levels(power),
        peak=float(power.max()),
        calibration=float(history.min() / errors[1].real.sum()) if len(held) else 1.0,
        validation=(history - history.min() + error) / (energy or 1),
        held=np.flatnonzero(np.isin(table.index[0], held)[scan.index] & (scan.index >= 0)),
    )
    if not posterior.detected:
        _checks.warn(
            "The samples do not predict one another better than noise would, so the estimate is "
            "probably noise. Raise the SNR, add samples, and check the positions and their unit."
        )
    return LMMSEEstimate(samples, scan.frame, with_unit_checked(scan, posterior))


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
    gives the spectrum that is learnt from those. Its level and the noise are always learnt.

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
    return fit_diffuse(as_samples(samples), scan, spectrum != "flat", earlier)
