"""A test that was read in many wells: a small panel for each, and all of them against t/r²."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from .._site.site import Site
from .._site.stresses import stressed_wells
from . import curves, style, tables
from .html import Block
from .labels import title, well_labels
from .plan import has_places, places_of
from .traces import Trace

# A figure of so many rows takes a third of a page, so that pages fill well.
_COLUMNS, _ROWS = 4, 2
# One colour serves, since each panel is named.
_READ = (0.12, 0.47, 0.71, 1.0)


def panelled(site: Site, traces: list[Trace]) -> list[Trace]:
    """Those of a test that get panels, from near to far; none if they are few enough to share a plot."""
    test = site.tests[traces[0].test]
    levels = [trace for trace in traces if trace.quantity != "discharge"]
    swings = any(site.wells_and_ports[well].water_column for well in test.slug)
    if len(levels) <= curves.MOST_WITH_DERIVATIVE or test.steady or swings:
        return []
    distances = _distances(site, traces[0].test)
    return sorted(levels, key=lambda trace: distances[trace.name])


def _distances(site: Site, test: int) -> dict[str, float]:
    """From the nearest well that the test stresses."""
    places, tested = places_of(site), stressed_wells([site.tests[test]])
    return {name: min(abs(place - places[well]) for well in tested) for name, place in places.items()}


def panel_blocks(site: Site, traces: list[Trace], most: int) -> list[Block]:
    shown = _chosen(traces, most)
    # Full rows first, and figures of about equal height.
    rows = math.ceil(len(shown) / _COLUMNS)
    each = _COLUMNS * math.ceil(rows / math.ceil(rows / _ROWS))
    figures = [_panels(site, shown[first : first + each], shown) for first in range(0, len(shown), each)]
    caption = (
        "Each well on the same logarithmic axes, from near to far; r is its distance from the nearest tested well. "
        "Circles are readings and the line the model. "
    )
    if any(trace.steady_until for trace in shown):
        caption += "Triangles and the dashed line are their derivatives, up to the first change of rate. "
    caption += "Grey readings were left out and red crosses are outliers: neither counts in the RMSE."
    if len(shown) < len(traces):
        caption += (
            f" {len(shown)} of {len(traces)} wells are shown: those that fit worst, and an even choice of the rest."
        )
    return [Block(caption * (figure is figures[-1]), figure=figure) for figure in figures]


def _chosen(traces: list[Trace], most: int) -> list[Trace]:
    if len(traces) <= most:
        return traces
    by_misfit = sorted(range(len(traces)), key=lambda i: -np.nan_to_num(traces[i].rmse))
    worst, rest = by_misfit[: most // 3], sorted(by_misfit[most // 3 :])
    even = [rest[i] for i in np.linspace(0, len(rest) - 1, most - len(worst)).round().astype(int)]
    return [traces[i] for i in sorted(worst + even)]


def _panels(site: Site, shown: list[Trace], on_same_axes: list[Trace]) -> Figure:
    figure, grid = style.plain_figure(math.ceil(len(shown) / _COLUMNS), _COLUMNS, 2.15)
    labels, distances, length = well_labels(site), _distances(site, shown[0].test), site.units.length
    times = np.concatenate([trace.time[trace.time > 0] for trace in on_same_axes])
    sizes = [size for t in on_same_axes for size in (t.sign * t.observed, curves.derivative_sizes(t))]
    for i, (axes, trace) in enumerate(zip(grid.flat, shown, strict=False)):
        own = [replace(trace, look=trace.look._replace(colour=_READ, marker="o"))]
        axes.set_xscale("log")
        axes.set_yscale("log", nonpositive="mask")
        axes.set(xlim=(times.min() / 1.6, times.max() * 1.6), ylim=curves.log_limits(sizes))
        curves.draw(axes, own, upright=True)
        curves.draw_derivative(axes, trace, style.colour(1))
        is_first, is_last = i % _COLUMNS == 0, i + _COLUMNS >= len(shown)
        x, y = curves.time_label(own, site), curves.size_label(on_same_axes, site)
        facts = [f"r {tables.number(distances[trace.name], 3)} {length}"] * has_places(site)
        facts.append("all left out" if math.isnan(trace.rmse) else f"RMSE {tables.number(trace.rmse, 2)} {length}")
        name = labels[trace.name] + ", rise" * (trace.quantity == "recovery")
        style.dress(axes, x * is_last, y * is_first, log="xy")
        axes.set_title(f"{style.text(name)}\n{', '.join(facts)}", fontsize=9, loc="left")
        axes.tick_params(labelsize=9, labelleft=is_first)
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    return figure


def composite_blocks(site: Site, traces: list[Trace]) -> list[Block]:
    """Theis' drawdown depends on t/r² alone, so long as one well pumps at one rate."""
    test, distances = site.tests[traces[0].test], _distances(site, traces[0].test)
    if len(stressed_wells([test])) > 1 or not has_places(site):
        return []
    scaled = []
    for trace in traces:
        early, dense = trace.time <= trace.steady_until, trace.curve_time <= trace.steady_until
        if trace.quantity == "drawdown" and (square := distances[trace.name] ** 2) and (trace.time[early] > 0).any():
            read = {part: getattr(trace, part)[early] for part in ("observed", "simulated", "outlier", "unused")}
            curve = {"curve_time": trace.curve_time[dense] / square, "curve": trace.curve[dense]}
            scaled.append(replace(trace, time=trace.time[early] / square, **read, **curve))
    if len(scaled) < 2:
        return []
    figure, ((axes,),) = style.plain_figure(1, 1, 4.4)
    curves.log_log(axes, scaled, site, title(test.name, "all wells against t/r²", 70), derivative=False)
    axes.set_xlabel(f"t/r² ({site.units.time}/{site.units.length}²)")
    style.legend(axes, curves.key(scaled))
    caption = (
        "Time over the square of the distance from the pumped well, up to the first change of rate. In a uniform "
        "confined aquifer all wells fall on one curve. Leakage, vertical flow, boundaries and heterogeneity part them."
    )
    return [Block(caption, figure=figure)]
