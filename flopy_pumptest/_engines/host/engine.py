"""The engine for a site inside a host: drawdown is the difference between runs with and without the test."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._core.errors import RunError, UnsupportedError
from ..._core.findings import Finding
from ..._site.access import fault, host_of
from ..._site.readings import Readings
from ..._site.strata import Values
from ..abilities import HOST_MODFLOW
from ..engine import Cone, extrapolate
from ..mf6.engine import ModflowEngine
from ..mf6.run import DivergedError, Runner
from ..mf6.timing import History
from ..survey import Survey
from . import findings, runs
from .guide import guide_text
from .local_site import local_site
from .model import DRY_HEAD, HostModel
from .near_well import Patch, correction
from .properties import Cell, Properties, Scales, saturated_cells
from .schedule import ROUNDING, Splice, splice
from .wells import PlacedWell, refuse_anisotropy, screen_shares

# Multiples of the coarse schedule's number of steps. The user's copy is not extrapolated, so it needs more.
_COARSE, _FINE, _EXPORTED = 1, 4, 8
# The solver closes on this share of Q/T, the scale of drawdown, unless that is below the rounding of the heads.
_CLOSURE = 1e-8
_HEAD_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class _Runs:
    """The saturated column at each well when the test starts, and by test and node the fall of head at each step."""

    spliced: Splice
    columns: dict[int, list[Cell]]
    falls: dict[int, dict[int, np.ndarray]]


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
        self.host = HostModel(host_of(site).folder)
        self._scales = Scales.of(site.units, self.host)
        pumped = dict.fromkeys(stress.well for stress in survey.stresses)
        self._wells = {
            i: PlacedWell.of(name, well, self.host, self._scales.length)
            for i, (name, well) in enumerate(site.wells_and_ports.items())
            if i in pumped or i in survey.read_wells
        }
        self._watched = sorted({int(node) for well in self._wells.values() for node in well.nodes})
        self._patches = {well: Patch.round(self.host.plan, self._wells[well].polygon) for well in pumped}
        self._changes = np.unique(np.concatenate([stress.starts for stress in survey.stresses]))
        at = host_of(site).at
        self._at = self.host.end if at is None else at
        if self._at > self.host.end * (1 + ROUNDING) or not (survey.readings.time > self._changes[0]).any():
            raise fault(
                site, f"aquifer.at: must lie within the host's run (0 to {self.host.end:g}), with readings after it"
            )
        self._latest: dict[int, tuple[dict[str, float], _Runs]] = {}
        self._uses_own_tolerances = False
        for well in pumped:
            refuse_anisotropy(site, self.host, self._wells[well])

    @property
    def grid(self) -> object:
        return None

    def levels(self, values: Values) -> list[np.ndarray]:
        return [self._drawdown(values, self.survey, multiple).in_wells for multiple in (_COARSE, _FINE)]

    def rough_drawdown(self, values: Values) -> np.ndarray:
        return self.finish([self._drawdown(values, self.survey, _COARSE).in_wells], values)

    def resample(self, values: Values, readings: Readings) -> np.ndarray:
        survey = self.survey.at(readings)
        levels = [self._drawdown(values, survey, multiple).in_wells for multiple in (_COARSE, _FINE)]
        return survey.add_well_terms(extrapolate(levels), values)

    def inflow(self, values: Values, test: int, well: int, times: np.ndarray) -> np.ndarray:
        raise UnsupportedError("in a host the rate is divided among the layers beforehand; see the model's WEL package")

    def cone(self, values: Values, test: int, well: int, time: float, distances: np.ndarray) -> Cone:
        raise UnsupportedError("a host has no axisymmetric cone; plot its heads with FloPy")

    def beyond_files(self, values: Values) -> np.ndarray:
        """The correction near the well, well loss and offsets."""
        levels = [self._drawdown(values, self.survey, multiple) for multiple in (_COARSE, _FINE)]
        return self.finish([level.in_wells - level.in_cells for level in levels], values)

    def files(self, values: Values, prefix: str = "") -> dict[str, bytes]:
        """The host with each test in it, in a folder of its own if there are several."""
        site, spliced = self.survey.site, self._splice(_EXPORTED, whole=True)
        properties, columns = Properties.of(site, self.host, values), self._run(values, _COARSE).columns
        files: dict[str, bytes] = {}
        for test in range(len(site.tests)):
            project = runs.compose(self.host, properties, spliced, self._pumping(test, spliced, columns), self._watched)
            folder = f"{prefix}test{test + 1}/" if len(site.tests) > 1 else prefix
            files |= {folder + name: content for name, content in project.files.items()}
        shares = {well.name: self._shares(i, columns) for i, well in self._wells.items()}
        guide = guide_text(site.title, spliced, shares, at=self._at, start=self._changes[0], scales=self._scales)
        return files | {f"{prefix}pumptest.txt": guide.encode()}

    def findings(self, values: Values) -> list[Finding]:
        done = self._run(values, _COARSE)
        found = list(findings.assumed_units(self.host, self.survey.site.units))
        for well in sorted(self._drawdown(values, self.survey, _COARSE).dry_wells):
            found.append(findings.dry_well(self._wells[well].name))
        found += findings.added_storage(self.host)
        if self._uses_own_tolerances:
            found.append(findings.LOOSE_TOLERANCES)
        found += findings.flow_and_timing(self.host, done.spliced)
        found += findings.resolution(self.survey, self.host, self._wells, done.columns)
        return [*found, findings.ADDED_DRAWDOWN]

    def _on_host_clock(self, times: np.ndarray) -> np.ndarray:
        return self._at + (times - self._changes[0]) * self._scales.time

    def _in_host_units(self, rates: np.ndarray) -> np.ndarray:
        return rates * self._scales.length**3 / self._scales.time

    def _splice(self, multiple: int, whole: bool = False) -> Splice:
        changes, times = self._on_host_clock(self._changes), self._on_host_clock(self.survey.times)
        return splice(self.host, changes, times, multiple, whole)

    def _shares(self, well: int, columns: dict[int, list[Cell]]) -> dict[int, float]:
        """By node, for the cells that the well is open to."""
        shares = screen_shares(self.survey.site, self._wells[well], columns[well], self._scales.length)
        return {cell.node: share for cell, share in zip(columns[well], shares, strict=True) if share}

    def _pumping(self, test: int, spliced: Splice, columns: dict[int, list[Cell]]) -> runs.Pumping:
        middles = np.array([period.start + period.length / 2 for period in spliced.test])
        times = self._changes[0] + middles / self._scales.time
        pumping: list[dict[int, float]] = [{} for _ in spliced.test]
        for stress in self.survey.stresses_of(test):
            rates = self._in_host_units(stress.rate_at(times))
            for node, share in self._shares(stress.well, columns).items():
                for period, rate in zip(pumping, rates, strict=True):
                    period[node] = period.get(node, 0.0) + rate * share
        return pumping

    def _closure(self, properties: Properties) -> float:
        nodes = self._wells[self.survey.stresses[0].well].nodes
        transmissivity = properties.flow["k"][nodes] @ (self.host.top - self.host.bottom)[nodes]
        rate = self._in_host_units(np.concatenate([stress.rates for stress in self.survey.stresses]))
        head = max(np.abs(self.host.top[nodes]).max(), 1.0)
        return max(_CLOSURE * np.abs(rate).max() / transmissivity, _HEAD_ROUNDING * head)

    def _heads(self, properties: Properties, spliced: Splice, pumping: runs.Pumping | None) -> dict[int, np.ndarray]:
        project = runs.compose(self.host, properties, spliced, pumping, self._watched)
        if not self._uses_own_tolerances:
            runs.tighten(project, self._closure(properties))
        return runs.run(self._runner, project, self.host, spliced, pumping)

    def _run(self, values: Values, multiple: int) -> _Runs:
        if multiple in self._latest and self._latest[multiple][0] == values:
            return self._latest[multiple][1]
        properties, spliced = Properties.of(self.survey.site, self.host, values), self._splice(multiple)
        try:
            resting = self._heads(properties, spliced, None)
        except DivergedError:
            # Tolerances may change only before the first result, or results would not vary smoothly.
            if self._latest or self._uses_own_tolerances:
                raise
            self._uses_own_tolerances = True
            return self._run(values, multiple)
        columns = {}
        for i, well in self._wells.items():
            starting_heads = np.array([resting[node][0] for node in well.nodes])
            columns[i] = saturated_cells(self.host, properties, well.nodes, starting_heads)
        schedules = [self._pumping(test, spliced, columns) for test in range(len(self.survey.site.tests))]
        pumped = self._runner.each(lambda pumping: self._heads(properties, spliced, pumping), schedules)
        falls = {i: {node: (resting[node] - heads[node])[1:] for node in heads} for i, heads in enumerate(pumped)}
        self._latest[multiple] = dict(values), _Runs(spliced, columns, falls)
        return self._latest[multiple][1]

    def _drawdown(self, values: Values, survey: Survey, multiple: int) -> _Drawdown:
        done, readings = self._run(values, multiple), survey.readings
        history, near_well = History(done.spliced.test), self._near_wells(values, survey, done.columns)
        in_cells, in_wells, dry_wells = np.zeros(len(readings)), np.zeros(len(readings)), set()
        for (test, well), rows in survey.series.items():
            shares, uppermost = self._shares(well, done.columns), done.columns[well][0]
            falls = np.sum([share * done.falls[test][node] for node, share in shares.items()], axis=0)
            in_cells[rows] = readings.mean_of(partial(self._fall_at, history, falls), rows)
            if uppermost.dewaters and shares.get(uppermost.node) == 1:
                thickness = uppermost.thickness / self._scales.length
                in_wells[rows] = _under_water_table(in_cells[rows], near_well[rows], thickness)
                if in_wells[rows].max() > thickness:
                    dry_wells.add(well)
            else:
                in_wells[rows] = in_cells[rows] + near_well[rows]
            if not (np.abs(in_wells[rows]) < DRY_HEAD).all():
                name = self._wells[well].name
                raise RunError(f"well '{name}' runs dry in the host; lower the rate, or check the screen")
        return _Drawdown(in_cells, in_wells, dry_wells)

    def _fall_at(self, history: History, falls: np.ndarray, times: np.ndarray) -> np.ndarray:
        return history.at(falls, (times - self._changes[0]) * self._scales.time) / self._scales.length

    def _near_wells(self, values: Values, survey: Survey, columns: dict[int, list[Cell]]) -> np.ndarray:
        """By reading, the true cone less the grid's version of it, summed over the pumped wells."""
        total = np.zeros(len(survey.readings))
        polygons = [well.polygon for well in self._wells.values()]
        for stress in survey.stresses:
            rows = np.flatnonzero(survey.readings.test == stress.test)
            if not len(rows):
                continue
            local = local_site(
                survey.site,
                values,
                test=stress.test,
                pumped=stress.well,
                wells=self._wells,
                columns=columns,
                plan=self.host.plan,
                scales=self._scales,
            )
            own = survey.readings.select(rows)
            renumbered = replace(own, test=np.zeros_like(own.test), well=np.searchsorted(list(self._wells), own.well))
            patch = self._patches[stress.well]
            total[rows] += correction(Survey(local, renumbered), patch, polygons, self._scales.length)
        return total


def _under_water_table(in_cell: np.ndarray, near_well: np.ndarray, thickness: float) -> np.ndarray:
    """Drawdown in a well that is open to a water-table cell alone. It is infinite where that cell is dry.

    In Dupuit flow it is the square of the saturated thickness that cones lower, so a correction Δs that was worked
    out for a fixed thickness b gives h² = (b − s_cell)² − 2·b·Δs, and s = b − h. Where h² is negative the well is
    dry; s is carried on smoothly beyond b, so that a fit can find its way back.
    """
    squared = (thickness - in_cell) ** 2 - 2 * thickness * near_well
    drawdown = thickness - np.sign(squared) * np.sqrt(np.abs(squared))
    return np.where(in_cell < thickness, drawdown, np.inf)
