"""Find the best values on the analytic engine, from a start for each minimum that the misfit may have."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .._core.errors import PumpTestError, RunError
from .._core.findings import Finding
from .._engines.analytic.engine import AnalyticEngine
from .._engines.choice import ChosenEngine
from .._engines.engine import Engine, settle
from .._site.strata import Values
from . import robust
from .boundary_starts import equivalent_places
from .clearance import Clearance
from .least_squares import Bounds, Model, Solution
from .minima import FAR_BEHIND, Minima, Minimum
from .problem import Problem
from .sensitivities import exact_model, jacobian_accuracy, jacobian_at, matched, quick_model
from .starts import best_starts, levelled, partly_renewed, reserve_starts

_MAX_ROUNDS = 3
# The first starts cover this many unknowns of the ground and its boundaries. Each one more may need further starts.
_FEW_UNKNOWNS, _RESERVES_AN_UNKNOWN = 3, 6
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


def analytic_optimum(problem: Problem) -> Optimum:
    minima, starts = Minima(problem), best_starts(problem)
    for i, (x, engine) in enumerate(starts, 1):
        problem.progress(f"Analytic fit from start {i} of {len(starts)}")
        try:
            minima.descend(x, engine)
        except RunError:
            if i == len(starts) and not minima.found:
                raise
    if _may_hide_minima(problem, minima):
        _search_further(problem, minima, [x for x, _ in starts])
        if _reserves_help(problem, minima):
            _search_further(problem, minima, [x for x, _ in starts])
    problem.progress("Refining the analytic fit")
    return _best_of(problem, minima)


def _may_hide_minima(problem: Problem, minima: Minima) -> bool:
    site = problem.site
    if site.layers:
        # They have so many unknowns that going on would take minutes.
        return False
    if site.boundaries or site.aquifer.outer:
        return True
    return minima.is_doubtful if len(problem.space) <= _FEW_UNKNOWNS else bool(minima.along_valleys())


def _search_further(problem: Problem, minima: Minima, starts: list[np.ndarray]) -> None:
    """Set out again from round the lowest minimum, for as long as that leads to a lower one."""
    space = problem.space
    for _ in range(_MAX_ROUNDS):
        lowest = minima.found[0]
        points = [space.point(values) for values in equivalent_places(problem.survey, space.values(lowest.x))]
        for x in (*points, *partly_renewed(space, lowest.x, starts), *minima.along_valleys()):
            # Such a point may be impossible, or leave a well beyond a boundary.
            with suppress(PumpTestError):
                minima.descend(x, lowest.engine)
        if minima.found[0].cost > lowest.cost - problem.variance(lowest.cost):
            return


def _reserves_help(problem: Problem, minima: Minima) -> bool:
    """Where the lowest minimum is doubtful, try the starts held in reserve, and say whether one did better."""
    lowest, site = minima.found[0], problem.site
    unknowns = sum(members[0].path[0] in ("aquifer", "boundaries") for members in problem.space.members)
    # A boundary can stand in for a feature of the ground, and that false minimum may look well determined.
    is_bounded = bool(site.boundaries or site.aquifer.outer)
    if unknowns <= _FEW_UNKNOWNS or not (minima.is_doubtful or (is_bounded and minima.leaves_pattern)):
        return False
    for x in reserve_starts(problem, _RESERVES_AN_UNKNOWN * (unknowns - _FEW_UNKNOWNS)):
        with suppress(PumpTestError):
            start, _ = levelled(problem, x, lowest.engine.rough_drawdown(problem.space.values(x)))
            minima.descend(start, lowest.engine)
    return minima.found[0].cost < lowest.cost - problem.variance(lowest.cost)


def _best_of(problem: Problem, minima: Minima) -> Optimum:
    """Refine the lowest minimum. Coarse slices or outliers may have ranked them wrongly, so those are judged again."""
    lowest = minima.found[0]
    best = _refined(problem, lowest, minima.clearance)
    if lowest.engine.has_rough_grid or problem.errors.biweight:
        minima = _judged_alike(problem, minima, best)
        lowest = minima.nearest(best.solution.x)
        # A gain of less than one variance is not worth the fine slices; the challenger then stays a rival.
        if minima.found[0].cost < lowest.cost - problem.variance(lowest.cost):
            challenger = _refined(problem, minima.found[0], minima.clearance)
            if problem.cost(challenger.solution.simulated, best.solution.robust) < best.solution.cost:
                best, lowest = challenger, minima.found[0]
    others = [other for other in minima.found if other is not lowest and other.solution.converged]
    beside, x = problem.space.beside, best.solution.x
    return replace(best, rivals=[(beside(other.x, x), max(other.cost - lowest.cost, 0.0)) for other in others])


def _judged_alike(problem: Problem, rough: Minima, best: Optimum) -> Minima:
    """The minima with the engine and the weights of a refined one. Those that are far behind keep their excess."""
    lowest, *others = rough.found
    exact = Minima(problem, best.solution.robust)
    exact.add(Minimum(best.solution, lowest.engine))
    for other in others:
        if other.cost < FAR_BEHIND * lowest.cost:
            with suppress(PumpTestError):
                exact.descend(other.x, other.engine, best.engine.drawdown(problem.space.values(other.x)))
        else:
            cost = best.solution.cost + other.cost - lowest.cost
            exact.add(Minimum(replace(other.solution, cost=cost), other.engine))
    return exact


def _refined(problem: Problem, minimum: Minimum, clearance: Clearance) -> Optimum:
    """Fit at full accuracy. The slices depend on the values, so they are laid out again until they suit the answer."""
    solution, engine = minimum.solution, minimum.engine
    findings: list[Finding] = []
    history: list[tuple[float, np.ndarray]] = []

    def solver(model: Model, start: np.ndarray, bounds: Bounds) -> Solution:
        return robust.solve(model, problem.errors, start, bounds, solution.robust)

    suits_all_values = not (engine.has_rough_grid or engine.chooses_couplings)
    for attempt in range(1 if suits_all_values else _MAX_SLICINGS):
        if not suits_all_values:
            renewed, findings = _laid_out(problem, engine, problem.space.values(solution.x))
            if attempt and renewed.grid == engine.grid:
                break
            engine = renewed
        model = exact_model(problem.space, engine.drawdown, solution if suits_all_values else None)
        solution = clearance.solve(solver, model, solution.x)
        # A later round begins where the last one ended, and that row is there already.
        history += solution.history[1:] if history else solution.history
    solution = replace(solution, x=problem.space.beside(solution.x), history=history)
    return Optimum(solution, engine, [*findings, *clearance.findings(solution.x)])


def _laid_out(problem: Problem, like: AnalyticEngine, values: Values) -> tuple[AnalyticEngine, list[Finding]]:
    if not like.is_sliced:
        return AnalyticEngine(problem.survey, values), []
    engine, _, findings = settle(partial(AnalyticEngine, problem.survey, values), values)
    return engine, findings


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
