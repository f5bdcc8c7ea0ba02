"""Arguments keep their meaning on the way in, in every public function."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mabook as mb
from mabook import _checks, khatri_rao
from mabook.teaching import Slider, projects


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


ENDS = {"rx": GRID, "tx": GRID}
TONES = 1e9 + 1e7 * np.arange(4)
SCAN = mb.measure_samples(CHANNEL, rx=POINTS, snr_db=30, rng=0)
SWEPT = mb.measure_samples(
    WIDE, **mb.random_moves(3, **ENDS, frequency_hz=TONES, rng=0), snr_db=30, rng=0
)
TRUE = {"departures": COSINES, "arrivals": CHANNEL.arrivals}
FIXTURES = Path(__file__).parent / "files/fixtures"
#: Each call takes n, which it applies to every single number.
NUMBERS = [
    lambda n: mb.Grid(n(2), n(3), n(0.5), origin=(n(1), n(2.0))),
    lambda n: mb.Grid(2, 3, (n(0.5), n(0.4))),
    lambda n: mb.Samples(BAND, frequency_hz=n(1e9), carrier_hz=n(2e9)),
    lambda n: SCAN[n(2)],
    lambda n: mb.WidebandChannel([[0, 0]], [[0, 0]], [1e-9], [1], n(1e9)).at(n(2e9)),
    lambda n: WIDE.values(POINTS, POINTS, n(1e9)),
    lambda n: mb.cdl_channel("A", rng=n(1)),
    lambda n: mb.wideband_cdl_channel("A", delay_spread_s=n(1e-7), carrier_hz=n(3e9), rng=n(1)),
    lambda n: mb.compare({}, PLAN, snr_db=n(9), **ENDS, trials=n(2), workers=n(1), rng=n(1)),
    lambda n: mb.cp_als(X, n(1), max_sweeps=n(9), tol=n(0.1), start="random", rng=n(1)),
    lambda n: mb.crb(CHANNEL, PLAN, snr_db=n(20), **ENDS),
    lambda n: mb.crb(WIDE, SWEPT, snr_db=n(20), **ENDS, frequency_hz=n(1e9)),
    lambda n: mb.db(n(0.5)),
    lambda n: mb.direction_cosines(n(1.0), n(2.0)),
    lambda n: mb.esprit(X.transpose(1, 0, 2), GRID, n(1)),
    lambda n: (
        mb.estimate_cp(
            PILOTS, tx_paths=n(2), rx_paths=n(1), max_sweeps=n(9), tol=n(0.1), rng=n(1)
        ).channel
    ),
    lambda n: mb.estimate_ml(PILOTS, tx_paths=n(2), rx_paths=n(1)).channel,
    lambda n: mb.estimate_omp(PILOTS, tx_paths=n(2), rx_paths=n(1), grid_size=n(9)),
    lambda n: mb.estimate_somp(PILOTS, tx_paths=n(2), rx_paths=n(1), grid_size=n(9)),
    lambda n: mb.estimate_paths(SCAN, paths=n(1)).channel,
    lambda n: mb.estimate_wideband(SWEPT, paths=n(1), max_delay_s=n(5e-8)).expected_nmse(
        **ENDS, frequency_hz=n(1e9)
    ),
    lambda n: mb.fold(mb.unfold(X, n(1)), n(1), tuple(map(n, X.shape))),
    lambda n: mb.k_rank(Y, tol=n(0.1)),
    lambda n: mb.kruskal_margin(FACTORS, tol=n(0.1)),
    lambda n: mb.measure(CHANNEL, PLAN, snr_db=n(np.inf), rng=n(1)),
    lambda n: mb.measure_samples(WIDE, rx=POINTS, frequency_hz=n(1e9), snr_db=n(9), rng=n(1)),
    lambda n: mb.nmse(WIDE, WIDE, **ENDS, frequency_hz=n(1e9)),
    lambda n: mb.pilot_matrix(n(3)),
    lambda n: mb.place_antennas(
        WIDE,
        **ENDS,
        snr_db=n(9),
        rx_antennas=n(2),
        tx_antennas=n(1),
        min_distance=n(0.5),
        starts=n(2),
        frequency_hz=n(1e9),
        rng=n(1),
    ),
    lambda n: mb.random_channel(tx_paths=n(2), rx_paths=n(1), eta=n(2.0), rng=n(1)),
    lambda n: mb.random_moves(n(3), **ENDS, antennas=n(2), frequency_hz=n(1e9), rng=n(1)),
    lambda n: mb.rate(WIDE, **ENDS, snr_db=n(9), frequency_hz=n(1e9)),
    lambda n: mb.read_measurements(mb.sample_file(), frequency_hz=n(3e9)),
    lambda n: mb.read_samples(FIXTURES / "stops-1.1.csv", frequency_hz=n(3e9)),
    lambda n: mb.read_wideband_paths(mb.street_file(mb.STREETS[0]), carrier_hz=n(3e9)),
    lambda n: mb.scatter(GRID, n(2), rng=n(1)),
    lambda n: mb.sparse_gains(PILOTS, **TRUE, noise_variance=n(0.01)),
    lambda n: mb.vandermonde_cosines(Y, n(0.4)),
    lambda n: Slider([0.5, 1.0], start=n(1.0))._first,
    lambda n: projects.problem("drift", rng=n(1))[0],
]


@pytest.mark.filterwarnings("ignore::mabook.EstimationWarning")
@pytest.mark.parametrize("call", NUMBERS, ids=range(len(NUMBERS)))
def test_an_array_with_no_axes_is_a_number(call):
    assert pickle.dumps(call(np.array)) == pickle.dumps(call(lambda number: number))


@pytest.mark.parametrize("value", [np.array(True), np.array(2.5), np.ma.array(2, mask=True), [2]])
def test_it_is_refused_where_its_content_would_be(value):
    with pytest.raises(ValueError, match="nx must be a whole number"):
        mb.Grid(value, 2, 0.5)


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
