"""The validated, frozen description of a site."""

import copy
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._core.errors import InputError, UnsupportedError, suggest
from .._readings.projects import project_files
from . import checks, field
from .faults import Faults
from .parameters import Parameter, collect
from .readings import Readings
from .schema import (
    FORMAT,
    NAMED_MODELS,
    Aquifer,
    Boundary,
    FieldAquifer,
    FitOptions,
    HostAquifer,
    Layer,
    LayeredAquifer,
    NamedAquifer,
    Test,
    Units,
    Well,
    Zone,
)

# pandas loads only when a table is read or asked for, which keeps PEST's forward runs quick.
if TYPE_CHECKING:
    import pandas as pd

    from .._readings.corrections import Corrected

_KEYS = ("format", "title", "units", "aquifer", "layers", "zones", "wells", "boundaries", "tests", "fit")


class Site:
    """Ground, wells and tests, with their readings.

    The keywords are the keys of a site file; a DataFrame may stand wherever a file of readings does. Every fault is
    reported in one `InputError`. A site never changes: `with_values` and `replace` return new ones.
    """

    title: str
    _source: str | None
    _description: dict[str, Any]
    _units: Units
    _aquifer: Aquifer
    _layers: tuple[Layer, ...]
    _wells: Mapping[str, Well]
    _boundaries: tuple[Boundary, ...]
    _tests: tuple[Test, ...]
    _options: FitOptions
    _parameters: Mapping[str, Parameter]
    _readings: Readings
    _notes: tuple[str, ...]
    _corrected: "dict[tuple[int, int], Corrected]"
    _cell_values: dict[str, np.ndarray]
    _zones: tuple[Zone, ...]
    _host_files: dict[str, bytes]

    def __init__(self, **description: Any) -> None:
        vars(self).update(_parse(_plain(description), Path(), None, None))

    @classmethod
    def _build(
        cls,
        description: Mapping[str, Any],
        folder: Path,
        source: str | None,
        old: Self | None = None,
        growing: bool = False,
    ) -> Self:
        site = cls.__new__(cls)
        vars(site).update(_parse(_plain(description), folder, source, old, growing))
        return site

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Site is frozen; use with_values() or replace()")

    def __getstate__(self) -> dict[str, Any]:
        return {key: dict(value) if isinstance(value, MappingProxyType) else value for key, value in vars(self).items()}

    def __repr__(self) -> str:
        return f"<Site {self.title!r}: {self._aquifer.model}, {len(self._wells)} wells, {len(self._readings)} readings>"

    @property
    def readings(self) -> "pd.DataFrame":
        """Columns test, well, time and drawdown, in the site's units."""
        return self._frame(self._readings, drawdown=self._readings.drawdown)

    @property
    def values(self) -> dict[str, float | None]:
        """The fixed or starting value of each parameter; None where the start is automatic."""
        return {name: parameter.value for name, parameter in self._parameters.items()}

    def to_dict(self) -> dict[str, Any]:
        """The description as nested dictionaries, with a DataFrame as each test's data: `Site(**d)` takes it back."""
        description = copy.deepcopy(self._description)
        readings = self.readings
        if self._host_files:
            description["aquifer"]["folder"] = dict(self._host_files)
        if self._cell_values:
            description["aquifer"]["fields"] = type(readings)(self._cell_values)
        for test in description["tests"]:
            rows = readings[readings["test"] == test["name"]]
            if len(rows):
                test["data"] = rows.drop(columns="test").reset_index(drop=True)
        return description

    def with_values(self, values: Mapping[str, float], *, fixed: bool = False) -> Self:
        """A site with these values. Unless `fixed`, an estimated parameter stays so, and starts from its new value."""
        description = copy.deepcopy(self._description)
        for name, value in values.items():
            if name not in self._parameters:
                raise InputError(f"no parameter is called '{name}'; {suggest(name, self._parameters)}")
            *parents, key = self._parameters[name].path
            section: Any = description
            for step in parents:
                section = section[step]
            section[key] = value if fixed or self._parameters[name].fixed else {**section.get(key, {}), "start": value}
        return self._build(description, Path(), self._source, self)

    def replace(self, **sections: Any) -> Self:
        """A site with whole top-level keys replaced, such as `aquifer={"model": "theis"}`."""
        if "tests" in sections or "wells" in sections or "units" in sections:
            return self._build({**self.to_dict(), **sections}, Path(), self._source)
        return self._build({**self._description, **sections}, Path(), self._source, self)

    def _with_options(self, **options: Any) -> Self:
        given = {key: value for key, value in options.items() if value is not None}
        return self.replace(fit={**self._description.get("fit", {}), **given}) if given else self

    @property
    def _first_pumped(self) -> str:
        return next(name for test in self._tests for name in (*test.rates, *test.slug))

    def _with_readings(self, readings: Readings) -> Self:
        site = copy.copy(self)
        vars(site)["_readings"] = readings
        return site

    def _frame(self, readings: Readings, **columns: np.ndarray) -> "pd.DataFrame":
        import pandas as pd

        tests, wells = np.array([test.name for test in self._tests], object), np.array(list(self._wells), object)
        return pd.DataFrame(
            {"test": tests[readings.test], "well": wells[readings.well], "time": readings.time, **columns}
        )

    @property
    def _is_field(self) -> bool:
        return isinstance(self._aquifer, FieldAquifer)

    def _refuse_field(self) -> None:
        if self._is_field:
            raise self._fault('aquifer.model: a "field" is estimated by `pumptest tomography`', kind=UnsupportedError)

    def _fault(self, *messages: str, kind: type[InputError] = InputError) -> InputError:
        return kind(*messages, source=self._source)


def _plain(given: Any) -> Any:
    """Python's and NumPy's many containers and numbers as the few that TOML has."""
    if isinstance(given, Mapping):
        return {str(key): _plain(value) for key, value in given.items() if value is not None}
    if hasattr(type(given), "tolist"):
        return given.tolist()
    if isinstance(given, list | tuple | range):
        return [_plain(value) for value in given]
    return os.fspath(given) if isinstance(given, os.PathLike) else given


def _parse(
    given: dict[str, Any], folder: Path, source: str | None, old: Site | None, growing: bool = False
) -> dict[str, Any]:
    """The attributes of a site. With `old`, its readings are kept instead of being read again."""
    faults = Faults(source)
    _check_top_level(given, faults)
    units = faults.section(Units, given["units"], "units") if "units" in given else None
    aquifer = _aquifer(given["aquifer"], faults) if "aquifer" in given else None
    options = faults.section(FitOptions, given.get("fit", {}), "fit")
    layers = [faults.section(Layer, t, f"layers[{i}]") for i, t in enumerate(_tables(given, "layers", faults), 1)]
    boundaries = [
        faults.section(Boundary, {"name": table.get("kind"), **table}, f"boundaries[{i}]")
        for i, table in enumerate(_tables(given, "boundaries", faults), 1)
    ]
    wells, well_names = _wells(given.get("wells", {}), faults)
    test_tables = [{"name": f"test {i}", **table} for i, table in enumerate(_tables(given, "tests", faults), 1)]
    bare_tests = [{key: value for key, value in table.items() if key != "data"} for table in test_tables]
    reader = None
    if any("data" in table or _rate_files(table) for table in test_tables):
        from .sources import Reader

        # Files are read even when the units are at fault, so that their own faults are reported too.
        reader = Reader(units or Units(length="m", time="d", rate="m3/d"), folder, faults, growing)
        for i, table in enumerate(bare_tests, 1):
            for name in _rate_files(table):
                table["rates"][name] = reader.rates(
                    table["rates"][name], f"tests[{i}].rates.{name}", table.get("start")
                )
    tests = [faults.section(Test, table, f"tests[{i}]") for i, table in enumerate(bare_tests, 1)]
    readings, notes, corrected = (old._readings, old._notes, old._corrected) if old else (Readings.join([]), (), {})
    if reader:
        reader.read_tests(test_tables, tests, well_names)
        readings, notes, corrected = Readings.join(reader.parts), tuple(dict.fromkeys(reader.notes)), reader.corrected

    checks.check_unique("tests", (str(table["name"]) for table in test_tables), faults)
    stressed = _check_well_names(test_tables, boundaries, well_names, faults)
    sound_layers = [layer for layer in layers if layer] if all(layers) else []
    if aquifer:
        checks.check_aquifer(aquifer, bool(layers), faults)
    if isinstance(aquifer, LayeredAquifer) and sound_layers:
        checks.check_layers(aquifer, sound_layers, faults)
    is_field = isinstance(aquifer, FieldAquifer)
    cell_values = old._cell_values if old and is_field else {}
    if isinstance(aquifer, FieldAquifer):
        field.check_field(aquifer, given, wells, faults)
        if "fields" in given["aquifer"]:
            cell_values = field.read_cell_values(given["aquifer"].pop("fields"), aquifer, folder, faults)
    elif aquifer:
        field.check_no_measurements(wells, faults)
    zones = [faults.section(Zone, table, f"zones[{i}]") for i, table in enumerate(_tables(given, "zones", faults), 1)]
    checks.check_unique("zones", (zone.name for zone in zones if zone), faults)
    host_files = {}
    if isinstance(aquifer, HostAquifer):
        checks.check_host(given, wells, tests, faults)
        host_files = _host_files(given["aquifer"].pop("folder", None) or (old and old._host_files), folder, faults)
    elif zones:
        faults.add("zones", 'are parts of a host; remove them, or set model = "host"')
    read = {well_names[i] for i in np.unique(readings.well)}
    for name, well in wells.items():
        used = name in stressed or name in read or any(test and test.times for test in tests)
        checks.check_well(name, well, used, name in stressed, aquifer, faults)
        if isinstance(aquifer, NamedAquifer) or (isinstance(aquifer, LayeredAquifer) and sound_layers):
            checks.check_screen(name, well, name in stressed, aquifer, sound_layers, faults)
    checks.check_bores(wells, faults)
    checks.check_boundaries([boundary for boundary in boundaries if boundary], aquifer, faults)
    for i, test in enumerate(tests):
        if test:
            names = [] if is_field else [well_names[j] for j in np.unique(readings.well[readings.test == i])]
            checks.check_test(f"tests[{i + 1}]", test, names, wells, bool(aquifer and aquifer.outer), faults)
    parameters = {}
    sound_boundaries, sound_tests = tuple(b for b in boundaries if b), tuple(t for t in tests if t)
    if units and aquifer and not is_field:
        parameters = collect(
            units, aquifer, sound_layers, wells, sound_boundaries, sound_tests, [zone for zone in zones if zone]
        )
        checks.check_groups(parameters.values(), faults)
    faults.raise_any()
    return {
        "title": given.get("title", Path(source).stem if source else "Pumping test"),
        "_source": source,
        "_description": {"format": FORMAT, **given, "tests": bare_tests},
        "_units": units,
        "_aquifer": aquifer,
        "_layers": tuple(sound_layers),
        "_wells": MappingProxyType({name: well for name, well in wells.items() if not well.ports}),
        "_boundaries": sound_boundaries,
        "_tests": sound_tests,
        "_options": options,
        "_parameters": MappingProxyType(parameters),
        "_readings": readings,
        "_notes": notes,
        "_corrected": corrected,
        "_cell_values": cell_values,
        "_zones": tuple(zones),
        "_host_files": host_files,
    }


def _host_files(given: Any, folder: Path, faults: Faults) -> dict[str, bytes]:
    try:
        return project_files(given, folder)
    except InputError as error:
        faults.add("aquifer.folder", str(error))
        return {}


def _rate_files(test: Mapping[str, Any]) -> list[str]:
    rates = test.get("rates")
    return (
        [name for name, given in rates.items() if not isinstance(given, list | int | float)]
        if isinstance(rates, dict)
        else []
    )


def _check_top_level(given: Mapping[str, Any], faults: Faults) -> None:
    version = given.get("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        faults.add(
            "format", f"this release reads format {FORMAT}, not {version!r}; upgrade flopy_pumptest if it is newer"
        )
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


def _tables(given: Mapping[str, Any], key: str, faults: Faults) -> list[dict[str, Any]]:
    tables = given.get(key, [])
    if isinstance(tables, list) and all(isinstance(table, dict) for table in tables):
        return tables
    faults.add(key, f"must be a list of tables; head each with [[{key}]], in double brackets")
    return []


def _aquifer(given: Any, faults: Faults) -> Aquifer | None:
    model = given.get("model") if isinstance(given, dict) else None
    if model == "host":
        return faults.section(HostAquifer, {key: value for key, value in given.items() if key != "folder"}, "aquifer")
    if model == "field":
        return faults.section(FieldAquifer, {key: value for key, value in given.items() if key != "fields"}, "aquifer")
    if model == "layered":
        return faults.section(LayeredAquifer, given, "aquifer")
    aquifer = faults.section(NamedAquifer, given, "aquifer")
    if isinstance(model, str) and model not in NAMED_MODELS:
        faults.add(
            "aquifer.model", f"unknown model '{model}'; {suggest(model, [*NAMED_MODELS, 'layered', 'field', 'host'])}"
        )
        return None
    return aquifer


def _wells(given: Any, faults: Faults) -> tuple[dict[str, Well], list[str]]:
    """The valid wells, each port as a piezometer of its own, and the names that readings may use."""
    if not isinstance(given, dict):
        faults.add("wells", "must be a table; head it with [wells], in single brackets")
        return {}, []
    wells, names = {}, []
    for name, table in given.items():
        if not name or name != name.strip() or not name.isprintable():
            faults.add("wells", f"{name!r} cannot be a name; use printable characters with no space at either end")
        well = faults.section(Well, table, f"wells.{name}")
        ports = table.get("ports") if isinstance(table, dict) else None
        names += list(ports) if ports and isinstance(ports, dict) else [name]
        if well:
            wells[name] = well
            wells |= {port: Well(x=well.x, y=well.y, screen=(z, z)) for port, z in (well.ports or {}).items()}
    checks.check_unique("wells", names, faults)
    return wells, list(dict.fromkeys(names))


def _check_well_names(
    tests: Sequence[Mapping[str, Any]], boundaries: Sequence[Boundary | None], wells: Sequence[str], faults: Faults
) -> set[str]:
    """Check each mention of a well, and return those that are pumped or slugged."""
    mentions = [(f"boundaries[{i}].well", b.well) for i, b in enumerate(boundaries, 1) if b and b.well]
    stressed: set[str] = set()
    for i, test in enumerate(tests, 1):
        for key in ("rates", "slug", "weights", "windows", "offsets"):
            names = list(test[key]) if isinstance(test.get(key), dict) else []
            mentions += [(f"tests[{i}].{key}.{name}", name) for name in names]
            stressed.update(names if key in ("rates", "slug") else ())
    for key, name in mentions:
        if name not in wells:
            faults.add(key, f"no well is called '{name}'; {suggest(name, wells)}")
    return stressed
