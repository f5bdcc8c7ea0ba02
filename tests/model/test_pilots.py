"""The two stages: what they cost, what they sample, and the noise that they leave."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mabook as mb
from tests.links import CHANNEL, PAPER, TX, UNEVEN, changed, steering

CLEAN = mb.measure(CHANNEL, UNEVEN, snr_db=math.inf)


@pytest.mark.parametrize(
    ("plan", "count"),
    [
        (changed(PAPER, tx_probes=mb.Grid(40, 40, spacing=0.2)), 2000),
        (changed(PAPER, tx_probes=mb.Grid(18, 18, spacing=0.2)), 724),
        (UNEVEN, 42 + 3 * 12),  # four antennas need twelve moves for 45 probes
    ],
)
def test_pilots_are_counted_over_both_stages(plan, count):
    assert plan.pilot_count == count


@pytest.mark.parametrize("antennas", [1, 3, 4])
def test_pilots_are_orthogonal_and_every_antenna_sends_all_the_time(antennas):
    S = mb.pilot_matrix(antennas)
    assert_allclose(S @ S.conj().T, np.eye(antennas), atol=1e-14)
    assert_allclose(np.abs(S) ** 2, 1 / antennas)


def test_without_noise_the_stages_are_samples_of_the_channel():
    assert_allclose(CLEAN.tx_stage, CHANNEL.matrix(UNEVEN.rx_fixed, UNEVEN.tx_probes))
    assert_allclose(CLEAN.rx_stage, CHANNEL.matrix(UNEVEN.rx_probes, UNEVEN.tx_fixed))


@pytest.mark.parametrize("stage", ["tx", "rx"])
def test_each_tensor_has_the_papers_factors(stage):
    F0 = steering(CHANNEL.arrivals, UNEVEN.rx_fixed).conj().T
    G0 = steering(CHANNEL.departures, UNEVEN.tx_fixed).conj().T
    directions, D = {
        "tx": (CHANNEL.departures, (CHANNEL.gains.conj().T @ F0).T),
        "rx": (CHANNEL.arrivals, (CHANNEL.gains @ G0).T),
    }[stage]
    grid = UNEVEN.probes(stage)
    Ax = steering(directions, [(x, 0) for x in grid.x])
    Ay = steering(directions, [(0, y) for y in grid.y])
    assert_allclose(CLEAN.tensor(stage), np.einsum("il,jl,kl->ijk", Ay, Ax, D))
    assert_allclose(CLEAN.samples(stage), steering(directions, grid) @ D.T)


@pytest.mark.parametrize("snr_db", [-10, 17])
def test_noise_is_white_and_circular_within_and_across_the_stages(snr_db):
    probes = mb.Grid(100, 80, spacing=0.2)
    plan = changed(UNEVEN, tx_probes=probes, rx_probes=probes)
    noisy, clean = (mb.measure(CHANNEL, plan, snr_db=snr, rng=0) for snr in (snr_db, math.inf))
    Z = np.hstack([noisy.samples(stage) - clean.samples(stage) for stage in ("tx", "rx")])
    Z *= 10 ** (snr_db / 20)
    assert_allclose(Z.conj().T @ Z / len(Z), np.eye(7), atol=0.05)
    assert_allclose(Z.T @ Z / len(Z), 0, atol=0.05)


def test_noise_follows_its_seed():
    first, again, other = (mb.measure(CHANNEL, UNEVEN, snr_db=10, rng=seed) for seed in (1, 1, 2))
    assert_array_equal(first.rx_stage, again.rx_stage)
    assert not np.allclose(first.rx_stage, other.rx_stage)


def test_scattered_probes_give_samples_but_no_tensor():
    plan = changed(UNEVEN, tx_probes=mb.scatter(TX, 10, rng=0))
    pilots = mb.measure(CHANNEL, plan, snr_db=10, rng=0)
    assert pilots.samples("tx").shape == (10, 4)
    with pytest.raises(ValueError, match="tx_probes must be a Grid .* 10 scattered"):
        pilots.tensor("tx")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mb.measure(CHANNEL, UNEVEN, snr_db=math.nan), "snr_db must"),
        (lambda: mb.measure(CHANNEL, UNEVEN, snr_db=-math.inf), "snr_db must"),
        (lambda: mb.measure(CHANNEL, UNEVEN, snr_db="15"), "snr_db must"),
        (lambda: mb.measure(UNEVEN, CHANNEL, snr_db=15), "channel must be a Channel"),
        (lambda: mb.measure(CHANNEL, TX, snr_db=15), "plan must be a PilotPlan"),
        (lambda: mb.Measurements(UNEVEN, CLEAN.tx_stage.T, CLEAN.rx_stage), r"tx_stage.*\(4, 42\)"),
        (lambda: mb.Measurements(UNEVEN, CLEAN.tx_stage, CLEAN.rx_stage.T), r"rx_stage.*\(45, 3\)"),
        (lambda: mb.Measurements(UNEVEN, np.full((4, 42), np.inf), CLEAN.rx_stage), "finite"),
        (lambda: changed(UNEVEN, rx_fixed=[0, 0]), "rx_fixed must have shape"),
        (lambda: CLEAN.samples("first"), "stage must be 'tx' or 'rx'"),
        (lambda: mb.pilot_matrix(0), "antennas must"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
