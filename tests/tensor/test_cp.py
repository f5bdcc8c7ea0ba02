"""CP-ALS, against the textbook updates, known factors and TensorLy."""

import numpy as np
import pytest
import tensorly
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from tensorly.datasets import load_covid19_serology
from tensorly.decomposition import parafac

import mabook as mb
from tests.links import PAPER, complex_normal, seeds

STARTS = ["gevd", "svd", "random"]
may_not_converge = pytest.mark.filterwarnings("ignore:ALS did not converge")


def planted(shape=(7, 5, 4), rank=3, *, noise=0.0, real=False, seed=0):
    rng = np.random.default_rng(seed)
    draw = (lambda *s: rng.standard_normal(s)) if real else (lambda *s: complex_normal(rng, *s))
    factors = [draw(size, rank) for size in shape]
    return np.einsum("ir,jr,kr->ijk", *factors) + noise * draw(*shape), factors


def misfit(model, X):
    return np.linalg.norm(model - X) / np.linalg.norm(X)


def tensorly_misfit(X, rank):
    return misfit(tensorly.cp_to_tensor(parafac(X, rank, n_iter_max=500, tol=1e-8)), X)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("start", STARTS)
def test_planted_factors_are_found(start, real):
    X, factors = planted(real=real)
    fit = mb.cp_als(X, 3, start=start, rng=0)
    assert fit.converged
    assert misfit(fit.to_tensor(), X) < 1e-9
    assert_allclose(mb.match_factors(fit.factors, factors)[1], 1)
    assert all(np.isrealobj(factor) == real for factor in fit.factors)


@given(st.permutations([6, 4, 2]), st.integers(1, 4), st.booleans(), seeds)
def test_the_algebraic_start_is_exact_without_noise(shape, rank, real, seed):
    X, _ = planted(shape, rank, real=real, seed=seed)
    assert mb.cp_als(X, rank).errors[0] < 1e-7


def test_plain_sweeps_are_the_papers_three_least_squares_problems():
    X, _ = planted(noise=0.5)
    _, start = planted(seed=1)
    A, B, C = start
    for _ in range(5):
        A = mb.unfold(X, 0) @ np.linalg.pinv(mb.khatri_rao(C, B).T)
        B = mb.unfold(X, 1) @ np.linalg.pinv(mb.khatri_rao(C, A).T)
        C = mb.unfold(X, 2) @ np.linalg.pinv(mb.khatri_rao(B, A).T)
    with pytest.warns(mb.EstimationWarning, match="did not converge in 5 sweeps") as caught:
        fit = mb.cp_als(X, 3, start=start, max_sweeps=5, momentum=False)
    assert_allclose(fit.to_tensor(), mb.cp_to_tensor([A, B, C]))
    assert not fit.converged and len(fit.errors) == 5
    assert caught[0].filename == __file__


@may_not_converge
@given(st.booleans(), seeds)
def test_errors_never_rise_and_end_at_the_misfit(momentum, seed):
    X, _ = planted(noise=1.0, seed=seed)
    fit = mb.cp_als(X, 3, start="random", momentum=momentum, max_sweeps=40, rng=seed)
    assert np.all(np.diff(fit.errors) <= 0)
    assert fit.errors[-1] == pytest.approx(misfit(fit.to_tensor(), X))


def test_the_third_factor_carries_the_scale_strongest_first():
    X, factors = planted()
    A, B, C = mb.cp_als(X, 3).factors
    strengths = np.prod([np.linalg.norm(factor, axis=0) for factor in factors], axis=0)
    assert_allclose(np.linalg.norm(A, axis=0), 1)
    assert_allclose(np.linalg.norm(B, axis=0), 1)
    assert_allclose(np.linalg.norm(C, axis=0), np.sort(strengths)[::-1])


def test_one_slice_is_fitted_as_well_as_by_its_truncated_svd():
    X = complex_normal(np.random.default_rng(0), 6, 4, 1)
    s = np.linalg.svd(X[:, :, 0], compute_uv=False)
    assert mb.cp_als(X, 2, rng=0).errors[-1] == pytest.approx(np.hypot(*s[2:]) / np.linalg.norm(s))


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("shape", [(9, 6, 4), (3, 12, 7)])
def test_noisy_tensors_are_fitted_as_well_as_by_tensorly(shape, real):
    X, _ = planted(shape, noise=0.2, real=real)
    assert misfit(mb.cp_als(X, 3).to_tensor(), X) <= 1.01 * tensorly_misfit(X, 3)


@may_not_converge
@pytest.mark.parametrize("rank", [1, 2, 3, 4])
def test_serology_data_is_fitted_as_well_as_by_tensorly(rank):
    X = np.asarray(load_covid19_serology().tensor)
    assert misfit(mb.cp_als(X, rank, rng=0).to_tensor(), X) <= 1.01 * tensorly_misfit(X, rank)


@may_not_converge
def test_pilot_tensors_are_fitted_as_well_as_by_tensorly():
    rng, as_good = np.random.default_rng(0), 0
    for _ in range(20):
        X = mb.measure(mb.random_channel(rng=rng), PAPER, snr_db=15, rng=rng).tensor("tx")
        as_good += misfit(mb.cp_als(X, 3).to_tensor(), X) <= 1.001 * tensorly_misfit(X, 3)
    assert as_good >= 19


def test_the_seed_decides_the_factors_and_the_input_is_left_alone():
    X, _ = planted(noise=0.1)
    before = X.copy()
    first, again, other = (mb.cp_als(X, 3, start="random", rng=seed) for seed in (1, 1, 2))
    assert_array_equal(np.vstack(first.factors), np.vstack(again.factors))
    assert not np.allclose(first.factors[0], other.factors[0])
    assert_array_equal(X, before)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_units_do_not_matter(scale):
    X, _ = planted()
    assert misfit(mb.cp_als(scale * X, 3).to_tensor() / scale, X) < 1e-9


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("start", STARTS)
def test_an_all_zero_tensor_is_fitted_by_zero(start, kind):
    fit = mb.cp_als(np.zeros((4, 3, 2), kind), 2, start=start, rng=0)
    assert not fit.to_tensor().any()
    assert fit.errors[-1] == 0


@may_not_converge
@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("rank", [3, 5, 40])
@pytest.mark.parametrize(
    "X",
    [planted(rank=2)[0], np.ones((4, 3, 2)), np.eye(24)[0].reshape(4, 3, 2), np.ones((1, 1, 1))],
    ids=["rank two", "constant", "one entry", "scalar"],
)
def test_too_high_a_rank_still_fits(X, rank, start):
    assert misfit(mb.cp_als(X, rank, start=start, rng=0).to_tensor(), X) < 1e-4


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("tensor", np.ones((3, 3)), "3 axes"),
        ("tensor", np.full((2, 2, 2), np.nan), "NaN or infinite"),
        ("tensor", np.full((2, 2, 2), np.inf), "NaN or infinite"),
        ("tensor", np.ones((2, 0, 2)), "empty"),
        ("rank", 0, "at least 1"),
        ("rank", 2.0, "whole number"),
        ("max_sweeps", 0, "at least 1"),
        ("tol", -1e-8, "non-negative"),
        ("start", "esprit", "one of"),
        ("start", [np.ones((4, 2))] * 3, "shapes"),
    ],
)
def test_bad_input_is_named(name, value, cause):
    with pytest.raises(ValueError, match=f"^{name} must .*{cause}"):
        mb.cp_als(**{"tensor": np.ones((4, 3, 2)), "rank": 2, name: value})


@given(st.permutations(range(4)), seeds)
def test_matching_sees_through_order_and_complex_scale(shuffle, seed):
    _, truth = planted(rank=4, seed=seed)
    scales = complex_normal(np.random.default_rng(seed), 3, 4)
    estimate = [factor[:, shuffle] * scale for factor, scale in zip(truth, scales, strict=True)]
    order, congruence = mb.match_factors(estimate, truth)
    assert_array_equal(order, np.argsort(shuffle))
    assert_allclose(congruence, 1)


def test_congruence_is_the_product_of_three_cosines():
    tilted = [[[np.cos(angle)], [np.sin(angle)]] for angle in (0.3, 0.5, 2.0)]
    congruence = mb.match_factors(tilted, [[[1], [0]]] * 3)[1]
    assert_allclose(congruence, np.abs(np.cos([0.3, 0.5, 2.0]).prod()))


def test_matching_needs_equal_shapes():
    with pytest.raises(ValueError, match="same shapes"):
        mb.match_factors(planted(rank=2)[1], planted(rank=3)[1])
