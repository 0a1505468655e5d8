"""The one folder that the page may write in, and the files that wait to go there."""

import os
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

from .._core.errors import InputError, RunError
from .._core.output import staging, write_new_files
from .._readings.text import decode, read_bytes

# A name that no system takes for a path, a device or a hidden file.
_PLAIN_NAME = re.compile(r"(?!(?i:con|prn|aux|nul|com\d|lpt\d)(\.|$))\w[\w .,()+&#'-]*(?<![ .])")
_LONGEST_NAME = 120


class AlreadyThereError(InputError):
    """Something would be replaced, so the user must be asked first."""


class Places:
    """`home` is the site's folder. Tables are read from `tables`, which is a scratch folder until they are saved."""

    def __init__(self, home: Path, file: Path | None = None) -> None:
        self.home, self._scratch = home.resolve(), tempfile.TemporaryDirectory(prefix="pumptest-")
        self.tables = self.home if file else Path(self._scratch.name)
        self._newline = "\r\n" if file and b"\r\n" in read_bytes(file) else "\n"
        # What the page wrote may be written again without a question, unless it has changed since.
        self._written: dict[Path, bytes] = {}
        self.report: Path | None = None

    def close(self) -> None:
        self._scratch.cleanup()

    def keep(self, name: str, content: bytes) -> str:
        """Hold a dropped file, and return a name for it that replaces nothing in the site's folder."""
        plain = re.sub(r"[^\w .,()+&#'-]", "_", re.split(r"[\\/]", name)[-1])[-_LONGEST_NAME:].strip(" .")
        path, number = Path(plain if _PLAIN_NAME.fullmatch(plain) else f"table_{plain}"), 1
        free = path.name
        while not all(_is_free_for(folder / free, content) for folder in (self.home, self.tables)):
            number += 1
            free = f"{path.stem}_{number}{path.suffix}"
        (self.tables / free).write_bytes(content)
        return free

    def free_prefix(self) -> str:
        """For the tables of a site that has no file yet."""
        prefixes = ("site_", *(f"site{number}_" for number in range(2, 1000)))
        return next(prefix for prefix in prefixes if not any(self.home.glob(f"{prefix}*")))

    def site_file(self, name: str) -> Path:
        name = name.strip()
        if not _PLAIN_NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
            raise InputError(f"'{name}' cannot name a file in the site's folder; use a plain name, like site.toml")
        return self.home / (name if name.casefold().endswith(".toml") else f"{name}.toml")

    def save_site(self, name: str, text: str, tables: Iterable[str], replace: bool) -> Path:
        file, content = self.site_file(name), text.replace("\n", self._newline).encode()
        if os.path.lexists(file):
            if file.is_symlink() or not file.is_file():
                raise InputError("this is a link or a folder; choose another name", source=file.name)
            present = read_bytes(file)
            if not replace and present not in (content, self._written.get(file)):
                raise AlreadyThereError(f"{file.name} is there already.")
        waiting = {table: (self.tables / table).read_bytes() for table in tables}
        write_new_files(self.home, {table: own for table, own in waiting.items() if not _holds(self.home / table, own)})
        try:
            with staging(self.home) as stage:
                (stage / "site").write_bytes(content)
                (stage / "site").replace(file)
        except OSError as error:
            raise RunError(f"{file}: cannot be written ({error.strerror}); close it, or choose another name") from None
        self._written[file] = content
        return file

    def report_folder(self, name: str, replace: bool) -> Path:
        folder = self.home / f"{self.site_file(name).stem}-fit"
        if folder.is_symlink():
            raise InputError("this is a link, which may lead out of the site's folder; move it", source=folder.name)
        if folder.exists() and not replace and self.report != folder / "report.html":
            raise AlreadyThereError(f"The folder {folder.name} is there already.")
        return folder


def text_of(file: Path) -> str:
    return decode(read_bytes(file), str(file))


def _holds(path: Path, content: bytes) -> bool:
    return (
        path.is_file()
        and not path.is_symlink()
        and path.stat().st_size == len(content)
        and path.read_bytes() == content
    )


def _is_free_for(path: Path, content: bytes) -> bool:
    return not os.path.lexists(path) or _holds(path, content)
