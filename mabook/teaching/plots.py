"""Plots that chapters share. A ``draw_`` function fills given axes; the others make a figure."""

import itertools
import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import Circle, Rectangle
from numpy.typing import ArrayLike

from ..evaluation.accuracy import db
from ..model.geometry import Grid, Positions
from .style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, Figure, method_style

#: The marker, the colour and the line of each of the benchmark's own methods.
_BASELINES = {
    "OMP": ("v", ORANGE, ":"),
    "flat LMMSE": ("d", GREY, ":"),
    "estimate": ("o", BLUE, "-"),
    "Algorithm 1": ("^", GREEN, "-."),
    "oracle LS": ("x", BLACK, ":"),
    "oracle LMMSE": ("+", BLACK, "-."),
    "CRB": ("", BLACK, "--"),
}


def figure(columns: int = 1, rows: int = 1, *, height: float = 3.4, **options: Any) -> Any:
    """A figure as wide as the page, and its axes. The options are those of ``subplots``."""
    fig = Figure(figsize=(7.0, height), layout="constrained")
    return fig, fig.subplots(rows, columns, **options)


def _extent(grid: Grid) -> tuple[float, float, float, float]:
    dx, dy = grid.steps
    return grid.x[0] - dx / 2, grid.x[-1] + dx / 2, grid.y[0] - dy / 2, grid.y[-1] + dy / 2


def draw_map(ax: Axes, grid: Grid, values: ArrayLike, **options: Any) -> AxesImage:
    """One real value for each point of ``grid``. The options are those of ``imshow``."""
    ax.set(xlabel="x (wavelengths)", ylabel="y (wavelengths)")
    image = np.reshape(values, (grid.nx, grid.ny)).T
    return ax.imshow(image, origin="lower", extent=_extent(grid), **options)


def _limits(channels: Iterable[ArrayLike]) -> tuple[float, float]:
    """The 30 dB below the peak, or the book's usual scale for a channel of about unit power."""
    levels = [np.ma.masked_invalid(2 * db(np.abs(channel))).compressed() for channel in channels]
    strongest = max((level for level in levels if level.size), key=np.max, default=np.zeros(1))
    usual = -5 < strongest.max() < 15 and np.median(strongest) < 2
    top = 5 if usual else 5 * math.ceil(strongest.max() / 5)
    return top - 30, top


def draw_power(
    ax: Axes, grid: Grid, channel: ArrayLike, *, limits: tuple[float, float] | None = None
) -> AxesImage:
    """The power, in dB between ``limits``, of one complex value for each point of ``grid``."""
    limits = _limits([channel]) if limits is None else limits
    power = np.maximum(db(np.abs(channel) ** 2), limits[0] - 1)
    return draw_map(ax, grid, power, vmin=limits[0], vmax=limits[1], cmap="viridis")


def draw_phase(ax: Axes, grid: Grid, channel: ArrayLike) -> AxesImage:
    """The phase in radians, on a cyclic colour map, of one complex value for each point."""
    phase = np.angle(np.asarray(channel))
    return draw_map(ax, grid, phase, vmin=-np.pi, vmax=np.pi, cmap="twilight", interpolation="none")


def draw_outline(ax: Axes, grid: Grid, *, color: str = "white") -> None:
    """A dashed frame around ``grid``, which marks the probed patch on a map."""
    left, right, bottom, top = _extent(grid)
    size = right - left, top - bottom
    ax.add_patch(Rectangle((left, bottom), *size, fill=False, ec=color, ls="--", lw=1.6))


def draw_directions(
    ax: Axes, truth: ArrayLike | None = None, estimates: Mapping[str, ArrayLike] | None = None
) -> None:
    """The disc of direction cosines, with true directions as rings and estimates as marks."""
    ax.add_patch(Circle((0, 0), 1, fill=False, ec=GREY, lw=0.8))
    if truth is not None:
        ax.plot(*np.transpose(truth), "o", ms=11, mfc="none", color=BLACK, label="true")
    for name, directions in (estimates or {}).items():
        style = {"marker": "x", **method_style(name), "linestyle": "none"}
        ax.plot(*np.transpose(directions), label=name, **style)
    ax.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), aspect="equal", xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    ax.set(xlabel="direction cosine ϑ", ylabel="direction cosine φ")


def draw_lines(ax: Axes, x: ArrayLike, curves: Mapping[str, ArrayLike], **labels: Any) -> None:
    """Named curves over ``x``, each method in its own style. ``labels`` go to ``ax.set``."""
    for name, y in curves.items():
        marks = {} if np.size(x) <= 20 else {"marker": ""}
        ax.plot(x, y, label=name, **{**method_style(name), **marks})
    ax.set(**labels)
    ax.grid(True)


def lines(x: ArrayLike, curves: Mapping[str, ArrayLike], **labels: Any) -> Figure:
    """A figure of named curves over ``x``, with a legend. ``labels`` go to ``ax.set``."""
    fig, ax = figure()
    draw_lines(ax, x, curves, **labels)
    if len(curves) > 1:
        fig.legend(loc="outside right upper")
    return fig


def maps(
    grid: Grid,
    channels: Mapping[str, ArrayLike],
    *,
    probes: Positions | None = None,
    limits: tuple[float, float] | None = None,
) -> Figure:
    """Titled power maps side by side, on one colour scale, with ``probes`` marked.

    Unless ``limits`` gives it in dB, the scale spans 30 dB and suits the strongest map.
    """
    limits = _limits(channels.values()) if limits is None else limits
    height = {1: 3.8, 2: 3.2}.get(len(channels), 2.5)
    fig, axes = figure(len(channels), height=height, sharey=True, squeeze=False)
    if len(channels) == 1:
        fig.set_layout_engine("compressed")  # or a lone square map drifts to its colour bar
    for ax, (title, channel) in zip(axes[0], channels.items(), strict=True):
        image = draw_power(ax, grid, channel, limits=limits)
        ax.set_title(title)
        ax.label_outer()
        if isinstance(probes, Grid):
            draw_outline(ax, probes)
        elif probes is not None:
            ax.plot(*np.transpose(probes), ".", color="white", ms=3, scalex=False, scaley=False)
    fig.colorbar(image, ax=axes, label="power (dB)", shrink=0.85)
    return fig


def distribution(nmse: Mapping[str, ArrayLike]) -> Figure:
    """For each method, the share of trials at or below each NMSE, from linear NMSEs."""
    fig, ax = figure()
    for name, values in nmse.items():
        ordered = np.sort(db(values))
        share = 100 * np.arange(1, len(ordered) + 1) / len(ordered)
        style = {**method_style(name), "markevery": 0.15}
        ax.step(ordered, share, where="post", label=name, **style)
    ax.set(xlabel="NMSE (dB)", ylabel="trials at or below (%)", ylim=(0, 102))
    ax.grid(True)
    fig.legend(loc="outside right upper")
    return fig


def strips(nmse: Mapping[str, ArrayLike], styles: Mapping[str, Mapping[str, Any]]) -> Figure:
    """A row of markers for each method's trials, in dB, with a bar at its median."""
    fig, ax = figure(height=2.9)
    for row, (name, values) in enumerate(nmse.items()):
        jitter = np.linspace(-0.15, 0.15, np.size(values))
        ax.plot(db(values), row + jitter, **{**styles[name], "linestyle": "none"})
        ax.plot(db(np.median(np.asarray(values))), row, "|", color=BLACK, ms=22, mew=2)
    ax.set_yticks(range(len(nmse)), list(nmse))
    ax.set(xlabel="NMSE (dB)", ylim=(len(nmse) - 0.5, -0.5))
    ax.grid(True, axis="x")
    return fig


def _curves(ax: Axes, rows: Any, x: str, y: str, styles: Mapping[str, Any]) -> None:
    """Each method's median NMSE in dB, or its mean share, with a 95% bootstrap interval."""
    statistic: Any = (
        (lambda v: db(np.median(v, axis=-1))) if y == "nmse" else partial(np.mean, axis=-1)
    )
    rng = np.random.default_rng(0)
    for name, own in rows[np.isfinite(rows[y])].groupby("method", sort=False):
        points = {at: group.to_numpy().clip(1e-15) for at, group in own.groupby(x)[y]}
        resampled = [statistic(rng.choice(v, (500, len(v)))) for v in points.values()]
        low, high = np.percentile(resampled, [2.5, 97.5], axis=1)
        ax.plot(list(points), list(map(statistic, points.values())), label=name, **styles[name])
        ax.vlines(list(points), low, high, color=styles[name]["color"], linewidth=0.7)
    ax.set_xticks(np.unique(rows[x]))
    ax.grid(color="0.9")


def benchmark(table: Any) -> Figure:
    """The table of :func:`mabook.benchmark`, with a row of panels for each scenario (chapter 9).

    They show the median NMSE against the SNR and against the pilots, and the mean share of the best
    rate. Bars are 95% intervals. It is as wide as a two-column page, and survives greyscale.
    """
    names = sorted(table["method"].unique(), key=lambda name: name not in _BASELINES)
    own = zip(itertools.cycle("s*PXh<>"), itertools.cycle([RED, PURPLE, SKY]))
    styles = {}
    for name in names:
        marker, colour, line = _BASELINES.get(name) or (*next(own), "-")
        face = "white" if name in _BASELINES else colour  # so the reader's own stand out
        styles[name] = dict(marker=marker, color=colour, ls=line, mfc=face, ms=4.5, lw=1.1)
    scenarios = table.groupby("scenario", sort=False)
    fig, axes = figure(3, len(scenarios), height=0.5 + 2.1 * len(scenarios), squeeze=False)
    for (scenario, rows), panels in zip(scenarios, axes, strict=True):
        # Each curve runs through the value of the other coordinate that has the most points.
        pilots = rows.groupby("pilots")["snr_db"].nunique().idxmax()
        snr_db = rows.groupby("snr_db")["pilots"].nunique().idxmax()
        by_snr, by_pilots = rows[rows["pilots"] == pilots], rows[rows["snr_db"] == snr_db]
        _curves(panels[0], by_snr, "snr_db", "nmse", styles)
        _curves(panels[1], by_pilots, "pilots", "nmse", styles)
        _curves(panels[2], by_snr, "snr_db", "rate_share", styles)
        title = f"{scenario}, {pilots} pilots"
        panels[0].set(title=title, xlabel="SNR (dB)", ylabel="NMSE (dB)")
        panels[1].set(title=f"{scenario}, {snr_db:g} dB SNR", xlabel="pilots", ylabel="NMSE (dB)")
        panels[2].set(title=title, xlabel="SNR (dB)", ylabel="share of the best rate")
    for ax in axes.flat:
        ax.title.set_fontsize(9)
    lines = {line.get_label(): line for ax in axes.flat for line in ax.lines}
    fig.legend(lines.values(), lines, loc="outside lower center", ncols=4, frameon=False)
    return fig
