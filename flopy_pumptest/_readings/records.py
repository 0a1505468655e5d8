"""Long-term records: values by well and date, as one row a value or one column a well."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from .._core.errors import listing
from .._core.units import METRES, SECONDS, cubic_metres_a_second, symbol
from .clock import holds_dates, stamps
from .headings import Heading, parse_heading
from .numbers import decimal_mark, numbers
from .table import Table

# The size of a heading's unit in SI, or None if the text is no such unit.
Sizer = Callable[[str], float | None]
LENGTH: Sizer = METRES.get
RATE: Sizer = cubic_metres_a_second


def transmissivity_size(unit: str) -> float | None:
    found = re.fullmatch(r"(\w+?)2/(\w+)", unit)
    if found and symbol(found[1]) in METRES and symbol(found[2]) in SECONDS:
        return METRES[symbol(found[1])] ** 2 / SECONDS[symbol(found[2])]
    return None


class Records:
    def __init__(self, table: Table, decimal: str | None) -> None:
        self.table, self._decimal = table, decimal
        self.headings = [parse_heading(text) for text in table.headings]

    def find(self, *words: str, required: bool = True) -> int | None:
        """The column whose name, or role, is one of `words`."""
        found = [i for i, heading in enumerate(self.headings) if heading.key in words]
        found = found or [i for i, heading in enumerate(self.headings) if heading.role in words]
        if len(found) > 1 or (required and not found):
            raise self.table.fault(
                f"one column must be headed '{words[0]}', but the headings are {listing(self.table.headings)}"
            )
        return found[0] if found else None

    def names(self, column: int | None) -> np.ndarray:
        return self.table.cells[column].fillna("").astype(str).str.strip().to_numpy(object)

    def values(self, column: int | None, sizer: Sizer, wanted: float) -> np.ndarray:
        """In the unit whose size is `wanted`, which is also that of a heading that names none."""
        if column is None:
            return np.full(len(self.table.cells), np.nan)
        heading = self.headings[column]
        size = sizer(heading.unit) if heading.unit else wanted
        if size is None:
            raise self.table.fault(f"the unit in the heading '{heading.text}' does not suit that column; correct it")
        return numbers(self.table, column, self._decimal or decimal_mark(self.table, [column])) * size / wanted

    def times(self, unit: str, order: str | None) -> tuple[int | None, np.ndarray, bool]:
        """The column, its values in `unit`, and whether they are dates, which count from 1970."""
        column = self.find("date", "time") or 0
        if self.headings[column].key in ("date", "month") or holds_dates(self.table, column):
            first = str(self.table.cells[column].iloc[0]).strip()
            if not re.fullmatch(r"[-+]?[\d.,]*\d", first) or holds_dates(self.table, column):
                return column, stamps(self.table, column, None, None, order).seconds / SECONDS[unit], True
            raise self.table.fault(f"'{first}' is not a date; write 2024-03-31, or head elapsed times 'time'")
        return column, self.values(column, SECONDS.get, SECONDS[unit]), False

    def by_well(self, word: str, sizer: Sizer, wanted: float, unit: str, order: str | None) -> pd.DataFrame:
        """Columns well, time, value and line; `attrs["dated"]` says whether the times are dates."""
        clock, times, dated = self.times(unit, order)
        well, lines = self.find("well", required=False), self.table.cells.index
        parts: list[tuple[object, np.ndarray]]
        if well is not None:
            role = "level" if word == "head" else word
            parts = [(self.names(well), self.values(self.find(word, role), sizer, wanted))]
        else:
            parts = [
                (_well_name(heading), self.values(i, sizer, wanted))
                for i, heading in enumerate(self.headings)
                if i != clock and heading.text
            ]
        if not parts:
            raise self.table.fault(f"there is no column of {word}s; add one")
        frame = pd.concat(
            pd.DataFrame({"well": names, "time": times, "value": values, "line": lines}) for names, values in parts
        )
        unplaced = frame["value"].notna() & (frame["time"].isna() | (frame["well"] == ""))
        if unplaced.any():
            raise self.table.fault("the well or the time is missing; fill it in", frame["line"][unplaced].iloc[0])
        frame = frame[frame["time"].notna() & (frame["well"] != "")].sort_values("time", kind="stable")
        frame.attrs["dated"] = dated
        return frame


def _well_name(heading: Heading) -> str:
    return heading.name if heading.unit else heading.text
