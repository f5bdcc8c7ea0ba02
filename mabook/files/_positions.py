"""The columns of positions and frequencies, and their units."""

from collections.abc import Iterable

import numpy as np
from scipy.constants import speed_of_light

from .. import _checks
from .._checks import Array
from ._names import HERTZ, METRES
from ._table import Table

AXES = ("tx_x", "tx_y", "rx_x", "rx_y")
FLAT = 0.005  # wavelengths of depth that count as none, which turn a phase by under ±1 degree
_FARTHEST = 1e12  # wavelengths from the origin, beyond which rounding would hide the phase
_HIGHEST_HZ = 1e18


def frequencies(table: Table) -> Array | None:
    """Each row's frequency in hertz, if the table gives it."""
    if "frequency" not in table.columns:
        return None
    logged, unit = table.finite("frequency"), HERTZ[table.units["frequency"]]
    table.require((logged > 0) & (logged < _HIGHEST_HZ / unit), "frequency", "a positive frequency")
    # Rounding to millihertz makes 4.1 GHz equal to 4.1e9, which the bare product is not.
    return logged if unit == 1 else np.round(logged * unit, 3)


def in_wavelengths(table: Table, axis: str, carrier_hz: float | None) -> float:
    """The length of the unit of a column of positions, in wavelengths of the carrier."""
    metres = METRES[table.units[axis]]
    if metres and not carrier_hz:
        raise ValueError(f"column {table.name(axis)} needs frequency_hz, to give wavelengths")
    return metres / (speed_of_light / carrier_hz) if metres and carrier_hz else 1.0


def varies(table: Table, axis: str, carrier_hz: float | None) -> bool:
    """Whether a coordinate changes by enough to matter. One that does not may have gaps."""
    known = table.columns[axis][np.isfinite(table.columns[axis])]
    unit = in_wavelengths(table, axis, carrier_hz) if carrier_hz else 1.0
    return len(known) > 0 and known.max() - FLAT / unit > known.min()


def position_units(
    table: Table, axes: Iterable[str], carrier_hz: float | None, only_passed: bool
) -> dict[str, float]:
    """The unit of each of these columns in wavelengths, once that is certain.

    `only_passed` says that the carrier is an argument, and that the table has no frequencies. Its
    likeliest purpose is then to convert lengths whose unit was forgotten.
    """
    names = {axis: table.name(table.one_of(axis)) for axis in axes}
    lengths = [names[axis] for axis in names if METRES[table.units[axis]]]
    for bare in (axis for axis in names if not table.units[axis]):
        if lengths:
            raise ValueError(
                f"column {lengths[0]} has a unit and {bare} has none. Give all a unit, or ignore "
                f"a column as in columns={{'{bare}': None}}."
            )
        if only_passed:
            raise ValueError(
                f"frequency_hz was passed, but the column {bare} has no unit. For lengths, give it "
                f"in the header or as in columns={{'{bare}_mm': '{bare}'}}. For wavelengths, drop "
                f"frequency_hz, or name the column {bare}_wavelengths in the same way."
            )
    units = {axis: in_wavelengths(table, axis, carrier_hz) for axis in names}
    for axis, unit in units.items():
        near = np.abs(table.finite(axis)) < _FARTHEST / unit
        table.require(near, axis, "a position within 1e12 wavelengths of the origin")
    return units


def carrier_argument(frequency_hz: float | None) -> float | None:
    """A reader's frequency_hz, which must be in hertz."""
    return None if frequency_hz is None else _checks.carrier("frequency_hz", frequency_hz)
