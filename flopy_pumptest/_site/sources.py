"""Read the `data` keys of a site's tests into one set of readings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, suggest
from .._readings.columns import open_table
from .._readings.series import Request, Series, read_series
from .faults import Faults
from .readings import Readings
from .schema import Source, Units


def read_data(
    tests: Sequence[Mapping[str, Any]], wells: Sequence[str], units: Units | None, folder: Path, faults: Faults
) -> tuple[Readings, tuple[str, ...]]:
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
    return Readings.join(parts), tuple(dict.fromkeys(notes))


def _entries(data: Any, wells: Sequence[str]) -> Mapping[str | None, Any]:
    if data is None:
        return {}
    by_well = isinstance(data, Mapping) and ("file" not in data or "file" in wells)
    return data if by_well else {None: data}


def _read(source: Source, request: Request, folder: Path, key: str, faults: Faults) -> Series | None:
    request = replace(request, time_column=source.time_column, column=source.column, decimal=source.decimal)
    try:
        return read_series(open_table(source.file, folder, source.encoding), request)
    except InputError as error:
        faults.add(key, str(error))
        return None
