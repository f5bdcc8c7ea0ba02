"""A progress bar for work that takes a while."""

import os
import sys
from collections.abc import Iterable
from importlib.util import find_spec
from typing import TypeVar

_Item = TypeVar("_Item")
_PATIENCE = 2.0  # seconds before a bar appears


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # a stand-in for the stream, or a closed one
        return False


def progress(items: Iterable[_Item], unit: str, total: int | None = None) -> Iterable[_Item]:
    """The same items, counted on a bar if there is a terminal or a notebook to show it."""
    # tqdm overlooks TQDM_DISABLE in a notebook, and needs a thread, which a browser lacks.
    unwanted = os.environ.get("TQDM_DISABLE") or sys.platform == "emscripten" or sys.stderr is None
    if unwanted or not (_in_notebook() or _on_terminal()):
        return items
    if _in_notebook() and find_spec("ipywidgets"):
        from tqdm.notebook import tqdm
    else:
        from tqdm import tqdm

    return tqdm(items, total=total, unit=unit, leave=False, delay=_PATIENCE)
