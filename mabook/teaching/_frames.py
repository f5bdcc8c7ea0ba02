"""An explorer without Python: one image file for each setting, and HTML that steps through them.

The page needs ``_static/explorer.js`` and ``_static/explorer.css``, and must lie one folder below
the one that holds ``_frames``.
"""

import hashlib
import io
import itertools
import json
from collections.abc import Callable, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image


class Control(NamedTuple):
    """A slider as the page shows it: its label, its values as text, and where it starts."""

    label: str
    texts: list[str]
    start: int


def pause_s(count: int) -> float:
    """How long the play button shows each of ``count`` frames: many make a film, and few a list."""
    return min(max(4 / count, 0.25), 1.0)


def pixels(figure: Figure, dpi: float) -> Image.Image:
    """Draw a figure, without the time that a PNG file would take to pack and unpack."""
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _store(image: Image.Image, folder: Path) -> str:
    """Write a frame as WebP under a name made from its content, and return its address."""
    packed = io.BytesIO()
    image.save(packed, "WEBP", quality=88, method=2)
    name = f"{hashlib.sha256(packed.getvalue()).hexdigest()[:16]}.webp"
    (folder / name).write_bytes(packed.getvalue())
    return f"../_frames/{name}"


def _slider(control: Control) -> str:
    shown = escape(control.texts[control.start])
    return (
        f'<label><span class="explorer-name">{escape(control.label)}</span>'
        f'<input type="range" min="0" max="{len(control.texts) - 1}" value="{control.start}" '
        f'autocomplete="off" aria-valuetext="{shown}" '
        f'data-values="{escape(json.dumps(control.texts))}">'
        f'<span class="explorer-value" aria-hidden="true">{shown}</span></label>'
    )


def _button(control: Control) -> str:
    if len(control.texts) < 2:
        return ""
    name, pause = escape(control.label), round(1000 * pause_s(len(control.texts)))
    return (
        f'<button type="button" class="explorer-play" aria-label="Play: {name}" '
        f'data-pause-ms="{pause}">Play</button>'
    )


def static_html(
    frame: Callable[[Sequence[int]], Image.Image],
    controls: Sequence[Control],
    folder: Path,
    alt: str,
) -> tuple[str, bytes]:
    """Draw each setting once into ``folder``, the last slider fastest.

    Returns the HTML, and the starting frame as PNG.
    """
    folder.mkdir(parents=True, exist_ok=True)
    settings = itertools.product(*(range(len(control.texts)) for control in controls))
    start = tuple(control.start for control in controls)
    first, png = frame(start), io.BytesIO()
    first.save(png, "PNG")
    frames = {at: _store(first if at == start else frame(at), folder) for at in settings}
    still, (width, height) = frames[start], first.size
    html = (
        '<div class="explorer tex2jax_ignore mathjax_ignore" '
        f'data-frames="{escape(json.dumps(list(frames.values())))}">'
        f'<div class="explorer-controls">{"".join(map(_slider, controls))}'
        f"{_button(controls[0])}</div>"
        f'<img alt="{escape(alt)}" src="{still}" width="{width}" height="{height}"></div>'
    )
    return html, png.getvalue()
