"""A table is read whole or refused: units, clocks, carriers and lists of small tables."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mabook as mb

FIXTURES = Path(__file__).with_name("fixtures")
CM_HZ = 29_979_245_800  # the wavelength is 1 cm
BARE = "x,y,re,im\n0,0,1,0\n20,10,1,1\n"


@pytest.fixture(scope="module")
def read(lab):
    return lambda text, **options: mb.read_samples(lab.save(text), **options)


def test_a_frequency_for_positions_with_no_unit_is_refused_and_each_advice_works(read):
    with pytest.raises(ValueError, match="x has no unit.*x_mm.*drop frequency_hz.*x_wavelengths"):
        read(BARE, frequency_hz=CM_HZ)
    assert_allclose(
        read(BARE, frequency_hz=CM_HZ, columns={"x_mm": "x", "y_mm": "y"}).rx[1], [2, 1]
    )
    assert read(BARE).rx[1].tolist() == [20, 10]
    said = read(BARE, frequency_hz=CM_HZ, columns={"x_wavelengths": "x", "y_wavelengths": "y"})
    assert (said.rx[1].tolist(), said.carrier_hz) == ([20, 10], CM_HZ)


@pytest.mark.parametrize(
    "head",
    ["x (λ),y (λ),h", "X_wavelengths,y [lambda],h", "Units: wavelengths\nx,y,h", "x,y,h\nwl,wl,"],
)
def test_a_header_may_say_that_positions_are_in_wavelengths(read, head):
    samples = read(f"{head}\n20,10,1j\n", frequency_hz=CM_HZ)
    assert (samples.rx.tolist(), samples.carrier_hz) == ([[20, 10]], CM_HZ)


def test_a_table_with_its_own_frequencies_takes_a_carrier_without_units(read):
    assert read("x,h,frequency_ghz\n2,1j,3\n", frequency_hz=3.1e9).rx.tolist() == [[2, 0]]


def test_a_frequency_with_no_unit_is_named_or_ignored(read):
    text = "x,Freq,h\n0,3.4,1j\n0,3.5,1\n"
    assert read(text, columns={"frequency_ghz": "Freq"}).frequency_hz.tolist() == [3.4e9, 3.5e9]
    assert read(text, columns={"frequency": None}).frequency_hz is None


def test_two_stages_refuse_what_they_cannot_hold(lab):
    lab.same(lab.read(lab.columns() | {"rx_z": [1.5] * 96}))
    tilted = lab.save(lab.columns() | {"rx_z": np.arange(96) / 50})
    lab.refuses(tilted, "column rx_z: .* two stages are flat")
    lab.same(mb.read_measurements(tilted, columns={"rx_z": None}))
    stated = lab.save(lab.columns() | {"frequency_ghz": [3.5] * 96})
    lab.refuses(stated, "needs 2.4e.09 Hz", frequency_hz=2.4e9)


@pytest.mark.parametrize(
    "head", ["mag_db,phase_rad", "Mag (dB),Phase (radians)", "mag,phase\n,dB,rad"]
)
def test_a_phase_in_radians(read, head):
    samples = read(f"x,{head}\n0,0,1.5708\n0.4,-6.0206,3.1416\n")
    assert_allclose(samples.values, [1j, -0.5], atol=1e-5)


@given(
    st.integers(0, 2**32 - 1),
    st.lists(st.integers(0, 2**30), min_size=1, max_size=12),
    st.sampled_from([0, 2**31]),
)
def test_a_32_bit_clock_is_unwrapped_however_often_it_wraps(read, start, steps, below_zero):
    counts = (start + np.cumsum([0, *steps])) % 2**32 - below_zero
    counts += 2 * np.isin(np.abs(counts), [2**31 - 1, 2**31]) - 2 * (counts == 2**32 - 1)  # codes
    samples = read("x,time_us,h\n" + "".join(f"0,{count},1j\n" for count in counts))
    assert_allclose(np.diff(samples.time_s), np.array(steps) / 1e6, atol=5e-6)


def test_times_that_are_only_out_of_order_are_not_unwrapped(read):
    counts = np.random.default_rng(0).permutation(np.arange(20) * 200_000_000)
    samples = read("x,time_us,h\n" + "".join(f"0,{count},1j\n" for count in counts))
    assert_allclose(samples.time_s, counts / 1e6)


def test_a_list_of_stops_may_name_small_tables(read, lab):
    lab.save("Frequency (GHz);Mag (dB);Phase (deg)\n3,4;20;90\n3,5;0;180\n", "a.txt")
    np.savez(lab.folder / "b.npz", frequency_mhz=[3400, 3500], h=[2j, 3])
    samples = read("x,time_s,file\n0,5,a.txt\n1,7,b.npz\n")
    assert_allclose(samples.values, [10j, -1, 2j, 3], atol=1e-14)
    assert_array_equal(samples.frequency_hz, [3.4e9, 3.5e9] * 2)
    assert (samples.rx[:, 0].tolist(), samples.time_s.tolist()) == ([0, 0, 1, 1], [5, 5, 7, 7])


def test_the_small_tables_may_have_their_own_headers(read, lab):
    lab.save("f,Real,Imag\n3.4,1,2\n", "a.csv")
    with pytest.raises(ValueError, match="row 2: the file 'a.csv': found no header"):
        read("x,file\n0,a.csv\n")
    own = {"frequency_ghz": "f", "re": "Real", "im": "Imag"}
    assert read("x,file\n0,a.csv\n", columns=own).values.tolist() == [1 + 2j]


@pytest.mark.parametrize(
    "given",
    [{"carrier_hz": 3.5}, {"frequency_hz": [3.4, 3.6]}, {"carrier_hz": 999e3, "frequency_hz": 3e9}],
)
def test_samples_refuse_a_carrier_that_is_not_in_hertz(given):
    with pytest.raises(ValueError, match="must be in hertz and at least 1 MHz"):
        mb.Samples([1, 2], **given)


def test_a_table_that_was_saved_with_such_a_carrier_opens_and_no_other_does(read):
    samples = mb.read_samples(FIXTURES / "gigahertz-1.2.csv")[1:]
    assert (samples.carrier_hz, samples.frequency_hz.tolist()) == (5.8, [5.792, 5.796])
    with pytest.raises(ValueError, match="must be in hertz"):
        read("x_mm,h,carrier_hz\n1,1j,5.8\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_a_short_table_with_signs_in_any_encoding(read, encoding):
    text = "x (µm),mag_db,phase (°)\n10000,0,-90\n".replace("-", "-\u2212"[encoding != "cp1252"])
    samples = read(text.encode(encoding), frequency_hz=CM_HZ)
    assert_allclose([samples.rx[0, 0], samples.values[0]], [1, -1j], atol=1e-12)


@pytest.mark.parametrize("name", mb.STREETS)
def test_a_bundled_street_is_what_the_reader_makes_of_its_file(name):
    street, read = mb.street(name), mb.read_paths(mb.street_file(name))
    for field in ("departures", "arrivals", "gains"):
        assert_array_equal(getattr(street, field), getattr(read, field))
