"""A flow model's grid, DIS, DISV or DISU, as columns of cells."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.errors import InputError, UnsupportedError
from ..._readings.mf6_arrays import Array, Shape
from ..._readings.mf6_syntax import Line
from ..mf6.project import Project
from .plan import Plan, inside, rectangles

LENGTHS = {"feet": "ft", "meters": "m", "centimeters": "cm"}


@dataclass(frozen=True, eq=False)
class Links:
    """The `areas` of DISU's cells, and their connections from both sides. `halves` run from a centre to its face."""

    areas: np.ndarray
    owners: np.ndarray
    neighbours: np.ndarray
    is_vertical: np.ndarray
    halves: np.ndarray
    widths: np.ndarray
    degrees: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Grid:
    """`top`, `bottom` and `active` run over all cells in MODFLOW's order.

    `nodes` is by layer and column, with −1 where a column has fewer cells, and `areas` is by column. A grid has a
    `plan`, whose polygons are its columns, or else it has no coordinates and only `links`. `spacing` is DELR and
    DELC of DIS.
    """

    shape: tuple[int, ...]
    top: np.ndarray
    bottom: np.ndarray
    active: np.ndarray
    nodes: np.ndarray
    areas: np.ndarray
    length_unit: str | None
    plan: Plan | None
    links: Links | None = None
    spacing: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def size(self) -> int:
        return len(self.top)

    @cached_property
    def places(self) -> np.ndarray:
        """By node: its layer, counted from 0 at the top, and its column."""
        places = np.zeros((self.size, 2), int)
        places[self.nodes[self.nodes >= 0]] = np.argwhere(self.nodes >= 0)
        return places

    def layer_of(self, node: int) -> int:
        return int(self.places[node, 0])

    def array_shape(self, by_row: bool = False) -> Shape:
        return _by_cell(self.shape, by_row)

    def cell_ids(self, nodes: np.ndarray) -> list[str]:
        numbers = [(index + 1).astype(str).tolist() for index in np.unravel_index(nodes, self.shape)]
        return [" ".join(parts) for parts in zip(*numbers, strict=True)]

    def cell_id(self, node: int) -> str:
        return self.cell_ids(np.array([node]))[0]

    def node_in(self, line: Line, first: int = 0) -> int:
        """The cell whose numbers begin at a word of a line."""
        numbers = [line.integer(first + i) - 1 for i in range(len(self.shape))]
        if not all(0 <= number < count for number, count in zip(numbers, self.shape, strict=True)):
            raise line.fault("this cell lies outside the grid; mend the line")
        return int(np.ravel_multi_index(numbers, self.shape))

    def active_nodes(self, column: int) -> np.ndarray:
        """From the top down."""
        nodes = self.nodes[:, column]
        return nodes[(nodes >= 0) & self.active[nodes]]

    def located(self, purpose: str) -> Plan:
        if self.plan is None:
            raise UnsupportedError(
                f"{purpose} needs the coordinates of the host's DISU grid; give it VERTICES and CELL2D, and place the "
                "wells by x and y, without node"
            )
        return self.plan

    def columns_at(self, x: float, y: float) -> list[int]:
        """Those with an active cell, at a point in the world."""
        columns = self.plan.containing(self.plan.local(x, y)) if self.plan else []
        return [column for column in columns if len(self.active_nodes(column))]

    def column_at(self, x: float, y: float, what: str) -> int:
        plan, columns = self.located(what), self.columns_at(x, y)
        by_node = "give each well its cell as `node`" if len(self.shape) == 1 else "mend VERTICES and CELL2D"
        if len(columns) > 1:
            raise UnsupportedError(f"{what}: the host's cells overlap there in plan; {by_node}")
        if columns and not inside(plan.centres[columns], plan.corners[columns[0]])[0]:
            raise UnsupportedError(f"{what}: the centre of the host's cell there lies outside its vertices; {by_node}")
        if columns:
            return columns[0]
        remedy = "give x and y in the host's coordinates"
        if plan.containing(plan.local(x, y)):
            raise InputError(f"{what}: lies in an inactive cell; {remedy}")
        low, high = plan.world_centres.min(axis=0), plan.world_centres.max(axis=0)
        span = f"x {low[0]:.7g} to {high[0]:.7g} and y {low[1]:.7g} to {high[1]:.7g}"
        raise InputError(f"{what}: lies outside the host, whose cells span {span} in its own units; {remedy}")


def _by_cell(shape: tuple[int, ...], by_row: bool) -> Shape:
    row = shape[-1] if by_row and len(shape) > 1 else None
    return Shape(math.prod(shape), layers=shape[0] if len(shape) > 1 else 1, row=row)


def required(arrays: dict[str, Array], key: str, file: str) -> np.ndarray:
    if key not in arrays:
        raise InputError(f"the array {key.upper()} is missing; add it", source=file)
    return arrays[key].values


def read_grid(project: Project, model: str, by_node: bool = False) -> Grid:
    """`by_node` leaves out any coordinates of DISU."""
    package = next((found for found in project.packages(model) if found.kind in ("DIS6", "DISV6", "DISU6")), None)
    if package is None:
        raise InputError(f"the flow model {model} has no DIS6, DISV6 or DISU6 package; add its grid")
    options = project.settings(package.file)
    x, y, degrees = (options[key].number(1) if key in options else 0.0 for key in ("XORIGIN", "YORIGIN", "ANGROT"))
    unit = LENGTHS.get(options["LENGTH_UNITS"].word(1).lower()) if "LENGTH_UNITS" in options else None
    frame = complex(x, y), math.radians(degrees)
    if package.kind == "DISU6":
        return _unstructured(project, package.file, None if by_node else frame, unit)
    return _layered(project, package.file, package.kind, frame, unit)


def _layered(project: Project, file: str, kind: str, frame: tuple[complex, float], unit: str | None) -> Grid:
    keys = ("NLAY", "NROW", "NCOL") if kind == "DIS6" else ("NLAY", "NCPL")
    shape = tuple(project.dimension(file, key) for key in keys)
    by_cell, in_plan = _by_cell(shape, by_row=True), math.prod(shape[1:])
    shapes = {"TOP": Shape(in_plan, row=shape[-1]), "BOTM": by_cell, "IDOMAIN": by_cell}
    if kind == "DIS6":
        arrays = project.arrays(file, shapes | {"DELR": Shape(shape[2]), "DELC": Shape(shape[1])})
        spacing = required(arrays, "delr", file), required(arrays, "delc", file)
        plan = Plan(*rectangles(*spacing), *frame)
    else:
        arrays, spacing = project.arrays(file, shapes), None
        plan = Plan(*_polygons(project, file, in_plan), *frame)
    bottom = required(arrays, "botm", file)
    top = np.concatenate([required(arrays, "top", file), bottom[:-in_plan]])
    nodes = np.arange(len(top)).reshape(-1, in_plan)
    return Grid(shape, top, bottom, _active(arrays, top, bottom), nodes, plan.areas, unit, plan, spacing=spacing)


def _unstructured(project: Project, file: str, frame: tuple[complex, float] | None, unit: str | None) -> Grid:
    count = project.dimension(file, "NODES")
    arrays = project.arrays(file, dict.fromkeys(("TOP", "BOT", "AREA", "IDOMAIN"), Shape(count)))
    top, bottom, areas = (required(arrays, key, file) for key in ("top", "bot", "area"))
    plan, links = None, None
    if frame and project.file(file).blocks_named("cell2d") and project.lines(file, "vertices"):
        # Cells with the same centre form a column.
        corners, centres = _polygons(project, file, count)
        centres, first, column = np.unique(centres, axis=0, return_index=True, return_inverse=True)
        plan = Plan(corners[first], centres, *frame)
    else:
        links = _links(project, file, areas)
        _, first, column = np.unique(_stacks(links, top), return_index=True, return_inverse=True)
    column = column.ravel()
    order = np.lexsort((-top, column))
    layer = np.arange(count) - np.searchsorted(column[order], column[order])
    nodes = np.full((layer.max() + 1, len(first)), -1)
    nodes[layer, column[order]] = order
    return Grid((count,), top, bottom, _active(arrays, top, bottom), nodes, areas[first], unit, plan, links)


def _active(arrays: dict[str, Array], top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return (top > bottom) & (arrays["idomain"].values > 0 if "idomain" in arrays else True)


def _polygons(project: Project, file: str, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A line of CELL2D is the cell's number, its centre's x and y, the number of its vertices, and those vertices."""
    points = {line.integer(0): (line.number(1), line.number(2)) for line in project.lines(file, "vertices")}
    lines = project.lines(file, "cell2d")[:count]
    if len(lines) < count:
        raise InputError(f"CELL2D has {len(lines)} of its {count} lines; complete it", source=file)
    outlines = []
    for line in lines:
        vertices = [line.integer(4 + i) for i in range(line.integer(3))]
        if len(vertices) < 3 or not points.keys() >= set(vertices):
            raise line.fault("a cell needs three or more of the numbers in VERTICES; mend the line")
        outlines.append([points[vertex] for vertex in vertices])
    most = max(map(len, outlines))
    corners = np.array([outline + outline[-1:] * (most - len(outline)) for outline in outlines])
    return corners, np.array([(line.number(1), line.number(2)) for line in lines])


def _links(project: Project, file: str, areas: np.ndarray) -> Links:
    count, total = project.dimension(file, "NODES"), project.dimension(file, "NJA")
    shapes = {"IAC": Shape(count)} | dict.fromkeys(("JA", "IHC", "CL12", "HWVA", "ANGLDEGX"), Shape(total))
    arrays = project.arrays(file, shapes, "connectiondata")
    counts, cells = required(arrays, "iac", file), np.abs(required(arrays, "ja", file)) - 1
    if counts.min() < 1 or counts.sum() != total or not 0 <= cells.min() <= cells.max() < count:
        raise InputError("IAC and JA do not agree with NODES and NJA; mend them", source=file)
    # Each cell's list begins with the cell itself.
    others = np.ones(total, bool)
    others[np.cumsum(counts) - counts] = False
    return Links(
        areas=areas,
        owners=np.repeat(np.arange(count), counts)[others],
        neighbours=cells[others],
        is_vertical=required(arrays, "ihc", file)[others] == 0,
        halves=required(arrays, "cl12", file)[others],
        widths=required(arrays, "hwva", file)[others],
        degrees=arrays["angldegx"].values[others] if "angldegx" in arrays else None,
    )


def _stacks(links: Links, top: np.ndarray) -> np.ndarray:
    """By node, the uppermost cell of its column. A column ends where a cell lies on several, or several on one."""
    down = links.is_vertical & (top[links.owners] > top[links.neighbours])
    upper, lower = links.owners[down], links.neighbours[down]
    alone = (np.bincount(upper)[upper] == 1) & (np.bincount(lower)[lower] == 1)
    above = np.arange(len(top))
    above[lower[alone]] = upper[alone]
    while (above[above] != above).any():
        above = above[above]
    return above
