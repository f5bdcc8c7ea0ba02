"""Least squares for the gains, against the paper's full Kronecker system."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mabook as mb
from tests.links import CHANNEL, UNEVEN, changed, dense_nmse, seeds, steering

CLEAN = mb.measure(CHANNEL, UNEVEN, snr_db=math.inf)


def papers_gains(pilots, departures, arrivals):
    plan = pilots.plan
    stages = [(plan.rx_fixed, plan.tx_probes), (plan.rx_probes, plan.tx_fixed)]
    Phi = np.vstack(
        [np.kron(steering(departures, tx).conj(), steering(arrivals, rx)) for rx, tx in stages]
    )
    y = np.concatenate([pilots.tx_stage.ravel("F"), pilots.rx_stage.ravel("F")])
    return (np.linalg.pinv(Phi, 1e-10) @ y).reshape(len(arrivals), len(departures), order="F")


def test_true_directions_give_the_true_gains():
    assert_allclose(mb.fit_gains(CLEAN, CHANNEL.departures, CHANNEL.arrivals).gains, CHANNEL.gains)


@given(st.integers(1, 3), st.integers(1, 6), st.sampled_from([2, 30]), seeds)
def test_any_directions_give_the_papers_solution(tx_paths, rx_paths, probes, seed):
    rng = np.random.default_rng(seed)
    plan = changed(UNEVEN, tx_probes=rng.uniform(0, 4, (probes, 2)))
    pilots = mb.measure(CHANNEL, plan, snr_db=5, rng=rng)
    directions = rng.uniform(-0.7, 0.7, (tx_paths, 2)), rng.uniform(-0.7, 0.7, (rx_paths, 2))
    found = mb.fit_gains(pilots, *directions).gains
    assert_allclose(found, papers_gains(pilots, *directions), atol=1e-9)


@pytest.mark.parametrize(("tx_paths", "rx_paths"), [(4, 5), (5, 7), (6, 5)])
def test_the_null_space_has_the_predicted_size(tx_paths, rx_paths):
    truth = mb.random_channel(tx_paths=tx_paths, rx_paths=rx_paths, rng=1)
    pilots = mb.measure(truth, UNEVEN, snr_db=math.inf)
    gains, hidden = tx_paths * rx_paths, (tx_paths - 3) * (rx_paths - 4)
    with pytest.warns(mb.EstimationWarning, match=f"only {gains - hidden} of the {gains} path"):
        found = mb.fit_gains(pilots, truth.departures, truth.arrivals)
    assert_allclose(found.gains, papers_gains(pilots, truth.departures, truth.arrivals), atol=1e-8)
    assert dense_nmse(found, truth, UNEVEN.rx_fixed, UNEVEN.tx_probes) < 1e-10
    assert dense_nmse(found, truth) > 1e-4


def test_a_repeated_direction_warns_and_shares_its_gain():
    with pytest.warns(mb.EstimationWarning, match="only 6 of the 8"):
        found = mb.fit_gains(CLEAN, CHANNEL.departures[[0, 1, 2, 2]], CHANNEL.arrivals)
    assert_allclose(found.gains, CHANNEL.gains[:, [0, 1, 2, 2]] * [1, 1, 0.5, 0.5])


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="departures must have shape"):
        mb.fit_gains(CLEAN, CHANNEL.departures.T, CHANNEL.arrivals)
    with pytest.raises(ValueError, match="arrivals must be finite"):
        mb.fit_gains(CLEAN, CHANNEL.departures, [[0, np.nan]])
    with pytest.raises(ValueError, match="pilots must be a Measurements"):
        mb.fit_gains(UNEVEN, CHANNEL.departures, CHANNEL.arrivals)
