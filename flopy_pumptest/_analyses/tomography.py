"""Hydraulic tomography: maps of conductivity and storage from cross-hole tests."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from .._core.defaults import REALIZATIONS, check_realizations, check_seed
from .._core.errors import InputError, Progress, require_choice, silent, suggest
from .._core.findings import Finding, warn_all
from .._core.output import folder_files
from .._engines.choice import EXECUTOR_UNUSED, ChosenEngine, EngineName, choose
from .._engines.grid.choice import modflow_drawdown
from .._geostat.tomography.field_errors import FieldErrors
from .._geostat.tomography.kriging import krige
from .._geostat.tomography.layout import priors_of
from .._geostat.tomography.prior import Constant, Prior, Structure
from .._geostat.tomography.setting import Setting
from .._pest import field, field_forward, geostructs
from .._pest.field_linear import LinearField
from .._pest.outcome import Outcome, read_outcome
from .._pest.places import working_folder
from .._pest.run import find_pestpp, run_pestpp
from .._results.fit import Result
from .._results.maps import Maps, rmse_of
from .._results.tomogram import Tomogram
from .._results.tomogram_findings import outlier_findings
from .._results.tomogram_record import make_tomogram
from .._site.access import field_of, with_options
from .._site.schema import Errors
from .._site.site import Site
from .._site.toml_io import SiteOrPath, as_site
from .layered_mean import with_layered_mean

if TYPE_CHECKING:
    from pyemu.geostats import GeoStruct

FieldEstimator = Literal["gauss-newton", "ssle", "pestpp-ies"]
# Above this many cells MODFLOW 6 takes minutes, so it runs only when it is asked for by name.
_CONFIRMED_CELLS = 30_000
# The mean of an ensemble fits a little less well than the most probable maps, by up to this factor on the rmse.
_AS_GOOD = 1.25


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
    errors: Errors | None = None,
    layered: Result | None = None,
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
        By property, in place of the site's covariances in plan. Their variances are of log10 values.
    noise : float, optional
        The standard deviation of a reading [length], or of a mean of thinned ones. By default the site's, or else
        it is estimated.
    steady : bool
        Estimate conductivity alone, from the last readings during pumping.
    validate : bool
        Invert again without each test in turn. Otherwise the validation is that of the final linearisation.
    realizations : int, optional
        The number of conditional fields to draw, by default none. For "pestpp-ies" it is the size of the ensemble,
        by default 50.
    seed : int
        Of the conditional fields.
    workers, timeout, executor, progress
        As in `fit`.
    errors : {"auto", "correlated", "independent"}, optional
        In place of the site's. Correlated errors, such as drift, are kept out of the maps: with "auto" where the
        readings clearly show them, and with "correlated" always.
    layered : Result, optional
        A fit of layered ground, whose layers become the prior's mean in three dimensions.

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
    site, seed = with_options(as_site(site), noise=noise, errors=errors), check_seed(seed)
    site = _with_priors(site if layered is None else with_layered_mean(site, layered), priors or {}, steady)
    if estimator == "pestpp-ies":
        if validate or engine == "analytic":
            raise InputError("pestpp-ies runs on MODFLOW 6 and does not validate; drop that option or the estimator")
        require_choice("engine", engine, get_args(EngineName))
        size = REALIZATIONS if realizations is None else check_realizations(realizations)
        if executor:
            warn_all([EXECUTOR_UNUSED])
        return _by_ensemble(site, choose(site, "mf6", timeout, executor), size, seed, workers, timeout, progress)
    if workers != 1:
        raise InputError("workers are for pestpp-ies only; leave them out, or choose that estimator")
    draws = 0 if realizations is None else check_realizations(realizations, least=0)
    choice, setting = choose(site, engine, timeout, executor), Setting.of(site, progress)
    estimate = setting.invert(sequential=estimator == "ssle")
    maps = replace(
        Maps.of(estimate),
        realisations=estimate.realisations(draws, seed) if draws > 0 else None,
        validation=setting.validate(estimate, refit=validate),
    )
    if engine == "auto" and choice.runner and setting.domain.grid.size > _CONFIRMED_CELLS:
        message = (
            f"With those beyond the maps, the grid has {setting.domain.grid.size} cells. Above {_CONFIRMED_CELLS}, "
            "MODFLOW 6 confirms the maps only if the mf6 engine is named."
        )
        choice = ChosenEngine(None, (*choice.findings, Finding("not_confirmed", message)))
    return make_tomogram(setting, choice, estimator, _confirmed(maps, setting, choice))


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
        kept = priors_of(site)[names.index(name)].model_dump(include={"mean", "vertical_length"})
        aquifer[name] = {**kept, **geostructs.prior_keys(name, structure)}
    return site.replace(aquifer=aquifer)


def _by_ensemble(
    site: Site, choice: ChosenEngine, size: int, seed: int, workers: int, timeout: float | None, progress: Progress
) -> Tomogram:
    executable, setting = find_pestpp("pestpp-ies", workers), Setting.of(site, progress)
    with working_folder() as folder:
        linear = LinearField(setting, setting.invert())
        notes = field.write_setup(folder, linear, choice.modflow, timeout, size, seed)
        notes += outlier_findings(setting, linear.estimate.evidence.surprises())
        run_pestpp(executable, folder, workers, progress)
        tomogram = maps_of_run(read_outcome(folder), replace(setting, notes=setting.notes + notes), choice)
        return replace(tomogram, _attachments=folder_files(folder, "pest/"))


def maps_of_run(outcome: Outcome, setting: Setting, choice: ChosenEngine) -> Tomogram:
    """From PEST++'s values at the pilot points. It has converged if it beats the prior, or fits as its start did."""
    settings, model, observed = outcome.settings, setting.inversion.model, setting.survey.readings.drawdown
    setting = replace(setting, estimated=frozenset(settings.get("estimated", setting.estimated)))
    with np.load(outcome.folder / field_forward.ARRAYS) as arrays:
        members = field_forward.interpolate(arrays, np.log(outcome.values[settings["pilot_points"]].to_numpy(float)))
        between = arrays.get("variances_between", 0.0)
    constants = [Constant(**keys) for keys in settings.get("constants", ())]
    prior = Prior(setting.domain.grid, [Structure(**keys) for keys in settings["structures"]], constants)
    if members.shape[1] != len(prior.mean):
        raise InputError("site.toml was changed after this folder was written; restore it", source=str(outcome.folder))
    fields, error_variances = members.mean(axis=0), settings.get("error_variances", ())
    if outcome.estimator == "pestpp-glm":
        maps = Maps.of(setting.estimate_at(fields, prior, settings["sigma"], error_variances))
    elif len(members) < 2:
        raise InputError("one realisation is left, and maps need more; run it again", source=str(outcome.folder))
    else:
        simulated = model.run(fields).simulated
        message = f"The variances are those of {len(members)} realisations, and so are rough from cell to cell."
        maps = Maps(
            prior=prior,
            noise=settings["sigma"],
            fields=fields,
            variances=members.var(axis=0, ddof=1) + between,
            simulated=simulated,
            converged=True,
            correlated=FieldErrors.of(setting.survey, setting.chosen, simulated, error_variances),
            realisations=members,
            findings=(Finding("ensemble_variances", message, field_of(setting.survey.site).properties),),
        )
    before = model.run(krige(prior, setting.points).mean).simulated
    # Folders of the first release started from the prior.
    rmse, prior_rmse = rmse_of(observed - maps.simulated), rmse_of(observed - before)
    start_rmse = settings.get("start_rmse")
    as_at_start = start_rmse is not None and rmse <= _AS_GOOD * start_rmse
    findings = [*maps.findings, *outcome.findings]
    if start_rmse is not None and not as_at_start:
        message = (
            f"PEST++ ends with {rmse / start_rmse:.1f} times the rmse of the native maps that it started from. Prefer "
            "those, or run it with more realisations."
        )
        findings.append(Finding("worse_than_start", message, field_of(setting.survey.site).properties))
    maps = replace(
        maps,
        converged=rmse < prior_rmse or as_at_start,
        prior_simulated=before,
        findings=tuple(findings),
        versions={"PEST++": outcome.version},
    )
    return make_tomogram(setting, choice, outcome.estimator, _confirmed(maps, setting, choice))
