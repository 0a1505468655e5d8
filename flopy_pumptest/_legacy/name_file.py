"""A MODFLOW-2005 name file, and a copy of its model in the spelling that FloPy can read."""

import contextlib
import itertools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from .._core.errors import InputError
from .._readings.text import MAX_FILE_BYTES, decode, read_bytes
from .draft import OldFile
from .fortran import has_decimals, implied_point, with_e_exponents

_NAME = r"""('[^'\n]*'|"[^"\n]*"|[^\s,]+)"""
_ENTRY = re.compile(rf"(?im)^\s*([A-Z]\w*)(\(BINARY\))?[ \t,]+(\d+)[ \t,]+{_NAME}(.*)")
_OPEN_CLOSE = re.compile(rf"(?im)^[ \t]*OPEN/CLOSE[ \t,]+{_NAME}(.*)")


class Entry(NamedTuple):
    """A line of the name file. `is_output` if its status tells MODFLOW to write the file anew."""

    kind: str
    is_binary: bool
    unit: int
    path: Path
    is_output: bool


def entries_of(file: OldFile) -> list[Entry]:
    return [
        Entry(kind.upper(), bool(binary), int(unit), _path(file.path.parent, name), _says_replace(rest))
        for kind, binary, unit, name, rest in _ENTRY.findall(file.text)
    ]


def text_of(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def refuse_implied_points(packages: Iterable[Entry], data: Iterable[Entry], folder: Path) -> None:
    """FloPy would misread such an array by a power of ten. The first line of each shows how it is written."""
    unread = {str(entry.unit): entry.path for entry in data}
    for package in packages:
        for number, (line, following) in enumerate(itertools.pairwise([*text_of(package.path).split("\n"), ""]), 1):
            control = line.partition("#")[0]
            if not has_decimals(control):
                continue
            first, *others = control.upper().split()
            unit = others[0] if first == "EXTERNAL" and others else control[:10].strip()
            if opened := _OPEN_CLOSE.match(control):
                values = text_of(_path(folder, opened[1]))
            elif first == "INTERNAL" or unit == str(package.unit):
                values = following
            else:
                values = text_of(unread.pop(unit)) if unit in unread else ""
            if word := implied_point(control, values.partition("\n")[0]):
                raise InputError(
                    f"line {number}: this array has numbers without a decimal point, such as {word}, into which its "
                    "format puts one; write the points out where MODFLOW takes them to be",
                    source=str(package.path),
                )


def copy_for_flopy(packages: Iterable[Entry], data: Iterable[Entry], folder: Path, scratch: Path) -> Path:
    """The copy's name file. Its files get plain names, so that one such as 1d2.ref is not taken for a number."""
    numbers = itertools.count()

    def saved(content: bytes) -> str:
        name = f"file_{next(numbers)}"
        (scratch / name).write_bytes(content)
        return name

    def opened(line: re.Match[str]) -> str:
        return f"OPEN/CLOSE {saved(_data(_path(folder, line[1]), '(BINARY)' in line[2].upper()))}{line[2]}"

    lines = []
    for entry in packages:
        text = with_e_exponents(_OPEN_CLOSE.sub(opened, text_of(entry.path)))
        lines.append(f"{entry.kind} {entry.unit} {saved(text.encode())}\n")
    for entry in data:
        # Most such units are output, which may be missing or huge.
        if not entry.is_output and entry.path.is_file() and entry.path.stat().st_size <= MAX_FILE_BYTES:
            kind = "DATA(BINARY)" if entry.is_binary else "DATA"
            lines.append(f"{kind} {entry.unit} {saved(_data(entry.path, entry.is_binary))}\n")
    (scratch / "model.nam").write_text("".join(lines), encoding="ascii")
    return scratch / "model.nam"


def _data(path: Path, is_binary: bool) -> bytes:
    content = read_bytes(path)
    # A unit that is declared as text may yet hold binary output, which nothing here reads.
    with contextlib.suppress(InputError):
        if not is_binary:
            return with_e_exponents(decode(content, str(path))).encode()
    return content


def _says_replace(status: str) -> bool:
    return status.upper().replace(",", " ").split()[:1] == ["REPLACE"]


def _path(folder: Path, name: str) -> Path:
    """A model made on Windows has backslashes in its names, and letters of either case."""
    path = folder
    for part in Path(name.strip("'\"").replace("\\", "/")).parts:
        alike = (other for other in path.glob("*") if other.name.casefold() == part.casefold())
        path = path / part if (path / part).exists() else next(alike, path / part)
    return path
