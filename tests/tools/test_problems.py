"""Each answer in the key, against the library or a simulation."""

import argparse
import csv
import re
from functools import reduce

import numpy as np
import pytest
from pytest import approx

import mabook as mb
from tools.problems.__main__ import chapters
from tools.problems.sheet import KINDS, files

STILL = [[0.0, 0.0]]


def line(x):
    return np.column_stack([x, np.zeros(len(x))])


def waves(cosines, gains, x):
    return mb.Channel(STILL, line(cosines), np.transpose([gains])).matrix(line(x), STILL)[:, 0]


def two_waves(answers, a, u, v):
    depth, gap = answers
    power = mb.db(abs(waves([u, v], [1, a], x := np.linspace(0, 1.5 * gap, 3001))) ** 2)
    assert (np.ptp(power), x[power.argmin()]) == approx((depth, gap))


def alias(answers, step, u):
    other, limit = answers
    assert abs(other) < 1
    for twin, x in ((other, step * np.arange(5)), (-1, limit * np.arange(5))):
        assert waves([twin], [1], x) == approx(waves([u], [1], x))


def kruskal(answers, shape):
    rng, rank = np.random.default_rng(0), answers[0]
    factors = [rng.normal(size=(n, rank + 1)) for n in shape]
    assert mb.kruskal_margin([f[:, 1:] for f in factors]) >= 0 > mb.kruskal_margin(factors)
    assert answers[1] == freedom([f[:, 1:] for f in factors])


def bound(answers, n, step, snr_db):
    points, tone = line(step * np.arange(n)), mb.Channel(STILL, [[0.3, 0]], [[1]])
    design = mb.Samples(np.zeros(n), rx=points)
    assert mb.db(mb.crb(tone, design, snr_db=snr_db, rx=points, tx=STILL)) == approx(answers[1])
    scans = (mb.measure_samples(tone, rx=points, snr_db=snr_db + 20, rng=k) for k in range(40))
    found = [mb.refine_directions(s.values[:, None], points, [[0.3, 0]])[0, 0] for s in scans]
    assert 10 * np.std(found) == approx(answers[0], rel=0.35)


def two_users(answers, step, gap, snr_db):
    users = [mb.Channel(STILL, [[u, 0]], [[1]]) for u in (0.1, 0.1 + gap)]
    now, best = (mb.sum_rate(users, rx=line([0, d]), snr_db=snr_db) for d in (step, answers[1]))
    assert (mb.db(2 ** (now / 2) - 1), best) == approx((answers[0], answers[2]))


def held_out(answers, snr_db, score_db):
    h, noise, error = np.random.default_rng(0).normal(size=(3, 200_000))
    y, guess = h + 10 ** (-snr_db / 20) * noise, h + 10 ** (answers[0] / 20) * error
    assert mb.db(np.sum((y - guess) ** 2) / np.sum(y**2)) == approx(score_db, abs=0.06)


def lmmse(answers, d, snr_db):
    # Over the sphere, the cosine along any line is uniform.
    A = mb.field_response(line(np.linspace(-1, 1, 4001)), line([0, -d, d]))
    R = (A.conj().T @ A).real / len(A)
    w = np.linalg.solve(R[1:, 1:] + 10 ** (-snr_db / 10) * np.eye(2), R[0, 1:])
    assert (w[0], mb.db(1 - w @ R[0, 1:])) == approx(answers, rel=2e-3)


def curvature(answers, ghz, width, metres):
    per_metre = ghz / 0.299792458
    for distance, lag in ((metres, answers[1]), (answers[0], 22.5)):
        source = mb.point_sources([[0, 0, per_metre * distance]], [1])
        h = source.values([[per_metre * width / 2, 0]], STILL)[0]
        assert np.angle(h * np.exp(1j * np.radians(lag))) == approx(0, abs=3e-3)


def detour(answers, ghz, extra, a):
    # The echo arrives so many nanoseconds later, at so many cycles a nanosecond.
    t = np.linspace(0, 1 / ghz, 3600, endpoint=False)
    direct, echo = (np.cos(2 * np.pi * ghz * (t - late)) for late in (0, extra / 299.792458))
    assert (echo.argmax() / 10, np.max(direct + a * echo)) == approx(answers, rel=3e-3)


def deep_fades(answers, depth_db, spots):
    h = np.random.default_rng(0).normal(size=(300_000, spots, 2))
    low = mb.db(np.mean(h**2, axis=2)) < -depth_db
    assert (100 * low.mean(), 100 * low.all(axis=1).mean()) == approx(answers, rel=0.08)


def survey(answers, tx, rx, antennas, seconds):
    moves = [(t, r) for t in range(tx * tx) for r in range(0, rx * rx, antennas)]
    assert (len(moves), sum(seconds / 60 for _ in moves)) == approx(answers)


def small_move(answers, polar, azimuth, x, y):
    p, a = np.radians([polar, azimuth])
    far = 1e6 * np.array([np.sin(p) * np.cos(a), np.sin(p) * np.sin(a), np.cos(p)])
    along_x, moved = (1e6 - np.linalg.norm(far - step) for step in ([1, 0, 0], [x, y, 0]))
    assert (along_x, 360 * moved) == approx(answers, rel=1e-4)


def field_value(answers, u, v, g, x):
    assert waves([u, v], [1, 1j * g], [x])[0] == approx(complex(*answers))


def few_numbers(answers, tx, rx):
    truth, area = mb.random_channel(tx_paths=tx, rx_paths=rx, rng=0), mb.Grid(9, 8, 0.45)
    count = truth.departures.size + truth.arrivals.size + 2 * truth.gains.size
    assert [count, np.linalg.matrix_rank(truth.matrix(area, area))] == answers


def training(answers, I, J, M, N):
    rng = np.random.default_rng(0)
    plan = mb.PilotPlan(*(rng.random((n, 2)) for n in (I, J, M, N)))
    pilots = mb.measure(mb.random_channel(rng=0), plan, snr_db=20, rng=0)
    assert [plan.pilot_count, len(pilots.to_samples())] == answers


def kronecker(answers, ny, x_deg, y_deg, entry):
    p, q = (np.exp(1j * np.radians(d) * np.arange(n)) for d, n in ((x_deg, 4), (y_deg, ny)))
    assert np.kron(np.arange(4), np.ones(ny))[entry] == answers[0]
    assert np.angle(np.kron(p, q)[entry], deg=True) % 360 == approx(answers[1])


def tensor(factors):
    return sum(
        reduce(np.multiply.outer, term) for term in zip(*(f.T for f in factors), strict=True)
    )


def generic(shape, R):
    rng = np.random.default_rng(0)
    return [rng.normal(size=(n, R, 2)) @ [1, 1j] for n in shape]


def freedom(factors):
    """The rank of the tensor's derivative by every entry of the factors."""
    columns = []
    for k, factor in enumerate(factors):
        for unit in np.eye(factor.size):
            columns.append(tensor([*factors[:k], unit.reshape(factor.shape), *factors[k + 1 :]]))
    return np.linalg.matrix_rank(np.reshape(columns, (len(columns), -1)))


def one_entry(answers, factors):
    X = tensor(factors)
    assert [X[1, 0, 1], np.sum(X[:, 0, 1] ** 2)] == answers


def unfolding(answers, shape, R):
    X = tensor(generic(shape, R))
    first, last = X.reshape(shape[0], -1), X.reshape(-1, shape[2]).T
    assert [first.shape[1], *map(np.linalg.matrix_rank, (first, last))] == answers


def als_step(answers, X, b, c):
    assert np.linalg.lstsq(np.kron(b, c)[:, None], X.reshape(2, 4).T, None)[0][0] == approx(answers)


def gram_matrix(answers, p, q):
    B, C = (np.array([[1, r], [0, np.sqrt(1 - r**2)]]) for r in (p, q))
    Z = mb.khatri_rao(B, C)
    assert (Z[:, 0] @ Z[:, 1], np.linalg.cond(Z) ** 2) == approx(answers)


def noise_floor(answers, shape, R):
    X, rng, left = tensor(factors := generic(shape, R)), np.random.default_rng(1), []
    for _ in range(20):
        noisy = X + rng.normal(0, 0.005**0.5, (*shape, 2)) @ [1, 1j]
        left.append(np.sum(abs(noisy - tensor(mb.cp_als(noisy, R, rng=0).factors)) ** 2))
    assert freedom(factors) == answers[0] and np.mean(left) == approx(answers[1], rel=0.08)


def jennrich(answers, first, second):
    values, vectors = np.linalg.eig(first @ np.linalg.inv(second))
    column = vectors[:, values.argmax()]
    assert (values.max(), column[1] / column[0]) == approx(answers)


def shared_cosine(answers, side, K, R):
    factors = generic((side, side, K), R)
    factors[1][:, 1] = factors[1][:, 0]
    assert [sum(map(mb.k_rank, factors)), -mb.kruskal_margin(factors)] == answers


def least_patch(answers, R, K):
    # Generic factors have full k-ranks, which would take too long to find by trying every set.
    ranks = (sum(map(np.linalg.matrix_rank, generic((n, n, K), R))) for n in range(1, 20))
    assert 1 + np.argmax(np.array(list(ranks)) >= 2 * R + 2) == answers[0]


def scalings(answers, p, q, alpha, beta):
    factors = generic((3, 4, 2), 1)
    scales = np.array([p, q, answers[0]]) * np.exp(1j * np.radians([alpha, beta, answers[1]]))
    assert tensor([s * f for s, f in zip(scales, factors, strict=True)]) == approx(tensor(factors))


def read_cosine(answers, spacing, phases):
    column = np.exp(1j * np.radians(phases))
    assert column / column[0] == approx(waves([-answers[1]], [1], spacing * np.arange(4)))
    assert np.angle(column[1:] / column[:-1], deg=True) == approx(3 * answers[:1])


def fitted_gain(answers, y):
    assert np.linalg.lstsq(1j ** np.arange(4)[:, None], y, None)[0][0] == approx(complex(*answers))


def far_error(answers, error, x):
    missed = waves([0.3 + error], [1], [x, answers[1]]) - waves([0.3], [1], [x, answers[1]])
    assert mb.db(abs(missed) ** 2) == approx([answers[0], 0], abs=1e-9)


def missed_path(answers, weak_db, degrees):
    truth = mb.Channel(STILL, line([0, 0.5]), [[1], [10 ** (-weak_db / 20)]])
    for turn, answer in zip((0, degrees), answers, strict=True):
        guess = mb.Channel(STILL, STILL, [[np.exp(1j * np.radians(turn))]])
        assert mb.db(mb.nmse(guess, truth, rx=line(np.arange(8) / 2), tx=STILL)) == approx(answer)


@pytest.mark.parametrize("draw", [draw for kinds in KINDS.values() for draw in kinds])
@pytest.mark.parametrize("seed", range(3))
def test_the_answer_is_right(draw, seed):
    problem = draw(np.random.default_rng(seed))
    globals()[draw.__name__]([answer.value for answer in problem.answers], **problem.given)
    parts = re.findall(r"\(([a-c])\) ", problem.question) or ["a"]
    assert parts == list("abc"[: len(problem.answers)])


def test_a_weeks_homework_has_marks_and_only_the_keys_have_answers():
    week = files(7, chapters("3-6"))
    sheet, key, table = week.values()
    assert week == files(7, [6, 5, 4, 3]) and sheet != files(8, [3, 4, 5, 6])["sheet-8.html"]
    assert (sheet.count("<blockquote>"), key.count("<blockquote>")) == (0, 16)
    assert table.startswith("problem,part,chapter,answer,unit,tolerance,marks\n")
    rows = list(csv.DictReader(table.splitlines()))
    assert {row["chapter"] for row in rows} == {*"3456"}
    assert f"There are {sum(int(row['marks']) for row in rows)} marks" in sheet
    assert re.search(r"\(Chapter 4\).*", sheet)[0] in files(7, [4])["sheet-7.html"]


def test_no_seed_prints_a_negative_zero():
    assert not any(re.search(r"[−-]0(\.0+)?[^.\d]", "".join(files(k).values())) for k in range(300))


@pytest.mark.parametrize("text", ["7", "6-3", "three", "3,", "99"])
def test_chapters_without_problems_are_refused(text):
    with pytest.raises(argparse.ArgumentTypeError):
        chapters(text)
