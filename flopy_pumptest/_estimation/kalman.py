"""The extended Kalman filter of Yeh and Huang (2005), on the logarithms of the parameters.

The state is constant, so each reading is one measurement update. A plain filter never forgets where it linearised
its first readings, which biases it; here the filter is run again from its prior whenever the state has moved.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._engines.survey import Survey
from .._readings.thinning import steps_begun
from .._site.readings import Readings
from .error_model import ErrorModel
from .least_squares import Bounds, Model, Solution, minimise
from .uncertainty import covariance_of

# Before any reading, each parameter is taken to be known to a factor of ten.
PRIOR_STDERR = math.log(10)
# The state may move this far, in its own standard deviations or in log units, before the filter is run again.
_DRIFT, _LOG_DRIFT = 0.5, 0.02
_MAX_PASSES = 400
# In standard errors. Along a direction that the readings do not determine, the state would otherwise creep for ever.
_TOLERANCE = 0.01
# A twentieth of a decade.
_INTERPOLATED_STEP = 0.05 * math.log(10)


@dataclass(frozen=True)
class State:
    x: np.ndarray
    covariance: np.ndarray


def update(state: State, about: np.ndarray, residuals: np.ndarray, sensitivities: np.ndarray, variance: float) -> State:
    """Measurement updates, one reading at a time, for a model linearised at `about`.

    With H the reading's sensitivities and R its variance, the gain is K = P·Hᵀ/(H·P·Hᵀ + R).
    """
    x, covariance = state.x, state.covariance
    for residual, row in zip(residuals, sensitivities, strict=True):
        cross = covariance @ row
        gain = cross / (row @ cross + variance)
        x = x + gain * (residual - row @ (x - about))
        # Joseph's form keeps the covariance positive when it shrinks by many orders.
        kept = np.eye(len(x)) - np.outer(gain, row)
        covariance = kept @ covariance @ kept.T + variance * np.outer(gain, gain)
    return State(x, covariance)


def has_drifted(state: State, anchor: np.ndarray) -> bool:
    return bool(np.any(np.abs(state.x - anchor) > np.minimum(_DRIFT * np.sqrt(np.diag(state.covariance)), _LOG_DRIFT)))


class _WithPrior:
    """The readings over their σ, followed by the prior's mean of each unknown as one more reading."""

    precision = 1.0

    def __init__(self, errors: ErrorModel, sigma: float, mean: np.ndarray) -> None:
        self._errors, self._sigma, self._mean, self.count = errors, sigma, mean, errors.count + len(mean)

    def residuals(self, simulated: np.ndarray) -> np.ndarray:
        drawdown, x = np.split(simulated, [-len(self._mean)])
        return np.append(self._errors.residuals(drawdown) / self._sigma, (self._mean - x) / PRIOR_STDERR)

    def sensitivities(self, simulated: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
        rows = self._errors.sensitivities(simulated[: -len(self._mean)], jacobian) / self._sigma
        return np.vstack([rows, np.eye(len(self._mean)) / PRIOR_STDERR])


def run_again(
    model: Model, errors: ErrorModel, sigma: float, prior_mean: np.ndarray, x: np.ndarray, bounds: Bounds
) -> tuple[State, Solution]:
    """The state after all readings, each linearised at that state itself.

    That is the least-squares estimate under the prior (Bell and Cathey, 1993), so the optimiser finds it from `x`.
    """

    def with_state(point: np.ndarray) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
        drawdown, jacobian = model(point)
        return np.append(drawdown, point), jacobian

    whitening = _WithPrior(errors, sigma, prior_mean)
    solution = minimise(with_state, whitening, x, bounds, tolerance=_TOLERANCE)
    rows = whitening.sensitivities(solution.simulated, solution.jacobian)
    return State(solution.x, covariance_of(rows, 1.0, accuracy=0.0)), solution


def reuse(
    model: Model,
    errors: ErrorModel,
    sigma: float,
    x: np.ndarray,
    bounds: Bounds,
    settled: Callable[[np.ndarray, np.ndarray], bool],
) -> tuple[np.ndarray, bool]:
    """The paper's recursive reuse: each pass takes the last one's state as its prior, and so tends to least squares."""
    for _ in range(_MAX_PASSES):
        state, _ = run_again(model, errors, sigma, x, x, bounds)
        if settled(x, state.x):
            return state.x, True
        x = state.x
    return x, False


def interpolate(survey: Survey) -> tuple[Readings, np.ndarray, np.ndarray]:
    """The readings with points between them, from second-degree Lagrange polynomials in the logarithm of time.

    Also for each point the reading that brought it, and its share of that reading's weight: the points of an
    interval together count as the one reading that ends it.
    """
    readings = survey.readings
    owners, times, values = [np.arange(len(readings))], [readings.time], [readings.drawdown]
    for (test, _), series in survey.series.items():
        starts = survey.changes_of(test)
        period = steps_begun(starts, readings.time[series]) - 1
        for step in np.unique(period):
            rows = series[period == step]
            rows = rows[np.unique(readings.time[rows], return_index=True)[1]]
            x, y = np.log(readings.time[rows] - starts[step]), readings.drawdown[rows]
            for i in np.flatnonzero(np.diff(x) > 1.5 * _INTERPOLATED_STEP) + 1 if len(rows) > 2 else ():
                between = np.linspace(x[i - 1], x[i], round((x[i] - x[i - 1]) / _INTERPOLATED_STEP) + 1)[1:-1]
                # The mean of the parabolas on both sides of an interval cancels their leading error.
                trios = [slice(first, first + 3) for first in (i - 2, i - 1) if 0 <= first <= len(x) - 3]
                curves = [np.polyval(np.polyfit(x[trio] - x[i], y[trio], 2), between - x[i]) for trio in trios]
                owners.append(np.full(len(between), rows[i]))
                times.append(starts[step] + np.exp(between))
                values.append(np.mean(curves, axis=0))
    owner = np.concatenate(owners)
    added, own = owner[len(readings) :], slice(len(readings), None)
    extra = Readings.plain(
        readings.test[added], readings.well[added], np.concatenate(times)[own], np.concatenate(values)[own]
    )
    points = Readings.join([readings, replace(extra, count=readings.count[added])])
    return points, owner, 1 / np.bincount(owner)[owner]
