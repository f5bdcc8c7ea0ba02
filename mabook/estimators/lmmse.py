"""The linear MMSE estimate, for channels whose paths cannot be counted."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.linalg
from scipy.interpolate import interpn
from scipy.sparse.linalg import LinearOperator, cg

from .. import _checks
from .._checks import Array
from .._progress import progress
from ..channel import Channel, _complex_normal
from ..pilots import Measurements
from ..samples import Samples
from .dictionary import FALSE_ALARM, Dictionary, cell_width, cells, cosine_axes, visible
from .forecast import Alternative, Estimate, Forecast
from .rows import Scan
from .spectrum import Prior, Tile, cholesky, learn

MOST_CELLS = 2**22  # directions, or pairs of them: 10 wavelengths a side if both ends move
TILE = 400  # samples in a tile for each axis that moves. A scan of up to two tiles is kept whole
CG_STEPS = 300
CG_RESIDUAL = 1e-3  # the power that conjugate gradients may leave, as a share of the noise
DRAWS = 16, 3  # simulated channels behind a forecast: for a small problem, and for a large one
SMALL = 10**5  # cells


@dataclass(frozen=True, eq=False, repr=False)
class LMMSEEstimate(Estimate):
    """The result of :func:`estimate_lmmse` (chapter 15).

    ``channel`` is the posterior mean, with a grid of directions at each end that moved. ``power``
    has the shape of its gains and holds their prior variances: the angular power spectrum.
    ``noise_variance`` is the learnt noise. ``validation`` holds the NMSE on the samples
    ``held_out``, their noise included, after 0, 1, 2, ... rounds of learning.
    """

    power: Array
    validation: Array
    held_out: Samples | None


def _tiles(X: Array, rows: Array, size: int) -> list[Array]:
    """Halve the rows across their widest coordinate, until no part has more than `size`."""
    if len(rows) <= size:
        return [rows]
    rows = rows[np.argsort(X[rows, np.argmax(np.ptp(X[rows], axis=0))], kind="stable")]
    return [tile for half in np.array_split(rows, 2) for tile in _tiles(X, half, size)]


def _resampled(prior: Prior, coarse: list[Array], axes: list[Array], inside: Array) -> Prior:
    """The same spectrum on the finer cells that the whole scan needs."""
    power = inside * interpn(coarse, prior.power, cells(axes), "linear", False, 0).reshape(
        inside.shape
    )
    return Prior(power * prior.power.sum() / (power.sum() or 1), prior.noise)


def _solver(waves: Dictionary, prior: Prior, whole: Tile | None) -> Callable[[Array], Array]:
    """The map from y to C^-1 y: by Cholesky, or by conjugate gradients if C is too large."""
    if whole:
        factor = cholesky(whole.covariance.matrix(prior.power), prior.noise)
        guess = partial(scipy.linalg.cho_solve, (factor, True), check_finite=False)
        if whole.covariance.exact:
            return guess

    def times_C(w: Array) -> Array:
        return waves.synthesise(prior.power * waves.correlate(w)) + prior.noise * w

    n = len(waves.X)
    C = LinearOperator((n, n), times_C, dtype=complex)
    M = LinearOperator((n, n), guess, dtype=complex) if whole else None
    enough = np.sqrt(CG_RESIDUAL * prior.noise * n)
    return lambda y: cg(C, y, atol=enough, maxiter=CG_STEPS, M=M)[0]


def _by_ends(values: Array, inside: Array) -> tuple[Array, Array, Array]:
    """Which departures and arrivals are visible, and the cells' values as a matrix over those."""
    tx, rx = inside.any(axis=(2, 3)).ravel(), inside.any(axis=(0, 1)).ravel()
    return tx, rx, values.reshape(len(tx), len(rx))[np.ix_(tx, rx)].T


def _channel(axes: Sequence[Array], gains: Array, inside: Array) -> Channel:
    tx, rx, matrix = _by_ends(gains, inside)
    return Channel(cells(axes[:2])[tx], cells(axes[2:])[rx], matrix)


def _simulations(
    waves: Dictionary, truth: Prior, gains_from: Callable[[Array], Array], inside: Array, count: int
) -> Iterator[tuple[Channel, Channel]]:
    """Channels drawn from a prior, each with the estimate that these positions would give of it.

    Their directions lie anywhere within their cells. That changes little inside the scan, and
    shows the error beyond it, off a line, or at an end that never moved.
    """
    rng = np.random.default_rng(0)
    for _ in progress(range(count), "draw"):
        axes = [axis + cell_width(axis) * rng.uniform(-0.5, 0.5, len(axis)) for axis in waves.axes]
        gains = np.sqrt(truth.power) * _complex_normal(rng, waves.shape)
        y = waves.shifted(axes).synthesise(gains)
        y += np.sqrt(truth.noise) * _complex_normal(rng, y.shape)
        yield _channel(axes, gains, inside), _channel(waves.axes, gains_from(y), inside)


def estimate_lmmse(samples: Samples | Measurements, *, spectrum: str = "learnt") -> LMMSEEstimate:
    r"""Estimate a channel of any richness from its spatial correlation (chapter 15).

    With a power :math:`p_k` on each direction of a grid, or each pair if both ends move, and
    their waves at the n samples as the columns of :math:`\mathbf{A}`, the gains are

    .. math:: \hat{\mathbf{g}} = \operatorname{diag}(\mathbf{p}) \mathbf{A}^H \mathbf{C}^{-1}
              \mathbf{y}, \qquad
              \mathbf{C} = \mathbf{A} \operatorname{diag}(\mathbf{p}) \mathbf{A}^H
              + \sigma^2 \mathbf{I} .

    A ``"flat"`` spectrum is even over the disc of real directions. A ``"learnt"`` one starts flat
    and is updated by sparse Bayesian learning, with a shrinking blur, for as long as that improves
    the prediction of held-out samples. Either way the power and the noise level are learnt.

    It refuses more than 40,000 samples, and spans above about 500 wavelengths a side if one end
    moves, or 10 if both do.
    """
    if spectrum not in ("learnt", "flat"):
        raise ValueError(f"spectrum must be 'learnt' or 'flat', got {spectrum!r}")
    scan = Scan.of(samples)
    X, y, spans = scan.X, scan.y, np.ptp(scan.X, axis=0)
    axes = cosine_axes(spans, scan.reach, MOST_CELLS)
    inside = visible(axes, scan.reach)
    scan.warn_if_coarse()

    size = TILE * max(int(np.count_nonzero(spans)), 2)
    parts = _tiles(X, np.arange(len(y)), size if len(y) > 2 * size else len(y))
    widest = np.max([np.ptp(X[rows], axis=0) for rows in parts], axis=0)
    coarse = cosine_axes(widest, scan.reach, MOST_CELLS)
    tiles = [Tile(X[rows], y[rows], scan.groups[rows], coarse) for rows in parts]
    learnt = learn(tiles, visible(coarse, scan.reach), flat=spectrum == "flat")
    whole = tiles[0] if len(tiles) == 1 else None
    prior = learnt.prior if whole else _resampled(learnt.prior, coarse, axes, inside)

    waves = Dictionary(X, axes)
    solve = _solver(waves, prior, whole)

    def gains_from(y: Array) -> Array:
        return np.asarray(prior.power * waves.correlate(solve(y)))

    channel = _channel(axes, gains_from(y), inside)

    # A spectrum that was learnt from the samples flatters itself, so held-out errors set the scale.
    held = np.concatenate(parts)[learnt.held]
    error, power = (np.sum(np.abs(values) ** 2) for values in (learnt.errors, y[held]))
    surprise = error / learnt.variances.sum() if len(held) else 1.0
    count = DRAWS[not whole or inside.size > SMALL]
    draws = _simulations(waves, prior, gains_from, inside, count)
    alternatives: list[Alternative] = [(surprise / count, *pair) for pair in draws]
    blind = not error < power * FALSE_ALARM ** (1 / max(len(held), 1))
    if blind:
        _checks.warn(
            "The samples do not predict one another better than noise would, so the estimate is "
            "probably noise. Raise the SNR, add samples, and check the positions and their unit."
        )
    return LMMSEEstimate(
        scan.restored(channel),
        scan.scale**2 * prior.noise,
        Forecast(channel, alternatives=alternatives, centre=scan.centre, blind=blind),
        scan.scale**2 * _by_ends(prior.power, inside)[2],
        learnt.history * len(held) / (power or 1),
        scan.samples(held) if len(held) else None,
    )
