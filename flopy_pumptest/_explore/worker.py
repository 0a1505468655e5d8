"""Long work runs in a process of its own, so that the page answers meanwhile and can stop it at any moment.

Both sides send pickles through that process's own standard streams, which nothing else can reach.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import tomllib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._core import programs
from .._core.errors import Progress, PumpTestError, RunError
from .._site.access import build_site
from .._site.site import Site


class StoppedError(RunError):
    """The user stopped the work."""


def site_of(text: str, folder: Path, source: str) -> Site:
    """As `load` would read this text from the file `source`, with its tables in `folder`."""
    return build_site(tomllib.loads(text), folder, source)


def fitting(text: str, folder: Path, source: str, engine: Any, progress: Progress) -> Any:
    from .. import fit

    return fit(site_of(text, folder, source), engine, progress=progress)


def comparing(text: str, folder: Path, source: str, engine: Any, progress: Progress) -> Any:
    from .. import compare

    return compare(site_of(text, folder, source), engine, progress=progress)


def reporting(result: Any, folder: Path, progress: Progress) -> None:
    progress("Writing the report")
    result.save(folder, svg=True, workbook=True)


class Worker:
    """It is started ahead of need, since loading the libraries takes longer than most fits."""

    def __init__(self) -> None:
        self._lock, self._closed = threading.Lock(), False
        self._start()

    def _start(self) -> None:
        # What a stopped run leaves behind lies in this folder, and goes with it.
        self._scratch = tempfile.TemporaryDirectory(prefix="pumptest-", ignore_cleanup_errors=True)
        # The package is taken from where ours is, and never from the folder that the user works in.
        paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={
                **os.environ,
                **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), self._scratch.name),
                "PYTHONPATH": os.pathsep.join(paths),
            },
            start_new_session=True,
        )

    def run(self, job: Callable[..., Any], arguments: tuple[Any, ...], progress: Progress) -> Any:
        """Wait for `job(*arguments, progress)`."""
        process = self._process
        if process.poll() is not None:
            self.stop()
            process = self._process
        try:
            _send(process.stdin, (job, arguments))
            while True:
                kind, content = pickle.load(process.stdout)  # type: ignore[arg-type]
                if kind != "progress":
                    break
                progress(content)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            with self._lock:
                if process is not self._process or self._closed:
                    raise StoppedError("Stopped.") from None
            raise RunError("the work ended without an answer, perhaps for want of memory; try it again") from None
        if kind == "failed":
            raise RunError(content)
        return content

    def stop(self, for_good: bool = False) -> None:
        with self._lock:
            if self._closed:
                return
            process, scratch, self._closed = self._process, self._scratch, for_good
            programs.kill_tree(process)
            process.wait()
            scratch.cleanup()
            for stream in (process.stdin, process.stdout):
                with contextlib.suppress(OSError):
                    stream.close()  # type: ignore[union-attr]
            if not for_good:
                self._start()


def _send(stream: Any, message: tuple[Any, Any]) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def serve() -> None:
    """In the worker. It ends when the page's process does."""
    answers, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)
    # Results carry their own findings.
    warnings.simplefilter("ignore")
    from .. import compare, fit  # noqa: F401

    def answer(kind: str, content: Any) -> None:
        with lock:
            _send(answers, (kind, content))

    with contextlib.suppress(EOFError, OSError):
        while True:
            job, arguments = pickle.load(sys.stdin.buffer)
            try:
                answer("done", job(*arguments, lambda message: answer("progress", message)))
            except PumpTestError as error:
                answer("failed", str(error))
            except Exception as error:
                answer("failed", f"{type(error).__name__}: {error}; this is a fault in pumptest, so please report it")
