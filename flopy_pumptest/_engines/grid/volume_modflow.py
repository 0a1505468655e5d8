"""A field in three dimensions as a MODFLOW 6 simulation."""

from typing import Any

import numpy as np

from ..mf6.timing import add_tdis
from ..survey import Survey
from .modflow import FieldModel
from .network import Volume

# MODFLOW's wells must stay wet, so heads start this many thicknesses above the top. Drawdown does not depend on it.
_LEVEL_IN_THICKNESSES = 100
# The layer that stands for a water table has this share of a cell's height.
_SURFACE_SHARE = 1e-3
_README = """\
{title}: MODFLOW 6 (DIS) in three dimensions, one model for each test, in {length} and {time}.
{models}
Flow is linear, so every cell is confined, and drawdown is {level:g} less the head.
Any fixed heads act at the edges of the grid, as general-head boundaries at that level.
MODEL.heads.csv has the cells round each short screen or port, named C and the cell's number below any water table.
Screens longer than a cell are multi-aquifer wells, whose levels are in MODEL.screens.csv.
{surface}"""
_SURFACE_WORDS = "Layer 1 is the water table: a thin layer whose Ss times its thickness is Sy.\n"


class VolumeModel(FieldModel):
    def __init__(self, domain: Volume, survey: Survey, multiple: int) -> None:
        grid = domain.grid
        super().__init__(survey, domain.steady, multiple, domain.wells, grid.size)
        self.domain = domain
        self.level = float(f"{grid.top + _LEVEL_IN_THICKNESSES * grid.height * grid.layers:.6g}")

    def _cell_id(self, cell: int) -> tuple[int, int, int]:
        layer, row, column = map(int, np.unravel_index(cell, self.domain.grid.shape))
        return layer + self.domain.water_table, row, column

    def _arrays(self, fields: np.ndarray) -> tuple[list[float], dict[str, np.ndarray]]:
        """The levels of the layers, and k, k33 and ss by layer, row and column."""
        grid = self.domain.grid
        conductivity, storage, kz_kr, specific_yield = self.domain.values(fields)
        conductivity = conductivity.reshape(grid.shape)
        levels = grid.levels.tolist()
        arrays = {
            "k": conductivity * grid.plan.stretch.reshape(grid.plan.shape),
            "k33": conductivity * kz_kr * self.domain.anisotropy[:, None, None],
            "ss": storage.reshape(grid.shape),
        }
        if self.domain.water_table:
            thickness = _SURFACE_SHARE * grid.height
            levels.insert(0, grid.top + thickness)
            arrays = {key: np.concatenate([array[:1], array]) for key, array in arrays.items()}
            arrays["ss"][0] = specific_yield / thickness
        return levels, arrays

    def add_to(self, simulation: Any, fields: np.ndarray, external: bool = False) -> None:
        from flopy import mf6

        add_tdis(simulation, self.schedule, self.survey.site.units)
        grid, conductivity = self.domain.grid, self.domain.values(fields)[0]
        levels, values = self._arrays(fields)
        arrays: dict[str, Any] = dict(values)
        if external:
            arrays = {key: {"filename": f"{key}.txt", "data": array} for key, array in values.items()}
        edges = self._edges(conductivity)
        for test, name in self.names.items():
            model = self._new_model(simulation, name, np.median(conductivity) * grid.height * grid.layers)
            self._add_grid(model, grid.plan, levels)
            mf6.ModflowGwfnpf(model, icelltype=0, k=arrays["k"], k33=arrays["k33"])
            if not self.domain.steady:
                mf6.ModflowGwfsto(model, iconvert=0, ss=arrays["ss"], transient={0: True})
            self._add_output(model)
            if edges:
                mf6.ModflowGwfghb(model, stress_period_data=edges)
            self._add_wells(model, test)
            self._add_long_screens(model, test, conductivity)
            if external:
                # FloPy would write the same files again for every test.
                arrays = {key: {"filename": f"{key}.txt"} for key in values}

    def _edges(self, conductivity: np.ndarray) -> list[tuple[Any, ...]]:
        """General-head boundaries: the conductance is that of the half cell within the edge."""
        grid, rows = self.domain.grid, []
        for name in self.domain.heads:
            columns, shapes = grid.plan.edge(name)
            for layer in range(grid.layers):
                cells = layer * grid.plan.size + columns
                conductances = shapes * grid.height * grid.plan.stretch[columns] * conductivity[cells]
                rows += [(self._cell_id(c), self.level, value) for c, value in zip(cells, conductances, strict=True)]
        return rows

    def _add_long_screens(self, model: Any, test: int, conductivity: np.ndarray) -> None:
        from flopy import mf6

        domain, first_node = self.domain, self.domain.surface_nodes.stop
        if not domain.long_screens:
            return
        wells, connections = [], []
        for number, well in enumerate(domain.long_screens):
            cells, shapes = domain.connections(well)
            wells.append(
                (number, domain.screens[well].radius, domain.grid.levels[-1], self.level, "specified", len(cells))
            )
            for i, (cell, shape) in enumerate(zip(cells, shapes, strict=True)):
                top, bottom = domain.grid.levels[cell // domain.grid.plan.size + np.array([0, 1])]
                connections.append((number, i, self._cell_id(cell), top, bottom, shape * conductivity[cell], 0.0))
        rates = {}
        for period, rows in enumerate(self._withdrawals(test)):
            pumped = dict(rows)
            rates[period] = [(number, "rate", -pumped.get(first_node + number, 0.0)) for number in range(len(wells))]
        package = mf6.ModflowGwfmaw(
            model, no_well_storage=True, packagedata=wells, connectiondata=connections, perioddata=rates
        )
        # Observations count wells from one.
        numbers = [int(node) - first_node + 1 for node in self._watched if node >= first_node]
        if numbers:
            records = [(f"S{number}", "head", number) for number in numbers]
            package.obs.initialize(
                filename=f"{model.name}.maw.obs", digits=15, continuous={f"{model.name}.screens.csv": records}
            )

    def _explanation(self, models: str) -> str:
        site, surface = self.survey.site, _SURFACE_WORDS if self.domain.water_table else ""
        return _README.format(
            title=site.title, **site.units.model_dump(), models=models, level=self.level, surface=surface
        )
