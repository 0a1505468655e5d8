"""Hydraulic tomography: maps of conductivity and storage from cross-hole tests."""

import math
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.defaults import check_realizations
from .._core.errors import InputError, Progress, require_choice, silent, suggest
from .._core.findings import Finding
from .._core.output import folder_files
from .._engines.choice import ChosenEngine, choose
from .._engines.grid.modflow import modflow_drawdown
from .._geostat.tomography import inversion, layout
from .._geostat.tomography.prior import Prior, Structure
from .._geostat.tomography.setting import Setting
from .._pest import field, field_forward, geostructs
from .._pest.outcome import Outcome, read_outcome
from .._pest.run import find_pestpp, run_pestpp
from .._results.tomogram import Maps, Tomogram, make_tomogram
from .._site.access import field_of, with_options
from .._site.site import Site
from .._site.toml_io import SiteOrPath, as_site

ESTIMATORS = ("gauss-newton", "ssle", "pestpp-ies")
# With fewer, an ensemble fits the readings but maps no better than its prior.
_ENSEMBLE = 150
_CHECKED_CELLS = 30_000


def tomography(
    site: SiteOrPath,
    engine: str = "auto",
    estimator: str = "gauss-newton",
    *,
    priors: Mapping[str, Any] | None = None,
    noise: float | None = None,
    steady: bool = False,
    validate: bool = False,
    realizations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    timeout: float | None = None,
    progress: Progress = silent,
) -> Tomogram:
    """Estimate the fields of a site with `model = "field"`.

    The native flow model does the inversion, and MODFLOW 6, unless `engine` is "analytic", confirms it. `priors`
    maps "K" and "Sy" (or "T" and "S") to pyEMU GeoStructs. `steady` estimates conductivity alone from the last
    readings. `validate` inverts again without each test in turn. `realizations` is the number of conditional
    fields to draw, or for pestpp-ies the size of the ensemble.
    """
    require_choice("estimator", estimator, ESTIMATORS)
    site = _with_priors(with_options(as_site(site), noise=noise), priors or {}, steady)
    if estimator == "pestpp-ies":
        if validate or engine == "analytic":
            raise InputError("pestpp-ies runs on MODFLOW 6 and does not validate; drop that option or the estimator")
        return _by_ensemble(site, choose(site, "mf6", timeout), realizations or _ENSEMBLE, workers, timeout, progress)
    if workers != 1 or not 0 <= (realizations or 0) <= 10_000 or seed < 0:
        raise InputError("workers are for pestpp-ies only, realizations must be from 0 to 10000, and seed not negative")
    choice, setting = choose(site, engine, timeout), Setting.of(site, progress)
    estimate = setting.invert(sequential=estimator == "ssle")
    maps = Maps(
        estimate.prior,
        estimate.noise,
        estimate.fields,
        estimate.posterior.variances,
        estimate.simulated,
        estimate.converged,
    )
    if realizations:
        maps = replace(maps, realisations=inversion.realisations(estimate, realizations, seed))
    if len(np.unique(setting.survey.readings.test)) > 1:
        maps = replace(maps, left_out=setting.left_out(estimate, validate), refitted=validate)
    if engine == "auto" and choice.runner and setting.domain.grid.size > _CHECKED_CELLS:
        note = f"Above {_CHECKED_CELLS} cells MODFLOW 6 confirms the maps only if the mf6 engine is named."
        choice = ChosenEngine(None, (*choice.findings, Finding("not_confirmed", note)))
    return make_tomogram(setting, choice, estimator, _confirmed(maps, setting, choice))


def _confirmed(maps: Maps, setting: Setting, choice: ChosenEngine) -> Maps:
    if not choice.runner:
        return maps
    setting.inversion.progress("Running the maps in MODFLOW 6")
    return replace(maps, by_modflow=modflow_drawdown(setting.domain, setting.survey, maps.fields, choice.runner))


def _with_priors(site: Site, priors: Mapping[str, Any], steady: bool) -> Site:
    names = field_of(site).properties
    aquifer = site.aquifer.to_dict() | ({"steady": True} if steady else {})
    for name, structure in priors.items():
        if name not in names:
            raise InputError(f"priors: this field has no '{name}'; {suggest(name, names)}")
        aquifer[name] = {
            "mean": layout.priors_of(site)[names.index(name)].mean,
            **geostructs.prior_keys(name, structure),
        }
    return site.replace(aquifer=aquifer)


def _by_ensemble(
    site: Site, choice: ChosenEngine, size: int, workers: int, timeout: float | None, progress: Progress
) -> Tomogram:
    executable, setting = find_pestpp("pestpp-ies", workers), Setting.of(site, progress)
    with tempfile.TemporaryDirectory(prefix="pumptest-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        field.write_setup(folder, setting, choice.modflow, timeout, check_realizations(size))
        run_pestpp(executable, folder, workers, progress)
        tomogram = from_ensemble(read_outcome(folder), setting, choice)
        return replace(tomogram, _attachments=folder_files(folder, "pest/"))


def from_ensemble(outcome: Outcome, setting: Setting, choice: ChosenEngine) -> Tomogram:
    if len(outcome.values) < 2:
        raise InputError("maps need an ensemble for their variances; run pestpp-ies", source=str(outcome.folder))
    with np.load(outcome.folder / field_forward.ARRAYS) as arrays:
        members = field_forward.interpolate(
            arrays, np.log(outcome.values[outcome.settings["pilot_points"]].to_numpy(float))
        )
    prior = Prior(setting.domain.grid, [Structure(**keys) for keys in outcome.settings["structures"]])
    if members.shape[1] != len(prior.mean):
        raise InputError("site.toml was changed after this folder was written; restore it", source=str(outcome.folder))
    fields, observed = members.mean(axis=0), setting.survey.readings.drawdown
    simulated, before = (
        setting.inversion.model.run(f).simulated for f in (fields, inversion.krige(prior, setting.points).mean)
    )
    improved = bool(np.linalg.norm(observed - simulated) < np.linalg.norm(observed - before))
    maps = Maps(prior, outcome.settings["sigma"], fields, members.var(axis=0, ddof=1), simulated, improved, members)
    tomogram = make_tomogram(setting, choice, "pestpp-ies", _confirmed(maps, setting, choice))
    tomogram._record["versions"]["PEST++"] = outcome.version
    tomogram._record["prior_rmse"] = math.sqrt(np.mean((observed - before) ** 2))
    tomogram._record["warnings"].append(
        f"The variances are those of {len(members)} realisations, which understate the uncertainty of so many unknowns."
    )
    return tomogram
