"""Figures of the tour."""

import numpy as np

from ..._checks import Array
from ...model.geometry import Grid
from ...model.pilots import PilotPlan
from .. import plots
from ..style import BLUE, GREY, RED, Figure
from .ch01 import draw_device


def cover(grid: Grid, h: Array) -> Figure:
    """The book's cover: an antenna on its slide, at a peak of the fading map ``h``."""
    night, pale = "#0B1026", "#BFE3F7"
    fig = Figure(figsize=(7.0, 3.9), facecolor=night, layout="constrained")
    ax = fig.subplots()
    central = np.all(np.abs(grid.positions - [5.2, 3.2]) < 1.0, axis=1)
    peak = grid.positions[np.argmax(np.abs(h).ravel() * central)]
    top = 20 * np.log10(np.abs(h).max())
    tip = draw_device(ax, grid, h, peak, vmin=top - 20, vmax=top, cmap="viridis")
    for degrees, length in (16, 6.6), (52, 5.4), (172, 7.0):  # a sketch of arriving waves
        way = np.exp(1j * np.radians(degrees))
        along = np.linspace(0.3, length, 400)
        wave = tip + way * (along + 0.13j * np.sin(2 * np.pi * along / 0.7))
        for width, alpha in (5, 0.12), (1.3, 0.95):
            ax.plot(wave.real, wave.imag, "-", color=pale, lw=width, alpha=alpha, zorder=3.5)
    ax.text(-1.3, 7.3, "Channel Estimation for", color=pale, size=14)
    ax.text(-1.3, 6.3, "Movable Antennas", color="white", size=22, weight="bold")
    ax.set(xlim=(-1.9, 14.1), ylim=(-0.8, 8.1))
    return fig


def plans(region: Grid, named: dict[str, PilotPlan]) -> Figure:
    """The transmit region under each plan, with its probes and its fixed antennas."""
    fig, axes = plots.figure(len(named), height=3.7, sharey=True, squeeze=False)
    for ax, (title, plan) in zip(axes[0], named.items(), strict=True):
        ax.plot(*region.positions.T, ".", ms=1.5, color=GREY, label="never visited")
        ax.plot(*np.asarray(plan.tx_probes).T, "o", ms=2.8, color=BLUE, label="probes")
        ax.plot(*plan.tx_fixed.T, "s", ms=9, mfc="none", mew=2, color=RED, label="fixed antennas")
        ax.set(title=title, aspect="equal", xlabel="x (wavelengths)", ylabel="y (wavelengths)")
        ax.label_outer()
    fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return fig


def rebuilt(region: Grid, truth: Array, estimate: Array, probes: Grid | None = None) -> Figure:
    """The true map, the rebuilt one and their difference, on one scale."""
    named = {"True": truth, "Rebuilt": estimate, "Difference": estimate - truth}
    return plots.maps(region, named, probes=probes, limits=(-30, 5))
