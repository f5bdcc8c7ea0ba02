"""The figures of chapter 14, on moving both ends."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ... import Channel, db
from ..._checks import Array
from .. import plots
from ..style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, Figure, method_style

_SCHEMES: dict[str, dict[str, Any]] = {
    "two stages, ML": method_style("ML"),
    "two stages, paths": {"color": GREY, "marker": "x"},
    "third step": {"color": PURPLE, "marker": "D"},
    "joint moves": method_style("Paths"),
    "short joint moves": {"color": ORANGE, "marker": "^"},
}


def _square(ax: Axes, axis: Array, values: Array, **options: Any) -> Any:
    """An image of values[i, j] at (axis[i], axis[j])."""
    half = (axis[1] - axis[0]) / 2
    low, high = axis[0] - half, axis[-1] + half
    return ax.imshow(values.T, origin="lower", extent=(low, high, low, high), **options)


def cross(line: Array, first: Array, second: Array) -> Figure:
    """Two channels, (receive, transmit), that agree where either end is at 0."""
    fig, axes = plots.figure(3, height=2.7, sharey=True)
    panels = {"one channel": first, "pairs exchanged": second, "difference": first - second}
    for ax, (title, channel) in zip(axes, panels.items(), strict=True):
        image = _square(ax, line, np.abs(channel).T, vmin=0, vmax=4)
        ax.axhline(0, color="white", ls="--", lw=1.2)
        ax.axvline(0, color="white", ls="--", lw=1.2)
        ax.set(title=title, xlabel="t (wavelengths)", ylabel="r (wavelengths)")
        ax.label_outer()
    fig.colorbar(image, ax=axes, label="magnitude", shrink=0.8)
    return fig


def pairs(t: Array, r: Array, cosines: Array, power: Array, truth: Channel) -> Figure:
    """Samples on two lines, and their periodogram over (departure, arrival)."""
    fig, (left, right) = plots.figure(2, height=3.2)
    on_cross = t * r == 0
    left.plot(t[on_cross], r[on_cross], "s", color=RED, ms=3)
    left.plot(t[~on_cross], r[~on_cross], "P", color=GREEN)
    left.set(xlim=(-4.2, 4.2), ylim=(-4.2, 4.2), aspect="equal", title="samples")
    left.set(xlabel="t (wavelengths)", ylabel="r (wavelengths)")
    image = _square(right, cosines, power / power.max(), vmin=0, vmax=1)
    right.plot(truth.departures[:, 0], truth.arrivals[:, 0], "wo", ms=17, mfc="none")
    right.set(xlabel="departure cosine u", ylabel="arrival cosine v", title="periodogram")
    fig.colorbar(image, label="share of the highest peak")
    return fig


def residual_peaks(cosines: Array, power: Array, truth: Channel, threshold: float) -> Figure:
    """A four-dimensional periodogram, in noise variances, seen from each end."""
    fig, axes = plots.figure(2, height=3.3, sharey=True)
    ends = [("departures", truth.departures, (2, 3)), ("arrivals", truth.arrivals, (0, 1))]
    for ax, (title, directions, others) in zip(axes, ends, strict=True):
        image = _square(ax, cosines, db(power.max(axis=others)), vmin=5, vmax=40)
        ax.plot(*directions.T, "wo", ms=15, mfc="none")
        for k, direction in enumerate(directions, 1):
            ax.annotate(str(k), direction, (9, 7), textcoords="offset points", color="white")
        ax.set(title=title, xlabel="direction cosine ϑ", ylabel="direction cosine φ")
        ax.label_outer()
    bar = fig.colorbar(image, ax=axes, label="energy over noise variance (dB)", shrink=0.9)
    bar.ax.axhline(float(db(threshold)), color="white", lw=2)
    return fig


def third_step(nullity: Mapping[int, Sequence[int]], errors: Mapping[str, Array]) -> Figure:
    """The null space's dimension, and the median NMSE, against the number of extra moves."""
    fig, (left, right) = plots.figure(2)
    for (paths, sizes), marker in zip(nullity.items(), "os^D", strict=False):
        left.plot(sizes, marker=marker, label=f"{paths} × {paths} gains")
    left.set(xlabel="extra joint moves", ylabel="dimension of the null space", xticks=range(5))
    styles = [(RED, "s-"), (GREEN, "P-"), (PURPLE, "D--")]
    for (name, values), (color, marks) in zip(errors.items(), styles, strict=True):
        right.plot(db(np.median(values, axis=0)), marks, color=color, label=name)
    right.set(xlabel="extra moves", ylabel="median NMSE (dB)", xticks=range(4))
    for ax in (left, right):
        ax.grid(True)
    left.legend()
    right.legend(loc="center right")
    return fig


def routes(tracks: Mapping[str, Array]) -> Figure:
    """Each scheme's routes, from positions of shape (stop, end, antenna, 2)."""
    fig, axes = plots.figure(len(tracks), 2, height=4.7, sharex=True, sharey=True)
    for column, (name, stops) in zip(axes.T, tracks.items(), strict=True):
        for end, (ax, label) in enumerate(zip(column, ["transmitter", "receiver"], strict=True)):
            for k, (color, mark) in enumerate(zip([BLUE, RED, GREEN, ORANGE], "os^D", strict=True)):
                ax.plot(*stops[:, end, k].T, mark + "-", color=color, lw=1, ms=3)
            ax.set(aspect="equal", xlabel="x (wavelengths)", ylabel=f"{label}\ny (wavelengths)")
            ax.label_outer()
        column[0].set_title(name)
    return fig


def costs(results: Mapping[tuple[str, int], Array]) -> Figure:
    """Median NMSE against pilots and travel, from rows of (NMSE, forecast, travel)."""
    fig, (left, right) = plots.figure(2, height=3.7, sharey=True)
    for name in dict.fromkeys(scheme for scheme, _ in results):
        pilots = sorted(count for scheme, count in results if scheme == name)
        error, _, travel = np.transpose([np.median(results[name, n], axis=0) for n in pilots])
        style = {**_SCHEMES[name], "linestyle": "-" if len(pilots) > 1 else "none", "ms": 7}
        left.plot(pilots, db(error), label=name, **style)
        right.plot(travel, db(error), **style)
    left.set(xlabel="pilots", ylabel="median NMSE (dB)", xlim=(0, None))
    right.set(xlabel="travel of all antennas (wavelengths)", xlim=(0, None))
    for ax in (left, right):
        ax.grid(True)
    fig.legend(loc="outside lower center", ncols=3)
    return fig


def spread(errors: Mapping[str, Array]) -> Figure:
    """A row of NMSEs for each scheme, whose name may end in a colon and a remark."""
    return plots.strips(errors, {name: _SCHEMES[name.split(":")[0]] for name in errors})
