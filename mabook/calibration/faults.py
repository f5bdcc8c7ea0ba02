"""Drift, outliers and backlash: found in one fit's errors, taken out, and fitted again."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.spatial import KDTree
from scipy.special import fdtri

from .._checks import Array
from ..model.response import ENDS, Coordinates
from ..results.estimate import Estimate
from ..results.posterior import Posterior
from ..scan.scan import Scan
from ..scan.settings import COPY, DETAILS, FALSE_ALARM, HARM, ROUNDS, SUSPECT
from .drift import Drift, from_fit, from_revisits, revisits

_Fit = TypeVar("_Fit", bound=Estimate)


def _order(scan: Scan) -> Array:
    """The samples as they were taken: by their times, or else as the rows were given."""
    rows = scan.index[scan.index >= 0]
    return np.asarray(rows[np.argsort(scan.where.time_s[rows], kind="stable")])


def shows_doppler(scan: Scan) -> bool:
    """Whether time is more than a linear function of position, and so tells a shift from a tilt."""
    t, X = scan.where.time_s, np.hstack([scan.where.tx, scan.where.rx, np.ones((len(scan), 1))])
    return shows_drift(scan) and np.var(t - X @ np.linalg.lstsq(X, t, None)[0]) > 0.05 * np.var(t)


def shows_drift(scan: Scan) -> bool:
    """Whether the antenna comes back near where it was. On one track, any phase may be a wave's."""
    if len(np.unique(scan.where.time_s)) < 8:
        return False
    track = np.hstack([scan.where.tx, scan.where.rx])[_order(scan)]
    steps = np.append(1, np.linalg.norm(np.diff(track, axis=0), axis=1))
    track, travelled = track[steps > 0], np.cumsum(steps[steps > 0])
    gaps, other = KDTree(track).query(track, np.arange(min(len(track), 5)) + 1)
    return bool(np.sum(np.any(abs(travelled[other] - travelled[:, None]) > 2 * gaps + 1, 1)) > 3)


def _errors(scan: Scan, kept: Array, fit: Posterior) -> tuple[Array, Array]:
    """Each row's error when the other `kept` rows predict it, and that error's variance."""
    errors, variance = np.zeros(len(scan), complex), np.zeros(len(scan))
    errors[kept], variance[kept] = fit.left_out(scan if kept.all() else scan[kept])
    if not kept.all():
        errors[~kept] = scan.y[~kept] - fit.mean(where := scan.where[~kept])
        variance[~kept] = fit.variance(where) + fit.noise
    return errors, variance


def _outliers(scan: Scan, errors: Array, variance: Array) -> tuple[Array, Array]:
    """The squared error of each outlier, with 0 for the other rows; and which rows are suspect.

    Errors are in units of their variance, which is scaled to their median. A model's own error
    grows with the field, as on a beam, so no less is expected than the strongest rows show.
    Both change along a band, so each part of one has its own medians, of at least 200 rows.
    """
    squares, power = np.abs(errors) ** 2, np.abs(scan.y - errors) ** 2 + 1e-12
    expected, tones = np.zeros(len(scan)), len(np.unique(scan.where.offset_hz))
    parts = max(min(tones // 5, len(scan) // 200), 1)  # one bad frequency in five moves no median
    for rows in np.array_split(np.argsort(scan.where.offset_hz, kind="stable"), parts):
        strong = rows[np.argsort(-power[rows])[: max(len(rows) // 10, 16)]]
        expected[rows] = np.maximum(
            variance[rows] * np.median(squares[rows] / variance[rows]),
            power[rows] * np.median(squares[strong] / power[strong]),
        )
    ratios = squares / np.maximum(expected / np.log(2), 1e-9)
    # A median is as steady as the mean of half as many, and the fit has used some of those.
    level, low = fdtri(2, len(rows) * 0.7, 1 - np.array([3 * FALSE_ALARM / len(scan), SUSPECT]))
    again = np.bincount(same := revisits(scan))[same] > 1
    if np.sum(again & (ratios > level)) > again.sum() / 4:
        ratios[again] = 0  # so many revisits are not bad readings: the channel has changed
    ratios *= np.mean(ratios > level) < 0.3
    return ratios * (ratios > level), ratios > low


def _disagreement(scan: Scan, fit: Posterior) -> float:
    """The share of their power by which revisits differ, if that is more than noise explains.

    Noise is as strong at other places, and changes the magnitude as much as the phase.
    """
    counts = np.bincount(same := revisits(scan))
    if (freedom := len(scan) - len(counts)) < 1:
        return 0.0
    mean = ((np.bincount(same, scan.y.real) + 1j * np.bincount(same, scan.y.imag)) / counts)[same]
    gaps, once = (scan.y - mean) * np.exp(-1j * np.angle(mean)), counts[same] == 1
    radial, turning = np.sum(gaps.real**2) / freedom, np.sum(gaps.imag**2) / freedom
    noise, level = 2 * radial, (1 + fdtri(freedom, freedom, 1 - FALSE_ALARM)) / 2
    if radial + turning <= level * noise and once.sum() > 8:
        noise = fit.held_out  # which cannot be less than the noise, as a fit's own residual can
        level = fdtri(2 * freedom, once.sum(), 1 - FALSE_ALARM)
    if radial + turning <= max(level * noise, COPY**2):
        return 0.0
    return float(min((radial + turning - noise) / np.mean(np.abs(scan.y[~once]) ** 2), 1))


def _headings(scan: Scan) -> Iterator[tuple[str, Array]]:
    """For each axis along which an end sweeps to and fro, which way it came to each sample."""
    order = _order(scan)
    stop = np.cumsum(np.diff(scan.place[order], prepend=-1) != 0)
    for end, axis in ((end, axis) for end in ENDS for axis in range(3)):
        steps = np.diff(getattr(scan.where, end)[order, axis])
        signs = np.sign(steps[moves := np.flatnonzero(np.abs(steps) > 5 * COPY)])
        if (
            len(moves)
            and abs(signs.mean()) < 0.5
            and 3 < np.sum(np.diff(signs) != 0) < 0.3 * len(moves)
        ):
            # At the first stop after a turn, the play may or may not have been taken up.
            for move in (stop[moves].searchsorted(stop) - 1, stop[moves].searchsorted(stop - 1)):
                (heading := np.zeros((len(scan), 3)))[order, axis] = signs.take(move, mode="clip")
                yield end, heading


def _without_backlash(scan: Scan, fit: _Fit, fitted: Callable[[Scan], _Fit]) -> _Fit:
    """The fit to positions that lag behind the slide's, if they fit better (Gauss-Newton)."""
    if not (trials := list(_headings(scan))):
        return fit
    part, posterior, shift = scan, fit._plainer(scan, DETAILS[0]), 0 * scan.where.rx

    def moved(end: str, by: Array) -> Coordinates:
        return replace(part.where, **{end: getattr(part.where, end) + by})

    for level in (4, 25):  # the first test, on the strong paths alone, only spares clean scans
        h = posterior.mean(part.where)
        V = np.column_stack([(posterior.mean(moved(e, 1e-3 * s)) - h) / 1e-3 for e, s in trials])
        W = posterior.precision(part, V)
        known = np.sum(W.conj() * V, axis=0).real.clip(1e-30)
        # The samples as they would be without the shift so far, to first order.
        before = (posterior.mean(moved(trials[0][0], 1e-3 * shift)) - h) / 1e-3
        lags = ((part.y + before) @ W.conj()).real / known
        (end, heading), lag = trials[k := int(np.argmax(known * lags**2))], lags[k]
        if abs(lag) < COPY / 4 or 2 * known[k] * lag**2 < level:
            return fit
        part = replace(part, where=moved(end, lag * heading - shift))
        trials, shift = [trial for trial in trials if trial[0] == end], lag * heading
        posterior = (other := fitted(part))._posterior
    if posterior.held_out > fit._posterior.held_out * (1 + 4 / len(scan)):
        return fit
    note = (
        f"The {end} positions show a backlash of about {2 * abs(lag):.2f} wavelengths along "
        f"{'xyz'[np.abs(shift[0]).argmax()]}, which was corrected. The origin is unsure by half of "
        "that. Approach every stop from the same side."
    )
    return _noted(other, note, np.mean(np.abs(lag * V[:, k]) ** 2))


def _noted(fit: _Fit, note: str, missed: float = 0) -> _Fit:
    """With one more warning, and with so much more power that the estimate may miss."""
    posterior = replace(fit._posterior, missed=fit._posterior.missed + missed)
    return replace(
        fit, _posterior=posterior if missed else fit._posterior, _warnings=(note, *fit._warnings)
    )


def _without(scan: Scan, drift: Drift | None) -> Scan:
    return scan if drift is None else replace(scan, y=scan.y / drift.at(scan.where.time_s))


def _cleaned(scan: Scan, fitted: Callable[[Scan], _Fit]) -> tuple[_Fit, Array, Drift | None]:
    """Alternate between a fit and its faults. Return it, the rows that are kept, and the drift.

    Weak paths imitate a fault and so hide it. The first rounds therefore do without them.
    """
    fit, timed, part = fitted(scan), shows_drift(scan), scan
    kept, strikes, drift = np.ones(len(scan), bool), np.zeros(len(scan), int), None
    for k in range(ROUNDS if len(scan) >= 16 and fit._posterior.detected else 0):
        posterior, steady, newer = fit._posterior, _without(scan, drift), None
        errors, variance = _errors(steady, kept, posterior)
        if not k:
            first, before = fit, errors
        elif not drift and np.linalg.norm(errors[kept]) > HARM * np.linalg.norm(before[kept]):
            return first, np.ones(len(scan), bool), None  # bad rows would have misled, not helped
        if timed and not k:
            newer = from_revisits(scan, posterior.noise)
        elif drift and k <= len(DETAILS):
            newer = from_fit(part, fit._plainer(part, DETAILS[k - 1]), drift)
        if timed and not newer:
            newer = from_fit(part, posterior, drift)
        change = _without(scan, newer).y - steady.y
        excess, suspect = _outliers(steady, errors, variance)
        if drift:  # a row that the newer phase explains is a step of the drift
            excess *= _outliers(_without(scan, newer), errors + change, variance)[0] > 0
        if k < 3 and not newer and (plain := posterior.plainer(part, DETAILS[1])) is not posterior:
            more, suspect = _outliers(steady, *_errors(steady, kept, plain))
            excess += more * kept
        # A few rows among very many, or a step far below the noise, are not worth another fit.
        found = excess[kept].sum() > len(scan) / 20
        found |= not k and suspect.sum() > 2 * SUSPECT * len(scan) + 4
        strikes += kept & (excess > 0)
        bad = (excess > 0) | (found & (strikes > 1))  # two bad neighbours may take turns
        if found and k < 3 and not newer:  # outliers hide one another, so the first cuts go deeper
            bad |= suspect | ~kept
        step = np.mean(np.abs(change) ** 2)
        settled = step < posterior.noise / 30 and not (drift and k <= len(DETAILS))
        if settled and not found and np.sum(~kept & ~bad) <= len(scan) / 2000:
            break
        kept, drift = ~bad, newer
        fit = fitted(part := _without(scan, drift)[kept])
    return fit, kept, drift


def corrected(scan: Scan, fitted: Callable[[Scan], _Fit]) -> _Fit:
    """The fit to a scan whose faults are taken out, with a warning of each (chapter 19)."""
    fit, kept, drift = _cleaned(scan, fitted)
    part = scan if kept.all() and not drift else _without(scan, drift)[kept]
    share, fit = _disagreement(part, fit._posterior), _without_backlash(part, fit, fitted)
    if share:
        advice = "Give each sample's time, as time_s, so that a drift can be taken out."
        if np.ptp(scan.where.time_s):
            advice = "A common phase does not explain it. Visit the stops in a random order."
        note = "Revisits of a position disagree by more than the noise, so the channel changed"
        fit = _noted(fit, f"{note} during the scan, by {share:.1%} of its power. {advice}", share)
    if drift:
        note = f"The common phase drifted over {np.degrees(np.ptp(drift.phase)):.0f}°, which was"
        fit = _noted(fit, f"{note} taken out. The channel is that at the last sample.", drift.error)
    if len(rows := np.flatnonzero((scan.index >= 0) & ~kept[scan.index])):
        listed = ", ".join(map(str, rows[:8])) + ", ..." * (len(rows) > 8)
        fit = _noted(fit, f"Set aside {len(rows)} of the rows as outliers: {listed}.")
    return replace(fit, _drift=drift, outliers=rows)
