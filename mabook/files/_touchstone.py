"""Touchstone files, one for each stop of a positioner, that a sample table names.

Only S21 is needed. It is picked out here, since scikit-rf misreads some files that are valid.
"""

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import _checks
from .._checks import Array
from ._binary import Budget
from ._names import COMPLEX, TEXT
from ._numbers import missing
from ._positions import HERTZ
from ._table import Table, check_size, without_codes
from ._text import survey

SUFFIX = re.compile(r"\.(s\d\d?p|ts)", re.IGNORECASE).fullmatch
_FORMS = {"ri", "ma", "db"}
_UNITS = {name.removeprefix("frequency_"): hertz for name, hertz in HERTZ.items()}
_NOISE = 5  # numbers in a line of noise parameters, which may follow the samples
_ORDER = "two-port data order"
_TIME = re.compile(r"[mnpuµ]s|[mnpuµ]?sec(ond)?s?|time").fullmatch
_KEYWORD = re.compile(
    rf"version|number of (ports|(noise )?frequencies)|{_ORDER}|reference|matrix format"
    r"|(network|noise) data|end"
).fullmatch


def _locate(folder: Path, name: str) -> Path:
    """The file of this name, which must lie under the folder even after links are followed."""
    path = Path(os.path.normpath(folder / name.replace("\\", "/")))
    if not (path.is_relative_to(folder) and path.resolve().is_relative_to(folder)):
        raise ValueError("lies outside the table's own folder, and is not opened")
    if not SUFFIX(path.suffix):
        raise ValueError("is no Touchstone file, whose name would end in .s2p or .ts")
    if not path.is_file():
        raise ValueError("is missing")
    return path


def _options(text: str) -> tuple[float, str]:
    """The unit and the number form, from the first option line, whose words come in any order."""
    if (line := re.search(r"^#(.*)", text, re.MULTILINE)) is None:
        raise ValueError("has no option line, such as # GHz S RI R 50. Is it cut short?")
    words, says = re.sub(r"\br(\s+[-+.\d]\S*)+", "", line[1]).split(), repr(line[0][:60])
    if words.count("s") > 1 or any(map(_TIME, words)):
        raise ValueError(f"is a sweep over time, and not over frequency: it says {says}")
    units, forms = _UNITS.keys() & words or {"ghz"}, _FORMS.intersection(words) or {"ma"}
    if set(words) - units - forms - {"s"} or len(units) + len(forms) > 2:
        raise ValueError(f"must hold S-parameters over frequency, in one form, but says {says}")
    return _UNITS[units.pop()], forms.pop()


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


def _sweep(path: Path) -> tuple[Array, Array]:
    """The frequencies in hertz, and S21 at each."""
    text = path.read_text(survey(path)[0], errors="replace").lower()
    text = re.sub(r"!.*|^[ \t]+|\x1a", "", text, flags=re.MULTILINE)
    before, _, rest = text.partition("[begin information]")
    text = before + rest.partition("[end information]")[2]
    (unit, form), sections = _options(text), _sections(text, path.suffix)
    count, s21 = _layout(sections)
    records = _records(sections, count)
    pairs = without_codes(records[:, 1:].copy().view(complex)[:, s21])
    hertz = np.clip(records[:, 0], -1, 1e18) * unit
    if not (np.isfinite(hertz) & (hertz >= 0) & (hertz < 1e18)).all():
        raise ValueError("has a frequency that is negative, missing or above 1e18 Hz")
    if (np.diff(hertz) < 0).any():
        raise ValueError("has frequencies that fall, and the format needs them to rise")
    with np.errstate(all="ignore"):
        size = 10 ** (pairs.real / 20) if form == "db" else pairs.real
        values = pairs if form == "ri" else size * np.exp(1j * np.radians(pairs.imag))
    if np.isinf(values).any():
        raise ValueError("has an infinite S21")
    return np.round(hertz, 3), np.where(hertz > 0, values, np.nan)  # 0 Hz has no wavelength


def with_sweeps(table: Table) -> Table:
    """The table with a row for each frequency in each row's file, whose S21 is the column h."""
    folder, budget, count = table.file.parent.resolve(), Budget(table.file), 0
    names, sweeps, places = table.columns[TEXT], dict[str, tuple[Array, Array]](), {}
    for row, name in zip(table.rows, names, strict=True):
        if name not in sweeps and not missing(name):
            places[name] = f"row {row}: the file {name[:200]!r}"
            try:
                budget.spend(size=(path := _locate(folder, name)).stat().st_size)
                sweeps[name] = _sweep(path)
            except (ValueError, OSError, RuntimeError) as error:
                cause = str(error).removeprefix(f"{table.file}: ")
                raise table.error(f"{places[name]} {cause}") from error
        check_size(table.file, rows=(count := count + len(sweeps.get(name, [()])[0])))
    longest = max((hertz for hertz, _ in sweeps.values()), key=len, default=np.empty(0))
    for name, (hertz, _) in sweeps.items():
        if len(hertz) < len(longest) and np.array_equal(hertz, longest[: len(hertz)]):
            raise table.error(
                f"{places[name]} is cut short: it has {len(hertz)} of {len(longest)} frequencies"
            )
    for name in (name for name in HERTZ if name in table.columns):
        _checks.warn(f"{table.file}: the column {name} is ignored, since the files have their own.")
    absent = np.full(1, np.nan), np.full(1, np.nan, complex)
    bands, values = zip(*(sweeps.get(name, absent) for name in names), strict=True)
    table = table.only(np.repeat(np.arange(len(names)), list(map(len, bands))))
    kept = {name: c for name, c in table.columns.items() if name not in (TEXT, *HERTZ)}
    swept = {COMPLEX: np.concatenate(values), "frequency_hz": np.concatenate(bands)}
    return replace(table, columns=kept | swept)
