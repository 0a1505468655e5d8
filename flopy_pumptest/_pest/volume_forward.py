"""The forward run of a pilot-point folder in three dimensions: interpolate, write the MODFLOW 6 model, run it."""

from pathlib import Path
from typing import Any

import numpy as np

from .._core import programs
from .._core.errors import RunError
from .._engines.grid.choice import modflow_model
from .._engines.mf6.launch import NOT_FOUND
from .._engines.mf6.run import Runner
from .._geostat.tomography.data import usable
from .._geostat.tomography.layout import lay_out
from .._site.toml_io import load_stored
from . import files
from .field_forward import ARRAYS, interpolate


def drawdown(folder: Path, settings: dict[str, Any], given: dict[str, float]) -> np.ndarray:
    executable = programs.find("mf6")
    if executable is None:
        raise RunError(NOT_FOUND)
    survey, _ = usable(load_stored(folder / files.SITE))
    with np.load(folder / ARRAYS) as arrays:
        fields = interpolate(arrays, np.log([given[name] for name in settings["pilot_points"]]))
        domain = lay_out(survey, arrays["first_means"])
        survey = survey.at(survey.readings.select(arrays["chosen"]))
        step_error = arrays.get("step_error", 0.0)
    if list(domain.grid.shape) != settings["shape"]:
        raise RunError(f"{files.SITE} was changed after this folder was written; restore it")
    model = modflow_model(domain, survey, settings["multiple"])
    return model.run(Runner(executable, settings["timeout"]), fields) - step_error
