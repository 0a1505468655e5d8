"""Signs of a slip of sign or unit in the readings. Some valid test shows each of them, so they only warn."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._core.findings import Finding
from .._core.units import METRES
from .._engines.survey import Survey
from .._site.access import corrections_of, distance_between, fault, is_field, parameters_of
from .._site.aquifers import Aquifer, known_thickness
from .._site.models import NAMED_MODELS
from .._site.recovery import last_stop
from .._site.stresses import Slug

_DEEPEST_METRES = 1000.0
# Few aquifers give a far well this many times a near one's drawdown, or go on falling for this many test lengths.
_GROSS = 20.0
# A series moves against the pumping if this share of its readings does.
_MOSTLY = 0.8
# Beside the largest series of its test, one below this share may show only the background.
_RESPONDING = 0.1
_FEWEST_READINGS = 4
# A record has fallen if its last third is below this share of its first.
_FALLEN = 0.8
_CHECK_SIGNS = (
    "Drawdown is positive downward and extraction is positive; check both signs, and `kind` and `static` for levels"
)


@dataclass(frozen=True)
class _Series:
    """`size` is the upper quartile of the drawdown, so that an outlier raises no alarm."""

    well: int
    name: str
    time: np.ndarray
    drawdown: np.ndarray
    size: float


def screen(survey: Survey, used: np.ndarray) -> list[Finding]:
    """The one refusal is of readings that all move against the pumping, which no ground can fit."""
    site, findings, reversed_rows = survey.site, [], 0
    for test in range(len(site.tests)):
        series = _series_of(survey, test, used)
        against = _against_the_pumping(survey, test, series)
        reversed_rows += sum(len(one.time) for one in against)
        for one in against:
            if one.size > _RESPONDING * max(other.size for other in series):
                message = f"In {site.tests[test].name}, the readings of {one.name} move against the pumping."
                findings.append(Finding("against_pumping", f"{message} {_CHECK_SIGNS}.", (one.name,)))
        findings += _too_deep(survey, test, series)
        findings += _rise_as_drawdown(survey, test, series)
        _refuse_other_clock(survey, test, series)
        _refuse_opposite_slug(survey, test, series)
        stresses = survey.stresses_of(test)
        if len(stresses) == 1 and stresses[0].pumps and series:
            findings += [*_larger_further_off(survey, test, series), *_late_peak(survey, test, series)]
    # A trend that is still to be estimated with the test may outweigh the drawdown.
    provisional = any(done.is_estimated and not done.is_joint for done in corrections_of(site).values())
    if reversed_rows and reversed_rows == used.sum() and not provisional:
        raise fault(site, f"tests: the readings of every well move against the pumping. {_CHECK_SIGNS}")
    return findings


def _series_of(survey: Survey, test: int, used: np.ndarray) -> list[_Series]:
    """Those with enough readings to judge, and with a known datum."""
    site, readings, found = survey.site, survey.readings, []
    names = list(site.wells_and_ports)
    for (own_test, well), all_rows in survey.series.items():
        if own_test != test or names[well] in site.tests[test].offsets:
            continue
        rows = all_rows[used[all_rows]]
        if len(rows) >= _FEWEST_READINGS and not survey.is_discharge[rows[0]]:
            drawdown = readings.drawdown[rows]
            found.append(_Series(well, names[well], readings.time[rows], drawdown, _quantile(np.abs(drawdown), 0.75)))
    return found


def _against_the_pumping(survey: Survey, test: int, series: list[_Series]) -> list[_Series]:
    """A level in an aquitard may rise at first (the Noordbergum effect), and a far one may follow the weather."""
    sign = _sign_of_rates(survey, test)
    return [one for one in series if np.count_nonzero(one.drawdown * sign < 0) > _MOSTLY * len(one.time)]


def _sign_of_rates(survey: Survey, test: int) -> float:
    """1 for extraction, −1 for injection, and 0 for a test that has both or neither."""
    signs = {np.sign(rate) for stress in survey.stresses_of(test) for rate in stress.rates if rate}
    return float(signs.pop()) if len(signs) == 1 else 0.0


def _medians_of_thirds(values: np.ndarray) -> list[float]:
    return [float(np.median(part)) for part in np.array_split(values, 3)]


def _refuse_other_clock(survey: Survey, test: int, series: list[_Series]) -> None:
    """No ground lets the drawdown in every well fall steadily from the first reading on, while the pumps run on."""
    stresses = survey.stresses_of(test)
    if not series or not all(stress.pumps for stress in stresses):
        return
    eased = [s.starts[1:][np.diff(np.abs(s.rates)) < 0].min(initial=np.inf) for s in stresses]
    sign = _sign_of_rates(survey, test)
    if not sign or not all(_falls(one, sign, min(eased)) for one in series):
        return
    raise fault(
        survey.site,
        f"tests[{test + 1}]: the readings fall while the pump runs. If they are a recovery, and their times count from "
        'the stop, end the rates with a zero and write data.WELL = { file = "...", since = "stop" }. If they are '
        "levels, set `kind` and `static`",
    )


def _rise_as_drawdown(survey: Survey, test: int, series: list[_Series]) -> Iterator[Finding]:
    """Only a far well, or one behind an aquitard, goes on falling for long after the stop."""
    site, stop = survey.site, last_stop(survey.site.tests[test])
    if stop is None:
        return
    for one in series:
        is_residual = one.time[0] >= stop and not survey.readings.is_rise[survey.series[test, one.well]].any()
        first, middle, last = _medians_of_thirds(np.abs(one.drawdown))
        if is_residual and first < middle < last and first < _FALLEN * last:
            message = (
                f"In {site.tests[test].name}, the drawdown in {one.name} only grows after the pump has stopped. If "
                'these readings are the rise since the stop, the fit is wrong: add kind = "recovery" to their table.'
            )
            yield Finding("grows_after_stop", message, (one.name,))


def _falls(one: _Series, sign: float, until: float) -> bool:
    drawdown = sign * one.drawdown[one.time <= until]
    if len(drawdown) < 2 * _FEWEST_READINGS:
        return False
    first, middle, last = _medians_of_thirds(drawdown)
    return first > middle > last and last < _FALLEN * first and first > 0 and drawdown[0] >= first


def _refuse_opposite_slug(survey: Survey, test: int, series: list[_Series]) -> None:
    values = survey.site.values
    for stress in (stress for stress in survey.stresses_of(test) if isinstance(stress, Slug)):
        given, parameter = values[stress.parameter] or 0.0, parameters_of(survey.site)[stress.parameter]
        for one in (one for one in series if one.well == stress.well and parameter.fixed):
            # The first swing of an oscillation is its largest.
            large = one.drawdown[np.abs(one.drawdown) >= _MOSTLY * np.abs(one.drawdown).max()]
            if len(survey.stresses_of(test)) == 1 and (large * given < 0).all():
                raise fault(
                    survey.site,
                    f"tests[{test + 1}].slug.{one.name}: the slug ({given:g}) and the readings have opposite signs. "
                    "Both are positive downward, so a slug that raises the level is negative; change one",
                )


def _too_deep(survey: Survey, test: int, series: list[_Series]) -> Iterator[Finding]:
    site = survey.site
    for one in series:
        if one.size > _deepest(survey, one.well):
            message = (
                f"In {site.tests[test].name}, drawdown in {one.name} reaches {one.size:.4g} {site.units.length}, more "
                "than the ground allows at most sites. Check the unit in the column's heading, and `static`."
            )
            yield Finding("drawdown_too_large", message, (one.name,))


def _larger_further_off(survey: Survey, test: int, series: list[_Series]) -> Iterator[Finding]:
    site = survey.site
    wells = list(site.wells_and_ports.values())
    # A near well may be in another layer, in tight ground, or on the bank of a river.
    if any(well.screen for well in wells) or is_field(site) or any(b.kind == "river" for b in site.boundaries):
        return
    source = wells[survey.stresses_of(test)[0].well]
    ordered = sorted(series, key=lambda one: distance_between(wells[one.well], source))
    for near, far in pairwise(ordered):
        if far.size > _GROSS * near.size > 0 and _overlap(near.time, far.time):
            message = (
                f"In {site.tests[test].name}, {far.name} shows {far.size / near.size:.0f} times the drawdown of the "
                f"nearer {near.name}. Check their units and coordinates."
            )
            yield Finding("far_well_larger", message, (far.name, near.name))


def _late_peak(survey: Survey, test: int, series: list[_Series]) -> Iterator[Finding]:
    site, stress = survey.site, survey.stresses_of(test)[0]
    if stress.rates[-1] != 0 or survey.readings.is_rise.any():
        return
    peak = min(one.time[np.argmax(np.abs(one.drawdown))] for one in series)
    if peak - stress.starts[0] > _GROSS * (stress.starts[-1] - stress.starts[0]):
        message = (
            f"In {site.tests[test].name}, the pump stops at {stress.starts[-1]:g} {site.units.time}, but drawdown "
            f"grows until {peak:g}. Unless this was a short pulse read far away, check the unit of the readings' "
            "times, and put it in the heading (time_min)."
        )
        yield Finding("late_peak", message, tuple(one.name for one in series))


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
