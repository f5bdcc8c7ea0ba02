"""Checks for the exercises of chapter 19."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..checking import _expect


def check_revisits(answer: Callable[..., Any]) -> None:
    """A drift of more than half a turn, at a place whose channel has a phase of its own."""
    phase = np.array([0, 0.9, 2.1, 3.4, 4.0, 3.7])
    y = 0.7 * np.exp(1j * (phase + 1.2))
    mistakes = {
        "The phase jumps by a turn once it passes π. Unwrap it.": np.angle(y / y[0]),
        "That includes the channel's own phase. Count from the first visit.": phase + 1.2,
        "Those are the steps from one visit to the next. Add them up, from 0.": np.diff(phase),
        "Give the phase in radians.": np.degrees(phase),
    }
    _expect(answer(y), phase, mistakes)


def check_signs(answer: Callable[..., Any]) -> None:
    """A channel that turns one and a half times, in small steps."""
    h = np.linspace(1, 0.4, 17) * np.exp(1j * np.linspace(0.3, 9.7, 17))
    roots = np.sqrt(h**2)
    mistakes = {
        "Those roots all have a positive real part. Choose each sign from the root before.": roots,
        "The phase is right. The magnitude needs its square root too.": h * np.abs(h),
        "Compare each root with the one that you chose before it, not with the first.": (
            roots * np.sign((roots * roots[0].conj()).real)
        ),
    }
    _expect(answer(h**2), h, mistakes)
