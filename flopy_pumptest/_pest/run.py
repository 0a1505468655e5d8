"""Run PEST++, alone or as a master with agents on this computer."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

from .._core import programs
from .._core.errors import InputError, Progress, RunError
from .control import CONTROL, amend
from .places import working_folder
from .resident import Resident

LOG = "pumptest.screen"
_MAX_WORKERS = 256
_POLL_SECONDS = 0.5
# Agents leave a little before the master does. A master that outlives them by more would wait for ever.
_SECONDS_WITHOUT_AGENTS = 20
# The master repeats or drops a run that takes some multiple of the mean time. Ours are so short that a busy moment
# would do that, and they have a timeout of their own.
_NEVER_OVERDUE = 1e9


def find_pestpp(program: str, workers: int) -> Path:
    if not 1 <= workers <= _MAX_WORKERS:
        raise InputError(f"workers must be from 1 to {_MAX_WORKERS}, not {workers}")
    executable = programs.find(program)
    if executable is None:
        advice = (
            f"{program} was not found. Get PEST++ with `pumptest install`, or from github.com/usgs/pestpp/releases, "
            "and put it on PATH or set PUMPTEST_PESTPP to its folder."
        )
        raise RunError(" ".join([*programs.variable_warnings(program), advice]))
    return executable


def run_pestpp(executable: Path, folder: Path, workers: int, progress: Progress) -> str:
    """Run in `folder`, a `working_folder`, and return PEST++'s version. No process outlives this call."""
    with contextlib.ExitStack() as stack:
        scratch, resident = stack.enter_context(working_folder()), Resident(folder)
        if workers == 1:
            stack.enter_context(resident.listening())
        environment = _environment(scratch) | resident.environment

        def start(place: Path, *command: str | Path) -> subprocess.Popen[bytes]:
            log = stack.enter_context((place / LOG).open("wb"))
            return stack.enter_context(programs.running(command, place, log, environment))

        if workers > 1:
            amend(folder, overdue_resched_fac=_NEVER_OVERDUE, overdue_giveup_fac=_NEVER_OVERDUE)
            homes = [Path(shutil.copytree(folder, scratch / f"agent{i}")) for i in range(workers)]
            port = _free_port()
            master = start(folder, executable, CONTROL, "/h", f":{port}")
            agents = [start(home, sys.executable, "-m", f"{__package__}.agent", str(port)) for home in homes]
        else:
            master, homes, agents = start(folder, executable, CONTROL), [], []
        seconds_without_agents = 0.0
        while master.poll() is None:
            resident.serve(_POLL_SECONDS)
            iterations = re.findall(r"(?i)(?:iteration number|solve for iteration)\W+(\d+)", _screen(folder))
            progress(f"{executable.stem}: " + (f"iteration {iterations[-1]}" if iterations else "first runs"))
            if agents and all(agent.poll() is not None for agent in agents):
                seconds_without_agents += _POLL_SECONDS
            if seconds_without_agents > _SECONDS_WITHOUT_AGENTS:
                raise RunError(f"every {executable.stem} agent has ended. The first said:\n{_screen(homes[0])[-1500:]}")
        if master.returncode:
            raise RunError(
                f"{executable.stem} failed (exit status {master.returncode}). It said:\n{_screen(folder)[-1500:]}"
            )
    return version_in(_screen(folder))


def _environment(scratch: Path) -> dict[str, str]:
    """For runs in other processes: our Python, and our MODFLOW 6."""
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PATH": path_with_python()}
    if modflow := programs.find("mf6"):
        environment["PUMPTEST_MF6"] = str(modflow)
    # Runs that are killed cannot clear their own scratch folders, so these lie inside ours.
    return environment | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch))


def path_with_python() -> str:
    return os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])


def version_in(text: str) -> str:
    found = re.search(r"(?i)version:?\s+(\d+\.\d+\.\d+)", text)
    return found[1] if found else "of unknown version"


def _screen(folder: Path) -> str:
    return (folder / LOG).read_text(errors="replace")


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
