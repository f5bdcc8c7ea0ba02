"""A figure with sliders: live in Jupyter, stored frames on the site, and one still elsewhere.

``MABOOK_EXPLORE`` chooses among ``live`` (the default), ``static`` and ``still``. Static frames go
to the folder that ``MABOOK_FRAMES`` names.
"""

import base64
import os
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import ipywidgets
from matplotlib.figure import Figure

from .._checks import scalar
from ._frames import Control, pixels, static_html
from ._player import Player
from .style import _png

# Named here since Colab has ipywidgets 7.7, whose widgets make no bundle of their own.
_WIDGET = "application/vnd.jupyter.widget-view+json"
_DPI = 130  # of a stored picture. A live slider draws fewer dots, to answer sooner


@dataclass(frozen=True)
class Slider:
    """A control that steps through ``values``, from ``start`` or else from the first of them."""

    values: Iterable[Any]
    _: KW_ONLY
    label: str = ""
    start: Any = None

    def __post_init__(self) -> None:
        values = tuple(self.values) if isinstance(scalar(self.values), Iterable) else ()
        if not values or isinstance(self.values, str):
            raise ValueError(f"values must list a slider's settings, got {self.values!r}")
        object.__setattr__(self, "values", values)
        if self.start is not None and _text(self.start) not in self._texts:
            raise ValueError(f"start must be one of the values {self._texts}, got {self.start!r}")

    @property
    def _texts(self) -> list[str]:
        return [_text(value) for value in self.values]

    @property
    def _first(self) -> int:
        return 0 if self.start is None else self._texts.index(_text(self.start))


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(scalar(value), float) else str(value)


@dataclass(frozen=True, eq=False, repr=False)
class Explorer:
    """What :func:`explore` returns. It shows itself when it is the last value of a cell."""

    draw: Callable[..., Figure]
    sliders: dict[str, Slider]

    def _figure(self, indices: Iterable[int]) -> Figure:
        pairs = zip(self.sliders.items(), indices, strict=True)
        fig = self.draw(**{name: tuple(slider.values)[k] for (name, slider), k in pairs})
        if not isinstance(fig, Figure):
            raise ValueError(f"draw must return a Matplotlib figure, got {type(fig).__name__}")
        if fig.canvas.manager is not None:  # made by pyplot, which would show it a second time
            import matplotlib.pyplot as plt

            plt.close(fig)
        return fig

    def _frame(self, indices: Iterable[int], dpi: float = 110) -> bytes:
        return _png(self._figure(indices), dpi)

    def _widget(self, still: bytes) -> ipywidgets.Widget:
        image = ipywidgets.Image(value=still, format="png", layout={"width": "min(100%, 770px)"})
        problem = ipywidgets.Label()
        controls = [
            ipywidgets.SelectionSlider(
                options=slider._texts,
                index=slider._first,
                description=slider.label or name,
                continuous_update=False,
                style={"description_width": "initial"},
                layout={"width": "min(100%, 520px)"},
            )
            for name, slider in self.sliders.items()
        ]

        def redraw(_: Any) -> None:
            try:
                image.value, problem.value = self._frame(c.index for c in controls), ""
            except Exception as error:  # Jupyter would hide an error in a callback
                problem.value = f"{type(error).__name__}: {error}"

        for control in controls:
            control.observe(redraw, "index")
        return ipywidgets.VBox([*controls, Player(controls[0]).button, image, problem])

    def _static(self) -> tuple[str, bytes]:
        controls = [Control(s.label or k, s._texts, s._first) for k, s in self.sliders.items()]
        folder, alt = Path(os.environ.get("MABOOK_FRAMES", "../_frames")), repr(self)[1:-1]
        return static_html(lambda at: pixels(self._figure(at), _DPI), controls, folder, alt)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        bundle: dict[str, Any] = {}
        mode = os.environ.get("MABOOK_EXPLORE", "live")
        if mode == "static":
            bundle["text/html"], still = self._static()
        else:
            still = self._frame((slider._first for slider in self.sliders.values()), _DPI)
        if mode == "live":
            bundle[_WIDGET] = self._widget(still).get_view_spec()
        return {"image/png": base64.b64encode(still).decode(), **bundle, "text/plain": repr(self)}

    def __repr__(self) -> str:
        shown = (f"{s.label or name}: {s._texts[s._first]}" for name, s in self.sliders.items())
        return f"<Explorer at {'; '.join(shown)}>"


def explore(draw: Callable[..., Figure], /, **controls: Slider | Iterable[Any]) -> Explorer:
    """Give a figure one slider for each keyword.

    ``draw`` takes the keywords and returns a Matplotlib figure. Each control is a :class:`Slider`
    or a list of values. The site stores a frame for every combination, so keep the lists short.
    A play button steps through the first slider.
    """
    if not callable(draw) or not controls:
        raise ValueError("explore needs a drawing function and at least one control")
    return Explorer(
        draw, {k: c if isinstance(c, Slider) else Slider(c) for k, c in controls.items()}
    )
