"""Trials give the same flags and values on any backend, and leave the process as it was."""

import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import mabook as mb
from tests.links import CHANNEL, RX, TX, UNEVEN

OPTIONS = {"snr_db": 10, "rx": RX, "tx": TX, "bound": False, "progress": False, "rng": 0}


def wary(pilots):
    if pilots.tx_stage[0, 0].real > 0:
        mb.estimate_cp(pilots, tx_paths=3, rx_paths=3, max_sweeps=1)  # which warns
    return mb.estimate_somp(pilots, tx_paths=2, rx_paths=2, grid_size=30)


def run(workers):
    methods = {"own": wary, "ALS": partial(mb.estimate_cp, tx_paths=3, rx_paths=3, max_sweeps=12)}
    result = mb.compare(methods, UNEVEN, trials=24, workers=workers, **OPTIONS)
    assert 0 < result.warned["own"].sum() < 24 and result.warned["ALS"].any()
    return np.array([*result.nmse.values(), *result.warned.values()])


@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing"])
def test_every_backend_agrees_with_the_serial_run(backend):
    with joblib.parallel_config(backend=backend):
        parallel = run(2)
    assert_array_equal(parallel, run(1))


def on_dask():
    import distributed

    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(n_workers=1, threads_per_worker=4, processes=False, **local):
        with joblib.parallel_config(backend="dask"):
            parallel = run(-1)
    assert_array_equal(parallel, run(1))


def test_dask_workers_with_threads_agree_with_the_serial_run():
    pytest.importorskip("distributed")
    code = "from tests.evaluation.test_trials import on_dask; on_dask()"
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-c", code], cwd=root, check=True, timeout=120)


@pytest.fixture
def two_threads():
    """Set the limit from a thread that then ends, since a living one would keep control of it."""
    with ThreadPoolExecutor(1) as pool:
        limit = pool.submit(threadpool_limits, 2, "blas").result()
    yield
    with ThreadPoolExecutor(1) as pool:
        pool.submit(limit.restore_original_limits).result()


def test_trials_that_end_out_of_order_restore_the_process_and_spare_other_threads(two_threads):
    entered, leave = [[threading.Event() for _ in range(2)] for _ in range(2)]
    limits = []

    def held(k, pilots):
        entered[k].set()
        assert leave[k].wait(60)
        limits.extend(p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas")
        if k == 0:
            mb.estimate_cp(pilots, tx_paths=3, rx_paths=3, max_sweeps=1)
        return CHANNEL

    with warnings.catch_warnings(record=True, action="always") as shown:
        before, runs = (list(warnings.filters), threadpool_info()), []
        with ThreadPoolExecutor(2) as pool:
            for k in range(2):
                method = {"held": partial(held, k)}
                runs.append(pool.submit(mb.compare, method, UNEVEN, trials=1, workers=1, **OPTIONS))
                assert entered[k].wait(60)
            warnings.warn("outside", mb.EstimationWarning, stacklevel=1)
            for k in range(2):
                leave[k].set()
                assert runs[k].result().warned["held"].tolist() == [k == 0]
        assert (warnings.filters, threadpool_info()) == before
    assert set(limits) <= {1}
    assert [str(warning.message) for warning in shown] == ["outside"]
