"""estimate_paths, estimate_lmmse and estimate, on tidy and untidy samples."""

import math
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

import mabook as mb
from mabook.model.response import Coordinates
from mabook.paths.periodogram import Periodogram
from mabook.scan import grid

ALL = [mb.estimate_paths, mb.estimate_lmmse, mb.estimate]
STILL, AREA = [[0.0, 0.0]], mb.Grid(13, 9, 0.3)
TX, RX = mb.Grid(7, 5, 0.4), mb.Grid(4, 6, 0.35, origin=(1, -2))
TRUTH = mb.random_channel(tx_paths=2, rx_paths=3, rng=4)


def judged(fit, truth, rx=AREA, tx=STILL):
    """The NMSE and its forecast, in dB."""
    return mb.db([mb.nmse(fit.channel, truth, rx=rx, tx=tx), fit.expected_nmse(rx=rx, tx=tx)])


def scan(points=AREA, truth=TRUTH, snr_db=20):
    return mb.measure_samples(truth, rx=points, snr_db=snr_db, rng=1)


def quietly(estimator, samples):
    with warnings.catch_warnings(action="ignore", category=mb.EstimationWarning):
        return estimator(samples)


def test_samples_agree_with_the_channel_matrix():
    pairs = mb.random_moves(3, tx=TX, rx=RX, antennas=2, rng=0)
    samples = mb.measure_samples(TRUTH, **pairs, snr_db=math.inf)
    np.testing.assert_allclose(samples.values, TRUTH.matrix(**pairs).diagonal())
    assert len(np.unique(np.hstack([samples.tx, samples.rx])[:4], axis=0)) == 4
    assert samples[samples.rx[:, 0] > 1.5].rx[:, 0].min() > 1.5
    plan = mb.PilotPlan(TX, RX, [[0, 1], [2, 3]], [[1, 1], [0, 2], [5, 1]])
    listed = mb.measure(TRUTH, plan, snr_db=math.inf).to_samples()
    assert len(listed) == 3 * len(TX) + 2 * len(RX)
    np.testing.assert_allclose(listed.values, TRUTH.values(listed.rx, listed.tx))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rx": [[0, 0]]}, "a row for each of 2"),
        ({"tx": [0, 1]}, "shape"),
        ({"frequency_hz": [1e9, 2e9, 3e9]}, "one number or 2"),
        ({"frequency_hz": [-1e6, 1e6]}, "offset"),
    ],
)
def test_bad_samples(options, cause):
    with pytest.raises(ValueError, match=cause):
        mb.Samples([1, 2], **options)


@given(st.integers(1, 4), st.integers(0, 10**6))
def test_paths_are_exact_without_noise(paths, seed):
    truth = mb.random_channel(tx_paths=paths, rx_paths=paths, eta=math.inf, rng=seed)
    pairs = mb.random_moves(8, tx=TX, rx=RX, rng=seed)
    fit = mb.estimate_paths(mb.measure_samples(truth, **pairs, snr_db=math.inf))
    assert len(fit.channel.gains) == paths
    assert judged(fit, truth, RX, TX)[0] < -100


def test_paths_agree_with_scipy():
    truth = mb.random_channel(eta=math.inf, rng=2)
    s = mb.measure_samples(truth, **mb.random_moves(9, tx=TX, rx=RX, rng=3), snr_db=30, rng=4)

    def model(x):
        A = np.exp(2j * np.pi * np.hstack([s.tx, -s.rx]) @ x.reshape(3, 4).T)
        return A @ np.linalg.lstsq(A, s.values)[0]

    start = np.hstack([truth.departures, truth.arrivals]).ravel()
    best = least_squares(lambda x: (model(x) - s.values).view(float), start).x
    found = mb.estimate_paths(s, paths=3).channel.values(s.rx, s.tx)
    assert np.linalg.norm(found - model(best)) ** 2 < 0.05 * 1e-3  # of one sample's noise


@pytest.mark.parametrize("platform", ["linux", "emscripten"])
@pytest.mark.parametrize("moving", [("rx",), ("tx", "rx")])
def test_the_periodogram_is_the_sum_that_it_stands_for(platform, moving, monkeypatch):
    monkeypatch.setattr(grid, "sys", SimpleNamespace(platform=platform))
    rng = np.random.default_rng(0)
    ends, y = {end: rng.normal(size=(7, 2)) for end in moving}, rng.normal(size=(7, 2)) @ [1, 1j]
    paths, heights = Periodogram(Coordinates.of(7, **ends)).peaks(y[:, None], 5)
    turns = sum(paths[end][:, :2] @ points.T for end, points in ends.items())
    np.testing.assert_allclose(heights, np.abs(np.exp(-2j * np.pi * turns) @ y) ** 2 / 7, rtol=1e-4)
    assert len(heights) == 5 and np.all(np.diff(heights) <= 0)


def test_lmmse_with_both_ends_moving():
    truth, pairs = mb.cdl_channel("B", rng=1), mb.random_moves(20, tx=TX, rx=RX, rng=2)
    fit = mb.estimate(mb.measure_samples(truth, **pairs, snr_db=20, rng=3))
    error, forecast = judged(fit, truth, RX, TX)
    assert fit.method == "lmmse" and fit.scores["lmmse"] < fit.scores["paths"]
    assert error < -12 and abs(forecast - error) < 4


def test_lmmse_refuses_a_line_that_would_fill_the_memory():
    with pytest.raises(ValueError, match="in wavelengths"):
        mb.estimate_lmmse(mb.Samples([1, 2], rx=[[0, 0], [1e4, 1e4]]))


@pytest.mark.parametrize("estimator", ALL)
class TestUntidyScans:
    def test_off_any_lattice(self, estimator):
        points = np.random.default_rng(0).random((150, 2)) * [3.6, 2.4]
        error, forecast = judged(estimator(scan(points)), TRUTH)
        assert error < -20 and abs(forecast - error) < 6

    def test_origin_scale_order_and_copies_change_nothing(self, estimator):
        samples, far = scan(), np.array([1e5, -3e4])
        rows = np.random.default_rng(0).permutation(3 * len(samples)) % len(samples)
        plain = estimator(samples)
        fit = estimator(mb.Samples(1e-8 * samples.values[rows], rx=samples.rx[rows] + far))
        there = {"rx": AREA.positions + far, "tx": STILL}
        expected = plain.channel.matrix(AREA, STILL)
        np.testing.assert_allclose(1e8 * fit.channel.matrix(**there), expected, atol=1e-4)
        forecast = plain.expected_nmse(rx=AREA, tx=STILL)
        assert fit.expected_nmse(**there) == pytest.approx(forecast, rel=0.01)

    def test_repeats_are_averaged(self, estimator):
        once, often = (scan(np.tile(AREA, (times, 1)), snr_db=10) for times in (1, 6))
        error, forecast = judged(estimator(often), TRUTH)
        assert error < judged(estimator(once), TRUTH)[0] - 3 and abs(forecast - error) < 6

    def test_no_noise(self, estimator):
        assert judged(estimator(scan(snr_db=math.inf)), TRUTH).max() < -45

    @pytest.mark.parametrize("along", [(1, 0), (0, 1), (0.6, 0.8)])
    def test_a_line_says_nothing_of_the_plane(self, estimator, along):
        line = np.outer(np.arange(40) / 5, along)
        fit = estimator(scan(line))
        assert judged(fit, TRUTH, line).max() < -18
        assert judged(fit, TRUTH, AREA.positions - 4)[1] > -4

    def test_an_end_that_never_moved(self, estimator):
        assert judged(estimator(scan()), TRUTH, tx=AREA)[1] > -3

    @pytest.mark.parametrize("count", [1, 2, 3, 5, 8, 12])
    def test_a_handful_of_samples_claims_little(self, estimator, count):
        for seed in range(8):
            truth = mb.random_channel(rng=seed)
            fit = quietly(estimator, scan(mb.scatter(AREA, count, rng=seed), truth))
            error, forecast = judged(fit, truth)
            assert error < -5 or forecast > -10

    def test_a_coarse_step(self, estimator):
        with pytest.warns(mb.EstimationWarning, match="spacing of 0.9 wavelengths"):
            fit = estimator(scan(mb.Grid(9, 8, 0.9)))
        assert judged(fit, TRUTH)[1] > -8

    @pytest.mark.parametrize("size", [0, 1])
    def test_noise_alone(self, estimator, size):
        silent = mb.Samples(size * scan(truth=mb.Channel(STILL, STILL, [[0]])).values, rx=AREA)
        with pytest.warns(mb.EstimationWarning, match="probably noise"):
            assert estimator(silent).expected_nmse(rx=AREA, tx=STILL) >= 1

    def test_two_stages_leave_the_pairs_of_a_rich_channel_open(self, estimator):
        truth, side = mb.cdl_channel("B", rng=0), mb.Grid(7, 7, 0.4)
        plan = mb.PilotPlan(side, side, side.corners, side.corners)
        fit = quietly(estimator, mb.measure(truth, plan, snr_db=20, rng=1))
        error, forecast = judged(fit, truth, side, side)
        assert forecast > error - 4

    def test_one_frequency_beside_the_carrier(self, estimator):
        samples = scan()
        squinted = mb.Samples(
            samples.values, rx=samples.rx / 1.3, frequency_hz=13e9, carrier_hz=10e9
        )
        found = estimator(squinted).channel.matrix(AREA.positions / 1.3, STILL)
        assert np.abs(found - TRUTH.matrix(AREA, STILL)).mean() < 0.06

    def test_refusals(self, estimator):
        with pytest.raises(ValueError, match="limit is 40,000"):
            estimator(mb.Samples(np.ones(201 * 200), rx=mb.Grid(201, 200, 0.2)))
        with pytest.raises(ValueError, match="in wavelengths"):
            estimator(mb.Samples([1, 2, 3], rx=[[0, 0], [1e4, 0], [1e4, 1e4]]))
        if estimator is mb.estimate_paths:
            with pytest.raises(ValueError, match="one frequency"):
                estimator(mb.Samples([1, 2], frequency_hz=[1e9, 2e9]))
        with pytest.raises(ValueError, match="must be a Samples"):
            estimator(np.ones(3))


@pytest.mark.parametrize("inset", [0, 0.1, 5])
def test_two_stages_are_recognised_in_a_list_of_samples(inset):
    plan = mb.PilotPlan(AREA, TX, AREA.corners[:3] + inset, TX.corners + inset)
    pilots = mb.measure(TRUTH, plan, snr_db=20, rng=1)
    listed = pilots.to_samples()
    fit = mb.estimate(listed[np.random.default_rng(0).permutation(len(listed))])
    assert fit.method == "paths" and isinstance(fit.candidates["paths"], mb.MLEstimate)
    errors = [judged(f, TRUTH, TX, AREA)[0] for f in (fit, mb.estimate_ml(pilots))]
    assert errors[0] == pytest.approx(errors[1], abs=0.5)


def test_weak_scattering_beside_a_direct_path_is_not_taken_for_noise():
    area, losses = mb.Grid(14, 12, 0.4), []
    for seed in range(3):
        truth = mb.cdl_channel("E", rng=seed)
        samples = mb.measure_samples(truth, rx=area, snr_db=25, rng=seed)
        ours, rich = (judged(f(samples), truth, area)[0] for f in (mb.estimate, mb.estimate_lmmse))
        losses.append(ours - rich)
    assert np.median(losses) < 0.5
