"""Grids of trial directions, and the matrix product that searches them."""

import sys
from collections.abc import Sequence

import numpy as np
from scipy.linalg import get_blas_funcs

from .._checks import Array


class TooLarge(ValueError):
    """The scan is past a limit that keeps an estimate within minutes and a few gigabytes."""


def within(limit: int, size: float, what: str, advice: str = "") -> None:
    """Refuse work that is past its limit, before it begins."""
    if size > limit:
        raise TooLarge(
            f"the samples take {size:,.0f} {what}, and the limit is {limit:,}. {advice}"
            "Estimate one part of the scan, or of the band, at a time."
        )


def grid(spans: Array, radius: float = 1, most: int | None = None) -> tuple[Array, Array]:
    """The step and the number of cells along each coordinate, to one cell past ±`radius`.

    A beamwidth is 1 / span. With two cells in each, any wave is a sum of cells over the scan.
    """
    steps = 1 / (2 * spans + 1)
    sizes = np.where(spans > 0, 2 * np.ceil(radius / steps) + 3, 1)
    advice = f"Their positions span {spans.max():.4g}: check that they are in wavelengths. "
    within(most or sys.maxsize, sizes.prod() if most else 0, "trial directions", advice)
    return steps * (spans > 0), sizes


def cosine_axes(steps: Array, sizes: Array | Sequence[int]) -> list[Array]:
    """The cosines of a `grid` along each coordinate: only 0 where nothing moved."""
    return [step * (np.arange(size) - size // 2) for step, size in zip(steps, sizes, strict=True)]


def cells(axes: Sequence[Array]) -> Array:
    """Every combination of the axes' values, one to a row, with the last axis running fastest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def product(A: Array, B: Array) -> Array:
    """A @ B, in single precision if either is. In Pyodide only SciPy has a BLAS to do it."""
    if {A.dtype.char, B.dtype.char} & set("fF"):
        A, B = (M.astype("F" if np.iscomplexobj(M) else "f", copy=False) for M in (A, B))
    if sys.platform == "emscripten":
        return np.asarray(get_blas_funcs("gemm", (A, B))(1, B.T, A.T).T)
    return np.asarray(A @ B)
