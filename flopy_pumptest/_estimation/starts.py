"""Starting values from the readings alone."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from .._engines.survey import Survey
from .._site.checks import nominal
from .._site.parameters import Parameter, in_site_units
from .._site.schema import Well
from .._site.site import Site

_SCANNED_READINGS = 150
Candidates = list[dict[str, float]]


def families(survey: Survey, only_given: bool = False) -> list[Candidates]:
    """Sets of starts, one for each valley that the misfit may have. With `only_given`, all keep the user's."""
    site = survey.site
    given = {name: p.value for name, p in site._parameters.items() if p.value is not None}
    complete = len(given) == len(site._parameters)
    transmissivity, storativity = theis_scan(survey)
    keys = {p.key for p in site._parameters.values() if not p.fixed}
    leakage_times = (0.03, 0.3, 3.0, 30.0) if keys & {"c", "kv", "resistance"} else (1.0,)
    valleys: list[dict[str, float]] = [{}]
    if "c" in keys:
        valleys = [{"leakage": 0.1}, {"leakage": 3.0}]
    if "S_aquitard" in keys:
        valleys = [{"S_aquitard": 0.03}, {"S_aquitard": 2.0, "S": 0.7}, {"S_aquitard": 30.0, "S": 0.2}]
    if "S_matrix" in keys:
        valleys = [{"S_matrix": 1.0, "S": s} for s in (0.1, 0.003)] + [{"S_matrix": 30.0, "S": s} for s in (1.0, 0.1)]
    if keys & {"Sy", "sy", "kz_kr", "kv"}:
        valleys = [{**valley, "anisotropy": a, "S": s} for valley in valleys for a, s in ((0.3, 0.02), (0.02, 0.3))]
    if keys & {"distance", "outer_radius"}:
        valleys = [{**valley, "reach": reach} for valley in valleys for reach in (0.03, 0.15, 0.6)]
    if any(well.casing_radius for well in site._wells.values()) and keys & {"S", "ss"}:
        valleys += [{**valleys[0], "S": 1e-4 / storativity}]
    guess = _Guess(survey, transmissivity, storativity)
    found = [[guess.values({"leakage": time, **valley}) for time in leakage_times] for valley in valleys]
    found = [[dict(items) for items in dict.fromkeys(tuple(c.items()) for c in family)] for family in found]
    own = [[{**candidate, **given} for candidate in family] for family in found]
    if complete:
        own = [[given]]
    # A layered model has too many unknowns for a blind guess to beat the user's.
    return (
        own
        if only_given or site._layers or all(p.fixed or p.value is None for p in site._parameters.values())
        else own + found
    )


def theis_scan(survey: Survey) -> tuple[float, float]:
    """The T and S of the Theis curve nearest to the readings, found by a scan over their ratio."""
    site = survey.site
    rows = np.lexsort((survey.readings.time, survey.readings.well, survey.readings.test))
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, _SCANNED_READINGS).astype(int))]
    readings, wells = survey.readings.select(rows), list(site._wells.values())
    points, bore = np.array([(well.x, well.y) for well in wells]), in_site_units(0.1, "radius", site._units)
    terms = []
    for stress in survey.stresses:
        squared = ((points[readings.well] - points[stress.well]) ** 2).sum(axis=1)
        squared = np.maximum(squared, (nominal(wells[stress.well].radius) or bore) ** 2)
        lags = (readings.time[:, None] - stress.starts) * (readings.test == stress.test)[:, None]
        row, step = np.nonzero(lags > 0)
        if not stress.slug and len(row):
            terms.append((row, squared[row] / (4 * lags[row, step]), np.diff(stress.rates, prepend=0.0)[step]))
    if not terms:
        return _slug_guess(survey), 1e-4
    row, delay, change = (np.concatenate(part) for part in zip(*terms, strict=True))
    diffusivities = np.geomspace(delay.min(), 1e6 * np.median(delay), 40)
    curves = np.array([np.bincount(row, change * special.exp1(delay / d), len(rows)) for d in diffusivities]) / (
        4 * math.pi
    )
    overlap, size = curves @ readings.drawdown, np.maximum((curves**2).sum(axis=1), np.finfo(float).tiny)
    best = int(np.argmax(overlap**2 / size))
    offsets = any(test.offsets for test in site._tests)
    if overlap[best] == 0 or (overlap[best] < 0 and not offsets):
        raise site._fault(
            "tests: the readings show no drawdown, or a rise, where the rates say that water is extracted (or the "
            "reverse). Drawdown is positive downward and extraction is positive; check both signs"
        )
    transmissivity = size[best] / abs(overlap[best])
    return transmissivity, float(np.clip(transmissivity / diffusivities[best], 1e-7, 0.3))


def _slug_guess(survey: Survey) -> float:
    """A slug has half recovered when T·t is about 1.5 times the squared casing radius."""
    stress = survey.stresses[0]
    well = list(survey.site._wells.values())[stress.well]
    casing = nominal(well.casing_radius) or in_site_units(0.05, "radius", survey.site._units)
    rows = survey.series.get((stress.test, stress.well), next(iter(survey.series.values())))
    size = np.abs(survey.readings.drawdown[rows])
    return (
        1.5 * casing**2 / max(survey.readings.time[rows][np.argmin(np.abs(size - size.max() / 2))], survey.lag_range[0])
    )


class _Guess:
    def __init__(self, survey: Survey, transmissivity: float, storativity: float) -> None:
        self._survey, self._site = survey, survey.site
        self._transmissivity, self._storativity = transmissivity, storativity
        self._thickness = _pumped_thickness(survey.site)

    def values(self, valley: dict[str, float]) -> dict[str, float]:
        parameters = self._site._parameters.values()
        return {p.name: p.low if p.fixed else min(max(self._value(p, valley), p.low), p.high) for p in parameters}

    def _value(self, parameter: Parameter, valley: dict[str, float]) -> float:
        site, key, duration = self._site, parameter.key, self._survey.lag_range[1]
        storativity = self._storativity * valley.get("S", 1.0)
        resistance = valley["leakage"] * duration / self._storativity
        conductivity = self._transmissivity / self._thickness
        if key == "kv":
            layer = site._layers[int(parameter.path[1])]
            flowing = (nominal(layer.kh) or conductivity) * valley["anisotropy"]
            return (layer.top - layer.bottom) / resistance if layer.kh == 0 else flowing
        if key in ("radius", "casing_radius", "zone_radius"):
            radius = nominal(site._wells[str(parameter.path[1])].radius) or in_site_units(0.1, "radius", site._units)
            return radius * (10 if key == "zone_radius" else 1)
        if key in ("distance", "outer_radius"):
            reach = valley["reach"] * math.sqrt(duration * self._transmissivity / self._storativity)
            return 1.2 * _spread(list(site._wells.values())) + reach
        if key in ("well_loss", "slug"):
            drawdown = self._survey.readings.drawdown
            rate = max(np.abs(s.rates).max() for s in self._survey.stresses) / site._units.rate_factor
            peak = drawdown[np.argmax(np.abs(drawdown))]
            return float(peak if key == "slug" else 0.1 * abs(peak) / (rate or 1.0) ** 2)
        return {
            "T": self._transmissivity,
            "S": storativity,
            "kh": conductivity,
            "ss": storativity / self._thickness,
            "c": resistance,
            "resistance": resistance,
            "S_aquitard": self._storativity * valley.get("S_aquitard", 1.0),
            "S_matrix": self._storativity * valley.get("S_matrix", 1.0),
            "kz_kr": valley.get("anisotropy", 0.1),
            "Sy": 0.1,
            "sy": 0.1,
            "zone_factor": 0.7,
            "skin": 0.0,
            "offset": 0.0,
        }[key]


def _pumped_thickness(site: Site) -> float:
    screens = [site._wells[name].screen for test in site._tests for name in (*test.rates, *test.slug)]
    opened = [
        layer.top - layer.bottom
        for layer in site._layers
        if layer.kh != 0 and any(s and min(s[0], layer.top) > max(s[1], layer.bottom) for s in screens)
    ]
    return sum(opened) or 1.0


def _spread(wells: Sequence[Well]) -> float:
    return max((math.hypot(a.x - b.x, a.y - b.y) for a, b in itertools.combinations(wells, 2)), default=0.0)
