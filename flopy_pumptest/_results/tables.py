"""The tables that results hand out, and read back from their folders."""

import copy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_NUMBERS = ("value", "stderr", "low", "high", "log10_sd", "confidence_factor", "profile_low", "profile_high")
_UNBOUNDED = {"stderr": np.inf, "high": np.inf, "profile_low": -np.inf, "profile_high": np.inf}


class _Estimates(pd.DataFrame):
    """A DataFrame that prints whole. pandas would fold away the middle columns, which hold the interval."""

    def __repr__(self) -> str:
        return self.to_string() if len(self) <= (pd.get_option("display.max_rows") or len(self)) else super().__repr__()


def estimates_table(records: dict[str, dict[str, Any]]) -> pd.DataFrame:
    frame = pd.DataFrame.from_dict(copy.deepcopy(records), orient="index").rename_axis("name")
    frame = frame.astype({column: float for column in _NUMBERS if column in frame})
    for column in frame.columns.intersection(list(_UNBOUNDED)):
        # JSON has no infinity, so a stored result holds null for it.
        frame.loc[~frame["fixed"] & frame["low"].notna() & frame[column].isna(), column] = _UNBOUNDED[column]
    return _Estimates(frame)


def read_table(file: Path, names: tuple[str, ...] = ("test", "well")) -> pd.DataFrame:
    """One of our own CSV files, to the last digit. The columns in `names` stay text."""
    as_text = dict.fromkeys(names, lambda cell: cell.removeprefix("'"))
    return pd.read_csv(file, float_precision="round_trip", converters=as_text)
