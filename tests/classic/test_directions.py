"""Generators, ESPRIT and the periodogram, on waves whose directions are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mabook as mb
from tests.links import CHANNEL, TX, complex_normal, in_order, seeds, steering


def waves(directions, grid, antennas):
    D = complex_normal(np.random.default_rng(0), antennas, len(directions))
    samples = steering(directions, grid) @ D.T
    return samples.reshape(grid.nx, grid.ny, antennas).transpose(1, 0, 2)


@given(st.floats(-0.99, 0.99), st.floats(0.05, 0.5), st.integers(2, 9))
def test_a_generator_gives_its_cosine_whatever_the_scale(cosine, spacing, rows):
    column = np.exp(-2j * np.pi * spacing * cosine * np.arange(rows))
    found = mb.vandermonde_cosines(np.outer(column, [1, -3j, 1e-6 + 2e-6j]), spacing)
    assert_allclose(found, cosine, atol=1e-12)


@given(seeds)
def test_any_column_gives_the_papers_pseudo_inverse_estimate(seed):
    A = complex_normal(np.random.default_rng(seed), 6, 3)
    generators = [(np.linalg.pinv(a[:-1, None]) @ a[1:])[0] for a in A.T]
    assert_allclose(mb.vandermonde_cosines(A, 0.3), -np.angle(generators) / (2 * np.pi * 0.3))


def test_a_wide_spacing_aliases_by_its_reciprocal():
    column = np.exp(-2j * np.pi * 0.8 * 0.9 * np.arange(5))
    with pytest.warns(mb.EstimationWarning, match="spacing of 0.8 .* alias"):
        assert_allclose(mb.vandermonde_cosines(column[:, None], 0.8), 0.9 - 1 / 0.8)


@pytest.mark.parametrize("antennas", [1, 4])
@pytest.mark.parametrize("grid", [TX, mb.Grid(5, 45, spacing=0.5), mb.Grid(30, 4, spacing=0.2)])
def test_esprit_is_exact_without_noise(grid, antennas):
    found = mb.esprit(waves(CHANNEL.departures, grid, antennas), grid, 3)
    assert_allclose(in_order(found), in_order(CHANNEL.departures), atol=1e-7)


def test_esprit_pairs_cosines_that_paths_share():
    corners = np.array([[-0.4, -0.2], [-0.4, 0.6], [0.5, -0.2], [0.5, 0.6]])
    found = mb.esprit(waves(corners, TX, 2), TX, 4)
    assert sorted(found.round(6).tolist()) == corners.tolist()


def test_esprit_stays_close_in_noise():
    X = waves(CHANNEL.departures, TX, 4)
    found = mb.esprit(X + 0.3 * complex_normal(np.random.default_rng(1), *X.shape), TX, 3)
    assert_allclose(in_order(found), in_order(CHANNEL.departures), atol=0.02)


@pytest.mark.parametrize("probes", [TX, mb.scatter(TX, 13, rng=0)], ids=["grid", "scattered"])
def test_periodogram_is_the_energy_along_each_steering_vector(probes):
    Y, cosines = complex_normal(np.random.default_rng(0), len(probes), 3), [-0.9, 0.1, 0.25, 0.7]
    expected = [
        [np.sum(np.abs(steering([(u, v)], probes).conj().T @ Y) ** 2) for v in cosines]
        for u in cosines
    ]
    assert_allclose(mb.periodogram(Y, probes, cosines) * len(probes), expected)


def test_one_path_explains_all_its_energy_at_its_own_direction():
    P = mb.periodogram(2j * steering([[0.5, -0.25]], TX), TX, np.linspace(-1, 1, 9))
    assert np.unravel_index(P.argmax(), P.shape) == (6, 3)
    assert P.max() == pytest.approx(4 * len(TX))


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (mb.vandermonde_cosines, (np.ones((1, 3)), 0.2), "at least 2 rows"),
        (mb.vandermonde_cosines, (np.ones(3), 0.2), "factor must have 2 axes"),
        (mb.vandermonde_cosines, (np.ones((3, 1)), 0), "spacing must"),
        (mb.esprit, (np.ones((11, 9, 2)), TX, 1), r"shape \(9, 11, antennas\)"),
        (mb.esprit, (np.ones((9, 11, 2)), TX.positions, 1), "grid must be a Grid"),
        (mb.esprit, (np.ones((9, 11, 2)), TX, 99), "paths must be at most"),
        (mb.esprit, (np.ones((9, 11, 2)), TX, 0), "paths must"),
        (mb.periodogram, (np.ones((2, 99)), TX, [0]), "each of 99 probes, got 2"),
        (mb.periodogram, (np.ones((99, 2)), TX, [[0, 0]]), "cosines must have 1 ax"),
    ],
)
def test_bad_input_is_named(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
