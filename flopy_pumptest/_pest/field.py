"""A field site as a pilot-point PEST folder on its MODFLOW 6 model, with a geostatistical prior ensemble."""

import io
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from .._core.output import Files, csv_text, json_text
from .._engines.grid.modflow import PlanModel
from .._engines.mf6.run import Runner
from .._engines.survey import Survey
from .._geostat.tomography.kriging import MEASUREMENT_VARIANCE
from .._geostat.tomography.prior import FieldPrior, Prior
from .._geostat.tomography.setting import Setting
from .._site.access import fault, field_of, frame_of
from .._site.toml_io import site_files
from . import control, field_forward, files, names
from .check import check_folder, check_script
from .geostructs import LN10_SQUARED

# The default for maps. With a third as many, an ensemble fits the readings but maps no better than its prior.
ENSEMBLE_SIZE = 150
# For each property. An ensemble of that size cannot resolve more.
_MOST_POINTS = 250
# Each iteration runs the whole ensemble, and most is gained in the first two.
_ITERATIONS = 4
# Keeps the points' covariance regular, which a Gaussian model would not.
_LEAST_VARIANCE = 1e-6
# The bounds lie where no draw from the prior meets them: so many standard deviations out, and a margin in the logarithm
# for points that were measured.
_BOUND_DEVIATIONS, _BOUND_MARGIN = 6, 0.1
# MODFLOW 6 runs once for each realisation, with no extrapolation, on this multiple of the coarsest time steps.
_STEP_MULTIPLE = 4
_OPTIONS = {
    "ies_no_noise": False,
    # Four trial upgrades, and no second try of a run that would only fail again.
    "ies_lambda_mults": "0.1,1.0",
    "lambda_scale_fac": "0.7,1.0",
    "ies_save_binary": False,
    "max_run_fail": 1,
}
_README = """\
{title}

Run in this folder, which may be moved or copied:
  pestpp-ies pumptest.pst
Then `pumptest read-pest .` turns the last ensemble into maps and a report.

Parameters are values at pilot points, listed in pilot_points.csv and kriged to the cells of the model in mf6/.
prior_ensemble.csv is drawn from the site's prior, given its point measurements. Observations are drawdown;
observations.csv gives the test, well and time of each. Weights are one over a standard deviation of {noise:.4g}.
"""


def _pilot_cells(field: FieldPrior, measured: np.ndarray) -> np.ndarray:
    """A regular pattern, or every cell of a small grid, and the cells that were measured."""
    grid = field.grid
    if not field.structure.varies:
        # Uniform ground needs one point, and none if its mean is given.
        return grid.core_cells[:1] if field.structure.mean_variance > 0 else np.empty(0, int)
    step = math.ceil(math.sqrt(len(grid.core_cells) / _MOST_POINTS))
    rows, columns = (np.arange(min(step, count) // 2, count, step) for count in grid.core)
    return np.union1d(grid.core_cells.reshape(grid.core)[np.ix_(rows, columns)], measured)


def _kriging(
    field: FieldPrior, cells: np.ndarray, measured: np.ndarray, measurements: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The weights from pilot points to all cells, and the points' log values and covariance given the measurements."""
    size, mean = field.grid.size, field.structure.mean
    if len(cells) == 0:
        return np.zeros((0, size)), np.zeros(0), np.zeros((0, 0))
    picks = np.zeros((len(cells), size))
    picks[np.arange(len(cells)), cells] = 1
    with_cells = field.apply(picks)
    covariance = with_cells[:, cells] + _LEAST_VARIANCE * np.eye(len(cells))
    # The point at which each measurement was made. In uniform ground all are of the one point.
    at = np.searchsorted(cells, measured) if field.structure.varies else np.zeros(len(measured), int)
    gain = np.linalg.solve(covariance[np.ix_(at, at)] + MEASUREMENT_VARIANCE * np.eye(len(at)), covariance[at])
    weights = np.linalg.solve(covariance, with_cells)
    return weights, mean + (measurements - mean) @ gain, covariance - covariance[:, at] @ gain


def _pilot_points(setting: Setting, prior: Prior) -> tuple[pd.DataFrame, np.ndarray, dict[str, np.ndarray]]:
    """The points, the covariance of their natural logarithms given the measurements, and the forward run's arrays."""
    grid, points, properties = setting.domain.grid, setting.points, field_of(setting.survey.site).properties
    property_of, cell_of = np.divmod(points.places, grid.size)
    tables, covariances, arrays = [], [], {}
    for i, (name, field) in enumerate(zip(properties, prior.fields, strict=True)):
        own = property_of == i
        if setting.domain.steady and name == properties[1]:
            # Steady readings do not feel storage.
            cells = np.empty(0, int)
        else:
            cells = _pilot_cells(field, cell_of[own])
        arrays[f"weights{i}"], logarithms, covariance = _kriging(field, cells, cell_of[own], points.values[own])
        covariances.append(covariance)
        labels = [f"{name.lower()}_{k + 1:04d}" for k in range(len(cells))]
        table = pd.DataFrame(grid.centres[cells], index=labels, columns=["x", "y"])
        tables.append(table.assign(property=name, value=np.exp(logarithms), centre=field.structure.mean))
    table = pd.concat(tables)
    arrays |= {"base": prior.mean, "centre": table.pop("centre").to_numpy(float), "split": np.array([len(tables[0])])}
    return table, block_diag(*covariances), arrays


def _control(table: pd.DataFrame, covariance: np.ndarray, survey: Survey, weights: np.ndarray) -> Any:
    values, factors = table["value"], np.exp(_BOUND_DEVIATIONS * np.sqrt(np.diag(covariance)) + _BOUND_MARGIN)
    parameters = {
        "parval1": values,
        "parlbnd": values / factors,
        "parubnd": values * factors,
        "pargp": table["property"].str.lower(),
    }
    observations = {"obsval": survey.readings.drawdown, "weight": weights, "obgnme": names.observation_groups(survey)}
    pst = control.new_control(pd.DataFrame(parameters), pd.DataFrame(observations, names.observation_names(survey)))
    pst.control_data.noptmax = _ITERATIONS
    return pst


def _packed(arrays: dict[str, np.ndarray], model: PlanModel, start: np.ndarray) -> bytes:
    """All the arrays that `field_forward` reads."""
    stored = {"edges": model.edges(start), "stretch": model.domain.grid.stretch, **arrays}
    for name, parts in model.interpolation().items():
        stored |= {f"{name}_{i}": part for i, part in enumerate(parts)}
    packed = io.BytesIO()
    np.savez(packed, allow_pickle=False, **stored)
    return packed.getvalue()


def write_setup(
    folder: Path, setting: Setting, runner: Runner, timeout: float | None, realizations: int, for_user: bool = False
) -> None:
    """Fill an empty folder and prove that it works. One `for_user` must also work without this process."""
    site = setting.survey.site
    prior, noise = setting.completed_prior()
    survey = setting.survey.at(setting.survey.readings.select(setting.chosen))
    table, covariance, arrays = _pilot_points(setting, prior)
    if table.empty:
        raise fault(site, "aquifer: both fields are fixed, so there is nothing to estimate; give one a variance")
    pst = _control(table, covariance, survey, weights=np.sqrt(setting.weights[setting.chosen]) / noise)
    model = PlanModel(setting.domain, survey, _STEP_MULTIPLE)
    start = field_forward.interpolate(arrays, np.log(table["value"].to_numpy()))
    settings = {
        "format": 1,
        "engine": "mf6",
        "timeout": timeout,
        "pilot_points": list(table.index),
        "models": list(model.names.values()),
        "size": model.size,
        "level": model.level,
        "background": model.background,
        "sigma": noise,
        "structures": [asdict(structure) for structure in prior.structures],
    }
    observations = frame_of(site, survey.readings, drawdown=survey.readings.drawdown).assign(name=pst.obs_names)
    model_files = model.files(start, "mf6/", external=True)
    contents: Files = {
        **site_files(site, files.SITE),
        **model_files,
        files.SETTINGS: json_text(settings),
        files.OBSERVATIONS: csv_text(observations),
        field_forward.ARRAYS: _packed(arrays, model, start),
        "pilot_points.csv": csv_text(table.reset_index(names="name")),
        "prior_ensemble.csv": _draw(pst, list(table.index), covariance, realizations),
        "README.txt": _README.format(title=site.title, noise=noise),
    }
    (folder / "mf6").mkdir()
    for name, content in contents.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    ensemble = {"ies_parameter_ensemble": "prior_ensemble.csv", "ies_num_reals": realizations}
    control.write_control(folder, pst, ensemble | _OPTIONS)
    check_folder(folder, model.run(runner, start), _probed(table), setting.inversion.progress)
    if for_user:
        check_script(folder)
    # The check ran the model in place, and left its output and its last trial's arrays.
    for path in (folder / "mf6").iterdir():
        path.unlink()
    for name, content in model_files.items():
        (folder / name).write_bytes(content)


def _probed(table: pd.DataFrame) -> dict[str, str]:
    """Hundreds of points cannot each be run. All pass through the same kriging, so the middle one of each kind is."""
    offsets = table[["x", "y"]] - table[["x", "y"]].mean()
    middle = np.hypot(offsets["x"], offsets["y"]).groupby(table["property"]).idxmin()
    return {name: f"pilot point {name}" for name in middle}


def _draw(pst: Any, parameters: list[str], covariance: np.ndarray, count: int) -> str:
    with control.quiet_pyemu() as pyemu:
        cov = pyemu.Cov(covariance / LN10_SQUARED, names=parameters)
        ensemble = pyemu.ParameterEnsemble.from_gaussian_draw(
            pst, cov, count, by_groups=False, rng=np.random.default_rng(0)
        )
        ensemble.enforce()
        return ensemble._df.to_csv(index_label="real_name", lineterminator="\n")
