"""Tensors with more than three axes, against loops, the textbook updates and TensorLy."""

from functools import reduce

import numpy as np
import pytest
import tensorly
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from tensorly.decomposition import parafac

import mabook as mb
from tests.links import complex_normal, seeds

shapes = st.lists(st.integers(1, 4), min_size=4, max_size=6).map(tuple)


def planted(shape, rank, *, noise=0.0, real=False, seed=0):
    rng = np.random.default_rng(seed)
    draw = (lambda *s: rng.standard_normal(s)) if real else (lambda *s: complex_normal(rng, *s))
    factors = [draw(size, rank) for size in shape]
    return tensorly.cp_to_tensor((None, factors)) + noise * draw(*shape), factors


def others(factors, mode):
    return reduce(mb.khatri_rao, [f for n, f in enumerate(factors) if n != mode][::-1])


def test_every_entry_lands_where_the_convention_says():
    X = np.arange(120).reshape(2, 3, 4, 5)
    second, fourth = mb.unfold(X, 1), mb.unfold(X, 3)
    for i, j, k, n in np.ndindex(X.shape):
        assert second[j, i + 2 * k + 8 * n] == fourth[n, i + 2 * j + 6 * k] == X[i, j, k, n]


@given(shapes, st.integers(1, 3), seeds)
def test_building_unfolding_and_folding(shape, rank, seed):
    X, factors = planted(shape, rank, seed=seed)
    assert_allclose(mb.cp_to_tensor(factors), X)
    for mode, factor in enumerate(factors):
        assert_allclose(mb.unfold(X, mode), factor @ others(factors, mode).T)
        assert_array_equal(mb.fold(mb.unfold(X, mode), mode, shape), X)


@pytest.mark.parametrize("shape", [(5, 3, 4, 6), (3, 2, 4, 2, 5)])
def test_a_plain_sweep_solves_one_least_squares_problem_for_each_axis(shape):
    X, start = planted(shape, 3, noise=0.5)[0], planted(shape, 3, seed=1)[1]
    factors = list(start)
    for mode in list(range(len(shape))) * 3:
        factors[mode] = mb.unfold(X, mode) @ np.linalg.pinv(others(factors, mode).T)
    with pytest.warns(mb.EstimationWarning, match="did not converge"):
        fit = mb.cp_als(X, 3, start=start, max_sweeps=3, momentum=False)
    assert_allclose(fit.to_tensor(), mb.cp_to_tensor(factors))
    assert fit.errors[-1] == pytest.approx(np.linalg.norm(X - fit.to_tensor()) / np.linalg.norm(X))


@pytest.mark.parametrize(
    ("sizes", "rank"),
    [
        ([7, 6, 4, 8], 6),
        ([6, 3, 2, 2], 6),
        ([2, 2, 2, 2, 2], 4),
        ([5, 1, 4, 2], 4),
        ([3, 1, 1, 2], 1),
    ],
)
@given(data=st.data(), real=st.booleans(), seed=seeds)
def test_the_algebraic_start_is_exact_without_noise(sizes, rank, data, real, seed):
    X, _ = planted(data.draw(st.permutations(sizes)), rank, real=real, seed=seed)
    assert mb.cp_als(X, rank).errors[0] < 1e-6


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("start", ["gevd", "svd", "random"])
def test_noisy_tensors_give_tensorlys_fit_and_the_planted_factors(start, real):
    X, factors = planted((7, 5, 4, 9), 3, noise=0.1, real=real)
    fit, peer = mb.cp_als(X, 3, start=start, rng=0), parafac(X, 3, n_iter_max=500, tol=1e-12)
    assert_allclose(fit.to_tensor(), tensorly.cp_to_tensor(peer), atol=1e-3)
    assert mb.match_factors(fit.factors, factors)[1].min() > 0.99
    assert all(np.isrealobj(factor) == real for factor in fit.factors)
    assert_allclose([np.linalg.norm(factor, axis=0) for factor in fit.factors[:-1]], 1)


@pytest.mark.filterwarnings("ignore:ALS did not converge")
@pytest.mark.parametrize("rank", [2, 30])
@pytest.mark.parametrize("X", [np.zeros((4, 3, 2, 2)), np.ones((4, 3, 2, 2)), np.ones((1,) * 4)])
def test_too_high_a_rank_still_fits(X, rank):
    assert_allclose(mb.cp_als(X, rank, rng=0).to_tensor(), X, atol=1e-4)


@given(shapes, st.integers(1, 5), seeds)
def test_the_margin_of_random_factors(shape, rank, seed):
    expected = sum(min(size, rank) for size in shape) - 2 * rank - len(shape) + 1
    assert mb.kruskal_margin(planted(shape, rank, seed=seed)[1]) == expected


def test_an_axis_that_tells_no_terms_apart_adds_nothing_to_the_margin():
    factors = planted((5, 4, 3), 4)[1]
    assert mb.kruskal_margin([*factors, np.ones((9, 4))]) == mb.kruskal_margin(factors)


def test_a_term_of_zeros_is_never_called_unique():
    assert mb.kruskal_margin([*[np.eye(3)] * 5, np.diag([1, 1, 0])]) < 0


def test_bad_input_is_named():
    X, factors = planted((2, 3, 4, 5), 2)
    with pytest.raises(ValueError, match="mode must be 0, 1, 2 or 3"):
        mb.unfold(X, 4)
    with pytest.raises(ValueError, match=r"matrix must have shape \(3, 40\)"):
        mb.fold(mb.unfold(X, 0), 1, X.shape)
    with pytest.raises(ValueError, match="start must hold factors of shapes"):
        mb.cp_als(X, 2, start=factors[:3])
