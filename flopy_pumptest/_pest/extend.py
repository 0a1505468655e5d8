"""Add a test's observations to a PEST set-up of the user's own."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError
from .._core.output import json_text
from .._engines.survey import Survey
from .._site.toml_io import site_text_without_tables
from . import control, files, names
from .model_run import run_folder as forward_run

FOLDER = "pumptest_test"


def extend(
    pst: Any, folder: Path, model: str, survey: Survey, observed: np.ndarray, weights: np.ndarray, timeout: float | None
) -> Any:
    """In a copy of the user's folder: a last model command that runs the test in the model as PEST has just set it."""
    site, own = survey.site, folder / FOLDER
    labels = [f"pt{name[1:]}"[:20] for name in names.observation_names(survey)]
    if own.exists() or set(labels) & set(pst.obs_names):
        raise InputError("this set-up already has a test added; start from the original, with all tests in one site")
    own.mkdir()
    texts = {
        files.SITE: site_text_without_tables(site, folder=f"../{model}"),
        **names.observation_files(survey, labels),
        files.SETTINGS: json_text({"format": 1, "engine": "mf6", "density": 1.0, "timeout": timeout, "parameters": {}}),
        files.INPUT: "",
        "forward_run.py": control.forward_script(),
        "simulated.ins": control.instructions(labels),
    }
    for name, text in texts.items():
        (own / name).write_bytes(text.encode())
    forward_run(own)
    with control.quiet_pyemu():
        pst.add_observations(str(own / "simulated.ins"), str(own / files.OUTPUT), pst_path=".")
    pst.model_output_data.iloc[-1] = pd.Series(
        {"pest_file": f"{FOLDER}/simulated.ins", "model_file": f"{FOLDER}/{files.OUTPUT}"}
    )
    for column, values in (
        ("obsval", observed),
        ("weight", weights),
        ("obgnme", [f"pt_{g}" for g in names.observation_groups(survey)]),
    ):
        pst.observation_data.loc[labels, column] = values
    pst.model_command = [*pst.model_command, f"{control.python_command()} {FOLDER}/forward_run.py"]
    return pst
