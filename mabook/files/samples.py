"""The sample table: one row for each sample, at any pair of positions and any frequency."""

import re
from collections.abc import Mapping

import numpy as np
from scipy.constants import speed_of_light

from .. import _checks
from .._checks import Array
from ..pilots import Measurements
from ..samples import Samples
from ._formats import load, save
from ._names import COMPLEX, POLAR, TEXT, TIMES, Names, plain
from ._positions import AXES, HERTZ, LOWEST_HZ, check_carrier, metres, position_columns, with_units
from ._table import FileName, Table, as_path, check_size, some_rows
from ._times import seconds
from ._touchstone import SUFFIX, with_sweeps

_FLAT = 0.005  # wavelengths of depth that count as none, which turn a phase by under ±1 degree
_KEEP = "mabook_keep_z"  # written only where a z that does not vary would otherwise be lost
_NAMES = {axis: with_units(axis, axis[3:]) if "rx" in axis else with_units(axis) for axis in AXES}
_DEPTHS = {"tx_z": with_units("tx_z"), "rx_z": with_units("rx_z", "z")}
_SPARE = (*sum(_DEPTHS.values(), ()), *TIMES, _KEEP)
_VALUES = ("re", "im", *POLAR, COMPLEX, TEXT)
_KNOWN = (*AXES, *_VALUES, *sum(_NAMES.values(), ()), *HERTZ, "carrier_hz", *_SPARE)
#: Columns that say the same thing. One that ``columns`` names displaces the others.
_ALTERNATIVES = (*_NAMES.values(), *_DEPTHS.values(), _VALUES, tuple(HERTZ), TIMES[:-1])


def _names_files(table: Table) -> bool:
    """Whether the samples are in files. Beside those, a real h is a height."""
    if TEXT not in table.columns or table.columns.keys() & {"re", "im", *POLAR}:
        return False
    if COMPLEX not in table.columns:
        return True
    real = not np.nan_to_num(table.columns[COMPLEX].imag).any()
    return real and any(SUFFIX(name[name.rfind(".") :]) for name in table.columns[TEXT])


def _complete_rows(table: Table) -> tuple[Table, Array]:
    """The rows that have a sample, and their samples."""
    values = table.complex_values("re", "im")
    good = ~np.isnan(values)
    if good.all():
        return table, values
    _checks.warn(
        f"{table.file}: dropped {np.sum(~good)} of {len(good)} rows for a missing or NaN sample: "
        f"{some_rows(table.rows[~good])}."
    )
    return table.only(good), values[good]


def _frequencies(table: Table, swept: bool) -> tuple[Array | None, float | None]:
    """Each row's frequency and the carrier, in hertz, as far as the table gives them."""
    carrier = None
    if "carrier_hz" in table.columns:
        stated = table.finite("carrier_hz")
        table.require((stated > 0) & (stated == stated[0]), "carrier_hz", "one positive number")
        carrier = float(stated[0])
    if table.columns.keys().isdisjoint(HERTZ):
        for header in table.unread:
            if re.match(r"freq|f_[kmg]?hz$", plain(header)):
                _checks.warn(
                    f"{table.file}: the column {header!r} is ignored. If it is the frequency, "
                    f"give its unit, as in columns={{'frequency_ghz': {header!r}}}."
                )
        return None, carrier
    name = table.one_of(*HERTZ)
    logged, unit = table.finite(name), HERTZ[name]
    table.require((logged > 0) & (logged < 1e18 / unit), name, "a positive frequency below 1e18 Hz")
    if carrier is None and not swept:
        table.require(logged >= LOWEST_HZ / unit, name, "at least 1 MHz (is the unit right?)")
    # Rounding to millihertz makes 4.1 GHz equal to 4.1e9, which the bare product is not.
    return logged if unit == 1 else np.round(logged * unit, 3), carrier


def _looks_like(header: str, axis: str) -> bool:
    words = re.sub(r"^([tr]x)(?=[xyz](_|$))", r"\1_", plain(header)).split("_")
    return axis[-1] in words and ("tx" in words) == axis.startswith("tx")


def _coordinates(table: Table) -> dict[str, tuple[str, ...]]:
    """The names of the coordinates that the table has. The rest must be absent, not misnamed."""
    present = {a: names for a, names in _NAMES.items() if table.columns.keys() & set(names)}
    for axis in (axis for axis in AXES if axis not in present):
        end, letter = axis.split("_")
        for header in table.unread:
            if _looks_like(header, axis):
                raise table.error(
                    f"the column {header!r} looks like {axis}, but its name or unit is not known. "
                    f"Use wavelengths, m, cm, mm, um or in, as in "
                    f"columns={{'{axis}_mm': {header!r}}}. If it is no position, rename it."
                )
        if letter == "x" and f"{end}_y" in present:
            table.one_of(*_NAMES[axis])
    if not present:  # a scan along z alone
        present = {a: names for a, names in _DEPTHS.items() if table.columns.keys() & set(names)}
    if not present:
        table.one_of("x", "rx_x", "tx_x")
    return present


def _depths(table: Table, in_lengths: bool, carrier_hz: float | None) -> dict[str, tuple[str]]:
    """The name of each end's z, if it varies. One that cannot be used brings a warning."""
    found = {}
    for axis, choices in _DEPTHS.items():
        names = [name for name in choices if name in table.columns]
        for name in names:
            unit, good = metres(name), np.isfinite(depth := table.columns[name])
            scale = unit * carrier_hz / speed_of_light if unit and carrier_hz else 1.0
            low, high = depth[good].min(initial=np.inf), depth[good].max(initial=-np.inf)
            if high - _FLAT / scale <= low and _KEEP not in table.columns:
                continue
            if len(names) > 1:
                cause = f"{' and '.join(names)} say the same thing. Keep one"
            elif not good.all():
                cause = f"it has no number in {some_rows(table.rows[~good])}"
            elif bool(unit) != in_lengths:
                cause = "only some of the positions have a unit. Give all a unit"
            else:
                found[axis] = (name,)
                continue
            _checks.warn(
                f"{table.file}: the column {name} runs from {low:g} to {high:g}, and is ignored, "
                f"since {cause}."
            )
        for header in table.unread if not names else ():
            if _looks_like(header, axis):
                _checks.warn(
                    f"{table.file}: the column {header!r} is ignored. If it is a position, give "
                    f"its name and unit, as in columns={{'{axis}_mm': {header!r}}}."
                )
    return found


def _times(table: Table, asked: bool) -> Array | None:
    """Each row's time. The samples are of use without it, so a fault is an error only if asked."""
    try:
        return seconds(table)
    except ValueError as error:
        if asked:
            raise
        _checks.warn(f"{str(error).removesuffix('.')}. The times are left out.")
        return None


def read_samples(
    path: FileName, *, frequency_hz: float | None = None, columns: Mapping[str, str] | None = None
) -> Samples:
    """Read samples taken anywhere from any kind of table, in the rows' order (chapter 14).

    The positions are ``tx_x, tx_y, rx_x, rx_y``, where an end or a y may be absent and plain
    ``x, y`` are the receive end. They are in wavelengths unless they have a unit, as in ``x_mm``.
    ``tx_z`` and ``rx_z`` or ``z`` make an end's positions ``(n, 3)`` if they vary (chapter 18).
    The sample is ``re, im``, or ``mag_db, phase_deg``, or a complex ``h``. A column
    ``frequency_hz`` (or ``_khz``, ``_mhz``, ``_ghz``) gives each sample's frequency. In place
    of both, a column ``file`` may name Touchstone files, whose S21 is read at every frequency.
    A column ``time_s``, or one of clock times or dates, gives each sample's time (chapter 19).

    The argument ``frequency_hz`` is the carrier, in whose wavelengths the positions are returned.
    By default it is the table's ``carrier_hz``, or else the middle of the band. ``columns`` maps
    these names to the file's own, as in ``{"mag_db": "S21 (dB)", "y_mm": "Z"}``.

    Rows without a sample are dropped with an :class:`EstimationWarning`, and repeated rows are
    kept. :ref:`file-formats` has the details.
    """
    check_carrier(frequency_hz)
    if isinstance(columns, Mapping):  # so that one mapping serves a measurement table both ways
        columns = {name: header for name, header in columns.items() if name != "stage"}
    table = load(path, Names(_KNOWN, columns, _ALTERNATIVES, 1, _SPARE))
    names = _coordinates(table)
    swept = _names_files(table)
    table, values = _complete_rows(with_sweeps(table) if swept else table)
    band, stated = _frequencies(table, swept)
    carrier = frequency_hz or stated
    if carrier is None and band is not None:
        carrier = float(band.min() + band.max()) / 2
    in_lengths = any(metres(n) for each in names.values() for n in each if n in table.columns)
    names |= _depths(table, in_lengths, carrier)
    axes = position_columns(table, names, carrier, warn=band is None and stated is None)
    tx, rx = (np.zeros((len(values), 2 + (axis in axes))) for axis in _DEPTHS)
    for axis, (name, unit) in axes.items():
        if carrier and stated and not metres(name):
            unit = carrier / stated
        (tx if "tx" in axis else rx)[:, "xyz".index(axis[-1])] = table.columns[name] * unit
    time_s = _times(table, asked=any(name in TIMES for name in columns or ()))
    return Samples(values, tx=tx, rx=rx, frequency_hz=band, carrier_hz=carrier, time_s=time_s)


def write_samples(path: FileName, samples: Samples | Measurements) -> None:
    """Write the table that :func:`read_samples` reads back exactly (chapter 14).

    The suffix chooses the format: ``.csv``, ``.npz`` or ``.mat``. Positions are in wavelengths.
    The columns of z, ``frequency_hz``, ``carrier_hz`` and ``time_s`` are written if the samples
    have them. If writing fails, an older file is left as it was.
    """
    if isinstance(samples, Measurements):
        samples = samples.to_samples()
    _checks.instance("samples", samples, Samples)
    check_size(as_path(path), rows=len(samples))
    ends = {"tx": samples.tx.T, "rx": samples.rx.T}
    columns = {f"{end}_{'xyz'[k]}": axis for end in ends for k, axis in enumerate(ends[end])}
    columns |= {"re": samples.values.real, "im": samples.values.imag}
    for name in ("frequency_hz", "carrier_hz", "time_s"):
        if (given := getattr(samples, name)) is not None:
            columns[name] = np.full(len(samples), given)
    if any(z.any() and z.max() - _FLAT <= z.min() for end in ends.values() for z in end[2:]):
        columns[_KEEP] = np.ones(len(samples))
    save(path, columns)
