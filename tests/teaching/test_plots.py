"""The shared plots put each value where it belongs."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib.backend_bases import MouseEvent
from numpy.testing import assert_allclose

import mabook as mb
from mabook.teaching import plots
from mabook.teaching.style import method_style

GRID = mb.Grid(4, 3, spacing=(0.5, 0.25), origin=(1, -1))
METHODS = ["OMP", "SOMP", "Algorithm 1", "Algorithm 1, random start", "ESPRIT", "ML", "CRB"]


def shown(image):
    """The value under the pointer at each point of the grid."""
    pixels = image.axes.transData.transform(GRID.positions)
    events = (MouseEvent("motion_notify_event", image.figure.canvas, *xy) for xy in pixels)
    return [image.get_cursor_data(event) for event in events]


def test_a_map_shows_each_value_at_its_position():
    assert shown(plots.draw_map(plots.figure()[1], GRID, np.arange(12))) == list(range(12))


def test_power_is_in_decibels_and_a_null_takes_the_darkest_colour():
    image = plots.draw_power(plots.figure()[1], GRID, [0.1j] * 11 + [0], limits=(-30, 0))
    *rest, null = shown(image)
    assert_allclose(rest, -20)
    assert image.get_clim() == (-30, 0)
    assert image.to_rgba(null) == image.to_rgba(-30.0)


def test_phase_is_drawn_on_a_cyclic_map():
    phases = np.linspace(-3, 3, 12)
    image = plots.draw_phase(plots.figure()[1], GRID, 2 * np.exp(1j * phases))
    assert_allclose(shown(image), phases)
    assert_allclose(image.to_rgba(-np.pi), image.to_rgba(np.pi), atol=0.01)


def test_maps_share_a_scale_and_outline_the_probes():
    probes = mb.Grid(2, 3, spacing=(0.5, 0.25), origin=(1, -1))
    fig = plots.maps(GRID, {"weak": np.full(12, 0.1), "strong": np.ones(12)}, probes=probes)
    *panels, bar = fig.axes
    assert [ax.get_title() for ax in panels] == ["weak", "strong"]
    assert {ax.images[0].get_clim() for ax in panels} == {(-25, 5)}
    assert bar.get_ylabel() == "power (dB)"
    assert_allclose(panels[1].patches[0].get_bbox().extents, [0.75, -1.125, 1.75, -0.375])


@pytest.mark.parametrize("peak", [-121, -61, -18, 9, 43])
def test_maps_find_limits_that_show_any_level(peak):
    field = 10 ** ((peak - np.linspace(0, 6, 12)) / 20) * 1j
    field[-2:] = 0, np.nan
    image = plots.maps(GRID, {"none": np.zeros(12), "S21": field}).axes[1].images[0]
    low, high = image.get_clim()
    assert high - low == 30 and peak <= high < peak + 5
    assert len({image.to_rgba(level) for level in shown(image)[:10]}) == 10
    assert plots.draw_power(plots.figure()[1], GRID, field).get_clim() == (low, high)


def test_a_map_of_nothing_and_a_fading_channel_keep_the_usual_scale():
    fading = np.random.default_rng(0).normal(size=(12, 2)) @ [1, 1j] / 2**0.5
    for field in np.zeros(12), fading:
        assert plots.maps(GRID, {"": field}).axes[0].images[0].get_clim() == (-25, 5)


def test_directions_are_unjoined_marks_at_their_cosines():
    _, ax = plots.figure()
    truth, found = [[0.1, 0.2], [0.3, -0.4], [0.5, 0.6]], [[-0.7, 0.8]]
    plots.draw_directions(ax, truth, {"OMP": found})
    assert [line.get_xydata().tolist() for line in ax.lines] == [truth, found]
    assert {line.get_linestyle() for line in ax.lines} == {"None"}


def test_lines_take_their_methods_style_and_a_legend_only_when_there_are_several():
    fig = plots.lines([1, 2], {"SOMP": [3, 4], "mine": [5, 6]}, xlabel="SNR (dB)")
    somp, mine = fig.axes[0].lines
    assert somp.get_color() == method_style("SOMP")["color"]
    assert mine.get_xydata().tolist() == [[1, 5], [2, 6]]
    assert fig.axes[0].get_xlabel() == "SNR (dB)"
    assert [text.get_text() for text in fig.legends[0].texts] == ["SOMP", "mine"]
    assert not plots.lines([1, 2], {"SOMP": [3, 4]}).legends


def test_a_distribution_counts_the_trials_at_or_below_each_level():
    (line,) = plots.distribution({"OMP": [1, 0.001, 0.1, 0.01]}).axes[0].lines
    assert_allclose(line.get_xydata(), [[-30, 25], [-20, 50], [-10, 75], [0, 100]])
    assert line.get_drawstyle() == "steps-post"


@pytest.mark.parametrize("keys", [["color"], ["linestyle", "marker"]], ids=["colour", "greyscale"])
def test_methods_can_be_told_apart(keys):
    assert len({tuple(method_style(name)[key] for key in keys) for name in METHODS}) == len(METHODS)


def test_a_figure_shows_itself_as_the_same_png_every_time():
    first, again = (plots.lines([1, 2], {"OMP": [3, 4]})._repr_png_() for _ in range(2))
    assert first.startswith(b"\x89PNG") and first == again


def test_the_library_alone_loads_no_plotting():
    script = (
        "import sys, mabook; sys.exit('matplotlib' in sys.modules or 'ipywidgets' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_maps_mark_scattered_probes():
    grid, probes = mb.Grid(3, 4, spacing=0.5), [[0.0, 0.5], [1.0, 0.2]]
    fig = plots.maps(grid, {"map": np.ones(12)}, probes=probes)
    assert fig.axes[0].lines[0].get_xydata().tolist() == probes
