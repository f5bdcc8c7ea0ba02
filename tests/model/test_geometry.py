"""Grids, scattered probes and direction cosines."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mabook as mb

GRID = mb.Grid(3, 5, spacing=(0.5, 0.25), origin=(-1, 2))


@given(st.integers(1, 6), st.integers(1, 6), st.floats(0.01, 3), st.floats(0.01, 3))
def test_points_are_listed_with_y_fastest(nx, ny, dx, dy):
    grid = mb.Grid(nx, ny, spacing=(dx, dy), origin=(-1, 2))
    listed = [(-1 + ix * dx, 2 + iy * dy) for ix in range(nx) for iy in range(ny)]
    assert len(grid) == len(listed)
    assert_allclose(grid.positions, listed)
    assert_allclose(np.asarray(grid), listed)


def test_corners_are_points_of_the_grid():
    assert GRID.corners.tolist() == [[-1, 2], [-1, 3], [0, 2], [0, 3]]


def test_equal_grids_compare_and_hash_alike_however_they_were_written():
    other = mb.Grid(np.int64(2), 3, spacing=[0.5, 0.5], origin=np.zeros(2))
    assert {mb.Grid(2, 3, spacing=0.5), other} == {other}
    assert other != mb.Grid(3, 2, spacing=0.5)


@pytest.mark.parametrize(
    ("name", "value"),
    [("nx", 0), ("nx", 2.5), ("nx", True), ("ny", -1), ("origin", (0, 0, 0))]
    + [("origin", (0, np.nan))]
    + [("spacing", bad) for bad in (0, -0.2, np.nan, np.inf, "0.2", (0.2, 0), (1, 1, 1), 1j)],
)
def test_grid_names_the_bad_argument(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        mb.Grid(**{"nx": 2, "ny": 3, "spacing": 0.2, name: value})


@pytest.mark.parametrize("count", [1, 7, 15])
def test_scatter_draws_different_points_of_the_region(count):
    points = set(map(tuple, mb.scatter(GRID, count, rng=0)))
    assert len(points) == count
    assert points <= set(map(tuple, GRID.positions))


def test_scatter_follows_its_seed():
    assert_array_equal(mb.scatter(GRID, 6, rng=1), mb.scatter(GRID.positions, 6, rng=1))
    assert not np.array_equal(mb.scatter(GRID, 6, rng=1), mb.scatter(GRID, 6, rng=2))


def test_scatter_refuses_more_points_than_there_are():
    with pytest.raises(ValueError, match="15 points, got 16"):
        mb.scatter(GRID, 16)


def test_cosines_of_the_axes():
    right = np.pi / 2
    found = mb.direction_cosines([0, np.pi, 1.0, right], [right, right, 0, right])
    assert_allclose(found, [[1, 0], [-1, 0], [0, 1], [0, 0]], atol=1e-15)


@given(st.floats(0, np.pi), st.floats(0, np.pi))
def test_cosines_are_two_parts_of_a_unit_vector(azimuth, elevation):
    normal_part = np.sin(azimuth) * np.sin(elevation)
    assert np.sum(mb.direction_cosines(azimuth, elevation) ** 2) == pytest.approx(
        1 - normal_part**2
    )


def test_angles_must_pair_up():
    with pytest.raises(ValueError, match="got 2 and 3"):
        mb.direction_cosines([0, 1], [0, 1, 2])
