"""The wells and boundaries in plan. Places are complex numbers: east and north of the first tested well."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._results.fit import Result
from .._results.standing import standings
from .._site.access import first_stressed
from .._site.site import Site
from .._site.stresses import stressed_wells
from .._site.values import nominal
from . import placing, style
from .html import Block
from .labels import short_name, well_labels

_MOST_NAMED = 40
# Wells get a plan of their own if they span less than this share of the one with the boundaries.
_CLOSE_UP = 0.25
# As a share of their span: wells that stray less than this from a line lie on it.
_ON_LINE = 1e-3
_COLOURS = {"river": "#1f77b4", "fixed_head": "#1f77b4", "barrier": "#6b4423", "closed": "#6b4423"}


@dataclass(frozen=True, eq=False)
class Edge:
    """A boundary. `line` runs along it, and the plan must show the places `in_view`."""

    label: str
    colour: str
    is_fitted: bool
    line: np.ndarray
    in_view: np.ndarray


def has_places(site: Site) -> bool:
    """A well that is placed by its cell has coordinates that mean nothing."""
    return not any(well.node for well in site.wells.values())


def places_of(site: Site) -> dict[str, complex]:
    """Of wells, multiport strings and their ports."""
    origin = site.wells_and_ports[first_stressed(site)]
    wells = {**site.wells, **site.wells_and_ports}
    return {name: complex(well.x - origin.x, well.y - origin.y) for name, well in wells.items()}


def plan_blocks(result: Result) -> list[Block]:
    site = result.site
    if not has_places(site):
        return []
    places = {name: place for name, place in places_of(site).items() if name in site.wells}
    points, blocks = np.array(list(places.values())), []
    edges, left_out = _edges(result, _span(points))
    on_line = _direction(points) is not None
    caveat = " The wells lie on one line. If only their distances were given, its direction means nothing." * on_line
    shows_wells = not _span(points)
    if edges:
        whole = _span(np.concatenate([points, *(edge.in_view for edge in edges)]))
        shows_wells |= _span(points) >= _CLOSE_UP * whole and not (on_line and len(places) > 8)
        figure, unnamed = _map(site, places, edges, named=shows_wells)
        caption = "Plan of the wells and boundaries." + (caveat + _unnamed(unnamed)) * shows_wells
        blocks.append(Block(caption, figure=figure))
    if not shows_wells:
        figure, unnamed = _row(site, places) if on_line else _map(site, places, [], named=True)
        blocks.append(Block(f"Plan of the wells.{caveat}{_unnamed(unnamed)}", figure=figure))
    if left_out:
        blocks.append(Block(f"Not drawn, since the fit does not determine where they lie: {', '.join(left_out)}."))
    return blocks


def _unnamed(count: int) -> str:
    return f" There is no room to name {count} of them; Inputs lists every well." if count else ""


def _span(points: np.ndarray) -> float:
    return math.hypot(np.ptp(points.real), np.ptp(points.imag))


def _direction(points: np.ndarray) -> complex | None:
    """Towards the farthest well, if all lie on that line."""
    farthest = points[np.abs(points).argmax()]
    if not farthest:
        return None
    direction = farthest / abs(farthest)
    return direction if np.abs((points / direction).imag).max() <= _ON_LINE * abs(farthest) else None


def _edges(result: Result, span: float) -> tuple[list[Edge], list[str]]:
    """Those that can be drawn, and the names of the others."""
    site, values, standing = result.site, result._values, standings(result)
    places, edges = places_of(site), []

    def is_known(*names: str) -> bool:
        return all(standing.get(name, "fixed") in ("fixed", "estimated") for name in names)

    drawn = [b for b in site.boundaries if is_known(f"{b.name}.distance", f"{b.name}.azimuth")]
    # Each line must cross the whole plan, which the farthest boundary sets.
    reach = 10 * (span + max((values[f"{b.name}.distance"] for b in drawn), default=0.0))
    left_out = [boundary.name for boundary in site.boundaries if boundary not in drawn]
    for boundary in drawn:
        distance, azimuth = f"{boundary.name}.distance", f"{boundary.name}.azimuth"
        # An azimuth runs clockwise from north.
        outward = cmath.rect(1, math.radians(90 - values.get(azimuth, nominal(boundary.azimuth) or 0.0)))
        foot = places[boundary.well or first_stressed(site)] + values[distance] * outward
        label = boundary.kind + (f"\n{short_name(boundary.name)}" if boundary.name != boundary.kind else "")
        is_fitted = "estimated" in (standing[distance], standing.get(azimuth))
        line = foot + 1j * outward * np.linspace(-reach, reach, 2000)
        edges.append(Edge(label, _COLOURS[boundary.kind], is_fitted, line, np.array([foot])))
    if outer := site.aquifer.outer:
        if not is_known("outer_radius"):
            return edges, [*left_out, "the outer boundary"]
        circle = values["outer_radius"] * np.exp(1j * np.linspace(0, 2 * math.pi, 200))
        label, is_fitted = f"{outer.replace('_', '-')} boundary", standing["outer_radius"] == "estimated"
        edges.append(Edge(label, _COLOURS[outer], is_fitted, circle, circle))
    return edges, left_out


def _tested(site: Site) -> list[str]:
    tested = stressed_wells(site.tests)
    return [name for name, well in site.wells.items() if name in tested or set(well.ports or ()) & set(tested)]


def _mark(axes: Axes, site: Site, places: dict[str, complex]) -> list[Line2D]:
    tested, handles = _tested(site), []
    size = 6 if len(places) <= _MOST_NAMED else 3
    for label, names, face, ms in (
        ("tested well", tested, style.ALERT, 8),
        ("other well", [name for name in places if name not in tested], "white", size),
    ):
        if names:
            points = np.array([places[name] for name in names])
            order = 4 if names is tested else 3
            handles += axes.plot(points.real, points.imag, "ko", mfc=face, mew=0.7, ms=ms, label=label, zorder=order)
    return handles


def _map(site: Site, places: dict[str, complex], edges: list[Edge], named: bool) -> tuple[Figure, int]:
    """True to scale. Also how many wells have no name in it."""
    points, labels, length = np.array(list(places.values())), well_labels(site), site.units.length
    in_view = np.concatenate([points, *(edge.in_view for edge in edges)])
    wide, high = np.ptp(in_view.real), np.ptp(in_view.imag)
    height = 4.6 if len(places) > 12 and high > wide / 3 else 3.2
    figure, axes = style.fixed_figure(height, right=1.8)
    # Length for an inch, with room round the wells for their names.
    inches = np.array(axes.bbox.size) / figure.dpi
    scale = max(wide / (inches[0] - 1.6), high / (inches[1] - 0.7))
    middle = in_view.real.min() + wide / 2, in_view.imag.min() + high / 2
    x_limits, y_limits = np.array(middle)[:, None] + np.outer(inches * scale / 2, (-1, 1))
    axes.set(xlim=x_limits, ylim=y_limits)
    handles = _mark(axes, site, places)
    for edge in edges:
        label, dashes = style.text(edge.label) + "\n(as fitted)" * edge.is_fitted, "--" if edge.is_fitted else "-"
        handles += axes.plot(edge.line.real, edge.line.imag, dashes, color=edge.colour, linewidth=2, label=label)
    origin = style.text(labels[first_stressed(site)])
    style.dress(axes, f"East of {origin} ({length})", f"North ({length})")
    axes.locator_params(nbins=5)
    style.legend(axes, handles)
    names = _tested(site)[:_MOST_NAMED]
    if named and len(places) <= _MOST_NAMED:
        names += sorted(places.keys() - set(names), key=lambda name: (abs(places[name]), name))
    avoid = np.concatenate([points, *(edge.line for edge in edges)])
    wanted = {labels[name]: (places[name].real, places[name].imag) for name in names}
    without_room = placing.name_points(axes, wanted, np.column_stack([avoid.real, avoid.imag]))
    return figure, len(places) - len(names) + without_room


def _row(site: Site, places: dict[str, complex]) -> tuple[Figure, int]:
    """Wells on one line, against the distance along it."""
    labels, direction = well_labels(site), _direction(np.array(list(places.values()))) or 1
    along = {name: complex((place / direction).real) for name, place in places.items()}
    names = list(places) if len(places) <= _MOST_NAMED else _tested(site)[:_MOST_NAMED]
    points_high = 52 + max(placing.width_of(labels[name]) for name in names)
    figure, axes = style.fixed_figure(points_high / 72 + 0.7, left=0.4, right=1.3, top=0.1)
    distances = np.array(list(along.values())).real
    margin = 0.04 * np.ptp(distances)
    axes.set(xlim=(distances.min() - margin, distances.max() + margin), ylim=(-14, points_high - 14), yticks=[])
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    handles = _mark(axes, site, along)
    style.dress(axes, f"Distance from {style.text(labels[first_stressed(site)])} ({site.units.length})", "")
    axes.grid(False)
    axes.spines[["left", "top", "right"]].set_visible(False)
    axes.legend(handles=handles, loc="lower left", bbox_to_anchor=(1, 0), frameon=False, fontsize=8)
    x = np.array([along[name].real for name in names])
    placing.name_above(axes, [labels[name] for name in names], x, 14 / points_high)
    return figure, len(places) - len(names)
