"""What the readings say before any model.

Pumping A and reading B gives the same drawdown for a unit rate as the reverse, however heterogeneous the ground.
"""

import math
from itertools import combinations

import numpy as np
import pandas as pd

from ..._engines.survey import Survey
from ..._readings.thinning import steps_begun
from ..._site.stresses import Stress

# Logarithms of time that differ by less are one moment.
_SAME_TIME = 1e-6


def _unit_response(survey: Survey, stress: Stress, well: int) -> tuple[np.ndarray, np.ndarray]:
    """The logarithm of time, and drawdown for a unit rate, during the first step."""
    readings = survey.readings
    rows = survey.series.get((stress.test, well), np.empty(0, int))
    rows = rows[steps_begun(stress.starts, readings.time[rows]) == 1]
    return np.log(readings.time[rows] - stress.starts[0]), readings.drawdown[rows] / stress.rates[0]


def reciprocity(survey: Survey) -> tuple[pd.DataFrame, float]:
    """Each pair of wells that were pumped and read both ways, and the least rmse that this leaves any linear model."""
    names = list(survey.site.wells_and_ports)
    by_test = [survey.stresses_of(test) for test in range(len(survey.site.tests))]
    pumped_alone = [stresses[0] for stresses in by_test if len(stresses) == 1]
    rows, all_squares = [], 0.0
    for first, second in combinations(pumped_alone, 2):
        times, there = _unit_response(survey, first, second.well)
        other_times, back = _unit_response(survey, second, first.well)
        if first.well == second.well or len(other_times) == 0:
            continue
        shared = (times >= other_times.min() - _SAME_TIME) & (times <= other_times.max() + _SAME_TIME)
        count = np.count_nonzero(shared)
        if count == 0:
            continue
        gap = there[shared] - np.interp(times[shared], other_times, back)
        # The best that one curve can do for both, each at its own rate, leaves Σ gap²/(1/Q₁² + 1/Q₂²).
        squares = float(gap @ gap) / (first.rates[0] ** -2 + second.rates[0] ** -2)
        all_squares += squares
        late_mean = there[shared][-1] - gap[-1] / 2
        late_difference = abs(gap[-1] / late_mean) if late_mean != 0 else 0.0
        rows.append((names[first.well], names[second.well], count, math.sqrt(squares / (2 * count)), late_difference))
    table = pd.DataFrame(rows, columns=["first", "second", "readings", "floor", "late_difference"])
    return table, math.sqrt(all_squares / len(survey.readings))
