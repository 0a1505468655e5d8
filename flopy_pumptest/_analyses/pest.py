"""PEST folders for the user, and PEST++ as an estimator."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._core.defaults import REALIZATIONS, check_realizations
from .._core.errors import InputError, Progress, listing, silent
from .._core.findings import Finding, warn_all
from .._core.output import check_writable, folder_files, write_folder
from .._engines.choice import ChosenEngine, EngineName, choose
from .._engines.survey import fitted_survey
from .._estimation.assessment import assess
from .._estimation.background import with_background, with_held_background
from .._estimation.discharge import with_balanced_discharge
from .._estimation.error_model import ErrorModel
from .._estimation.least_squares import minimise
from .._estimation.problem import Problem, pose
from .._estimation.search import Optimum, at_point, clearly_worse, variance_at
from .._estimation.uncertainty import Uncertainty
from .._geostat.tomography.setting import Setting
from .._pest import control, field, files, names, own_setup
from .._pest.check import check_script
from .._pest.extend import extend
from .._pest.field_linear import LinearField
from .._pest.folder import write_setup
from .._pest.outcome import Outcome, read_outcome
from .._pest.places import path_findings, working_folder
from .._pest.run import find_pestpp, run_pestpp
from .._results.fit import Result
from .._results.fit_record import Ensemble, make_result
from .._results.tomogram import Tomogram
from .._site.access import fault, is_field, parameters_of, refuse_folder_of_host
from .._site.site import Site
from .._site.toml_io import SiteOrPath, as_site, load_stored
from .embed import in_host
from .tomography import maps_of_run

# In variances: least squares has arrived if it is within half a standard error of the optimum.
_ARRIVED = 0.25
_ENSEMBLE_ITERATIONS = 6

if TYPE_CHECKING:
    from pyemu import Pst


def build_pest(
    site: SiteOrPath | Tomogram,
    folder: str | os.PathLike[str],
    engine: EngineName = "auto",
    *,
    realizations: int = REALIZATIONS,
    timeout: float | None = None,
    progress: Progress = silent,
) -> "Pst":
    """Write a PEST folder that has been run and checked.

    Parameters
    ----------
    site : Site, path or Tomogram
        A field is first mapped, and its folder starts from those maps. Give a `Tomogram` to start from that.
    folder : path
    engine : {"auto", "mf6", "analytic"}
        That of the forward run.
    realizations : int
        The size of the ensemble, should pestpp-ies be run there.
    timeout, progress
        As in `fit`.

    Returns
    -------
    pyemu.Pst
        The control file. Its values are in the site's units.

    Examples
    --------
    >>> pt.build_pest("example_models/sridharan/site.toml", "calibration", "analytic").adj_par_names
    ['c', 's', 't']
    """
    maps = site if isinstance(site, Tomogram) else None
    site, target = site.site if isinstance(site, Tomogram) else as_site(site), Path(folder)
    if is_field(site) and engine == "analytic":
        raise InputError("a field's PEST folder runs MODFLOW 6; use the mf6 engine")
    choice = choose(site, "mf6" if is_field(site) and engine == "auto" else engine, timeout)
    check_realizations(realizations)
    refuse_folder_of_host(site, target)
    check_writable(target, (control.CONTROL, files.SITE))
    with tempfile.TemporaryDirectory(prefix="pumptest-") as scratch:
        if is_field(site):
            linear = maps._linear(progress) if maps else _mapped(site, progress)
            notes = field.write_setup(Path(scratch), linear, choice.modflow, timeout, realizations, for_user=True)
            notes += _small_ensemble(realizations) + linear.setting.notes
        else:
            problem = with_background(with_balanced_discharge(pose(site, progress)), choice)
            notes = [*problem.findings, *write_setup(Path(scratch), problem, choice, timeout, realizations)]
            check_script(Path(scratch))
        write_folder(target, folder_files(Path(scratch)))
    warn_all((*choice.findings, *notes, *path_findings(target)))
    return control.load_control(target / control.CONTROL)


def _mapped(site: Site, progress: Progress) -> LinearField:
    setting = Setting.of(site, progress)
    return LinearField(setting, setting.invert())


def _small_ensemble(size: int) -> list[Finding]:
    message = f"{size} realisations give only rough variances of the maps; use {REALIZATIONS} or more."
    return [Finding("ensemble_too_small", message)] if size < REALIZATIONS else []


def fit_with_pest(
    problem: Problem,
    choice: ChosenEngine,
    estimator: str,
    workers: int,
    realizations: int,
    timeout: float | None,
    profile: bool,
) -> Result:
    executable = find_pestpp(estimator, workers)
    with working_folder() as folder:
        findings = write_setup(folder, problem, choice, timeout, check_realizations(realizations))
        if estimator == "pestpp-ies":
            control.amend(folder, _ENSEMBLE_ITERATIONS)
        run_pestpp(executable, folder, workers, problem.progress)
        result = _result_of(read_outcome(folder), problem, choice, findings, profile)
        return replace(result, _attachments=result._attachments | folder_files(folder, "pest/"))


def read_pest(path: str | os.PathLike[str], *, progress: Progress = silent) -> Result | Tomogram:
    """The result of a PEST or PEST++ run that you made in a folder from `build_pest`.

    Parameters
    ----------
    path : path
        The folder, or a control file in it.
    progress : callable, optional
        As in `fit`.

    Returns
    -------
    Result or Tomogram
        In the site's units.

    Examples
    --------
    Here pyEMU writes the file of values that `pestpp-glm pumptest.pst` would leave.

    >>> import pyemu
    >>> site = pt.fit("example_models/sridharan/site.toml", "analytic").site
    >>> pst = pt.build_pest(site, "calibration", "analytic")
    >>> pyemu.pst_utils.write_parfile(pst.parameter_data, "calibration/pumptest.par")
    >>> pt.read_pest("calibration").converged
    True
    """
    outcome = read_outcome(Path(path))
    site = load_stored(outcome.folder / files.SITE)
    if is_field(site):
        return maps_of_run(outcome, Setting.of(site, progress), choose(site, "auto"))
    table, held = outcome.pst.parameter_data, {}
    for name, short in outcome.settings["parameters"].items():
        if short not in table.index:
            raise InputError(f"parameter {short} is missing from the control file; restore it", source=str(path))
        leader = table.at[short, "partied"] if table.at[short, "partrans"] == "tied" else short
        if table.at[leader, "partrans"] == "fixed":
            held[name] = float(outcome.values[short].iloc[0])
    site = site.with_values(held, fixed=True)
    problem = with_held_background(pose(site, progress))
    return _result_of(outcome, problem, choose(site, outcome.settings["engine"]), [], False)


def _result_of(
    outcome: Outcome, problem: Problem, choice: ChosenEngine, findings: list[Finding], profile: bool
) -> Result:
    space, errors = problem.space, problem.errors
    values = outcome.values.rename(columns={short: name for name, short in outcome.settings["parameters"].items()})
    points = np.array([space.point(row) for _, row in values.iterrows()])
    # Realisations that differ only in the order of their rate constants are the same, and must not be averaged so.
    orders = np.array([space.reported_order(point) for point in points])
    points, firsts = np.take_along_axis(points, orders, axis=1), [members[0].name for members in space.members]
    values[firsts] = np.take_along_axis(values[firsts].to_numpy(), orders, axis=1)
    given = outcome.pst.observation_data["weight"].reindex(names.observation_names(problem.survey)).fillna(0).to_numpy()
    # PEST's weights are √weight/σ. What is left after ours are taken out is the biweight, or the user's change.
    factors = np.divide(
        (given * outcome.settings["sigma"]) ** 2, errors.weights, out=np.ones(len(given)), where=errors.used
    )
    if not errors.biweight and not np.allclose(factors, 1, rtol=1e-4):
        problem = replace(problem, errors=errors.reweighted(factors / factors[errors.used].max()))
        message = "The weights are those of the control file, which differ from the site's."
        findings = [*findings, Finding("weights_changed", message)]
    optimum = at_point(problem, choice, points.mean(axis=0), factors if errors.biweight else None)
    optimum = _judged(problem, optimum, outcome.estimator)
    ensemble = None
    if outcome.estimator == "pestpp-ies":
        found = optimum.solution
        assessment = assess(problem, found)
        linear = assessment.uncertainty if assessment.is_correlated else assessment.independent
        covariance = np.atleast_2d(np.cov(points.T)) + 1e-18 * np.eye(len(space))
        realisations = {name: values[name].tolist() for name in space.variable_of}
        ensemble = Ensemble(realisations, Uncertainty(covariance, linear.sigma, len(points) - 1.0))
        findings = [*findings, *outcome.findings, *_collapsed(problem, ensemble.uncertainty, linear)]
    optimum = replace(optimum, findings=[*optimum.findings, *findings])
    return make_result(problem, choice, optimum, outcome.estimator, profile, ensemble, {"PEST++": outcome.version})


def _judged(problem: Problem, optimum: Optimum, estimator: str) -> Optimum:
    """PEST++ ends normally whether or not it arrived. See how much misfit is left to lose."""
    found = optimum.solution
    best = minimise(optimum.quick_model(problem), problem.errors, found.x, problem.bounds, found.robust, 0.05)
    allowed = clearly_worse(problem, best) if estimator == "pestpp-ies" else _ARRIVED * variance_at(problem, best)
    if estimator == "pestpp-ies":
        # The mean of an ensemble strays as far as its lowered weights allow.
        allowed *= assess(problem, best).widening ** 2
    if found.cost - best.cost <= allowed:
        return optimum
    message = f"{estimator} stopped short of the least-squares optimum, which is near {problem.space.listed(best.x)}."
    findings = [*optimum.findings, Finding("better_fit_exists", message, severity="error")]
    return replace(optimum, solution=replace(found, converged=False), findings=findings)


def _collapsed(problem: Problem, ensemble: Uncertainty, linear: Uncertainty) -> list[Finding]:
    ratios = zip(problem.space.names, ensemble.stderr / linear.stderr, strict=True)
    narrow = tuple(name for name, ratio in ratios if ratio < 0.5)
    message = (
        f"The ensemble is less than half as wide as the readings warrant for {listing(narrow)}: it has collapsed, or "
        "the prior decides. Use more realizations, or wider min and max."
    )
    return [Finding("ensemble_collapsed", message, narrow)] if narrow else []


def add_to_pest(
    control_file: str | os.PathLike[str],
    site: SiteOrPath,
    folder: str | os.PathLike[str],
    *,
    model: str = ".",
    at: float | None = None,
    timeout: float | None = None,
) -> "Pst":
    """Copy a PEST set-up of your own, and add a site's readings to it as observations.

    Your parameters act on the test through the files of the MODFLOW 6 project that they already calibrate. A
    trial confirms that, and runs your model command twice, in a scratch copy, if the templates alone do not show it.

    Parameters
    ----------
    control_file : path
        Your .pst file. It and its folder are only read.
    site : Site or path
        Its `noise` gives the weights.
    folder : path
        For the copy. It must lie outside the set-up, and not hold it.
    model : str
        The project's folder within the set-up.
    at : float, optional
        When the test starts on the project's clock. By default its end.
    timeout : float, optional
        As in `fit`. It also limits your model command in the trial, by default to ten minutes.

    Returns
    -------
    pyemu.Pst
        The new control file. The new observations are drawdown in the site's unit.

    Examples
    --------
    A folder from `build_pest` stands in for your set-up here, with its parameter `t` as the project's conductivity.

    >>> import pathlib, shutil
    >>> mine = pt.build_pest("example_models/sridharan/site.toml", "mine", "analytic")
    >>> _ = shutil.copytree("example_models/host/model", "mine/model")
    >>> flow = pathlib.Path("mine/model/valley.npf").read_text()
    >>> _ = pathlib.Path("mine/k.tpl").write_text("ptf ~\\n" + flow.replace("5.00000000", "~    t    ~"))
    >>> mine.model_input_data.loc["k.tpl"] = {"pest_file": "k.tpl", "model_file": "model/valley.npf"}
    >>> mine.write("mine/pumptest.pst")  # doctest: +ELLIPSIS
    noptmax...
    >>> site = pt.load("example_models/host/site.toml").replace(fit=pt.FitOptions(noise=0.005))
    >>> len(pt.add_to_pest("mine/pumptest.pst", site, "with-test", model="model").obs_names)
    23
    """
    source, target = Path(control_file), Path(folder)
    if not source.is_file() or source.parent.resolve() not in (source.parent / model / "x").resolve().parents:
        raise InputError("give an existing control file, and a model folder inside its own", source=str(source))
    own_setup.refuse_overlap(source, target)
    pst = own_setup.read_setup(source)
    # The copy must find its own project, however the user's was named.
    model = (source.parent / model).resolve().relative_to(source.parent.resolve()).as_posix()
    site = in_host(site, source.parent / model, at=at).replace(zones=[])
    choose(site, "mf6", timeout)
    survey = fitted_survey(site)
    misfit = ErrorModel(survey)
    if site.fit.noise is None or misfit.log or not all(p.fixed for p in parameters_of(site).values()):
        raise fault(
            site, "fit: to join your objective function the site needs `noise`, linear residuals, and fixed wells"
        )
    with tempfile.TemporaryDirectory(prefix="pumptest-") as scratch:
        copy = own_setup.copy_setup(source.parent, Path(scratch, "copy"))
        weights = np.sqrt(misfit.weights) / site.fit.noise
        findings = extend(pst, copy / source.name, model, survey, misfit.target, weights, timeout)
        own_setup.deliver(copy, target)
    warn_all((*findings, *path_findings(target)))
    return control.load_control(target / source.name)
