"""Write a copy of the user's whole folder in which some of the model's values are changed, and nothing else."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath

import pandas as pd

from ..._core.errors import InputError, listing
from ..._core.findings import Finding
from ..._core.output import csv_text, write_folder
from ..._readings.mf6_references import SIMULATION, is_inside, spellings
from ..._readings.mf6_syntax import printable
from ..._readings.projects import ORIGIN, OUTSIDE, origin_of, project_files, refuse_host_folder
from ..mf6.array_edits import change_in_place
from ..mf6.project import Project
from .properties import Properties

_CHANGES, _OUR_CHANGES = "changes.csv", "pumptest-changes.csv"
# Our own records of a folder, and its version control, belong to that folder and not to a copy.
_LEFT_BEHIND = re.compile(r"\.pumptest-.*|\.git")


def write_updated(
    files: Mapping[str, bytes], properties: Properties, folder: Path
) -> tuple[pd.DataFrame, list[Finding]]:
    """`files` are the host's as they were gathered. Return the changed values, and what the user must know."""
    refuse_host_folder(files, folder)
    project, table = Project(files), properties.table()
    changes = properties.changes_in(project)
    split = change_in_place(project, changes)
    changed = [name for name, content in project.files.items() if files.get(name) != content]
    original = origin_of(files).get("original")
    others, folders = _contents(original) if original and (original / SIMULATION).is_file() else ({}, [])
    if taken := [name for name in split if name in others]:
        raise InputError(f"{listing(taken)} is needed for an array that gets a file of its own; rename yours")
    outputs = [spellings(each.written)[0] for each, _ in project.references() if each.role.kind == "output"]
    folders += [str(PurePosixPath(name).parent) for name in outputs if is_inside(name) and "/" in name]
    findings = [
        *_about_the_original(files, original if others else None),
        *_about_arrays([(change.package, change.key) for change in changes if change.array is None], split),
        *_about_templates(changed, others),
        *_about_paths(
            [name for name in project.files if name.startswith(f"{OUTSIDE}/") and name not in others], outputs
        ),
    ]
    name = _CHANGES
    if name in others and not others[name].read_bytes().startswith(b"array,cell,old,new"):
        name = _OUR_CHANGES
        findings.append(
            Finding("changes_renamed", f"The host has a {_CHANGES} of its own, so the changes are in {name}.")
        )
    write_folder(folder, {**others, **project.files, name: csv_text(table)}, empty_folders=dict.fromkeys(folders))
    return table, findings


def _contents(root: Path) -> tuple[dict[str, Path], list[str]]:
    """Its files and its folders, by their names within it."""
    files: dict[str, Path] = {}
    folders = []
    for place, below, names in os.walk(root, followlinks=True):
        here = Path(place)
        below[:] = [name for name in below if not _LEFT_BEHIND.fullmatch(name)]
        # A link that leads back up would never end.
        below[:] = [name for name in below if not here.resolve().is_relative_to((here / name).resolve())]
        folders += [(here / name).relative_to(root).as_posix() for name in below]
        paths = [here / name for name in names if not _LEFT_BEHIND.fullmatch(name)]
        files |= {path.relative_to(root).as_posix(): path for path in paths if path.is_file()}
    return files, folders


def _about_the_original(files: Mapping[str, bytes], original: Path | None) -> Iterator[Finding]:
    if original is None:
        yield Finding(
            "host_other_files_missing",
            "The host's own folder is not known or has moved, so the copy has the model's input and none of your "
            "other files; give the folder with --host.",
        )
        return
    try:
        present = project_files(original)
    except InputError:
        present = {}
    if differing := [printable(name) for name in files if name != ORIGIN and present.get(name) != files[name]]:
        yield Finding(
            "host_changed_since",
            f"{listing(differing)} changed in {original} after the fit. The copy has the model as it was fitted; "
            "to keep those changes, fit again.",
        )


def _about_arrays(added: list[tuple[str, str]], split: Mapping[str, str]) -> Iterator[Finding]:
    for package, key in added:
        yield Finding(
            "array_added",
            f"{printable(package)} gave no {key.upper()}, which MODFLOW then takes to equal K. The two now differ, "
            f"so {key.upper()} was added, and it no longer follows K.",
        )
    for new, old in split.items():
        yield Finding(
            "array_file_split",
            f"{printable(old)} served several arrays whose values now differ, so one of them reads {printable(new)}; "
            "a template of the old file no longer acts on that one.",
        )


def _about_templates(changed: list[str], others: Mapping[str, Path]) -> Iterator[Finding]:
    stems = {PurePosixPath(name).stem: name for name in others if name.casefold().endswith(".tpl")}
    paths = [PurePosixPath(name) for name in changed]
    if templates := sorted({stems[stem] for path in paths for stem in (path.name, path.stem) if stem in stems}):
        yield Finding(
            "templates_overwrite",
            f"PEST fills {listing(map(printable, templates))} with its own values, which would replace those written "
            "back; give its parameters the new values as their starts.",
        )


def _about_paths(moved: list[str], outputs: list[str]) -> Iterator[Finding]:
    if moved:
        yield Finding(
            "outside_files_moved",
            f"Input from outside the host's folder was brought into the copy, as {listing(map(printable, moved))}.",
        )
    if outside := [printable(name) for name in outputs if not is_inside(name)]:
        yield Finding(
            "output_outside_folder",
            f"Like the host, the copy writes {listing(outside)} outside its folder; change that before you run it, or "
            "it may replace the host's own output.",
        )
