"""Any bytes give a result, or a ValueError that names the file."""

import io
import warnings

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import mabook as mb

quick = settings(max_examples=200, deadline=None, derandomize=True, database=None)
readers = st.sampled_from([mb.read_measurements, mb.read_samples, mb.read_paths])
WORDS = "x y h re im stage tx rx mm (in) dB file Freq_GHz 0 1 2 -1.5 1,234 1e308 2j nan END".split()
pieces = st.sampled_from([*WORDS, *',,;\t |\n\n\r#!%"\0\ufeff']).map(str.encode)
junk = st.lists(pieces | st.binary(max_size=2), max_size=6).map(b"".join)
edits = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 4), junk), min_size=1, max_size=4)
TEXTS = [
    b"x,h\n0,1j\n1,2\n",
    b"# x y re im\nmm mm - -\n0 1 2 3\n1 1 2 3\n",
    b"stage;tx_x;tx_y;rx_x;rx_y;mag_db;phase_deg\n1;0;0;0;0;1,5;2\n2;0;0;0;0;1;2\n",
    b"\tx\tre\tim\tfrequency_ghz\tnote\na\t0\t1\t2\t3\nb\t0\t1\t2\t4\tok\n",
    b"zenith_tx_deg,azimuth_tx_deg,zenith_rx_deg,azimuth_rx_deg,h\n1,2,3,4,5j\n",
]


def mat(variables, **options):
    scipy.io.savemat(stream := io.BytesIO(), variables, **options)
    return b"MATLAB 5.0".ljust(116) + stream.getvalue()[116:]  # without the day's date


COLUMNS = {name: np.arange(2.0) for name in ("tx_x", "tx_y", "rx_x", "rx_y")}
COLUMNS |= {"stage": np.array(["tx", "rx"], object), "h": np.array([1j, 2])}
# SciPy may crash on a damaged file that is not compressed, and so has no checksum.
MATS = [mat(variables, do_compression=True) for variables in (COLUMNS, {"run": COLUMNS})]


def survives(read, file):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mb.EstimationWarning)
        try:
            result = read(file)
        except ValueError as error:
            assert str(error).startswith(f"{file}: ")
        else:
            assert isinstance(result, mb.Measurements | mb.Samples | mb.Channel)


@pytest.mark.parametrize("name", ["any.csv", "any.mat", "any.npy"])
@quick
@given(readers, st.binary(max_size=200) | st.lists(pieces, max_size=40).map(b"".join))
def test_any_bytes(lab, name, read, data):
    survives(read, lab.save(data, name))


@quick
@given(readers, st.sampled_from(TEXTS), edits)
def test_edited_text(lab, read, data, changes):
    for share, lost, new in changes:
        at = int(share * len(data))
        data = data[:at] + new + data[at + lost :]
    survives(read, lab.save(data))


@quick
@given(readers, st.sampled_from(MATS), st.dictionaries(st.integers(0, 999), st.integers(0, 255)))
def test_overwritten_mat(lab, read, data, changes):
    data = bytearray(data)
    for at, byte in changes.items():
        data[124 + at % (len(data) - 124)] = byte
    survives(read, lab.save(bytes(data), "any.mat"))
