"""Unfoldings and products, against Kolda and Bader's conventions written as loops."""

import numpy as np
import pytest
import tensorly
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mabook as mb
from tests.links import complex_normal, seeds

shapes = st.tuples(*[st.integers(1, 5)] * 3)
modes = st.integers(0, 2)


def test_every_entry_lands_where_the_convention_says():
    X = np.arange(24).reshape(2, 3, 4)
    first, second, third = (mb.unfold(X, mode) for mode in range(3))
    for i, j, k in np.ndindex(X.shape):
        assert first[i, j + 3 * k] == second[j, i + 2 * k] == third[k, i + 2 * j] == X[i, j, k]


@given(shapes, modes, seeds)
def test_fold_undoes_unfold(shape, mode, seed):
    X = complex_normal(np.random.default_rng(seed), *shape)
    assert_array_equal(mb.fold(mb.unfold(X, mode), mode, shape), X)


def test_khatri_rao_is_the_kronecker_product_of_matching_columns():
    rng = np.random.default_rng(0)
    A, B = complex_normal(rng, 2, 3), complex_normal(rng, 4, 3)
    assert_allclose(mb.khatri_rao(A, B).T, [np.kron(a, b) for a, b in zip(A.T, B.T, strict=True)])


@given(shapes, st.integers(1, 4), seeds)
def test_a_cp_tensor_agrees_with_tensorly_and_unfolds_as_the_paper_says(shape, rank, seed):
    rng = np.random.default_rng(seed)
    A, B, C = (complex_normal(rng, size, rank) for size in shape)
    X = mb.cp_to_tensor([A, B, C])
    assert_allclose(X, tensorly.cp_to_tensor((None, [A, B, C])))
    assert_allclose(mb.unfold(X, 0), A @ mb.khatri_rao(C, B).T)
    assert_allclose(mb.unfold(X, 1), B @ mb.khatri_rao(C, A).T)
    assert_allclose(mb.unfold(X, 2), C @ mb.khatri_rao(B, A).T)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (mb.unfold, (np.ones((2, 3, 4)), 3), "mode must be 0, 1 or 2"),
        (mb.unfold, (np.ones((2, 3, 4)), -1), "mode must"),
        (mb.unfold, (np.ones((2, 3)), 0), "tensor must have 3 axes"),
        (mb.fold, (np.ones((3, 8)), 0, (2, 3, 4)), r"matrix must have shape \(2, 12\)"),
        (mb.fold, (np.ones((3, 8)), 0, (3, 8)), "shape must give three sizes"),
        (mb.khatri_rao, (np.ones((2, 3)), np.ones((3, 2))), "equally many columns"),
        (mb.cp_to_tensor, ([np.ones((2, 3))] * 2,), "three matrices"),
        (mb.cp_to_tensor, ([np.eye(2), np.eye(2), np.ones((2, 1))],), "equally many columns"),
        (mb.cp_to_tensor, ([[[1]], [[np.nan]], [[1]]],), r"factors\[1\] must be finite"),
    ],
)
def test_bad_input_is_named(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
