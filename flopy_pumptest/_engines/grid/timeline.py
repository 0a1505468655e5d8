"""Time steps of the native flow model: a two-stage, L-stable, second-order scheme on steps that double.

Each stage solves  storage · (s − Σ weight · earlier s) / τ + flow(s) = pumping.  Both stages of a step share τ, so
few matrices need factorising.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._readings.thinning import steps_begun

_GAMMA = 1 - math.sqrt(0.5)
_STEPS_A_SIZE = 3
_LEAD = 12.0


@dataclass(frozen=True)
class Stage:
    """`moment` is a time within the step, at which the rates are looked up."""

    tau: float
    moment: float
    earlier: tuple[tuple[int, float], ...]


class Timeline:
    def __init__(self, starts: np.ndarray, times: np.ndarray, steady: bool) -> None:
        self._starts, self._steady = starts, steady
        self.stages: list[Stage] = []
        self._ends: list[tuple[np.ndarray, np.ndarray]] = []
        owner = steps_begun(starts, times) - 1
        for i in range(owner.max() + 1):
            lags = times[owner == i] - starts[i]
            length = starts[i + 1] - starts[i] if i < owner.max() else lags.max()
            if steady:
                self.stages.append(Stage(math.inf, starts[i] + length / 2, ()))
            else:
                self._add_period(starts[i], length, np.min(lags, initial=length))

    def _add_period(self, start: float, length: float, first_lag: float) -> None:
        sizes = math.ceil(math.log2(_LEAD * length / first_lag / _STEPS_A_SIZE + 1))
        steps = np.repeat(2.0 ** np.arange(sizes), _STEPS_A_SIZE)
        steps *= length / steps.sum()
        for step, end in zip(steps, start + np.cumsum(steps), strict=True):
            last = len(self.stages) - 1
            before = ((last, 1.0),) if last >= 0 else ()
            middle = (*((stage, 2 - 1 / _GAMMA) for stage, _ in before), (last + 1, 1 / _GAMMA - 1))
            self.stages += [Stage(_GAMMA * step, end - step / 2, before), Stage(_GAMMA * step, end - step / 2, middle)]
        self._ends.append((np.log(np.cumsum(steps)), len(self.stages) - 1 - 2 * np.arange(len(steps))[::-1]))

    def weights(self, times: np.ndarray) -> np.ndarray:
        """By time and stage: cubic interpolation in the logarithm of the time since the last change."""
        weights, owner = np.zeros((len(times), len(self.stages))), steps_begun(self._starts, times) - 1
        for period in np.unique(owner[owner >= 0]):
            rows = np.flatnonzero(owner == period)
            if self._steady:
                weights[rows, period] = 1
                continue
            (nodes, stages), x = self._ends[period], np.log(times[rows] - self._starts[period])
            first = np.clip(np.searchsorted(nodes, x) - 2, 0, len(nodes) - 4)
            for i in range(4):
                terms = [(x - nodes[first + j]) / (nodes[first + i] - nodes[first + j]) for j in range(4) if j != i]
                weights[rows, stages[first + i]] = np.prod(terms, axis=0)
        return weights
