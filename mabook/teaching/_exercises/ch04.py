"""Checks for the coding exercises of chapter 4."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...model.channel import _complex_normal
from ...tensor.products import cp_to_tensor, khatri_rao, unfold
from ..checking import _expect


def check_update(answer: Callable[..., Any]) -> None:
    """The least-squares B for given A and C."""
    rng = np.random.default_rng(0)
    for shape, rank in ((4, 5, 3), 2), ((6, 2, 4), 3):
        X = _complex_normal(rng, shape)
        A, C = _complex_normal(rng, (shape[0], rank)), _complex_normal(rng, (shape[2], rank))
        X2, K = unfold(X, 1), khatri_rao(C, A)
        inverse = np.linalg.inv(K.T @ K.conj())
        mistakes = {
            "The Khatri-Rao product is in the wrong order: C comes first.": (
                X2 @ khatri_rao(A, C).conj() @ inverse
            ),
            "The Gram matrix is conjugated. Use A.T @ A.conj(), and the same for C.": (
                X2 @ K.conj() @ inverse.conj()
            ),
            "The Khatri-Rao product needs a conjugate.": X2 @ K @ inverse,
            "With no conjugates, this is right only for real data.": (
                X2 @ K @ np.linalg.inv(K.T @ K)
            ),
        }
        _expect(answer(X.copy(), A.copy(), C.copy()), X2 @ K.conj() @ inverse, mistakes)


def check_energy(answer: Callable[..., Any]) -> None:
    """The squared norm of a tensor, from its factors."""
    rng = np.random.default_rng(0)
    for shape, rank in ((4, 5, 3), 2), ((6, 2, 4), 3):
        A, B, C = (_complex_normal(rng, (size, rank)) for size in shape)
        want = np.sum(np.abs(cp_to_tensor([A, B, C])) ** 2)
        gram = (A.T @ A.conj()) * (B.T @ B.conj()) * (C.T @ C.conj())
        mistakes = {
            "The terms are not orthogonal, so the entries off the diagonal count.": np.trace(gram),
            "That is the norm. Return its square.": np.sqrt(want),
        }
        _expect(answer(A.copy(), B.copy(), C.copy()), want, mistakes)
