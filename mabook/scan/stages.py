"""Recognising the paper's two stages in a list of samples."""

import numpy as np

from .._checks import Array
from ..model.pilots import Measurements, PilotPlan
from .groups import at_fixed_antenna, distinct
from .scan import Scan

_FEWEST_PROBES = 8  # in each stage, for it to be searched by itself
_FILLED = 2 / 3  # the share of its pairs of a probe and a fixed antenna that a stage must have


def two_stages_of(scan: Scan) -> Measurements | None:
    """The samples as two flat stages at the carrier, if that is what they are."""
    if not scan.in_two_stages or np.any(scan.where.squint != 1) or scan.frame.columns.max() > 2:
        return None
    samples = scan.samples()
    at_tx, at_rx = at_fixed_antenna(samples.tx), at_fixed_antenna(samples.rx)
    first = _stage(samples.tx[at_rx], samples.rx[at_rx], samples.values[at_rx])
    second = _stage(samples.rx[at_tx], samples.tx[at_tx], samples.values[at_tx])
    if not (first and second and np.all(at_tx | at_rx)):
        return None
    (tx_probes, rx_fixed, tx_stage), (rx_probes, tx_fixed, rx_stage) = first, second
    return Measurements(PilotPlan(tx_probes, rx_probes, tx_fixed, rx_fixed), tx_stage.T, rx_stage)


def _stage(probe: Array, fixed: Array, values: Array) -> tuple[Array, Array, Array] | None:
    """The probes that every fixed antenna heard, those antennas, and the matrix of samples."""
    (probes, i), (antennas, j) = distinct(probe), distinct(fixed)
    if len(values) < _FILLED * len(probes) * len(antennas):
        return None
    totals, counts = np.zeros((2, len(probes), len(antennas)), complex)
    np.add.at(totals, (i, j), values)
    np.add.at(counts, (i, j), 1)
    whole = counts.all(axis=1)
    if whole.sum() < max(_FEWEST_PROBES, len(probes) / 2):
        return None
    return probes[whole], antennas, totals[whole] / counts[whole]
