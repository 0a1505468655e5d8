"""An existing project as text. Editing in place keeps its packages, options and external files as they are."""

import contextlib
import io
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.errors import InputError, PumpTestError, UnsupportedError, listing
from ..._readings import mf6_syntax as syntax
from ..._readings.projects import SIMULATION, unpack

_VALUES_A_LINE = 10


class Project:
    """A simulation of one groundwater-flow model."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.files = dict(files)
        for name, content in self.files.items():
            # FloPy waits for ever at the end of a file whose last block is open.
            if (block := syntax.unclosed_block(content)) is not None:
                raise InputError(f"the block '{block}' has no END; restore the file", source=name)
        models = self.rows(SIMULATION, "models")
        if [row[0].upper() for row in models] != ["GWF6"] or self.rows(SIMULATION, "exchanges"):
            kinds = listing(row[0] for row in models)
            raise UnsupportedError(
                f"the project has models {kinds}; only one flow model without exchanges is supported"
            )
        self.name_file = models[0][1]

    def text(self, name: str) -> str:
        return syntax.to_text(self.files[name])

    def write(self, name: str, text: str) -> None:
        self.files[name] = syntax.to_bytes(text)

    def rows(self, name: str, block: str) -> list[list[str]]:
        return syntax.block_rows(self.text(name), block, source=name)

    def has_option(self, kind: str, option: str) -> bool:
        """Whether the first file of a type such as NPF6 sets an option, given in upper case."""
        name = self.file_of(kind)
        return name is not None and any(row[0].upper() == option for row in self.rows(name, "options"))

    def file_of(self, kind: str) -> str | None:
        """The first file of a type such as NPF6 or TDIS6."""
        rows = [
            *self.rows(self.name_file, "packages"),
            *self.rows(SIMULATION, "timing"),
            *self.rows(SIMULATION, "solutiongroup"),
        ]
        return next((row[1] for row in rows if row[0].upper() == kind), None)

    def ensure(self, kind: str, name: str, label: str = "") -> str:
        """The file of a package, which is added empty if there is none. With a `label` it is always added."""
        if not label and (present := self.file_of(kind)):
            return present
        if name in self.files:
            raise UnsupportedError(f"the project already holds {name}, so a test is in it; start from the original")
        self.write(name, "BEGIN options\nEND options\n")
        self.edit(self.name_file, "packages", lambda body: f"{body}  {kind} {name} {label}\n")
        return name

    def edit(self, name: str, block: str, change: Callable[[str], str], before: str = "") -> None:
        """Change a block's lines. A missing block is added: options first, others last or `before` the named one."""
        text = self.text(name)
        if found := syntax.block_pattern(block).search(text):
            self.write(name, text[: found.start(1)] + change(found[1]) + text[found.end(1) :])
            return
        if block == "options":
            place = 0
        elif before and (later := syntax.block_pattern(before).search(text)):
            place = later.start()
        else:
            place = len(text)
        self.write(name, f"{text[:place]}\nBEGIN {block}\n{change('')}END {block}\n{text[place:]}")

    def drop(self, name: str, block: str) -> None:
        self.write(name, syntax.block_pattern(block).sub("", self.text(name)))

    def append(self, name: str, text: str) -> None:
        self.write(name, f"{self.text(name)}\n{text}")

    def set_arrays(self, name: str, arrays: Mapping[str, np.ndarray]) -> None:
        lines = []
        for key, values in arrays.items():
            lines.append(f"  {key}\n    INTERNAL\n")
            for part in np.array_split(values, 1 + len(values) // _VALUES_A_LINE):
                lines.append(" ".join(map(repr, part.tolist())) + "\n")
        self.edit(name, "griddata", lambda _: "".join(lines), before="period")

    def renumber_periods(self, first: Mapping[int, int]) -> None:
        """A period's data last until the next, so a period that is split needs only its new first number."""
        for name in self.files:
            is_binary = b"\0" in self.files[name][:1000]
            if not is_binary:
                self.write(name, syntax.renumber_periods(self.text(name), first))


@contextlib.contextmanager
def reading_with_flopy(source: str) -> Iterator[Any]:
    """FloPy, silent, with its many kinds of failure as one error."""
    try:
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import flopy

            yield flopy
    except PumpTestError:
        raise
    except Exception as error:
        said = " ".join(str(error).split())[:400]
        raise InputError(f"FloPy cannot read this model ({said}); check that MODFLOW runs it", source=source) from None


@contextlib.contextmanager
def loaded(project: Project, only: list[str] | None = None) -> Iterator[tuple[Any, Any]]:
    """The simulation and its model in FloPy. Arrays in external files must be fetched inside the block."""
    with tempfile.TemporaryDirectory(prefix="pumptest-") as scratch, reading_with_flopy(project.name_file) as flopy:
        unpack(project.files, Path(scratch))
        simulation = flopy.mf6.MFSimulation.load(sim_ws=scratch, verbosity_level=0, load_only=only, lazy_io=True)
        yield simulation, simulation.get_model()


def arrays_of(package: Any, names: tuple[str, ...]) -> dict[str, np.ndarray]:
    """Those of the named arrays that the package gives, by cell."""
    if package is None:
        return {}
    found = {name: getattr(package, name) for name in names}
    return {name: np.asarray(item.array).ravel() for name, item in found.items() if item.has_data()}


def steady_periods(project: Project, count: int) -> list[bool]:
    """Read from the text, since FloPy reports these flags unreliably. Without storage, all are steady."""
    name = project.file_of("STO6")
    if name is None:
        return [True] * count
    blocks = syntax.period_blocks(project.text(name))
    flags, steady = [], False
    for period in range(1, count + 1):
        if period in blocks:
            steady = "STEADY" in blocks[period].upper()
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
