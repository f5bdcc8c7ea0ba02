"""Which of a file's headers are the columns of a table, and in which units."""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from .. import _checks

POLAR = ("mag_db", "phase_deg")
COMPLEX = "h"  # the one column that may hold complex numbers
TEXT = "file"  # the column that holds file names
TIME, DATE = "time", "date"
SECONDS = {"time_s": 1.0, "time_ms": 1e-3, "time_us": 1e-6, "time_ns": 1e-9}
SECONDS |= {"time_min": 60.0, "time_h": 3600.0, "time_d": 86400.0}
TIMES = (*SECONDS, TIME, DATE)  # these may hold numbers or text
#: Those after the first five are recognised only so that they can be refused.
LENGTHS = {*"m cm mm um in km dm nm ft feet foot yd mil mils thou steps".split()}
UNITS = {*LENGTHS, *"db dbm deg rad mrad hz khz mhz ghz thz s ms us ns ps".split()}
_PAIRS = (("re", "im"), ("gain_re", "gain_im"), POLAR)
_UNITLESS = ("stage", *_PAIRS[0], *_PAIRS[1], COMPLEX, TEXT)  # any linear scale will do
_JOINTS = re.compile(r"(?<=[a-z])(?=[A-Z])(?!Hz|B(?![a-z]))|(?<=^[TR]X)(?=[XY])|^x_(?=[A-Z])")
_WORD = r"(?<![^\W_])(?:{})(?![^\W_])"
_SPELLINGS = [
    (re.compile(pattern), unit)
    for pattern, unit in [
        (r"^((?:gain.)?(?:re|im)|h) *[(\[](?:[mµμu]?v|v/m|a\.?u\.?|lin|linear|u)[)\]]$", r"\1"),
        (r"°|" + _WORD.format("degrees?|degs"), "deg"),
        (
            r"""[″”“]|['’]{2}|(?<=[(\[/ _xyz])"(?=[)\]]|$)|^"$|""" + _WORD.format("inch|inches"),
            "in",
        ),
        (r"(?<=[(\[])['′’](?=[)\]])", "ft"),
        # All that MATLAB, R or a wrong encoding leaves of (µm) or ("), and any other sign.
        (r"(?<=[a-z])(?:__m_|_{3,}|\.{3}m\.|\.{4})$|[?\ufffd]m\b", "unknown"),
        (r"(?<=[(\[])[^\w\s()\[\]–—/-]+(?=[)\]])", "unknown"),
        (_WORD.format("[µμ]m|microns?|micromet(?:re|er)s?"), "um"),
        (_WORD.format("[µμ]s"), "us"),
        (_WORD.format("sec|seconds?"), "s"),
        (_WORD.format("milliseconds?"), "ms"),
        (_WORD.format("microseconds?"), "us"),
        (_WORD.format("millimet(?:re|er)s?"), "mm"),
        (_WORD.format("centimet(?:re|er)s?"), "cm"),
        (_WORD.format("met(?:re|er)s?"), "m"),
        (_WORD.format("radians?"), "rad"),
        (_WORD.format("^freq|^f(?=[\\W_]+[kmg]?hz)"), "frequency"),
        (_WORD.format("λ|lambdas?|wavelengths?|wl"), ""),
    ]
]
_is_time = re.compile(
    r"(?:(?:elapsed_?|unix_?|posix_?|epoch_?|utc_|local_|clock_|date_?)?time(?:_?stamp)?|elapsed"
    r"|clock|utc|t(?=_[mun]?s|_min))(?:_(?:utc|local|unix|iso|of_day|h+_m+_s+|y+_m+_d+\w*))?"
    r"(?:_(?:([mun]?s)(?:ecs?)?|(min)(?:s|utes?)?|(h)(?:rs?|ours?)?|(d)(?:ays?)?))?"
).fullmatch


def plain(header: str) -> str:
    """A header in lower case with underscores and short units: "Tx X (inches)" is tx_x_in."""
    text = header.lower()
    for pattern, unit in _SPELLINGS:
        text = pattern.sub(f" {unit} ", text)
    return re.sub(r"[\W_]+", "_", text).strip("_")


def _time_name(text: str) -> str:
    """The usual name for a plain header such as elapsed_minutes. Any other stays as it is."""
    if time := _is_time(text):
        return "_".join(filter(None, (TIME, *time.groups())))
    return DATE if re.fullmatch(r"date(_[dmy]+){3}", text) else text


def _mangled(header: str) -> str:
    """The variable name that MATLAB makes of a header: "Tx x (mm)" becomes TxX_mm_."""
    joined = re.sub(r"\s+(\S)", lambda match: match[1].upper(), header)
    return re.sub(r"^(?![A-Za-z])", "x", re.sub(r"[^A-Za-z0-9]", "_", joined))


def listed(headers: Sequence[str]) -> str:
    """The first headers, for a message."""
    return ", ".join(header.strip()[:30] for header in headers[:30] if header) or "none"


class Names:
    """The ``known`` columns of a kind of table, and the file's ``own`` headers for some of them.

    A column that is given its own header displaces the others in its group of ``alternatives``.
    A whole table has a sample and at least ``least`` other columns. The ``spare`` columns are
    read if they can be, and are otherwise ignored like any unknown column.
    """

    def __init__(
        self,
        known: Collection[str],
        own: Mapping[str, str] | None,
        alternatives: Collection[Collection[str]],
        least: int,
        spare: Collection[str] = (),
    ) -> None:
        own = {} if own is None else own
        if not isinstance(own, Mapping) or not all(isinstance(h, str) for h in own.values()):
            raise ValueError(
                f"columns must map names to headers, as in {{'mag_db': 'S21 (dB)'}}, got {own!r}"
            )
        self.known, self._least, self._spare = list(dict.fromkeys(known)), least, set(spare)
        for name in (name for name in own if name not in self.known):
            raise ValueError(
                f"columns has the key {name!r}. Its values are the file's headers, and its keys "
                f"are among: {', '.join(self.known)}"
            )
        self.own = {name: header.strip() for name, header in own.items()}
        if len(set(self.own.values())) < len(own):
            raise ValueError(f"columns gives one header to two names: {own!r}")
        displaced = (group for group in alternatives if not own.keys().isdisjoint(group))
        halves = (pair for pair in _PAIRS if not own.keys().isdisjoint(pair))
        self._usual = set(known).difference(*displaced).union(*halves) - own.keys()

    def match(self, headers: Sequence[str], *, times: bool = False) -> list[str | None]:
        """The known name of each header, or None.

        Times count only if asked for, so that a title with a date and a time is no header.
        """
        exact, loose = [header.strip() for header in headers], list(map(plain, headers))
        usual = self._usual if times else self._usual.difference(TIMES)
        names = [name if name in usual else None for name in map(_time_name, loose)]
        for k, header in enumerate(exact):
            if not names[k] and (parted := _JOINTS.sub("_", header)) != header:
                name = _time_name(plain(parted))
                names[k] = name if name in usual - {*loose} else None
        for name, own in self.own.items():
            # Punctuation may be all that tells two headers apart, as in |S21| and <S21.
            wanted = own if own in exact else _mangled(own)
            among, wanted = (exact, wanted) if wanted in exact else (loose, plain(own) or own)
            for k, header in enumerate(among):
                if header == wanted and (among is exact or exact[k] not in self.own.values()):
                    names[k] = name
        return names

    def spare(self, names: Collection[str | None]) -> set[str]:
        """The columns that a table with these ``names`` can do without."""
        if any(first in names and second in names for first, second in _PAIRS):
            return {*self._spare, COMPLEX, TEXT} - self.own.keys()
        return {*self._spare, *([TEXT] if COMPLEX in names else [])} - self.own.keys()

    def fit(self, headers: Sequence[str]) -> tuple[bool, int]:
        """Whether these headers make a whole table, and how many of them are known."""
        names = set(filter(None, self.match(headers)))
        samples = names & {COMPLEX, TEXT, *itertools.chain(*_PAIRS)}
        return bool(samples) and len(names - samples - self._spare) >= self._least, len(names)

    def _own_unit(self, header: str, name: str) -> str:
        """The unit in a header that was given for ``name``, and which must not contradict it."""
        if name in TIMES:
            spelt = _time_name("time_" + plain(header).rpartition("_")[2])
            return spelt.removeprefix("time_") if spelt in SECONDS else ""
        bracket = re.search(r"[(\[][^(\[]*[)\]]\s*$", header)
        if bracket and (f"{name}_mm" in self.known or plain(bracket[0]) in UNITS):
            return bracket[0]
        stem, _, last = plain(header).rpartition("_")
        return last if stem and last in UNITS else ""

    def _with_unit(self, header: str, name: str | None, unit: str) -> tuple[str | None, str]:
        """A column's name once its unit is taken into account, and that unit if it does not fit."""
        if name is not None and name in self.own:
            unit = unit or self._own_unit(header, name)
        unit = plain(unit if unit.startswith(("(", "[")) else f"({unit})")
        if name in TIMES:  # a form such as hh:mm:ss is no unit
            unit = _time_name(f"time_{unit}")[5:] if name != DATE else ""
        if unit in ("", "1") or (name or "").endswith(f"_{unit}"):
            return name, ""
        if (joined := f"{name or plain(header)}_{unit}") in (self.known if name else self._usual):
            return joined, ""
        linear = name in _UNITLESS and unit not in ("db", "dbm", "deg", "rad")
        fits = name is None or linear or (name == "mag_db" and unit.startswith("db"))
        return name, "" if fits else unit

    def select(
        self, file: Path, headers: Sequence[str], units: Sequence[str] = ()
    ) -> dict[str, int]:
        """The place of each known column among the headers, which may have separate ``units``."""
        matched = self.match(headers, times=True)
        for name in (name for name in self.own if name not in matched):
            raise ValueError(
                f"{file}: the column {self.own[name]!r}, given for {name}, is missing. "
                f"The columns are: {listed(headers)}"
            )
        columns = itertools.zip_longest(headers, matched, units, fillvalue="")
        found = [self._with_unit(*column) for column in columns]
        spare, places = self.spare([name for name, _ in found]), dict[str, int]()
        for place, (column, misfit) in enumerate(found):
            if column is None or (column in spare and (misfit or column in places)):
                if misfit and column in self._spare:
                    _checks.warn(
                        f"{file}: the column {headers[place].strip()!r} is ignored, since its unit "
                        f"is {misfit!r}, which is another one or is not known."
                    )
                continue
            if misfit:
                raise ValueError(
                    f"{file}: the column {headers[place].strip()!r} is read as {column}, but its "
                    f"unit is {misfit!r}, which is another one or is not known."
                )
            if column == COMPLEX and column in places and {"h", "H"} <= {*headers}:
                places[column] = list(headers).index("h")  # H is then the channel's matrix
            elif column in places:
                raise ValueError(
                    f"{file}: the column {column} appears twice. Remove or rename one."
                )
            else:
                places[column] = place
        return places
