"""estimate_lmmse over a band."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mabook as mb
from mabook.scan.scan import Scan

FC, STILL, RNG = 5.8e9, [[0.0, 0.0]], np.random.default_rng(0)
EVEN, UNEVEN = FC + 40e6 * np.linspace(-0.3, 0.7, 48), FC + 40e6 * RNG.uniform(-0.5, 0.5, 48)
USED, OTHERS = np.split(RNG.permutation(np.asarray(mb.Grid(13, 10, 0.4, origin=(2, 5)))), [45])


def site(cable_s=0.0, spread_s=100e-9):
    c = mb.wideband_cdl_channel("A", delay_spread_s=spread_s, carrier_hz=FC, rng=1)
    return mb.WidebandChannel(c.departures, c.arrivals, c.delays_s + cable_s, c.gains, FC)


def sweep(truth, points, band, snr_db=20):
    rows = {"rx": np.repeat(points, len(band), axis=0), "frequency_hz": np.tile(band, len(points))}
    return mb.measure_samples(truth, **rows, snr_db=snr_db, rng=2)


def judged(fit, exact):
    """The NMSE on these noiseless samples, and what std says of it, in dB."""
    rows = {"rx": exact.rx, "frequency_hz": exact.frequency_hz}
    errors = abs(fit.predict(**rows) - exact.values), fit.std(**rows)
    return mb.db(np.sum(np.square(errors), axis=1) / np.sum(abs(exact.values) ** 2))


@pytest.fixture(scope="module")
def fit():
    return mb.estimate_lmmse(sweep(site(), USED, EVEN))


@pytest.mark.parametrize("cable_s", [0, 41.3e-6])
@pytest.mark.parametrize("band", [EVEN, UNEVEN, FC * np.linspace(0.9, 1.1, 48)])
def test_the_band_beats_one_subcarrier(band, cable_s):
    truth = site(cable_s)
    samples = sweep(truth, USED, band)
    error, forecast = judged(mb.estimate_lmmse(samples), sweep(truth, OTHERS, band, np.inf))
    alone = [
        judged(mb.estimate_lmmse(samples[k::48]), sweep(truth, OTHERS, band[k : k + 1], np.inf))[0]
        for k in range(0, 48, 8)
    ]
    assert error < np.mean(alone) - 3 and abs(forecast - error) < 4


def test_missing_subcarriers_are_predicted():
    heard = np.random.default_rng(1).random(45 * 48) < 0.5
    fit = mb.estimate_lmmse(sweep(site(), USED, EVEN)[heard])
    error, forecast = judged(fit, sweep(site(), USED, EVEN, np.inf)[~heard])
    assert error < -10 and abs(forecast - error) < 4


def test_between_and_beyond_the_subcarriers(fit):
    error, forecast = judged(fit, sweep(site(), USED, (EVEN[1:] + EVEN[:-1]) / 2, np.inf))
    assert error < -18 and abs(forecast - error) < 4
    for shift in (60e6, 80.85e6, 400e6):
        assert judged(fit, sweep(site(), USED, EVEN + shift, np.inf))[1] > -4


def test_echoes_that_outlast_the_window_are_not_noise():
    truth = site(spread_s=5e-6)
    fit = mb.estimate_lmmse(sweep(truth, USED, UNEVEN))
    assert judged(fit, sweep(truth, USED, UNEVEN, np.inf))[0] < -15
    error, forecast = judged(fit, sweep(truth, USED, EVEN[:30], np.inf))
    assert forecast > error - 4


def test_the_channel_agrees_with_predict_and_with_its_own_paths(fit):
    channel, f = fit.channel, EVEN[5]
    expected = fit.predict(rx=OTHERS, frequency_hz=f)
    assert isinstance(channel, mb.WidebandChannel)
    assert_allclose(channel.values(OTHERS, 0 * OTHERS, f), expected, atol=1e-9)
    assert_allclose(channel.at(f).matrix(OTHERS, STILL)[:, 0], expected, atol=1e-9)
    turns = -f / FC * OTHERS @ channel.arrivals.T - (f - FC) * channel.delays_s
    assert_allclose(np.exp(2j * np.pi * turns) @ channel.gains, expected, atol=3e-3)
    assert mb.nmse(channel, site(), rx=OTHERS, tx=STILL, frequency_hz=EVEN[::8]) < 0.1


def test_the_spectrum_finds_the_strongest_delay(fit):
    paths, power = fit._posterior.spectrum()
    delay = site().delays_s[np.argmax(abs(site().gains))]
    assert abs(paths["delay_s"][np.argmax(power)] - delay) < 30e-9
    assert abs(mb.db(power.sum())) < 3


def test_precision_is_hermitian_and_whole_stops_are_left_out(fit):
    scan, rng = Scan.of(sweep(site(), USED, EVEN)), np.random.default_rng(0)
    V = np.column_stack([scan.y, rng.normal(size=(len(scan), 2, 2)) @ [1, 1j]])
    form = V.conj().T @ fit._posterior.precision(scan, V)
    assert_allclose(form, form.conj().T, atol=1e-5)
    assert form[0, 0].real / len(scan) == pytest.approx(1, abs=0.3)
    errors, variances = fit._posterior.left_out(scan)
    assert np.mean(abs(errors) ** 2 / variances) == pytest.approx(1, abs=0.5)
    assert np.mean(abs(errors) ** 2) > 1.5 * fit._posterior.noise
    assert len(fit.held_out) % 48 == 0


def test_precision_stays_positive_where_the_band_has_gaps():
    rng, whole = np.random.default_rng(0), sweep(site(), USED, EVEN)
    samples = whole[rng.random(len(whole)) < np.linspace(0.1, 1, len(whole))]
    scan, V = Scan.of(samples), rng.normal(size=(len(samples), 5, 2)) @ [1, 1j]
    form = V.conj().T @ mb.estimate_lmmse(samples)._posterior.precision(scan, V)
    assert_allclose(form, form.conj().T, atol=1e-8 * abs(form).max())
    assert np.linalg.eigvalsh(form).min() > 0


def test_earlier_scans_need_the_same_frequencies():
    samples = sweep(site(), USED, EVEN)
    with pytest.raises(ValueError, match="same frequencies"):
        mb.estimate_lmmse(samples, spectrum=[sweep(site(), USED, UNEVEN)])
    few = samples[: 12 * 48]
    exact, earlier = sweep(site(), USED[12:], EVEN, np.inf), [sweep(site(), OTHERS, EVEN)]
    helped = judged(mb.estimate_lmmse(few, spectrum=earlier), exact)[0]
    assert helped < judged(mb.estimate_lmmse(few), exact)[0] - 2


def test_too_many_frequencies_are_refused():
    with pytest.raises(ValueError, match="3,000 frequencies, and the limit is 2,048"):
        mb.estimate_lmmse(mb.Samples(np.ones(3000), frequency_hz=FC + 1e5 * np.arange(3000)))


@pytest.mark.filterwarnings("ignore::mabook.EstimationWarning")
@pytest.mark.parametrize("size", [0, 1])
@pytest.mark.parametrize("stops, tones", [(1, 2), (1, 48), (2, 3), (45, 2), (45, 48)])
def test_noise_alone_claims_nothing(stops, tones, size):
    rows = sweep(site(), USED[:stops], EVEN[:tones], -100)
    noise = mb.Samples(size * rows.values, rx=rows.rx, frequency_hz=rows.frequency_hz)
    assert mb.estimate_lmmse(noise).expected_nmse(rx=OTHERS, tx=STILL) >= 1
