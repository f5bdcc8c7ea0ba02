"""The paper's two stages as blocks of samples, and the directions that each shows by itself."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammainccinv

from .. import _checks
from .._checks import Array
from ..model.geometry import Grid
from ..model.pilots import Measurements
from ..model.response import ENDS, Coordinates, in_space, new_paths, response
from ..model.unknowns import every_pair
from ..scan.frame import Frame
from ..scan.settings import FALSE_ALARM
from .aliases import lattice_shifts
from .blocks import Block, Data
from .fit import COSINE, Fit
from .periodogram import Periodogram
from .polishing import peaks_to_try, polished
from .selection import penalised, select, threshold
from .settings import (
    DOUBTFUL,
    DOUBTFUL_PAIRS,
    FEW_PROBES,
    LOOK_AHEAD,
    MOST_DIRECTIONS,
    SHORTLIST,
    SPARE_MISFIT,
)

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
    def nudges(self) -> Array:
        """Four steps of direction, each a quarter of a turn across all this end's positions."""
        span = np.ptp(np.vstack([self.probes, self.fixed]), axis=0).max()
        return np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]]) / (4 * max(span, 1))

    @cached_property
    def _data(self) -> Data:
        return Data([Block.of(self.Y, (self.end, self.probes, self.centre))])

    def waves(self, directions: Array, fixed: bool = False) -> Array:
        """The responses of these directions at the probes, or at the fixed antennas: (L, n)."""
        paths = new_paths(len(directions), **{self.end: directions})
        return response(paths, self.standing if fixed else self.where, rough=True)

    def fit(self, directions: Array, noise: float) -> Fit:
        """This stage alone, in which each direction has a gain for each fixed antenna."""
        paths = new_paths(len(directions), **{self.end: directions})
        return Fit(self._data, paths, new_paths(len(paths), **{self.end: IN_PLANE}), noise)

    def peaks(self, Y: Array, count: int) -> Array:
        """The `count` directions that would explain most of the columns of Y."""
        if len(Y) >= FEW_PROBES:
            return self.periodogram.peaks(Y, count)[0][self.end]
        starts = self.periodogram.peaks(Y, max(peaks_to_try(4 * len(Y)), count))[0]
        paths, energies = polished(starts, new_paths(1, **{self.end: IN_PLANE}), self.where, Y)
        return paths[self.end][np.argsort(-energies, kind="stable")[:count]]

    def criterion(self, fit: Fit) -> float:
        """What the search for this stage's directions minimises."""
        return penalised(fit, self.threshold)

    def most(self) -> int:
        """The number of directions at which that search stops."""
        return max(1, min(MOST_DIRECTIONS, self.Y.size // (2 * (self.Y.shape[1] + 1))))

    def search(self, count: int | None) -> list[Fit]:
        """The best fits with 0, 1, 2, ... directions, until noise is left or there are `count`."""
        few = len(self.Y) < FEW_PROBES
        grown, ahead = (self._grown_with_care, LOOK_AHEAD) if few else (self._grown, 1)
        none = self.fit(np.empty((0, 3)), 1)
        return select(none, grown, self.criterion, count or self.most(), count or ahead)

    def _with_peaks(self, fit: Fit, count: int) -> list[Array]:
        """The fit's directions with one more, for each of the residual's highest peaks."""
        peaks = self.peaks(fit.residuals[0].reshape(self.Y.shape), count)
        return [np.vstack([fit.paths[self.end], peak]) for peak in peaks]

    def _grown(self, fit: Fit) -> Fit:
        """Add the peak of the residual's periodogram, and refine all the directions."""
        return self.fit(self._with_peaks(fit, 1)[0], fit.noise).refined()

    def _grown_with_care(self, fit: Fit) -> Fit:
        """For few probes, whose highest peak may be a side lobe: the best of several starts."""
        starts, count = self._with_peaks(fit, SHORTLIST), len(fit) + 1
        if 1 < count <= self.Y.shape[1]:  # MUSIC, which no earlier pick misleads
            music = self.peaks(np.linalg.svd(self.Y, full_matrices=False)[0][:, :count], count)
            if len(music) == count:
                starts.append(music)
        tried = [self.fit(start, fit.noise).refined(4) for start in starts]
        return min(tried, key=lambda fit: fit.cost).refined()


class Link:
    """Both stages, and the models that explain them together. They may allow for a step of gain."""

    def __init__(self, pilots: Measurements, frame: Frame, stepped: bool = False) -> None:
        self.pilots, self.frame = pilots, frame
        plan, centres, scale = pilots.plan, frame.centres, frame.scale
        self.tx = Stage("tx", pilots.tx_stage.T / scale, plan.tx_probes, plan.tx_fixed, centres[0])
        self.rx = Stage("rx", pilots.rx_stage / scale, plan.rx_probes, plan.rx_fixed, centres[1])
        self.stages = {"tx": self.tx, "rx": self.rx}
        self.shifts = {end: lattice_shifts(np.asarray(s.probes)) for end, s in self.stages.items()}
        self.data = Data(
            [
                Block.of(a.Y, (a.end, a.probes, a.centre), (b.end, b.fixed, b.centre))
                for a, b in ((self.tx, self.rx), (self.rx, self.tx))
            ],
            stepped=stepped,
        )

    def paired(self, noise: float, tx: Array, rx: Array) -> Fit:
        """The model in which direction k of `tx` reaches only direction k of `rx`."""
        widths = new_paths(len(tx), tx=IN_PLANE, rx=IN_PLANE)
        return Fit(self.data, new_paths(len(tx), tx=tx, rx=rx), widths, noise)

    def full(self, noise: float, tx: Array, rx: Array, power: Array | None = None) -> Fit:
        """The model in which every direction of `tx` reaches every one of `rx`."""
        paths = every_pair(tx, rx)
        widths = new_paths(len(paths), tx=IN_PLANE, rx=IN_PLANE)
        return Fit(self.data, paths, widths, noise, (len(rx), len(tx)), power)


def directions(fit: Fit) -> dict[str, Array]:
    """The directions at each end of a paired or a full model."""
    if fit.sigma_shape is None:
        return {end: fit.paths[end] for end in ENDS}
    sigma = fit.paths.reshape(fit.sigma_shape)
    return {"tx": sigma["tx"][0], "rx": sigma["rx"][:, 0]}


class Alone:
    """Each stage fitted by itself: a yardstick, since it leaves only noise whatever Σ is.

    `fits` has each end's best fit, and `residuals` the share that 0, 1, 2, ... directions leave.
    `given` holds the counts of paths that are known.
    """

    def __init__(self, link: Link, given: dict[str, int]) -> None:
        self.given, self.fits, self.residuals = given, dict[str, Fit](), list[Array]()
        self.detected, self.capped = True, False
        for end, stage in link.stages.items():
            if given.get(end, 1) >= len(stage.Y):
                raise ValueError(
                    f"{end}_probes must outnumber the {given.get(end, 1)} paths, "
                    f"got {len(stage.Y)} probes"
                )
            fits = stage.search(given.get(end))
            count = len(min(fits, key=stage.criterion))
            self.fits[end] = fits[given.get(end, max(count, 1))].converged()
            self.residuals.append(np.array([fit.noise / fits[0].noise for fit in fits]))
            self.capped |= end not in given and count == stage.most()
            if not count:
                self.detected = False
                _checks.warn(
                    f"No path stands out from the noise in the {end} stage, so the estimate is "
                    "probably noise. Raise the SNR, add probes, and check the positions and their "
                    "unit."
                )
        self.noise = sum(fit.noise * fit.data.size for fit in self.fits.values()) / link.data.size
        self.count = max(map(len, self.fits.values()))  # of directions, in the stage with more

    def f_ratio(self, fit: Fit) -> float:
        """The F test: what a model of both stages leaves beyond this, over what chance allows.

        The excess is in noise variances. Each unknown that the model saves adds one by chance.
        """
        unknowns = sum(stage.unknowns for stage in self.fits.values())
        chance = gammainccinv(max(unknowns - fit.unknowns, 4), SPARE_MISFIT)
        return float(max(fit.data.size - unknowns, 1) * (fit.noise / self.noise - 1) / chance)

    def is_convinced(self, fit: Fit) -> bool:
        """Whether a model fits as well as the stages alone. Extra pairs may only hide a fault."""
        if fit.sigma_shape:
            return self.f_ratio(fit) < DOUBTFUL
        return self.f_ratio(fit) < DOUBTFUL_PAIRS and len(fit) <= self.count
