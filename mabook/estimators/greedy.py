"""Finding plane waves one at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._checks import Array
from .._progress import progress
from .dictionary import FALSE_ALARM, Dictionary, cell_width, cosine_axes, peaks, threshold, visible
from .forecast import outside_cost
from .rows import Scan
from .waves import Waves

MOST_CELLS = 2**24  # directions, or pairs of them: 14 wavelengths a side if both ends move
MOST_PATHS = 40
SPARE_PATH = 0.05  # the chance of a needless path, which costs no more than a missed one
PEAKS = 4  # of each periodogram are tried, since the grid may fall beside the highest
SIDE_LOBES = 800  # with n samples this over n are tried, since few samples give high side lobes
LOOK_AHEAD = 3  # paths, since those not yet found inflate the noise against which one is judged
RIVALS_WITHIN = 12.0  # nats, beyond which another explanation is too unlikely to matter


def peaks_to_try(samples: int) -> int:
    return max(PEAKS, min(SIDE_LOBES // samples, 10 * PEAKS))


class Search:
    """Newtonized OMP: add the periodogram's peak, refine all paths, and stop at the noise."""

    def __init__(self, scan: Scan) -> None:
        self.scan, spans = scan, np.ptp(scan.X, axis=0)
        self.axes = cosine_axes(spans[:4], scan.reach, MOST_CELLS)
        self.inside = visible(self.axes, scan.reach)
        self.axes += cosine_axes(spans[4:], 1, MOST_CELLS)  # the delay, if there is one
        self.waves = self.dictionary()
        self.price, self.proof = (threshold(spans, rate) for rate in (SPARE_PATH, FALSE_ALARM))
        self.none = Waves(scan.X, scan.y, np.empty((0, len(spans))), 1)
        self.each = 1 + np.count_nonzero(spans) / 2  # unknowns of a path

    def dictionary(self) -> Dictionary:
        return Dictionary(self.scan.X, self.axes)

    def odds(self, trial: Sequence[Array], known: Array) -> list[Array]:
        """For each coordinate, the log prior of the trial values over that of an even prior.

        Paths cluster: a ground reflection shares its azimuth with the direct path. So half of the
        prior is even, and the other half lies within about a cell of the `known` paths' values.
        """
        odds = [np.zeros(np.shape(values)) for values in trial]
        for k in self.none.moving.tolist() if len(known) else ():
            width = cell_width(self.axes[k])
            near = np.exp(-0.5 * (np.subtract.outer(trial[k], known[:, k]) / width) ** 2)
            cells_in_all = len(self.axes[k]) - 3
            odds[k] = np.log(0.5 + 0.5 * near.mean(axis=-1) * cells_in_all / np.sqrt(2 * np.pi))
        return odds

    def score(self, fit: Waves) -> float:
        """The cost, plus for each path what the best direction would draw from the noise left."""
        n, used = len(fit.y), self.each * np.arange(1, len(fit.V) + 1)
        odds = sum(sum(self.odds(v, fit.V[:k])) for k, v in enumerate(fit.V))
        return float(fit.cost + self.price * np.sum(n / np.maximum(n - used, 0.5)) - odds)

    def prior(self, odds: Sequence[Array]) -> Array:
        """The sum of the four cosines' `odds` in each cell, and -inf where no real wave lies."""
        x, y, u, v = (each.astype(np.float32) for each in odds)
        total = np.add.outer(np.add.outer(x, y), np.add.outer(u, v))
        np.copyto(total, -np.inf, where=~self.inside)
        return np.asarray(total)

    def starts(self, y: Array, known: Waves) -> Array:
        """The highest peaks of the periodogram of y, given the paths that are `known`."""
        power = self.waves.periodogram(y, np.complex64)
        power += self.prior([known.variance * each for each in self.odds(self.axes, known.V)])
        return peaks(power, self.axes, peaks_to_try(len(y)))

    def candidates(self, y: Array, known: Waves) -> list[Waves]:
        """The single paths that explain most of y, best first."""
        fits = [Waves(self.scan.X, y, start[None], 0).refined(4) for start in self.starts(y, known)]
        worth = known.variance / len(y)
        return sorted(fits, key=lambda fit: fit.noise - worth * sum(self.odds(fit.V[0], known.V)))

    def grown(self, most: int, counted: bool) -> list[Waves]:
        """The best fit found with 0, 1, 2, ... paths."""
        fits = [self.none]
        for _ in progress(range(most), "path"):
            last = fits[-1]
            new = self.candidates(last.residual, last)[0]
            fit = last.at(np.vstack([last.V, new.V])).refined(10)
            fits.append(fit)
            while len(fit.V) > 1:  # an early pick may have been wrong: drop the least useful
                loss = np.abs(fit.gains) ** 2 / fit.inverse.diagonal().real
                if np.argmin(loss) == len(loss) - 1:
                    break
                fit = fit.at(fit.without(int(np.argmin(loss)))).refined(10)
                if fit.cost > fits[len(fit.V)].cost - 1:
                    break
                fits[len(fit.V)] = fit
            best = min(range(len(fits)), key=lambda k: self.score(fits[k]))
            if not counted and len(fits) - best > LOOK_AHEAD:
                break
        return fits

    def _doubt(self, fit: Waves) -> float:
        """The cost, and that of directions outside the unit disc."""
        L = len(fit.V)
        spread = np.linalg.norm(fit.errors[: 4 * L], axis=1).reshape(4, L).T * fit.X[:, :4].any(0)
        deviations = np.hypot(*spread.reshape(-1, 2).T)
        return fit.cost + outside_cost(fit.V[:, :4].reshape(-1, 2), deviations, self.scan.reach)

    def _others(self, fit: Waves, k: int) -> Iterator[Waves]:
        """Fits in which path k lies at another peak that explains nearly as much."""
        own = fit.A[:, k] * fit.gains[k]
        for other in self.candidates(fit.residual + own, self.none):
            lost = len(own) * (other.noise - fit.noise)
            near = np.all(np.abs(other.V[0] - fit.V[k]) * np.ptp(fit.X, axis=0) < 0.5)
            if not near and lost < RIVALS_WITHIN * fit.noise + np.vdot(own, own).real / 4:
                V = fit.V.copy()
                V[k] = other.V[0]
                yield fit.at(V).refined(10)

    def settled(self, fit: Waves) -> tuple[Waves, list[tuple[float, Waves]]]:
        """Move each path to its likeliest peak. Return the other peaks too, with their chances."""
        for _ in range(LOOK_AHEAD):
            first, rivals = fit, []
            for k in range(len(fit.V)):
                fits = [fit, *self._others(fit, k)]
                if len(fits) > 1:
                    costs = np.array([self._doubt(other) for other in fits])
                    odds = np.exp((costs.min() - costs) * fit.noise / fit.variance)
                    rivals += list(zip(odds[1:] / odds.sum(), fits[1:], strict=True))
                    if costs.min() < costs[0] - 1:
                        fit = fits[np.argmin(costs)]
            if fit is first:
                break
        return fit, rivals

    def run(self, paths: int | None) -> tuple[Waves, list[Waves], list[tuple[float, Waves]]]:
        """The best fit, strongest path first; those with 0, 1, 2, ... paths; and its rivals."""
        most = paths or max(min(MOST_PATHS, int(len(self.scan.y) / self.each / 2)), 1)
        fits = self.grown(most, counted=paths is not None)
        fit, rivals = self.settled((fits[-1] if paths else min(fits[1:], key=self.score)).refined())
        return fit.at(fit.V[np.argsort(-np.abs(fit.gains), kind="stable")]), fits, rivals
