"""PEST folders for the user, and PEST++ as an estimator."""

import os
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import InputError, Progress, listing, silent, warn_all
from .._core.output import check_writable, folder_files, write_folder
from .._engines.choice import Choice, choose
from .._estimation import uncertainty
from .._estimation.least_squares import minimise
from .._estimation.misfit import Misfit, fitted_survey
from .._estimation.search import Optimum, Problem, at_point, corrected_guide, pose
from .._geostat.tomography.setting import Setting
from .._pest import control, field, files, names
from .._pest.extend import extend
from .._pest.folder import check_realizations, write_setup
from .._pest.outcome import Outcome, read_outcome
from .._pest.run import find_pestpp, run_pestpp
from .._results.fit import Result, make_result
from .._results.tomogram import Tomogram
from .._site.site import Site
from .._site.toml_io import as_site, load
from .embed import in_host
from .tomography import from_ensemble

REALIZATIONS = 50
_ENSEMBLE_ITERATIONS = 6


def build_pest(
    site: Site | str | os.PathLike[str],
    folder: str | os.PathLike[str],
    engine: str = "auto",
    *,
    realizations: int = REALIZATIONS,
    timeout: float | None = None,
    progress: Progress = silent,
) -> Any:
    """Write a PEST folder that has been run and checked, and return its control file as a `pyemu.Pst`."""
    site, target = as_site(site), Path(folder)
    if site._is_field and engine == "analytic":
        raise InputError("a field's PEST folder runs MODFLOW 6; use the mf6 engine")
    choice = choose(site, "mf6" if site._is_field and engine == "auto" else engine, timeout)
    check_realizations(realizations)
    check_writable(target, (control.CONTROL, files.SITE))
    with tempfile.TemporaryDirectory(prefix="pumptest-") as scratch:
        if site._is_field:
            setting = Setting.of(site, progress)
            field.write_setup(Path(scratch), setting, choice.modflow, timeout, realizations)
            notes = setting.notes
        else:
            problem = pose(site, progress)
            notes = [
                *site._notes,
                *problem.misfit.notes,
                *write_setup(Path(scratch), problem, choice, timeout, realizations),
            ]
        write_folder(target, folder_files(Path(scratch)))
    warn_all((*choice.warnings, *notes))
    return control.load_control(target / control.CONTROL)


def fit_with_pest(
    problem: Problem,
    choice: Choice,
    estimator: str,
    workers: int,
    realizations: int,
    timeout: float | None,
    profile: bool,
) -> Result:
    executable = find_pestpp(estimator, workers)
    with tempfile.TemporaryDirectory(prefix="pumptest-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        warnings = write_setup(folder, problem, choice, timeout, check_realizations(realizations))
        if estimator == "pestpp-ies":
            control.set_iterations(folder, _ENSEMBLE_ITERATIONS)
        run_pestpp(executable, folder, workers, problem.progress)
        result = _result_of(read_outcome(folder), problem, choice, warnings, profile)
        return replace(result, _attachments=result._attachments | folder_files(folder, "pest/"))


def read_pest(path: str | os.PathLike[str], *, progress: Progress = silent) -> Result | Tomogram:
    """The result of a PEST or PEST++ run that you made in a folder from `build_pest`, given the folder or its .pst."""
    outcome = read_outcome(Path(path))
    site = load(outcome.folder / files.SITE)
    if site._is_field:
        return from_ensemble(outcome, Setting.of(site, progress), choose(site, "auto"))
    table, held = outcome.pst.parameter_data, {}
    for name, short in outcome.settings["parameters"].items():
        if short not in table.index:
            raise InputError(f"parameter {short} is missing from the control file; restore it", source=str(path))
        leader = table.at[short, "partied"] if table.at[short, "partrans"] == "tied" else short
        if table.at[leader, "partrans"] == "fixed":
            held[name] = float(outcome.values[short].iloc[0])
    site = site.with_values(held, fixed=True)
    return _result_of(outcome, pose(site, progress), choose(site, outcome.settings["engine"]), [], False)


def _result_of(outcome: Outcome, problem: Problem, choice: Choice, warnings: list[str], profile: bool) -> Result:
    space, misfit = problem.space, problem.misfit
    values = outcome.values.rename(columns={short: name for name, short in outcome.settings["parameters"].items()})
    points = np.array([space.point(row) for _, row in values.iterrows()])
    given = outcome.pst.observation_data["weight"].reindex(names.observation_names(problem.survey)).fillna(0).to_numpy()
    weights = np.divide(
        (given * outcome.settings["sigma"]) ** 2, misfit.prior, out=np.ones(len(given)), where=misfit.used
    )
    if misfit.options.loss != "biweight" and not np.allclose(weights, 1, rtol=1e-4):
        # The user changed the weights in the control file, and the statistics must follow those.
        misfit.reweight(weights / weights[misfit.used].max())
        weights = np.ones(len(given))
        warnings = [*warnings, "The weights are those of the control file, which differ from the site's."]
    optimum = at_point(problem, choice, points.mean(axis=0), weights if misfit.options.loss == "biweight" else None)
    ensemble = outcome.estimator == "pestpp-ies"
    optimum = _judged(problem, optimum, outcome.estimator, allowed=4.0 + 2 * len(space) if ensemble else 0.25)
    optimum = replace(optimum, warnings=[*optimum.warnings, *warnings])
    spread = None
    if ensemble:
        linear = uncertainty.assess(misfit, optimum.solution.simulated, optimum.solution.jacobian, 1e-4)
        spread = replace(
            linear, covariance=np.atleast_2d(np.cov(points.T)) + 1e-18 * np.eye(len(space)), freedom=len(points) - 1.0
        )
        optimum.warnings.extend(_ensemble_warnings(problem, spread, linear))
    result = make_result(problem, choice, optimum, outcome.estimator, spread, profile)
    result._record["versions"]["PEST++"] = outcome.version
    if ensemble:
        result._record["ensemble"] = {name: values[name].tolist() for name in space.variable_of}
        for name, row in ((name, result._record["parameters"][name]) for name in space.variable_of):
            row["resolved"] &= bool(
                linear.quantile * linear.spread[space.variable_of[name]] < uncertainty.RESOLVED_WITHIN
            )
    return result


def _judged(problem: Problem, optimum: Optimum, estimator: str, allowed: float) -> Optimum:
    """PEST++ ends normally whether or not it arrived. See how much misfit, in variances, is left to lose."""
    found = optimum.solution
    best = minimise(corrected_guide(problem, optimum), problem.misfit, found.x, problem.bounds, found.robust, 0.05)
    variance = uncertainty.assess(problem.misfit, best.simulated, best.jacobian, 1e-4).sigma ** 2
    if found.cost - best.cost <= allowed * max(variance, (1e3 * problem.misfit.precision) ** 2):
        return optimum
    values = problem.space.values(best.x)
    better = listing(f"{name} = {values[name]:.4g}" for name in problem.space.variable_of)
    warning = f"{estimator} stopped short of the least-squares optimum, which is near {better}."
    return replace(optimum, solution=replace(found, converged=False), warnings=[*optimum.warnings, warning])


def _ensemble_warnings(problem: Problem, spread: uncertainty.Uncertainty, linear: uncertainty.Uncertainty) -> list[str]:
    narrow = [
        name for name, ratio in zip(problem.space.names, spread.spread / linear.spread, strict=True) if ratio < 0.5
    ]
    text = (
        f"The ensemble is less than half as wide as the readings warrant for {listing(narrow)}: it has collapsed, or "
        "the prior decides. Use more realizations, or wider min and max."
    )
    return [text] if narrow else []


def add_to_pest(
    control_file: str | os.PathLike[str],
    site: Site | str | os.PathLike[str],
    folder: str | os.PathLike[str],
    *,
    model: str = ".",
    at: float | None = None,
    timeout: float | None = None,
) -> Any:
    """Copy your own PEST set-up to `folder`, add a site's readings as observations, and return the new `pyemu.Pst`.

    `model` is the MODFLOW 6 project's folder within the set-up. Your parameters act on the test through that
    project's files. The site's `noise` gives the weights.
    """
    source = Path(control_file)
    if not source.is_file() or source.parent.resolve() not in (source.parent / model / "x").resolve().parents:
        raise InputError("give an existing control file, and a model folder inside its own", source=str(source))
    site = in_host(site, source.parent / model, at=at).replace(zones=[])
    choose(site, "mf6", timeout)
    survey = fitted_survey(site)
    misfit = Misfit(survey, site._options)
    if site._options.noise is None or misfit.log or not all(p.fixed for p in site._parameters.values()):
        raise site._fault(
            "fit: to join your objective function the site needs `noise`, linear residuals, and fixed wells"
        )
    with tempfile.TemporaryDirectory(prefix="pumptest-") as scratch:
        copy = Path(shutil.copytree(source.parent, Path(scratch, "copy"), ignore=shutil.ignore_patterns(".*")))
        pst = extend(
            control.load_control(copy / source.name),
            copy,
            model,
            survey,
            misfit.target,
            np.sqrt(misfit.prior) / site._options.noise,
            timeout,
        )
        with control.quiet_pyemu():
            pst.write(
                str(copy / source.name), version=2 if "external" in source.read_text(errors="replace").lower() else None
            )
        write_folder(Path(folder), folder_files(copy))
        for file in (file for file in copy.rglob("*") if file.is_file()):
            shutil.copymode(file, Path(folder, file.relative_to(copy)))
    return control.load_control(Path(folder, source.name))
