"""Checks for the coding exercises of chapter 2."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...model.channel import field_response, random_channel
from ..checking import _expect, _Wrong


def check_move_origin(answer: Callable[..., Any]) -> None:
    """The gains of the same channel, seen from new origins."""
    channel = random_channel(tx_paths=3, rx_paths=2, rng=5)
    r0, t0 = np.array([0.7, -1.3]), np.array([2.1, 0.4])
    f, g = field_response(channel.arrivals, [r0]), field_response(channel.departures, [t0]).T
    gains = channel.gains
    mistakes = {
        "The receive phases enter conjugated, as in F^H.": f * gains * g,
        "Both phases have the wrong sign. The new origins are at +r0 and +t0.": f * gains / g,
        "The transmit phases enter without a conjugate.": f.conj() * gains * g.conj(),
        "Moving the origins changes the phases of the gains.": gains,
    }
    _expect(answer(channel, r0, t0), f.conj() * gains * g, mistakes)


def check_complete(answer: Callable[..., Any]) -> None:
    """A table of low rank, from its first rows and columns."""
    rng = np.random.default_rng(2)
    for rank, n, m in (3, 3, 4), (2, 5, 4), (5, 6, 7), (1, 2, 3):
        channel = random_channel(tx_paths=rank, rx_paths=rank, rng=rng)
        H = channel.matrix(rx=rng.uniform(0, 8, (7, 2)), tx=rng.uniform(0, 8, (9, 2)))
        rows, columns, corner = H[:n], H[:, :m], H[:n, :m]
        mistakes = {
            "The corner needs its pseudo-inverse, not its conjugate transpose.": (
                columns @ corner.conj().T @ rows
            ),
            "The corner needs its pseudo-inverse, not its transpose.": columns @ corner.T @ rows,
        }
        try:
            _expect(answer(rows.copy(), columns.copy()), H, mistakes)
        except (_Wrong, np.linalg.LinAlgError) as error:
            if rank == 3:
                raise
            raise _Wrong(
                f"That works for rank 3, but not for rank {rank} with a {n} x {m} corner. Use the "
                "whole corner, and let np.linalg.pinv find its rank, with rcond=1e-10."
            ) from error
