"""A logger export as a tidy table."""

import os
from datetime import datetime
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from .._core.errors import require_choice
from .._core.findings import Finding, warn_all
from .._readings.columns import open_table
from .._readings.layout import Options
from .._readings.series import LEVEL_ROLES, Request, read_series


def read_logger(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read the export of a Solinst, Diver, In-Situ or HOBO logger, or any table of levels by date.

    Parameters
    ----------
    path : path
    column : str, optional
        The heading of the channel to read. By default the level, or else the pressure.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Needed where the day and the month could be swapped.
    decimal : {".", ","}, optional
        Needed where a mark could part either decimals or thousands.
    sheet : str, optional
        Needed where several sheets of a workbook hold tables.

    Returns
    -------
    pandas.DataFrame
        Columns `time`, on the file's own clock, and `level_m` [metres of water]. A depth to water comes back
        negative, so that `level_m` always rises with the water. `attrs` has the `channel` that was read, the
        logger's `maker`, and the file's `utc_offset` in hours, if it states one.

    Examples
    --------
    >>> list(pt.read_logger("example_models/logger/well.csv").columns)
    ['time', 'level_m']
    """
    require_choice("date order", date_order or "ymd", ("dmy", "mdy", "ymd"))
    require_choice("decimal mark", decimal or ".", ".,")
    table = open_table(os.fspath(path), Path(), sheet=sheet)
    request = Request(
        test="",
        tests=(),
        well="",
        wells=[""],
        length_unit="m",
        time_unit="s",
        start=datetime(1970, 1, 1),
        roles=(*LEVEL_ROLES, "barometer"),
        options=Options(column=column, decimal=decimal, date_order=date_order),
    )
    series = read_series(table, request)
    if not series.dated or series.kind == "drawdown":
        raise table.fault(
            "this is no record of levels by date and time; a table of drawdown goes straight into a site file"
        )
    warn_all(Finding("table_partly_read", note) for note in series.notes)
    order = np.argsort(series.time, kind="stable")
    time = pd.to_datetime((series.time[order] * 1000).round().astype("int64"), unit="ms")
    level = -series.value if series.kind == "depth" else series.value
    frame = pd.DataFrame({"time": time, "level_m": level[order]})
    maker = table.maker.name if table.maker else None
    frame.attrs = {"channel": series.channel, "utc_offset": series.utc_offset, "maker": maker}
    return frame
