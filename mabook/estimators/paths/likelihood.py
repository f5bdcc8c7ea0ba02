"""Maximum likelihood on the paper's two stages, with the model chosen from the data."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from scipy.special import gammainccinv

from ... import _checks
from ..._checks import Array
from ...channel import Channel
from ...geometry import Positions, _planar
from ...model import ENDS
from ...pilots import Measurements
from ...samples import Samples
from ..aliasing import warn_of_alias
from ..classic.ambiguity import check_pilots
from ..classic.sparse import sparse_gains
from ..result import Estimate, reported
from ..scan import Frame, mean_power
from ..settings import FALSE_ALARM
from .fit import Fit, most_probable
from .pairing import Pairing
from .posterior import PathsPosterior
from .settings import DOUBTFUL, MARGINAL, MOST_DIRECTIONS, SHORTLIST, STEPS, TEMPERATURE
from .stages import OTHER, Link, Stage, directions

_SMALL, _LARGE = 16, 100  # gains: a full Σ is repaired up to the first, and refined to the second


@dataclass(frozen=True, eq=False, repr=False)
class MLEstimate(Estimate):
    """The result of :func:`estimate_ml`, an :class:`Estimate` (chapter 10).

    ``steps`` holds the channel after each step that was taken: ``"stages"`` and, where they apply,
    ``"joint"``, ``"repaired"`` and ``"paired"``. ``tx_residuals`` and ``rx_residuals`` hold the
    fraction of each stage's energy that 0, 1, 2, ... paths leave.
    """

    steps: dict[str, Channel]
    tx_residuals: Array
    rx_residuals: Array


def _channel(frame: Frame, fit: Fit) -> Channel:
    tx, rx = directions(fit).values()
    gains = np.diag(fit.gains[:, 0]) if fit.ties is None else fit.gains.reshape(len(rx), -1)
    return frame.channel(tx, rx, gains)


def _noise(alone: dict[str, Fit]) -> float:
    return float(
        np.average([f.noise for f in alone.values()], weights=[f.data.size for f in alone.values()])
    )


def _f_ratio(fit: Fit, alone: dict[str, Fit]) -> float:
    """The F test: the residual beyond the separate stages', over what noise exceeds 2% of times."""
    unknowns = sum(stage.unknowns for stage in alone.values())
    most = gammainccinv(max(unknowns - fit.unknowns, 4), 0.02)
    return float(max(fit.data.size - unknowns, 1) * (fit.noise / _noise(alone) - 1) / most)


def _disagreement(link: Link, alone: dict[str, Fit]) -> float:
    """The squared gap between the stages at a pair that both measured, if it is beyond noise.

    Extra paths can absorb a gain between the stages in a joint fit, but cannot hide it here.
    """
    values, variances, shared = [], [], {}
    for end, stage in link.stages.items():
        shared[end] = np.nonzero(cdist(np.asarray(stage.probes), stage.fixed) < 1e-3)
    for end, stage in link.stages.items():
        fit, A = alone[end], stage.waves(alone[end].paths[end], True)[:, shared[end][1]]
        values.append((A.T @ fit.gains)[:, shared[OTHER[end]][1]])
        # Fitted directions raise the variance of a fitted value up to eight times, at a corner.
        variances.append(
            fit.noise * np.minimum(8 * np.sum(A * (fit.inverse @ A.conj()), axis=0).real, 2)
        )
    gaps = np.abs(values[0] - values[1].T) ** 2
    return float(
        np.max(gaps, where=gaps > np.log(16 / FALSE_ALARM) * np.add.outer(*variances), initial=0)
    )


def _aliases(link: Link, fit: Fit) -> Iterator[Fit]:
    """The fit with one direction swapped for another that its own probes cannot tell from it."""
    for end, now in directions(fit).items():
        shifts = link.stages[end].alias_shifts
        for k, m in np.argwhere(np.linalg.norm(now[:, None] + shifts, axis=2) < 1.1):
            yield link.changed(fit, end, now + np.outer(np.arange(len(now)) == k, shifts[m]))


def _unaliased(link: Link, fit: Fit, steps: int) -> tuple[Fit, list[Fit]]:
    """Swap directions for their aliases while that is more probable. Return the others too."""
    while others := [alias.refined(steps) for alias in _aliases(link, fit)]:
        if most_probable(others).improbability > fit.improbability - 0.1:
            break
        fit = most_probable(others)
    return fit, others


def _warn_if_likely(alias: Fit, fit: Fit) -> None:
    """Name the direction that was swapped, if the odds against its alias are under 100 to 1."""
    if alias.improbability < fit.improbability + np.log(100):
        gaps = {end: np.abs(fit.paths[end] - alias.paths[end]).sum(axis=1) for end in ENDS}
        end = max(ENDS, key=lambda end: gaps[end].max())
        k, sign = gaps[end].argmax(), -1 if end == "rx" else 1
        warn_of_alias(f"{end}_probes", *(sign * each.paths[end][k, :2] for each in (fit, alias)))


def _repairs(link: Link, fit: Fit, ends: list[str]) -> list[Fit]:
    """The most promising full models with the weakest direction dropped, or one split in two."""
    starts, found = [], directions(fit)
    power = np.abs(fit.gains.reshape(len(found["rx"]), -1)) ** 2
    for end in ends:
        now = found[end]
        if len(now) > 1:
            starts.append((end, np.delete(now, np.argmin(power.sum(axis=ENDS.index(end))), axis=0)))
        for k, step in np.ndindex(len(now), 2):
            twins = now[k] + np.outer([1, -1], link.stages[end].nudges[step])
            starts.append((end, np.vstack([np.delete(now, k, axis=0), twins])))
    tried = [link.changed(fit, *start).refined(4) for start in starts]
    return [f.converged() for f in sorted(tried, key=lambda f: f.improbability)[:SHORTLIST]]


def _may_be_sparse(fit: Fit, alone: dict[str, Fit]) -> bool:
    """The search for pairs is slow, so a small Σ that is full and fits well is left alone."""
    shape = [len(found) for found in directions(fit).values()]
    few = min(shape) > 1 and np.sum(fit.energies > 4 * fit.noise) <= max(shape)
    return bool(max(shape) ** 2 >= _SMALL or few or _f_ratio(fit, alone) > DOUBTFUL)


def _convincing(fit: Fit, alone: dict[str, Fit]) -> bool:
    """Whether a model fits as well as the stages alone. Extra pairs may hide a fault."""
    if fit.ties is not None:
        return _f_ratio(fit, alone) < DOUBTFUL
    return _f_ratio(fit, alone) < 1.2 and len(fit) <= max(map(len, alone.values()))


def _models(
    link: Link, alone: dict[str, Fit], given: dict[str, int], pilots: Measurements, frame: Frame
) -> tuple[dict[str, Fit], list[Fit], bool]:
    """The best model after each step; all that were tried; and whether the channel is too rich."""
    noise, seen = _noise(alone), max(map(len, alone.values()))
    first = best = link.full(noise, *(alone[end].paths[end] for end in ENDS))
    if len(first) <= _LARGE:  # a wrong alias would bend the other directions, so it goes first
        best = _unaliased(link, first, 0)[0].converged()
    steps, tried, repaired = {"stages": first, "joint": best}, [best], best
    faint = any(
        fit.energies.min() < MARGINAL * link.stages[end].threshold * noise
        for end, fit in alone.items()
    )
    for doubted in (faint, False):
        if len(repaired) <= _SMALL and (doubted or _f_ratio(repaired, alone) > 1):
            tried += _repairs(link, repaired, [end for end in ENDS if end not in given])
            repaired = most_probable(tried)
    if repaired is not best and _f_ratio(repaired, alone) < 2 * DOUBTFUL:  # or it hides a fault
        steps["repaired"] = best = repaired
    if not _may_be_sparse(best, alone):
        return steps, tried, False

    counts, pairing = set(given.values()), Pairing(link, alone, first)
    # Pairs far beyond what the stages saw would only patch a fault in the data.
    most = max(min(MOST_DIRECTIONS, link.data.size // 12, 3 * seen // 2 + 2), 1)
    rich, found = not counts and seen == MOST_DIRECTIONS, []
    if len(counts) > 1:  # two different counts cannot pair off, so they get a sparse Σ
        plain = _channel(frame, first)
        sparse = sparse_gains(
            pilots, plain.departures, plain.arrivals, noise_variance=noise * frame.scale**2
        )
        power = np.abs(sparse.gains.ravel() / frame.scale) ** 2
        if 0 < np.count_nonzero(power) <= len(power) / 2:
            found = [link.full(noise, **directions(first), power=power + 1e-9 * noise).converged()]
    elif not rich:
        count = min(counts, default=None)
        found = pairing.search(count or most, count, lambda fit: _convincing(fit, alone))
    tried = found + tried * (len(first) <= _LARGE or not found)
    winner = most_probable([best] * (best in tried) + found)
    hopeless = _f_ratio(winner, alone) > 2 * DOUBTFUL
    if rich or (hopeless and not counts and len(first) > _LARGE):
        steps["paired"] = pairing.dominant(2 * noise, most)
        return steps, [pairing.assigned().refined()], True
    if winner is not best and not (hopeless and len(first) <= _SMALL):
        steps["paired"] = winner
    return steps, tried, False


def _modes(
    fit: Fit, tried: list[Fit], alone: dict[str, Fit], rich: bool
) -> list[tuple[float, Fit]]:
    """Every other model that was tried, with its weight in the forecast.

    Each is only a local optimum, so leads are tempered, the more if the winner does not convince.
    """
    others = [other for other in dict.fromkeys(tried) if other is not fit]
    behind = np.array([0 if rich else max(f.improbability - fit.improbability, 0) for f in others])
    odds = np.exp(-behind / TEMPERATURE) if _convincing(fit, alone) else 1 / (1 + behind / 20)
    return [mode for mode in zip(odds / max(odds.sum(), 1), others, strict=True) if mode[0] > 1e-9]


def _warn(link: Link, steps: dict[str, Fit], rich: bool, detected: bool, missed: float) -> None:
    fit, sparse = list(steps.values())[-1], "paired" in steps
    Lt, Lr = map(len, directions(steps["stages"] if sparse else fit).values())
    M, N = len(link.tx.fixed), len(link.rx.fixed)
    unseen = max(Lr - N, 0) * max(Lt - M, 0)
    level = max(stage.threshold / stage.Y.size for stage in link.stages.values())
    faintest = level * fit.variance / max(1 - fit.noise, 1e-9)
    if rich:
        _checks.warn(
            "There may be more paths than these probes and fixed antennas can separate, so trust "
            "the estimate only as far as expected_nmse says. Add probes and fixed antennas, or "
            "move both ends together and use estimate."
        )
    elif unseen and (not sparse or 2 * np.sum(fit.energies > 1e-3 * fit.noise) > Lr * Lt - unseen):
        _checks.warn(
            f"{Lt} departures and {Lr} arrivals outnumber the {M} and {N} fixed antennas, so the "
            "pilots do not determine all the gains. At one end, use at least as many fixed "
            "antennas as that end has paths."
        )
    elif detected and faintest > 0.06:
        _checks.warn(
            f"With these probes and this noise, a path with up to {min(faintest, 1):.0%} of the "
            "power can be missed or misplaced, which expected_nmse cannot see. Add probes or power."
        )
    if missed > max(1e-3, 0.02 * fit.noise):
        _checks.warn(
            "No one channel fits both stages as well as each fits alone. Look for a gain or phase "
            "change between the stages, wrong fixed positions or path counts, or probe more widely."
        )


def fit_stages(
    samples: Samples, pilots: Measurements, frame: Frame, given: dict[str, int]
) -> MLEstimate:
    """Search, warn, and make the result. `given` holds the counts of paths that are known."""
    ambiguous = check_pilots(pilots)
    link = Link(pilots, frame.centres, frame.scale)
    alone, residuals, detected, capped = {}, [], True, False
    for end, stage in link.stages.items():
        if given.get(end, 1) >= len(stage.Y):
            raise ValueError(
                f"{end}_probes must outnumber the {given.get(end, 1)} paths, "
                f"got {len(stage.Y)} probes"
            )
        fits = stage.search(given.get(end))
        best = int(np.argmin([stage.criterion(fit) for fit in fits]))
        alone[end] = fits[given.get(end, max(best, 1))].converged()
        residuals.append(np.array([fit.noise / fits[0].noise for fit in fits]))
        capped |= end not in given and best == stage.most()
        if not best:
            detected = False
            _checks.warn(
                f"No path stands out from the noise in the {end} stage, so the estimate is "
                "probably noise. Raise the SNR, add probes, and check the positions and their unit."
            )
    steps, tried, rich = _models(link, alone, given, pilots, frame)
    fit, aliases = list(steps.values())[-1], list[Fit]()
    if not (ambiguous or rich):
        swapped, aliases = _unaliased(link, fit, STEPS)
        if swapped is not fit:
            fit = steps["paired" if "paired" in steps else "repaired"] = swapped
    modes, ratio = _modes(fit, tried, alone, rich), _f_ratio(fit, alone)
    if ratio > 2 * DOUBTFUL and not rich:
        modes.append((1.0, steps["stages"]))
    for alias in aliases:
        odds = np.exp(min(fit.improbability - alias.improbability, 0))
        modes.append((odds / (1 + odds), alias))
    if aliases:
        _warn_if_likely(most_probable(aliases), fit)
    missed = max((fit.noise - _noise(alone)) * (ratio > DOUBTFUL), _disagreement(link, alone))
    capped |= fit.ties is None and len(fit) >= MOST_DIRECTIONS and not (given or missed)
    _warn(link, steps, rich or capped, detected, missed * (not rich))

    # In a rich channel the paths that were left out have bent the fit as well.
    doubts = {"missed": 2 * fit.noise if rich else missed, "detected": detected and not ambiguous}
    posterior = PathsPosterior.of(fit, frame.coordinates(samples.tx, samples.rx), modes, **doubts)
    channels = {name: _channel(frame, step) for name, step in steps.items()}
    return MLEstimate(samples, frame, posterior, channels, *residuals)


@reported
def estimate_ml(
    pilots: Measurements, *, tx_paths: int | None = None, rx_paths: int | None = None
) -> MLEstimate:
    r"""Estimate the channel by maximum likelihood, from any probe positions (chapter 10).

    Its objective is the posterior probability of a model: the fit to both stages,

    .. math:: \|\mathbf{Y}^t - \mathbf{F}_0^H \mathbf{\Sigma G}\|_F^2
              + \|\bar{\mathbf{Y}}^r - \mathbf{F}^H \mathbf{\Sigma G}_0\|_F^2 ,

    with a penalty for each unknown, and for any direction outside the unit disc.

    1. *Stages.* Each stage gains one path at a time, from the :func:`periodogram` of its residual
       and :func:`refine_directions`. It stops when a new path explains no more than noise would,
       at 20 paths, or at the count that was given. With few probes, MUSIC gives a second start.
    2. *Joint.* Aliases are chosen, and :func:`refine_channel` fits both stages together.
    3. *Repaired.* If that fits badly or a direction is faint, one is split or dropped.
    4. *Paired.* In a street each departure reaches one arrival. Pairs are refined, added and
       dropped from several starts, and kept if they beat the full :math:`\mathbf{\Sigma}`.

    In a channel too rich to fit, only the dominant paths are kept. That gets a warning, as do noise
    alone, probes that are ambiguous or too few for the noise, a likely alias, undetermined gains
    and stages that disagree.
    """
    counts = zip(ENDS, (tx_paths, rx_paths), strict=True)
    given = {end: _checks.count(f"{end}_paths", L) for end, L in counts if L is not None}
    _checks.instance("pilots", pilots, Measurements)
    return fit_stages(samples := pilots.to_samples(), pilots, Frame.of(samples), given)


def refine_directions(samples: ArrayLike, probes: Positions, start: ArrayLike) -> Array:
    r"""Move ``start``, ``(L, 2)``, to the nearest best fit of one stage's samples (chapter 10).

    .. math:: \min_{\boldsymbol{\vartheta}, \boldsymbol{\varphi}}
              \|(\mathbf{I} - \mathbf{A A}^\dagger)\, \bar{\mathbf{Y}}\|_F^2

    This is variable projection: the linear factor is solved for, with a slight ridge, so only the
    directions are searched. ``samples`` is (n probes, K antennas).
    """
    Y, points = _checks.finite("samples", samples, 2), _planar("probes", probes)
    if len(Y) != len(points):
        raise ValueError(f"samples must have a row for each of {len(points)} probes, got {len(Y)}")
    stage = Stage("rx", Y / np.sqrt(mean_power(Y)), points, np.zeros((1, 2)), np.zeros(3))
    return np.asarray(-stage.fit(-_checks.pairs("start", start), 0).converged().paths["rx"][:, :2])


def refine_channel(pilots: Measurements, start: Channel) -> Channel:
    r"""Move the directions of ``start`` to the nearest best fit of both stages (chapter 10).

    .. math:: \min \|\mathbf{Y}^t - \mathbf{F}_0^H \mathbf{\Sigma G}\|_F^2
              + \|\bar{\mathbf{Y}}^r - \mathbf{F}^H \mathbf{\Sigma G}_0\|_F^2

    Levenberg-Marquardt moves all the departures and arrivals together. At each step
    :math:`\mathbf{\Sigma}` is solved for, with a slight ridge, so the start's gains are unused.
    """
    _checks.instance("pilots", pilots, Measurements)
    _checks.instance("start", start, Channel)
    link = Link(pilots, (frame := Frame.of(pilots.to_samples())).centres, frame.scale)
    return _channel(frame, link.full(0, start.departures, -start.arrivals).converged())
