"""Bounded Levenberg-Marquardt with a trust region, in which a failed run only rejects a step."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._core.errors import PumpTestError, RunError
from .misfit import Misfit

# Drawdown at a point, and a function that gives its Jacobian there.
Model = Callable[[np.ndarray], tuple[np.ndarray, Callable[[], np.ndarray]]]

_LONGEST_STEP = 3.0
_MAX_ITERATIONS = 300
_MAX_FAILURES = 12


@dataclass(frozen=True)
class Solution:
    """`robust` holds the biweights, and `history` the total weight and point of each of their iterations."""

    x: np.ndarray
    simulated: np.ndarray
    jacobian: np.ndarray
    cost: float
    converged: bool
    robust: np.ndarray
    history: list[tuple[float, np.ndarray]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def minimise(
    model: Model,
    misfit: Misfit,
    start: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray],
    robust: np.ndarray | None = None,
    tolerance: float = 1e-3,
) -> Solution:
    """Stop when the next step would move the estimate by less than `tolerance` standard errors."""
    robust = np.ones(len(misfit.prior)) if robust is None else robust
    root, freedom = np.sqrt(robust), max(1, int(misfit.used.sum()) - len(start))
    x, radius = start, 1.5
    failures: list[str] = []
    simulated, derivative = model(x)
    jacobian, residuals = derivative(), root * misfit.residuals(simulated)
    for iteration in itertools.count():
        cost = float(residuals @ residuals)
        region = _Region(root[:, None] * misfit.sensitivities(simulated, jacobian), residuals, x, bounds)
        variance = max(cost / freedom, misfit.precision**2)
        step, gain = region.step(max(radius, 0.5))
        converged = gain <= tolerance**2 * variance
        if radius < 1e-7 or iteration == _MAX_ITERATIONS:
            # Rounding or a long flat valley stops the steps. What is left to gain must then be insignificant.
            converged = region.step(0.01)[1] <= 1e-2 * variance
            break
        if converged or len(failures) >= _MAX_FAILURES:
            break
        if radius < 0.5:
            step, gain = region.step(radius)
        trial = np.clip(x + step, *bounds)
        length = float(np.linalg.norm(step))
        try:
            new_simulated, derivative = model(trial)
            new_residuals = root * misfit.residuals(new_simulated)
            quality = (cost - float(new_residuals @ new_residuals)) / gain if gain > 0 else -1.0
            if quality > 0:
                x, simulated, residuals, jacobian = trial, new_simulated, new_residuals, derivative()
        except PumpTestError as error:
            failures += [str(error)] * isinstance(error, RunError)
            quality = -1.0
        if quality < 0.25:
            radius = length / (4 if quality <= 0 else 2)
        elif quality > 0.75:
            radius = min(max(radius, 2 * length), _LONGEST_STEP)
    return Solution(x, simulated, jacobian, cost, converged, robust, failures=failures)


class _Region:
    """The linearised problem at one point."""

    def __init__(
        self, jacobian: np.ndarray, residuals: np.ndarray, x: np.ndarray, bounds: tuple[np.ndarray, np.ndarray]
    ) -> None:
        self._normal, self._downhill = jacobian.T @ jacobian, jacobian.T @ residuals
        self._room = bounds[0] - x, bounds[1] - x

    def step(self, radius: float) -> tuple[np.ndarray, float]:
        """The best step within the radius and the bounds, and the fall in cost that it promises."""
        below, above = self._room
        free = ~(((below >= 0) & (self._downhill <= 0)) | ((above <= 0) & (self._downhill >= 0)))
        step = np.zeros(len(free))
        while free.any():
            downhill = (self._downhill - self._normal @ (step * ~free))[free]
            step[free] = _damped(self._normal[free][:, free], downhill, radius)
            outside = (step < below) | (step > above)
            if not outside.any():
                break
            # Hold the variable that meets its bound first, and solve again for the rest.
            limit = np.clip(step, below, above)
            first = np.flatnonzero(outside)[np.argmin(limit[outside] / step[outside])]
            step[first], free[first] = limit[first], False
        return step, float(step @ (2 * self._downhill - self._normal @ step))


def _damped(normal: np.ndarray, downhill: np.ndarray, radius: float) -> np.ndarray:
    curvatures, axes = np.linalg.eigh(normal)
    curvatures, pull = np.maximum(curvatures, 0), axes.T @ downhill
    damping = max(1e-14 * curvatures[-1], 1e-200)
    for _ in range(30):
        step = pull / (curvatures + damping)
        length = float(np.sqrt(step @ step))
        if length <= 1.05 * radius:
            break
        # Newton's method on 1 / length, which is nearly linear in the damping.
        damping += (length / radius - 1) / float((step / length) ** 2 @ (1 / (curvatures + damping)))
    return axes @ step
