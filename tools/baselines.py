"""Run the baselines at each scenario's main point, and write their table into the book."""

import argparse
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import mabook as mb

PAGE = Path(__file__).parents[1] / "chapters" / "performance.md"
METHODS = ["OMP", "flat LMMSE", "Algorithm 1", "estimate", "oracle LS", "oracle LMMSE", "CRB"]


def markdown(table: Any) -> str:
    """For each scenario and method, the median NMSE in dB and the mean share of the best rate."""
    lines = [["Scenario", *METHODS, "Seconds"], ["---"] * (len(METHODS) + 2)]
    for name, rows in table.groupby("scenario", sort=False):
        cells = dict.fromkeys(METHODS, "")
        for method, own in rows.groupby("method"):
            cells[method] = f"{mb.db(own['nmse'].median()):z.0f}".replace("-", "−")
            cells[method] += f" ({own['rate_share'].mean():.0%})" * (method != "CRB")
        seconds = rows[rows["method"] == "estimate"]["seconds"].median()
        lines.append([name, *cells.values(), f"{seconds:.1f}"])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=16)
    trials = parser.parse_args().trials
    points = [replace(s, snrs_db=(s.snr_db,), pilot_counts=()) for s in mb.SCENARIOS.values()]
    table = mb.benchmark({}, scenarios=points, trials=trials)
    if table["failed"].any():
        raise SystemExit(f"A baseline failed: {table['message'].max()}")
    print(text := markdown(table))
    page = re.sub(r"(?m)^\| Scenario \| OMP.*\n(\|.*\n)*", text, PAGE.read_text("utf-8"))
    PAGE.write_text(page, "utf-8")


if __name__ == "__main__":
    main()
