"""The wells' rates, and the head that they induce in uniform ground."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import exp1, expn


@dataclass(frozen=True, eq=False)
class Pumping:
    """`rates` is by well and start, extraction positive; each holds until the next start. Positions are x + iy."""

    positions: np.ndarray
    starts: np.ndarray
    rates: np.ndarray
    rest: float = 0.0

    @classmethod
    def none(cls) -> "Pumping":
        return cls(positions=np.empty(0, complex), starts=np.empty(0), rates=np.empty((0, 0)))

    def rates_before(self, times: np.ndarray) -> np.ndarray:
        """By well, the rate that led up to each time."""
        return np.pad(self.rates, ((0, 0), (1, 0)))[:, np.searchsorted(self.starts, times)]

    def volumes(self, times: np.ndarray) -> np.ndarray:
        """By well, all that was pumped up to each time."""
        return self._changes @ np.maximum(times - self.starts[:, None], 0)

    @property
    def _changes(self) -> np.ndarray:
        return np.diff(self.rates, axis=1, prepend=0.0)

    def rested(self, times: np.ndarray, rest: float) -> "Pumping":
        """Every pump stops `rest` before each time, and runs faster in between so as to deliver the same volume."""
        if not rest:
            return self
        # The first round's interval is taken to be as long as the second's.
        edges = np.concatenate([[2 * times[0] - times[1]], times])
        starts = np.unique(np.concatenate([self.starts, edges, times - rest]))
        middles = starts + np.diff(starts, append=starts[-1] + rest) / 2
        rates = self.rates_before(middles)
        made_up = (self.volumes(times) - self.volumes(times - rest)) / (np.diff(edges) - rest)
        for k, time in enumerate(times):
            in_interval = (middles > edges[k]) & (middles <= time)
            rates[:, in_interval] += made_up[:, [k]]
            rates[:, in_interval & (middles > time - rest)] = 0
        return Pumping(positions=self.positions, starts=starts, rates=rates, rest=rest)

    def steps(self, points: np.ndarray, time: float, diffusivity: float) -> Iterator[tuple[np.ndarray, ...]]:
        """For each well's changes of rate so far: Theis's u by point and change, the time since, and the change."""
        begun = self.starts < time
        for position, changes in zip(self.positions, self._changes[:, begun], strict=True):
            lags = (time - self.starts[begun])[changes != 0]
            reaches = 4 * diffusivity * lags
            # In an idle well the radius cancels, so any small one will do.
            u = np.maximum(np.abs(points - position) ** 2, 1e-8 * reaches.min(initial=1e30))[:, None] / reaches
            yield u, lags, changes[changes != 0]

    def head(self, points: np.ndarray, time: float, transmissivity: float, storativity: float) -> np.ndarray:
        """Theis's head at each point, and its derivatives by ln T and ln S, as three rows.

        h = −Σ ΔQ·W(u)/4πT, where u = r²S/4Tt. So dh/d(ln S) = Σ ΔQ·exp(−u)/4πT, and dh/d(ln T) = −h − dh/d(ln S).
        """
        total = np.zeros((2, len(points)))
        for u, _, changes in self.steps(points, time, transmissivity / storativity):
            total += np.array([-exp1(u), np.exp(-u)]) @ changes
        head, by_storage = total / (4 * np.pi * transmissivity)
        return np.array([head, -head - by_storage, by_storage])

    def recovery(self, points: np.ndarray, time: float, transmissivity: float, storativity: float) -> np.ndarray:
        """The derivative of the head at each point by the logarithm of the rest: Σ Q·exp(−u)/4πT."""
        if not self.rest:
            return np.zeros(len(points))
        u = np.abs(points[:, None] - self.positions) ** 2 * storativity / (4 * transmissivity * self.rest)
        return np.exp(-u) @ self.rates_before(np.array([time - self.rest]))[:, 0] / (4 * np.pi * transmissivity)

    def mean_flows(self, radii: np.ndarray, edges: np.ndarray, diffusivity: float) -> np.ndarray:
        """By well, radius and interval between `edges`: the mean flow towards the well across that circle.

        In Theis's solution that flow is Q·exp(−u), so the volume that has crossed by the time t is Q·t·E₂(u).
        """
        lags = np.maximum(edges - self.starts[:, None], 1e-300)[:, None]
        # u is capped where E₂ is nothing, so that it cannot overflow before a step begins.
        volumes = lags * expn(2, np.minimum(radii[:, None] ** 2 / (4 * diffusivity), 700 * lags) / lags)
        return np.diff(np.tensordot(self._changes, volumes, 1), axis=2) / np.diff(edges)
