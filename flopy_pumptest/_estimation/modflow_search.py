"""Find MODFLOW's own optimum in a few runs, by defect correction (Stetter, 1978).

A quick model is shifted so that it equals MODFLOW at the present point, and is fitted in its place. MODFLOW is then
run where that fit ends, and so on until the quick model promises no further gain.
"""

from dataclasses import replace

import numpy as np

from .._core.errors import RunError
from .._core.findings import Finding
from .._engines.abilities import is_like_analytic
from .._engines.choice import ChosenEngine
from .._engines.engine import Engine
from .._site.access import is_hosted
from . import robust
from .least_squares import Model, Solution, minimise
from .problem import Problem
from .search import Optimum, analytic_optimum
from .sensitivities import matched, quick_model
from .starts import starting_values

_MAX_CORRECTIONS = 12
_MAX_HALVINGS = 4
# In standard errors: MODFLOW is not run again for a smaller step than this.
_CLOSE_ENOUGH = 0.01
# In variances: a change of the cost that no interval would show.
_INSIGNIFICANT = 0.1
# If MODFLOW fails at first, these are added to ln K in turn: in more conductive ground a well stays wet.
_MORE_CONDUCTIVE = (0.0, 0.05, 0.4, 1.2)


def find_optimum(problem: Problem, choice: ChosenEngine) -> Optimum:
    """On the chosen engine. MODFLOW begins at the analytic optimum, and a host as it stands."""
    if is_hosted(problem.site):
        x = problem.space.point(starting_values(problem.site)[0])
        return _corrected(problem, choice, x, np.ones(len(problem.survey.readings)), [])
    start = analytic_optimum(problem)
    if not choice.runner:
        return start
    found = _corrected(problem, choice, start.solution.x, start.solution.robust, list(start.solution.history))
    return replace(found, rivals=start.rivals) if is_like_analytic(problem.site) else found


def continued(problem: Problem, choice: ChosenEngine, optimum: Optimum) -> Optimum:
    """The nearest optimum of another problem with the same readings."""
    x = optimum.solution.x
    if choice.runner:
        return _corrected(problem, choice, x, np.ones(len(problem.survey.readings)), [])
    solution = minimise(quick_model(problem, optimum.engine, x), problem.errors, x, problem.bounds, tolerance=0.01)
    return replace(optimum, solution=solution)


def _corrected(
    problem: Problem, choice: ChosenEngine, x: np.ndarray, weights: np.ndarray, history: list[tuple[float, np.ndarray]]
) -> Optimum:
    failures: list[str] = []
    x, engine, simulated, findings = _first_run(problem, choice, x, failures)
    quick, converged = quick_model(problem, engine, x), False
    for correction in range(1, _MAX_CORRECTIONS + 1):
        misfit = (problem.errors.observed - simulated)[problem.errors.in_window]
        problem.progress(f"MODFLOW 6 iteration {correction}: rmse {np.sqrt(np.mean(misfit**2)):.4g}")
        proposed = _fit_quick_model(problem, quick, x, simulated, weights, failures)
        weights, cost = proposed.robust, problem.cost(simulated, proposed.robust)
        variance, promised = problem.variance(proposed.cost), cost - proposed.cost
        if promised <= _CLOSE_ENOUGH**2 * variance or correction == _MAX_CORRECTIONS:
            converged = proposed.converged and promised <= _INSIGNIFICANT * variance
            break
        reached = _step_towards(problem, engine, x, proposed, cost + _INSIGNIFICANT * variance, failures)
        if reached is None:
            break
        x, simulated = reached
        if history:
            history.append((float(weights[problem.errors.used].sum()), x))
    cost = problem.cost(simulated, weights)
    return Optimum(
        Solution(x, simulated, proposed.jacobian, cost, converged, weights, history, failures), engine, findings
    )


def _first_run(
    problem: Problem, choice: ChosenEngine, x: np.ndarray, failures: list[str]
) -> tuple[np.ndarray, Engine, np.ndarray, list[Finding]]:
    conducts = np.array([members[0].key in ("T", "kh", "kv", "kh_factor") for members in problem.space.members])
    for rise in _MORE_CONDUCTIVE:
        problem.progress("First run of MODFLOW 6")
        trial = np.clip(np.where(conducts, x + rise, x), *problem.bounds)
        try:
            return trial, *choice.settle(problem.survey, problem.space.values(trial))
        except RunError as error:
            failures.append(str(error))
    raise RunError(failures[0])


def _fit_quick_model(
    problem: Problem, quick: Model, x: np.ndarray, simulated: np.ndarray, weights: np.ndarray, failures: list[str]
) -> Solution:
    """A quick model that is itself MODFLOW may fail for a passing reason, so it gets a second try."""
    tolerance = _CLOSE_ENOUGH / 10 if is_like_analytic(problem.site) else _CLOSE_ENOUGH

    def attempt() -> Solution:
        return robust.solve(matched(quick, x, simulated), problem.errors, x, problem.bounds, weights, tolerance)

    try:
        solution = attempt()
    except RunError as error:
        failures.append(str(error))
        solution = attempt()
    failures += solution.failures
    return solution


def _step_towards(
    problem: Problem, engine: Engine, x: np.ndarray, proposed: Solution, highest_cost: float, failures: list[str]
) -> tuple[np.ndarray, np.ndarray] | None:
    """The point and MODFLOW's drawdown after the longest of the halved steps that does no harm."""
    for halving in range(_MAX_HALVINGS + 1):
        trial = x + (proposed.x - x) / 2**halving
        try:
            drawdown = engine.drawdown(problem.space.values(trial))
        except RunError as error:
            failures.append(str(error))
            continue
        if problem.cost(drawdown, proposed.robust) <= highest_cost:
            return trial, drawdown
    return None
