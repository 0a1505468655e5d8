"""Slips of sign or unit that are evident in the readings, and are named instead of fitted."""

import math
from itertools import pairwise

import numpy as np

from .._core.units import METRES
from .._engines.survey import Survey
from .._site.access import fault, is_field
from .._site.aquifers import Aquifer, known_thickness
from .._site.models import NAMED_MODELS

_DEEPEST_METRES = 1000.0
# No aquifer gives a far well this many times a near one's drawdown, or goes on falling for this many test lengths.
_GROSS = 20.0


def screen(survey: Survey, used: np.ndarray) -> None:
    site, readings, faults = survey.site, survey.readings, []
    names, wells = list(site.wells_and_ports), list(site.wells_and_ports.values())
    for index, test in enumerate(site.tests):
        key, stresses = f"tests[{index + 1}]", survey.stresses_of(index)
        series = {w: rows[used[rows]] for (t, w), rows in survey.series.items() if t == index and used[rows].sum() > 3}
        series = {w: rows for w, rows in series.items() if names[w] not in test.offsets}
        # The upper quartile stands for a series' size, so that an outlier raises no alarm.
        sizes = {w: _quantile(np.abs(readings.drawdown[rows]), 0.75) for w, rows in series.items()}
        signs = {np.sign(rate) for stress in stresses for rate in stress.rates if rate}
        for well, rows in series.items():
            against = len(signs) == 1 and np.mean(readings.drawdown[rows] * min(signs) < 0) > 0.8
            if against and sizes[well] > 0.1 * max(sizes.values()):
                faults.append(
                    f"{key}: the readings of {names[well]} move against the pumping. Drawdown is positive downward and "
                    "extraction is positive; check both signs, and `kind` and `static` for levels"
                )
            if sizes[well] > _deepest(survey, well):
                faults.append(
                    f"{key}: drawdown in {names[well]} reaches {sizes[well]:.4g} {site.units.length}, more than the "
                    "ground allows; check the unit in the column's heading, and `static`"
                )
        if len(stresses) == 1 and stresses[0].pumps and series:
            stress, source = stresses[0], wells[stresses[0].well]
            ordered = sorted(series, key=lambda w: math.hypot(wells[w].x - source.x, wells[w].y - source.y))
            if not any(well.screen for well in wells) and not is_field(site):
                faults += [
                    f"{key}: {names[far]} shows {sizes[far] / sizes[near]:.0f} times the drawdown of the nearer "
                    f"{names[near]}; check their units and coordinates"
                    for near, far in pairwise(ordered)
                    if sizes[far] > _GROSS * sizes[near] > 0
                    and _overlap(readings.time[series[near]], readings.time[series[far]])
                ]
            peaks = [readings.time[rows][np.argmax(np.abs(readings.drawdown[rows]))] for rows in series.values()]
            pumped = stress.starts[-1] - stress.starts[0]
            if stress.rates[-1] == 0 and min(peaks) - stress.starts[0] > _GROSS * pumped:
                faults.append(
                    f"{key}: the pump stops at {stress.starts[-1]:g} {site.units.time}, but drawdown grows until "
                    f"{min(peaks):g}; check the unit of the readings' times, and put it in the heading (time_min)"
                )
    if faults:
        raise fault(site, *faults)


def _quantile(values: np.ndarray, share: float) -> float:
    """NumPy's own takes a tenth of a small fit."""
    return float(np.sort(values)[round(share * (len(values) - 1))])


def _overlap(near: np.ndarray, far: np.ndarray) -> bool:
    return _quantile(near, 0.75) >= _quantile(far, 0.5)


def _deepest(survey: Survey, well: int) -> float:
    site = survey.site
    aquifer, limit = site.aquifer, _DEEPEST_METRES / METRES[site.units.length]
    extracting = all((stress.rates >= 0).all() and stress.well != well for stress in survey.stresses)
    if isinstance(aquifer, Aquifer) and NAMED_MODELS[aquifer.model].top == "water_table" and extracting:
        return min(limit, known_thickness(aquifer) or limit)
    return limit
