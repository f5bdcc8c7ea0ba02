"""Which functions a chapter's cells draw with."""

from mabook.teaching import plots
from mabook.teaching.figures import ch07
from tools.drawn_by import drawers


def test_a_drawing_is_found_in_a_call_an_argument_or_an_earlier_function():
    cells = {
        "from mabook.teaching import plots\nfrom mabook.teaching.figures import ch07 as f": [],
        "%time f.lobes(u, curves)\nplots.lines(x, y)": [plots.lines],
        "def draw(u):\n    return f.lobes(u)": [ch07.lobes],
        "explore(draw, u=[1])": [ch07.lobes],
        "explore(f.causes, u=[1])": [ch07.causes],
        "fig, ax = plots.figure()\nax.plot(x)": [],
    }
    assert drawers(list(cells)) == list(cells.values())
