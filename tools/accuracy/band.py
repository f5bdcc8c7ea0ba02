"""estimate on rich channels over a band, and a spectrum learnt from earlier scans."""

from functools import partial
from typing import Any

import numpy as np

import mabook as mb

from .. import measured
from ._table import STILL, Rng, level, row, timed

GRID = mb.Grid(20, 20, 0.4)


def channel(kind: str, rng: Rng) -> Any:
    if kind != "room":
        return mb.wideband_cdl_channel(kind, delay_spread_s=100e-9, carrier_hz=5.8e9, rng=rng)
    size = np.array([6, 5, 3]) / 0.0517
    tx, rx = (size * rng.uniform(0.2, 0.8, 3) for _ in range(2))
    return mb.room(size, tx=tx, rx=rx, reflections=3, scatterers=30, carrier_hz=5.8e9, rng=rng)


def table(points: Any, band: np.ndarray) -> dict[str, Any]:
    """Every frequency at every point."""
    return {"rx": np.repeat(points, len(band), axis=0), "frequency_hz": np.tile(band, len(points))}


def scored(samples: mb.Samples, rest: mb.Samples, where: dict[str, Any]) -> dict[str, Any]:
    """The error on the `rest`: from the whole band, and from each of three subcarriers alone."""
    fit, figures = timed(mb.estimate, samples)
    h = fit.predict(rx=rest.rx, tx=rest.tx, frequency_hz=rest.frequency_hz)
    errors, values, band = [], [], np.unique(np.asarray(samples.frequency_hz))
    for f in band[len(band) // 6 :: len(band) // 3]:
        own, alone = rest[rest.frequency_hz == f], mb.estimate(samples[samples.frequency_hz == f])
        errors += list(alone.predict(rx=own.rx, tx=own.tx) - own.values)
        values += list(own.values)
    found = {"error": level(h - rest.values, rest.values), "alone": level(errors, values)}
    return found | {"forecast": float(mb.db(fit.expected_nmse(**where)))} | figures


def one_end(kind: str, width: float, half: bool, rng: Rng) -> dict[str, Any]:
    truth, band = channel(kind, rng), 5.8e9 + width * (np.arange(64) / 64 - 0.5)
    used, others = np.split(rng.permutation(GRID.positions), [100])
    samples = mb.measure_samples(truth, **table(used, band), snr_db=20, rng=rng)
    if half:
        samples = samples[rng.permuted(np.tile(np.arange(64) < 32, (100, 1)), axis=1).ravel()]
    rest = mb.measure_samples(truth, **table(others, band), snr_db=np.inf)
    return scored(samples, rest, {"rx": others, "tx": STILL})


def both_ends(rng: Rng) -> dict[str, Any]:
    truth, band = channel("A", rng), 5.8e9 + 50e6 * (np.arange(64) / 64 - 0.5)
    region: Any = dict.fromkeys(("rx", "tx"), mb.Grid(10, 10, 0.4))
    used: Any
    others: Any
    used, others = (mb.random_moves(n, **region, frequency_hz=band, rng=rng) for n in (50, 20))
    samples = mb.measure_samples(truth, **used, snr_db=20, rng=rng)
    return scored(samples, mb.measure_samples(truth, **others, snr_db=np.inf), region)


def horn(scan: mb.Samples, rng: Rng) -> dict[str, Any]:
    points, number = np.unique(scan.rx, axis=0, return_inverse=True)
    used = (rng.permutation(len(points)) < len(points) // 5)[number.ravel()]
    return scored(scan[used], scan[~used], {"rx": points, "tx": STILL})


def earlier(rng: Rng) -> dict[str, Any]:
    """The same rays of CDL-A with new phases at each scan."""
    region, site = mb.Grid(12, 12, 0.25), mb.cdl_channel("A", rng=rng)
    rays = np.linalg.norm(site.gains, axis=1, keepdims=True)
    *past, truth = (
        mb.Channel(STILL, site.arrivals, rays * np.exp(2j * np.pi * rng.random(rays.shape)))
        for _ in range(21)
    )
    scans = [mb.measure_samples(each, rx=region, snr_db=20, rng=rng) for each in past]
    samples = mb.measure_samples(truth, rx=mb.scatter(region, 30, rng=rng), snr_db=20, rng=rng)
    fit, where = mb.estimate_lmmse(samples, spectrum=scans), dict[str, Any](rx=region, tx=STILL)
    return {
        "error": float(mb.db(mb.nmse(fit.channel, truth, **where))),
        "without": float(mb.db(mb.nmse(mb.estimate_lmmse(samples).channel, truth, **where))),
        "forecast": float(mb.db(fit.expected_nmse(**where))),
    }


def sweep(side: int, tones: int, rng: Rng) -> dict[str, Any]:
    truth, band = channel("A", rng), 5.8e9 + 200e6 * np.linspace(-0.5, 0.5, tones)
    points = mb.Grid(side, side, 0.4).positions
    h = np.array([truth.at(f).matrix(points, STILL)[:, 0] for f in band]).T.ravel()
    noise = 0.1 * rng.normal(size=(len(h), 2)) @ [1, 1j] / np.sqrt(2)
    fit, figures = timed(mb.estimate, mb.Samples(h + noise, **table(points, band)))
    rows = table(0.4 * (side - 1) * rng.random((40, 2)) + points.min(axis=0), band[::4])
    h = truth.values(tx=0 * rows["rx"], **rows)
    forecast = float(mb.db(fit.expected_nmse(rx=rows["rx"], tx=STILL)))
    return {"error": level(fit.predict(**rows) - h, h), "forecast": forecast} | figures


def main(seed: int) -> None:
    for kind in "ABC":
        row(f"CDL-{kind}, 50 MHz", partial(one_end, kind, 50e6, False), 16, seed)
    row("A room, 100 MHz", partial(one_end, "room", 100e6, False), 8, seed)
    row("CDL-A, 20% of the carrier", partial(one_end, "A", 1.16e9, False), 4, seed)
    row("CDL-A, half of the subcarriers", partial(one_end, "A", 50e6, True), 4, seed)
    row("CDL-A, both ends", both_ends, 2, seed)
    row("CDL-A, 20 earlier scans", earlier, 16, seed)
    try:
        row("The horn's band", partial(horn, measured.horn("horn-19", None)), 2, seed)
    except FileNotFoundError as error:
        print(f"The horn is left out. {error}")


def large(seed: int) -> None:
    """A network analyser's sweep at every stop."""
    for side, tones in ((30, 201), (50, 401)):
        row(f"{side} x {side} stops, {tones} frequencies", partial(sweep, side, tones), 1, seed)
