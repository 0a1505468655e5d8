"""An existing project as text. Editing in place keeps its packages, options and external files as they are."""

import contextlib
import io
import re
import shlex
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.errors import InputError, PumpTestError, UnsupportedError, listing
from ..._readings.projects import SIMULATION, unpack


def _block(name: str) -> re.Pattern[str]:
    return re.compile(rf"(?ims)^[ \t]*BEGIN[ \t]+{name}\b[^\n]*\n(.*?)^[ \t]*END[ \t]+{name}\b[^\n]*\n?")


class Project:
    """A simulation of one groundwater-flow model."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.files = dict(files)
        for name, content in self.files.items():
            # FloPy waits for ever at the end of a file whose last block is open.
            marks = re.findall(rb"(?im)^[ \t]*(BEGIN|END)\b[ \t]*(\w*)", content) if b"\0" not in content else []
            if marks and marks[-1][0].upper() == b"BEGIN":
                raise InputError(f"the block '{marks[-1][1].decode()}' has no END; restore the file", source=name)
        models = self.rows(SIMULATION, "models")
        if [row[0].upper() for row in models] != ["GWF6"] or self.rows(SIMULATION, "exchanges"):
            kinds = listing(row[0] for row in models)
            raise UnsupportedError(
                f"the project has models {kinds}; only one flow model without exchanges is supported"
            )
        self.name_file = models[0][1]

    def text(self, name: str) -> str:
        return self.files[name].decode("latin-1")

    def write(self, name: str, text: str) -> None:
        self.files[name] = text.encode("latin-1")

    def rows(self, name: str, block: str) -> list[list[str]]:
        found = _block(block).search(self.text(name))
        lines = (re.split(r"[#!]", line)[0] for line in (found[1] if found else "").splitlines())
        try:
            return [words for line in lines if (words := shlex.split(line))]
        except ValueError:
            raise InputError(f"a quotation mark in block {block} is not closed; mend it", source=name) from None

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
        if found := _block(block).search(text):
            self.write(name, text[: found.start(1)] + change(found[1]) + text[found.end(1) :])
            return
        later = _block(before).search(text) if before else None
        place = 0 if block == "options" else later.start() if later else len(text)
        self.write(name, f"{text[:place]}\nBEGIN {block}\n{change('')}END {block}\n{text[place:]}")

    def drop(self, name: str, block: str) -> None:
        self.write(name, _block(block).sub("", self.text(name)))

    def append(self, name: str, text: str) -> None:
        self.write(name, f"{self.text(name)}\n{text}")

    def set_arrays(self, name: str, arrays: Mapping[str, np.ndarray]) -> None:
        body = "".join(
            f"  {key}\n    INTERNAL\n"
            + "".join(
                f"{' '.join(map(repr, part.tolist()))}\n" for part in np.array_split(values, 1 + len(values) // 10)
            )
            for key, values in arrays.items()
        )
        self.edit(name, "griddata", lambda _: body, before="period")

    def renumber_periods(self, first: Mapping[int, int]) -> None:
        """A period's data last until the next, so a period that is split needs only its new first number."""
        pattern = re.compile(r"(?im)^([ \t]*BEGIN[ \t]+PERIOD[ \t]+)(\d+)")
        beyond = 10**6
        for name in self.files:
            if b"\0" not in self.files[name][:1000]:
                text = pattern.sub(lambda m: m[1] + str(first.get(int(m[2]), beyond + int(m[2]))), self.text(name))
                self.write(name, re.sub(r"(?im)^([ \t]*END[ \t]+PERIOD)[ \t]+\d+", r"\1", text))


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
    found = {name: getattr(package, name) for name in names if package is not None}
    return {name: np.asarray(item.array).ravel() for name, item in found.items() if item.has_data()}


def steady_periods(project: Project, count: int) -> list[bool]:
    """Read from the text, since FloPy reports these flags unreliably. Without storage, all are steady."""
    name = project.file_of("STO6")
    if name is None:
        return [True] * count
    given = {
        int(n): "STEADY" in body.upper()
        for n, body in re.findall(r"(?ims)^\s*BEGIN\s+PERIOD\s+(\d+)(.*?)^\s*END", project.text(name))
    }
    flags = [False]
    for period in range(1, count + 1):
        flags.append(given.get(period, flags[-1]))
    return flags[1:]


def step_ends(length: float, steps: int, multiplier: float) -> np.ndarray:
    sizes = np.cumsum(multiplier ** (np.arange(steps) - (steps if multiplier > 1 else 0.0)))
    return length * sizes / sizes[-1]
