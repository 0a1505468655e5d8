"""Run a simulation and refuse its results unless it ended well."""

import os
import re
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..._core.errors import Progress, RunError, silent
from ..._core.output import folder_files
from ..._readings.projects import unpack
from .launch import launch, launch_elsewhere

# With an executor, our threads only wait for its workers.
_MOST_THREADS = 64
# A run that takes longer than these seconds, and these for each cell and step, is taken to hang.
_SECONDS_A_RUN, _SECONDS_A_CELL_STEP = 30, 2e-4
# FloPy keeps shared state while it builds a model.
_FLOPY = threading.Lock()
_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")


class ModflowError(RunError):
    """MODFLOW 6 ended with an error. `screen` is what it printed."""

    def __init__(self, message: str, screen: str = "") -> None:
        super().__init__(message)
        self.screen = screen


class DivergedError(ModflowError):
    """Its solver failed, which other settings may cure."""


def new_simulation(folder: Path, executable: Path | None) -> Any:
    import flopy

    simulation = flopy.mf6.MFSimulation(
        sim_name="pumptest", sim_ws=folder, exe_name=str(executable or "mf6"), verbosity_level=0, write_headers=False
    )
    # FloPy's default keeps six digits, which spoils differences between runs and the matching of times.
    simulation.simulation_data.float_precision = 15
    simulation.simulation_data.float_characters = 24
    simulation.simulation_data.verify_data = False
    return simulation


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Runner:
    """Runs MODFLOW 6 in scratch folders, and counts the executions.

    `timeout` is in seconds a run. A job for an `executor` carries its files there and back.
    """

    def __init__(
        self,
        executable: Path,
        timeout: float | None = None,
        executor: Executor | None = None,
        progress: Progress = silent,
    ) -> None:
        self.executable, self._timeout, self._executor, self._progress = executable, timeout, executor, progress
        self.count, self.version = 0, "6"
        self._lock, self._stop, self._side_by_side = threading.Lock(), threading.Event(), threading.Lock()

    def each(self, job: Callable[[_Item], _Outcome], items: Sequence[_Item]) -> list[_Outcome]:
        """Independent jobs that run MODFLOW, side by side unless they are already part of such a job."""
        if len(items) < 2 or not self._side_by_side.acquire(blocking=False):
            return [job(item) for item in items]
        pool = ThreadPoolExecutor(min(len(items), _MOST_THREADS if self._executor else _cores()))
        try:
            return list(pool.map(job, items))
        finally:
            # After a failure or an interruption, this ends the runs that are still going.
            self._stop.set()
            pool.shutdown(cancel_futures=True)
            self._stop.clear()
            self._side_by_side.release()

    @contextmanager
    def completed(self, build: Callable[[Any], object], size: float) -> Iterator[Path]:
        """The folder of a finished run of what `build` adds to a simulation. `size` is cells times steps."""
        try:
            with tempfile.TemporaryDirectory(prefix="pumptest-", ignore_cleanup_errors=True) as scratch:
                with _FLOPY:
                    simulation = new_simulation(Path(scratch), self.executable)
                    build(simulation)
                    simulation.write_simulation(silent=True)
                self.execute(Path(scratch), size)
                yield Path(scratch)
        except OSError as error:
            raise RunError(f"the files of a MODFLOW 6 run could not be written or read: {error}") from None

    def execute(self, folder: Path, size: float, stage: str = "", steps: int | None = None) -> str:
        """Return what it printed. A run with a `stage` shows its progress through its `steps`."""
        with self._lock:
            self.count += 1

        def show(done: int) -> None:
            self._progress(f"{stage}: step {done}" + (f" of {steps}" if steps else ""))

        timeout = self._timeout or _SECONDS_A_RUN + _SECONDS_A_CELL_STEP * size
        if stage:
            self._progress(stage)
        if self._executor:
            job = self._executor.submit(launch_elsewhere, str(self.executable), folder_files(folder), timeout)
            status, screen, written = job.result()
            unpack(written, folder)
        else:
            status, screen = launch(self.executable, folder, timeout, self._stop, show if stage else None)
        if found := re.search(r"VERSION (\d+\.\d+\.\d+)", screen):
            self.version = found[1]
        if status is None:
            raise RunError(
                f"MODFLOW 6 was stopped after {timeout:.0f} s; if it needs longer, raise --timeout. {_said(screen)}"
            )
        if status or "normal termination" not in screen.casefold() or "failed to meet" in screen.casefold():
            kind = DivergedError if re.search("(?i)converge|floating", screen) else ModflowError
            raise kind(f"MODFLOW 6 failed (exit status {status}). {_said(screen)}", screen)
        return screen


def _said(screen: str) -> str:
    """Its error report, or else what follows its last step, or else its last lines."""
    lines = [line.strip() for line in screen.splitlines() if line.strip()]
    if not lines:
        return "It printed nothing."
    reports = [i for i, line in enumerate(lines) if "ERROR REPORT" in line]
    steps = [i for i, line in enumerate(lines) if line.startswith("Solving:")]
    if reports:
        start = reports[0]
    elif steps:
        start = steps[-1]
    else:
        start = max(0, len(lines) - 8)
    return "It said:\n  " + "\n  ".join(lines[start : start + 20])


def read_csv(path: Path) -> dict[str, np.ndarray]:
    """One of MODFLOW's own CSV files, by upper-case column name."""
    header, *rows = path.read_text().splitlines() or [""]
    # Fortran drops the E from three-digit exponents.
    rows = re.sub(r"(?<=\d)(?=[-+]\d{3}\b)", "E", "\n".join(rows)).splitlines()
    try:
        table = np.loadtxt(rows, delimiter=",", ndmin=2).T
        return dict(zip(header.upper().split(","), table, strict=True))
    except ValueError:
        raise RunError(f"MODFLOW 6 left {path.name} incomplete; check the free disk space") from None


def check_balance(budget_file: Path, volume: float, largest: float = 1e-3) -> None:
    """The water that the run lost or gained must be small beside `volume`, or beside all that moved."""
    budget = read_csv(budget_file)
    lengths = np.diff(budget["TIME"], prepend=0.0)
    moved = max(volume, float(lengths @ (budget["TOTAL_IN"] + budget["TOTAL_OUT"])) / 2)
    lost = float(lengths @ np.abs(budget["TOTAL_IN"] - budget["TOTAL_OUT"]))
    if not lost <= largest * moved:
        raise RunError(f"MODFLOW 6's water balance is off by {lost / moved:.2%}; check the values for extremes")


def read_heads(path: Path, cells: int, records: int) -> np.ndarray:
    """Heads by step and cell, from a file with one record a step.

    FloPy's HeadFile indexes the records one by one. For the 400 of a small run that takes 14 ms, against 0.05 ms
    here, and would add a tenth to a fit.
    """
    layout = np.dtype([("step", "<i4", 2), ("time", "<f8", 2), ("label", "V28"), ("head", "<f8", (cells,))])
    heads = np.fromfile(path, layout)["head"]
    if len(heads) != records or not np.isfinite(heads).all():
        raise RunError(f"MODFLOW 6 left {path.name} incomplete or undefined; check the free disk space")
    return heads
