"""The sample table, against tables that are written out here without the writer."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mabook as mb
from mabook.files._table import without_codes

FIXTURES = Path(__file__).with_name("fixtures")
SUFFIXES = ["csv", "npz", "mat"]
CM_HZ = 29_979_245_800  # the wavelength is 1 cm
KEPT = mb.Samples(
    [0.1 - 2j, 1e-8j, -1 / 3],
    tx=[[0, 0.5], [1, -2], [0, 0.5]],
    rx=[[0.3, 7], [1e4, 0], [0.3, 7]],
    frequency_hz=[27e9, 28.5e9, 27e9],
    carrier_hz=28e9,
)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "scan.csv").write_text(text, encoding="utf-8")
        return mb.read_samples(tmp_path / "scan.csv", **options)

    return read


def no_code(number):
    return not np.isnan(without_codes(np.array([number]))[0])


def assert_same(got, expected):
    for name in ("values", "tx", "rx", "frequency_hz", "carrier_hz", "time_s"):
        assert_array_equal(getattr(got, name), getattr(expected, name), err_msg=name)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_of_release_1_1_open(suffix):
    assert_same(mb.read_samples(FIXTURES / f"samples-1.1.{suffix}"), KEPT)


@pytest.mark.filterwarnings("ignore:.*out of scale")
@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    data=st.data(), n=st.integers(1, 6), carrier=st.none() | st.floats(1e6, 1e12).filter(no_code)
)
def test_what_is_written_is_read_back_exactly(tmp_path_factory, suffix, data, n, carrier):
    def draw(low, high, count):
        numbers = st.floats(low, high).filter(no_code)
        return np.array(data.draw(st.lists(numbers, min_size=count, max_size=count)))

    tx, rx = (p if p[:, 2].any() else p[:, :2] for p in draw(-1e9, 1e9, 6 * n).reshape(2, n, 3))
    tx = tx[:, : data.draw(st.integers(2, 3))]
    time_s = draw(-1e10, 1e10, n) if data.draw(st.booleans()) else None
    band = draw(1e6, 1e12, n) if data.draw(st.booleans()) else None
    values = draw(-1e300, 1e300, 2 * n).view(complex)
    samples = mb.Samples(values, tx=tx, rx=rx, frequency_hz=band, carrier_hz=carrier, time_s=time_s)
    file = tmp_path_factory.mktemp("scan") / f"scan.{suffix}"
    mb.write_samples(file, samples)
    assert_same(mb.read_samples(file), samples)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("name", ["grid", "listed"])
def test_a_measurement_table_is_a_sample_table(name, suffix):
    def rows(s):
        return sorted(np.column_stack([s.tx, s.rx, s.values.real, s.values.imag]).tolist())

    file = FIXTURES / f"{name}-1.0.{suffix}"
    assert rows(mb.read_samples(file)) == rows(mb.read_measurements(file).to_samples())


@pytest.mark.parametrize(
    "text, tx, rx",
    [
        ("x,re,im\n2,0,10\n", [0, 0], [2, 0]),
        ("Scan of x and y\nY;X;Mag (dB);Phase (°)\n3;2,5;20;90\n", [0, 0], [2.5, 3]),
        ("tx_x,h\n2,10j\n", [2, 0], [0, 0]),
        ("# tx_x tx_y x h\n1 2 3 (0+1e+01j)\n", [1, 2], [3, 0]),
        ("x,y,z,h,re,im\n1,2,9,1.5,0,10\n", [0, 0], [1, 2]),
    ],
)
def test_absent_coordinates_are_zero(read, text, tx, rx):
    samples = read(text)
    assert (samples.tx.tolist(), samples.rx.tolist()) == ([tx], [rx])
    assert_allclose(samples.values, [10j], atol=1e-14)
    assert samples.frequency_hz is samples.carrier_hz is None


def test_complex_text_as_python_matlab_and_spreadsheets_write_it(read):
    fields = ["(1-2j)", "1.5e-3 + 2E+2i", "-2e-1j", "4", "0,5-0,25i", "(1+-2j)", "\u22121\u22122i"]
    samples = read("x;h\n" + "".join(f"0;{field}\n" for field in fields))
    assert samples.values.tolist() == [
        1 - 2j,
        0.0015 + 200j,
        -0.2j,
        4,
        0.5 - 0.25j,
        1 - 2j,
        -1 - 2j,
    ]


@pytest.mark.parametrize("kind", ["npz", "v5", "v7", "v7.3"])
def test_a_complex_vector_under_its_own_name(tmp_path, kind):
    x, h = np.array([0.0, 1, 3]), np.array([1 - 2j, 3j, -4])
    file = tmp_path / ("scan.npz" if kind == "npz" else "scan.mat")
    if kind == "npz":
        np.savez(file, x=x, S21=h)
    elif kind == "v7.3":
        with h5py.File(file, "w", userblock_size=512) as root:
            root["x"], root["S21"] = x[None], h.view([("real", float), ("imag", float)])[None]
    else:
        scipy.io.savemat(file, {"x": x, "S21": h}, do_compression=kind == "v7")
    assert_same(mb.read_samples(file, columns={"h": "S21"}), mb.Samples(h, rx=np.outer(x, [1, 0])))


def test_lengths_become_wavelengths_of_the_carrier(read):
    text = "tx_x_m,x_mm,y_cm,frequency_ghz,h\n1,5,2,4.1,1j\n1,5,2,8.3,1\n"
    samples = read(text, frequency_hz=CM_HZ)
    assert_allclose(np.hstack([samples.tx, samples.rx]), [[100, 0, 0.5, 2]] * 2)
    assert (samples.frequency_hz.tolist(), samples.carrier_hz) == ([4.1e9, 8.3e9], CM_HZ)
    assert read(text).carrier_hz == 6.2e9
    assert_allclose(read(text).rx, samples.rx * 6.2e9 / CM_HZ)


def test_another_carrier_keeps_the_antennas_where_they_were():
    samples = mb.read_samples(FIXTURES / "samples-1.1.csv", frequency_hz=14e9)
    assert samples.carrier_hz == 14e9
    assert_array_equal(samples.rx, KEPT.rx / 2)


def test_columns_displace_the_headers_that_say_the_same(read):
    names = {"x_mm": "x", "y_mm": "Z", "mag_db": "|S21|", "phase_deg": "<S21"}
    text = "X,Y,Z,re,|S21|,<S21\n10,7,20,5,20,180\n30,7,40,5,0,0\n"
    samples = read(text, frequency_hz=CM_HZ, columns=names)
    assert_allclose(samples.rx, [[1, 2], [3, 4]])
    assert_allclose(samples.values, [-10, 1], atol=1e-14)
    assert read("x,y,a,im\n1,2,3,4\n", columns={"re": "a"}).values == [3 + 4j]
    assert read("x,y,h\n1,2,3j\n", columns={"x": "y", "y": "x"}).rx.tolist() == [[2, 1]]


@pytest.mark.parametrize(
    "text, options, message, count",
    [
        ("x,re,im\n0,1,1\n1,,1\n,NaN,NaN\n0,1,1\n", {}, "dropped 2 of 4 rows.*row 3, 4", 2),
        ("x,h\n0,1j\n1,(nan+nanj)\n2,N/A\n", {}, "dropped 2 of 3 rows", 1),
    ],
)
def test_what_is_left_out_brings_a_warning(read, text, options, message, count):
    with pytest.warns(mb.EstimationWarning, match=message):
        assert len(read(text, **options)) == count


@pytest.mark.parametrize(
    "text, columns, message",
    [
        ("x,Y (ft),re,im\n0,1,1,1\n", None, "'Y .ft.' looks like rx_y"),
        ("x,Tx X pos,re,im\n0,1,1,1\n", None, "'Tx X pos' looks like tx_x"),
        ("x,re,im,h\n0,1,1,1j\n", None, "row 2: the columns re, im disagree with h"),
        ("x,z_mm,h\n0,0,1j\n0,1,1j\n", None, "z_mm has a unit and x has none"),
        ("x,Freq,h\n0,1,1j\n0,2,1j\n", None, "'Freq' looks like frequency"),
        ("x,Time (weeks),h\n0,1,1j\n0,2,1j\n", None, "looks like time"),
        ("y,re,im\n0,1,1\n", None, "rx_x or x is missing"),
        ("a,re,im\n0,1,1\n", None, "x or rx_x or tx_x is missing"),
        ("x,y\n0,1\n", None, "re or mag_db or a complex h is missing"),
        ("x,rx_x,h\n0,1,1j\n", None, "say the same thing"),
        ("x_mm,y,h\n0,1,1j\n", None, "y has none"),
        ("x_mm,h\n0,1j\n", None, "needs frequency_hz"),
        ("x,h\n0,1j\n,1j\n", None, "row 3, column x"),
        ("x,h\n0,1j\n0,1 2j\n", None, "row 3, column h"),
        ("x,h\n0,1+infj\n", None, "row 2, column h"),
        ("x,h\n0,nan\n", None, "every row's sample is missing"),
        ("x,re,im\n0,1,1\nx,im,re\n1,1,1\n", None, "row 3, 'x,im,re', is no row"),
        ("x,h,frequency_hz\n0,1j,28\n", None, "at least 1 MHz"),
        ("x,h,frequency_ghz\n0,1j,-1\n", None, "a positive frequency"),
        ("x,h,carrier_hz\n0,1j,1e9\n0,1j,2e9\n", None, "row 3, column carrier_hz"),
        ("x,h\n0,1j\n", {"y": "Z"}, "'Z', given for y, is missing"),
        ("x,h\n0,1j\n", {"Pos": "y"}, "has the key 'Pos'"),
        ("x,h\n0,1j\n", {"x": "x", "y": "x"}, "one header to two names"),
        ("x,h\n0,1j\n", ["x"], "columns must map"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(read, text, columns, message):
    with pytest.raises(ValueError, match=message):
        read(text, columns=columns)
