"""A depth-averaged field as a MODFLOW 6 simulation."""

from typing import Any

import numpy as np

from ..mf6.plan_output import ARRAY_FILES
from ..mf6.timing import Period, add_tdis
from ..survey import Survey, well_points
from .modflow import FieldModel
from .operators import Domain, Operators

_README = """\
{title}: plan-view MODFLOW 6 (DIS), one model for each test, in {length} and {time}.
{models}
{first} Any fixed heads act at the edges of the grid, as general-head boundaries.
MODEL.heads.csv has the cells round each well, named C and the cell's number.
A confined model is one unit thick and starts at zero, so its K is T and its head is minus the drawdown.
"""


class PlanModel(FieldModel):
    def __init__(self, domain: Domain, survey: Survey, multiple: int) -> None:
        wells = domain.grid.weights_at(well_points(survey.site))
        super().__init__(survey, domain.steady, multiple, wells, domain.grid.size)
        self.domain, self.level = domain, domain.water_level
        # Between fixed heads a water table slopes, and a steady period must find it first.
        self.background = domain.unconfined and bool(domain.heads)

    @property
    def _rest(self) -> list[Period]:
        """The periods before the tests."""
        if not self.background:
            return []
        first = self.schedule[0]
        return [Period(first.start - first.length, first.length, first.length, 1)]

    def add_to(self, simulation: Any, fields: np.ndarray, external: bool = False) -> None:
        add_tdis(simulation, self._rest + self.schedule, self.survey.site.units)
        values = np.exp(fields).reshape(2, 1, *self.domain.grid.shape)
        values[0] *= self.domain.grid.stretch.reshape(self.domain.grid.shape)
        arrays: list[Any] = list(values)
        if external:
            arrays = [{"filename": file, "data": array} for file, array in zip(ARRAY_FILES, values, strict=True)]
        edges = self.edges(fields)
        for test, name in self.names.items():
            model = self._new_model(simulation, name, np.median(values[0]) * self.domain.thickness)
            self._add_ground(model, *arrays)
            self._add_output(model)
            self._add_edges(model, edges, values[0].ravel())
            self._add_wells(model, test, first_period=len(self._rest))

    def _add_ground(self, model: Any, conductivity: Any, storage: Any) -> None:
        from flopy import mf6

        grid, bottom = self.domain.grid, self.domain.bottom
        if bottom is None:
            self._add_grid(model, grid, [0.0, -1.0])
            mf6.ModflowGwfnpf(model, icelltype=0, k=conductivity)
        else:
            # The top lies out of the water table's reach.
            self._add_grid(model, grid, [bottom + 10 * self.domain.thickness, bottom])
            # The mean thickness times the harmonic mean of K is the native model's flow, which is linear in h²/2.
            mf6.ModflowGwfnpf(model, icelltype=1, k=conductivity, alternative_cell_averaging="amt-hmk")
        if not self.domain.steady:
            self._add_storage(model, storage)

    def _add_storage(self, model: Any, storage: Any) -> None:
        from flopy import mf6

        timing: dict[str, Any] = {"transient": {len(self._rest): True}}
        if self.background:
            timing["steady_state"] = {0: True}
        if self.domain.unconfined:
            mf6.ModflowGwfsto(model, iconvert=1, ss=0.0, sy=storage, **timing)
        else:
            mf6.ModflowGwfsto(model, iconvert=0, ss=storage, **timing)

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

    def _explanation(self, models: str) -> str:
        site = self.survey.site
        first = "Period 1 is the steady background flow." if self.background else "Heads start level."
        return _README.format(title=site.title, **site.units.model_dump(), models=models, first=first)
