"""The measured fields as samples, and the rule for notebook cells that need them.

mabook/data/README.md gives the credits.
"""

import argparse
import functools
import os
from pathlib import Path

import nbformat
import numpy as np
import scipy.io
import scipy.signal
from scipy.constants import speed_of_light

import mabook as mb
from mabook.data.measured import SOURCES

TAG = "measured"  # of a code cell that needs the data, or a name that such a cell defines
ULTRASOUND_HZ = 5e6
ULTRASOUND_SPEED = 6300.0  # m/s, in aluminium
CROSSTALK_S = 4e-6  # the receivers clip until then


@functools.cache
def why_absent() -> str:
    """Fetch every file, and return the first failure's message, or nothing if all are here."""
    try:
        for name in SOURCES:
            mb.measured_file(name)
    except (OSError, ValueError, ImportError) as error:
        return str(error)
    return ""


def data_environment() -> dict[str, str]:
    """MABOOK_DATA as an absolute path, for a kernel that runs in another folder."""
    folder = os.environ.get("MABOOK_DATA")
    return {"MABOOK_DATA": str(Path(folder).expanduser().resolve())} if folder else {}


def needs_data(cell: nbformat.NotebookNode) -> bool:
    """Whether this is a code cell with the tag."""
    return cell.cell_type == "code" and TAG in cell.metadata.get("tags", [])


def chapters_with_data() -> list[Path]:
    """The notebooks that have a cell with the tag."""
    notebooks = sorted(Path(__file__).parents[1].glob("chapters/**/*.ipynb"))
    notebooks = [path for path in notebooks if ".ipynb_checkpoints" not in path.parts]
    return [path for path in notebooks if any(map(needs_data, nbformat.read(path, 4).cells))]


def keeps_stored(path: Path, notebook: nbformat.NotebookNode) -> bool:
    """Whether the tagged cells must keep their stored outputs for want of data. If so, say so."""
    cells = list(filter(needs_data, notebook.cells))
    if not cells or not why_absent():
        return False
    if any(cell.execution_count is None for cell in cells):
        raise SystemExit(f"{path.name}: a cell tagged {TAG} has never been run. {why_absent()}")
    print(
        f"{path.name}: using the stored outputs of the cells that need measured data "
        f"({len(cells)}), with explorers as stills. {why_absent()}",
        flush=True,
    )
    return True


def horn(name: str, frequency_hz: float | None = 27.85e9) -> mb.Samples:
    """The 35 x 35 points of ``"horn-09"`` or ``"horn-19"``, in the order scanned, as the rx end.

    With ``frequency_hz=None`` each point has 31 consecutive rows, one for each frequency, and the
    carrier is the middle of the band.
    """
    if name not in ("horn-09", "horn-19"):
        raise ValueError(f"name must be 'horn-09' or 'horn-19', got {name!r}")
    rows = [line.split(",") for line in mb.measured_file(name).read_text("ascii").splitlines()]
    band = np.array(next(row[4::2] for row in rows if row[0] == "Frequency"), dtype=float)
    table = np.array([row[1:] for row in rows if row[0].startswith("Point ")], dtype=float)
    values = table[:, 3::2] + 1j * table[:, 4::2]
    if frequency_hz is not None:
        chosen = np.abs(band - frequency_hz) < 1
        if not chosen.any():
            raise ValueError(
                f"frequency_hz must be one of the scan's, from {band[0]:g} to {band[-1]:g} in "
                f"steps of {band[1] - band[0]:g}; got {frequency_hz:g}"
            )
        band, values = band[chosen], values[:, chosen]
    wavelength_mm = 1e3 * speed_of_light / ((band[0] + band[-1]) / 2)
    return mb.Samples(
        values.ravel(),
        rx=np.repeat(table[:, :2] / wavelength_mm, len(band), axis=0),
        frequency_hz=np.tile(band, len(table)),
    )


def ultrasound() -> mb.Samples:
    """The 5 MHz coefficient of the 2,080 stored pairs of 64 elements, which lie along x.

    The other half of the matrix follows by reciprocity. Hold samples out before mirroring it.
    """
    data = scipy.io.loadmat(mb.measured_file("ultrasound"), simplify_cells=True)["exp_data"]
    late = data["time"] > CROSSTALK_S - 1e-12
    time = data["time"][late]
    weights = scipy.signal.windows.tukey(len(time), 0.2) * np.exp(
        -2j * np.pi * ULTRASOUND_HZ * time
    )
    x = data["array"]["el_xc"] * ULTRASOUND_HZ / ULTRASOUND_SPEED
    elements = np.column_stack([x, np.zeros_like(x)])
    return mb.Samples(
        weights @ data["time_data"][late], tx=elements[data["tx"] - 1], rx=elements[data["rx"] - 1]
    )


if __name__ == "__main__":
    argparse.ArgumentParser(description="List the chapters that need measured data.").parse_args()
    print(*(path.name for path in chapters_with_data()), sep="\n")
