"""The engine for a site inside a host: drawdown is the difference between runs with and without the test."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from ..._core.errors import RunError, UnsupportedError
from ..._core.findings import Finding
from ..._site.access import fault, host_of
from ..._site.readings import Readings
from ..._site.strata import Values
from ..abilities import HOST_MODFLOW
from ..engine import Cone, extrapolate
from ..mf6.engine import ModflowEngine
from ..mf6.project import Project
from ..mf6.run import Runner
from ..mf6.timing import History
from ..survey import Survey
from . import copies, findings, solver
from .cells import Cell, saturated_cells
from .guide import guide_text
from .model import DRY_HEAD
from .properties import Properties
from .runs import Heads, HostRuns, State
from .schedule import ROUNDING, Splice, splice
from .surroundings import Surroundings
from .wells import PlacedWell, Scales, candidates, screen_shares

# Multiples of the coarse schedule's number of steps. The user's copy is not extrapolated, so it needs more.
_COARSE, _FINE, _EXPORTED = 1, 4, 8
# The solver cannot close on less than this share of a head, which is lost in rounding.
_HEAD_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class _Runs:
    """All that was run with one set of `values`.

    `columns` are the saturated cells at each well when the test starts. `heads` is by multiple and then by test, with
    None for the run without any, which all tests share.
    """

    values: dict[str, float]
    state: State | None
    columns: dict[int, list[Cell]]
    heads: dict[int, dict[int | None, Heads]]

    @property
    def unconverged(self) -> int:
        before = self.state.unconverged if self.state else 0
        return before + max(run.unconverged for runs in self.heads.values() for run in runs.values())


@dataclass(frozen=True, eq=False)
class _Drawdown:
    """By reading, in the site's units: that of a well's cells, and that with the correction near the well."""

    in_cells: np.ndarray
    in_wells: np.ndarray
    dry_wells: set[int]


class HostEngine(ModflowEngine):
    abilities = HOST_MODFLOW
    max_density = 1.0

    def __init__(self, survey: Survey, values: Values, runner: Runner) -> None:
        site = survey.site
        self.survey, self.density, self._runner = survey, 1.0, runner
        self._candidates = candidates(site)
        self._model, host = self._candidates[0], self._candidates[0].host
        self._scales = Scales.of(site.units, self._model)
        pumped = dict.fromkeys(stress.well for stress in survey.stresses)
        self._wells = {
            i: PlacedWell.of(site, name, self._model)
            for i, name in enumerate(site.wells_and_ports)
            if i in pumped or i in survey.read_wells
        }
        self._watched = sorted({int(node) for well in self._wells.values() for node in well.nodes})
        self._changes = np.unique(np.concatenate([stress.starts for stress in survey.stresses]))
        at = host_of(site).at
        self._at = host.end if at is None else at
        if self._at > host.end * (1 + ROUNDING) or not (survey.readings.time > self._changes[0]).any():
            raise fault(site, f"aquifer.at: must lie within the host's run (0 to {host.end:g}), with readings after it")
        periods = {piece.source for piece in self._splice(_COARSE).pieces if piece.is_test}
        self._surroundings = {well: Surroundings(site, self._model, self._wells[well], periods) for well in pumped}
        self._runs = HostRuns(self._model, runner, self._watched)
        # Under ATS the tolerances decide the steps, so a history that has it keeps its own.
        tighter = (solver.TIGHT, solver.FAIR)
        self._before = solver.Ladder(*(() if host.adaptive else tighter), solver.OWN)
        self._during = solver.Ladder(*tighter, solver.OWN)
        self._latest: dict[int, _Runs] = {}

    @property
    def grid(self) -> object:
        return None

    def levels(self, values: Values) -> list[np.ndarray]:
        return [level.in_wells for level in self._drawdowns(values, self.survey, _COARSE, _FINE)]

    def rough_drawdown(self, values: Values) -> np.ndarray:
        return self.finish([self._drawdowns(values, self.survey, _COARSE)[0].in_wells], values)

    def resample(self, values: Values, readings: Readings) -> np.ndarray:
        survey = self.survey.at(readings)
        levels = [level.in_wells for level in self._drawdowns(values, survey, _COARSE, _FINE)]
        return survey.add_well_terms(extrapolate(levels), values)

    def inflow(self, values: Values, test: int, well: int, times: np.ndarray) -> np.ndarray:
        raise UnsupportedError("in a host the rate is divided among the layers beforehand; see the model's WEL package")

    def cone(self, values: Values, test: int, well: int, time: float, distances: np.ndarray) -> Cone:
        raise UnsupportedError("a host has no axisymmetric cone; plot its heads with FloPy")

    def beyond_files(self, values: Values) -> np.ndarray:
        """The correction near the well, well loss and offsets."""
        levels = self._drawdowns(values, self.survey, _COARSE, _FINE)
        return self.finish([level.in_wells - level.in_cells for level in levels], values)

    def files(self, values: Values, prefix: str = "") -> dict[str, bytes]:
        """The host with each test in it, in a folder of its own if there are several."""
        site, spliced = self.survey.site, self._splice(_EXPORTED, whole=True)
        properties, columns = Properties.of(site, self._model, values), self._run(values, _COARSE).columns
        files: dict[str, bytes] = {}
        for test in range(len(site.tests)):
            pumping = self._pumping(test, spliced, columns)
            project = copies.for_the_user(self._model, properties, spliced, pumping, self._watched)
            folder = f"{prefix}test{test + 1}/" if len(site.tests) > 1 else prefix
            files |= {folder + name: content for name, content in project.files.items()}
        shares = {well.name: self._shares(i, columns) for i, well in self._wells.items()}
        guide = guide_text(site.title, spliced, shares, at=self._at, start=self._changes[0], scales=self._scales)
        return files | {f"{prefix}pumptest.txt": guide.encode()}

    def findings(self, values: Values) -> list[Finding]:
        site, model, spliced = self.survey.site, self._model, self._splice(_COARSE)
        (drawdown,), done = self._drawdowns(values, self.survey, _COARSE), self._run(values, _COARSE)
        found = [*findings.chosen_model(self._candidates), *findings.assumed_units(model, site.units)]
        found += [findings.dry_well(self._wells[well].name) for well in sorted(drawdown.dry_wells)]
        found += findings.storage(model, host_of(site))
        if self._during.effort is solver.OWN:
            found.append(findings.LOOSE_TOLERANCES)
        if model.host.goes_on_unconverged:
            found += findings.unconverged(done.unconverged, self._unconverged_as_it_is(values))
        found += findings.held_series(self._runs.held_series(spliced), spliced)
        found += findings.flow_and_timing(model, spliced)
        found += findings.resolution(self.survey, model.grid, self._wells, done.columns)
        for surroundings in self._surroundings.values():
            found += surroundings.findings()
        return [*found, findings.ADDED_DRAWDOWN]

    def _unconverged_as_it_is(self, values: Values) -> int:
        """The steps that fail with the host's own solver settings, as they would in the user's copy."""
        properties, spliced = Properties.of(self.survey.site, self._model, values), self._splice(_COARSE)
        pumping = self._pumping(0, spliced, self._run(values, _COARSE).columns)
        return self._runs.test(properties, spliced, pumping, None, tune=lambda _: None).unconverged

    def _on_host_clock(self, times: np.ndarray) -> np.ndarray:
        return self._at + (times - self._changes[0]) * self._scales.time

    def _in_host_units(self, rates: np.ndarray) -> np.ndarray:
        return rates * self._scales.length**3 / self._scales.time

    def _splice(self, multiple: int, whole: bool = False) -> Splice:
        changes, times = self._on_host_clock(self._changes), self._on_host_clock(self.survey.times)
        return splice(self._model, changes, times, multiple, whole)

    def _shares(self, well: int, columns: dict[int, list[Cell]]) -> dict[int, float]:
        """By node, for the cells that the well is open to."""
        shares = screen_shares(self.survey.site, self._wells[well], columns[well], self._scales.length)
        return {cell.node: share for cell, share in zip(columns[well], shares, strict=True) if share}

    def _pumping(self, test: int, spliced: Splice, columns: dict[int, list[Cell]]) -> copies.Pumping:
        middles = np.array([period.start + period.length / 2 for period in spliced.test])
        times = self._changes[0] + middles / self._scales.time
        pumping: list[dict[int, float]] = [{} for _ in spliced.test]
        for stress in self.survey.stresses_of(test):
            rates = self._in_host_units(stress.rate_at(times))
            for node, share in self._shares(stress.well, columns).items():
                for period, rate in zip(pumping, rates, strict=True):
                    period[node] = period.get(node, 0.0) + rate * share
        return pumping

    def _tune(self, properties: Properties, effort: solver.Effort, project: Project) -> None:
        """The scale of drawdown is Q/T."""
        nodes, grid = self._wells[self.survey.stresses[0].well].nodes, self._model.grid
        transmissivity = properties.arrays[self._model]["k"][nodes] @ (grid.top - grid.bottom)[nodes]
        rate = self._in_host_units(np.concatenate([stress.rates for stress in self.survey.stresses]))
        head = max(np.abs(grid.top[nodes]).max(), np.abs(self._model.start[nodes]).clip(max=1e5).max(), 1.0)
        closure = max((effort.closure or 0) * np.abs(rate).max() / transmissivity, _HEAD_ROUNDING * head)
        solver.apply(project, self._model, effort, closure)

    def _run(self, values: Values, *multiples: int) -> _Runs:
        done = self._latest.get(0)
        if done and done.values != values:
            done = None
        if done and all(multiple in done.heads for multiple in multiples):
            return done
        properties, state = Properties.of(self.survey.site, self._model, values), done.state if done else None
        if self._runs.restarts and state is None:
            history = partial(self._runs.history, properties, self._splice(_COARSE))
            state = self._before.climb(lambda effort: history(partial(self._tune, properties, effort)))
        begun = done or _Runs(dict(values), state, {}, {})
        self._latest[0] = self._during.climb(partial(self._run_tests, begun, properties, multiples))
        return self._latest[0]

    def _run_tests(self, done: _Runs, properties: Properties, multiples: Sequence[int], effort: solver.Effort) -> _Runs:
        def run(job: tuple[int, int | None]) -> Heads:
            spliced = self._splice(job[0])
            pumping = None if job[1] is None else self._pumping(job[1], spliced, columns)
            return self._runs.test(properties, spliced, pumping, done.state, partial(self._tune, properties, effort))

        # A failure without the test is the more telling, and the longest runs go first so that the cores end together.
        tests = [None, *range(len(self.survey.site.tests))]
        wanted = sorted(set(multiples) - set(done.heads), reverse=True)
        ran: dict[tuple[int, int | None], Heads] = {}
        columns = done.columns
        if not columns:
            # How a rate is shared among cells depends on the heads at the start.
            quickest = wanted[-1], None
            if done.state is None:
                ran[quickest] = run(quickest)
            start = done.state.heads[self._model] if done.state else ran[quickest].start
            arrays = properties.arrays[self._model]
            columns = {
                i: saturated_cells(self._model, arrays, well.nodes, np.array([start[node] for node in well.nodes]))
                for i, well in self._wells.items()
            }
        waiting = [job for job in product(wanted, tests) if job not in ran]
        ran |= zip(waiting, self._runner.each(run, waiting), strict=True)
        heads = {multiple: {test: ran[multiple, test] for test in tests} for multiple in wanted}
        return replace(done, columns=columns, heads=done.heads | heads)

    def _drawdowns(self, values: Values, survey: Survey, *multiples: int) -> list[_Drawdown]:
        done = self._run(values, *multiples)
        near_well = self._near_wells(values, survey, done.columns)
        return [self._drawdown(done, survey, multiple, near_well) for multiple in multiples]

    def _drawdown(self, done: _Runs, survey: Survey, multiple: int, near_well: np.ndarray) -> _Drawdown:
        readings, history, runs = survey.readings, History(self._splice(multiple).test), done.heads[multiple]
        in_cells, in_wells, dry_wells = np.zeros(len(readings)), np.zeros(len(readings)), set()
        for (test, well), rows in survey.series.items():
            shares, uppermost = self._shares(well, done.columns), done.columns[well][0]
            resting, pumped = (np.array([runs[key].steps[node] for node in shares]) for key in (None, test))
            if not (np.abs([resting, pumped]) < DRY_HEAD).all():
                raise _runs_dry(self._wells[well].name)
            falls = np.array(list(shares.values())) @ (resting - pumped)
            in_cells[rows] = readings.mean_of(partial(self._fall_at, history, falls), rows)
            if uppermost.dewaters and shares.get(uppermost.node) == 1:
                thickness = uppermost.thickness / self._scales.length
                in_wells[rows] = _under_water_table(in_cells[rows], near_well[rows], thickness)
                if in_wells[rows].max() > thickness:
                    dry_wells.add(well)
            else:
                in_wells[rows] = in_cells[rows] + near_well[rows]
            if not (np.abs(in_wells[rows]) < DRY_HEAD).all():
                raise _runs_dry(self._wells[well].name)
        return _Drawdown(in_cells, in_wells, dry_wells)

    def _fall_at(self, history: History, falls: np.ndarray, times: np.ndarray) -> np.ndarray:
        return history.at(falls, (times - self._changes[0]) * self._scales.time) / self._scales.length

    def _near_wells(self, values: Values, survey: Survey, columns: dict[int, list[Cell]]) -> np.ndarray:
        """By reading, the true cone less the grid's version of it, summed over the pumped wells."""
        total = np.zeros(len(survey.readings))
        shares = {well: self._shares(well, columns) for well in self._wells}
        for stress in survey.stresses:
            rows = np.flatnonzero(survey.readings.test == stress.test)
            if len(rows):
                own, surroundings = survey.readings.select(rows), self._surroundings[stress.well]
                total[rows] += surroundings.correction(values, stress, own, self._wells, columns, shares)
        return total


def _runs_dry(name: str) -> RunError:
    return RunError(f"well '{name}' runs dry in the host; lower the rate, or check the screen")


def _under_water_table(in_cell: np.ndarray, near_well: np.ndarray, thickness: float) -> np.ndarray:
    """Drawdown in a well that is open to a water-table cell alone. It is infinite where that cell is dry.

    In Dupuit flow it is the square of the saturated thickness that cones lower, so a correction Δs that was worked
    out for a fixed thickness b gives h² = (b − s_cell)² − 2·b·Δs, and s = b − h. Where h² is negative the well is
    dry; s is carried on smoothly beyond b, so that a fit can find its way back.
    """
    squared = (thickness - in_cell) ** 2 - 2 * thickness * near_well
    drawdown = thickness - np.sign(squared) * np.sqrt(np.abs(squared))
    return np.where(in_cell < thickness, drawdown, np.inf)
