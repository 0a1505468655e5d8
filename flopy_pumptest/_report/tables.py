"""Results as rows of text, for the terminal and the report alike."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._results.fit import Result


@dataclass(frozen=True)
class Table:
    """`numeric` says which columns are set flush right."""

    headings: list[str]
    rows: list[list[str]]
    numeric: list[bool]

    def __bool__(self) -> bool:
        return bool(self.rows)


def number(value: Any, digits: int = 4) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float | int):
        return str(value)
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if isinstance(value, int) or 10**digits <= abs(value) < 1e6 or value == round(value) < 1e6:
        return f"{value:.0f}"
    rounded = float(f"{value:.{digits}g}")
    if 1e-3 <= abs(rounded) < 10 ** max(digits, 6):
        # Map coordinates need more than six digits.
        return f"{rounded:.{max(digits, 6)}g}"
    return re.sub(r"(?<=\.\d{3})0+e", "e", f"{value:.{digits - 1}e}")


def from_frame(frame: pd.DataFrame, digits: int = 4, **headings: str) -> Table:
    rows = [[number(cell, digits) for cell in row] for row in frame.astype(object).to_numpy().tolist()]
    names = [headings.get(str(name), str(name)) for name in frame]
    return Table(names, rows, [kind.kind in "fiu" for kind in frame.dtypes])


def estimates(
    frame: pd.DataFrame, heading: str = "Parameter", marginal: bool = False, standing: Mapping[str, str] | None = None
) -> Table:
    """`standing` may say more closely, by name, why a value is no estimate."""
    rows = []
    for name, row in zip(frame.index, frame.to_dict("records"), strict=True):
        note = "fixed" if row["fixed"] else "" if row["resolved"] else "not resolved"
        if standing and standing[str(name)] != "estimated":
            note = standing[str(name)]
        group = f"group {row['group']}" if isinstance(row.get("group"), str) else ""
        interval = "" if row["fixed"] else f"{number(row['low'])} to {number(row['high'])}"
        extra = [number(row["log10_sd"], 2), number(row["confidence_factor"])] if marginal else []
        if "profile_low" in row:
            extra.append("" if row["fixed"] else f"{number(row['profile_low'])} to {number(row['profile_high'])}")
        cells = [str(name), number(row["value"]), row["unit"], number(row["stderr"], 3), interval, *extra]
        rows.append([*cells, ", ".join(filter(None, (note, group)))])
    extra = (["sm (log10)", "Cf98"] if marginal else []) + (["Profile interval"] if "profile_low" in frame else [])
    headings = [heading, "Value", "Unit", "Std. error", "95 % interval", *extra, ""]
    return Table(headings, rows, [False, True, False, True, True, *[True] * len(extra), False])


def engine_name(engine: str, versions: dict[str, str]) -> str:
    return f"MODFLOW {versions.get('MODFLOW', 6)}" if engine == "mf6" else "the analytic engine"


def statistics(result: Result) -> str:
    unit = result._misfit_unit
    figures = (
        f"{name} = {number(value, 3)} {unit}"
        for name, value in (("RMSE", result.rmse), ("ME", result.me), ("SEE", result.see))
    )
    return f"{result.n} readings, " + ", ".join(figures)
