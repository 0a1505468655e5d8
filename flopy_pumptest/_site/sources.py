"""Read the tables that a site's tests name: rates, and readings as they were recorded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import InputError
from .._core.findings import Finding
from .._readings.background_series import read_background
from .._readings.columns import open_table
from .._readings.influences import Trace
from .._readings.layout import Options
from .._readings.rates import read_rates
from .._readings.series import Request, Series, read_series
from .._readings.table import Table as Cells
from .coefficients import read_coefficients
from .faults import Faults
from .records import OPTIONS, Record
from .schema import Units
from .tables import BackgroundFile, Table, TableFile, as_table
from .values import moment


@dataclass
class Reader:
    """With `growing`, a last line that is still being written is ignored."""

    units: Units
    folder: Path
    faults: Faults
    growing: bool = False
    _last_opened: dict[object, Cells] = field(default_factory=dict)
    _first_reader: dict[object, str] = field(default_factory=dict)

    def _open(self, table: TableFile) -> tuple[Cells, Options]:
        key = (table.file if isinstance(table.file, str) else id(table.file), table.encoding, table.sheet)
        if key not in self._last_opened:
            # One is kept, since tests that share a table follow one another, and tables can be large.
            self._last_opened = {key: open_table(table.file, self.folder, table.encoding, table.sheet, self.growing)}
        cells = self._last_opened[key]
        if table.no_data is not None:
            cells = replace(cells, no_data=table.no_data)
        return cells, Options(table.time_column, table.column, table.decimal, table.date_order)

    def rates(self, given: Any, key: str, start: Any) -> list[list[float]]:
        """A schedule from a file. After a fault, a stand-in lets the other checks run."""
        table = self.faults.section(TableFile, as_table(given), key)
        try:
            if table:
                return read_rates(*self._open(table), start and moment(start), self.units.time, self.units.rate)
        except ValueError as error:
            self.faults.add(key, str(error))
        return [[0, 1]]

    def record(
        self, given: Any, key: str, test: str, tests: Sequence[str], well: str | None, wells: Sequence[str], start: Any
    ) -> Record | None:
        """The readings of one test in a table, which names their wells unless `well` does. None after a fault."""
        table = self.faults.section(Table, as_table(given), key)
        if table is None:
            return None
        request = Request(
            test, tests, well, wells, self.units.length, self.units.time, table.start or start, table.kind
        )
        try:
            cells, options = self._open(table)
            series = read_series(cells, replace(request, options=options))
            record = self._as_record(series, table, request)
        except InputError as error:
            self.faults.add(key, str(error))
            return None
        if isinstance(table.file, str) and not series.names_tests and not series.dated:
            first = self._first_reader.setdefault((well, table.file, table.column, table.sheet), test)
            if first != test:
                self.faults.add(key, f"'{first}' reads the same rows of {table.file}; add a 'test' column")
        return record

    def _as_record(self, series: Series, table: Table, request: Request) -> Record:
        present = np.flatnonzero(np.bincount(series.well))
        wells = tuple(request.wells[i] for i in present)
        if len(wells) > 1 and isinstance(table.static, float):
            raise InputError("one static value cannot serve several wells; write static = { WELL = value, ... }")
        if isinstance(table.static, Mapping) and (strangers := set(table.static) - set(wells)):
            raise InputError(f"static: the table has no readings of '{strangers.pop()}'; check the name")
        air = self._barometer(table, request, series)
        background, background_notes = self._background(table, request, series)
        notes = (*(air.notes if air else ()), *background_notes, *series.notes)
        as_read = {
            "kind": series.kind,
            "absolute": series.absolute,
            "logged": series.dated or series.kind != "drawdown",
        }
        given = {key: getattr(table, key) for key in OPTIONS if getattr(table, key) is not None}
        return Record(
            wells,
            np.searchsorted(present, series.well),
            series.time,
            series.value,
            table.file if isinstance(table.file, str) else "DataFrame",
            tuple(Finding("table_partly_read", note) for note in notes),
            (air.time, air.value) if air else None,
            **{**as_read, **given},
            units=(request.length_unit, request.time_unit),
            start=request.start if series.dated and table.start is None else None,
            background=background,
            joint=read_coefficients(self.folder / table.coefficients) if table.coefficients else None,
        )

    def _barometer(self, table: Table, request: Request, series: Series) -> Series | None:
        if table.barometer is None:
            if table.efficiency is not None:
                raise InputError("an efficiency needs a barometer; add its file")
            if table.lag is not None:
                raise InputError("`lag` is the barometer's; add its file, or put `lag` in a background record's table")
            return None
        cells, options = self._open(table.barometer)
        roles = ("barometer", "pressure", "level")
        return read_series(cells, replace(_beside(request, series), roles=roles, options=options))

    def _background(self, table: Table, request: Request, series: Series) -> tuple[tuple[Trace, ...], list[str]]:
        traces, beside = [], _beside(request, series)
        notes: list[str] = []
        tables: Mapping[str, BackgroundFile] = table.background or {}
        for name, own in tables.items():
            try:
                cells, options = self._open(own)
                found = read_background(
                    cells, replace(beside, start=own.start or beside.start, kind=own.kind, options=options)
                )
            except InputError as error:
                raise InputError(f"background '{name}': {error}") from None
            if np.array_equal(found.time, series.time) and not np.ptp(np.abs(found.value) - np.abs(series.value)):
                raise InputError(f"background '{name}' is the well's own record; name another `file` or `column`")
            traces.append(Trace(name, found.time, found.value, own.lag))
            notes += found.notes
        return tuple(traces), notes


def _beside(request: Request, series: Series) -> Request:
    """The request for another logger's one series, beside a well's."""
    start = request.start
    if start and start.tzinfo is None and series.utc_offset is not None:
        # The start is on the well logger's clock, and the other's may be set to another zone.
        start = start.replace(tzinfo=timezone(timedelta(hours=max(-23, min(23, series.utc_offset)))))
    return replace(request, tests=(), well="", wells=[""], start=start, kind=None)
