"""A site's wells in a host: their flow model, their cells, and how each screen is shared among those."""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.errors import UnsupportedError, suggest
from ..._core.units import METRES, SECONDS
from ..._site.access import fault, first_stressed, host_of
from ..._site.schema import Units, Well
from ..._site.site import Site
from .cells import Cell
from .model import Host, HostModel

# A screen that ends within this share of a cell's thickness from its face ends at that face.
_AT_FACE = 1e-6


@dataclass(frozen=True)
class Scales:
    """One of the site's units in the host's. Where the host states no unit, it is taken to use the site's."""

    length: float
    time: float

    @classmethod
    def of(cls, units: Units, model: HostModel) -> "Scales":
        # Models that exchange water share their units, although only some may state them.
        length = next((each.grid.length_unit for each in model.joined if each.grid.length_unit), units.length)
        return cls(
            length=METRES[units.length] / METRES[length],
            time=SECONDS[units.time] / SECONDS[model.host.time_unit or units.time],
        )


def candidates(site: Site) -> list[HostModel]:
    """The flow models that might hold the first pumped well, that with the smallest cell there first."""
    host = Host(host_of(site).folder, by_node=any(well.node for well in site.wells.values()))
    models = {model.name: model for model in host.flow_models}
    if named := host_of(site).flow_model:
        if named.upper() not in models:
            raise fault(site, f"aquifer.flow_model: the host has no flow model '{named}'; {suggest(named, models)}")
        return [models[named.upper()]]
    if len(models) == 1:
        return host.flow_models
    well, sizes = site.wells_and_ports[first_stressed(site)], {}
    for model in host.flow_models:
        grid, scale = model.grid, METRES[site.units.length] / METRES[model.grid.length_unit or site.units.length]
        if well.node and grid.links and well.node <= grid.size:
            sizes[model] = grid.areas[grid.places[well.node - 1, 1]]
        elif not well.node and (columns := grid.columns_at(well.x * scale, well.y * scale)):
            sizes[model] = grid.areas[columns[0]]
    return sorted(sizes, key=sizes.__getitem__) or host.flow_models[:1]


def flow_model_of(site: Site) -> HostModel:
    return candidates(site)[0].joined[0]


@dataclass(frozen=True, eq=False)
class PlacedWell:
    """`point` is in the grid's frame, and `screen` is top and bottom, both in the host's units.

    `column` is its place in plan, and `nodes` are the active cells there from the top down.
    """

    name: str
    given: Well
    point: np.ndarray
    screen: tuple[float, float]
    column: int
    nodes: np.ndarray

    @classmethod
    def of(cls, site: Site, name: str, model: HostModel) -> "PlacedWell":
        given, grid, scale = site.wells_and_ports[name], model.grid, Scales.of(site.units, model).length
        x, y = given.x * scale, given.y * scale
        top, bottom = (end * scale for end in given.screen or (math.inf, -math.inf))
        if grid.plan:
            _check_place(site, name, model, x, y)
            point, column = grid.plan.local(x, y), grid.column_at(x, y, f"wells.{name}")
        else:
            node = _given_node(site, name, model)
            point, column = np.array([x, y]), int(grid.places[node, 1])
            if given.screen is None:
                top, bottom = grid.top[node], grid.bottom[node]
        return cls(name, given, point, screen=(top, bottom), column=column, nodes=grid.active_nodes(column))

    def ends_within(self, cell: Cell) -> bool:
        margin = _AT_FACE * cell.thickness
        return any(cell.bottom + margin < end < cell.top - margin for end in self.screen)


def _check_place(site: Site, name: str, model: HostModel, x: float, y: float) -> None:
    if site.wells_and_ports[name].node:
        raise fault(site, f"wells.{name}.node: is for a DISU grid; here x and y place the well, so remove it")
    others = (
        [] if model.grid.columns_at(x, y) else [other.name for other in model.joined if other.grid.columns_at(x, y)]
    )
    if others:
        raise fault(
            site,
            f"wells.{name}: lies in the flow model {others[0]}, and the test is in {model.name}; all wells must lie "
            "in one flow model, so leave this one out",
            kind=UnsupportedError,
        )


def _given_node(site: Site, name: str, model: HostModel) -> int:
    number, grid = site.wells_and_ports[name].node, model.grid
    if number is None:
        message = "is missing; without the coordinates of the host's DISU grid, give the well's cell, from 1"
    elif number > grid.size:
        message = f"the host has only {grid.size} cells; count them from 1"
    elif not grid.active[number - 1]:
        message = f"cell {number} is inactive; give an active one"
    else:
        return number - 1
    raise fault(site, f"wells.{name}.node: {message}")


def screen_shares(site: Site, well: PlacedWell, cells: list[Cell], length_scale: float) -> np.ndarray:
    """Each cell's share of the well's rate, which is also its weight in the well's head.

    It is K·b / Σ K·b for the length b of screen in the cell, or b / Σ b where inflow is uniform.
    """
    top, bottom = well.screen
    weights = np.array([max(0.0, min(top, cell.top) - max(bottom, cell.bottom)) for cell in cells])
    if top == bottom:
        # A piezometer on the face between two cells reads the upper one.
        holding = [i for i, cell in enumerate(cells) if cell.bottom <= top <= cell.top]
        if holding:
            weights[holding[0]] = 1
    if well.given.inflow != "uniform":
        weights = weights * [cell.kh for cell in cells]
    if not weights.any():
        wet = "nowhere"
        if cells:
            wet = f"{cells[0].top / length_scale:.5g} to {cells[-1].bottom / length_scale:.5g}"
        raise fault(
            site,
            f"wells.{well.name}.screen: misses the host's saturated cells there ({wet}); give elevations in the "
            "host's datum",
        )
    return weights / weights.sum()


def refuse_unknown_ground(site: Site, model: HostModel, pumped: PlacedWell) -> None:
    """The correction near a well needs level ground whose properties stay as they are."""
    causes = [
        f"{package} changes its cells with time"
        for package, cells in model.varying.items()
        if cells[pumped.nodes].any()
    ]
    if any(np.any(model.flow[key][pumped.nodes]) for key in ("angle2", "angle3") if key in model.flow):
        causes.append("the axes of the host's conductivity dip there (ANGLE2 or ANGLE3)")
    if causes:
        message = (
            f"{causes[0]}, for which the correction near the well does not hold; remove that in a copy of the host"
        )
        raise fault(site, f"wells.{pumped.name}: {message}", kind=UnsupportedError)
