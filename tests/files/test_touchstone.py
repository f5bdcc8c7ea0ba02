"""A table of stops, with a network analyser's file for each."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mabook as mb

BAND = np.array([4.1e9, 4.2e9, 4.3e9])
S = np.random.default_rng(0).normal(size=(2, 3, 4, 2)) @ [1, 1j]  # stop, frequency, parameter
FORMS = {
    "RI": lambda s: (s.real, s.imag),
    "MA": lambda s: (abs(s), np.angle(s, deg=True)),
    "DB": lambda s: (20 * np.log10(abs(s)), np.angle(s, deg=True)),
}


def sweep(stop, options="# Hz S RI R 50", unit=1.0, form="RI", order=(0, 1, 2, 3)):
    pairs = np.stack(FORMS[form](S[stop][:, order]), -1).reshape(3, -1)
    rows = np.column_stack([BAND / unit, pairs]).tolist()
    return f"! Gamma lab, 21 °C\n{options}\n" + "".join(" ".join(map(str, r)) + "\n" for r in rows)


@pytest.fixture
def read(tmp_path):
    def read(second, name="b.s2p", table="x_mm,file\n0,a.s2p\n10,{}\n", **options):
        (folder := tmp_path / "scan" / "raw").mkdir(parents=True, exist_ok=True)
        (folder.parent / "a.s2p").write_bytes(sweep(0).encode())
        if second is not None:
            data = second.encode("cp1252") if isinstance(second, str) else second
            (folder.parent / name.replace("\\", "/")).write_bytes(data)
        (folder.parent / "stops.csv").write_text(table.format(name))
        return mb.read_samples(folder.parent / "stops.csv", **options)

    return read


def check(samples):
    assert_allclose(samples.values, S[:, :, 1].ravel(), 1e-12)
    assert_array_equal(samples.frequency_hz, np.tile(BAND, 2))
    assert samples.carrier_hz == 4.2e9
    assert_allclose(samples.rx[:, 0], np.repeat([0, 0.01 * 4.2e9 / 299_792_458], 3))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("name", "unit"), [("Hz", 1), ("kHz", 1e3), ("MHZ", 1e6), ("ghz", 1e9)])
def test_every_unit_and_form(read, form, name, unit):
    check(read(sweep(1, f"# {name} S {form} R 50", unit, form)))


VERSION_2 = "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
VERSION_2 += "[Number of Frequencies] 3\n[Reference]\n50 75\n[Network Data]"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (sweep(1, "#", 1e9, "MA"), "b.s2p"),
        (sweep(1, " # R 75 ri MHz ! reordered", 1e6), "B.S2P"),
        (sweep(1, "# Hz S RI R"), "b.s2p"),
        (sweep(1, "# Hz S R (50+5j) RI"), "b.s2p"),
        (sweep(1, "# Hz S RI R 50-2.5j"), "b.s2p"),
        (sweep(1).replace("\n", "\r\n"), "raw\\b 1.s2p"),
        (sweep(1) + "4.1e9 1.5 0.3 40 0.2\n", "b.s2p"),
        (sweep(1, VERSION_2, order=(0, 2, 1, 3)) + "[End]\n", "b.ts"),
        (sweep(1, order=(0, 2, 2, 1, 3, 2, 2, 2, 0)), "b.s3p"),
    ],
    ids=range(9),
)
def test_what_the_format_allows(read, text, name):
    check(read(text, name))


def version_2(ports=2, shape="Full", order="21_12", each=99):
    """A file in which only S21, and in a triangle its mirror image, has the wanted values."""
    keep = {"Full": lambda i, j: True, "Lower": int.__ge__, "Upper": int.__le__}[shape]
    cells = [(i, j) for i in range(ports) for j in range(ports) if keep(i, j)]
    if (ports, shape, order) == (2, "Full", "21_12"):
        cells = [(j, i) for i, j in cells]
    wanted = (0, 1) if shape == "Upper" else (1, 0)
    text = f"[Version] 2.1\n# Hz S RI R 50\n[Number of Ports] {ports}\n[Matrix Format] {shape}\n"
    text += f"[Two-Port Data Order] {order}\n" * (ports == 2) + "[Number of Frequencies] 3\n"
    text += "[Begin Information]\n# 7 8\n[Maker] 9\n[End Information]\n[Network Data]\n"
    for hertz, s21 in zip(BAND, S[1, :, 1], strict=True):
        row = [hertz, *np.array([s21 if cell == wanted else 7 for cell in cells]).view(float)]
        text += "".join(
            " ".join(map(str, row[k : k + each])) + "\n" for k in range(0, len(row), each)
        )
    return text + "[End]\n"


@pytest.mark.parametrize("each", [1, 2, 5, 99])
@pytest.mark.parametrize("shape", ["Full", "Lower", "Upper"])
@pytest.mark.parametrize(("ports", "order"), [(2, "21_12"), (2, "12_21"), (3, ""), (5, "")])
def test_every_matrix_however_its_lines_are_broken(read, ports, order, shape, each):
    check(read(version_2(ports, shape, order, each), "b.ts"))


@pytest.mark.parametrize("count", [1, 2, 9])
@pytest.mark.parametrize("first", [1e9, 4.2e9, 4.3e9])
def test_noise_parameters_are_passed_over(read, first, count):
    noise = "".join(f"{first + k * 1e8} 0.8 0.6 70 0.4\n" for k in range(count))
    check(read(sweep(1) + noise))
    text = version_2().replace("[Net", f"[Number of Noise Frequencies] {count}\n[Net")
    check(read(text.replace("[End]", f"[Noise Data]\n{noise}[End]")))


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("ports", [2, 3, 4, 5, 10])
def test_what_scikit_rf_writes(read, ports, version):
    skrf = pytest.importorskip("skrf")
    s = np.random.default_rng(1).normal(size=(3, ports, ports, 2)) @ [1, 1j]
    s[:, 1, 0] = S[1, :, 1]
    network = skrf.Network(f=BAND, f_unit="Hz", s=s, name="b")
    check(read(network.write_touchstone(return_string=True, version=version), f"b.s{ports}p"))


def test_only_the_first_option_line_counts(read):
    check(read(sweep(1, "# Hz S RI R 50\n# GHz S DB R 50")))


def test_the_files_may_have_their_own_header_and_stand_beside_a_height(read):
    check(read(sweep(1), table="Trace\tx_mm\na.s2p\t0\n{}\t10\n", columns={"file": "Trace"}))
    check(read(sweep(1), table="x_mm h file\n0 1.5 a.s2p\n10 1.5 {}\n"))


@pytest.mark.parametrize("form", FORMS)
def test_a_code_is_a_missing_sample(read, form):
    text = sweep(1, f"# Hz S {form} R 50", form=form).splitlines()
    fields = text[3].split()
    text[3] = " ".join([*fields[:3], "9.91E+37", *fields[4:]])
    with pytest.warns(mb.EstimationWarning, match="dropped 1 of 6 rows.*row 3"):
        assert_allclose(read("\n".join(text)).values, np.delete(S[:, :, 1], 4))


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (None, "b.s2p", "is missing"),
        ("", "b.s2p", "cut short"),
        ("# Hz S RI R 50\n", "b.s2p", "cut short"),
        ("# Hz S RI R 50\n4.1e9 1 2\n", "b.s2p", "cut short"),
        (sweep(1)[:-50], "b.s2p", "cut short"),
        (sweep(1).rsplit("\n", 2)[0], "b.s2p", "2 of 3 frequencies"),
        (sweep(1).replace("4100", "4400"), "b.s2p", "frequencies that fall"),
        (sweep(1, "# Hz Z RI R 50"), "b.s2p", "must hold S-parameters"),
        (sweep(1, "# THz S RI R 50"), "b.s2p", "must hold S-parameters"),
        (sweep(1, "# dBm S RI R 50"), "b.s2p", "over frequency"),
        *((sweep(1, f"# {unit} S RI R 50"), "b.s2p", "over time") for unit in ("s", "ms", "Sec")),
        (sweep(1, order=(0,)), "b.s2p", "misnamed"),
        (sweep(1, order=(0,) * 4), "b.s3p", "misnamed"),
        (sweep(1) + "4.4e9 1 2 3 4\n", "b.s2p", "cut short"),
        (sweep(1).replace(".", ","), "b.s2p", "damaged"),
        (sweep(1), "b.ts", "Number of Ports"),
        (version_2().replace("cies] 3", "cies] 2"), "b.ts", "miscounted"),
        (version_2().replace("cies] 3", "cies] 4"), "b.ts", "cut short"),
        (version_2().replace("[Two-Port Data Order] 21_12", ""), "b.ts", "Data Order"),
        (version_2().replace("Full", "Diagonal"), "b.ts", "Matrix Format"),
        (version_2().replace("[Net", "[Mixed-Mode Order] D1,2 C1,2\n[Net"), "b.ts", "mixed-mode"),
        (version_2() * 2, "b.ts", "repeated"),
        (sweep(1, order=(0,)), "b.s1p", "no S21"),
        (sweep(1), "b.txt", "no header row"),
        (sweep(1), "../b.s2p", "outside the table's own folder"),
    ],
    ids=lambda value: str(value)[-12:],
)
def test_a_bad_file_is_named(read, text, name, message):
    with pytest.raises(ValueError, match=f"stops.csv: row 3: the file '{name}'.*{message}"):
        read(text, name)


def test_links_and_full_paths_stay_in_the_folder(read, tmp_path):
    with pytest.raises(ValueError, match="outside"):
        read(sweep(1), str(tmp_path / "b.s2p"))
    (tmp_path / "scan" / "link.s2p").symlink_to(tmp_path / "b.s2p")
    with pytest.raises(ValueError, match="outside"):
        read(None, "link.s2p")


def test_nothing_is_unpickled(read, tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    with pytest.raises(ValueError, match="b.s2p"):
        read(pickle.dumps(Marker()))
    assert not (tmp_path / "ran").exists()


def test_the_samples_count_towards_the_limit(read, monkeypatch):
    monkeypatch.setattr("mabook.files._table.MAX_ROWS", 5)
    with pytest.raises(ValueError, match="limit of 5 rows"):
        read(sweep(1))


def test_a_saved_scan_opens():
    samples = mb.read_samples(Path(__file__).with_name("fixtures") / "stops-1.1.csv")
    assert_allclose(samples.values, [0.1j, -0.01])
    assert samples.frequency_hz.tolist() == [2.4e9, 2.5e9]
