"""Put a copy of a host on other stress periods."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

from ..._readings.mf6_syntax import Block, Edit, period_block
from ..mf6.project import Project
from .catalogue import AS_ARRAYS
from .model import HostModel
from .schedule import Piece

_CONTROL_WORDS = ("CONSTANT", "INTERNAL", "OPEN/CLOSE")


def set_periods(project: Project, model: HostModel, pieces: Sequence[Piece]) -> None:
    """If the first piece is not of the host's first period, it begins with the stresses that are in force by then."""
    first_of_source: dict[int, int] = {}
    for number, piece in enumerate(pieces, 1):
        first_of_source.setdefault(piece.source, number)
    packages = {target: each.line.key for each, target in project.references() if each.role.kind == "package"}
    for name, kind in packages.items():
        if name:
            _renumber(project, name, kind, first_of_source)
    timing = [f"{piece.length:.17g} {piece.steps} {piece.multiplier:.17g}" for piece in pieces]
    project.edit(project.timing, "dimensions", drop=lambda _: True, add=[f"NPER {len(pieces)}"])
    project.edit(project.timing, "perioddata", drop=lambda _: True, add=timing)
    _set_adaptive_steps(project, model, pieces)
    for each in model.joined:
        if not (each.file_of("STO6") or any(piece.is_test for piece in pieces)):
            continue
        storage = project.ensure(each.name, "STO6", "sto")
        states = ["STEADY-STATE" if piece.is_steady_in(each) else "TRANSIENT" for piece in pieces]
        project.drop_blocks(storage, "period")
        project.append(storage, "".join(period_block(number, [state]) for number, state in enumerate(states, 1)))


def _renumber(project: Project, name: str, kind: str, first_of_source: dict[int, int]) -> None:
    """A block lasts until the next, so a period that is split needs only its new first number.

    Blocks of periods that are passed over act at the start of the next period that is not.
    """
    sources, edits = sorted(first_of_source), list[Edit]()
    groups: dict[int, list[Block]] = defaultdict(list)
    for number, block in project.periods(name).items():
        if number <= sources[-1]:
            groups[sources[bisect_left(sources, number)]].append(block)
        else:
            edits.append((*block.whole, ""))
    for source, blocks in groups.items():
        *earlier, last = blocks
        edits += [(*block.whole, "") for block in earlier]
        body = _in_force(project, name, kind, blocks)
        edits.append((*last.whole, f"BEGIN period {first_of_source[source]}\n{body}END period\n"))
    project.change(name, edits)


def _in_force(project: Project, name: str, kind: str, blocks: list[Block]) -> str:
    """The body of one block that leaves a package as these do one after another.

    A list replaces the one before it. An array, or a setting of a stream's reach, stays until it is given again.
    """
    if len(blocks) > 1 and kind == "SFR6":
        return "".join(f"  {line.text}\n" for block in blocks for line in project.lines_of(block))
    if len(blocks) > 1 and AS_ARRAYS & project.settings(name).keys():
        arrays: dict[str, str] = {}
        for block in blocks:
            file, (start, end) = project.body(block)
            headings = [
                line for line in file.lines(start, end) if line.key not in _CONTROL_WORDS and line.key[:1].isalpha()
            ]
            ends = [*(line.start for line in headings[1:]), end]
            arrays |= {
                line.key: file.text[line.start : stop] + "\n" for line, stop in zip(headings, ends, strict=False)
            }
        # The array of layers must come first.
        return "".join(arrays[key] for key in sorted(arrays, key=lambda key: key not in ("IRCH", "IEVT")))
    return project.file(name).text[slice(*blocks[-1].body)]


def _set_adaptive_steps(project: Project, model: HostModel, pieces: Sequence[Piece]) -> None:
    """They stay in the host's own periods. A test has fixed steps, so that runs with and without it have the same."""
    option, own = project.settings(project.timing).get("ATS6"), model.host.adaptive
    if option is None:
        return
    lines = [
        " ".join([str(number), *own[piece.source].words[1:6]])
        for number, piece in enumerate(pieces, 1)
        if piece.source in own and not piece.is_test
    ]
    if not lines:
        project.edit(project.timing, "options", drop=lambda line: line.key == "ATS6")
        return
    file = project.opened(option, 2).name
    project.edit(file, "dimensions", drop=lambda _: True, add=[f"MAXATS {len(lines)}"])
    project.edit(file, "perioddata", drop=lambda _: True, add=lines)
