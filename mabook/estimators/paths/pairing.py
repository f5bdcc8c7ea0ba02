"""Models of two stages in which each departure reaches one arrival, as in a street."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...model import ENDS, in_space
from ..classic.directions import grid_periodogram
from ..grid import product
from .fit import Fit, most_probable
from .selection import penalised, select, threshold
from .settings import BESIDE, PAIRS_TRIED
from .stages import OTHER, Link, directions


class Pairing:
    """The search for pairs, given the fit of each stage `alone` and the `full` model of those."""

    def __init__(self, link: Link, alone: dict[str, Fit], full: Fit) -> None:
        self.link, self.alone, self.full, self.seen = link, alone, full, directions(full)
        spans = [np.ptp(np.vstack([s.probes, s.fixed]), axis=0) for s in link.stages.values()]
        self.threshold = threshold(np.ravel(spans), 1e-3)

    def criterion(self, fit: Fit) -> float:
        return penalised(fit, self.threshold)

    def assigned(self) -> Fit:
        """The one-to-one pairing in which one gain best explains both stages' amplitudes."""
        tx, rx = self.alone["tx"].gains, self.alone["rx"].gains
        at_tx, at_rx = (self.link.stages[end].waves(self.seen[end], fixed=True) for end in ENDS)
        energy = np.add.outer(np.sum(np.abs(rx) ** 2, axis=1), np.sum(np.abs(tx) ** 2, axis=1))
        match = np.abs(at_rx.conj() @ tx.T + rx @ at_tx.conj().T) ** 2 / energy.clip(1e-300)
        i, j = linear_sum_assignment(match, maximize=True)
        return self.link.paired(self.full.noise, self.seen["tx"][j], self.seen["rx"][i])

    def strongest(self) -> Fit:
        path = self.full.paths[[np.argmax(np.abs(self.full.gains))]]
        return self.link.paired(self.full.noise, path["tx"], path["rx"])

    def _partners(self, end: str) -> Fit:
        """Each direction of one stage, with the likeliest direction at the other end.

        The other end's fixed antennas are far apart, so they give that direction finely but with
        many aliases. Its own stage is too coarse to separate paths, but picks the alias.
        """
        other, gains = self.link.stages[OTHER[end]], self.alone[end].gains
        axis = np.linspace(-1, 1, 256)
        basis = np.linalg.qr(other.waves(self.seen[other.end]).T)[0]
        coarse = grid_periodogram(basis, other.probes, -axis, -axis)
        unit = gains / np.linalg.norm(gains, axis=1, keepdims=True).clip(1e-300)
        best = [
            np.argmax(coarse + grid_periodogram(g[:, None], other.fixed, -axis, -axis))
            for g in unit
        ]
        ends = self.seen | {other.end: in_space(axis[np.column_stack(np.divmod(best, len(axis)))])}
        return self.link.paired(self.full.noise, ends["tx"], ends["rx"])

    def grown(self, fit: Fit) -> Fit:
        """With the pair that explains most of the residual, once all gains are fitted again.

        At each end it may share a direction, lie beside one, or be a peak of the residual.
        """
        trials, moving, standing, overlaps = {}, {}, {}, []
        left = {
            end: R.reshape(self.link.stages[end].Y.shape)
            for end, R in zip(ENDS, fit.residuals, strict=True)
        }
        for end, stage in self.link.stages.items():
            own = fit.paths[end]
            near = (own[:, None] + BESIDE * stage.nudges).reshape(-1, 3)
            trials[end] = np.vstack([own, self.seen[end], near, stage.peaks(left[end], 4)])
            moving[end], standing[end] = stage.waves(trials[end]), stage.waves(trials[end], True)
        match = moving["tx"].conj() @ left["tx"] @ standing["rx"].conj().T
        match += standing["tx"].conj() @ (moving["rx"].conj() @ left["rx"]).T
        for tx, rx in ((moving["tx"], standing["rx"]), (standing["tx"], moving["rx"])):
            a, b = (product(waves[: len(fit)].conj(), waves.T) for waves in (tx, rx))
            overlaps.append((a[:, :, None] * b[:, None]).reshape(len(fit), -1))
        sizes, vectors = np.linalg.eigh(fit.inverse)
        known = product(
            (vectors * np.sqrt(sizes.clip(0))).conj().T.astype(np.complex64), np.add(*overlaps)
        )
        # The small excess over n keeps a pair that the model already holds from scoring 0 / 0.
        explained = np.sum(known.real**2 + known.imag**2, axis=0)
        new = np.maximum(fit.data.size - explained, 0) + 1e-4 * fit.data.size
        gain, tried = np.abs(match) ** 2 / new.reshape(match.shape), []
        for _ in range(PAIRS_TRIED):
            best = dict(zip(ENDS, np.unravel_index(np.argmax(gain), gain.shape), strict=True))
            more = (np.vstack([fit.paths[end], trials[end][best[end]]]) for end in ENDS)
            tried.append(self.link.paired(fit.noise, *more).refined(3))
            same = (
                np.linalg.norm(trials[end] - trials[end][best[end]], axis=1) < 0.07 for end in ENDS
            )
            gain[np.outer(*same)] = 0
        return min(tried, key=self.criterion).refined()

    def dominant(self, floor: float, most: int) -> Fit:
        """Only the pairs that each explain more power than `floor`, in too rich a channel."""

        def criterion(fit: Fit) -> float:
            return fit.data.size * (fit.noise / floor + len(fit))

        fits = select(self.strongest().refined(), self.grown, criterion, most, 2)
        return min(fits.values(), key=criterion)

    def _starts(self, found: list[Fit]) -> Iterator[Fit]:
        """Guesses at the pairs. They fail in different ways, so the last pools the best two."""
        yield self.assigned()
        yield self.strongest()
        yield from map(self._partners, ENDS)
        if two := sorted(found, key=self.criterion)[:2]:
            yield two[0].at(
                *(np.concatenate([getattr(f, a) for f in two]) for a in ("paths", "widths"))
            )

    def search(self, most: int, count: int | None, enough: Callable[[Fit], bool]) -> list[Fit]:
        """The best model from each start, until one is good `enough`."""
        found = list[Fit]()
        for start in self._starts(found):
            fits = select(start.refined(), self.grown, self.criterion, most, count or 2)
            if allowed := [fit for fit in fits.values() if count in (None, len(fit))]:
                found.append(min(allowed, key=self.criterion).converged())
                if enough(most_probable(found)):
                    break
        return found
