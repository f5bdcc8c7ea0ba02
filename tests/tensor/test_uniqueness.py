"""The k-rank and Kruskal's condition, on matrices whose answer is known."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import mabook as mb
from tests.links import complex_normal, seeds


def vandermonde(cosines, rows):
    return np.vander(np.exp(-0.4j * np.pi * np.array(cosines)), rows, increasing=True).T


@given(arrays(int, (3, 5), elements=st.integers(-2, 2), fill=st.nothing()))
def test_k_rank_is_one_less_than_the_smallest_dependent_set(M):
    sets = (list(s) for size in range(1, 5) for s in combinations(range(5), size))
    smallest = next(s for s in sets if round(np.linalg.det(M[:, s].T @ M[:, s])) == 0)
    assert mb.k_rank(M) == len(smallest) - 1


@given(st.integers(1, 5), st.integers(1, 5), seeds)
def test_a_generic_matrix_has_full_k_rank_at_any_scale(rows, columns, seed):
    M = complex_normal(np.random.default_rng(seed), rows, columns)
    assert {mb.k_rank(scale * M) for scale in (1e-200, 1, 1e200)} == {min(rows, columns)}


@pytest.mark.parametrize(
    ("matrix", "k"),
    [
        (np.zeros((3, 2)), 0),
        ([[1, 0], [1, 0]], 0),
        ([[1, 1j], [1j, -1], [2, 2j]], 1),
        (vandermonde([0.1, 0.5, 0.1], 6), 1),
        (vandermonde([-0.8, -0.2, 0.3, 0.9], 3), 3),
    ],
)
def test_known_k_ranks(matrix, k):
    assert mb.k_rank(matrix) == k


def test_the_tolerance_decides_what_counts_as_parallel():
    nearly = [[1, 1], [0, 1e-4], [0, 0]]
    assert (mb.k_rank(nearly), mb.k_rank(nearly, tol=1e-3)) == (2, 1)
    assert (mb.kruskal_margin([nearly] * 3), mb.kruskal_margin([nearly] * 3, tol=1e-3)) == (0, -3)


@pytest.mark.parametrize(
    ("shape", "rank", "margin"),
    [((6, 5, 4), 3, 1), ((6, 5, 2), 3, 0), ((6, 5, 1), 3, -1), ((6, 5, 4), 1, -1)],
)
def test_generic_factors_have_the_margin_of_the_papers_lemma(shape, rank, margin):
    rng = np.random.default_rng(0)
    assert mb.kruskal_margin([complex_normal(rng, size, rank) for size in shape]) == margin


def test_a_shared_cosine_breaks_the_condition_though_the_sizes_meet_it():
    D = complex_normal(np.random.default_rng(0), 4, 3)
    factors = [vandermonde([-0.5, 0.2, 0.7], 20), vandermonde([0.3, 0.3, -0.4], 20), D]
    assert mb.kruskal_margin(factors) == -1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mb.k_rank([1, 2]), "matrix must have 2 axes"),
        (lambda: mb.k_rank([[1, np.nan]]), "matrix must be finite"),
        (lambda: mb.k_rank(np.eye(2), tol=-1), "tol must"),
        (lambda: mb.kruskal_margin([np.eye(2), np.eye(2), np.eye(3)]), "equally many columns"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
