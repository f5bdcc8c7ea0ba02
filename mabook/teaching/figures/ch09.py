"""The figures and tables of chapter 9."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ...evaluation.accuracy import db
from ...evaluation.montecarlo import Comparison
from ...model.geometry import Grid
from ...model.pilots import PilotPlan
from .. import plots
from ..style import BLACK, BLUE, GREY, PURPLE, RED, SKY, Figure, method_style

Statistic = Literal["mean", "median"]
Results = Mapping[tuple[int, int], Comparison]  # keyed by the column of a figure, and then its x
STATISTICS: tuple[Statistic, Statistic] = ("median", "mean")


def _share(side: int, region: Grid) -> float:
    return 100 * side**2 / len(region)


def _legend(fig: Figure, ax: Axes, columns: int = 4) -> None:
    fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=columns)


def patches(region: Grid, sides: Sequence[int]) -> Figure:
    """Square patches of probes in the region, with the fixed antennas."""
    fig, axes = plots.figure(len(sides), height=3.3, sharey=True)
    for ax, side in zip(axes, sides, strict=True):
        probes = Grid(side, side, region.spacing)
        ax.plot(*region.positions.T, ".", ms=1, color="#AAAAAA", label="scored position")
        ax.plot(*probes.positions.T, ".", ms=3, color=BLUE, label="probe")
        ax.plot(*region.corners.T, "s", ms=7, color=RED, label="fixed antenna")
        ax.set(xlabel="x (wavelengths)", ylabel="y (wavelengths)", aspect="equal")
        ax.set(title=f"{side} × {side}: β = {_share(side, region):g}%")
        ax.set(xticks=range(0, 9, 2), yticks=range(0, 9, 2))
        ax.label_outer()
    _legend(fig, axes[0])
    return fig


def resampling(nmse: ArrayLike, medians: ArrayLike) -> Figure:
    """Histograms of the trials and of their resampled medians, on one axis."""
    trials, resampled = db(nmse), db(medians)
    fig, (top, bottom) = plots.figure(rows=2, sharex=True)
    top.hist(trials, bins=np.arange(np.floor(trials.min()), trials.max() + 1), color=BLUE)
    top.axvline(np.median(trials), color=BLACK, label="median")
    top.set(ylabel="trials")
    bottom.axvspan(*np.percentile(resampled, [2.5, 97.5]), color="#DDDDDD", label="middle 95%")
    bottom.hist(resampled, bins=10, color=BLUE)
    bottom.set(xlabel="NMSE (dB)", ylabel="resampled\nmedians")
    for ax in top, bottom:
        ax.legend(loc="upper right")
    return fig


def _draw_curve(
    ax: Axes, x: ArrayLike, points: Sequence[Comparison], name: str, statistic: Statistic
) -> None:
    style = method_style(name)
    ax.plot(x, db([getattr(point, statistic)(name) for point in points]), label=name, **style)
    low, high = db([point.interval(name, statistic) for point in points]).T
    ax.fill_between(x, low, high, color=style.get("color", GREY), alpha=0.18, lw=0)
    ax.grid(True)


def _four_panels(
    results: Results, titles: Mapping[int, str], x: Mapping[int, float], **labels: Any
) -> Figure:
    fig, axes = plots.figure(len(titles), 2, height=5.4, sharex=True, sharey=True, squeeze=False)
    for row, statistic in zip(axes, STATISTICS, strict=True):
        for ax, (column, title) in zip(row, titles.items(), strict=True):
            points = [results[column, key] for key in x]
            for name in points[0].nmse:
                _draw_curve(ax, list(x.values()), points, name, statistic)
            ax.set(title=f"{statistic.capitalize()}, {title}", ylabel="NMSE (dB)", **labels)
            ax.label_outer()
    _legend(fig, axes[0, 0])
    return fig


def against_snr(results: Results, region: Grid) -> Figure:
    """The paper's first figure, from results keyed by (side of both patches, SNR)."""
    titles = {side: rf"$\beta^t = \beta^r$ = {_share(side, region):g}%" for side, _ in results}
    return _four_panels(results, titles, {snr: snr for _, snr in results}, xlabel="SNR (dB)")


def against_area(results: Results, region: Grid) -> Figure:
    """The paper's second figure, from results keyed by (receive side, transmit side)."""
    titles = {side: rf"$\beta^r$ = {_share(side, region):g}%" for side, _ in results}
    shares = {side: _share(side, region) for _, side in results}
    return _four_panels(results, titles, shares, xlabel=r"probed share $\beta^t$ (%)")


def table(results: Results, *headings: str) -> str:
    """Each point's median and mean in whole decibels, and how many estimates failed."""
    names = list(next(iter(results.values())).nmse)
    widths = [max(13, len(name) + 2) for name in names]

    def row(cells: Iterable[str]) -> str:
        return "".join(cell.rjust(width) for cell, width in zip(cells, widths, strict=True))

    lines = ["  ".join(headings) + row(names)]
    for key, point in results.items():
        labels = (f"{value:{len(head)}}" for value, head in zip(key, headings, strict=True))
        pairs = (f"{db(point.median(n)):z.0f} / {db(point.mean(n)):z3.0f}" for n in names)
        lines.append("  ".join(labels) + row(pairs))
    failed = sum(len(errors) for point in results.values() for errors in point.failures.values())
    return "\n".join([*lines, f"Entries are median / mean NMSE in dB. Failed estimates: {failed}"])


def pilot_costs(plans: Mapping[str, PilotPlan]) -> Figure:
    """Each plan's pilots, split into the two stages."""
    first = np.array([len(plan.tx_probes) for plan in plans.values()])
    total = np.array([plan.pilot_count for plan in plans.values()])
    fig, ax = plots.figure(height=2.7)
    ax.barh(list(plans), first, color=BLUE, ec=BLACK, label="first stage")
    bars = ax.barh(
        list(plans),
        total - first,
        left=first,
        fc="white",
        ec=BLACK,
        hatch="///",
        label="second stage",
    )
    ax.bar_label(bars, [f"{count:,}" for count in total], padding=4)
    ax.set(xlabel="pilots", xlim=(0, 1.1 * total.max()))
    ax.invert_yaxis()
    _legend(fig, ax)
    return fig


def starts(*sweeps: Mapping[int, Comparison]) -> Figure:
    """The median and mean against SNR of every method in several sweeps."""
    fig, axes = plots.figure(2, sharey=True)
    for ax, statistic in zip(axes, STATISTICS, strict=True):
        for results in sweeps:
            points = list(results.values())
            for name in points[0].nmse:
                if name != "OMP":
                    _draw_curve(ax, list(results), points, name, statistic)
        ax.set(title=statistic.capitalize(), xlabel="SNR (dB)", ylabel="NMSE (dB)")
        ax.label_outer()
    _legend(fig, axes[0], columns=2)
    return fig


def tails(errors: Mapping[str, ArrayLike]) -> Figure:
    """The distribution of each variant's error, with the controls in colours of their own."""
    fig, ax = plots.figure()
    spare = cycle([{"color": RED, "linestyle": ":"}, {"color": PURPLE, "linestyle": "-"}])
    for name, values in errors.items():
        levels = np.sort(db(values))
        shares = 100 * np.arange(len(levels) + 1) / len(levels)
        style = (method_style(name) or next(spare)) | {"marker": ""}
        ax.step(np.append(levels[0], levels), shares, where="post", label=name, **style)
    ax.set(xlabel="NMSE (dB)", ylabel="trials at or below (%)")
    ax.grid(True)
    _legend(fig, ax, columns=3)
    return fig


def rejection(gaps: ArrayLike, nmse: ArrayLike, least: float) -> Figure:
    """Each trial's error against its gap, with the averages of the trials that are kept."""
    gaps, nmse = np.asarray(gaps), np.asarray(nmse)
    kept = gaps >= least
    fig, ax = plots.figure()
    ax.plot(gaps[kept], db(nmse[kept]), "o", color=SKY, mec=BLUE, label="kept")
    ax.plot(gaps[~kept], db(nmse[~kept]), "x", color=GREY, label="rejected")
    if kept.any():
        ax.axhline(db(nmse[kept].mean()), color=RED, ls="--", label="mean")
        ax.axhline(db(np.median(nmse[kept])), color=BLACK, label="median")
    ax.set(xscale="log", xlim=(gaps.min() / 1.5, 1), ylim=(-40, max(10, db(nmse.max()) + 2)))
    ax.set(xlabel="smallest gap between two cosines", ylabel="NMSE (dB)")
    ax.set_title(f"{kept.sum()} of {len(kept)} channels kept")
    ax.minorticks_off()  # they slow each redraw
    fig.legend(loc="outside right upper")
    return fig
