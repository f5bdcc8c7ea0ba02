"""The NMSE against whole matrices, and the bound against finite differences and one tone."""

import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mabook as mb
from tests.links import CHANNEL, PAPER, REGION, RX, TX, UNEVEN, changed, dense_nmse, seeds

SILENT = mb.Channel(CHANNEL.departures, CHANNEL.arrivals, 0 * CHANNEL.gains)


def scaled(channel, factor):
    return mb.Channel(channel.departures, channel.arrivals, factor * channel.gains)


def test_decibels_of_zero_need_no_warning():
    assert mb.db([100, 1, 0]).tolist() == [20, 0, -math.inf]


@given(st.integers(1, 9), st.integers(1, 9), seeds)
def test_nmse_agrees_with_whole_matrices(tx_paths, rx_paths, seed):
    guess = mb.random_channel(tx_paths=tx_paths, rx_paths=rx_paths, rng=seed)
    line = mb.Grid(1, 4, spacing=0.3)
    for rx, tx in [(RX, TX), (RX.positions[::7], TX), ([[0.3, 1.7]], line)]:
        expected = dense_nmse(guess, CHANNEL, rx, tx)
        assert mb.nmse(guess, CHANNEL, rx=rx, tx=tx) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("level_db", [0, -100, -200])
def test_nmse_resolves_a_tiny_error_in_the_gains(level_db):
    estimate = scaled(CHANNEL, 1 + 1j * 10 ** (level_db / 20))
    found = mb.db(mb.nmse(estimate, CHANNEL, rx=REGION, tx=REGION))
    assert found == pytest.approx(level_db, abs=0.01)


def test_nmse_resolves_a_tiny_error_in_a_direction():
    step = 2.0**-38
    truth, estimate = (mb.Channel([[0.5 + s, 0.2]], [[0.1, 0.3]], [[1]]) for s in (0, step))
    expected = mb.db(np.mean((2 * np.pi * step * REGION.x) ** 2))
    assert expected < -199
    assert mb.db(mb.nmse(estimate, truth, rx=RX, tx=REGION)) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_nmse_is_relative_to_the_truth_in_any_unit(unit):
    assert mb.nmse(scaled(CHANNEL, 3 * unit), scaled(CHANNEL, unit), rx=RX, tx=TX) == pytest.approx(
        4
    )


def finite_difference_bound(channel, plan, snr_db, rx, tx):
    Lr, Lt = channel.gains.shape
    parts = channel.departures, channel.arrivals, channel.gains.real, channel.gains.imag
    unknowns = np.concatenate([part.ravel() for part in parts])

    def gram(rx, tx):
        def samples(values):
            departures, arrivals, re, im = np.split(values, np.cumsum([2 * Lt, 2 * Lr, Lr * Lt]))
            gains = (re + 1j * im).reshape(Lr, Lt)
            moved = mb.Channel(departures.reshape(Lt, 2), arrivals.reshape(Lr, 2), gains)
            return moved.matrix(rx, tx).ravel()

        steps = 1e-6 * np.eye(len(unknowns))
        D = np.array([samples(unknowns + h) - samples(unknowns - h) for h in steps]).T / 2e-6
        return (D.conj().T @ D).real

    seen = gram(plan.rx_fixed, plan.tx_probes) + gram(plan.rx_probes, plan.tx_fixed)
    fisher = 2 * 10 ** (snr_db / 10) * seen
    power = np.sum(np.abs(channel.matrix(rx, tx)) ** 2)
    return np.trace(np.linalg.solve(fisher, gram(rx, tx))) / power


@pytest.mark.parametrize(("tx_paths", "rx_paths"), [(1, 1), (3, 2), (2, 5)])
@pytest.mark.parametrize("scattered", [False, True])
def test_crb_agrees_with_finite_differences(tx_paths, rx_paths, scattered):
    rng = np.random.default_rng(3)
    channel = mb.random_channel(tx_paths=tx_paths, rx_paths=rx_paths, rng=rng)
    plan, rx = UNEVEN, RX
    if scattered:
        tx_probes, rx_probes, rx = (rng.uniform(-2, 3, (n, 2)) for n in (17, 23, 5))
        plan = changed(plan, tx_probes=tx_probes, rx_probes=rx_probes)
    expected = finite_difference_bound(channel, plan, 12, rx, TX)
    assert mb.crb(channel, plan, snr_db=12, rx=rx, tx=TX) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("x", "y"), [(0, 0), (5, 0), (-2, 7)])
def test_crb_agrees_with_the_closed_form_for_one_tone(x, y):
    """With centred probes the gain and the four cosines decouple, and each is a textbook case."""
    plan = mb.PilotPlan(
        mb.Grid(9, 5, spacing=0.25, origin=(-1, -0.5)),
        mb.Grid(3, 7, spacing=0.5, origin=(-0.5, -1.5)),
        [[0, 0]],
        [[0, 0]],
    )
    snr = 100 * abs(0.6 - 0.3j) ** 2

    def step_variance(n, rows):
        return 6 / (snr * rows * n * (n**2 - 1))

    expected = 1 / (snr * (45 + 21))
    expected += (x / 0.25) ** 2 * step_variance(9, 5) + (y / 0.5) ** 2 * step_variance(7, 3)
    tone = mb.Channel([[0.3, -0.4]], [[0.5, 0.1]], [[0.6 - 0.3j]])
    assert mb.crb(tone, plan, snr_db=20, rx=[[0, y]], tx=[[x, 0]]) == pytest.approx(expected)


def test_crb_is_zero_without_noise():
    assert mb.crb(CHANNEL, UNEVEN, snr_db=math.inf, rx=RX, tx=TX) == 0


@pytest.mark.parametrize(
    ("channel", "plan"),
    [
        (mb.random_channel(tx_paths=5, rx_paths=5, rng=0), PAPER),
        (CHANNEL, mb.PilotPlan(*[[[0, 0], [0.3, 0.1]]] * 4)),
        (CHANNEL, changed(PAPER, tx_probes=mb.Grid(20, 1, spacing=0.2), tx_fixed=[[0, 0], [3, 0]])),
    ],
    ids=["more paths than fixed antennas", "fewer samples than unknowns", "all on one line"],
)
@pytest.mark.parametrize("snr_db", [20, math.inf])
def test_crb_is_infinite_where_the_channel_cannot_be_identified(channel, plan, snr_db):
    with pytest.warns(mb.EstimationWarning, match="cannot identify"):
        assert mb.crb(channel, plan, snr_db=snr_db, rx=RX, tx=TX) == math.inf


def test_crb_stays_finite_where_only_the_unknowns_are_ambiguous():
    """At the probed pairs, the error is half a noise variance for each real degree of freedom."""
    channel = mb.random_channel(tx_paths=5, rx_paths=5, rng=0)
    freedoms = 2 * (5 + 5) + 2 * (25 - 1)
    error = sum(
        mb.crb(channel, PAPER, snr_db=0, rx=rx, tx=tx) * np.sum(np.abs(channel.matrix(rx, tx)) ** 2)
        for rx, tx in [(PAPER.rx_fixed, PAPER.tx_probes), (PAPER.rx_probes, PAPER.tx_fixed)]
    )
    assert error == pytest.approx(freedoms / 2, rel=1e-5)


def test_crb_warns_that_it_cannot_see_aliasing():
    with pytest.warns(mb.EstimationWarning, match="rx_probes .* alias"):
        mb.crb(CHANNEL, changed(UNEVEN, rx_probes=mb.Grid(5, 4, 0.8)), snr_db=10, rx=RX, tx=TX)


def test_regions_of_400_by_400_points_need_little_memory():
    region, patch = mb.Grid(400, 400, spacing=0.2), mb.Grid(200, 200, spacing=0.2)
    plan = mb.PilotPlan(patch, patch, region.corners, region.corners)
    tracemalloc.start()
    try:
        pilots = mb.measure(CHANNEL, plan, snr_db=20, rng=0)
        fit = mb.estimate_cp(pilots, tx_paths=3, rx_paths=2, rng=0)
        error = mb.nmse(fit.channel, CHANNEL, rx=region, tx=region)
        bound = mb.crb(CHANNEL, plan, snr_db=20, rx=region, tx=region)
        assert tracemalloc.get_traced_memory()[1] < 3e8
    finally:
        tracemalloc.stop()
    assert bound < error < 1e-3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mb.nmse(CHANNEL, SILENT, rx=RX, tx=TX), "truth is zero"),
        (lambda: mb.nmse(np.ones((2, 2)), CHANNEL, rx=RX, tx=TX), "estimate must be a Channel"),
        (lambda: mb.nmse(mb.CPEstimate(CHANNEL, None, None), CHANNEL, rx=RX, tx=TX), r"its \.chan"),
        (lambda: mb.nmse(CHANNEL, CHANNEL, rx=RX, tx=[[0, np.nan]]), "tx must be finite"),
        (lambda: mb.crb(SILENT, UNEVEN, snr_db=10, rx=RX, tx=TX), "channel is zero"),
        (lambda: mb.crb(CHANNEL, UNEVEN, snr_db=math.nan, rx=RX, tx=TX), "snr_db must"),
        (lambda: mb.crb(mb.cdl_channel("A", rng=0), PAPER, snr_db=0, rx=REGION, tx=REGION), "GB"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
