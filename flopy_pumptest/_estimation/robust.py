"""Lebbe and Boughriba's biweight iteration."""

from dataclasses import replace

import numpy as np

from .least_squares import Model, Solution, minimise
from .misfit import Misfit

_MAX_ITERATIONS = 100
_SETTLED = 1e-3


def standardised(misfit: Misfit, simulated: np.ndarray) -> np.ndarray:
    """u = r / (3 · interquartile range)"""
    residuals = misfit.residuals(simulated)
    lower, upper = np.percentile(residuals[misfit.used], [25, 75])
    # Readings that fit to within the engines' own accuracy are not outliers, however exact the others are.
    return residuals / max(3 * (upper - lower), 1e4 * misfit.precision)


def biweights(misfit: Misfit, simulated: np.ndarray) -> np.ndarray:
    return np.maximum(1 - standardised(misfit, simulated) ** 2, 0) ** 2


def solve(
    model: Model,
    misfit: Misfit,
    start: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray],
    robust: np.ndarray | None = None,
    tolerance: float = 1e-3,
) -> Solution:
    """Least squares, then for the biweight loss new weights and a new fit until the weights settle."""
    solution = minimise(model, misfit, start, bounds, robust, tolerance)
    if misfit.options.loss != "biweight":
        return solution
    history, failures = [(float(solution.robust[misfit.used].sum()), solution.x)], list(solution.failures)
    for iteration in range(_MAX_ITERATIONS):
        weights = biweights(misfit, solution.simulated)
        if np.abs(weights - solution.robust)[misfit.used].max() < _SETTLED:
            return replace(solution, history=history, failures=failures)
        if iteration > _MAX_ITERATIONS / 4:
            # The range and the weights can chase each other in a cycle, which averaging breaks.
            weights = np.where(weights > 0, (weights + solution.robust) / 2, 0)
        solution = minimise(model, misfit, solution.x, bounds, weights, tolerance)
        history.append((float(weights[misfit.used].sum()), solution.x))
        failures += solution.failures
    return replace(solution, converged=False, history=history, failures=failures)
