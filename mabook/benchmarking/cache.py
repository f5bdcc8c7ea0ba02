"""Finished trials on disk, under a key that changes with the code and the arguments."""

import hashlib
import inspect
import json
import pickle
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

from ..results.saving import replacing


def fingerprint(value: Any, within: tuple[int, ...] = ()) -> str:
    """A hash of data, or of a function's code, its arguments, and what it names in its module.

    Lists, sets and dictionaries that it merely names are left out, since logs and counters change.
    """
    parts: Any
    if id(value) in within:  # a function that calls itself
        return ""
    if isinstance(value, partial):
        parts = value.func, value.args, value.keywords
    elif inspect.ismethod(value):
        parts = value.__func__, value.__self__
    elif inspect.isfunction(value):
        parts = value.__code__, value.__defaults__, value.__kwdefaults__, _named(value)
    elif isinstance(value, CodeType):
        parts = value.co_code, value.co_consts, value.co_names
    elif isinstance(value, list | tuple | dict):
        parts = list(value.items() if isinstance(value, dict) else value)
    elif inspect.isclass(value):
        parts = [value.__qualname__, *filter(inspect.isfunction, vars(value).values())]
    elif isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    else:
        parts = _as_bytes(value), type(value) if callable(value) else b""
    return fingerprint(" ".join(fingerprint(part, (*within, id(value))) for part in parts).encode())


def _named(function: Any) -> list[Any]:
    """The values that a function takes from outside itself, bar other modules' functions."""
    seen, names = inspect.getclosurevars(function), function.__globals__
    own = [names[name] for name in _names(function.__code__) if name in names]
    own = [v for v in own if not inspect.isroutine(v) or v.__module__ == function.__module__]
    return [v for v in (*seen.nonlocals.values(), *own) if not isinstance(v, list | set | dict)]


def _names(code: CodeType) -> list[str]:
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each))
    return [*code.co_names, *inner]


def _as_bytes(value: Any) -> bytes:
    try:
        return pickle.dumps(value)
    except (pickle.PickleError, TypeError, AttributeError):  # such as a module, or an open file
        return repr(value).encode()


def load(file: Path) -> Any:
    """The row in the file, or None if there is none that can be read."""
    try:
        return json.loads(file.read_bytes())
    except (OSError, ValueError):
        return None


def store(file: Path, row: dict[str, Any]) -> None:
    """Write it whole or not at all, since a run may be interrupted."""
    with replacing(file) as stream:
        stream.write(json.dumps(row).encode())
