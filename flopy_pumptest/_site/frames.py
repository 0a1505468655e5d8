"""Readings as DataFrames, and how such a frame finds its way back to the raw readings behind it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._core.findings import Finding
from .readings import Readings
from .records import Record

# pandas loads only when a table is read or asked for, which keeps PEST's forward runs quick.
if TYPE_CHECKING:
    import pandas as pd

_ORIGIN = "flopy_pumptest"


def frame(tests: Sequence[str], wells: Sequence[str], readings: Readings, **columns: np.ndarray) -> "pd.DataFrame":
    """Columns test, well and time, and then `columns`."""
    import pandas as pd

    names = {"test": np.array(tests, object)[readings.test], "well": np.array(wells, object)[readings.well]}
    return pd.DataFrame({**names, "time": readings.time, **columns})


@dataclass(frozen=True, eq=False)
class _Origin:
    """A frame of corrected or thinned readings as it was handed out, and the test's `data` that gave it."""

    handed_out: "pd.DataFrame"
    data: Any
    averaged: bool

    def __deepcopy__(self, memo: Any) -> Self:
        # pandas copies `attrs` at every operation.
        return self


def with_origin(table: "pd.DataFrame", data: Any, averaged: bool) -> "pd.DataFrame":
    table.attrs[_ORIGIN] = _Origin(table.copy(), data, averaged)
    return table


def _origin_of(given: Any) -> _Origin | None:
    return getattr(given, "attrs", {}).get(_ORIGIN)


def raw_data_behind(given: Any) -> Any:
    """The records behind a frame from `Site.to_dict` that nobody has changed. Anything else comes back as it is."""
    origin = _origin_of(given)
    if origin is None or not origin.handed_out.equals(given):
        return given
    # Like any frame of elapsed times, it is taken to be in the units of the site that it joins.
    if isinstance(origin.data, Record):
        return replace(origin.data, units=None, start=None)
    return {well: replace(record, units=None, start=None) for well, record in origin.data.items()}


def noting_lost_counts(record: Record, given: Any) -> Record:
    origin = _origin_of(given)
    if origin is None or not origin.averaged:
        return record
    message = (
        "The readings are means that were changed after thinning, so each now counts as one reading and the intervals "
        "may be too narrow. Change the raw readings instead, or leave some out with `windows`."
    )
    return replace(record, findings=(*record.findings, Finding("counts_lost", message, record.wells)))
