"""The benchmark's scores, failures and cache, and its baselines against plain versions."""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mabook as mb
from mabook.benchmarking.baselines import omp, oracle
from mabook.benchmarking.cache import fingerprint
from mabook.teaching import plots
from tools.baselines import markdown

AREA = mb.Grid(9, 7, 0.4)
WAVE = mb.Channel([[0, 0]], [[0.3, -0.5], [-0.6, 0.1]], [[0.8], [0.6j]])


def scattered(truth, pilots, snr_db, rng):
    return mb.measure_samples(truth, rx=mb.scatter(AREA, pilots, rng=rng), snr_db=snr_db, rng=rng)


TWO = mb.Scenario(
    "two", lambda rng: WAVE, scattered, rx=AREA, pilots=30, pilot_counts=(20, 30), snrs_db=(10, 20)
)
run = partial(mb.benchmark, scenarios=[TWO], baselines=False, trials=2, workers=1)


def scaled(samples, by):
    return SimpleNamespace(predict=lambda rx, tx: by * WAVE.values(rx, tx))


def numbers(table):
    return table.drop(columns="seconds")


@given(st.complex_numbers(min_magnitude=0.1, max_magnitude=3))
@settings(max_examples=10)
def test_a_scaled_channel_has_its_closed_form_and_the_whole_rate(by):
    methods = {"a": partial(scaled, by=by)}
    table = run(methods)
    assert_allclose(table["nmse"], abs(by - 1) ** 2, atol=1e-12)
    assert_allclose(table["rate_share"], 1)
    assert run(methods, scenarios=[replace(TWO, common_gain=True)])["nmse"].max() < 1e-20
    assert sorted({*zip(table["snr_db"], table["pilots"], strict=True)}) == [
        (10, 30),
        (20, 20),
        (20, 30),
    ]


def test_the_rate_is_that_of_the_position_which_the_estimate_prefers():
    wrong = mb.Channel([[0, 0]], WAVE.arrivals, [[0.8], [-0.6j]])
    h, guess = (abs(each.matrix(AREA, [[0, 0]])[:, 0]) for each in (WAVE, wrong))
    rates = np.log2(1 + 10 * h**2)
    table = run({"channel": lambda s: wrong, "fit": lambda s: SimpleNamespace(channel=wrong)})
    assert_allclose(table["rate_share"], rates[guess.argmax()] / rates.max())
    assert_allclose(table["nmse"], mb.nmse(wrong, WAVE, rx=AREA, tx=[[0, 0]]))


@pytest.mark.parametrize(
    "estimator, message",
    [
        (lambda s: 1 / 0, "ZeroDivisionError"),
        (partial(scaled, by=np.nan), "NaN"),
        (partial(scaled, by=np.ones((2, 1))), r"shape \(63,\)"),
        (lambda s: None, "must return"),
        (lambda s: s.values, "must return"),
    ],
)
def test_a_failure_spoils_only_its_own_rows(estimator, message):
    table = run({"bad": estimator, "good": lambda s: WAVE})
    bad, good = (table[table["method"] == name] for name in ("bad", "good"))
    assert bad["failed"].all() and bad["message"].str.contains(message).all()
    assert_allclose(bad["nmse"], 1)
    assert not good["failed"].any() and good["nmse"].max() == 0


def test_a_run_resumes_after_an_interrupt(tmp_path, capsys):
    calls = []

    def flaky(samples):
        calls.append(1)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return mb.estimate_paths(samples)

    with pytest.warns(mb.EstimationWarning, match="Interrupted"):
        assert len(run({"a": flaky}, cache=tmp_path / "run")) == 3
    resumed = run({"a": flaky}, cache=tmp_path / "run")
    assert len(calls) == 7 and "Reused 3 of 6" in capsys.readouterr().out
    pd.testing.assert_frame_equal(numbers(resumed), numbers(run({"a": mb.estimate_paths})))
    next((tmp_path / "run").iterdir()).write_text("[{")
    run({"a": flaky}, cache=tmp_path / "run")
    assert len(calls) == 8
    run({"a": flaky}, cache=tmp_path / "run", scenarios=[replace(TWO, version=2)])
    run({"b": flaky}, cache=tmp_path / "run")
    assert len(calls) == 20


class Shrunk:
    def __init__(self, by):
        self.by = by

    def __call__(self, samples):
        return scaled(samples, self.by)


def test_the_key_follows_code_and_arguments():
    def made(by):
        return lambda samples: scaled(samples, by)

    def defined(text):
        exec(text + "\ndef f(s): return [g(x) for x in s]", names := {"__name__": "notebook"})
        return names["f"]

    def methods():
        yield from (made(1), made(2), partial(scaled, by=1), partial(scaled, by=2))
        yield from (Shrunk(np.ones(5000)), Shrunk(np.append(np.ones(4999), 2)))
        yield from (Shrunk(1).__call__, Shrunk(2).__call__)
        yield from (defined(f"def g(x): return x {sign} 1") for sign in "+-")
        yield from (defined(f"k = {k}\ndef g(x): return k * g(x)") for k in (1, 2))

    keys = list(map(fingerprint, methods()))
    assert len(set(keys)) == len(keys) and keys == list(map(fingerprint, methods()))


def test_workers_and_dask_give_the_same_numbers():
    distributed = pytest.importorskip("distributed", reason="needs the extra 'cluster'")
    scenario = replace(mb.SCENARIOS["near-field"], pilot_counts=(), snrs_db=(10,))
    again = partial(run, {"a": mb.estimate_lmmse}, scenarios=[scenario])
    serial = numbers(again())
    pd.testing.assert_frame_equal(numbers(again(workers=2)), serial, check_exact=True)
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        pd.testing.assert_frame_equal(numbers(again(workers=-1)), serial, check_exact=True)


@pytest.mark.parametrize("name", mb.SCENARIOS)
def test_training_never_meets_the_test_and_plans_are_drawn_anew(name):
    scenario, seen = mb.SCENARIOS[name], []

    def spy(truth, *arguments):
        seen.append((truth, measured := scenario.measure(truth, *arguments)))
        return measured

    point = replace(scenario, measure=spy, snrs_db=(20,), pilot_counts=())
    assert not run({"a": lambda s: seen[-1][0]}, scenarios=[point], trials=6)["nmse"].max() > 1e-20
    tested = {truth.gains.tobytes() for truth, _ in seen}
    assert not tested & {scenario.draw(rng=k)[0].gains.tobytes() for k in range(12)}
    plans = (s.to_samples() if isinstance(s, mb.Measurements) else s for _, s in seen)
    assert len({samples.rx.tobytes() for samples in plans}) == 6


def test_omp_is_the_plain_algorithm_on_its_grid():
    samples = mb.measure_samples(WAVE, rx=AREA, snr_db=10, rng=0)
    found, centred = omp(samples), AREA.positions - AREA.positions.mean(axis=0)
    axes = (np.arange(-30, 31) / (8 * span) for span in (3.2, 2.4))
    cosines = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    A, picked, left = np.exp(2j * np.pi * centred @ cosines.T), [], samples.values
    for _ in range(2):
        picked.append(np.argmax(abs(A.conj().T @ left)))
        left = (
            samples.values - A[:, picked] @ np.linalg.lstsq(A[:, picked], samples.values, None)[0]
        )
    assert_allclose(found.paths["rx"][:, :2], cosines[picked], atol=1e-12)
    assert_allclose(found.predict(samples.rx, samples.tx), samples.values - left, atol=1e-6)


@pytest.mark.parametrize("noise", [0, 0.5])
def test_the_oracles_have_their_closed_forms(noise):
    truth, pairs = mb.random_channel(rng=1), mb.random_moves(3, tx=AREA, rx=AREA, rng=2)
    samples = mb.measure_samples(truth, **pairs, snr_db=3, rng=3)
    units = np.eye(9).reshape(9, 3, 3)
    A = np.array([replace(truth, gains=g).values(samples.rx, samples.tx) for g in units]).T
    K = (A * abs(truth.gains.ravel()) ** 2) @ A.conj().T
    smoother = K @ np.linalg.inv(K + noise * np.eye(48)) if noise else A @ np.linalg.pinv(A)
    found = oracle(truth, noise, samples).predict(samples.rx, samples.tx)
    assert_allclose(found, smoother @ samples.values, atol=1e-9)


@pytest.mark.parametrize("name, most", [("paper", -5), ("wideband", -12), ("near-field", -10)])
def test_the_baselines_work_and_rank_as_they_should(name, most):
    scenario = mb.SCENARIOS[name]
    point = replace(scenario, snrs_db=(scenario.snr_db,), pilot_counts=())
    table = mb.benchmark({}, scenarios=[point], trials=1, workers=1)
    errors = dict(zip(table["method"], mb.db(table["nmse"].to_numpy()), strict=True))
    assert not table["failed"].any() and ("Algorithm 1" in errors) == (name == "paper")
    assert errors["oracle LS"] < errors["CRB"] < errors["OMP"] < most
    assert abs(errors["estimate"] - errors["CRB"]) < 5
    assert f"| {name} | −{-errors['OMP']:.0f} (" in markdown(table)


def test_the_figure_draws_medians_that_differ_without_colour():
    table = run({"mine": partial(scaled, by=0.9), "yours": partial(scaled, by=0.5)}, baselines=True)
    by_snr, by_pilots, _ = plots.benchmark(table).axes
    lines = {line.get_label(): line for line in by_snr.lines}
    assert_allclose(lines["mine"].get_xydata(), [[10, -20], [20, -20]])
    assert by_pilots.lines[0].get_xdata().tolist() == [20, 30]
    assert len({line.get_marker() for line in lines.values()}) == len(lines) == 7


@pytest.mark.parametrize(
    "options, message",
    [
        ({"scenarios": ["street"]}, "streets"),
        ({"scenarios": []}, "nothing to compare"),
        ({"trials": 0}, "trials"),
        ({"baselines": True}, "baseline's name"),
        ({"scenarios": [replace(mb.SCENARIOS["streets"], pilots=41)]}, "multiple of"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        run({"OMP": lambda s: WAVE}, **options)
