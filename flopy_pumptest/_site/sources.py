"""Read the files that a site's tests name: rates, and readings with their corrections."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import InputError, counted, suggest
from .._readings.columns import open_table
from .._readings.corrections import Corrected, Corrections, correct, thin
from .._readings.layout import Options
from .._readings.rates import read_rates
from .._readings.series import Request, Series, read_series
from .._readings.table import Table
from .faults import Faults
from .readings import Readings, steps_begun
from .schema import Source, TableFile, Test, Units, moment

# Longer series are thinned unless the user says otherwise: those of loggers soon, tidy drawdown only when vast.
_DENSE_LOGGER, _DENSE_TABLE = 1000, 50_000
_PER_DECADE = 20.0


@dataclass
class Reader:
    """With `growing`, a last line that is still being written is ignored."""

    units: Units
    folder: Path
    faults: Faults
    growing: bool = False
    parts: list[Readings] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    corrected: dict[tuple[int, int], Corrected] = field(default_factory=dict)
    _tables: dict[object, Table] = field(default_factory=dict)

    def _open(self, source: TableFile) -> tuple[Table, Options]:
        key = (source.file if isinstance(source.file, str) else id(source.file), source.encoding, source.sheet)
        if key not in self._tables:
            # One is kept, since tests that share a table follow one another, and tables can be large.
            self._tables = {key: open_table(source.file, self.folder, source.encoding, source.sheet, self.growing)}
        return self._tables[key], Options(source.time_column, source.column, source.decimal, source.date_order)

    def rates(self, given: Any, key: str, start: Any) -> list[list[float]]:
        """A schedule from a file. After a fault, a stand-in lets the other checks run."""
        source = self.faults.section(TableFile, given if isinstance(given, Mapping) else {"file": given}, key)
        try:
            if source:
                return read_rates(*self._open(source), start and moment(start), self.units.time, self.units.rate)
        except ValueError as error:
            self.faults.add(key, str(error))
        return [[0, 1]]

    def read_tests(
        self, tables: Sequence[Mapping[str, Any]], tests: Sequence[Test | None], wells: Sequence[str]
    ) -> None:
        names = [str(table.get("name")) for table in tables]
        readers: dict[object, int] = {}
        for i, (table, test) in enumerate(zip(tables, tests, strict=True)):
            # A test at fault may have lost its start; any start lets its files be checked.
            start = test.start if test else datetime(2000, 1, 1) if "start" in table else None
            request = Request(names[i], names, None, wells, self.units.length, self.units.time, start)
            for well, given in _entries(table.get("data"), wells).items():
                key = f"tests[{i + 1}].data" + (f".{well}" if well else "")
                if well is not None and well not in wells:
                    self.faults.add(key, f"no well is called '{well}'; {suggest(well, wells)}")
                    continue
                source = self.faults.section(Source, given if isinstance(given, Mapping) else {"file": given}, key)
                if source is None:
                    continue
                try:
                    own = replace(request, well=well, start=source.start or start, kind=source.kind)
                    opened, options = self._open(source)
                    series = read_series(opened, replace(own, options=options))
                    if test:
                        self._add(i, test, series, source, own)
                except InputError as error:
                    self.faults.add(key, str(error))
                    continue
                if isinstance(source.file, str) and not series.names_tests and not series.dated:
                    first = readers.setdefault((well, source.file, source.column, source.sheet), i)
                    if first != i:
                        self.faults.add(
                            key, f"'{names[first]}' reads the same rows of {source.file}; add a 'test' column"
                        )

    def _barometer(self, source: Source, request: Request, series: Series) -> tuple[np.ndarray, np.ndarray] | None:
        if source.barometer is None:
            if source.efficiency is not None:
                raise InputError("an efficiency needs a barometer; add its file")
            return None
        start = request.start
        if start and start.tzinfo is None and series.utc_offset is not None:
            # The start is on the well logger's clock, and the barometer's may be set to another zone.
            start = start.replace(tzinfo=timezone(timedelta(hours=max(-23, min(23, series.utc_offset)))))
        table, options = self._open(source.barometer)
        air = read_series(
            table,
            Request(
                "",
                (),
                "",
                [""],
                request.length_unit,
                request.time_unit,
                start,
                None,
                ("barometer", "pressure", "level"),
                options,
            ),
        )
        self.notes += air.notes
        return air.time, air.value

    def _add(self, index: int, test: Test, series: Series, source: Source, request: Request) -> None:
        starts = np.unique(
            [step[0] for steps in test.rates.values() for step in steps] + ([0.0] if test.slug else []) or [0.0]
        )
        barometer, label = (
            self._barometer(source, request, series),
            source.file if isinstance(source.file, str) else "DataFrame",
        )
        self.notes += series.notes
        wells = np.flatnonzero(np.bincount(series.well))
        if len(wells) > 1 and isinstance(source.static, float):
            raise InputError("one static value cannot serve several wells; write static = { WELL = value, ... }")
        if isinstance(source.static, dict) and (strangers := set(source.static) - {request.wells[i] for i in wells}):
            raise InputError(f"static: the table has no readings of '{strangers.pop()}'; check the name")
        logged = series.dated or series.kind != "drawdown"
        absolute = series.absolute if source.absolute is None else source.absolute
        drawdown, kept, thinned = series.value.copy(), np.ones(len(series.time), bool), []
        for well in wells:
            rows, name = np.flatnonzero(series.well == well), request.wells[well]
            static = source.static.get(name) if isinstance(source.static, dict) else source.static
            wanted = Corrections(
                static, barometer, source.efficiency, absolute, source.trend, source.baseline, source.jacob
            )
            done = correct(series.time[rows], series.value[rows], series.kind, starts[0], wanted)
            drawdown[rows] = done.drawdown
            self.notes += [f"{label}: {warning}" for warning in done.warnings]
            period = steps_begun(starts, done.time) - 1
            after = period >= 0
            dense = after.sum() > (_DENSE_LOGGER if logged else _DENSE_TABLE)
            per_decade = _PER_DECADE * dense if source.thin is None else source.thin
            if logged and not after.any():
                raise InputError(f"{label}: every reading precedes the test; check `start` and the logger's clock")
            if per_decade and after.any():
                period, lags, means = thin(
                    done.time[after] - starts[period[after]], period[after], done.drawdown[after], per_decade
                )
                thinned.append(
                    Readings(np.full(len(lags), index), np.full(len(lags), well), starts[period] + lags, means)
                )
                kept[rows] = False
                done.steps.append(
                    f"{counted(int(after.sum()), 'reading')} averaged to {len(lags)}, {per_decade:g} a decade"
                )
                self.notes += (
                    [f"{label}: {name}: {done.steps[-1]}; set `thin` to choose"] if source.thin is None else []
                )
            elif logged or done.steps:
                kept[rows] = after
            if done.steps:
                self.corrected[index, int(well)] = done.for_plot()
        self.parts += [
            Readings(np.full(kept.sum(), index), series.well[kept], series.time[kept], drawdown[kept]),
            *thinned,
        ]


def _entries(data: Any, wells: Sequence[str]) -> Mapping[str | None, Any]:
    if data is None:
        return {}
    by_well = isinstance(data, Mapping) and ("file" not in data or "file" in wells)
    return data if by_well else {None: data}
