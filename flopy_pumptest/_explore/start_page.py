"""The page without a site: drop files, see them, mark the start and stop, and enter wells and rates."""

import base64
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from bokeh.events import Tap
from bokeh.layouts import column, row
from bokeh.models import (
    CheckboxGroup,
    FileInput,
    Legend,
    LegendItem,
    NumericInput,
    RadioButtonGroup,
    Select,
    Span,
    TextInput,
)
from bokeh.plotting import figure

from .._core.errors import InputError
from .._core.units import METRES, SECONDS
from .dropped import BAROMETER, ONE_WELL, ROLES, SEVERAL_WELLS, UNUSED, Dropped
from .new_site import Entry
from .session import Message, Session
from .widgets import ALERT, Quiet, button, colour, heading, panel, text

_RATE_UNITS = ["m3/d", "m3/h", "m3/s", "L/s", "L/min", "gpm", "ft3/d", "ft3/min", "ft3/s"]
_KINDS = [("", "As headed"), *((kind, kind.capitalize()) for kind in ("level", "depth", "pressure", "drawdown"))]
_DATE_ORDERS = [("", "As found"), ("dmy", "Day first"), ("mdy", "Month first"), ("ymd", "Year first")]
_DECIMALS = [("", "As found"), (".", "Point"), (",", "Comma")]
_MARKS = ("start", "stop")
_MOST_POINTS = 40_000
# Of the plot's width: about as far as a click may miss.
_CLICK_REACH = 0.008
_DROP_ZONE = """
input[type=file] { box-sizing: border-box; width: 100%; height: 64px; padding: 18px !important; cursor: pointer;
                   border: 2px dashed #3b7ea1; border-radius: 6px; background: #f3f8fb; }
"""
_WIDE = {"sizing_mode": "stretch_width"}


class StartPage:
    def __init__(self, session: Session) -> None:
        self._session, self._new, self._quiet = session, session.new_site, Quiet()
        self._drop = FileInput(multiple=True, stylesheets=[_DROP_ZONE], **_WIDE)
        # Bokeh sends the contents first, and their names after them.
        self._drop.on_change("filename", lambda attr, old, names: session.act(self._take_files) if names else None)
        self._files, self._wells, self._steps, self._plots = (column(**_WIDE) for _ in range(4))
        self._mark = RadioButtonGroup(labels=[f"Mark the {mark}" for mark in _MARKS], active=0, align="end")
        self._moments = {
            mark: self._entry(TextInput(title=mark.capitalize(), width=175), self._new, mark) for mark in _MARKS
        }
        self._spans = {
            mark: Span(dimension="height", line_color=ALERT, line_dash="dashed", visible=False) for mark in _MARKS
        }
        self._shown: dict[str, object] = {}
        self.top = row(panel(text("A new site", tag="h1")), **_WIDE)
        self.body = self._lay_out()

    def _lay_out(self) -> Any:
        new, units = self._new, []
        for key, options in (("length", list(METRES)), ("time", list(SECONDS)), ("rate", _RATE_UNITS)):
            select = Select(title=f"Unit of {key}", options=options, value=new.units[key], width=110)
            units.append(self._watch(select, "value", partial(self._set_unit, key)))
        trend = self._watch(
            CheckboxGroup(labels=["Estimate a background trend"], active=[0] * new.trend),
            "active",
            lambda active: setattr(new, "trend", bool(active)),
        )
        left = column(
            panel(heading("1. Drop logger files or tables")),
            self._drop,
            self._files,
            panel(heading("2. Click in the plot to mark the start and the stop, or type them")),
            row(self._mark, *self._moments.values()),
            self._plots,
            min_width=620,
            **_WIDE,
        )
        right = column(
            panel(heading("3. Enter the wells and the rate")),
            self._entry(TextInput(title="Title", **_WIDE), new, "title"),
            row(*units),
            self._wells,
            self._steps,
            button("Add a step of the rate", partial(self._session.act, lambda: new.steps.append([None, None]))),
            trend,
            button("Make the site", partial(self._session.act, self._session.create_site), button_type="primary"),
            width=420,
        )
        return row(left, right, **_WIDE)

    def _watch(self, widget: Any, attribute: str, action: Callable[[Any], object]) -> Any:
        return self._quiet.watch(widget, attribute, lambda value: self._session.act(partial(action, value)))

    def _entry(self, widget: Any, owner: object, key: str, reads_again: bool = False) -> Any:
        """A widget that stands for an attribute."""

        def put(value: object) -> None:
            setattr(owner, key, value)
            if reads_again:
                self._new.read_again(*([owner] if isinstance(owner, Dropped) else []))

        widget.value = getattr(owner, key)
        return self._watch(widget, "value", put)

    def _set_unit(self, key: str, unit: str) -> None:
        marks = self._new.start, self._new.stop
        self._new.set_unit(key, unit)
        if marks != (self._new.start, self._new.stop):
            self._session.message = Message("The marks were in the old unit of time. Set them again.", is_fault=True)

    def _take_files(self) -> None:
        for name, content in zip(self._drop.filename, self._drop.value, strict=True):
            self._new.drop(name, base64.b64decode(content))
        self._drop.clear()

    def refresh(self) -> None:
        """A part is made anew only if it must be, since that takes the cursor out of it."""
        new, units = self._new, tuple(self._new.units.values())
        parts = {
            "files": ([(file.name, file.role, file.said) for file in new.files], self._files, self._file_rows),
            "wells": (([id(well) for well in new.wells], units), self._wells, self._well_rows),
            "steps": ((len(new.steps), units), self._steps, self._step_rows),
            "plots": ([(id(file.records), file.role) for file in new.files], self._plots, self._figures),
        }
        with self._quiet:
            for name, (state, layout, make) in parts.items():
                if self._shown.get(name) != state:
                    self._shown[name], layout.children = state, make()
            for mark, entry in self._moments.items():
                entry.value, place = getattr(new, mark), self._place_of(mark)
                self._spans[mark].update(location=place or 0, visible=place is not None)

    def _place_of(self, mark: str) -> float | None:
        try:
            moment = self._new.moment(mark)
        except InputError:
            return None
        return moment.tz_localize(None).timestamp() * 1000 if isinstance(moment, pd.Timestamp) else moment

    def _file_rows(self) -> list[Any]:
        rows = []
        for file in self._new.files:
            entry = partial(self._entry, owner=file, reads_again=True)
            columns = [("", "As found"), *((name, name) for name in dict.fromkeys(file.headings) if name)]
            choices = row(
                panel(text(file.name), width=130, align="end"),
                entry(Select(title="Holds", options=list(ROLES), width=120), key="role"),
                entry(TextInput(title="Well", width=90, visible=file.role == ONE_WELL), key="well"),
                entry(Select(title="Readings", options=_KINDS, width=105, visible=file.role != BAROMETER), key="kind"),
                entry(Select(title="Dates", options=_DATE_ORDERS, width=105), key="date_order"),
                entry(Select(title="Decimals", options=_DECIMALS, width=100), key="decimal"),
                entry(
                    Select(title="Column", options=columns, width=120, visible=file.role != SEVERAL_WELLS), key="column"
                ),
                entry(TextInput(title="Sheet", width=90, visible=file.is_workbook), key="sheet"),
                entry(
                    NumericInput(
                        title="Level at rest",
                        placeholder="As found",
                        mode="float",
                        width=100,
                        visible=file.role != BAROMETER,
                    ),
                    key="static",
                ),
                styles={"flex-wrap": "wrap"},
                **_WIDE,
            )
            said = panel(text(file.said, "error" if file.records is None else "quiet"), margin=(0, 5))
            rows.append(column(choices, said, css_classes=["file"], **_WIDE))
        return rows

    def _well_rows(self) -> list[Any]:
        def one(well: Entry, is_pumped: bool) -> Any:
            name = TextInput(title="Pumped well" if is_pumped else "Well", width=100, disabled=not is_pumped)
            numbers = [
                self._entry(
                    NumericInput(title=f"{key} ({self._new.units['length']})", mode="float", width=85), well, key
                )
                for key in ("x", "y", "radius")
            ]
            return row(self._entry(name, well, "name", reads_again=True), *numbers, css_classes=["well"])

        return [one(well, i == 0) for i, well in enumerate(self._new.wells)]

    def _step_rows(self) -> list[Any]:
        units, rows = self._new.units, []
        for i, step in enumerate(self._new.steps):
            time = NumericInput(
                title=f"From ({units['time']} since the start)", mode="float", value=step[0], width=170, disabled=i == 0
            )
            rate = NumericInput(title=f"Rate ({units['rate']})", mode="float", value=step[1], width=110)
            entries = [
                self._watch(entry, "value", partial(step.__setitem__, place))
                for place, entry in enumerate((time, rate))
            ]
            rows.append(row(*entries, css_classes=["step"]))
        return rows

    def _figures(self) -> list[Any]:
        """Dated records share one plot, and tables of elapsed time another. The marks go into the first."""
        read = [file for file in self._new.files if file.records is not None and file.role != UNUSED]
        groups = [
            files for is_dated in (True, False) if (files := [file for file in read if file.is_dated == is_dated])
        ]
        figures = [self._figure(files) for files in groups]
        for plot in figures[:1]:
            for mark in _MARKS:
                self._spans[mark] = Span(dimension="height", line_color=ALERT, line_dash="dashed", visible=False)
                plot.add_layout(self._spans[mark])
            plot.on_event(Tap, partial(self._on_tap, plot))
        return figures

    def _figure(self, files: list[Dropped]) -> Any:
        is_dated, units = files[0].is_dated, self._new.units
        zone = "" if self._new.zone is None else f" at UTC{self._new.zone:+g}"
        plot = figure(
            x_axis_type="datetime" if is_dated else "linear",
            x_axis_label=f"Date and time{zone}" if is_dated else f"Time ({units['time']})",
            y_axis_label=f"Rise since the first reading ({units['length']})",
            tools="xpan,box_zoom,xwheel_zoom,reset",
            active_scroll="xwheel_zoom",
            toolbar_location="above",
            toolbar_sticky=False,
            height=360,
            css_classes=["plot"],
            **_WIDE,
        )
        plot.toolbar.logo, plot.axis.axis_label_text_font_style = None, "normal"
        items: list[LegendItem] = []
        for file in files:
            for well, rows in self._new.records_of(file).groupby("well", sort=False):
                rows = rows.iloc[:: 1 + len(rows) // _MOST_POINTS]
                values = rows["value"] - rows["value"].iloc[0]
                line = plot.line(rows["time"], values, color=colour(len(items)), line_width=1.5)
                items.append(
                    LegendItem(label={"value": str(well) if file.role != BAROMETER else file.name}, renderers=[line])
                )
        plot.add_layout(
            Legend(items=items[:20], label_text_font_size="11px", border_line_color=None, spacing=0), "right"
        )
        return plot

    def _on_tap(self, plot: Any, event: Any) -> None:
        self._session.act(partial(self._tapped, event.x, _CLICK_REACH * abs(plot.x_range.end - plot.x_range.start)))

    def _tapped(self, place: float, reach: float) -> None:
        mark = _MARKS[self._mark.active]
        self._new.mark(mark, place, reach)
        self._session.message = Message(f"The {mark} is marked. Check it against the pump's log: a minute matters.")
        with self._quiet:
            self._mark.active = 1
