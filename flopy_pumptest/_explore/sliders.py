"""A slider, a number and a box to fix it, for each parameter."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from bokeh.layouts import column, row
from bokeh.models import CheckboxGroup, Slider, TextInput

from .._core.errors import InputError
from .._report.digits import printed_unit
from .._report.names import spelt_out
from .._site.access import parameters_of
from .._site.parameters import Parameter
from .._site.stresses import stressed_wells
from .session import Session
from .widgets import Quiet, number, panel, text

# A slider reaches this many decades to either side, and is centred again when its value comes near an end.
_DECADES, _NEAR_END = 2.0, 0.1
_STEPS = 400


@dataclass(frozen=True)
class _Row:
    parameter: Parameter
    slider: Slider
    entry: TextInput


class Sliders:
    """`preview` draws the curves for a value that is still being dragged."""

    def __init__(self, session: Session, quiet: Quiet, preview: Callable[[str, float], None]) -> None:
        self._session, self._quiet, self._preview = session, quiet, preview
        self._rows: dict[str, _Row] = {}
        self._layout_of: object = None
        self.layout = column(sizing_mode="stretch_width")

    def refresh(self, chosen_well: str) -> None:
        now = self._session.open_bench.now
        wells = {*stressed_wells(now.site.tests), chosen_well}
        shown = [
            parameter
            for name, parameter in parameters_of(now.site).items()
            if not (parameter.fixed and parameter.path[0] == "wells" and parameter.path[1] not in wells)
            # A conductivity of zero marks an aquitard, and is no value to slide.
            and (now.values[name] > 0 or not parameter.log)
        ]
        layout_of = [(parameter.name, parameter.fixed, parameter.group) for parameter in shown]
        if layout_of != self._layout_of:
            self._rows, self._layout_of = {}, layout_of
            self.layout.children = [self._add(parameter) for parameter in shown]
        for parameter in shown:
            self._show(parameter, now.values[parameter.name])

    def _add(self, parameter: Parameter) -> object:
        name, session, watch = parameter.name, self._session, self._quiet.watch
        bench = session.open_bench
        slider = Slider(start=0, end=1, value=0, show_value=False, sizing_mode="stretch_width", margin=(0, 10, 6, 10))
        entry, fixed = (
            TextInput(width=92, margin=(0, 5)),
            CheckboxGroup(labels=["Fixed"], active=[0] * parameter.fixed, align="center"),
        )
        self._rows[name] = _Row(parameter, slider, entry)
        watch(slider, "value", lambda place: self._drag(name, place))
        watch(
            slider,
            "value_throttled",
            lambda place: session.act(partial(bench.set_value, name, self._value(name, place))),
        )
        watch(entry, "value", lambda typed: session.act(lambda: bench.set_value(name, _typed_number(name, typed))))
        watch(fixed, "active", lambda active: session.act(partial(bench.fix, name, bool(active))))
        unit = "" if parameter.unit == "-" else f" ({printed_unit(parameter.unit)})"
        group = f"; moves with its group '{parameter.group}'" if parameter.group else ""
        symbol = "" if "." in name else f", {name}"
        label = panel(text(f"{spelt_out(bench.now.site, name)}{symbol}{unit}{group}"), margin=(0, 5))
        top = row(label, entry, fixed, sizing_mode="stretch_width")
        return column(top, slider, sizing_mode="stretch_width", css_classes=["parameter"])

    def _value(self, name: str, place: float) -> float:
        return 10**place if self._rows[name].parameter.log else place

    def _drag(self, name: str, place: float) -> None:
        with self._quiet:
            self._rows[name].entry.value = number(self._value(name, place))
        self._preview(name, self._value(name, place))

    def _show(self, parameter: Parameter, value: float) -> None:
        own, place = self._rows[parameter.name], math.log10(value) if parameter.log else value
        slider = own.slider
        margin = _NEAR_END * (slider.end - slider.start)
        if not own.entry.value or not slider.start + margin <= place <= slider.end - margin:
            start, end = self._reach(parameter, place)
            slider.update(start=start, end=end, step=(end - start) / _STEPS)
        slider.value, own.entry.value = place, number(value)

    def _reach(self, parameter: Parameter, place: float) -> tuple[float, float]:
        low, high = (parameter.kind.low, parameter.kind.high) if parameter.fixed else (parameter.low, parameter.high)
        if parameter.log and parameter.fixed:
            # The kinds' ranges are in metres and days, so only those without a unit hold as they stand.
            low, high = (low, high) if parameter.unit == "-" else (1e-30, 1e30)
        if parameter.log:
            reach, low, high = _DECADES, math.log10(low), math.log10(high)
        elif parameter.kind.period:
            reach = parameter.kind.period / 2
        elif parameter.kind.scale:
            reach = 4 * parameter.kind.scale
        else:
            readings = self._session.open_bench.now.site.readings
            sizes = readings["time"] if parameter.kind.time else readings.filter(["drawdown", "recovery"]).abs().stack()
            reach = max(abs(place), float(sizes.min() if parameter.kind.time else sizes.max() / 4)) or 1.0
        return min(max(place - reach, low), place), max(min(place + reach, high), place + 1e-9)


def _typed_number(name: str, typed: str) -> float:
    try:
        return float(typed)
    except ValueError:
        raise InputError(f"{name}: '{typed}' is not a number; write it like 250 or 1.5e-4") from None
