"""What a reader of a fit's numbers must know."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._core.errors import counted, listing
from .._core.findings import Finding
from .._site.dimensions import DRAINAGE_RATE, THICKNESS
from .._site.parameters import Parameter
from .drainage import drainage_findings
from .least_squares import Solution
from .plausibility import implausible_values
from .problem import Problem
from .pumped_well import pumped_well_findings
from .search import Optimum
from .serial_correlation import correlation_findings
from .uncertainty import RESOLVED_WITHIN, Uncertainty, is_resolved, on_bound

# Two unknowns whose correlation is above this cannot be told apart.
_TIED = 0.98
# A fit is poor if its rmse is above this share of the root mean square of the readings.
_POOR = 0.2


def fit_findings(
    problem: Problem, optimum: Optimum, uncertainty: Uncertainty, taken_as_independent: bool
) -> list[Finding]:
    solution = optimum.solution
    return [
        *_search(solution),
        *pumped_well_findings(problem, solution, uncertainty),
        *_undetermined(problem, solution.x, uncertainty),
        *drainage_findings(problem, solution.x, uncertainty),
        *implausible_values(problem, solution.x, uncertainty),
        *_residuals(problem, solution, taken_as_independent),
    ]


def mark_unresolved(parameters: dict[str, dict[str, Any]], findings: Iterable[Finding]) -> None:
    """An estimate that a finding says not to report is not resolved, however narrow its interval."""
    for finding in findings:
        for name in finding.about if finding.severity == "error" else ():
            if name in parameters and not parameters[name]["fixed"]:
                parameters[name]["resolved"] = False


def _search(solution: Solution) -> Iterator[Finding]:
    if not solution.converged:
        message = "The fit did not converge: these are the last values reached, not estimates. Try other starts."
        yield Finding("not_converged", message, severity="error")
    if solution.failures:
        yield Finding(
            "runs_failed",
            f"{counted(len(solution.failures), 'model run')} failed, and the fit went on without that step. "
            f"The first: {solution.failures[0]}",
        )


def _undetermined(problem: Problem, x: np.ndarray, uncertainty: Uncertainty) -> Iterator[Finding]:
    space, stderr = problem.space, uncertainty.stderr
    correlation, bound = uncertainty.covariance / stderr / stderr[:, None], on_bound(space, x)
    resolved = is_resolved(space, x, uncertainty)
    for i, name in enumerate(space.names):
        members = tuple(member.name for member in space.members[i])
        if bound[i]:
            side = "lower" if x[i] - space.low[i] < space.high[i] - x[i] else "upper"
            remedy = _beyond_bound(space.members[i][0], side)
            message = (
                f"{name} is on its {side} bound ({members[0]} = {space.value(members[0], x[i]):.3g}), so the readings "
                f"do not determine it, and the other values depend on that bound. {remedy}"
            )
            yield Finding("on_bound", message, members, "error")
        elif not resolved[i]:
            partners = [other for j, other in enumerate(space.names) if j != i and abs(correlation[i, j]) > _TIED]
            cause = f"it trades off against {listing(partners)}" if partners else "they change too little with it"
            message = f"{name} is not determined by the readings: {cause}. Do not report its value; fix it or drop it."
            yield Finding("not_determined", message, members, "error")
        elif uncertainty.half_widths[i] >= RESOLVED_WITHIN:
            message = (
                f"{name} is known only roughly: errors of the size that the readings show could mimic much of its "
                "effect. Report its interval, and not its value alone."
            )
            yield Finding("roughly_known", message, members)


def _beyond_bound(parameter: Parameter, side: str) -> str:
    is_users_own = parameter.stated[side == "upper"]
    if parameter.kind is THICKNESS and side == "lower" and not is_users_own:
        return "The aquifer can be no thinner than its screens are deep: check them, or give the thickness."
    if parameter.kind is DRAINAGE_RATE and not is_users_own:
        return "Use fewer rate constants, or none."
    return "Widen it, or use another model."


def _residuals(problem: Problem, solution: Solution, taken_as_independent: bool) -> Iterator[Finding]:
    errors, unit, unknowns = problem.errors, problem.site.units.length, len(solution.x)
    sigma, kept = errors.scatter(solution.simulated, unknowns)
    count, noise = int(kept.sum()), errors.stated_sigma
    if outliers := int((errors.used & (solution.robust == 0)).sum()):
        yield Finding("outliers", f"The biweight gave {counted(outliers, 'outlying reading')} weight zero.")
    if count - unknowns < 3:
        message = f"Only {count} readings bear on {unknowns} unknowns, so the intervals are themselves uncertain."
        yield Finding("few_readings", message)
    # The scatter of n readings is itself known to about 1/√(2n); this allows four times that.
    if noise and sigma > noise * (1 + 3 / math.sqrt(count)):
        yield Finding(
            "misfit_above_noise",
            f"The residuals ({sigma:.2g} {unit}) exceed the stated noise ({noise:g} {unit}), so the model does not "
            "explain the readings. The intervals use the residuals.",
        )
    observed = errors.observed[kept]
    unexplained = np.linalg.norm(observed - solution.simulated[kept]) / (np.linalg.norm(observed) + 1e-150)
    if unexplained > _POOR:
        message = (
            f"The model fits poorly: the rmse is {unexplained:.0%} of a typical reading. Check the model and units."
        )
        yield Finding("poor_fit", message)
    if taken_as_independent and sigma > 1e3 * errors.precision:
        series = [rows[kept[rows]] for rows in problem.survey.series.values()]
        yield from correlation_findings(errors.residuals(solution.simulated), series)
