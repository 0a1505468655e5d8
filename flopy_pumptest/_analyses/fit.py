"""Estimate a site's parameters."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from .._core.defaults import REALIZATIONS
from .._core.errors import InputError, Progress, UnsupportedError, require_choice, silent
from .._core.findings import Finding, warn_all
from .._engines.choice import EXECUTOR_UNUSED, EngineName, choose, quickest
from .._engines.survey import Survey, requested, with_discharge_as_length
from .._estimation import forecast
from .._estimation.background import with_background
from .._estimation.discharge import with_balanced_discharge
from .._estimation.error_model import ErrorModel
from .._estimation.generalised import requested_optimum
from .._estimation.problem import pose
from .._estimation.space import Space
from .._estimation.starts import starting_values
from .._estimation.uncertainty import RESOLVED_WITHIN, SIGMA_KNOWN, Uncertainty, combinations, covariance_of
from .._results.fit import Result
from .._results.fit_record import make_result
from .._site.access import fault, findings_of, with_options
from .._site.schema import Errors, Loss, Residuals
from .._site.toml_io import SiteOrPath, as_site
from .kalman_filter import FilterMode, fit_with_filter

Estimator = Literal["lm", "ekf", "pestpp-glm", "pestpp-ies"]
# Without a stated noise, readings are taken to be good to this share of the largest, or this much in log10.
_ASSUMED_ERROR = 0.01


def fit(
    site: SiteOrPath,
    engine: EngineName = "auto",
    estimator: Estimator = "lm",
    *,
    residuals: Residuals | None = None,
    loss: Loss | None = None,
    noise: float | None = None,
    errors: Errors | None = None,
    profile: bool = False,
    mode: FilterMode = "recursive",
    tolerances: Mapping[str, float] | None = None,
    workers: int = 1,
    realizations: int = REALIZATIONS,
    timeout: float | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Result:
    """Fit all of a site's tests together.

    Parameters
    ----------
    site : Site or path
    engine : {"auto", "mf6", "analytic"}
        "auto" takes MODFLOW 6 where it is found.
    estimator : {"lm", "ekf", "pestpp-glm", "pestpp-ies"}
        Levenberg-Marquardt, the extended Kalman filter, or one of PEST++'s.
    residuals : {"linear", "log"}, optional
    loss : {"squares", "biweight"}, optional
    noise : float, optional
    errors : {"auto", "correlated", "independent"}, optional
        These override the site's `FitOptions`. The noise is that of one reading [length].
    profile : bool
        Add profile-likelihood intervals.
    mode : {"recursive", "interpolated"}
    tolerances : mapping of str to float, optional
        For "ekf"; see `KalmanFilter`.
    workers : int
        The number of PEST++ agents. With more than one, its master opens a port.
    realizations : int
        The size of the ensemble of "pestpp-ies".
    timeout : float, optional
        The seconds allowed to one run of MODFLOW 6.
    executor : concurrent.futures.Executor, optional
        Starts the runs of MODFLOW 6, which otherwise use all cores. Each job carries its files, so the workers
        need flopy_pumptest and MODFLOW 6, but no shared disk.
    progress : callable, optional
        Is called with a line of text at each stage.

    Returns
    -------
    Result
        In the site's units.

    Examples
    --------
    >>> result = pt.fit("example_models/cooper/site.toml", "analytic")
    >>> round(result.parameters["value"]["T"])
    1230
    """
    require_choice("estimator", estimator, get_args(Estimator))
    require_choice("mode", mode, get_args(FilterMode))
    if realizations < 0:
        raise InputError(f"realizations is the size of an ensemble, and cannot be {realizations}")
    site = with_options(as_site(site), residuals=residuals, loss=loss, noise=noise, errors=errors)
    if executor and estimator.startswith("pestpp"):
        warn_all([EXECUTOR_UNUSED])
    if estimator == "ekf" and engine == "mf6":
        remedy = "leave the engine out, or use another estimator"
        raise UnsupportedError(f"the Kalman filter runs on the analytic engine; {remedy}")
    choice = choose(
        site, "analytic" if estimator == "ekf" and engine == "auto" else engine, timeout, executor, progress
    )
    progress("Finding starting values")
    problem = with_background(with_balanced_discharge(pose(site, progress)), choice)
    if estimator.startswith("pestpp"):
        from .pest import fit_with_pest

        return fit_with_pest(problem, choice, estimator, workers, realizations, timeout, profile)
    if workers != 1:
        raise InputError("workers are agents of PEST++; choose the estimator pestpp-glm or pestpp-ies to use them")
    if estimator == "ekf":
        return fit_with_filter(problem, mode, tolerances, profile)
    return make_result(problem, choice, requested_optimum(problem, choice), estimator, profile)


def identifiability(site: SiteOrPath, *, noise: float | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Before any fit: what the readings, or a planned test's `times`, can determine near the starting values.

    Parameters
    ----------
    site : Site or path
    noise : float, optional
        The standard deviation of one reading [length]. By default the site's, or else 1 % of the largest reading.

    Returns
    -------
    unknowns, combinations : pandas.DataFrame
        The unknowns, and their independent combinations, each with the `factor` that bounds it at 95 % and whether
        it is `determined`.

    Examples
    --------
    >>> unknowns, combinations = pt.identifiability("example_models/cooper/site.toml", noise=0.01)
    >>> unknowns["determined"].to_dict()
    {'T': True, 'S': True, 'c': True}
    """
    site = with_options(as_site(site), noise=noise)
    values, findings = starting_values(site)
    survey, space = Survey(site, requested(site, None, as_read=True)), Space(site)
    if not len(space):
        remedy = "write those to be estimated as tables, such as T = { start = 100 }"
        raise fault(site, f"every parameter is fixed; {remedy}")
    drawdown, jacobian, _ = forecast.respond(survey, space, space.point(values), quickest(site))
    expected = np.where(np.isnan(survey.readings.drawdown), drawdown, survey.readings.drawdown)
    survey = with_discharge_as_length(survey.at(replace(survey.readings, drawdown=expected)))
    errors, scales = ErrorModel(survey), np.where(survey.is_discharge, survey.discharge_scale, 1.0)
    drawdown, jacobian = scales * drawdown, scales[:, None] * jacobian
    if not errors.count:
        raise fault(site, "tests: every reading is left out; check `windows` and `weights`")
    sigma = errors.stated_sigma or _ASSUMED_ERROR * errors.peak
    if errors.stated_sigma is None:
        message = f"Readings are taken to have a standard deviation of {sigma:.2g}{' in log10' if errors.log else ''}."
        findings.append(Finding("noise_assumed", message))
    warn_all((*findings_of(site), *findings))
    uncertainty = Uncertainty(covariance_of(errors.sensitivities(drawdown, jacobian), sigma), sigma, SIGMA_KNOWN)
    widths = uncertainty.quantile * uncertainty.stderr
    factors = np.where(space.log, np.exp(np.minimum(widths, 700)), np.nan)
    unknowns = pd.DataFrame({"factor": factors, "determined": widths < RESOLVED_WITHIN}, space.names)
    unknowns.loc[unknowns["factor"] > 1e12, "factor"] = np.inf
    return unknowns.rename_axis("name"), pd.DataFrame(combinations(space, uncertainty))
