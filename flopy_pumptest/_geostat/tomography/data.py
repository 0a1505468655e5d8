"""Which readings tomography uses, and how it weighs them."""

import math
from dataclasses import replace

import numpy as np

from ..._core.errors import counted
from ..._core.findings import Finding
from ..._engines.survey import Survey, fitted_survey
from ..._estimation.error_model import ErrorModel
from ..._estimation.problem import early_findings
from ..._estimation.screening import screen
from ..._readings.thinning import steps_begun
from ..._site.access import fault, field_of, findings_of, is_volume, readings_of
from ..._site.site import Site

# The flow model is good to this share of the peak drawdown, so no noise is estimated to be less.
MODEL_ACCURACY = 3e-3
# Time and memory grow with the readings that are inverted, and a few of each curve hold all that it says.
# A survey in three dimensions has many more curves.
_MOST_READINGS, _MOST_IN_VOLUME = 700, 1500
_FEWEST_A_PERIOD, _MOST_A_PERIOD = 3, 14
# A well responds when it shows this share of the survey's peak. The chosen readings begin a factor of e in time before
# the first response, but span a factor of e² at least.
_RESPONDING = 0.1
_LOG_LEAD, _LEAST_LOG_SPAN = 1, 2


def error_model(survey: Survey) -> ErrorModel:
    """That of a fit, except that a mean of thinned readings weighs no more than one reading.

    The model is still averaged as the readings were. But it is good only to `MODEL_ACCURACY`, which is far worse than
    a mean of thousands. Weighed by their counts, late means would have the maps fit the model's own error.
    """
    readings = survey.readings
    return ErrorModel(survey.at(replace(readings, count=np.ones_like(readings.count))))


def observation_wells_only(survey: Survey) -> tuple[Survey, list[Finding]]:
    readings = survey.readings
    pumped = np.zeros(len(readings), bool)
    for stress in survey.stresses:
        pumped |= (readings.test == stress.test) & (readings.well == stress.well)
    if pumped.all():
        raise fault(survey.site, "tests: a field needs readings in wells other than the pumped one; add some")
    if not pumped.any():
        return survey, []
    names = list(survey.site.wells_and_ports)
    message = (
        f"{counted(int(pumped.sum()), 'reading')} in pumped wells left out: a cell does not have the well's level."
    )
    about = tuple(names[well] for well in np.unique(readings.well[pumped]))
    return survey.at(readings.select(~pumped)), [Finding("pumped_well_left_out", message, about)]


def _last_during_pumping(survey: Survey) -> Survey:
    readings = survey.readings
    pumping = np.zeros(len(readings), bool)
    for stress in survey.stresses:
        pumping |= (readings.test == stress.test) & (stress.rate_at(readings.time) != 0)
    last = [rows[pumping[rows]][-1] for rows in survey.series.values() if pumping[rows].any()]
    if not last:
        raise fault(survey.site, "tests: a steady analysis needs readings taken during pumping; add some")
    return survey.at(readings.select(np.sort(last)))


def usable(site: Site) -> tuple[Survey, list[Finding]]:
    """The readings that the maps are judged on, and findings on those left out."""
    if site.fit.residuals != "linear" or site.fit.loss != "squares":
        raise fault(site, "fit: tomography uses linear residuals and squares; remove residuals and loss")
    whole = fitted_survey(site)
    # This one keeps the counts, so that it tells how many raw readings lie outside the windows.
    windowed = ErrorModel(whole)
    slips = screen(whole, windowed.used)
    survey, findings = observation_wells_only(whole.at(whole.readings.select(windowed.used)))
    if field_of(site).steady:
        survey = _last_during_pumping(survey)
        message = "Steady analysis: the last reading of each series during pumping is taken as its steady drawdown."
        findings.append(Finding("steady_readings", message))
    return survey, [
        *slips,
        *findings_of(site),
        *early_findings(readings_of(site), whole),
        *windowed.findings,
        *findings,
    ]


def choose_readings(survey: Survey) -> np.ndarray:
    """From dense series, early, middle and late readings after each change of rate."""
    readings, periods = survey.readings, []
    for (test, _), rows in survey.series.items():
        starts = survey.changes_of(test)
        owner = steps_begun(starts, readings.time[rows]) - 1
        periods += [(rows[owner == i], starts[i]) for i in np.unique(owner)]
    most = _MOST_IN_VOLUME if is_volume(survey.site) else _MOST_READINGS
    count = int(np.clip(most // len(periods), _FEWEST_A_PERIOD, _MOST_A_PERIOD))
    # Readings before the cone arrives are all alike, so the choice begins where the survey first responds.
    responds = np.abs(readings.drawdown) > _RESPONDING * np.abs(readings.drawdown).max()
    first_response = min((readings.time[rows[responds[rows]]] - start).min(initial=np.inf) for rows, start in periods)
    chosen = []
    for rows, start in periods:
        if len(rows) > count:
            log_lags = np.log(readings.time[rows] - start)
            latest_first = max(log_lags[0], log_lags[-1] - _LEAST_LOG_SPAN)
            first = np.clip(math.log(first_response) - _LOG_LEAD, log_lags[0], latest_first)
            targets = np.linspace(first, log_lags[-1], count)
            rows = rows[np.abs(log_lags - targets[:, None]).argmin(axis=1)]
        chosen.append(rows)
    return np.unique(np.concatenate(chosen))
