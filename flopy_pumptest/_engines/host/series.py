"""A host's time series (TS) and series of arrays (TAS), which MODFLOW refuses to read beyond their ends."""

import math
from collections.abc import Iterator

from ..._readings.mf6_syntax import Line
from ..mf6.project import Project

# MODFLOW's mark of a gap in a series.
_NO_DATA = 3e30


def _series_files(project: Project) -> Iterator[tuple[str, str]]:
    found = {target: each.line.key for each, target in project.references() if each.line.key in ("TS6", "TAS6")}
    return ((name, kind) for name, kind in found.items() if name)


def hold_series(project: Project, until: float) -> dict[str, float]:
    """Let each series keep its last value. Return the files that needed it, each with the time at which it ended."""
    ends = {}
    # The new end lies well beyond, since the lengths of many steps do not add up exactly.
    later = 2 * until
    for name, kind in _series_files(project):
        if kind == "TS6":
            lines = project.lines(name, "timeseries")
            lasts = _last_records(project, name, lines)
            end = min((line.number(0) for line in lasts), default=math.inf)
            if end < later:
                time = max(later, 2 * lines[-1].number(0))
                values = [line.word(place) for place, line in enumerate(lasts, 1)]
                project.edit(name, "timeseries", add=[" ".join([repr(time), *values])])
        else:
            blocks = project.file(name).blocks_named("time")
            end = blocks[-1].header.number(2) if blocks else math.inf
            if end < later:
                project.append(
                    name, f"BEGIN time {later!r}\n{project.file(name).text[slice(*blocks[-1].body)]}END time\n"
                )
        if end < until:
            ends[name] = end
    return ends


def _last_records(project: Project, name: str, lines: list[Line]) -> list[Line]:
    """For each series of a file, its last line with a value."""
    if not lines:
        return []
    attributes = project.settings(name, "attributes")
    names = attributes.get("NAMES") or attributes.get("NAME")
    # MODFLOW takes every word of that line for a name, even a remark's.
    places = range(1, len(names.words) if names else 0)
    with_value = (
        [line for line in reversed(lines) if line.word(place) and line.number(place) != _NO_DATA] for place in places
    )
    return [found[0] if found else lines[-1] for found in with_value]


def shift_series(project: Project, by: float) -> None:
    """For a run whose clock starts at the host's time `by`."""
    for name, kind in _series_files(project):
        if kind == "TS6":
            lines = project.lines(name, "timeseries")
            moved = [" ".join([repr(line.number(0) - by), *line.words[1:]]) for line in lines]
            project.edit(name, "timeseries", drop=lambda _: True, add=moved)
        else:
            headers = [block.header for block in project.file(name).blocks_named("time")]
            project.change(name, [(*header.span(2), repr(header.number(2) - by)) for header in headers])
