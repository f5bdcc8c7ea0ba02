"""Run a piece of code against an earlier release of mabook, taken from the git history."""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LATEST = "54aa0d54cb04e726c51e8835b1d6fde15b5e0ccc"  # release 1.2


def _run(code: str, folder: Path | str) -> str:
    return subprocess.check_output([sys.executable, "-c", code], cwd=folder, text=True)


def then_and_now(code: str) -> tuple[str, str]:
    """What the code prints with that release's library, and with this checkout's."""
    archive = subprocess.check_output(["git", "archive", LATEST, "mabook"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        return _run(code, folder), _run(code, ROOT)
