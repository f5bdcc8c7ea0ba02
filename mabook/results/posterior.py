"""What every estimator hands to the one result: its belief about the channel, given the samples."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .._checks import Array
from ..model.channel import Channel, WidebandChannel
from ..model.response import Coordinates
from ..scan.frame import Frame
from ..scan.scan import Scan


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior(ABC):
    """The posterior distribution of the channel, in the coordinates and the unit of a Scan."""

    method: ClassVar[str]
    noise: float  # the variance of the noise
    held_out: float  # the mean square error on samples left out of the fit, noise included
    missed: float = 0.0  # the power that is in the channel and not in the model
    detected: bool = True  # whether anything stood out from the noise

    @abstractmethod
    def mean(self, where: Coordinates) -> Array:
        """The estimate of the channel at m points: (m,)."""

    @abstractmethod
    def variance(self, where: Coordinates) -> Array:
        """Its mean square error at each, apart from `missed`: (m,)."""

    @abstractmethod
    def covariance(self, where: Coordinates) -> Array:
        """E[e e^H] for those errors e, at up to a few thousand points: (m, m)."""

    @abstractmethod
    def information(self, scan: Scan, V: Any) -> tuple[Array, Array]:
        """What the `scan` that was fitted says of k more real unknowns, which add V θ to it.

        V is sparse, (n, k). With C the samples' covariance, the results are the matrix
        2 Re(V^H C^-1 V) and the slope 2 Re(V^H C^-1 y) of the log-likelihood.
        """

    def unsure_of(self, scan: Scan, V: Any, covariance: Array) -> "Posterior":
        """The same, if those unknowns still have this `covariance`, which the channel shares."""
        imitated = (V.conj().T @ V).toarray().real - self.noise * self.information(scan, V)[0] / 2
        return replace(self, missed=self.missed + max(np.sum(imitated * covariance), 0) / len(scan))

    @abstractmethod
    def left_out(self, scan: Scan) -> tuple[Array, Array]:
        """Each sample's error had its position been left out, and that error's variance: (n,)."""

    @abstractmethod
    def channel(self, frame: Frame) -> Channel | WidebandChannel:
        """The estimate as plane waves, in the user's terms."""

    @abstractmethod
    def spectrum(self) -> tuple[Array, Array]:
        """The paths, or the cells of a grid, as a PATH array; and the power of each."""

    def delay_profile(self) -> tuple[Array, Array]:
        """Delays, and the power at each."""
        paths, power = self.spectrum()
        return paths["delay_s"], power

    def waves(self) -> Any:
        """The paths with their errors, as `Waves`, if the model has any."""
        return None

    def check(self, where: Coordinates) -> None:  # noqa: B027
        """Warn if the estimate is asked about points of which it can know nothing."""
