"""Algorithm 1: exact without noise, accurate in the paper's setting, and frank when it is not."""

import math
import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mabook as mb
from tests.links import (
    CHANNEL,
    PAPER,
    REGION,
    RX,
    TX,
    UNEVEN,
    changed,
    dense_nmse,
    in_order,
    seeds,
    steering,
)

CLEAN = mb.measure(CHANNEL, UNEVEN, snr_db=math.inf)
NOISY = mb.measure(CHANNEL, UNEVEN, snr_db=20, rng=0)
STARTS = ["esprit", "gevd", "svd", "random"]
estimate = partial(mb.estimate_cp, tx_paths=3, rx_paths=2, rng=0)


def warnings_of(pilots, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mb.EstimationWarning)
        fit = estimate(pilots, **options)
    return fit, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("start", STARTS)
def test_every_start_is_exact_without_noise(start):
    found = estimate(CLEAN, start=start).channel
    assert dense_nmse(found, CHANNEL) < 1e-10
    assert_allclose(in_order(found.departures), in_order(CHANNEL.departures), atol=1e-7)
    assert_allclose(in_order(found.arrivals), in_order(CHANNEL.arrivals), atol=1e-7)


@given(st.sampled_from([(1, 1), (2, 2), (2, 3), (3, 2), (3, 4), (4, 2)]), seeds)
def test_random_channels_are_exact_without_noise(counts, seed):
    paths = {"tx_paths": counts[0], "rx_paths": counts[1]}
    truth = mb.random_channel(**paths, rng=seed)
    fit, _ = warnings_of(mb.measure(truth, UNEVEN, snr_db=math.inf), **paths)
    assert dense_nmse(fit.channel, truth) < 1e-10


def test_one_path_needs_only_four_probes_and_one_antenna_and_no_warning():
    truth, square = mb.random_channel(tx_paths=1, rx_paths=1, rng=0), mb.Grid(2, 2, spacing=0.5)
    pilots = mb.measure(truth, mb.PilotPlan(square, square, [[1, 2]], [[3, 0]]), snr_db=math.inf)
    assert dense_nmse(estimate(pilots, tx_paths=1, rx_paths=1).channel, truth) < 1e-10


def test_accuracy_in_the_papers_setting():
    method = {"Algorithm 1": partial(mb.estimate_cp, tx_paths=3, rx_paths=3)}
    cases = {snr: mb.Case(PAPER, snr) for snr in (20, 30)}
    options = {"trials": 200, "bound": False, "workers": 1, "rng": 0}
    results = mb.sweep(method, cases, rx=REGION, tx=REGION, **options)
    assert mb.db(results[20].median("Algorithm 1")) <= -23
    assert mb.db(results[30].median("Algorithm 1")) <= -33
    assert np.mean(mb.db(results[20].nmse["Algorithm 1"]) > -5) <= 0.05


def test_the_factors_columns_follow_the_channels_paths():
    fit = estimate(CLEAN)
    for stage, directions in [("tx", fit.channel.departures), ("rx", fit.channel.arrivals)]:
        Ay, Ax, _ = getattr(fit, stage).factors
        grid = UNEVEN.probes(stage)
        overlap = np.sum(steering(directions, grid).conj() * mb.khatri_rao(Ax, Ay), axis=0)
        assert_allclose(np.abs(overlap) ** 2, len(grid))


def test_the_seed_decides_a_random_start():
    first, again, other = (estimate(NOISY, start="random", rng=seed) for seed in (1, 1, 2))
    assert_array_equal(first.channel.gains, again.channel.gains)
    assert first.tx.errors[0] != other.tx.errors[0]


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_units_do_not_matter(unit):
    found = estimate(mb.Measurements(UNEVEN, unit * CLEAN.tx_stage, unit * CLEAN.rx_stage)).channel
    rescaled = mb.Channel(found.departures, found.arrivals, found.gains / unit)
    assert dense_nmse(rescaled, CHANNEL) < 1e-10


def test_a_coarse_grid_warns_and_fits_only_its_own_points():
    coarse = mb.Grid(7, 6, spacing=(1.0, 0.3))
    plan = changed(UNEVEN, tx_probes=coarse, tx_fixed=coarse.positions[[0, 9, 40]])
    with pytest.warns(mb.EstimationWarning, match="tx_probes have a spacing of .* alias"):
        found = estimate(mb.measure(CHANNEL, plan, snr_db=math.inf)).channel
    assert dense_nmse(found, CHANNEL, tx=coarse) < 1e-10
    assert dense_nmse(found, CHANNEL) > 0.1


@pytest.mark.parametrize(
    ("truth", "plan", "snr_db"),
    [
        (CHANNEL, changed(UNEVEN, rx_fixed=[[0, 0]]), 30),
        (CHANNEL, changed(UNEVEN, tx_probes=mb.Grid(2, 2, spacing=0.4)), 30),
        (mb.Channel(CHANNEL.departures, CHANNEL.arrivals[:1], CHANNEL.gains[:1]), UNEVEN, 30),
        (
            mb.Channel([[0.6, -0.3], [0.6, 0.2], [0.1, 0.8]], CHANNEL.arrivals, CHANNEL.gains),
            UNEVEN,
            math.inf,
        ),
    ],
    ids=["one fixed antenna", "too few probes", "one arrival", "a shared cosine"],
)
def test_kruskals_condition_is_checked(truth, plan, snr_db):
    pilots = mb.measure(truth, plan, snr_db=snr_db, rng=0)
    _, said = warnings_of(pilots, rx_paths=len(truth.arrivals))
    assert "Kruskal's condition is not met in the tx stage" in said
    assert "rx stage" not in said


def test_a_unique_decomposition_can_leave_the_gains_undetermined():
    pilots = mb.measure(mb.random_channel(tx_paths=5, rx_paths=5, rng=0), PAPER, snr_db=math.inf)
    _, said = warnings_of(pilots, tx_paths=5, rx_paths=5)
    assert "only 24 of the 25 path gains" in said
    assert "Kruskal" not in said


def test_unconverged_als_is_reported():
    fit, said = warnings_of(NOISY, start="random", max_sweeps=2)
    assert "did not converge in 2 sweeps" in said
    assert not fit.tx.converged


@pytest.mark.parametrize("start", STARTS)
def test_all_zero_pilots_give_a_zero_channel_and_a_warning(start):
    fit, said = warnings_of(
        mb.Measurements(UNEVEN, np.zeros((4, 42)), np.zeros((45, 3))), start=start
    )
    assert "all zeros" in said
    assert not fit.channel.gains.any()


@pytest.mark.parametrize("paths", [6, 30])
@pytest.mark.parametrize("pilots", [CLEAN, NOISY], ids=["clean", "noisy"])
def test_far_too_many_paths_end_in_a_warning_and_not_an_error(pilots, paths):
    _, said = warnings_of(pilots, tx_paths=paths, rx_paths=paths, max_sweeps=20)
    assert "path gains" in said


def test_a_street_is_estimated_with_the_doubts_spelt_out():
    truth = mb.street("canyon1_3p5GHz")
    pilots = mb.measure(truth, PAPER, snr_db=20, rng=0)
    assert "path gains" in warnings_of(pilots, tx_paths=7, rx_paths=7)[1]
    fit, _ = warnings_of(pilots, tx_paths=2, rx_paths=2)
    assert dense_nmse(fit.channel, truth, PAPER.rx_fixed, PAPER.tx_probes) < 0.5


@pytest.mark.filterwarnings("ignore:The .x_probes lie on")
@pytest.mark.parametrize(
    ("parts", "options", "message"),
    [
        ({"tx_probes": mb.scatter(TX, 30, rng=0)}, {}, "tx_probes must be a Grid"),
        ({"rx_probes": mb.scatter(RX, 30, rng=0)}, {}, "rx_probes must be a Grid"),
        ({"tx_probes": mb.Grid(9, 1, spacing=0.2)}, {}, "at least 2 x 2, got 9 x 1"),
        ({}, {"tx_paths": 0}, "tx_paths must"),
        ({}, {"rx_paths": 2.5}, "rx_paths must"),
        ({}, {"start": "best"}, "start must be one of"),
    ],
)
def test_bad_input_is_named(parts, options, message):
    pilots = mb.measure(CHANNEL, changed(UNEVEN, **parts), snr_db=math.inf)
    with pytest.raises(ValueError, match=message):
        estimate(pilots, **options)


def test_a_bare_tensor_is_not_taken_for_measurements():
    with pytest.raises(ValueError, match="pilots must be a Measurements, got ndarray"):
        estimate(CLEAN.tensor("tx"))
