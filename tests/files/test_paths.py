"""A ray tracer's path list."""

import numpy as np
import pytest
import scipy.io

import mabook as mb

HALF = np.pi / 2
PATHS = {
    "gain_re": np.array([3.0, 0.0]),
    "gain_im": np.array([0.0, -4.0]),
    "zenith_tx_rad": np.array([HALF, np.pi / 3]),
    "azimuth_tx_rad": np.array([np.pi / 6, 0]),
    "zenith_rx_rad": np.array([HALF, 0]),
    "azimuth_rx_rad": np.array([-HALF, 1]),
}


def check(channel, scale=5):
    np.testing.assert_allclose(channel.departures, [[0.5, 0], [0, 0.5]], atol=1e-12)
    np.testing.assert_allclose(channel.arrivals, [[1, 0], [0, -1]], atol=1e-12)
    np.testing.assert_allclose(channel.gains * scale, np.diag([3, -4j]), atol=1e-12)


def test_directions_and_gains(lab):
    check(mb.read_paths(lab.save(PATHS)))
    check(mb.read_paths(lab.save(PATHS), normalize=False), scale=1)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_any_scale_can_be_normalised(lab, scale):
    gains = {name: PATHS[name] * scale for name in ("gain_re", "gain_im")}
    check(mb.read_paths(lab.save(PATHS | gains)))


def test_decibels_degrees_and_a_spreadsheet(lab):
    columns = {k.replace("_rad", " (°)"): np.degrees(v) for k, v in PATHS.items() if "rad" in k}
    columns |= {"Phase (deg)": [0, -90], "Mag (dB)": 20 * np.log10([3, 4])}
    text = "Paths\n\n" + lab.text(columns, ";").replace(".", ",")
    check(mb.read_paths(lab.save(text.encode("cp1252"))))


def test_vectors_and_a_single_path(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", PATHS)
    check(mb.read_paths(tmp_path / "a.mat"))
    np.savez(tmp_path / "a.npz", **{name: column[1] for name, column in PATHS.items()})
    assert mb.read_paths(tmp_path / "a.npz").gains.tolist() == [[-1j]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gain_im": [0, ""]}, "row 3, column gain_im: needs a number"),
        ({"gain_re": [0, 0], "gain_im": [0, 0]}, "gain is zero"),
        ({"zenith_rx_rad": [90, 0]}, "row 2, column zenith_rx_rad: needs an angle"),
        ({"zenith_tx_rad": [1, -0.5]}, "row 3, column zenith_tx_rad: needs an angle"),
        ({"azimuth_tx_deg": [30, 0]}, "azimuth_tx appears twice"),
        ({name: np.ones(4001) for name in PATHS}, "limit of 4,000 paths"),
    ],
)
def test_refusals(lab, change, message):
    lab.refuses(lab.save(PATHS | change), message, mb.read_paths)


@pytest.mark.parametrize(
    ("header", "scale"), [("delay_s", 1), ("Delay (µs)", 1e6), ("delay_ns", 1e9)]
)
@pytest.mark.parametrize("normalize", [True, False])
def test_delays_turn_each_gain_away_from_the_carrier(lab, header, scale, normalize):
    file = lab.save(PATHS | {header: np.array([0, 25e-9]) * scale})
    wide = mb.read_wideband_paths(file, carrier_hz=28e9, normalize=normalize)
    for name in ("departures", "arrivals", "gains"):
        narrow = getattr(mb.read_paths(file, normalize=normalize), name)
        np.testing.assert_array_equal(getattr(wide.at(28e9), name), narrow)
    # 10 MHz times 25 ns is a quarter of a turn.
    turned = np.diag(wide.at(28.01e9).gains) * (5 if normalize else 1)
    np.testing.assert_allclose(turned, [3, -4], atol=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, "delay is missing"),
        ({"delay_s": [10, 25]}, "row 2, column delay_s: .*check the unit"),
        ({"delay_ns": [1, 9.91e37]}, "row 3, column delay_ns: .*missing value"),
        ({"delay_s": [0, 0], "delay_ns": [0, 0]}, "appears twice"),
    ],
)
def test_doubtful_delays(lab, change, message):
    lab.refuses(lab.save(PATHS | change), message, mb.read_wideband_paths, carrier_hz=28e9)


def test_the_carrier_is_in_hertz_and_the_delay_may_have_its_own_name(lab):
    file, names = lab.save(PATHS | {"ToA": [1, 2]}), {"delay_ns": "ToA"}
    wide = mb.read_wideband_paths(file, carrier_hz=28e9, columns=names)
    assert wide.delays_s.tolist() == [1e-9, 2e-9]
    with pytest.raises(ValueError, match="carrier_hz must be in hertz"):
        mb.read_wideband_paths(file, carrier_hz=28, columns=names)
