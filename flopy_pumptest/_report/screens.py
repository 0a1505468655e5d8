"""A section through the ground, with the screen of each well."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._results.fit import Result
from .._results.standing import standings
from .._site.access import first_stressed
from .._site.aquifers import Aquifer, known_thickness
from .._site.site import Site
from .._site.stresses import stressed_wells
from . import placing, style, tables
from .html import Block
from .labels import short_name, well_labels
from .plan import has_places, places_of

_MOST_NAMED = 40
_SAND, _CLAY = ("#f6eed8", "#efe3c2"), ("#d9dde0", "#cbd0d4")
# In inches.
_LEFT, _RIGHT, _HEIGHT = 0.95, 1.8, 2.3


class Band(NamedTuple):
    name: str
    top: float
    bottom: float
    conducts: bool


def screen_blocks(result: Result) -> list[Block]:
    """None where the site gives no elevations. Nominal ones, which the engines use, must not be drawn as facts."""
    site, bands = result.site, _bands(result)
    conducting = [band for band in bands if band.conducts or site.layers]
    whole = (conducting[0].top, conducting[-1].bottom) if conducting else None
    screens = {
        name: (screen[0], screen[1]) for name, well in site.wells_and_ports.items() if (screen := well.screen or whole)
    }
    if not screens or not has_places(site):
        return []
    caption = "Section. Bars are screens and dashes piezometers; those of tested wells are red."
    if 1 < len(screens) <= _MOST_NAMED:
        caption += " The wells stand in order of distance, and not to scale."
    if not all(well.screen for well in site.wells_and_ports.values()):
        caption += f" A well that was given no screen is {'drawn open to the whole depth' if whole else 'left out'}."
    if "thickness" in result._values:
        caption += f" The thickness of the aquifer is {'as fitted' if bands else 'not determined, and not drawn'}."
    return [Block(caption, figure=_figure(site, bands, screens))]


def _bands(result: Result) -> list[Band]:
    site, aquifer = result.site, result.site.aquifer
    if not isinstance(aquifer, Aquifer):
        return [Band(layer.name, layer.top, layer.bottom, layer.kh != 0) for layer in site.layers]
    is_estimated = standings(result).get("thickness") == "estimated"
    thickness = result._values["thickness"] if is_estimated else known_thickness(aquifer)
    if aquifer.top is None or thickness is None:
        return []
    top, cover = aquifer.top, aquifer.aquitard_thickness
    return [
        *([Band("aquitard", top + cover, top, False)] if cover else []),
        Band("aquifer", top, top - thickness, True),
    ]


def _figure(site: Site, bands: list[Band], screens: Mapping[str, tuple[float, float]]) -> Figure:
    places, labels, length = places_of(site), well_labels(site), site.units.length
    names = sorted(screens, key=lambda name: abs(places[name]))
    is_named = len(names) <= _MOST_NAMED
    x = {name: i if is_named else abs(places[name]) for i, name in enumerate(names)}
    ticks = [(labels[name], f"{tables.number(abs(places[name]), 4)} {length}") for name in names] if is_named else []
    widest = max((placing.width_of(part) for tick in ticks for part in tick), default=0.0)
    is_upright = (widest + 6) * len(ticks) > 72 * (style.WIDTH - _LEFT - _RIGHT)
    texts = [(", " if is_upright else "\n").join(tick) for tick in ticks]
    below = 0.45 + (max(map(placing.width_of, texts)) / 72 if is_upright else 0.3)
    figure, axes = style.fixed_figure(_HEIGHT + below + 0.2, _LEFT, _RIGHT, below, 0.2)
    ends = [z for screen in screens.values() for z in screen] + [z for band in bands for z in (band.top, band.bottom)]
    margin = 0.05 * (max(ends) - min(ends)) or 1.0
    axes.set_ylim(min(ends) - margin, max(ends) + margin)
    for i, band in enumerate(bands):
        colour = (_SAND if band.conducts else _CLAY)[i % 2]
        axes.axhspan(band.bottom, band.top, facecolor=colour, edgecolor="#777777", linewidth=0.5)
    _draw_screens(axes, x, screens, stressed_wells(site.tests), 6 if is_named else 1.5)
    if is_named:
        axes.set_xlim(-0.6, len(names) - 0.4)
        axes.set_xticks(range(len(names)), map(style.text, texts), size=placing.SIZE, rotation=90 * is_upright)
    distance = f"istance from {style.text(labels[first_stressed(site)])}"
    label = f"Well, and its d{distance}" if is_named else f"D{distance} ({length})"
    style.dress(axes, label if len(places) > 1 else "", f"Elevation ({length})")
    axes.grid(False)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.locator_params(axis="y", nbins=6)
    if bands:
        middles = [(band.top + band.bottom) / 2 for band in bands]
        placing.name_beside(axes, [short_name(band.name) for band in bands], middles, 72 * _HEIGHT)
    return figure


def _draw_screens(
    axes: Axes, x: Mapping[str, float], screens: Mapping[str, tuple[float, float]], tested: list[str], width: float
) -> None:
    surface = axes.get_ylim()[1]
    axes.vlines(list(x.values()), [screens[name][0] for name in x], surface, color="#555555", linewidth=width / 8)
    for colour, names in (("#1d2730", [n for n in x if n not in tested]), (style.ALERT, [n for n in x if n in tested])):
        # A gap parts each screen from the next.
        across, ends = np.repeat([x[name] for name in names], 3), [z for n in names for z in (*screens[n], np.nan)]
        axes.plot(across, ends, "_-", color=colour, linewidth=width, solid_capstyle="butt", ms=1.6 * width, mew=1.2)
