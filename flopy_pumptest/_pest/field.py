"""A field site as a pilot-point PEST folder on its MODFLOW 6 model, with a geostatistical prior ensemble."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.output import csv_text, json_text
from .._engines.grid.modflow import PlanModel
from .._engines.mf6.run import Runner
from .._geostat.tomography.inversion import MEASUREMENT_VARIANCE
from .._geostat.tomography.prior import Prior
from .._geostat.tomography.setting import Setting
from .._site.access import fault, field_of, frame_of
from .._site.toml_io import site_files
from . import control, field_forward, files, names
from .check import check_folder

_MOST_POINTS = 250
_ITERATIONS = 4
_README = """\
{title}

Run in this folder, which may be moved or copied:
  pestpp-ies pumptest.pst
Then `pumptest read-pest .` turns the last ensemble into maps and a report.

Parameters are values at pilot points, listed in pilot_points.csv and kriged to the cells of the model in mf6/.
prior_ensemble.csv is drawn from the site's prior, given its point measurements. Observations are drawdown;
observations.csv gives the test, well and time of each. Weights are one over a standard deviation of {noise:.4g}.
"""


def _pilot_cells(setting: Setting, measured: np.ndarray) -> np.ndarray:
    """A regular pattern, or every cell of a small grid, and the cells that were measured."""
    grid = setting.domain.grid
    step = math.ceil(math.sqrt(len(grid.core_cells) / _MOST_POINTS))
    rows, columns = (np.arange(min(step, count) // 2, count, step) for count in grid.core)
    return np.union1d(grid.core_cells.reshape(grid.core)[np.ix_(rows, columns)], measured)


def _pilot_points(setting: Setting, prior: Prior) -> tuple[pd.DataFrame, np.ndarray, dict[str, np.ndarray]]:
    """The points, the covariance of their natural logarithms given the measurements, and the forward run's arrays."""
    from scipy.linalg import block_diag

    grid, points = setting.domain.grid, setting.points
    tables, covariances, arrays = [], [], {}
    for i, (name, field) in enumerate(zip(field_of(setting.survey.site).properties, prior.fields, strict=True)):
        own, structure = points.places // grid.size == i, field.structure
        varies = structure.variance + structure.nugget > 0
        cells = _pilot_cells(setting, points.places[own] % grid.size) if varies else grid.core_cells[:1]
        if (i and setting.domain.steady) or not (varies or structure.mean_variance):
            cells, own = cells[:0], own & False
        spread = (
            field.apply((cells[:, None] == np.arange(grid.size)).astype(float))
            if len(cells)
            else np.zeros((0, grid.size))
        )
        covariance = spread[:, cells] + 1e-6 * np.eye(len(cells))
        arrays[f"weights{i}"] = np.linalg.solve(covariance, spread)
        at = np.searchsorted(cells, points.places[own] % grid.size) * varies
        gain = np.linalg.solve(covariance[np.ix_(at, at)] + MEASUREMENT_VARIANCE * np.eye(len(at)), covariance[at])
        logarithms = structure.mean + (points.values[own] - structure.mean) @ gain
        covariances.append(covariance - covariance[:, at] @ gain)
        table = pd.DataFrame(
            grid.centres[cells], [f"{name.lower()}_{k + 1:04d}" for k in range(len(cells))], ["x", "y"]
        )
        tables.append(table.assign(property=name, value=np.exp(logarithms), centre=structure.mean))
    table = pd.concat(tables)
    arrays |= {"base": prior.mean, "centre": table.pop("centre").to_numpy(float), "split": np.array([len(tables[0])])}
    return table, block_diag(*covariances), arrays


def write_setup(folder: Path, setting: Setting, runner: Runner, timeout: float | None, realizations: int) -> None:
    site, progress = setting.survey.site, setting.inversion.progress
    prior, noise = setting.completed_prior()
    survey = setting.survey.at(setting.survey.readings.select(setting.chosen))
    table, covariance, arrays = _pilot_points(setting, prior)
    if table.empty:
        raise fault(site, "aquifer: both fields are fixed, so there is nothing to estimate; give one a variance")
    reach = np.exp(6 * np.sqrt(np.diag(covariance)) + 0.1)
    parameters = {"parval1": table["value"], "parlbnd": table["value"] / reach, "parubnd": table["value"] * reach}
    observations = {
        "obsval": survey.readings.drawdown,
        "weight": np.sqrt(setting.weights[setting.chosen]) / noise,
        "obgnme": names.observation_groups(survey),
    }
    pst = control.new_control(
        pd.DataFrame(parameters).assign(pargp=table["property"].str.lower()),
        pd.DataFrame(observations, names.observation_names(survey)),
    )
    pst.control_data.noptmax = _ITERATIONS
    model = PlanModel(setting.domain, survey, multiple=4)
    start = field_forward.interpolate(arrays, np.log(table["value"].to_numpy()))
    for name, parts in model.interpolation().items():
        arrays |= {f"{name}_{i}": part for i, part in enumerate(parts)}
    packed = io.BytesIO()
    np.savez(packed, allow_pickle=False, edges=model.edges(start), stretch=setting.domain.grid.stretch, **arrays)
    settings = {
        "format": 1,
        "engine": "mf6",
        "timeout": timeout,
        "pilot_points": list(table.index),
        "models": list(model.names.values()),
    }
    settings |= {"size": model.size, "level": model.level, "background": model.background, "sigma": noise}
    model_files = model.files(start, "mf6/", external=True)
    contents: dict[str, str | bytes] = {
        **site_files(site, files.SITE),
        **model_files,
        files.SETTINGS: json_text(settings | {"structures": [vars(structure) for structure in prior.structures]}),
        files.OBSERVATIONS: csv_text(
            frame_of(site, survey.readings, drawdown=survey.readings.drawdown).assign(name=pst.obs_names)
        ),
        field_forward.ARRAYS: packed.getvalue(),
        "pilot_points.csv": csv_text(table.reset_index(names="name")),
        "prior_ensemble.csv": _draw(pst, list(table.index), covariance, realizations),
        "README.txt": _README.format(title=site.title, noise=noise),
    }
    (folder / "mf6").mkdir()
    for name, content in contents.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    options = {"ies_parameter_ensemble": "prior_ensemble.csv", "ies_num_reals": realizations, "ies_no_noise": False}
    options |= {
        "ies_lambda_mults": "0.1,1.0",
        "lambda_scale_fac": "0.7,1.0",
        "ies_save_binary": False,
        "max_run_fail": 1,
    }
    control.write_control(folder, pst, options)
    # Hundreds of points cannot each be run. Each has its own kriging weights, so one of each kind proves the route.
    centre = np.hypot(*(table[["x", "y"]] - table[["x", "y"]].mean()).to_numpy().T)
    probed = pd.Series(centre, table.index).groupby(table["property"]).idxmin()
    check_folder(folder, model.run(runner, start), {name: f"pilot point {name}" for name in probed}, progress)
    for output in (path for path in (folder / "mf6").iterdir() if f"mf6/{path.name}" not in contents):
        output.unlink()
    for name in model_files:
        (folder / name).write_bytes(model_files[name])


def _draw(pst: Any, parameters: list[str], covariance: np.ndarray, count: int) -> str:
    with control.quiet_pyemu() as pyemu:
        cov = pyemu.Cov(covariance / math.log(10) ** 2, names=parameters)
        ensemble = pyemu.ParameterEnsemble.from_gaussian_draw(
            pst, cov, count, by_groups=False, rng=np.random.default_rng(0)
        )
        ensemble.enforce()
        return ensemble._df.to_csv(index_label="real_name", lineterminator="\n")
