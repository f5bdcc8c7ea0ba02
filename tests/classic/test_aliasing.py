"""Near half a wavelength, an estimator finds the right alias or says that it cannot."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mabook as mb
from mabook.classic.aliasing import warn_if_coarse

REGION = mb.Grid(40, 30, 0.2)
EDGE = mb.Channel([[0.01, 0.9995]], [[0.3, -0.5]], [[1.0]])
INSIDE = mb.Channel([[0.01, 0.8]], [[0.3, -0.5]], [[1.0]])
ESTIMATORS = [mb.estimate_cp, mb.estimate_omp, mb.estimate_somp]


def pilots(channel, spacing, on_lattice=False, seed=0):
    probes = mb.Grid(10, 9, spacing)
    fixed = (probes if on_lattice else REGION).corners
    return mb.measure(channel, mb.PilotPlan(probes, probes, fixed, fixed), snr_db=20, rng=seed)


@pytest.mark.parametrize("spacing", [0.5, 0.50035])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_fixed_antennas_choose_the_alias_unless_they_share_the_lattice(estimator, spacing):
    for seed in range(6):
        fit = estimator(pilots(EDGE, spacing, seed=seed), tx_paths=1, rx_paths=1)
        assert_allclose(fit.channel.departures, EDGE.departures, atol=0.02)
    estimator(pilots(INSIDE, spacing, on_lattice=True), tx_paths=1, rx_paths=1)
    with pytest.warns(mb.EstimationWarning, match="tx_probes have a spacing of 0.5 .* alias"):
        estimator(pilots(EDGE, spacing, on_lattice=True), tx_paths=1, rx_paths=1)


@pytest.mark.parametrize("spacing", [0.5, 0.50035, 0.6])
def test_esprit_warns_only_of_a_direction_whose_alias_could_be_real(spacing):
    grid, given = mb.Grid(10, 9, spacing), pilots(EDGE, spacing)
    assert_allclose(mb.esprit(given.tensor("rx"), grid, 1), EDGE.arrivals, atol=0.01)
    with pytest.warns(mb.EstimationWarning, match=f"spacing of {np.round(spacing, 1)} .* alias"):
        mb.esprit(given.tensor("tx"), grid, 1)


def jittered(grid, jitter, seed):
    points = np.asarray(grid)
    return points + jitter * np.random.default_rng(seed).standard_normal(points.shape)


@pytest.mark.parametrize("jitter", [0, 1e-5, 1e-3, 1e-2])
@pytest.mark.parametrize("shape", [(12, 9), (40, 1)])
def test_a_coarse_scan_is_reported_although_its_encoders_jitter(shape, jitter):
    for seed in range(5):
        with pytest.warns(mb.EstimationWarning, match=r"spacing of 0\.(7|69)"):
            assert warn_if_coarse("positions", jittered(mb.Grid(*shape, 0.7), jitter, seed))
        assert not warn_if_coarse("positions", jittered(mb.Grid(*shape, 0.49), jitter, seed))
        assert not warn_if_coarse("positions", jittered(mb.Grid(*shape, 0.7), 0.2, seed))


@pytest.mark.parametrize("count", [8, 12, 40])
def test_scattered_positions_are_not_taken_for_a_lattice(count):
    for seed in range(100):
        points = np.random.default_rng(seed).uniform(0, 8, (count, 2))
        assert not warn_if_coarse("positions", points)


@pytest.mark.parametrize("seed", [12, 73, 87, 89])
def test_jitter_does_not_hide_the_aliases_at_half_a_wavelength(seed):
    region, probes = mb.Grid(40, 40, 0.2), jittered(mb.Grid(10, 10, 0.5), 0.01, seed)
    truth = mb.random_channel(rng=seed)
    plan = mb.PilotPlan(probes, probes, region.corners, region.corners)
    fit = mb.estimate_ml(mb.measure(truth, plan, snr_db=20, rng=1))
    assert mb.db(mb.nmse(fit.channel, truth, rx=region, tx=region)) < -25
