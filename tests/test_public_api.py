"""The documented names, and the order of imports. Run this file to record the names anew."""

import ast
import dataclasses
import graphlib
import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import mabook
import mabook.teaching

PACKAGE = Path(mabook.__file__).parent
RECORD = Path(__file__).with_name("public_api.txt")
CORE = "_checks _progress _trials model tensor classic evaluation placement".split()
ORDER = CORE + "scan results calibration paths lmmse choice estimator files data".split()
ORDER += ["benchmarking", "teaching"]


def signature(function):
    def plain(parameter):
        default = parameter.default
        if inspect.isfunction(default):
            default = default.__name__
        return parameter.replace(annotation=parameter.empty, default=default)

    return str(inspect.Signature(map(plain, inspect.signature(function).parameters.values())))


def describe(name, value):
    if inspect.isfunction(value):
        yield name + signature(value)
    elif dataclasses.is_dataclass(value):
        fields = [field.name for field in dataclasses.fields(value)]
        members = {k: v for kind in value.__mro__[-2::-1] for k, v in vars(kind).items()}
        sealed = any(field.startswith("_") for field in fields)  # only the library makes these
        yield name + ("" if sealed else signature(value))
        for member in sorted({*fields, *members}):
            if not member.startswith("_"):
                yield from describe(
                    f"{name}.{member}", members.get(member) if member not in fields else None
                )
    else:
        yield name


def public_api():
    for package in (mabook, mabook.teaching):
        for name in package.__all__:
            yield from describe(f"{package.__name__}.{name}", getattr(package, name))
    for short in ["plots", "style", "projects"]:
        module = importlib.import_module(f"mabook.teaching.{short}")
        for name, value in sorted(vars(module).items()):
            if not name.startswith("_") and getattr(value, "__module__", "") == module.__name__:
                yield from describe(f"{module.__name__}.{name}", value)


def test_names_and_signatures_are_those_on_record():
    assert list(public_api()) == RECORD.read_text(encoding="utf-8").splitlines()


def imported(path):
    """The absolute name of everything that a module imports."""
    package = ["mabook", *path.relative_to(PACKAGE).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


def test_imports_run_one_way_so_the_core_needs_nothing_from_the_rest():
    checked = 0
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if layer == "teaching":  # the last layer may use all the others
            continue
        draws = path.name in ("canvas.py", "figure.py")
        for name in imported(path):
            assert name[0] not in ("tensorly", "tools"), path.name
            assert draws or name[0] not in ("matplotlib", "ipywidgets"), path.name
            if name[0] == "mabook":
                assert name[1] in ORDER[: ORDER.index(layer) + 1], f"{path.name} imports {name}"
                checked += 1
    assert checked > 50


def test_no_imports_go_in_a_circle():
    files = {
        ("mabook", *path.relative_to(PACKAGE).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
    }
    needs = {
        module: {part for name in imported(path) for part in (tuple(name), tuple(name[:-1]))}
        for module, path in files.items()
    }
    order = list(graphlib.TopologicalSorter(needs).static_order())
    assert order.index(("mabook", "model", "response")) < order.index(("mabook", "choice"))


def test_the_library_and_its_streets_load_no_plotting_and_no_pandas():
    code = "import sys, mabook; mabook.wideband_street(mabook.STREETS[0]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "mabook.tensor.cp" in loaded
    assert not {"matplotlib", "ipywidgets", "mabook.teaching", "pandas"} & set(loaded)


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in public_api()), encoding="utf-8")
