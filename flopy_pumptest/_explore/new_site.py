"""From dropped files, marks and a few entries to the text of a site file."""

import os
import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import PumpTestWarning, read_logger
from .._core.errors import InputError
from .._core.units import SECONDS
from .._readings.columns import open_table
from .._readings.headings import parse_heading
from .._readings.series import LEVEL_ROLES
from .._site.toml_io import toml_text
from .places import Places
from .worker import site_of

ONE_WELL, SEVERAL_WELLS, BAROMETER, UNUSED = ROLES = ("One well", "Several wells", "A barometer", "Not used")
_AIR = re.compile(r"(?i)baro|(?<![a-z])air(?![a-z])|atmos|luft|lucht")
_MOST_WELLS = 100
# A turn is this many times faster than a level usually moves, and has begun at this share of its greatest speed.
_SHARP_TURN, _TURN_BEGUN = 20, 0.3


@dataclass
class Entry:
    """A well as it is typed in. The first of a site's is the pumped one."""

    name: str
    x: float | None = None
    y: float | None = 0.0
    radius: float | None = None


@dataclass
class Dropped:
    """`records` has the columns well, time and value, or is None with the reason in `said`."""

    name: str
    role: str
    well: str
    kind: str = ""
    date_order: str = ""
    records: pd.DataFrame | None = None
    said: str = ""

    @property
    def is_dated(self) -> bool:
        return self.records is not None and self.records["time"].dtype.kind == "M"

    def source(self, **more: Any) -> Any:
        options = {
            key: value for key, value in {"kind": self.kind, "date_order": self.date_order, **more}.items() if value
        }
        return {"file": self.name, **options} if options else self.name


@dataclass
class NewSite:
    """`start` and `stop` are as they were typed or marked: dates for dated files, and otherwise times."""

    places: Places
    files: list[Dropped] = field(default_factory=list)
    wells: list[Entry] = field(default_factory=lambda: [Entry("PW", x=0.0)])
    units: dict[str, str] = field(default_factory=lambda: {"length": "m", "time": "min", "rate": "m3/d"})
    title: str = ""
    start: str = ""
    stop: str = ""
    # Times since the start, and rates.
    steps: list[list[float | None]] = field(default_factory=lambda: [[0.0, None]])
    trend: bool = False

    @property
    def is_dated(self) -> bool:
        return any(file.is_dated for file in self._of_wells())

    def drop(self, name: str, content: bytes) -> None:
        name = self.places.keep(name, content)
        if any(file.name == name for file in self.files):
            return
        several = _wells_in(self.places.tables / name)
        role = BAROMETER if _AIR.search(name) else SEVERAL_WELLS if len(several) > 1 else ONE_WELL
        self.files.append(Dropped(name, role, several[0] if len(several) == 1 else Path(name).stem))
        self.read_again()

    def read_again(self) -> None:
        """After any change to what a file holds. Wells that no file names any more go, unless they were filled in."""
        named = []
        for file in self._of_wells():
            named += _wells_in(self.places.tables / file.name) if file.role == SEVERAL_WELLS else [file.well.strip()]
        pumped, *others = self.wells
        self.wells = [
            pumped,
            *(well for well in others if well.name != pumped.name and (well.name in named or well.x is not None)),
        ]
        self.wells += [Entry(name) for name in dict.fromkeys(named) if name not in [well.name for well in self.wells]]
        for file in self.files:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("ignore")
                warnings.simplefilter("always", PumpTestWarning)
                try:
                    file.records, file.said = self._records(file)
                    file.said = " ".join([file.said, *(str(entry.message) for entry in caught)])
                except InputError as error:
                    file.records, file.said = (
                        None,
                        str(error).replace(str(self.places.tables), "").replace("/" + file.name, file.name),
                    )

    def _records(self, file: Dropped) -> tuple[pd.DataFrame, str]:
        """A dated record is read as a logger's. A table of elapsed times is read as it would be in a site."""
        try:
            options: dict[str, Any] = {"date_order": file.date_order or None, "kind": file.kind or None}
            levels = read_logger(self.places.tables / file.name, **options)
            if file.role != SEVERAL_WELLS:
                records = pd.DataFrame({"well": file.well, "time": levels["time"], "value": levels["level_m"]})
                return records, f"{len(records)} readings: {levels.attrs['taken']}."
        except InputError:
            if file.role == BAROMETER:
                raise
        names = [well.name for well in self.wells] if file.role == SEVERAL_WELLS else [file.well.strip()]
        wells = {name: {"x": i + 1, "y": 0} for i, name in enumerate(names)} | {"the pump": {"x": 0, "y": 0}}
        data = file.source() if file.role == SEVERAL_WELLS else {names[0]: file.source()}
        start = self._date(self.start, "start") if re.search(r"\d-\d", self.start) else None
        test = {"rates": {"the pump": 1}, "data": data} | ({"start": start.to_pydatetime()} if start else {})
        trial = {"units": self.units, "aquifer": {"model": "theis"}, "wells": wells, "tests": [test]}
        site = site_of(toml_text(trial), self.places.tables, "")
        raw = site.raw_readings
        said = f"{len(raw)} readings of {raw['kind'].iloc[0]}, on elapsed time." if len(raw) else "No readings."
        return raw[["well", "time", "value"]], " ".join([said, *site.findings["message"]])

    def mark(self, mark: str, files: list[Dropped], place: Any, reach: Any) -> None:
        """At the last reading before a level turns sharply within `reach` of a click, or else at the nearest one."""
        records = pd.concat([file.records for file in files], ignore_index=True).sort_values("time")
        chosen = records["time"][(records["time"] - place).abs().idxmin()]
        sharpest = 0.0
        for _, well in records.groupby("well"):
            speeds = (well["value"].diff(-1) / (well["time"].diff(-1) / reach)).abs()
            near = speeds[((well["time"] - place).abs() <= reach) & np.isfinite(speeds)]
            if len(near) and near.max() > max(sharpest, _SHARP_TURN * speeds.median()):
                sharpest = near.max()
                chosen = well["time"][(near >= _TURN_BEGUN * sharpest).idxmax()]
        setattr(self, mark, str(chosen) if files[0].is_dated else f"{chosen:.10g}")

    def moment(self, mark: str) -> pd.Timestamp | float | None:
        """The start or the stop, if it can be read."""
        given = getattr(self, mark)
        try:
            return self._date(given, mark) if self.is_dated and given.strip() else self._number(given, mark)
        except InputError:
            return None

    def tables(self) -> list[str]:
        return [file.name for file in self.files if file.role != UNUSED]

    def text(self) -> str:
        faults = [f"Enter x and y of the well {well.name}." for well in self.wells if None in (well.x, well.y)]
        if not self._of_wells():
            faults.append("Drop a file with the readings of a well.")
        if any(None in step for step in self.steps):
            faults.append("Enter the rate, with the time from which each later one holds.")
        if self.is_dated and not self.start.strip():
            faults.append("Mark the start of the test in the plot, or type it.")
        if faults:
            raise InputError(*faults)
        test: dict[str, Any] = {"name": "test"}
        if self.is_dated:
            start = self._date(self.start, "start")
            test["start"], begin = start.to_pydatetime(), 0.0
            stop = (
                (self._date(self.stop, "stop") - start).total_seconds() / SECONDS[self.units["time"]]
                if self.stop.strip()
                else None
            )
        else:
            begin, stop = self._number(self.start, "start") or 0.0, self._number(self.stop, "stop")
        rates = [[begin + (time or 0), rate] for time, rate in self.steps]
        if stop is not None and stop <= rates[-1][0]:
            raise InputError("The stop must come after the start, and after the last change of rate.")
        rates += [[float(f"{stop:.12g}"), 0]] if stop is not None else []
        wells = {
            well.name: {"x": well.x, "y": well.y} | ({"radius": well.radius} if well.radius else {})
            for well in self.wells
        }
        test |= {"rates": {self.wells[0].name: rates}, "data": self._data()}
        heading = {"format": 1} | ({"title": self.title.strip()} if self.title.strip() else {})
        return toml_text(
            heading | {"units": self.units, "aquifer": {"model": "theis"}, "wells": wells, "tests": [test]}
        )

    def _data(self) -> Any:
        files, barometers = self._of_wells(), [file for file in self.files if file.role == BAROMETER]
        wells = [file.well.strip() for file in files]
        if len(barometers) > 1:
            raise InputError("Only one file can be the barometer; set the others to 'Not used'.")
        if len(files) > 1 and (len(set(wells)) < len(wells) or any(file.role == SEVERAL_WELLS for file in files)):
            raise InputError("Give one file for all wells, or one for each well; set the others to 'Not used'.")
        if barometers and not self.is_dated:
            raise InputError("A barometer corrects only dated records; set it to 'Not used'.")
        corrections = {"barometer": barometers[0].source() if barometers else None, "trend": self.trend}
        sources = [file.source(**corrections if file.is_dated else {}) for file in files]
        return sources[0] if files[0].role == SEVERAL_WELLS else dict(zip(wells, sources, strict=True))

    def _of_wells(self) -> list[Dropped]:
        return [file for file in self.files if file.role in (ONE_WELL, SEVERAL_WELLS)]

    @staticmethod
    def _date(text: str, what: str) -> pd.Timestamp:
        try:
            return pd.to_datetime(text.strip(), format="ISO8601")
        except ValueError:
            raise InputError(f"The {what} '{text}' is no date and time; write it like 2024-03-11 09:00:00.") from None

    @staticmethod
    def _number(text: str, what: str) -> float | None:
        try:
            return float(text) if text.strip() else None
        except ValueError:
            raise InputError(f"The {what} '{text}' is no number; these files have elapsed times, like 120.") from None


def _wells_in(path: Path) -> list[str]:
    """A guess, which the page shows: the names in a column of wells, or else the headings that mean nothing else."""
    try:
        table = open_table(os.fspath(path), Path())
    except InputError:
        return []
    headings = [parse_heading(text) for text in table.headings]
    for column, heading in enumerate(headings):
        if heading.role == "well":
            names = dict.fromkeys(table.cells[column].dropna().astype(str).str.strip())
            return [name for name in names if name][:_MOST_WELLS]
    if table.maker or any(heading.role in (*LEVEL_ROLES, "drawdown") for heading in headings):
        return []
    return [heading.name for heading in headings if heading.name and not heading.role and not heading.names_time]
