"""Comparisons are paired, repeatable on any workers, and hide no trial."""

import itertools
import math
from functools import partial

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mabook as mb
from tests.links import CHANNEL, RX, TX, UNEVEN, dense_nmse

OPTIONS = {"rx": RX, "tx": TX, "trials": 6, "workers": 1, "progress": False, "rng": 0}
METHODS = {
    "random start": partial(mb.estimate_cp, tx_paths=3, rx_paths=3, start="random", max_sweeps=30),
    "SOMP": partial(mb.estimate_somp, tx_paths=3, rx_paths=3, grid_size=30),
}
CASES = {snr: mb.Case(UNEVEN, snr) for snr in (10, 25)}


def compare(estimators, **options):
    return mb.compare(estimators, UNEVEN, **{"snr_db": 10, **OPTIONS, **options})


def oracle(pilots):
    return mb.fit_gains(pilots, CHANNEL.departures, CHANNEL.arrivals)


def numbers(results):
    return np.array([list(point.nmse.values()) for point in results.values()])


@pytest.fixture(scope="module")
def serial():
    return numbers(mb.sweep(METHODS, CASES, **OPTIONS))


def test_scores_are_the_nmse_and_the_bound_of_each_listed_channel_in_turn():
    channels = [mb.random_channel(rng=seed) for seed in range(4)]
    result = compare({"constant": lambda pilots: CHANNEL}, channels=channels)
    truths = channels + channels[:2]
    assert_allclose(result.nmse["constant"], [dense_nmse(CHANNEL, truth) for truth in truths])
    bounds = [mb.crb(truth, UNEVEN, snr_db=10, rx=RX, tx=TX) for truth in truths]
    assert_allclose(result.nmse["CRB"], bounds)


def test_methods_and_cases_share_their_noise_and_trials_do_not():
    cases = {snr: mb.Case(UNEVEN, snr, channels=[CHANNEL]) for snr in (10, 30)}
    results = mb.sweep({"one": oracle, "two": oracle}, cases, **OPTIONS)
    assert_array_equal(results[10].nmse["one"], results[10].nmse["two"])
    assert_allclose(results[10].nmse["one"], 100 * results[30].nmse["one"])
    assert len(set(results[10].nmse["one"])) == 6


def test_cases_share_their_channels_and_trials_do_not(serial):
    low, high = serial[:, -1]
    assert_allclose(low, 10**1.5 * high)
    assert len(set(low)) == 6


def test_a_trial_depends_on_the_seed_but_not_on_what_else_is_run(serial):
    alone = {"random start": METHODS["random start"]}
    assert_array_equal(compare(alone, snr_db=25, trials=3).nmse["random start"], serial[1, 0, :3])
    assert not np.allclose(compare(alone, snr_db=25, rng=1).nmse["random start"], serial[1, 0])


def test_two_workers_give_the_same_numbers(serial):
    assert_array_equal(numbers(mb.sweep(METHODS, CASES, **OPTIONS | {"workers": 2})), serial)


def test_a_dask_cluster_gives_the_same_numbers(serial):
    distributed = pytest.importorskip("distributed", reason="needs the extra 'cluster'")
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        results = mb.sweep(METHODS, CASES, **OPTIONS | {"workers": -1})
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) > 0
    assert_array_equal(numbers(results), serial)


def test_an_unset_rng_is_seeded_and_a_set_one_is_kept():
    seen = []

    def method(pilots, rng=None):
        seen.append(rng)
        return CHANNEL

    compare({"unset": method, "set": partial(method, rng=7)}, trials=2)
    assert seen[1::2] == [7, 7]
    assert seen[0].random() != seen[2].random()


def test_a_case_can_replace_the_measurement():
    def tripled(channel, plan, *, snr_db, rng):
        clean = mb.measure(channel, plan, snr_db=math.inf)
        return mb.Measurements(plan, 3 * clean.tx_stage, 3 * clean.rx_stage)

    case = mb.Case(UNEVEN, 10, channels=[CHANNEL], measure=tripled)
    result = mb.sweep({"oracle": oracle}, {"tripled": case}, bound=False, **OPTIONS)["tripled"]
    assert list(result.nmse) == ["oracle"]
    assert_allclose(result.nmse["oracle"], 4)


def test_failed_trials_are_counted_shown_and_scored():
    calls = itertools.count()

    def flaky(pilots):
        if next(calls) in (1, 4):
            raise np.linalg.LinAlgError("singular")
        return oracle(pilots)

    with pytest.warns(mb.EstimationWarning, match="flaky failed in 2 of 6 .* singular"):
        result = compare({"flaky": flaky, "sound": oracle}, channels=[CHANNEL])
    assert result.failures["flaky"] == dict.fromkeys([1, 4], "LinAlgError: singular")
    assert not result.failures["sound"]
    assert_array_equal(result.nmse["flaky"], np.where([0, 1, 0, 0, 1, 0], 1, result.nmse["sound"]))
    assert repr(result).splitlines()[1].split()[-2:] == ["33%", "2"]


def test_returning_the_wrong_thing_is_a_failure_that_says_so():
    with pytest.warns(mb.EstimationWarning, match="6 of 6 .* must be a Channel, got ndarray"):
        compare({"matrix": lambda pilots: pilots.tx_stage})


def interrupted_at(call):
    calls = itertools.count()

    def method(pilots):
        if next(calls) == call:
            raise KeyboardInterrupt
        return oracle(pilots)

    return {"oracle": method}


def test_an_interrupt_keeps_the_trials_that_every_case_finished():
    with pytest.warns(mb.EstimationWarning, match="hold 3 of 6 trials"):
        results = mb.sweep(interrupted_at(7), CASES, **OPTIONS)
    whole = numbers(mb.sweep({"oracle": oracle}, CASES, **OPTIONS))
    assert_array_equal(numbers(results), whole[:, :, :3])


def test_an_interrupt_before_any_trial_has_finished_is_passed_on():
    with pytest.raises(KeyboardInterrupt):
        compare(interrupted_at(0))


def summary(values):
    return mb.Comparison({"A": np.array(values)}, {"A": {}}, {"A": np.zeros(len(values), bool)})


def test_averages_are_taken_before_the_logarithm():
    result = summary([0.001, 0.001, 0.01, 3.988])
    assert (result.mean("A"), result.median("A")) == pytest.approx((1, 0.0055))
    assert repr(summary([0.001, 0.001, 30])).splitlines()[1].split() == "A -30 10 33% 0".split()
    assert repr(summary([0.99])).splitlines()[1].split()[1:3] == ["0", "0"]


def test_intervals_agree_with_the_normal_and_binomial_ones():
    values = stats.norm.ppf((np.arange(400) + 0.5) / 400, loc=10)
    result = summary(values)
    assert result.interval("A", "mean") == pytest.approx((10 - 0.098, 10 + 0.098), abs=0.012)
    assert result.interval("A") == pytest.approx(values[[180, 219]], abs=0.015)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: compare(METHODS, trials=0), "trials must"),
        (lambda: compare([oracle]), "estimators must map names"),
        (lambda: compare({"A": CHANNEL}), "estimators must map names"),
        (lambda: compare({"CRB": oracle}), "name 'CRB'"),
        (lambda: compare({}, bound=False), "nothing to compare"),
        (lambda: compare(METHODS, channels=[]), "channels must"),
        (lambda: compare(METHODS, channels=CHANNEL), "channels must"),
        (lambda: compare(METHODS, snr_db=math.nan), "snr_db must"),
        (lambda: mb.sweep(METHODS, {}, **OPTIONS), "nothing to compare"),
        (lambda: mb.sweep(METHODS, {"a": UNEVEN}, **OPTIONS), r"cases\['a'\] must be a Case"),
        (lambda: mb.sweep(METHODS, [CASES[10]], **OPTIONS), "cases must map"),
        (lambda: summary([1.0]).interval("A", "mode"), "statistic must"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
