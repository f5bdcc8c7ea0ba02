"""The bundled channels: ray-traced streets and 3GPP models. README.md here gives the credits."""

import csv
from pathlib import Path

import numpy as np

from .. import _checks
from .._checks import Array, Seed
from ..files.paths import ANGLES, directions
from ..model.channel import Channel, WidebandChannel

_HERE = Path(__file__).parent
_HALF = np.array([0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551])
_RAY_OFFSETS = np.concatenate([_HALF, -_HALF])  # within a cluster, in units of its spread
_SPREAD_OF = {
    "zod_deg": "zsd_deg",
    "aod_deg": "asd_deg",
    "zoa_deg": "zsa_deg",
    "aoa_deg": "asa_deg",
}

#: The names of the sixteen ray-traced path lists (chapter 2).
STREETS = tuple(
    f"{scene}{receiver}_{band}"
    for scene in ("canyon", "munich")
    for receiver in range(1, 5)
    for band in ("3p5GHz", "28GHz")
)


def street_file(name: str) -> Path:
    """The file that holds one of the :data:`STREETS` (chapter 2)."""
    if name not in STREETS:
        raise ValueError(f"name must be one of {', '.join(STREETS)}; got {name!r}")
    return _HERE / "raytraced" / f"{name}.csv"


def street(name: str) -> Channel:
    """One of the :data:`STREETS`, simulated by Sionna RT, with a total power of 1 (chapter 2).

    >>> street("canyon1_3p5GHz")
    Channel(tx_paths=7, rx_paths=7)
    """
    rays = np.genfromtxt(street_file(name), delimiter=",", names=True)
    gains = rays["gain_re"] + 1j * rays["gain_im"]
    departures, arrivals = directions(*(rays[f"{angle}_rad"] for angle in ANGLES))
    return Channel(departures, arrivals, np.diag(gains / np.linalg.norm(gains)))


def _table(path: Path) -> list[dict[str, str]]:
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def wideband_street(name: str) -> WidebandChannel:
    """A :func:`street` with its delays, at the carrier for which it was traced (chapter 17).

    The delays are the whole times of flight. Walls reflect alike at every frequency of the band.

    >>> wideband_street("canyon1_3p5GHz")
    WidebandChannel(paths=7, carrier_hz=3.5e+09)
    """
    paths, file = street(name), street_file(name)
    delays = [float(row["delay_s"]) for row in _table(file)]
    (entry,) = (row for row in _table(file.with_name("index.csv")) if row["file"] == file.name)
    gains, carrier_hz = np.diag(paths.gains), float(entry["frequency_hz"])
    return WidebandChannel(paths.departures, paths.arrivals, delays, gains, carrier_hz)


def sample_file(*, held_out: bool = False) -> Path:
    """A measurement table at 3.5 GHz, simulated from the street ``canyon1_3p5GHz`` (chapter 13).

    It is in millimetres, decibels and degrees, for :func:`read_measurements`. With
    ``held_out=True`` it is a second table, of other pairs of positions, to check an estimate on.
    """
    return _HERE / "sample" / ("held_out.csv" if held_out else "measurements.csv")


def _rows(table: str, model: str) -> list[dict[str, str]]:
    return [row for row in _table(_HERE / "cdl" / table) if row["model"] == model]


def _rays(model: str, rng: Seed) -> tuple[Array, Array, Array, Array]:
    """The departures, arrivals, delays in units of the delay spread, and gains of one draw."""
    if model not in tuple("ABCDE"):
        raise ValueError(f"model must be 'A', 'B', 'C', 'D' or 'E', got {model!r}")
    rng = _checks.generator(rng)
    (spreads,) = _rows("spreads.csv", model)
    rays = []
    for cluster in _rows("clusters.csv", model):
        offsets = np.zeros(1) if cluster["specular"] == "1" else _RAY_OFFSETS
        angles = [
            np.radians(float(cluster[angle]) + float(spreads[spread]) * rng.permutation(offsets))
            for angle, spread in _SPREAD_OF.items()
        ]
        each = 10 ** (float(cluster["power_db"]) / 10) / len(offsets)
        delay = float(cluster["delay_normalised"])
        rays.append([*angles, np.full(len(offsets), delay), np.full(len(offsets), each)])
    zod, aod, zoa, aoa, delays, power = np.hstack(rays)
    gains = np.sqrt(power / power.sum()) * np.exp(2j * np.pi * rng.random(len(power)))
    return *directions(zod, aod, zoa, aoa), delays, gains


def cdl_channel(model: str, *, rng: Seed = None) -> Channel:
    """Draw a narrowband channel from 3GPP's model CDL-``"A"`` to CDL-``"E"`` (chapter 11).

    Each cluster of TR 38.901, section 7.7.1, is 20 rays of equal power and random phase, whose
    offsets in the four angles are paired at random. Models D and E add one line-of-sight ray.
    The gains are diagonal and their powers sum to 1. Antennas are isotropic, with one polarisation.
    """
    departures, arrivals, _, gains = _rays(model, rng)
    return Channel(departures, arrivals, np.diag(gains))


def wideband_cdl_channel(
    model: str, *, delay_spread_s: float, carrier_hz: float, rng: Seed = None
) -> WidebandChannel:
    """The :func:`cdl_channel` of the same seed, with a delay for each cluster (chapter 17).

    The table's normalised delays are multiplied by ``delay_spread_s``, which is then the
    root-mean-square delay spread to within the table's rounding.

    >>> wideband_cdl_channel("A", delay_spread_s=100e-9, carrier_hz=3.5e9, rng=0)
    WidebandChannel(paths=460, carrier_hz=3.5e+09)
    """
    spread = _checks.number("delay_spread_s", delay_spread_s)
    departures, arrivals, delays, gains = _rays(model, rng)
    return WidebandChannel(departures, arrivals, spread * delays, gains, carrier_hz)
