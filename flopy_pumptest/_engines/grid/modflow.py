"""A field as a MODFLOW 6 simulation with one model for each test: what plans and volumes share."""

import tempfile
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ..._core.output import folder_files
from ..._readings.thinning import steps_begun
from ..mf6.plan_output import read_drawdown
from ..mf6.run import Runner, new_simulation
from ..mf6.rz_grid import LENGTH_UNITS
from ..mf6.timing import History, periods
from ..survey import Survey
from .cells import Grid

_STEPS_A_DECADE = 5


class FieldModel(ABC):
    """`multiple` times five steps a decade; backward Euler needs either many, or extrapolation.

    `wells` has the weights by well and node. The first nodes are the `cells`, and any others are long screens.
    """

    # Heads fall from this level, or with `background` from those of a steady first period.
    level: float
    background = False

    def __init__(self, survey: Survey, steady: bool, multiple: int, wells: sparse.csr_array, cells: int) -> None:
        self.survey, self._steady, self._wells, self._cells = survey, steady, wells, cells
        times = survey.times
        starts = np.unique(np.concatenate([stress.starts for stress in survey.stresses]))
        self.schedule = periods(
            starts, times, max(times.max(), starts[0] + survey.lag_range[1]), _STEPS_A_DECADE, multiple
        )
        if steady:
            self.schedule = [replace(period, steps=1) for period in self.schedule]
        self.names = {int(test): f"test{test + 1}" for test in np.unique(survey.readings.test)}
        # Pumped cells are watched too: MODFLOW drops the well of a dry cell without failing.
        self._watched = np.unique(wells[[*survey.read_wells, *(s.well for s in survey.stresses)]].indices)

    @abstractmethod
    def add_to(self, simulation: Any, fields: np.ndarray, external: bool = False) -> None:
        """With `external`, all tests read their arrays from the same files."""

    @abstractmethod
    def _cell_id(self, cell: int) -> tuple[int, int, int]: ...

    @abstractmethod
    def _explanation(self, models: str) -> str:
        """For README.txt. `models` lists them."""

    @property
    def size(self) -> int:
        """A rough measure of the work of one run, for the runner."""
        return self._cells * len(self.names) * sum(period.steps for period in self.schedule) * 5

    def _new_model(self, simulation: Any, name: str, transmissivity: float) -> Any:
        """With its solver. A typical `transmissivity` sets the solver's closure."""
        from flopy import mf6

        model = mf6.ModflowGwf(simulation, modelname=name)
        largest_rate = max(np.abs(stress.rates).max() for stress in self.survey.stresses)
        self._add_solver(simulation, name, drawdown=largest_rate / transmissivity)
        return model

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

    def _add_grid(self, model: Any, plan: Grid, levels: list[float]) -> None:
        """`levels` are the elevations of the top and of each layer's bottom. Heads start at rest."""
        from flopy import mf6

        mf6.ModflowGwfdis(
            model,
            length_units=LENGTH_UNITS.get(self.survey.site.units.length),
            nlay=len(levels) - 1,
            nrow=plan.shape[0],
            ncol=plan.shape[1],
            delr=plan.widths,
            delc=plan.heights,
            xorigin=plan.x[0] - plan.widths[0] / 2,
            yorigin=plan.y[-1] - plan.heights[-1] / 2,
            top=levels[0],
            botm=levels[1:],
        )
        mf6.ModflowGwfic(model, strt=self.level)

    def _add_output(self, model: Any) -> None:
        from flopy import mf6

        name, saved = model.name, {0: [("head", "last")]}
        mf6.ModflowGwfoc(
            model, head_filerecord=f"{name}.hds", budgetcsv_filerecord=f"{name}.budget.csv", saverecord=saved
        )
        records = [(f"C{cell + 1}", "head", self._cell_id(cell)) for cell in self._watched if cell < self._cells]
        if records:
            mf6.ModflowUtlobs(model, digits=15, continuous={f"{name}.heads.csv": records})

    def _withdrawals(self, test: int) -> list[list[tuple[int, float]]]:
        """For each period of the schedule, the nodes that are pumped and their rates."""
        by_period = []
        for period in self.schedule:
            rows: list[tuple[int, float]] = []
            for stress in self.survey.stresses_of(test):
                rate = stress.rate_at(np.array([period.start + period.length / 2]))[0]
                shares = self._wells[[stress.well]]
                rows += zip(shares.indices.tolist(), rate * shares.data, strict=True)
            by_period.append(rows)
        return by_period

    def _add_wells(self, model: Any, test: int, first_period: int = 0) -> None:
        from flopy import mf6

        data = {
            number: [(self._cell_id(node), -rate) for node, rate in rows if node < self._cells]
            for number, rows in enumerate(self._withdrawals(test), first_period)
        }
        if any(data.values()):
            mf6.ModflowGwfwel(model, stress_period_data=data)

    def interpolation(self) -> dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each model: its readings, their weights by time step, and their weights by observed node."""
        readings, history, found = self.survey.readings, History(self.schedule), {}
        for test, name in self.names.items():
            rows = np.flatnonzero(readings.test == test)
            if self._steady:
                begun = steps_begun(np.array([period.start for period in self.schedule]), readings.time[rows])
                by_time = np.eye(history.records + 1)[begun, 1:]
            else:
                by_time = readings.mean_of(partial(history.at, np.eye(history.records)), rows)
            found[name] = rows, by_time, self._wells[readings.well[rows]][:, self._watched].toarray()
        return found

    def run(self, runner: Runner, fields: np.ndarray) -> np.ndarray:
        with runner.completed(lambda simulation: self.add_to(simulation, fields, external=True), self.size) as folder:
            return read_drawdown(folder, self.interpolation(), self.level, self.background)

    def files(self, fields: np.ndarray, prefix: str = "", external: bool = False) -> dict[str, bytes]:
        tests = self.survey.site.tests
        explanation = self._explanation("\n".join(f"  {name}: {tests[test].name}" for test, name in self.names.items()))
        with tempfile.TemporaryDirectory(prefix="pumptest-") as scratch:
            simulation = new_simulation(Path(scratch), None)
            self.add_to(simulation, fields, external)
            simulation.write_simulation(silent=True)
            return {**folder_files(Path(scratch), prefix), f"{prefix}README.txt": explanation.encode()}
