"""The field-response model, against sums of waves written out."""

import math
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mabook as mb
from tests.links import CHANNEL, RX, TX, seeds


def test_field_response_is_the_phase_of_a_distant_source():
    direction = np.array([0.48, -0.6, 0.64])
    antennas = np.column_stack([TX.positions, np.zeros(len(TX))])
    saved = 1e7 - np.linalg.norm(1e7 * direction - antennas, axis=1)
    assert_allclose(mb.field_response([direction[:2]], TX), [np.exp(2j * np.pi * saved)], atol=1e-4)


@given(seeds)
def test_matrix_is_a_sum_over_pairs_of_paths(seed):
    rng = np.random.default_rng(seed)
    channel = mb.random_channel(tx_paths=3, rx_paths=2, rng=rng)
    rx, tx = rng.uniform(-4, 4, (4, 2)), rng.uniform(-4, 4, (5, 2))
    H = np.zeros((4, 5), complex)
    for n, m, p, q in np.ndindex(4, 5, 2, 3):
        turns = tx[m] @ channel.departures[q] - rx[n] @ channel.arrivals[p]
        H[n, m] += channel.gains[p, q] * np.exp(2j * np.pi * turns)
    assert_allclose(channel.matrix(rx, tx), H, atol=1e-12)


def test_a_grid_stands_for_its_positions():
    assert_array_equal(CHANNEL.matrix(RX, TX), CHANNEL.matrix(RX.positions, TX.positions))


def test_a_channel_cannot_be_changed_through_its_inputs_or_attributes():
    gains = np.ones((1, 2), complex)
    channel = mb.Channel([[0, 0], [0.5, 0]], [[0, 0]], gains)
    gains[0, 0] = 7
    assert channel.gains[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        channel.gains[0, 0] = 7
    with pytest.raises(AttributeError):
        channel.gains = gains


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("gains", CHANNEL.gains.T, "shape (2, 3)"),
        ("gains", np.full((2, 3), np.nan), "finite"),
        ("departures", np.ones((3, 4)), "shape (n, 2)"),
        ("departures", CHANNEL.departures * 1j, "real"),
        ("departures", [[0, 0], [1]], "rectangular"),
        ("arrivals", [[0, 0], [0, np.inf]], "first at (1, 1)"),
        ("arrivals", np.empty((0, 2)), "empty"),
    ],
)
def test_channel_names_the_bad_argument(name, value, cause):
    with pytest.raises(ValueError, match=f"^{name} .*{re.escape(cause)}"):
        mb.Channel(**vars(CHANNEL) | {name: value})


def test_matrix_names_bad_positions():
    with pytest.raises(ValueError, match=r"^rx must have shape \(n, 2\)"):
        CHANNEL.matrix([0.3, 1.7], TX)


def test_a_huge_matrix_is_refused_with_its_size_before_anything_is_allocated():
    huge = mb.Grid(2000, 2000, spacing=0.2)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"4000000 x 4000000 .* 256000\.0 GB"):
            CHANNEL.matrix(huge, huge)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("tx_paths", "rx_paths", "eta", "on", "off"),
    [
        (3, 3, 1.0, 1 / 6, 1 / 12),  # the paper's variances
        (3, 2, 3.0, 3 / 8, 1 / 16),
        (2, 3, 0.0, 0, 1 / 4),
        (2, 2, math.inf, 1 / 2, 0),
        (1, 1, 1.0, 1, 0),
    ],
)
def test_gains_are_circular_with_the_stated_powers(tx_paths, rx_paths, eta, on, off):
    rng = np.random.default_rng(0)
    options = {"tx_paths": tx_paths, "rx_paths": rx_paths, "eta": eta, "rng": rng}
    gains = np.array([mb.random_channel(**options).gains for _ in range(1000)])
    power = np.where(np.eye(rx_paths, tx_paths), on, off)
    assert_allclose(np.mean(np.abs(gains) ** 2, axis=0), power, rtol=0.15)
    assert np.all(np.abs(np.mean(gains**2, axis=0)) <= 0.2 * power)


def test_angles_are_uniform_and_the_cosines_therefore_are_not():
    channel = mb.random_channel(tx_paths=900, rx_paths=700, rng=0)
    for along_x, along_y in (channel.departures.T, channel.arrivals.T):
        elevation = np.arccos(along_y)
        for angle in (elevation, np.arccos(along_x / np.sin(elevation))):
            assert stats.kstest(angle / np.pi, "uniform").pvalue > 0.001
        assert stats.kstest((along_y + 1) / 2, "uniform").pvalue < 0.001


def test_random_channel_follows_its_seed():
    first, again, other = (mb.random_channel(rng=seed).matrix(RX, TX) for seed in (4, 4, 5))
    assert_array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize(
    ("name", "value"), [("tx_paths", 0), ("rx_paths", 1.5), ("eta", -1), ("eta", math.nan)]
)
def test_random_channel_names_the_bad_argument(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        mb.random_channel(**{name: value})
