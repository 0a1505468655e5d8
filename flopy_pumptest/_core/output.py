"""Write results so that files appear whole, and nothing of the user's is replaced."""

import contextlib
import hashlib
import json
import math
import os
import tempfile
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


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Refuse, before any work is done, a folder in which these names would replace files of the user's."""
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError("a file stands in the way of this folder; choose another output folder", source=str(folder))
    manifest = _read_manifest(folder)
    theirs = [name for name in names if _blocked(folder, name, manifest)]
    if theirs:
        raise InputError(
            f"{listing(theirs)} would be replaced, but pumptest did not write it or it was changed since; "
            "move it, or choose another output folder",
            source=str(folder),
        )


def write_folder(folder: Path, files: Mapping[str, str | bytes], keep_others: bool = False) -> None:
    """Write `files`, and unless `keep_others` remove the rest of what we wrote there before, which is now stale."""
    import filelock

    contents = {name: _as_bytes(data) for name, data in files.items()}
    check_writable(folder, ())
    with _reporting_failure(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(folder / _LOCK), tempfile.TemporaryDirectory(prefix=".pumptest-", dir=folder) as stage:
            check_writable(folder, contents)
            old = _read_manifest(folder)
            new = {name: [_digest(data)] for name, data in contents.items()}
            if keep_others:
                new = old | new
            # While files are replaced, the manifest owns both versions, so that a run that is killed can be repeated.
            both = {name: old.get(name, []) + new.get(name, []) for name in old | new}
            # All is staged first, so that a full disk strikes before anything is replaced.
            manifests = [json.dumps(both).encode(), json.dumps(new).encode()]
            interim_manifest, final_manifest, *staged = _staged(Path(stage), [*manifests, *contents.values()])
            interim_manifest.replace(folder / _MANIFEST)
            _put_in_place(staged, folder, contents)
            _remove(folder, [stale for stale in old if stale not in new and not _blocked(folder, stale, old)])
            final_manifest.replace(folder / _MANIFEST)


def write_new_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write files for the user to own. None of them may exist yet."""
    taken = [name for name in files if os.path.lexists(folder / name)]
    if taken:
        raise InputError(f"{listing(taken)} already exists; move it, or choose another name", source=str(folder))
    with _reporting_failure(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".pumptest-", dir=folder) as stage:
            _put_in_place(_staged(Path(stage), map(_as_bytes, files.values())), folder, files)


def _as_bytes(data: str | bytes) -> bytes:
    return data.encode() if isinstance(data, str) else data


def _staged(stage: Path, contents: Iterable[bytes]) -> list[Path]:
    paths = []
    for i, data in enumerate(contents):
        paths.append(stage / str(i))
        paths[-1].write_bytes(data)
    return paths


def _put_in_place(staged: Iterable[Path], folder: Path, names: Iterable[str]) -> None:
    for path, name in zip(staged, names, strict=True):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.replace(folder / name)


@contextlib.contextmanager
def _reporting_failure(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"{folder}: cannot write here ({error.strerror}); free space or choose another folder") from None


def _remove(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        (folder / name).unlink(missing_ok=True)
        for parent in Path(name).parents[:-1]:
            with contextlib.suppress(OSError):
                (folder / parent).rmdir()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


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


def _blocked(folder: Path, name: str, manifest: Mapping[str, list[str]]) -> bool:
    path = folder / name
    parents = [folder / parent for parent in Path(name).parents[:-1]]
    if path.is_symlink() or any(parent.is_symlink() or parent.is_file() for parent in parents):
        return True
    return path.exists() and (not path.is_file() or _digest(path.read_bytes()) not in manifest.get(name, []))
