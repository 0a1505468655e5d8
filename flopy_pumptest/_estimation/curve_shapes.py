"""The ways in which one well's drawdown may depart from a model's, as columns that each take a unit error."""

import math

import numpy as np

from .._engines.survey import Survey
from .._readings.level_model import bumps
from .bins import major_changes

# A model's misfit keeps its sign over about half a decade of time.
_WIDTH = 0.5 * math.log(10)
# Drawdown gains about this share of its peak while time grows by a factor of e.
_SLOPE = 0.2
# A pump's rate wanders over about this share of the record.
_RATE_SHARE = 1 / 16


class CurveShapes:
    """At rising `times`. Every change of rate repeats a type curve's errors, so recovery tells them from a trend."""

    def __init__(self, survey: Survey, test: int, times: np.ndarray) -> None:
        changes = major_changes(survey, test)
        self._elapsed = times - changes[0]
        self.growth = np.sqrt(self._elapsed / self._elapsed[-1])
        lags = times[:, None] - changes
        self._log_range = math.log(lags[lags > 0].min()), math.log(lags.max())
        self._steps: list[tuple[np.ndarray, np.ndarray]] = []
        for stress in survey.stresses_of(test):
            starts, steps = stress.starts, np.ones(len(stress.starts))
            if stress.pumps:
                starts, rates = changes, stress.rate_at(np.append(changes[1:], np.inf))
                steps = np.diff(rates, prepend=0.0) / (np.abs(rates).max() or 1.0)
            self._steps.append((np.maximum(times[:, None] - starts, 1e-300), steps))

    def slopes(self, peak: float) -> np.ndarray:
        """Lasting changes of the slope in log time, ln(1 + t/τ), as boundaries and leakage make them.

        Their sums also come close to the type curve of any aquifer.
        """
        onsets = np.exp(np.arange(self._log_range[0] - 2 * _WIDTH, self._log_range[1] + _WIDTH, _WIDTH))
        shapes = [np.einsum("s,tsk->tk", steps, np.log1p(lags[..., None] / onsets)) for lags, steps in self._steps]
        return _SLOPE * peak * np.hstack(shapes)

    def misfit(self, size: np.ndarray) -> np.ndarray:
        """`slopes`, and passing errors in proportion to the largest `size` so far."""
        reach, shapes = np.maximum.accumulate(size), [self.slopes(size.max())]
        for lags, steps in self._steps:
            sizes = steps * np.interp(lags, self._elapsed, reach)
            shapes.append(np.einsum("ts,tsk->tk", sizes, bumps(np.log(lags), *self._log_range, _WIDTH)))
        return np.hstack(shapes)

    def unsteady_rate(self, size: np.ndarray) -> np.ndarray:
        span = self._elapsed[-1]
        return size[:, None] * bumps(self._elapsed, 0.0, span, _RATE_SHARE * span)
