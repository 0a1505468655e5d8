"""The extended Kalman filter of Yeh and Huang (2005), on the logarithms of the parameters.

The state is constant, so each reading is one measurement update. A plain filter never forgets where it linearised
its first readings, which biases it; here the filter is run again from its prior whenever the state has moved.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.errors import PumpTestError
from .._engines.survey import Survey
from .._site.readings import Readings, steps_begun
from .least_squares import Model
from .misfit import Misfit

PRIOR_SPREAD = math.log(10)
# The state may move this far, in its own standard deviations or in log units, before the filter is run again.
_DRIFT, _LOG_DRIFT = 0.5, 0.02
_MAX_PASSES = 400
_LEAST_GAIN = 1e-4
_INTERPOLATED_STEP = 0.05 * math.log(10)


@dataclass(frozen=True)
class State:
    x: np.ndarray
    covariance: np.ndarray


def update(state: State, about: np.ndarray, residuals: np.ndarray, sensitivities: np.ndarray, variance: float) -> State:
    """Measurement updates, one reading at a time, for a model linearised at `about`."""
    x, covariance = state.x, state.covariance
    for residual, row in zip(residuals, sensitivities, strict=True):
        spread = covariance @ row
        gain = spread / (row @ spread + variance)
        x = x + gain * (residual - row @ (x - about))
        # Joseph's form keeps the covariance positive when it shrinks by many orders.
        kept = np.eye(len(x)) - np.outer(gain, row)
        covariance = kept @ covariance @ kept.T + variance * np.outer(gain, gain)
    return State(x, covariance)


def prior_at(x: np.ndarray) -> State:
    return State(x, PRIOR_SPREAD**2 * np.eye(len(x)))


def has_drifted(state: State, anchor: np.ndarray) -> bool:
    return bool(np.any(np.abs(state.x - anchor) > np.minimum(_DRIFT * np.sqrt(np.diag(state.covariance)), _LOG_DRIFT)))


def run_again(
    model: Model,
    misfit: Misfit,
    x: np.ndarray,
    centre: np.ndarray | None,
    variance: float,
    bounds: tuple[np.ndarray, np.ndarray],
    settled: Callable[[np.ndarray, np.ndarray], bool],
) -> tuple[State, float, bool]:
    """Pass over all the readings until the state is `settled`. Return it, its cost, and whether it did settle.

    With no `centre`, each pass starts from the last one's state: the paper's recursive reuse, which tends to the
    least-squares estimate.
    """

    def cost(point: np.ndarray, simulated: np.ndarray, mean: np.ndarray) -> float:
        return float(
            (misfit.residuals(simulated) ** 2).sum() / variance + ((point - mean) ** 2).sum() / PRIOR_SPREAD**2
        )

    simulated, jacobian = model(x)
    for _ in range(_MAX_PASSES):
        mean = x if centre is None else centre
        # A block of readings acts only through its triangular factor, which makes a pass as quick for any number.
        block: Any = np.linalg.qr(
            np.column_stack([misfit.sensitivities(simulated, jacobian()), misfit.residuals(simulated)]), mode="r"
        )
        state, before = update(prior_at(mean), x, block[:, -1], block[:, :-1], variance), cost(x, simulated, mean)
        step = np.clip(state.x, *bounds) - x
        if settled(x, x + step):
            return State(x, state.covariance), before, True
        gain = 0.0
        for share in min(1.0, 1.5 / np.abs(step).max()) * 0.4 ** np.arange(9):
            try:
                trial, trial_jacobian = model(x + share * step)
            except PumpTestError:
                continue
            gain = before - cost(x + share * step, trial, mean)
            if gain > 0:
                x, simulated, jacobian = x + share * step, trial, trial_jacobian
                break
        # Along a direction that the readings do not determine, the state would creep for ever.
        if gain < _LEAST_GAIN:
            return State(x, state.covariance), before, True
    return State(x, state.covariance), before, False


def interpolate(survey: Survey) -> tuple[Readings, np.ndarray, np.ndarray]:
    """The readings with points between them, from second-degree Lagrange polynomials in the logarithm of time.

    Also for each point the reading that brought it, and its share of that reading's weight: the points of an
    interval together count as the one reading that ends it.
    """
    readings = survey.readings
    owners, times, values = [np.arange(len(readings))], [readings.time], [readings.drawdown]
    for (test, _), series in survey.series.items():
        starts = np.unique(np.concatenate([stress.starts for stress in survey.stresses_of(test)]))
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
    points = Readings(readings.test[owner], readings.well[owner], np.concatenate(times), np.concatenate(values))
    return points, owner, 1 / np.bincount(owner)[owner]
