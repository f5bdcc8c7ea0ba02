"""The quick products and the Cholesky shortcuts, against whole matrices."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mabook.lmmse import covariance, dictionary, tiles
from mabook.scan import grid

AXES = [np.linspace(-1, 1, size) * (size > 1) for size in (3, 4, 1, 5, 2, 3)]


def problem(seed, jitter, count=23):
    rng = np.random.default_rng(seed)
    X = 0.3 * rng.integers(4, size=(count, 6)) + jitter * rng.normal(size=(count, 6))
    X[:, 2] = 0
    A = np.exp(2j * np.pi * X @ grid.cells(AXES).T)
    return X, A, rng.random(list(map(len, AXES))), rng.normal(size=(count, 2)) @ [1, 1j]


@given(st.integers(0, 1000), st.sampled_from([0, 0.05]), st.sampled_from(["linux", "emscripten"]))
def test_the_products_are_those_of_the_whole_dictionary(seed, jitter, platform):
    X, A, power, y = problem(seed, jitter)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grid, "sys", SimpleNamespace(platform=platform))
        waves = dictionary.Dictionary(X, AXES)
        assert_allclose(waves.synthesise(power), A @ power.ravel(), atol=1e-9)
        assert_allclose(waves.correlate(y).ravel(), A.conj().T @ y, atol=1e-9)
        form, C = covariance.covariance(X, AXES, waves), (A * power.ravel()) @ A.conj().T
        assert isinstance(form, covariance.Anywhere if jitter else covariance.OnLattice)
        assert_allclose(np.tril(form.matrix(power)), np.tril(C), atol=1e-9)
        root = np.linalg.inv(np.linalg.cholesky(C[:9, :9] + np.eye(9)))
        assert_allclose(form.whitened(np.tril(root)), np.sum(abs(root @ A[:9]) ** 2, axis=0))


@pytest.mark.parametrize("jitter", [0, 0.05])
def test_held_out_rows_are_really_held_out(jitter):
    X, A, power, y = problem(1, jitter, 12)
    groups = np.full(12, -1)
    groups[[2, 7, 9]] = 4, 0, 4
    tile = tiles.Tile(X, y[None, :, None], groups, np.arange(12), AXES)
    whitened = tile.whiten(0, power, 0.3, rough=False)
    C = (A * power.ravel()) @ A.conj().T + 0.3 * np.eye(12)

    kept = groups < 0
    inverse = np.linalg.inv(C[kept][:, kept])
    (seen, expected), noise = tile.statistics(*whitened)
    assert_allclose(seen.ravel(), abs(A[kept].conj().T @ inverse @ y[kept]) ** 2)
    assert_allclose(expected.ravel(), np.diag(A[kept].conj().T @ inverse @ A[kept]).real)
    assert_allclose(noise, [np.sum(abs(inverse @ y[kept]) ** 2), np.trace(inverse).real])

    for row, error, variance in zip(tile.held, *tile.errors(*whitened), strict=True):
        k = groups != groups[row]
        weights = C[row, k] @ np.linalg.inv(C[k][:, k])
        assert error == pytest.approx(y[row] - weights @ y[k])
        assert variance == pytest.approx(C[row, row] - weights @ C[k, row])
