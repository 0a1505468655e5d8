"""A field as a plan-view MODFLOW 6 simulation, with one model for each test."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.output import folder_files
from ..._readings.thinning import steps_begun
from ..engine import extrapolate
from ..mf6.plan_output import ARRAY_FILES, read_drawdown
from ..mf6.run import Runner, new_simulation
from ..mf6.rz_grid import LENGTH_UNITS
from ..mf6.timing import History, Period, add_tdis, periods
from ..survey import Survey, well_points
from .operators import Domain, Operators

_STEPS_A_DECADE = 5
# Multiples of those steps: for a model that must be right in one run, and for the two runs that are extrapolated.
_EXPORTED_MULTIPLE = 6
_EXTRAPOLATED_MULTIPLES = (1, 4)
_README = """\
{title}: plan-view MODFLOW 6 (DIS), one model for each test, in {length} and {time}.
{models}
{first} Fixed heads act at the edges of the grid, as general-head boundaries.
MODEL.heads.csv has the cells round each well, named C and the cell's number.
A confined model is one unit thick and starts at zero, so its K is T and its head is minus the drawdown.
"""


class PlanModel:
    """`multiple` times five steps a decade; backward Euler needs either many, or extrapolation."""

    def __init__(self, domain: Domain, survey: Survey, multiple: int = _EXPORTED_MULTIPLE) -> None:
        self.domain, self.survey = domain, survey
        times = survey.times
        starts = np.unique(np.concatenate([stress.starts for stress in survey.stresses]))
        self.schedule = periods(
            starts, times, max(times.max(), starts[0] + survey.lag_range[1]), _STEPS_A_DECADE, multiple
        )
        if domain.steady:
            self.schedule = [replace(period, steps=1) for period in self.schedule]
        # Between fixed heads a water table slopes, and a steady period must find it first.
        self.background = domain.unconfined and bool(domain.heads)
        self.names = {int(test): f"test{test + 1}" for test in np.unique(survey.readings.test)}
        self._wells = domain.grid.weights_at(well_points(survey.site))
        # Pumped cells are watched too: MODFLOW drops the well of a dry cell without failing.
        self._watched = np.unique(self._wells[[*survey.read_wells, *(s.well for s in survey.stresses)]].indices)
        self.level = domain.water_level

    @property
    def size(self) -> int:
        """A rough measure of the work of one run, for the runner."""
        return self.domain.grid.size * len(self.names) * sum(period.steps for period in self.schedule) * 5

    @property
    def _rest(self) -> list[Period]:
        """The periods before the tests."""
        if not self.background:
            return []
        first = self.schedule[0]
        return [Period(first.start - first.length, first.length, first.length, 1)]

    def add_to(self, simulation: Any, fields: np.ndarray, external: bool = False) -> None:
        """With `external`, all tests read conductivity and storage from the same two files."""
        add_tdis(simulation, self._rest + self.schedule, self.survey.site.units)
        values = np.exp(fields).reshape(2, 1, *self.domain.grid.shape)
        values[0] *= self.domain.grid.stretch.reshape(self.domain.grid.shape)
        arrays: list[Any] = list(values)
        if external:
            arrays = [{"filename": file, "data": array} for file, array in zip(ARRAY_FILES, values, strict=True)]
        edges = self.edges(fields)
        for test, name in self.names.items():
            model = self._add_model(simulation, name, arrays[0], arrays[1], self._typical_drawdown(values[0]))
            self._add_edges(model, edges, values[0].ravel())
            self._add_wells(model, test)

    def _typical_drawdown(self, conductivity: np.ndarray) -> float:
        """Q/T"""
        largest_rate = max(np.abs(stress.rates).max() for stress in self.survey.stresses)
        return largest_rate / (np.median(conductivity) * self.domain.thickness)

    def _add_solver(self, simulation: Any, name: str, drawdown: float) -> None:
        from flopy import mf6

        # Far below any drawdown of interest, but above the rounding of the heads.
        closure = max(1e-8 * drawdown, 1e-13 * abs(self.level))
        solver = mf6.ModflowIms(
            simulation,
            filename=f"{name}.ims",
            pname=f"{name}_ims",
            outer_dvclose=30 * closure,
            outer_maximum=200,
            inner_dvclose=closure,
            inner_maximum=1000,
            rcloserecord=1e20,
            linear_acceleration="cg",
            relaxation_factor=0.97,
        )
        simulation.register_ims_package(solver, [name])

    def _add_grid(self, model: Any) -> None:
        from flopy import mf6

        grid = self.domain.grid
        if self.domain.bottom is None:
            top, bottom = 0.0, -1.0
        else:
            # The top lies out of the water table's reach.
            top, bottom = self.domain.bottom + 10 * self.domain.thickness, self.domain.bottom
        mf6.ModflowGwfdis(
            model,
            length_units=LENGTH_UNITS.get(self.survey.site.units.length),
            nrow=grid.shape[0],
            ncol=grid.shape[1],
            delr=grid.widths,
            delc=grid.heights,
            xorigin=grid.x[0] - grid.widths[0] / 2,
            yorigin=grid.y[-1] - grid.heights[-1] / 2,
            top=top,
            botm=bottom,
        )

    def _add_storage(self, model: Any, storage: Any) -> None:
        from flopy import mf6

        timing: dict[str, Any] = {"transient": {len(self._rest): True}}
        if self.background:
            timing["steady_state"] = {0: True}
        if self.domain.unconfined:
            mf6.ModflowGwfsto(model, iconvert=1, ss=0.0, sy=storage, **timing)
        else:
            mf6.ModflowGwfsto(model, iconvert=0, ss=storage, **timing)

    def _add_model(self, simulation: Any, name: str, conductivity: Any, storage: Any, drawdown: float) -> Any:
        from flopy import mf6

        model = mf6.ModflowGwf(simulation, modelname=name)
        self._add_solver(simulation, name, drawdown)
        self._add_grid(model)
        mf6.ModflowGwfic(model, strt=self.level)
        if self.domain.unconfined:
            # The mean thickness times the harmonic mean of K is the native model's flow, which is linear in h²/2.
            mf6.ModflowGwfnpf(model, icelltype=1, k=conductivity, alternative_cell_averaging="amt-hmk")
        else:
            mf6.ModflowGwfnpf(model, icelltype=0, k=conductivity)
        if not self.domain.steady:
            self._add_storage(model, storage)
        saved = {0: [("head", "last")]}
        mf6.ModflowGwfoc(
            model, head_filerecord=f"{name}.hds", budgetcsv_filerecord=f"{name}.budget.csv", saverecord=saved
        )
        records = [(f"C{cell + 1}", "head", self._cell_id(cell)) for cell in self._watched]
        mf6.ModflowUtlobs(model, digits=15, continuous={f"{name}.heads.csv": records})
        return model

    def _cell_id(self, cell: int) -> tuple[int, int, int]:
        return 0, *divmod(int(cell), self.domain.grid.shape[1])

    def edges(self, fields: np.ndarray) -> np.ndarray:
        """A row for each cell on a fixed edge: its number, row, column, head, and conductance for unit conductivity."""
        rows = []
        # A general-head boundary is linear, so it is given the mean saturated thickness of its half cell at rest.
        resting = Operators(self.domain, fields).thickness.ravel()
        for name, head in self.domain.heads.items():
            level, thickness = (0.0, 1.0) if self.domain.bottom is None else (head, head - self.domain.bottom)
            rows += [
                (cell, *self._cell_id(cell)[1:], level, shape * (thickness + resting[cell]) / 2)
                for cell, shape in zip(*self.domain.grid.edge(name), strict=True)
            ]
        return np.reshape(rows, (-1, 5))

    def _add_edges(self, model: Any, edges: np.ndarray, conductivity: np.ndarray) -> None:
        import flopy

        rows = [(self._cell_id(cell), head, shape * conductivity[int(cell)]) for cell, _, _, head, shape in edges]
        if rows:
            flopy.mf6.ModflowGwfghb(model, stress_period_data=rows)

    def _add_wells(self, model: Any, test: int) -> None:
        import flopy

        data = {}
        for number, period in enumerate(self.schedule, len(self._rest)):
            rows = []
            for stress in self.survey.stresses_of(test):
                rate = stress.rate_at(np.array([period.start + period.length / 2]))[0]
                shares = self._wells[[stress.well]]
                for cell, share in zip(shares.indices, shares.data, strict=True):
                    rows.append((self._cell_id(cell), -rate * share))
            data[number] = rows
        flopy.mf6.ModflowGwfwel(model, stress_period_data=data)

    def interpolation(self) -> dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each model: its readings, their weights by time step, and their weights by observed cell."""
        readings, history, found = self.survey.readings, History(self.schedule), {}
        for test, name in self.names.items():
            rows = np.flatnonzero(readings.test == test)
            if self.domain.steady:
                begun = steps_begun(np.array([period.start for period in self.schedule]), readings.time[rows])
                by_time = np.eye(history.records + 1)[begun, 1:]
            else:
                by_time = readings.mean_of(partial(history.at, np.eye(history.records)), rows)
            found[name] = rows, by_time, self._wells[readings.well[rows]][:, self._watched].toarray()
        return found

    def run(self, runner: Runner, fields: np.ndarray) -> np.ndarray:
        with runner.completed(lambda simulation: self.add_to(simulation, fields), self.size) as folder:
            return read_drawdown(folder, self.interpolation(), self.level, self.background)

    def files(self, fields: np.ndarray, prefix: str = "", external: bool = False) -> dict[str, bytes]:
        site = self.survey.site
        explanation = _README.format(
            title=site.title,
            **site.units.model_dump(),
            models="\n".join(f"  {name}: {site.tests[test].name}" for test, name in self.names.items()),
            first="Period 1 is the steady background flow." if self.background else "Heads start level.",
        )
        with tempfile.TemporaryDirectory(prefix="pumptest-") as scratch:
            simulation = new_simulation(Path(scratch), None)
            self.add_to(simulation, fields, external)
            simulation.write_simulation(silent=True)
            return {**folder_files(Path(scratch), prefix), f"{prefix}README.txt": explanation.encode()}


def modflow_drawdown(domain: Domain, survey: Survey, fields: np.ndarray, runner: Runner) -> np.ndarray:
    """Extrapolated to steps of no length."""
    if domain.steady:
        models = [PlanModel(domain, survey, multiple=1)]
    else:
        models = [PlanModel(domain, survey, multiple) for multiple in _EXTRAPOLATED_MULTIPLES]
    return extrapolate(runner.each(lambda model: model.run(runner, fields), models))
