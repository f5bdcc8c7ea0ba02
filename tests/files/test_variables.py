"""What MATLAB, Octave and NumPy save around, and in place of, plain vectors."""

import gzip
import io
import struct
import sys
import zlib

import h5py
import numpy as np
import pytest
import scipy.io

import mabook as mb

VERSIONS = ["v5", "v7", "v7.3"]


def element(kind, data, order="<"):
    return struct.pack(order + "II", kind, len(data)) + data + bytes(-len(data) % 8)


def matrix(code, name, shape, data, order="<"):
    flags = element(6, struct.pack(order + "II", code, 0), order)
    head = element(5, struct.pack(order + "2i", *shape), order) + element(1, name.encode(), order)
    return element(14, flags + head + data, order)


def opaque(name, kind):
    """An object as a v5 file holds it: no shape, three names, and a handle to its contents."""
    names = b"".join(element(1, word.encode()) for word in (name, "MCOS", kind))
    handle = matrix(13, "", (6, 1), element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1)))
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + handle)


def put73(group, name, value):
    if isinstance(value, dict):
        item, kind = group.create_group(name), "struct"
        for field in value.items():
            put73(item, *field)
    else:
        value = np.atleast_2d(value)
        kind = {"b": "logical", "i": value.dtype.name}.get(value.dtype.kind, "double")
        if value.dtype.kind == "c":
            value = value.view([("real", float), ("imag", float)])
        item = group.create_dataset(name, data=(value.view("u1") if kind == "logical" else value).T)
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


@pytest.fixture(params=VERSIONS)
def save(request, tmp_path):
    def save(variables, **objects):
        file, zipped = tmp_path / "run.mat", request.param == "v7"
        if request.param == "v7.3":
            with h5py.File(file, "w", userblock_size=512) as root:
                for variable in variables.items():
                    put73(root, *variable)
                for name, kind in objects.items():
                    attributes = put73(root, name, np.ones(6, "u4")).attrs
                    attributes.update(MATLAB_class=np.bytes_(kind), MATLAB_object_decode=3)
            return file
        scipy.io.savemat(stream := io.BytesIO(), variables, do_compression=zipped)
        more = [opaque(*pair) for pair in objects.items()]
        if zipped:
            more = [struct.pack("<II", 15, len(z)) + z for z in map(zlib.compress, more)]
        contents = matrix(9, "", (1, 8), element(2, bytes(8)))
        data = stream.getvalue()
        file.write_bytes(data[:128] + b"".join(more) + data[128:] + contents)
        return file

    return save


@pytest.fixture
def columns(lab):
    return lab.columns() | {"stage": 1.0 + (lab.columns()["stage"] == "rx")}


def test_objects_beside_the_columns(lab, save, columns):
    file = save(columns, when="datetime", who="string", T="table", file="string")
    lab.same(mb.read_measurements(file))
    assert len(mb.read_samples(file)) == 96


@pytest.mark.parametrize(
    "beside",
    [
        {"H": np.eye(3) * 1j},
        {"H": np.eye(3), "h": np.ones(4)},
        {"h": np.ones(96)},
        {"file": np.ones(2)},
        {"frequency_hz": 3.5e9},
        {"setup": {"tx_x": 1.0, "re": 2.0}},
    ],
)
def test_other_variables_are_ignored(lab, save, columns, beside):
    lab.same(mb.read_measurements(save(columns | beside)))


def test_columns_in_a_structure(lab, save, columns):
    file = save({"setup": {"x": 1.0}, "run": columns, "H": np.eye(2)}, when="datetime")
    lab.same(mb.read_measurements(file))
    lab.refuses(save({"a": columns, "b": columns}), "a and b each hold a table")
    del columns["rx_y"]
    lab.refuses(save({"run": columns}), "rx_y is missing. The columns are: .*tx_x")


def test_an_array_of_structures_has_a_row_in_each(lab, tmp_path):
    rows = np.rec.fromarrays(list(lab.columns().values()), names=list(lab.columns()))
    scipy.io.savemat(tmp_path / "a.mat", {"log": rows})
    lab.same(mb.read_measurements(tmp_path / "a.mat"))


def test_a_complex_column_beside_a_matrix(lab, save, columns):
    columns["h"] = columns.pop("re") + 1j * columns.pop("im")
    lab.same(mb.read_measurements(save({"H": np.eye(2)} | columns)))
    lab.same(mb.read_measurements(save({"run": columns})))


def test_names_as_matlab_mangles_them(lab, save, columns):
    names = {"tx_x": "TxX_mm_", "tx_y": "TXY_mm_", "rx_x": "rxX_mm_", "rx_y": "rx_y_mm_"}
    mangled = {names[axis]: columns[axis] * lab.wavelength_mm for axis in names}
    mangled |= {"x_Stage": columns["stage"], "x_S21_": columns["re"], "ImagPart": columns["im"]}
    own = {"re": "|S21|", "im": "Imag part"}
    got = mb.read_measurements(save(mangled | {"FrequencyGHz": 3.5}), columns=own)
    lab.same(got, tolerance=1e-9)


@pytest.mark.parametrize("name", ["X__m_", "x___"])
def test_a_unit_that_matlab_has_lost_is_not_guessed(lab, save, name):
    lab.refuses(save({name: np.ones(3), "h": np.ones(3) * 1j}), "not known", mb.read_samples)


def test_what_is_no_vector_of_numbers_is_named(lab, save, columns):
    lab.refuses(save(columns | {"re": columns["re"] > 0}), "column re .* but is .*(logical|bool)")
    lab.refuses(save({}, T="table"), r"among: T.*table2struct\(T")
    del columns["stage"]
    lab.refuses(save(columns, stage="string"), "column stage .* but is a MATLAB .*string")
    file = save(columns, time="datetime", who="string")
    lab.refuses(file, "column time .* but is a MATLAB .*datetime", mb.read_samples)


@pytest.mark.parametrize("kind", ["i2", "i4", "i8"])
def test_the_largest_integer_of_its_type_is_missing(save, kind):
    counts = np.array([5, np.iinfo(kind).max, np.iinfo(kind).min, -7], kind)
    with pytest.warns(mb.EstimationWarning, match="dropped 2 of 4 rows.*row 2, 3"):
        got = mb.read_samples(save({"x": np.arange(4.0), "re": counts, "im": np.ones(4)}))
    assert got.values.tolist() == [5 + 1j, -7 + 1j]


@pytest.mark.parametrize("order", "<>")
def test_doubles_that_are_stored_as_small_integers(lab, order):
    data = element(3, struct.pack(order + "2h", 32767, -2), order)
    head = b"MATLAB 5.0 MAT-file".ljust(124) + struct.pack(order + "2H", 0x100, 0x4D49)
    body = b"".join(matrix(6, name, (2, 1), data, order) for name in "xh")
    assert mb.read_samples(lab.save(head + body, "a.mat")).values.tolist() == [32767, -2]


def test_version_4(lab, tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", lab.columns(), format="4")
    lab.same(mb.read_measurements(tmp_path / "a.mat"))


def test_octaves_own_formats(lab):
    text = b"# Created by Octave 9.2.0\n# name: re\n# type: matrix\n# rows: 1\n# columns: 2\n 1 2\n"
    for content in (text, gzip.compress(text, mtime=0)):
        lab.refuses(lab.save(content, "a.mat"), r"save\('-v7'")


def test_only_version_7_3_needs_h5py(lab, save, columns, monkeypatch):
    file = save(columns)
    is_hdf5 = h5py.is_hdf5(file)
    monkeypatch.setitem(sys.modules, "h5py", None)
    if is_hdf5:
        with pytest.raises(ImportError, match="pip install h5py"):
            mb.read_measurements(file)
    else:
        lab.same(mb.read_measurements(file))


def test_record_arrays(lab, tmp_path):
    columns = lab.columns()
    columns["h"] = columns.pop("re") + 1j * columns.pop("im")
    rows = np.rec.fromarrays(list(columns.values()), names=list(columns))
    np.save(tmp_path / "a.npy", rows)
    np.savez(tmp_path / "a.npz", rows, other=np.eye(2))
    for name in ("a.npy", "a.npz"):
        lab.same(mb.read_measurements(tmp_path / name))
    np.save(tmp_path / "a.npy", np.ones((4, 7)))
    lab.refuses(tmp_path / "a.npy", "columns that have no names")


def test_the_advice_on_pandas_columns_works(lab, tmp_path):
    frame = pytest.importorskip("pandas").DataFrame(lab.columns())
    np.savez(file := tmp_path / "a.npz", **frame)
    lab.refuses(file, r"np.array\(column, dtype=str\)")
    np.savez(file, **dict(frame) | {"stage": np.array(frame["stage"], dtype=str)})
    lab.same(mb.read_measurements(file))
    np.save(file := tmp_path / "a.npy", frame.to_records())
    lab.refuses(file, "column_dtypes={'stage': 'U64'}")
    np.save(file, frame.to_records(index=False, column_dtypes={"stage": "U64"}))
    lab.same(mb.read_measurements(file))
