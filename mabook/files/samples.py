"""The sample table: one row for each sample, at any pair of positions and any frequency."""

from collections.abc import Mapping

import numpy as np

from .. import _checks
from .._checks import Array
from ..model.pilots import Measurements
from ..model.samples import Samples, with_any_carrier
from ..results.saving import FileName, as_path
from ._formats import load, save
from ._names import HERTZ, METRES, PLAIN, SECONDS, VALUES, Columns, Names
from ._positions import AXES, FLAT, carrier_argument, frequencies, position_units, varies
from ._stops import with_sweeps
from ._table import Table, naming, some_rows
from ._times import seconds

_KEEP = "mabook_keep_z"  # written only where a z that does not vary would otherwise be lost
_KNOWN = dict.fromkeys([*"xyz", *AXES, "tx_z", "rx_z"], METRES) | VALUES
_KNOWN |= dict.fromkeys(["file", "date", _KEEP], PLAIN)
_KNOWN |= {"frequency": HERTZ, "carrier": HERTZ, "time": SECONDS | PLAIN}


def _names_files(table: Table) -> bool:
    """Whether the samples are in files. Beside those, a real h is a height."""
    heights = table.columns.get("h", np.zeros(1))
    return "file" in table.columns and not np.nan_to_num(heights.imag).any()


def _complete_rows(table: Table) -> tuple[Table, Array]:
    """The rows that have a sample, and their samples."""
    values = table.complex_values("re", "im")
    if (missing := np.isnan(values)).any():
        _checks.warn(
            f"{table.file}: dropped {missing.sum()} of {len(values)} rows for a missing or NaN "
            f"sample: {some_rows(table.rows[missing])}."
        )
    return table.only(~missing), values[~missing]


def _stated_carrier(table: Table) -> float | None:
    if "carrier" not in table.columns:
        return None
    stated = table.finite("carrier")
    table.require((stated > 0) & (stated == stated[0]), "carrier", "one positive number")
    return float(stated[0] * HERTZ[table.units["carrier"]])


def _axes(table: Table, carrier_hz: float | None) -> list[str]:
    """The columns of the positions. A z that does not vary is left out."""
    axes: list[str] = []
    for letter in "xyz":
        for names in ([f"tx_{letter}"], [f"rx_{letter}", letter]):
            if table.columns.keys().isdisjoint(names):
                continue
            axis = table.one_of(*names)
            if letter == "y":
                table.one_of(*(name.replace("y", "x") for name in names))
            if (
                letter != "z"
                or not axes
                or _KEEP in table.columns
                or varies(table, axis, carrier_hz)
            ):
                axes.append(axis)
    return axes or [table.one_of("x", "rx_x", "tx_x")]


def read_samples(
    path: FileName, *, frequency_hz: float | None = None, columns: Columns | None = None
) -> Samples:
    """Read samples taken anywhere from any kind of table, in the rows' order (chapter 14).

    The positions are ``tx_x, tx_y, rx_x, rx_y``, where an end or a y may be absent and plain
    ``x, y`` are the receive end. They are in wavelengths unless they have a unit, as in ``x_mm``.
    ``tx_z`` and ``rx_z`` or ``z`` make an end's positions ``(n, 3)`` if they vary (chapter 18).
    The sample is ``re, im``, or ``mag_db, phase_deg`` (or ``_rad``), or a complex ``h``. A column
    ``frequency_hz`` (or ``_khz``, ``_mhz``, ``_ghz``) gives each sample's frequency. In place
    of both, a column ``file`` may name a Touchstone file or a small table for each stop.
    A column ``time_s``, or one of clock times or dates, gives each sample's time (chapter 19).

    The argument ``frequency_hz`` is the carrier, in whose wavelengths the positions are returned.
    By default it is the table's ``carrier_hz``, or else the middle of the band. ``columns`` maps
    these names to the file's own, as in ``{"mag_db": "S21 (dB)", "y_mm": "Z"}``.
    A position, frequency or time that cannot be used is an error, unless it is ignored, as with
    ``{"time": None}``.

    Rows without a sample are dropped with an :class:`EstimationWarning`, and repeated rows are
    kept. :ref:`file-formats` has the details.
    """
    if isinstance(columns, Mapping):  # so that one mapping serves a measurement table both ways
        columns = {name: header for name, header in columns.items() if name != "stage"}
    passed, names = carrier_argument(frequency_hz), Names(_KNOWN, columns)
    with naming(file := as_path(path)):
        table = load(file, names)
        table, values = _complete_rows(with_sweeps(table, names) if _names_files(table) else table)
        band, stated = frequencies(table), _stated_carrier(table)
        carrier = passed or stated
        if band is not None and not stated:
            table.require(band >= _checks.LOWEST_HZ, "frequency", "at least 1 MHz: check the unit")
            carrier = passed or float(band.min() + band.max()) / 2
        only_passed = bool(passed) and band is None and not stated
        units = position_units(table, _axes(table, carrier), carrier, only_passed)
        if stated and not all(table.units.get(axis) == "" for axis in AXES):
            _checks.carrier("carrier_hz", stated)  # only a file that was saved with it may be lower
        if passed and stated:  # wavelengths of the file's carrier become those of the one passed
            units |= {axis: passed / stated for axis in units if not METRES[table.units[axis]]}
        tx, rx = _positions(table, units, len(values))
        return with_any_carrier(values, tx, rx, band, carrier, seconds(table))


def _positions(table: Table, units: Mapping[str, float], count: int) -> tuple[Array, Array]:
    """Those of tx and of rx, from the columns that have `units`. The other axes stay at 0."""
    ends = {"tx": np.zeros((count, 2)), "rx": np.zeros((count, 2))}
    for axis, unit in units.items():
        end = "tx" if axis.startswith("tx") else "rx"
        if axis.endswith("z"):
            ends[end] = np.pad(ends[end], [(0, 0), (0, 1)])
        ends[end][:, "xyz".index(axis[-1])] = table.columns[axis] * unit
    return ends["tx"], ends["rx"]


def write_samples(path: FileName, samples: Samples | Measurements) -> None:
    """Write the table that :func:`read_samples` reads back exactly (chapter 14).

    The suffix chooses the format: ``.csv``, ``.npz`` or ``.mat``. Positions are in wavelengths.
    The columns of z, ``frequency_hz``, ``carrier_hz`` and ``time_s`` are written if the samples
    have them. If writing fails, an older file is left as it was.
    """
    if isinstance(samples, Measurements):
        samples = samples.to_samples()
    _checks.instance("samples", samples, Samples)
    ends = {"tx": samples.tx.T, "rx": samples.rx.T}
    columns = {f"{end}_{'xyz'[k]}": axis for end in ends for k, axis in enumerate(ends[end])}
    columns |= {"re": samples.values.real, "im": samples.values.imag}
    for name in ("frequency_hz", "carrier_hz", "time_s"):
        if (given := getattr(samples, name)) is not None:
            columns[name] = np.full(len(samples), given)
    if any(z.any() and z.max() - FLAT <= z.min() for end in ends.values() for z in end[2:]):
        columns[_KEEP] = np.ones(len(samples))
    save(path, columns)
