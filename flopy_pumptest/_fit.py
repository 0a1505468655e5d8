"""Estimate a site's parameters."""

import os
from typing import Any

from ._engines import choose
from ._errors import Progress, require_choice, silent
from ._estimation.misfit import Misfit, fitted_survey
from ._estimation.search import Problem, analytic_optimum, modflow_optimum
from ._estimation.space import Space
from ._result import Result, make_result
from ._site.site import Site
from ._site.toml_io import as_site

ESTIMATORS = ("lm",)


def fit(
    site: Site | str | os.PathLike[str],
    engine: str = "auto",
    estimator: str = "lm",
    *,
    residuals: str | None = None,
    loss: str | None = None,
    noise: float | None = None,
    timeout: float | None = None,
    progress: Progress = silent,
) -> Result:
    """Fit all of a site's tests together.

    `engine` is "mf6", "analytic" or "auto". `residuals`, `loss` and `noise` override the site's `[fit]` table.
    `timeout` is the seconds allowed to one run of MODFLOW 6, and `progress` is called with a line at each stage.
    """
    require_choice("estimator", estimator, ESTIMATORS)
    site = with_options(as_site(site), residuals=residuals, loss=loss, noise=noise)
    choice = choose(site, engine, timeout)
    problem = pose(site, progress)
    optimum = analytic_optimum(problem)
    if choice.runner:
        optimum = modflow_optimum(problem, choice, optimum)
    return make_result(problem, choice, optimum, estimator)


def with_options(site: Site, **options: Any) -> Site:
    given = {key: value for key, value in options.items() if value is not None}
    return site.replace(fit={**site._description.get("fit", {}), **given}) if given else site


def pose(site: Site, progress: Progress) -> Problem:
    survey, space = fitted_survey(site), Space(site)
    misfit = Misfit(survey, site._options)
    if not len(space):
        raise site._fault("every parameter is fixed; to estimate one, write it as a table, such as T = { start = 100 }")
    if misfit.used.sum() <= len(space):
        raise site._fault(
            f"tests: {misfit.used.sum()} usable readings cannot determine {len(space)} unknowns and their error; "
            "add readings or fix some parameters. " + " ".join(misfit.notes)
        )
    return Problem(survey, space, misfit, progress)
