"""A ray tracer's list of paths, as a channel."""

import numpy as np

from .. import _checks
from .._checks import Array
from ..model.channel import Channel, WidebandChannel
from ..results.saving import FileName, as_path
from ._formats import load
from ._names import DECIBELS, PLAIN, RADIANS, SECONDS, Columns, Names
from ._table import Table, naming

MAX_PATHS = 4000  # the gains are a square matrix, which is then 256 MB
ANGLES = ("zenith_tx", "azimuth_tx", "zenith_rx", "azimuth_rx")
_GAINS = {"gain_re": PLAIN, "gain_im": PLAIN, "h": PLAIN, "mag": DECIBELS, "phase": RADIANS}
_KNOWN = _GAINS | dict.fromkeys(ANGLES, RADIANS)
_LONGEST_S = 1.0  # 300,000 km of path. A larger delay is in another unit, or is a code
_OUT_OF_SCALE = 1e5  # times the next gain: a direct path may well stand 60 dB above the others
_ROUNDING = 0.01  # radians by which an angle may pass the end of its range


def directions(*angles: Array) -> tuple[Array, Array]:
    """Departures and arrivals from the ANGLES. The regions lie in the scene's y-z plane."""
    tx, rx = (
        np.column_stack([np.sin(zenith) * np.sin(azimuth), np.cos(zenith)])
        for zenith, azimuth in (angles[:2], angles[2:])
    )
    return tx, -rx


def _radians(table: Table, angle: str) -> Array:
    """One angle of every path. Its range catches degrees in a column of radians."""
    values = table.finite(angle) * RADIANS[table.units[angle]]
    low, high = (0, 1) if angle.startswith("zenith") else (-2, 2)
    inside = (values > low * np.pi - _ROUNDING) & (values < high * np.pi + _ROUNDING)
    need = f"an angle from {low}π to {high}π radians, or {180 * low} to {180 * high} degrees"
    table.require(inside, angle, need)
    return values


def _paths(table: Table, normalize: bool) -> tuple[Array, Array, Array]:
    """The departure, arrival and gain of each row."""
    if len(table.rows) > MAX_PATHS:
        raise ValueError(f"{len(table.rows):,} rows are over the limit of {MAX_PATHS:,} paths")
    departures, arrivals = directions(*(_radians(table, angle) for angle in ANGLES))
    gains = table.complex_values("gain_re", "gain_im", _OUT_OF_SCALE)
    for name in sorted(table.columns.keys() & _GAINS):
        table.require(~(np.isnan(gains) & np.isnan(table.columns[name])), name, "a number")
    if normalize:
        if not gains.any():
            raise ValueError("every row's gain is zero, so the powers cannot be scaled to sum to 1")
        # Scaling by a power of two is exact, and keeps the squares from overflowing.
        exponent = np.frexp(np.abs(gains.view(float)).max())[1]
        gains = np.ldexp(gains.view(float), -exponent).view(complex)
        gains = gains / np.linalg.norm(gains)
    return departures, arrivals, gains


def read_paths(
    path: FileName, *, normalize: bool = True, columns: Columns | None = None
) -> Channel:
    """Read a ray tracer's path list, one row a path, from any table (chapter 2).

    The columns are ``gain_re, gain_im`` (or ``mag_db, phase_deg``) and ``zenith_tx_rad,
    azimuth_tx_rad, zenith_rx_rad, azimuth_rx_rad`` (or ``_deg``). At each end the angles point
    away from the antenna, along the path. The regions lie in the scene's y-z plane.

    The gains are diagonal, and scaled so that the paths' powers sum to 1 unless
    ``normalize=False``. ``columns`` maps these names to the file's own.
    :ref:`file-formats` has the details.
    """
    names = Names(_KNOWN, columns)
    with naming(file := as_path(path)):
        departures, arrivals, gains = _paths(load(file, names), normalize)
    return Channel(departures, arrivals, np.diag(gains))


def read_wideband_paths(
    path: FileName,
    *,
    carrier_hz: float,
    normalize: bool = True,
    columns: Columns | None = None,
) -> WidebandChannel:
    """Read a path list that also has each path's delay (chapter 17).

    The table is that of :func:`read_paths`, with a column ``delay_s`` (or ``_ms``, ``_us``,
    ``_ns``). Its gains hold the phase at ``carrier_hz``, the frequency at which the rays were
    traced, so ``.at(carrier_hz)`` is the channel that :func:`read_paths` gives.
    """
    carrier_hz = _checks.carrier("carrier_hz", carrier_hz)
    names = Names(_KNOWN | {"delay": SECONDS}, columns)
    with naming(file := as_path(path)):
        table = load(file, names)
        departures, arrivals, gains = _paths(table, normalize)
        delays = table.finite("delay") * SECONDS[table.units["delay"]]
        table.require(np.abs(delays) < _LONGEST_S, "delay", "a delay under 1 s: check the unit")
    return WidebandChannel(departures, arrivals, delays, gains, carrier_hz)
