"""A site's wells in a host: their cells, and how each screen is shared among those."""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.errors import UnsupportedError
from ..._site.access import fault
from ..._site.schema import Well
from ..._site.site import Site
from .model import HostModel
from .properties import Cell

# K22 within this share of K is the same value, printed to fewer digits.
_ISOTROPIC = 1e-3
# A screen that ends within this share of a cell's thickness from its face ends at that face.
_AT_FACE = 1e-6


@dataclass(frozen=True, eq=False)
class PlacedWell:
    """`point` is in the grid's frame, and `screen` is top and bottom, both in the host's units.

    `polygon` is its cell in plan, and `nodes` are the active cells there from the top down.
    """

    name: str
    given: Well
    point: np.ndarray
    screen: tuple[float, float]
    polygon: int
    nodes: np.ndarray

    @classmethod
    def of(cls, name: str, given: Well, host: HostModel, length_scale: float) -> "PlacedWell":
        point = host.plan.local(given.x * length_scale, given.y * length_scale)
        polygon, nodes = host.column_at(point, f"wells.{name}")
        top, bottom = given.screen or (math.inf, -math.inf)
        return cls(name, given, point, screen=(top * length_scale, bottom * length_scale), polygon=polygon, nodes=nodes)

    def ends_within(self, cell: Cell) -> bool:
        margin = _AT_FACE * cell.thickness
        return any(cell.bottom + margin < end < cell.top - margin for end in self.screen)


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


def refuse_anisotropy(site: Site, host: HostModel, pumped: PlacedWell) -> None:
    flow, nodes = host.flow, pumped.nodes
    dips = any(np.any(flow[key][nodes]) for key in ("angle2", "angle3") if key in flow)
    isotropic = np.allclose(host.conductivity("k22", flow)[nodes], flow["k"][nodes], rtol=_ISOTROPIC, atol=0)
    if dips or not isotropic:
        raise fault(
            site,
            f"wells.{pumped.name}: the host is anisotropic in plan there (K22 or dip angles), for which "
            "the correction near the well does not hold",
            kind=UnsupportedError,
        )
