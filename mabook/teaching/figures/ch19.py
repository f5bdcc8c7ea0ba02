"""Figures for chapter 19, on what changes during a scan."""

from collections.abc import Mapping

import numpy as np

from ..._checks import Array
from ...evaluation.accuracy import db
from ...model.samples import Samples
from .. import plots
from ..style import BLACK, BLUE, GREY, RED, Figure


def orders(routes: Mapping[str, Array]) -> Figure:
    """Each titled list of stops, coloured by time, with the first part of its route."""
    fig, axes = plots.figure(len(routes), height=2.7, sharey=True)
    for ax, (title, stops) in zip(axes, routes.items(), strict=True):
        ax.plot(*stops[:29].T, color=RED, lw=1)
        dots = ax.scatter(*stops.T, c=np.linspace(0, 1, len(stops)), s=12, cmap="viridis")
        ax.set(title=title, xlabel="x (wavelengths)", aspect="equal")
    axes[0].set_ylabel("y (wavelengths)")
    fig.colorbar(dots, ax=axes, label="time (scans)", shrink=0.7)
    return fig


def drift(true: Array, estimates: Mapping[str, Array], title: str = "") -> Figure:
    """The true phase at each stop and named estimates of it, each less its mean, in degrees."""
    fig, ax = plots.figure(height=3.0)
    ax.plot(np.degrees(true - true.mean()), "-", color=GREY, lw=3.5, alpha=0.5, label="true")
    for name, phase in estimates.items():
        ax.plot(np.degrees(phase - phase.mean()), lw=1.3, label=name)
    ax.set(xlabel="stop", ylabel="common phase (degrees)", title=title)
    ax.grid(True)
    fig.legend(loc="outside right upper")
    return fig


def phases(stages: Mapping[str, Samples], start_s: float) -> Figure:
    """The phase of each named stage against time, shaded before the antenna starts to move."""
    fig, axes = plots.figure(1, len(stages), height=4.4, sharex=True, sharey=True)
    for ax, (name, samples) in zip(axes, stages.items(), strict=True):
        ax.plot(samples.time_s, np.angle(samples.values, deg=True), ".", color=BLUE, ms=2.5)
        ax.set(ylabel=f"{name}\n(degrees)", yticks=[-180, 0, 180])
    last = max(each.dataLim.x1 for each in axes)
    first = min(each.dataLim.x0 for each in axes)
    for ax in axes:
        ax.axvspan(first, start_s, color=GREY, alpha=0.15, lw=0)
    axes[0].set_title("the robot stands still", loc="left")
    axes[0].set_title("it drives", loc="right")
    ax.set(xlabel="time (s)", xlim=(first, last))
    return fig


def track(samples: Samples, predicted: Array, probed: Array) -> Figure:
    """A track from above, and the measured and predicted power along it, with the probes marked."""
    fig, (plan, ax) = plots.figure(2, height=3.2, width_ratios=[1, 3])
    level = db(np.abs(samples.values) ** 2)
    driven = np.cumsum(np.linalg.norm(np.diff(samples.rx, axis=0, prepend=samples.rx[:1]), axis=1))
    plan.plot(*samples.rx.T, color=GREY)
    plan.plot(*samples.rx[probed].T, ".", color=BLACK, ms=4)
    plan.annotate("start", samples.rx[0], (-12, 6), textcoords="offset points")
    plan.set(aspect="equal", xlabel="x (wavelengths)", ylabel="y (wavelengths)")
    ax.plot(driven, level, "-", color=GREY, lw=3, alpha=0.6, label="measured")
    ax.plot(driven, db(np.abs(predicted) ** 2), "-", color=RED, lw=1, label="predicted")
    ax.plot(driven[probed], level[probed], ".", color=BLACK, label="probes")
    ax.set(xlabel="distance along the track (wavelengths)", ylabel="power (dBm)")
    fig.legend(loc="outside lower center", ncols=3)
    return fig


def bearings(azimuth_deg: Array, links: Mapping[str, tuple[Array, float]]) -> Figure:
    """Each of six titled periodograms over azimuth, with the true bearing in degrees."""
    fig, axes = plots.figure(3, 2, height=3.8, sharex=True, sharey=True)
    for ax, (title, (power, true)) in zip(axes.flat, links.items(), strict=True):
        ax.plot(azimuth_deg, power / power.max(), color=BLUE, lw=1.2, label="periodogram")
        ax.axvline(true, color=RED, ls=":", label="true bearing")
        ax.set(title=title, xlim=(-180, 180), xticks=[-120, 0, 120], ylim=(0, 1.05))
        ax.set(xlabel="azimuth (degrees)", ylabel="relative power")
        ax.label_outer()
    fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return fig
