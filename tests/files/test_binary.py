"""NumPy and MATLAB files."""

import io
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io

import mabook as mb
from mabook.files import _table


def save_v73(path, columns):
    """MATLAB's layout: HDF5 after a 512-byte header, with axes reversed and text as UTF-16."""
    with h5py.File(path, "w", userblock_size=512) as root:

        def put(name, value):
            value, kind = np.asarray(value), "double"
            if value.dtype == object:
                links = [put(f"#refs#/{k}", [word]).ref for k, word in enumerate(value.ravel())]
                value, kind = np.array(links, dtype=h5py.ref_dtype), "cell"
            elif value.dtype.kind == "U":
                value, kind = np.array([list(map(ord, w)) for w in value.ravel()], "u2"), "char"
            root[name] = np.atleast_2d(value).T
            root[name].attrs["MATLAB_class"] = np.bytes_(kind)
            return root[name]

        for name, value in columns.items():
            put(name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "npz": lambda path, columns: np.savez(path, **columns),
    "zipped.npz": lambda path, columns: np.savez_compressed(path, **columns),
    "v5.mat": lambda path, columns: scipy.io.savemat(path, columns),
    "zipped.mat": lambda path, columns: scipy.io.savemat(path, columns, do_compression=True),
    "v73.mat": save_v73,
}


@pytest.fixture(params=SAVERS)
def save(request, tmp_path):
    def save(columns):
        SAVERS[request.param](path := tmp_path / f"table.{request.param}", columns)
        return path

    return save


@pytest.mark.parametrize("shape", [(1, -1), (-1, 1)])
@pytest.mark.parametrize("stage", ["numbers", "characters", "cells"])
def test_vectors(lab, save, shape, stage):
    columns = lab.columns()
    words = columns.pop("stage")
    columns = {name.upper(): value.reshape(shape) for name, value in columns.items()}
    columns["stage"] = {
        "numbers": (1 + (words == "rx")).astype("u1").reshape(shape),
        "characters": words,
        "cells": words.astype(object).reshape(shape),
    }[stage]
    path = save(columns | {"other": np.eye(3)})
    if stage == "cells" and path.suffix == ".npz":
        lab.refuses(path, "column stage .* is pickled")
    else:
        lab.same(mb.read_measurements(path))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"re": np.ones(95)}, "same length.*re has 95"),
        ({"re": np.ones((48, 2))}, "column re must be a vector"),
        ({"re": np.ones(96) * 1j}, "column re must be .* real numbers"),
        ({"re": np.array(["1"] * 96)}, "column re must be .* real numbers"),
        ({"RE": np.ones(96)}, "column re appears twice"),
        ({"stage": np.arange(1, 97)}, "row 3, column stage"),
        ({"stage": np.array(["tx", "up"] * 48)}, "row 2, column stage: 'up'"),
    ],
)
def test_bad_vectors(lab, save, change, message):
    lab.refuses(save(lab.columns() | change), message)


def test_other_variables_are_listed(lab, save):
    lab.refuses(save({"H": np.eye(2)}), "found no columns among: H")


@pytest.mark.parametrize("share", [0.001, 0.02, 0.5, 0.99])
def test_truncated(lab, save, share):
    data = (path := save(lab.columns())).read_bytes()
    path.write_bytes(data[: int(share * len(data))])
    lab.refuses(path, "cut short|missing")


@pytest.mark.parametrize(("limit", "message"), [("MAX_ROWS", "rows"), ("MAX_BYTES", "unpacked")])
def test_limits(lab, save, monkeypatch, limit, message):
    path = save(lab.columns() | {"re": np.zeros(100_000)})
    monkeypatch.setattr(_table, limit, 50_000)
    lab.refuses(path, message)


def test_a_small_file_that_claims_to_be_huge_is_not_unpacked(lab, tmp_path):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**11,)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("re.npy", header.getvalue())
    lab.refuses(tmp_path / "a.npz", "too large")
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as root:
        root.create_dataset("re", (1, 10**11), "f8", chunks=(1, 1000))
    lab.refuses(tmp_path / "a.mat", "unpacked size")


def test_single_precision_positions_are_a_grid(lab, save):
    columns = {k: v if k == "stage" else v.astype("f4") for k, v in lab.columns().items()}
    lab.same(mb.read_measurements(save(columns)), tolerance=1e-6)
