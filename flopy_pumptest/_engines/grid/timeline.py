"""Time steps of the native flow model: a two-stage, L-stable, second-order scheme on steps that double.

The scheme is Alexander's (1977) diagonally implicit Runge-Kutta method. Each stage solves

    storage · (s − Σ weight · earlier s) / τ + flow(s) = pumping.

Both stages of a step Δt share τ = γ·Δt, so few matrices need factorising.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._readings.thinning import steps_begun

_GAMMA = 1 - math.sqrt(0.5)
# Steps of one size share a factorisation. Three of each make ten steps a decade.
_STEPS_A_SIZE = 3
# The first step after a change of rate is this many times shorter than the wait for the first reading, so that its
# error has died away by then.
_LEAD = 12.0


@dataclass(frozen=True)
class Stage:
    """`moment` is a time within the step, at which the rates are looked up. `earlier` pairs stages with weights."""

    tau: float
    moment: float
    earlier: tuple[tuple[int, float], ...]


class Timeline:
    """The stages that lead through the changes of rate at `starts` to the last of `times`."""

    def __init__(self, starts: np.ndarray, times: np.ndarray, steady: bool) -> None:
        self._starts, self._steady = starts, steady
        self.stages: list[Stage] = []
        self._ends: list[tuple[np.ndarray, np.ndarray]] = []
        owner = steps_begun(starts, times) - 1
        for i in range(owner.max() + 1):
            lags = times[owner == i] - starts[i]
            length = starts[i + 1] - starts[i] if i < owner.max() else lags.max()
            if steady:
                self.stages.append(Stage(tau=math.inf, moment=starts[i] + length / 2, earlier=()))
            else:
                self._add_period(starts[i], length, np.min(lags, initial=length))

    def _add_period(self, start: float, length: float, first_lag: float) -> None:
        sizes = math.ceil(math.log2(_LEAD * length / first_lag / _STEPS_A_SIZE + 1))
        steps = np.repeat(2.0 ** np.arange(sizes), _STEPS_A_SIZE)
        steps *= length / steps.sum()
        for step, end in zip(steps, start + np.cumsum(steps), strict=True):
            self._add_step(step, end)
        # The second stage of a step is the state at its end.
        closing_stages = len(self.stages) - 1 - 2 * np.arange(len(steps))[::-1]
        self._ends.append((np.log(np.cumsum(steps)), closing_stages))

    def _add_step(self, step: float, end: float) -> None:
        """The first stage starts from s₀, and the second from (2 − 1/γ)·s₀ + (1/γ − 1)·s₁. At first s₀ is zero."""
        first = len(self.stages)
        for_first, for_second = [], []
        if first > 0:
            for_first.append((first - 1, 1.0))
            for_second.append((first - 1, 2 - 1 / _GAMMA))
        for_second.append((first, 1 / _GAMMA - 1))
        for earlier in (for_first, for_second):
            self.stages.append(Stage(tau=_GAMMA * step, moment=end - step / 2, earlier=tuple(earlier)))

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
            # Lagrange's polynomials through the four nearest ends of steps.
            for i in range(4):
                terms = [(x - nodes[first + j]) / (nodes[first + i] - nodes[first + j]) for j in range(4) if j != i]
                weights[rows, stages[first + i]] = np.prod(terms, axis=0)
        return weights
