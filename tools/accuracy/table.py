"""The table of paths that estimate gives an engineer, with a patch antenna on a cable."""

from functools import partial
from typing import Any

import numpy as np

import mabook as mb

from ._table import STILL, Rng, row, timed
from .faults import aligned
from .near import sources

GRID, CARRIER = mb.Grid(13, 13, 0.4), 5.8e9
STOPS = np.column_stack([GRID.positions - GRID.positions.mean(axis=0), np.zeros(len(GRID))])
BAND = CARRIER * (1 + 0.06 * np.linspace(-0.5, 0.5, 41))


def field(points: Any, gains: Any, stops: Any, band: Any, exponent: float) -> np.ndarray:
    """Spherical waves at (stops, frequencies), seen by a cos^exponent antenna that faces z."""
    rays = points - stops[:, None]
    lengths, ranges = np.linalg.norm(rays, axis=2), np.linalg.norm(points, axis=1)
    amplitudes = gains * ranges / lengths * np.abs(rays[..., 2] / lengths) ** exponent
    turns = np.exp(-2j * np.pi * lengths[..., None] * np.atleast_1d(band) / CARRIER)
    return np.einsum("sp,spf->sf", amplitudes, turns)


def noisy(h: np.ndarray, snr_db: float, rng: Rng) -> np.ndarray:
    size = np.sqrt(np.mean(np.abs(h) ** 2) / 2) * 10 ** (-snr_db / 20)
    return np.ravel(h + size * (rng.normal(size=(*h.shape, 2)) @ [1, 1j]))


def one_source(snr_db: float, tilt_deg: float, rng: Rng) -> dict[str, Any]:
    point, tilt = sources(rng, 10, 30, count=1), np.radians(tilt_deg)
    turn = np.array([[np.cos(tilt), 0, np.sin(tilt)], [0, 1, 0], [-np.sin(tilt), 0, np.cos(tilt)]])
    h = field(point @ turn, 1, STOPS @ turn, np.array([CARRIER]), 1.5)
    fit, figures = timed(mb.estimate, mb.Samples(noisy(h, snr_db, rng), rx=STOPS[:, :2]))
    power = 20 * np.log10(abs(h[len(h) // 2, 0]))
    return {
        "one row %": 100 * (len(fit.paths) == 1),
        "power off by": abs(fit.paths["power_db"][0] - power),
    } | figures


def images(order: int, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """The mirror images of a source in a room of about 4 x 3.5 x 3 m, and their gains."""
    box = np.array([77, 68, 58]) * rng.uniform(0.9, 1.1, 3)
    rx, tx = (box * rng.uniform([0.3, 0.3, z], [0.7, 0.7, z + 0.15]) for z in (0.15, 0.6))
    cells = np.indices(3 * [2 * order + 1]).reshape(3, -1).T - order
    cells = cells[np.abs(cells).sum(axis=1) <= order]
    points = cells * box + np.where(cells % 2, box - tx, tx) - rx
    return points, (-0.5) ** np.abs(cells).sum(axis=1) / np.linalg.norm(points, axis=1)


def room(order: int, real: bool, rng: Rng) -> dict[str, Any]:
    """A `real` instrument has the antenna, a cable that bends, position errors and leakage."""
    (points, gains), exponent = images(order, rng), 1.5 * real
    ranges = np.linalg.norm(points, axis=1)
    powers = np.abs(gains * np.abs(points[:, 2] / ranges) ** exponent) ** 2
    true = STOPS + real * rng.normal(0, 1 / 200, STOPS.shape) * np.array([1, 1, 0])
    bend = real * np.radians(9) * rng.normal(size=(len(STOPS), 1))
    leak = real * np.sqrt(1e-3 * powers.sum()) * np.exp(-2j * np.pi * BAND * 2e-9)
    y = noisy(field(points, gains, true, BAND, exponent) * np.exp(1j * bend) + leak, 40, rng)
    rows: Any = {"rx": STOPS[:, :2].repeat(len(BAND), 0), "frequency_hz": np.tile(BAND, len(STOPS))}
    fit, figures = timed(mb.estimate, mb.Samples(y, **rows))

    h = field(points, gains, STOPS, BAND, exponent) + leak
    spread = np.sqrt(np.cov(ranges / CARRIER, aweights=powers, bias=True))
    figures |= {
        "error": aligned(fit.predict(**rows), h.ravel()),
        "forecast": mb.db(fit.expected_nmse(rx=STOPS[:, :2], tx=STILL)),
        "delay spread off by %": 100 * abs(fit.delay_spread_s / spread - 1),
        "by paths %": 100 * (fit.method == "paths"),
    }
    if order > 1:
        return figures
    table = fit.candidates["paths"].paths if fit.paths is None else fit.paths
    strongest = np.argsort(-powers)[:4]
    found = np.column_stack([table["rx_u"], table["rx_v"], table["delay_s"] * CARRIER / 100])
    wanted = np.column_stack([points[:, :2] / ranges[:, None], ranges / 100])[strongest]
    own = table[np.linalg.norm(found - wanted[:, None], axis=2).argmin(axis=1)]
    return figures | {
        "rows within 30 dB": np.sum(table["power_db"] > table["power_db"][0] - 30),
        "powers off by": np.abs(own["power_db"] - mb.db(powers[strongest])).max(),
        "ranges off by, in errors": np.abs(
            (own["rx_range"] - ranges[strongest]) / own["rx_range_std"]
        ).max(),
    }


def main(seed: int) -> None:
    for snr_db, tilt in ((30, 0), (40, 0), (50, 0), (40, 20)):
        row(
            f"One source, {snr_db} dB, tilted by {tilt}°",
            partial(one_source, snr_db, tilt),
            32,
            seed,
        )
    row("Seven images, a real instrument", partial(room, 1, True), 8, seed)
    row("Seven images, an ideal one", partial(room, 1, False), 8, seed)
    row("Images up to third order, a real instrument", partial(room, 3, True), 4, seed)
