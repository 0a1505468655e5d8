"""The state of the page: a site file's text with its history, and all that can be done to it. It knows no widget."""

import contextlib
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import Comparison, InputError, PumpTestWarning, Result, Site, simulate, straight_lines
from .._engines.abilities import ANALYTIC
from .._estimation.starts import starting_values
from .._readings.thinning import within
from .._site.access import parameters_of, refuse_field
from .._site.models import NAMED_MODELS
from . import edits
from .places import Places
from .series import Series, round_between, windows_keeping
from .site_text import Changes, KeyPath, at, changed, texts_in
from .worker import site_of


@dataclass(frozen=True, eq=False)
class Step:
    """`values` are those that the curves show. A `result` is the fit of exactly this `text`, with that `engine`.

    `stamps` are the sizes and times of the files that the text names, as they were when `site` was read.
    """

    text: str
    site: Site
    stamps: dict[Path, tuple[int, int]]
    values: dict[str, float]
    result: Result | None = None
    engine: str = ""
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
        # What a change took out of the file, for when it is reversed: bounds and groups, weights, a thickness.
        self._set_aside: dict[KeyPath, Any] = {}
        site = self._site_of(text)
        refuse_field(site)
        self._steps = [Step(text, site, self._stamps(text), starting_values(site)[0])]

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
        site, values = self.now.site, self.now.values | self._with_groups(moved)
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

    def reread(self) -> None:
        """Take in any table that has changed on disk. No fit outlives that."""
        if self._stamps(self.now.text) != self.now.stamps:
            self._add(self.now.text, self.now.values)

    def forget_fits(self) -> None:
        if self.now.result or self.now.comparison:
            self._steps.append(replace(self.now, result=None, comparison=None))

    def set_value(self, name: str, value: float) -> None:
        """The other estimates start from where they are shown, so that the saved file gives the same curves."""
        now, parameters = self.now, parameters_of(self.now.site)
        if not math.isfinite(value):
            raise InputError(f"{name}: must be a finite number, not {value}")
        shown = {key: own for key, own in now.values.items() if not parameters[key].fixed}
        values = {key: _within_bounds(now.site, key, own) for key, own in shown.items()}
        values |= {key: edits.rounded(own) for key, own in self._with_groups({name: value}).items()}
        values = {key: own for key, own in values.items() if own != now.site.values[key]}
        # The tables need not be read again.
        site, text = now.site.with_values(values), changed(now.text, edits.of_values(now.site, now.text, values))
        comparison = None if parameters[name].fixed else now.comparison
        self._steps.append(Step(text, site, now.stamps, now.values | values, comparison=comparison))

    def _with_groups(self, moved: Mapping[str, float]) -> dict[str, float]:
        """The members of a group keep their ratios."""
        values, parameters, found = self.now.values, parameters_of(self.now.site), dict[str, float]()
        for name, value in moved.items():
            members = [key for key, own in parameters.items() if own.group and own.group == parameters[name].group]
            found |= {key: values[key] * value / values[name] for key in members if key != name} | {name: value}
        return found

    def fix(self, name: str, fixed: bool) -> None:
        parameter, value = parameters_of(self.now.site)[name], edits.rounded(self.now.values[name])
        if fixed and not parameter.fixed:
            self._set_aside[parameter.path] = at(self.now.text, parameter.path) or {}
        if fixed != parameter.fixed:
            self.change(
                {parameter.path: value if fixed else self._set_aside.get(parameter.path, {}) | {"start": value}}
            )

    def switch_model(self, model: str) -> None:
        """An aquitard's thickness is a measurement, and comes back with the aquitard."""
        path, site = ("aquifer", "aquitard_thickness"), edits.with_model(self.now.site, model)
        thickness = self._set_aside[path] = at(self.now.text, path) or self._set_aside.get(path)
        if thickness and path[1] in NAMED_MODELS[model].options:
            site = site.replace(aquifer={**site.aquifer.to_dict(), path[1]: thickness})
        self.become(site)

    def become(self, site: Site, values: Mapping[str, float] | None = None) -> None:
        """A site with other ground, wells or boundaries. Values that keep their meaning stay as they are shown."""
        old, new = parameters_of(self.now.site), parameters_of(site)
        same = {name for name in new if name in old and new[name].value == old[name].value}
        self.change(edits.of_site(self.now.site, site), values or {name: self.now.values[name] for name in same})

    def change(self, changes: Changes, shown: Mapping[str, float] | None = None) -> None:
        """Nothing happens unless the new text is a valid site."""
        text = changed(self.now.text, changes)
        if text != self.now.text:
            self._add(text, self.now.values if shown is None else shown)

    def _add(self, text: str, shown: Mapping[str, float]) -> None:
        stamps, site = self._stamps(text), self._site_of(text)
        self._steps.append(Step(text, site, stamps, self._values_for(site, shown)))

    def _stamps(self, text: str) -> dict[Path, tuple[int, int]]:
        found: dict[Path, tuple[int, int]] = {}
        for words in texts_in(text):
            with contextlib.suppress(OSError, ValueError):
                path = self.places.tables / words
                files = path.iterdir() if (path / "mfsim.nam").is_file() else [path]
                found |= {file: (file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.is_file()}
        return found

    def keep_readings(self, index: int, kept: Mapping[Series, np.ndarray]) -> None:
        before, changes = self.now, dict[KeyPath, object]()
        for series, wanted in kept.items():
            changes |= self._weight_of(series, is_used=bool(wanted.any()))
            if wanted.any() and not before.site.tests[index].steady:
                windows = windows_keeping(before.as_read, series, wanted)
                if windows is None and before.site.tests[index].slug:
                    # Without any window, a logged slug would be given its automatic one again.
                    windows = [[0.0, 2 * float(series.time[-1])]]
                changes["tests", index, "windows", series.well] = windows
        self._change_windows(changes)
        windows_now = self.now.site.tests[index].windows
        for series, wanted in kept.items():
            if (
                self.now is not before
                and wanted.any()
                and (within(windows_now.get(series.well), series.time) != wanted).any()
            ):
                self._steps.pop()
                raise InputError(f"No windows hold just those readings of {series.well}, as some share their times.")

    def reset_readings(self, series: Sequence[Series]) -> None:
        changes: dict[KeyPath, object] = {}
        for each in series:
            changes |= {("tests", each.test, "windows", each.well): None, **self._weight_of(each, is_used=True)}
        self.change(changes)

    def _weight_of(self, series: Series, is_used: bool) -> dict[KeyPath, object]:
        path = ("tests", series.test, "weights", series.well)
        weight = at(self.now.text, path)
        if is_used:
            return {path: self._set_aside.get(path)} if weight == 0 else {}
        if weight != 0:
            self._set_aside[path] = weight
        return {path: 0}

    def set_lines(self, index: int, chosen: Mapping[Series, np.ndarray]) -> None:
        """Each line goes through all the readings from the first chosen to the last. With none, it is automatic."""
        if self.now.site.tests[index].steady:
            raise InputError("A steady test's line goes through all its wells; leave out any that do not belong.")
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

    def fitted(self, result: Result, engine: str = "auto") -> None:
        self._steps.append(replace(self.now, values=result.parameters["value"].to_dict(), result=result, engine=engine))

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
