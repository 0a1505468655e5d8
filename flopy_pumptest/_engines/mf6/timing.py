"""Stress periods whose steps grow geometrically from each change of rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._readings.thinning import steps_begun
from ..._site.schema import Units

_TIME_UNITS = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days", "yr": "years"}
# Steps grow geometrically from this many times earlier than a period's first reading, so that the error of the first
# steps has faded by then.
_LEAD = 10.0


@dataclass(frozen=True)
class Period:
    """Steps are even in ln(1 + time since the start / `scale`)."""

    start: float
    length: float
    scale: float
    steps: int

    def clock(self, lags: np.ndarray) -> np.ndarray:
        return np.log1p(lags / self.scale)

    @property
    def span(self) -> float:
        return math.log1p(self.length / self.scale)

    @property
    def multiplier(self) -> float:
        """Of each step over the one before, which is MODFLOW's TSMULT."""
        return math.exp(self.span / self.steps)


def periods(
    starts: np.ndarray, times: np.ndarray, end: float, per_decade: float, multiple: int = 1, onset: float = math.inf
) -> list[Period]:
    """Periods from each of `starts` to `end`, each begun well before its first time, and at `onset` at the latest.

    The numbers of steps divide by `multiple`.
    """
    starts = starts[: max(1, int(steps_begun(starts, np.array([end]))[0]))]
    owner = steps_begun(starts, times) - 1
    found = []
    for i, (start, length) in enumerate(zip(starts, np.diff(starts, append=end), strict=True)):
        first_lag = float(np.min(times[owner == i] - start, initial=length / _LEAD))
        scale = min(onset, first_lag / _LEAD)
        # Rounding must not add a step, or the steps would depend on the units.
        count = math.ceil(per_decade * math.log10(1 + length / scale) - 1e-6)
        found.append(Period(start=float(start), length=float(length), scale=scale, steps=count * multiple))
    return found


def add_tdis(simulation: Any, schedule: Sequence[Period], units: Units) -> None:
    import flopy

    data = [(period.length, period.steps, period.multiplier) for period in schedule]
    flopy.mf6.ModflowTdis(simulation, time_units=_TIME_UNITS[units.time], nper=len(data), perioddata=data)


class History:
    """Values at saved steps, interpolated in the logarithm of the time since each period began."""

    def __init__(self, schedule: Sequence[Period], stride: int = 1) -> None:
        self._schedule = schedule
        self._counts = [period.steps // stride for period in schedule]
        self.records = sum(self._counts)

    def at(self, records: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Zero up to the first period's start. Time is the first axis of `records`."""
        from scipy.interpolate import CubicSpline

        owner = steps_begun(np.array([period.start for period in self._schedule]), times) - 1
        result = np.zeros((len(times), *records.shape[1:]))
        ends = np.cumsum([0, *self._counts])
        for i in np.unique(owner[owner >= 0]):
            period, count = self._schedule[i], self._counts[i]
            spline = CubicSpline(np.arange(1, count + 1) * period.span / count, records[ends[i] : ends[i + 1]])
            result[owner == i] = spline(period.clock(times[owner == i] - period.start))
        return result
