"""Drawdown against time and distance, with the fitted curves, and the residuals."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._engines.engine import Engine
from .._engines.survey import Survey
from .._estimation.error_model import ErrorModel
from .._results.fit import Result
from .._site.readings import Readings
from .._site.site import Site
from .._site.strata import Values
from . import style

_SMOOTHING = 0.2 * math.log(10)
_CURVE_POINTS = 400
# Several figures of a report draw the same curves, which may cost runs of MODFLOW.
_TRACES: "WeakKeyDictionary[Result, list[Trace]]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Trace:
    """One series. Times count from the start of its test; `steady_until` is the first change of rate."""

    test: int
    well: int
    name: str
    time: np.ndarray
    observed: np.ndarray
    simulated: np.ndarray
    outlier: np.ndarray
    unused: np.ndarray
    curve_time: np.ndarray
    curve: np.ndarray
    steady_until: float

    @property
    def sign(self) -> float:
        """Injection and falling slugs are drawn upside down on a logarithmic axis."""
        return -1.0 if self.observed.sum() < 0 else 1.0


def log_derivative(time: np.ndarray, drawdown: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ds / d ln t from points at least a fifth of a decade to either side (Bourdet, Ayoub and Pirard, 1989)."""
    x = np.log(time)
    left, right = np.searchsorted(x, x - _SMOOTHING, "right") - 1, np.searchsorted(x, x + _SMOOTHING)
    i = np.flatnonzero((left >= 0) & (right < len(x)))
    before, after = x[i] - x[left[i]], x[right[i]] - x[i]
    slopes = (drawdown[i] - drawdown[left[i]]) / before, (drawdown[right[i]] - drawdown[i]) / after
    return time[i], (slopes[0] * after + slopes[1] * before) / (before + after)


def _curve_times(survey: Survey, test: int, times: np.ndarray) -> np.ndarray:
    starts = survey.changes_of(test)
    starts, read = starts[starts < times[-1]], survey.times_of(test)
    parts = [times[[0, -1]]]
    for start, end in zip(starts, np.append(starts[1:], times[-1]), strict=True):
        first = np.min(read[read > start * (1 + 1e-9)] - start, initial=max((end - start) / 30, survey.lag_range[0]))
        if first < end - start:
            parts.append(start + np.geomspace(first, end - start, max(3, _CURVE_POINTS // (3 + len(starts)))))
    dense = np.unique(np.concatenate(parts))
    return dense[(dense >= times[0]) & (dense <= times[-1])]


def traces_of(result: Result) -> list[Trace]:
    if result not in _TRACES:
        _TRACES[result] = _traces(result._engine, result._values, result._simulated, result._weights)
    return _TRACES[result]


def _traces(engine: Engine, values: Values, simulated: np.ndarray, weights: np.ndarray) -> list[Trace]:
    survey, names = engine.survey, list(engine.survey.site.wells_and_ports)
    readings, used = survey.readings, ErrorModel(survey).used
    dense = {key: _curve_times(survey, key[0], readings.time[rows]) for key, rows in survey.series.items()}
    where = Readings.join([Readings.of(test, well, times) for (test, well), times in dense.items()])
    curves = np.split(engine.resample(values, where), np.cumsum([len(times) for times in dense.values()]))
    found = []
    for ((test, well), rows), curve in zip(survey.series.items(), curves, strict=False):
        stresses = survey.stresses_of(test)
        starts = np.append(survey.changes_of(test), np.inf)
        steady = (starts[1] - starts[0]) * (1 + 1e-9) if all(stress.pumps for stress in stresses) else 0.0
        marks = used[rows] & (weights[rows] == 0), ~used[rows]
        measured = readings.time[rows] - starts[0], readings.drawdown[rows], simulated[rows]
        found.append(Trace(test, well, names[well], *measured, *marks, dense[test, well] - starts[0], curve, steady))
    return found


def draw(axes: Axes, trace: Trace, sign: float = 1.0) -> None:
    colour, many = style.colour(trace.well), len(trace.time) > 200
    kept = ~trace.outlier & ~trace.unused
    axes.plot(
        trace.time[kept], sign * trace.observed[kept], "o", color=colour, ms=1.5 if many else 4, mfc="none", mew=0.9
    )
    axes.plot(trace.time[trace.unused], sign * trace.observed[trace.unused], ".", color=style.GREY, ms=4)
    axes.plot(trace.time[trace.outlier], sign * trace.observed[trace.outlier], "x", color=style.ALERT, ms=5)
    axes.plot(trace.curve_time, sign * trace.curve, color=colour, linewidth=1.2)


def key(shown: list[Trace], derivative: bool = False) -> list[Line2D]:
    wells = {trace.well: trace.name for trace in shown}
    handles = [
        Line2D([], [], color=style.colour(i), marker="o", mfc="none", ms=4, label=style.text(n))
        for i, n in wells.items()
    ]
    if derivative:
        handles.append(Line2D([], [], color="black", marker="^", ms=3, ls="--", lw=0.7, label="derivative"))
    if any(trace.outlier.any() for trace in shown):
        handles.append(Line2D([], [], color=style.ALERT, marker="x", ls="", label="outlier"))
    if any(trace.unused.any() for trace in shown):
        handles.append(Line2D([], [], color=style.GREY, marker=".", ls="", label="left out"))
    return handles


def log_log(axes: Axes, shown: list[Trace], site: Site, title: str, derivative: bool) -> bool:
    """Return whether a derivative was drawn."""
    axes.set(xscale="log", yscale="log")
    sizes, drawn = [], False
    for trace in shown:
        draw(axes, trace, trace.sign)
        sizes.append(trace.sign * trace.observed)
        early, dense = (trace.time <= trace.steady_until) & ~trace.outlier, trace.curve_time <= trace.steady_until
        time, slope = log_derivative(trace.time[early], trace.sign * trace.observed[early])
        if derivative and len(time):
            colour, drawn = style.colour(trace.well), True
            axes.plot(time, slope, "^", color=colour, ms=3, alpha=0.8)
            axes.plot(
                *log_derivative(trace.curve_time[dense], trace.sign * trace.curve[dense]), "--", color=colour, lw=0.7
            )
            sizes.append(np.maximum(slope[slope > 0], sizes[-1].max() / 300))
    positive = np.concatenate(sizes)
    positive = positive[positive > 0] if (positive > 0).any() else np.ones(1)
    axes.set_yscale("log", nonpositive="mask")
    axes.set_ylim(max(positive.min(), positive.max() * 1e-5) / 1.6, positive.max() * 1.6)
    label = "Drawdown" if all(trace.sign > 0 for trace in shown) else "Size of head change"
    label += " and ds/d ln t" if drawn else ""
    style.dress(axes, f"Time since start ({site.units.time})", f"{label} ({site.units.length})", title, "xy")
    return drawn


def by_test(result: Result) -> dict[str, list[Trace]]:
    found: dict[str, list[Trace]] = {}
    for trace in traces_of(result):
        found.setdefault(result.site.tests[trace.test].name, []).append(trace)
    return found


def fit_figure(result: Result, tests: dict[str, list[Trace]] | None = None) -> Figure:
    tests, units = tests or by_test(result), result.site.units
    figure, grid = style.new_figure(len(tests), 2)
    for (left, right), (name, shown) in zip(grid, tests.items(), strict=True):
        derivative = log_log(left, shown, result.site, f"{name}: log-log", derivative=len(shown) <= 6)
        right.set_xscale("log")
        for trace in shown:
            draw(right, trace)
        style.dress(right, f"Time since start ({units.time})", f"Drawdown ({units.length})", f"{name}: semi-log", "x")
        style.legend(right, key(shown, derivative))
    return figure


def residual_figure(result: Result) -> Figure:
    units, logarithmic = result.site.units, result.site.fit.residuals == "log"
    figure, ((left, right),) = style.new_figure(1, 2, 3.4, sharey=True)
    left.set_xscale("log")
    right.set_xscale("log" if logarithmic else "linear")
    for trace in traces_of(result):
        with np.errstate(all="ignore"):
            misfit = np.log10(trace.observed / trace.simulated) if logarithmic else trace.observed - trace.simulated
        kept = ~trace.outlier & ~trace.unused
        for axes, x in ((left, trace.time), (right, np.abs(trace.simulated) if logarithmic else trace.simulated)):
            axes.plot(x[kept], misfit[kept], "o", color=style.colour(trace.well), ms=3.5, mfc="none", mew=0.9)
            axes.plot(x[trace.outlier], misfit[trace.outlier], "x", color=style.ALERT, ms=5)
    for axes in (left, right):
        axes.axhline(0, color="black", linewidth=0.7)
    label = "log10 (observed / simulated)" if logarithmic else f"Observed − simulated ({units.length})"
    style.dress(left, f"Time since start ({units.time})", label, "Residuals against time", "x")
    style.dress(
        right, f"Simulated drawdown ({units.length})", "", "Residuals against drawdown", "x" if logarithmic else ""
    )
    style.legend(right, [handle for handle in key(traces_of(result)) if handle.get_label() != "left out"])
    return figure


def band_figure(prediction: pd.DataFrame, site: Site) -> Figure:
    figure, ((axes,),) = style.new_figure(1, 1, 4.5)
    for i, (well, rows) in enumerate(prediction.sort_values("time").groupby("well", sort=False)):
        axes.plot(rows["time"], rows["drawdown"], ".-", color=style.colour(i), label=style.text(well))
        axes.fill_between(rows["time"], rows["low"], rows["high"], color=style.colour(i), alpha=0.25, linewidth=0)
    title = f"{site.title}: prediction with its 95 % band"
    style.dress(axes, f"Time ({site.units.time})", f"Drawdown ({site.units.length})", title)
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
