"""What a host model is made of: its grid in plan, its columns of cells, and their properties, in its own units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.errors import InputError, UnsupportedError
from ..mf6.project import Project, arrays_of, loaded, steady_periods

LENGTHS = {"feet": "ft", "meters": "m", "centimeters": "cm"}
TIMES = {"seconds": "s", "minutes": "min", "hours": "h", "days": "d", "years": "yr"}
# MODFLOW marks dry and inactive cells with heads of ±1e30. No real head or drawdown comes near this.
DRY_HEAD = 1e20
_FLOW_ARRAYS = ("icelltype", "k", "k22", "k33", "angle1", "angle2", "angle3", "wetdry")
# A share of the grid's extent, in a direction that no edge is likely to have.
_NUDGE = 1e-9 * np.array([1, 0.618])


@dataclass(frozen=True, eq=False)
class Plan:
    """Polygons, padded by repeating a corner, and centres, in the grid's own frame. `nodes` is by layer and polygon."""

    corners: np.ndarray
    centres: np.ndarray
    nodes: np.ndarray
    origin: complex
    angle: float

    def local(self, x: float, y: float) -> np.ndarray:
        """World coordinates in the grid's frame, which is turned anticlockwise by `angle` about `origin`."""
        point = (complex(x, y) - self.origin) * np.exp(-1j * self.angle)
        return np.array([point.real, point.imag])

    @property
    def world_centres(self) -> np.ndarray:
        points = (self.centres @ np.array([1, 1j])) * np.exp(1j * self.angle) + self.origin
        return np.column_stack([points.real, points.imag])

    def areas(self, cells: np.ndarray) -> np.ndarray:
        # The shoelace formula: A = ½·|Σ (xᵢ·yᵢ₋₁ − yᵢ·xᵢ₋₁)|.
        x, y = np.moveaxis(self.corners[cells] - self.centres[cells][:, None], -1, 0)
        return np.abs((x * np.roll(y, 1, axis=1) - y * np.roll(x, 1, axis=1)).sum(axis=1)) / 2

    def layer_of(self, node: int) -> int:
        """Counted from 0 at the top."""
        return int(np.argwhere(self.nodes == node)[0, 0])

    def containing(self, point: np.ndarray) -> list[int]:
        # The nudge gives a point on an edge to exactly one cell.
        point = point + np.ptp(self.centres, axis=0).max() * _NUDGE
        near = np.flatnonzero(((self.corners.min(axis=1) <= point) & (point <= self.corners.max(axis=1))).all(axis=1))
        return [int(cell) for cell in near if inside(point[None], self.corners[cell])[0]]


def inside(points: np.ndarray, polygon: np.ndarray) -> np.ndarray:
    """By the winding number: seen from inside, the sides' angles add up to 2π, and from outside to zero."""
    rays = (polygon[None] - points[:, None]) @ np.array([1, 1j])
    return np.abs(np.angle(np.roll(rays, 1, axis=1) * rays.conj()).sum(axis=1)) > np.pi


class HostModel:
    """Arrays run over all cells in MODFLOW's order."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.project = Project(files)
        if self.project.has_option("TDIS6", "ATS6"):
            raise UnsupportedError(
                "the project uses adaptive time steps (ATS), among which a test cannot be placed; turn them off"
            )
        with loaded(self.project, ["dis", "disv", "disu", "npf", "sto", "ic"]) as (simulation, model):
            grid = model.get_package("dis") or model.get_package("disv") or model.get_package("disu")
            self.time_unit = TIMES.get(str(simulation.tdis.time_units.get_data()).lower())
            self.length_unit = LENGTHS.get(str(grid.length_units.get_data()).lower())
            self.periods = [
                (float(length), int(steps), float(multiplier))
                for length, steps, multiplier in simulation.tdis.perioddata.get_data()
            ]
            self._read_grid(grid)
            npf = model.get_package("npf")
            self.flow = arrays_of(npf, _FLOW_ARRAYS)
            self.is_ratio_to_k = {key: bool(getattr(npf, f"{key}overk").get_data()) for key in ("k22", "k33")}
            self.xt3d = self.project.has_option("NPF6", "XT3D")
            sto = model.get_package("sto")
            self.storage = arrays_of(sto, ("iconvert", "ss", "sy"))
            self.ss_is_storativity = sto is not None and bool(sto.storagecoefficient.get_data())
            self.start = np.asarray(model.get_package("ic").strt.array, float).ravel()
        self.steady = steady_periods(self.project, len(self.periods))
        self.flow.setdefault("icelltype", np.zeros(len(self.top), int))

    def _read_grid(self, grid: Any) -> None:
        kind = grid.package_type.lower()
        self.bottom = np.asarray((grid.bot if kind == "disu" else grid.botm).array, float).ravel()
        top = np.asarray(grid.top.array, float).ravel()
        self.top = np.concatenate([top, self.bottom[: len(self.bottom) - len(top)]])
        self.shape = tuple(np.shape(grid.botm.array)) if kind != "disu" else (len(top),)
        domain = np.asarray(grid.idomain.array).ravel() if grid.idomain.has_data() else np.ones(len(self.top))
        self.active = (domain > 0) & (self.top > self.bottom)
        corners, centres = _rectangles(grid) if kind == "dis" else _polygons(grid)
        nodes = np.arange(len(self.top)).reshape(-1, len(centres))
        if kind == "disu":
            # Cells with the same centre form a column, and are put in layers from the top down.
            centres, first, column = np.unique(centres, axis=0, return_index=True, return_inverse=True)
            corners, order = corners[first], np.lexsort((-self.top, column))
            layer = np.arange(len(order)) - np.searchsorted(column[order], column[order])
            nodes = np.full((layer.max() + 1, len(centres)), -1)
            nodes[layer, column[order]] = order
        origin = complex(grid.xorigin.get_data() or 0, grid.yorigin.get_data() or 0)
        self.plan = Plan(corners, centres, nodes, origin, angle=math.radians(grid.angrot.get_data() or 0))

    @property
    def period_ends(self) -> np.ndarray:
        return np.cumsum([length for length, _, _ in self.periods])

    @property
    def end(self) -> float:
        return float(self.period_ends[-1])

    def cell_id(self, node: int) -> str:
        return " ".join(str(i + 1) for i in np.unravel_index(node, self.shape))

    def conductivity(self, key: str, flow: Mapping[str, np.ndarray]) -> np.ndarray:
        """k22 or k33, however the host states it."""
        if key not in flow:
            return flow["k"]
        if self.is_ratio_to_k[key]:
            return flow[key] * flow["k"]
        return flow[key]

    def column_at(self, point: np.ndarray, what: str) -> tuple[int, np.ndarray]:
        """The polygon that holds a point, and its active nodes from the top down."""
        cells = self.plan.containing(point)
        if len(cells) > 1:
            raise UnsupportedError(f"{what}: the host's layers have different cells there, which is not supported")
        remedy = "give x and y in the host's coordinates"
        if not cells:
            low, high = self.plan.world_centres.min(axis=0), self.plan.world_centres.max(axis=0)
            span = f"x {low[0]:.7g} to {high[0]:.7g} and y {low[1]:.7g} to {high[1]:.7g}"
            raise InputError(f"{what}: lies outside the host, whose cells span {span} in its own units; {remedy}")
        nodes = self.plan.nodes[:, cells[0]]
        nodes = nodes[(nodes >= 0) & self.active[nodes]]
        if not len(nodes):
            raise InputError(f"{what}: lies in an inactive cell; {remedy}")
        return cells[0], nodes


def _rectangles(grid: Any) -> tuple[np.ndarray, np.ndarray]:
    x = np.concatenate([[0], np.cumsum(grid.delr.array)])
    y = np.concatenate([np.cumsum(grid.delc.array[::-1])[::-1], [0]])
    points = np.stack(np.meshgrid(x, y), axis=-1)
    corners = np.stack([points[:-1, :-1], points[:-1, 1:], points[1:, 1:], points[1:, :-1]], axis=2).reshape(-1, 4, 2)
    return corners, corners.mean(axis=1)


def _polygons(grid: Any) -> tuple[np.ndarray, np.ndarray]:
    if not (grid.vertices.has_data() and grid.cell2d.has_data()):
        raise UnsupportedError(
            "the host's DISU grid has no vertices, so no well can be placed in it; add VERTICES and CELL2D"
        )
    points = np.array([tuple(row)[1:3] for row in grid.vertices.get_data()], float)
    rows = [tuple(row) for row in grid.cell2d.get_data()]
    # A row of CELL2D is the cell's number, its centre's x and y, the number of its vertices, and those vertices.
    outlines = [list(row[4 : 4 + row[3]]) for row in rows]
    most = max(map(len, outlines))
    corners = [outline + outline[-1:] * (most - len(outline)) for outline in outlines]
    return points[np.array(corners, int)], np.array([row[1:3] for row in rows], float)
