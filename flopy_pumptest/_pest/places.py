"""Folders that PEST++ can work in.

On Windows it refuses a working folder whose path is not ASCII. On any system its master turns away an agent in one.
"""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .._core.errors import RunError
from .._core.findings import Finding


def _is_ascii(folder: Path) -> bool:
    # PEST++ asks the system for its working folder, and so sees through links.
    return str(folder.resolve()).isascii()


def _shared_places() -> list[str]:
    """Where any user may make a folder, outside a home folder that bears their name."""
    if sys.platform != "win32":
        return ["/tmp", "/var/tmp"]
    return [os.environ[name] for name in ("PROGRAMDATA", "PUBLIC") if name in os.environ]


@contextlib.contextmanager
def working_folder() -> Iterator[Path]:
    """A temporary folder with an ASCII path."""
    for parent in (tempfile.gettempdir(), *_shared_places()):
        if not _is_ascii(Path(parent)):
            continue
        try:
            scratch = tempfile.TemporaryDirectory(prefix="pumptest-", dir=parent, ignore_cleanup_errors=True)
        except OSError:
            continue
        with scratch as name:
            yield Path(name)
        return
    raise RunError(
        f"{tempfile.gettempdir()}: PEST++ needs a temporary folder whose path has only ASCII characters, and none "
        "could be made here or in the system's shared folders; set TMPDIR to such a folder"
    )


def path_findings(folder: Path) -> list[Finding]:
    message = (
        f"The path {folder.resolve()} has characters that are not ASCII, and on Windows PEST++ refuses to run there. "
        "Move the folder to a path without them."
    )
    return [] if _is_ascii(folder) else [Finding("path_not_ascii", message)]
