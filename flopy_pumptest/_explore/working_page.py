"""The page on which a test is worked on: controls, the plot with its tables, and the findings beside it."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from bokeh.document import Document
from bokeh.layouts import column, row
from bokeh.models import RadioButtonGroup, Select, TabPanel, Tabs, TextInput

from .._core.errors import PumpTestError
from . import summaries
from .ground_panel import GroundPanel
from .plot import Boxed, Plot
from .series import Series, series_of
from .session import Session
from .sliders import Sliders
from .views import RAW, VIEWS, Points, View
from .widgets import Quiet, button, colour, panel, text

_LEAVE_OUT, _PUT_BACK, _SET_LINE = _DRAGS = ("Leave out", "Put back", "Straight line")
_ALL_WELLS = ("", "All wells")
# While a curve is computed, more moves of the slider arrive. They are let in for this long, and the last is drawn.
_MILLISECONDS_FOR_MOVES = 8
_NOT_LIVE = "This site needs MODFLOW 6, so its curves do not follow the sliders. They are drawn after a fit."


class WorkingPage:
    def __init__(self, session: Session, document: Document) -> None:
        self._session, self._document, self._bench = session, document, session.open_bench
        self._quiet = quiet = Quiet()
        self._plot: Plot | None = None
        self._drawn: tuple[Any, ...] = ()
        self._moved: dict[str, float] = {}
        self._is_waiting = False
        self._ground, self._sliders = GroundPanel(session, quiet), Sliders(session, quiet, self._preview)
        self._view = RadioButtonGroup(labels=list(VIEWS), active=0, align="end")
        self._drag = RadioButtonGroup(labels=list(_DRAGS), active=0)
        self._test, self._well = Select(width=150, align="end"), Select(width=130, align="end", css_classes=["well"])
        for widget, attribute in (
            (self._view, "active"),
            (self._drag, "active"),
            (self._test, "value"),
            (self._well, "value"),
        ):
            quiet.watch(widget, attribute, lambda _: self.refresh())
        self._name = TextInput(value=session.name, width=130, css_classes=["file-name"])
        self._candidate = Select(width=220)
        self._adopt = row(self._candidate, self._button("Use this model", lambda: session.adopt(self._candidate.value)))
        self._undo = self._button("Undo", session.undo)
        self._stop = button("Stop", session.stop, button_type="danger")
        self._actions = row(
            self._button("Fit", session.fit, button_type="primary", width=70),
            self._button("Compare models", session.compare),
            self._undo,
            self._name,
            self._button("Save site", lambda: session.save_site(self._name.value)),
            self._button("Save report", lambda: session.save_report(self._name.value)),
        )
        self._title, self._frame = panel(), column(sizing_mode="stretch_width")
        self._estimates, self._ranking, self._lines = (panel(name=name) for name in ("estimates", "ranking", "lines"))
        self._findings = panel(name="findings", width=270)
        self.top = row(self._title, self._actions, self._stop, sizing_mode="stretch_width")
        self.body = self._lay_out()

    def _lay_out(self) -> Any:
        wide = {"sizing_mode": "stretch_width"}
        model = column(self._ground.model_layout, self._sliders.layout, **wide)
        tabs = [TabPanel(child=model, title="Model"), TabPanel(child=self._ground.site_layout, title="Site")]
        self._controls = Tabs(tabs=tabs, width=340)
        self._dragging = row(
            panel(text("Drag over readings:"), width=125, align="center"),
            self._drag,
            self._button("Reset", self._reset, align="center"),
        )
        choices = row(self._view, self._test, self._well, styles={"flex-wrap": "wrap"}, **wide)
        middle = column(
            choices,
            self._frame,
            self._dragging,
            self._lines,
            self._ranking,
            self._adopt,
            self._estimates,
            min_width=480,
            **wide,
        )
        return row(self._controls, middle, self._findings, **wide)

    def _button(self, label: str, action: Any, **options: Any) -> Any:
        return button(label, partial(self._session.act, action), **options)

    def refresh(self) -> None:
        now, is_busy = self._bench.now, self._session.is_busy
        with self._quiet:
            self._actions.disabled = self._controls.disabled = self._dragging.disabled = self._adopt.disabled = is_busy
            self._stop.visible, self._undo.disabled = is_busy, not self._session.can_undo
            unsaved = "" if self._bench.saved_text == now.text else " (not saved)"
            self._title.text = text(now.site.title + unsaved, tag="h1")
            if is_busy and self._drawn and self._drawn[0] is now and self._drawn[1:] == self._choices():
                return
            series = self._offer_choices()
            self._ground.refresh()
            self._sliders.refresh(self._well.value)
            self._draw(series)
            self._estimates.text, self._ranking.text = (
                summaries.estimates(now.result),
                summaries.ranking(now.comparison),
            )
            self._adopt.visible = now.comparison is not None
            names = list(now.comparison.results) if now.comparison else []
            if names != self._candidate.options:
                self._candidate.update(options=names, value=names[0] if names else "")

    def _choices(self) -> tuple[Any, ...]:
        return self._view.active, self._test.value, self._well.value, self._drag.active

    @property
    def _index(self) -> int:
        return [test.name for test in self._bench.now.site.tests].index(self._test.value)

    def _offer_choices(self) -> list[Series]:
        """Return the series that are chosen. Discharge shares no axis with drawdown, so it is shown by itself."""
        site = self._bench.now.site
        names = [test.name for test in site.tests]
        self._test.update(options=names, value=self._test.value or names[0], visible=len(names) > 1)
        series = series_of(self._bench.now.as_read, self._index)
        wells = [each.well for each in series]
        chosen = self._well.value if self._well.value in wells else ""
        self._well.update(options=[_ALL_WELLS, *zip(wells, wells, strict=True)], value=chosen, visible=len(wells) > 1)
        if chosen:
            return [each for each in series if each.well == chosen]
        return [each for each in series if each.quantity != "discharge"] or series

    def _draw(self, series: list[Series]) -> None:
        now = self._bench.now
        if self._drawn and self._drawn[0] is now and self._drawn[1:] == self._choices() and not self._moved:
            return
        view, old = View(VIEWS[self._view.active], now.as_read, self._index, series), self._plot
        is_alike = old and self._drawn[1:-1] == self._choices()[:-1] and old.view.y_axis == view.y_axis
        self._drawn, self._moved, warnings = (now, *self._choices()), {}, []
        self._dragging.visible = view.name != RAW and not view.lacking
        if view.lacking:
            self._plot, self._frame.children = None, [panel(text(view.lacking, "note"))]
        else:
            if not (old and is_alike):
                colours = {well: colour(i) for i, well in enumerate(dict.fromkeys(now.site.readings["well"]))}
                self._plot = old = Plot(view, colours, lambda boxed: self._session.act(partial(self._take, boxed)))
                self._frame.children = [old.figure]
            old.show_readings(view)
            warnings = self._draw_curves(old)
        self._draw_lines(series)
        self._findings.text = summaries.findings(now, warnings)

    def _draw_curves(self, plot: Plot) -> list[str]:
        view, result, test = plot.view, self._bench.now.result, self._test.value
        if view.name == RAW:
            return []
        curves: dict[str, Points] = {}
        warnings = [_NOT_LIVE]
        if self._bench.is_live:
            try:
                table, warnings = self._bench.curves(view.curve_times(), self._moved)
            except PumpTestError as error:
                warnings = [f"No curves can be drawn for these values: {error}"]
            else:
                by_well = dict(iter(table[table["test"] == test].groupby("well", sort=False)))
                curves = {
                    each.well: view.modelled(each, by_well[each.well]) for each in view.series if each.well in by_well
                }
        elif result:
            for well, rows in result.residuals.query("test == @test").sort_values("time").groupby("well"):
                curves[well] = rows["time"].to_numpy(), rows["simulated"].to_numpy()
        plot.show_curves(curves)
        return warnings

    def _draw_lines(self, series: list[Series]) -> None:
        wells, frame = [each.well for each in series], pd.DataFrame()
        self._lines.text = ""
        if series and _DRAGS[self._drag.active] == _SET_LINE:
            try:
                frame = self._bench.lines()
            except PumpTestError as error:
                self._lines.text = text(error, "error")
            else:
                frame = frame[
                    (frame["test"] == self._test.value) & (frame["well"].isin(wells) | (self._well.value == ""))
                ]
                self._lines.text = summaries.lines(frame)
        self._lines.visible = bool(self._lines.text)
        if self._plot:
            windows = frame[["well", "first", "last"]].drop_duplicates().to_numpy().tolist() if len(frame) else []
            self._plot.show_lines(windows)

    def _preview(self, name: str, value: float) -> None:
        def draw() -> None:
            self._is_waiting = False
            if self._moved and self._plot:
                self._draw_curves(self._plot)

        self._moved = {name: value}
        if self._bench.is_live and not self._is_waiting:
            self._is_waiting = True
            self._document.add_timeout_callback(draw, _MILLISECONDS_FOR_MOVES)

    def _take(self, boxed: Boxed) -> None:
        drag = _DRAGS[self._drag.active]
        if drag == _SET_LINE:
            self._bench.set_lines(self._index, boxed)
        else:
            kept = {
                each: each.kept | inside if drag == _PUT_BACK else each.kept & ~inside for each, inside in boxed.items()
            }
            self._bench.keep_readings(
                self._index, {each: new for each, new in kept.items() if (new != each.kept).any()}
            )

    def _reset(self) -> None:
        """For the wells that are shown: all readings are back, or the lines choose their own windows."""
        series = self._plot.view.series if self._plot else ()
        if _DRAGS[self._drag.active] == _SET_LINE:
            self._bench.set_lines(self._index, {each: np.zeros_like(each.kept) for each in series})
        else:
            self._bench.reset_readings(series)
