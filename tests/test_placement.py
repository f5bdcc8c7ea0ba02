"""The rate against closed forms, and the search against trying every placement."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import mabook as mb
from tests.links import CHANNEL, PAPER, REGION, seeds

RX, TX = mb.Grid(7, 5, spacing=0.3, origin=(-1, 2)), mb.Grid(4, 8, spacing=(0.4, 0.2))
ONE_PATH = mb.Channel([[0.3, -0.5]], [[-0.2, 0.7]], [[0.6 - 0.3j]])


def place(channel=CHANNEL, **options):
    return mb.place_antennas(channel, **{"rx": RX, "tx": TX, "snr_db": 15, "rng": 0, **options})


def log_det(H, snr_db):
    """The rate of each matrix in a stack, by the determinant and not by singular values."""
    N, M = H.shape[-2:]
    gram = H @ H.conj().swapaxes(-1, -2)
    return np.log2(np.linalg.det(np.eye(N) + 10 ** (snr_db / 10) / M * gram).real)


def exhaustive(channel, rx, tx, N, M):
    def allowed(grid, count):
        choices = map(list, itertools.combinations(range(len(grid)), count))
        return np.array([c for c in choices if np.all(pdist(grid.positions[c]) >= 0.5)])

    rows, columns = allowed(rx, N), allowed(tx, M)
    H = channel.matrix(rx, tx)
    return log_det(H[rows[:, None, :, None], columns[None, :, None, :]], 15).max()


@pytest.mark.parametrize(("N", "M"), [(1, 1), (2, 5), (5, 2)])
def test_one_path_gains_from_receive_antennas_only(N, M):
    found = mb.rate(ONE_PATH, rx=RX.positions[:N], tx=TX.positions[:M], snr_db=10)
    assert found == pytest.approx(math.log2(1 + 10 * N * 0.45))


def test_orthogonal_paths_are_parallel_links():
    directions, pair = [[0, 0], [1, 0]], [[0, 0], [0.5, 0]]
    channel = mb.Channel(directions, directions, np.diag([1, 0.5j]))
    expected = math.log2(1 + 5 * 4) + math.log2(1 + 5 * 1)
    assert mb.rate(channel, rx=pair, tx=pair, snr_db=10) == pytest.approx(expected)


@pytest.mark.parametrize("snr_db", [-10, 15, 40])
def test_rate_is_the_log_determinant(snr_db):
    expected = log_det(CHANNEL.matrix(RX, TX), snr_db)
    assert mb.rate(CHANNEL, rx=RX, tx=TX, snr_db=snr_db) == pytest.approx(expected)


def test_a_faint_link_keeps_its_digits():
    found = mb.rate(ONE_PATH, rx=[[0, 0]], tx=[[0, 0]], snr_db=-200)
    assert found / 1e-20 == pytest.approx(0.45 / math.log(2))


@pytest.mark.parametrize("snr_db", [-200, 15])
def test_two_paths_are_brought_into_phase(snr_db):
    channel = mb.Channel([[0, 0]], [[0.5, 0], [-0.5, 0]], [[1], [0.5j]])
    line = mb.Grid(20, 1, spacing=0.05)
    found = place(channel, rx=line, rx_antennas=1, tx_antennas=1, snr_db=snr_db)
    assert abs(channel.matrix(found.rx, found.tx)[0, 0]) == pytest.approx(1.5)


@pytest.mark.parametrize(("N", "M"), [(1, 1), (2, 2), (1, 3), (3, 2)])
@pytest.mark.parametrize("seed", range(3))
def test_enough_starts_find_what_exhaustive_search_finds(N, M, seed):
    channel = mb.random_channel(tx_paths=4, rx_paths=3, rng=seed)
    rx, tx = mb.Grid(4, 3, spacing=0.3), mb.Grid(2, 5, spacing=0.35)
    found = place(channel, rx=rx, tx=tx, rx_antennas=N, tx_antennas=M, starts=60)
    assert found.rate == pytest.approx(exhaustive(channel, rx, tx, N, M))


def test_the_default_search_comes_close_to_exhaustive_search():
    grid, shares = mb.Grid(4, 4, spacing=0.3), []
    for seed in range(20):
        channel = mb.random_channel(rng=seed)
        found = place(channel, rx=grid, tx=grid, rx_antennas=2, tx_antennas=2)
        shares.append(found.rate / exhaustive(channel, grid, grid, 2, 2))
    assert np.mean(shares) > 0.99
    assert 0.9 < min(shares) <= max(shares) < 1 + 1e-9


@given(st.integers(1, 4), st.integers(1, 4), st.floats(0, 0.7), st.floats(-20, 40), seeds)
def test_a_placement_is_legal_and_no_single_move_improves_it(N, M, distance, snr_db, seed):
    channel = mb.random_channel(tx_paths=2, rx_paths=4, rng=seed)
    options = {"rx_antennas": N, "tx_antennas": M, "min_distance": distance, "snr_db": snr_db}
    found = place(channel, starts=1, rng=seed, **options)
    assert (found.rx.shape, found.tx.shape) == ((N, 2), (M, 2))
    assert found.rate == pytest.approx(mb.rate(channel, rx=found.rx, tx=found.tx, snr_db=snr_db))
    assert found.rates[-1] == found.rate
    assert np.all(np.diff(found.rates) > -1e-9)
    for end, grid in (("rx", RX), ("tx", TX)):
        chosen = getattr(found, end)
        assert all(point in grid.positions.tolist() for point in chosen.tolist())
        assert np.all(pdist(chosen) > max(distance - 1e-8, 0))
        for k, point in itertools.product(range(len(chosen)), grid.positions):
            moved = np.vstack([np.delete(chosen, k, axis=0), point])
            if np.all(pdist(moved) > distance):
                H = channel.matrix(**{"rx": found.rx, "tx": found.tx, end: moved})
                assert log_det(H, snr_db) <= found.rate * (1 + 1e-7)


def test_the_distance_rule_costs_rate_when_antennas_want_one_peak():
    fine = mb.Grid(21, 1, spacing=0.05)
    channel = mb.Channel([[0, 0]], [[0.3, 0], [-0.3, 0]], [[1], [-1j]])
    close, apart = (
        place(channel, rx=fine, rx_antennas=2, min_distance=d, starts=30) for d in (0, 0.5)
    )
    assert pdist(close.rx) == pytest.approx(0.05)
    assert pdist(apart.rx) == pytest.approx(0.5)
    assert apart.rate < close.rate


def test_antennas_fit_a_region_with_no_room_to_spare():
    tight = mb.Grid(6, 6, spacing=0.1, origin=(0.7, 0.1))
    assert sorted(place(rx=tight).rx.tolist()) == tight.corners.tolist()


def test_a_position_listed_twice_holds_one_antenna():
    found = place(rx=[[0, 0], [0, 0], [1, 0]], rx_antennas=2, min_distance=0)
    assert sorted(found.rx.tolist()) == [[0, 0], [1, 0]]


def test_rounding_does_not_choose_between_equal_positions():
    # With one ϑ for all the arrivals, every x is as good as any other.
    arrivals = np.column_stack([np.full(3, 0.37), [-0.6, 0.1, 0.8]])
    channel = mb.random_channel(rng=1)
    first, second = (
        place(mb.Channel(channel.departures, arrivals, phase * channel.gains))
        for phase in (1, np.exp(1j))
    )
    assert first.rx.tolist() == second.rx.tolist()


@pytest.mark.parametrize(("gain", "snr_db"), [(0, 15), (1, 200), (1e8, 15)])
def test_a_flat_channel_of_any_strength(gain, snr_db):
    found = place(mb.Channel([[0, 0]], [[0, 0]], [[gain]]), snr_db=snr_db)
    assert found.rate == pytest.approx(math.log2(1 + 4 * gain**2 * 10 ** (snr_db / 10)))


def test_a_seed_repeats_and_more_starts_never_hurt():
    assert place().rx.tolist() == place().rx.tolist()
    rates = [place(starts=starts).rate for starts in (1, 2, 4, 8)]
    assert rates == sorted(rates)


def test_positions_from_ml_deliver_nearly_the_rate_of_perfect_knowledge():
    shares = []
    for seed in range(8):
        truth = mb.random_channel(rng=seed)
        fit = mb.estimate_ml(mb.measure(truth, PAPER, snr_db=15, rng=100 + seed))
        chosen, best = (place(channel, rx=REGION, tx=REGION) for channel in (fit.channel, truth))
        shares.append(mb.rate(truth, rx=chosen.rx, tx=chosen.tx, snr_db=15) / best.rate)
    assert np.mean(shares) > 0.98


BAD = [
    ({"channel": np.eye(2)}, "channel must be a Channel"),
    ({"rx": [0, 1]}, "rx must have shape"),
    ({"tx": [[0, np.nan]]}, "tx must be finite"),
    ({"snr_db": math.inf}, "snr_db must be finite"),
    ({"snr_db": math.nan}, "snr_db must be a number"),
]


@pytest.mark.parametrize(("options", "message"), BAD)
def test_rate_refuses_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        mb.rate(**{"channel": CHANNEL, "rx": RX, "tx": TX, "snr_db": 15, **options})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *BAD,
        ({"rx_antennas": 0}, "rx_antennas must be a whole number"),
        ({"tx_antennas": 2.5}, "tx_antennas must be a whole number"),
        ({"starts": 0}, "starts must be a whole number"),
        ({"min_distance": -1}, "min_distance must be a finite, non-negative"),
        ({"rx": [[0, 0]]}, "no room in rx for 4 antennas"),
        ({"tx": mb.Grid(3, 3, spacing=0.1)}, "no room in tx for 4 antennas"),
    ],
)
def test_the_search_refuses_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        place(**options)


STREET, BAND = mb.wideband_street("munich1_3p5GHz"), 3.5e9 + np.array([-2e8, -3e7, 0, 1e7, 9e7])


def band_rate(rx, tx):
    """The mean rate from the channel's values, without `.at` or singular values."""
    r, t = np.repeat(rx, len(tx), axis=0), np.tile(tx, (len(rx), 1))
    return np.mean([log_det(STREET.values(r, t, f).reshape(len(rx), -1), 15) for f in BAND])


def test_the_wideband_rate_is_the_mean_over_subcarriers():
    rx, tx = RX.positions[:3], TX.positions[-2:]
    rate = mb.rate(STREET, rx=rx, tx=tx, snr_db=15, frequency_hz=BAND)
    assert rate == pytest.approx(band_rate(rx, tx))


@pytest.mark.parametrize("seed", range(3))
def test_no_single_move_raises_the_mean_rate_of_a_band(seed):
    sizes = {"rx_antennas": 3, "tx_antennas": 2, "min_distance": 0, "starts": 1}
    found = place(STREET, frequency_hz=BAND, rng=seed, **sizes)
    assert found.rate == pytest.approx(band_rate(found.rx, found.tx))
    assert np.diff(found.rates).min() > -1e-12
    for end, region in (("rx", RX), ("tx", TX)):
        for k, point in itertools.product(range(sizes[f"{end}_antennas"]), region.positions):
            moved = {"rx": found.rx.copy(), "tx": found.tx.copy()}
            moved[end][k] = point
            assert pdist(moved[end]).min() == 0 or band_rate(**moved) <= found.rate + 1e-7


def test_one_subcarrier_is_placed_as_its_narrowband_channel():
    wide, narrow = place(STREET, frequency_hz=3.6e9), place(STREET.at(3.6e9))
    assert (wide.rx.tolist(), wide.tx.tolist()) == (narrow.rx.tolist(), narrow.tx.tolist())


@pytest.mark.parametrize("function", [mb.rate, mb.place_antennas])
@pytest.mark.parametrize(
    ("channel", "band", "message"),
    [
        (STREET, None, "frequency_hz must be given"),
        (STREET, BAND - 3.5e9, "not an offset"),
        (STREET, [], "frequency_hz must not be empty"),
        (CHANNEL, BAND, "channel has no delays"),
        (SimpleNamespace(channel=STREET), None, "frequency_hz must be given"),
    ],
)
def test_a_missing_or_needless_band_is_named(function, channel, band, message):
    with pytest.raises(ValueError, match=message):
        function(channel, rx=RX, tx=TX, snr_db=15, frequency_hz=band)


NEAR = mb.point_sources([[1, 2, 5], [-4, 1, -3], [3, -2, 2]], [1, 0.7j, -0.5], carrier_hz=3.5e9)
ROOM = mb.room([30, 20, 15], tx=[5, 5, 5], rx=[20, 10, 8], reflections=1, carrier_hz=3.5e9)
BOX = np.random.default_rng(0).uniform(0, 1.5, (14, 3))


def as_result(channel):
    """A result that only `predict` describes."""
    return SimpleNamespace(
        channel=CHANNEL,
        predict=lambda *, rx, tx, frequency_hz: channel.values(rx, tx, frequency_hz),
    )


@pytest.mark.parametrize("band", [None, BAND[:2]])
@pytest.mark.parametrize("wrap", [lambda channel: channel, as_result])
def test_curved_waves_in_a_box_are_placed_as_by_trying_every_pair(wrap, band):
    tx, pairs = BOX[:3], np.array(list(itertools.combinations(range(len(BOX)), 2)))
    pairs = pairs[pdist(BOX) >= 0.8]
    H = np.array([ROOM.at(f).matrix(BOX, tx) for f in ([None] if band is None else band)])
    best = log_det(np.moveaxis(H[:, pairs], 3, 2)[..., None], 15)
    sizes = {"rx_antennas": 2, "tx_antennas": 1, "min_distance": 0.8, "starts": 20}
    found = place(wrap(ROOM), rx=BOX, tx=tx, frequency_hz=band, **sizes)
    assert found.rate == pytest.approx(best.mean(axis=0).max())
    again = mb.rate(wrap(ROOM), rx=found.rx, tx=found.tx, snr_db=15, frequency_hz=band)
    assert again == pytest.approx(found.rate)


def test_antennas_may_stand_above_one_another():
    column = [[0, 0, 0], [0, 0, 0.5], [0, 0, 0.7]]
    assert pdist(place(NEAR, rx=column, rx_antennas=2, min_distance=0.6).rx) == pytest.approx(0.7)


def test_any_channel_with_a_band_and_any_estimators_result_will_do():
    other = SimpleNamespace(at=STREET.at, values=STREET.values)
    assert place(other, frequency_hz=BAND).rate == place(STREET, frequency_hz=BAND).rate
    pilots = mb.measure(CHANNEL, PAPER, snr_db=30, rng=0)
    for fit in (mb.estimate_ml(pilots), mb.estimate_cp(pilots, tx_paths=3, rx_paths=3, rng=0)):
        assert place(fit).rate == pytest.approx(place(fit.channel).rate)


@pytest.mark.parametrize("estimator", [mb.estimate_paths, mb.estimate_lmmse])
def test_a_result_is_searched_as_it_predicts(estimator):
    where = mb.random_moves(5, tx=TX, rx=RX, rng=0)
    fit = estimator(mb.measure_samples(CHANNEL, **where, snr_db=30, rng=0))
    found = place(fit, starts=1)
    H = fit.predict(rx=found.rx.repeat(4, axis=0), tx=np.tile(found.tx, (4, 1))).reshape(4, 4)
    assert found.rate == pytest.approx(log_det(H, 15))
