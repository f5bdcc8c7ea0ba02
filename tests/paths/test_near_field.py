"""Curved wavefronts, and scans with a third dimension."""

import numpy as np
import pytest

import mabook as mb

RNG, STILL = np.random.default_rng(0), [[0.0, 0.0]]
SOURCES, GAINS = np.array([[4, -2, 9], [-9, 5, 14], [3e6, 5e6, 8e6]]), [0.8, 0.5j, -0.4]
FLAT, BOX = ((RNG.random((90, len(size))) - 0.5) * size for size in ([7, 6], [6, 5, 2.5]))


def exact(points, sources=SOURCES):
    """The field from the distances themselves."""
    points = np.column_stack([points, np.zeros(len(points))])[:, :3]
    far, near = np.linalg.norm(sources, axis=1), np.linalg.norm(points[:, None] - sources, axis=2)
    return (far / near * np.exp(-2j * np.pi * (near - far))) @ GAINS


def fitted(points, sources=SOURCES):
    noise = 0.04 * np.random.default_rng(1).normal(size=(len(points), 2)) @ [1, 1j]
    return mb.estimate(mb.Samples(exact(points, sources) + noise, rx=points))


def level(guess, truth):
    return mb.db(np.sum(abs(guess - truth) ** 2) / np.sum(abs(truth) ** 2))


def test_only_the_near_sources_get_a_range():
    fit, others = fitted(FLAT), 0.95 * FLAT[::-1, ::-1] * [7 / 6, 6 / 7]
    ranges = np.linalg.norm(SOURCES[:2] - [*FLAT.mean(axis=0), 0], axis=1)
    assert np.all(abs(fit.paths["rx_range"][:2] - ranges) < 3 * fit.paths["rx_range_std"][:2])
    assert len(fit.paths) == 3 and np.isinf(fit.paths["rx_range"][2])
    error, waves = level(fit.predict(rx=others), exact(others)), fit.channel
    by_chapter_2 = mb.field_response(waves.arrivals, others).conj().T @ waves.gains.sum(axis=1)
    assert error < -30 and level(by_chapter_2, exact(others)) < error + 1


def test_plane_waves_are_kept_unless_asked():
    samples = mb.measure_samples(mb.point_sources(SOURCES, GAINS), rx=FLAT, snr_db=30, rng=0)
    assert np.isinf(mb.estimate_paths(samples).paths["rx_range"]).all()
    assert len(mb.estimate_paths(samples, near_field=True).paths) == 3


def test_a_box_tells_front_from_back():
    fit = fitted(BOX, behind := SOURCES * [[1, 1, -1], [1, 1, 1], [1, 1, -1]])
    assert (fit.paths["rx_polar_deg"] > 90).tolist() == [True, False, True]
    assert level(fit.predict(rx=0.9 * -BOX), exact(0.9 * -BOX, behind)) < -28


@pytest.mark.parametrize("tilt, jitter", [(0, 0), (0.6, 0), (0, 0.002)])
def test_a_flat_scan_does_not_claim_to_know_either_side(tilt, jitter):
    c, s = np.cos(tilt), np.sin(tilt)
    turned = np.array([[c, 0, s], [0, 1, 0], [-s, 0, c]])
    points = np.column_stack([FLAT, jitter * np.random.default_rng(2).normal(size=90)]) @ turned
    fit = fitted(points)
    assert fit.expected_nmse(rx=points, tx=STILL) < 1e-3
    assert fit.expected_nmse(rx=points + 0.7 * turned[2], tx=STILL) > 0.3


def test_the_bound_is_that_of_finite_differences():
    def channel(x):
        sources, gains = x[:6].reshape(2, 3), x[6:].view(complex)
        distances = np.linalg.norm(np.vstack([BOX, -BOX[:40]])[:, None] - sources, axis=2)
        return np.exp(-2j * np.pi * distances) / distances @ gains

    ranges = np.linalg.norm(SOURCES[:2], axis=1)
    x = np.append(SOURCES[:2], (GAINS[:2] * ranges * np.exp(2j * np.pi * ranges)).view(float))
    D = np.column_stack([(channel(x + d) - channel(x - d)) / 2e-6 for d in 1e-6 * np.eye(10)])
    J, W = ((part.conj().T @ part).real for part in (D[:90], D[90:]))
    expected = 0.01 / 2 * np.trace(np.linalg.solve(J, W)) / np.sum(abs(channel(x)[90:]) ** 2)
    truth, design = mb.point_sources(SOURCES[:2], GAINS[:2]), mb.Samples(np.zeros(90), rx=BOX)
    bound = mb.crb(truth, design, snr_db=20, rx=-BOX[:40], tx=STILL)
    assert bound == pytest.approx(expected, rel=1e-4)


def test_both_ends_on_a_band_reach_the_bound():
    truth = mb.point_sources(SOURCES[:2], GAINS[:2], tx_sources=SOURCES[1::-1], carrier_hz=5e9)
    where, band = {"tx": 0.6 * FLAT[:40], "rx": 0.6 * FLAT[40:]}, 5e9 + 1e7 * np.arange(-2, 3)
    rows = mb.random_moves(8, **where, frequency_hz=band, rng=0)
    fit = mb.estimate(samples := mb.measure_samples(truth, **rows, snr_db=20, rng=1))
    others = mb.random_moves(4, **where, frequency_hz=band, rng=2)
    error = level(fit.predict(**others), truth.values(**others))
    assert error < mb.db(mb.crb(truth, samples, snr_db=20, **where)) + 3
    assert level(fit.channel.values(**others), truth.values(**others)) < error + 1
