"""Find the best values on the analytic engine, from a start for each minimum that the misfit may have."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core.errors import PumpTestError, RunError
from .._core.findings import Finding
from .._engines.analytic.engine import AnalyticEngine
from .._engines.choice import ChosenEngine
from .._engines.engine import Engine, settle
from . import robust
from .boundary_starts import equivalent_places
from .least_squares import Model, Solution, minimise
from .problem import Problem
from .sensitivities import exact_model, jacobian_accuracy, jacobian_at, matched, quick_model
from .starts import best_starts

# In standard errors: close enough to tell which minimum is the lowest.
_ROUGH_TOLERANCE = 0.05
_MAX_SLICINGS = 3


@dataclass(frozen=True)
class Optimum:
    """`rivals` are the other minima that were found, each with its excess cost."""

    solution: Solution
    engine: Engine
    findings: list[Finding]
    rivals: list[tuple[np.ndarray, float]] = field(default_factory=list)

    def quick_model(self, problem: Problem) -> Model:
        """A quick model that equals the engine at the optimum."""
        x = self.solution.x
        return matched(quick_model(problem, self.engine, x), x, self.solution.simulated)


class _Minimum(NamedTuple):
    solution: Solution
    engine: AnalyticEngine


def analytic_optimum(problem: Problem) -> Optimum:
    space, starts, minima = problem.space, best_starts(problem), []
    for i, (x, engine) in enumerate(starts, 1):
        problem.progress(f"Analytic fit from start {i} of {len(starts)}")
        try:
            minima.append(_descend(problem, x, engine))
        except RunError:
            if i == len(starts) and not minima:
                raise
    lowest, engine = min(minima, key=_cost)
    for values in equivalent_places(problem.survey, space.values(lowest.x)):
        # Such a place may leave a well beyond the boundary.
        with suppress(PumpTestError):
            minima.append(_descend(problem, space.point(values), engine))
    minima.sort(key=_cost)
    lowest, engine = minima[0]
    problem.progress("Refining the analytic fit")
    optimum = _refined(problem, lowest, engine)
    return replace(optimum, rivals=_rivals(problem, [minimum.solution for minimum in minima]))


def _rivals(problem: Problem, minima: list[Solution]) -> list[tuple[np.ndarray, float]]:
    lowest, *others = minima
    rivals: list[tuple[np.ndarray, float]] = []
    for other in others:
        x = problem.space.beside(other.x, lowest.x)
        if other.converged and all(np.abs(x - known).max() > 0.05 for known in [lowest.x, *(x for x, _ in rivals)]):
            rivals.append((x, other.cost - lowest.cost))
    return rivals


def _cost(minimum: _Minimum) -> float:
    return minimum.solution.cost


def _descend(problem: Problem, x: np.ndarray, engine: AnalyticEngine) -> _Minimum:
    model = exact_model(problem.space, engine.rough_drawdown)
    solution = minimise(model, problem.errors, x, problem.bounds, tolerance=_ROUGH_TOLERANCE)
    return _Minimum(replace(solution, x=problem.space.beside(solution.x)), engine)


def _refined(problem: Problem, solution: Solution, engine: AnalyticEngine) -> Optimum:
    """Fit at full accuracy. The slices depend on the values, so they are laid out again until they suit the answer."""
    findings: list[Finding] = []
    history: list[tuple[float, np.ndarray]] = []
    for attempt in range(_MAX_SLICINGS if engine.is_sliced else 1):
        if engine.is_sliced:
            previous, values = engine, problem.space.values(solution.x)
            engine, _, findings = settle(partial(AnalyticEngine, problem.survey, values), values)
            if attempt and engine.grid == previous.grid:
                break
        model = exact_model(problem.space, engine.drawdown)
        solution = robust.solve(model, problem.errors, solution.x, problem.bounds, solution.robust)
        # A later round begins where the last one ended, and that row is there already.
        history += solution.history[1:] if history else solution.history
    return Optimum(replace(solution, history=history), engine, findings)


def variance_at(problem: Problem, best: Solution) -> float:
    """σ² at an optimum, but no less than a grid's own error would leave."""
    sigma = problem.errors.uncertainty(best.simulated, best.jacobian, jacobian_accuracy(problem.site)).sigma
    return max(sigma, 1e3 * problem.errors.precision) ** 2


def clearly_worse(problem: Problem, best: Solution) -> float:
    """The excess cost of a point outside the joint 95 % region. For p unknowns that χ² is about 4 + 2p at most."""
    return (4 + 2 * len(best.x)) * variance_at(problem, best)


def at_point(problem: Problem, choice: ChosenEngine, x: np.ndarray, weights: np.ndarray | None = None) -> Optimum:
    """Values from elsewhere, with the engine's own drawdown and sensitivities there."""
    engine, simulated, findings = choice.settle(problem.survey, problem.space.values(x))
    weights = np.ones(len(simulated)) if weights is None else weights
    solution = Solution(x, simulated, jacobian_at(problem, engine, x), problem.cost(simulated, weights), True, weights)
    return Optimum(solution, engine, findings)
