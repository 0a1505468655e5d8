"""The plot of one view. A slider changes only the curves' numbers, which is all that is sent to the page."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from bokeh.events import SelectionGeometry
from bokeh.models import (
    BoxSelectTool,
    ColumnDataSource,
    CustomJSTicker,
    CustomJSTickFormatter,
    DataRange1d,
    HoverTool,
    Legend,
    LegendItem,
)
from bokeh.plotting import figure

from .series import Series
from .views import RAW, Points, View
from .widgets import GREY

_MOST_IN_LEGEND = 26
_WEBGL_BEYOND = 5000
# Bokeh spaces the ticks of a short logarithmic axis evenly. These are round numbers, fewer the more decades there are.
_LOG_TICKS = """
const [low, high] = [Math.min(cb_data.start, cb_data.end), Math.max(cb_data.start, cb_data.end)];
const decades = Math.log10(high / low), all = [1, 2, 3, 4, 5, 6, 7, 8, 9], ticks = [];
if (!(low > 0 && isFinite(decades))) return ticks;
const steps = minor || decades < 0.8 ? all : decades < 3 ? [1, 2, 5] : [1], stride = Math.ceil(decades / 9);
if (decades < 0.5) {
    if (minor || low == high) return ticks;
    const unit = 10 ** Math.floor(Math.log10((high - low) / 6));
    const step = unit * [1, 2, 5, 10].find((times) => times * unit >= (high - low) / 6), first = Math.ceil(low / step);
    return Array.from({length: 7}, (_, i) => +((first + i) * step).toPrecision(12)).filter((tick) => tick <= high);
}
for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power++)
    if (minor ? stride == 1 : power % stride == 0) ticks.push(...steps.map((step) => +`${step}e${power}`));
return ticks.filter((tick) => low <= tick && tick <= high);
"""
_PLAIN_NUMBER = "return tick >= 1e-3 && tick < 1e6 ? String(tick) : tick.toExponential()"

# For each series with a reading in a box that was dragged, which of its readings are.
Boxed = dict[Series, np.ndarray]


class Plot:
    def __init__(self, view: View, colours: Mapping[str, str], boxed: Callable[[Boxed], None]) -> None:
        self.view, self._colours, self._boxed = view, colours, boxed
        x, y = view.x_axis, view.y_axis
        self.figure = plot = figure(
            x_axis_type=x.scale,
            y_axis_type=y.scale,
            x_axis_label=x.label,
            y_axis_label=y.label,
            tools="pan,box_zoom,wheel_zoom,reset",
            toolbar_location="above",
            toolbar_sticky=False,
            height=480,
            sizing_mode="stretch_width",
            output_backend="webgl" if sum(len(each.time) for each in view.series) > _WEBGL_BEYOND else "canvas",
            css_classes=["plot"],
        )
        plot.toolbar.logo, plot.axis.axis_label_text_font_style = None, "normal"
        for axis, grid, scale in ((plot.xaxis, plot.xgrid, x.scale), (plot.yaxis, plot.ygrid, y.scale)):
            if scale == "log":
                codes = {
                    f"{kind}_code": f"const minor = {int(kind == 'minor')};{_LOG_TICKS}" for kind in ("major", "minor")
                }
                axis.ticker = grid.ticker = CustomJSTicker(**codes)
                axis.formatter = CustomJSTickFormatter(code=_PLAIN_NUMBER)
        self._readings = ColumnDataSource(dict.fromkeys(("x", "y", "colour", "well", "time"), ()), name="readings")
        self._slopes = ColumnDataSource(dict.fromkeys(("x", "y", "colour"), ()))
        self._curves, self._slope_curves, self._lines = (
            ColumnDataSource(dict.fromkeys(("xs", "ys", "colour"), ()), name=name) for name in ("curves", None, "lines")
        )
        self._legend = Legend(label_text_font_size="11px", glyph_height=14, label_height=14, spacing=1, padding=4)
        self._legend.border_line_color = None
        plot.add_layout(self._legend, "right")
        # The legend has lines of its own, or it would be laid out again at every move of a curve.
        self._keys = ColumnDataSource(dict.fromkeys(("xs", "ys", "colour"), ()))
        self._key = plot.multi_line("xs", "ys", color="colour", line_width=1.6, source=self._keys)
        self._has_readings = False
        plot.multi_line("xs", "ys", color="colour", line_width=1.6, source=self._curves)
        self._line = plot.multi_line("xs", "ys", color="colour", line_width=14, alpha=0.2, source=self._lines)
        if view.name == RAW:
            self._line.glyph.update(line_width=1, line_alpha=1)
        else:
            self._add_readings()

    def _add_readings(self) -> None:
        plot = self.figure
        plot.multi_line("xs", "ys", color="colour", line_dash="dashed", source=self._slope_curves)
        self._slope = plot.scatter("x", "y", marker="triangle", size=5, color="colour", source=self._slopes)
        self._points = plot.scatter("x", "y", size=6, line_color="colour", fill_color=None, source=self._readings)
        # The axes follow the readings, so that the curves move and the frame stands still.
        plot.x_range, plot.y_range = (DataRange1d(renderers=[self._points, self._slope]) for _ in "xy")
        # The drag is read as a box, and so Bokeh need mark no points itself.
        drag = BoxSelectTool(renderers=[self._points], description="Drag over readings")
        self._points.selection_glyph = self._points.nonselection_glyph = None
        tips = [("Well", "@well"), ("Time", "@time{%.5g}"), ("Reading", "@y{%.4g}")]
        formats: Any = {"@time": "printf", "@y": "printf"}
        plot.add_tools(drag, HoverTool(renderers=[self._points], tooltips=tips, formatters=formats, visible=False))
        plot.toolbar.active_drag = drag
        plot.on_event(SelectionGeometry, self._dragged)

    def show_readings(self, view: View) -> None:
        """`view` has the same axes as before, and other readings or windows."""
        is_same = self._has_readings and all(map(Series.is_like, view.series, self.view.series))
        self.view, self._has_readings, wells = view, True, [each.well for each in view.series]
        if is_same:
            return
        if view.name == RAW:
            raw, corrected = zip(*(view.raw(each) for each in view.series), strict=True)
            self._lines.data = _as_lines(raw, [GREY] * len(raw))
            self._curves.data = _as_lines(corrected, [self._colours[well] for well in wells])
            self._set_legend(wells, [LegendItem(label={"value": "as recorded"}, renderers=[self._line], index=0)])
            return
        placed = [view.placed(each, each.time, each.observed) for each in view.series]
        colours = np.concatenate([np.where(each.kept, self._colours[each.well], GREY) for each in view.series])
        self._readings.data = _as_points(placed) | {
            "colour": colours.tolist(),
            "well": np.repeat(wells, [len(each.time) for each in view.series]).tolist(),
            "time": np.concatenate([each.time for each in view.series]),
        }
        extra = []
        if view.has_derivative:
            slopes = [view.derivative(each, each.time[each.kept], each.observed[each.kept]) for each in view.series]
            # A derivative that is lost in the noise would stretch the axis.
            floor = max(np.abs(each.observed).max() for each in view.series) / 3000
            slopes = [(x[y > floor], y[y > floor]) for x, y in slopes]
            own = np.repeat([self._colours[well] for well in wells], [len(x) for x, _ in slopes]).tolist()
            self._slopes.data = _as_points(slopes) | {"colour": own}
            extra += [LegendItem(label={"value": "derivative"}, renderers=[self._slope], index=0)] if own else []
        left_out = np.flatnonzero((colours == GREY) & ~np.isnan(self._readings.data["x"]))
        if len(left_out):
            extra.append(LegendItem(label={"value": "left out"}, renderers=[self._points], index=int(left_out[0])))
        self._set_legend(wells, extra)

    def show_curves(self, curves: Mapping[str, Points]) -> None:
        """By well, the model's times and values."""
        view, nothing = self.view, (np.zeros(0), np.zeros(0))
        if view.name == RAW:
            return
        colours, own = (
            [self._colours[each.well] for each in view.series],
            [curves.get(each.well, nothing) for each in view.series],
        )
        placed = [view.placed(each, *curve) for each, curve in zip(view.series, own, strict=True)]
        if view.is_steady:
            # One point a well makes one curve against distance.
            x, y = _as_points(placed).values()
            placed = [(x[np.argsort(x)], y[np.argsort(x)]), *[nothing] * (len(placed) - 1)]
        self._curves.data = _as_lines(placed, colours)
        if view.has_derivative:
            slopes = [view.derivative(each, *curve) for each, curve in zip(view.series, own, strict=True)]
            self._slope_curves.data = _as_lines(slopes, colours)

    def show_lines(self, windows: Sequence[tuple[str, float, float]]) -> None:
        """Mark a well's readings between two times: by their least-squares line where the view makes that straight."""
        view, lines, colours = self.view, [], []
        if view.name == RAW:
            return
        for well, first, last in windows:
            for series in (each for each in view.series if each.well == well):
                x, y = view.placed(series, series.time, series.observed)
                used = series.kept & (series.time >= first) & (series.time <= last) & ~np.isnan(x)
                x, y = x[used], y[used]
                if len(np.unique(x)) > 1:
                    if view.is_straight_between(first, last):
                        y = np.polyval(np.polyfit(np.log(x), y, 1), np.log(x))
                    lines.append((x, y))
                    colours.append(self._colours[well])
        if lines or self._lines.data["xs"]:
            self._lines.data = _as_lines(lines, colours)

    def _set_legend(self, wells: list[str], extra: list[LegendItem]) -> None:
        named = enumerate(wells) if len(wells) <= _MOST_IN_LEGEND and not self.view.is_steady else ()
        items = [LegendItem(label={"value": well}, renderers=[self._key], index=i) for i, well in named]
        nothing = [(np.zeros(0), np.zeros(0))] * len(wells)
        self._keys.data = _as_lines(nothing, [self._colours[well] for well in wells])
        self._legend.items = items + extra

    def _dragged(self, event: Any) -> None:
        box, found = event.geometry, {}
        if not event.final or box["type"] != "rect":
            return
        (left, right), (low, high) = sorted((box["x0"], box["x1"])), sorted((box["y0"], box["y1"]))
        for series in self.view.series:
            x, y = self.view.placed(series, series.time, series.observed)
            inside = (left <= x) & (x <= right) & (low <= y) & (y <= high)
            if inside.any():
                found[series] = inside
        self._boxed(found)


def _as_points(parts: Sequence[Points]) -> dict[str, Any]:
    return {"x": np.concatenate([x for x, _ in parts]), "y": np.concatenate([y for _, y in parts])}


def _as_lines(parts: Sequence[Points], colours: Sequence[str]) -> dict[str, Any]:
    """As lists, since Bokeh sends each array as a message of its own."""
    shown = [~(np.isnan(x) | np.isnan(y)) for x, y in parts]
    return {
        "xs": [x[rows].tolist() for (x, _), rows in zip(parts, shown, strict=True)],
        "ys": [y[rows].tolist() for (_, y), rows in zip(parts, shown, strict=True)],
        "colour": list(colours),
    }
