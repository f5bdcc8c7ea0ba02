"""The play button of a live explorer.

Python keeps the time, so no frame is skipped however slowly it is drawn. The buttons of
``ipywidgets.Play`` would skip frames, and have no names for a screen reader.
"""

import asyncio
from typing import Any

import ipywidgets

from ._frames import pause_s


class Player:
    """Steps a slider once to its end: from where it was paused, or else from its first value."""

    def __init__(self, slider: ipywidgets.SelectionSlider) -> None:
        self.slider = slider
        self.button = ipywidgets.Button(
            description="Play",
            tooltip=f"Step through {slider.description}",
            disabled=len(slider.options) < 2,
            layout={"width": "6em"},
        )
        self._timer: asyncio.TimerHandle | None = None
        self._shown: int | None = None  # the index that it last set, while there is more to come
        self.button.on_click(self._press)
        slider.observe(self._moved, "index")

    def _press(self, _: Any) -> None:
        if self._timer:
            self._pause()
        else:
            self.button.description = "Pause"
            self._show(0 if self._shown is None else self._shown + 1)

    def _moved(self, change: Any) -> None:
        if change["new"] != self._shown:  # by the reader
            self._shown = None
            self._pause()

    def _pause(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer, self.button.description = None, "Play"

    def _show(self, index: int) -> None:
        count = len(self.slider.options)
        self._shown = index
        self.slider.index = index
        if index + 1 < count:
            loop = asyncio.get_running_loop()
            self._timer = loop.call_later(pause_s(count), self._show, index + 1)
        else:
            self._shown = None
            self._pause()
