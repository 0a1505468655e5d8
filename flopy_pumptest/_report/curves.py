"""Drawdown against time and distance, with the fitted curves, and the residuals."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._results.fit import Result
from .._site.access import distance_from_pumps
from .._site.site import Site
from . import style
from .derivative import log_derivative
from .labels import short_name, title, well_labels
from .traces import Trace, by_look, by_test, is_crowded, traces_of

# Among wells that are drawn in groups, so many of those that fit worst are named.
WORST_NAMED = 5
# The derivatives of more wells than this would hide each other in one plot.
MOST_WITH_DERIVATIVE = 6


def mark(axes: Axes, x: Sequence[np.ndarray], y: Sequence[np.ndarray], marker: str, **options: Any) -> None:
    """The points of several series as one artist."""
    if any(len(part) for part in x):
        axes.plot(np.concatenate(x), np.concatenate(y), marker=marker, linestyle="", **options)


def draw(axes: Axes, shown: list[Trace], upright: bool) -> None:
    """With `upright`, each series is drawn with its own `sign`."""

    def readings(traces: list[Trace], which: str) -> tuple[list[np.ndarray], list[np.ndarray]]:
        times = [trace.time[getattr(trace, which)] for trace in traces]
        return times, [sign(trace) * trace.observed[getattr(trace, which)] for trace in traces]

    def sign(trace: Trace) -> float:
        return trace.sign if upright else 1.0

    mark(axes, *readings(shown, "unused"), ".", color=style.GREY, ms=4)
    for look, traces in by_look(shown).items():
        size, width = (1.5 if len(traces[0].time) > 200 else 4), 1.2
        if len(traces) > 1:
            size, width = (1.0, 0.25) if len(shown) > 200 else (1.6, 0.5)
        mark(axes, *readings(traces, "kept"), look.marker, color=look.colour, ms=size, mfc="none", mew=0.75 * width)
        # A gap parts each curve from the next.
        times = np.concatenate([np.append(trace.curve_time, np.nan) for trace in traces])
        curves = np.concatenate([np.append(sign(trace) * trace.curve, np.nan) for trace in traces])
        axes.plot(times, curves, color=look.colour, linewidth=width)
    mark(axes, *readings(shown, "outlier"), "x", color=style.ALERT, ms=5)


def key(shown: list[Trace], derivative: bool = False) -> list[Line2D]:
    handles = []
    for look, traces in by_look(shown).items():
        wells = {trace.well: trace.name for trace in traces}
        label = look.label
        if look.rank is not None:
            label += f": {len(wells)} wells" if len(wells) > 1 else f": {short_name(traces[0].name)}"
        handles.append(Line2D([], [], color=look.colour, marker=look.marker, mfc="none", ms=4, label=style.text(label)))
    if derivative:
        handles.append(Line2D([], [], color="black", marker="^", ms=3, ls="--", lw=0.7, label="derivative"))
    if any(trace.outlier.any() for trace in shown):
        handles.append(Line2D([], [], color=style.ALERT, marker="x", ls="", label="outlier"))
    if any(trace.unused.any() for trace in shown):
        handles.append(Line2D([], [], color=style.GREY, marker=".", ls="", label="left out"))
    return handles


def log_log(axes: Axes, shown: list[Trace], site: Site, heading: str, derivative: bool) -> bool:
    """Return whether a derivative was drawn."""
    axes.set(xscale="log", yscale="log")
    draw(axes, shown, upright=True)
    drawn = [trace for trace in shown if derivative and draw_derivative(axes, trace, trace.look.colour)]
    axes.set_yscale("log", nonpositive="mask")
    axes.set_ylim(log_limits([*(trace.sign * trace.observed for trace in shown), *map(derivative_sizes, drawn)]))
    label = size_label(shown, site, " and ds/d ln t" if drawn else "")
    style.dress(axes, time_label(shown, site), label, heading, "xy")
    return bool(drawn)


def _derivative(trace: Trace) -> tuple[np.ndarray, np.ndarray]:
    """Of the readings that were kept, up to the first change of rate."""
    early = (trace.time > 0) & (trace.time <= trace.steady_until) & trace.kept
    return log_derivative(trace.time[early], trace.sign * trace.observed[early])


def draw_derivative(axes: Axes, trace: Trace, colour: style.Colour) -> bool:
    """That of the readings and that of the model. Return whether there is one."""
    time, slope = _derivative(trace)
    if len(time):
        dense = (trace.curve_time > 0) & (trace.curve_time <= trace.steady_until)
        axes.plot(time, slope, "^", color=colour, ms=3, alpha=0.8)
        axes.plot(*log_derivative(trace.curve_time[dense], trace.sign * trace.curve[dense]), "--", color=colour, lw=0.7)
    return bool(len(time))


def derivative_sizes(trace: Trace) -> np.ndarray:
    """What an axis must show of it. A derivative that falls to nothing would squeeze all else."""
    slope = _derivative(trace)[1]
    return np.maximum(slope[slope > 0], (trace.sign * trace.observed).max() / 300)


def log_limits(sizes: Sequence[np.ndarray]) -> tuple[float, float]:
    positive = np.concatenate(sizes)
    positive = positive[positive > 0] if (positive > 0).any() else np.ones(1)
    return max(positive.min(), positive.max() * 1e-5) / 1.6, positive.max() * 1.6


def size_label(shown: list[Trace], site: Site, ending: str = "") -> str:
    """For a logarithmic axis, on which injection is turned over."""
    label, unit = _quantity(shown, site)
    if label == "Drawdown" and any(trace.sign < 0 for trace in shown):
        label = "Size of head change"
    return f"{label}{ending} ({unit})"


def _quantity(shown: list[Trace], site: Site) -> tuple[str, str]:
    """The name and the unit of what these series hold."""
    quantities = {trace.quantity for trace in shown}
    if quantities == {"discharge"}:
        return "Discharge", site.units.rate
    return ("Rise since the stop" if quantities == {"recovery"} else "Drawdown"), site.units.length


def time_label(shown: list[Trace], site: Site) -> str:
    return f"Time since {' or '.join(dict.fromkeys(trace.since for trace in shown))} ({site.units.time})"


def fit_figure(result: Result, tests: dict[str, list[Trace]] | None = None) -> Figure:
    """A row for each test, and within it for each quantity that was read."""
    site, rows = result.site, []
    for name, traces in (tests or by_test(result)).items():
        for quantity in dict.fromkeys(trace.quantity for trace in traces):
            rows.append((name, [trace for trace in traces if trace.quantity == quantity]))
    figure, grid = style.plain_figure(len(rows), 2)
    for (left, right), (name, shown) in zip(grid, rows, strict=True):
        test, (label, unit), derivative = site.tests[shown[0].test], _quantity(shown, site), False
        # A legend of two columns leaves less for the titles.
        room = 44 if len(by_look(shown)) < 16 else 32
        if test.steady:
            _against_distance(left, right, shown, site, name)
            continue
        if any(site.wells_and_ports[well].water_column for well in test.slug):
            # A level that swings through zero has no logarithm.
            draw(left, shown, upright=False)
            left.set_xlim(0, _end_of_swings(shown))
            style.dress(left, time_label(shown, site), f"{label} ({unit})", title(name, "linear"))
        else:
            derivative = log_log(left, shown, site, title(name, "log-log", room), len(shown) <= MOST_WITH_DERIVATIVE)
        right.set_xscale("log")
        draw(right, shown, upright=False)
        style.dress(right, time_label(shown, site), f"{label} ({unit})", title(name, "semi-log", room), "x")
        style.legend(right, key(shown, derivative))
    return figure


def _end_of_swings(shown: list[Trace]) -> float:
    moving = [trace.curve_time[np.abs(trace.curve) >= 0.005 * np.abs(trace.curve).max()].max() for trace in shown]
    return min(1.3 * max(moving), 1.02 * max(trace.time.max() for trace in shown))


def _against_distance(left: Axes, right: Axes, shown: list[Trace], site: Site, name: str) -> None:
    """A steady test, and its residuals. The pumped well's own reading stands at its radius."""
    length, test = site.units.length, site.tests[shown[0].test]
    distances = {trace.name: distance_from_pumps(site, test, trace.name) for trace in shown}
    ordered = sorted(shown, key=lambda trace: distances[trace.name])
    radii = np.concatenate([np.full(len(trace.time), distances[trace.name]) for trace in ordered])
    observed, simulated, kept = (
        np.concatenate([getattr(t, part) for t in ordered]) for part in ("observed", "simulated", "kept")
    )
    colour = style.colour(0)
    left.plot(radii, simulated, "+-", color=colour, lw=1.0, label="model, at the wells")
    for axes, values, label in ((left, observed, "Drawdown"), (right, observed - simulated, "Observed − simulated")):
        axes.set_xscale("log")
        axes.plot(radii[kept], values[kept], "o", color=colour, mfc="none", label="read")
        if not kept.all():
            axes.plot(radii[~kept], values[~kept], ".", color=style.GREY, label="left out")
        heading = title(name, "steady" if axes is left else "residuals")
        style.dress(axes, f"Distance from the pumped well ({length})", f"{label} ({length})", heading, "x")
    right.axhline(0, color="black", linewidth=0.7)
    style.legend(right, left.get_legend_handles_labels()[0])


def residuals_in_time(result: Result) -> list[Trace]:
    """Steady readings have no time, and discharge shares no axis with drawdown."""
    traces = [trace for trace in traces_of(result) if not result.site.tests[trace.test].steady]
    return [trace for trace in traces if trace.quantity != "discharge"] or traces


def residual_figure(result: Result) -> Figure:
    logarithmic, traces = result.site.fit.residuals == "log", residuals_in_time(result)
    figure, ((left, right),) = style.plain_figure(1, 2, 3.4, sharey=True)
    left.set_xscale("log")
    right.set_xscale("log" if logarithmic else "linear")

    def misfit(trace: Trace) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.log10(trace.observed / trace.simulated) if logarithmic else trace.observed - trace.simulated

    def points(chosen: list[Trace], which: str, marker: str, **options: Any) -> None:
        misfits = [misfit(trace)[getattr(trace, which)] for trace in chosen]
        simulated = [trace.simulated[getattr(trace, which)] for trace in chosen]
        mark(left, [trace.time[getattr(trace, which)] for trace in chosen], misfits, marker, **options)
        mark(right, [np.abs(part) for part in simulated] if logarithmic else simulated, misfits, marker, **options)

    for look, alike in by_look(traces).items():
        size, width = (3.5, 0.9) if look.rank is None else (1.6, 0.4)
        points(alike, "kept", look.marker, color=look.colour, ms=size, mfc="none", mew=width)
    points(traces, "outlier", "x", color=style.ALERT, ms=5)
    handles = [handle for handle in key(traces) if handle.get_label() != "left out"]
    if is_crowded(result._engine.survey):
        # No well that fits badly may hide in its group.
        worst = sorted(traces, key=lambda trace: -_mean_square(misfit(trace)[trace.kept]))[:WORST_NAMED]
        for trace, marker in zip(worst, "s^vD*", strict=False):
            points([trace], "kept", marker, color="black", ms=3.5, mfc="none", mew=0.5)
            test = f", {short_name(result.site.tests[trace.test].name)}" * (len(result.site.tests) > 1)
            name = style.text(well_labels(result.site)[trace.name] + test)
            handles.append(Line2D([], [], color="black", marker=marker, ms=4, mfc="none", mew=0.5, ls="", label=name))
    for axes in (left, right):
        axes.axhline(0, color="black", linewidth=0.7)
    quantity, unit = _quantity(traces, result.site)
    quantity = quantity.split()[0].lower()
    label = "log10 (observed / simulated)" if logarithmic else f"Observed − simulated ({unit})"
    style.dress(left, time_label(traces, result.site), label, "Residuals against time", "x")
    style.dress(
        right, f"Simulated {quantity} ({unit})", "", f"Residuals against {quantity}", "x" if logarithmic else ""
    )
    style.legend(right, handles)
    return figure


def _mean_square(misfits: np.ndarray) -> float:
    finite = misfits[np.isfinite(misfits)]
    return float(np.mean(finite**2)) if len(finite) else 0.0


def band_figure(prediction: pd.DataFrame, site: Site) -> Figure:
    figure, ((axes,),) = style.new_figure(1, 1, 4.5)
    for i, (well, rows) in enumerate(prediction.sort_values("time").groupby("well", sort=False)):
        axes.plot(rows["time"], rows["drawdown"], ".-", color=style.colour(i), label=style.text(well))
        axes.fill_between(rows["time"], rows["low"], rows["high"], color=style.colour(i), alpha=0.25, linewidth=0)
    heading = f"{site.title}: prediction with its 95 % band"
    style.dress(axes, f"Time ({site.units.time})", f"Drawdown ({site.units.length})", heading)
    style.legend(axes)
    return figure


def ensemble_figure(result: Result) -> Figure:
    ensemble = result.ensemble.iloc[:, :16]
    columns = min(4, ensemble.shape[1])
    figure, grid = style.new_figure(math.ceil(ensemble.shape[1] / columns), columns, 2.3)
    for axes, name in zip(grid.flat, ensemble, strict=False):
        axes.hist(ensemble[name], bins=12, color="#3b7ea1", edgecolor="white")
        axes.locator_params(nbins=4)
        style.dress(axes, f"{style.text(name)} ({result.parameters['unit'][name]})", "")
    for axes in grid.flat[ensemble.shape[1] :]:
        axes.remove()
    return figure
