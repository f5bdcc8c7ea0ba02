"""The sum rate against each user's own filter, and its search against trying every placement."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import mabook as mb
from tests.links import seeds

RX, ORIGIN = mb.Grid(5, 3, spacing=(0.3, 0.45), origin=(-1, 2)), [[0, 0]]


def draw(count, seed):
    rng = np.random.default_rng(seed)
    return [mb.random_channel(tx_paths=2, rx_paths=4, rng=rng) for _ in range(count)]


def by_filters(users, rx, snr_db):
    """Build each user's MMSE filter, and measure what comes out of it."""
    H, noise = np.hstack([user.matrix(rx, ORIGIN) for user in users]), 10 ** (-snr_db / 10)
    W = np.linalg.solve(H @ H.conj().T + noise * np.eye(len(H)), H)
    power = np.abs(W.conj().T @ H) ** 2
    rest = power.sum(axis=1) - power.diagonal() + noise * np.sum(np.abs(W) ** 2, axis=0)
    return np.log2(1 + power.diagonal() / rest).sum()


@given(st.integers(1, 6), st.integers(1, 5), st.floats(-20, 40), seeds)
def test_no_single_move_improves_a_placement(count, antennas, snr_db, seed):
    users, options = draw(count, seed), {"antennas": antennas, "min_distance": 0.4, "starts": 1}
    found = mb.place_for_users(users, rx=RX, snr_db=snr_db, rng=seed, **options)
    assert found.rate == pytest.approx(by_filters(users, found.rx, snr_db))
    assert found.rate == pytest.approx(mb.sum_rate(users, rx=found.rx, snr_db=snr_db))
    assert np.all(pdist(found.rx) >= 0.4) and np.all(np.diff(found.rates) > -1e-9)
    for point in RX.positions:
        moved = np.vstack([found.rx[1:], point])
        if np.all(pdist(moved) >= 0.4):
            assert by_filters(users, moved, snr_db) <= found.rate * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_best_placement_of_a_small_region(seed):
    users, choices = draw(2, seed), map(np.array, itertools.combinations(RX.positions, 3))
    best = max(by_filters(users, rx, 10) for rx in choices if np.all(pdist(rx) >= 0.5))
    assert mb.place_for_users(users, rx=RX, snr_db=10, antennas=3, rng=0).rate == pytest.approx(
        best
    )


@pytest.mark.parametrize("count", [1, 2, 7])
@pytest.mark.parametrize("snr_db", [-200, 10, 120])
def test_identical_users_can_only_share_one_beam(count, snr_db):
    users = draw(1, 0) * count
    found = mb.place_for_users(users, rx=RX, snr_db=snr_db, min_distance=0, starts=2, rng=0)
    strongest = np.sort(np.abs(users[0].matrix(RX, ORIGIN)[:, 0]) ** 2)[-4:]
    snr = 10 ** (snr_db / 10) * strongest.sum()
    expected = count * math.log1p(snr / (1 + (count - 1) * snr)) / math.log(2)
    assert found.rate == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_silent_user_changes_nothing():
    users, silent = draw(2, 0), mb.Channel(ORIGIN, ORIGIN, [[0]])
    assert mb.sum_rate([silent, *users], rx=RX, snr_db=5) == pytest.approx(by_filters(users, RX, 5))
    assert mb.place_for_users([silent], rx=RX, snr_db=5, starts=1).rate == 0


def test_a_band_has_the_mean_of_its_subcarriers():
    users, band = [mb.wideband_street(f"munich{k}_3p5GHz") for k in (1, 2, 3)], [3.4e9, 3.55e9]
    found = mb.place_for_users(users, rx=RX, snr_db=10, frequency_hz=band, starts=2, rng=0)
    each = [by_filters([user.at(f) for user in users], found.rx, 10) for f in band]
    assert found.rate == pytest.approx(np.mean(each))
    assert found.rate == pytest.approx(
        mb.sum_rate(users, rx=found.rx, snr_db=10, frequency_hz=band)
    )


def test_results_and_curved_waves_serve_as_users():
    far, near = draw(1, 3)[0], mb.point_sources([[1, 2, 4], [-3, 0, 2]], [1, 0.5j])
    probes = mb.scatter(mb.Grid(12, 12, spacing=0.3, origin=(-2, 1)), 50, rng=0)
    fit = mb.estimate_paths(mb.measure_samples(far, rx=probes, snr_db=40, rng=0))
    found = mb.sum_rate([fit, near], rx=RX, snr_db=10)
    assert found == pytest.approx(by_filters([far, near], RX, 10), rel=0.005)


@pytest.mark.parametrize("function", [mb.sum_rate, mb.place_for_users])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channels": []}, "a channel for each user"),
        ({"channels": draw(1, 0)[0]}, "a channel for each user"),
        ({"channels": np.eye(2)}, "must be a Channel"),
        ({"rx": [0, 1]}, "rx must have shape"),
        ({"snr_db": math.inf}, "snr_db must be finite"),
        ({"frequency_hz": [1e9]}, "has no delays"),
    ],
)
def test_bad_input_is_named(function, options, message):
    with pytest.raises(ValueError, match=message):
        function(**{"channels": draw(2, 0), "rx": RX, "snr_db": 10, **options})
