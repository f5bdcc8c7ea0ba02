"""estimate_wideband, its forecast and its bound, against the model written out by hand."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mabook as mb
from mabook.paths.delays import delay_profile, repeats

FC = 28e9
TX, RX = mb.Grid(12, 9, 0.3, origin=(2.0, -1.0)), mb.Grid(8, 11, 0.3)
WHERE = {"rx": RX, "tx": TX}
EVEN = FC + 1e6 * np.arange(-16, 16)


def channel(delays, seed=0):
    rng, L = np.random.default_rng(seed), len(delays)
    gains = np.exp(2j * np.pi * rng.random(L)) * 0.8 ** np.arange(L)
    return mb.WidebandChannel(*rng.uniform(-0.7, 0.7, (2, L, 2)), delays, gains, FC)


def sampled(truth, band=EVEN, snr_db=math.inf, moves=3, seed=1):
    where = mb.random_moves(moves, **WHERE, frequency_hz=band, rng=seed)
    return mb.measure_samples(truth, **where, snr_db=snr_db, rng=seed + 1)


def error_db(fit, truth, band):
    return mb.db(mb.nmse(fit.channel, truth, **WHERE, frequency_hz=band))


def by_hand(c, rx, tx, f):
    return sum(
        g * np.exp(-2j * np.pi * (f - FC) * delay) * np.exp(2j * np.pi * f / FC * (tx @ u - rx @ v))
        for u, v, delay, g in zip(c.departures, c.arrivals, c.delays_s, c.gains, strict=True)
    )


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.floats(0.5, 1.5))
def test_the_channel_follows_its_equation(seed, squint):
    truth, f = channel([1e-9, 3e-9, 8e-9], seed), squint * FC
    rx, tx = np.random.default_rng(seed).uniform(-3, 3, (2, 5, 2))
    assert truth.values(rx, tx, f) == pytest.approx(by_hand(truth, rx, tx, f))
    assert truth.at(f).values(rx, tx) == pytest.approx(by_hand(truth, rx, tx, f))


def test_nmse_sums_both_norms_over_the_subcarriers():
    one, other, band = channel([1e-8, 9e-8]), channel([2e-8, 0, 5e-8], 1), EVEN[::7]
    H, G = (np.array([c.at(f).matrix(RX, TX) for f in band]) for c in (one, other))
    expected = np.sum(np.abs(G - H) ** 2) / np.sum(np.abs(H) ** 2)
    assert mb.nmse(other, one, **WHERE, frequency_hz=band) == pytest.approx(expected)


@pytest.mark.parametrize("share", [0.1, 0.4])
def test_exact_on_a_wide_band_whose_middle_is_not_the_carrier(share):
    band = FC * (1 + share * (np.arange(48) / 48 - 0.3))
    period = 1 / (band[1] - band[0])
    truth = channel(period * np.array([0.3, 0.0, 0.42, 0.11]))
    fit = mb.estimate_wideband(sampled(truth, band))
    assert fit.channel.delays_s / period == pytest.approx(truth.delays_s / period, abs=1e-7)
    assert fit.channel.gains == pytest.approx(truth.gains, abs=1e-6)
    assert fit.delay_period_s == pytest.approx(period)
    assert error_db(fit, truth, band[:-1] + 0.5 / period) < -120


BANDS = {
    "even": EVEN,
    "a gap": np.delete(EVEN, np.s_[9:21]),
    "uneven": FC + np.random.default_rng(3).uniform(-16e6, 16e6, 32),
    "on a fine raster": FC + 15e3 * np.random.default_rng(4).choice(2000, 32, replace=False),
}


@pytest.mark.parametrize("cable", [0, 13.37e-6, 300e-6])
@pytest.mark.parametrize("name", BANDS)
def test_subcarriers_may_be_uneven_and_a_cable_does_not_matter(name, cable):
    truth = channel(cable + np.array([40e-9, 130e-9, 260e-9]))
    assert error_db(mb.estimate_wideband(sampled(truth, BANDS[name])), truth, BANDS[name]) < -100


@pytest.mark.parametrize("kept", ["comb", "one each", "random"])
def test_subcarriers_may_differ_from_pair_to_pair(kept):
    truth = channel([40e-9, 330e-9])
    every = sampled(truth, moves=8 if kept == "one each" else 3, snr_db=30)
    pair, tone = np.divmod(np.arange(len(every)), len(EVEN))
    draw = np.random.default_rng(5).integers(len(EVEN), size=len(every))
    rows = {"comb": (pair + tone) % 4 == 0, "one each": tone == draw[pair], "random": draw < 6}
    assert error_db(mb.estimate_wideband(every[rows[kept]]), truth, EVEN) < -35


def test_the_side_lobes_of_two_stages_do_not_hide_a_path():
    # This path falls between the periodogram's cells, and eight of its side lobes do not.
    truth = mb.WidebandChannel([[0.7, 0.1]], [[-0.2, 0.4]], [1e-7], [1], 3.5e9)
    region, probes = mb.Grid(40, 40, 0.2), mb.Grid(8, 8, 0.4)
    plan = mb.PilotPlan(probes, probes, region.corners, region.corners)
    rows = mb.measure(truth.at(3.5e9), plan, snr_db=math.inf).to_samples()
    band = 3.5e9 + 3e6 * (np.arange(16) - 7.5)
    where = {end: np.tile(getattr(rows, end), (16, 1)) for end in ("tx", "rx")}
    samples = mb.measure_samples(truth, **where, frequency_hz=band.repeat(512), snr_db=10, rng=0)
    found = mb.estimate_wideband(samples, paths=1).channel
    assert np.hstack([found.departures, found.arrivals])[0] == pytest.approx(
        [0.7, 0.1, -0.2, 0.4], abs=0.01
    )
    assert len(mb.estimate_wideband(samples).paths) == 1


def test_one_end_may_stand_still():
    truth, points = channel([40e-9, 330e-9]), np.repeat(mb.scatter(RX, 12, rng=0), 32, axis=0)
    scan = mb.measure_samples(truth, rx=points, frequency_hz=np.tile(EVEN, 12), snr_db=math.inf)
    fit, still = mb.estimate_wideband(scan), [[0, 0]]
    assert mb.nmse(fit.channel, truth, rx=RX, tx=still, frequency_hz=EVEN) < 1e-10
    assert fit.expected_nmse(rx=RX, tx=still) < 1e-10
    assert fit.expected_nmse(**WHERE) > 0.5


def test_aliased_delays_warn_and_the_forecast_between_subcarriers_says_so():
    truth, between = channel([0.1e-6, 1.45e-6, 2.8e-6]), EVEN[:-1] + 0.5e6
    with pytest.warns(mb.EstimationWarning, match="spacing of 1e\\+06 Hz.*alias"):
        fit = mb.estimate_wideband(sampled(truth, snr_db=20))
    assert error_db(fit, truth, EVEN) < -30 and mb.db(fit.expected_nmse(**WHERE)) < -30
    assert error_db(fit, truth, between) > -3
    with pytest.warns(mb.EstimationWarning, match="between the subcarriers is unknown"):
        assert fit.expected_nmse(**WHERE, frequency_hz=between) > 0.5


def test_a_limit_on_the_delays_lets_the_estimate_be_used_between_subcarriers():
    truth, between = channel([0, 0.35e-6, 0.7e-6]), EVEN[:-1] + 0.5e6
    samples = sampled(truth, snr_db=20)
    fit = mb.estimate_wideband(samples, max_delay_s=0.8e-6)
    forecast = mb.db(fit.expected_nmse(**WHERE, frequency_hz=between))
    assert forecast < -35 and error_db(fit, truth, between) == pytest.approx(forecast, abs=5)
    with pytest.warns(mb.EstimationWarning, match="delays may alias"):
        mb.estimate_wideband(samples, max_delay_s=1.5e-6)
    with pytest.warns(mb.EstimationWarning, match="outside the delays"):
        mb.estimate_wideband(samples, max_delay_s=0.2e-6)


def test_the_error_and_its_forecast_are_near_the_bound():
    truth, results = channel([40e-9, 130e-9, 260e-9]), []
    for seed in range(8):
        samples = sampled(truth, snr_db=10, seed=2 * seed)
        fit = mb.estimate_wideband(samples)
        error = mb.nmse(fit.channel, truth, **WHERE, frequency_hz=EVEN)
        bound = mb.crb(truth, samples, snr_db=10, **WHERE)
        results.append([error / bound, fit.expected_nmse(**WHERE) / bound])
    assert mb.db(np.median(results, axis=0)) == pytest.approx([0, 0], abs=1.5)


def test_a_rich_channel_and_pure_noise_are_not_forecast_as_good():
    truth = mb.wideband_cdl_channel("B", delay_spread_s=30e-9, carrier_hz=FC, rng=0)
    with pytest.warns(mb.EstimationWarning, match="So few positions"):
        fit = mb.estimate_wideband(sampled(truth, EVEN[::2], snr_db=10, moves=1))
    assert error_db(fit, truth, EVEN[::2]) > -5 and mb.db(fit.expected_nmse(**WHERE)) > -8
    with pytest.warns(mb.EstimationWarning, match="No path stands out"):
        assert mb.estimate_wideband(sampled(channel([0]), snr_db=-60)).expected_nmse(**WHERE) >= 1


def test_the_bound_matches_finite_differences():
    band, truth = FC * (1 + 0.02 * np.arange(-2, 4)), channel([0.3e-9, 0.9e-9])
    samples, rx, tx = sampled(truth, band, moves=1), mb.Grid(3, 2, 0.7), mb.Grid(2, 4, 0.9)
    g = truth.gains
    theta = np.column_stack(
        [truth.departures, truth.arrivals, truth.delays_s * 1e9, g.real, g.imag]
    )

    def made(p):
        return mb.WidebandChannel(p[:, :2], p[:, 2:4], p[:, 4] / 1e9, p[:, 5] + 1j * p[:, 6], FC)

    def gram(values):
        steps = 1e-6 * np.eye(theta.size).reshape(-1, *theta.shape)
        D = np.array([(values(made(theta + d)) - values(made(theta - d))) / 2e-6 for d in steps])
        return (D.conj() @ D.T).real

    def everywhere(c):
        return np.ravel([c.at(f).matrix(rx, tx) for f in band[::2]])

    J = 2 / 0.1 * gram(lambda c: by_hand(c, samples.rx, samples.tx, samples.frequency_hz))
    expected = np.trace(np.linalg.solve(J, gram(everywhere))) / np.sum(abs(everywhere(truth)) ** 2)
    bound = mb.crb(truth, samples, snr_db=10, rx=rx, tx=tx, frequency_hz=band[::2])
    assert bound == pytest.approx(expected, rel=1e-5)
    with pytest.warns(mb.EstimationWarning, match="cannot identify"):
        assert mb.crb(truth, samples[:6], snr_db=10, rx=rx, tx=tx) == math.inf


def test_the_delay_profile_is_the_sum_that_it_stands_for():
    rng = np.random.default_rng(0)
    pair, x, y = np.arange(30) % 4, rng.uniform(-0.2, 0.2, 30), rng.normal(size=(30, 2)) @ [1, 1j]
    waves = np.exp(2j * np.pi * np.outer(np.arange(-9, 10), x)) * y
    direct = sum(np.abs(waves[:, pair == k].sum(1)) ** 2 / np.sum(pair == k) for k in range(4))
    assert delay_profile(pair, x, y, 9) == pytest.approx(direct, abs=0.1 * direct.max())


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(1e3, 1e8), st.sets(st.integers(0, 300), min_size=6, max_size=40))
def test_the_period_is_that_of_the_coarsest_lattice(spacing, tones):
    tones = np.array(sorted(tones))
    assert repeats(FC + spacing * tones)[1] * spacing == pytest.approx(
        1 / math.gcd(*np.diff(tones))
    )


WIDE = channel([0, 1e-8])


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: mb.estimate_paths(sampled(WIDE)), "estimate_wideband"),
        (lambda: mb.estimate_wideband(sampled(WIDE, [FC])), "at least two values"),
        (lambda: mb.estimate_wideband(sampled(WIDE), max_delay_s=-1), "max_delay_s"),
        (lambda: mb.estimate_wideband(sampled(WIDE)[:6], paths=5), "more unknowns"),
        (lambda: mb.WidebandChannel([[0, 0]], [[0, 0]], [0, 1], [1, 1], FC), "each of 2 delays"),
        (lambda: WIDE.at(-1e6), "positive"),
        (lambda: mb.nmse(WIDE, WIDE, **WHERE), "frequency_hz must be given"),
        (lambda: mb.nmse(WIDE.at(FC), WIDE, **WHERE, frequency_hz=FC), "must be a WidebandChannel"),
        (lambda: mb.measure_samples(WIDE, snr_db=0), "frequency_hz must be given"),
        (lambda: mb.measure_samples(WIDE.at(FC), frequency_hz=FC, snr_db=0), "no delays"),
        (
            lambda: mb.crb(WIDE, mb.Samples([1], frequency_hz=1e9), snr_db=0, **WHERE),
            "different wavelengths",
        ),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
