"""The figures of chapter 10, on reaching the bound."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ... import PilotPlan, db
from ..._checks import Array
from .. import plots
from ..style import BLACK, BLUE, GREY, ORANGE, RED, Figure, method_style


def lever(plan: PilotPlan, shifts: Array, rises: Mapping[str, Array]) -> Figure:
    """Where the transmit antennas stand in each stage, and the residual against one cosine."""
    fig, (left, right) = plots.figure(2, height=3.5, width_ratios=[1, 1.25])
    left.plot(*np.asarray(plan.tx_probes).T, ".", color=BLUE, ms=2.5)
    left.plot(*plan.tx_fixed.T, "s", color=RED, ms=8, mfc="none", mew=2)
    left.text(1.9, 4.15, "first stage", color=BLUE, ha="center")
    left.text(3.9, 7.8, "second stage", color=RED, ha="center", va="center")
    left.set(xlabel="x (wavelengths)", ylabel="y (wavelengths)", aspect="equal")
    left.set_title("transmit positions")
    for name, rise in rises.items():
        right.plot(shifts, rise, label=name)
    right.set(xlabel="error in one departure's ϑ", ylabel="rise in residual (noise variances)")
    right.set_ylim(bottom=0)
    right.grid(True)
    fig.legend(loc="outside upper right", ncols=2)
    return fig


def ladder(errors: Mapping[str, ArrayLike]) -> Figure:
    """Every trial's NMSE after each step, with the median and the mean."""
    fig, ax = plots.figure(height=3.7)
    for row, (name, values) in enumerate(errors.items()):
        jitter = np.linspace(-0.22, 0.22, np.size(values))
        colour = method_style(name).get("color", GREY)
        ax.plot(db(values), row + jitter, ".", color=colour, ms=4, alpha=0.5)
    rows, table = np.arange(len(errors)), np.array(list(errors.values()))
    ax.plot(db(np.median(table, axis=1)), rows, "|", color=BLACK, ms=22, mew=2.5, label="median")
    ax.plot(db(table.mean(axis=1)), rows, "D", color=BLACK, mfc="white", ms=7, label="mean")
    ax.set_yticks(rows, list(errors))
    ax.set(xlabel="NMSE (dB)", ylim=(len(errors) - 0.5, -0.5))
    ax.grid(True, axis="x")
    ax.legend(loc="lower right", labelspacing=1.2)
    return fig


def counting(residuals: Array, falls: Array, threshold: float, paths: int) -> Figure:
    """The energy that each number of paths leaves, and each path's likelihood ratio."""
    fig, (left, right) = plots.figure(2, height=3.2)
    left.plot(db(residuals), "o-", color=RED)
    left.set(xlabel="paths fitted", ylabel="energy left (dB)", xticks=range(6))
    left.set(xlim=(-0.3, 5.3), ylim=(-23, 1))
    left.grid(True)
    colours = [RED if k < paths else GREY for k in range(len(falls))]
    right.bar(np.arange(1, len(falls) + 1), falls, color=colours)
    right.axhline(threshold, color=BLACK, ls="--", lw=1.4)
    right.text(5.5, 1.2 * threshold, "threshold", ha="right")
    right.set(xlabel="path added", ylabel="log-likelihood ratio", yscale="log")
    right.set(xlim=(0.4, 5.6), ylim=(1, 2e4), xticks=range(1, 6), title=f"paths kept: {paths}")
    right.minorticks_off()  # they slow each redraw, as typeset powers of ten do
    right.yaxis.set_major_formatter("{x:,.0f}")
    return fig


def against_snr(snrs: Sequence[int], errors: Mapping[str, Array]) -> Figure:
    """The median and the mean of each method's NMSEs, given as ``(SNRs, trials)``."""
    fig, (left, right) = plots.figure(2, height=3.6, sharey=True)
    medians = {name: db(np.median(values, axis=1)) for name, values in errors.items()}
    means = {name: db(np.mean(values, axis=1)) for name, values in errors.items()}
    plots.draw_lines(left, snrs, medians, xlabel="SNR (dB)", ylabel="NMSE (dB)", title="median")
    plots.draw_lines(right, snrs, means, xlabel="SNR (dB)", title="mean")
    fig.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=len(errors))
    return fig


def error_bars(snrs: Sequence[int], expected: Array, realised: Array) -> Figure:
    """Each trial's NMSE against the NMSE that it expected. Both are ``(SNRs, trials)``."""
    fig, ax = plots.figure(height=3.8)
    ends = np.array([-50, 5])
    ax.fill_between(ends, ends - 6, ends + 6, color="#E8E8E8", label="within 6 dB")
    ax.plot(ends, ends, "--", color=BLACK, lw=1)
    low = np.array(snrs) < 0
    for rows, name, marker, colour in [
        (~low, "0 dB or more", "o", BLUE),
        (low, "below 0 dB", "x", ORANGE),
    ]:
        x, y = db(expected[rows]).ravel(), db(realised[rows]).ravel()
        ax.plot(x, y, marker, color=colour, ms=4, alpha=0.8, label=f"SNR {name}")
    ax.set(xlabel="forecast (dB)", ylabel="true NMSE (dB)", xlim=ends, ylim=ends)
    ax.legend(loc="upper left")
    return fig
