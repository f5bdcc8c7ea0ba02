"""The colours and the kind of figure that a result and the chapters both draw with."""

import io

import matplotlib.figure
from matplotlib.backends.backend_agg import FigureCanvasAgg

# The palette of Okabe and Ito, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY, BLACK = "#CC79A7", "#56B4E9", "#777777", "#000000"


def _png(figure: matplotlib.figure.Figure, dpi: float) -> bytes:
    """Set the figure's resolution and draw it once. ``savefig`` would draw it twice."""
    buffer = io.BytesIO()
    figure.set_dpi(dpi)
    FigureCanvasAgg(figure).print_png(buffer, metadata={"Software": None})
    return buffer.getvalue()


class Figure(matplotlib.figure.Figure):
    """A figure that shows itself once, as a cell's last value, and that pyplot does not keep."""

    def _repr_png_(self) -> bytes:
        return _png(self, self.dpi)

    def __repr__(self) -> str:
        return "<Figure>"
