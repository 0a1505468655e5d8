"""Run a host up to a test, and through it."""

import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..._core.errors import RunError
from ..._readings.mf6_arrays import BINARY_HEADER
from ..._readings.mf6_syntax import period_block
from ..._readings.projects import unpack
from ..mf6.array_edits import replace_by_binary
from ..mf6.project import Project
from ..mf6.run import ModflowError, Runner, read_csv
from . import copies, solver
from .catalogue import has_memory
from .copies import HEADS, Pumping
from .failures import BEFORE, WITH, WITHOUT, explained
from .model import DRY_HEAD, HostModel
from .periods import set_periods
from .properties import Properties
from .schedule import Piece, Splice
from .series import hold_series, shift_series

_BUDGET = "pumptest.budget.csv"
# Hosts are seldom solved as tightly as our own models, and modellers commonly accept 1 %.
_LARGEST_IMBALANCE = 0.01
# Of the largest rate. The budget file has more digits than this, so a larger gap is water that was not pumped.
_SAME_RATE = 1e-6
# A host's packages and solver may make a step this many times slower than one of our own models of its size.
_SLOWER = 20
# For the time allowed to a run: the steps that ATS may take in one period.
_ADAPTIVE_STEPS = 1000

# Sets the solver of a copy.
Tuning = Callable[[Project], None]


@dataclass(frozen=True, eq=False)
class Heads:
    """Of the watched cells, by node: at the test's start, and at each of its steps."""

    start: dict[int, float]
    steps: dict[int, np.ndarray]
    unconverged: int


@dataclass(frozen=True, eq=False)
class State:
    """Every model's heads when the test starts."""

    heads: dict[HostModel, np.ndarray]
    unconverged: int = 0


class HostRuns:
    """Where heads are all that a host remembers, its history is run once and each test starts from those heads."""

    def __init__(self, model: HostModel, runner: Runner, watched: Sequence[int]) -> None:
        self._model, self._runner, self._watched = model, runner, watched
        self._lean = copies.lean(model)
        self.restarts = not any(has_memory(model.host.project, each.name) for each in model.joined)

    def held_series(self, spliced: Splice) -> dict[str, float]:
        return hold_series(self._lean.copy(), spliced.test_end)

    def history(self, properties: Properties, spliced: Splice, tune: Tuning) -> State:
        models, pieces = self._model.joined, spliced.pieces[: spliced.first]
        if not pieces:
            return State({model: model.start for model in models})
        if not pieces[-1].length:
            # MODFLOW ends without solving a last period of no length.
            pieces[-1] = replace(pieces[-1], length=spliced.instant)
        project = self._copy(properties, pieces, spliced)
        for i, model in enumerate(models):
            saving = f"BEGIN options\n  HEAD FILEOUT pumptest{i}.hds\nEND options\n"
            project.write(
                project.ensure(model.name, "OC6", "oc"), saving + period_block(len(pieces), ["SAVE HEAD LAST"])
            )
        tune(project)
        with self._completed(project, pieces, BEFORE) as (folder, unconverged):
            heads = {
                model: _saved_heads(folder / f"pumptest{i}.hds", model.grid.size) for i, model in enumerate(models)
            }
        return State(heads, unconverged)

    def test(
        self, properties: Properties, spliced: Splice, pumping: Pumping | None, state: State | None, tune: Tuning
    ) -> Heads:
        """From `state`, or else from the host's own beginning. Without `pumping` the test is left out."""
        model, pieces = self._model, spliced.pieces[spliced.first if state else 0 :]
        if state:
            properties = Properties(
                {each: arrays | {"strt": _starting(each, state)} for each, arrays in properties.arrays.items()}
            )
        project = self._copy(properties, pieces, spliced)
        if state and spliced.begin:
            shift_series(project, spliced.begin)
        copies.observe_heads(project, model, self._watched)
        if pumping is not None:
            copies.add_wells(project, model, pieces, pumping)
        project.write(
            project.ensure(model.name, "OC6", "oc"), f"BEGIN options\n  BUDGETCSV FILEOUT {_BUDGET}\nEND options\n"
        )
        copies.allow_for_waves(project, model, spliced)
        solver.allow_for_rounding(project, model, copies.rounding_of_flow(properties, spliced))
        tune(project)
        stage = WITHOUT if pumping is None else WITH
        with self._completed(project, pieces, stage) as (folder, unconverged):
            heads, budget = read_csv(folder / HEADS), read_csv(folder / _BUDGET)
        count = sum(period.steps for period in spliced.test)
        if min(len(budget["TIME"]), len(heads["TIME"])) < sum(piece.steps for piece in pieces):
            raise RunError("MODFLOW 6 ended before the last step of the test")
        if pumping is not None:
            _check_budget({key: column[-count:] for key, column in budget.items()}, spliced, pumping, unconverged)
        before = state.heads[model] if state else model.start
        columns = {node: np.append(before[node], heads[copies.observation_name(node)]) for node in self._watched}
        return Heads(
            start={node: float(column[-count - 1]) for node, column in columns.items()},
            steps={node: column[-count:] for node, column in columns.items()},
            unconverged=unconverged,
        )

    def _copy(self, properties: Properties, pieces: Sequence[Piece], spliced: Splice) -> Project:
        project = self._lean.copy()
        if not any(piece.is_test for piece in pieces):
            # Storage is added for the test alone.
            own = {
                model: {key: arrays[key] for key in arrays if key in model.flow or model.storage}
                for model, arrays in properties.arrays.items()
            }
            properties = replace(properties, arrays=own)
        properties.write(project, replace_by_binary)
        set_periods(project, self._model, pieces)
        hold_series(project, spliced.end)
        return project

    @contextmanager
    def _completed(self, project: Project, pieces: Sequence[Piece], stage: str) -> Iterator[tuple[Path, int]]:
        """The folder of a finished run, and the number of steps that CONTINUE let pass unconverged."""
        adaptive = sum(piece.source in self._model.host.adaptive and not piece.is_test for piece in pieces)
        steps, cells = sum(piece.steps for piece in pieces), sum(model.grid.size for model in self._model.joined)
        project.drop_unread_files()
        with tempfile.TemporaryDirectory(prefix="pumptest-", ignore_cleanup_errors=True) as scratch:
            try:
                unpack(project.files, Path(scratch))
                size = _SLOWER * cells * (steps + _ADAPTIVE_STEPS * adaptive)
                screen = self._runner.execute(Path(scratch), size, f"The host {stage}", None if adaptive else steps)
            except OSError as error:
                raise RunError(f"the files of a MODFLOW 6 run could not be written or read: {error}") from None
            except ModflowError as error:
                raise explained(error, self._model.host, pieces, stage) from None
            failures = re.search(r"(?i)convergence failure occurred\s+(\d+)", screen)
            yield Path(scratch), int(failures[1]) if failures else 0


def _saved_heads(path: Path, size: int) -> np.ndarray:
    """Those of the last step in a file, which has a record for each layer."""
    content, records, at = path.read_bytes() if path.is_file() else b"", [np.zeros(0)], 0
    while at + BINARY_HEADER.itemsize <= len(content):
        columns, rows, _ = np.frombuffer(content, BINARY_HEADER, 1, at)["sizes"][0].tolist()
        at += BINARY_HEADER.itemsize
        records.append(np.frombuffer(content[at : at + 8 * columns * rows], "<f8"))
        at += 8 * columns * rows
    heads = np.concatenate(records)[-size:]
    if len(heads) < size or np.isnan(heads).any():
        raise RunError("MODFLOW 6 left the host's heads incomplete or undefined; check the free disk space")
    return heads


def _starting(model: HostModel, state: State) -> np.ndarray:
    """A cell that is dry starts below its bottom, and one that is inactive as it did before."""
    heads = state.heads[model]
    return np.where(heads > DRY_HEAD, model.start, np.where(heads < -DRY_HEAD, model.grid.bottom - 1, heads))


def _check_budget(budget: dict[str, np.ndarray], spliced: Splice, pumping: Pumping, unconverged: int) -> None:
    """Of the test's steps."""
    steps = [period.steps for period in spliced.test]
    wanted = np.repeat([sum(rates.values()) for rates in pumping], steps)
    pumped = budget["WEL(PUMPTEST)_OUT"] - budget["WEL(PUMPTEST)_IN"]
    largest_rate = max(abs(rate) for rates in pumping for rate in rates.values())
    if np.abs(pumped - wanted).max() > _SAME_RATE * largest_rate:
        raise RunError(
            "the host does not pump the test's rate: a pumped cell has gone dry, or has a fixed head; "
            "lower the rate, or check the well's place"
        )
    lengths = spliced.step_lengths
    moved = float(lengths @ (budget["TOTAL_IN"] + budget["TOTAL_OUT"])) / 2
    lost = float(lengths @ np.abs(budget["TOTAL_IN"] - budget["TOTAL_OUT"]))
    # In an aquifer at rest, all that moves is rounding.
    if largest_rate and not unconverged and not lost <= _LARGEST_IMBALANCE * moved:
        raise RunError(
            f"the host's water balance is off by {lost / moved:.2%} during the test; tighten its solver's tolerances"
        )
