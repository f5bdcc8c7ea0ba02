"""Checks for the coding exercises of chapter 9."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...model.channel import _complex_normal
from ..checking import _expect


def check_score(answer: Callable[..., Any]) -> None:
    """The mean NMSE, in dB, of a stack of estimates."""
    rng = np.random.default_rng(0)
    for shape in (5, 3, 4), (4, 6, 2):
        H = _complex_normal(rng, shape) * rng.uniform(0.3, 3, (shape[0], 1, 1))
        E = _complex_normal(rng, shape) * rng.uniform(0.01, 1, (shape[0], 1, 1))
        error, power = (np.sum(np.abs(X) ** 2, axis=(1, 2)) for X in (E, H))
        ratio = error / power
        mistakes = {
            "You averaged decibels. Average the ratios, and take the logarithm last.": (
                np.mean(10 * np.log10(ratio))
            ),
            "You divided total error by total power. Normalise each trial by its own channel.": (
                10 * np.log10(error.sum() / power.sum())
            ),
            "The NMSE is already a ratio of powers, so use 10 log10.": 20 * np.log10(ratio.mean()),
            "That is the mean as a ratio. Convert it to decibels.": ratio.mean(),
            "The norms must be squared.": 10 * np.log10(np.sqrt(ratio).mean()),
        }
        _expect(answer(H + E, H.copy()), 10 * np.log10(ratio.mean()), mistakes)


def check_paired(answer: Callable[..., Any]) -> None:
    """The bootstrap interval of the median gain of one method over another."""
    rng = np.random.default_rng(0)
    for trials, resamples in (15, 200), (24, 120):
        old = 10 ** rng.normal(-1, 1, trials)
        new = old * 10 ** rng.normal(-0.4, 0.3, trials)
        picks = rng.integers(trials, size=(resamples, trials))
        gain = 10 * np.log10(old / new)
        medians = np.median(gain[picks], axis=1)
        apart = 10 * np.log10(np.median(old[picks], axis=1) / np.median(new[picks], axis=1))
        ends = [2.5, 97.5]
        mistakes = {
            "You compared two medians. Form each trial's gain first, then take the median.": (
                np.percentile(apart, ends)
            ),
            "That is the spread of single trials. Take the median of each resample first.": (
                np.percentile(gain[picks], ends)
            ),
            "That is a 90% interval. Leave 2.5% at each end.": np.percentile(medians, [5, 95]),
            "The gain should be positive when new has the smaller error.": (
                np.percentile(-medians, ends)
            ),
        }
        _expect(answer(new, old, picks), np.percentile(medians, ends), mistakes)
