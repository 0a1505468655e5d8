"""The forward run of a pilot-point folder: interpolate, run the stored MODFLOW 6 model, read its heads."""

from pathlib import Path
from typing import Any

import numpy as np

from .._core import programs
from .._core.errors import RunError
from .._engines.mf6.plan_output import ARRAY_FILES, read_drawdown
from .._engines.mf6.run import NOT_FOUND, Runner

ARRAYS = "pilot_points.npz"


def interpolate(arrays: Any, logarithms: np.ndarray) -> np.ndarray:
    """Log fields from the log values at the pilot points, for one or several realisations."""
    parts = np.split(logarithms - arrays["centre"], arrays["split"], axis=-1)
    return arrays["base"] + np.concatenate([part @ arrays[f"weights{i}"] for i, part in enumerate(parts)], axis=-1)


def drawdown(folder: Path, settings: dict[str, Any], given: dict[str, float]) -> np.ndarray:
    executable, model = programs.find("mf6"), folder / "mf6"
    if executable is None:
        raise RunError(NOT_FOUND)
    with np.load(folder / ARRAYS) as arrays:
        fields = np.exp(interpolate(arrays, np.log([given[name] for name in settings["pilot_points"]]))).reshape(2, -1)
        parts = {name: [arrays[f"{name}_{i}"] for i in range(3)] for name in settings["models"]}
        edges = arrays["edges"]
        fields[0] *= arrays["stretch"]
    for name, field in zip(ARRAY_FILES, fields, strict=True):
        np.savetxt(model / name, field, "%.10e")
    lines = [
        f"1 {row + 1:.0f} {column + 1:.0f} {head:.15g} {shape * fields[0, int(cell)]:.10e}"
        for cell, row, column, head, shape in edges
    ]
    for name in parts if lines else ():
        text = [f"BEGIN dimensions\nMAXBOUND {len(lines)}\nEND dimensions\nBEGIN period 1", *lines, "END period\n"]
        (model / f"{name}.ghb").write_text("\n".join(text))
    Runner(executable, settings["timeout"]).execute(model, settings["size"])
    return read_drawdown(model, parts, settings["level"], settings["background"])
