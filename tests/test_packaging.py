"""The wheel works by itself, in an empty environment outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
WIDGET = "application/vnd.jupyter.widget-view+json"
#: The readers, the downloads, the doctests of every estimator, and the iterative solver.
WITH_OLDEST = ["tests/files", "tests/test_measured.py", "mabook", "tests/lmmse"]
WITH_OLDEST += ["--ignore=mabook/teaching"]
PINS = [
    line for line in (ROOT / "requirements.txt").read_text().splitlines() if line[0] not in "#-"
]


def run(*command, cwd):
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    env["PATH"] = f"{Path(command[0]).parent}{os.pathsep}{env['PATH']}"
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_pins_lie_within_the_stated_ranges():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pinned = dict(pin.split(" ;")[0].split("==") for pin in PINS)
    stated = sum(project["optional-dependencies"].values(), project["dependencies"])
    for requirement in map(Requirement, stated):
        assert pinned[requirement.name] in requirement.specifier


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT, cwd=folder)
    return next(folder.glob("*.whl"))


@pytest.mark.packaging
def test_the_wheel_holds_the_whole_package_and_nothing_else(wheel):
    files = (p for p in (ROOT / "mabook").rglob("*") if p.is_file() and p.suffix != ".pyc")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {path.relative_to(ROOT).as_posix() for path in files}


@pytest.mark.packaging
def test_the_wheel_runs_the_readme_and_then_a_lone_chapter(wheel, tmp_path):
    run(sys.executable, "-m", "venv", "--without-pip", "env", cwd=tmp_path)
    python = tmp_path / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    (tmp_path / "pins.txt").write_text("\n".join(PINS))
    pip = sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", "-cpins.txt"
    empty = tmp_path / "empty"
    empty.mkdir()

    run(*pip, wheel, cwd=tmp_path)
    installed = run(sys.executable, "-m", "pip", "--python", python, "freeze", cwd=empty)
    assert not re.search(r"^(matplotlib|jupyter|ipy)", installed, re.MULTILINE)
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    run(python, "-c", re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], cwd=empty)
    assert str(tmp_path) in run(python, "-c", "import mabook; print(mabook.__file__)", cwd=empty)

    run(*pip, f"{wheel}[notebooks]", cwd=tmp_path)
    chapter = shutil.copy(ROOT / "chapters" / "00-tour.ipynb", empty)
    run(python, "-m", "jupyter", "execute", chapter, cwd=empty)


@pytest.mark.packaging
@pytest.mark.skipif(sys.version_info >= (3, 13), reason="the oldest versions have no such wheels")
def test_the_oldest_versions_that_are_allowed_pass_the_librarys_tests(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    stated = map(Requirement, project["dependencies"] + extras["excel"] + extras["measured"])
    oldest = [f"{r.name}=={s.version}" for r in stated for s in r.specifier if s.operator == ">="]
    tools = [pin for pin in PINS if pin.startswith(("pytest==", "hypothesis==", "nbformat=="))]
    run(sys.executable, "-m", "venv", "--without-pip", "env", cwd=tmp_path)
    python = tmp_path / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    pip = sys.executable, "-m", "pip", "--python", python, "install", "--no-compile"
    run(*pip, *oldest, *tools, "matplotlib==3.8.0", cwd=tmp_path)
    pytest_there = (
        python,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "--basetemp",
        tmp_path / "t",
    )
    run(*pytest_there, *WITH_OLDEST, cwd=ROOT)


SLIDE = """import gc, ipywidgets
(box,) = [w for w in gc.get_objects() if type(w) is ipywidgets.VBox and w.model_id == {!r}]
slider, *_, image, problem = box.children
before = bytes(image.value)
slider.index = int(slider.index == 0)
print(ipywidgets.__version__, bytes(image.value) != before, repr(problem.value))"""


@pytest.mark.parametrize("version", [pytest.param("7.7.1", marks=pytest.mark.packaging), "8"])
def test_a_chapters_explorer_is_live_on_colabs_ipywidgets_and_on_ours(version, tmp_path):
    if version != "8":
        pip = sys.executable, "-m", "pip", "install", "--no-deps", "--target", tmp_path
        run(*pip, f"ipywidgets=={version}", "ipython_genutils==0.2.0", cwd=tmp_path)
    env = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}", "MABOOK_EXPLORE": "live"}
    chapter = nbformat.read(ROOT / "chapters" / "00-tour.ipynb", 4)
    client = NotebookClient(chapter, store_widget_state=False)
    with client.setup_kernel(cwd=tmp_path, env=env):
        for number, cell in enumerate(chapter.cells):
            client.execute_cell(cell, number)
        shown = [out.get("data", {}) for cell in chapter.cells for out in cell.get("outputs", [])]
        view = next(data[WIDGET] for data in shown if WIDGET in data and "image/png" in data)
        chapter.cells.append(last := nbformat.v4.new_code_cell(SLIDE.format(view["model_id"])))
        client.execute_cell(last, len(chapter.cells) - 1)
    assert re.fullmatch(rf"{version}\S* True ''\n", last.outputs[-1].text)
