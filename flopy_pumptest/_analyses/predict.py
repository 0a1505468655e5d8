"""What follows from a fit: predictions, the worth of more data, and pyEMU's view of it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError, listing, warn_all
from .._engines.choice import choose
from .._engines.survey import Survey, requested
from .._estimation import forecast
from .._estimation.search import pose
from .._pest import linear
from .._pest.folder import observation_table
from .._results.fit import Result
from .._site.readings import Readings
from .._site.site import Site


def predict(
    result: Result,
    rates: Mapping[str, Any],
    times: Sequence[float],
    *,
    wells: Mapping[str, Any] | None = None,
    engine: str | None = None,
) -> pd.DataFrame:
    """Drawdown under new `rates`, in every well and any new `wells`, with a 95 % band from the fit's covariance.

    `rates` and `wells` are written as in a site file. Columns: well, time, drawdown, low and high.
    """
    site = forecast.vary(result.site, wells, [{"name": "prediction", "rates": rates}])
    problem = pose(result.site)
    survey, space = Survey(site, requested(site, times)), problem.space
    choice = choose(site, engine or result.engine)
    drawdown, jacobian, warnings = forecast.respond(survey, space, space.point(result._values), choice)
    spread = result._uncertainty
    width = spread.quantile * np.sqrt(np.maximum(((jacobian @ spread.covariance) * jacobian).sum(axis=1), 0))
    loose = list(result.parameters.query("not resolved").index)
    if loose:
        warnings.append(
            f"The fit did not resolve {listing(loose)}; where that matters, the band is only a rough guide."
        )
    if any("intervals are too narrow" in text for text in result.warnings):
        warnings.append("The fit's residuals are correlated, so this band is too narrow, like its intervals.")
    if survey.lag_range[1] > 10 * problem.survey.lag_range[1]:
        warnings.append(
            "This reaches over ten times the tests' length; boundaries that they never felt are not in the band."
        )
    warn_all((*choice.warnings, *warnings))
    return site._frame(survey.readings, drawdown=drawdown, low=drawdown - width, high=drawdown + width).drop(
        columns="test"
    )


def to_pyemu(result: Result) -> tuple[Any, Any, Any]:
    """A fit as `pyemu.Jco`, its posterior `pyemu.Cov`, and a `pyemu.Schur`.

    Names are those of the PEST folder, and parameters are in log10, as pyEMU expects.
    """
    problem = pose(result.site)
    space, x = problem.space, problem.space.point(result._values)
    jacobian = problem.misfit.slope(result._simulated)[:, None] * problem.guide(result._engine, x)(x)[1]()
    observations = observation_table(problem, result._weights, result._uncertainty.sigma)
    return (
        linear.jco(space, jacobian, list(observations.index)),
        linear.cov(space, result._uncertainty.covariance),
        linear.schur(space, x, jacobian, observations),
    )


def data_worth(
    result: Result, *, wells: Mapping[str, Any] | None = None, longer: Sequence[float] = (2, 5, 10)
) -> pd.DataFrame:
    """The share by which more readings would shrink the standard deviation of each unknown, best option first.

    The options are to read one more well in a test (one of the site's, or of the new `wells`), and to keep its last
    pumping step going until the test is `longer` times as long.
    """
    if not all(np.isfinite(factor) and factor > 1 for factor in longer):
        raise InputError("longer must hold factors above 1")
    problem, site = pose(result.site), forecast.vary(result.site, wells)
    space, x = problem.space, problem.space.point(result._values)
    choice, sigma = choose(site, result.engine), result._uncertainty.sigma
    smallest = np.abs(problem.misfit.observed[problem.misfit.used]).min()

    def rows(survey: Survey) -> np.ndarray:
        drawdown, jacobian, _ = forecast.respond(survey, space, x, choice)
        if problem.misfit.log:
            # What is smaller than any reading that was used could not be read on a log scale either.
            return (
                jacobian
                * np.divide(1, drawdown * np.log(10), where=np.abs(drawdown) >= smallest, out=0 * drawdown)[:, None]
                / sigma
            )
        return jacobian / sigma

    additions = {}
    names, old_names = list(site._wells), list(result.site._wells)
    for i, test in enumerate(site._tests):
        series = {
            old_names[w]: problem.survey.readings.time[r] for (t, w), r in problem.survey.series.items() if t == i
        }
        if not series:
            continue
        fullest = max(series.values(), key=len)
        readable = requested(site, list(fullest))
        for well in np.unique(readable.well[readable.test == i]):
            if names[well] not in series:
                additions[test.name, f"read {names[well]}"] = rows(Survey(site, Readings.of(i, well, fullest)))
        for factor in longer if test.rates else ():
            extended, times = _extended(site, i, fullest, factor)
            parts = [Readings.of(i, names.index(name), times) for name in series]
            additions[test.name, f"pump {factor:g} times as long"] = rows(Survey(extended, Readings.join(parts)))
    if not additions:
        raise InputError("there is no option to weigh; give new wells")
    scale = np.sqrt(result._weights) * problem.misfit.slope(result._simulated) / sigma
    gains = linear.reductions(space, x, scale[:, None] * problem.guide(result._engine, x)(x)[1](), additions)
    table = pd.DataFrame(
        list(gains.values()), pd.MultiIndex.from_tuples(list(gains), names=["test", "option"]), space.names
    )
    return table.iloc[np.argsort(-table.mean(axis=1).to_numpy(), kind="stable")]


def _extended(site: Site, test: int, times: np.ndarray, factor: float) -> tuple[Site, np.ndarray]:
    """The site without that test's final stop, and further times at the record's own number a decade."""
    tests = site.to_dict()["tests"]
    steps = site._tests[test].rates
    start = min(schedule[0][0] for schedule in steps.values())
    stop = max(schedule[-1][0] if schedule[-1][1] == 0 else np.inf for schedule in steps.values())
    tests[test]["rates"] = {name: [step for step in schedule if step != (stop, 0)] for name, schedule in steps.items()}
    lags = times[times <= stop] - start if (times <= stop).any() else times - start
    length = min(stop, times.max()) - start
    count = int(np.clip(np.ceil(len(lags) * np.log(factor) / max(np.log(lags.max() / lags.min()), 1)), 1, 200))
    return site.replace(tests=tests), start + length * np.geomspace(1, factor, count + 1)[1:]
