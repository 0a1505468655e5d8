"""Figures of layered ground: each layer's drawdown, the section, and where the water comes from."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from .._engines.engine import Cone
from .._engines.layering.ground import Bore, Ground, expand
from .._engines.well_flow import pumping_steps
from .._results.fit import Result
from .._site.stresses import Stress
from . import curves, placing, style
from .labels import short_name, title, well_labels
from .traces import MOST_NAMED, Trace, by_look

# More names would hide the cone. The section of the site has them all.
_MOST_NAMED_IN_CONE = 10


def _distance(a: Bore, b: Bore) -> float:
    return a.distance_to(b) or a.radius or 0.0


def _radii(ground: Ground, source: Bore, read: list[int]) -> np.ndarray:
    distances = [d for i in read if (d := _distance(source, ground.bores[i]))] or [source.screen[0] - source.screen[1]]
    depth = ground.strata[0].top - ground.strata[-1].bottom
    far = min(max(4 * max(distances), depth), ground.outer_radius or math.inf)
    return np.geomspace(source.radius or min(distances) / 5, far, 60)


def section_figure(result: Result, stress: Stress, time: float) -> Figure:
    site, engine = result.site, result._engine
    ground, units = expand(site, result._values), site.units
    source, read = ground.bores[stress.well], [well for test, well in engine.survey.series if test == stress.test]
    cone = engine.cone(result._values, stress.test, stress.well, time, _radii(ground, source, read))
    figure, axes = style.fixed_figure(4.4, right=2.7, top=0.4)
    labels = well_labels(site)
    size = np.abs(cone.drawdown)
    levels = np.outer(10.0 ** np.arange(-12, 8), (1, 2, 5)).ravel()
    levels = levels[levels < 2.5 * size.max()][-11:]
    shown = np.maximum(size, levels[0] / 2)
    norm = BoundaryNorm(levels, 256, extend="min")
    filled = axes.contourf(cone.distances, cone.elevations, shown, levels, cmap="YlGnBu", norm=norm, extend="min")
    label = "Drawdown" if cone.drawdown.sum() > 0 else "Rise"
    scale = figure.add_axes((0.895, axes.get_position().y0, 0.015, axes.get_position().height))
    figure.colorbar(filled, scale, label=f"{label} ({units.length})", format="%g", ticks=levels)
    box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
    for stratum in ground.strata:
        axes.axhline(stratum.bottom, color="#555", linewidth=0.5)
    bores = [source, *(ground.bores[i] for i in read if i != stress.well)]
    radii, are_few = [max(_distance(source, bore), cone.distances[0]) for bore in bores], len(read) <= MOST_NAMED
    # A gap parts each screen from the next.
    ends = [z for bore in bores[1:] for z in (*bore.screen, np.nan)]
    width, cap = (2.5, 6) if are_few else (1.0, 2.5)
    options: dict[str, Any] = {"color": style.ALERT, "marker": "_", "clip_on": False, "solid_capstyle": "butt"}
    axes.plot(radii[:1] * 2, source.screen, linewidth=2.5, **options)
    axes.plot(np.repeat(radii[1:], 3), ends, linewidth=width, markersize=cap, **options)
    axes.set_xscale("log")
    # The tested well's own screen must not stand on the axis.
    axes.set(xlim=(cone.distances[0] / 1.1, cone.distances[-1]), ylim=axes.get_ylim())
    name, pumped = site.tests[stress.test].name, labels[source.name]
    heading = title(name, f"the cone of {pumped} at time {time:.4g} {units.time}", 80)
    x_label = f"Distance from {style.text(pumped)} ({units.length})"
    style.dress(axes, x_label, f"Elevation ({units.length})", heading, "x")
    axes.grid(False)
    named = zip(bores if len(bores) <= _MOST_NAMED_IN_CONE else [source], radii, strict=False)
    along = [(r, z) for bore, r in zip(bores, radii, strict=True) for z in np.linspace(*bore.screen, 20)]
    middles = {labels[bore.name]: (r, float(np.mean(bore.screen))) for bore, r in named}
    placing.name_points(axes, middles, np.array(along), bbox=box)
    elevations = [(stratum.top + stratum.bottom) / 2 for stratum in ground.strata]
    placing.name_beside(axes, [short_name(stratum.name) for stratum in ground.strata], elevations, 72 * 3.4)
    return figure


def share_figure(result: Result, shares: pd.DataFrame) -> Figure:
    """The last step of each pumped well, against elevation."""
    ground = expand(result.site, result._values)
    strata = {stratum.name: stratum for stratum in ground.strata}
    wells = list(shares.groupby(["test", "well"], sort=False))[:4]
    figure, (row,) = style.new_figure(1, len(wells), 3.6, sharey=True)
    for axes, ((test, well), rows) in zip(row, wells, strict=True):
        rows = rows[rows["time"] == rows["time"].max()]
        tops, bottoms = (np.array([getattr(strata[name], end) for name in rows["layer"]]) for end in ("top", "bottom"))
        axes.barh((tops + bottoms) / 2, 100 * rows["share"], tops - bottoms, color="#3b7ea1", edgecolor="white")
        axes.set_ylim(ground.strata[-1].bottom, ground.strata[0].top)
        axes.locator_params(axis="x", nbins=4)
        longest = 18 if len(wells) < 3 else 10
        labels = [
            f"{short_name(n, longest)} {share:.0%}" for n, share in zip(rows["layer"], rows["share"], strict=True)
        ]
        placing.name_beside(axes, labels, list((tops + bottoms) / 2), 72 * 2.5)
        side = f"Elevation ({result.site.units.length})" if axes is row[0] else ""
        heading = f"{short_name(test, 80 // len(wells))}\n{well_labels(result.site)[well]}"
        style.dress(axes, "Share of the inflow (%)", side, heading)
    return figure


def layer_figures(result: Result, name: str, shown: list[Trace]) -> list[Figure]:
    """A row for each layer in which the test was read, as in Lebbe and Boughriba's figures 2 and 3.

    Each is a figure, so that a page may end between any two.
    """
    ground, engine = expand(result.site, result._values), result._engine
    groups: dict[str, list[Trace]] = {}
    for trace in sorted(shown, key=lambda trace: -sum(ground.bores[trace.well].screen)):
        top, bottom = ground.bores[trace.well].screen
        crossed = [s for s in ground.strata if min(top, s.top) > max(bottom, s.bottom)]
        crossed = crossed or [next(s for s in ground.strata if s.bottom <= top)]
        groups.setdefault(" to ".join(dict.fromkeys((crossed[0].name, crossed[-1].name))), []).append(trace)
    steps = [(stress, ends) for stress, ends in pumping_steps(engine.survey) if stress.test == shown[0].test]
    alone = len(steps) == len(engine.survey.stresses_of(shown[0].test)) == 1 and not result.site.boundaries
    cones = []
    if alone:
        stress, ends = steps[0]
        radii = _radii(ground, ground.bores[stress.well], [trace.well for trace in shown])
        lags = [
            lag for lag in (ends[0] - stress.starts[0]) * np.array([0.01, 0.1, 1]) if lag >= engine.survey.lag_range[0]
        ]
        cones = [engine.cone(result._values, stress.test, stress.well, stress.starts[0] + lag, radii) for lag in lags]
    figures = []
    for layer, members in groups.items():
        figure, (row,) = style.plain_figure(1, 1 + alone, 2.9, sharey="row")
        figures.append(figure)
        curves.log_log(row[0], members, result.site, title(name, short_name(layer, 26), 40), derivative=False)
        handles = curves.key(members)
        if alone:
            _distance_drawdown(row[1], result, ground, stress, members, cones)
            handles += row[1].get_legend_handles_labels()[0]
        style.legend(row[-1], handles)
    return figures


def _distance_drawdown(
    axes: Axes, result: Result, ground: Ground, stress: Stress, members: list[Trace], cones: list[Cone]
) -> None:
    units, source = result.site.units, ground.bores[stress.well]
    # Head may vary with depth within a layer, so the lines are for a well at a middling one.
    typical = ground.bores[members[(len(members) - 1) // 2].well]
    depths = np.linspace(*typical.screen, 22)[1:-1]
    for cone, dashes in zip(cones[::-1], ("-", "--", ":"), strict=False):
        lag = cone.time - stress.starts[0]
        profile = [np.interp(-depths, -cone.elevations, column).mean() for column in cone.drawdown.T]
        axes.plot(cone.distances, np.abs(profile), dashes, color="#444", linewidth=1, label=f"{lag:.3g} {units.time}")
    lags = np.array([cone.time - stress.starts[0] for cone in cones])
    for look, traces in by_look(members).items():
        readings = [_readings_at(trace, lags) for trace in traces]
        distances = [
            np.full(len(own), _distance(source, ground.bores[trace.well]))
            for trace, own in zip(traces, readings, strict=True)
        ]
        curves.mark(axes, distances, readings, look.marker, color=look.colour, ms=5 if look.rank is None else 2.5)
    axes.set_xscale("log")
    one_depth = len({ground.bores[trace.well].screen for trace in members}) == 1
    labels = well_labels(result.site)
    heading = "Against distance" if one_depth else f"Lines at the depth of {labels[typical.name]}"
    style.dress(axes, f"Distance from {style.text(labels[source.name])} ({units.length})", "", heading, "x")


def _readings_at(trace: Trace, lags: np.ndarray) -> np.ndarray:
    """The size of the drawdown at those of the times that lie within the record."""
    times = trace.time[trace.kept]
    if not len(times):
        return times
    within = np.log(lags[(times[0] <= lags) & (lags <= times[-1])])
    # The misfit is interpolated, not the reading, which may turn sharply at a change of rate.
    misfit = np.interp(within, np.log(times), (trace.observed - trace.simulated)[trace.kept])
    return np.abs(np.interp(within, np.log(trace.curve_time), trace.curve) + misfit)
