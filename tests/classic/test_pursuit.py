"""OMP and SOMP, against pursuit over a dictionary that is really formed."""

import math
import tracemalloc
from functools import partial
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mabook as mb
from tests.links import CHANNEL, PAPER, REGION, TX, UNEVEN, changed, dense_nmse, steering

PATHS = {"tx_paths": 3, "rx_paths": 2}
both = pytest.mark.parametrize("method", [mb.estimate_omp, mb.estimate_somp])


def plain_pursuit(Y, probes, paths, size):
    cosines, reach = np.linspace(-1, 1, size), 1 + 2 / (size - 1)
    atoms = np.array([pair for pair in product(cosines, cosines) if math.hypot(*pair) <= reach])
    dictionary, residual, picks, left = steering(atoms, probes), Y, [], []
    for _ in range(paths):
        picks.append(np.argmax(np.linalg.norm(dictionary.conj().T @ residual, axis=1)))
        residual = Y - dictionary[:, picks] @ np.linalg.pinv(dictionary[:, picks]) @ Y
        left.append(np.sum(np.abs(residual) ** 2) / np.sum(np.abs(Y) ** 2))
    return atoms[picks], left


@pytest.mark.parametrize(("method", "antennas"), [(mb.estimate_omp, 1), (mb.estimate_somp, None)])
@pytest.mark.parametrize("seed", range(3))
def test_picks_and_residuals_are_those_of_the_whole_dictionary(method, antennas, seed):
    rng = np.random.default_rng(seed)
    plan = changed(UNEVEN, rx_probes=rng.uniform(0, 3, (25, 2)))
    pilots = mb.measure(mb.random_channel(**PATHS, rng=rng), plan, snr_db=10, rng=rng)
    fit = method(pilots, **PATHS, grid_size=24)
    picks, left = plain_pursuit(pilots.tx_stage.conj().T[:, :antennas], plan.tx_probes, 3, 24)
    assert_allclose(fit.channel.departures, picks)
    assert_allclose(fit.tx_residuals, left)
    picks, left = plain_pursuit(pilots.rx_stage[:, :antennas], plan.rx_probes, 2, 24)
    assert_allclose(fit.channel.arrivals, picks)
    assert_allclose(fit.rx_residuals, left)


@both
def test_separated_paths_on_the_dictionary_are_exact(method):
    fit = method(mb.measure(CHANNEL, PAPER, snr_db=math.inf), **PATHS, grid_size=21)
    assert dense_nmse(fit.channel, CHANNEL) < 1e-10


@both
def test_one_path_is_rounded_to_the_nearest_atom_even_on_the_discs_edge(method):
    truth = mb.Channel([[0.33, -0.58]], [[0.66, 0.751]], [[1j]])
    fit = method(mb.measure(truth, UNEVEN, snr_db=math.inf), tx_paths=1, rx_paths=1, grid_size=21)
    assert_allclose(fit.channel.departures, [[0.3, -0.6]])
    assert_allclose(fit.channel.arrivals, [[0.7, 0.8]])


def test_the_baselines_are_fair_in_the_papers_setting():
    methods = {
        "OMP": partial(mb.estimate_omp, tx_paths=3, rx_paths=3),
        "SOMP": partial(mb.estimate_somp, tx_paths=3, rx_paths=3),
    }
    options = {"trials": 200, "bound": False, "workers": 1, "rng": 0}
    result = mb.compare(methods, PAPER, snr_db=20, rx=REGION, tx=REGION, **options)
    assert mb.db(result.median("OMP")) <= -10
    assert mb.db(result.median("SOMP")) <= -12


@both
def test_the_dictionary_is_never_formed(method):
    pilots = mb.measure(CHANNEL, PAPER, snr_db=20, rng=0)
    tracemalloc.start()
    try:
        method(pilots, **PATHS)
        assert tracemalloc.get_traced_memory()[1] < 400 * 200**2 * 16 / 10
    finally:
        tracemalloc.stop()


@both
@pytest.mark.parametrize(
    ("probes", "problem"),
    [
        (mb.Grid(6, 5, spacing=(0.3, 0.7)), "alias"),
        (mb.scatter(mb.Grid(9, 8, spacing=0.8), 40, rng=0), "alias"),
        (mb.Grid(12, 1, spacing=0.3), "one line"),
        (np.outer(np.arange(12), [0.2, 0.1]), "one line"),
    ],
)
def test_ambiguous_probes_get_a_warning(method, probes, problem):
    pilots = mb.measure(CHANNEL, changed(UNEVEN, tx_probes=probes), snr_db=20, rng=0)
    with pytest.warns(mb.EstimationWarning, match=f"tx_probes .*{problem}"):
        method(pilots, tx_paths=1, rx_paths=1, grid_size=20)


@both
def test_all_zero_pilots_give_a_zero_channel_and_a_warning(method):
    pilots = mb.Measurements(UNEVEN, np.zeros((4, 42)), np.zeros((45, 3)))
    with pytest.warns(mb.EstimationWarning) as caught:
        fit = method(pilots, **PATHS, grid_size=20)
    assert "all zeros" in str(caught[0].message)
    assert not fit.channel.gains.any() and not fit.tx_residuals.any()


@both
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tx_paths": 0}, "tx_paths must"),
        ({"rx_paths": None}, "rx_paths must"),
        ({"grid_size": 1}, "grid_size must be a whole number of at least 2"),
        ({"grid_size": 10**6}, "1000000 x 1000000 .* GB"),
    ],
)
def test_bad_input_is_named(method, options, message):
    pilots = mb.measure(CHANNEL, changed(UNEVEN, tx_probes=TX), snr_db=20, rng=0)
    with pytest.raises(ValueError, match=message):
        method(pilots, **PATHS | options)
