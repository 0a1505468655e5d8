"""The input files of a MODFLOW 6 project, gathered byte for byte, and the folder that they came from."""

import contextlib
import copy
import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, TypeAlias

from .._core.errors import InputError
from .mf6_references import SIMULATION, Reference, Role, folded, is_inside, references, spellings
from .mf6_syntax import InputFile, printable, quoted, to_text
from .text import read_bytes

if TYPE_CHECKING:
    from flopy.mf6 import MFSimulation

# A project as users give it: its folder, or a simulation in FloPy.
GivenProject: TypeAlias = "str | os.PathLike[str] | MFSimulation"
# This note travels among a project's files, into stored results too. `read_from` is the folder of this copy, and
# `original` the user's own, where the files that MODFLOW does not read still are.
ORIGIN = ".pumptest-origin.json"
# The folder, in a copy, of the input files that lie outside the project's own.
OUTSIDE = "external"
# The folder in which a saved fit keeps its host.
STORED_HOST = "fitted_host"
# More than any real project has; it ends a chain of files that name ever more files.
_MAX_FILES = 200_000


def project_files(given: Any, folder: Path = Path()) -> dict[str, bytes]:
    """From a folder, a `flopy.mf6.MFSimulation`, or files that were gathered before.

    Only the names of input files that lie outside the folder are changed, so that the files are whole.
    """
    if isinstance(given, Mapping) and isinstance(given.get(SIMULATION), bytes):
        return dict(given)
    if hasattr(given, "write_simulation"):
        return _from_flopy(given) | {ORIGIN: _note(read_from=Path(given.sim_path).resolve())}
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise InputError("must be the folder of a MODFLOW 6 project, or in Python an MFSimulation")
    root = folder / given
    if root.name.casefold() == SIMULATION:
        root = root.parent
    if not (root / SIMULATION).is_file():
        raise InputError(f"there is no {SIMULATION} here; give the folder of a MODFLOW 6 project", source=str(root))
    gatherer = _Gatherer(root)
    gatherer.take(SIMULATION, root / SIMULATION, Role("name file"))
    original: Path | None = root.resolve()
    if (root / ORIGIN).is_file():
        original = origin_of({ORIGIN: read_bytes(root / ORIGIN)}).get("original")
    elif root.name == STORED_HOST and (root.parent / "fitted.toml").is_file():
        # A fit of a release that kept no note. This is its copy of the model, and the user's folder is unknown.
        original = None
    return gatherer.files | {ORIGIN: _note(read_from=root.resolve(), original=original)}


def _note(**folders: Path | None) -> bytes:
    return json.dumps({key: str(folder) for key, folder in folders.items() if folder}).encode()


def origin_of(files: Mapping[str, bytes]) -> dict[str, Path]:
    try:
        return {key: Path(folder) for key, folder in json.loads(files.get(ORIGIN, b"{}")).items()}
    except (ValueError, AttributeError, TypeError):
        return {}


def with_original(files: Mapping[str, bytes], original: Path) -> dict[str, bytes]:
    """For a project whose own folder has moved."""
    if not (original / SIMULATION).is_file():
        raise InputError(f"there is no {SIMULATION} here; give the host's folder", source=str(original))
    return {**files, ORIGIN: _note(**origin_of(files) | {"original": original.resolve()})}


def refuse_host_folder(files: Mapping[str, bytes], folder: Path, stored_as: str | None = None) -> None:
    """`stored_as` is where in `folder` these same files are about to be written, which does them no harm."""
    target, known = folder.resolve(), origin_of(files)
    # Where the user's own folder is unknown, any project round the output might be it.
    for host in (*known.values(), *(() if "original" in known else target.parents)):
        if not (host / SIMULATION).is_file() or (stored_as and _is_same(host, target / stored_as)):
            continue
        if _is_same(host, target):
            relation = "is"
        elif any(_is_same(parent, target) for parent in host.parents):
            relation = "holds"
        elif any(_is_same(parent, host) for parent in target.parents):
            relation = "lies in"
        else:
            continue
        raise InputError(
            f"this output folder {relation} the host's own folder ({host}), which is never changed; "
            "choose one beside it",
            source=str(folder),
        )


def _is_same(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and first.samefile(second)


def _from_flopy(simulation: Any) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory(prefix="pumptest-") as scratch:
        twin = copy.deepcopy(simulation)
        twin.set_all_data_internal()
        twin.simulation_data.float_precision, twin.simulation_data.float_characters = 15, 24
        packages = list(twin.sim_package_list)
        for model in map(twin.get_model, twin.model_names):
            packages += [*model.packagelist, model.name_file]
        for package in packages:
            if not is_inside(package.filename):
                raise InputError(
                    f"the simulation writes {package.filename} outside its folder; write it and give that folder"
                )
        twin.set_sim_path(scratch)
        twin.write_simulation(silent=True)
        return project_files(scratch)


class _Gatherer:
    def __init__(self, root: Path) -> None:
        self._root = root
        self.files: dict[str, bytes] = {}
        self._outside: dict[Path, str] = {}
        self._taken: set[tuple[str, Role]] = set()
        self._periods: int | None = None

    def take(self, name: str, path: Path, role: Role) -> None:
        """Add a file, under its `name` in the copy, and all that it reads."""
        if (name, role) in self._taken:
            return
        if len(self._taken) > _MAX_FILES:
            raise InputError(f"the project has more than {_MAX_FILES} files", source=str(self._root))
        self._taken.add((name, role))
        file, edits = InputFile(str(path), read_bytes(path)), []
        self.files[name] = file.content
        if role.kind != "binary" and self._periods is None:
            self._periods = next((line.integer(1) for line in file.lines_with(["NPER"]) if line.key == "NPER"), None)
        for reference in references(file, role):
            if reference.role.kind == "output" or (found := self._locate(reference)) is None:
                continue
            if is_inside(reference.written):
                self.take(found.relative_to(self._root).as_posix(), found, reference.role)
                continue
            moved = self._outside.setdefault(found.resolve(), f"{OUTSIDE}/{len(self._outside) + 1}_{found.name}")
            edits.append((*reference.span, quoted(to_text(os.fsencode(moved)))))
            self.take(moved, found, reference.role)
        if edits:
            self.files[name] = file.edited(edits)

    def _locate(self, reference: Reference) -> Path | None:
        for spelling in spellings(reference.written):
            with contextlib.suppress(OSError, ValueError):
                if found := _find(self._root, PurePosixPath(spelling)):
                    return found
        if reference.period and self._periods and reference.period > self._periods:
            # MODFLOW never comes to this block.
            return None
        name = printable(spellings(reference.written)[0])
        raise reference.line.fault(f"the file '{name}' is not found from {self._root}; restore it, or mend its name")


def _find(root: Path, path: PurePosixPath) -> Path | None:
    """Projects from Windows may spell a file or its folders in another letter case."""
    if (root / path).is_file():
        return root / path
    found = root
    for part in path.parts:
        if (found / part).exists():
            found = found / part
        elif matches := [other for other in found.iterdir() if folded(other.name) == folded(part)]:
            found = matches[0]
        else:
            return None
    return found if found.is_file() else None


def unpack(files: Mapping[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
