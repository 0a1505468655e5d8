"""Drive a PEST folder the way PEST will, before anyone waits on it."""

import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._core import programs
from .._core.errors import InputError, Progress, RunError, listing
from .control import CONTROL, fill_templates, load_control, quiet_pyemu
from .files import INPUT, OUTPUT, read_output
from .model_run import run_folder

# As shares of the largest drawdown: what a run may differ by from the simulation, and what is only rounding.
_REPRODUCED_WITHIN = 1e-4
_ROUNDING = 1e-9
# Each parameter is tried at this multiple of its start, which is more than PEST's steps for derivatives.
_PROBE_FACTOR = 1.05


def _drive(folder: Path, pst: Any) -> np.ndarray:
    """Fill the template, run the model, and read the instructions."""
    fill_templates(folder, pst)
    run_folder(folder)
    with quiet_pyemu():
        return pst.process_output_files(str(folder)).loc[pst.obs_names].to_numpy(float).ravel()


def _require_same(found: np.ndarray, expected: np.ndarray) -> None:
    if not np.abs(found - expected).max() <= _REPRODUCED_WITHIN * np.abs(expected).max():
        raise RunError("the PEST folder's forward run does not reproduce the simulation; please report this")


def check_folder(folder: Path, expected: np.ndarray, probed: Mapping[str, str], progress: Progress) -> None:
    """One run must give `expected`, and each of the `probed` parameters, by PEST name, must move an observation."""
    pst = load_control(folder / CONTROL)
    progress("Checking the forward run")
    base, size = _drive(folder, pst), np.abs(expected).max()
    _require_same(base, expected)
    kept = {name: (folder / name).read_bytes() for name in (INPUT, OUTPUT)}
    table, weighted = pst.parameter_data, pst.observation_data["weight"].to_numpy() > 0
    insensitive = []
    start = table["parval1"].copy()
    for short in pst.adj_par_names:
        if short not in probed:
            continue
        progress(f"Checking that {probed[short]} moves an observation")
        moved = (table.index == short) | (table.get("partied") == short)
        table["parval1"] = start * np.where(moved, _PROBE_FACTOR, 1.0)
        if np.abs(_drive(folder, pst) - base)[weighted].max() <= _ROUNDING * size:
            insensitive.append(probed[short])
    for name, content in kept.items():
        (folder / name).write_bytes(content)
    if insensitive:
        remedy = "fix it, or change its start"
        raise InputError(f"{listing(insensitive)}: no observation moves with it, so PEST cannot estimate it; {remedy}")


def check_script(folder: Path) -> None:
    """In a checked folder, the script must give the same output in a process of its own, as it will for the user."""
    expected = read_output(folder)
    with tempfile.TemporaryFile() as log:
        with programs.running([sys.executable, "forward_run.py"], folder, log) as process:
            status = process.wait()
        log.seek(0)
        if status:
            raise RunError(f"the PEST folder's forward run failed:\n{log.read().decode(errors='replace')[-2000:]}")
    _require_same(read_output(folder), expected)
