"""Hydraulic tomography: maps of conductivity and storage from cross-hole tests."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from .._core.defaults import check_realizations
from .._core.errors import InputError, Progress, require_choice, silent, suggest
from .._core.findings import Finding, warn_all
from .._core.output import folder_files
from .._engines.choice import EXECUTOR_UNUSED, ChosenEngine, EngineName, choose
from .._engines.grid.modflow import modflow_drawdown
from .._geostat.tomography.kriging import krige
from .._geostat.tomography.layout import priors_of
from .._geostat.tomography.prior import Prior, Structure
from .._geostat.tomography.setting import Setting
from .._pest import field, field_forward, geostructs
from .._pest.outcome import Outcome, read_outcome
from .._pest.places import working_folder
from .._pest.run import find_pestpp, run_pestpp
from .._results.tomogram import Tomogram
from .._results.tomogram_record import Maps, make_tomogram
from .._site.access import field_of, with_options
from .._site.site import Site
from .._site.toml_io import SiteOrPath, as_site

if TYPE_CHECKING:
    from pyemu.geostats import GeoStruct

FieldEstimator = Literal["gauss-newton", "ssle", "pestpp-ies"]
# Each conditional field is kept whole, in memory and in realizations.csv.
_MOST_DRAWS = 10_000
# Above this many cells MODFLOW 6 takes minutes, so it runs only when it is asked for by name.
_CONFIRMED_CELLS = 30_000


def tomography(
    site: SiteOrPath,
    engine: EngineName = "auto",
    estimator: FieldEstimator = "gauss-newton",
    *,
    priors: "Mapping[str, GeoStruct] | None" = None,
    noise: float | None = None,
    steady: bool = False,
    validate: bool = False,
    realizations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    timeout: float | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Tomogram:
    """Estimate the fields of a site with `model = "field"`.

    Parameters
    ----------
    site : Site or path
    engine : {"auto", "mf6", "analytic"}
        The native flow model does the inversion. MODFLOW 6 then confirms the maps, unless this is "analytic".
    estimator : {"gauss-newton", "ssle", "pestpp-ies"}
        All tests at once, the sequential successive linear estimator, or PEST++'s ensemble smoother on MODFLOW 6.
    priors : mapping of str to pyemu.geostats.GeoStruct, optional
        For "K" and "Sy", or "T" and "S", in place of the site's covariances. Their variances are of log10 values.
    noise : float, optional
        The standard deviation of a reading [length], or of a mean of thinned ones. By default the site's, or else
        it is estimated.
    steady : bool
        Estimate conductivity alone, from the last readings during pumping.
    validate : bool
        Invert again without each test in turn. Otherwise the validation is that of the final linearisation.
    realizations : int, optional
        The number of conditional fields to draw, by default none. For "pestpp-ies" it is the size of the ensemble,
        by default one that is large enough for maps.
    seed : int
        Of the conditional fields.
    workers, timeout, executor, progress
        As in `fit`.

    Returns
    -------
    Tomogram
        In the site's units.

    Examples
    --------
    >>> maps = pt.tomography("example_models/tomography/site.toml", "analytic", steady=True)
    >>> list(maps.fields.columns)
    ['x', 'y', 'K', 'lnK_variance', 'Sy', 'lnSy_variance']
    """
    require_choice("estimator", estimator, get_args(FieldEstimator))
    if realizations is not None and not isinstance(realizations, Integral):
        raise InputError(f"realizations must be a whole number, not {realizations!r}")
    site = _with_priors(with_options(as_site(site), noise=noise), priors or {}, steady)
    if estimator == "pestpp-ies":
        if validate or engine == "analytic":
            raise InputError("pestpp-ies runs on MODFLOW 6 and does not validate; drop that option or the estimator")
        require_choice("engine", engine, get_args(EngineName))
        size = field.ENSEMBLE_SIZE if realizations is None else check_realizations(realizations)
        if executor:
            warn_all([EXECUTOR_UNUSED])
        return _by_ensemble(site, choose(site, "mf6", timeout, executor), size, workers, timeout, progress)
    draws = realizations or 0
    _check_native_options(workers, draws, seed)
    choice, setting = choose(site, engine, timeout, executor), Setting.of(site, progress)
    estimate = setting.invert(sequential=estimator == "ssle")
    maps = Maps(
        prior=estimate.prior,
        noise=estimate.noise,
        fields=estimate.fields,
        variances=estimate.posterior.variances,
        simulated=estimate.simulated,
        converged=estimate.converged,
        realisations=estimate.realisations(draws, seed) if draws > 0 else None,
        validation=setting.validate(estimate, refit=validate),
    )
    if engine == "auto" and choice.runner and setting.domain.grid.size > _CONFIRMED_CELLS:
        message = f"Above {_CONFIRMED_CELLS} cells MODFLOW 6 confirms the maps only if the mf6 engine is named."
        choice = ChosenEngine(None, (*choice.findings, Finding("not_confirmed", message)))
    return make_tomogram(setting, choice, estimator, _confirmed(maps, setting, choice))


def _check_native_options(workers: int, draws: int, seed: int) -> None:
    if workers != 1:
        raise InputError("workers are for pestpp-ies only; leave them out, or choose that estimator")
    if not 0 <= draws <= _MOST_DRAWS:
        raise InputError(f"realizations must be from 0 to {_MOST_DRAWS}, not {draws}")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number and not negative, not {seed!r}")


def _confirmed(maps: Maps, setting: Setting, choice: ChosenEngine) -> Maps:
    if not choice.runner:
        return maps
    setting.inversion.progress("Running the maps in MODFLOW 6")
    return replace(maps, by_modflow=modflow_drawdown(setting.domain, setting.survey, maps.fields, choice.runner))


def _with_priors(site: Site, priors: "Mapping[str, GeoStruct]", steady: bool) -> Site:
    names, aquifer = field_of(site).properties, site.aquifer.to_dict()
    if steady:
        aquifer["steady"] = True
    for name, structure in priors.items():
        if name not in names:
            raise InputError(f"priors: this field has no '{name}'; {suggest(name, names)}")
        aquifer[name] = {"mean": priors_of(site)[names.index(name)].mean, **geostructs.prior_keys(name, structure)}
    return site.replace(aquifer=aquifer)


def _by_ensemble(
    site: Site, choice: ChosenEngine, size: int, workers: int, timeout: float | None, progress: Progress
) -> Tomogram:
    executable, setting = find_pestpp("pestpp-ies", workers), Setting.of(site, progress)
    with working_folder() as folder:
        field.write_setup(folder, setting, choice.modflow, timeout, size)
        run_pestpp(executable, folder, workers, progress)
        tomogram = from_ensemble(read_outcome(folder), setting, choice)
        return replace(tomogram, _attachments=folder_files(folder, "pest/"))


def from_ensemble(outcome: Outcome, setting: Setting, choice: ChosenEngine) -> Tomogram:
    """The mean and variance of the log fields. An ensemble has converged if it fits better than its prior."""
    if len(outcome.values) < 2:
        raise InputError("maps need an ensemble for their variances; run pestpp-ies", source=str(outcome.folder))
    at_pilot_points = np.log(outcome.values[outcome.settings["pilot_points"]].to_numpy(float))
    with np.load(outcome.folder / field_forward.ARRAYS) as arrays:
        members = field_forward.interpolate(arrays, at_pilot_points)
    prior = Prior(setting.domain.grid, [Structure(**keys) for keys in outcome.settings["structures"]])
    if members.shape[1] != len(prior.mean):
        raise InputError("site.toml was changed after this folder was written; restore it", source=str(outcome.folder))
    model, fields, observed = setting.inversion.model, members.mean(axis=0), setting.survey.readings.drawdown
    simulated = model.run(fields).simulated
    before = model.run(krige(prior, setting.points).mean).simulated
    message = (
        f"The variances are those of {len(members)} realisations, which understate the uncertainty of so many unknowns."
    )
    maps = Maps(
        prior=prior,
        noise=outcome.settings["sigma"],
        fields=fields,
        variances=members.var(axis=0, ddof=1),
        simulated=simulated,
        converged=bool(np.linalg.norm(observed - simulated) < np.linalg.norm(observed - before)),
        realisations=members,
        prior_simulated=before,
        findings=(Finding("ensemble_variances", message, field_of(setting.survey.site).properties), *outcome.findings),
        versions={"PEST++": outcome.version},
    )
    return make_tomogram(setting, choice, "pestpp-ies", _confirmed(maps, setting, choice))
