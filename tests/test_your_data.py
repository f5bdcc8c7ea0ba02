"""Chapter 13 promises results on disk from whatever file its reader names."""

import json
from pathlib import Path

import numpy as np
import pytest

import mabook as mb

CHAPTER = Path(__file__).parents[1] / "chapters" / "13-your-data.ipynb"
TRUTH = mb.point_sources([[9, 3, 20], [-30, 5, 40]], [1e-3, 5e-4j], carrier_hz=3.5e9)
RNG, BAND = np.random.default_rng(0), 3.5e9 + 5e6 * np.arange(-2, 3)
SCANS = {
    "a line": {"rx": np.outer(np.arange(40), [0.3, 0])},
    "a box": {"rx": 3 * RNG.random((60, 3))},
    "a band": {"rx": 3 * RNG.random((30, 2)).repeat(5, axis=0), "frequency_hz": np.tile(BAND, 30)},
    "times": {"rx": 3 * RNG.random((60, 2)), "time_s": np.arange(60)},
}


@pytest.mark.parametrize("name", SCANS)
def test_the_first_half_runs_on_a_readers_file(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mb.write_samples("mine.csv", mb.measure_samples(TRUTH, **SCANS[name], snr_db=85, rng=1))
    cells = json.loads(CHAPTER.read_text("utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    code = code.partition("figures.bench()")[0].replace("\nsetup()", "")
    exec(code.replace("mb.sample_file()", '"mine.csv"', 1), {})
    saved = mb.load_estimate("mine-results/fit.npz")
    assert saved.paths["power_db"][0] == pytest.approx(-60, abs=3)
    assert len(list(Path("mine-results").iterdir())) == 5
