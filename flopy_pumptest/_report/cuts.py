"""Slices and sections of maps in three dimensions. Each shows a property beside its variance, on the whole's scales."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from .._core.errors import InputError, require_choice
from .._engines.grid.network import Screen
from .._geostat.tomography.depth import screens_of
from .._results.tomogram import Tomogram
from .._site.access import field_of
from .._site.stresses import stressed_wells
from . import style
from .map_panels import NAMED_WELLS, add_bar, draw_map, log_norm, map_height, mark_well, name_well

Place = str | Sequence[float]
_SHOWN_LEVELS = 3
# The second section crosses the first at this angle or more.
_CROSSING = math.radians(45)
_SAMPLES_A_CELL = 4
_SECTION_HEIGHT = 2.5
_ROUNDING = 1e-6


def nearest_level(table: pd.DataFrame, elevation: float) -> float:
    """The elevation of the centres of a layer of cells."""
    levels = table["z"].unique()
    return float(levels[np.argmin(np.abs(levels - elevation))])


def telling_levels(tomogram: Tomogram) -> list[float]:
    """From the top down: in each third of the aquifer, the layer with the most screens, or else its middle one."""
    levels, screens = tomogram.fields["z"].unique(), screens_of(tomogram.site)
    counts = Counter(int(np.argmin(np.abs(levels - (each.top + each.bottom) / 2))) for each in screens)
    parts = np.array_split(np.arange(len(levels)), min(_SHOWN_LEVELS, len(levels)))
    return [float(levels[min(part, key=lambda i: (-counts[i], abs(i - part.mean())))]) for part in parts]


def telling_lines(tomogram: Tomogram) -> list[tuple[Place, Place]]:
    """The line through the most boreholes, the nearest to their middle of such, and the same among those across it."""
    cell = field_of(tomogram.site).cell or 0.0
    holes = np.unique([complex(well.x, well.y) for well in tomogram.site.wells_and_ports.values()])
    lines = []
    for start, end in combinations(holes, 2):
        direction = (end - start) / abs(end - start)
        offsets = ((holes - start) / direction).imag
        rank = -np.count_nonzero(np.abs(offsets) <= cell / 2), round(abs(offsets.mean()) / cell), abs(direction.imag)
        lines.append((rank, direction, ((start.real, start.imag), (end.real, end.imag))))
    lines.sort(key=lambda line: line[0])
    across = [line for line in lines if abs((line[1] / lines[0][1]).imag) > math.sin(_CROSSING) + 1e-6]
    return [ends for _, _, ends in (lines[0], *across[:1])]


def _panels(tomogram: Tomogram, name: str) -> list[tuple[str, str, dict[str, Any]]]:
    """For the property and for its variance: the column, the title and the colours."""
    # Kz is in proportion to K.
    mapped = "K" if name == "Kz" else name
    fields, variance = tomogram.fields, f"ln{mapped}_variance"
    unit = tomogram.parameters["unit"][f"{mapped}.mean"]
    return [
        (name, f"{name} ({unit})", {"norm": log_norm(fields[name])}),
        (variance, f"Variance of ln {mapped}", {"cmap": "OrRd", "vmin": 0, "vmax": fields[variance].max() or 1.0}),
    ]


def slice_figure(tomogram: Tomogram, name: str, elevations: Sequence[float]) -> Figure:
    fields, aquifer, unit = tomogram.fields, field_of(tomogram.site), tomogram.site.units.length
    figure, grid = style.new_figure(len(elevations), 2, min(map_height(fields), 4.0))
    for row, elevation in zip(grid, elevations, strict=True):
        if not isinstance(elevation, Real):
            raise InputError(f"elevation: must be a number, not {elevation!r}")
        if not (aquifer.bottom or 0.0) <= elevation <= (aquifer.top or 0.0):
            raise InputError(
                f"elevation: {elevation} is outside the aquifer, from {aquifer.top:g} to {aquifer.bottom:g}"
            )
        level = nearest_level(fields, elevation)
        for axes, (column, title, colours) in zip(row, _panels(tomogram, name), strict=True):
            draw_map(axes, fields[fields["z"] == level], column, f"{title} at z = {level:g} {unit}", unit, **colours)
            _mark_open_wells(axes, tomogram, level, named=column != name)
    return figure


def _is_open(screen: Screen, level: float, half_height: float) -> bool:
    """A port on the face of a layer is in it, and a screen that only ends there is not."""
    overlap = min(screen.top, level + half_height) - max(screen.bottom, level - half_height)
    return overlap > _ROUNDING * half_height * (1 if screen.top > screen.bottom else -1)


def _mark_open_wells(axes: Axes, tomogram: Tomogram, level: float, named: bool) -> None:
    site = tomogram.site
    pumped, half = stressed_wells(site.tests), (field_of(site).cell_height or 0.0) / 2
    screens = dict(zip(site.wells_and_ports, screens_of(site), strict=True))
    axes.plot(*np.transpose([(screen.x, screen.y) for screen in screens.values()]), ".", color="black", ms=3)
    shown = {name: each for name, each in screens.items() if _is_open(each, level, half)}
    for name, screen in shown.items():
        mark_well(axes, screen.x, screen.y, name in pumped)
        if named and len(shown) <= NAMED_WELLS:
            name_well(axes, name, screen.x, screen.y)


def _position(tomogram: Tomogram, place: Place) -> complex:
    wells = {**tomogram.site.wells, **tomogram.site.wells_and_ports}
    if isinstance(place, str):
        require_choice("well", place, wells)
        return complex(wells[place].x, wells[place].y)
    if np.shape(place) != (2,) or not all(isinstance(each, Real) and math.isfinite(each) for each in place):
        raise InputError(f"an end of a section is a well's name, or x and y, not {place!r}")
    return complex(*place)


def _crossed_columns(tomogram: Tomogram, start: complex, direction: complex) -> tuple[np.ndarray, np.ndarray]:
    """The edges of short stretches along the line, as distances from `start`, and the column of cells of each."""
    aquifer = field_of(tomogram.site)
    (west, east, south, north), cell = aquifer.extent or (0.0,) * 4, aquifer.cell or 1.0
    step, middle = cell / _SAMPLES_A_CELL, ((complex(west + east, south + north) / 2 - start) / direction).real
    count = math.ceil(math.hypot(east - west, north - south) / 2 / step) + 1
    distances = step * (round(middle / step) + 0.5 + np.arange(-count, count))
    points = start + direction * distances
    within = (west <= points.real) & (points.real <= east) & (south <= points.imag) & (points.imag <= north)
    if not within.any():
        raise InputError("this section misses the maps; give two wells, or two places within their extent")
    rows, columns = (north - points.imag[within]) // cell, (points.real[within] - west) // cell
    edges = np.append(distances[within] - step / 2, distances[within][-1] + step / 2)
    shape = round((north - south) / cell), round((east - west) / cell)
    return edges, np.ravel_multi_index((rows.astype(int), columns.astype(int)), shape, mode="clip")


def section_figure(tomogram: Tomogram, name: str, lines: Sequence[tuple[Place, Place]]) -> Figure:
    fields, aquifer, unit = tomogram.fields, field_of(tomogram.site), tomogram.site.units.length
    layers = fields["z"].nunique()
    levels = np.linspace(aquifer.top or 0.0, aquifer.bottom or 0.0, layers + 1)
    figure, grid = style.new_figure(len(lines), 2, _SECTION_HEIGHT)
    for row, ends in zip(grid, lines, strict=True):
        start, end = (_position(tomogram, place) for place in ends)
        if start == end:
            raise InputError("both ends of the section are at one place in plan; give two boreholes")
        direction = (end - start) / abs(end - start)
        edges, columns = _crossed_columns(tomogram, start, direction)
        along = f"From ({start.real:.8g}, {start.imag:.8g}) towards ({end.real:.8g}, {end.imag:.8g}) ({unit})"
        for axes, (column, title, colours) in zip(row, _panels(tomogram, name), strict=True):
            values = fields[column].to_numpy().reshape(layers, -1)[:, columns]
            add_bar(axes, axes.pcolormesh(edges, levels, values, **colours))
            style.dress(axes, along, f"z ({unit})", title)
            axes.grid(False)
            _mark_screens(axes, tomogram, start, direction, named=column != name)
    return figure


def _mark_screens(axes: Axes, tomogram: Tomogram, start: complex, direction: complex, named: bool) -> None:
    site, shown = tomogram.site, []
    pumped, outline = stressed_wells(site.tests), [withStroke(linewidth=4.5, foreground="black")]
    for name, screen in zip(site.wells_and_ports, screens_of(site), strict=True):
        place = (complex(screen.x, screen.y) - start) / direction
        if abs(place.imag) <= (field_of(site).cell or 0.0):
            shown.append((name, place.real, screen))
    for name, along, screen in shown:
        if screen.top == screen.bottom:
            mark_well(axes, along, screen.top, pumped=False)
        elif name in pumped:
            axes.plot([along] * 2, [screen.top, screen.bottom], color="white", lw=3, path_effects=outline)
        else:
            axes.plot([along] * 2, [screen.top, screen.bottom], color="black", lw=1.5)
        if named and len(shown) <= NAMED_WELLS:
            name_well(axes, name, along, (screen.top + screen.bottom) / 2, beside=True)
