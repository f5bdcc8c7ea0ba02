"""The benchmark's scenarios. Raise a version whenever the numbers that it draws change."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array, Seed
from ..data import STREETS, cdl_channel, street, wideband_street
from ..data.scenes import point_sources
from ..model.channel import _complex_normal, random_channel
from ..model.geometry import Grid, Positions, scatter
from ..model.pilots import Measurements, PilotPlan, measure
from ..model.samples import AnyChannel, Samples, measure_samples, random_moves
from ..scan.scan import as_samples

Rng = np.random.Generator
_REGION, _SMALL, _STILL = Grid(40, 40, 0.2), Grid(12, 12, 0.4), ((0.0, 0.0),)
_CENTRED = _REGION.positions - _REGION.positions.mean(axis=0)


@dataclass(frozen=True, eq=False)
class Scenario:
    """Channels, a way to measure them, and the points at which :func:`benchmark` does (chapter 9).

    ``channels(rng=...)`` draws a channel. ``measure(channel, pilots, snr_db, rng)`` draws a plan
    with that many pilots, and returns its :class:`Samples`. Errors are scored on the regions ``rx``
    and ``tx``, with ``common_gain`` after removing one complex factor. One curve runs over
    ``snrs_db`` at ``pilots``, and another over ``pilot_counts`` at ``snr_db``. If the channels come
    from a finite set, ``training`` draws from another. :data:`SCENARIOS` holds the book's own.
    """

    name: str
    channels: Callable[..., AnyChannel]
    measure: Callable[[Any, int, float, Rng], Samples | Measurements]
    _: KW_ONLY
    rx: Positions
    tx: Positions = _STILL
    pilots: int
    pilot_counts: tuple[int, ...] = ()
    snr_db: float = 20
    snrs_db: tuple[float, ...] = (0, 10, 20)
    common_gain: bool = False
    training: Callable[..., AnyChannel] | None = None
    version: int = 1

    @property
    def points(self) -> list[tuple[float, int]]:
        """The pairs (SNR in dB, pilots) of both curves."""
        points = {(snr_db, self.pilots) for snr_db in self.snrs_db}
        return sorted(points | {(self.snr_db, count) for count in self.pilot_counts})

    def draw(
        self, *, snr_db: float | None = None, pilots: int | None = None, rng: Seed = None
    ) -> tuple[AnyChannel, Samples]:
        """A channel and its samples for training. With any seed, it is none of the test's."""
        rng = _checks.generator(rng)  # the test's generators are spawned, so no seed gives them
        truth = (self.training or self.channels)(rng=rng)
        snr_db = self.snr_db if snr_db is None else snr_db
        return truth, as_samples(self.measure(truth, pilots or self.pilots, snr_db, rng))


def _street(load: Callable[[str], Any], sites: str, rng: Rng) -> Any:
    return load(str(rng.choice([name for name in STREETS if name.split("_")[0][-1] in sites])))


def _sources(near: float, far: float, rng: Rng) -> AnyChannel:
    """Five sources at such ranges, within 65° of the normal."""
    w, azimuth = rng.uniform(np.cos(np.radians(65)), 1, 5), rng.uniform(0, 2 * np.pi, 5)
    unit = np.column_stack([np.sqrt(1 - w**2) * f(azimuth) for f in (np.cos, np.sin)] + [w])
    gains = _complex_normal(rng, (5,))
    return point_sources(rng.uniform(near, far, (5, 1)) * unit, gains / np.linalg.norm(gains))


def _two_stages(truth: Any, pilots: int, snr_db: float, rng: Rng) -> Measurements:
    side = round((pilots / 2) ** 0.5)
    if 2 * side**2 != pilots or side % 2 or side > 20:
        raise ValueError(f"pilots must be 2 n² for an even n up to 20, such as 128, got {pilots}")
    tx, rx = (
        Grid(side, side, 0.4, origin=(x, y))
        for x, y in 0.2 * rng.integers(42 - 2 * side, size=(2, 2))
    )
    plan = PilotPlan(tx, rx, _REGION.corners, _REGION.corners)
    return measure(truth, plan, snr_db=snr_db, rng=rng)


def _moves(region: Grid, truth: Any, pilots: int, snr_db: float, rng: Rng) -> Samples:
    if pilots % 4:
        raise ValueError(f"pilots must be a multiple of the 4 that a move costs, got {pilots}")
    carrier = getattr(truth, "carrier_hz", None)
    band = carrier and carrier + 50e6 * (np.arange(64) / 64 - 0.5)
    rows: Any = random_moves(pilots // 4, tx=region, rx=region, frequency_hz=band, rng=rng)
    return measure_samples(truth, **rows, snr_db=snr_db, rng=rng)


def _stops(region: Positions, truth: Any, pilots: int, snr_db: float, rng: Rng) -> Samples:
    return measure_samples(truth, rx=scatter(region, pilots, rng=rng), snr_db=snr_db, rng=rng)


def _drifting(truth: Any, pilots: int, snr_db: float, rng: Rng) -> Samples:
    """Stops in random order. The phase walks by 3° a stop, and the gain jumps by 3 dB and 40°."""
    stops: Array = rng.permutation(scatter(_REGION, pilots, rng=rng))
    jumped = np.arange(pilots) > rng.uniform(0.2, 0.8) * pilots
    degrees = np.cumsum(rng.normal(0, 3, pilots)) + 40 * jumped
    gains = 10 ** (3 / 20 * jumped) * np.exp(1j * np.radians(degrees))
    return Samples(
        gains * measure_samples(truth, rx=stops, snr_db=snr_db, rng=rng).values, rx=stops
    )


_STREETS = Scenario(
    "streets",
    partial(_street, street, "13"),
    partial(_moves, _REGION),
    training=partial(_street, street, "24"),
    rx=_REGION,
    tx=_REGION,
    pilots=40,
    pilot_counts=(20, 40, 80),
)
_ONE_END: dict[str, Any] = {"pilots": 80, "pilot_counts": (40, 80, 160)}
SCENARIOS = {
    scenario.name: scenario
    for scenario in (
        Scenario(
            "paper",
            random_channel,
            _two_stages,
            rx=_REGION,
            tx=_REGION,
            pilots=128,
            pilot_counts=(72, 128, 200),
        ),
        _STREETS,
        Scenario(
            "cdl",
            partial(cdl_channel, "A"),
            partial(_stops, _REGION),
            rx=_REGION,
            pilots=256,
            pilot_counts=(128, 256, 400),
        ),
        replace(
            _STREETS,
            name="wideband",
            channels=partial(_street, wideband_street, "13"),
            training=partial(_street, wideband_street, "24"),
            measure=partial(_moves, _SMALL),
            rx=_SMALL,
            tx=_SMALL,
            pilots=16,
            pilot_counts=(8, 16, 24),
            snr_db=10,
            snrs_db=(-10, 0, 10),
        ),
        Scenario(
            "near-field",
            partial(_sources, 8, 30),
            partial(_stops, _CENTRED),
            rx=_CENTRED,
            **_ONE_END,
        ),
        Scenario(
            "drift",
            partial(_sources, 1e7, 1e7),
            _drifting,
            rx=_REGION,
            common_gain=True,
            **_ONE_END,
        ),
    )
}
