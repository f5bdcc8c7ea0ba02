"""The loaders of the measured fields, and what becomes of cells that need them."""

import os
import shutil
import subprocess
import symtable
import sys

import nbformat
import numpy as np
import pytest
from IPython.core.inputtransformer2 import TransformerManager
from nbformat.v4 import new_code_cell, new_notebook, new_output

from tools import book, measured, refresh


@pytest.mark.measured
def test_one_plane_of_the_horn_predicts_the_other():
    def plane(name):
        scan = measured.horn(name)
        steps = np.diff(np.unique(scan.rx))
        np.testing.assert_allclose(steps, [0.355] * 34, atol=1e-3)
        assert scan.carrier_hz == 27.85e9 and not scan.tx.any()
        return scan.values[np.lexsort(scan.rx.T)].reshape(35, 35)

    near, far = plane("horn-09"), plane("horn-19")
    u = np.fft.fftfreq(128, 0.3552)
    w = np.sqrt(1 + 0j - u**2 - u[:, None] ** 2).conj()
    travel = np.exp(-2j * np.pi * w * 99.9 / 10.7645)
    predicted = np.fft.ifft2(np.fft.fft2(near, (128, 128)) * travel)[:35, :35]
    assert np.sum(abs(predicted - far) ** 2) < 0.02 * np.sum(abs(far) ** 2)


@pytest.mark.measured
def test_the_whole_band_holds_each_frequency():
    band, one = measured.horn("horn-19", None), measured.horn("horn-19")
    assert (len(band), band.carrier_hz) == (31 * 1225, 33.25e9)
    part = band[band.frequency_hz == 27.85e9]
    np.testing.assert_array_equal(part.values, one.values)
    np.testing.assert_allclose(part.rx / 33.25, one.rx / 27.85)
    with pytest.raises(ValueError, match="one of the scan's"):
        measured.horn("horn-19", 28e9)


@pytest.mark.measured
def test_the_ultrasound_is_half_of_a_matrix_of_waves_that_propagate():
    pairs = measured.ultrasound()
    t, r = (np.rint(end[:, 0] * 1.26 / 0.3 + 31.5).astype(int) for end in (pairs.tx, pairs.rx))
    assert sorted(zip(t, r, strict=True)) == list(zip(*np.triu_indices(64), strict=True))
    matrix = np.zeros((64, 64), complex)
    matrix[t, r] = matrix[r, t] = pairs.values
    power, visible = abs(np.fft.fft2(matrix)) ** 2, abs(np.fft.fftfreq(64, 0.238)) <= 1
    assert power[np.ix_(visible, visible)].sum() > 0.8 * power.sum()  # noise would give 0.23


def store(path, text="stored\n", count=2):
    tagged = new_code_cell("print('fresh')", metadata={"tags": ["measured"]}, execution_count=count)
    tagged.outputs = [new_output("stream", text=text)]
    last = new_code_cell("print(a + 1)", execution_count=3)
    last.outputs = [new_output("stream", text="2\n")]
    nbformat.write(new_notebook(cells=[new_code_cell("a = 1"), tagged, last]), path)
    return path


def printed(path):
    return [output.text.strip() for cell in nbformat.read(path, 4).cells for output in cell.outputs]


def test_the_build_keeps_stored_outputs_only_while_data_are_absent(tmp_path, monkeypatch, capsys):
    for name in ("CACHE", "EXECUTED", "SITE"):
        monkeypatch.setattr(book, name, tmp_path / name)
    book.EXECUTED.mkdir()
    for reason, stored, expected, executes in [
        ("No network.", "old", "old", 1),
        ("No network.", "newer", "newer", 0),
        ("", "newer", "fresh", 1),
        ("No network.", "newer", "newer", 1),
    ]:
        monkeypatch.setattr(measured, "why_absent", lambda reason=reason: reason)
        book.prepare(store(tmp_path / "99-made-up.ipynb", stored), "inputs")
        assert printed(book.EXECUTED / "99-made-up.ipynb") == [expected, "2"]
        said = capsys.readouterr().out
        assert ("stored outputs" in said, said.count("executed")) == (bool(reason), executes)


@pytest.mark.parametrize("reason, expected", [("No network.", "stored"), ("", "fresh")])
def test_refresh_keeps_them_likewise(tmp_path, monkeypatch, reason, expected):
    monkeypatch.setattr(measured, "why_absent", lambda: reason)
    refresh.refresh(path := store(tmp_path / "made-up.ipynb"))
    assert printed(path) == [expected, "2"]
    assert [cell.execution_count for cell in nbformat.read(path, 4).cells] == [1, 2, 3]


def test_a_cell_that_was_never_run_has_nothing_to_keep(tmp_path, monkeypatch):
    monkeypatch.setattr(measured, "why_absent", lambda: "No network.")
    with pytest.raises(SystemExit, match="never been run. No network"):
        refresh.refresh(store(tmp_path / "made-up.ipynb", count=None))


def test_nbval_skips_the_tagged_cells_when_the_cache_is_empty(tmp_path):
    shutil.copy(book.ROOT / "conftest.py", tmp_path)
    store(tmp_path / "made-up.ipynb")
    env = os.environ | {"MABOOK_DATA": "empty", "PYTHONPATH": str(book.ROOT)}
    command = [sys.executable, "-m", "pytest", "-ra", "--nbval", "--nbval-current-env"]
    said = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True).stdout
    assert "2 passed, 1 skipped" in said
    assert "the measured data are not in the cache" in said


def used_globals(table):
    """The notebook's names that a cell reads, inside its functions too."""
    names = {s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()}
    return names.union(*map(used_globals, table.get_children()))


def untagged_uses(cells):
    """For each cell without the tag, the names it reads that were last set by one with the tag."""
    from_data, found = {"measured_file", "wifi_samples"}, {}
    for number, cell in enumerate(cells):
        if cell.cell_type == "code":
            source = TransformerManager().transform_cell(cell.source)
            table = symtable.symtable(source, "cell", "exec")
            bound = {s.get_name() for s in table.get_symbols() if s.is_local()}
            if measured.needs_data(cell):
                from_data |= bound
                continue
            from_data -= bound
            fetches = {name for name in ("measured_file", "wifi_samples") if f"{name}(" in source}
            if names := (used_globals(table) | fetches) & from_data:
                found[number] = names
    return found


def test_a_name_from_a_tagged_cell_is_noticed():
    tagged = new_code_cell("def split(): ...\nscan = n = 1", metadata={"tags": ["measured"]})
    sources = "def f(scan): return split(scan)", "n = 2; print(n)", "mb.measured_file('a')"
    found = untagged_uses([tagged, *map(new_code_cell, sources)])
    assert found == {1: {"split"}, 3: {"measured_file"}}


def test_no_cell_needs_the_data_without_the_tag():
    for path in [*book.ROOT.glob("chapters/*.ipynb"), *book.ROOT.glob("chapters/projects/*.ipynb")]:
        assert not untagged_uses(nbformat.read(path, 4).cells), path.name


def test_the_chapters_that_use_the_data_are_found():
    names = [path.name for path in measured.chapters_with_data()]
    assert "16-measured-fields.ipynb" in names and "00-tour.ipynb" not in names
