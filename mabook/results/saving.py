"""The layout of a saved fit, written out apart from the classes; and writing a file safely."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

FileName = str | os.PathLike[str]
FORMAT, VERSION = "mabook estimate", 2

#: The arrays of each group. A name stands for the field of that name, or is written as name=field.
#: The names are the format, so rename only what follows the sign.
_BELIEF = "noise held_out missed detected"
_LAYOUT = {
    "fit": "samples=_samples frame=_frame posterior=_posterior calibration=_gains "
    "drift=_drift warnings=_warnings "
    "reason=_reason outliers few=_few unit=_unit",
    "samples": "values tx rx frequency_hz carrier_hz time_s",
    "frame": "centres axes columns carrier_hz middle_hz middle_s scale wideband",
    "drift": "knots log_gain ramp walk",
    "paths": f"{_BELIEF} paths gains shared solid free errors unseen mode_paths=rival_paths "
    "mode_gains=rival_gains mode_weights=rival_weights extent band_hz repeats_s",
    "extent": "tx rx squint offset_hz time_s",
    "lmmse": f"{_BELIEF} X values taps steps levels peak calibration=variance_scale "
    "validation held",
    "taps": "band delays profile filters analysis noise",
}


def members(group: str, method: str) -> list[tuple[str, str, str]]:
    """Each member's name in the file, its field, and the group that it is, if it is one."""
    members = []
    for entry in _LAYOUT[group].split():
        name, field = entry.partition("=")[0], entry.rpartition("=")[2]
        inner = {"posterior": method, "few": "paths", "paths": ""}.get(name, name)
        members.append((name, field, inner if inner in _LAYOUT else ""))
    return members


def _flattened(value: Any, group: str, method: str, prefix: str = "") -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for name, field, inner in members(group, method):
        if (part := getattr(value, field)) is None:
            continue
        if inner:
            arrays |= _flattened(part, inner, method, f"{prefix}{name}.")
        else:
            arrays[prefix + name] = np.array(part, str if name == "warnings" else None)
    return arrays


def save_fit(fit: Any, path: FileName) -> None:
    """Write what :func:`load_estimate` reads."""
    if as_path(path).suffix.lower() != ".npz":
        raise ValueError(f"{path}: the name of a saved fit must end in .npz")
    header: dict[str, Any] = {"format": FORMAT, "version": VERSION, "method": fit.method}
    with replacing(as_path(path)) as stream:
        np.savez(stream, **header, **_flattened(fit, "fit", fit.method))


@contextmanager
def replacing(file: Path) -> Iterator[Any]:
    """A stream to a draft, which is renamed at the end, so a failure leaves the old file whole."""
    target = file.resolve()
    if target.exists() and not target.is_file():
        raise ValueError(f"{file}: is a folder or a device, not a file")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"{file}: its folder does not exist")
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def as_path(path: FileName) -> Path:
    """The path that a file name stands for."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be a file name, got {type(path).__name__}")
    return Path(path).expanduser()
