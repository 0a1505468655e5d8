"""Start MODFLOW 6 once: on this computer, or on an executor's worker that may share no disk with it."""

import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from ..._core import programs
from ..._core.errors import RunError
from ..._readings.projects import unpack

NOT_FOUND = "MODFLOW 6 was not found; get it with `pumptest install`, or set PUMPTEST_MF6 to its path"
_SECONDS_BETWEEN_REPORTS = 1.0
# Listings and grid files are large, and are never read.
_LEFT_BEHIND = (".lst", ".grb")


def launch(
    executable: Path,
    folder: Path,
    timeout: float,
    stop: threading.Event | None = None,
    show_step: Callable[[int], None] | None = None,
) -> tuple[int | None, str]:
    """The exit status, or None if the run was stopped, and what it printed."""
    begun = reported = time.monotonic()
    status, screen = None, folder / "pumptest.screen"
    # Otherwise gfortran holds the lines back until its buffer is full.
    environment = {**os.environ, "GFORTRAN_UNBUFFERED_PRECONNECTED": "y"} if show_step else None
    try:
        with screen.open("wb") as log, programs.running([executable], folder, log, environment) as process:
            while status is None and time.monotonic() < begun + timeout and not (stop and stop.is_set()):
                with suppress(subprocess.TimeoutExpired):
                    status = process.wait(0.02)
                if show_step and time.monotonic() > reported + _SECONDS_BETWEEN_REPORTS:
                    reported = time.monotonic()
                    show_step(screen.read_bytes().count(b"Solving:"))
        return status, screen.read_bytes().decode(errors="replace")
    finally:
        screen.unlink(missing_ok=True)


def launch_elsewhere(
    executable: str, files: Mapping[str, bytes], timeout: float
) -> tuple[int | None, str, dict[str, bytes]]:
    """A job for an executor. It also returns the files that the run wrote, and uses the worker's own MODFLOW 6."""
    program = Path(executable) if Path(executable).is_file() else programs.find("mf6")
    if program is None:
        raise RunError(f"on one of the executor's workers, {NOT_FOUND}")
    with tempfile.TemporaryDirectory(prefix="pumptest-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        unpack(files, folder)
        status, screen = launch(program, folder, timeout)
        found = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
        new = [name for name in found if name not in files and not name.endswith(_LEFT_BEHIND)]
        return status, screen, {name: found[name].read_bytes() for name in new}
