"""Models of two stages in which each departure reaches one arrival, as in a street."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._checks import Array
from ..classic.directions import grid_periodogram
from ..model.response import ENDS, in_space
from ..scan.grid import product
from ..scan.settings import FALSE_ALARM
from .fit import Fit, most_probable
from .selection import penalised, select, threshold
from .settings import BESIDE, MOST_DIRECTIONS, PAIRS_TRIED
from .stages import OTHER, Alone, Link, directions

_SAME = 0.07  # the difference of cosines within which two trial directions lead to one fit


class Pairing:
    """The search for pairs, given each stage `alone` and the `full` model of their directions.

    It is the forward-backward selection of the page on dense streets, from several starts.
    """

    def __init__(self, link: Link, alone: Alone, full: Fit) -> None:
        self.link, self.alone, self.full, self.seen = link, alone, full, directions(full)
        spans = [np.ptp(np.vstack([s.probes, s.fixed]), axis=0) for s in link.stages.values()]
        self.criterion = partial(penalised, threshold=threshold(np.ravel(spans), FALSE_ALARM))
        # Pairs far beyond what the stages saw would only patch a fault in the data.
        self.most = max(min(MOST_DIRECTIONS, link.data.size // 12, 3 * alone.count // 2 + 2), 1)

    def search(self, count: int | None) -> list[Fit]:
        """The best model from each start, until one convinces. `count` may fix the pairs."""
        found = list[Fit]()
        for start in self._starts(found):
            fits = select(
                start.refined(), self.grown, self.criterion, count or self.most, count or 2
            )
            if allowed := [fit for fit in fits if count in (None, len(fit))]:
                found.append(min(allowed, key=self.criterion).converged())
                if self.alone.is_convinced(most_probable(found)):
                    break
        return found

    def dominant(self) -> Fit:
        """For too rich a channel: only the pairs that each explain twice the noise's power."""

        def criterion(fit: Fit) -> float:
            return fit.data.size * (fit.noise / (2 * self.alone.noise) + len(fit))

        fits = select(self.strongest().refined(), self.grown, criterion, self.most, 2)
        return min(fits, key=criterion)

    def _starts(self, found: list[Fit]) -> Iterator[Fit]:
        """Guesses at the pairs. They fail in different ways, so the last pools the best two."""
        yield self.assigned()
        yield self.strongest()
        yield from map(self._partners, ENDS)
        if found:
            pooled = np.concatenate([fit.paths for fit in sorted(found, key=self.criterion)[:2]])
            yield self.link.paired(found[0].noise, pooled["tx"], pooled["rx"])

    def assigned(self) -> Fit:
        """The one-to-one pairing in which one gain best explains both stages' amplitudes."""
        tx, rx = self.alone.fits["tx"].gains, self.alone.fits["rx"].gains
        at_tx, at_rx = (self.link.stages[end].waves(self.seen[end], fixed=True) for end in ENDS)
        energy = np.add.outer(np.sum(np.abs(rx) ** 2, axis=1), np.sum(np.abs(tx) ** 2, axis=1))
        match = np.abs(at_rx.conj() @ tx.T + rx @ at_tx.conj().T) ** 2 / energy.clip(1e-300)
        i, j = linear_sum_assignment(match, maximize=True)
        return self.link.paired(self.full.noise, self.seen["tx"][j], self.seen["rx"][i])

    def strongest(self) -> Fit:
        """The one pair with the largest gain in the full model."""
        path = self.full.paths[[np.argmax(np.abs(self.full.gains))]]
        return self.link.paired(self.full.noise, path["tx"], path["rx"])

    def _partners(self, end: str) -> Fit:
        """Each direction of one stage, with the likeliest direction at the other end.

        The other end's fixed antennas are far apart, so they give that direction finely but with
        many aliases. Its own stage is too coarse to separate paths, but picks the alias. Without
        this start, dense streets lose about 1 dB.
        """
        other, gains = self.link.stages[OTHER[end]], self.alone.fits[end].gains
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
        """With the pair that explains most of the residual, of the few best once refined."""
        stages = self.link.stages
        residuals = zip(ENDS, fit.residuals, strict=True)
        left = {end: R.reshape(stages[end].Y.shape) for end, R in residuals}
        tx, rx = (self._trials(end, fit.paths[end], left[end]) for end in ENDS)
        explained, tried = self._explained(fit, left, tx, rx), []
        for _ in range(PAIRS_TRIED):
            i, j = np.unravel_index(np.argmax(explained), explained.shape)
            more = np.vstack([fit.paths["tx"], tx[i]]), np.vstack([fit.paths["rx"], rx[j]])
            tried.append(self.link.paired(fit.noise, *more).refined(3))
            near_tx, near_rx = (
                np.linalg.norm(gaps, axis=1) < _SAME for gaps in (tx - tx[i], rx - rx[j])
            )
            explained[np.ix_(near_tx, near_rx)] = 0
        return min(tried, key=self.criterion).refined()

    def _trials(self, end: str, own: Array, left: Array) -> Array:
        """The fit's `own` directions first, then the stage's, some beside them, and new peaks."""
        stage = self.link.stages[end]
        beside = (own[:, None] + BESIDE * stage.nudges).reshape(-1, 3)
        return np.vstack([own, self.seen[end], beside, stage.peaks(left, 4)])

    def _explained(self, fit: Fit, left: dict[str, Array], tx: Array, rx: Array) -> Array:
        """|φ^H e|² / |P φ|² for the column φ of each pair of trials: (len(tx), len(rx)).

        That is how much of the residual e it explains, once all the gains are fitted again. P
        projects out the present pairs. In each stage, φ is one end moving times the other standing.
        """
        L, link = len(fit), self.link
        tx_moving, tx_standing = link.tx.waves(tx), link.tx.waves(tx, fixed=True)
        rx_moving, rx_standing = link.rx.waves(rx), link.rx.waves(rx, fixed=True)
        match = tx_moving.conj() @ left["tx"] @ rx_standing.conj().T
        match += tx_standing.conj() @ (rx_moving.conj() @ left["rx"]).T
        overlap: Any = 0  # A^H φ
        for at_tx, at_rx in ((tx_moving, rx_standing), (tx_standing, rx_moving)):
            a, b = product(at_tx[:L].conj(), at_tx.T), product(at_rx[:L].conj(), at_rx.T)
            overlap += (a[:, :, None] * b[:, None]).reshape(L, -1)
        sizes, vectors = np.linalg.eigh(fit.inverse)
        known = product((vectors * np.sqrt(sizes.clip(0))).conj().T, overlap)
        new = np.maximum(fit.data.size - np.sum(known.real**2 + known.imag**2, axis=0), 0)
        # The small excess keeps a pair that the model already holds from scoring 0 / 0.
        return np.abs(match) ** 2 / (new.reshape(match.shape) + 1e-4 * fit.data.size)
