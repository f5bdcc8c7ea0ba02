"""Arrays keep their meaning on the way in."""

import subprocess
import sys

import numpy as np
import pytest

import mabook as mb
from mabook import _checks
from mabook.tensor import khatri_rao


@pytest.mark.parametrize("kind", [np.int8, np.uint8, np.int16, np.int32, np.int64, np.float16])
def test_khatri_rao_does_not_overflow(kind):
    top = 60_000 if kind is np.float16 else int(np.iinfo(kind).max)
    left, right = [[top, 1], [2, 3], [0, 5]], [[top, 7], [1, 4]]
    exact = [[float(a[r] * b[r]) for r in range(2)] for a in left for b in right]
    np.testing.assert_allclose(khatri_rao(np.array(left, kind), np.array(right, kind)), exact)


RNG = np.random.default_rng(0)
GRID, CHANNEL = mb.Grid(3, 4, spacing=0.4), mb.random_channel(rng=0)
PLAN = mb.PilotPlan(GRID, GRID, GRID.corners[:2], GRID.corners[:3])
PILOTS = mb.measure(CHANNEL, PLAN, snr_db=30, rng=0)
POINTS, COSINES, BAND = GRID.positions, CHANNEL.departures, np.array([1e9, 2e9])
Y, X = RNG.normal(size=(12, 2)), RNG.normal(size=(3, 4, 2))
FACTORS = [RNG.normal(size=(n, 2)) for n in (3, 4, 2)]
WIDE = mb.WidebandChannel([[0, 0.1]], [[0.2, 0]], [1e-9], [1], 1e9)
#: Each call takes m, which it applies to every array in turn.
CALLS = [
    lambda m: mb.Channel(m(COSINES), m(CHANNEL.arrivals), m(CHANNEL.gains)),
    lambda m: CHANNEL.matrix(rx=m(POINTS), tx=m(POINTS)),
    lambda m: CHANNEL.values(rx=m(POINTS), tx=m(POINTS)),
    lambda m: mb.WidebandChannel(m(Y / 9), m(Y / 9), m(Y[:, 0] ** 2), m(Y[:, 1]), 1e9),
    lambda m: WIDE.values(m(POINTS[:2]), m(POINTS[:2]), m(BAND)),
    lambda m: mb.Measurements(PLAN, m(PILOTS.tx_stage), m(PILOTS.rx_stage)),
    lambda m: mb.PilotPlan(m(POINTS), m(POINTS), m(POINTS), m(POINTS)),
    lambda m: mb.Samples(m(BAND), tx=m(Y[:2]), rx=m(Y[:2]), frequency_hz=m(BAND)),
    lambda m: mb.Samples(Y[:, 0], rx=list(m(POINTS))),
    lambda m: mb.Grid(2, 2, m(np.ones(2)), origin=m(np.ones(2))),
    lambda m: mb.cp_als(m(X), 1, rng=0),
    lambda m: mb.cp_to_tensor([m(factor) for factor in FACTORS]),
    lambda m: mb.crb(CHANNEL, PLAN, snr_db=20, rx=m(POINTS), tx=m(POINTS)),
    lambda m: mb.direction_cosines(m(Y[:, 0]), m(Y[:, 1])),
    lambda m: mb.esprit(m(X.transpose(1, 0, 2)), GRID, 1),
    lambda m: mb.field_response(m(COSINES), m(POINTS)),
    lambda m: mb.fit_gains(PILOTS, m(COSINES), m(CHANNEL.arrivals)),
    lambda m: mb.sparse_gains(PILOTS, m(COSINES), m(CHANNEL.arrivals), noise_variance=0.01),
    lambda m: mb.fold(m(Y.reshape(3, 8)), 0, X.shape),
    lambda m: mb.unfold(m(X), 0),
    lambda m: mb.k_rank(m(Y)),
    lambda m: mb.khatri_rao(m(Y), m(Y)),
    lambda m: mb.kruskal_margin([m(factor) for factor in FACTORS]),
    lambda m: mb.match_factors(*([m(factor) for factor in FACTORS] for _ in range(2))),
    lambda m: mb.measure_samples(CHANNEL, tx=m(POINTS), rx=m(POINTS), snr_db=20, rng=0),
    lambda m: mb.nmse(CHANNEL, CHANNEL, rx=m(POINTS), tx=m(POINTS)),
    lambda m: mb.periodogram(m(Y), m(POINTS), m(np.linspace(-1, 1, 5))),
    lambda m: mb.place_antennas(
        CHANNEL, rx=m(POINTS), tx=m(POINTS), rx_antennas=1, tx_antennas=1, snr_db=9, rng=0
    ),
    lambda m: mb.random_moves(3, tx=m(POINTS), rx=m(POINTS), rng=0),
    lambda m: mb.rate(CHANNEL, rx=m(POINTS), tx=m(POINTS), snr_db=9),
    lambda m: mb.refine_directions(m(Y), m(POINTS), m(COSINES[:1])),
    lambda m: mb.scatter(m(POINTS), 2, rng=0),
    lambda m: mb.vandermonde_cosines(m(Y), 0.4),
]


@pytest.mark.filterwarnings("ignore::mabook.EstimationWarning")
@pytest.mark.parametrize("call", CALLS, ids=range(len(CALLS)))
def test_a_mask_is_never_dropped(call):
    arrays = []
    call(lambda array: arrays.append(array) or np.ma.array(array))  # an empty mask does no harm
    for chosen in range(len(arrays)):
        turns = iter(range(len(arrays)))

        def mask(array, chosen=chosen, turns=turns):
            first = np.arange(array.size).reshape(array.shape) == 0
            return np.ma.array(array, mask=first) if next(turns) == chosen else array

        with pytest.raises(ValueError, match="masked"):
            call(mask)


def test_decibels_keep_the_mask():
    assert mb.db(np.ma.array([100, 1e37], mask=[0, 1])).tolist() == [20, None]


def test_memory_is_still_checked_without_psutil(monkeypatch):
    monkeypatch.setitem(sys.modules, "psutil", None)
    _checks.fits_in_memory("H", 2**13, 2**13, "")
    with pytest.raises(ValueError, match="of memory is free"):
        _checks.fits_in_memory("H", 2**31, 2**31, "")


def test_the_package_imports_without_the_libraries_that_few_need():
    absent = "sys.modules.update(dict.fromkeys(['psutil', 'h5py', 'skrf', 'openpyxl']))"
    subprocess.run([sys.executable, "-c", f"import sys; {absent}; import mabook"], check=True)
