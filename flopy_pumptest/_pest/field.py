"""Maps as a pilot-point PEST folder on their MODFLOW 6 model, with conditional fields and the adjoint's Jacobian."""

import io
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.findings import Finding
from .._core.output import Files, csv_text, json_text
from .._engines.grid.choice import modflow_model
from .._engines.grid.modflow import FieldModel
from .._engines.grid.plan_modflow import PlanModel
from .._engines.mf6.run import Runner
from .._geostat.tomography.kriging import krige
from .._geostat.tomography.layout import first_means
from .._site.access import frame_of, is_volume
from .._site.toml_io import site_files
from . import control, field_forward, files
from .check import check_folder, check_script
from .field_linear import LinearField

# The conditional fields already fit the readings to first order. One iteration mends the rest, and more would count
# the readings again. It is also all that pestpp-glm can make with our Jacobian.
_ITERATIONS = 1
# MODFLOW 6 runs once for each realisation, with no extrapolation, on this multiple of the coarsest time steps. Their
# error can exceed the noise, so what it is at the maps is taken off every run.
_STEP_MULTIPLE = 4
_CONDITIONAL, _NOISY, _PRIOR_DRAWS = "conditional_ensemble.csv", "noisy_readings.csv", "prior_ensemble.csv"
_JACOBIAN, _PRIOR = "adjoint.jcb", "prior.jcb"
_FOR_IES = {
    "ies_parameter_ensemble": _CONDITIONAL,
    "ies_observation_ensemble": _NOISY,
    "ies_no_noise": False,
    # Two trial upgrades, and no second try of a run that would only fail again.
    "ies_lambda_mults": "0.1,1.0",
    "lambda_scale_fac": "1.0",
    "ies_subset_size": 4,
    "ies_save_binary": False,
    "max_run_fail": 1,
}
_FOR_GLM = {
    "base_jacobian": _JACOBIAN,
    "parcov": _PRIOR,
    "glm_normal_form": "prior",
    "uncertainty": False,
    # Each costs a decomposition of a matrix with a row for each parameter.
    "lambdas": "0.1,10",
}
_README = """\
{title}

Run in this folder, which may be moved or copied:
  pestpp-ies pumptest.pst     improves the conditional fields in {conditional}
  pestpp-glm pumptest.pst     takes one step from the maps with {jacobian}; each further one costs a run a parameter
Then `pumptest read-pest .` turns PEST's output into maps and a report.

Parameters are values at pilot points, listed in pilot_points.csv. They start at the maps, and their departures from
those are kriged to the cells of the model in mf6/. {prior} is their prior covariance in log10, given the point
measurements, and {draws} is drawn from it.

Observations are drawdown; observations.csv gives the test, well and time of each. Weights are one over a standard
deviation of {noise:.4g}. {noisy} has the noisy readings that each conditional field was made with.
A run gives MODFLOW's drawdown less its time steps' error at the maps, the `step_error` of observations.csv.
"""


def _packed(linear: LinearField, model: FieldModel, step_error: np.ndarray) -> bytes:
    """All the arrays that the forward run reads."""
    pilots, fields, setting = linear.pilots, linear.estimate.fields, linear.setting
    stored = {**pilots.arrays(fields), "variances_between": pilots.variances_between, "step_error": step_error}
    if isinstance(model, PlanModel):
        stored |= {"edges": model.edges(fields), "stretch": model.domain.grid.stretch}
        for name, parts in model.interpolation().items():
            stored |= {f"{name}_{i}": part for i, part in enumerate(parts)}
    else:
        stored |= {"first_means": first_means(setting.survey), "chosen": setting.chosen}
    packed = io.BytesIO()
    np.savez(packed, allow_pickle=False, **stored)
    return packed.getvalue()


def _settings(linear: LinearField, model: FieldModel, timeout: float | None) -> dict[str, Any]:
    estimate, setting = linear.estimate, linear.setting
    return {
        "format": 1,
        "engine": "mf6",
        "timeout": timeout,
        "pilot_points": linear.pilots.names,
        "volume": is_volume(setting.survey.site),
        "shape": setting.domain.grid.shape,
        "multiple": _STEP_MULTIPLE,
        "models": list(model.names.values()),
        "size": model.size,
        "level": model.level,
        "background": model.background,
        "sigma": estimate.noise,
        "estimated": sorted(setting.estimated),
        "start_rmse": float(np.sqrt(np.mean((setting.survey.readings.drawdown - estimate.simulated) ** 2))),
        "error_variances": list(estimate.correlated.variances),
        "structures": [asdict(structure) for structure in estimate.prior.structures],
        "constants": [asdict(constant) for constant in estimate.prior.constants],
    }


def _ensemble_text(ensemble: pd.DataFrame) -> str:
    return ensemble.to_csv(index_label="real_name", lineterminator="\n")


def write_setup(
    folder: Path,
    linear: LinearField,
    runner: Runner,
    timeout: float | None,
    realizations: int,
    seed: int = 0,
    for_user: bool = False,
) -> list[Finding]:
    """Fill an empty folder and prove that it works. One `for_user` must also work without this process."""
    setting, estimate, survey, pst = linear.setting, linear.estimate, linear.survey, linear.pst()
    site, model = survey.site, modflow_model(setting.domain, survey, _STEP_MULTIPLE)
    table = linear.pilots.table.assign(value=np.exp(estimate.fields[linear.pilots.places]))
    at_maps = estimate.simulated[setting.chosen]
    step_error = model.run(runner, estimate.fields) - at_maps
    observations = frame_of(site, survey.readings, drawdown=survey.readings.drawdown, step_error=step_error)
    conditional, noisy = linear.ensembles(realizations, seed)
    model_files = model.files(estimate.fields, "mf6/", external=True)
    mentioned = {"conditional": _CONDITIONAL, "noisy": _NOISY, "draws": _PRIOR_DRAWS, "jacobian": _JACOBIAN}
    contents: Files = {
        **site_files(site, files.SITE),
        **model_files,
        files.SETTINGS: json_text(_settings(linear, model, timeout)),
        files.OBSERVATIONS: csv_text(observations.assign(name=pst.obs_names)),
        field_forward.ARRAYS: _packed(linear, model, step_error),
        "pilot_points.csv": csv_text(table.reset_index(names="name")),
        _CONDITIONAL: _ensemble_text(conditional),
        _NOISY: _ensemble_text(noisy),
        _PRIOR_DRAWS: _ensemble_text(_prior_draws(linear, realizations, seed)),
        "README.txt": _README.format(title=site.title, noise=estimate.noise, prior=_PRIOR, **mentioned),
    }
    (folder / "mf6").mkdir()
    for name, content in contents.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    with control.quiet_pyemu():
        linear.jco().to_coo(str(folder / _JACOBIAN))
        linear.prior().to_coo(str(folder / _PRIOR))
    pst.control_data.noptmax = _ITERATIONS
    control.write_control(folder, pst, {"ies_num_reals": realizations, **_FOR_IES, **_FOR_GLM})
    check_folder(folder, at_maps, _probed(table), setting.inversion.progress)
    if for_user:
        check_script(folder)
    # The check ran the model in place, and left its output and its last trial's arrays.
    for path in (folder / "mf6").iterdir():
        path.unlink()
    for name, content in model_files.items():
        (folder / name).write_bytes(content)
    message = "PEST takes errors as independent, so its observations are the readings less their correlated errors."
    return [Finding("errors_taken_out", message)] if any(estimate.correlated.variances) else []


def _probed(table: pd.DataFrame) -> dict[str, str]:
    """Hundreds of points cannot each be run. All pass through the same kriging, so the middle one of each kind is."""
    places = table.filter(["x", "y", "z"])
    middle = (places - places.mean()).pow(2).sum(axis=1).groupby(table["property"]).idxmin()
    return {name: f"pilot point {name}" for name in middle}


def _prior_draws(linear: LinearField, count: int, seed: int) -> pd.DataFrame:
    pilots = linear.pilots
    mean = krige(linear.estimate.prior, linear.setting.points).mean[pilots.places]
    draws = np.random.default_rng(seed).multivariate_normal(mean, pilots.covariance, count, method="cholesky")
    return pd.DataFrame(np.exp(draws), columns=pilots.names)
