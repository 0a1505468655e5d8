"""An existing project as text. Editing in place keeps its packages, options and external files as they are."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..._core.errors import InputError, UnsupportedError
from ..._readings.mf6_arrays import Array, Shape, read_arrays
from ..._readings.mf6_references import SIMULATION, Reference, Role, folded, references, spellings
from ..._readings.mf6_syntax import Block, Edit, InputFile, Line, to_bytes
from ..._readings.projects import ORIGIN

_GIVEN_ONCE = {"LENGTH_UNITS", "XORIGIN", "YORIGIN", "ANGROT", "TIME_UNITS", "NPER", "NLAY", "NROW", "NCOL", "NCPL"}


@dataclass(frozen=True)
class Listed:
    """A model, exchange, solution or package, as a name file lists it. `names` follow its file, in upper case."""

    kind: str
    file: str
    names: tuple[str, ...]
    line: Line

    @property
    def name(self) -> str:
        return self.names[0] if self.names else ""


class Project:
    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.files = {name: content for name, content in files.items() if name != ORIGIN}
        self._read: dict[str, InputFile] = {}

    def copy(self) -> "Project":
        twin = copy.copy(self)
        twin.files, twin._read = dict(self.files), dict(self._read)
        return twin

    def file(self, name: str) -> InputFile:
        if name not in self._read or self._read[name].content is not self.files[name]:
            self._read[name] = InputFile(name, self.files[name])
        return self._read[name]

    def find(self, written: str) -> str | None:
        """The file that a name in the input means."""
        if written.isascii() and written in self.files:
            return written
        paths = spellings(written)
        exact = [path for path in paths if path in self.files]
        alike = (name for path in paths for name in self.files if folded(name) == folded(path))
        return exact[0] if exact else next(alike, None)

    def opened(self, line: Line, place: int = 1) -> InputFile:
        name = self.find(line.word(place))
        if name is None:
            raise line.fault(f"the file '{line.word(place)}' is not among the project's; restore it")
        return self.file(name)

    def references(self) -> Iterator[tuple[Reference, str | None]]:
        """Every place that names a file, with that file if it is an input that is there."""
        waiting = [(SIMULATION, Role("name file"))]
        seen = set(waiting)
        while waiting:
            name, role = waiting.pop()
            for reference in references(self.file(name), role):
                target = None if reference.role.kind == "output" else self.find(reference.written)
                yield reference, target
                if target and (target, reference.role) not in seen:
                    seen.add((target, reference.role))
                    waiting.append((target, reference.role))

    def body(self, block: Block) -> tuple[InputFile, tuple[int, int]]:
        """The file that holds a block's lines, and where in it."""
        if included := block.included:
            file = self.opened(included)
            return file, (0, len(file.content))
        return block.header.file, block.body

    def lines_of(self, block: Block) -> list[Line]:
        file, span = self.body(block)
        return list(file.lines(*span))

    def lines(self, name: str, block: str) -> list[Line]:
        """Of the first block of this name."""
        blocks = self.file(name).blocks_named(block)
        return self.lines_of(blocks[0]) if blocks else []

    def settings(self, name: str | None, block: str = "options") -> dict[str, Line]:
        """A block's lines by their first word, in upper case."""
        found: dict[str, Line] = {}
        for line in self.lines(name, block) if name else ():
            if line.key in _GIVEN_ONCE and line.upper(1) != found.get(line.key, line).upper(1):
                raise line.fault(f"{line.key} is given twice, and releases differ in which they take; remove one")
            found[line.key] = line
        return found

    def dimension(self, name: str, key: str) -> int:
        line = self.settings(name, "dimensions").get(key)
        if line is None or line.integer(1) < 1:
            raise InputError(f"the block DIMENSIONS needs {key}, above zero; add it", source=name)
        return line.integer(1)

    def arrays(self, name: str, shapes: Mapping[str, Shape], block: str = "griddata") -> dict[str, Array]:
        blocks = self.file(name).blocks_named(block)
        return read_arrays(*self.body(blocks[0]), shapes, self.opened) if blocks else {}

    def periods(self, name: str) -> dict[int, Block]:
        return {block.header.integer(2): block for block in self.file(name).blocks_named("period")}

    def listed(self, name_file: str, block: str) -> list[Listed]:
        lines = [line for each in self.file(name_file).blocks_named(block) for line in self.lines_of(each)]
        return [
            Listed(line.key, self.opened(line).name, tuple(word.upper() for word in line.words[2:]), line)
            for line in lines
            if line.key != "MXITER"
        ]

    @property
    def models(self) -> list[Listed]:
        return self.listed(SIMULATION, "models")

    @property
    def timing(self) -> str:
        listed = self.listed(SIMULATION, "timing")
        if not listed:
            raise InputError("the block TIMING names no TDIS6 file; add it", source=SIMULATION)
        return listed[0].file

    def packages(self, model: str) -> list[Listed]:
        name_file = next(listed.file for listed in self.models if listed.name == model)
        return self.listed(name_file, "packages")

    def file_of(self, model: str, kind: str) -> str | None:
        """A model's first file of a type such as NPF6."""
        return next((package.file for package in self.packages(model) if package.kind == kind), None)

    def write(self, name: str, text: str) -> None:
        self.files[name] = to_bytes(text)

    def append(self, name: str, text: str) -> None:
        self.files[name] += to_bytes(f"\n{text}")

    def change(self, name: str, edits: Iterable[Edit]) -> None:
        if edits := list(edits):
            self.files[name] = self.file(name).edited(edits)

    def ensure(self, model: str, kind: str, extension: str, label: str = "") -> str:
        """The file of a package, which is added empty if there is none. With a `label` it is always added."""
        if not label and (present := self.file_of(model, kind)):
            return present
        models = self.models
        number = [listed.name for listed in models].index(model)
        # Only the test's own package has a label. Its file's name is fixed, so that a second test is noticed.
        name = f"pumptest{number or '' if not label else ''}.{extension}"
        if name in self.files:
            raise UnsupportedError(f"the project already holds {name}, so a test is in it; start from the original")
        self.write(name, "BEGIN options\nEND options\n")
        self.edit(models[number].file, "packages", add=[f"{kind} {name} {label}"])
        return name

    def edit(
        self,
        name: str,
        block: str,
        drop: Callable[[Line], bool] = lambda _: False,
        add: Iterable[str] = (),
        before: str = "",
    ) -> None:
        """Drop and add lines of a block. A missing block is added: options first, others last or `before` a block."""
        file, added = self.file(name), "".join(f"  {line}\n" for line in add)
        if blocks := file.blocks_named(block):
            lines = self.lines_of(blocks[0])
            if blocks[0].included:
                # That file may serve other blocks too, so its lines are brought here.
                edits = [(*blocks[0].body, "".join(f"  {line.text}\n" for line in lines if not drop(line)) + added)]
            else:
                end = blocks[0].footer.start
                edits = [*((line.start, line.end, "") for line in lines if drop(line)), (end, end, added)]
            self.change(name, edits)
        elif added:
            later = file.blocks if block == "options" else file.blocks_named(before)
            place = later[0].header.start if later else len(file.content)
            self.change(name, [(place, place, f"\nBEGIN {block}\n{added}END {block}\n")])

    def drop_blocks(self, name: str, block: str) -> None:
        self.change(name, [(*found.whole, "") for found in self.file(name).blocks_named(block)])

    def drop_unread_files(self) -> None:
        read = {SIMULATION, *(target for _, target in self.references())}
        self.files = {name: content for name, content in self.files.items() if name in read}


def timing_of(project: Project) -> list[tuple[float, int, float]]:
    """Each period's length, number of steps and multiplier."""
    count, lines = project.dimension(project.timing, "NPER"), project.lines(project.timing, "perioddata")
    if len(lines) < count:
        raise InputError(f"PERIODDATA has {len(lines)} of its {count} lines; complete it", source=project.timing)
    return [(line.number(0), line.integer(1), line.number(2)) for line in lines[:count]]


def steady_periods(project: Project, model: str, count: int) -> list[bool]:
    """Each setting lasts until the next. Without storage, all periods are steady."""
    name = project.file_of(model, "STO6")
    if name is None:
        return [True] * count
    blocks, flags, steady = project.periods(name), [], False
    for period in range(1, count + 1):
        for line in project.lines_of(blocks[period]) if period in blocks else ():
            if line.key not in ("STEADY-STATE", "TRANSIENT"):
                raise line.fault(f"a period is STEADY-STATE or TRANSIENT, not '{line.word(0)}'; mend the line")
            steady = line.key == "STEADY-STATE"
        flags.append(steady)
    return flags


def step_ends(length: float, steps: int, multiplier: float) -> np.ndarray:
    """The end of each step since its period began. Each step is `multiplier` times as long as the one before."""
    powers = np.arange(steps, dtype=float)
    if multiplier > 1:
        # Counted back from the longest step, the powers cannot overflow.
        powers -= steps
    ends = np.cumsum(multiplier**powers)
    return length * ends / ends[-1]
