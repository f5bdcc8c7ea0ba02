"""Each project's score is fair, and a method with the right model beats its baseline."""

import numpy as np
import pytest
from scipy.optimize import least_squares, minimize

import mabook as mb
from mabook.teaching import projects


def paths_with_patterns(scan):
    """Greedy pursuit over azimuth, where each path has its own five harmonics of the heading."""
    poses, y = scan

    def basis(azimuths, at):
        waves = np.exp(2j * np.pi * at[:, :2] @ [np.cos(azimuths), np.sin(azimuths)])
        return waves[:, :, None] * np.exp(1j * at[:, 2:] * np.arange(-2, 3))[:, None]

    def predicted(azimuths, at):
        weights = np.linalg.lstsq(basis(azimuths, poses).reshape(len(y), -1), y)[0]
        return basis(azimuths, at).reshape(len(at), -1) @ weights

    trial, found, left = np.radians(np.arange(360)), np.empty(0), y
    for _ in range(4):
        matches = np.einsum("i,ijk->jk", left.conj(), basis(trial, poses))
        start = np.r_[found, trial[np.linalg.norm(matches, axis=1).argmax()]]
        found = least_squares(lambda a: (y - predicted(a, poses)).view(float), start).x
        left = y - predicted(found, poses)
    return lambda at: predicted(found, at)


def kalman(probe):
    """Greedy pursuit of paths whose gains wander, and the last frame's gains by LMMSE."""
    points = mb.scatter(projects.SMALL_REGION, projects.FRAMES * projects.PER_FRAME, rng=0)
    points = np.random.default_rng(0).permutation(points)
    y = np.concatenate([probe(few) for few in np.split(points, projects.FRAMES)])
    age = np.arange(len(y))[::-1] // projects.PER_FRAME
    T = projects.MEMORY ** abs(age - age[:, None]) / 5
    trial = mb.Grid(41, 41, spacing=0.05, origin=(-1, -1)).positions

    def waves(cosines, at=points):
        return np.exp(2j * np.pi * at @ cosines.reshape(-1, 2).T)

    def inverse(cosines):
        return np.linalg.inv(waves(cosines) @ waves(cosines).conj().T * T + 0.01 * np.eye(len(y)))

    def cost(cosines):
        """Minus the log of the evidence, and its gradient."""
        w, A = (P := inverse(cosines)) @ y, waves(cosines)
        pull = (A.conj() * ((P - np.outer(w, w.conj())) * T @ A)).imag
        return np.vdot(y, w).real - np.linalg.slogdet(P)[1], 4 * np.pi * (pull.T @ points).ravel()

    found, w = np.empty(0), y
    for _ in range(5):
        beams = waves(trial).conj() * w[:, None]
        start = np.r_[found, trial[np.sum(beams.conj() * (T @ beams), axis=0).real.argmax()]]
        found = minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": 8}).x
        w = inverse(found) @ y
    return waves(found, projects.SMALL_REGION.positions) @ (waves(found).conj().T @ (T[-1] * w))


def optimistic(probe):
    """Learn the spectrum, and probe next where the estimate plus its uncertainty is highest."""
    grid = projects.SMALL_REGION.positions
    cosines = mb.Grid(17, 17, spacing=0.125, origin=(-1, -1)).positions
    waves = np.exp(2j * np.pi * grid @ cosines[np.hypot(*cosines.T) < 1.05].T).astype("F")
    rows = list(np.random.default_rng(0).permutation(len(grid))[:8])
    y = probe(grid[rows])
    while True:
        A, power = waves[rows], np.ones(waves.shape[1])
        for _ in range(3):
            weighted = A * (power := power / power.sum())
            inverse = np.linalg.inv(weighted @ A.conj().T + 0.02 * np.eye(len(y)))
            power *= abs(A.conj().T @ inverse @ y) / np.sum(A.conj() * (inverse @ A), 0).real ** 0.5
        K = waves @ weighted.conj().T.astype("F")
        size, variance = abs(K @ (inverse @ y)), 1 - np.sum(K @ inverse * K.conj(), axis=1).real
        if len(y) == projects.BUDGET:
            return grid[size.argmax()]
        rows.append(np.argmax(size + 2 * np.sqrt(variance.clip(0))))
        y = np.append(y, probe(grid[rows[-1:]]))


@pytest.mark.parametrize(
    "name, method, trials, gain",
    [
        ("rotation", paths_with_patterns, 3, 6),
        ("tracking", kalman, 6, 1.5),
        ("search", optimistic, 24, 0.2),
    ],
)
def test_the_baseline_can_be_beaten(name, method, trials, gain):
    result = projects.score(name, method, trials=trials, rng=0)
    assert np.mean(result.baseline - result.yours) > gain


def test_an_answer_of_zero_scores_0_db_and_problems_are_fresh():
    assert projects.problem("rotation")[1](lambda poses: 0 * poses[:, 0]) == pytest.approx(1)
    assert projects.problem("tracking")[1](np.zeros(1600)) == pytest.approx(1)
    first, second = (projects.problem("rotation")[0][1] for _ in range(2))
    assert np.abs(first - second).min() > 0
    with pytest.raises(TypeError, match="function of poses"):
        projects.problem("rotation")[1](first)


@pytest.mark.parametrize(
    "name, zero",
    [("drift", mb.Channel([[0, 0]], [[0, 0]], [[0]])), ("near-field", np.zeros(1600))],
)
def test_the_projects_of_downloaded_notebooks_are_still_scored(name, zero):
    result = projects.score(name, lambda given: zero, trials=1, rng=0)
    assert result.yours == pytest.approx(0, abs=1e-9)
    assert result.baseline < -3


def test_tracking_keeps_to_its_frames_and_forgets_at_the_rate_stated():
    pairs = []
    for seed in range(150):
        probe = projects.problem("tracking", rng=seed)[0]
        heard = [probe([[0, 0], [2, 5], [5, 1]]) for _ in range(projects.FRAMES)]
        pairs.append([heard[0], heard[-1]])
    first, last = np.swapaxes(pairs, 0, 1)
    kept = np.vdot(first, last) / np.vdot(first, first)
    assert kept == pytest.approx(projects.MEMORY ** (projects.FRAMES - 1), abs=0.1)
    with pytest.raises(ValueError, match="frames are spent"):
        probe([[0, 0]])
    with pytest.raises(ValueError, match="at most 3"):
        projects.problem("tracking")[0](np.zeros((4, 2)))


def test_the_search_keeps_to_its_budget_and_its_region():
    probe, judge = projects.problem("search", rng=0)
    assert min(map(judge, projects.SMALL_REGION.positions[::97])) >= 1
    probe(np.zeros((projects.BUDGET, 2)))
    with pytest.raises(ValueError, match="budget"):
        probe([[0, 0]])
    with pytest.raises(ValueError, match="must lie"):
        judge([9, 0])
    with pytest.raises(ValueError, match="name must be"):
        projects.score("other", judge)
