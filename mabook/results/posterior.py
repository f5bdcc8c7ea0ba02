"""What every estimator hands to the one result: its belief about the channel, given the samples."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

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
    def precision(self, scan: Scan, V: Array) -> Array:
        """C^-1 V for V of shape (n, k), where C is the covariance of the `scan` that was fitted.

        Times the noise, it is what a fit to each column of V would leave unexplained.
        """

    @abstractmethod
    def left_out(self, scan: Scan) -> tuple[Array, Array]:
        """Each sample's error had its position been left out, and that error's variance: (n,)."""

    @abstractmethod
    def channel(self, frame: Frame) -> Channel | WidebandChannel:
        """The estimate as plane waves, in the user's terms."""

    @abstractmethod
    def spectrum(self) -> tuple[Array, Array]:
        """The paths, or the cells of a grid, as a PATH array; and the power of each."""

    def waves(self) -> Any:
        """The paths with their errors, as `Waves`, if the model has any."""
        return None

    def plainer(self, scan: Scan, share: float) -> "Posterior":
        """The fit without details below that share of the power, which may only imitate a fault."""
        return self

    def check(self, where: Coordinates) -> None:  # noqa: B027
        """Warn if the estimate is asked about points of which it can know nothing."""
