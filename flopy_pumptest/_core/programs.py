"""Find MODFLOW 6 and PEST++, and run them so that nothing is left behind."""

import contextlib
import functools
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

from .errors import RunError


def install_folder() -> Path:
    """Where `pumptest install` puts programs."""
    import platformdirs

    return platformdirs.user_data_path("flopy_pumptest", appauthor=False) / "bin"


def _variable(program: str) -> str:
    return "PUMPTEST_PESTPP" if program.startswith("pestpp") else f"PUMPTEST_{program.upper()}"


def _named_by_variable(program: str) -> str | None:
    given = os.environ.get(_variable(program))
    if not given:
        return None
    if Path(given).is_dir():
        return shutil.which(program, path=given)
    if program.startswith("mf"):
        return shutil.which(given)
    # One PEST++ program also says where the others are.
    return shutil.which(program, path=Path(given).parent)


def find(program: str) -> Path | None:
    """Look in the program's environment variable, on PATH, and where FloPy, pyEMU and we install."""
    windows = sys.platform == "win32" and "LOCALAPPDATA" in os.environ
    shared = Path(os.environ["LOCALAPPDATA"]) if windows else Path.home() / ".local" / "share"
    folders = os.pathsep.join(map(str, (shared / "flopy" / "bin", shared / "pyemu" / "bin", install_folder())))
    found = _named_by_variable(program) or shutil.which(program) or shutil.which(program, path=folders)
    return Path(found).absolute() if found else None


def variable_warnings(program: str) -> list[str]:
    given = os.environ.get(_variable(program))
    if given and not _named_by_variable(program):
        return [
            f"{_variable(program)} is set to '{given}', where there is no {program} that can run; correct or unset it."
        ]
    return []


@functools.cache
def _package_version(name: str) -> str:
    from importlib import metadata

    return metadata.version(name)


def package_versions(*more: str) -> dict[str, str]:
    return {name: _package_version(name) for name in ("flopy_pumptest", "numpy", "scipy", *more)}


@functools.cache
def version(executable: Path) -> str | None:
    """None if the program does not start or does not say."""
    try:
        # PEST++ takes the flag for the name of a case, and leaves that case's files where it is run.
        with tempfile.TemporaryDirectory(prefix="pumptest-", ignore_cleanup_errors=True) as scratch:
            command = [str(executable.absolute()), "--version"]
            answer = subprocess.run(
                command, cwd=scratch, stdin=subprocess.DEVNULL, capture_output=True, timeout=20, check=False
            )
    except (OSError, subprocess.TimeoutExpired):
        return None
    found = re.search(rb"\d+\.\d+\.\d+", answer.stdout)
    return found[0].decode() if found else None


@contextlib.contextmanager
def running(
    command: Sequence[str | Path], folder: Path, log: IO[bytes], environment: dict[str, str] | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    """A process that is killed, with all that it started, however the block ends."""
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    except OSError as error:
        raise RunError(f"{command[0]} does not start ({error.strerror}); run `pumptest install --force`") from None
    try:
        yield process
    finally:
        kill_tree(process)
        process.wait()


def kill_tree(process: subprocess.Popen[bytes]) -> None:
    if process.poll() is None:
        import psutil

        # PEST++ starts model runs in process groups of their own, which a signal to ours would miss.
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(process.pid)
            parent.suspend()
            for child in parent.children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    child.kill()
        process.kill()
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
