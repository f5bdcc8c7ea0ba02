"""The sample table's columns of z and of time."""

import datetime as dt
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mabook as mb

FIXTURES = Path(__file__).with_name("fixtures")
CM_HZ = 29_979_245_800  # the wavelength is 1 cm
MARCH = 1_740_787_200  # the first of March 2025, in Unix time
NOON = MARCH + 43_200


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("scan") / "scan.csv"

    def read(text, **options):
        file.write_text(text, encoding="utf-8")
        return mb.read_samples(file, **options)

    return read


def timed(header, *fields):
    return f"x;{header};re;im\n" + "".join(f"{k};{field};1;0\n" for k, field in enumerate(fields))


@pytest.mark.parametrize("suffix", ["csv", "npz", "mat"])
def test_files_of_release_1_2_open(suffix):
    samples = mb.read_samples(FIXTURES / f"samples-1.2.{suffix}")
    assert samples.values.tolist() == [0.1 - 2j, 1e-8j, -1 / 3]
    assert samples.tx.tolist() == [[0, 0.5, 4], [1, -2, 4], [0, 0.5, 4]]
    assert samples.rx.tolist() == [[0.3, 7, -1], [1e4, 0, 0.25], [0.3, 7, 2]]
    assert samples.time_s.tolist() == [NOON, NOON + 0.125, NOON + 7]


def test_a_list_of_stops_gives_each_frequency_its_stops_z_and_time():
    samples = mb.read_samples(FIXTURES / "stops-1.2.csv", frequency_hz=CM_HZ)
    each = len(samples) // 2
    assert_allclose(samples.rx, np.repeat([[0, 0, 1], [0.5, 0, 2.5]], each, axis=0))
    assert_array_equal(samples.time_s, np.repeat([86_399, 86_404], each))


@pytest.mark.parametrize(
    "text, columns",
    [
        ("x_mm,z_mm,h\n10,0,1j\n10,25.4,1\n", None),
        ('X (cm);Rx Z (");h\n1;0;1j\n1;1,0;1\n', None),
        ("x,z,h\nmm,µm,\n10,0,1j\n10,25400,1\n", None),
        ("Units: mm\nx,z,h\n10,0,1j\n10,25.4,1\n", None),
        ("x,z,h\n1 cm,0 m,1j\n1 cm,0.0254 m,1\n", None),
        ("RxX_mm_,RxZ_mm_,h\n10,0,1j\n10,25.4,1\n", None),
        ("x_mm,z,Lift,h\n10,5,0,1j\n10,9,25.4,1\n", {"z_mm": "Lift"}),
    ],
)
def test_z_comes_in_the_forms_of_x(read, text, columns):
    samples = read(text, frequency_hz=CM_HZ, columns=columns)
    assert_allclose(samples.rx, [[1, 0, 0], [1, 0, 2.54]])
    assert samples.tx.shape == (2, 2)


def test_z_may_be_all_that_moves_an_end(read):
    assert read("z,h\n0,1j\n2,1\n").rx.tolist() == [[0, 0, 0], [0, 0, 2]]
    samples = read("x,tx_z,h,carrier_hz\n1,0,1j,2e9\n1,2,1,2e9\n", frequency_hz=1e9)
    assert samples.tx.tolist() == [[0, 0, 0], [0, 0, 1]]


@pytest.mark.parametrize("z", [("7", "7"), ("7", ""), ("", ""), ("7", "7.0001")])
@pytest.mark.parametrize("header", ["z", "z_mm"])
def test_a_z_that_does_not_vary_is_left_out(read, header, z):
    assert read(timed(header, *z)).rx.tolist() == [[0, 0], [1, 0]]


@pytest.mark.parametrize(
    "text, message",
    [
        (timed("z", 0, "", 1), "row 3, column z: needs a finite number"),
        (timed("z;rx_z", "0;0", "1;1"), "say the same thing"),
        (timed("Z (ft)", 0, 1), "'Z .ft.' looks like rx_z"),
        (timed("z", "0 ft", "1 ft"), "unit is not known"),
    ],
)
def test_a_z_that_cannot_be_used_is_refused_until_it_is_ignored(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert read(text, columns={"z": None}).rx.shape[1] == 2


@pytest.mark.parametrize(
    "header, fields, expected",
    [
        ("time_s", ["0,5", "2"], [0.5, 2]),
        ("Time (ms)", [500, 2000], [0.5, 2]),
        ("t [µs]", [5e5, 2e6], [0.5, 2]),
        ("Elapsed time (minutes)", [1, 1.5], [60, 90]),
        ("ElapsedTime_h_", [1, 2], [3600, 7200]),
        ("time", ["1 min", "2 min"], [60, 120]),
        ("Timestamp", [NOON, NOON + 0.25], [NOON, NOON + 0.25]),
        ("unix_time", [1000 * NOON, 1000 * NOON + 250], [NOON, NOON + 0.25]),
        ("Time (UTC)", ["2025-03-01T12:00:00Z", "2025-03-01T13:00:01.5+01:00"], [NOON, NOON + 1.5]),
        ("Date/Time", ["01.03.2025 12:00", "02.03.2025 12:00"], [NOON, NOON + 86_400]),
        ("date", ["2/28/2025 11:59:59 PM", "3/1/2025 12:00:01 AM"], [MARCH - 1, MARCH + 1]),
        ("time", ["01-Mar-2025 12:00:00"], [NOON]),
        ("time", ["Sat Mar  1 12:00:00 2025"], [NOON]),
        ("time", ["01/03/2025 00:00:05", "01/03/2025 00:00:07,5"], [5, 7.5]),
        ("Date;Time", ["2025-02-28;23:59:59", "2025-03-01;0:00:01"], [MARCH - 1, MARCH + 1]),
        ("date", ["2025-03-01", "2025-03-03"], [MARCH, MARCH + 2 * 86_400]),
        ("Time (hh:mm:ss)", ["23:59:58", "00:00:03", "23:59:59"], [86_398, 86_403, 86_399]),
        ("clock", ["08:00", "21:00"], [28_800, 75_600]),
        ("Timestamp;time_s", ["12:00:00;1", "12:00:00;1.5"], [1, 1.5]),
    ],
)
def test_times_become_seconds(read, header, fields, expected):
    assert_allclose(read(timed(header, *fields)).time_s, expected, rtol=0, atol=1e-6)


@given(st.lists(st.datetimes(dt.datetime(1990, 1, 1), dt.datetime(2090, 1, 1)), min_size=1))
def test_iso_times_agree_with_the_standard_library(read, moments):
    moments = [m.replace(tzinfo=dt.timezone(dt.timedelta(minutes=-210))) for m in moments]
    samples = read(timed("time", *(m.isoformat() for m in moments)))
    assert_allclose(samples.time_s, [m.timestamp() for m in moments], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    "fields, message",
    [
        (
            ["01/02/2025 23:59", "02/02/2025 00:01"],
            "row 3, column time: needs .* ambiguous.*02/02/2025",
        ),
        (["13/02/2025 23:59", "02/14/2025 00:01"], "row 3.*of one form"),
        (["12:59:58", "01:00:03"], "row 3.*AM or PM"),
        (["12:00:00", ""], "row 3.*of one form"),
        (["59:58.5", "59:59.5"], "row 2.*of one form"),
        (["2025-02-30 12:00"], "row 2.*of one form"),
        ([1, 2], "needs a unit"),
    ],
)
def test_doubtful_times_are_refused_until_they_are_ignored(read, fields, message):
    with pytest.raises(ValueError, match=message + ".*columns={'time': None}"):
        read(timed("Time", *fields))
    samples = read(timed("Time", *fields), columns={"time": None})
    assert samples.time_s is None and len(samples) == len(fields)
    with pytest.raises(ValueError, match=message):
        read(timed("Logged at", *fields), columns={"time": "Logged at"})


@pytest.mark.parametrize("header, scale", [("time_s", 1e3), ("time_s", 1e9), ("Time (ms)", 1e6)])
def test_unix_time_under_too_large_a_unit_is_refused(read, header, scale):
    with pytest.raises(ValueError, match="a smaller unit, since it looks like Unix time"):
        read(timed(header, 1740830400 * scale, 1740830407 * scale))


def test_a_unit_of_time_must_not_contradict_columns(read):
    with pytest.raises(ValueError, match="its unit is 'min or s'"):
        read(timed("Run (minutes)", 1, 2), columns={"time_s": "Run (minutes)"})


def test_what_only_resembles_a_time_is_not_one(read):
    assert read("Date,Time\n1,2\nx,h\n0,1j\n").time_s is None
    assert read(timed("T;Sweep time (s);Date", "20;1;1 March", "21;2;1 March")).time_s is None


def test_a_long_table_and_one_between_spaces(read):
    clock = [f"{k // 3600}:{k // 60 % 60:02}:{k % 60:02}" for k in range(7000)]
    assert_array_equal(read(timed("time", *clock).replace(";", ",")).time_s, np.arange(7000))
    spaced = "x re im time\n0 1 0 2025-03-01 12:00:00\n1 1 0 2025-03-01 12:00:02\n"
    assert read(spaced).time_s.tolist() == [NOON, NOON + 2]


@pytest.mark.parametrize(
    "cells, expected",
    [
        ([dt.datetime(2025, 2, 28, 23, 59, 59), dt.datetime(2025, 3, 1)], [MARCH - 1, MARCH]),
        ([dt.time(23, 59, 59), dt.time(0, 0, 1, 500_000)], [86_399, 86_401.5]),
        ([dt.timedelta(hours=1), dt.timedelta(hours=25)], [3600, 90_000]),
    ],
)
def test_a_workbook(tmp_path, cells, expected):
    book = openpyxl.Workbook()
    for row in [("Time", "x", "z", "re", "im"), (cells[0], 1, 0, 1, 0), (cells[1], 1, 0.5, 1, 0)]:
        book.active.append(row)
    book.save(tmp_path / "scan.xlsx")
    samples = mb.read_samples(tmp_path / "scan.xlsx")
    assert (samples.time_s.tolist(), samples.rx[:, 2].tolist()) == (expected, [0, 0.5])


def test_vectors_of_times(tmp_path):
    text, table = ["2025-03-01 12:00:00", "2025-03-01 12:00:02"], {"x": [0, 1], "h": [1j, 1]}
    since = np.array([1000 * NOON, 1000 * NOON + 2000], "m8[ms]")
    for time in (np.array(text), np.array(text, "M8[ns]"), since):
        np.savez(tmp_path / "scan.npz", time=time, date="a Saturday", **table)
        assert mb.read_samples(tmp_path / "scan.npz").time_s.tolist() == [NOON, NOON + 2]
    scipy.io.savemat(tmp_path / "scan.mat", table | {"time": np.array(text, object)})
    assert mb.read_samples(tmp_path / "scan.mat").time_s.tolist() == [NOON, NOON + 2]
    np.savez(tmp_path / "scan.npz", time=np.array(text, object), **table)
    with pytest.raises(ValueError, match="column time .* pickled"):
        mb.read_samples(tmp_path / "scan.npz")
