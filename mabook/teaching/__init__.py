"""What the chapters draw and check with. It needs the ``notebooks`` extra."""

from importlib.util import find_spec

from . import plots
from .checking import check
from .style import setup

if find_spec("ipywidgets"):  # a result's figure needs only Matplotlib
    from .explorer import Explorer, Slider, explore

__all__ = ["Explorer", "Slider", "check", "explore", "plots", "setup"]
