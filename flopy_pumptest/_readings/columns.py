"""A file or DataFrame as a table, and its columns of numbers by name."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError, listing
from .archives import is_zip
from .headings import folded
from .loggers import logger_table
from .numbers import decimal_mark, numbers
from .table import Table, frame_table, parse_table
from .text import decode, read_bytes
from .workbooks import workbook_table


def locate(given: Any, folder: Path) -> Path:
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise InputError("must be the path of a table, or in Python a DataFrame")
    return folder / str(given).replace("\\", "/")


def open_table(
    given: Any, folder: Path, encoding: str | None = None, sheet: str | None = None, growing: bool = False
) -> Table:
    if isinstance(given, pd.DataFrame):
        return frame_table(given, "DataFrame")
    path = locate(given, folder)
    raw, source = read_bytes(path), str(path)
    if is_zip(raw):
        return workbook_table(raw, source, sheet)
    text = decode(raw, source, encoding)
    del raw
    if growing and "</Body_xle>" not in text[-100:]:
        # A logger that is still writing may have left half a line.
        text = text[: text.rfind("\n") + 1]
    return logger_table(text, source) or parse_table(text, source)


def named_columns(given: Any, folder: Path, names: Sequence[str]) -> dict[str, np.ndarray]:
    """Blank rows are dropped; any other gap is an error."""
    table = open_table(given, folder)
    headings = [folded(heading) for heading in table.headings]
    if missing := [name for name in names if folded(name) not in headings]:
        raise table.fault(f"no column is headed {listing(missing)}; the table needs {listing(names)}")
    columns = [headings.index(folded(name)) for name in names]
    decimal = decimal_mark(table, columns)
    values = np.array([numbers(table, column, decimal) for column in columns])
    blank, gaps = np.isnan(values).all(axis=0), np.isnan(values).any(axis=0)
    if (gaps & ~blank).any() or blank.all():
        raise table.fault("a value is missing; fill it in", table.cells.index[gaps][0] if gaps.any() else None)
    return dict(zip(names, values[:, ~blank], strict=True))
