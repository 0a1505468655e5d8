"""The input files of a MODFLOW 6 project, gathered so that a copy runs by itself and writes only inside itself."""

import copy
import os
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from .._core.errors import InputError
from .text import read_bytes

SIMULATION = "mfsim.nam"
_PATH = r"""('[^'\n]*'|"[^"\n]*"|[^\s'"]+)"""
_READS = re.compile(rf"(?im)^([^#!\n]*?\b(?:OPEN/CLOSE|FILEIN)[ \t]+){_PATH}")
_LISTED = re.compile(rf"(?im)^([ \t]*[A-Z][\w-]*6[ \t]+){_PATH}")
_WRITES = re.compile(rf"(?im)^([^#!\n]*?\bFILEOUT[ \t]+|[ \t]*LIST[ \t]+){_PATH}")
_MAX_FILES = 20_000


def project_files(given: Any, folder: Path = Path()) -> dict[str, bytes]:
    """From a folder, a `flopy.mf6.MFSimulation`, or files that were gathered before."""
    if isinstance(given, Mapping) and isinstance(given.get(SIMULATION), bytes):
        return dict(given)
    if hasattr(given, "write_simulation"):
        return _from_flopy(given)
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise InputError("must be the folder of a MODFLOW 6 project, or in Python an MFSimulation")
    root = folder / given
    root = root.parent if root.name.casefold() == SIMULATION else root
    if not (root / SIMULATION).is_file():
        raise InputError(f"there is no {SIMULATION} here; give the folder of a MODFLOW 6 project", source=str(root))
    gatherer = _Gatherer(root)
    gatherer.take(SIMULATION, parse=True, lists=True)
    return gatherer.files


def refuse_own_folder(host: Any, folder: Path) -> None:
    own = getattr(host, "sim_path", host)
    if isinstance(own, str | os.PathLike) and folder.resolve() == Path(own).resolve():
        raise InputError("this is the host's own folder, which is never changed; choose another", source=str(folder))


def _from_flopy(simulation: Any) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory(prefix="pumptest-") as scratch:
        twin = copy.deepcopy(simulation)
        twin.set_all_data_internal()
        twin.simulation_data.float_precision, twin.simulation_data.float_characters = 15, 24
        owners = [twin.get_model(name) for name in twin.model_names]
        for package in [
            *twin.sim_package_list,
            *(package for model in owners for package in (*model.packagelist, model.name_file)),
        ]:
            if not _is_inside(package.filename):
                raise InputError(
                    f"the simulation writes {package.filename} outside its folder; write it and give that folder"
                )
        twin.set_sim_path(scratch)
        twin.write_simulation(silent=True)
        return project_files(scratch)


def _is_inside(name: str) -> bool:
    path = PurePosixPath(str(name).replace("\\", "/"))
    return not path.is_absolute() and ".." not in path.parts and ":" not in str(path)


class _Gatherer:
    def __init__(self, root: Path) -> None:
        self._root = root
        self.files: dict[str, bytes] = {}
        self._names: dict[str, str] = {}

    def take(self, given: str, parse: bool, lists: bool = False) -> str:
        """Add a file and all that it reads, and return its name in the copy."""
        path = PurePosixPath(given.strip("'\"").replace("\\", "/"))
        if str(path) in self._names:
            return self._names[str(path)]
        if len(self._names) > _MAX_FILES:
            raise InputError(f"the project has more than {_MAX_FILES} files", source=str(self._root))
        name = self._names[str(path)] = (
            str(path) if _is_inside(str(path)) else f"external/{len(self._names)}_{path.name}"
        )
        raw = read_bytes(self._find(path))
        if parse:
            # Latin-1 keeps every byte, whatever the comments are written in.
            text = raw.decode("latin-1").replace("\r\n", "\n")
            if lists:
                text = _LISTED.sub(lambda m: self._follow(m, True, m[1].strip().upper() == "GWF6"), text)
            text = _READS.sub(lambda m: self._follow(m, "FILEIN" in m[1].upper(), False), text)
            raw = _WRITES.sub(lambda m: m[1] + _quoted(re.split(r"[\\/:]", m[2].strip("'\""))[-1]), text).encode(
                "latin-1"
            )
        self.files[name] = raw
        return name

    def _follow(self, found: re.Match[str], parse: bool, lists: bool) -> str:
        return found[1] + _quoted(self.take(found[2], parse, lists))

    def _find(self, path: PurePosixPath) -> Path:
        """Projects from Windows may spell a file in another letter case."""
        file = self._root / path
        if file.exists() or not file.parent.is_dir():
            return file
        return next((other for other in file.parent.iterdir() if other.name.casefold() == file.name.casefold()), file)


def _quoted(name: str) -> str:
    return f"'{name}'" if " " in name else name


def unpack(files: Mapping[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
