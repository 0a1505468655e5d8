"""Flow barriers (HFB) near a pumped well, of which the correction near that well knows nothing by itself."""

from dataclasses import dataclass

import numpy as np

from .cells import Cell
from .model import HostModel
from .wells import PlacedWell

# Corners within this share of a cell's size are one corner.
_SAME_CORNER = 1e-4
# Beyond this many cells, the grid resolves a barrier as well as it does any other boundary.
_NEAR_CELLS = 3


@dataclass(frozen=True)
class Barrier:
    """On the face between two cells. Its `characteristic` is K over thickness, or below zero a factor on the flow."""

    nodes: tuple[int, int]
    characteristic: float


def barriers_in(model: HostModel, periods: set[int]) -> list[Barrier]:
    """Those that stand in any of the host's periods. A block lasts until the next."""
    project, file = model.host.project, model.file_of("HFB6")
    blocks, width = project.periods(file) if file else {}, len(model.grid.shape)
    in_force = {max((first for first in blocks if first <= period), default=0) for period in periods} - {0}
    lines = [line for first in sorted(in_force) for line in project.lines_of(blocks[first])]
    found = [
        Barrier((model.grid.node_in(line), model.grid.node_in(line, width)), line.number(2 * width)) for line in lines
    ]
    return list(dict.fromkeys(found))


def near(model: HostModel, barriers: list[Barrier], pumped: PlacedWell) -> list[Barrier]:
    grid = model.grid
    columns = grid.places[np.array([barrier.nodes for barrier in barriers], int).reshape(-1, 2), 1]
    is_near = columns == pumped.column
    if grid.plan:
        distances = np.linalg.norm(grid.plan.centres[columns] - pumped.point, axis=-1)
        is_near |= distances < _NEAR_CELLS * np.sqrt(grid.areas[pumped.column])
    return [barrier for barrier, close in zip(barriers, is_near.any(axis=1), strict=True) if close]


def transmission(model: HostModel, barriers: list[Barrier], pumped: PlacedWell, read: PlacedWell, cell: Cell) -> float:
    """The share of the flow that passes the barriers between two wells, in the layer of the read well's `cell`.

    A face of the conductance K/Δ, in series with a barrier of the characteristic c, passes c/(c + K/Δ).
    """
    grid, plan, share = model.grid, model.grid.plan, 1.0
    if plan is None:
        return share
    for barrier in barriers:
        layer, (first, second) = grid.layer_of(barrier.nodes[0]), grid.places[list(barrier.nodes), 1]
        if layer != grid.layer_of(cell.node) or first == second:
            continue
        gaps = np.linalg.norm(plan.corners[first][:, None] - plan.corners[second], axis=2).min(axis=1)
        face = np.unique(plan.corners[first][gaps < _SAME_CORNER * np.sqrt(grid.areas[first])], axis=0)
        if len(face) > 1 and _cross(plan.centres[pumped.column], plan.centres[read.column], face[0], face[-1]):
            conductance = cell.kh / float(np.linalg.norm(plan.centres[first] - plan.centres[second]))
            resisted = barrier.characteristic / (barrier.characteristic + conductance)
            share = min(share, resisted if barrier.characteristic > 0 else -barrier.characteristic)
    return share


def _cross(start: np.ndarray, end: np.ndarray, first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two stretches meet: the ends of each lie on both sides of the other, or on it."""

    def side(origin: np.ndarray, towards: np.ndarray, point: np.ndarray) -> float:
        (x, y), (u, v) = towards - origin, point - origin
        return float(np.round((x * v - y * u) / (x * x + y * y), 9))

    if np.array_equal(start, end):
        return False
    return (
        side(start, end, first) * side(start, end, second) <= 0 > side(first, second, start) * side(first, second, end)
    )
