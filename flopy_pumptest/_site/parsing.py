"""A description, as a site file has it, to the typed parts of a site. Every fault is gathered before any is raised."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .._core.errors import InputError, suggest
from .._core.findings import Finding
from .._readings.projects import project_files
from . import checks, field, steady, stresses, volume
from .aquifers import AnyAquifer, Aquifer, FieldAquifer, HostAquifer, LayeredAquifer
from .faults import Faults
from .models import NAMED_MODELS
from .one_test import TestReader, place_of
from .parameters import Parameter, collect
from .project import Project, read_logo
from .readings import Readings
from .records import RateTable, Record, Reduced, discharge_record, records_of, reduce
from .recovery import last_stop
from .schema import FORMAT, Boundary, FitOptions, Layer, Test, Units, Well, Zone
from .section import FrozenDict, Section

_KEYS = ("format", "title", "project", "units", "aquifer", "layers", "zones", "wells", "boundaries", "tests", "fit")
_OTHER_MODELS: dict[str, type[AnyAquifer]] = {"layered": LayeredAquifer, "field": FieldAquifer, "host": HostAquifer}
_Section = TypeVar("_Section", bound=Section)


@dataclass(frozen=True, eq=False)
class Parts:
    """`description` keeps the keys as they were written, without the tables and files that they name.

    A logo alone stands in it, as its content.
    """

    title: str
    source: str | None
    description: dict[str, Any]
    project: Project
    units: Units
    aquifer: AnyAquifer
    layers: tuple[Layer, ...]
    zones: tuple[Zone, ...]
    wells: Mapping[str, Well]
    wells_and_ports: Mapping[str, Well]
    boundaries: tuple[Boundary, ...]
    tests: tuple[Test, ...]
    fit: FitOptions
    parameters: Mapping[str, Parameter]
    reduced: tuple[Reduced, ...]
    rate_tables: tuple[RateTable, ...]

    @cached_property
    def readings(self) -> Readings:
        return Readings.join([part.readings for part in self.reduced])

    @property
    def findings(self) -> list[Finding]:
        of_readings = [finding for part in self.reduced for finding in part.findings]
        return list(
            dict.fromkeys([*of_readings, *(finding for table in self.rate_tables for finding in table.findings)])
        )


def parse(
    given: dict[str, Any],
    folder: Path,
    source: str | None,
    old: Parts | None = None,
    growing: bool = False,
    stored: bool = False,
) -> Parts:
    """`given` must be in plain form, and is used up. What `old` has already read or reduced is not done again."""
    return _Parser(given, folder, Faults(source), old, growing, stored).parts()


class _Parser:
    """A section at fault is None, and the checks that need it are passed over."""

    def __init__(
        self, given: dict[str, Any], folder: Path, faults: Faults, old: Parts | None, growing: bool, stored: bool
    ) -> None:
        self._given, self._folder, self._faults, self._old = given, folder, faults, old
        _check_top_level(given, faults)
        self._project = self._read_project()
        self._units = faults.section(Units, given["units"], "units") if "units" in given else None
        self._options = faults.section(FitOptions, given.get("fit", {}), "fit")
        self._layers = self._sections(Layer, "layers", self._tables("layers"))
        self._zones = self._sections(Zone, "zones", self._tables("zones"))
        named = [{"name": table.get("kind"), **table} for table in self._tables("boundaries")]
        self._boundaries = self._sections(Boundary, "boundaries", named)
        self._wells, self._well_names = self._read_wells()
        self._aquifer = self._read_aquifer() if "aquifer" in given else None
        self._test_tables = [{"name": f"test {i}", **table} for i, table in enumerate(self._tables("tests"), 1)]
        self._reduced: list[Reduced] = []
        names = [str(table["name"]) for table in self._test_tables]
        swinging = [name for name, well in self._wells.items() if well.water_column]
        self._reader = TestReader(self._units, folder, faults, self._well_names, names, swinging, growing, stored)
        self._tests = [self._read_test(i, table) for i, table in enumerate(self._test_tables)]
        if self._aquifer and steady.all_steady(list(filter(None, self._tests))):
            self._aquifer = steady.with_radius_of_influence(self._aquifer, list(filter(None, self._boundaries)))

    def parts(self) -> Parts:
        units, aquifer, faults = self._units, self._aquifer, self._faults
        layers = tuple(filter(None, self._layers)) if all(self._layers) else ()
        zones, boundaries = tuple(filter(None, self._zones)), tuple(filter(None, self._boundaries))
        tests, wells = tuple(filter(None, self._tests)), _with_ports(self._wells)
        self._check_ground(layers, zones, wells)
        self._check_wells_and_tests(layers, wells)
        checks.check_boundaries(boundaries, aquifer, faults)
        if isinstance(aquifer, Aquifer | LayeredAquifer):
            checks.check_plan(aquifer, boundaries, steady.all_steady(tests), faults)
        elif aquifer:
            checks.check_cells(f"a {aquifer.model}", wells, self._tests, faults)
        for i, test in enumerate(self._tests, 1):
            if test and test.steady and aquifer:
                steady.check_steady(f"tests[{i}]", test, aquifer, boundaries, faults)
        parameters = {}
        if units and aquifer and not isinstance(aquifer, FieldAquifer):
            parameters = collect(units, aquifer, zones, layers, wells, boundaries, tests)
            if steady.all_steady(tests):
                parameters = steady.without_idle(parameters, aquifer, wells, self._given["aquifer"], faults)
            checks.check_groups(parameters.values(), faults)
        if faults.messages or units is None or aquifer is None or self._options is None:
            raise faults.error()
        return Parts(
            title=self._given.get("title", Path(faults.source).stem if faults.source else "Pumping test"),
            source=faults.source,
            description={"format": FORMAT, **self._given, "tests": self._test_tables},
            project=self._project,
            units=units,
            aquifer=aquifer,
            layers=layers,
            zones=zones,
            wells=FrozenDict(self._wells),
            wells_and_ports=FrozenDict({name: well for name, well in wells.items() if not well.ports}),
            boundaries=boundaries,
            tests=tests,
            fit=self._options,
            parameters=FrozenDict(parameters),
            reduced=tuple(self._reduced),
            rate_tables=self._rate_tables(tests),
        )

    def _rate_tables(self, tests: Sequence[Test]) -> tuple[RateTable, ...]:
        """Those just read, and those of the old site whose numbers are still in use."""
        in_use = [pairs for test in tests for pairs in (*test.rates.values(), *test.discharge.values())]
        kept = [table for table in self._old.rate_tables if table.pairs in in_use] if self._old else []
        return tuple(dict.fromkeys([*kept, *self._reader.rate_tables]))

    def _tables(self, key: str) -> list[dict[str, Any]]:
        tables = self._given.get(key, [])
        if isinstance(tables, list) and all(isinstance(table, dict) for table in tables):
            return tables
        self._faults.add(key, f"must be a list of tables; head each with [[{key}]], in double brackets")
        return []

    def _sections(self, kind: type[_Section], key: str, tables: list[dict[str, Any]]) -> list[_Section | None]:
        return [self._faults.section(kind, table, f"{key}[{i}]") for i, table in enumerate(tables, 1)]

    def _read_project(self) -> Project:
        table = self._given.get("project", {})
        project = self._faults.section(Project, table, "project") or Project()
        if project.logo is None:
            return project
        try:
            table["logo"] = read_logo(project.logo, self._folder)
        except InputError as error:
            self._faults.add("project.logo", str(error))
        return project.model_copy(update={"logo": table["logo"]})

    def _read_aquifer(self) -> AnyAquifer | None:
        table = self._given["aquifer"]
        model = table.get("model") if isinstance(table, dict) else None
        if isinstance(model, str) and model not in (*NAMED_MODELS, *_OTHER_MODELS):
            choices = suggest(model, (*NAMED_MODELS, *_OTHER_MODELS))
            self._faults.add("aquifer.model", f"unknown model '{model}'; {choices}")
            return None
        if isinstance(model, str) and "drainage" in table and (fault := checks.drainage_fault(model)):
            self._faults.add("aquifer.drainage", fault)
            del table["drainage"]
        aquifer = self._faults.section(_OTHER_MODELS.get(str(model), Aquifer), table, "aquifer")
        old = self._old.aquifer if self._old else None
        try:
            if isinstance(aquifer, HostAquifer):
                key = "folder"
                files = project_files(table.pop(key, None) or getattr(old, key, None), self._folder)
                return aquifer.model_copy(update={key: FrozenDict(files)})
            if isinstance(aquifer, FieldAquifer):
                key, aquifer = "fields", volume.with_depth(aquifer, self._wells, list(filter(None, self._layers)))
                if key in table:
                    return aquifer.model_copy(update={key: field.read_cells(table.pop(key), aquifer, self._folder)})
                return aquifer.model_copy(update={key: getattr(old, key, None)})
        except InputError as error:
            self._faults.add(f"aquifer.{key}", str(error))
        return aquifer

    def _read_wells(self) -> tuple[dict[str, Well], list[str]]:
        """The valid wells, and the names that readings may use: a port's, in place of its string's."""
        given = self._given.get("wells", {})
        if not isinstance(given, dict):
            self._faults.add("wells", "must be a table; head it with [wells], in single brackets")
            return {}, []
        wells, names = {}, []
        for name, table in given.items():
            if not name or name != name.strip() or not name.isprintable():
                remedy = "use printable characters with no space at either end"
                self._faults.add("wells", f"{name!r} cannot be a name; {remedy}")
            if well := self._faults.section(Well, table, f"wells.{name}"):
                wells[name] = well
            ports = table.get("ports") if isinstance(table, dict) else None
            names += list(ports) if ports and isinstance(ports, dict) else [name]
        checks.check_unique("wells", names, self._faults)
        return wells, list(dict.fromkeys(names))

    def _read_test(self, index: int, table: dict[str, Any]) -> Test | None:
        key = f"tests[{index + 1}]"
        test, records = self._reader.read(key, table)
        if test:
            for well, record in records.items():
                self._reduce(record, place_of(key, well), index, test)
            for name in (name for name in test.discharge if name in self._well_names):
                place = f"{key}.discharge.{name}"
                self._reduce(discharge_record(name, test.discharge[name]), place, index, test)
        return test

    def _reduce(self, record: Record, key: str, index: int, test: Test) -> None:
        old, loss = self._old, self._options.loss if self._options else None
        if old and old.fit.loss == loss and index < len(old.tests) and list(old.wells_and_ports) == self._well_names:
            before = old.tests[index]
            same_times = np.array_equal(stresses.change_times(before), stresses.change_times(test))
            same_times &= last_stop(before) == last_stop(test) and before.slug.keys() == test.slug.keys()
            for part in old.reduced:
                if part.record is record and part.test == index and same_times and before.windows == test.windows:
                    self._reduced.append(part)
                    return
        try:
            units = self._units or self._reader.files.units
            self._reduced.append(reduce(record, index, test, self._well_names, units, robust=loss == "biweight"))
        except InputError as error:
            self._faults.add(key, str(error))

    def _check_ground(self, layers: Sequence[Layer], zones: Sequence[Zone], wells: Mapping[str, Well]) -> None:
        aquifer, faults = self._aquifer, self._faults
        checks.check_unique("zones", (zone.name for zone in zones), faults)
        if self._zones and not isinstance(aquifer, HostAquifer):
            faults.add("zones", 'are parts of a host; remove them, or set model = "host"')
        if isinstance(aquifer, FieldAquifer):
            field.check_field(aquifer, self._given, wells, faults)
            if volume.has_depth(aquifer):
                volume.check_volume(aquifer, layers, wells, faults)
        elif aquifer:
            field.check_no_measurements(wells, faults)
        if isinstance(aquifer, Aquifer):
            checks.check_named(aquifer, bool(self._layers), faults)
        elif isinstance(aquifer, LayeredAquifer):
            checks.check_layered(aquifer, bool(self._layers), faults)
            if layers:
                checks.check_layers(aquifer, layers, faults)
        elif isinstance(aquifer, HostAquifer):
            checks.check_host(self._given, wells, self._tests, faults)

    def _check_wells_and_tests(self, layers: Sequence[Layer], wells: Mapping[str, Well]) -> None:
        aquifer, faults = self._aquifer, self._faults
        checks.check_unique("tests", (str(table["name"]) for table in self._test_tables), faults)
        stressed = checks.check_mentions(self._test_tables, self._boundaries, self._well_names, faults)
        read = {name for part in self._reduced for name in part.record.wells}
        simulated = any(test and test.times for test in self._tests)
        for name, well in wells.items():
            used = name in stressed or name in read or simulated
            checks.check_well(name, well, used, name in stressed, aquifer, faults)
            if isinstance(aquifer, Aquifer) or (isinstance(aquifer, LayeredAquifer) and layers):
                checks.check_screen(name, well, name in stressed, aquifer, layers, faults)
        if isinstance(aquifer, Aquifer):
            checks.check_estimated_thickness(aquifer, wells, stressed, faults)
        checks.check_bores(wells, faults)
        for i, test in enumerate(self._tests):
            own = [name for record in records_of(test) for name in record.wells] if test else []
            if test:
                # A field leaves the readings of pumped wells out, so those wells need no radius.
                judged = [] if isinstance(aquifer, FieldAquifer) else own
                checks.check_test(f"tests[{i + 1}]", test, judged, wells, bool(aquifer and aquifer.outer), faults)


def _check_top_level(given: Mapping[str, Any], faults: Faults) -> None:
    version = given.get("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        remedy = "upgrade flopy_pumptest if it is newer"
        faults.add("format", f"this release reads format {FORMAT}, not {version!r}; {remedy}")
        faults.raise_any()
    for key in given:
        if key not in _KEYS:
            faults.add(key, f"unknown key here; {suggest(key, _KEYS)}")
    examples = {
        "units": '[units] with length = "m", time = "d" and rate = "m3/d"',
        "aquifer": '[aquifer] with model = "theis", say',
        "wells": "[wells] with a line such as PW = { x = 0, y = 0 }",
        "tests": "[[tests]] with its rates and data",
    }
    for key, example in examples.items():
        if key not in given or (key in ("wells", "tests") and given[key] in ({}, [])):
            faults.add(key, f"is missing; add {example}")
    if not isinstance(given.get("title", ""), str):
        faults.add("title", "must be text in quotation marks")


def _with_ports(wells: Mapping[str, Well]) -> dict[str, Well]:
    """Each port follows its string, as a piezometer of its own."""
    found = {}
    for name, well in wells.items():
        found[name] = well
        for port, elevation in (well.ports or {}).items():
            found[port] = Well(x=well.x, y=well.y, screen=(elevation, elevation), node=well.node)
    return found
