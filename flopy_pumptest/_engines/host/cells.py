"""A column of a host's cells as layers of ground."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .anisotropy import acting_tensor
from .model import HostModel


@dataclass(frozen=True)
class Cell:
    """One cell as a layer, in the host's units. Under a water table, `top` is that table and `sy` is not zero.

    `kh` is the geometric mean of the conductivities in plan.
    """

    node: int
    top: float
    bottom: float
    kh: float
    kv: float
    ss: float
    sy: float
    dewaters: bool

    @property
    def thickness(self) -> float:
        return self.top - self.bottom


def saturated_cells(
    model: HostModel, arrays: Mapping[str, np.ndarray], nodes: np.ndarray, heads: np.ndarray
) -> list[Cell]:
    """A column's cells from the top down, less those that are dry at these heads. `arrays` are of NPF and STO."""
    grid, zeros = model.grid, np.zeros(model.grid.size)
    kv, from_start = model.conductivity("k33", arrays), "THICKSTRT" in model.options("NPF6")
    ss, sy, converts = (arrays.get(key, zeros) for key in ("ss", "sy", "iconvert"))
    options = model.options("STO6") if model.storage else {}
    cells = []
    for node, head in zip(nodes, heads, strict=True):
        top, bottom, kind = grid.top[node], grid.bottom[node], arrays["icelltype"][node]
        # Under THICKSTRT a cell of a negative type is confined, and as thick as it was saturated at the start.
        is_fixed = from_start and kind < 0
        dewaters = bool(kind != 0 and not is_fixed and head <= top)
        if dewaters and head <= bottom:
            continue
        saturated_top = head if dewaters else min(top, model.start[node]) if is_fixed else top
        drains = converts[node] != 0 and bottom < head <= top
        elastic = ss[node] / (top - bottom) if "STORAGECOEFFICIENT" in options else ss[node]
        if drains and "SS_CONFINED_ONLY" in options:
            elastic = 0.0
        # Storage acts over the saturated part of a cell that converts, and over the whole of any other.
        stored = (elastic + model.compaction_storage[node]) * ((head if drains else top) - bottom)
        cell = Cell(
            node=int(node),
            top=saturated_top,
            bottom=bottom,
            kh=math.sqrt(max(np.linalg.det(acting_tensor(model, arrays, node)), 0)),
            kv=kv[node],
            ss=stored / (saturated_top - bottom),
            sy=sy[node] if drains else 0.0,
            dewaters=dewaters,
        )
        cells.append(cell)
    return cells
