"""The one response and its derivatives, against exact distances and finite differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mabook as mb
from mabook.model.response import Coordinates, derivatives, flat, new_paths, response

FC = 5.8e9


def distances(points, sources):
    return np.linalg.norm(points[:, None] - sources, axis=2)


@given(st.integers(0, 10**6))
def test_scatterers_follow_the_exact_distances(seed):
    rng = np.random.default_rng(seed)
    (a, b), (r, t) = rng.uniform(6, 30, (2, 3, 3)), rng.uniform(-3, 3, (2, 7, 3))
    f, time, doppler = FC * rng.uniform(0.8, 1.2, 7), rng.random(7), rng.normal(size=3)
    gains = rng.normal(size=(3, 2)) @ [1, 1j]
    channel = mb.point_sources(a, gains, tx_sources=b, carrier_hz=FC, doppler_hz=doppler)

    def waves(r, t, f):
        d, e = distances(r, a), distances(t, b)
        return np.exp(-2j * np.pi * (d + e) * np.reshape(f, (-1, 1)) / FC) / (d * e)

    origin = np.zeros((1, 3))
    terms = (
        waves(r, t, f) / waves(origin, origin, FC) * np.exp(2j * np.pi * np.outer(time, doppler))
    )
    assert_allclose(channel.values(r, t, f, time), terms @ gains, atol=1e-10)
    H = channel.at(f[0], time_s=time[0]).matrix(r, t[:4])
    assert H.shape == (7, 4) and H[0, 0] == pytest.approx(terms[0] @ gains)


def test_a_room_is_the_sum_over_the_images_of_a_moving_transmitter():
    size, t0, r0 = np.array([[90.0, 70, 50], [20, 30, 25], [60, 45, 20]])
    r, t = np.random.default_rng(0).uniform(-3, 3, (2, 5, 3))
    expected = np.zeros((5, 4), complex)
    for j, source in enumerate(t0 + t[:4]):
        images = np.tile(source, (7, 1))
        for axis in range(3):
            images[1 + axis, axis], images[4 + axis, axis] = (
                np.array([0, 2]) * size[axis] - source[axis]
            )
        d = distances(r0 + r, images)
        expected[:, j] = np.exp(-2j * np.pi * d) / d @ [1, *6 * [-0.4]]
    H = mb.room(size, tx=t0, rx=r0, reflections=1, reflectivity=0.4).matrix(r, t[:4])
    assert_allclose(H / np.linalg.norm(H), expected / np.linalg.norm(expected), atol=1e-10)


def test_a_far_source_is_a_plane_wave_that_travels_away_from_it():
    u, points = np.array([[0.48, -0.6, 0.64]]), np.random.default_rng(0).normal(size=(6, 3))
    plane = mb.Channel([[0, 0]], -u, [[1]]).matrix(points, [[0, 0]])
    assert_allclose(mb.point_sources(1e7 * u, [1]).matrix(points, [[0, 0]]), plane)


@pytest.mark.parametrize("curvature", [0, 0.08])
def test_the_derivatives_are_finite_differences(curvature):
    rng = np.random.default_rng(1)
    paths, free = new_paths(3), new_paths(3)
    flat(paths)[:], flat(free)[:] = rng.uniform(-0.5, 0.5, (3, 18)), rng.random((3, 18)) < 0.8
    paths["rx_curvature"], paths["tx_curvature"] = curvature, [0, curvature, -curvature]
    paths["tx_pattern"] *= 0.2
    paths["rx_pattern"] *= 2 * curvature
    where = Coordinates(*rng.normal(size=(2, 8, 3)), *rng.uniform(0.5, 1.5, (3, 8)))
    found = derivatives(paths, where, free, response(paths, where))
    for row, index in zip(found, np.argwhere(flat(free)), strict=True):
        up, down = paths.copy(), paths.copy()
        flat(up)[tuple(index)] += 1e-6
        flat(down)[tuple(index)] -= 1e-6
        assert_allclose(row, (response(up, where) - response(down, where)).sum(0) / 2e-6, atol=1e-6)
    assert_allclose(response(paths, where, rough=True), response(paths, where), atol=1e-6)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: mb.random_channel(rng=0).matrix([[0, 0, 1]], [[0, 0]]), "only two cosines"),
        (lambda: mb.point_sources([[1, 2]], [1]), r"shape \(1, 3\)"),
        (lambda: mb.point_sources([[0, 0, 0]], [1]), "origin"),
        (lambda: mb.point_sources([[0, 0, 5]], [1]).at(1e9), "carrier_hz"),
        (lambda: mb.room([9, 9, 9], tx=[1, 1, 10], rx=[2, 2, 2]), "tx inside"),
        (lambda: mb.room([9, 9, 9], tx=[1, 1, 1], rx=[-2, 2, 2]), "rx must lie inside"),
        (lambda: mb.Samples([1, 2], time_s=[0, 1, 2]), "time_s must be one number or 2"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_a_source_far_from_the_origin_is_exact_close_to_itself():
    source, points = np.array([900.0, -500, 3]), np.array([[899, -501, 0], [900, -500, 2.5]])
    d, distance = np.linalg.norm(source), np.linalg.norm(source - points, axis=1)
    exact = d / distance * np.exp(-2j * np.pi * (distance - d))
    assert_allclose(mb.point_sources([source], [1]).matrix(points, [[0, 0]])[:, 0], exact, 1e-5)
