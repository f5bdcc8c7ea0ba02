"""Figures for chapter 7, on compressed sensing."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.ticker import NullLocator

from ..._checks import Array
from ...evaluation.accuracy import db
from ...model.geometry import Grid
from .. import plots
from ..style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, Figure

_CAUSES: dict[str, dict] = {
    "both (SOMP)": {"color": GREEN, "linestyle": "-.", "marker": "^"},
    "grid only": {"color": BLACK, "linestyle": "--", "marker": "o", "mfc": "none"},
    "bias only": {"color": PURPLE, "linestyle": "-", "marker": "s"},
    "neither": {"color": GREY, "linestyle": ":", "marker": "x"},
}


def _draw_scores(ax: Axes, scores: Array, top: float, truth: Array) -> AxesImage:
    level = np.maximum(db(scores / top), -31).T
    extent = (-1, 1, -1, 1)
    image = ax.imshow(level, origin="lower", extent=extent, vmin=-30, vmax=0, cmap="Blues")
    plots.draw_directions(ax, truth)
    ax.lines[-1].set_markeredgecolor(ORANGE)
    ax.lines[-1].set_markeredgewidth(1.6)
    return image


def two_views(probes: Grid, samples: Array, scores: Array, truth: Array) -> Figure:
    """One antenna's samples over the patch, and their periodogram over the directions."""
    fig, (left, right) = plots.figure(2, height=3.0)
    image = plots.draw_power(left, probes, samples, limits=(-25, 5))
    fig.colorbar(image, label="power (dB)", shrink=0.8)
    image = _draw_scores(right, scores, scores.max(), truth)
    fig.colorbar(image, label="relative match (dB)", shrink=0.8)
    left.set_title("By position")
    right.set_title("By direction")
    return fig


def lobes(offsets: Array, kernels: Mapping[str, Array]) -> Figure:
    """The squared kernel in dB for each patch, with the first patch's lobes named."""
    curves = {name: np.maximum(db(kernel**2), -60) for name, kernel in kernels.items()}
    labels = {"xlabel": "offset from the true cosine, $u$", "ylabel": "$K(u)^2$ (dB)"}
    fig = plots.lines(offsets, curves, ylim=(-35, 5), **labels)
    arrow = {"arrowstyle": "->", "color": GREY}
    fig.axes[0].annotate("main lobe", (-0.1, -2.2), (-0.6, 1.5), arrowprops=arrow)
    fig.axes[0].annotate("first sidelobe", (0.36, -13), (0.42, -5), arrowprops=arrow)
    return fig


def pursuit(probes: Grid, residual: Array, scores: Array, picks: Array, truth: Array) -> Figure:
    """The residual after some picks, and the last of ``scores`` on the scale of the first."""
    # A fixed layout redraws faster. Matplotlib documents "none", but its stubs omit it.
    fig = Figure(figsize=(7.0, 2.9), layout="none")  # type: ignore[arg-type]
    left, right = (fig.add_axes((x, 0.17, 0.3, 0.72)) for x in (0.07, 0.575))
    bars = [fig.add_axes((x, 0.17, 0.015, 0.72)) for x in (0.38, 0.885)]
    image = plots.draw_power(left, probes, residual, limits=(-30, 5))
    fig.colorbar(image, cax=bars[0], label="power (dB)", ticks=[-30, -20, -10, 0])
    image = _draw_scores(right, scores[-1], scores[0].max(), truth)
    fig.colorbar(image, cax=bars[1], label="relative match (dB)", ticks=[-30, -20, -10, 0])
    right.plot(*picks.T, "x", color=RED, ms=8, mew=2)
    left.set_title(f"Residual, picks made: {len(picks)}")
    right.set_title("Its periodogram")
    return fig


def path_powers(weights: Array) -> Figure:
    """The power of each path (row) at each fixed antenna (column), and its mean."""
    power = np.abs(weights) ** 2
    levels = db(np.column_stack([power, power.mean(axis=1)]))
    fig, ax = plots.figure(height=2.9)
    places, floor = np.arange(levels.shape[1]), -30
    for path, (color, hatch) in enumerate([(BLUE, ""), (SKY, "//"), (ORANGE, "..")]):
        style = {"color": color, "hatch": hatch, "ec": "white", "label": f"path {path + 1}"}
        ax.bar(places + 0.26 * (path - 1), levels[path] - floor, 0.26, bottom=floor, **style)
    ax.set_xticks(places, [*(f"antenna {k + 1}" for k in places[:-1]), "mean"])
    ax.set(ylabel="power of the path (dB)", ylim=(floor, 5))
    ax.grid(True, axis="y")
    fig.legend(loc="outside right upper")
    return fig


def neighbours(cosines: Array, first: Array, second: Array, separation: float) -> Figure:
    """The periodogram of two paths, each alone and both together, with the highest point."""
    fig = Figure(figsize=(7.0, 3.0), layout="none")  # type: ignore[arg-type]
    ax = fig.add_axes((0.08, 0.16, 0.7, 0.73))
    both = np.abs(first + second) ** 2
    ax.plot(cosines, both, color=BLUE, ls="-", label="both paths")
    ax.plot(cosines, np.abs(first) ** 2, color=GREY, ls="--", lw=1.2, label="first alone")
    ax.plot(cosines, np.abs(second) ** 2, color=GREY, ls=":", lw=1.4, label="second alone")
    ax.vlines([0, separation], 0, 2.7, color=BLACK, lw=0.8, label="true cosines")
    pick = cosines[both.argmax()]
    ax.plot(pick, both.max(), "v", color=RED, ms=9, label="first pick")
    ax.set(xlabel="trial cosine ϑ", ylabel="periodogram / $n$", ylim=(0, 2.7))
    ax.set(xlim=cosines[[0, -1]], xticks=[-0.5, 0, 0.5, 1], yticks=[0, 1, 2])
    ax.set_title(f"The first pick is off by {pick:+z.3f}".replace("-", "−"))
    fig.legend(loc="upper right")
    return fig


def causes(nmse: Mapping[str, Array], separations: Array) -> Figure:
    """Each floor's distribution over channels, and the single causes against the closest pair."""
    fig, (left, right) = plots.figure(2, height=3.6, sharey=True)
    for name, values in nmse.items():
        levels = np.maximum(db(values), -50)
        share = 100 * np.arange(1, len(levels) + 1) / len(levels)
        left.plot(share, np.sort(levels), label=name, markevery=6, **_CAUSES[name])
        if name.endswith("only"):
            right.semilogx(separations, levels, **{**_CAUSES[name], "linestyle": "none"})
    left.set(xlabel="channels at or below (%)", ylabel="NMSE without noise (dB)")
    right.axvline(0.25, color=GREY, lw=1)
    right.set_xticks([0.03, 0.1, 0.25, 1], ["0.03", "0.1", "0.25", "1"])
    right.set(xlabel="distance between the closest two paths")
    left.grid(True)
    right.grid(True)
    fig.legend(loc="outside upper center", ncols=4)
    return fig


def refinement(
    sizes: Sequence[int], nmse: Mapping[str, Array], limits: Array, groups: Mapping[str, Array]
) -> Figure:
    """For each group of channels, median floors against the dictionary's size and with no grid."""
    fig, axes = plots.figure(len(groups), height=3.2, sharey=True)
    for ax, (title, group) in zip(axes, groups.items(), strict=True):
        for name, values in nmse.items():
            ax.semilogx(sizes, db(np.median(values[group], axis=0)), label=name, **_CAUSES[name])
        ax.axhline(db(np.median(limits[group])), color=PURPLE, ls="-", label="bias only")
        ax.set_xticks(sizes, map(str, sizes))
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set(title=title.capitalize(), xlabel="cosines on each axis, $Q$")
        ax.grid(True)
    axes[0].set_ylabel("median NMSE (dB)")
    fig.legend(handles=axes[0].lines, loc="outside upper center", ncols=3)
    return fig
