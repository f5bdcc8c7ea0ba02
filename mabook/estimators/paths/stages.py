"""The paper's two stages as blocks of samples, and the directions that each shows by itself."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._checks import Array
from ...geometry import Grid
from ...model import ENDS, Coordinates, in_space, new_paths, response
from ...pilots import Measurements
from ..aliasing import alias_shifts
from ..settings import FALSE_ALARM
from .blocks import Data, block
from .fit import COSINE, Fit, every_pair
from .periodogram import Periodogram, polished
from .search import peaks_to_try
from .selection import penalised, select, threshold
from .settings import FEW_PROBES, LOOK_AHEAD, MOST_DIRECTIONS, SHORTLIST

OTHER = {"tx": "rx", "rx": "tx"}
IN_PLANE = np.array([COSINE, COSINE, 0])


@dataclass(frozen=True)
class Stage:
    """One stage: the `end` that visits the `probes`, and Y, (probe, fixed antenna).

    Positions are from the end's `centre`. `fixed` is where this end stands in the other stage.
    """

    end: str
    Y: Array
    probes: Grid | Array
    fixed: Array
    centre: Array

    @cached_property
    def where(self) -> Coordinates:
        """The probes."""
        return Coordinates.of(len(self.Y), **{self.end: in_space(self.probes) - self.centre})

    @cached_property
    def standing(self) -> Coordinates:
        """The fixed antennas."""
        return Coordinates.of(len(self.fixed), **{self.end: in_space(self.fixed) - self.centre})

    @cached_property
    def periodogram(self) -> Periodogram:
        return Periodogram(self.where)

    @cached_property
    def threshold(self) -> float:
        return threshold(np.ptp(np.asarray(self.probes), axis=0), FALSE_ALARM, self.Y.shape[1])

    @cached_property
    def alias_shifts(self) -> Array:
        """The changes of direction that the probes cannot see."""
        return in_space(alias_shifts(np.asarray(self.probes), 2.2))

    @cached_property
    def nudges(self) -> Array:
        """Four steps of direction, each a quarter of a turn across all this end's positions."""
        span = np.ptp(np.vstack([self.probes, self.fixed]), axis=0).max()
        return np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]]) / (4 * max(span, 1))

    @cached_property
    def _data(self) -> Data:
        return Data([block(self.Y, (self.end, self.probes, self.centre))])

    def waves(self, directions: Array, fixed: bool = False) -> Array:
        """The responses of these directions at the probes, or at the fixed antennas: (L, n)."""
        paths = new_paths(len(directions), **{self.end: directions})
        return response(paths, self.standing if fixed else self.where, rough=True)

    def fit(self, directions: Array, noise: float) -> Fit:
        """This stage alone, in which each direction has a gain for each fixed antenna."""
        paths, widths = (
            new_paths(len(directions), **{self.end: v}) for v in (directions, IN_PLANE)
        )
        return Fit(self._data, paths, widths, noise)

    def peaks(self, Y: Array, count: int) -> Array:
        """The `count` directions that would explain most of the columns of Y."""
        if len(Y) >= FEW_PROBES:
            return self.periodogram.peaks(Y, count)[0][self.end]
        starts = self.periodogram.peaks(Y, max(peaks_to_try(4 * len(Y)), count))[0]
        paths, energies = polished(starts, new_paths(1, **{self.end: IN_PLANE}), self.where, Y)
        return paths[self.end][np.argsort(-energies, kind="stable")[:count]]

    def _grown(self, fit: Fit) -> Fit:
        few, count = len(self.Y) < FEW_PROBES, len(fit) + 1
        new = self.peaks(fit.residuals[0].reshape(self.Y.shape), SHORTLIST if few else 1)
        starts = [np.vstack([fit.paths[self.end], direction]) for direction in new]
        if few and 1 < count <= self.Y.shape[1]:  # MUSIC, which no earlier pick misleads
            music = self.peaks(np.linalg.svd(self.Y, full_matrices=False)[0][:, :count], count)
            starts += [music] if len(music) == count else []
        tried = [self.fit(start, fit.noise).refined(4 * few) for start in starts]
        return min(tried, key=lambda fit: fit.cost).refined()

    def criterion(self, fit: Fit) -> float:
        return penalised(fit, self.threshold)

    def most(self) -> int:
        """The number of directions at which the search stops."""
        return max(1, min(MOST_DIRECTIONS, self.Y.size // (2 * (self.Y.shape[1] + 1))))

    def search(self, count: int | None) -> list[Fit]:
        """The best fits with 0, 1, 2, ... directions, until noise is left or there are `count`."""
        ahead = count or (LOOK_AHEAD if len(self.Y) < FEW_PROBES else 1)
        none = self.fit(np.empty((0, 3)), 1)
        return list(select(none, self._grown, self.criterion, count or self.most(), ahead).values())


class Link:
    """Both stages, and the models that explain them together."""

    def __init__(self, pilots: Measurements, centres: Array, scale: float) -> None:
        plan = pilots.plan
        self.tx = Stage("tx", pilots.tx_stage.T / scale, plan.tx_probes, plan.tx_fixed, centres[0])
        self.rx = Stage("rx", pilots.rx_stage / scale, plan.rx_probes, plan.rx_fixed, centres[1])
        self.stages = {"tx": self.tx, "rx": self.rx}
        self.data = Data(
            [
                block(a.Y, (a.end, a.probes, a.centre), (b.end, b.fixed, b.centre))
                for a, b in ((self.tx, self.rx), (self.rx, self.tx))
            ]
        )

    def paired(self, noise: float, tx: Array, rx: Array) -> Fit:
        """The model in which direction k of `tx` reaches only direction k of `rx`."""
        widths = new_paths(len(tx), tx=IN_PLANE, rx=IN_PLANE)
        return Fit(self.data, new_paths(len(tx), tx=tx, rx=rx), widths, noise)

    def full(self, noise: float, tx: Array, rx: Array, power: Array | None = None) -> Fit:
        """The model in which every direction of `tx` reaches every one of `rx`."""
        paths, ties = every_pair(tx, rx)
        widths = new_paths(len(paths), tx=IN_PLANE, rx=IN_PLANE)
        return Fit(self.data, paths, widths, noise, ties, power)

    def changed(self, fit: Fit, end: str, new: Array) -> Fit:
        """The same kind of model, with other directions at one end."""
        ends = directions(fit) | {end: new}
        if fit.ties is None:
            return self.paired(fit.noise, ends["tx"], ends["rx"])
        return self.full(fit.noise, ends["tx"], ends["rx"], fit.power)


def directions(fit: Fit) -> dict[str, Array]:
    """The directions at each end of a paired or a full model."""
    if fit.ties is None:
        return {end: fit.paths[end] for end in ENDS}
    count = int(fit.ties[2].argmax()) // 2  # rx's first unknown comes after all of tx's
    return {"tx": fit.paths["tx"][:count], "rx": fit.paths["rx"][::count]}
