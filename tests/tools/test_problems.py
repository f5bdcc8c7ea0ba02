"""Each answer in the key, against the library or a simulation."""

import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import mabook as mb
from tools import problems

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


@pytest.mark.parametrize("draw", [draw for part in problems.PARTS.values() for draw in part])
@pytest.mark.parametrize("seed", range(3))
def test_the_answer_is_right(draw, seed):
    problem = draw(np.random.default_rng(seed))
    globals()[draw.__name__](problem.answers, **problem.given)


def test_every_part_has_a_problem_and_only_the_key_has_answers():
    toc = (Path(__file__).parents[2] / "_toc.yml").read_text(encoding="utf-8")
    parts = re.findall(r"caption: [\"']?(.*?)[\"']?(?: \(\w+\))?[\"']?\n    numbered", toc)
    assert parts == list(problems.PARTS)
    pages = problems.pages(7)
    assert pages == problems.pages(7) and pages["sheet"] != problems.pages(8)["sheet"]
    assert (pages["sheet"].count("<blockquote>"), pages["key"].count("<blockquote>")) == (0, 8)
