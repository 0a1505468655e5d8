"""Which readings tomography uses, and what they say before any model: their reciprocity."""

import math
from itertools import combinations

import numpy as np
import pandas as pd

from ..._core.errors import counted
from ..._core.findings import Finding
from ..._engines.survey import Survey, fitted_survey
from ..._estimation.error_model import ErrorModel
from ..._estimation.problem import early_findings
from ..._estimation.screening import screen
from ..._readings.thinning import steps_begun
from ..._site.access import fault, findings_of, readings_of
from ..._site.site import Site

_MOST_READINGS = 700
_FEWEST_A_PERIOD, _MOST_A_PERIOD = 3, 14


def observation_wells_only(survey: Survey) -> tuple[Survey, list[Finding]]:
    readings = survey.readings
    pumped = np.zeros(len(readings), bool)
    for stress in survey.stresses:
        pumped |= (readings.test == stress.test) & (readings.well == stress.well)
    if pumped.all():
        raise fault(survey.site, "tests: a field needs readings in wells other than the pumped one; add some")
    note = f"{counted(int(pumped.sum()), 'reading')} in pumped wells left out: a cell does not have the well's level."
    return survey.at(readings.select(~pumped)), ([Finding("pumped_well_left_out", note)] if pumped.any() else [])


def usable(site: Site, steady: bool) -> tuple[Survey, np.ndarray, list[Finding]]:
    """The readings that the maps are judged on, their weights, and notes on those left out."""
    options = site.fit
    if options.residuals != "linear" or options.loss != "squares":
        raise fault(site, "fit: tomography uses linear residuals and squares; remove residuals and loss")
    whole = fitted_survey(site)
    misfit = ErrorModel(whole)
    screen(whole, misfit.used)
    survey, notes = observation_wells_only(whole.at(whole.readings.select(misfit.used)))
    if steady:
        pumping = np.zeros(len(survey.readings), bool)
        for stress in survey.stresses:
            pumping |= (survey.readings.test == stress.test) & (stress.rate_at(survey.readings.time) != 0)
        last = [rows[pumping[rows]][-1] for rows in survey.series.values() if pumping[rows].any()]
        if not last:
            raise fault(site, "tests: a steady analysis needs readings taken during pumping; add some")
        survey = survey.at(survey.readings.select(np.sort(last)))
        notes.append(
            Finding(
                "steady_readings",
                "Steady analysis: the last reading of each series during pumping is taken as its steady drawdown.",
            )
        )
    return (
        survey,
        ErrorModel(survey).weights / survey.readings.count,
        [*findings_of(site), *early_findings(readings_of(site), whole), *misfit.findings, *notes],
    )


def choose_readings(survey: Survey) -> np.ndarray:
    """From dense series, early, middle and late readings after each change of rate."""
    readings, periods = survey.readings, []
    for (test, _), rows in survey.series.items():
        starts = np.unique(np.concatenate([stress.starts for stress in survey.stresses_of(test)]))
        owner = steps_begun(starts, readings.time[rows]) - 1
        periods += [(rows[owner == i], starts[i]) for i in np.unique(owner)]
    count = int(np.clip(_MOST_READINGS // len(periods), _FEWEST_A_PERIOD, _MOST_A_PERIOD))
    # Readings before the cone arrives are all alike, so the choice begins where the survey first responds.
    peak, responding = np.abs(readings.drawdown).max(), []
    for rows, start in periods:
        responding += list(readings.time[rows][np.abs(readings.drawdown[rows]) > 0.1 * peak][:1] - start)
    chosen = []
    for rows, start in periods:
        lags = np.log(readings.time[rows] - start)
        first = np.clip(math.log(min(responding)) - 1, lags[0], max(lags[0], lags[-1] - 2))
        targets = np.linspace(first, lags[-1], count)
        chosen.append(rows if len(rows) <= count else rows[np.abs(lags - targets[:, None]).argmin(axis=1)])
    return np.unique(np.concatenate(chosen))


def reciprocity(survey: Survey) -> tuple[pd.DataFrame, float]:
    """Each pair of wells that were pumped and read both ways, and the least rmse that this leaves any linear model.

    Pumping A and reading B gives the same drawdown for a unit rate as the reverse, however heterogeneous the ground.
    """
    readings, names = survey.readings, list(survey.site.wells_and_ports)
    alone = [stresses[0] for i in range(len(survey.site.tests)) if len(stresses := survey.stresses_of(i)) == 1]
    rows, squares = [], 0.0
    for a, b in combinations(alone, 2):
        curves = []
        for stress, well in ((a, b.well), (b, a.well)):
            found = survey.series.get((stress.test, well), np.empty(0, int))
            found = found[steps_begun(stress.starts, readings.time[found]) == 1]
            curves.append((np.log(readings.time[found] - stress.starts[0]), readings.drawdown[found] / stress.rates[0]))
        (x, there), (other_x, back) = curves
        shared = (x >= other_x.min(initial=np.inf) - 1e-6) & (x <= other_x.max(initial=-np.inf) + 1e-6)
        if a.well != b.well and shared.any():
            gap = there[shared] - np.interp(x[shared], other_x, back)
            # The best that one curve can do for both, each at its own rate.
            total = float(gap @ gap) / (a.rates[0] ** -2 + b.rates[0] ** -2)
            squares += total
            late = gap[-1] / (abs(there[shared][-1] - gap[-1] / 2) or np.inf)
            rows.append(
                (names[a.well], names[b.well], int(shared.sum()), math.sqrt(total / (2 * shared.sum())), abs(late))
            )
    table = pd.DataFrame(rows, columns=["first", "second", "readings", "floor", "late_difference"])
    return table, math.sqrt(squares / len(readings))
