"""Run PEST++, alone or as a master with agents on this computer."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .._core import programs
from .._core.errors import InputError, Progress, RunError
from .control import CONTROL

LOG = "pumptest.screen"
_MAX_WORKERS = 256
_POLL_SECONDS = 0.5
# Agents leave a little before the master does. A master that outlives them by more would wait for ever.
_SECONDS_WITHOUT_AGENTS = 20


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
    """Run in `folder`, and return PEST++'s version. No process outlives this call."""
    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="pumptest-", ignore_cleanup_errors=True))
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
        # Runs that are killed cannot clear their own scratch folders, so these lie inside ours.
        environment = {**os.environ, "PATH": path, **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), scratch)}

        def start(place: Path, *arguments: str) -> subprocess.Popen[bytes]:
            log = stack.enter_context((place / LOG).open("wb"))
            return stack.enter_context(programs.running([executable, CONTROL, *arguments], place, log, environment))

        if workers > 1:
            homes = [Path(shutil.copytree(folder, Path(scratch, f"agent{i}"))) for i in range(workers)]
            port = _free_port()
            master = start(folder, "/h", f":{port}")
            agents = [start(home, "/h", f"127.0.0.1:{port}") for home in homes]
        else:
            master, homes, agents = start(folder), [], []
        seconds_without_agents = 0.0
        while master.poll() is None:
            time.sleep(_POLL_SECONDS)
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


def version_in(text: str) -> str:
    found = re.search(r"(?i)version:?\s+(\d+\.\d+\.\d+)", text)
    return found[1] if found else "of unknown version"


def _screen(folder: Path) -> str:
    return (folder / LOG).read_text(errors="replace")


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
