"""The download, against a server on this machine that holds a made-up file."""

import hashlib
import os
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import mabook as mb
from mabook.data import measured

CONTENT = bytes(range(256)) * 40


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.asked.append(self.path)
        if server.fault == "silent":
            server.finished.wait()
            return
        if server.busy:
            return self.send_error(server.busy.pop())
        self.send_response(404 if server.fault == "gone" else 200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        if server.fault == "slow":
            for start in range(0, len(CONTENT), 1024):
                self.wfile.write(CONTENT[start : start + 1024])
                server.finished.wait(measured.PATIENCE_S / 5)
            return
        bodies = {"altered": CONTENT[::-1], "cut": CONTENT[:3000], "stalled": CONTENT[:3000]}
        self.wfile.write(bodies.get(server.fault, CONTENT))
        if server.fault == "stalled":
            server.finished.wait()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.fault, server.asked, server.finished = None, [], threading.Event()
        server.busy = []
        server.file = tmp_path / "cache" / "Plane 09.txt"
        source = "maker/0abc", server.file.name, hashlib.sha256(CONTENT).hexdigest()
        monkeypatch.setattr(measured, "HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(measured, "SOURCES", {"horn-09": source})
        monkeypatch.setenv("MABOOK_DATA", str(server.file.parent))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("MABOOK_OFFLINE")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


def test_downloads_are_forbidden_in_every_other_test():
    assert os.environ["MABOOK_OFFLINE"] == "1"


def test_a_file_is_downloaded_once_under_its_own_name(server):
    assert mb.measured_file("horn-09") == mb.measured_file("horn-09") == server.file
    assert server.file.read_bytes() == CONTENT
    assert server.asked == ["/maker/0abc/Plane%2009.txt"]
    assert list(server.file.parent.iterdir()) == [server.file]


def test_a_busy_host_is_asked_again_but_not_for_ever(server):
    server.busy = [503] * 9
    with pytest.raises(FileNotFoundError, match="503"):
        mb.measured_file("horn-09")
    assert len(server.asked) == 5
    server.busy = [429, 500, 504]
    assert mb.measured_file("horn-09").read_bytes() == CONTENT


def test_a_slow_download_is_not_given_up(server, monkeypatch):
    server.fault = "slow"
    monkeypatch.setattr(measured, "PATIENCE_S", 1.0)
    assert mb.measured_file("horn-09").read_bytes() == CONTENT


@pytest.mark.parametrize(
    "fault, cause",
    [
        ("altered", "wrong checksum"),
        ("cut", "IncompleteRead"),
        ("gone", "404"),
        ("silent", "nothing arrived|timed out"),
        ("stalled", "nothing arrived|timed out"),
    ],
)
def test_a_failure_leaves_nothing_and_says_what_to_put_where(server, monkeypatch, fault, cause):
    server.fault = fault
    with monkeypatch.context() as patch, pytest.raises(FileNotFoundError, match=cause) as error:
        if fault in ("silent", "stalled"):
            patch.setattr(measured, "PATIENCE_S", 0.3)
        mb.measured_file("horn-09")
    assert f"/maker/0abc/Plane%2009.txt and save it as {server.file}" in str(error.value)
    assert not list(server.file.parent.iterdir())
    server.fault = None
    assert mb.measured_file("horn-09").read_bytes() == CONTENT


def test_another_file_in_the_cache_is_neither_returned_nor_replaced(server):
    server.file.parent.mkdir()
    server.file.write_text("my own scan")
    with pytest.raises(ValueError, match="wrong checksum"):
        mb.measured_file("horn-09")
    assert (server.file.read_text(), server.asked) == ("my own scan", [])


def test_offline_nothing_is_asked_for_or_written(server, monkeypatch):
    monkeypatch.setenv("MABOOK_OFFLINE", "1")
    with pytest.raises(FileNotFoundError, match="MABOOK_OFFLINE"):
        mb.measured_file("horn-09")
    assert not server.asked and not server.file.parent.exists()


def test_only_a_download_needs_pooch_or_writes(server, monkeypatch):
    monkeypatch.setitem(sys.modules, "pooch", None)
    with pytest.raises(ImportError, match="pip install pooch"):
        mb.measured_file("horn-09")
    server.file.parent.mkdir()
    server.file.write_bytes(CONTENT)
    os.utime(server.file.parent, (0, 0))
    assert mb.measured_file("horn-09") == server.file
    assert server.file.parent.stat().st_mtime == 0


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ValueError, match="horn-09, horn-19, ultrasound"):
        mb.measured_file("horn")
