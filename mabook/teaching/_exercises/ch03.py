"""Checks for the coding exercises of chapter 3."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...model.channel import _complex_normal
from ...model.pilots import pilot_matrix
from ...tensor.products import khatri_rao
from ..checking import _expect


def check_khatri_rao(answer: Callable[..., Any]) -> None:
    """The Kronecker product of matching columns."""
    rng = np.random.default_rng(0)
    for rows, others, rank in (3, 4, 2), (5, 2, 3):
        A, B = _complex_normal(rng, (rows, rank)), _complex_normal(rng, (others, rank))
        mistakes = {
            "The factors are swapped: the row index of B should run fastest.": khatri_rao(B, A),
            "That is the Kronecker product. Pair only matching columns.": np.kron(A, B),
        }
        _expect(answer(A.copy(), B.copy()), khatri_rao(A, B), mistakes)


def check_first_tensor(answer: Callable[..., Any]) -> None:
    """The first stage's (N, I) samples as a tensor with axes (y, x, fixed antenna)."""
    rng = np.random.default_rng(0)
    for nx, ny, antennas in (4, 3, 2), (2, 5, 3):
        Y = _complex_normal(rng, (antennas, nx * ny))
        cube = Y.conj().T.reshape(nx, ny, antennas)
        want = cube.transpose(1, 0, 2)
        scrambled = cube.reshape(ny, nx, antennas)
        mistakes = {
            "The axes are (x, y, antenna). Swap the first two.": cube,
            "The shape is right, but y must run fastest along the list of probes.": scrambled,
            "The first stage is conjugated as well as transposed.": want.conj(),
        }
        _expect(answer(Y.copy(), nx, ny), want, mistakes)


def check_undo_pilots(answer: Callable[..., Any]) -> None:
    """The channel from a block of orthogonal pilots sent with power P."""
    rng = np.random.default_rng(0)
    for receivers, senders, power in (2, 3, 4.0), (5, 4, 9.0):
        H = _complex_normal(rng, (receivers, senders))
        S = np.exp(1j * np.arange(senders))[:, None] * pilot_matrix(senders)
        Y = np.sqrt(power) * H @ S
        mistakes = {
            "The pilots are undone. Now divide by the square root of P.": np.sqrt(power) * H,
            "P is a power, so amplitudes scale with its square root.": H / np.sqrt(power),
            "S is complex: its transpose needs a conjugate.": H @ S @ S.T,
        }
        _expect(answer(Y, S.copy(), power), H, mistakes)
