"""Checks for the exercises of chapter 18."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..checking import _expect


def check_wave(answer: Callable[..., Any]) -> None:
    """A source 7 wavelengths and a bit away, at four points that are not in one plane."""
    points = np.array([[0, 0, 0], [1.3, 0, 0], [-2, 0.7, 0], [0.4, 3, -1.1]])
    source = np.array([2.0, -3.0, 6.3])
    d, distances = np.linalg.norm(source), np.linalg.norm(source - points, axis=1)
    phase = np.exp(-2j * np.pi * (distances - d))
    mistakes = {
        "The phase is right. The amplitude must also fall as one over the distance.": phase,
        "The amplitude falls as the distance, and only the power as its square.": (
            phase * (d / distances) ** 2
        ),
        "Divide by the value at the origin, so that the response is 1 there.": (
            np.exp(-2j * np.pi * distances) / distances
        ),
        "That is a plane wave. Use each point's own distance to the source.": (
            np.exp(2j * np.pi * points @ source / d)
        ),
    }
    _expect(answer(points, source), phase * d / distances, mistakes)


def check_range(answer: Callable[..., Any]) -> None:
    """A curvature that is four standard errors from zero."""
    mistakes = {
        "Put the nearer end first. It comes from the greater curvature.": [50, 50 / 3],
        "Invert the two ends of the curvature's interval. The result is lopsided.": [12.5, 37.5],
        "That is one standard error each way, and we want two.": [20, 100 / 3],
    }
    _expect(answer(0.04, 0.01), [50 / 3, 50], mistakes)
    _expect(answer(0.1, 0.0125), [8, 40 / 3])
