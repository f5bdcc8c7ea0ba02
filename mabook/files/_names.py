"""Which of a file's headers are the columns of a table, and in which units.

A column's name is a quantity and perhaps a unit, as in x_mm or time_s.
"""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

Units = Mapping[str, float]
Known = Mapping[str, Units]  # the units that each quantity may have
Columns = Mapping[str, str | None]

#: A position with no unit is in wavelengths, and "wl" says so. Neither has a length in metres.
METRES = {"": 0.0, "wl": 0.0, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254}
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
RADIANS = {"deg": math.pi / 180, "rad": 1.0}
PLAIN = {"": 1.0}  # any linear scale will do
DECIBELS = {"db": 1.0, "dbm": 1.0}
#: Those that are spelt out here are recognised only so that they can be refused.
UNITS = {*"km dm nm ft feet foot yd mil mils thou steps mrad thz ps unknown".split()}
UNITS.update(METRES, HERTZ, SECONDS, RADIANS, DECIBELS)
UNITS.remove("")

#: The ways to give a complex value. Either pair of columns comes before h.
VALUES: dict[str, Units] = {"re": PLAIN, "im": PLAIN, "h": PLAIN, "mag": DECIBELS, "phase": RADIANS}
_FORMS = "re im", "gain_re gain_im", "mag phase", "h", "file"
_SAMPLES = {*" ".join(_FORMS).split()}

_JOINTS = r"(?<=[a-z])(?=[A-Z])(?!Hz|Bm?(?![a-z]))|(?<=^[TR]X)(?=[XYZ])|^x_(?=[A-Z])"
_MARKS = {
    r"[(\[](?:[mµμu]?v|v/m|a\.?u\.?|lin|linear|u)[)\]](?<!^[xyz] ...)$": "",
    "°": "deg",
    r"""[″”“]|['’]{2}|(?<=[(\[/ _xyz])"(?=[)\]]|$)|^"$""": "in",
    # All that MATLAB, R or a wrong encoding leaves of (µm) or ("), and any other sign.
    r"(?<=[a-z])(?:__m_|_{3,}|\.{3}m\.|\.{4})$|\?m\b|(?<=[(\[])[^\w\s()\[\]–—/-]+[)\]]": "unknown",
}
_WORDS = {
    "degrees?|degs": "deg",
    "radians?": "rad",
    "inch|inches": "in",
    "[µμ]m|microns?|micromet(?:re|er)s?": "um",
    "millimet(?:re|er)s?": "mm",
    "centimet(?:re|er)s?": "cm",
    "met(?:re|er)s?": "m",
    "λ|lambdas?|wavelengths?": "wl",
    "secs?|seconds?": "s",
    "milliseconds?|msecs?": "ms",
    "[µμ]s|microseconds?|usecs?": "us",
    "mins|minutes?": "min",
    "hrs?|hours?": "h",
    "days": "d",
    "^freq|^f(?=_[kmg]?hz)": "frequency",
    "^(?:(?:(?:elapsed|unix|posix|epoch|utc|local|clock|date)_?)?time(?:_?stamp)?|elapsed|clock"
    r"|utc|t(?=_[mun]?s$|_min$))(?:_(?:utc|local|unix|iso|of_day|h+_m+_s+|y+_m+_d+\w*))?": "time",
    "^date(?:_[dmy]+){3}": "date",
}


@lru_cache(4096)
def plain(header: str) -> str:
    """A header in lower case with underscores and short units: "Tx X (inches)" is tx_x_in."""
    text = re.sub(_JOINTS, "_", header.strip()).lower()
    for marks, unit in _MARKS.items():
        text = re.sub(marks, f" {unit} ", text)
    text = re.sub(r"[\W_]+", "_", text).strip("_")
    for words, short in _WORDS.items():
        text = re.sub(f"(?<![^_])(?:{words})(?![^_])", short, text)
    return text


def parts(header: str) -> tuple[str, str]:
    """The quantity that a header names, and its unit, which may be empty."""
    quantity, _, unit = plain(header).rpartition("_")
    return (quantity, unit) if quantity and unit in UNITS else (plain(header), "")


def listed(headers: Sequence[str]) -> str:
    """The first headers, for a message."""
    return ", ".join(header.strip()[:30] for header in headers[:30] if header) or "none"


def _rivals(quantity: str) -> set[str]:
    """The quantities that say the same as this one, which it displaces if the user names it."""
    if quantity in _SAMPLES:
        own = (form.split() for form in _FORMS if quantity in form.split())
        return _SAMPLES.difference(*own, ["file"])  # since the named columns may be in the files
    return {quantity.removeprefix("rx_"), f"rx_{quantity}"}


class Names:
    """The `known` quantities of a kind of table, with their units, and the user's `columns`.

    `columns` gives the file's own header for a name, or None for a quantity that is to be ignored.
    """

    def __init__(self, known: Known, columns: Columns | None) -> None:
        columns = {} if columns is None else columns
        if not isinstance(columns, Mapping) or {*map(type, columns.values())} - {str, type(None)}:
            raise ValueError(f"columns must map names to headers, as in {{'x_mm': 'X'}}: {columns}")
        self.known, self.usual, self.own = known, set(known), dict[str, str]()
        for name, header in columns.items():
            if (quantity := parts(name)[0]) not in known:
                raise ValueError(
                    f"columns has the key {name!r}. Its values are the file's headers, and its "
                    f"keys are among these, with their units: {', '.join(known)}"
                )
            if header in self.own:
                raise ValueError(f"columns gives one header to two names: {columns}")
            self.usual.discard(quantity)
            if header or quantity not in _SAMPLES:
                self.usual -= _rivals(quantity)
            if quantity == "time" and not header:
                self.usual.discard("date")
            if header:
                self.own[header.strip()] = name

    def _given(self, headers: Sequence[str]) -> dict[str, str]:
        """The name that the user gave to each of these headers, if any."""
        found = dict[str, str]()
        for own, name in self.own.items():
            # Punctuation may be all that tells two headers apart, as in |S21| and <S21.
            exact = [header for header in headers if header == own]
            loose = [h for h in headers if plain(h) == plain(own) and h not in self.own]
            found |= dict.fromkeys(exact or loose, name)
        return found

    def fit(self, headers: Sequence[str]) -> tuple[bool, int]:
        """Whether these headers could be a whole table's, and how many quantities they name.

        Times are not counted, so that a title with a date and a time is no header.
        """
        stems = {parts(re.sub(r"[(\[].*", "", header))[0] for header in headers}
        named = (stems & self.usual).union(parts(name)[0] for name in self._given(headers).values())
        named -= {"time", "date"}
        return bool(named & _SAMPLES and named - _SAMPLES), len(named)

    def select(self, headers: Sequence[str], units: Sequence[str]) -> dict[str, tuple[int, str]]:
        """The place and the unit of each quantity. `units` are stated apart from the headers."""
        given, found = self._given(headers), dict[str, tuple[int, str]]()
        for place, header in enumerate(headers):
            quantity, unit = parts(given.get(header, header))
            if header not in given and quantity not in self.usual:
                continue
            stated = {unit, parts(header)[1], plain(f"({units[place]})")}
            if (usable := _unit(header, quantity, stated, self.known, header in given)) is None:
                continue
            # Of two times, one with a unit is the finer.
            if quantity in found and (quantity != "time" or usable and found[quantity][1]):
                raise ValueError(f"the column {quantity} appears twice. Remove or rename one.")
            if usable or quantity not in found:
                found[quantity] = place, usable
        self._refuse_absent(headers, given, found)
        return found

    def _refuse_absent(
        self, headers: Sequence[str], given: dict[str, str], found: Collection[str]
    ) -> None:
        """Refuse a table that lacks a column which the user named, or which it seems to have."""
        for own, name in self.own.items():
            # The columns of a sweep are in the files that a list of stops names.
            elsewhere = "file" in found and parts(name)[0] in {*_SAMPLES, "frequency"}
            if name not in given.values() and not elsewhere:
                raise ValueError(
                    f"the column {own!r}, given for {name}, is missing. "
                    f"The columns are: {listed(headers)}"
                )
        for header in headers:
            quantity = _resembled(header)
            absent = {quantity, *_rivals(quantity)}.isdisjoint(found)
            if quantity in self.usual and absent and header not in given:
                raise ValueError(
                    f"the column {header!r} looks like {quantity}, but its name or unit is not "
                    f"known. {advice(quantity, header)}"
                )


def _unit(header: str, quantity: str, stated: set[str], table: Known, given: bool) -> str | None:
    """The one unit that is `stated` for a column. None if the column is something else."""
    if (known := table[quantity]) is PLAIN:
        stated &= {*DECIBELS, *RADIANS}
    if quantity in ("time", "date"):  # a form such as hh:mm:ss is no unit
        stated &= UNITS
    unit = " or ".join(sorted(stated - {"", "1"}))
    if unit in known:
        return unit
    if given or (quantity in VALUES and stated - {"", parts(header)[1]}):
        raise ValueError(
            f"the column {header!r} is read as {quantity}, but its unit is {unit!r}. "
            f"It must be exactly one of: {listed(list(known))}."
        )
    return None


def _resembled(header: str) -> str:
    """The position, frequency or time that a header seems to hold, if any."""
    words = re.sub(r"^([tr]x)(?=[xyz](_|$))", r"\1_", plain(header)).split("_")
    for axis in (axis for axis in "xyz" if axis in words):
        return f"tx_{axis}" if "tx" in words else f"rx_{axis}"
    return words[0] if words[0] in ("frequency", "time") else ""


def advice(quantity: str, header: str) -> str:
    """How to name the unit of a position, a frequency or a time, and how to ignore its column."""
    unit = {"frequency": "ghz", "time": "s"}.get(quantity, "mm")
    return (
        f"Give the unit in the header or as in columns={{'{quantity}_{unit}': {header!r}}}, or "
        f"ignore the column with columns={{'{quantity}': None}}."
    )
