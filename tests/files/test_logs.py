"""Logs as instruments and their users' scripts write them, through all three readers."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mabook as mb
from mabook.files import _table

READERS = mb.read_measurements, mb.read_samples, mb.read_paths
AXES = "tx_x", "tx_y", "rx_x", "rx_y"


def table(lab, read, repeats=1):
    """A header and rows of fields that suit a reader."""
    columns = lab.columns()
    if read is mb.read_paths:
        angles = [f"{a}_{end}_rad" for end in ("tx", "rx") for a in ("zenith", "azimuth")]
        values = np.random.default_rng(2).uniform(0.5, 2, (6, 20))
        columns = dict(zip([*angles, "gain_re", "gain_im"], values, strict=True))
    header, *rows = (line.split(",") for line in lab.text(columns).splitlines())
    return header, rows * repeats


def joined(rows, between=","):
    return "".join(between.join(row) + "\n" for row in rows)


def numbers(result):
    result = result.to_samples() if isinstance(result, mb.Measurements) else result
    names = ("departures", "arrivals", "gains") if isinstance(result, mb.Channel) else ()
    return np.concatenate([getattr(result, n).ravel() for n in names or ("tx", "rx", "values")])


def noted(rows, note):
    return [row + [note] * (k == 4) for k, row in enumerate(rows)]


def named(rows, name):
    return [[name.format(k), *row] for k, row in enumerate(rows, start=1)]


def as_complex(header, rows, form):
    fields = [[*row[:-2], form(complex(float(row[-2]), float(row[-1])))] for row in rows]
    return [[*header[:-2], "h"], *fields]


def padded(rows, form):
    codes = {"tx": "1", "rx": "2"}
    return [[form.format(float(codes.get(field, field))) for field in row] for row in rows]


def all_complex(header, rows, form):
    """The whole table as one complex matrix, so that positions end in +0i too."""
    header, *rows = as_complex(header, padded(rows, "{!r}"), repr)
    return [header, *([form.format(complex(field)) for field in row] for row in rows)]


LOGS = {
    "optional note, tabs": lambda h, r: joined([[*h, "Note"], *noted(r, "fan on")], "\t"),
    "optional note, commas": lambda h, r: joined([[*h, "Note"], *noted(r, "fan on")]),
    "optional note, spaces": lambda h, r: joined([[*h, "Note"], *noted(r, "fan on")], " "),
    "two optional columns": lambda h, r: joined([[*h, "Note", "By"], *noted(r, "ok")], ";"),
    "begin and end": lambda h, r: "!Sweep 3\nBEGIN TRACE\n" + joined([h, *r]) + "END\n",
    "begin below the header": lambda h, r: joined([h, ["BEGIN"], *r, ["END_DATA"]], " "),
    "sections": lambda h, r: joined([["[Data]"], h, *r[:5], ["[More]"], *r[5:], ["[End]"]]),
    "rules": lambda h, r: joined([h, ["-" * 30], *r, ["=" * 30]], "\t"),
    "a rule under each name": lambda h, r: joined([h, ["----"] * len(h), *r], "  "),
    "padded end": lambda h, r: joined([h, *r, ["END", *[""] * (len(h) - 1)]]),
    "footer": lambda h, r: joined([h, *r]) + "\nScan finished without errors\n",
    "! comments": lambda h, r: joined([h, ["! warm"], *r[:3], ["!", *r[0]], *r[3:]], " "),
    "! header": lambda h, r: "!" + joined([h, *r], "\t"),
    "a remark with a unit in it": lambda h, r: joined([h, ["# taken in room B"], *r], " "),
    "a row commented out": lambda h, r: joined([h, ["#" + r[0][0], *r[0][1:]], *r]),
    "comments after the rows": lambda h, r: joined([h, [*r[0], "! first"], *r[1:]], " "),
    "a comment after a comma's row": lambda h, r: (
        joined([h]) + joined(r).replace("\n", " # ok\n", 3)
    ),
    "spaces over tabs": lambda h, r: "# " + joined([h], " ") + joined(r, "\t"),
    "commas over spaces": lambda h, r: "# " + joined([h], ", ") + joined(r, " "),
    "spaces over commas": lambda h, r: "% " + joined([h], " ") + joined(r),
    "indented rows": lambda h, r: joined([h, *named(r, "")], "\t"),
    "both indented": lambda h, r: joined(named([h, *r], "  "), " "),
    "R's row names": lambda h, r: joined([[f'"{x}"' for x in h], *named(r, '"{}"')], " "),
    "row names as words": lambda h, r: joined([h, *named(r, "p{}")], "\t"),
    "pandas' index": lambda h, r: joined([["", *h], *named(r, "{}")]),
    "volts": lambda h, r: joined([[*h[:-2], h[-2] + " (V)", h[-1] + " [a.u.]"], *r]),
    "repeated header": lambda h, r: joined([h, *r[:7], h, *r[7:]]),
    "appended runs": lambda h, r: "".join("# " + joined([h, *x], " ") for x in (r[:1], r[1:])),
    "blocks": lambda h, r: "".join(f"BEGIN\n{joined([h, *x])}END\n" for x in (r[:9], r[9:])),
    "signs and exponents": lambda h, r: joined([h, *padded(r, "{:+.17E}")]),
    "signs and decimals": lambda h, r: joined([h, *padded(r, "{:+.20f}")], "\t"),
    "Python's complex": lambda h, r: joined(as_complex(h, r, repr)),
    "MATLAB's complex": lambda h, r: joined(as_complex(h, r, lambda z: f"{z}".replace("j", "i"))),
    "spaced complex": lambda h, r: joined(
        as_complex(h, r, lambda z: f"{z.real} {'+-'[z.imag < 0]} {abs(z.imag)}i"), "   "
    ),
    "dlmwrite's complex matrix": lambda h, r: joined(all_complex(h, r, "{0.real}{0.imag:+.17g}i")),
    "savetxt's complex matrix": lambda h, r: joined(all_complex(h, r, " ({:.18e})"), " "),
    "words in h and file": lambda h, r: joined(
        [[*h, "H", "file"], *([*row, "high", "a.dat"] for row in r)]
    ),
    "a long note": lambda h, r: joined([[*h, "note"], *noted(r, "n" * 900_000)]),
}


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("form", LOGS)
def test_a_log_reads_as_the_clean_table(lab, form, read):
    header, rows = table(lab, read)
    clean = numbers(read(lab.save(joined([header, *rows]))))
    assert_array_equal(numbers(read(lab.save(LOGS[form](header, rows)))), clean)


def test_a_position_with_an_imaginary_part_is_refused(lab):
    with pytest.raises(ValueError, match=r"row 3, column .*'2\+0.01i' is not a number"):
        mb.read_samples(lab.save("x,h\n1+0i,1+2i\n2+0.01i,3-4i\n"))


def test_rows_keep_their_numbers_among_comments_in_a_long_log(lab):
    lines = ["x,re,im,note\n", *["0,1,2\n", "\n", "# moved\n", "0,1,2,ok\n"] * 3000]
    lines[4504] = "0,1,9.91E+37\n"
    with pytest.warns(mb.EstimationWarning, match=r"dropped 1 of 6000 rows.*row 4505\."):
        mb.read_samples(lab.save("".join(lines)))
    lines[4504] = "0,1,2,5\n"
    lab.refuses(lab.save("".join(lines)), "fewer fields than row 4505", mb.read_samples)
    lines[4504] = "0,1\n"
    lab.refuses(lab.save("".join(lines)), "row 4505 has 2 fields", mb.read_samples)


@pytest.mark.parametrize("bad", ["x", "1_0", "0,5", '"0', "0x10"])
@pytest.mark.parametrize("place", [0, 5])
def test_a_fault_deep_in_a_long_log_is_named(lab, bad, place):
    header, rows = table(lab, mb.read_measurements, repeats=120)
    rows[4500] = [*rows[4500][:place], bad, *rows[4500][place + 1 :]]
    lab.refuses(lab.save(joined([header, *rows[:700], [], *rows[700:]])), "row 4503")


CODES = ["9.91E+37", "+9.910000e+037", "9.9E37", "-9.9e+37", "2147483647", "-2147483648"]
CODES += ["4294967295", "9223372036854775807", "9.9099995e37"]


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("names", [("re", "im"), ("mag_db", "phase_deg")])
@pytest.mark.parametrize("place", [5, 6])
def test_a_code_is_a_missing_sample(lab, code, names, place):
    header, rows = table(lab, mb.read_measurements)
    rows[3][place] = code
    file = lab.save(joined([[*header[:5], *names], *rows]))
    with pytest.warns(mb.EstimationWarning, match=r"dropped 1 of 20 probes.*row 5, 6, 7"):
        assert mb.read_measurements(file).tx_stage.shape == (3, 19)
    with pytest.warns(mb.EstimationWarning, match="dropped 1 of 96 rows.*row 5"):
        assert len(mb.read_samples(file)) == 95


@pytest.mark.parametrize("read", READERS)
def test_a_code_is_no_position_or_angle(lab, read):
    header, rows = table(lab, read)
    rows[3][1] = "2147483647"
    lab.refuses(lab.save(joined([header, *rows])), "row 5, .* a missing value", read)


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("value", ["1e20", "-9999999", "1.7976931348623157e308"])
def test_a_value_out_of_scale_is_named(lab, read, value):
    header, rows = table(lab, read)
    rows[3][-1] = rows[9][-2] = value
    with pytest.warns(mb.EstimationWarning, match="row 5, 11 is wildly out of scale"):
        read(lab.save(joined([header, *rows])))


def test_a_floor_in_decibels_is_named_and_deep_fades_are_not(lab):
    h = np.random.default_rng(0).normal(size=(20_000, 2)) @ [1, 1j]
    columns = {"x": np.arange(len(h)), "mag_db": 20 * np.log10(abs(h)), "phase_deg": 0 * h.real}
    assert len(mb.read_samples(lab.save(columns))) == len(h)
    columns["mag_db"][7] = -200
    with pytest.warns(mb.EstimationWarning, match="row 9 is wildly out of scale"):
        mb.read_samples(lab.save(columns))


def in_header(form):
    return lambda h, r, u: [[form.format(n, u) if n in AXES else n for n in h], *r]


def in_a_line(form, none):
    return lambda h, r, u: [h, [form.format(u) if n in AXES else none for n in h], *r]


PLACES = {
    "brackets": (in_header("{} ({})"), ","),
    "square brackets": (in_header("{}[{}]"), ";"),
    "a slash": (in_header("{}/{}"), "\t"),
    "after a space": (in_header("{} {}"), ","),
    "between spaces": (in_header("{} ({})"), " "),
    "a line": (in_a_line("{}", ""), ","),
    "a line in brackets": (in_a_line("[{}]", "[-]"), "\t"),
    "a line between spaces": (in_a_line("{}", "-"), " "),
    "a comment": (lambda h, r, u: [h, ["# -", *[u] * 4, "-", "-"], *r], " "),
    "above": (lambda h, r, u: [[f"# Units: {u}"], h, *r], ","),
    "each value": (
        lambda h, r, u: [h, *([x[0], *(f"{v} {u}" for v in x[1:5]), *x[5:]] for x in r)],
        ",",
    ),
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    ("unit", "mm"), [("mm", 1), ("µm", 1e-3), ("inch", 25.4), ("in", 25.4), ("ft", None)]
)
def test_a_unit_is_read_wherever_it_is_given(lab, place, unit, mm):
    header, rows = table(lab, mb.read_measurements)
    scale = lab.wavelength_mm / (mm or 1)
    rows = [[r[0], *(str(float(v) * scale) for v in r[1:5]), *r[5:]] for r in rows]
    file = lab.save(joined(PLACES[place][0](header, rows, unit), PLACES[place][1]))
    for read in READERS[:2]:
        lab.refuses(file, "needs frequency_hz" if mm else "not known", read)
    if mm:
        lab.same(mb.read_measurements(file, frequency_hz=lab.frequency), tolerance=1e-9)


@pytest.mark.parametrize("header", ['x (")', 'x "', "x ['']", "x″", 'x"', "x (”)", "X (Inches)"])
def test_the_inch_mark(lab, header):
    file = lab.save(f"{header},h\n0.5,1j\n")
    assert_allclose(mb.read_samples(file, frequency_hz=299_792_458e3).rx, [[12.7, 0]])


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("x,re,im\nfurlong,,\n1,2,3\n", None, "unit is not known"),
        ("x re im\nfurlong V V\n1 2 3\n", None, "unit is not known"),
        ("x re im\nmm\n1 2 3\n", None, "1 units for 3 columns"),
        ("x,re,im\n,dB,deg\n1,2,3\n", None, "'db'"),
        ("x,mag_db,phase_deg\n,dB,rad\n1,2,3\n", None, "'deg or rad'"),
        ("x,Mag (dB),Phase (mrad)\n1,2,3\n", None, "phase_deg is missing"),
        ("Pos (in),h\n1,2j\n", {"x_mm": "Pos (in)"}, "'in or mm'"),
        ("pos_mm,h\n1,2j\n", {"x": "pos_mm"}, "x_mm needs frequency_hz"),
        ("x,h\n1 mm,2j\n1 cm,2j\n", None, "row 3"),
        ("x,re,im\n1,2,3\nlost the link\n2,2,3\n", None, "row 3, 'lost the link', is no row"),
        ("x,re,im,note\n1,2,3,a\n2,2\n3,2,3\n", None, "row 3 has 2 fields"),
        ("x,re,im\n1,2,3,4\n5,6,7,8\n", None, "has a column no header"),
        ("x,h\n1,2j\n" + "n" * (2**20 + 1) + "\n", None, "over the limit of 1 MB"),
        ("id,x,h\na,1,2j\nb,1,2j\nTotal,2,4j\n", None, "row 4, 'Total', seems to sum up"),
        ("x (?m),h\n1,2j\n", None, "not known"),
        ("x (*),h\n1,2j\n", None, "not known"),
    ],
    ids=range(16),
)
def test_the_real_cause_is_named(lab, text, columns, message):
    lab.refuses(lab.save(text), re.escape(message), mb.read_samples, columns=columns)


def test_a_numbered_row_that_may_be_commented_out(lab):
    assert len(mb.read_samples(lab.save("n,x,h\n1,0,1j\n# 2,0,2j\n3,0,3j\n"))) == 2
    file = lab.save("n,x,h\n1,0,1j\n#2,0,2j\n3,0,3j\n")
    lab.refuses(file, "row 3 may be a comment", mb.read_samples)


def test_empty_last_fields_do_not_shift_the_columns(lab):
    rows = [["", "x", "h"], *([str(k), "0.5", ""] for k in range(60)), ["60", "0.25", "2j"]]
    with pytest.warns(mb.EstimationWarning, match="dropped 60 of 61"):
        assert mb.read_samples(lab.save(joined(rows))).rx.tolist() == [[0.25, 0]]


@pytest.mark.parametrize("read", READERS)
def test_every_reader_takes_the_files_own_names(lab, read):
    header, rows = table(lab, read)
    clean, own = numbers(read(lab.save(joined([header, *rows])))), list("ABCDEFG"[: len(header)])
    names = dict(zip(header, own, strict=True))
    assert_array_equal(numbers(read(lab.save(joined([own, *rows])), columns=names)), clean)


@pytest.mark.parametrize("header", ["frequency_hz", "Freq (GHz)", "f [MHz]"])
def test_two_stages_hold_one_frequency(lab, header):
    lab.refuses(lab.save(lab.columns() | {header: [3.5, 3.6] * 48}), "Use read_samples")


def test_a_frequency_column_gives_the_wavelength(lab):
    columns = lab.columns() | {"frequency_ghz": [3.5] * 96}
    columns |= {f"{axis}_mm": columns.pop(axis) * lab.wavelength_mm for axis in AXES}
    lab.same(lab.read(columns), tolerance=1e-9)


def test_one_row_too_many_is_refused_before_any_is_parsed(lab, monkeypatch):
    monkeypatch.setattr(_table, "MAX_ROWS", 96)
    lab.same(lab.read("Title\n" + lab.text()))
    for end in ("oops\n", "oops"):
        lab.refuses(lab.save(lab.text().replace("tx,", "up,") + end), "limit of 96 rows")
