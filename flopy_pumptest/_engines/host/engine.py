"""The engine for a site inside a host: drawdown is the difference between runs with and without the test."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._core.errors import RunError, UnsupportedError, listing
from ..._core.findings import Finding
from ..._site.access import fault, host_of
from ..._site.readings import Readings
from ..._site.site import Site
from ..._site.strata import Values
from ..abilities import HOST_MODFLOW
from ..engine import Cone, extrapolate
from ..mf6.engine import ModflowEngine
from ..mf6.run import DivergedError, Runner
from ..mf6.timing import History
from ..survey import Survey
from . import runs
from .model import HostModel
from .near_well import Patch, correction
from .properties import Cell, Properties, Scales, saturated_cells
from .schedule import Splice, splice

_EXPORTED_MULTIPLE = 8


@dataclass(frozen=True, eq=False)
class _Runs:
    """The saturated column at each well when the test starts, and by test and node the fall of head at each step."""

    spliced: Splice
    columns: dict[int, list[Cell]]
    falls: dict[int, dict[int, np.ndarray]]


class HostEngine(ModflowEngine):
    abilities = HOST_MODFLOW
    max_density = 1.0

    def __init__(self, survey: Survey, values: Values, runner: Runner) -> None:
        site = survey.site
        self.survey, self.density, self._runner = survey, 1.0, runner
        self.host = HostModel(host_of(site).folder)
        self._scales = Scales.of(site.units, self.host)
        self._names, self._loose = list(site.wells_and_ports), False
        used = sorted({*survey.read_wells, *(stress.well for stress in survey.stresses)})
        self._points = {
            i: self.host.plan.local(*(self._scales.length * np.array([w.x, w.y])))
            for i, w in enumerate(site.wells_and_ports.values())
            if i in used
        }
        self._places = {i: self.host.column_at(point, f"wells.{self._names[i]}") for i, point in self._points.items()}
        self._watched = sorted({int(node) for _, nodes in self._places.values() for node in nodes})
        self._patches = {s.well: Patch.round(self.host.plan, self._places[s.well][0]) for s in survey.stresses}
        self._changes = np.unique(np.concatenate([stress.starts for stress in survey.stresses]))
        at = host_of(site).at
        self._at = float(self.host.end) if at is None else at
        if self._at > self.host.end * (1 + 1e-9) or not (survey.readings.time > self._changes[0]).any():
            raise fault(
                site,
                f"aquifer.at: must lie within the host's run (0 to {self.host.end:g}), with readings after it",
            )
        self._latest: dict[int, tuple[dict[str, float], _Runs]] = {}
        self._emptied: set[tuple[int, int]] = set()
        self._refuse_anisotropy()

    def _refuse_anisotropy(self) -> None:
        flow = self.host.flow
        for well in self._patches:
            nodes = self._places[well][1]
            tilted = any(np.any(flow[key][nodes]) for key in ("angle2", "angle3") if key in flow)
            if tilted or not np.allclose(
                self.host.conductivity("k22", flow)[nodes], flow["k"][nodes], rtol=1e-3, atol=0
            ):
                raise fault(
                    self.survey.site,
                    f"wells.{self._names[well]}: the host is anisotropic in plan there (K22 or dip angles), for which "
                    "the correction near the well does not hold",
                    kind=UnsupportedError,
                )

    @property
    def grid(self) -> object:
        return None

    def _on_host_clock(self, times: np.ndarray) -> np.ndarray:
        return self._at + (times - self._changes[0]) * self._scales.time

    def _splice(self, multiple: int, whole: bool = False) -> Splice:
        return splice(
            self.host,
            self._on_host_clock(self._changes),
            self._on_host_clock(self.survey.times),
            multiple,
            whole,
        )

    def _screen_weights(self, well: int, cells: list[Cell]) -> np.ndarray:
        given = self.survey.site.wells_and_ports[self._names[well]]
        top, bottom = np.array(given.screen or (np.inf, -np.inf)) * self._scales.length
        lengths = np.array([max(0.0, min(top, cell.top) - max(bottom, cell.bottom)) for cell in cells])
        if top == bottom:
            lengths[[i for i, cell in enumerate(cells) if cell.bottom <= top <= cell.top][:1]] = 1
        weights = lengths * [1.0 if given.inflow == "uniform" else cell.kh for cell in cells]
        if not weights.any():
            wet = (
                f"{cells[0].top / self._scales.length:.5g} to {cells[-1].bottom / self._scales.length:.5g}"
                if cells
                else "nowhere"
            )
            raise fault(
                self.survey.site,
                f"wells.{self._names[well]}.screen: misses the host's saturated cells there ({wet}); give "
                f"elevations in the host's datum",
            )
        return weights / weights.sum()

    def _pumping(self, test: int, spliced: Splice, columns: dict[int, list[Cell]]) -> runs.Pumping:
        middles = self._changes[0] + np.array([p.start + p.length / 2 for p in spliced.test]) / self._scales.time
        pumping: list[dict[int, float]] = [{} for _ in middles]
        for stress in self.survey.stresses_of(test):
            rates, cells = stress.rate_at(middles) * self._scales.length**3 / self._scales.time, columns[stress.well]
            for cell, weight in zip(cells, self._screen_weights(stress.well, cells), strict=True):
                for period, rate in zip(pumping, rates, strict=True) if weight else ():
                    period[cell.node] = period.get(cell.node, 0.0) + rate * weight
        return pumping

    def _heads(self, properties: Properties, spliced: Splice, pumping: runs.Pumping | None) -> dict[int, np.ndarray]:
        project = runs.compose(self.host, properties, spliced, pumping, self._watched)
        if not self._loose:
            nodes = self._places[self.survey.stresses[0].well][1]
            transmissivity = properties.flow["k"][nodes] @ (self.host.top - self.host.bottom)[nodes]
            rate = (
                max(np.abs(stress.rates).max() for stress in self.survey.stresses)
                * self._scales.length**3
                / self._scales.time
            )
            runs.tighten(project, max(1e-8 * rate / transmissivity, 1e-12 * np.abs(self.host.top[nodes]).max(), 1e-12))
        return runs.run(self._runner, project, self.host, spliced, pumping)

    def _run(self, values: Values, multiple: int) -> _Runs:
        if multiple in self._latest and self._latest[multiple][0] == values:
            return self._latest[multiple][1]
        properties, spliced = Properties.of(self.survey.site, self.host, values), self._splice(multiple)
        try:
            resting = self._heads(properties, spliced, None)
        except DivergedError:
            if self._latest or self._loose:
                raise
            self._loose = True
            return self._run(values, multiple)
        columns = {
            well: saturated_cells(self.host, properties, nodes, np.array([resting[node][0] for node in nodes]))
            for well, (_, nodes) in self._places.items()
        }
        schedules = [self._pumping(test, spliced, columns) for test in range(len(self.survey.site.tests))]
        pumped = self._runner.each(lambda pumping: self._heads(properties, spliced, pumping), schedules)
        falls = {i: {node: (resting[node] - heads[node])[1:] for node in heads} for i, heads in enumerate(pumped)}
        self._latest[multiple] = dict(values), _Runs(spliced, columns, falls)
        return self._latest[multiple][1]

    def _drawdown(self, values: Values, survey: Survey, multiple: int) -> np.ndarray:
        done, readings = self._run(values, multiple), survey.readings
        history, drawdown, near = History(done.spliced.test), np.zeros(len(readings)), np.zeros(len(readings))
        for stress in survey.stresses:
            rows = np.flatnonzero(readings.test == stress.test)
            if len(rows):
                near[rows] += self._near_well(values, stress.test, stress.well, readings.select(rows), done.columns)
        for (test, well), rows in survey.series.items():
            cells = done.columns[well]
            weights = self._screen_weights(well, cells)
            falls = sum(
                weight * done.falls[test][cell.node] for cell, weight in zip(cells, weights, strict=True) if weight
            )

            fall = readings.mean_of(partial(self._fall, history, np.asarray(falls)), rows)
            drawdown[rows] = fall + near[rows]
            if cells[0].dewaters and weights[0] == 1:
                # In Dupuit flow it is the square of the saturated thickness that the correction lowers.
                thickness = (cells[0].top - cells[0].bottom) / self._scales.length
                left = (thickness - fall) ** 2 - 2 * thickness * near[rows]
                drawdown[rows] = np.where(fall < thickness, thickness - np.sign(left) * np.sqrt(np.abs(left)), np.inf)
                self._emptied = (self._emptied - {(test, well)}) | ({(test, well)} if left.min() < 0 else set())
            if not (np.abs(drawdown[rows]) < 1e20).all():
                raise RunError(f"well '{self._names[well]}' runs dry in the host; lower the rate, or check the screen")
        return drawdown

    def _fall(self, history: History, falls: np.ndarray, times: np.ndarray) -> np.ndarray:
        return history.at(falls, (times - self._changes[0]) * self._scales.time) / self._scales.length

    def _near_well(
        self, values: Values, test: int, pumped: int, readings: Readings, columns: dict[int, list[Cell]]
    ) -> np.ndarray:
        """The correction for one pumped well, in a site that is its column of cells in the site's units."""
        site, length, time = self.survey.site, self._scales.length, self._scales.time
        cells, name = columns[pumped], self._names[pumped]
        faces = -np.cumsum([0, *(cell.top - cell.bottom for cell in cells)]) / length
        halves = [(cell.top - cell.bottom) / (2 * cell.kv) / time for cell in cells]
        layers = [
            {"name": f"L{i}", "top": faces[i], "bottom": faces[i + 1], "kh": cell.kh * time / length}
            | {"ss": max(cell.ss + cell.sy / (cell.top - cell.bottom), 1e-12) * length}
            | {"resistance": halves[i] + halves[i + 1] if i + 1 < len(cells) else None}
            for i, cell in enumerate(cells)
        ]
        wells = {}
        for well in self._places:
            given = site.wells_and_ports[self._names[well]]
            keys = {key: values.get(f"{self._names[well]}.{key}") for key in ("radius", "casing_radius", "skin")}
            screen = [self._carried(z * length, columns[well], cells, faces) for z in given.screen or (np.inf, -np.inf)]
            wells[self._names[well]] = {"x": given.x, "y": given.y, "screen": screen, "inflow": given.inflow, **keys}
        tests = [{"rates": {name: site.tests[test].rates[name]}}]
        local = Site(
            units=site.units.model_dump(), aquifer={"model": "layered"}, layers=layers, wells=wells, tests=tests
        )
        where = replace(readings, test=0 * readings.test, well=np.searchsorted(list(self._places), readings.well))
        return correction(
            Survey(local, where), self._patches[pumped], [cell for cell, _ in self._places.values()], length
        )

    def _carried(self, z: float, own: list[Cell], cells: list[Cell], faces: np.ndarray) -> float:
        """An elevation in one column, moved along its layer into the pumped well's column."""

        def depths(column: list[Cell]) -> list[float]:
            layers = [int(np.argwhere(self.host.plan.nodes == cell.node)[0, 0]) for cell in column]
            return [layer + end for layer in layers for end in (0, 1)]

        place = np.interp(-z, [-end for cell in own for end in (cell.top, cell.bottom)], depths(own))
        return float(np.interp(place, depths(cells), np.repeat(faces, 2)[1:-1]))

    def levels(self, values: Values) -> list[np.ndarray]:
        return [self._drawdown(values, self.survey, multiple) for multiple in (1, 4)]

    def rough_drawdown(self, values: Values) -> np.ndarray:
        return self.finish([self._drawdown(values, self.survey, 1)], values)

    def resample(self, values: Values, readings: Readings) -> np.ndarray:
        survey = self.survey.at(readings)
        return survey.add_well_terms(
            extrapolate([self._drawdown(values, survey, multiple) for multiple in (1, 4)]), values
        )

    def inflow(self, values: Values, test: int, well: int, times: np.ndarray) -> np.ndarray:
        raise UnsupportedError("in a host the rate is divided among the layers beforehand; see the model's WEL package")

    def cone(self, values: Values, test: int, well: int, time: float, distances: np.ndarray) -> Cone:
        raise UnsupportedError("a host has no axisymmetric cone; plot its heads with FloPy")

    def files(self, values: Values, prefix: str = "") -> dict[str, bytes]:
        """The host with each test in it, in a folder of its own if there are several."""
        site, spliced = self.survey.site, self._splice(_EXPORTED_MULTIPLE, whole=True)
        files: dict[str, bytes] = {}
        properties, columns = Properties.of(site, self.host, values), self._run(values, 1).columns
        lines = [
            f"{site.title}: the host with the test in periods {spliced.first + 1} to "
            f"{spliced.first + len(spliced.test)}, from its time {self._at:g}."
        ]
        lines += [f"{runs.HEADS} has the heads of the cells at each well, without the correction near the well:"]
        lines += [
            f"  {self._names[well]}: {listing((f'C{cell.node + 1}' for cell in cells), 99)}"
            for well, cells in columns.items()
        ]
        for test in range(len(site.tests)):
            project = runs.compose(self.host, properties, spliced, self._pumping(test, spliced, columns), self._watched)
            folder = prefix + (f"test{test + 1}/" if len(site.tests) > 1 else "")
            files |= {folder + name: content for name, content in project.files.items()}
        return files | {f"{prefix}pumptest.txt": "\n".join([*lines, ""]).encode()}

    def findings(self, values: Values) -> list[Finding]:
        return [Finding("host", text) for text in self._warnings(values)]

    def _warnings(self, values: Values) -> list[str]:
        host, site, done = self.host, self.survey.site, self._run(values, 1)
        found = [
            f"The host states no unit of {what}, so it is taken to use the site's ({unit})."
            for what, stated, unit in (
                ("length", host.length_unit, site.units.length),
                ("time", host.time_unit, site.units.time),
            )
            if stated is None
        ]
        self._drawdown(values, self.survey, 1)
        found += [
            f"{self._names[well]} runs dry although its cell does not: the rate cannot be pumped, and drawdown beyond "
            "the saturated thickness has no meaning."
            for well in sorted({well for _, well in self._emptied})
        ]
        sources = {piece.source for piece in done.spliced.pieces[done.spliced.first - bool(done.spliced.first) :]}
        cautions = {
            "The host has no storage, so the site's was added to every cell.": not host.storage,
            (
                "The host did not converge with tight tolerances; its own were used, and small drawdowns are noisy."
            ): self._loose,
            "The correction near the well assumes two-point flow between cells, but the host uses XT3D.": host.xt3d,
            (
                "Steady periods of the host are transient during the test, which changes its heads where their "
                "stresses differ."
            ): any(host.steady[source - 1] for source in sorted(sources)[1:]),
        }
        return found + [text for text, applies in cautions.items() if applies] + self._resolution_warnings(done)

    def _resolution_warnings(self, done: _Runs) -> list[str]:
        found = []
        for stress in self.survey.stresses:
            cell, cells = self._places[stress.well][0], done.columns[stress.well]
            size = math.sqrt(self.host.plan.areas(np.array([cell]))[0])
            read = [well for test, well in self.survey.series if test == stress.test and well != stress.well]
            close = [
                self._names[w] for w in read if np.linalg.norm(self._points[w] - self._points[stress.well]) < 2 * size
            ]
            name, screen = self._names[stress.well], self.survey.site.wells_and_ports[self._names[stress.well]].screen
            if close:
                found.append(
                    f"The grid cannot resolve {listing(close)}, within two cells of {name}: there the "
                    f"drawdown rests on "
                    f"an analytic correction that takes the ground to be as in {name}'s cell."
                )
            if any(
                c.bottom + 1e-6 * (c.top - c.bottom) < z * self._scales.length < c.top - 1e-6 * (c.top - c.bottom)
                for z in screen or []
                for c in cells
            ):
                found.append(
                    f"{name} is open to part of a cell of the host, which has one head, so partial "
                    f"penetration is not modelled."
                )
        return found
