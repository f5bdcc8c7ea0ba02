"""The saved fit: its fixtures, and files that are damaged, foreign or too new."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mabook as mb

FIXTURES = Path(__file__).with_name("fixtures")


@pytest.mark.parametrize("method", ["paths", "lmmse"])
def test_a_fit_saved_by_release_1_2_opens(method):
    fit = mb.load_estimate(FIXTURES / f"fit-{method}-1.2.npz")
    # Both were fitted to one path with u = 0.5 and a delay of 20 ns, at 5 GHz.
    h = fit.predict(rx=[[0.5, 0.7]], frequency_hz=5.005e9)[0]
    assert h == pytest.approx(np.exp(2j * np.pi * (0.25 * 1.001 - 0.1)), abs=0.05)
    assert fit.method == method and 0 < fit.std(rx=[[0.5, 0.7]])[0] < 0.1
    assert "rx positions" in fit.summary()


#: What release 1.2 said of each of its saved fits, at three rows.
THEN = json.loads((FIXTURES / "fits-1.2.json").read_text())


@pytest.mark.parametrize("kind", THEN)
def test_a_fit_of_each_kind_predicts_and_forecasts_as_it_did(kind, tmp_path):
    then, where = THEN[kind], THEN[kind]["where"]
    opened = mb.load_estimate(FIXTURES / f"fit-{kind}-1.2.npz")
    opened.save(tmp_path / "again.npz")
    for fit in (opened, mb.load_estimate(tmp_path / "again.npz")):
        assert_allclose(fit.predict(**where), then["re"] + 1j * np.array(then["im"]), rtol=1e-6)
        assert_allclose(fit.std(**where), then["std"], rtol=1e-3)
        forecast = fit.expected_nmse(rx=where["rx"], tx=where.get("tx", [[0, 0]]))
        assert forecast == pytest.approx(then["forecast"], rel=1e-3)
        assert (fit.method, fit.outliers.tolist()) == (then["method"], then["outliers"])
        if then["power_db"]:
            assert_allclose(fit.paths["power_db"], then["power_db"], atol=1e-6)
        assert "positions" in fit.summary()


@pytest.mark.parametrize("kind, phrase", [("calibrated", "range (mm)"), ("rich", "of the power")])
def test_a_fit_of_version_2_opens_whole(kind, phrase):
    then = json.loads((FIXTURES / "fits-2.0.json").read_text())[kind]
    fit = mb.load_estimate(FIXTURES / f"fit-{kind}-2.0.npz")
    assert_allclose(fit.predict(**then["where"]), then["re"] + 1j * np.array(then["im"]), rtol=1e-6)
    assert_allclose(fit.std(**then["where"]), then["std"], rtol=1e-3)
    assert fit.calibration[0] == complex(*then["first_gain"]) and phrase in fit.summary()


def rewritten(tmp_path, **changes):
    arrays = dict(np.load(FIXTURES / "fit-paths-1.2.npz")) | changes
    np.savez(tmp_path / "fit.npz", **{k: v for k, v in arrays.items() if v is not None})
    return tmp_path / "fit.npz"


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"version": 3}, "format version 3"),
        ({"format": None}, "not a saved fit"),
        ({"posterior.gains": None}, "damaged: it lacks 'posterior.gains'"),
        ({"posterior.gains": np.ones(5)}, "damaged"),
        ({"posterior.errors": np.ones((2, 2))}, "damaged"),
        ({"frame.scale": np.nan}, "not finite"),
        ({"reason": np.array([{}])}, "fit.npz"),
    ],
)
def test_a_changed_file_is_refused(tmp_path, changes, message):
    with pytest.raises(ValueError, match=message):
        mb.load_estimate(rewritten(tmp_path, **changes))


def test_a_damaged_file_is_refused_or_unharmed(tmp_path):
    whole = (FIXTURES / "fit-paths-1.2.npz").read_bytes()
    expected, refused = mb.load_estimate(FIXTURES / "fit-paths-1.2.npz").predict(), 0
    for k in range(0, len(whole), 211):
        for spoilt in (whole[:k], whole[:k] + bytes([whole[k] ^ 16]) + whole[k + 1 :]):
            (tmp_path / "fit.npz").write_bytes(spoilt)
            try:
                assert mb.load_estimate(tmp_path / "fit.npz").predict() == expected
            except ValueError as error:
                refused += "fit.npz" in str(error)
    assert refused > len(whole) / 211


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    fit, file = mb.load_estimate(FIXTURES / "fit-paths-1.2.npz"), tmp_path / "fit.npz"
    file.write_text("old")
    monkeypatch.setattr("os.fsync", lambda _: (_ for _ in ()).throw(OSError("disk full")))
    with pytest.raises(OSError, match="disk full"):
        fit.save(file)
    assert list(tmp_path.iterdir()) == [file] and file.read_text() == "old"
    with pytest.raises(ValueError, match="must end in .npz"):
        fit.save(tmp_path / "fit.mat")
