"""The validated, frozen description of a site."""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Never, Self, TypedDict, Unpack

import numpy as np

from .._core.errors import InputError, UnsupportedError, suggest
from .._core.findings import findings_table
from . import frames
from .aquifers import AnyAquifer, FieldAquifer, HostAquifer
from .conversion import converted
from .faults import Faults
from .parsing import Parts, parse
from .project import Project
from .readings import Readings
from .schema import Boundary, FitOptions, Layer, Test, Units, Well, Zone
from .section import plain_form

if TYPE_CHECKING:
    import pandas as pd

_Keys = Mapping[str, Any]


class _Sections(TypedDict, total=False):
    format: int | None
    title: str | None
    project: Project | _Keys | None
    units: Units | _Keys
    aquifer: AnyAquifer | _Keys
    layers: Sequence[Layer | _Keys] | None
    zones: Sequence[Zone | _Keys] | None
    wells: Mapping[str, Well | _Keys]
    boundaries: Sequence[Boundary | _Keys] | None
    tests: Sequence[Test | _Keys]
    fit: FitOptions | _Keys | None


class Site:
    """Ground, wells and tests, with their readings as they were recorded.

    The arguments are the keys of a site file. A dictionary may stand for any typed part, and a DataFrame for any
    file of readings. A site never changes: `with_values` and `replace` return new ones.

    Parameters
    ----------
    title : str, optional
    project : Project, optional
        The client, place, date, analyst and logo, for reports.
    units : Units
        Of every number here, and of the results.
    aquifer : Aquifer, LayeredAquifer, FieldAquifer or HostAquifer
    layers : sequence of Layer, optional
        For a `LayeredAquifer`, from the top down.
    zones : sequence of Zone, optional
        For a `HostAquifer`.
    wells : mapping of str to Well
    boundaries : sequence of Boundary, optional
    tests : sequence of Test
    fit : FitOptions, optional
    format : int, optional
        Of the site file, which is 1.

    Raises
    ------
    InputError
        With every fault at once.

    Examples
    --------
    >>> site = pt.Site(
    ...     units=pt.Units(length="m", time="d", rate="m3/d"),
    ...     aquifer=pt.Aquifer(model="theis", T=100, S=1e-4),
    ...     wells={"PW": pt.Well(x=0, y=0), "OW": pt.Well(x=30, y=0)},
    ...     tests=[pt.Test(rates={"PW": 500}, times=[1])],
    ... )
    >>> site.wells["OW"].x
    30.0
    >>> pt.simulate(site, "analytic").round(3)
         test well  time  drawdown
    0  test 1   OW   1.0     3.112
    """

    _parts: Parts

    def __init__(
        self,
        *,
        title: str | None = None,
        project: Project | _Keys | None = None,
        units: Units | _Keys | None = None,
        aquifer: AnyAquifer | _Keys | None = None,
        layers: Sequence[Layer | _Keys] | None = None,
        zones: Sequence[Zone | _Keys] | None = None,
        wells: Mapping[str, Well | _Keys] | None = None,
        boundaries: Sequence[Boundary | _Keys] | None = None,
        tests: Sequence[Test | _Keys] | None = None,
        fit: FitOptions | _Keys | None = None,
        format: int | None = None,
        **misspelt: Never,
    ) -> None:
        ground = {"aquifer": aquifer, "layers": layers, "zones": zones, "wells": wells, "boundaries": boundaries}
        head = {"format": format, "title": title, "project": project}
        given = {**head, "units": units, **ground, "tests": tests, "fit": fit, **misspelt}
        vars(self)["_parts"] = parse(plain_form(given), Path(), None)

    @classmethod
    def _of(cls, parts: Parts) -> Self:
        site = cls.__new__(cls)
        vars(site)["_parts"] = parts
        return site

    if not TYPE_CHECKING:
        # A type checker that saw this would allow any attribute to be set.
        def __setattr__(self, name: str, value: object) -> None:
            raise AttributeError("a Site is frozen; use with_values() or replace()")

    def __repr__(self) -> str:
        counts = f"{len(self.wells_and_ports)} wells, {len(self._parts.readings)} readings"
        return f"<Site {self.title!r}: {self.aquifer.model}, {counts}>"

    @property
    def title(self) -> str:
        """As given, or else the name of the site file."""
        return self._parts.title

    @property
    def project(self) -> Project:
        """The details at the head of a report. Each is None unless it was given."""
        return self._parts.project

    @property
    def units(self) -> Units:
        """Of every number in the site, and of its results."""
        return self._parts.units

    @property
    def aquifer(self) -> AnyAquifer:
        """An `Aquifer`, `LayeredAquifer`, `FieldAquifer` or `HostAquifer`."""
        return self._parts.aquifer

    @property
    def layers(self) -> tuple[Layer, ...]:
        """From the top down; empty unless the aquifer is layered."""
        return self._parts.layers

    @property
    def zones(self) -> tuple[Zone, ...]:
        """Empty unless the aquifer is a host."""
        return self._parts.zones

    @property
    def wells(self) -> Mapping[str, Well]:
        """By name, as they were described."""
        return self._parts.wells

    @property
    def wells_and_ports(self) -> Mapping[str, Well]:
        """All that can be read, by name: `wells`, with a piezometer for each port in place of a multiport string."""
        return self._parts.wells_and_ports

    @property
    def boundaries(self) -> tuple[Boundary, ...]:
        """The straight rivers and barriers."""
        return self._parts.boundaries

    @property
    def tests(self) -> tuple[Test, ...]:
        """Each holds its raw readings, so `replace` takes it back whole."""
        return self._parts.tests

    @property
    def fit(self) -> FitOptions:
        """How readings and model are compared."""
        return self._parts.fit

    @property
    def values(self) -> dict[str, float | None]:
        """The fixed or starting value of each parameter, by name; None where the start is automatic."""
        return {name: parameter.value for name, parameter in self._parts.parameters.items()}

    @property
    def readings(self) -> "pd.DataFrame":
        """What a fit sees, after corrections and thinning: test, well, time [time] and drawdown [length].

        A rise since the stop stands in a column `recovery` instead, and a held well's readings in `discharge` [rate].
        The times of a steady test are infinite.
        """
        return self._by_quantity(self._parts.readings)

    @property
    def raw_readings(self) -> "pd.DataFrame":
        """Every reading as it was recorded, in the site's units.

        The columns are test, well, time, kind, value, its corrected drawdown, and `reading`: the row of `readings`
        that it is or was averaged into, or −1 if it only served the corrections or was left out as a spike.
        """
        import pandas as pd

        tables, first_row = [], 0
        for part in self._parts.reduced:
            record = part.record
            columns = {"test": self.tests[part.test].name, "well": np.array(record.wells, object)[record.well]}
            columns |= {"time": record.time, "kind": record.kind, "value": record.value}
            columns["drawdown"] = np.nan if record.kind in ("recovery", "discharge") else part.drawdown
            tables.append(pd.DataFrame(columns).assign(reading=np.where(part.row < 0, -1, part.row + first_row)))
            first_row += len(part.readings)
        if not tables:
            return pd.DataFrame(columns=["test", "well", "time", "kind", "value", "drawdown", "reading"])
        return pd.concat(tables, ignore_index=True)

    @property
    def findings(self) -> "pd.DataFrame":
        """What reading and correcting the tables brought up: code, severity, about and message."""
        return findings_table(self._parts.findings)

    def to_dict(self) -> dict[str, Any]:
        """The description as nested dictionaries, which `Site(**description)` takes back.

        Each test's `data` is a DataFrame of its `readings`. Unless you change it, it brings the raw readings and
        their options back with it.

        Returns
        -------
        dict
            In the site's units.

        Examples
        --------
        >>> description = pt.load("example_models/cooper/site.toml").to_dict()
        >>> description["wells"]["W1"]["x"] = 31.0
        >>> pt.Site(**description).wells["W1"].x
        31.0
        """
        import pandas as pd

        description = copy.deepcopy(self._parts.description)
        if isinstance(self.aquifer, HostAquifer):
            description["aquifer"]["folder"] = dict(self.aquifer.folder)
        if isinstance(self.aquifer, FieldAquifer) and self.aquifer.fields:
            description["aquifer"]["fields"] = pd.DataFrame(dict(self.aquifer.fields))
        for index, table in enumerate(description["tests"]):
            own = [part for part in self._parts.reduced if part.test == index and part.record.kind != "discharge"]
            readings = Readings.join([part.readings for part in own])
            if len(readings):
                table["data"] = self._by_quantity(readings).drop(columns=["test", *["time"] * self.tests[index].steady])
                if not all(part.record.is_plain for part in own):
                    frames.with_origin(table["data"], self.tests[index].data, averaged=readings.count.max() > 1)
        return description

    def with_values(self, values: Mapping[str, float], *, fixed: bool = False) -> Self:
        """A site with other values of some parameters.

        Parameters
        ----------
        values : mapping of str to float
            By the names in `values`, in the site's units.
        fixed : bool
            Fix them. Otherwise an estimated parameter stays so, and starts from its new value.

        Returns
        -------
        Site

        Examples
        --------
        >>> site = pt.load("example_models/cooper/site.toml")
        >>> site.with_values({"T": 1200}).aquifer.T
        Estimate(start=1200.0)
        """
        description, parameters = plain_form(self._with_data()), self._parts.parameters
        for name, value in values.items():
            if name not in parameters:
                raise InputError(f"no parameter is called '{name}'; {suggest(name, parameters)}")
            *parents, key = parameters[name].path
            section: Any = description
            for step in parents:
                section = section[step]
            number = plain_form(value)
            given = section[key] if isinstance(key, int) else section.get(key, {})
            section[key] = number if fixed or parameters[name].fixed else {**given, "start": number}
        return self._of(parse(description, Path(), self._parts.source, self._parts))

    def replace(self, **sections: Unpack[_Sections]) -> Self:
        """A site with whole top-level keys replaced. All else stays, the raw readings and their options too.

        With new `units`, every number that stays is converted, and the other new sections are in the new units.

        Parameters
        ----------
        **sections
            Arguments of `Site`. None removes one.

        Returns
        -------
        Site

        Examples
        --------
        >>> site = pt.load("example_models/cooper/site.toml")
        >>> in_feet = site.replace(units=site.units.replace(length="ft"))
        >>> round(in_feet.wells["W1"].x)
        100
        """
        description = self._with_data()
        if sections.get("units") is not None:
            description |= self._in_units(sections["units"])
        given = plain_form(description | dict(sections))
        old = self._parts
        if "units" in sections and isinstance(given.get("aquifer"), dict) and given["aquifer"].get("model") == "field":
            # A new [aquifer] keeps the table of cells, which must be the converted one.
            given["aquifer"] = plain_form({"fields": description["aquifer"].get("fields")}) | given["aquifer"]
        return self._of(parse(given, Path(), old.source, old))

    def _with_data(self) -> dict[str, Any]:
        description = self._parts.description
        tests = [{**table, "data": test.data} for table, test in zip(description["tests"], self.tests, strict=True)]
        return {**description, "tests": tests}

    def _in_units(self, given: Units | _Keys) -> dict[str, Any]:
        faults = Faults(self._parts.source)
        units = faults.section(Units, plain_form(given), "units")
        if units is None or faults.messages:
            raise faults.error()
        if isinstance(self.aquifer, HostAquifer) and (units.length, units.time) != (self.units.length, self.units.time):
            raise UnsupportedError(
                "units: a host that states none is taken to use the site's, so these cannot change inside one; "
                "convert the site first, and then put it in the host",
                source=self._parts.source,
            )
        return converted(self._parts, units) if units != self.units else {}

    def _frame(self, readings: Readings, **columns: np.ndarray) -> "pd.DataFrame":
        table = frames.frame([test.name for test in self.tests], list(self.wells_and_ports), readings, **columns)
        is_steady = np.array([test.steady for test in self.tests])[readings.test]
        return table.assign(time=np.where(is_steady, np.inf, readings.time)) if is_steady.any() else table

    def _quantities(self, readings: Readings) -> np.ndarray:
        """What each reading is: "drawdown", "recovery" or "discharge"."""
        names = list(self.wells_and_ports)
        is_held = np.array([[name in test.constant_head for name in names] for test in self.tests])
        of_level = np.where(readings.is_rise, "recovery", "drawdown")
        return np.where(is_held[readings.test, readings.well], "discharge", of_level)

    def _by_quantity(self, readings: Readings) -> "pd.DataFrame":
        quantities = self._quantities(readings)
        present = [name for name in ("drawdown", "recovery", "discharge") if name in quantities] or ["drawdown"]
        columns = {name: np.where(quantities == name, readings.drawdown, np.nan) for name in present}
        return self._frame(readings, **columns)
