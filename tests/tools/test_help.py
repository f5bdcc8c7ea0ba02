"""Every command in tools/ answers --help, and does nothing else then."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
COMMANDS = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__main__")
    for path in ROOT.glob("tools/**/*.py")
    if path.stem == "__main__" or re.search(r"^if __name__ ==", path.read_text("utf-8"), re.M)
)
# Runs the command, but ends it before it can write in the checkout or start another Python.
GUARDED = """import os, runpy, sys
def guard(event, args):
    writes = event == "open" and args[2] & (os.O_WRONLY | os.O_RDWR)
    if writes or event in {"os.mkdir", "os.remove", "shutil.rmtree"}:
        acts = str(args[0]).startswith(os.getcwd() + os.sep)
    else:
        acts = event == "subprocess.Popen" and args[0] == sys.executable
    if acts:
        print(event, args, file=sys.stderr, flush=True)
        os._exit(1)
sys.addaudithook(guard)
runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)"""


def test_the_commands_are_found():
    assert {"tools.book", "tools.lite", "tools.make_sample"} <= set(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_answers_help_and_does_nothing_else(name):
    command = [sys.executable, "-B", "-c", GUARDED, name, "--help"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("usage:")
