"""Touchstone files, as a network analyser saves one at each stop of a positioner.

Only S21 is needed. It is picked out here, since scikit-rf misreads some files that are valid.
"""

import re
from pathlib import Path

import numpy as np

from .._checks import Array
from ._names import HERTZ
from ._table import without_codes
from ._text import text_of

is_touchstone = re.compile(r"(?i)\.(s\d\d?p|ts)").fullmatch
_FORMS = {"ri", "ma", "db"}
_IMPEDANCE = r"\br\b(\s*\(.*?\)|\s+[-+.\d]\S*)*"  # which may be absent, complex or one a port
_NOISE = 5  # numbers in a line of noise parameters, which may follow the samples
_ORDER = "two-port data order"
_TIME = re.compile(r"[mnpuµ]s|[mnpuµ]?sec(ond)?s?|time").fullmatch
_KEYWORD = re.compile(
    rf"version|number of (ports|(noise )?frequencies)|{_ORDER}|reference|matrix format"
    r"|(network|noise) data|end"
).fullmatch


def _options(text: str) -> tuple[float, str]:
    """The unit and the number form, from the first option line, whose words come in any order."""
    if (line := re.search(r"^#(.*)", text, re.MULTILINE)) is None:
        raise ValueError("has no option line, such as # GHz S RI R 50. Is it cut short?")
    words, says = re.sub(_IMPEDANCE, "", line[1]).split(), repr(line[0][:60])
    if words.count("s") > 1 or any(map(_TIME, words)):
        raise ValueError(f"is a sweep over time, and not over frequency: it says {says}")
    units, forms = HERTZ.keys() & words or {"ghz"}, _FORMS.intersection(words) or {"ma"}
    if set(words) - units - forms - {"s"} or len(units) + len(forms) > 2:
        raise ValueError(f"must hold S-parameters over frequency, in one form, but says {says}")
    return HERTZ[units.pop()], forms.pop()


def _sections(text: str, suffix: str) -> dict[str, str]:
    """What follows each keyword of version 2. Version 1 has none, and implies them."""
    text = re.sub(r"^#.*|^\[version\]\s*1\S*", "", text, flags=re.MULTILINE)
    first, *parts = map(str.strip, re.split(r"^\[(.*?)\]", text, flags=re.MULTILINE))
    if not parts:
        return {"number of ports": suffix[2:-1], _ORDER: "21_12", "network data": first}
    for k, name in enumerate(names := parts[::2]):
        if not _KEYWORD(name) or name in names[:k]:
            raise ValueError(f"has [{name[:40]}], a keyword that is repeated or is not read")
    if first or not re.fullmatch(r"2(\.\d)?", parts[1]) or names[0] != "version":
        raise ValueError("has keywords, and so must begin with [Version] 2.0 or 2.1")
    return dict(zip(names, parts[1::2], strict=True))


def _layout(sections: dict[str, str]) -> tuple[int, int]:
    """How many pairs of numbers follow each frequency, and which of them is S21."""
    if not re.fullmatch(r"0?[1-9]\d{0,3}", stated := sections.get("number of ports", "")):
        raise ValueError("gives no [Number of Ports]. Is it cut short?")
    if (ports := int(stated)) == 1:
        raise ValueError("has one port, and so no S21")
    shape, order = sections.get("matrix format", "full"), sections.get(_ORDER)
    if shape in ("lower", "upper"):  # symmetric, and written by rows: S11 S21, or S11 S12
        return ports * (ports + 1) // 2, 1
    if shape != "full" or (ports == 2 and order not in ("12_21", "21_12")):
        raise ValueError("needs a valid [Matrix Format] and [Two-Port Data Order], to find S21")
    return ports**2, 1 if ports == 2 and order == "21_12" else ports


def _records(sections: dict[str, str], pairs: int) -> Array:
    """The network data, with one row for each frequency however the lines are broken."""
    data, width = sections.get("network data", ""), 1 + 2 * pairs
    lines = [words for line in data.replace("_", "?").splitlines() if (words := line.split())]
    try:
        numbers = np.array([word for words in lines for word in words], float)
    except ValueError as error:
        raise ValueError(f"is cut short or damaged ({str(error)[:80]})") from None
    if "version" not in sections:
        lengths = np.array(list(map(len, lines)), int)
        # Noise parameters have no keyword here. They begin at or below the last frequency.
        end = lengths[: np.flatnonzero(lengths != _NOISE).max(initial=-1) + 1].sum()
        if pairs == 4 and width <= end < len(numbers) and numbers[end] <= numbers[end - width]:
            numbers = numbers[:end]
        starts = (np.cumsum(lengths) - lengths)[lengths % 2 == 1]  # a frequency, then pairs
        if not np.array_equal(starts[starts < len(numbers)], np.arange(0, len(numbers), width)):
            raise ValueError(f"is cut short or misnamed: each frequency needs {width} numbers")
    count, rest = divmod(len(numbers), width)
    if not count or rest or sections.get("number of frequencies", str(count)) != str(count):
        raise ValueError(f"is cut short or miscounted, with {count} whole frequencies")
    return numbers.reshape(count, width)


def read_touchstone(path: Path) -> tuple[Array, Array]:
    """The frequencies in hertz, and S21 at each."""
    text = text_of(path).lower()
    text = re.sub(r"!.*|^[ \t]+|\x1a", "", text, flags=re.MULTILINE)
    before, _, rest = text.partition("[begin information]")
    text = before + rest.partition("[end information]")[2]
    (unit, form), sections = _options(text), _sections(text, path.suffix)
    count, s21 = _layout(sections)
    records = _records(sections, count)
    pairs = without_codes(records[:, 1:].copy().view(complex)[:, s21])
    with np.errstate(all="ignore"):
        hertz = np.round(records[:, 0] * unit, 3)
        if not (np.diff(hertz, prepend=0) >= 0).all():
            raise ValueError("has frequencies that fall or are missing, and they must rise from 0")
        size = 10 ** (pairs.real / 20) if form == "db" else pairs.real
        values = pairs if form == "ri" else size * np.exp(1j * np.radians(pairs.imag))
    return hertz, np.where(hertz > 0, values, np.nan)  # 0 Hz has no wavelength
