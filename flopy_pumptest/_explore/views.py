"""What each view draws: readings, the model's curves and their derivatives, in that view's own coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._report.derivative import log_derivative
from .._site.access import distance_from_pumps
from .._site.recovery import last_stop
from .._site.site import Site
from .._site.stresses import change_times
from .series import Series, raw_of

LOG_LOG, SEMI_LOG, LINEAR, RECOVERY, RAW = VIEWS = ("Log-log", "Semi-log", "Linear", "Recovery", "Raw and corrected")
# More derivatives than this are a tangle. One well's can always be chosen.
_MOST_DERIVATIVES = 6
_POINTS_A_DECADE, _MOST_POINTS, _SWINGING_POINTS = 12, 400, 600
_MOST_RAW_POINTS = 3000

Points = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Axis:
    label: str
    scale: str


class View:
    """One test's `series` in one of `VIEWS`. `lacking` says why there is nothing to draw, if so."""

    def __init__(self, name: str, site: Site, index: int, series: Sequence[Series]) -> None:
        self.name, self.series, self._site, self._test = name, series, site, site.tests[index]
        self._changes, self._stop = change_times(self._test), last_stop(self._test)
        first = min((each.time[0] for each in series), default=0.0)
        self._only_recovery = self._stop is not None and first >= self._stop
        self._origin = self._stop if self._stop is not None and self._only_recovery else self._changes[0]
        self.lacking = ""
        if not series:
            self.lacking = "This test has no readings."
        elif name == RAW and self._test.steady:
            self.lacking = "Steady readings have no record in time."
        elif name == RECOVERY and (self._stop is None or all(each.time[-1] <= self._stop for each in series)):
            self.lacking = "This test has no readings after the pump stops."

    @property
    def is_steady(self) -> bool:
        return self._test.steady

    @property
    def _end_of_first_rate(self) -> float:
        return float(self._changes[1]) if len(self._changes) > 1 else np.inf

    @property
    def x_axis(self) -> Axis:
        units = self._site.units
        if self._test.steady:
            return Axis(f"Distance from the pumped well ({units.length})", "linear" if self.name == LINEAR else "log")
        if self.name == RECOVERY:
            return Axis("t/t′: time since the start over time since the stop", "log")
        since = "the stop" if self._only_recovery else "the start"
        return Axis(f"Time since {since} ({units.time})", "linear" if self.name in (LINEAR, RAW) else "log")

    @property
    def y_axis(self) -> Axis:
        quantities, units = {each.quantity for each in self.series}, self._site.units
        names = {"drawdown": "residual drawdown" if self.name == RECOVERY else "drawdown", "recovery": "rise"}
        label = " or ".join(names.get(quantity, quantity) for quantity in sorted(quantities)) or "drawdown"
        if self.name == LOG_LOG and any(each.sign < 0 for each in self.series):
            label = "size of head change"
        label += " and ds/d ln t" * self.has_derivative
        unit = units.rate if quantities == {"discharge"} else units.length
        return Axis(f"{label[0].upper()}{label[1:]} ({unit})", "log" if self.name == LOG_LOG else "linear")

    @property
    def has_derivative(self) -> bool:
        is_pumped = bool(self._test.rates) and not self._test.steady and not self._only_recovery
        return self.name == LOG_LOG and is_pumped and len(self.series) <= _MOST_DERIVATIVES

    def is_straight_between(self, first: float, last: float) -> bool:
        """Cooper and Jacob's line is straight in the semi-log view while one rate holds, and Theis's after the stop."""
        if self.name == RECOVERY:
            return len(self._changes) == 2 and first > self._changes[1]
        return self.name == SEMI_LOG and bool(self._test.rates) and last <= self._end_of_first_rate

    def placed(self, series: Series, time: np.ndarray, values: np.ndarray) -> Points:
        """NaN where this view has no place for a point."""
        x, y = time - self._origin, values * (series.sign if self.name == LOG_LOG else 1)
        if self._test.steady:
            x = np.full(len(time), distance_from_pumps(self._site, self._test, series.well))
        elif self.name == RECOVERY:
            since_stop = time - (np.inf if self._stop is None else self._stop)
            x = (time - self._changes[0]) / np.where(since_stop > 0, since_stop, np.nan)
        hidden = np.isnan(x) | ((self.x_axis.scale == "log") & (x <= 0)) | ((self.y_axis.scale == "log") & (y <= 0))
        return np.where(hidden, np.nan, x), np.where(hidden, np.nan, y)

    def derivative(self, series: Series, time: np.ndarray, values: np.ndarray) -> Points:
        """Up to the first change of rate."""
        lags, limit = time - self._origin, self._end_of_first_rate - self._origin
        early = (lags > 0) & (lags <= limit * (1 + 1e-9)) & np.isfinite(values)
        x, slope = log_derivative(lags[early], series.sign * values[early])
        return x, np.where(slope > 0, slope, np.nan)

    def curve_times(self) -> np.ndarray:
        """Densest after each change of rate, and within the span of the readings."""
        if self._test.steady or not self.series:
            return np.ones(1)
        read = np.concatenate([each.time for each in self.series])
        starts = self._changes[self._changes < read.max()]
        parts = [[read.min(), read.max()], starts[1:]]
        for start, end in zip(starts, np.append(starts[1:], read.max()), strict=False):
            first = np.min(read[read > start] - start, initial=(end - start) / 30)
            count = min(_POINTS_A_DECADE * np.log10((end - start) / first), _MOST_POINTS / len(starts))
            if any(self._site.wells[well].water_column for well in self._test.slug):
                count = _SWINGING_POINTS
            parts.append(start + np.geomspace(first, end - start, max(3, int(count))))
        return np.unique(np.concatenate(parts))

    def modelled(self, series: Series, table: pd.DataFrame) -> Points:
        """Times and values of what was read, from the rows that `simulate` gave for this well."""
        time = table["time"].to_numpy()
        values = table["discharge" if series.quantity == "discharge" else "drawdown"].to_numpy()
        if series.quantity == "recovery" and self._stop is not None:
            values = np.interp(self._stop, time, values) - values
        # From the last time that is not after the first reading, to the first that is not before the last.
        shown = slice(
            max(np.searchsorted(time, series.time[0], "right") - 1, 0), np.searchsorted(time, series.time[-1]) + 1
        )
        return time[shown], values[shown]

    def raw(self, series: Series) -> tuple[Points, Points]:
        """The record as drawdown before and after its corrections. The two are made to meet at the start."""
        own = raw_of(self._site, series)
        time, corrected = own["time"].to_numpy() - self._origin, own["drawdown"].to_numpy()
        values = own["value"].to_numpy() * np.where(own["kind"].isin(["level", "pressure"]), -1, 1)
        if np.isnan(corrected).all():
            corrected = values
        start = np.argmin(np.where(np.isnan(corrected), np.inf, np.abs(time)))
        if not own["kind"].eq("drawdown").all():
            values = values - values[start] + corrected[start]
        some = slice(None, None, 1 + len(time) // _MOST_RAW_POINTS)
        return (time[some], values[some]), (time[some], corrected[some])
