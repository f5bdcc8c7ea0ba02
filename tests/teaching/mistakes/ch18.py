"""Typical wrong answers to the exercises of chapter 18."""

import numpy as np


def wave(points, source, power=1):
    d, distances = np.linalg.norm(source), np.linalg.norm(source - points, axis=1)
    return np.exp(-2j * np.pi * (distances - d)) * (d / distances) ** power


MISTAKES = {
    "18-wave": [
        (lambda p, s: wave(p, s, 0), "must also fall"),
        (lambda p, s: wave(p, s, 2), "only the power"),
        (lambda p, s: wave(p, s).conj(), "conjugate"),
        (lambda p, s: np.exp(2j * np.pi * p @ s / np.linalg.norm(s)), "plane wave"),
    ],
    "18-range": [
        (lambda k, std: (1 / (k - 2 * std), 1 / (k + 2 * std)), "nearer end"),
        (lambda k, std: (1 / k - 2 * std / k**2, 1 / k + 2 * std / k**2), "lopsided"),
        (lambda k, std: (1 / (k + std), 1 / (k - std)), "we want two"),
    ],
}
