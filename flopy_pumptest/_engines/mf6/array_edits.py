"""Change a project's arrays where they are written, and nothing else."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ..._core.errors import UnsupportedError
from ..._readings.mf6_arrays import Array, Part, binary_array
from ..._readings.mf6_references import folded
from ..._readings.mf6_syntax import Edit, quoted, to_number, to_text
from .portable import claim_name
from .project import Project

_VALUES_A_LINE = 10
# A new value is written like the old one if that keeps it this well: to seven digits.
_KEPT = 5e-7
_STYLE = re.compile(r"[-+]?\d*\.(\d+)(?:([EeDd])[-+]?\d+)?")


@dataclass(frozen=True, eq=False)
class Change:
    """New values for the array `key` of the file `package`. `array` is None if the package does not give it.

    `row` is the length of the grid's rows.
    """

    package: str
    key: str
    array: Array | None
    values: np.ndarray
    row: int


def change_in_place(project: Project, changes: Sequence[Change]) -> dict[str, str]:
    """Return the new files, each with the old one that it was split from.

    An external file is split when its values also serve an array that now differs.
    """
    edits: dict[str, set[Edit]] = defaultdict(set)
    readers: dict[str, list[tuple[Part, bytes]]] = defaultdict(list)
    places = {(found.line.file.name, found.line.start, target) for found, target in project.references()}
    uses = Counter(target for _, _, target in places)
    for change in changes:
        for name in {change.package, change.array.heading.file.name if change.array else change.package}:
            if uses[name] > 1:
                message = "several models read this file, so a change would reach them all; give each a file of its own"
                raise UnsupportedError(message, source=name)
        if change.array is None:
            file, (_, end) = project.body(project.file(change.package).blocks_named("griddata")[0])
            lead = "" if file.text[:end].endswith("\n") else "\n"
            edits[file.name].add(
                (end, end, f"{lead}  {change.key}\n{_inline(change.values, change.row)}".replace("\n", file.newline))
            )
            continue
        for part, values in zip(change.array.parts, np.split(change.values, len(change.array.parts)), strict=True):
            changed = values != part.written * part.factor
            if part.is_external:
                readers[part.data.name].append((part, _external(part, values / part.factor, changed)))
            elif changed.any():
                edits[part.data.name] |= set(
                    _of_constant(part, values, change.row)
                    if part.is_constant
                    else _edits(part, values / part.factor, changed)
                )
    split = _write_external(project, readers, uses, edits)
    for name, own in edits.items():
        project.change(name, own)
    return split


def _write_external(
    project: Project,
    readers: dict[str, list[tuple[Part, bytes]]],
    uses: Counter[str | None],
    edits: dict[str, set[Edit]],
) -> dict[str, str]:
    taken, split = {folded(name) for name in project.files}, {}
    for name, wanted in readers.items():
        versions = list(dict.fromkeys(content for _, content in wanted))
        known_uses = len({(part.control.file.name, part.control.start) for part, _ in wanted})
        if known_uses == uses[name] and project.files[name] not in versions:
            project.files[name] = versions[0]
        for content in (version for version in versions if version != project.files[name]):
            new = claim_name(name, taken)
            project.files[new], split[new] = content, name
            for part in (part for part, own in wanted if own == content):
                edits[part.control.file.name].add((*part.control.span(1), quoted(to_text(os.fsencode(new)))))
    return split


def _external(part: Part, written: np.ndarray, changed: np.ndarray) -> bytes:
    if not changed.any():
        return part.data.content
    if not part.is_binary:
        return part.data.edited(_edits(part, written, changed))
    content, values, done = bytearray(part.data.content), np.where(changed, written, part.written), 0
    for start, count in part.records():
        record = values[done : done + count].astype(part.number_type).tobytes()
        content[start : start + len(record)] = record
        done += count
    return bytes(content)


def _of_constant(part: Part, values: np.ndarray, row: int) -> Iterator[Edit]:
    text, (start, end) = part.data.text, part.control.span(1)
    if np.ptp(values) == 0:
        yield start, end, _like(text[start:end], values[0])
        return
    # What followed the constant is a remark, which must not be read as options of the array.
    remark = text[end : part.control.end].strip(" \t,\r\n")
    inline = (f"    # {remark.lstrip('#!/ ')}\n" if remark else "") + _inline(values, row)
    yield part.control.start, part.control.end, inline.replace("\n", part.data.newline)


def _edits(part: Part, written: np.ndarray, changed: np.ndarray) -> Iterator[Edit]:
    text = part.data.text
    cell, values, flags = 0, written.tolist(), changed.tolist()
    for item in part.items():
        if any(flags[cell : cell + item.count]):
            old = text[item.start : item.end].rpartition("*")[2]
            words = [_like(old, values[i]) if flags[i] else old for i in range(cell, cell + item.count)]
            runs = [(len(list(same)), word) for word, same in groupby(words)]
            yield item.start, item.end, " ".join(word if count == 1 else f"{count}*{word}" for count, word in runs)
        cell += item.count


def _like(old: str, value: float) -> str:
    if style := _STYLE.fullmatch(old):
        decimals, letter = len(style[1]), style[2]
        word = f"{value:.{decimals}E}".replace("E", letter) if letter else f"{value:.{decimals}f}"
        if abs((to_number(word) or 0) - value) <= _KEPT * abs(value):
            return word
    return f"{value:.9g}"


def _inline(values: np.ndarray, row: int) -> str:
    """Each row of the grid begins a line, as FloPy and some of MODFLOW's readers require."""
    if np.ptp(values) == 0:
        return f"    CONSTANT {values[0]:.9g}\n"
    words = [f"{value:.9g}" for value in values.tolist()]
    rows = [words[first : first + row] for first in range(0, len(words), row)]
    lines = [each[first : first + _VALUES_A_LINE] for each in rows for first in range(0, row, _VALUES_A_LINE)]
    return "    INTERNAL\n" + "".join(f"      {' '.join(line)}\n" for line in lines)


def replace_by_binary(project: Project, changes: Sequence[Change]) -> None:
    """For a copy that only MODFLOW reads: this is quick, and keeps every digit."""
    taken = {folded(name) for name in project.files}
    for package in dict.fromkeys(change.package for change in changes):
        file, (start, end) = project.body(block := project.file(package).blocks_named("griddata")[0])
        edits = [(0, start, ""), (end, len(file.content), "\n")]
        for change in (change for change in changes if change.package == package):
            name = claim_name(f"pumptest.{change.key}", taken)
            project.files[name] = binary_array(change.values)
            span = (change.array.heading.start, change.array.end) if change.array else (end, end)
            edits.append((*span, f"\n  {change.key}\n    OPEN/CLOSE {name} (BINARY)\n"))
        project.change(package, [(*block.body, to_text(file.edited(edits)))])


def new_griddata(project: Project, package: str, arrays: dict[str, np.ndarray], row: int) -> None:
    """In place of any that the package has."""
    project.drop_blocks(package, "griddata")
    lines = [f"{key}\n{_inline(values, row)}".rstrip() for key, values in arrays.items()]
    project.edit(package, "griddata", add=lines, before="period")
