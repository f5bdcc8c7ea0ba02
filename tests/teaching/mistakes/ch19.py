"""Typical wrong answers to the exercises of chapter 19."""

import numpy as np

MISTAKES = {
    "19-revisits": [
        (lambda y: np.angle(y * y[0].conj()), "Unwrap"),
        (lambda y: np.unwrap(np.angle(y)), "own phase"),
        (lambda y: np.angle(y[1:] / y[:-1]), "Add them up"),
    ],
    "19-signs": [
        (np.sqrt, "positive real part"),
        (lambda q: abs(q) * np.exp(0.5j * np.unwrap(np.angle(q))), "magnitude"),
        (lambda q: np.sqrt(q) * np.sign((np.sqrt(q) / np.sqrt(q[0])).real), "not with the first"),
    ],
}
