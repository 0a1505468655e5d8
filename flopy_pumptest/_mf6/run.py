"""Run a simulation and refuse its results unless it ended well."""

import re
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .. import _programs
from .._errors import RunError

NOT_FOUND = "MODFLOW 6 was not found; get it with `pumptest install`, or set PUMPTEST_MF6 to its path"


class DivergedError(RunError):
    """MODFLOW 6's solver failed, which other settings may cure."""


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


class Runner:
    """Runs MODFLOW 6 in scratch folders, and counts the executions. `timeout` is in seconds a run."""

    def __init__(self, executable: Path, timeout: float | None = None) -> None:
        self.executable, self._timeout = executable, timeout
        self.count, self.version = 0, "6"
        self._lock = threading.Lock()

    @contextmanager
    def completed(self, build: Callable[[Any], object], size: float) -> Iterator[Path]:
        """The folder of a finished run of what `build` adds to a simulation. `size` is cells times steps."""
        try:
            with tempfile.TemporaryDirectory(prefix="pumptest-", ignore_cleanup_errors=True) as scratch:
                simulation = new_simulation(Path(scratch), self.executable)
                build(simulation)
                simulation.write_simulation(silent=True)
                self.execute(Path(scratch), size)
                yield Path(scratch)
        except OSError as error:
            raise RunError(f"the files of a MODFLOW 6 run could not be written or read: {error}") from None

    def execute(self, folder: Path, size: float) -> None:
        with self._lock:
            self.count += 1
        timeout = self._timeout or 30 + 2e-4 * size
        with tempfile.TemporaryFile() as log:
            with _programs.running([self.executable], folder, log) as process:
                try:
                    status = process.wait(timeout)
                except subprocess.TimeoutExpired:
                    status = None
            log.seek(0)
            screen = log.read().decode(errors="replace")
        if found := re.search(r"VERSION (\d+\.\d+\.\d+)", screen):
            self.version = found[1]
        if status is None:
            raise RunError(
                f"MODFLOW 6 was stopped after {timeout:.0f} s; if it needs longer, raise --timeout. {_said(screen)}"
            )
        if status or "normal termination" not in screen.casefold() or "failed to meet" in screen.casefold():
            kind = DivergedError if re.search("(?i)converge|floating", screen) else RunError
            raise kind(f"MODFLOW 6 failed (exit status {status}). {_said(screen)}")


def _said(screen: str) -> str:
    lines = [line.strip() for line in screen.splitlines() if line.strip()]
    report = next((i for i, line in enumerate(lines) if "ERROR REPORT" in line), None)
    steps = [i for i, line in enumerate(lines) if line.startswith("Solving:")]
    start = report if report is not None else steps[-1] if steps else max(0, len(lines) - 8)
    return "It said:\n  " + "\n  ".join(lines[start : start + 20]) if lines else "It printed nothing."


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


def read_heads(path: Path, cells: int, records: int) -> tuple[np.ndarray, np.ndarray]:
    """Times and heads from a file with one record of `cells` values a step."""
    layout = np.dtype([("step", "<i4", 2), ("time", "<f8", 2), ("label", "V28"), ("head", "<f8", (cells,))])
    data = np.fromfile(path, layout)
    if len(data) != records or not np.isfinite(data["head"]).all():
        raise RunError(f"MODFLOW 6 left {path.name} incomplete or undefined; check the free disk space")
    return data["time"][:, 1], data["head"]
