"""Estimate a site's parameters."""

import os
from collections.abc import Mapping
from concurrent.futures import Executor

import numpy as np
import pandas as pd

from .._core.errors import InputError, Progress, UnsupportedError, require_choice, silent, warn_all
from .._engines.choice import choose, modflow_only
from .._engines.survey import Survey, requested
from .._estimation import forecast, uncertainty
from .._estimation.misfit import Misfit
from .._estimation.search import find_optimum, pose, starting_values
from .._estimation.space import Space
from .._results.fit import Result, make_result
from .._site.readings import Readings
from .._site.site import Site
from .._site.toml_io import as_site

ESTIMATORS = ("lm", "ekf", "pestpp-glm", "pestpp-ies")


def fit(
    site: Site | str | os.PathLike[str],
    engine: str = "auto",
    estimator: str = "lm",
    *,
    residuals: str | None = None,
    loss: str | None = None,
    noise: float | None = None,
    profile: bool = False,
    mode: str = "recursive",
    tolerances: Mapping[str, float] | None = None,
    workers: int = 1,
    realizations: int = 50,
    timeout: float | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Result:
    """Fit all of a site's tests together.

    `engine` is "mf6", "analytic" or "auto". `residuals`, `loss` and `noise` override the site's `[fit]` table, and
    `profile` adds profile-likelihood intervals. `mode` and `tolerances` are for the Kalman filter, "ekf", and
    `workers` and `realizations` for the PEST++ estimators.
    `timeout` is the seconds allowed to one run of MODFLOW 6, and `progress` is called with a line at each stage.
    Independent runs of MODFLOW 6 use all cores, or an `executor` whose workers see this computer's files.
    """
    require_choice("estimator", estimator, ESTIMATORS)
    site = as_site(site)._with_options(residuals=residuals, loss=loss, noise=noise)
    if estimator == "ekf" and engine == "mf6":
        raise UnsupportedError(
            "the Kalman filter runs on the analytic engine; leave the engine out, or use another estimator"
        )
    choice = choose(site, "analytic" if estimator == "ekf" and engine == "auto" else engine, timeout, executor)
    problem = pose(site, progress)
    if estimator.startswith("pestpp"):
        from .pest import fit_with_pest

        return fit_with_pest(problem, choice, estimator, workers, realizations, timeout, profile)
    if workers != 1:
        raise InputError("workers are agents of PEST++; choose the estimator pestpp-glm or pestpp-ies to use them")
    if estimator == "ekf":
        from .kalman_filter import fit_with_filter

        return fit_with_filter(problem, mode, tolerances, profile)
    return make_result(problem, choice, find_optimum(problem, choice), estimator, profile=profile)


def identifiability(
    site: Site | str | os.PathLike[str], *, noise: float | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Before any fit: what the readings, or a planned test's `times`, can determine near the starting values.

    Returns two tables, of the unknowns and of their independent combinations, each with the factor that bounds it
    at 95 %. Without `noise` here or in the site, readings are taken to be good to 1 % of the largest.
    """
    site = as_site(site)._with_options(noise=noise)
    values, warnings = starting_values(site)
    survey, space = Survey(site, requested(site, None)), Space(site)
    if not len(space):
        raise site._fault(
            "every parameter is fixed; write those to be estimated as tables, such as T = { start = 100 }"
        )
    choice = choose(site, "mf6" if modflow_only(site) else "analytic")
    drawdown, jacobian, _ = forecast.respond(survey, space, space.point(values), choice)
    readings = survey.readings
    expected = np.where(np.isnan(readings.drawdown), drawdown, readings.drawdown)
    misfit = Misfit(survey.at(Readings(readings.test, readings.well, readings.time, expected)), site._options)
    sigma = 0.01 if misfit.log else site._options.noise or 0.01 * np.abs(expected).max()
    if misfit.log or site._options.noise is None:
        warnings.append(f"Readings are taken to have a standard deviation of {sigma:.2g}{' in log10' * misfit.log}.")
    warn_all((*site._notes, *warnings))
    spread = uncertainty.Uncertainty(
        uncertainty.covariance_of(misfit.sensitivities(drawdown, jacobian), sigma), sigma, 1e6
    )
    widths = spread.quantile * spread.spread
    factors = np.where(space.log, np.exp(np.minimum(widths, 700)), np.nan)
    unknowns = pd.DataFrame({"factor": factors, "determined": widths < uncertainty.RESOLVED_WITHIN}, space.names)
    unknowns.loc[unknowns["factor"] > 1e12, "factor"] = np.inf
    return unknowns.rename_axis("name"), pd.DataFrame(uncertainty.combinations(space, spread))
