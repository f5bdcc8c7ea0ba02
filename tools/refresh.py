"""Run the chapters and store their outputs: python -m tools.refresh [chapters/NAME.ipynb ...]."""

import argparse
import base64
import os
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from .measured import TAG, data_environment, keeps_stored

CHAPTERS = Path(__file__).parents[1] / "chapters"


def refresh(path: Path) -> None:
    """Execute one notebook, and replace the file only when every cell has run.

    Without the measured data, the cells that need them keep their stored outputs.
    """
    notebook = nbformat.read(path, as_version=4)
    env = os.environ | {"MABOOK_EXPLORE": "still", "TQDM_DISABLE": "1", "OPENBLAS_NUM_THREADS": "1"}
    client = NotebookClient(
        notebook, timeout=900, record_timing=False, store_widget_state=False, coalesce_streams=True
    )
    client.config.KernelManager.transport_encryption = "auto"
    if stored := keeps_stored(path, notebook):
        client.skip_cells_with_tag = TAG
    client.execute(cwd=str(path.parent), env=env | data_environment())
    if stored:  # number the cells as a full run would
        ran = (cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip())
        for count, cell in enumerate(ran, start=1):
            for node in (cell, *cell.outputs):
                if "execution_count" in node:
                    node.execution_count = count
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    draft = path.with_suffix(".tmp")
    nbformat.write(notebook, draft)
    draft.replace(path)
    for cell in notebook.cells:
        if "cover" in cell.metadata.get("tags", []):  # the picture in the README and the welcome
            (CHAPTERS / "cover.png").write_bytes(
                base64.b64decode(cell.outputs[0].data["image/png"])
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="default: every chapter")
    for chapter in parser.parse_args().notebooks or sorted(CHAPTERS.glob("*.ipynb")) + sorted(
        CHAPTERS.glob("projects/*.ipynb")
    ):
        began = time.perf_counter()
        refresh(chapter)
        print(f"{chapter.name}: {time.perf_counter() - began:.0f} s")
