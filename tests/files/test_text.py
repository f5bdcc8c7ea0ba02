"""Text tables as people save them give the clean result, or an error that names the cause."""

import codecs
import re

import numpy as np
import pytest

import mabook as mb
from mabook.files import _table


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


TITLE = "Café run, 20 °C\n"
SAVED = {
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: (TITLE + t).encode("utf-16"),
    "utf-16 big end": lambda t: codecs.BOM_UTF16_BE + t.encode("utf-16-be"),
    "utf-32": lambda t: t.encode("utf-32"),
    "windows-1252": lambda t: (TITLE + t).replace(",", ",\xa0").encode("cp1252"),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "no last line end": lambda t: t.rstrip(),
    "tabs": lambda t: t.replace(",", "\t"),
    "spaces": lambda t: t.replace(",", "   "),
    "semicolons": lambda t: t.replace(",", ";"),
    "decimal commas": lambda t: "sep=;\n" + t.replace(",", ";").replace(".", ","),
    "quoted commas": each_line(lambda x: '"' + x.replace(",", '","').replace(".", ",") + '"'),
    "mixed marks": lambda t: t.replace(",", ";").replace("0.", "0,"),
    "padded quotes": each_line(lambda x: ' "' + x.replace(",", '" , "') + '" '),
    "padding": lambda t: t.replace(",", " , "),
    "trailing delimiter": each_line(lambda x: x + ","),
    "empty first column": each_line(lambda x: "," + x),
    "empty rows": lambda t: "\n" + t.replace("\n", "\n\n,,,,,,\n  \n"),
    "comments": lambda t: '# a,"b\n' + t.replace("\nrx", '\n% 1,"2\nrx') + "# end\n",
    "comment of names": lambda t: "# im re stage tx_x tx_y rx_x rx_y mag_db phase_deg\n" + t,
    "savetxt header": lambda t: "# " + t,
    "extra columns": each_line(lambda x: f'note,{x},"a, b",note'),
    "a note of two lines": lambda t: t.replace("\n", ',"a\nb"\n').replace('"a\nb"', "note", 1),
    "capitals": lambda t: t.upper().replace("_", " "),
    "numbered stages": lambda t: t.replace("\ntx", "\n1").replace("\nrx", "\n2.000e+00"),
    "typeset minus": lambda t: t.replace(",-", ",\u2212"),
}


@pytest.mark.parametrize("form", SAVED)
def test_forms_of_the_same_table(lab, form):
    lab.same(lab.read(SAVED[form](lab.text())))


def with_field(text, row, place, value, delimiter=","):
    rows = [line.split(delimiter) for line in text.splitlines()]
    rows[row - 1][place] = value
    return "".join(delimiter.join(fields) + "\n" for fields in rows)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (5, "oops", "row 7, column re: 'oops' is not a number"),
        (5, "1_0", "row 7, column re: '1_0' is not a number"),
        (5, "1\0", "not text"),
        (5, "(2.5)", "row 7, column re: '(2.5)' is not a number"),
        (6, "1+2j", "row 7, column im"),
        (6, "1e999", "row 7, column im: needs a finite number"),
        (1, "", "row 7, column tx_x: needs a finite number, got a missing value"),
        (1, "1e300", "row 7, column tx_x"),
        (0, "3", "row 7, column stage: needs tx, rx, 1 or 2"),
        (0, "#VALUE!", "row 7, column stage"),
        (5, "0,5", "row 7 has 8 fields and the header has 7"),
        (5, '"1,500"', "row 7, column re: '1,500' is ambiguous"),
        (5, '"1,500.5"', "row 7, column re: '1,500.5' is not a number"),
        (6, '"0.5', "row 7 opens a quotation mark"),
        (3, "55", "fixed antenna of row 7 has samples for only 1 of 20"),
    ],
)
def test_a_bad_field_is_named(lab, place, value, message):
    lab.refuses(lab.save(with_field(lab.text(), 7, place, value)), re.escape(message))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: "", "empty"),
        (lambda t: t.split("\n", 1)[1], "no header"),
        (lambda t: t.split("\n")[0], "no rows"),
        (lambda t: t.replace("rx_y", "rx_z"), "column rx_y is missing.*rx_z"),
        (lambda t: t.replace(",im", ",imaginary"), "column im is missing"),
        (lambda t: t.replace(",im", ",RE"), "column re appears twice"),
        (lambda t: t[: t.index("\nrx") + 1], "rx stage is missing"),
        (lambda t: t[: t.rindex(",")], "row 97 has 6 fields.*cut short"),
        (lambda t: t + t.replace("re,im", "im,re"), "row 98, .* is no row"),
        (lambda t: t.replace("\n", "\n,mm,mm,mm,mm,,\n", 1), "tx_x_mm needs frequency_hz"),
        (lambda t: b"PK\3\4\0" + t.encode(), "not text"),
        (lambda t: t.encode("utf-16-le"), "not text"),
        (lambda t: "," * 2**21, "line is over the limit"),
    ],
)
def test_a_bad_table_is_explained(lab, change, message):
    lab.refuses(lab.save(change(lab.text())), message)


def test_a_decimal_comma_cannot_spill_into_an_empty_column(lab):
    text = each_line(lambda x: x + ",")(lab.text()).replace("im,", "im,note", 1)
    lab.refuses(lab.save(with_field(text, 7, 6, "0,5")), "row 7 has 9 fields")


@pytest.mark.parametrize("value", ["1,234", "1.234"])
def test_a_mark_that_could_group_thousands_is_refused(lab, value):
    text = f"stage;tx_x;tx_y;rx_x;rx_y;re;im\ntx;0;0;0;0;{value};5\nrx;0;0;0;0;7;5\n"
    lab.refuses(lab.save(text), "row 2, column re: .* is ambiguous")


@pytest.mark.parametrize(("form", "lost"), [("{:.4f}", 1), ("{:.3e}", 1), ("{:.3e}", 4)])
def test_a_last_number_that_is_cut_short_is_refused(lab, form, lost):
    columns = lab.columns()
    columns["im"] = [form.format(value * 1e-2) for value in columns["im"]]
    lab.read(lab.text(columns)[:-1])
    lab.refuses(lab.save(lab.text(columns)[: -1 - lost]), "row 97, column im.*cut short")


def test_limits_come_before_parsing(lab, monkeypatch):
    lab.refuses(lab.save(b"x\n" * 4_100_000), "limit of 4,000,000 rows")
    monkeypatch.setattr(_table, "MAX_BYTES", 100)
    lab.refuses(lab.save(b"x\n" * 100), "unpacked size")


def test_rows_are_numbered_across_batches(lab):
    header, body = lab.text().split("\n", 1)
    lab.refuses(lab.save(f"title\n{header}\n{body * 550}tx,0,0,0,0,x,0\n"), "row 52803, column re")


def test_what_is_not_a_file(lab):
    lab.refuses(lab.folder, "folder")
    with pytest.raises(FileNotFoundError, match="absent.csv"):
        mb.read_measurements(lab.folder / "absent.csv")
    with pytest.raises(ValueError, match="path must be a file name"):
        mb.read_measurements(np.ones(3))
