"""Drive a PEST folder the way PEST will, before anyone waits on it."""

import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._core import programs
from .._core.errors import InputError, Progress, RunError, listing
from .control import CONTROL, load_control, quiet_pyemu
from .files import INPUT, OUTPUT

# As shares of the largest drawdown: what a run may differ by from the simulation, and what is only rounding.
_REPRODUCED_WITHIN = 1e-4
_ROUNDING = 1e-9
# Each parameter is tried at this multiple of its start, which is more than PEST's steps for derivatives.
_PROBE_FACTOR = 1.05


def forward_run(folder: Path) -> None:
    with tempfile.TemporaryFile() as log:
        with programs.running([sys.executable, "forward_run.py"], folder, log) as process:
            status = process.wait()
        log.seek(0)
        if status:
            raise RunError(f"the PEST folder's forward run failed:\n{log.read().decode(errors='replace')[-2000:]}")


def drive(folder: Path, pst: Any) -> np.ndarray:
    """Fill the template, run the model, and read the instructions."""
    with quiet_pyemu():
        pst.write_input_files(str(folder))
    forward_run(folder)
    with quiet_pyemu():
        return pst.process_output_files(str(folder)).loc[pst.obs_names].to_numpy(float).ravel()


def check_folder(folder: Path, expected: np.ndarray, probed: Mapping[str, str], progress: Progress) -> None:
    """One run must give `expected`, and each of the `probed` parameters, by PEST name, must move an observation."""
    pst = load_control(folder / CONTROL)
    progress("Checking the forward run")
    base, size = drive(folder, pst), np.abs(expected).max()
    if np.abs(base - expected).max() > _REPRODUCED_WITHIN * size:
        raise RunError("the PEST folder's forward run does not reproduce the simulation; please report this")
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
        if np.abs(drive(folder, pst) - base)[weighted].max() <= _ROUNDING * size:
            insensitive.append(probed[short])
    for name, content in kept.items():
        (folder / name).write_bytes(content)
    if insensitive:
        remedy = "fix it, or change its start"
        raise InputError(f"{listing(insensitive)}: no observation moves with it, so PEST cannot estimate it; {remedy}")
