"""One model run of a PEST folder of any kind, in this process.

Each run reads the folder afresh, which takes milliseconds. So its result depends on the folder's files alone, and
not on which process makes it or on the runs before.
"""

import json
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np

from .._core.errors import RunError
from . import files


def simulated(folder: Path, given: dict[str, float]) -> np.ndarray:
    """The observations, in the order of the instruction file, for these values by PEST name."""
    settings = json.loads((folder / files.SETTINGS).read_bytes())
    # A run by itself starts thousands of times, so it imports only what its kind of folder needs.
    module = ".field_forward" if "pilot_points" in settings else ".forward"
    kind = import_module(".volume_forward" if settings.get("volume") else module, __package__)
    # PEST tries wild values. What they warn of does not concern its result.
    with warnings.catch_warnings(action="ignore"):
        values: np.ndarray = kind.drawdown(folder, settings, given)
    if not np.isfinite(values).all():
        raise RunError("the model gave no finite drawdown for these values; check their size")
    return values


def run_folder(folder: Path) -> None:
    """From PEST's input file to its output file. A run that fails leaves no output."""
    (folder / files.OUTPUT).unlink(missing_ok=True)
    files.write_output(folder, simulated(folder, files.read_input(folder)))
