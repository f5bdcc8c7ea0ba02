"""Rows of trials, each of which gives a few named figures."""

import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import joblib
import numpy as np

import mabook as mb

Rng = np.random.Generator
STILL = np.zeros((1, 2))


def timed(estimator: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, dict[str, Any]]:
    """A fit, its processor time, and whether it warned."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        began, fit = time.process_time(), estimator(*args, **options)
    return fit, {"seconds": time.process_time() - began, "warned %": 100 * bool(caught)}


def level(error: Any, truth: Any) -> float:
    """The energy of an error over that of the truth, in dB."""
    return float(20 * np.log10(np.linalg.norm(error) / np.linalg.norm(truth)))


def _quietly(trial: Callable[[Rng], dict[str, Any]], seed: list[int]) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore", category=mb.EstimationWarning):
        return trial(np.random.default_rng(seed))


def row(title: str, trial: Callable[[Rng], dict[str, Any]], trials: int, seed: int) -> None:
    """Print the median of each figure, or the mean of a percentage, and the false confidence."""
    jobs = (joblib.delayed(_quietly)(trial, [seed, k]) for k in range(trials))
    results = joblib.Parallel(n_jobs=-1)(jobs)
    columns = {name: np.array([result[name] for result in results]) for name in results[0]}
    parts = [
        f"{name} {np.mean(values) if name.endswith('%') else np.median(values):.1f}"
        for name, values in columns.items()
    ]
    if "forecast" in columns:
        false = np.sum((columns["error"] > -5) & (columns["forecast"] < -10))
        parts.append(f"worst {columns['error'].max():.1f}, falsely confident {false}")
    print(f"{title}, {trials} trials: {', '.join(parts)}", flush=True)


def scored(scenario: mb.Scenario, trials: int, seed: int) -> None:
    """Print what the benchmark makes of `estimate` at a scenario's main point."""
    point = replace(scenario, snrs_db=(scenario.snr_db,), pilot_counts=())
    table = mb.benchmark(
        {"": mb.estimate}, scenarios=[point], baselines=False, trials=trials, rng=seed
    )
    median, worst = mb.db(table["nmse"].quantile([0.5, 1]).to_numpy())
    print(
        f"{scenario.name}, {scenario.pilots} pilots, {trials} trials: error {median:.1f}, "
        f"worst {worst:.1f}, seconds {table['seconds'].median():.1f}, "
        f"failed {table['failed'].sum()}",
        flush=True,
    )
