"""Algorithm 1 of Zhang et al.: decompose each stage, read the directions, fit the gains."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from .. import _checks
from .._checks import Array, Seed
from ..model.channel import Channel
from ..model.geometry import Grid
from ..model.pilots import Measurements, Stage
from ..tensor.cp import CPResult, cp_als
from ..tensor.products import khatri_rao, unfold
from ..tensor.uniqueness import kruskal_margin
from .ambiguity import check_pilots, resolve_aliases
from .directions import _rotations, _signal_basis, _window, vandermonde_cosines
from .gains import fit_gains


@dataclass(frozen=True, eq=False)
class CPEstimate:
    """The result of :func:`estimate_cp` (chapter 6).

    ``channel`` is the estimate. ``tx`` and ``rx`` are the stages' decompositions, with factors in
    the order (y, x, fixed antenna), whose columns follow the channel's paths.
    """

    channel: Channel
    tx: CPResult
    rx: CPResult


def _esprit_start(tensor: Array, grid: Grid, paths: int) -> list[Array]:
    """Vandermonde factors at ESPRIT's directions, and the third factor that fits them best."""
    directions = _rotations(_signal_basis(tensor, paths), grid)
    Ax = np.exp(-2j * np.pi * np.outer(grid.x, directions[:, 0]))
    Ay = np.exp(-2j * np.pi * np.outer(grid.y, directions[:, 1]))
    D = np.linalg.lstsq(khatri_rao(Ax, Ay), unfold(tensor, 2).T, rcond=None)[0].T
    return [Ay, Ax, D]


def _one_stage(
    pilots: Measurements,
    stage: Stage,
    paths: int,
    other_paths: int,
    start: str,
    **options: Any,
) -> tuple[CPResult, Array]:
    tensor, grid = pilots.tensor(stage), cast(Grid, pilots.plan.probes(stage))
    if min(grid.nx, grid.ny) < 2:
        raise ValueError(f"{stage}_probes must be at least 2 x 2, got {grid.nx} x {grid.ny}")
    first: str | list[Array] = start
    if start == "esprit":
        first = _esprit_start(tensor, grid, paths) if paths <= _window(tensor.shape)[2] else "gevd"
    fit = cp_als(tensor, paths, start=first, **options)

    # Noise gives fitted factors full k-rank, but the true D cannot outrank the other end's paths.
    ny, nx, antennas = tensor.shape
    best_case = min(ny, paths) + min(nx, paths) + min(antennas, paths, other_paths)
    if paths > 1 and (best_case < 2 * paths + 2 or kruskal_margin(fit.factors) < 0):
        _checks.warn(
            f"Kruskal's condition is not met in the {stage} stage, so its {paths} paths may not be "
            "unique. It needs enough probes and fixed antennas, distinct cosines along each axis, "
            "and two paths or more at the other end. Use fewer paths, or estimate_ml."
        )
    Ay, Ax, _ = fit.factors
    dx, dy = grid.steps
    with _checks.collected():  # aliases are judged later, from both cosines and both stages
        return fit, np.column_stack([vandermonde_cosines(Ax, dx), vandermonde_cosines(Ay, dy)])


def estimate_cp(
    pilots: Measurements,
    *,
    tx_paths: int,
    rx_paths: int,
    start: str = "esprit",
    max_sweeps: int = 500,
    tol: float | None = None,
    rng: Seed = None,
) -> CPEstimate:
    r"""Estimate the channel by Algorithm 1 of Zhang et al. (chapter 6).

    Each stage's tensor is decomposed as
    :math:`[\![\mathbf{A}_y, \mathbf{A}_x, \mathbf{D}]\!]` by :func:`cp_als`,
    :func:`vandermonde_cosines` reads the directions from the first two factors, and
    :func:`fit_gains` finds :math:`\mathbf{\Sigma}`. The probes must be grids. Near a spacing of
    half a wavelength, the fixed antennas choose among a direction's aliases, or it warns.

    The paper does not say how ALS starts or stops. ``start="esprit"`` uses the factors' Vandermonde
    structure; ``"gevd"``, ``"svd"`` and ``"random"`` are those of :func:`cp_als`. From those,
    ``tol`` is 1e-8, so that ALS crosses swamps. From ESPRIT it is 1e-4: smaller gains only fit
    noise, and when two paths nearly share a cosine they lead away from the right directions.
    """
    Lt, Lr = _checks.count("tx_paths", tx_paths), _checks.count("rx_paths", rx_paths)
    if start not in (starts := ("esprit", "gevd", "svd", "random")):
        raise ValueError(f"start must be one of {starts}, got {start!r}")
    ambiguous = check_pilots(pilots)
    if tol is None:
        tol = 1e-4 if start == "esprit" else 1e-8
    options = {"max_sweeps": max_sweeps, "tol": tol, "rng": _checks.generator(rng)}
    tx, departures = _one_stage(pilots, "tx", Lt, Lr, start, **options)
    rx, arrivals = _one_stage(pilots, "rx", Lr, Lt, start, **options)
    if not ambiguous:
        departures, arrivals = resolve_aliases(pilots, departures, arrivals)
    return CPEstimate(fit_gains(pilots, departures, arrivals), tx, rx)
