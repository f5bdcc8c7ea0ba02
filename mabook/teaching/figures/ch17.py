"""The figures of chapter 17, on wideband channels."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import Grid, WidebandChannel, db
from ..._checks import Array
from .. import plots
from ..style import BLACK, BLUE, GREEN, GREY, ORANGE, RED, Figure, method_style

_SCHEMES: dict[str, dict[str, Any]] = {
    "two stages, alone": method_style("ML"),
    "two stages, tensor": method_style("Algorithm 1"),
    "joint moves, alone": method_style("Paths"),
    "joint moves, boosted": {"color": GREY, "marker": "x"},
    "joint moves, wideband": {"color": ORANGE, "marker": "*", "ms": 8},
}


def selective(channel: WidebandChannel, x: Array, band: Array, values: Array) -> Figure:
    """The paths' delays, and the power of ``values``, whose axes are position and frequency."""
    fig, (left, right) = plots.figure(2, height=3.1, width_ratios=[2, 3])
    left.stem(1e9 * channel.delays_s, np.abs(channel.gains) ** 2, basefmt=" ")
    left.set(xlabel="delay (ns)", ylabel="share of the power", ylim=(0, None))
    offsets = (band - channel.carrier_hz) / 1e6
    extent = offsets[0], offsets[-1], x[0], x[-1]
    power = db(np.abs(values) ** 2)
    image = right.imshow(power, origin="lower", extent=extent, aspect="auto", vmin=-20, vmax=5)
    right.set(xlabel="offset from the carrier (MHz)", ylabel="receiver's x (wavelengths)")
    fig.colorbar(image, label="power (dB)")
    return fig


def pairing(delays: Array, profiles: Mapping[str, Array], likeness: Array) -> Figure:
    """Each stage's delay profiles, (delay, term), and the correlation of their last factors."""
    fig, axes = plots.figure(3, height=2.9, width_ratios=[1, 1, 1.05])
    terms = np.arange(1, len(likeness) + 1)
    for ax, (name, profile) in zip(axes, profiles.items(), strict=False):
        for term, curve in zip(terms, profile.T, strict=True):
            ax.fill_between(1e9 * delays, term, term + 0.85 * curve / curve.max(), color=BLUE)
        ax.set(xlabel="delay (ns)", ylabel=name, yticks=terms)
    image = axes[2].pcolormesh(terms, terms, likeness, vmin=0, vmax=1)
    names = list(profiles)
    axes[2].set(xlabel=names[1], ylabel=names[0], xticks=terms, yticks=terms)
    fig.colorbar(image, label="correlation")
    return fig


def resolution(delays: Array, cosines: Array, power: Array, truth: WidebandChannel) -> Figure:
    """A periodogram over (arrival cosine, delay), with the true paths ringed."""
    fig, ax = plots.figure(height=3.2)
    extent = 1e9 * delays[0], 1e9 * delays[-1], cosines[0], cosines[-1]
    level = db(power / power.max())
    image = ax.imshow(level, origin="lower", extent=extent, aspect="auto", vmin=-20, vmax=0)
    ax.plot(1e9 * truth.delays_s, truth.arrivals[:, 0], "o", color=RED, ms=13, mfc="none", mew=1.6)
    ax.set(xlabel="delay (ns)", ylabel="arrival cosine ϑ")
    fig.colorbar(image, label="periodogram (dB)", ticks=range(-20, 1, 5))
    return fig


def against_bound(snrs: Array, errors: Array, bounds: Array) -> Figure:
    """The NMSE of each trial, (SNR, trial), beside the bound."""
    fig, ax = plots.figure(height=3.2)
    trials = np.repeat(snrs, errors.shape[1]), db(errors).ravel()
    ax.plot(*trials, **_SCHEMES["joint moves, wideband"], ls="none", label="one trial")
    ax.plot(snrs, db(bounds), label="CRB", **method_style("CRB"))
    ax.set(xlabel="SNR of each sample (dB)", ylabel="NMSE (dB)", xticks=snrs)
    ax.grid(True)
    ax.legend()
    return fig


def squint(shares: Array, errors: Array, rule: Array) -> Figure:
    """The error of the best model without squint against the relative bandwidth, and its rule."""
    fig, ax = plots.figure(height=3.1)
    ax.semilogx(100 * shares, db(rule), "--", color=BLACK, label="small-angle rule")
    ax.semilogx(100 * shares, db(errors), "o", color=RED, ms=7, label="best fit without squint")
    ax.set_xticks(100 * shares, [f"{100 * share:.2g}" for share in shares])
    ax.set_xticks([], minor=True)
    ax.set(xlabel="bandwidth (% of the carrier)", ylabel="NMSE (dB)")
    ax.grid(True)
    ax.legend()
    return fig


def band_map(region: Grid, power: Array, band_mhz: Array) -> Figure:
    """The mean of ``power``, (position, subcarrier), and its spectrum at two of the positions."""
    fig, (left, right) = plots.figure(2, height=3.1)
    mean = power.mean(axis=1)
    image = plots.draw_map(left, region, db(mean), vmin=-15, vmax=7)
    left.set_title("mean power (dB)")
    fig.colorbar(image, ticks=[-15, -10, -5, 0, 5])
    for name, at, color, marks in [
        ("best", mean.argmax(), RED, "^-"),
        ("worst", mean.argmin(), BLUE, "v--"),
    ]:
        left.plot(*region.positions[at], marks[0], color=color, mec="white", ms=9, clip_on=False)
        right.plot(band_mhz, db(power[at]), marks, color=color, markevery=16, label=name)
    right.set(xlabel="offset from the carrier (MHz)", ylabel="power (dB)", ylim=(-45, 20))
    right.legend(ncols=2, loc="upper center")
    right.grid(True)
    return fig


def gain_of_moving(
    widths: Array, gains: Mapping[str, Mapping[str, Array]], coherence_hz: float
) -> Figure:
    """A panel for each link, with the rate gained on each channel against the bandwidth."""
    fig, axes = plots.figure(len(gains), height=3.4, sharey=True)
    for ax, (title, curves) in zip(axes, gains.items(), strict=True):
        for (name, curve), marks, color in zip(
            curves.items(), ["o-", "x--"], [GREEN, GREY], strict=True
        ):
            ax.semilogx(widths / 1e6, curve, marks, color=color, label=name)
        ax.axvline(coherence_hz / 1e6, color=BLACK, ls=":", lw=1.2, label="coherence bandwidth")
        ax.set(title=title, xlabel="bandwidth (MHz)")
        ax.grid(True)
    axes[0].set(ylabel="rate gained (bit/s/Hz)", ylim=(0, None))
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return fig


def tap_spectra(cosines: Array, spectra: Mapping[str, Array]) -> Figure:
    """Periodograms over direction, each of shape (φ, ϑ) and scaled to its own peak."""
    fig, axes = plots.figure(len(spectra), height=2.3, sharey=True)
    extent = (cosines[0], cosines[-1]) * 2
    for ax, (title, power) in zip(axes, spectra.items(), strict=True):
        image = ax.imshow(db(power / power.max()), origin="lower", extent=extent, vmin=-20, vmax=0)
        ax.set(title=title, xlabel="cosine ϑ", ylabel="cosine φ")
        ax.label_outer()
    fig.colorbar(image, ax=axes, label="power (dB)", shrink=0.8)
    return fig
