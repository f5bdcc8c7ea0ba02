"""One look for every figure, and one colour, line and marker for each method."""

import functools
import gc
import sys
import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler

from .._checks import EstimationWarning
from ..results.canvas import BLACK as BLACK
from ..results.canvas import BLUE as BLUE
from ..results.canvas import GREEN as GREEN
from ..results.canvas import GREY as GREY
from ..results.canvas import ORANGE as ORANGE
from ..results.canvas import PURPLE as PURPLE
from ..results.canvas import RED as RED
from ..results.canvas import SKY as SKY
from ..results.canvas import Figure as Figure
from ..results.canvas import _png as _png

_METHODS: dict[str, dict[str, Any]] = {
    "OMP": {"color": ORANGE, "linestyle": ":", "marker": "v"},
    "SOMP": {"color": GREEN, "linestyle": "-.", "marker": "^"},
    "Algorithm 1": {"color": BLUE, "linestyle": "-", "marker": "o"},
    "Algorithm 1, ESPRIT start": {"color": BLUE, "linestyle": "-", "marker": "o"},
    "Algorithm 1, random start": {"color": SKY, "linestyle": "--", "marker": "x"},
    "Algorithm 1, late stop": {"color": PURPLE, "linestyle": "-", "marker": "", "linewidth": 2.4},
    "ESPRIT": {"color": PURPLE, "linestyle": (0, (5, 1, 1, 1, 1, 1)), "marker": "D"},
    "ML": {"color": RED, "linestyle": "-", "marker": "s"},
    "Paths": {"color": GREEN, "linestyle": "-", "marker": "P"},
    "LMMSE": {"color": BLUE, "linestyle": "--", "marker": "X"},
    "LMMSE, flat": {"color": GREY, "linestyle": ":", "marker": "d"},
    "CRB": {"color": BLACK, "linestyle": "--", "marker": ""},
}

_RC: Any = {
    "figure.figsize": (7.0, 3.4),
    "figure.dpi": 130,
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=[BLUE, RED, GREEN, ORANGE, PURPLE, GREY])
    + cycler(linestyle=["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2))]),
    "grid.color": "#E4E4E4",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
}


def method_style(name: str) -> dict[str, Any]:
    """Matplotlib's line options for a method of the book, and none for any other name."""
    return dict(_METHODS.get(name, {}))


def _plain_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> str:
    return f"{category.__name__}: {message}\n"


@functools.cache
def _spare_the_imports() -> None:
    """Keep what is loaded by now out of garbage collection, which would stall a slider."""
    gc.collect()
    gc.freeze()


@functools.cache
def _keep_print_options() -> None:
    """Carry NumPy's print options from cell to cell, which the browser's kernel would not do."""
    from IPython import get_ipython

    kept: dict[str, Any] = {}
    if shell := get_ipython():
        shell.events.register("post_run_cell", lambda _: kept.update(np.get_printoptions()))
        shell.events.register("pre_run_cell", lambda _: np.set_printoptions(**kept))


def setup() -> None:
    """Apply the book's style, print arrays briefly, and show warnings without file names."""
    mpl.rcParams.update(_RC)
    np.set_printoptions(precision=3, suppress=True)
    warnings.formatwarning = _plain_warning
    warnings.simplefilter("always", EstimationWarning)
    _spare_the_imports()
    if sys.platform == "emscripten":
        _keep_print_options()
