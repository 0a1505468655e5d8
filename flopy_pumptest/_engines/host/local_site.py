"""A pumped well's column of cells as a layered site, in which the correction near that well is worked out."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._site.site import Site
from ..._site.strata import Values
from .anisotropy import ISOTROPIC, Anisotropy
from .cells import Cell
from .grid import Grid
from .wells import PlacedWell, Scales

# A layer of a site must store something. This is far below the specific storage of any rock, in any unit.
_LEAST_STORAGE = 1e-12


def local_site(
    site: Site,
    values: Values,
    *,
    test: int,
    pumped: int,
    wells: Mapping[int, PlacedWell],
    columns: Mapping[int, list[Cell]],
    grid: Grid,
    anisotropy: Anisotropy,
    scales: Scales,
) -> Site:
    """In the site's units and the grid's frame, with `wells` in their order, and one test of `pumped` alone."""
    cells, name = columns[pumped], wells[pumped].name
    faces = -np.cumsum([0, *(cell.thickness for cell in cells)]) / scales.length
    local_wells = {}
    for i, well in wells.items():
        local_wells[well.name] = {
            "x": float(well.point[0] - wells[pumped].point[0]) / scales.length,
            "y": float(well.point[1] - wells[pumped].point[1]) / scales.length,
            "screen": [_along_layer(end, columns[i], cells, faces, grid) for end in well.screen],
            "inflow": well.given.inflow,
            **{key: values.get(f"{well.name}.{key}") for key in ("radius", "casing_radius", "skin")},
        }
    aquifer: dict[str, Any] = {"model": "layered"}
    if anisotropy.ratio > 1 + ISOTROPIC:
        aquifer |= {"anisotropy": anisotropy.ratio, "bearing": anisotropy.bearing}
    return Site(
        units=site.units.model_dump(),
        aquifer=aquifer,
        layers=_layers(cells, faces, scales),
        wells=local_wells,
        tests=[{"rates": {name: site.tests[test].rates[name]}}],
    )


def _layers(cells: list[Cell], faces: np.ndarray, scales: Scales) -> list[dict[str, Any]]:
    """Each has one head, as a cell has."""
    # Between the centres of two cells, c = b₁ / (2·Kv₁) + b₂ / (2·Kv₂).
    half_resistances = [cell.thickness / (2 * cell.kv) / scales.time for cell in cells]
    layers = []
    for i, cell in enumerate(cells):
        # With one head, a water table drains at once: S = Ss·b + Sy.
        storage = max(cell.ss + cell.sy / cell.thickness, _LEAST_STORAGE)
        layer = {
            "name": f"L{i}",
            "top": faces[i],
            "bottom": faces[i + 1],
            "kh": cell.kh * scales.time / scales.length,
            "ss": storage * scales.length,
        }
        if i + 1 < len(cells):
            layer["resistance"] = half_resistances[i] + half_resistances[i + 1]
        layers.append(layer)
    return layers


def _along_layer(elevation: float, own: list[Cell], pumped: list[Cell], faces: np.ndarray, grid: Grid) -> float:
    """An elevation in the column `own`, moved along its model layer into the column `pumped`, which has `faces`."""

    def in_layers(column: list[Cell]) -> list[int]:
        """The top and bottom of each cell, as a number of model layers below the host's top."""
        layers = [grid.layer_of(cell.node) for cell in column]
        return [face for layer in layers for face in (layer, layer + 1)]

    depths = [-face for cell in own for face in (cell.top, cell.bottom)]
    place = np.interp(-elevation, depths, in_layers(own))
    tops_and_bottoms = np.repeat(faces, 2)[1:-1]
    return float(np.interp(place, in_layers(pumped), tops_and_bottoms))
