"""Say in words what a reader of the numbers must know."""

import math

import numpy as np

from .._core.errors import counted, listing
from .least_squares import Solution
from .search import Problem
from .uncertainty import RESOLVED_WITHIN, Uncertainty, on_bound, scatter

_TIED = 0.98


def warnings_for(
    problem: Problem, solution: Solution, uncertainty: Uncertainty, rivals: list[tuple[np.ndarray, float]]
) -> list[str]:
    found = []
    if not solution.converged:
        found.append("The fit did not converge: these are the last values reached, not estimates. Try other starts.")
    if solution.failures:
        found.append(
            f"{counted(len(solution.failures), 'model run')} failed, and the fit went on without that step. "
            f"The first: {solution.failures[0]}"
        )
    return [
        *found,
        *_undetermined(problem, solution.x, uncertainty),
        *_rivals(problem, solution.x, uncertainty, rivals),
        *_implausible(problem, solution.x),
        *_residuals(problem, solution),
    ]


def _undetermined(problem: Problem, x: np.ndarray, uncertainty: Uncertainty) -> list[str]:
    space, spread, found = problem.space, uncertainty.spread, []
    correlation = uncertainty.covariance / spread / spread[:, None]
    bound = on_bound(space, x)
    for i, name in enumerate(space.names):
        first = space.members[i][0]
        if bound[i]:
            side = "lower" if x[i] - space.low[i] < space.high[i] - x[i] else "upper"
            found.append(
                f"{name} is on its {side} bound ({first.name} = {space.value(first.name, x[i]):.3g}), so the "
                "readings do not determine it, and the other values depend on that bound. Widen it, or use "
                "another model."
            )
        elif uncertainty.quantile * spread[i] >= RESOLVED_WITHIN:
            partners = [other for j, other in enumerate(space.names) if j != i and abs(correlation[i, j]) > _TIED]
            cause = f"it trades off against {listing(partners)}" if partners else "they change too little with it"
            found.append(
                f"{name} is not determined by the readings: {cause}. Do not report its value; fix it or drop it."
            )
    return found


def _rivals(
    problem: Problem, x: np.ndarray, uncertainty: Uncertainty, rivals: list[tuple[np.ndarray, float]]
) -> list[str]:
    width = uncertainty.quantile * uncertainty.spread
    for other, excess in rivals:
        outside = np.flatnonzero((np.abs(other - x) > 1.5 * width + 0.02) & (width < RESOLVED_WITHIN))
        if len(outside) and excess < (uncertainty.quantile * uncertainty.sigma) ** 2:
            names = [problem.space.members[i][0].name for i in outside]
            values = problem.space.values(other)
            return [
                "A second solution fits almost as well, outside the intervals shown: "
                f"{listing(f'{name} = {values[name]:.3g}' for name in names)}. The readings cannot tell the two apart."
            ]
    return []


def _implausible(problem: Problem, x: np.ndarray) -> list[str]:
    values = problem.space.values(x)
    return [
        f"{name} = {values[name]:.2g} is more than the porosity of most ground. "
        "Check the units, the distances and the rates."
        for name in problem.space.variable_of
        if problem.space.parameters[name].key in ("S", "Sy", "sy", "S_matrix", "S_aquitard") and values[name] > 0.5
    ]


def _residuals(problem: Problem, solution: Solution) -> list[str]:
    misfit, unit, found = problem.misfit, problem.survey.site._units.length, []
    sigma, kept = scatter(misfit, solution.simulated, len(solution.x))
    count, residuals = int(kept.sum()), misfit.residuals(solution.simulated)
    if outliers := int((misfit.used & (solution.robust == 0)).sum()):
        found.append(f"The biweight gave {counted(outliers, 'outlying reading')} weight zero.")
    if count - len(solution.x) < 3:
        found.append(
            f"Only {count} readings bear on {len(solution.x)} unknowns, so the intervals are themselves uncertain."
        )
    noise = misfit.options.noise
    if noise and not misfit.log and sigma > noise * (1 + 3 / math.sqrt(count)):
        found.append(
            f"The residuals ({sigma:.2g} {unit}) exceed the stated noise ({noise:g} {unit}), so the model does not "
            "explain the readings. The intervals use the residuals."
        )
    observed = misfit.observed[kept]
    unexplained = np.sqrt(np.sum((observed - solution.simulated[kept]) ** 2) / max(np.sum(observed**2), 1e-300))
    if unexplained > 0.2:
        found.append(
            f"The model fits poorly: the rmse is {unexplained:.0%} of a typical reading. Check the model and units."
        )
    if sigma > 1e3 * misfit.precision:
        found += correlation_warnings(residuals, [rows[kept[rows]] for rows in problem.survey.series.values()])
    return found


def correlation_factor(residuals: np.ndarray, series: list[np.ndarray]) -> tuple[float, float]:
    """The correlation of successive residuals, and if it is significant how much too narrow it leaves intervals.

    `series` holds the rows of each series in order of time.
    """
    parts, count = [residuals[rows] for rows in series], sum(map(len, series))
    lagged = sum(float(r[1:] @ r[:-1]) for r in parts) / max(sum(float(r @ r) for r in parts), 1e-300)
    significant = lagged > max(0.3, 2.3 / math.sqrt(count))
    return lagged, math.sqrt(min((1 + lagged) / (1 - lagged), count)) if significant else 1.0


def correlation_warnings(residuals: np.ndarray, series: list[np.ndarray]) -> list[str]:
    lagged, factor = correlation_factor(residuals, series)
    warning = (
        f"Successive residuals are correlated ({lagged:.2f}): the model departs from the readings systematically, "
        f"and the intervals are too narrow, by a factor of roughly {factor:.1f} or more."
    )
    return [warning] if factor > 1 else []
