"""The samples as a fit takes them, and its products with them. This file only saves time.

Read each method as the plain product in its docstring, with A the (n, L) matrix of responses.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy.linalg.blas import cherk, zherk

from .._checks import Array
from ..model.factors import Factors
from ..model.geometry import Grid
from ..model.response import ENDS, blocks
from ..scan.scan import Scan


@dataclass(frozen=True)
class Block:
    """Samples Y, with an axis for each of the `factors` of a response, and a last for K columns.

    The methods take `waves`, (L, rows of the factors), which stand for A.
    """

    Y: Array
    factors: Factors

    @classmethod
    def of(cls, Y: Array, *ends: tuple[str, Grid | Array, Array]) -> "Block":
        """Y with a row for each position of the first end, and a column for each of a second."""
        factors = Factors.of(*ends)
        return cls(Y.reshape(*(run.stop - run.start for run in factors.runs), -1), factors)

    def gram(self, waves: Array) -> Array:
        """The upper triangle of A^H A: over a grid, the product of its axes' own."""
        herk = cherk if waves.dtype == np.complex64 else zherk
        return reduce(np.multiply, (herk(1, waves[:, run].T, trans=2) for run in self.factors.runs))

    def correlate(self, waves: Array, Y: Array) -> Array:
        """A^H Y, (L, K), one factor at a time."""
        first, *others = self.factors.runs
        sums = waves[:, first] @ Y.reshape(len(Y), -1).conj().astype(waves.dtype, copy=False)
        for run, size in zip(others, Y.shape[1:], strict=False):
            sums = (waves[:, None, run] @ sums.reshape(len(waves), size, -1))[:, 0]
        return sums.conj()

    def synthesise(self, waves: Array, gains: Array) -> Array:
        """A gains, in the shape of Y."""
        first, *others = self.factors.runs
        for run in reversed(others):
            gains = (waves[:, run, None] * gains[:, None]).reshape(len(waves), -1)
        return (waves[:, first].T @ gains).reshape(self.Y.shape)


@dataclass(frozen=True)
class Data:
    """Blocks of samples with a mean power of 1, and the ends whose positions fill a volume.

    If `stepped`, there are two blocks, and the second has an unknown gain of its own.
    """

    blocks: Sequence[Block]
    solid: Sequence[str] = ()
    stepped: bool = False

    @classmethod
    def listed(cls, scan: Scan) -> "Data":
        """A scan as a plain list of samples, in runs that bound the memory."""
        runs = blocks(len(scan), 64)
        parts = [Block(scan.y[run, None], Factors(scan.where[run])) for run in runs]
        return cls(parts, [end for end in ENDS if scan.solid(end)])

    def step(self, waves: Sequence[Array], ridge: Array) -> complex:
        """That gain g, by solving in turn for it and for the paths' gains."""
        parts = list(zip(self.blocks, waves, strict=True))
        G1, G2 = (hermitian(block.gram(A)) for block, A in parts)
        c1, c2 = (block.correlate(A, block.Y) for block, A in parts)
        g = 1 + 0j
        for _ in range(8):
            x = np.linalg.solve(G1 + abs(g) ** 2 * G2 + np.diag(ridge), c1 + np.conj(g) * c2)
            first, second = (
                np.vdot(x, c) / (np.vdot(x, G @ x) + 1e-30) for c, G in ((c1, G1), (c2, G2))
            )
            g = second / first if first and second else g
        return complex(g)

    @cached_property
    def size(self) -> int:
        """The number of samples, n."""
        return sum(block.Y.size for block in self.blocks)


def hermitian(upper: Array) -> Array:
    """The whole matrix, from the upper triangle that `gram` gives."""
    matrix = (upper + upper.conj().T).astype(complex, copy=False)
    matrix.flat[:: len(matrix) + 1] /= 2
    return matrix
