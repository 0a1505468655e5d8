"""See whether the user's parameters move the readings that were added to their set-up."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core import programs
from .._core.errors import RunError
from .._core.findings import Finding
from .control import fill_templates
from .model_run import simulated
from .own_setup import copy_setup
from .run import path_with_python

# Each parameter moves by a share of its own from this range, so that no two cancel.
_STEPS = (0.03, 0.06)
# A reading has moved if it does so by more than these shares of its noise and of the largest drawdown.
_OF_NOISE, _OF_DRAWDOWN = 1e-3, 1e-6
_SECONDS_A_RUN = 600


def reach_findings(script: Path, pst: Any, weights: np.ndarray, timeout: float | None) -> list[Finding]:
    """`script` runs the user's commands, and lies in the test's folder within the set-up. All is tried in a copy."""
    with tempfile.TemporaryDirectory(prefix="pumptest-", ignore_cleanup_errors=True) as scratch:
        copy = copy_setup(script.parent.parent, Path(scratch, "copy"))
        script = copy / script.parent.name / script.name
        try:
            # The user's commands may take long. They are needed only if templates do not write the project's files.
            if any(_moves(script, pst, weights, with_commands, timeout) for with_commands in (False, True)):
                return []
        except Exception as error:  # pyEMU raises bare exceptions.
            message = (
                "It could not be confirmed that your parameters move the new readings. Before you rely on them, "
                f"look at their sensitivities in a run of PEST. The trial failed: {error}"
            )
            return [Finding("reach_unchecked", message)]
    message = (
        "None of your adjustable parameters moves the new readings, so the test adds nothing to the calibration. "
        "Check that `model` is the project that they change, and that they include its conductivity or storage."
    )
    return [Finding("readings_not_reached", message, severity="error")]


def _moves(script: Path, pst: Any, weights: np.ndarray, with_commands: bool, timeout: float | None) -> bool:
    table, runs = pst.parameter_data, []
    start = table["parval1"].copy()
    try:
        for values in (start, _perturbed(table)):
            table["parval1"] = values
            fill_templates(script.parent.parent, pst)
            if with_commands:
                _run_commands(script, timeout or _SECONDS_A_RUN)
            runs.append(simulated(script.parent, {}))
    finally:
        table["parval1"] = start
    change = np.abs(runs[1] - runs[0])
    return bool(np.any((change * weights > _OF_NOISE) & (change > _OF_DRAWDOWN * np.abs(runs[0]).max())))


def _perturbed(table: pd.DataFrame) -> pd.Series:
    """Each adjustable value moves towards its farther bound, and those tied to it follow."""
    start, low, high = (table[column].astype(float) for column in ("parval1", "parlbnd", "parubnd"))
    step = np.random.default_rng(0).uniform(*_STEPS, len(table)) * start.abs().where(start != 0, high - low)
    moved = (start + step.where(high - start >= start - low, -step)).clip(low, high)
    moved = moved.where(table["partrans"].isin(["log", "none"]), start)
    for name in table.index[table["partrans"] == "tied"]:
        leader = table.at[name, "partied"]
        moved[name] *= moved[leader] / start[leader] if start[leader] else 1.0
    return moved


def _run_commands(script: Path, timeout: float) -> None:
    environment = {**os.environ, "PATH": path_with_python()}
    with tempfile.TemporaryFile() as log:
        with programs.running([sys.executable, script, "--without-test"], script.parent, log, environment) as process:
            try:
                status = process.wait(timeout)
            except subprocess.TimeoutExpired:
                raise RunError(f"your model command was stopped after {timeout:g} s; raise the timeout.") from None
        log.seek(0)
        if status:
            raise RunError(log.read().decode(errors="replace")[-500:].strip())
