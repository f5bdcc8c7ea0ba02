"""Run a piece of code against an earlier release of mabook, taken from the git history."""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LATEST = "600feccd53c7fa58277386dac3387f70e90ed549"  # release 1.1


def _run(code: str, folder: Path | str) -> str:
    return subprocess.check_output([sys.executable, "-c", code], cwd=folder, text=True)


def then_and_now(code: str) -> tuple[str, str]:
    """What the code prints with that release's library, and with this checkout's."""
    archive = subprocess.check_output(["git", "archive", LATEST, "mabook"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        return _run(code, folder), _run(code, ROOT)
