"""What follows from a fit: predictions, the worth of more data, and pyEMU's view of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core.errors import InputError, listing
from .._core.findings import Finding, warn_all
from .._engines.choice import EngineName, choose
from .._engines.survey import Survey, fitted_survey, requested
from .._estimation import forecast
from .._estimation.problem import pose
from .._estimation.sensitivities import jacobian_at
from .._estimation.space import Space
from .._pest import linear
from .._pest.folder import observation_table
from .._results.fit import Result
from .._site.access import frame_of
from .._site.readings import Readings
from .._site.schema import Well
from .._site.site import Site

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
    if result._has("correlated_residuals"):
        message = "The fit's residuals are correlated, so this band is too narrow, like its intervals."
        findings.append(Finding("correlated_residuals", message))
    if survey.lag_range[1] > _FAR_BEYOND * fitted_survey(result.site).lag_range[1]:
        message = "This reaches over ten times the tests' length; boundaries that they never felt are not in the band."
        findings.append(Finding("extrapolated", message))
    warn_all((*choice.findings, *findings))
    table = frame_of(site, survey.readings, drawdown=drawdown, low=drawdown - width, high=drawdown + width)
    return table.drop(columns="test")


def to_pyemu(result: Result) -> tuple["pyemu.Jco", "pyemu.Cov", "pyemu.Schur"]:
    """A fit as pyEMU's objects. Names are those of the PEST folder, and parameters are in log10.

    Parameters
    ----------
    result : Result

    Returns
    -------
    jco : pyemu.Jco
        The sensitivities of the readings.
    posterior : pyemu.Cov
        The covariance of the unknowns.
    schur : pyemu.Schur
        With the wide prior that the bounds give, and each unknown as a forecast.

    Examples
    --------
    >>> jco, posterior, schur = pt.to_pyemu(pt.fit("example_models/cooper/site.toml", "analytic"))
    >>> posterior.row_names
    ['t', 's', 'c']
    """
    problem = pose(result.site)
    space, x = problem.space, problem.space.point(result._values)
    jacobian = problem.errors.slope(result._simulated)[:, None] * jacobian_at(problem, result._engine, x)
    observations = observation_table(problem, result._weights, result._uncertainty.sigma)
    return (
        linear.jco(space, jacobian, list(observations.index)),
        linear.cov(space, result._uncertainty.covariance),
        linear.schur(space, x, jacobian, observations),
    )


def data_worth(
    result: Result, *, wells: Mapping[str, Well | Mapping[str, Any]] | None = None, longer: Sequence[float] = (2, 5, 10)
) -> pd.DataFrame:
    """By how much more readings would narrow each interval.

    The options are to read one more well in a test, and to keep its last pumping step going.

    Parameters
    ----------
    result : Result
    wells : mapping of str to Well, optional
        New wells to weigh, besides the site's unread ones.
    longer : sequence of float
        Lengths of the test to weigh, as multiples of the real one.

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
    if not all(np.isfinite(factor) and factor > 1 for factor in longer):
        raise InputError("longer must hold factors above 1")
    problem, site = pose(result.site), forecast.vary(result.site, wells)
    space, errors, x = problem.space, problem.errors, problem.space.point(result._values)
    choice, sigma = choose(site, result.engine), result._uncertainty.sigma
    smallest = np.abs(errors.observed[errors.used]).min()

    def whitened_sensitivities(survey: Survey) -> np.ndarray:
        drawdown, jacobian, _ = forecast.respond(survey, space, x, choice)
        scale = np.sqrt(survey.readings.count) / sigma
        if errors.log:
            # What is smaller than any reading that was used could not be read on a log scale either.
            readable = np.abs(drawdown) >= smallest
            scale = np.divide(scale, drawdown * np.log(10), where=readable, out=np.zeros(len(drawdown)))
        return scale[:, None] * jacobian

    additions = {label: whitened_sensitivities(survey) for label, survey in _options(problem.survey, site, longer)}
    if not additions:
        raise InputError("there is no option to weigh; give new wells")
    scale = np.sqrt(result._weights) * errors.slope(result._simulated) / sigma
    gains = linear.reductions(space, x, scale[:, None] * jacobian_at(problem, result._engine, x), additions)
    labels = pd.MultiIndex.from_tuples(list(gains), names=["test", "option"])
    table = pd.DataFrame(list(gains.values()), labels, space.names)
    return table.iloc[np.argsort(-table.mean(axis=1).to_numpy(), kind="stable")]


def _options(fitted: Survey, site: Site, longer: Sequence[float]) -> Iterator[tuple[tuple[str, str], Survey]]:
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
                yield (test.name, f"read {names[well]}"), Survey(site, like_fullest)
        for factor in longer if test.rates else ():
            extended, times = _extended(site, i, fullest.time, factor)
            # A logger goes on at its pace, so a later mean holds more readings than the last.
            last = fullest.count.max()
            count = np.round(last * times / times[0]).astype(int) if last > 1 else np.ones(len(times), int)
            parts = [replace(Readings.of(i, well, times), count=count) for well in series]
            yield (test.name, f"pump {factor:g} times as long"), Survey(extended, Readings.join(parts))


def _extended(site: Site, test: int, times: np.ndarray, factor: float) -> tuple[Site, np.ndarray]:
    """The site without that test's final stop, and further times at the record's own number a decade."""
    tests = [each.replace(data=None) for each in site.tests]
    steps = site.tests[test].rates
    start = min(schedule[0][0] for schedule in steps.values())
    stop = max(schedule[-1][0] if schedule[-1][1] == 0 else np.inf for schedule in steps.values())
    rates = {name: [step for step in schedule if step != (stop, 0)] for name, schedule in steps.items()}
    tests[test] = tests[test].replace(rates=rates)
    lags = times[times <= stop] - start if (times <= stop).any() else times - start
    length = min(stop, times.max()) - start
    count = int(np.clip(np.ceil(len(lags) * np.log(factor) / max(np.log(lags.max() / lags.min()), 1)), 1, 200))
    return site.replace(tests=tests), start + length * np.geomspace(1, factor, count + 1)[1:]
