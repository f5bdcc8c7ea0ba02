"""Drift, Doppler, outliers and backlash, and scans that have none of them."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mabook as mb
from mabook.calibration.drift import _smoothed, from_fit, from_revisits
from mabook.calibration.faults import _disagreement, corrected
from mabook.lmmse.estimator import fit_lmmse
from mabook.scan.scan import Scan
from tools import measured

AREA, STILL = mb.Grid(11, 14, 0.4), [[0.0, 0.0]]
WAVES = [[0.6, -0.2], [-0.3, 0.5], [0.1, 0.8], [-0.7, -0.4]]
TRUTH = mb.Channel(STILL, WAVES, [[0.7], [0.5j], [-0.4], [0.3]])
ROWS = AREA.positions.reshape(11, 14, 2)
REVISITED = np.concatenate([ROWS, np.tile(ROWS[0, 0], (11, 1, 1))], axis=1).reshape(-1, 2)


def values(points, truth=TRUTH):
    return np.array(mb.measure_samples(truth, rx=points, snr_db=25, rng=1).values)


def error(fit, truth=TRUTH):
    """The NMSE in dB, once one common phase is removed."""
    h, guess = truth.matrix(AREA, STILL)[:, 0], fit.predict(rx=AREA)
    guess = guess * np.exp(1j * np.angle(np.vdot(guess, h)))
    return mb.db(np.sum(abs(guess - h) ** 2) / np.sum(abs(h) ** 2))


def drifting(steps, truth=TRUTH, **more):
    phase = np.radians(np.cumsum(steps))
    return mb.Samples(values(REVISITED, truth) * np.exp(1j * phase), rx=REVISITED, **more), phase


TIMES = 1.7e9 + 2.0 * np.arange(165)
RAMP, WALK = np.full(165, 90 / 165), np.random.default_rng(0).normal(0, 3, 165)


@pytest.mark.parametrize("steps", [RAMP, 6 * RAMP, WALK], ids=["ramp", "540°", "walk"])
def test_a_drift_is_found_and_taken_out(steps, tmp_path):
    samples, phase = drifting(steps, time_s=TIMES)
    with pytest.warns(mb.EstimationWarning, match="common phase drifted"):
        fit = mb.estimate(samples)
    assert error(fit) < -29 and len(fit.paths) == 4
    fit.save(tmp_path / "fit.npz")
    turns = mb.load_estimate(tmp_path / "fit.npz").predict(time_s=TIMES) / fit.predict()
    assert np.degrees(np.angle(turns * np.exp(1j * (phase[-1] - phase)))).std() < 3
    assert fit.std(time_s=TIMES[-1] + 300) > 3 * fit.std()
    assert "Drift of the common phase" in [ax.get_title() for ax in fit.plot().axes]


def test_the_smoother_is_the_gaussian_posterior():
    rng = np.random.default_rng(0)
    knots, A = np.cumsum(rng.random(9)), 40 * rng.normal(size=(20, 9))
    J = A.T @ A
    drift = _smoothed(knots, J, b := J @ np.append(0.3 * rng.normal(size=8), 0))
    ago = (knots[-1] - knots[:-1]) / np.ptp(knots)
    prior = drift.walk * np.minimum.outer(ago, ago) + drift.ramp * np.outer(ago, ago)
    assert_allclose(drift.phase[:-1], np.linalg.solve(J[:-1, :-1] + np.linalg.inv(prior), b[:-1]))
    assert _smoothed(knots, J, A.T @ rng.normal(size=20)) is None


def test_revisits_in_a_fade_are_used_together():
    # At 6 dB SNR no two neighbouring visits show the ramp, and all of them together do.
    rng, visits = np.random.default_rng(0), np.arange(14)
    found = []
    for _ in range(20):
        y = 2 * np.exp(0.14j * visits) + rng.normal(size=(14, 2)) @ [1, 1j] / np.sqrt(2)
        scan = Scan.of(mb.Samples(y, time_s=visits))
        drift = from_revisits(scan, 1 / scan.frame.scale**2)
        found += [drift.phase[0]] if drift else []
    assert len(found) > 12 and np.median(found) == pytest.approx(-0.14 * 13, abs=0.3)


@pytest.mark.parametrize("gap, noted", [(1.0, False), (0.01, True)], ids=["strong", "in a fade"])
def test_the_summary_says_when_the_revisits_cannot_show_a_ramp(gap, noted):
    truth = mb.Channel(STILL, WAVES[:2], [[0.7], [-0.7 + gap]])  # the revisited stop is the origin
    fit = mb.estimate(mb.Samples(values(REVISITED, truth), rx=REVISITED, time_s=TIMES))
    assert ("cannot be told from a tilt" in " ".join(fit.summary().split())) == noted


def swept(truth, stops, band):
    rows = {"rx": stops.repeat(len(band), axis=0), "frequency_hz": np.tile(band, len(stops))}
    return mb.measure_samples(truth, **rows, snr_db=25, rng=1).values, rows


def test_a_walk_is_taken_out_of_a_band_with_gaps():
    truth = mb.wideband_cdl_channel("A", delay_spread_s=30e-9, carrier_hz=5.8e9, rng=2)
    y, rows = swept(truth, REVISITED, 5.8e9 + 3e6 * np.arange(-4, 4))
    phase = np.radians(np.cumsum(WALK))
    samples = mb.Samples(y * np.exp(1j * phase.repeat(8)), **rows, time_s=TIMES.repeat(8))
    scan = Scan.of(samples[np.random.default_rng(0).random(len(y)) < 0.8])
    drift = from_fit(scan, fit_lmmse(samples, scan)._posterior, None)
    assert np.degrees(np.std(drift.phase - phase)) < 0.5 * np.degrees(np.std(phase))


def test_revisits_of_a_still_rich_channel_agree():
    region, truth = mb.Grid(6, 5, 0.4), mb.cdl_channel("A", rng=0)
    pairs = mb.random_moves(30, tx=region, rx=region, rng=1)
    scan = Scan.of(samples := mb.measure_samples(truth, **pairs, snr_db=20, rng=2))
    fit = fit_lmmse(samples, scan)._posterior
    assert (
        _disagreement(scan, replace(fit, noise=fit.noise / 4)) == 0
    )  # though it learnt too little


@pytest.mark.measured
def test_the_detail_of_a_measured_beam_is_not_set_aside():
    horn = measured.horn("horn-19", None)
    place = np.unique(horn.rx, axis=0, return_inverse=True)[1].ravel()
    samples = horn[(np.random.default_rng([7, 0]).permutation(35**2) < 245)[place]]
    assert not len(corrected(Scan.of(samples), partial(fit_lmmse, samples)).outliers)


def test_revisits_that_disagree_ask_for_the_times():
    with pytest.warns(mb.EstimationWarning, match="Give each sample's time"):
        fit = mb.estimate(drifting(RAMP)[0])
    assert mb.db(fit.expected_nmse(rx=AREA, tx=STILL)) > error(fit) - 5


@pytest.mark.parametrize("rows", [[17], [3, 50, 51, 120, 153], list(range(60, 75))])
@pytest.mark.parametrize("truth", [TRUTH, mb.cdl_channel("A", rng=3)], ids=["paths", "rich"])
def test_outliers_are_set_aside(rows, truth):
    y = values(AREA, truth)
    clean = mb.estimate(mb.Samples(y, rx=AREA))
    y[rows] += 2 * np.exp(2j * np.pi * np.random.default_rng(2).random(len(rows)))
    with pytest.warns(mb.EstimationWarning, match="outliers"):
        fit = mb.estimate(mb.Samples(y, rx=AREA))
    assert fit.outliers.tolist() == rows and not len(clean.outliers)
    assert error(fit, truth) < error(clean, truth) + (2 if truth is TRUTH else 5)


@pytest.mark.parametrize("interferer", [False, True])
def test_noise_that_rises_along_a_band_is_no_outlier_but_an_interferer_is(interferer):
    band, stops = 5.8e9 + np.linspace(-25e6, 25e6, 32), mb.Grid(9, 7, 0.4).positions
    truth = mb.WidebandChannel(np.zeros((2, 2)), WAVES[:2], [1e-8, 6e-8], [0.8, 0.6j], 5.8e9)
    rows = {"rx": stops.repeat(32, axis=0), "frequency_hz": np.tile(band, 63)}
    noise = np.random.default_rng(0).normal(0, 0.03, (63, 32, 2)) @ [1, 1j]
    noise *= 10 ** np.linspace(0, 0.75, 32)
    noise[:, 5] *= 100 if interferer else 1
    y = mb.measure_samples(truth, **rows, snr_db=np.inf).values + noise.ravel()
    with warnings.catch_warnings(action="ignore"):
        outliers = mb.estimate(mb.Samples(y, **rows)).outliers
    assert np.all(outliers % 32 == 5) and (len(outliers) > 55 if interferer else not len(outliers))


def test_an_outlier_in_two_stages_costs_its_probe():
    truth, probes = mb.random_channel(rng=0), mb.Grid(8, 7, 0.4)
    plan = mb.PilotPlan(probes, probes, AREA.corners, AREA.corners)
    listed = mb.measure(truth, plan, snr_db=25, rng=1).to_samples()
    spoilt = mb.Samples(listed.values + 3 * (np.arange(448) == 30), tx=listed.tx, rx=listed.rx)
    with pytest.warns(mb.EstimationWarning, match="outliers: 30"):
        assert mb.nmse(mb.estimate(spoilt).channel, truth, rx=AREA, tx=AREA) < 10**-3.2


def test_each_path_has_its_doppler_shift():
    unit = np.column_stack([WAVES, np.sqrt(1 - np.sum(np.square(WAVES), axis=1))])
    shifts = [0.01, -0.006, 0, 0.003]
    truth = mb.point_sources(1e7 * unit, [0.7, 0.5j, -0.4, 0.3], doppler_hz=shifts)
    stops, times = np.random.default_rng(0).permutation(AREA.positions), np.linspace(0, 100, 154)
    with pytest.warns(mb.EstimationWarning, match="Doppler"):
        fit = mb.estimate(mb.measure_samples(truth, rx=stops, time_s=times, snr_db=25, rng=1))
    assert np.all(abs(fit.paths["doppler_hz"] - shifts) < 4 * fit.paths["doppler_hz_std"])
    assert mb.nmse(fit.channel, truth.at(time_s=100), rx=AREA, tx=STILL) < 1e-3
    forecasts = [fit.expected_nmse(rx=AREA, tx=STILL, time_s=t) for t in (50, 200, 1000)]
    assert forecasts[2] > 10 * forecasts[1] > 50 * forecasts[0]


@pytest.mark.parametrize("late", [False, True], ids=["whole rows", "from the second stop"])
def test_backlash_is_corrected(late):
    stops, heading = ROWS.copy(), np.outer((-1) ** np.arange(11), np.ones(14)).ravel()
    stops[1::2] = stops[1::2, ::-1]
    heading = np.append(1, heading[:-1]) if late else heading
    y = values(stops.reshape(-1, 2) - np.outer(heading, [0, 0.025]))
    with pytest.warns(mb.EstimationWarning, match="backlash of about 0.05 wavelengths along y"):
        fit = mb.estimate(mb.Samples(y, rx=stops.reshape(-1, 2)))
    assert error(fit) < -33 and len(fit.paths) == 4


@pytest.mark.parametrize("shuffled", [False, True])
def test_times_cost_a_clean_scan_nothing(shuffled):
    stops = np.random.default_rng(0).permutation(REVISITED) if shuffled else REVISITED
    plain, timed = (mb.Samples(values(stops), rx=stops, time_s=t) for t in (None, TIMES))
    assert error(mb.estimate(timed)) == pytest.approx(error(mb.estimate_paths(plain)), abs=0.1)


@pytest.mark.measured
@pytest.mark.parametrize("node", [2, 3, 4])
def test_a_fifth_of_a_wifi_track_predicts_the_rest(node):
    track = mb.wifi_samples("los", node)
    rest = track[np.arange(len(track)) % 5 > 0]
    missed = mb.estimate(track[::5]).predict(rx=rest.rx) - rest.values
    assert mb.db(np.sum(abs(missed) ** 2) / np.sum(abs(rest.values) ** 2)) < -16
