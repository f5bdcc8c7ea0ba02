"""What an engineer reads from a fit: the table, units, the best spot, profiles and the export."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import loadmat
from scipy.spatial.transform import Rotation

import mabook as mb
from tools.accuracy import table as real

AREA, FC = mb.Grid(11, 8, 0.4), 5e9
MM, BAND = 299.792458 / 5, FC + 4e6 * (np.arange(16) - 7.5)
POINTS, GAINS = np.array([[6.0, -3, 12], [-20, 14, 25]]), np.array([0.8, 0.6j])
TWO = mb.point_sources(POINTS, GAINS, carrier_hz=FC)
STOPS = AREA.positions - AREA.positions.mean(axis=0)


def swept(truth, stops=STOPS, band=BAND, snr_db=30):
    rows = {"rx": stops.repeat(len(band), axis=0), "frequency_hz": np.tile(band, len(stops))}
    return mb.measure_samples(truth, **rows, snr_db=snr_db, rng=0)


@pytest.fixture(scope="module", params=[mb.estimate, mb.estimate_lmmse], ids=["paths", "lmmse"])
def fit(request):
    return request.param(swept(TWO))


def words(fit):
    return " ".join(fit.summary().split())


@pytest.mark.parametrize("snr_db, tilt", [(30, 0), (50, 0), (40, 20)])
def test_an_antennas_pattern_does_not_split_a_source(snr_db, tilt):
    found = real.one_source(snr_db, tilt, np.random.default_rng(0))
    assert found["one row %"] == 100 and found["power off by"] < 0.2


def test_a_fit_with_a_pattern_keeps_it_in_its_channel_and_its_file(tmp_path):
    h = real.field(POINTS[:1], 1, np.column_stack([STOPS, 0 * STOPS[:, 0]]), real.CARRIER, 1.5)
    fit = mb.estimate(mb.Samples(real.noisy(h, 45, np.random.default_rng(0)), rx=STOPS))
    fit.save(tmp_path / "fit.npz")
    assert_allclose(mb.load_estimate(tmp_path / "fit.npz").predict(rx=STOPS), h.ravel(), atol=0.003)
    assert_allclose(fit.channel.values(STOPS, 0 * STOPS), h.ravel(), atol=0.003)


def test_every_length_is_in_the_unit(fit, tmp_path):
    mm, probes = fit.in_unit("mm"), np.array([[0.3, -0.7], [1.1, 0.2], [5, 5]])
    assert mm.wavelength_m == pytest.approx(MM / 1000)
    assert_allclose(mm.predict(rx=MM * probes), fit.predict(rx=probes))
    assert_allclose(mm.std(rx=MM * probes), fit.std(rx=probes))
    assert_allclose(mm.best_position().rx, MM * fit.best_position().rx)
    assert (
        mb.next_probes(mm, 2, rx=MM * probes).tolist() == mb.next_probes(fit, 2, rx=probes).tolist()
    )
    assert mm.expected_nmse(rx=MM * STOPS, tx=[[0, 0]]) == pytest.approx(
        fit.expected_nmse(rx=STOPS, tx=[[0, 0]])
    )
    assert "240×168 mm" in words(mm) and "λ" not in words(mm)
    left = mm.plot().axes[0]
    assert left.get_xlabel() == "rx x (mm)" and left.get_xlim()[1] == pytest.approx(2 * MM)
    mm.save(tmp_path / "fit.npz")
    assert mb.load_estimate(tmp_path / "fit.npz").summary() == mm.summary()
    if fit.paths is not None:
        metres = mm.in_unit("m").paths
        wanted = np.linalg.norm(POINTS, axis=1) * MM / 1000
        assert np.all(abs(metres["rx_range"] - wanted) < 4 * metres["rx_range_std"])


def test_profiles_agree_with_the_two_sources(fit):
    (delays, power), (u, v, spectrum) = fit.delay_profile(), fit.angular_spectrum()
    mean = np.mean(abs(swept(TWO, snr_db=np.inf).values) ** 2)
    assert power.sum() == pytest.approx(mean, rel=0.01) == spectrum.sum()
    assert spectrum.shape == (len(u), len(v)) and np.all(np.diff(delays) > 0)
    for point, share in zip(POINTS, (0.64, 0.36), strict=True):
        a, b, _ = point / np.linalg.norm(point)
        near = np.hypot(u[:, None] - a, v - b) < 0.35
        assert spectrum[near].sum() == pytest.approx(share, abs=0.06)


@pytest.mark.parametrize("estimator", [mb.estimate, mb.estimate_lmmse])
def test_the_delay_spread_of_two_paths_has_its_closed_form(estimator):
    waves = [[0.5, 0.1], [-0.4, 0.3]]
    truth = mb.WidebandChannel(np.zeros((2, 2)), waves, [20e-9, 110e-9], GAINS, FC)
    assert estimator(swept(truth)).delay_spread_s == pytest.approx(0.48 * 90e-9, rel=0.05)


@pytest.mark.parametrize("both", [False, True], ids=["one end", "both ends"])
def test_the_best_position_is_that_of_a_fine_grid(both):
    truth, fine = mb.random_channel(rng=4), mb.Grid(51, 36, 0.08)
    where = (
        mb.random_moves(30, tx=AREA, rx=AREA, rng=0) if both else {"rx": AREA, "tx": [[1, 2]] * 88}
    )
    best = mb.estimate(mb.measure_samples(truth, **where, snr_db=30, rng=1)).best_position()
    most = abs(truth.matrix(fine, fine if both else [[1, 2]])).max()
    assert abs(truth.values([best.rx], [best.tx])[0]) > 0.98 * most
    assert np.all(abs(best.rx - AREA.positions.mean(axis=0)) < [2.001, 1.401])
    assert both or best.tx.tolist() == [1, 2]


def test_the_best_position_on_a_band_is_for_the_mean_power_or_one_frequency(fit):
    fine = mb.Grid(41, 29, 0.1).positions
    fine = fine - fine.mean(axis=0)
    for band, best in (
        (BAND, fit.best_position()),
        (BAND[:1], fit.best_position(frequency_hz=BAND[0])),
    ):
        h = swept(TWO, np.vstack([fine, best.rx]), band, np.inf).values.reshape(-1, len(band))
        power = np.mean(abs(h) ** 2, axis=1)
        assert power[-1] > 0.97 * power.max()


def test_a_path_can_be_taken_out():
    whole = mb.estimate(swept(TWO))
    rest, second = whole.without([0]), mb.point_sources(POINTS[1:], GAINS[1:], carrier_hz=FC)
    assert_allclose(rest.paths.tolist(), whole.paths[1:].tolist())
    h = second.values(STOPS, 0 * STOPS, BAND[3])
    assert_allclose(rest.predict(rx=STOPS, frequency_hz=BAND[3]), h, atol=0.01)
    assert rest.delay_spread_s < 1e-15 and "1 path." in words(rest) and len(whole.paths) == 2
    for rows in ([2], [0, 1], [0.5]):
        with pytest.raises(ValueError, match="rows must"):
            whole.without(rows)


def test_the_export_holds_the_map_the_table_and_the_profiles(fit, tmp_path):
    mm = fit.in_unit("mm")
    mm.export(tmp_path / "fit.mat")
    mm.export(tmp_path / "fit.XLSX")
    sheets = pd.read_excel(tmp_path / "fit.XLSX", sheet_name=None)
    structs = loadmat(tmp_path / "fit.mat", simplify_cells=True)
    assert ("paths" in sheets) == (fit.method == "paths")
    for name, sheet in sheets.items():
        assert_allclose(sheet.to_numpy(float), pd.DataFrame(structs[name]).to_numpy(), rtol=1e-12)
    chart = sheets["map"]
    rx = chart[["rx_x_mm", "rx_y_mm"]].to_numpy() / MM
    h = TWO.values(rx, 0 * rx, chart["frequency_hz"].to_numpy())
    assert np.mean(abs(chart["re"] + 1j * chart["im"] - h) ** 2) < 1e-3
    assert chart["std"].median() < 0.03  # though the carrier lies between two subcarriers
    assert sheets["delay_profile"]["power"].sum() == pytest.approx(fit.delay_profile()[1].sum())


def test_what_a_fit_cannot_give_is_refused(tmp_path):
    samples = mb.measure_samples(mb.point_sources(POINTS, GAINS), rx=STOPS, snr_db=30, rng=0)
    fit = mb.estimate_lmmse(samples)
    for call, message in (
        (lambda: fit.in_unit("mm"), "carrier_hz"),
        (lambda: fit.in_unit("inch"), "unit must be"),
        (fit.delay_profile, "several frequencies"),
        (lambda: fit.angular_spectrum("tx"), "one that moved"),
        (lambda: fit.without([0]), "no paths"),
        (lambda: fit.export(tmp_path / "fit.csv"), ".mat or .xlsx"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


def one_wave(direction, stops):
    truth = mb.point_sources([1e7 * np.array(direction)], [1])
    return mb.estimate(mb.measure_samples(truth, rx=stops, snr_db=30, rng=0))


@given(st.floats(-50, 50), st.floats(0.5, 1.1), st.sampled_from([0, 30, 90, 160, 250]))
@settings(max_examples=10)
def test_an_upright_plane_always_shows_the_same_side(origin, size, turn):
    axes = Rotation.from_euler("z", turn, degrees=True).as_matrix()
    normal, side = (axes[:, 1] * np.sign(axes[1, 1]), "+y") if turn != 90 else ([1, 0, 0], "+x")
    fit = one_wave(axes @ [0.6, -0.64, 0.48], origin + size * STOPS @ axes[:, [0, 2]].T)
    wanted = axes @ [0.6, 0, 0.48] + 0.64 * np.array(normal)
    assert_allclose([fit.paths["rx_u"][0], fit.paths["rx_v"][0]], wanted[:2], atol=0.02)
    assert "mirror image" in words(fit) and side in words(fit)


@pytest.mark.parametrize(
    "along", [[0.6, 0.8], [0.8, -0.6], [1, 0], [2 / 3, 1 / 3, 2 / 3], [0, 0, 1]]
)
def test_a_line_gives_the_cosine_along_it(along):
    direction = np.array([0.6, 0.64, 0.48])
    fit = one_wave(direction, (3 + np.outer(0.3 * np.arange(40), along)).round(3))
    assert fit.paths["rx_cosine"] == pytest.approx([direction[: len(along)] @ along], abs=0.002)
    assert fit.paths["rx_cosine_std"] < 0.002
    assert "rx cosine" in words(fit) and "may not be real" not in words(fit)


def test_an_echo_that_wraps_comes_after_the_direct_path():
    waves, delays = [[0.5, 0.1], [-0.4, 0.3]], [230e-9, 270e-9]
    samples = swept(mb.WidebandChannel(np.zeros((2, 2)), waves, delays, GAINS, FC))
    fit = mb.estimate(samples)
    assert_allclose(fit.paths["delay_s"], delays, atol=1e-9)
    assert "repeat every 250 ns" in words(fit)


def test_a_limit_on_the_delays_lets_estimate_predict_between_the_subcarriers():
    fits = mb.estimate(swept(TWO)), mb.estimate(swept(TWO), max_delay_s=1e-7)
    assert fits[0].std()[0] > 0.5 and fits[1].std()[0] < 0.01


def test_conjugated_values_are_noted():
    samples = mb.measure_samples(TWO, rx=STOPS, snr_db=30, rng=0)
    assert "conjugated" in words(mb.estimate(mb.Samples(samples.values.conj(), rx=STOPS)))
    assert "conjugated" not in words(mb.estimate(samples))


def test_when_lmmse_wins_the_summary_still_lists_the_strongest_paths(tmp_path):
    fit = mb.estimate(mb.measure_samples(mb.cdl_channel("A", rng=3), rx=STOPS, snr_db=25, rng=0))
    fit.save(tmp_path / "fit.npz")
    assert fit.paths is None and "% of the power" in words(fit) and "power (dB)" in words(fit)
    assert mb.load_estimate(tmp_path / "fit.npz").summary() == fit.summary()
