"""For a hard case: an instrument whose gain steps between the two stages (chapters 13 and 19).

The step is one more unknown of every model: the second stage is g times the channel.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from .._checks import Array
from ..model.geometry import STILL
from ..model.pilots import Measurements
from ..model.samples import Samples
from ..scan.settings import COPY
from .doubts import Models
from .stages import Alone, Link

_SUSPECT = 3.0  # nats that a free step must gain for the search to be run again with it


def may_have_stepped(models: Models, link: Link, alone: Alone) -> bool:
    """Whether the best model fits worse than the stages alone, or better with a free step."""
    best = models.best
    stepped = replace(best, data=replace(link.data, stepped=True)).refined(2)
    return not alone.is_convinced(best) or best.cost - stepped.cost > _SUSPECT


def first_guess(link: Link, alone: Alone) -> complex:
    """Each stage alone predicts the channel between the fixed antennas, and g is their ratio.

    A prediction is the less sure, the farther its antenna stands from that end's probes.
    """
    predicted, doubt = {}, {}
    for end, stage in link.stages.items():
        fit, probes = alone.fits[end], np.asarray(stage.probes)
        predicted[end] = stage.waves(fit.paths[end], fixed=True).T @ fit.gains
        distances = np.sum((stage.fixed - probes.mean(axis=0)) ** 2, axis=1)
        doubt[end] = (1 + distances / (probes.var(axis=0).sum() + STILL)) ** 2
    weights = 1 / np.add.outer(doubt["tx"], doubt["rx"])
    first, second = (np.sqrt(weights) * each for each in (predicted["tx"], predicted["rx"].T))
    size = np.linalg.norm(second) / np.linalg.norm(first).clip(STILL) or 1
    return complex(size * np.exp(1j * np.angle(np.vdot(first, second))))


def second_stage_over(pilots: Measurements, gain: complex) -> Measurements:
    """The pilots with that step taken out."""
    return Measurements(pilots.plan, pilots.tx_stage, pilots.rx_stage / gain)


def in_second_stage(samples: Samples, pilots: Measurements) -> Array:
    """Which rows have a fixed transmit antenna. A pair in both stages goes with its neighbours."""
    plan = pilots.plan
    tx_fixed = KDTree(plan.tx_fixed).query(samples.tx)[0] < COPY
    rx_fixed = KDTree(plan.rx_fixed).query(samples.rx)[0] < COPY
    if np.array_equal(samples.values, pilots.to_samples().values):
        return np.arange(len(samples)) >= pilots.tx_stage.size
    certain = np.flatnonzero(tx_fixed != rx_fixed)
    return 2 * np.interp(np.arange(len(samples)), certain, tx_fixed[certain]) > 1
