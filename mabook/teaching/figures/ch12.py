"""Figures for chapter 12, on placing antennas."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.patches import Circle

from ..._checks import Array
from ...model.channel import Channel
from ...model.geometry import Grid
from ...placement import Placement
from .. import plots
from ..style import BLACK, GREY, PURPLE, RED, Figure, method_style

_OTHERS: dict[str, dict[str, Any]] = {
    "fixed array": {"color": GREY, "linestyle": ":", "marker": "P"},
    "corners": {"color": GREY, "linestyle": "-.", "marker": "X"},
    "perfect": {"color": BLACK, "linestyle": "--", "marker": "*"},
    "ML, 64 pilots": {"color": PURPLE, "linestyle": (0, (5, 1, 1, 1)), "marker": "D"},
}


def _style(name: str) -> dict[str, Any]:
    return _OTHERS.get(name) or method_style(name)


def two_links(channel: Channel, fixed: Grid, found: Placement, snr_db: float) -> Figure:
    """A fixed array and chosen positions at both ends, and the rate of each stream."""
    fig, (left, middle, bars) = plots.figure(3, height=3.1)
    for ax, title, points in ((left, "transmitter", found.tx), (middle, "receiver", found.rx)):
        ax.plot(*fixed.positions.T, "s", ms=4, color=GREY)
        ax.plot(*points.T, "o", ms=7, color=RED)
        ax.set(title=title, xlim=(-0.4, 8.2), ylim=(-0.4, 8.2), aspect="equal")
        ax.set(xlabel="x (wavelengths)", xticks=[0, 4, 8], yticks=[0, 4, 8])
        ax.spines[:].set_visible(True)
    left.set_ylabel("y (wavelengths)")
    links = {"fixed array": (fixed.positions, fixed.positions), "moved": (found.rx, found.tx)}
    for k, (name, (rx, tx)) in enumerate(links.items()):
        values = np.linalg.svd(channel.matrix(rx, tx), compute_uv=False)
        rates = np.log2(1 + 10 ** (snr_db / 10) / len(tx) * values**2)
        at = np.arange(len(rates)) + 0.8 + 0.4 * k
        bars.bar(at, rates, 0.4, color=(GREY, RED)[k], hatch=("///", "")[k], label=name)
    bars.set(xlabel="stream", ylabel="rate (bit/s/Hz)", xticks=np.arange(len(rates)) + 1)
    fig.legend(loc="outside lower center", ncols=2)
    return fig


def one_move(
    region: Grid, rates: Array, points: Array, moving: int, limits: tuple[float, float] = (6.5, 9.5)
) -> Figure:
    """The rate for each position of antenna ``moving``, and the others with their clearance."""
    fig, ax = plots.figure(height=3.6)
    image = plots.draw_map(ax, region, rates, vmin=limits[0], vmax=limits[1], cmap="viridis")
    others, best = np.delete(points, moving, axis=0), region.positions[np.nanargmax(rates)]
    for point in others:
        ax.add_patch(Circle(point, 0.5, fc="white", ec=GREY))
    ax.plot(*others.T, "o", color=BLACK, label="staying")
    ax.plot(*points[moving], "o", ms=8, mfc="white", mec=RED, mew=2, label="moving", clip_on=False)
    ax.plot(*best, "*", ms=15, color=RED, mec="white", label="best position", clip_on=False)
    ax.set(xlim=image.get_extent()[:2], ylim=image.get_extent()[2:])
    ax.set_title(f"antenna {moving + 1} moves: {np.nanmax(rates):.1f} bit/s/Hz")
    fig.colorbar(image, cax=ax.inset_axes((1.05, 0, 0.05, 1)), label="rate (bit/s/Hz)")
    fig.legend(loc="outside right center")
    return fig


def climbs(searches: Sequence[Placement], fixed_rate: float) -> Figure:
    """The rate after each move, for several starts."""
    fig, ax = plots.figure(height=3.0)
    for k, search in enumerate(searches):
        label = None if k else "one start"
        ax.plot(search.rates, color=RED, ls="-", lw=1.1, alpha=0.7, label=label)
        ax.plot(len(search.rates) - 1, search.rate, "o", color=RED, ms=4)
    ax.axhline(fixed_rate, color=GREY, ls=":", label="fixed array")
    ax.set(xlabel="turns taken (eight make a round)", ylabel="rate (bit/s/Hz)")
    ax.set_xticks(range(0, max(len(search.rates) for search in searches), 8))
    ax.grid(True)
    ax.legend(loc="lower right")
    return fig


def shares(panels: Mapping[str, Mapping[str, Array]]) -> Figure:
    """For each title and method, delivered rates as percentages of the perfect ones."""
    fig, axes = plots.figure(len(panels), sharex=True, sharey=True, squeeze=False)
    for ax, (title, rates) in zip(axes[0], panels.items(), strict=True):
        names = [name for name in rates if name != "perfect"]
        for row, name in enumerate(names):
            share = 100 * rates[name] / rates["perfect"]
            rows = row + np.linspace(-0.25, 0.25, len(share))
            ax.plot(share, rows, **{**_style(name), "linestyle": "none"}, ms=4, alpha=0.65)
            ax.vlines(share.mean(), row - 0.42, row + 0.42, color=BLACK, lw=2, zorder=3)
        ax.set_yticks(range(len(names)), names)
        ax.set(title=title, xlabel="rate (% of perfect knowledge)", ylim=(len(names) - 0.4, -0.6))
        ax.grid(True, axis="x")
    return fig


def promises(
    promised: Mapping[str, Array], delivered: Mapping[str, Array], names: Sequence[str]
) -> Figure:
    """For each named method, the delivered rate against the promised one."""
    fig, axes = plots.figure(len(names), height=2.8, sharex=True, sharey=True)
    for ax, name in zip(axes, names, strict=True):
        ax.plot(promised[name], delivered[name], **{**_style(name), "linestyle": "none"}, ms=4)
        ax.axline((12, 12), slope=1, color=GREY, ls="--", lw=1, zorder=0)
        ax.set(title=name, xlabel="predicted (bit/s/Hz)", aspect="equal")
    axes[0].set_ylabel("achieved (bit/s/Hz)")
    return fig


def net_rates(symbols: Array, curves: Mapping[str, Array]) -> Figure:
    """The rate left after paying for pilots, against the time for which the channel holds."""
    fig, ax = plots.figure()
    for name, curve in curves.items():
        label = "ML, 800 pilots" if name == "ML" else name
        ax.semilogx(symbols, curve, label=label, **{**_style(name), "marker": ""})
    ax.set(xlabel="time T for which the channel holds (symbols)", ylabel="net rate (bit/s/Hz)")
    ax.set(xlim=(symbols[0], symbols[-1]), ylim=(0, 15))
    ax.minorticks_off()  # they slow each redraw
    ax.grid(True)
    fig.legend(loc="outside upper center", ncols=len(curves))
    return fig
