"""The readings after the last stop, with the fitted curve: Agarwal's plot of the rise, and Theis' of what remains."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._estimation.classical.checks import sample, setting_of
from .._estimation.classical.series import series_of
from .._estimation.classical.setting import Setting
from .._estimation.classical.theis_recovery import Recovery, recovery_of
from .._results.fit import Result
from .._site.readings import Readings
from . import style
from .derivative import log_derivative
from .html import Block
from .labels import title, well_labels
from .straight_lines import well_colours

_MOST_WELLS, _MOST_TESTS = 4, 4
_CURVE_POINTS = 80


@dataclass(frozen=True, eq=False)
class Curve:
    """Readings or the model, by Agarwal's equivalent time and by t/t′."""

    equivalent_time: np.ndarray
    rise: np.ndarray
    ratio: np.ndarray
    residual: np.ndarray


@dataclass(frozen=True, eq=False)
class Recovering:
    """With `borrows_stop`, the drawdown at the stop was not read, and the fitted one stands in for it."""

    name: str
    read: Curve
    fitted: Curve
    borrows_stop: bool


def recovery_blocks(result: Result) -> list[Block]:
    blocks: list[Block] = []
    for index in range(len(result.site.tests)):
        setting = setting_of(result.site, index, result._values)
        if setting is None or setting.pumping.stop is None or len(blocks) == _MOST_TESTS:
            continue
        stop = setting.pumping.stop
        recovered = [series for series in series_of(result.site, index, result._values) if series.time[-1] > stop]
        found = [recovery_of(setting, series) for series in sample(setting, recovered, _MOST_WELLS)[:_MOST_WELLS]]
        if wells := recovering(result, index, setting, [recovery for recovery in found if recovery]):
            figure = recovery_figure(setting, wells, well_colours(result, index), well_labels(result.site))
            blocks.append(Block(_caption(setting, wells, len(recovered)), figure=figure))
    return blocks


def recovering(result: Result, index: int, setting: Setting, recoveries: list[Recovery]) -> list[Recovering]:
    if not recoveries:
        return []
    pumping, stop, values = setting.pumping, setting.pumping.starts[-1], result._values
    lags = [own.series.time - stop for own in recoveries]
    times = [stop + np.geomspace(lag[0], lag[-1], _CURVE_POINTS) for lag in lags]
    # The series are without their datum and clock errors, and so must the model be.
    of_ground = {name: 0.0 if name.endswith((".offset", ".time_offset")) else value for name, value in values.items()}
    asked = [
        Readings.of(index, own.series.well, np.append(stop, at)) for own, at in zip(recoveries, times, strict=True)
    ]
    model = result._engine.resample(of_ground, Readings.join(asked)).reshape(len(recoveries), -1)
    model = model * np.sign(pumping.last_rate)

    def curve(log_ratio: np.ndarray, residual: np.ndarray, at_stop: float) -> Curve:
        equivalent, ratio = np.exp(np.clip([pumping.log_equivalent(log_ratio), log_ratio], -60, 60))
        return Curve(equivalent, at_stop - residual, ratio, residual)

    found = []
    for own, at, drawdown in zip(recoveries, times, model, strict=True):
        at_stop = float(drawdown[0]) if own.at_stop is None else own.at_stop
        residual = at_stop - np.asarray(own.rise) if own.residual is None else own.residual
        read, fitted = curve(own.log_ratio, residual, at_stop), curve(pumping.log_ratio(at), drawdown[1:], drawdown[0])
        found.append(Recovering(own.series.name, read, fitted, own.at_stop is None))
    return found


def _caption(setting: Setting, wells: list[Recovering], count: int) -> str:
    caption = "Circles are readings and lines the model. t counts from the start of pumping, and t′ from the stop."
    if len(setting.pumping.starts) > 2:
        caption += " Both the equivalent time and t/t′ superpose the changes of rate."
    caption += " In radial flow the derivative is level, and the residual drawdown runs straight to zero at t/t′ = 1."
    if setting.pumping.last_rate < 0:
        caption += " The well injected, so the changes are turned over."
    if borrowed := [well.name for well in wells if well.borrows_stop]:
        caption += (
            f" The drawdown at the stop was not read in {', '.join(borrowed)}, so the fitted one converts between "
            "rise and residual drawdown."
        )
    if count > len(wells):
        caption += f" {len(wells)} of {count} wells are drawn, from near to far."
    return caption


def recovery_figure(
    setting: Setting, wells: list[Recovering], colours: Mapping[str, style.Colour], labels: Mapping[str, str]
) -> Figure:
    units, name = setting.units, setting.test.name
    figure, ((left, right),) = style.plain_figure(1, 2, 3.6)
    left.set_xscale("log")
    left.set_yscale("log", nonpositive="mask")
    right.set_xscale("log")
    handles, sizes = [], []
    for well in wells:
        colour, size = colours[well.name], 2.0 if len(well.read.rise) > 100 else 4.0
        points: dict[str, Any] = {"color": colour, "ms": size, "mfc": "none", "mew": 0.8}
        left.plot(well.read.equivalent_time, well.read.rise, "o", **points)
        left.plot(well.fitted.equivalent_time, well.fitted.rise, color=colour, linewidth=1.2)
        right.plot(well.read.ratio, well.read.residual, "o", **points)
        right.plot(well.fitted.ratio, well.fitted.residual, color=colour, linewidth=1.2)
        sizes += [well.read.rise, _derivatives(left, well, colour)]
        handles.append(Line2D([], [], color=colour, marker="o", mfc="none", ms=4, label=style.text(labels[well.name])))
    handles.append(Line2D([], [], color="black", marker="^", ms=3, ls="--", lw=0.7, label="derivative"))
    positive = np.concatenate(sizes)
    positive = positive[positive > 0] if (positive > 0).any() else np.ones(1)
    left.set_ylim(max(positive.min(), positive.max() * 1e-3) / 1.6, positive.max() * 1.6)
    right.set_xlim(left=1.0)
    right.axhline(0, color="black", linewidth=0.7)
    rise = f"Rise and its derivative ({units.length})"
    style.dress(left, f"Equivalent time ({units.time})", rise, title(name, "Agarwal"), "xy")
    style.dress(right, "t/t′", f"Residual drawdown ({units.length})", title(name, "Theis recovery"), "x")
    style.legend(right, handles)
    return figure


def _derivatives(axes: Axes, well: Recovering, colour: style.Colour) -> np.ndarray:
    """Draw those of the readings and of the model, and return the former."""

    def derivative(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
        # After injection and extraction in turn, the equivalent time may run backward.
        time, first = np.unique(curve.equivalent_time, return_index=True)
        return log_derivative(time, curve.rise[first])

    time, slope = derivative(well.read)
    axes.plot(time, slope, "^", color=colour, ms=3, alpha=0.8)
    axes.plot(*derivative(well.fitted), "--", color=colour, linewidth=0.7)
    return slope
