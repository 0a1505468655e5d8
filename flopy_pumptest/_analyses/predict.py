"""What follows from a fit: predictions, the worth of more data, and pyEMU's view of it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core.errors import InputError, UnsupportedError, listing
from .._core.findings import Finding, warn_all
from .._engines.choice import EngineName, choose
from .._engines.survey import Survey, fitted_survey, requested
from .._estimation import forecast
from .._estimation.assessment import assess
from .._estimation.background import with_held_background
from .._estimation.least_squares import Solution
from .._estimation.problem import Problem, pose
from .._estimation.sensitivities import jacobian_at
from .._estimation.space import Space
from .._estimation.worth import expected_stderr
from .._pest import linear
from .._pest.folder import observation_table
from .._readings.thinning import SAME_MOMENT
from .._results.fit import Result
from .._results.tomogram import Tomogram
from .._site.access import frame_of
from .._site.readings import Readings
from .._site.recovery import last_stop
from .._site.schema import Test, Well
from .._site.site import Site
from .map_worth import Tests, Wells, maps_to_pyemu, maps_worth

if TYPE_CHECKING:
    import pyemu

# A prediction that reaches this many test lengths may meet ground that the test never felt.
_FAR_BEYOND = 10


def predict(
    result: Result,
    rates: Mapping[str, Any],
    times: Sequence[float],
    *,
    wells: Mapping[str, Well | Mapping[str, Any]] | None = None,
    engine: EngineName | None = None,
) -> pd.DataFrame:
    """Drawdown under new pumping, with a 95 % band from the fit's covariance.

    Parameters
    ----------
    result : Result
    rates : mapping
        By well, as in a `Test` [time, rate].
    times : sequence of float
        [time]
    wells : mapping of str to Well, optional
        New wells, to pump or to read.
    engine : {"auto", "mf6", "analytic"}, optional
        By default that of the fit.

    Returns
    -------
    pandas.DataFrame
        Columns well, time, drawdown, low and high, for every well, in the site's units.

    Examples
    --------
    >>> result = pt.fit("example_models/cooper/site.toml", "analytic")
    >>> table = pt.predict(result, {"PW": 2000}, [1.0], wells={"farm": pt.Well(x=400, y=0)})
    >>> round(float(table["drawdown"].iloc[-1]), 2)
    0.18
    """
    site = forecast.vary(result.site, wells, [{"name": "prediction", "rates": rates}])
    survey, space = Survey(site, requested(site, times)), Space(result.site)
    choice = choose(site, engine or result.engine)
    drawdown, jacobian, findings = forecast.respond(survey, space, space.point(result._values), choice)
    uncertainty = result._uncertainty
    variance = ((jacobian @ uncertainty.covariance) * jacobian).sum(axis=1)
    width = uncertainty.quantile * np.sqrt(np.maximum(variance, 0))
    if loose := result._unresolved:
        message = f"The fit did not resolve {listing(loose)}; where that matters, the band is only a rough guide."
        findings.append(Finding("not_determined", message, loose))
    elif result._has("roughly_known"):
        message = (
            "The fit knows a value only roughly. The band is linear in it, and may be too narrow far beyond the test."
        )
        findings.append(Finding("roughly_known", message))
    if result._has("correlated_residuals"):
        message = "The fit's residuals are correlated, so this band is too narrow, like its intervals."
        findings.append(Finding("correlated_residuals", message))
    if survey.lag_range[1] > _FAR_BEYOND * fitted_survey(result.site).lag_range[1]:
        message = "This reaches over ten times the tests' length; boundaries that they never felt are not in the band."
        findings.append(Finding("extrapolated", message))
    warn_all((*choice.findings, *findings))
    table = frame_of(site, survey.readings, drawdown=drawdown, low=drawdown - width, high=drawdown + width)
    return table.drop(columns="test")


def to_pyemu(
    result: Result | Tomogram, *, tests: Tests = None, wells: Wells = None
) -> tuple["pyemu.Jco", "pyemu.Cov", "pyemu.Schur"]:
    """A fit or maps as pyEMU's objects. Names are those of the PEST folder, and parameters are in log10.

    Parameters
    ----------
    result : Result or Tomogram
        The parameters of maps are their values at pilot points, which on a small grid are all its cells.
    tests : sequence of Test, optional
        For maps: planned tests with their `times`. Their readings are added to `schur`, under names that begin with p.
    wells : mapping of str to Well, optional
        New wells for those tests.

    Returns
    -------
    jco : pyemu.Jco
        The sensitivities of the readings.
    posterior : pyemu.Cov
        The covariance of the unknowns.
    schur : pyemu.Schur
        With the wide prior that the bounds give, and each unknown as a forecast. For maps, its `parcov` is their
        prior, its `pst` has the place of each parameter and reading, and the forecasts are the mean of each property.

    Examples
    --------
    >>> jco, posterior, schur = pt.to_pyemu(pt.fit("example_models/cooper/site.toml", "analytic"))
    >>> posterior.row_names
    ['t', 's', 'c']
    """
    if isinstance(result, Tomogram):
        return maps_to_pyemu(result, wells, tests)
    if tests or wells:
        raise InputError("tests and wells are for maps; for a fit, use data_worth")
    problem = with_held_background(pose(result.site))
    solution = solution_of(problem, result)
    space, assessment = problem.space, assess(problem, solution)
    jacobian = problem.errors.slope(result._simulated)[:, None] * solution.jacobian
    observations = observation_table(problem, result._weights, assessment.widening * result._uncertainty.sigma)
    covariance = result._uncertainty.covariance
    return (
        linear.jco(space, jacobian, list(observations.index)),
        linear.cov(space, covariance),
        linear.schur(space, solution.x, jacobian, observations, None if result.errors.empty else covariance),
    )


def solution_of(problem: Problem, result: Result) -> Solution:
    x, errors = problem.space.point(result._values), problem.errors
    robust = np.divide(result._weights, errors.weights, out=np.ones(len(errors.used)), where=errors.used)
    cost = problem.cost(result._simulated, robust)
    return Solution(x, result._simulated, jacobian_at(problem, result._engine, x), cost, result.converged, robust)


def data_worth(result: Result | Tomogram, *, wells: Wells = None, longer: Sequence[float] = (2, 5, 10)) -> pd.DataFrame:
    """By how much more readings would narrow each interval.

    The options are to read one more well in a test, and to keep its last pumping step going. Where the fit's errors
    are correlated, the new readings err likewise, and the gain is that of `errors="correlated"`.

    For maps, the options are to read a well in all the tests that did not, and to pump one that was not pumped, as in
    the test with most readings. The gain is in the root mean variance of all cells.

    Parameters
    ----------
    result : Result or Tomogram
    wells : mapping of str to Well, optional
        New wells to weigh, besides the site's unread ones.
    longer : sequence of float
        Lengths of a fit's test to weigh, as multiples of the real one.

    Returns
    -------
    pandas.DataFrame
        By test and option, the best first: the share by which each unknown's standard error would shrink.

    Examples
    --------
    >>> result = pt.fit("example_models/sridharan/site.toml", "analytic")
    >>> list(pt.data_worth(result, wells={"far": pt.Well(x=150, y=0)}).columns)
    ['T', 'S', 'c']
    """
    if isinstance(result, Tomogram):
        return maps_worth(result, wells)
    if not all(np.isfinite(factor) and factor > 1 for factor in longer):
        raise InputError("longer must hold factors above 1")
    problem, site = pose(result.site), forecast.vary(result.site, wells)
    if problem.survey.is_discharge.any():
        raise UnsupportedError("the worth of readings is not weighed for discharge; simulate the test with more wells")
    options = list(_options(problem.survey, site, longer))
    if not options:
        raise InputError("there is no option to weigh; give new wells")
    solution, choice = solution_of(problem, result), choose(site, result.engine)
    assessment, errors = assess(problem, solution), problem.errors
    # What is smaller than any reading that was used could not be read on a log scale either.
    least = np.abs(errors.observed[errors.used]).min()

    def respond(survey: Survey) -> tuple[np.ndarray, np.ndarray]:
        return forecast.respond(survey, problem.space, solution.x, choice)[:2]

    def whitened_sensitivities(survey: Survey) -> np.ndarray:
        drawdown, jacobian = respond(survey)
        scale = np.sqrt(survey.readings.count) / result._uncertainty.sigma
        if errors.log:
            readable = np.abs(drawdown) >= least
            scale = np.divide(scale, drawdown * np.log(10), where=readable, out=np.zeros(len(drawdown)))
        return scale[:, None] * jacobian

    if assessment.study and assessment.is_correlated:
        values = {**site.values, **result._values}
        stderr = partial(expected_stderr, respond=respond, values=values, study=assessment.study, least=least)
        now = stderr(problem.survey)
        gains = {option.label: np.maximum(1 - stderr(option.whole()) / now, 0) for option in options}
    else:
        additions = {option.label: whitened_sensitivities(option.added) for option in options}
        scale = np.sqrt(result._weights) * errors.slope(result._simulated) / result._uncertainty.sigma
        gains = linear.reductions(problem.space, solution.x, scale[:, None] * solution.jacobian, additions)
    labels = pd.MultiIndex.from_tuples(list(gains), names=["test", "option"])
    table = pd.DataFrame(list(gains.values()), labels, problem.space.names)
    return table.iloc[np.argsort(-table.mean(axis=1).to_numpy(), kind="stable")]


@dataclass(frozen=True)
class _Option:
    """`added` holds the further readings alone, and `whole` gives all that there would then be."""

    label: tuple[str, str]
    added: Survey
    whole: Callable[[], Survey]


def _options(fitted: Survey, site: Site, longer: Sequence[float]) -> Iterator[_Option]:
    """The readings that each option would add. `site` is the fitted one, with any new wells after its own."""
    names = list(site.wells_and_ports)
    for i, test in enumerate(site.tests):
        series = {well: fitted.readings.select(rows) for (own, well), rows in fitted.series.items() if own == i}
        if not series:
            continue
        fullest = max(series.values(), key=len)
        readable = requested(site, list(fullest.time))
        for well in np.unique(readable.well[readable.test == i]):
            if well not in series:
                like_fullest = replace(fullest, well=np.full(len(fullest), well))
                whole = partial(Survey, site, Readings.join([fitted.readings, like_fullest]))
                yield _Option((test.name, f"read {names[well]}"), Survey(site, like_fullest), whole)
        for factor in longer if test.rates and not test.steady and not fullest.is_rise.any() else ():
            extended, times = _extended(site, i, fullest.time, factor)
            # A logger goes on at its pace, so a later mean holds more readings than the last.
            last = fullest.count.max()
            count = np.round(last * times / times[0]).astype(int) if last > 1 else np.ones(len(times), int)
            parts = [replace(Readings.of(i, well, times), count=count) for well in series]
            added = Survey(extended, Readings.join(parts))
            whole = partial(_with_later_stop, site, i, fitted.readings, added.readings)
            yield _Option((test.name, f"pump {factor:g} times as long"), added, whole)


def _last_stop(test: Test) -> float:
    stop = last_stop(test)
    return np.inf if stop is None else stop


def _with_later_stop(site: Site, index: int, fitted: Readings, added: Readings) -> Survey:
    """The pump stops after the added readings, and any recovery is read as it was."""
    tests = [each.replace(data=None) for each in site.tests]
    test, stop = tests[index], _last_stop(tests[index])
    pumped_to = min(stop, fitted.time[fitted.test == index].max())
    delay = added.time.max() - pumped_to

    def later(time: float) -> float:
        return time + delay if time >= pumped_to else time

    tests[index] = test.replace(
        rates={well: [(later(t) if t >= stop else t, rate) for t, rate in steps] for well, steps in test.rates.items()},
        windows={
            well: [(a if a <= pumped_to else later(a), later(b)) for a, b in own] for well, own in test.windows.items()
        },
    )
    delays = np.where((fitted.test == index) & (fitted.time > stop * (1 + SAME_MOMENT)), delay, 0.0)
    moved = replace(fitted, time=fitted.time + delays, sample_times=fitted.sample_times + delays[:, None])
    return Survey(site.replace(tests=tests), Readings.join([moved, added]))


def _extended(site: Site, test: int, times: np.ndarray, factor: float) -> tuple[Site, np.ndarray]:
    """The site without that test's final stop, and further times at the record's own number a decade."""
    tests = [each.replace(data=None) for each in site.tests]
    steps = site.tests[test].rates
    # A pump's log may hold zeros before the start and after the stop.
    start = min((time for schedule in steps.values() for time, rate in schedule if rate), default=0.0)
    stop = _last_stop(site.tests[test])
    rates = {name: [step for step in schedule if step[0] < stop] or schedule for name, schedule in steps.items()}
    tests[test] = tests[test].replace(rates=rates)
    lags = times[times <= stop] - start if (times <= stop).any() else times - start
    length = min(stop, times.max()) - start
    count = int(np.clip(np.ceil(len(lags) * np.log(factor) / max(np.log(lags.max() / lags.min()), 1)), 1, 200))
    return site.replace(tests=tests), start + length * np.geomspace(1, factor, count + 1)[1:]
