"""The figure of a result: its power, its uncertainty, its paths or spectrum, and its residuals."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from .._checks import Array
from ..estimators.report import moved
from ..estimators.result import Estimate
from ..estimators.scan import distinct
from ..model import ENDS, in_space
from .style import BLACK, BLUE, GREY, RED, Figure


def _level(values: Array) -> Array:
    return np.asarray(20 * np.log10(np.abs(values) + 1e-300))


def _scale(ax: Axes, image: Any) -> None:
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.05, 1)), label="dB")


def _region(fit: Estimate, end: str) -> tuple[list[Array], Array, Array, list[str]]:
    """A line or a plane through the samples: its axes, points, samples and labels."""
    k, points = ENDS.index(end), distinct(getattr(fit._samples, end))[0]
    centre, axes = fit._frame.centres[k], fit._frame.axes[k][:, :2]
    sizes, principal = np.linalg.eigh(np.cov(((in_space(points) - centre) @ axes).T, bias=True))
    if sizes[0] < 0.02**2:
        axes = axes @ principal[:, 1:]
        axes *= np.sign(axes[np.abs(axes).argmax()])
    own = in_space(points) @ axes
    counts = np.clip(12 * np.ptp(own, axis=0), 60, 110 if axes.shape[1] > 1 else 1500).astype(int)
    lines = [np.linspace(x.min(), x.max(), count) for x, count in zip(own.T, counts, strict=True)]
    cells = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, len(lines))
    names = [
        "xyz"[abs(axis).argmax()] if abs(axis).max() > 0.9999 else f"axis {k + 1} of the scan"
        for k, axis in enumerate(axes.T)
    ]
    dense = (centre + (cells - centre @ axes) @ axes.T)[:, : points.shape[1]]
    return lines, dense, own, [f"{end} {name} (wavelengths)" for name in names]


def _maps(fit: Estimate, end: str, left: Axes, right: Axes) -> None:
    """Power and std where one end moved, with the other at its strongest sample's position."""
    other, (lines, dense, own, labels) = ENDS[end == "tx"], _region(fit, end)
    where = {
        end: dense,
        other: getattr(fit._samples, other)[[np.abs(fit._samples.values).argmax()]],
    }
    h, std = fit.predict(**where), fit.std(**where)
    index = np.unravel_index(np.argmax(np.abs(h) - std), [len(x) for x in lines[::-1]])[::-1]
    best, top = [x[k] for x, k in zip(lines, index, strict=True)], _level(h).max()
    star: dict[str, Any] = {"color": RED, "mec": "white", "ms": 14, "clip_on": False, "zorder": 4}
    for ax, values, title in ((left, _level(h), "Power"), (right, _level(std), "Expected error")):
        ax.set(title=title + ", and the best spot" * (ax is left), xlabel=labels[0])
        if len(lines) == 1:
            ax.plot(lines[0], values, color=BLUE, linestyle="-")
            ax.plot(own[:, 0], 0 * own[:, 0], "|", color=BLACK, transform=ax.get_xaxis_transform())
            ax.set(ylabel="dB", ylim=(max(values.min() - 2, values.max() - 45), values.max() + 3))
            continue
        limits = Normalize(top - 30, top) if ax is left else Normalize()
        image = ax.imshow(
            values.reshape(len(lines[1]), -1),
            extent=(*lines[0][[0, -1]], *lines[1][[0, -1]]),
            origin="lower",
            aspect="equal" if 0.4 < np.ptp(lines[0]) / np.ptp(lines[1]) < 2.5 else "auto",
            cmap="viridis" if ax is left else "magma",
            norm=limits,
        )
        size = float(np.clip(40 / np.sqrt(len(own)), 0.6, 3))
        ax.plot(
            *own.T, "o", ms=size, color="white", mec=BLACK, mew=size / 8, scalex=False, scaley=False
        )
        ax.set(ylabel=labels[1])
        _scale(ax, image)
    left.plot(*(best if len(best) > 1 else [best[0], _level(h)[index[0]]]), "*", **star)


def _directions(fit: Estimate, end: str, ax: Any, by_delay: Any) -> None:
    """The paths as dots, or the spectrum as a map: over direction, and over delay on a band."""
    paths, power = fit._posterior.spectrum()
    u, v, _ = (paths[end] @ fit._frame.axes[ENDS.index(end)].T).T
    first, second = (u, v) if np.ptp(u) or not np.ptp(v) else (v, u)
    across = f"{end} direction cosine {'u' if first is u else 'v'}"
    panels = [(ax, u, v, f"{end} direction cosine u", "direction cosine v")]
    if by_delay:
        panels.append((by_delay, 1e9 * paths["delay_s"], first, "delay (ns)", across))
    for each, x, y, xlabel, ylabel in panels:
        places, number = distinct(np.column_stack([x, y]).round(9))
        levels = _level(np.sqrt(np.bincount(number, power)) * fit._frame.scale)
        limits, order = Normalize(levels.max() - 30, levels.max()), np.argsort(levels)
        if fit.method == "paths":
            size = 15 + 70 * np.clip(limits(levels[order]), 0, 1)
            image: Any = each.scatter(*places[order].T, size, levels[order], norm=limits, ec=BLACK)
        elif min(len(np.unique(z)) for z in places.T) > 1 and np.array_equal(
            fit._frame.axes[ENDS.index(end)], np.eye(3)
        ):
            (xs, i), (ys, j) = (np.unique(z, return_inverse=True) for z in places.T)
            (table := np.full((len(ys), len(xs)), levels.min()))[j, i] = levels
            image = each.pcolormesh(xs, ys, table, norm=limits, rasterized=True)
        else:
            image = each.scatter(*places[order].T, 30, levels[order], marker="s", norm=limits)
        title = "Paths" if fit.method == "paths" else "Power spectrum"
        each.set(xlabel=xlabel, ylabel=ylabel, title=title + " by delay" * (each is by_delay))
        _scale(each, image)
    ax.add_patch(Circle((0, 0), 1, fill=False, color=GREY, linewidth=0.8))
    reach = max(1.1, 1.05 * np.abs([u, v]).max()) if fit.method == "paths" else 1.1
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")


def _residuals(fit: Estimate, ax: Axes) -> None:
    samples = fit._samples
    rows = np.union1d(np.arange(0, len(samples), len(samples) // 5000 + 1), fit.outliers[:5000])
    some, bad = samples[rows], np.isin(rows, fit.outliers)
    h = fit.predict(rx=some.rx, tx=some.tx, frequency_hz=some.frequency_hz, time_s=some.time_s)
    levels, noise = _level(some.values - h), _level(np.sqrt(fit.noise_variance))
    ax.plot(rows[~bad], levels[~bad], ".", color=BLUE, ms=np.clip(60 / len(rows) ** 0.5, 1, 4))
    ax.axhline(float(noise), color=BLACK, linestyle="--", linewidth=1, label="noise")
    if bad.any():
        ax.plot(rows[bad], levels[bad], "x", color=RED, label="outliers")
    ax.set(
        xlabel="row",
        ylabel="dB",
        title="Residuals",
        ylim=(noise - 30, max(levels.max(), noise) + 5),
    )
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    ax.legend(loc="lower right", ncols=2, frameon=True, fontsize=8, edgecolor="none")


def figure(fit: Estimate) -> Figure:
    """What :meth:`Estimate.plot` returns."""
    end, drift = (moved(fit) or ["rx"])[-1], fit._drift
    if not moved(fit):
        raise ValueError("plot needs samples at more than one position")
    names = ["power", "std", "paths", *["delay"] * fit._frame.wideband, "residuals"]
    names += ["drift"] * (drift is not None)
    names += names[-1:] * (len(names) % 2)
    fig = Figure(figsize=(7.0, 1.4 * len(names)), dpi=130)
    fig.set_layout_engine("constrained", w_pad=0.14)
    axes = fig.subplot_mosaic(np.reshape(names, (-1, 2)).tolist())
    _maps(fit, end, axes["power"], axes["std"])
    _directions(fit, end, axes["paths"], axes.get("delay"))
    _residuals(fit, axes["residuals"])
    if drift is not None:
        axes["drift"].plot(drift.knots - drift.knots[0], np.degrees(drift.phase), "-", color=BLUE)
        axes["drift"].set(xlabel="time from the first sample (s)", ylabel="degrees")
        axes["drift"].set(title="Drift of the common phase")
    return fig
