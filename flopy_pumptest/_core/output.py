"""Write results so that files appear whole, and nothing of the user's is replaced."""

import contextlib
import hashlib
import json
import math
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import InputError, RunError, listing

if TYPE_CHECKING:
    import pandas as pd

# Lists what we wrote, by content, so that a file the user has edited counts as theirs.
_MANIFEST = ".pumptest-files.json"
_LOCK = ".pumptest-lock"
_FORMULA_STARTS = ("=", "+", "-", "@")

# By name within a folder.
Files = dict[str, str | bytes]


def csv_text(frame: "pd.DataFrame", digits: int | None = None) -> str:
    """CSV in which no name can run as a spreadsheet formula."""

    def guard(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    safe = frame.apply(lambda column: column if column.dtype.kind in "fiub" else column.map(guard))
    number_format = f"%.{digits}g" if digits else None
    return safe.rename(columns=guard).to_csv(index=False, lineterminator="\n", float_format=number_format)


def json_text(content: Any) -> str:
    """Strict JSON: what is infinite or undefined becomes null."""

    def clean(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: clean(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [clean(item) for item in value]
        if hasattr(value, "item"):
            value = value.item()
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(clean(content), indent=2, allow_nan=False) + "\n"


def folder_files(folder: Path, prefix: str = "") -> dict[str, bytes]:
    return {prefix + p.relative_to(folder).as_posix(): p.read_bytes() for p in sorted(folder.rglob("*")) if p.is_file()}


def own_files(folder: Path, prefix: str) -> dict[str, bytes]:
    """The files under `prefix` that we wrote into a folder, and that are still as we left them."""
    manifest = _read_manifest(folder)
    names = [name for name in manifest if name.startswith(prefix) and (folder / name).is_file()]
    return {name: (folder / name).read_bytes() for name in names if not _blocked(folder, name, manifest)}


def owns(folder: Path, path: Path) -> bool:
    """Whether we wrote this file, or any file under this path, as part of `folder`."""
    path = path.resolve()
    return any((folder / name).resolve().is_relative_to(path) for name in _read_manifest(folder))


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Refuse, before any work is done, a folder in which these names would replace files of the user's or open ones."""
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError("a file stands in the way of this folder; choose another output folder", source=str(folder))
    manifest, names = _read_manifest(folder), list(names)
    if held := [name for name in names if name in manifest and _is_held_open(folder / name)]:
        raise _held_open(folder, held)
    with _reporting_failure(folder):
        theirs = [name for name in names if _blocked(folder, name, manifest)]
    if theirs:
        raise InputError(
            f"{listing(theirs)} would be replaced, but pumptest did not write it or it was changed since; "
            "move it, or choose another output folder",
            source=str(folder),
        )


def write_folder(
    folder: Path,
    files: Mapping[str, str | bytes | Path],
    keep_others: bool = False,
    *,
    empty_folders: Iterable[str] = (),
) -> None:
    """Write all of `files` or none, and unless `keep_others` remove the rest of what we wrote there, now stale.

    A `Path` is a file to copy, of any size. `empty_folders` are made if they are not there.
    """
    import filelock

    empty_folders = list(empty_folders)
    # Another save may be under way, and then only its lock tells whose the files are.
    check_writable(folder, () if (folder / _MANIFEST).exists() else files)
    if taken := [name for name in empty_folders if _is_no_place_for_a_folder(folder, Path(name))]:
        raise InputError(
            f"a file or a link stands in the way of the folder {listing(taken)}; "
            "move it, or choose another output folder",
            source=str(folder),
        )
    with _reporting_failure(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(folder / _LOCK), staging(folder) as stage:
            check_writable(folder, files)
            # All is staged first, so that a full disk strikes before anything is replaced.
            staged = _staged(stage, files)
            old = _read_manifest(folder)
            new = {name: [_digest(path)] for name, path in staged.items()}
            if keep_others:
                new = old | new
            stale = [name for name in old if name not in new and not _blocked(folder, name, old)]
            # While files are replaced, the manifest owns both versions, so that a run that is killed can be repeated.
            both = {name: old.get(name, []) + new.get(name, []) for name in old | new}
            (stage / "both").write_bytes(json.dumps(both).encode())
            (stage / "new").write_bytes(json.dumps(new).encode())
            (stage / "both").replace(folder / _MANIFEST)
            with contextlib.ExitStack() as undo:
                _set_aside(folder, [*files, *stale], stage, undo)
                _put_in_place(staged, folder, undo)
                for name in empty_folders:
                    _make_folder(folder / name, undo)
                (stage / "new").replace(folder / _MANIFEST)
                undo.pop_all()
            _remove_emptied_folders(folder, stale, keep=empty_folders)


def write_new_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write files for the user to own, all or none. None of them may exist yet."""
    taken = [name for name in files if os.path.lexists(folder / name)]
    if taken:
        raise InputError(f"{listing(taken)} already exists; move it, or choose another name", source=str(folder))
    with _reporting_failure(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with staging(folder) as stage, contextlib.ExitStack() as undo:
            _put_in_place(_staged(stage, files), folder, undo)
            undo.pop_all()


@contextlib.contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A passing folder inside `folder`, whose files get the rights that they would get in `folder` itself."""
    # One from `tempfile` is for its owner only, and on Windows the files moved out of it stay so.
    stage = folder / f".pumptest-{secrets.token_hex(4)}"
    stage.mkdir()
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _staged(stage: Path, files: Mapping[str, str | bytes | Path]) -> dict[str, Path]:
    paths = {name: stage / str(i) for i, name in enumerate(files)}
    for name, content in files.items():
        if isinstance(content, Path):
            _copy(content, paths[name])
        else:
            paths[name].write_bytes(content.encode() if isinstance(content, str) else content)
    return paths


def _copy(source: Path, target: Path) -> None:
    """Of the source's rights, the copy takes only that of being run: a read-only one could not be replaced."""
    try:
        reading = source.open("rb")
    except OSError as error:
        raise InputError(
            f"cannot be read ({error.strerror}); check that it is there, and close any program that has it open",
            source=str(source),
        ) from None
    with reading, target.open("wb") as writing:
        shutil.copyfileobj(reading, writing)
    if executable := source.stat().st_mode & 0o111:
        # Some shared and removable disks keep no such rights.
        with contextlib.suppress(OSError):
            target.chmod(target.stat().st_mode | executable)


def _set_aside(folder: Path, names: Iterable[str], stage: Path, undo: contextlib.ExitStack) -> None:
    """All old files go before a new one comes, so that not even a killed run leaves a mixture of two results."""
    for i, name in enumerate(names):
        path, aside = folder / name, stage / f"old{i}"
        if path.exists():
            try:
                path.replace(aside)
            except PermissionError:
                if os.access(path.parent, os.W_OK):
                    raise _held_open(folder, [name]) from None
                raise
            undo.callback(aside.replace, path)


def _put_in_place(staged: Mapping[str, Path], folder: Path, undo: contextlib.ExitStack) -> None:
    for name, path in staged.items():
        _make_folder((folder / name).parent, undo)
        path.replace(folder / name)
        undo.callback((folder / name).unlink)


def _make_folder(path: Path, undo: contextlib.ExitStack) -> None:
    if not path.is_dir():
        _make_folder(path.parent, undo)
        path.mkdir()
        undo.callback(path.rmdir)


def _is_held_open(path: Path) -> bool:
    """Windows lets nobody else write a file that Excel has open, although its rights allow it."""
    try:
        if path.is_file():
            path.open("r+b").close()
    except OSError as error:
        return isinstance(error, PermissionError) and os.access(path, os.W_OK)
    return False


def _held_open(folder: Path, names: Iterable[str]) -> RunError:
    return RunError(
        f"{folder}: {listing(names)} is open in another program, such as Excel, or is protected, so nothing was saved; "
        "close it and try again, or choose another output folder"
    )


@contextlib.contextmanager
def _reporting_failure(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"{folder}: cannot write here ({error.strerror}); free space or choose another folder") from None


def _remove_emptied_folders(folder: Path, removed: Iterable[str], keep: Iterable[str]) -> None:
    kept = set(map(Path, keep))
    for name in removed:
        for parent in Path(name).parents[:-1]:
            if parent not in kept:
                with contextlib.suppress(OSError):
                    (folder / parent).rmdir()


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _read_manifest(folder: Path) -> dict[str, list[str]]:
    try:
        entries = json.loads((folder / _MANIFEST).read_bytes()).items()
    except (OSError, ValueError, AttributeError):
        return {}
    # A manifest that names files outside its folder must not get them removed.
    return {
        name: digests
        for name, digests in entries
        if isinstance(digests, list) and folder.resolve() in (folder / name).resolve().parents
    }


def _is_no_place_for_a_folder(folder: Path, name: Path) -> bool:
    paths = [folder / part for part in (name, *name.parents)[:-1]]
    return any(path.is_symlink() or path.is_file() for path in paths)


def _blocked(folder: Path, name: str, manifest: Mapping[str, list[str]]) -> bool:
    path = folder / name
    if path.is_symlink() or _is_no_place_for_a_folder(folder, Path(name).parent):
        return True
    return path.exists() and not (path.is_file() and name in manifest and _digest(path) in manifest[name])
