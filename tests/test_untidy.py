"""Samples that once gave a wrong answer that looked right."""

import subprocess
import sys

import numpy as np
import pytest

import mabook as mb
from tools import measured

FC, STILL, AREA = 5.8e9, [[0.0, 0.0]], mb.Grid(9, 8, 0.4)
FEW = mb.random_channel(tx_paths=1, rx_paths=4, rng=5)
ESTIMATORS = [mb.estimate, mb.estimate_paths, mb.estimate_lmmse]


def judged(fit, truth=FEW, **band):
    where = {"rx": AREA, "tx": STILL} | band
    return mb.db([mb.nmse(fit.channel, truth, **where), fit.expected_nmse(**where)])


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("decimals", [3, 5])
def test_rounded_copies_are_copies(estimator, decimals):
    points = 3 * np.random.default_rng(0).random((45, 2))
    y = mb.measure_samples(FEW, rx=points, snr_db=20, rng=1).values
    twice = mb.Samples(np.append(y, y.round(decimals)), rx=[*points, *points.round(decimals)])
    once = judged(estimator(mb.Samples(y, rx=points)))
    assert judged(estimator(twice)) == pytest.approx(once, abs=0.7)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.filterwarnings("ignore::mabook.EstimationWarning")
def test_close_points_do_not_flatter_the_forecast(estimator):
    rng, truth = np.random.default_rng(0), mb.cdl_channel("B", rng=0)
    points = (3 * rng.random((25, 2))).repeat(4, axis=0) + 0.02 * rng.normal(size=(100, 2))
    fit = estimator(mb.measure_samples(truth, rx=points, snr_db=30, rng=rng))
    error, forecast = judged(fit, truth)
    assert forecast > error - 5


def sweep(delays, band):
    truth = mb.WidebandChannel([[0, 0]] * 2, [[0.5, 0.2], [-0.3, 0.6]], delays, [1, 0.5], FC)
    rx = mb.scatter(AREA, 14, rng=0).repeat(len(band), axis=0)
    return truth, mb.measure_samples(truth, rx=rx, frequency_hz=np.tile(band, 14), snr_db=20, rng=1)


@pytest.mark.parametrize("late_s", [5e-6, 60e-6])
def test_a_late_echo_is_found(late_s):
    rng = np.random.default_rng(0)
    truth, samples = sweep([40e-9, late_s], FC + 100e6 * rng.uniform(-0.5, 0.5, 60))
    fit = mb.estimate(samples)
    assert len(fit.paths) == 2
    assert judged(fit, truth, frequency_hz=FC + 1e6 * np.arange(-40, 40, 7))[0] < -30


@pytest.mark.parametrize("estimator", [mb.estimate, mb.estimate_wideband, mb.estimate_lmmse])
def test_null_subcarriers_are_left_out(estimator):
    truth, full = sweep([40e-9, 130e-9], band := FC + 625e3 * np.arange(-16, 16))
    y = full.values * ~np.isin(full.frequency_hz, band[[0, 16, 31]])
    with pytest.warns(mb.EstimationWarning, match="Left out 3 subcarriers.*5800000000"):
        fit = estimator(mb.Samples(y, rx=full.rx, frequency_hz=full.frequency_hz, carrier_hz=FC))
    missed = fit.predict(rx=full.rx, frequency_hz=full.frequency_hz) - full.values
    assert mb.db(np.mean(abs(missed) ** 2)) < -18


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("unit", [0.1, 0.001])
def test_too_small_a_unit_is_named(estimator, unit):
    truth = mb.Channel(STILL, [[0.03, 0.02], [0.6, -0.5], [-0.4, 0.7]], [[1], [0.6], [0.5]])
    y = mb.measure_samples(truth, rx=mb.Grid(14, 13, 0.4), snr_db=25, rng=0).values
    points = unit * mb.Grid(14, 13, 0.4).positions
    with pytest.warns(mb.EstimationWarning) as caught:
        fit = estimator(mb.Samples(y, rx=points))
    assert any("their unit" in str(each.message) for each in caught)
    assert mb.db(fit.expected_nmse(rx=points, tx=STILL)) > -7


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_strong_noise_is_not_taken_for_a_wrong_unit(estimator):
    truth = mb.Channel(STILL, [[0.6, -0.5], [-0.4, 0.7]], [[0.8], [0.6]])
    fit = estimator(mb.measure_samples(truth, rx=mb.Grid(20, 18, 0.2), snr_db=0, rng=0))
    assert np.all(judged(fit, truth) < -10)


def test_a_search_that_reaches_its_limit_says_so():
    samples = mb.measure_samples(
        mb.cdl_channel("B", rng=0), rx=mb.Grid(20, 19, 0.4), snr_db=40, rng=0
    )
    with pytest.warns(mb.EstimationWarning, match="limit of 40"):
        mb.estimate_paths(samples)


def test_so_does_one_that_runs_out_of_samples():
    rng = np.random.default_rng(0)
    truth = mb.Channel(STILL, rng.uniform(-0.7, 0.7, (9, 2)), 0.2 ** np.arange(9)[:, None])
    samples = mb.measure_samples(truth, rx=3 * rng.random((22, 2)), snr_db=200, rng=0)
    with pytest.warns(mb.EstimationWarning, match="search stopped at 5 paths"):
        mb.estimate_paths(samples)


@pytest.mark.filterwarnings("ignore::mabook.EstimationWarning")
def test_a_line_in_a_reverberant_room_is_not_taken_for_a_few_paths():
    x, gaps, methods = np.outer(0.1 * np.arange(100), [1, 0]), [], []
    for rng in map(np.random.default_rng, range(5)):
        tx, rx = rng.uniform(3, 20, (2, 3))
        room = mb.room([80, 40, 25], tx=tx, rx=rx, reflections=6, reflectivity=0.8)
        used, rest = np.split(rng.permutation(x), [40])
        fit = mb.estimate(mb.measure_samples(room, rx=used, snr_db=30, rng=rng))
        where = {"rx": rest, "tx": STILL}
        gaps.append(mb.db(fit.expected_nmse(**where) / mb.nmse(fit.channel, room, **where)))
        methods.append(fit.method)
    assert abs(np.median(gaps)) < 4 and methods.count("lmmse") >= 4


def test_a_path_that_was_left_out_is_not_taken_for_a_wrong_unit():
    for spacing in (0.3, 0.36, 0.45):
        samples = mb.measure_samples(FEW, rx=mb.Grid(14, 13, spacing), snr_db=30, rng=0)
        assert mb.estimate_paths(samples, paths=1).expected_nmse(rx=AREA, tx=STILL) > 0.05


@pytest.mark.measured
@pytest.mark.filterwarnings("ignore:The search stopped")
def test_a_full_search_on_two_stages_does_not_vouch_for_other_pairs():
    pairs = measured.ultrasound()
    fixed = np.unique(pairs.rx[:, 0])[::21]
    cross = pairs[np.isin(pairs.rx[:, 0], fixed) | np.isin(pairs.tx[:, 0], fixed)]
    both = {"tx": np.vstack([cross.tx, cross.rx]), "rx": np.vstack([cross.rx, cross.tx])}
    fit = mb.estimate_paths(mb.Samples(np.tile(cross.values, 2), **both))
    assert fit.expected_nmse(rx=pairs.rx, tx=pairs.tx) > 0.3


@pytest.mark.measured
def test_paths_whose_forecast_is_above_their_residual_must_still_beat_lmmse():
    horn = measured.horn("horn-09")
    used, rest = np.split(np.random.default_rng([1, 8]).permutation(len(horn)), [245])
    error = mb.estimate(horn[used]).predict(rx=horn.rx[rest]) - horn.values[rest]
    assert mb.db(np.sum(abs(error) ** 2) / np.sum(abs(horn.values[rest]) ** 2)) < -20


def test_plane_waves_on_few_positions_do_not_pass_for_curved_ones():
    rng, region = np.random.default_rng([1, 1]), mb.Grid(40, 40, 0.2)
    truth = mb.wideband_street(mb.STREETS[rng.integers(16)])
    band = truth.carrier_hz + 50e6 * (np.arange(64) / 64 - 0.5)
    where = mb.random_moves(4, tx=region, rx=region, frequency_hz=band, rng=rng)
    fit = mb.estimate(mb.measure_samples(truth, **where, snr_db=10, rng=rng))
    assert np.isinf(fit.paths["rx_range"]).all()
    assert mb.db(mb.nmse(fit.channel, truth, rx=region, tx=region, frequency_hz=band)) < -24


def crowded(rng, stops, band):
    """Fourteen paths, at 40 dB SNR, from too few stops: the error and its forecast."""
    arrivals, gains = rng.uniform(-0.7, 0.7, (14, 2)), rng.normal(size=(14, 2)) @ [1, 1j]
    delays = rng.uniform(0, 100e-9, 14)
    truth = mb.WidebandChannel(0 * arrivals, arrivals, delays, gains / np.linalg.norm(gains), FC)
    rx = mb.scatter(AREA, stops, rng=rng).repeat(len(band), axis=0)
    rows = {"rx": rx, "frequency_hz": np.tile(band, stops)}
    fit = mb.estimate(mb.measure_samples(truth, **rows, snr_db=40, rng=rng))
    if len(band) > 1:
        return judged(fit, truth, frequency_hz=band)
    return judged(fit, truth.at(FC))


@pytest.mark.filterwarnings("ignore::mabook.EstimationWarning")
@pytest.mark.parametrize(("stops", "tones"), [(16, 8), (14, 1)])
def test_a_search_that_runs_out_of_stops_is_not_too_hopeful(stops, tones):
    band = FC + 5e6 * (np.arange(tones) - tones // 2)
    error, forecast = np.transpose(
        [crowded(np.random.default_rng(k), stops, band) for k in range(6)]
    )
    assert np.all(forecast > error - 8)


REFUSED = """
import resource, numpy as np, mabook as mb
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, 3 * 2**30))
points = np.asarray({})
try:
    mb.{}(mb.Samples(np.exp(1j * np.arange(len(points)) ** 2), rx=points))
except ValueError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
@pytest.mark.parametrize(
    ("points", "estimator"),
    [
        ("mb.Grid(20, 20, 50)", "estimate"),
        ("mb.Grid(20, 20, 50)", "estimate_lmmse"),
        ("mb.Grid(30, 30, 50)", "estimate_paths"),
        ("mb.Grid(2000, 1, 500)", "estimate"),
        ("1000 * np.random.default_rng(0).random((300, 3))", "estimate"),
    ],
)
def test_millimetres_given_as_wavelengths_are_refused_under_a_cap_on_memory(points, estimator):
    said = subprocess.check_output([sys.executable, "-c", REFUSED.format(points, estimator)])
    assert b"in wavelengths, and not in millimetres" in said


def test_curved_paths_at_both_ends_of_a_band_point_to_predict():
    near = [[2, 1, 7], [-3, 2, 6], [1, -3, 8]]
    truth = mb.point_sources(near, [0.7, 0.5j, -0.4], tx_sources=near[::-1], carrier_hz=FC)
    region, band = mb.Grid(20, 20, 0.4).positions - 3.8, FC + 40e6 * np.arange(-2, 2)
    used, rest = (
        mb.measure_samples(
            truth,
            **mb.random_moves(25, tx=region, rx=region, frequency_hz=band, rng=k),
            snr_db=30,
            rng=k,
        )
        for k in range(2)
    )
    fit = mb.estimate(used)
    with pytest.raises(ValueError, match="plane waves .* Use the fit's predict"):
        _ = fit.channel
    missed = fit.predict(rx=rest.rx, tx=rest.tx, frequency_hz=rest.frequency_hz) - rest.values
    assert mb.db(np.mean(abs(missed) ** 2)) < -28
