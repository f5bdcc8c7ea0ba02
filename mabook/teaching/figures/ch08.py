"""Figures for chapter 8, on the Cramér-Rao bound."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.ticker import NullLocator

from ..._checks import Array
from ...evaluation.accuracy import db
from ...model.geometry import Grid
from ...model.pilots import PilotPlan
from .. import plots
from ..style import BLACK, BLUE, GREY, RED, Figure, method_style


def two_guesses(x: Array, samples: Array, cosines: Sequence[float]) -> Figure:
    """The real part of noisy samples of a tone, with the true tone and another."""
    fig, ax = plots.figure(height=2.9)
    line = np.linspace(-4, 4, 400)
    for cosine, name in zip(cosines, ("true", "other"), strict=True):
        ax.plot(line, np.cos(2 * np.pi * line * cosine), label=f"{name}, ϑ = {cosine}")
    ax.plot(x, samples.real, "o", color=BLACK, ms=4, label="samples")
    ax.set(xlabel="x (wavelengths)", ylabel="real part")
    fig.legend(loc="outside upper center", ncols=3)
    return fig


def likelihoods(cosines: Array, curves: Mapping[str, Array], truth: float) -> Figure:
    """For each title, log-likelihoods (one row a draw of the noise) below their own peaks."""
    fig, axes = plots.figure(len(curves), height=2.9, sharey=True)
    for ax, (title, rows) in zip(axes, curves.items(), strict=True):
        for row in rows:
            ax.plot(cosines, row - row.max(), color=BLUE, ls="-", lw=1, alpha=0.6)
        ax.plot(cosines[rows.argmax(axis=1)], np.zeros(len(rows)), "|", color=RED, ms=12)
        ax.axvline(truth, color=BLACK, ls="--", lw=1)
        ax.set(title=title, xlabel="trial cosine ϑ", ylim=(-6, 0.6))
    axes[0].set_ylabel("log-likelihood less its peak")
    return fig


def ellipse(errors: Array, fisher: Array) -> Figure:
    """Errors in (cosine, phase), with the bound's ellipse at two standard deviations."""
    fig, ax = plots.figure(height=3.2)
    turn = np.linspace(0, 2 * np.pi, 200)
    root = np.linalg.cholesky(np.linalg.inv(fisher)[:2, :2])
    ax.plot(*errors, ".", color=BLUE, ms=4, alpha=0.5, label="estimates")
    ax.plot(*(2 * root @ [np.cos(turn), np.sin(turn)]), label="CRB", **method_style("CRB"))
    known = 2 / np.sqrt(fisher[0, 0])
    ax.plot([-known, known], [0, 0], "|-", color=RED, lw=3, ms=10, label="CRB, phase known")
    ax.set(xlabel="error in the cosine ϑ", ylabel="error in the phase ψ (radians)")
    fig.legend(loc="outside right upper")
    return fig


def trials(nmse: Mapping[str, Array], bound: float) -> Figure:
    """Histograms of each method's NMSE in dB, and the bound."""
    fig, ax = plots.figure(height=2.9)
    bins = np.floor(db(bound)) + np.arange(-6, 25)
    for (name, values), hatch in zip(nmse.items(), ("//", ""), strict=True):
        levels, color = np.clip(db(values), bins[0], bins[-1]), method_style(name)["color"]
        ax.hist(levels, bins, color=color, ec="white", hatch=hatch, label=name)
    ax.axvline(db(bound), label="CRB", **method_style("CRB"))
    ax.set(xlabel="NMSE (dB)", ylabel="number of trials")
    fig.legend(loc="outside right upper")
    return fig


def twins(region: Grid, truth: Array, twin: Array) -> Figure:
    """Power maps of two channels with the same pilots and of their difference."""
    channels = {"True channel": truth, "Its twin": twin, "Difference": twin - truth}
    fig = plots.maps(region, channels, limits=(-15, 12))
    fig.axes[2].plot(*region.corners.T, "s", mfc="none", mec=RED, mew=1.5, ms=9, clip_on=False)
    return fig


def designs(
    widths: Array, wider: Mapping[str, Array], counts: Array, denser: Mapping[str, Array]
) -> Figure:
    """The bound against the patch's width, and against its number of probes."""
    fig, (left, right) = plots.figure(2, height=3.4, sharey=True)
    for ax, x, curves in ((left, widths, wider), (right, counts, denser)):
        for (name, values), marker in zip(curves.items(), "os", strict=True):
            ax.semilogx(x, db(values), marker=marker, label=name if ax is left else None)
        ax.set_xticks(x, [f"{value:g}" for value in x])
        ax.xaxis.set_minor_locator(NullLocator())
        ax.grid(True)
    left.set(title="64 probes, spread wider", xlabel="aperture (wavelengths)")
    left.set(ylabel="median bound on NMSE (dB)")
    right.set(title="Aperture of 1.6, filled more densely", xlabel="probes at each end")
    fig.legend(loc="outside upper center", ncols=2)
    return fig


def error_maps(region: Grid, plans: Mapping[str, PilotPlan], bounds: Mapping[str, Array]) -> Figure:
    """For two plans, the bound at each transmit position, with probes and fixed antennas."""
    # A fixed layout redraws faster. Matplotlib documents "none", but its stubs omit it.
    fig = Figure(figsize=(7.0, 3.3), layout="none")  # type: ignore[arg-type]
    axes = [fig.add_axes((left, 0.14, 0.37, 0.77)) for left in (0.07, 0.48)]
    for ax, (name, plan) in zip(axes, plans.items(), strict=True):
        image = plots.draw_map(ax, region, db(bounds[name]), vmin=-35, vmax=8, cmap="magma")
        ax.plot(*np.asarray(plan.tx_probes).T, "o", color="white", mec=GREY, mew=0.3, ms=2.5)
        ax.plot(*plan.tx_fixed.T, "s", color="white", mec=BLACK, ms=6)
        ax.set(xlim=(-0.3, 8.1), ylim=(-0.3, 8.1), xticks=[0, 4, 8], yticks=[0, 4, 8])
        overall = f"{db(bounds[name].mean()):z.0f}".replace("-", "−")
        ax.set_title(f"{name.capitalize()}: {overall} dB overall")
    axes[1].set_ylabel("")
    bar = fig.add_axes((0.88, 0.14, 0.02, 0.77))
    fig.colorbar(image, cax=bar, label="bound on the error (dB)", ticks=[-30, -20, -10, 0])
    return fig
