"""Generalised least squares under the errors that the residuals show."""

from dataclasses import replace

from .._engines.choice import ChosenEngine
from .correlated import study_errors
from .modflow_search import continued, find_optimum
from .problem import Problem
from .search import Optimum

# The errors are estimated again at each new optimum, until that moves by under this many standard errors.
_SETTLED = 0.3
_MAX_ROUNDS = 3


def requested_optimum(problem: Problem, choice: ChosenEngine) -> Optimum:
    """That of least squares, or the generalised one if the site's `errors` ask for it."""
    optimum = find_optimum(problem, choice)
    if problem.site.fit.errors == "correlated":
        return generalised_optimum(problem, choice, optimum)
    return optimum


def generalised_optimum(problem: Problem, choice: ChosenEngine, optimum: Optimum) -> Optimum:
    """From the least-squares optimum. Outliers that the biweight found stay out."""
    biweights = optimum.solution.robust
    for _ in range(_MAX_ROUNDS):
        study = study_errors(problem, optimum.solution, thorough=True)
        if study is None:
            break
        step, information = study.explanations.step[0], study.explanations.information[0]
        if step @ information @ step < _SETTLED**2:
            break
        found = continued(replace(problem, errors=study.whitening()), choice, optimum)
        solution = replace(
            found.solution,
            cost=problem.cost(found.solution.simulated, biweights),
            robust=biweights,
            history=optimum.solution.history,
            failures=optimum.solution.failures + found.solution.failures,
        )
        optimum = replace(found, solution=solution, rivals=optimum.rivals)
    return optimum
