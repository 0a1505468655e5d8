"""Make a folder's model runs in this process, whose libraries are loaded, when its `forward_run.py` asks.

The script reaches us through a Unix socket or a Windows named pipe, and both sides prove that they know a key. It
sends its folder, and gets `done`, or `failed` and the reason. After any other outcome it makes the run itself.
"""

import contextlib
import os
import queue
import secrets
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client, Listener
from pathlib import Path
from typing import Any

from .model_run import run_folder

# These names, and the two answers, are also in the scripts of stored folders.
ADDRESS, KEY = "PUMPTEST_RESIDENT", "PUMPTEST_RESIDENT_KEY"


class Resident:
    """It answers scripts that start with its `environment`, while `serve` runs."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._callers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._closing = threading.Event()
        self.environment = {ADDRESS: "", KEY: ""}

    def serve(self, seconds: float) -> None:
        """Runs are made in the caller's thread, so that Ctrl-C stops them as it stops any other."""
        deadline = time.monotonic() + seconds
        with contextlib.suppress(queue.Empty):
            while (left := deadline - time.monotonic()) > 0:
                with self._callers.get(timeout=left) as caller, contextlib.suppress(OSError, EOFError):
                    if self._folder.samefile(os.fsdecode(caller.recv_bytes())):
                        caller.send_bytes(self._run())

    def _run(self) -> bytes:
        try:
            run_folder(self._folder)
        except Exception as error:  # Whatever would have ended the script fails this run, and no more.
            return f"failed Error: {error}".encode(errors="replace")
        return b"done"

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        """Where no pipe can be made, nothing answers: the runs are slower, and the same."""
        key = secrets.token_hex(32)
        with contextlib.ExitStack() as stack:
            if listener := _listen(stack, key.encode()):
                door = threading.Thread(target=self._admit, args=(listener,), daemon=True)
                door.start()
                stack.callback(self._close, listener, door)
                self.environment = {ADDRESS: listener.address, KEY: key}
            yield

    def _admit(self, listener: Any) -> None:
        """`accept` has no timeout, so it waits in a thread of its own."""
        while not self._closing.is_set():
            with contextlib.suppress(OSError, EOFError, AuthenticationError):
                self._callers.put(listener.accept())

    def _close(self, listener: Any, door: threading.Thread) -> None:
        self._closing.set()
        # A call that hangs up at once ends the wait in `accept`.
        with contextlib.suppress(OSError):
            Client(listener.address).close()
        door.join(timeout=5)
        while not self._callers.empty():
            self._callers.get().close()


def _listen(stack: contextlib.ExitStack, key: bytes) -> Any:
    if sys.platform == "win32":
        with contextlib.suppress(OSError):
            return stack.enter_context(Listener(rf"\\.\pipe\pumptest-{secrets.token_hex(8)}", authkey=key))
        return None
    # A socket's path has room for about 100 characters, which the usual temporary folder may exceed.
    for parent in (None, "/tmp"):
        with contextlib.suppress(OSError):
            private = stack.enter_context(tempfile.TemporaryDirectory(prefix="pumptest-", dir=parent))
            return stack.enter_context(Listener(f"{private}/runs", "AF_UNIX", authkey=key))
    return None
