"""Read the `data` keys of a site's tests into one set of readings."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from .._errors import InputError, suggest
from .._readings.series import Request, Series, read_series
from .._readings.table import frame_table, read_table
from .faults import Faults
from .schema import Source, Units

# A reading this close to a change of rate, relative to its time, was taken at that change.
_SAME_MOMENT = 1e-9


@dataclass(frozen=True, eq=False)
class Readings:
    """Parallel arrays. `test` and `well` index the site's tests and wells; `drawdown` is NaN at requested times."""

    test: np.ndarray
    well: np.ndarray
    time: np.ndarray
    drawdown: np.ndarray

    def __post_init__(self) -> None:
        for array in vars(self).values():
            array.setflags(write=False)

    def __len__(self) -> int:
        return len(self.time)

    def select(self, rows: np.ndarray) -> Self:
        return type(self)(*(array[rows] for array in vars(self).values()))

    def series(self) -> dict[tuple[int, int], np.ndarray]:
        """The rows of each test and well, in order of time."""
        order = np.lexsort((self.time, self.well, self.test))
        cuts = np.flatnonzero((np.diff(self.test[order]) != 0) | (np.diff(self.well[order]) != 0)) + 1
        return {(int(self.test[r[0]]), int(self.well[r[0]])): r for r in np.split(order, cuts) if len(r)}

    @classmethod
    def of(cls, test: int, well: int, times: np.ndarray) -> Self:
        """Requested times in one well."""
        return cls(np.full(len(times), test), np.full(len(times), well), times.copy(), np.full(len(times), np.nan))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        empty = cls(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0))
        return cls(*(np.concatenate([vars(part)[name] for part in (empty, *parts)]) for name in vars(empty)))


def steps_begun(starts: np.ndarray, times: np.ndarray) -> np.ndarray:
    """How many steps began before each time. A reading at a change belongs to the step that is ending."""
    return np.searchsorted(starts + _SAME_MOMENT * np.abs(starts), times, side="left")


def read_data(
    tests: Sequence[Mapping[str, Any]], wells: Sequence[str], units: Units | None, folder: Path, faults: Faults
) -> tuple[Readings, list[str]]:
    """The readings of every test, and notes on rows that were left out."""
    names = [str(test.get("name")) for test in tests]
    parts: list[Readings] = []
    notes: list[str] = []
    readers: dict[tuple[object, ...], int] = {}
    for i, test in enumerate(tests):
        # Files are read even when the units are at fault, so that their own faults are reported too.
        request = Request(names[i], names, None, wells, units.length if units else "m", units.time if units else "d")
        for well, given in _entries(test.get("data"), wells).items():
            key = f"tests[{i + 1}].data" + (f".{well}" if well else "")
            if well is not None and well not in wells:
                faults.add(key, f"no well is called '{well}'; {suggest(well, wells)}")
                continue
            source = faults.section(Source, given if isinstance(given, Mapping) else {"file": given}, key)
            series = source and _read(source, replace(request, well=well), folder, key, faults)
            if not source or not series:
                continue
            if isinstance(source.file, str) and not series.names_tests:
                first = readers.setdefault((well, source.model_dump_json()), i)
                if first != i:
                    faults.add(key, f"'{names[first]}' reads the same rows of {source.file}; add a 'test' column to it")
            well_index = pd.Index(wells).get_indexer(pd.Index(series.well))
            parts.append(Readings(np.full(len(well_index), i), well_index, series.time, series.drawdown))
            notes += series.notes
    return Readings.join(parts), list(dict.fromkeys(notes))


def _entries(data: Any, wells: Sequence[str]) -> Mapping[str | None, Any]:
    if data is None:
        return {}
    by_well = isinstance(data, Mapping) and ("file" not in data or "file" in wells)
    return data if by_well else {None: data}


def _read(source: Source, request: Request, folder: Path, key: str, faults: Faults) -> Series | None:
    request = replace(request, time_column=source.time_column, column=source.column, decimal=source.decimal)
    try:
        if isinstance(source.file, pd.DataFrame):
            return read_series(frame_table(source.file, "DataFrame"), request)
        if not isinstance(source.file, str | os.PathLike) or "\0" in str(source.file):
            raise InputError("must be the path of a table, or in Python a DataFrame")
        return read_series(read_table(folder / str(source.file).replace("\\", "/"), source.encoding), request)
    except InputError as error:
        faults.add(key, str(error))
        return None
