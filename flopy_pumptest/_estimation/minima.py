"""Descend from many starts, and keep each distinct minimum. A descent that can add nothing is cut short."""

from dataclasses import dataclass, replace

import numpy as np

from .._engines.analytic.engine import AnalyticEngine
from .clearance import Clearance
from .least_squares import Bounds, Model, Solution, minimise
from .problem import Problem
from .sensitivities import exact_model, matched
from .serial_correlation import correlation_factor
from .uncertainty import covariance_of

# In standard errors: close enough to tell which minimum is the lowest.
_ROUGH_TOLERANCE = 0.05
# Points are one if no unknown differs by more than this, which is 5 % of a value.
_SAME_POINT = 0.05
# A descent that steps this near to a lower minimum will end there.
_HEADING_FOR = 0.15
# A descent's pace is its gain in this many trials. It is hopeless if it is far behind, and would still be so after
# ten more such spells.
_SPELL, _SPELLS_ALLOWED = 6, 10
# In variances: a spell that gains less than this has reached the floor of a valley.
_FLOOR = 0.02
# A misfit this many times the lowest is no rival, however the errors are correlated.
FAR_BEHIND = 1.5
# A direction whose standard error is above this is weak enough for the misfit to be far from a parabola along it.
_WEAK = 0.1
# One whose standard error is above this is not determined.
_UNDETERMINED = 1.0
# How far along such a direction a new descent begins: a factor of 4.5.
_HOP = 1.5


@dataclass(frozen=True)
class Minimum:
    solution: Solution
    engine: AnalyticEngine

    @property
    def x(self) -> np.ndarray:
        return self.solution.x

    @property
    def cost(self) -> float:
        return self.solution.cost


class Minima:
    """`found` is in order of cost. Descents use the coarse slices, and `weights` are those of the biweight."""

    def __init__(self, problem: Problem, weights: np.ndarray | None = None) -> None:
        self._problem, self._weights, self.clearance = problem, weights, Clearance(problem)
        self.found: list[Minimum] = []

    def descend(self, x: np.ndarray, engine: AnalyticEngine, accurate: np.ndarray | None = None) -> None:
        """With the `accurate` drawdown at the start, the coarse slices are corrected by their error there."""
        problem, costs = self._problem, []
        settled = False

        def enough(gaps: np.ndarray, cost: float) -> bool:
            nonlocal settled
            costs.append(cost)
            if (known := self._known(self.clearance.from_gaps(gaps), _HEADING_FOR)) and known.cost <= cost:
                return True
            if len(costs) <= _SPELL:
                return False
            pace = costs[-1 - _SPELL] - cost
            settled = 0 < pace < _FLOOR * problem.variance(cost)
            return settled or bool(pace and self.found and cost - _SPELLS_ALLOWED * pace > self._far_behind)

        def solver(model: Model, start: np.ndarray, bounds: Bounds) -> Solution:
            return minimise(model, problem.errors, start, bounds, self._weights, _ROUGH_TOLERANCE, enough)

        model = exact_model(problem.space, engine.rough_drawdown)
        if accurate is not None:
            model = matched(model, x, accurate)
        solution = self.clearance.solve(solver, model, x)
        solution = replace(solution, x=problem.space.beside(solution.x), converged=solution.converged or settled)
        if solution.converged or not self.found or solution.cost < self.found[0].cost:
            self.add(Minimum(solution, engine))

    def add(self, minimum: Minimum) -> None:
        known = self._known(minimum.x, _SAME_POINT)
        if known is None or minimum.cost < known.cost:
            others = [other for other in self.found if other is not known]
            self.found = sorted([*others, minimum], key=lambda entry: entry.cost)

    @property
    def _far_behind(self) -> float:
        return FAR_BEHIND * self.found[0].cost

    def nearest(self, x: np.ndarray) -> Minimum:
        return min(self.found, key=lambda known: self._apart(x, known))

    def _apart(self, x: np.ndarray, known: Minimum) -> float:
        return float(np.abs(self._problem.space.beside(x, known.x) - known.x).max())

    def _known(self, x: np.ndarray, within: float) -> Minimum | None:
        return next((known for known in self.found if self._apart(x, known) < within), None)

    def along_valleys(self) -> list[np.ndarray]:
        """Points either way from the lowest minimum, along the two directions that the readings hold most weakly."""
        variances, axes = self._principal_axes()
        steps = [side * _HOP * axis for axis in axes.T[variances > _WEAK**2][-2:] for side in (1, -1)]
        return [np.clip(self.found[0].x + step, *self._problem.bounds) for step in steps]

    @property
    def is_doubtful(self) -> bool:
        """Whether the lowest minimum leaves something undetermined, as a false one mostly does."""
        return bool(self._principal_axes()[0][-1] > _UNDETERMINED**2)

    @property
    def leaves_pattern(self) -> bool:
        """Whether the residuals of the lowest minimum run in waves, as those of a false one do."""
        errors = self._problem.errors
        series = [rows[errors.used[rows]] for rows in self._problem.survey.series.values()]
        return correlation_factor(errors.residuals(self.found[0].solution.simulated), series)[1] > 1

    def _principal_axes(self) -> tuple[np.ndarray, np.ndarray]:
        """The variances at the lowest minimum, rising, and their directions in columns."""
        problem, lowest = self._problem, self.found[0].solution
        sensitivities = problem.errors.sensitivities(lowest.simulated, lowest.jacobian)
        return np.linalg.eigh(covariance_of(sensitivities, problem.variance(lowest.cost) ** 0.5))
