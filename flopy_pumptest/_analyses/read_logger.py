"""A logger export as a tidy table."""

import os
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from .._core.errors import require_choice
from .._core.findings import Finding, warn_all
from .._readings.columns import open_table
from .._readings.layout import Options
from .._readings.series import WATER_ROLES, Request, read_series


def read_logger(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Columns `time`, on the file's own clock, and `level_m`: the level, or else the pressure, in metres of water.

    A depth to water comes back negative, so that `level_m` always rises with the water. `attrs` has the `channel`
    that was read and the file's `utc_offset` in hours, if it states one.
    """
    require_choice("date order", date_order or "ymd", ("dmy", "mdy", "ymd"))
    require_choice("decimal mark", decimal or ".", ".,")
    table = open_table(os.fspath(path), Path(), sheet=sheet)
    options, roles = Options(None, column, decimal, date_order), (*WATER_ROLES[1:], "barometer")
    series = read_series(table, Request("", (), "", [""], "m", "s", datetime(1970, 1, 1), None, roles, options))
    if not series.dated or series.kind == "drawdown":
        raise table.fault(
            "this is no record of levels by date and time; a table of drawdown goes straight into a site file"
        )
    warn_all(Finding("table_partly_read", note) for note in series.notes)
    order = np.argsort(series.time, kind="stable")
    time = pd.to_datetime((series.time[order] * 1000).round().astype("int64"), unit="ms")
    frame = pd.DataFrame({"time": time, "level_m": series.value[order] * (-1 if series.kind == "depth" else 1)})
    frame.attrs = {"channel": series.channel, "utc_offset": series.utc_offset, "maker": table.maker}
    return frame
