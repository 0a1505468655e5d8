"""The state of the page: a site file's text with its history, and all that can be done to it. It knows no widget."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from .. import Comparison, InputError, PumpTestWarning, Result, Site, simulate, straight_lines
from .._engines.abilities import ANALYTIC
from .._estimation.starts import starting_values
from .._site.access import parameters_of, refuse_field
from . import edits
from .places import Places
from .series import Series, round_between, windows_keeping
from .site_text import Changes, KeyPath, changed
from .worker import site_of


@dataclass(frozen=True, eq=False)
class Step:
    """`values` are those that the curves show. A `result` is the fit of exactly this `text`."""

    text: str
    site: Site
    values: dict[str, float]
    result: Result | None = None
    comparison: Comparison | None = None

    @property
    def as_read(self) -> Site:
        """The site whose readings are shown. A fit estimates their corrections again."""
        return self.result.site if self.result else self.site


class Workbench:
    """`tables` are the files that must be saved with the site, since they are not yet in its folder."""

    def __init__(self, places: Places, name: str, text: str, tables: Sequence[str] = ()) -> None:
        self.places, self.name, self.tables = places, name, tables
        self.saved_text = text if places.tables == places.home else None
        site = self._site_of(text)
        refuse_field(site)
        self._steps = [Step(text, site, starting_values(site)[0])]

    @property
    def now(self) -> Step:
        return self._steps[-1]

    @property
    def can_undo(self) -> bool:
        return len(self._steps) > 1

    @property
    def is_live(self) -> bool:
        """Whether the analytic engine can draw the curves. MODFLOW 6 is too slow to follow a slider."""
        return not ANALYTIC.lacks(self.now.site)

    def job_for(self, engine: str) -> tuple[str, Path, str, str]:
        return self.now.text, self.places.tables, self.name, engine

    def curves(self, times: np.ndarray, moved: Mapping[str, float]) -> tuple[pd.DataFrame, list[str]]:
        """The drawdown for the present values with some `moved`, and any warnings."""
        site, values = self.now.site, self.now.values | dict(moved)
        differing = {name: value for name, value in values.items() if value != site.values[name]}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", PumpTestWarning)
            table = simulate(site.with_values(differing) if differing else site, "analytic", times=times.tolist())
        return table, [str(entry.message) for entry in caught]

    def lines(self) -> pd.DataFrame:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return straight_lines(self.now.result or self.now.site)

    def undo(self) -> None:
        if self.can_undo:
            self._steps.pop()

    def set_value(self, name: str, value: float) -> None:
        """The other estimates start from where they are shown, so that the saved file gives the same curves."""
        now, parameters = self.now, parameters_of(self.now.site)
        shown = {
            key: _within_bounds(now.site, key, own) for key, own in now.values.items() if not parameters[key].fixed
        }
        values = shown | {name: edits.rounded(value)}
        values = {key: own for key, own in values.items() if own != now.site.values[key]}
        # The tables need not be read again.
        text, site = changed(now.text, edits.of_values(now.site, now.text, values)), now.site.with_values(values)
        self._steps.append(Step(text, site, now.values | values, comparison=now.comparison))

    def fix(self, name: str, fixed: bool) -> None:
        self.change(edits.of_fixing(self.now.site, name, edits.rounded(self.now.values[name]), fixed))

    def become(self, site: Site, values: Mapping[str, float] | None = None) -> None:
        """A site with other ground, wells or boundaries. Values that keep their meaning stay as they are shown."""
        old, new = parameters_of(self.now.site), parameters_of(site)
        same = {name for name in new if name in old and new[name].value == old[name].value}
        self.change(edits.of_site(self.now.site, site), values or {name: self.now.values[name] for name in same})

    def change(self, changes: Changes, shown: Mapping[str, float] | None = None) -> None:
        """Nothing happens unless the new text is a valid site."""
        text = changed(self.now.text, changes)
        if text != self.now.text:
            site = self._site_of(text)
            self._steps.append(Step(text, site, self._values_for(site, self.now.values if shown is None else shown)))

    def keep_readings(self, index: int, kept: Mapping[Series, np.ndarray]) -> None:
        site, changes = self.now.site, dict[KeyPath, object]()
        for series, wanted in kept.items():
            if not wanted.any():
                changes["tests", index, "weights", series.well] = 0
                continue
            if site.tests[index].weights.get(series.well) == 0:
                changes["tests", index, "weights", series.well] = None
            windows = windows_keeping(self.now.as_read, series, wanted)
            if windows is None and site.tests[index].slug:
                # Without any window, a logged slug would be given its automatic one again.
                windows = [[0.0, 2 * float(series.time[-1])]]
            changes["tests", index, "windows", series.well] = windows
        self._change_windows(changes)

    def set_lines(self, index: int, chosen: Mapping[Series, np.ndarray]) -> None:
        """Each line goes through all the readings from the first chosen to the last. With none, it is automatic."""
        changes: dict[KeyPath, object] = {}
        for series, inside in chosen.items():
            rows, window = np.flatnonzero(inside), None
            if len(rows):
                time = np.concatenate([[0], series.time, [2 * series.time[-1]]])
                window = [
                    [round_between(*time[rows[0] : rows[0] + 2]), round_between(*time[rows[-1] + 1 : rows[-1] + 3])]
                ]
            changes["tests", index, "line_windows", series.well] = window
        self._change_windows(changes)

    def set_logo(self, name: str, content: bytes) -> None:
        before = set(self.places.tables.iterdir())
        file = self.places.tables / self.places.keep(name, content)
        try:
            self.change({("project", "logo"): file.name})
        except InputError:
            if file not in before:
                file.unlink()
            raise
        self.tables = [*self.tables, file.name]

    def fitted(self, result: Result) -> None:
        self._steps.append(replace(self.now, values=result.parameters["value"].to_dict(), result=result))

    def compared(self, comparison: Comparison) -> None:
        self._steps.append(replace(self.now, comparison=comparison))

    def adopt(self, candidate: str) -> None:
        """One of the compared models, with the comparison still at hand."""
        comparison = self.now.comparison
        if comparison is not None:
            result = comparison.results[candidate]
            self.become(result.site, result.parameters["value"].to_dict())
            self._steps[-1] = replace(self.now, comparison=comparison)

    def _change_windows(self, changes: Mapping[KeyPath, object]) -> None:
        """A logged slug moves time zero to its displacement, whereas its file keeps the time zero that it gave."""
        given = {path: value for path, value in changes.items() if isinstance(value, list)}
        if given and self.now.site.tests[int(next(iter(given))[1])].slug:
            (_, index, key, well), windows = next(iter(given.items()))
            trial = self._site_of(changed(self.now.text, changes))
            shift = windows[-1][1] - getattr(trial.tests[int(index)], str(key))[well][-1][1]
            changes = {**changes, **{path: (np.array(pairs) + shift).tolist() for path, pairs in given.items()}}
        self.change(changes)

    def _site_of(self, text: str) -> Site:
        return site_of(text, self.places.tables, self.name)

    def _values_for(self, site: Site, shown: Mapping[str, float]) -> dict[str, float]:
        parameters = parameters_of(site)
        kept = {name: value for name, value in shown.items() if name in parameters and not parameters[name].fixed}
        kept = {name: _within_bounds(site, name, value) for name, value in kept.items()}
        known = site.with_values(kept) if kept else site
        return starting_values(known)[0]


def _within_bounds(site: Site, name: str, value: float) -> float:
    """Rounded, unless that would pass a bound."""
    parameter, short = parameters_of(site)[name], edits.rounded(value)
    if math.isfinite(short) and parameter.low <= short <= parameter.high:
        return short
    return min(max(value, parameter.low), parameter.high)
