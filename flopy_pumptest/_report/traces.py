"""Each series of a fit with its fitted curve, and how figures tell it from the others."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .._engines.analytic.transforms import swings
from .._engines.engine import Engine
from .._engines.survey import Survey, well_points
from .._estimation.error_model import ErrorModel
from .._results.fit import Result
from .._site.access import quantities_of
from .._site.readings import Readings
from .._site.recovery import last_stop
from .._site.strata import Values
from . import style, tables
from .labels import well_labels

# More wells than this cannot be told apart by colour, so they are drawn in groups by their distance.
MOST_NAMED = 30
_GROUPS = 8
# For a curve, and for one among so many that no single one stands out.
_CURVE_POINTS, _CROWDED_CURVE_POINTS = 400, 150
# Several figures of a report draw the same curves, which may cost runs of MODFLOW.
_TRACES: "WeakKeyDictionary[Result, list[Trace]]" = WeakKeyDictionary()


class Look(NamedTuple):
    """One entry of a legend: a well, or a group of wells. Groups are listed by `rank`."""

    label: str
    colour: style.Colour
    marker: str = "o"
    rank: int | None = None


@dataclass(frozen=True)
class Trace:
    """One series. Times count from the start of its test, or from the stop if only the recovery was read.

    `since` says which, and `origin` is that moment on the test's clock. `steady_until` is the first change of rate.
    `quantity` is what was read, in the site's unit.
    """

    test: int
    well: int
    name: str
    look: Look
    time: np.ndarray
    observed: np.ndarray
    simulated: np.ndarray
    outlier: np.ndarray
    unused: np.ndarray
    curve_time: np.ndarray
    curve: np.ndarray
    steady_until: float
    quantity: str
    since: str
    origin: float

    @property
    def sign(self) -> float:
        """Injection and falling slugs are drawn upside down on a logarithmic axis."""
        return -1.0 if self.observed[~self.unused | self.unused.all()].sum() < 0 else 1.0

    @property
    def kept(self) -> np.ndarray:
        return ~self.outlier & ~self.unused

    @property
    def rmse(self) -> float:
        """Of the readings that were kept; NaN if none was."""
        misfits = (self.observed - self.simulated)[self.kept]
        return float(np.sqrt(np.mean(misfits**2))) if len(misfits) else np.nan


def traces_of(result: Result) -> list[Trace]:
    if result not in _TRACES:
        _TRACES[result] = _traces(result._engine, result._values, result._simulated, result._weights)
    return _TRACES[result]


def by_test(result: Result) -> dict[str, list[Trace]]:
    found: dict[str, list[Trace]] = {}
    names = [test.name for test in result.site.tests]
    for trace in traces_of(result):
        found.setdefault(names[trace.test], []).append(trace)
    return found


def by_look(traces: Iterable[Trace]) -> dict[Look, list[Trace]]:
    """Those that look alike are drawn at once, which keeps the cost of a figure the same for any number of wells."""
    found: dict[Look, list[Trace]] = {}
    for trace in sorted(traces, key=lambda trace: trace.look.rank or 0):
        found.setdefault(trace.look, []).append(trace)
    return found


def is_crowded(survey: Survey) -> bool:
    return len(survey.read_wells) > MOST_NAMED


def _traces(engine: Engine, values: Values, simulated: np.ndarray, weights: np.ndarray) -> list[Trace]:
    survey, names = engine.survey, list(engine.survey.site.wells_and_ports)
    readings, used, looks = survey.readings, ErrorModel(survey).used, _looks(survey)
    dense = _curve_times(survey)
    parts = [Readings.of(test, well, times) for (test, well), times in dense.items()]
    origins = [readings.origin[rows[0]] for rows in survey.series.values()]
    where = Readings.join(
        [replace(part, origin=np.full(len(part), at)) for part, at in zip(parts, origins, strict=True)]
    )
    curves = np.split(survey.at(where).as_read(engine.resample(values, where)), np.cumsum(list(map(len, parts))))
    observed, simulated = survey.as_read(readings.drawdown), survey.as_read(simulated)
    clocks = {test: _clock(survey, test) for test in {test for test, _ in survey.series}}
    quantities, found = quantities_of(survey.site, readings), []
    for ((test, well), rows), curve in zip(survey.series.items(), curves, strict=False):
        start, steady, since = clocks[test]
        marks = used[rows] & (weights[rows] == 0), ~used[rows]
        measured = readings.time[rows] - start, observed[rows], simulated[rows]
        whose, what = (test, well, names[well], looks[test, well]), str(quantities[rows[0]])
        found.append(Trace(*whose, *measured, *marks, dense[test, well] - start, curve, steady, what, since, start))
    return found


def _clock(survey: Survey, test: int) -> tuple[float, float, str]:
    """The time that a test's plots count from, how long one rate then holds, and the name of that moment."""
    stop = last_stop(survey.site.tests[test])
    if stop is not None and survey.readings.time[survey.readings.test == test].min() >= stop:
        return stop, 0.0, "the stop"
    start, change = np.append(survey.changes_of(test), np.inf)[:2]
    return (
        start,
        (change - start) * (1 + 1e-9) if all(stress.pumps for stress in survey.stresses_of(test)) else 0.0,
        "start",
    )


def _curve_times(survey: Survey) -> dict[tuple[int, int], np.ndarray]:
    """By series: its first and last time, and between them times that are densest after each change of rate."""
    count = _CROWDED_CURVE_POINTS if is_crowded(survey) else _CURVE_POINTS
    of_test = {test: _dense_times(survey, test, count) for test in {test for test, _ in survey.series}}
    found = {}
    for (test, well), rows in survey.series.items():
        dense, (first, last) = of_test[test], survey.readings.time[rows[[0, -1]]]
        if np.count_nonzero((dense > first) & (dense < last)) < count // 12:
            # The series covers little of its test.
            dense = np.append(dense, np.linspace(first, last, count // 12))
        found[test, well] = np.unique(np.append(dense[(dense > first) & (dense < last)], [first, last]))
    return found


def _dense_times(survey: Survey, test: int, count: int) -> np.ndarray:
    starts, read = survey.changes_of(test), survey.readings.time[survey.readings.test == test]
    starts = starts[starts < read.max()]
    parts = [np.zeros(0)]
    for start, end in zip(starts, np.append(starts[1:], read.max()), strict=False):
        first = np.min(read[read > start * (1 + 1e-9)] - start, initial=max((end - start) / 30, survey.lag_range[0]))
        if first < end - start:
            parts.append(start + np.geomspace(first, end - start, max(3, count // (3 + len(starts)))))
    if any(swings(survey, stress) for stress in survey.stresses_of(test)):
        # An oscillation needs points all along, and is seldom seen for long.
        parts.append(np.geomspace(read.min(), read.max(), 8 * count))
    return np.concatenate(parts)


def _looks(survey: Survey) -> dict[tuple[int, int], Look]:
    labels = well_labels(survey.site)
    names = [labels[name] for name in survey.site.wells_and_ports]
    if is_crowded(survey):
        return _by_distance(survey)
    # There are twenty colours. A well keeps that of its place in the site, unless unread wells would use them up.
    numbered = range(len(names)) if len(names) <= MOST_NAMED else survey.read_wells
    looks = {well: Look(names[well], style.colour(i), "os"[i // 20]) for i, well in enumerate(numbered)}
    return {(test, well): looks[well] for test, well in survey.series}


def _by_distance(survey: Survey) -> dict[tuple[int, int], Look]:
    """Groups of about equal size, by the distance to the nearest well that a test stresses. Those wells stand apart."""
    places, looks, distances = well_points(survey.site), {}, {}
    for test, well in survey.series:
        stressed = [stress.well for stress in survey.stresses_of(test)]
        if well in stressed:
            looks[test, well] = Look("tested well", (0.0, 0.0, 0.0, 1.0), rank=-1)
        else:
            distances[test, well] = float(np.hypot(*(places[stressed] - places[well]).T).min())
    if not distances:
        return looks
    away = np.array(list(distances.values()))
    limits = np.unique(np.quantile(away, np.arange(1, _GROUPS + 1) / _GROUPS, method="lower"))
    ranks, of_rank = np.searchsorted(limits, away), []
    for rank, farthest in enumerate(limits):
        ends = dict.fromkeys(tables.number(float(end), 3) for end in (away[ranks == rank].min(), farthest))
        label = f"{' to '.join(ends)} {survey.site.units.length}"
        of_rank.append(Look(label, style.shade(rank / _GROUPS), rank=rank))
    return looks | {key: of_rank[rank] for key, rank in zip(distances, ranks, strict=True)}
