"""Figures for chapter 13: from a measured table to a checked estimate."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from ..._checks import Array
from ...evaluation.accuracy import db
from ...model.channel import Channel
from ...model.geometry import Grid
from ...model.pilots import PilotPlan
from .. import plots
from ..style import BLACK, BLUE, GREEN, GREY, ORANGE, RED, Figure


def _draw_paths(ax: Axes, directions: Array, powers: Array, **style: Any) -> None:
    sizes = np.maximum(200 * (powers / powers.max()) ** 0.4, 10)
    ax.scatter(
        directions[:, 0], directions[:, 1], s=sizes, facecolors="none", linewidths=1.5, **style
    )


def _arrival_powers(channel: Channel) -> Array:
    return np.sum(np.abs(channel.gains) ** 2, axis=1)


def cross(training: PilotPlan, held_out: PilotPlan, wavelength_mm: float) -> Figure:
    """The pairs of positions that two plans sample, by their x coordinates alone."""

    def pairs(tx: Grid | Array, rx: Grid | Array) -> list[Array]:
        x = np.meshgrid(np.asarray(tx)[:, 0], np.asarray(rx)[:, 0])
        return [wavelength_mm * axis.ravel() for axis in x]

    fig, ax = plots.figure(height=3.8)
    ax.plot(*pairs(training.tx_probes, training.rx_fixed), "o", color=BLUE, label="first stage")
    second = pairs(training.tx_fixed, training.rx_probes)
    ax.plot(*second, "s", mfc="none", ms=7, color=GREEN, label="second stage")
    others = np.hstack(
        [pairs(held_out.tx_probes, held_out.rx_fixed), pairs(held_out.tx_fixed, held_out.rx_probes)]
    )
    ax.plot(*others, "x", color=RED, label="pairs off the cross")
    ax.set(xlabel="transmit x (mm)", ylabel="receive x (mm)", aspect="equal")
    ax.legend(loc="upper left", bbox_to_anchor=(1.02, 1))
    return fig


def checks(errors: Mapping[str, Sequence[float]], tests: Sequence[str]) -> Figure:
    """The prediction error of each estimate on each set of samples, from linear ratios."""
    fig, ax = plots.figure(height=3.0)
    styles = {"color": RED, "marker": "s", "ms": 7}, {"color": BLUE, "marker": "o", "ms": 13}
    for (name, values), style, fill in zip(errors.items(), styles, (RED, "none"), strict=True):
        ax.plot(db(values), tests, linestyle="none", mfc=fill, mew=1.8, label=name, **style)
    ax.set(xlabel="prediction error (dB)", xlim=(-25, 0), ylim=(len(tests) - 0.5, -0.5))
    ax.grid(True)
    fig.legend(loc="outside upper center", ncols=2)
    return fig


def _draw_agreement(ax: Axes, measured: Array, predicted: Array) -> None:
    scale = np.sqrt(np.mean(np.abs(measured) ** 2))
    x, y = measured / scale, predicted / scale
    ax.axline((0, 0), slope=1, color=GREY, lw=0.8)
    ax.plot(x.real, y.real, "o", ms=3.5, color=BLUE, label="real part")
    ax.plot(x.imag, y.imag, "x", ms=4, color=ORANGE, label="imaginary part")
    ax.set(xlim=(-2.5, 2.5), ylim=(-2.5, 2.5), aspect="equal")
    ax.set(xlabel="measured / rms", ylabel="predicted / rms")


def agreement(sets: Mapping[str, tuple[Array, Array]]) -> Figure:
    """Predicted against measured samples, for each titled pair of (measured, predicted)."""
    fig, axes = plots.figure(len(sets), height=3.7, sharey=True)
    for ax, (title, (measured, predicted)) in zip(axes, sets.items(), strict=True):
        error = np.linalg.norm(predicted - measured) / np.linalg.norm(measured)
        _draw_agreement(ax, measured, predicted)
        ax.set_title(f"{title}: error {db(error**2):.0f} dB".replace(" -", " −"))
        ax.label_outer()
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return fig


def mirrored(channel: Channel, conjugated: Channel) -> Figure:
    """The arrivals found from a table, and from its complex conjugate."""
    fig, axes = plots.figure(2, height=3.3, sharey=True)
    panels = ("As logged", channel, RED), ("Opposite sign", conjugated, BLUE)
    for ax, (title, each, colour) in zip(axes, panels, strict=True):
        plots.draw_directions(ax)
        _draw_paths(ax, each.arrivals, _arrival_powers(each), edgecolors=colour)
        ax.plot(0, 0, "+", color=BLACK)
        ax.set_title(title)
        ax.label_outer()
    return fig


def bench() -> Figure:
    """A sketch of a network analyser, a fixed antenna, and an antenna on a two-axis slide."""
    fig, ax = plots.figure(height=3.0)
    ax.set(xlim=(0, 14), ylim=(0, 6), aspect="equal")
    ax.axis("off")
    boxes = {"network\nanalyser": (4.2, 0.3, 2.4, 1.3), "computer": (7.8, 0.3, 2.0, 1.0)}
    for name, (x, y, width, height) in boxes.items():
        ax.add_patch(Rectangle((x, y), width, height, fill=False, color=BLACK))
        ax.text(x + width / 2, y + height / 2, name, ha="center", va="center")
    ax.plot([6.6, 7.8], [0.7, 0.7], ":", [9.8, 11.6, 11.6], [0.7, 0.7, 2.2], ":", color=GREY)
    ax.add_patch(Rectangle((10, 2.2), 3.2, 3.0, fill=False, color=GREY, linewidth=3))
    stops = Grid(8, 7, 0.38, origin=(10.25, 2.55)).positions
    ax.plot(*stops.T, ".", color=GREY, markersize=3)
    for (x, y), port in (((1.2, 3.7), 4.7), ((11.0, 3.7), 6.1)):
        ax.plot(x, y, "v", color=RED, markersize=13, zorder=3)
        t = np.linspace(0, 1, 40)  # it leaves its port upwards, so that the two cables stay apart
        cable = port + (x - port) * t**2 * (3 - 2 * t), 1.6 + (y - 1.6) * (0.5 + 4 * (t - 0.5) ** 3)
        ax.plot(*cable, "-", color=BLACK, linewidth=1.2)
    ax.plot([3.5, 8.5], [5.7, 5.7], "-", color=BLACK, linewidth=4)
    for way in ([(1.5, 3.7), (10.7, 3.7)], [(1.5, 3.8), (6.1, 5.6), (10.7, 3.8)]):
        ax.plot(*np.transpose(way), "--", color=BLUE, linewidth=1.2)
    labels = {"fixed antenna": (1.3, 4.4), "slide, and its stops": (11.6, 5.5), "wall": (9.1, 5.6)}
    labels |= {"port 1": (3.7, 1.9), "port 2, with a slack cable": (7.6, 2.9), "paths": (6.1, 4.2)}
    for text, place in labels.items():
        ax.text(*place, text, ha="center", fontsize=9)
    return fig
