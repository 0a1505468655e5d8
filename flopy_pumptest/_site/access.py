"""What the rest of the package needs of a site, and users do not: these functions are no part of the public API."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.errors import InputError, UnsupportedError
from .._core.findings import Finding
from .._readings.corrections import Corrected
from .._readings.influences import Estimates
from .._readings.projects import STORED_HOST, refuse_host_folder
from .aquifers import FieldAquifer, HostAquifer
from .parameters import Parameter
from .parsing import parse
from .readings import Readings
from .records import Record
from .schema import Test, Well
from .section import plain_form
from .site import Site
from .stresses import KINDS, Stress, stressed_wells
from .values import nominal
from .volume import has_depth

if TYPE_CHECKING:
    import pandas as pd


def build_site(
    description: Mapping[str, Any], folder: Path, source: str | None, growing: bool = False, stored: bool = False
) -> Site:
    """Paths are relative to `folder`, and faults name `source`. With `growing`, files may end in half a line.

    A `stored` site belongs to a result, so no slug is sought in its readings.
    """
    return Site._of(parse(plain_form(description), folder, source, growing=growing, stored=stored))


def fault(site: Site, *messages: str, kind: type[InputError] = InputError) -> InputError:
    """An error that names the site's file."""
    return kind(*messages, source=site._parts.source)


def without_source(site: Site) -> Site:
    """For changes that are the caller's, whose faults must not be laid on the site's file."""
    return Site._of(replace(site._parts, source=None))


def parameters_of(site: Site) -> Mapping[str, Parameter]:
    return site._parts.parameters


def readings_of(site: Site) -> Readings:
    return site._parts.readings


def findings_of(site: Site) -> list[Finding]:
    return site._parts.findings


def tables_read(site: Site) -> list[dict[str, str]]:
    """What the columns of each table were taken to be. A result keeps this, since its saved tables are our own."""
    records = [part.record for part in site._parts.reduced if part.record.taken]
    rows = [(r.label, r.taken + ("; its times count from the stop" if r.since else "")) for r in records]
    rows += [(table.label, table.taken) for table in site._parts.rate_tables]
    return [{"table": label, "read_as": taken} for label, taken in dict.fromkeys(rows)]


def corrections_of(site: Site) -> dict[tuple[int, str], Corrected]:
    """By test and well, each series that was corrected or thinned."""
    return {(part.test, well): done for part in site._parts.reduced for well, done in part.corrected.items()}


def rows_of_corrected(site: Site) -> dict[tuple[int, str], np.ndarray]:
    """For each of `corrections_of`, the row of the site's readings that each raw reading went into, or −1."""
    found, first_row = {}, 0
    for part in site._parts.reduced:
        for well in part.corrected:
            rows = part.row[part.record.well == part.record.wells.index(well)]
            found[part.test, well] = np.where(rows < 0, -1, rows + first_row)
        first_row += len(part.readings)
    return found


def with_coefficients(site: Site, estimates: Mapping[tuple[int, str], Estimates]) -> Site:
    """The site corrected with these coefficients, by test and well."""

    def held(index: int, record: Record) -> Record:
        joint = {well: estimates[index, well] for well in record.wells if (index, well) in estimates}
        return replace(record, joint=joint) if joint else record

    tests = []
    for i, test in enumerate(site.tests):
        data = test.data
        if isinstance(data, Record):
            data = held(i, data)
        elif data:
            data = {well: held(i, record) for well, record in data.items()}
        tests.append({**site._parts.description["tests"][i], "data": data})
    return site.replace(tests=tests)


def stresses_of(site: Site) -> tuple[Stress, ...]:
    wells = {name: i for i, name in enumerate(site.wells_and_ports)}
    tests = enumerate(site.tests)
    return tuple(stress for i, test in tests for kind in KINDS for stress in kind.of_test(i, test, wells, site.units))


def first_stressed(site: Site) -> str:
    return stressed_wells(site.tests)[0]


def frame_of(site: Site, readings: Readings, **columns: np.ndarray) -> "pd.DataFrame":
    """Columns test, well and time, and then `columns`."""
    return site._frame(readings, **columns)


def quantities_of(site: Site, readings: Readings) -> np.ndarray:
    """What each reading is: "drawdown", "recovery" or "discharge"."""
    return site._quantities(readings)


def is_field(site: Site) -> bool:
    return isinstance(site.aquifer, FieldAquifer)


def is_volume(site: Site) -> bool:
    """Whether it is a field in three dimensions."""
    return isinstance(site.aquifer, FieldAquifer) and has_depth(site.aquifer)


def is_hosted(site: Site) -> bool:
    return isinstance(site.aquifer, HostAquifer)


def refuse_folder_of_host(site: Site, folder: Path) -> None:
    """A fit keeps its host in its own folder, and may be saved there again."""
    if isinstance(site.aquifer, HostAquifer):
        refuse_host_folder(site.aquifer.folder, folder, stored_as=STORED_HOST)


def host_of(site: Site) -> HostAquifer:
    if not isinstance(site.aquifer, HostAquifer):
        raise fault(site, "aquifer.model: this needs a site inside a host; give the host's folder")
    return site.aquifer


def field_of(site: Site) -> FieldAquifer:
    if not isinstance(site.aquifer, FieldAquifer):
        message = 'aquifer.model: tomography needs model = "field"; other models are estimated by `pumptest fit`'
        raise fault(site, message)
    return site.aquifer


def refuse_field(site: Site) -> None:
    if is_field(site):
        raise fault(site, 'aquifer.model: a "field" is estimated by `pumptest tomography`', kind=UnsupportedError)


def with_options(site: Site, **options: Any) -> Site:
    """The site with those keys of [fit] replaced that are not None."""
    given = {key: value for key, value in options.items() if value is not None}
    return site.replace(fit={**site.fit.to_dict(), **given}) if given else site


def with_readings(site: Site, readings: Readings) -> Site:
    """The site with these plain readings in place of its own."""
    names, tests = np.array(list(site.wells_and_ports), object), []
    for i, test in enumerate(site.tests):
        own = readings.select(readings.test == i)
        numbers, well = np.unique(own.well, return_inverse=True)
        record = Record(tuple(names[numbers]), well, own.time, own.drawdown, thin=0) if len(own) else None
        tests.append({**test.to_dict(), "data": record})
    return site.replace(tests=tests)


def with_rows(site: Site, kept: np.ndarray) -> Site:
    """The site with only the raw readings behind those rows of its `readings` that are `kept`."""
    data: list[dict[str | None, Record]] = [{} for _ in site.tests]
    discharge: list[dict[str, Any] | None] = [None for _ in site.tests]
    first_row = 0
    for part in site._parts.reduced:
        wanted = np.append(kept[first_row : first_row + len(part.readings)], False)[part.row]
        first_row += len(part.readings)
        # A well keeps its readings from before the test only if it keeps any in it.
        wanted |= (part.row < 0) & np.isin(part.record.well, part.record.well[wanted])
        if part.record.kind == "discharge":
            pairs = np.column_stack([part.record.time, part.record.value])[wanted]
            discharge[part.test] = {part.record.wells[0]: pairs.tolist()} if len(pairs) else None
        elif wanted.any():
            whole_table = isinstance(site.tests[part.test].data, Record)
            record = replace(part.record.select(wanted), thin=part.means_a_decade)
            data[part.test][None if whole_table else record.wells[0]] = record
    tests = zip(site.tests, data, discharge, strict=True)
    return site.replace(
        tests=[{**test.to_dict(), "data": own.get(None, own), "discharge": q} for test, own, q in tests]
    )


def distance_from_pumps(site: Site, test: Test, name: str) -> float:
    """From the nearest well that a test pumps. That well's own reading stands at its radius."""
    wells = site.wells_and_ports
    return min(max(distance_between(wells[name], wells[p]), nominal(wells[p].radius) or 0.0) for p in test.rates)


def distance_between(one: Well, other: Well) -> float:
    """In plan, from centre to centre."""
    return math.hypot(one.x - other.x, one.y - other.y)
