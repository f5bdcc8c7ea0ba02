"""Excel workbooks."""

import datetime
import sys
import warnings
import zipfile
from pathlib import Path

import pytest

import mabook as mb
from mabook.files import _table

openpyxl = pytest.importorskip("openpyxl")


@pytest.fixture
def save(tmp_path):
    def save(*sheets):
        book = openpyxl.Workbook()
        for rows in sheets:
            sheet = book.create_sheet()
            for row in rows:
                sheet.append(list(row))
        book.save(tmp_path / "run.xlsx")
        return tmp_path / "run.xlsx"

    return save


def rows_of(lab):
    columns = lab.columns()
    return [list(columns), *zip(*(column.tolist() for column in columns.values()), strict=True)]


def test_the_first_sheet_that_has_the_columns_is_read(lab, save):
    header, *rows = rows_of(lab)
    day = datetime.datetime(2025, 3, 1)
    data = [["Run 4"], [], [None, *header, "When"], *([None, *row, day] for row in rows)]
    data[9] += [None, 'a "note"\nat the side, 5']
    file = save([["tx_x", "tx_y"], [1, 2]], [*data, [], ["Checked"]], [header, *rows[:50]])
    lab.same(mb.read_measurements(file), tolerance=1e-14)
    assert len(mb.read_samples(file)) == 96


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_never_read(lab, save, state):
    book = openpyxl.load_workbook(file := save([["x", "h"], [0, 1]], [["x", "h"], [0, 9]]))
    book["Sheet1"].sheet_state = state
    book.save(file)
    assert mb.read_samples(file).values.tolist() == [9]
    book["Sheet2"].sheet_state = state
    book.save(file)
    lab.refuses(file, "Hidden sheets are not read", mb.read_samples)


def test_excels_spelling_of_complex_numbers(lab, save):
    spelt = {"i": 1j, "-i": -1j, "3+i": 3 + 1j, "2-j": 2 - 1j, "-4i": -4j, "1.5 + i": 1.5 + 1j}
    spelt |= {"1E-05-i": 1e-5 - 1j, "2E+20i": 2e20j, "1E+20+1E+20j": 1e20 + 1e20j}
    rows = [["x", "h"], *enumerate(spelt)]
    files = [save(rows)]
    for k, mark in enumerate(", ;"):
        files.append(lab.save("".join(f"{x}{mark}{h}\n" for x, h in rows).encode(), f"{k}.csv"))
    for file in files:
        with warnings.catch_warnings(action="ignore"):  # of the few that are far larger
            assert mb.read_samples(file).values.tolist() == list(spelt.values())
    lab.refuses(save([["x", "re", "im"], [0, "i", 1]]), "'i' is not a number", mb.read_samples)


def test_a_workbook_that_cannot_be_read_comes_with_advice(lab, save, tmp_path):
    usual = b"schemas.openxmlformats.org/%s/2006/"
    with (
        zipfile.ZipFile(save(rows_of(lab))) as source,
        zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as strict,
    ):
        for name in source.namelist():
            content = source.read(name)
            for part in b"spreadsheetml", b"officeDocument":
                content = content.replace(usual % part, b"purl.oclc.org/ooxml/%s/" % part)
            strict.writestr(name, content)
    lab.refuses(tmp_path / "strict.xlsx", "Strict Open XML, save it as")
    lab.refuses(lab.save(bytes.fromhex("d0cf11e0a1b11ae1") + bytes(504), "a.xlsx"), "password")


def test_units_own_names_and_numbers_kept_as_text(save):
    rows = [["Pos", "S21"], ["mm", None], [1.234, "1+2i"], ["0,5", 3]]
    names = {"x": "Pos", "h": "S21"}
    got = mb.read_samples(save(rows), frequency_hz=299_792_458e3, columns=names)
    assert (got.rx[:, 0].tolist(), got.values.tolist()) == ([1.234, 0.5], [1 + 2j, 3])


def test_a_column_without_a_header_shifts_nothing(save):
    got = mb.read_samples(save([["x", "re", "im"], *([k, 5, 6, 7] for k in range(4))]))
    assert got.values.tolist() == [5 + 6j] * 4


@pytest.mark.parametrize("cell", [None, "#N/A", 9.91e37])
def test_a_missing_sample_has_the_sheets_row(save, cell):
    with pytest.warns(mb.EstimationWarning, match="dropped 1 of 2 rows.*row 4"):
        mb.read_samples(save([[], ["x", "re", "im"], [0, 1, 2], [1, 2, cell]]))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["x", "h"], [0, True]], "row 2, column h: 'True' is not a number"),
        ([["x", "h"], [0, 1], [datetime.date(2025, 5, 1), 1]], "row 3, column x"),
        ([["x", "h"], [0, "=1+1"]], "formula"),
        ([["x", "y"], [0, 1]], "re or mag_db or a complex h is missing"),
        ([["a", "b"]], "no header row in the sheets Sheet, Sheet1"),
    ],
)
def test_a_bad_sheet_is_explained(lab, save, rows, message):
    lab.refuses(save(rows), message, mb.read_samples)


def test_damage_and_limits(lab, save, monkeypatch):
    file = save(rows_of(lab))
    lab.refuses(lab.save(file.read_bytes()[:-99], "cut.xlsx"), "cut short")
    monkeypatch.setattr(_table, "MAX_ROWS", 95)
    lab.refuses(file, "limit of 95 rows")
    monkeypatch.setattr(_table, "MAX_BYTES", 2 * file.stat().st_size)
    lab.refuses(file, "unpacked size")


def test_the_extra_is_named(lab, save, monkeypatch):
    file = save(rows_of(lab))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"pip install openpyxl.*mabook\[excel\]"):
        mb.read_measurements(file)


def test_a_saved_workbook_opens():
    samples = mb.read_samples(Path(__file__).with_name("fixtures") / "samples-1.1.xlsx")
    assert samples.values.tolist() == [0.5 - 2j, 0.25j]
