"""Speed and memory, each beside a peer in the same run: python -m tools.bench [NAME ...]."""

import argparse
import contextlib
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tensorly
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from tensorly.decomposition import parafac
from threadpoolctl import threadpool_limits

import mabook as mb

from . import measured, release

REGION = mb.Grid(40, 40, spacing=0.2)
THREE: dict[str, Any] = {"tx_paths": 3, "rx_paths": 3}


def timed(
    work: Callable[[], Any], clock: Callable[[], float] = time.process_time
) -> tuple[float, Any]:
    began = clock()
    result = work()
    return clock() - began, result


def peak_mb(work: Callable[[], Any]) -> float:
    """The most memory that Python and NumPy allocate during the work."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def draw(side: int, seed: int, region: mb.Grid = REGION) -> tuple[mb.Channel, mb.Measurements]:
    probes = mb.Grid(side, side, spacing=0.2)
    truth = mb.random_channel(rng=seed)
    plan = mb.PilotPlan(probes, probes, region.corners, region.corners)
    return truth, mb.measure(truth, plan, snr_db=15, rng=10_000 + seed)


def peer(tensor: np.ndarray) -> Any:
    return parafac(tensor, 3, n_iter_max=500, tol=1e-8, random_state=0)


def against_parafac(name: str, tensors: list[np.ndarray]) -> None:
    ours, theirs, as_good = 0.0, 0.0, 0
    for X in tensors:
        seconds, fit = timed(partial(mb.cp_als, X, 3, max_sweeps=500, tol=1e-8, rng=0))
        peer_seconds, other = timed(partial(peer, X))
        ours, theirs = ours + seconds, theirs + peer_seconds
        residual = np.linalg.norm(X - tensorly.cp_to_tensor(other))
        as_good += int(np.linalg.norm(X - fit.to_tensor()) <= 1.001 * residual)
    print(
        f"cp_als, {name} {tensors[0].shape}: {theirs / ours:.1f} times as fast as parafac "
        f"({1e3 * ours / len(tensors):.1f} ms), residual as good on {as_good} of {len(tensors)}"
    )


def fourth_order(shape: tuple[int, ...], real: bool, seed: int) -> np.ndarray:
    """Three paths at 15 dB on (y, x, antenna, subcarrier), or Gaussian factors of that shape."""
    rng = np.random.default_rng(seed)
    factors = [rng.standard_normal((size, 3)) for size in shape]
    noise = rng.standard_normal(shape)
    if not real:
        steps = rng.uniform(-0.2, 0.2, (4, 3))  # in turns, from one index to the next
        factors = [
            np.exp(2j * np.pi * np.outer(range(n), s)) for n, s in zip(shape, steps, strict=True)
        ]
        factors[2] = rng.standard_normal((4, 3, 2)) @ [1, 1j]
        noise = (noise + 1j * rng.standard_normal(shape)) / np.sqrt(2)
    X = mb.cp_to_tensor(factors)
    return X + noise * np.sqrt(np.mean(np.abs(X) ** 2) / 10**1.5)


def decomposition() -> None:
    for side, count in (20, 100), (64, 20):
        against_parafac("pilots", [draw(side, seed)[1].tensor("tx") for seed in range(count)])
    for shape in (20, 20, 4, 64), (12, 12, 4, 32):
        for name in "complex", "real":
            against_parafac(name, [fourth_order(shape, name == "real", k) for k in range(30)])


def subcarriers() -> None:
    truth, costs = mb.wideband_street("canyon1_28GHz"), []
    for count in 64, 1024:
        band = truth.carrier_hz + 50e6 * (np.arange(count) / count - 0.5)
        where: Any = mb.random_moves(4, tx=REGION, rx=REGION, frequency_hz=band, rng=0)
        work = partial(mb.estimate_wideband, mb.measure_samples(truth, **where, snr_db=10, rng=1))
        costs.append([timed(work)[0], peak_mb(work)])
    print(
        "estimate_wideband, 1,024 subcarriers against 64: time x {:.1f}, memory x {:.1f} "
        "({:.1f} s, {:.0f} MB)".format(*np.divide(costs[1], costs[0]), *costs[1])
    )


def likelihood(count: int = 100) -> None:
    ours, theirs = 0.0, 0.0
    for seed in range(count):
        pilots = draw(20, seed)[1]
        ours += timed(partial(mb.estimate_ml, pilots))[0]
        theirs += sum(timed(partial(peer, pilots.tensor(stage)))[0] for stage in ("tx", "rx"))
    each = 1e3 * ours / count
    print(f"estimate_ml: {ours / theirs:.2f} times parafac's time on both tensors ({each:.0f} ms)")


TIMED = """
import time, warnings, numpy as np, threadpoolctl, mabook as mb
threadpoolctl.threadpool_limits(1)
warnings.simplefilter("ignore")
R, rng, names = mb.Grid(40, 40, 0.2), np.random.default_rng(0), mb.STREETS
plan = mb.PilotPlan(mb.Grid(20, 20, 0.2), mb.Grid(20, 20, 0.2), R.corners, R.corners)

def moves(c, count, region=R, snr_db=20):
    band = c.carrier_hz + 50e6 * (np.arange(64) / 64 - 0.5) if hasattr(c, "delays_s") else None
    where = mb.random_moves(count, tx=region, rx=region, frequency_hz=band, rng=rng)
    return mb.measure_samples(c, **where, snr_db=snr_db, rng=rng)

def stages(channels):
    return [mb.measure(c, plan, snr_db=20, rng=rng) for c in channels]

def dense():
    ends = rng.uniform(-1, 1, (2, 16, 2)) * [0.7, 0.25]
    return mb.Channel(*ends, np.diag(0.8 ** np.arange(16) * np.exp(7j * rng.random(16))) / 1.7)

cdl = mb.wideband_cdl_channel("C", delay_spread_s=1e-7, carrier_hz=28e9, rng=0)
for title, estimator, scans in [
    ("streets, 40 pilots", mb.estimate, [moves(mb.street(n), 10) for n in names[::6]]),
    ("streets, 40 pilots", mb.estimate_paths, [moves(mb.street(n), 10) for n in names]),
    ("streets", mb.estimate_wideband, [moves(mb.wideband_street(n), 4, R, 10) for n in names[::2]]),
    ("CDL-C", mb.estimate_wideband, [moves(cdl, 4, R, 10)]),
    ("three paths", mb.estimate_ml, stages(mb.random_channel(rng=k) for k in range(50))),
    ("streets", mb.estimate_ml, stages(map(mb.street, names))),
    ("16 close paths", mb.estimate_ml, stages(dense() for _ in range(6))),
    ("both ends", mb.estimate_lmmse, [moves(mb.cdl_channel("A", rng=0), 50, mb.Grid(10, 10, 0.4))]),
]:
    began = time.process_time()
    for scan in scans:
        estimator(scan).expected_nmse(rx=R, tx=R)
    print(f"{estimator.__name__}, {title}: {(time.process_time() - began) / len(scans)}")
"""


def against_release() -> None:
    """Each estimate with its forecast."""
    for lines in zip(*(text.splitlines() for text in release.then_and_now(TIMED)), strict=True):
        (name, then), (_, now) = (line.split(": ") for line in lines)
        ratio = float(then) / float(now)
        print(f"{name}: {ratio:.1f} times as fast as release 1.2 ({float(now):.2g} s)")


def gaussian_process(samples: mb.Samples) -> Callable[[np.ndarray], np.ndarray]:
    """scikit-learn's regression, with a length for each axis and the noise fitted to the data."""
    scale = np.sqrt(np.mean(np.abs(samples.values) ** 2) / 2)
    kernel = ConstantKernel() * RBF([0.5, 0.5]) + WhiteKernel(0.1)
    parts = np.column_stack([samples.values.real, samples.values.imag]) / scale
    process = GaussianProcessRegressor(kernel).fit(samples.rx, parts)
    return lambda points: scale * process.predict(points) @ [1, 1j]


def kriging(count: int = 10) -> None:
    cdl = (mb.cdl_channel("A", rng=seed) for seed in range(count))
    fields = {"CDL-A": [mb.measure_samples(truth, rx=REGION, snr_db=np.inf) for truth in cdl]}
    with contextlib.suppress(FileNotFoundError):
        fields |= {name: [measured.horn(name)] * count for name in ("horn-19", "horn-09")}
    for name, scans in fields.items():
        rows = []
        for seed, scan in enumerate(scans):
            rng, simulated = np.random.default_rng(seed), name == "CDL-A"
            order = np.split(rng.permutation(len(scan)), [256 if simulated else len(scan) // 5])
            used, rest = scan[order[0]], scan[order[1]]
            noise = simulated * rng.normal(scale=0.005**0.5, size=(len(used), 2)) @ [1, 1j]
            used = mb.Samples(used.values + noise, rx=used.rx)
            ours, fit = timed(partial(mb.estimate_lmmse, used))
            theirs, predict = timed(partial(gaussian_process, used))
            guesses = fit.channel.values(rest.rx, rest.tx), predict(rest.rx)
            errors = np.linalg.norm(guesses - rest.values, axis=1) / np.linalg.norm(rest.values)
            rows.append([theirs / ours, ours, *mb.db(errors**2)])
        print(
            "estimate_lmmse on {}: {:.2f} times as fast as a Gaussian process ({:.2f} s), "
            "{:.1f} dB against {:.1f}".format(name, *np.median(rows, axis=0))
        )


def large_scans() -> None:
    truth, side = mb.cdl_channel("A", rng=0), mb.Grid(20, 20, 0.4)
    for estimator, where in (
        (mb.estimate_lmmse, mb.random_moves(200, tx=side, rx=side, rng=1)),
        (mb.estimate, {"rx": mb.Grid(100, 100, 0.2).positions}),
    ):
        samples = mb.measure_samples(truth, tx=where.get("tx"), rx=where["rx"], snr_db=20, rng=2)
        seconds, peak = timed(partial(peak_mb, partial(estimator, samples)))
        print(f"{estimator.__name__}, {len(samples)} samples: {seconds:.0f} s, {peak:.0f} MB")


def error_measure() -> None:
    truth, pilots = draw(20, 0)
    estimate = mb.estimate_cp(pilots, **THREE).channel

    def in_full() -> float:
        H = truth.matrix(REGION, REGION)
        return float(np.linalg.norm(estimate.matrix(REGION, REGION) - H) / np.linalg.norm(H)) ** 2

    ours = min(timed(lambda: mb.nmse(estimate, truth, rx=REGION, tx=REGION))[0] for _ in range(10))
    theirs = min(timed(in_full)[0] for _ in range(10))
    print(f"nmse: {theirs / ours:.0f} times as fast as forming both matrices")


def scaling() -> None:
    """Regions of 400 x 400 points, and ten times the probes."""
    huge = mb.Grid(400, 400, spacing=0.2)
    truth, pilots = draw(200, 0, huge)

    def everything() -> None:
        for fit in (mb.estimate_cp(pilots, **THREE), mb.estimate_ml(pilots)):
            mb.nmse(fit.channel, truth, rx=huge, tx=huge)
        mb.crb(truth, pilots.plan, snr_db=15, rx=huge, tx=huge)

    full = 16 * len(huge) ** 2 / 1e9
    print(f"400 x 400 regions, 200 x 200 probes: {peak_mb(everything):.0f} MB; H is {full:.0f} GB")
    for method in (mb.estimate_cp, mb.estimate_somp, mb.estimate_ml):
        small, large = (
            [partial(method, draw(n, k)[1], **THREE) for k in range(8)] for n in (20, 64)
        )
        slower = sum(timed(work)[0] for work in large) / sum(timed(work)[0] for work in small)
        larger = peak_mb(large[0]) / peak_mb(small[0])
        print(
            f"{method.__name__}, 10.2 times the probes: time x {slower:.1f}, memory x {larger:.1f}"
        )


def workers() -> None:
    plan, methods = draw(20, 0)[1].plan, {"ML": mb.estimate_ml}
    run = partial(mb.compare, methods, plan, snr_db=15, rx=REGION, tx=REGION, progress=False, rng=0)
    run(trials=8, workers=2)  # start the workers, which a notebook does only once
    two, one = (
        timed(partial(run, trials=400, workers=count), time.perf_counter)[0] for count in (2, 1)
    )
    print(f"compare: two workers are {one / two:.2f} times as fast as one")


def reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "pilots.csv"
        mb.write_measurements(path, draw(354, 0)[1])
        ours = timed(partial(mb.read_measurements, path))[0]
        theirs = timed(partial(np.loadtxt, path, delimiter=",", skiprows=1, usecols=range(1, 7)))[0]
        print(
            f"read_measurements, {8 * 354**2} rows: {ours / theirs:.1f} times numpy.loadtxt's time "
            f"({ours:.1f} s), {peak_mb(partial(mb.read_measurements, path)):.0f} MB"
        )


BENCHMARKS: list[Callable[[], None]] = [
    decomposition,
    likelihood,
    against_release,
    kriging,
    large_scans,
    subcarriers,
    error_measure,
    scaling,
    workers,
    reading,
]

if __name__ == "__main__":
    named = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(named)}")
    chosen = parser.parse_args().names
    if set(chosen) - set(named):
        sys.exit(f"Name any of {', '.join(named)}, or nothing to run them all.")
    warnings.simplefilter("ignore", mb.EstimationWarning)
    with threadpool_limits(1):
        for name in chosen or named:
            named[name]()
