"""The Theis curve nearest to the readings, found without any start."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from .._core.errors import InputError
from .._engines.survey import Survey, well_points
from .._site.access import fault
from .._site.dimensions import LENGTH
from .._site.models import TheisMatch
from .._site.parameters import in_site_units
from .._site.schema import Well
from .._site.site import Site
from .._site.values import nominal

_SCANNED_READINGS = 150
_SCANNED_DIFFUSIVITIES = 40
# Where the readings say nothing of S, it starts as that of a typical confined aquifer.
TYPICAL_STORATIVITY = 1e-4
_STORATIVITY_RANGE = 1e-7, 0.3
# A well has responded once its drawdown is this share of its peak.
_RESPONDING = 0.02


def theis_match(survey: Survey) -> TheisMatch:
    """s = Σ ΔQ·W(r²/4Dt)/4πT. For each diffusivity D = T/S, the best 1/T is a linear regression."""
    site, duration = survey.site, survey.lag_range[1]
    rows = np.concatenate(list(survey.series.values()))
    readings = survey.readings.select(rows[np.unique(np.linspace(0, len(rows) - 1, _SCANNED_READINGS).astype(int))])
    wells, points = list(site.wells_and_ports.values()), well_points(site)
    terms = []
    for stress in (stress for stress in survey.stresses if stress.pumps):
        squared = ((points[readings.well] - points[stress.well]) ** 2).sum(axis=1)
        squared = np.maximum(squared, radius_or_typical(site, wells[stress.well]) ** 2)
        lags = np.where((readings.test == stress.test)[:, None], readings.time[:, None] - stress.starts, 0.0)
        row, step = np.nonzero(lags > 0)
        if len(row):
            terms.append((row, squared[row] / (4 * lags[row, step]), np.diff(stress.rates, prepend=0.0)[step]))
    if not terms:
        return TheisMatch(_from_recovery_of_level(survey), TYPICAL_STORATIVITY, duration)
    row, delay, change = (np.concatenate(part) for part in zip(*terms, strict=True))
    diffusivities = np.geomspace(delay.min(), 1e6 * np.median(delay), _SCANNED_DIFFUSIVITIES)
    curves = np.array([np.bincount(row, change * special.exp1(delay / d), len(readings)) for d in diffusivities])
    curves = curves / (4 * math.pi)
    overlap, size = curves @ readings.drawdown, np.maximum((curves**2).sum(axis=1), np.finfo(float).tiny)
    best = int(np.argmax(overlap**2 / size))
    if overlap[best] == 0 or (overlap[best] < 0 and not any(test.offsets for test in site.tests)):
        raise fault(
            site,
            "tests: the readings show no drawdown, or a rise, where the rates say that water is extracted (or the "
            "reverse). Drawdown is positive downward and extraction is positive; check both signs",
        )
    transmissivity = size[best] / abs(overlap[best])
    storativity = float(np.clip(transmissivity / diffusivities[best], *_STORATIVITY_RANGE))
    return TheisMatch(transmissivity, storativity, duration)


def early_theis_match(survey: Survey) -> TheisMatch | None:
    """That of the earlier half of each well's response, in log time. None if those readings show no drawdown."""
    readings, early = survey.readings, np.zeros(len(survey.readings), bool)
    for (test, _), rows in survey.series.items():
        lags, size = readings.time[rows] - survey.changes_of(test)[0], np.abs(readings.drawdown[rows])
        first_response = lags[np.argmax(size >= _RESPONDING * size.max())]
        early[rows] = lags <= math.sqrt(max(first_response * lags[np.argmax(size)], 0.0))
    if not early.any():
        return None
    try:
        return replace(theis_match(survey.at(readings.select(early))), duration=survey.lag_range[1])
    except InputError:
        return None


def radius_or_typical(site: Site, well: Well) -> float:
    return nominal(well.radius) or in_site_units(0.1, LENGTH, site.units)


def _from_recovery_of_level(survey: Survey) -> float:
    """T where no pump runs: a level has half recovered when T·t is about 1.5·rc² (Cooper and others, 1967)."""
    stress, site = survey.stresses[0], survey.site
    well = list(site.wells_and_ports.values())[stress.well]
    casing = nominal(well.casing_radius) or in_site_units(0.05, LENGTH, site.units)
    rows = survey.series.get((stress.test, stress.well), next(iter(survey.series.values())))
    size = np.abs(survey.readings.drawdown[rows])
    half_time = survey.readings.time[rows][np.argmin(np.abs(size - size.max() / 2))]
    return 1.5 * casing**2 / max(half_time, survey.lag_range[0])
