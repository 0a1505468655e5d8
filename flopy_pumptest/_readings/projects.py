"""The input files of a MODFLOW 6 project, gathered so that a copy runs by itself and writes only inside itself."""

import copy
import os
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, TypeAlias

from .._core.errors import InputError
from . import mf6_syntax as syntax
from .text import read_bytes

if TYPE_CHECKING:
    from flopy.mf6 import MFSimulation

# A project as users give it: its folder, or a simulation in FloPy.
GivenProject: TypeAlias = "str | os.PathLike[str] | MFSimulation"
SIMULATION = "mfsim.nam"
# More than any real project has; it ends a chain of files that name ever more files.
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
    if root.name.casefold() == SIMULATION:
        root = root.parent
    if not (root / SIMULATION).is_file():
        raise InputError(f"there is no {SIMULATION} here; give the folder of a MODFLOW 6 project", source=str(root))
    gatherer = _Gatherer(root)
    gatherer.take(SIMULATION, has_blocks=True, is_name_file=True)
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
        packages = list(twin.sim_package_list)
        for model in map(twin.get_model, twin.model_names):
            packages += [*model.packagelist, model.name_file]
        for package in packages:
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

    def take(self, given: str, *, has_blocks: bool, is_name_file: bool = False) -> str:
        """Add a file and all that it reads, and return its name in the copy. A file without blocks is just data."""
        path = PurePosixPath(given.replace("\\", "/"))
        if str(path) in self._names:
            return self._names[str(path)]
        if len(self._names) > _MAX_FILES:
            raise InputError(f"the project has more than {_MAX_FILES} files", source=str(self._root))
        name = str(path) if _is_inside(str(path)) else f"external/{len(self._names)}_{path.name}"
        self._names[str(path)] = name
        content = read_bytes(self._find(path))
        if has_blocks:
            text = syntax.to_text(content).replace("\r\n", "\n")
            if is_name_file:
                text = syntax.rename_files(text, syntax.LISTED_FILE, self._take_listed)
            text = syntax.rename_files(text, syntax.INPUT_FILE, self._take_input)
            text = syntax.rename_files(text, syntax.OUTPUT_FILE, _without_folder)
            content = syntax.to_bytes(text)
        self.files[name] = content
        return name

    def _take_listed(self, keyword: str, name: str) -> str:
        return self.take(name, has_blocks=True, is_name_file=keyword == "GWF6")

    def _take_input(self, keywords: str, name: str) -> str:
        return self.take(name, has_blocks="FILEIN" in keywords)

    def _find(self, path: PurePosixPath) -> Path:
        """Projects from Windows may spell a file in another letter case."""
        file = self._root / path
        if file.exists() or not file.parent.is_dir():
            return file
        return next((other for other in file.parent.iterdir() if other.name.casefold() == file.name.casefold()), file)


def _without_folder(_keywords: str, name: str) -> str:
    return re.split(r"[\\/:]", name)[-1]


def unpack(files: Mapping[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
