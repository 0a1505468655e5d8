"""A file that was dropped on the page, read as a site would read it, but before there is a site."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError
from .._core.units import SECONDS
from .._readings.columns import open_table
from .._readings.headings import parse_heading
from .._readings.layout import Options
from .._readings.request import LEVEL_ROLES, WATER_ROLES, Request
from .._readings.series import read_series
from .._readings.table import Table

ONE_WELL, SEVERAL_WELLS, BAROMETER, UNUSED = ROLES = ("One well", "Several wells", "A barometer", "Not used")
_AIR = re.compile(r"(?i)baro|(?<![a-z])air(?![a-z])|atmos|luft|lucht")
_EPOCH = datetime(1970, 1, 1)
_MOST_WELLS = 100
# A turn is this many times faster than a level usually moves, and has begun at this share of its greatest speed.
_SHARP_TURN, _TURN_BEGUN = 20, 0.3


@dataclass
class Dropped:
    """The last six are options of a table, or empty. `read` fills in the rest.

    `records` has the columns well, time and value, which rises with the water. It is None if `said` is a fault.
    """

    folder: Path
    name: str
    role: str = ONE_WELL
    well: str = ""
    kind: str = ""
    date_order: str = ""
    decimal: str = ""
    column: str = ""
    sheet: str = ""
    static: float | None = None
    utc_offset: float | None = field(default=None, init=False)
    headings: tuple[str, ...] = field(default=(), init=False)
    wells: list[str] = field(default_factory=list, init=False)
    records: pd.DataFrame | None = field(default=None, init=False)
    said: str = field(default="", init=False)

    @property
    def is_dated(self) -> bool:
        return self.records is not None and self.records["time"].dtype.kind == "M"

    @property
    def is_workbook(self) -> bool:
        return self.name.casefold().endswith((".xlsx", ".xls", ".ods"))

    def source(self, **more: Any) -> Any:
        """As the site file names it."""
        own = {key: getattr(self, key) for key in ("kind", "date_order", "decimal", "column", "sheet")}
        if self.role == BAROMETER:
            del own["kind"]
        options = {key: value for key, value in (own | more).items() if value}
        options |= {"static": self.static} if self.static is not None and self.role != BAROMETER else {}
        return {"file": self.name, **options} if options else self.name

    def guess_role(self) -> None:
        """The page shows the guess, and the user may change it."""
        try:
            names = _wells_in(self._table())
        except InputError:
            names = []
        self.well = names[0] if len(names) == 1 else Path(self.name).stem
        self.role = BAROMETER if _AIR.search(self.name) else SEVERAL_WELLS if len(names) > 1 else ONE_WELL

    def read(self, units: Mapping[str, str]) -> None:
        self.wells = [self.well.strip() or Path(self.name).stem]
        try:
            table = self._table()
            self.headings = table.headings
            if self.role == SEVERAL_WELLS:
                self.wells = _wells_in(table)
            series = read_series(table, self._request(units))
        except InputError as error:
            self.records, self.said = None, str(error).replace(str(self.folder / self.name), self.name)
            self.said += ". The boxes above set such options." * (" set " in self.said)
            return
        time, self.utc_offset = series.time, series.utc_offset
        if series.dated:
            time = pd.to_datetime(np.round(time * SECONDS[units["time"]] * 1000).astype("int64"), unit="ms")
        rising = -series.value if series.kind in ("depth", "drawdown") else series.value
        records = pd.DataFrame({"well": np.array(self.wells, object)[series.well], "time": time, "value": rising})
        self.records = records.sort_values("time", kind="stable", ignore_index=True)
        self.said = " ".join([f"{len(records)} readings: {series.taken}.", *series.notes, *series.doubts])

    def _table(self) -> Table:
        return open_table(self.name, self.folder, sheet=self.sheet or None)

    def _request(self, units: Mapping[str, str]) -> Request:
        is_air = self.role == BAROMETER
        return Request(
            test="",
            tests=(),
            well=None if self.role == SEVERAL_WELLS else self.wells[0],
            wells=self.wells,
            length_unit=units["length"],
            time_unit=units["time"],
            start=_EPOCH,
            kind=None if is_air else self.kind or None,
            roles=("barometer", *LEVEL_ROLES) if is_air else WATER_ROLES,
            options=Options(None, self.column or None, self.decimal or None, self.date_order or None),
        )


def _wells_in(table: Table) -> list[str]:
    """The names in a column of wells, or else the headings that mean nothing else."""
    headings = [parse_heading(text) for text in table.headings]
    for column, heading in enumerate(headings):
        if heading.role == "well":
            names = dict.fromkeys(table.cells[column].dropna().astype(str).str.strip())
            return [name for name in names if name][:_MOST_WELLS]
    if table.maker or any(heading.role in WATER_ROLES for heading in headings):
        return []
    return [heading.name for heading in headings if heading.name and not heading.role and not heading.names_time]


def moment_near(tables: list[pd.DataFrame], place: Any, reach: Any) -> Any:
    """The last reading before a level turns sharply within `reach` of a time, or else the nearest reading."""
    records = pd.concat(tables, ignore_index=True)
    chosen, sharpest = records["time"][(records["time"] - place).abs().idxmin()], 0.0
    for _, well in records.groupby("well"):
        speeds = (well["value"].diff(-1) / (well["time"].diff(-1) / reach)).abs()
        near = speeds[((well["time"] - place).abs() <= reach) & np.isfinite(speeds)]
        if len(near) and near.max() > max(sharpest, _SHARP_TURN * speeds.median()):
            sharpest = near.max()
            chosen = well["time"][(near >= _TURN_BEGUN * sharpest).idxmax()]
    return chosen
