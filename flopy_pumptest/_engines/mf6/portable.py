"""A copy of a project that runs on any computer, writes only into its own folder, and can be edited file by file."""

import os
import re
from collections import defaultdict
from pathlib import PurePosixPath

from ..._readings.mf6_references import Reference, folded, spellings
from ..._readings.mf6_syntax import Edit, quoted
from .project import Project


def portable(project: Project) -> Project:
    """Names are spelt as their files are, in ASCII. Output goes into the top folder."""
    copy, edits = project.copy(), defaultdict(set)
    references, taken = list(project.references()), {folded(name) for name in project.files}
    renamed = {name: claim_name(_in_ascii(name), taken) for name in project.files if not name.isascii()}
    outputs: dict[str, str] = {}
    for reference, target in references:
        if reference.role.kind == "output":
            path = spellings(reference.written)[0]
            if path not in outputs:
                outputs[path] = claim_name(_in_ascii(re.split("[/:]", path)[-1]), taken)
            name = outputs[path]
        elif target:
            name = renamed.get(target, target)
        else:
            continue
        if name != reference.written:
            edits[reference.line.file.name].add(_naming(reference, name))
    for name, changes in edits.items():
        copy.change(name, changes)
    copy.files = {renamed.get(name, name): content for name, content in copy.files.items()}
    _part_shared_packages(copy)
    return copy


def _part_shared_packages(project: Project) -> None:
    """Models may list the same file, such as one for storage. Each gets its own."""
    seen, edits, taken = set(), defaultdict(list), {folded(name) for name in project.files}
    for reference, target in list(project.references()):
        if target is None or reference.role.kind != "package" or reference.place != 1:
            continue
        if target in seen:
            twin = claim_name(target, taken)
            project.files[twin] = project.files[target]
            edits[reference.line.file.name].append(_naming(reference, twin))
        seen.add(target)
    for name, changes in edits.items():
        project.change(name, changes)


def _naming(reference: Reference, name: str) -> Edit:
    return *reference.span, quoted(name)


def _in_ascii(name: str) -> str:
    return re.sub(rb"[\x80-\xff]+", b"_", os.fsencode(name)).decode()


def claim_name(name: str, taken: set[str]) -> str:
    """`name`, or that with a number before its suffix, which is not yet among the folded names that are `taken`."""
    path, free, number = PurePosixPath(name), name, 1
    while folded(free) in taken:
        number += 1
        free = str(path.with_name(f"{path.stem}_{number}{path.suffix}"))
    taken.add(folded(free))
    return free
