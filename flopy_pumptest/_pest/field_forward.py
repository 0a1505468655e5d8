"""The forward run of a pilot-point folder: interpolate, run the stored MODFLOW 6 model, read its heads.

Folders of earlier releases run through this too, so the names in their files must stay.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._core import programs
from .._core.errors import RunError
from .._engines.mf6.launch import NOT_FOUND
from .._engines.mf6.plan_output import ARRAY_FILES, read_drawdown
from .._engines.mf6.run import Runner

ARRAYS = "pilot_points.npz"


def interpolate(arrays: Mapping[str, np.ndarray], logarithms: np.ndarray) -> np.ndarray:
    """Log fields from the log values at the pilot points, for one or several realisations.

    Each property is the prior mean, plus the points' departures from it times their simple-kriging weights.
    """
    parts = np.split(logarithms - arrays["centre"], arrays["split"], axis=-1)
    return arrays["base"] + np.concatenate([part @ arrays[f"weights{i}"] for i, part in enumerate(parts)], axis=-1)


def drawdown(folder: Path, settings: dict[str, Any], given: dict[str, float]) -> np.ndarray:
    executable, model = programs.find("mf6"), folder / "mf6"
    if executable is None:
        raise RunError(NOT_FOUND)
    with np.load(folder / ARRAYS) as arrays:
        logarithms = np.log([given[name] for name in settings["pilot_points"]])
        conductivity, storage = np.exp(interpolate(arrays, logarithms)).reshape(2, -1)
        conductivity *= arrays["stretch"]
        interpolation = {name: [arrays[f"{name}_{i}"] for i in range(3)] for name in settings["models"]}
        edges, step_error = arrays["edges"], arrays.get("step_error", 0.0)
    for name, values in zip(ARRAY_FILES, (conductivity, storage), strict=True):
        np.savetxt(model / name, values, "%.10e")
    if len(edges) > 0:
        package = _fixed_edges(edges, conductivity)
        for name in settings["models"]:
            (model / f"{name}.ghb").write_text(package)
    Runner(executable, settings["timeout"]).execute(model, settings["size"])
    return read_drawdown(model, interpolation, settings["level"], settings["background"]) - step_error


def _fixed_edges(edges: np.ndarray, conductivity: np.ndarray) -> str:
    """The GHB package, whose conductances follow the conductivity. `edges` is as `PlanModel.edges` gives it."""
    lines = [
        f"1 {row + 1:.0f} {column + 1:.0f} {head:.15g} {shape * conductivity[int(cell)]:.10e}"
        for cell, row, column, head, shape in edges
    ]
    return "\n".join(
        [f"BEGIN dimensions\nMAXBOUND {len(lines)}\nEND dimensions\nBEGIN period 1", *lines, "END period\n"]
    )
