"""estimate_lmmse at one frequency, against a Gaussian process written out in full."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import j1

import mabook as mb
from mabook.lmmse import solver, tiles, variance
from mabook.scan.scan import Scan

STILL, AREA = [[0.0, 0.0]], mb.Grid(24, 18, 0.25, origin=(3, -7))
POINTS, TRUTH = np.asarray(AREA), mb.cdl_channel("B", rng=0)


def scan(points, truth=TRUTH, rng=1):
    return mb.measure_samples(truth, rx=points, snr_db=20, rng=rng)


def judged(fit, truth=TRUTH, points=POINTS):
    """The NMSE and its forecast, in dB."""
    h = truth.matrix(points, STILL)[:, 0]
    error = np.sum(abs(fit.predict(rx=points) - h) ** 2) / np.sum(abs(h) ** 2)
    return mb.db([error, fit.expected_nmse(rx=points, tx=STILL)])


def kernel(fit, a, b):
    A, B = (np.exp(-2j * np.pi * points @ fit.channel.arrivals.T) for points in (a, b))
    return (A * fit.power[:, 0]) @ B.conj().T


@pytest.fixture(scope="module", params=[0, 0.03], ids=["lattice", "anywhere"])
def case(request):
    """A fit, its scan, the scan's samples in the scan's order, and their covariance."""
    points = np.asarray(mb.scatter(AREA, 130, rng=0))
    samples = scan(points + request.param * np.random.default_rng(0).normal(size=points.shape))
    fit, rows = mb.estimate_lmmse(samples), Scan.of(samples)
    ordered = rows.samples()
    return (
        fit,
        rows,
        ordered,
        kernel(fit, ordered.rx, ordered.rx) + fit.noise_variance * np.eye(130),
    )


def test_the_estimate_follows_from_its_spectrum(case):
    fit, _, samples, C = case
    expected = kernel(fit, POINTS, samples.rx) @ np.linalg.solve(C, samples.values)
    assert_allclose(fit.channel.matrix(AREA, STILL)[:, 0], expected, atol=1e-8)
    assert_allclose(fit.predict(rx=AREA), expected, atol=1e-8)


def test_the_errors_covariance_is_the_schur_complement(case):
    fit, rows, samples, C = case
    points = np.random.default_rng(0).uniform([4, -6], [8, -4], (17, 2))
    cross, belief = kernel(fit, samples.rx, points), fit._posterior
    K = kernel(fit, points, points) - cross.conj().T @ np.linalg.solve(C, cross)
    K /= rows.frame.scale**2
    where = rows.frame.coordinates(0 * points, points)
    assert_allclose(belief.covariance(where), belief.variance_scale * K, atol=1e-8)
    assert_allclose(belief.variance(where), belief.variance_scale * K.diagonal().real, rtol=0.15)


def test_precision_and_left_out_errors(case):
    fit, rows, samples, C = case
    inverse, V = np.linalg.inv(C / rows.frame.scale**2), samples.rx * [1, 1j]
    assert_allclose(fit._posterior.precision(rows, V), inverse @ V, atol=1e-6)
    block = np.linalg.inv(inverse * np.equal.outer(rows.groups, rows.groups))
    errors, variances = fit._posterior.left_out(rows)
    assert_allclose(errors, block @ inverse @ rows.y, atol=1e-8)
    assert_allclose(variances, block.diagonal().real)


def test_simulated_errors_agree_with_the_exact_variance(case, monkeypatch):
    exact = case[0].std(rx=AREA)
    monkeypatch.setattr(variance, "_MOST_TERMS", 100)
    simulated = mb.estimate_lmmse(case[2]).std(rx=AREA)
    assert 0.01 < np.sqrt(np.mean((simulated / exact - 1) ** 2)) < 0.1


def test_std_has_the_size_of_the_error_and_ranks_the_points(case):
    fit = case[0]
    squared = abs(fit.predict(rx=AREA) - TRUTH.matrix(AREA, STILL)[:, 0]) ** 2
    expected = fit.std(rx=AREA) ** 2
    least, _, most = np.split(squared[np.argsort(expected)], 3)
    assert abs(mb.db(expected.mean() / squared.mean())) < 3 and most.mean() > 3 * least.mean()


@pytest.mark.parametrize("shift", [(9, 0, 0), (12.5, 0, 0), (0, -9.5, 0), (0, 0, 1)])
def test_nothing_is_claimed_far_from_the_scan(case, shift):
    points = np.column_stack([POINTS, 0 * POINTS[:, 0]]) + shift
    assert case[0].expected_nmse(rx=points, tx=STILL) > 0.3


def test_the_flat_spectrum_is_kriging_with_the_kernel_of_a_disc():
    samples = scan(mb.scatter(AREA, 200, rng=0))
    fit = mb.estimate_lmmse(samples, spectrum="flat")

    def disc(points):
        phase = 2 * np.pi * 1.07 * np.linalg.norm(points[:, None] - samples.rx, axis=2) + 1e-9
        return fit.power.sum() * 2 * j1(phase) / phase  # the cells reach a little past the disc

    C = disc(samples.rx) + fit.noise_variance * np.eye(200)
    kriged = disc(POINTS) @ np.linalg.solve(C, samples.values)
    assert np.linalg.norm(fit.predict(rx=AREA) - kriged) < 0.07 * np.linalg.norm(kriged)
    assert judged(mb.estimate_lmmse(samples))[0] < judged(fit)[0] - 3


def test_tiles_lose_little(monkeypatch):
    whole = judged(mb.estimate_lmmse(scan(AREA)))
    monkeypatch.setattr(tiles, "TILE", 60)
    assert 0 < abs(judged(mb.estimate_lmmse(scan(AREA))) - whole).max() < 2


@pytest.mark.parametrize("snr_db", [20, 50])
def test_the_iteration_reaches_what_cholesky_gives_at_any_snr(monkeypatch, snr_db):
    area = mb.Grid(44, 36, 0.4)
    samples = mb.measure_samples(mb.cdl_channel("A", rng=2), rx=area, snr_db=snr_db, rng=3)
    exact = mb.estimate_lmmse(samples)
    iterated, h = replace(exact, _posterior=replace(exact._posterior)), exact.predict(rx=area)
    monkeypatch.setattr(solver, "_CHOLESKY", 0)
    gap = mb.db(np.mean(abs(iterated.predict(rx=area) - h) ** 2) / np.mean(abs(h) ** 2))
    assert -200 < gap < -snr_db - 20


def test_both_ends_moving():
    tx, rx = mb.Grid(7, 5, 0.4), mb.Grid(4, 6, 0.35, origin=(1, -2))
    pairs = mb.random_moves(20, tx=tx, rx=rx, rng=2)
    fit = mb.estimate_lmmse(mb.measure_samples(TRUTH, **pairs, snr_db=20, rng=3))
    error = mb.db(mb.nmse(fit.channel, TRUTH, rx=rx, tx=tx))
    assert error < -12 and abs(mb.db(fit.expected_nmse(rx=rx, tx=tx)) - error) < 4


@pytest.mark.filterwarnings("ignore:The samples do not predict")
def test_a_small_fit_is_small():
    side = mb.Grid(10, 10, 0.4)
    pairs = mb.random_moves(4, tx=side, rx=side, rng=0)
    fit = mb.estimate_lmmse(mb.measure_samples(TRUTH, **pairs, snr_db=20, rng=1))
    fit.expected_nmse(rx=side, tx=side)
    assert len(pickle.dumps(fit)) < 3e5


@pytest.mark.parametrize("apart", [0, 1e-4, 0.02, 0.05])
def test_close_points_do_not_flatter_the_forecast(apart):
    points = np.random.default_rng(0).uniform(POINTS.min(0), POINTS.max(0), (70, 2))
    error, forecast = judged(mb.estimate_lmmse(scan(np.vstack([points, points + apart]))))
    assert abs(forecast - error) < 3


def test_a_box_tells_the_front_from_the_back():
    rng = np.random.default_rng(0)
    directions = rng.normal(size=(300, 3))
    directions[:, 2] = -abs(directions[:, 2])
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    truth = mb.Channel(STILL, directions, rng.normal(size=(300, 1, 2)) @ [1, 1j] / 24)
    points = rng.random((500, 3)) * [3, 2.5, 1.5]
    fit = mb.estimate_lmmse(scan(points[:250], truth))
    error, forecast = judged(fit, truth, points[250:])
    assert error < -13 and abs(forecast - error) < 3
    assert fit.power[fit.channel.arrivals[:, 2] > 0.3].sum() < 0.05 * fit.power.sum()
    assert_allclose(fit.channel.matrix(points, STILL)[:, 0], fit.predict(rx=points), atol=1e-9)


@pytest.mark.filterwarnings("ignore:The samples do not predict")
def test_earlier_scans_help_until_the_site_changes():
    area, rng = np.asarray(mb.Grid(12, 11, 0.25)), np.random.default_rng(0)

    def redrawn(site):
        phases = np.exp(2j * np.pi * rng.random(site.gains.shape))
        return mb.Channel(site.departures, site.arrivals, site.gains * phases)

    site, scores = mb.cdl_channel("A", rng=0), []
    mirrored = mb.Channel(site.departures, -site.arrivals, site.gains)
    earlier = [scan(area, redrawn(site), rng) for _ in range(6)]
    for _ in range(5):
        probes, now, other = mb.scatter(area, 30, rng=rng), redrawn(site), redrawn(mirrored)
        runs = (now, "learnt"), (now, earlier), (other, earlier)
        fits = [(mb.estimate_lmmse(scan(probes, h, rng), spectrum=s), h) for h, s in runs]
        scores.append([judged(*pair, area) for pair in fits])
    alone, helped, changed = np.median(scores, axis=0)
    assert helped[0] < alone[0] - 1.5 and changed[0] > helped[0] + 2
    assert abs(helped[1] - helped[0]) < 4 and abs(changed[1] - changed[0]) < 4


@pytest.mark.parametrize("spectrum", ["sharp", [], None, [np.ones(3)], np.ones(3)])
def test_bad_spectra(spectrum):
    with pytest.raises(ValueError, match="spectrum"):
        mb.estimate_lmmse(scan(AREA), spectrum=spectrum)
