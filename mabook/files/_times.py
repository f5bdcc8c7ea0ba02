"""The column of times: numbers with a unit, Unix time, clock times and dates."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np

from .._checks import Array
from ._names import DATE, SECONDS, TIME
from ._table import Table

_DAY = 86_400
_UNITS = 1, 1e-3, 1e-6, 1e-9  # seconds, in which Unix time is written
_CLOCK = re.compile(
    r"(?:(?<=\d)t)?(?<!\d)(\d\d?):([0-5]\d)(?::((?:[0-5]\d|60)(?:[.,]\d+)?))?(?![.,:]?\d)"
    r" ?([ap]m)? ?(?:z|utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?"
)
_DATES = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    *("%d %b %Y", "%d %b %y", "%b %d %Y", "%d %B %Y", "%B %d %Y", "%a %b %d %Y"),
)


def _parts(field: str) -> tuple[str, float]:
    """The words of the date, and the seconds after its midnight, which are NaN with no clock."""
    text, seconds = " ".join(field.lower().split()), np.nan
    if clock := _CLOCK.search(text):
        hour, minute, second, half, sign, *zone = clock.groups("0")
        hours = int(hour) if half == "0" else int(hour) % 12 + 12 * (half == "pm")
        ahead = (60 * int(zone[0]) + int(zone[1])) * (-1 if sign == "-" else 1)
        seconds = 60 * (60 * hours + int(minute) - ahead) + float(second.replace(",", "."))
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    return " ".join(re.findall(r"\w+", text)), seconds


def _midnights(dates: set[str], form: str) -> dict[str, float]:
    """The Unix time of each date, up to the first that is not of this form."""
    found = {}
    with suppress(ValueError):
        for date in dates:
            found[date] = (datetime.strptime(date, form) - datetime(1970, 1, 1)).total_seconds()
    return found


def _from_clock(table: Table, name: str, fields: list[str]) -> Array:
    """Seconds from 1970 or, if the day is absent or may be read in two ways, from its midnight."""

    def refuse(bad: Array, cause: str) -> None:
        for k in np.flatnonzero(bad)[:1]:
            raise table.error(f"row {table.rows[k]}, column {name}: {fields[k][:40]!r} {cause}")

    parsed = {field: _parts(field) for field in set(fields)}
    dates, clock = map(np.array, zip(*map(parsed.__getitem__, fields), strict=True))
    advice = "Write numbers with a unit, or times such as 2025-03-01 14:30:05."
    if np.isfinite(clock).any():
        refuse(np.isnan(clock), f"has no time of day. {advice}")
        if (dates == "").all():
            if (np.diff(clock) < -_DAY / 2).any():
                clock = np.unwrap(clock, period=_DAY)
            refuse(np.diff(clock, prepend=0.0) < -_DAY / 4, f"needs a date, or AM or PM. {advice}")
            return clock
    # Wherever points part a date, it does not begin with the month.
    forms = ("%d %m %Y", "%d %m %y") if re.match(r"\d\d?\.\d\d?\.\d", fields[0]) else _DATES
    days, index = np.unique(dates, return_inverse=True)
    tried = (_midnights(set(days), form) for form in forms)
    readings = [np.array([t[day] for day in days])[index] for t in tried if len(t) == len(days)]
    if not readings:
        alone = np.array([any(_midnights({day}, form) for form in forms) for day in days])
        refuse(~alone[index], f"is no time that can be read with certainty. {advice}")
        refuse(dates != dates[0], f"begins dates that have no one form. {advice}")
    spans = np.array(readings) - np.array(readings)[:, :1]
    refuse(
        np.ptp(spans, axis=0) > 0, f"is ambiguous: which is the day, and which the month? {advice}"
    )
    certain = not np.ptp(readings, axis=0).any()
    return np.asarray((readings[0] if certain else spans[0]) + np.nan_to_num(clock))


def _is_unix(times: Array) -> bool:
    """Whether, as seconds from 1970, they all lie between 2001 and 2096."""
    return bool(times.min() > 1e9 and times.max() < 4e9)


def seconds(table: Table) -> Array | None:
    """Each row's time in seconds, if the table has one. A column with a unit comes first."""
    name = next((name for name in (*SECONDS, TIME, DATE) if name in table.columns), None)
    if name is None:
        return None
    column, dates = table.columns[name], table.columns.get(DATE, np.empty(0))
    if column.dtype == object:
        fields = column.tolist()
        if name == DATE and len(set(fields)) == 1:  # the day of the scan
            return None
        if name != DATE and dates.dtype == object and not _parts(fields[0])[0]:
            fields = [f"{_CLOCK.sub('', d)} {f}" for d, f in zip(dates, fields, strict=True)]
        return _from_clock(table, name, fields)
    if np.isnan(column).all() or (name == DATE and not np.ptp(column)):
        return None
    if name in SECONDS:
        table.require(np.abs(column) < 1e300, name, "a finite number")
        times = column * SECONDS[name]
        if any(_is_unix(times * unit) for unit in _UNITS[1:]):
            raise table.error(
                f"the column {name} reaches {times.max():.3g} seconds, which looks like Unix time "
                "in a smaller unit than its name says. Correct the unit, or call it time."
            )
        return times
    for unit in _UNITS:
        if _is_unix(unix := table.finite(name) * unit):
            return unix
    raise table.error(
        f"the column {name} has numbers with no unit. Call it time_s, or end its name in "
        "_ms, _us, _ns, _min, _h or _d, in the file or with columns=."
    )
