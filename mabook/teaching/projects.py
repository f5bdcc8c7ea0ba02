"""The three projects: their problems, their baselines, and a score on fresh channels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array, Seed
from .._progress import progress
from ..data import cdl_channel
from ..estimator import estimate
from ..evaluation.accuracy import db
from ..lmmse.estimator import estimate_lmmse
from ..model.channel import Channel, _complex_normal, random_channel
from ..model.geometry import Grid, scatter
from ..model.pilots import Measurements, PilotPlan, measure
from ..model.samples import Samples
from ..paths.anywhere import estimate_paths
from ..paths.two_stages import estimate_ml

REGION = Grid(40, 40, spacing=0.2)
SMALL_REGION = Grid(40, 40, spacing=0.15)
SNR_DB = 20
PHASE_STEP = np.radians(2)  # the standard deviation of the drift from one pilot to the next
BUDGET = 32  # samples, in the search for a strong position
FRAMES, PER_FRAME = 40, 3  # in tracking: the frames, and the most probes in each
MEMORY = 0.99  # the correlation of a tracked path's gain from one frame to the next
_STILL = np.zeros((1, 2))

_Judge = Callable[[Any], float]  # from an answer to a ratio of powers, where less is better


def _noise(rng: np.random.Generator, count: int) -> Array:
    return np.asarray(10 ** (-SNR_DB / 20) * _complex_normal(rng, (count,)))


def _inside(points: Array) -> Array:
    points = _checks.pairs("positions", points)
    if points.min() < -1e-9 or points.max() > SMALL_REGION.x[-1] + 1e-9:
        raise ValueError(f"positions must lie from 0 to {SMALL_REGION.x[-1]:g} on both axes")
    return points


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
    noise = _noise(rng, len(rows))

    def judge(answer: Array) -> float:
        guess = _checks.complex_matrix("the answer", answer, field.shape, "one for each point")
        return float(np.mean(np.abs(guess - field) ** 2))

    return Samples(field[rows] + noise, rx=REGION.positions[rows]), judge


def _rotation(rng: np.random.Generator) -> tuple[tuple[Array, Array], _Judge]:
    azimuths, gains = rng.uniform(0, 2 * np.pi, 4), _complex_normal(rng, (4,))
    harmonics = np.arange(-2, 3)
    pattern = np.array([1, 4, 6, 4, 1]) + _complex_normal(rng, (5,))  # a beam, with flaws
    poses = rng.random((1080, 3)) * [SMALL_REGION.x[-1], SMALL_REGION.y[-1], 2 * np.pi]
    waves = np.exp(2j * np.pi * poses[:, :2] @ np.array([np.cos(azimuths), np.sin(azimuths)]))
    field = (
        np.exp(1j * (azimuths - poses[:, 2:])[..., None] * harmonics) @ pattern * waves
    ) @ gains
    field /= np.sqrt(np.mean(np.abs(field[80:]) ** 2))

    def judge(answer: Callable[[Array], Array]) -> float:
        if not callable(answer):
            raise TypeError(f"the answer must be a function of poses, got {type(answer).__name__}")
        guess = answer(poses[80:].copy())
        guess = _checks.complex_matrix("the answer's result", guess, (1000,), "one for each pose")
        return float(np.mean(np.abs(guess - field[80:]) ** 2))

    return (poses[:80].copy(), field[:80] + _noise(rng, 80)), judge


def _heading_as_position(scan: tuple[Array, Array]) -> Callable[[Array], Array]:
    def ends(poses: Array) -> dict[str, Any]:
        heading = poses[:, 2]
        return {"rx": poses[:, :2], "tx": 0.3 * np.column_stack([np.cos(heading), np.sin(heading)])}

    fit = estimate_paths(Samples(scan[1], **ends(scan[0])))
    return lambda poses: fit.predict(**ends(poses))


def _tracking(rng: np.random.Generator) -> tuple[Callable[[Array], Array], _Judge]:
    arrivals, frame = random_channel(rx_paths=5, rng=rng).arrivals, 0
    gains = _complex_normal(rng, (FRAMES + 1, 5)) / np.sqrt(5)
    for k in range(FRAMES):
        gains[k + 1] = MEMORY * gains[k] + np.sqrt(1 - MEMORY**2) * gains[k + 1]

    def field(points: Array) -> Array:
        return np.asarray(np.exp(-2j * np.pi * points @ arrivals.T) @ gains[frame])

    def probe(points: Array) -> Array:
        nonlocal frame
        if len(points := _inside(points)) > PER_FRAME:
            raise ValueError(f"a frame has at most {PER_FRAME} probes, got {len(points)}")
        if frame == FRAMES:
            raise ValueError(f"all {FRAMES} frames are spent")
        frame += 1
        return np.asarray(field(points) + _noise(rng, len(points)))

    def judge(answer: Array) -> float:
        h = field(SMALL_REGION.positions)
        guess = _checks.complex_matrix("the answer", answer, h.shape, "one for each point")
        return float(np.linalg.norm(guess - h) / np.linalg.norm(h)) ** 2

    return probe, judge


def _latest_frames(probe: Callable[[Array], Array]) -> Array:
    points = np.random.default_rng(0).permutation(scatter(SMALL_REGION, FRAMES * PER_FRAME, rng=0))
    values = np.concatenate([probe(few) for few in np.split(points, FRAMES)])
    latest = slice(-12 * PER_FRAME, None)  # about the best window
    return estimate_paths(Samples(values[latest], rx=points[latest])).predict(rx=SMALL_REGION)


def _search(rng: np.random.Generator) -> tuple[Callable[[Array], Array], _Judge]:
    truth, used = cdl_channel("ABC"[rng.integers(3)], rng=rng), 0

    def field(points: Array) -> Array:
        return truth.matrix(_inside(points), _STILL)[:, 0]

    def probe(points: Array) -> Array:
        nonlocal used
        values = field(points)
        if (used := used + len(values)) > BUDGET:
            raise ValueError(f"the budget is {BUDGET} samples, and this call would make {used}")
        return np.asarray(values + _noise(rng, len(values)))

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
    "rotation": (_rotation, _heading_as_position),
    "tracking": (_tracking, _latest_frames),
    "search": (_search, _scattered_search),
    # The book no longer sets these two, but downloaded notebooks ask for them.
    "drift": (_drift, lambda pilots: estimate_ml(pilots, tx_paths=3, rx_paths=3).channel),
    "near-field": (_near_field, lambda scan: estimate(scan).channel.matrix(REGION, _STILL)[:, 0]),
}


def problem(name: str, *, rng: Seed = None) -> tuple[Any, Callable[[Any], float]]:
    """Draw a problem of the project ``"rotation"``, ``"tracking"`` or ``"search"``.

    It returns what a method is given, and a function that scores its answer as a ratio of powers.
    """
    if name not in _PROJECTS:
        raise ValueError(f"name must be one of rotation, tracking, search; got {name!r}")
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

    Without ``rng`` the problems differ at every call. The library's warnings are not shown.
    """
    seeds = _checks.generator(rng).integers(2**31, size=_checks.count("trials", trials))
    rows = []
    for seed in progress(seeds, "trial"):
        mine, judge = problem(name, rng=int(seed))
        theirs = problem(name, rng=int(seed))[0]  # its own, since a budget is spent
        with _checks.collected():
            rows.append([judge(method(mine)), judge(_PROJECTS[name][1](theirs))])
    return Score(*db(rows).T)
