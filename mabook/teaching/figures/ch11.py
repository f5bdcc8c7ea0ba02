"""The figures of chapter 11, on realistic channels and on where to probe."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from ... import Channel, Comparison, Grid, db
from ..._checks import Array
from .. import plots
from ..style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, Figure, method_style

_LAYOUTS: dict[str, dict[str, Any]] = {
    "dense": {"color": BLUE, "marker": "o", "linestyle": "-"},
    "wide": {"color": GREEN, "marker": "s", "linestyle": "--"},
    "scattered": {"color": PURPLE, "marker": "^", "linestyle": "-."},
}
_Rows = Sequence[Mapping[str, float]]


def three_channels(region: Grid, channels: Mapping[str, Channel]) -> Figure:
    """Each channel's arrivals, with area for power, above its receive map."""
    fig, axes = plots.figure(len(channels), 2, height=4.7, sharey="row")
    for (disc, ax), (title, channel) in zip(axes.T, channels.items(), strict=True):
        power = np.sum(np.abs(channel.gains) ** 2, axis=1)
        plots.draw_directions(disc)
        area = 2 + 400 * power / power.sum()
        disc.scatter(*channel.arrivals.T, s=area, color=BLUE, alpha=0.55, linewidths=0)
        disc.set_title(f"{title}: {len(power)} paths")
        values = channel.matrix(region, [[0, 0]])
        image = plots.draw_power(ax, region, values, limits=(-20, 8))
    for ax in axes[:, 1:].flat:
        ax.set_ylabel("")
    fig.colorbar(image, ax=axes[1], label="power (dB)", shrink=0.85)
    return fig


def layout(route: Array, length: float, offsets: Array, likeness: Array) -> Figure:
    """An antenna's route through its probes, and how alike two directions look from them."""
    fig, (left, right) = plots.figure(2, height=3.3)
    left.plot(*route.T, "-", color="#AAAAAA", lw=1)
    left.plot(*route.T, "o", color=BLUE, ms=4 if len(route) < 100 else 2)
    left.set(xlim=(-0.3, 8.1), ylim=(-0.3, 8.1), aspect="equal", xticks=[0, 4, 8], yticks=[0, 4, 8])
    left.set(xlabel="x (wavelengths)", ylabel="y (wavelengths)")
    left.set_title(f"travel: {length:.0f} wavelengths")
    extent = offsets[0], offsets[-1], offsets[0], offsets[-1]
    shown = db(np.maximum(likeness.T, 1e-3))
    image = right.imshow(shown, origin="lower", extent=extent, vmin=-20, vmax=0, cmap="Greys")
    right.set(xlabel="difference in ϑ", ylabel="difference in φ", title="beam pattern")
    right.set(xticks=[-2, 0, 2], yticks=[-2, 0, 2])
    fig.colorbar(image, ax=right, label="squared correlation (dB)", shrink=0.85)
    return fig


def costs(
    results: Mapping[tuple[str, int], Comparison],
    pilots: Mapping[tuple[str, int], float],
    travel: Mapping[tuple[str, int], float],
) -> Figure:
    """The median and the mean NMSE of each layout, against pilots and against travel."""
    fig, axes = plots.figure(2, 2, height=4.8, sharex="col", sharey=True)
    statistics: list[Literal["median", "mean"]] = ["median", "mean"]
    for row, statistic in zip(axes, statistics, strict=True):
        for ax, cost in zip(row, (pilots, travel), strict=True):
            for name, style in _LAYOUTS.items():
                keys = [key for key in results if key[0] == name]
                values = [getattr(results[key], statistic)("ML") for key in keys]
                x = [cost[key] for key in keys]
                ax.semilogx(x, db(values), label=name, **style)
                low, high = db([results[key].interval("ML", statistic) for key in keys]).T
                ax.fill_between(x, low, high, color=style["color"], alpha=0.15, lw=0)
            ax.grid(True)
        row[0].set_ylabel(f"{statistic} NMSE (dB)")
    marks: list[list[float]] = [sorted(set(pilots.values())), [3, 10, 30, 100]]
    for ax, ticks in zip(axes[1], marks, strict=True):
        ax.set_xticks(ticks, [str(tick) for tick in ticks])
        ax.xaxis.set_minor_locator(NullLocator())
    axes[1, 0].set_xlabel("pilots")
    axes[1, 1].set_xlabel("travel (wavelengths)")
    axes[0, 1].legend()
    return fig


def _draw_methods(ax: Axes, x: Array, rows: _Rows) -> None:
    """One marker for each method and each row, with the methods side by side."""
    names = [name for name in rows[0] if method_style(name)]
    for shift, name in zip(np.linspace(-0.24, 0.24, len(names)), names, strict=True):
        style = {**method_style(name), "linestyle": "none", "markersize": 4.5}
        ax.plot(x + shift, db([row[name] for row in rows]), label=name, **style)
    for k in range(0, int(x.max()) + 1, 2):
        ax.axvspan(k - 0.5, k + 0.5, color="#F2F2F2", lw=0, zorder=0)
    ax.axhline(0, color=BLACK, lw=0.8)
    ax.set(ylabel="NMSE (dB)", xlim=(-0.5, x.max() + 0.5))
    ax.grid(True, axis="y")


def streets(chosen: Mapping[str, Sequence[str]], scores: Mapping[str, _Rows]) -> Figure:
    """Every method on every street, with one panel for each layout."""
    height = 2 + 1.7 * len(scores)
    fig, grid = plots.figure(1, len(scores), height=height, sharex=True, sharey=True, squeeze=False)
    axes = grid[:, 0]
    names = list(dict.fromkeys(name for group in chosen.values() for name in group))
    for ax, (title, rows) in zip(axes, scores.items(), strict=True):
        _draw_methods(ax, np.array([names.index(name) for name in chosen[title]]), rows)
        ax.set_title(f"{title} probes")
    labels = [name.replace("_", ", ").replace("p5", ".5").removesuffix("GHz") for name in names]
    axes[-1].set_xticks(range(len(names)), labels, rotation=50, ha="right", rotation_mode="anchor")
    axes[-1].set_xlabel("street, and frequency in GHz")
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return fig


def floors(curves: Mapping[str, Array]) -> Figure:
    """The least NMSE that each number of paths allows, where entry L is for L paths."""
    fig, ax = plots.figure()
    for name, values in curves.items():
        style = {} if name.startswith("CDL") else {"color": BLACK, "linestyle": "-", "marker": "."}
        ax.plot(db(np.maximum(values[:61], 1e-9)), label=name, **style)
    ax.set(xlim=(0, 60), ylim=(-40, 1), xlabel="paths in the estimate, L")
    ax.set_ylabel("least possible NMSE (dB)")
    ax.grid(True)
    fig.legend(loc="outside right upper")
    return fig


def clustered(models: Sequence[str], rows: _Rows) -> Figure:
    """Every method on each draw, where ``models`` holds the letter of each draw's model."""
    fig, ax = plots.figure(height=3.2)
    letters = sorted(set(models))
    _draw_methods(ax, np.array([letters.index(model) for model in models]), rows)
    ax.set_xticks(range(len(letters)), [f"CDL-{letter}" for letter in letters])
    fig.legend(loc="outside upper center", ncols=5)
    return fig


def honesty(groups: Mapping[str, _Rows]) -> Figure:
    """The true NMSE against the forecast, for up to three groups. Filled marks had a warning."""
    fig, ax = plots.figure(height=3.9)
    line = np.array([-50, 8])
    ax.fill_between(line, line - 6, line + 6, color="#EEEEEE", lw=0, label="within 6 dB")
    ax.plot(line, line, "-", color=GREY, lw=0.8)
    for (name, rows), color, marker in zip(
        groups.items(), (BLUE, GREEN, ORANGE), "os^", strict=False
    ):
        x, y = (db([row[key] for row in rows]) for key in ("expected", "ML"))
        faces = [color if row["warned"] else "none" for row in rows]
        ax.scatter(x, y, marker=marker, facecolors=faces, edgecolors=color, lw=1.3, zorder=3)
        ax.plot([], [], marker, color=color, mfc="none", label=name)
    ax.plot([], [], "o", color=GREY, label="filled: it warned")
    ax.text(-48, 2, "worse than it claims", color=RED)
    ax.text(6, -48, "better than it claims", color="#444444", ha="right")
    ax.set(xlim=line, ylim=line, xlabel="forecast (dB)", ylabel="true NMSE (dB)")
    fig.legend(loc="outside right upper")
    return fig


def faults(results: Mapping[tuple[str, float], Comparison]) -> Figure:
    """The median NMSE, and every trial, against the size of each kind of fault."""
    fig, axes = plots.figure(2, sharey=True)
    labels = {"position": "position error (wavelengths)", "drift": "drift in a stage (radians)"}
    for ax, (kind, label) in zip(axes, labels.items(), strict=True):
        points = {size: result for (fault, size), result in results.items() if fault == kind}
        names = list(next(iter(points.values())).nmse)
        for shift, name in zip(np.linspace(0.93, 1.07, len(names)), names, strict=True):
            x, style = shift * np.array(list(points)), method_style(name)
            values = db([result.nmse[name] for result in points.values()])
            ax.semilogx(x, np.median(values, axis=1), label=name, **style)
            dots = np.repeat(x, values.shape[1]), values.ravel()
            ax.plot(*dots, style["marker"], color=style["color"], ms=2.5, alpha=0.5)
        ax.set_xticks(list(points), [f"{size:g}" for size in points])
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set_xlabel(label)
        ax.grid(True)
    axes[0].set_ylabel("NMSE (dB)")
    axes[0].legend(loc="upper left")
    return fig
