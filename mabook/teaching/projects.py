"""The three projects: their problems, their baselines, and a score on fresh channels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array, Seed
from .._progress import progress
from ..accuracy import db
from ..channel import Channel, _complex_normal, random_channel
from ..data import cdl_channel
from ..estimators.choice import estimate
from ..estimators.diffuse.lmmse import estimate_lmmse
from ..estimators.paths import estimate_ml
from ..geometry import Grid, scatter
from ..pilots import Measurements, PilotPlan, measure
from ..samples import Samples

REGION = Grid(40, 40, spacing=0.2)
SMALL_REGION = Grid(40, 40, spacing=0.15)
SNR_DB = 20
PHASE_STEP = np.radians(2)  # the standard deviation of the drift from one pilot to the next
BUDGET = 32  # samples, in the search for a strong position
_STILL = np.zeros((1, 2))

_Judge = Callable[[Any], float]  # from an answer to a ratio of powers, where less is better


def _drift(rng: np.random.Generator) -> tuple[Measurements, _Judge]:
    truth, probes = random_channel(rng=rng), Grid(12, 12, spacing=0.4)
    plan = PilotPlan(probes, probes, REGION.corners, REGION.corners)
    clean = measure(truth, plan, snr_db=SNR_DB, rng=rng)
    turns = np.exp(1j * np.cumsum(rng.normal(0, PHASE_STEP, 2 * len(probes)))).reshape(2, -1)

    def judge(answer: Channel) -> float:
        _checks.instance("the answer", answer, Channel)
        points = REGION.positions[::7]
        H, H_hat = truth.matrix(points, points), answer.matrix(points, points)
        common = np.exp(1j * np.angle(np.vdot(H_hat, H)))  # which no method could know
        return float(np.linalg.norm(common * H_hat - H) / np.linalg.norm(H)) ** 2

    return Measurements(plan, clean.tx_stage * turns[0], clean.rx_stage * turns[1, :, None]), judge


def _near_field(rng: np.random.Generator) -> tuple[Samples, _Judge]:
    sources = rng.uniform([-4, -4, 4], [12, 12, 16], (4, 3))
    offsets = np.column_stack([REGION.positions, np.zeros(len(REGION))])[:, None] - sources
    distances = np.linalg.norm(offsets, axis=2)
    field = (np.exp(-2j * np.pi * distances) / distances) @ _complex_normal(rng, (4,))
    field /= np.sqrt(np.mean(np.abs(field) ** 2))
    rows = rng.permutation(len(REGION))[:100]
    noise = 10 ** (-SNR_DB / 20) * _complex_normal(rng, rows.shape)

    def judge(answer: Array) -> float:
        guess = _checks.complex_matrix("the answer", answer, field.shape, "one for each point")
        return float(np.mean(np.abs(guess - field) ** 2))

    return Samples(field[rows] + noise, rx=REGION.positions[rows]), judge


def _search(rng: np.random.Generator) -> tuple[Callable[[Array], Array], _Judge]:
    truth, used = cdl_channel("ABC"[rng.integers(3)], rng=rng), 0

    def field(points: Array) -> Array:
        points = _checks.pairs("positions", points)
        if points.min() < -1e-9 or points.max() > SMALL_REGION.x[-1] + 1e-9:
            raise ValueError(f"positions must lie from 0 to {SMALL_REGION.x[-1]:g} on both axes")
        return truth.matrix(points, _STILL)[:, 0]

    def probe(points: Array) -> Array:
        nonlocal used
        values = field(points)
        if (used := used + len(values)) > BUDGET:
            raise ValueError(f"the budget is {BUDGET} samples, and this call would make {used}")
        return np.asarray(values + 10 ** (-SNR_DB / 20) * _complex_normal(rng, values.shape))

    def judge(answer: Array) -> float:
        point = _checks.finite("the answer", answer, real=True)
        if point.shape != (2,):
            raise ValueError(f"the answer must be one position (x, y), got shape {point.shape}")
        best = np.abs(field(SMALL_REGION.positions)).max()
        return float(best / np.abs(field(point[None])[0])) ** 2

    return probe, judge


def _scattered_search(probe: Callable[[Array], Array]) -> Array:
    points = scatter(SMALL_REGION, BUDGET, rng=0)
    guess = estimate_lmmse(Samples(probe(points), rx=points)).channel.matrix(SMALL_REGION, _STILL)
    return np.asarray(SMALL_REGION.positions[np.argmax(np.abs(guess))])


_PROJECTS: dict[str, tuple[Callable[..., tuple[Any, _Judge]], Callable[[Any], Any]]] = {
    "drift": (_drift, lambda pilots: estimate_ml(pilots, tx_paths=3, rx_paths=3).channel),
    "near-field": (_near_field, lambda scan: estimate(scan).channel.matrix(REGION, _STILL)[:, 0]),
    "search": (_search, _scattered_search),
}


def problem(name: str, *, rng: Seed = None) -> tuple[Any, Callable[[Any], float]]:
    """Draw a problem of the project ``"drift"``, ``"near-field"`` or ``"search"``.

    It returns what a method is given, and a function that scores its answer as a ratio of powers.
    """
    if name not in _PROJECTS:
        raise ValueError(f"name must be one of {', '.join(_PROJECTS)}; got {name!r}")
    return _PROJECTS[name][0](_checks.generator(rng))


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """A method's score in each trial and the baseline's, in dB. Less is better."""

    yours: Array
    baseline: Array

    def __repr__(self) -> str:
        gains = self.baseline - self.yours
        resampled = np.random.default_rng(0).choice(gains, (1000, len(gains)))
        low, high = np.percentile(np.median(resampled, axis=1), [2.5, 97.5])
        return (
            f"median of {len(gains)} trials: yours {np.median(self.yours):z.1f} dB, "
            f"baseline {np.median(self.baseline):z.1f} dB\n"
            f"median gain {np.median(gains):z.1f} dB, 95% interval {low:z.1f} to {high:z.1f}"
        )


def score(name: str, method: Callable[[Any], Any], *, trials: int = 50, rng: Seed = None) -> Score:
    """Run ``method`` and the project's baseline on the same fresh problems.

    Without ``rng`` the problems differ at every call. Estimators' warnings are not shown.
    """
    seeds = _checks.generator(rng).integers(2**31, size=_checks.count("trials", trials))
    rows = []
    for seed in progress(seeds, "trial"):
        mine, judge = problem(name, rng=int(seed))
        theirs = problem(name, rng=int(seed))[0]  # its own, since a budget is spent
        with _checks.collected():
            rows.append([judge(method(mine)), judge(_PROJECTS[name][1](theirs))])
    return Score(*db(rows).T)
