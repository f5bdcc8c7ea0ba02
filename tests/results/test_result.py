"""What every fit can do: predict, know its error, list its paths, and choose the next probes."""

import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from IPython.lib.pretty import pretty
from numpy.testing import assert_allclose

import mabook as mb

AREA, STILL, FC = mb.Grid(12, 9, 0.4, origin=(3, -1)), [[0.0, 0.0]], 5e9
TRUTH = mb.Channel(STILL, [[-0.5, 0.0], [0.3, -0.6]], [[1], [0.5j]])


def scan(truth=TRUTH, points=AREA, rng=0, snr_db=25):
    return mb.measure_samples(truth, rx=points, snr_db=snr_db, rng=rng)


def on_a_band(delays=(20e-9, 90e-9), arrivals=TRUTH.arrivals):
    truth = mb.WidebandChannel(np.zeros((2, 2)), arrivals, delays, [1, 0.5j], FC)
    rx = mb.scatter(AREA, 30, rng=0).repeat(8, axis=0)
    band = np.tile(FC + 4e6 * np.arange(-4, 4), 30)
    return mb.measure_samples(truth, rx=rx, frequency_hz=band, snr_db=25, rng=1)


def two_stages():
    plan = mb.PilotPlan(mb.Grid(7, 8, 0.4), AREA, mb.Grid(2, 2, 3.1), AREA.corners)
    return mb.measure(mb.random_channel(rng=1), plan, snr_db=25, rng=2)


FITS = {
    "estimate": lambda: mb.estimate(scan()),
    "ml": lambda: mb.estimate_ml(two_stages()),
    "paths": lambda: mb.estimate_paths(scan()),
    "lmmse": lambda: mb.estimate_lmmse(scan()),
    "wideband": lambda: mb.estimate_wideband(on_a_band()),
    "lmmse on a band": lambda: mb.estimate_lmmse(on_a_band()),
}


@pytest.fixture(scope="module", params=FITS)
def fit(request):
    return FITS[request.param]()


def test_predict_is_the_channel_and_std_is_the_forecast(fit):
    channel = fit.channel.at(FC) if isinstance(fit.channel, mb.WidebandChannel) else fit.channel
    h, std = fit.predict(rx=AREA), fit.std(rx=AREA)
    assert_allclose(h, channel.matrix(AREA, STILL)[:, 0], atol=1e-5)
    band = {"frequency_hz": FC} if channel is not fit.channel else {}
    forecast = fit.expected_nmse(rx=AREA, tx=STILL, **band)
    assert np.sum(std**2) / np.sum(abs(h) ** 2) == pytest.approx(forecast, rel=0.1)


def test_a_saved_fit_is_the_same_fit(fit, tmp_path):
    fit.save(tmp_path / "fit.npz")
    again, rows = mb.load_estimate(tmp_path / "fit.npz"), {"rx": [[4.1, 0.3], [9, 9]]}
    assert np.array_equal(again.predict(**rows), fit.predict(**rows))
    assert np.array_equal(again.std(**rows), fit.std(**rows))
    assert again.summary() == fit.summary() == pretty(fit) and again.method == fit.method
    assert np.array_equal(again.paths, fit.paths) and type(again.channel) is type(fit.channel)
    assert np.array_equal(mb.next_probes(again, 3, rx=AREA), mb.next_probes(fit, 3, rx=AREA))
    assert again.plot()._repr_png_().startswith(b"\x89PNG")
    assert len(fit.summary().splitlines()) < 25


def test_the_table_points_to_the_sources():
    paths = mb.estimate_wideband(on_a_band()).paths
    truth = {
        "power_db": [0, -6.02],
        "rx_u": [0.5, -0.3],
        "rx_v": [0, 0.6],
        "rx_azimuth_deg": [0, np.degrees(np.arctan2(0.6, -0.3))],
        "rx_polar_deg": np.degrees(np.arcsin([0.5, np.hypot(0.3, 0.6)])),
        "delay_s": [20e-9, 90e-9] + TRUTH.arrivals @ mb.scatter(AREA, 30, rng=0).mean(axis=0) / FC,
    }
    for name, values in truth.items():
        assert np.all(abs(paths[name] - values) < 4 * paths[f"{name}_std"]), name
    assert np.isinf(paths["rx_range"]).all() and not any("tx" in n for n in paths.dtype.names)
    assert mb.estimate_lmmse(scan()).paths is None


def test_the_standard_error_of_one_tone_is_its_bound():
    x = 0.3 * np.arange(200)
    tone = mb.Channel(STILL, [[0.4, 0]], [[1]])
    path = mb.estimate_paths(scan(tone, np.column_stack([x, 0 * x]), snr_db=20)).paths[0]
    assert path["rx_u_std"] == pytest.approx(0.1 / np.sqrt(2 * 200 * x.var()) / 2 / np.pi, rel=0.15)
    assert path["rx_v_std"] > 0.5  # a line cannot see across itself


def test_two_standard_errors_hold_the_truth():
    fits = [mb.estimate_paths(scan(rng=k), paths=2).paths for k in range(50)]
    inside = [abs(p["rx_u"] - [0.5, -0.3]) < 2 * p["rx_u_std"] for p in fits]
    assert 0.88 <= np.mean(inside) < 1


@pytest.mark.parametrize(
    "arrivals, gains, mark",
    [
        ([[0, 0], [0.5, 0.2]], [0.3, 1], "Path 2 may not be real: at broadside"),
        ([[0.9, 0.6], [0.1, 0.2]], [0.3, 1], "Path 2 may not be real: outside"),
        ([[0.3, 0.3], [0.33, 0.3]], [1, -np.exp(2j * np.pi * 0.03 * 5.2)], "nearly cancels"),
    ],
)
def test_the_summary_marks_doubtful_paths(arrivals, gains, mark):
    samples = scan(mb.Channel(STILL, arrivals, np.transpose([gains])), snr_db=60)
    with warnings.catch_warnings(action="ignore"):
        assert mark in mb.estimate_paths(samples, paths=2).summary()
    assert "may not be real" not in mb.estimate(scan()).summary()


def test_the_summary_keeps_every_warning():
    with pytest.warns(mb.EstimationWarning) as caught:
        fit = mb.estimate(scan(points=mb.Grid(8, 7, 0.7)))
    assert all(str(each.message) in " ".join(fit.summary().split()) for each in caught)
    assert "cannot be told from a tilt" in " ".join(fit.summary().split())


def test_next_probes_go_where_the_samples_are_not():
    points = np.asarray(mb.Grid(20, 12, 0.3))
    fit = mb.estimate_lmmse(scan(mb.cdl_channel("B", rng=0), points[points[:, 0] < 3]))
    chosen = mb.next_probes(fit, 20, rx=points)
    assert len(set(chosen)) == 20 and np.all(points[chosen, 0] >= 3)
    with pytest.raises(ValueError, match="at most the 240 candidate rows"):
        mb.next_probes(fit, 241, rx=points)


@pytest.mark.parametrize("name", ["paths", "lmmse"])
def test_a_large_map_takes_little_memory(name):
    fit, region = FITS[name](), mb.Grid(300, 300, 0.015, origin=(3, -1))
    tracemalloc.start()
    std = fit.std(rx=region)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert std.shape == (90_000,) and peak < 3e8


ARC = 3 * np.column_stack([np.cos(turn := np.linspace(0, 2.5, 60)), np.sin(turn)])


@settings(max_examples=4, derandomize=True, deadline=None)
@given(st.integers(-12, 9), st.sampled_from([ARC, np.outer(np.arange(40), [0.2, 0.25]), AREA]))
def test_the_figure_follows_the_scale_of_the_values(exponent, points):
    samples = scan(points=points)
    fit = mb.estimate(mb.Samples(10.0**exponent * samples.values, rx=samples.rx))
    power = fit.plot().axes[0]
    top = power.images[0].get_clim()[1] if power.images else power.lines[0].get_ydata().max()
    assert top == pytest.approx(20 * exponent + 20 * np.log10(1.5), abs=1)


@pytest.mark.parametrize(
    "rows, message",
    [
        ({"rx": np.zeros((3, 2)), "tx": np.zeros((2, 2))}, "one row or 3"),
        ({"frequency_hz": 1e9}, "frequency_hz needs"),
        ({"time_s": 1}, "time_s needs"),
    ],
)
def test_bad_rows_name_their_cause(rows, message):
    with pytest.raises(ValueError, match=message):
        FITS["paths"]().predict(**rows)
