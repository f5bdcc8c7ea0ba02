"""A bar appears on a terminal or in a notebook, and nowhere else."""

import io
import os
import sys
from contextlib import redirect_stderr

import nbformat
import pytest
import tqdm  # noqa: F401  # which reads TQDM_DISABLE now, while it is set, as in a long run
from nbclient import NotebookClient

import mabook as mb
from mabook import _progress
from tests.links import RX, TX, UNEVEN


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE")
    monkeypatch.setattr(_progress, "_PATIENCE", 0)


def run(stream, **options):
    with redirect_stderr(stream):
        result = mb.compare({}, UNEVEN, snr_db=0, rx=RX, tx=TX, trials=2, workers=1, **options)
    assert result.trials == 2
    return stream


def test_a_terminal_has_a_bar_unless_it_is_turned_off(monkeypatch, capsys):
    assert "0/2" in run(Terminal()).getvalue()
    assert not run(Terminal(), progress=False).getvalue()
    monkeypatch.setenv("TQDM_DISABLE", "1")
    assert not run(Terminal()).getvalue()
    assert not capsys.readouterr().out


def test_a_log_file_has_none():
    assert not run(io.StringIO()).getvalue()


def test_trials_run_without_a_working_standard_error():
    closed = io.StringIO()
    closed.close()
    for stream in None, closed, object():
        run(stream)


def test_a_browser_counts_the_outer_loop_on_one_line_and_clears_it():
    code = """import sys
from mabook import _progress
from unittest.mock import patch
_progress._PATIENCE = _progress._REFRESH = 0
with patch("sys.platform", "emscripten"):
    for _ in _progress.progress(range(3), "trial"):
        assert list(_progress.progress("ab", "path")) == ["a", "b"]
    for _ in _progress.progress(iter("abc"), "round"):
        break"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    client, shown = NotebookClient(notebook), []
    process = client.process_message

    def note(message, *rest):
        shown.append(message["content"].get("data", {}).get("text/plain"))
        return process(message, *rest)

    client.process_message = note
    client.execute(env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)})
    counts = ["trial 1 of 3", "trial 2 of 3", "trial 3 of 3", "", "round 1", ""]
    assert [text for text in shown if text is not None] == counts
    assert len(notebook.cells[0].outputs) == 2


@pytest.mark.parametrize("widgets", [True, False])
def test_a_notebook_has_a_bar_and_no_warning_with_or_without_ipywidgets(widgets):
    code = f"""import sys
{"" if widgets else "sys.modules['ipywidgets'] = None"}
from mabook import _progress
_progress._PATIENCE = 0
assert list(_progress.progress(range(2), "trial")) == [0, 1]"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    NotebookClient(notebook).execute(env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)})
    shown = str(notebook.cells[0].outputs)
    assert "0/2" in shown and "Warning" not in shown
    assert ("widget-view" in shown) == widgets
