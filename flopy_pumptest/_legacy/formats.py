"""The legacy formats, each recognised by its content. A new one is a module and a line of `FORMATS`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .._core.errors import InputError
from .._readings.projects import SIMULATION
from .._readings.text import read_bytes
from . import mlu, modflow6, modflow2005, welltestpy, wtaq
from .draft import Draft, Hints, OldFile


@dataclass(frozen=True)
class Format:
    """`file` is what the user must give, as a message names it."""

    file: str
    recognises: Callable[[OldFile], bool]
    read: Callable[[OldFile, Hints], Draft]


# The first that recognises a file reads it. Binary formats come first, since the others refuse what is not text.
FORMATS = (
    Format("a welltestpy campaign", welltestpy.recognises, welltestpy.read),
    Format("an MLU file", mlu.recognises, mlu.read),
    Format("WTAQ input", wtaq.recognises, wtaq.read),
    Format("a MODFLOW name file", modflow6.recognises, modflow6.read),
    Format("a MODFLOW name file", modflow2005.recognises, modflow2005.read),
)


def read_draft(path: Path, hints: Hints) -> Draft:
    if path.is_dir():
        path = _name_file_in(path)
    file = OldFile(path, read_bytes(path))
    for known in FORMATS:
        if known.recognises(file):
            return known.read(file, hints)
    *others, last = dict.fromkeys(known.file for known in FORMATS)
    raise InputError(f"the format is not known; give {', '.join(others)} or {last}", source=file.source)


def _name_file_in(folder: Path) -> Path:
    """The folder itself, which is then refused as no file, unless it holds just one model."""
    if (folder / SIMULATION).is_file():
        return folder / SIMULATION
    found = list(folder.glob("*.nam"))
    return found[0] if len(found) == 1 else folder
