"""From dropped files, marks and a few entries to the text of a site file."""

from dataclasses import dataclass, field
from datetime import timedelta, timezone
from typing import Any

import pandas as pd

from .._core.errors import InputError
from .._core.units import SECONDS
from .._site.toml_io import toml_text
from .dropped import BAROMETER, ONE_WELL, SEVERAL_WELLS, UNUSED, Dropped, moment_near
from .places import Places


@dataclass
class Entry:
    """A well as it is typed in. The first of a site's is the pumped one."""

    name: str
    x: float | None = None
    y: float | None = 0.0
    radius: float | None = None

    def keys(self) -> dict[str, float | None]:
        return {"x": self.x, "y": self.y} | ({"radius": self.radius} if self.radius else {})


@dataclass
class NewSite:
    """`start` and `stop` are as they were typed or marked: dates for dated files, and otherwise times.

    Each of the `steps` is a time since the start, and a rate.
    """

    places: Places
    files: list[Dropped] = field(default_factory=list)
    wells: list[Entry] = field(default_factory=lambda: [Entry("PW", x=0.0)])
    units: dict[str, str] = field(default_factory=lambda: {"length": "m", "time": "min", "rate": "m3/d"})
    title: str = ""
    start: str = ""
    stop: str = ""
    steps: list[list[float | None]] = field(default_factory=lambda: [[0.0, None]])
    trend: bool = False

    @property
    def of_wells(self) -> list[Dropped]:
        return [file for file in self.files if file.role in (ONE_WELL, SEVERAL_WELLS)]

    @property
    def is_dated(self) -> bool:
        return any(file.is_dated for file in self.of_wells)

    @property
    def zone(self) -> float | None:
        """Where files state different offsets from UTC, the plot and the marks are on the first one's clock."""
        offsets = [file.utc_offset for file in self.files if file.role != UNUSED and file.utc_offset is not None]
        return offsets[0] if len(set(offsets)) > 1 else None

    def records_of(self, file: Dropped) -> Any:
        if file.records is None or self.zone is None or file.utc_offset is None or not file.is_dated:
            return file.records
        return file.records.assign(time=file.records["time"] + pd.Timedelta(hours=self.zone - file.utc_offset))

    def set_unit(self, key: str, unit: str) -> None:
        """Marks in the old unit of time would silently mean other moments, so they go."""
        if key == "time" and unit != self.units[key] and not self.is_dated:
            self.start = self.stop = ""
        self.units[key] = unit
        self.read_again(*self.files)

    def drop(self, name: str, content: bytes) -> None:
        file = Dropped(self.places.tables, self.places.keep(name, content))
        if file.name not in [other.name for other in self.files]:
            file.guess_role()
            self.files.append(file)
            self.read_again(file)

    def read_again(self, *files: Dropped) -> None:
        """The wells are the pumped one and those that the files hold."""
        for file in files:
            file.read(self.units)
        pumped, *others = self.wells
        known = {well.name: well for well in others}
        names = dict.fromkeys(name for file in self.of_wells for name in file.wells if name != pumped.name)
        self.wells = [pumped, *(known.get(name, Entry(name)) for name in names)]

    def mark(self, mark: str, place: float, reach: float) -> None:
        """From a click, on an axis of milliseconds or of the site's time."""
        files = [file for file in self.of_wells if file.records is not None and file.is_dated == self.is_dated]
        tables = [self.records_of(file) for file in files]
        if not tables:
            raise InputError("The marks go on the readings of a well; drop in such a file.")
        if self.is_dated:
            setattr(
                self, mark, str(moment_near(tables, pd.Timestamp(place, unit="ms"), pd.Timedelta(reach, unit="ms")))
            )
        else:
            setattr(self, mark, f"{moment_near(tables, place, reach):.10g}")

    def moment(self, mark: str) -> Any:
        """The start or the stop, as a date or a number. None if it is empty."""
        given = getattr(self, mark).strip()
        try:
            return None if not given else pd.to_datetime(given, format="ISO8601") if self.is_dated else float(given)
        except ValueError:
            like = "date and time, like 2024-03-11 09:00:00" if self.is_dated else "elapsed time, like 120"
            raise InputError(f"The {mark} '{given}' cannot be read; these files need a {like}.") from None

    def _dated(self, mark: str) -> pd.Timestamp:
        moment = self.moment(mark)
        if self.zone is None or moment.tzinfo:
            return moment
        return moment.tz_localize(timezone(timedelta(hours=self.zone)))

    def tables(self) -> list[str]:
        return [file.name for file in self.files if file.role != UNUSED]

    def text(self) -> str:
        self._check()
        start = {"start": self._dated("start").to_pydatetime()} if self.is_dated else {}
        test = {"name": "test", **start, "rates": {self.wells[0].name: self._rates()}, "data": self._data()}
        title = {"title": self.title.strip()} if self.title.strip() else {}
        wells = {well.name: well.keys() for well in self.wells}
        sections = {"units": self.units, "aquifer": {"model": "theis"}, "wells": wells, "tests": [test]}
        return toml_text({"format": 1, **title, **sections})

    def _check(self) -> None:
        files, barometers = self.of_wells, [file for file in self.files if file.role == BAROMETER]
        faults = [file.said for file in (*files, *barometers) if file.records is None]
        faults += [f"Enter x and y of the well {well.name}." for well in self.wells if None in (well.x, well.y)]
        names = [name for file in files for name in file.wells]
        if not files:
            faults.append("Drop a file with the readings of a well.")
        if len(files) > 1 and (len(set(names)) < len(names) or any(file.role == SEVERAL_WELLS for file in files)):
            faults.append("Give one file for all wells, or one for each well; set the others to 'Not used'.")
        if len(barometers) > 1:
            faults.append("Only one file can be the barometer; set the others to 'Not used'.")
        if barometers and files and not self.is_dated:
            faults.append("A barometer corrects only dated records; set it to 'Not used'.")
        if any(None in step for step in self._entered_steps()):
            faults.append("Enter the rate, with the time from which each later one holds.")
        if self.is_dated and self.moment("start") is None:
            faults.append("Mark the start of the test in the plot, or type it.")
        if faults:
            raise InputError(*faults)

    def _entered_steps(self) -> list[Any]:
        return [step for step in self.steps if step != [None, None]]

    def _rates(self) -> list[list[float]]:
        """Dated readings count from the start. Elapsed times keep their own zero, and the pump starts later on it."""
        start, stop = self.moment("start"), self.moment("stop")
        if self.is_dated and stop is not None:
            stop = (stop.tz_localize(None) - start.tz_localize(None)).total_seconds() / SECONDS[self.units["time"]]
        begin = 0.0 if self.is_dated else start or 0.0
        rates = [[begin + time, rate] for time, rate in self._entered_steps()]
        if stop is not None and stop <= rates[-1][0]:
            raise InputError("The stop must come after the start, and after the last change of rate.")
        return rates if stop is None else [*rates, [stop, 0]]

    def _data(self) -> Any:
        barometer = next((file.source() for file in self.files if file.role == BAROMETER), None)
        sources = {
            file.wells[0]: file.source(barometer=barometer if file.is_dated else None, trend=self.trend)
            for file in self.of_wells
        }
        return next(iter(sources.values())) if self.of_wells[0].role == SEVERAL_WELLS else sources
