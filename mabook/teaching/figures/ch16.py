"""Figures of chapter 16: two measured fields."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.patches import Circle, Ellipse, Polygon, Rectangle
from numpy.typing import ArrayLike

from ..._checks import Array
from ...evaluation.accuracy import db
from ...model.geometry import Grid
from .. import plots
from ..style import BLACK, BLUE, GREY, ORANGE, RED, Figure, method_style


def experiments() -> Figure:
    """Sketches of the horn with its two scanned planes, and of the array on its block."""
    fig, (left, right) = plots.figure(2, height=2.7)
    left.add_patch(Polygon([(0, -0.1), (0.5, -0.1), (1.6, -0.7), (1.6, 0.7), (0.5, 0.1), (0, 0.1)]))
    left.patches[0].set(color=GREY)
    left.add_patch(Ellipse((1.6, 0), 0.3, 1.4, color=ORANGE))
    height = np.linspace(-1, 1, 50)
    for k, x in enumerate(np.arange(2.1, 5.3, 0.45)):
        left.plot(x - 0.25 * height**4, (0.75 + 0.07 * k) * height, "-", color=BLUE, lw=0.7)
    for x, name in ((3.2, "plane 09"), (4.9, "plane 19")):
        left.plot(np.full(13, x), np.linspace(-1.3, 1.3, 13), ".", color=BLACK, ms=4)
        left.text(x, 1.5, name, ha="center")
    left.annotate("probe on a robot arm", (4.9, -1.3), (1.7, -1.9), arrowprops={"arrowstyle": "->"})
    left.text(0.1, 0.9, "lens horn")
    left.set(title="Radio: one end moves", xlim=(-0.1, 5.7), ylim=(-2.1, 1.9))

    right.add_patch(Rectangle((0, -1.6), 5.6, 2.7, fc="#EEEEEE", ec=GREY))
    right.plot(np.linspace(1.3, 4.3, 16), np.full(16, 1.2), "s", color=BLACK, ms=4)
    right.plot([3.9, 3.9], [-1.6, -0.9], "-", color=BLACK, lw=3)
    right.plot([1.7, 2.6, 3.5], [1.1, -1.6, 1.1], "-", color=BLUE, lw=1.2)
    right.plot([1.7, 3.9, 3.5], [1.1, -0.9, 1.1], "--", color=RED, lw=1.2)
    for x, y, words in (
        (1.5, 1.5, "64 elements in a line"),
        (4.05, -1.3, "notch"),
        (0.15, -1.4, "aluminium"),
        (2.0, -1.95, "back wall"),
    ):
        right.text(x, y, words)
    right.set(title="Ultrasound: both ends move", xlim=(-0.1, 5.7), ylim=(-2.1, 1.9))
    for ax in (left, right):
        ax.set_axis_off()
    return fig


def field(grid: Grid, values: Array) -> Figure:
    """The power, relative to its peak, and the phase of one scan."""
    fig, (left, right) = plots.figure(2, height=3.0)
    power = plots.draw_power(left, grid, values / np.abs(values).max(), limits=(-50, 0))
    fig.colorbar(power, ax=left, label="power (dB)", shrink=0.85)
    fig.colorbar(plots.draw_phase(right, grid, values), ax=right, label="phase (rad)", shrink=0.85)
    return fig


def comparison(grid: Grid, truth: Array, estimate: Array, used: ArrayLike | None = None) -> Figure:
    """A measured scan with the samples that were used, an estimate of it, and their difference."""
    peak = np.abs(truth).max()
    named = {"Measured": truth, "Predicted": estimate, "Difference": truth - estimate}
    fig = plots.maps(grid, {name: h / peak for name, h in named.items()}, limits=(-60, 0))
    if used is not None:
        fig.axes[0].plot(*np.transpose(used), ".", color="white", ms=2, scalex=False, scaley=False)
    return fig


def against_share(shares: Sequence[float], errors: Mapping[str, Array], floor: float) -> Figure:
    """Each method's median held-out error, from (share, trial) arrays, above the noise floor."""
    fig, ax = plots.figure()
    curves = {name: db(np.median(values, axis=1)) for name, values in errors.items()}
    labels = {"xlabel": "share of the points used (%)", "ylabel": "held-out error (dB)"}
    plots.draw_lines(ax, 100 * np.array(shares), curves, **labels)
    for line in ax.lines:
        if not method_style(str(line.get_label())):
            line.set(color=ORANGE, marker="v", linestyle="-.")
    ax.axhline(db(floor), color=BLACK, ls="--", lw=1, label="noise floor")
    fig.legend(loc="outside right upper")
    return fig


def spectrum(cosines: Array, power: Array, found: Array) -> Figure:
    """A periodogram with the disc of real directions, and close up with the fitted directions."""
    fig, axes = plots.figure(2, height=3.2)
    edge = (cosines[0], cosines[-1]) * 2
    for ax, reach in zip(axes, (cosines[-1], 0.5), strict=True):
        image = ax.imshow(db(power.T / power.max()), origin="lower", extent=edge, vmin=-70)
        ax.add_patch(Circle((0, 0), 1, fill=False, ec="white", ls="--"))
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel="direction cosine ϑ")
    axes[0].set(ylabel="direction cosine φ", title="All directions")
    axes[1].set_title("The fitted plane waves")
    axes[1].plot(*found.T, "+", color=RED, ms=6)
    fig.colorbar(image, ax=axes, label="periodogram (dB)", shrink=0.85)
    return fig


def matrices(named: Mapping[str, Array]) -> Figure:
    """The real parts of transmit-by-receive matrices, on the first one's scale."""
    fig, axes = plots.figure(len(named), height=2.6, sharey=True)
    peak = np.abs(next(iter(named.values()))).max()
    for ax, (title, H) in zip(axes, named.items(), strict=True):
        image = ax.imshow(H.real / peak, origin="lower", cmap="RdBu_r", vmin=-1, vmax=1)
        ax.set(title=title, xlabel="transmit element")
    axes[0].set_ylabel("receive element")
    fig.colorbar(image, ax=axes, label="real part", shrink=0.8)
    return fig


def forecasts(points: Mapping[str, ArrayLike]) -> Figure:
    """For each method, rows of (held-out error, forecast), with a band of 4 dB about equality."""
    fig, ax = plots.figure(height=3.8)
    line = np.array([-42, 3])
    ax.fill_between(line, line - 4, line + 4, color="#EEEEEE", label="within 4 dB")
    ax.plot(line, line, "-", color=GREY, lw=0.8)
    for name, rows in points.items():
        error, forecast = db(np.reshape(rows, (-1, 2))).T
        ax.plot(forecast, error, label=name, **{**method_style(name), "linestyle": "none"})
    ax.set(xlabel="forecast (dB)", ylabel="held-out error (dB)", xlim=line, ylim=line)
    ax.set_aspect("equal")
    ax.legend(loc="center left", bbox_to_anchor=(1.03, 0.5))
    return fig
