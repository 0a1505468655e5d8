"""The same site in other units: every number is scaled by the dimension that its key declares."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from . import dimensions as unit
from .aquifers import FieldAquifer, Prior
from .parameters import in_site_units
from .parsing import Parts
from .records import OPTIONS, Record
from .schema import Test, Units
from .section import Section, dimensions_of
from .tables import Table
from .values import Estimate


def converted(parts: Parts, units: Units) -> dict[str, Any]:
    """The sections of a site, with their tables, in `units`."""
    convert = _Converter(parts.units, units).section
    sections = {
        "aquifer": convert(parts.aquifer),
        "layers": [convert(layer) for layer in parts.layers],
        "zones": [convert(zone) for zone in parts.zones],
        "wells": {name: convert(well) for name, well in parts.wells.items()},
        "boundaries": [convert(boundary) for boundary in parts.boundaries],
        "tests": [convert(test) for test in parts.tests],
        "fit": convert(parts.fit),
    }
    return {key: value for key, value in sections.items() if key in parts.description}


class _Converter:
    def __init__(self, old: Units, new: Units) -> None:
        self._old, self._new = old, new

    def section(self, section: Section) -> dict[str, Any]:
        keys = section.to_dict()
        for key, dimension in dimensions_of(type(section)).items():
            if key in keys and (dimension is unit.RATE or dimension is unit.HELD_DRAWDOWN):
                keys[key] = {well: self._schedule(steps, dimension) for well, steps in keys[key].items()}
            elif key in keys:
                keys[key] = self._scaled(getattr(section, key), dimension)
        if isinstance(section, Test) and isinstance(section.data, Record):
            keys["data"] = self._record(section.data)
        elif isinstance(section, Test) and section.data:
            keys["data"] = {well: self._record(record) for well, record in section.data.items()}
        elif isinstance(section, FieldAquifer) and section.fields:
            dimensions = {**dict.fromkeys("xyz", unit.LENGTH), **dimensions_of(FieldAquifer)}
            keys["fields"] = {key: self._scaled(np.array(v), dimensions[key]) for key, v in section.fields.items()}
        return keys

    def _schedule(self, steps: list[list[float]], dimension: unit.Dimension) -> list[list[float]]:
        return [[self._scaled(start, unit.TIME), self._scaled(size, dimension)] for start, size in steps]

    def _record(self, record: Record) -> Record:
        dimensions = {"time": unit.TIME, "value": unit.LENGTH}
        dimensions |= {key: dimension for key, dimension in dimensions_of(Table).items() if key in OPTIONS}
        changes = {key: self._scaled(getattr(record, key), dimension) for key, dimension in dimensions.items()}
        if record.barometer:
            times, heads = record.barometer
            changes["barometer"] = self._scaled(times, unit.TIME), self._scaled(heads, unit.LENGTH)
        changes["background"] = tuple(
            replace(
                trace,
                time=self._scaled(trace.time, unit.TIME),
                level=self._scaled(trace.level, unit.LENGTH),
                lag=self._scaled(trace.lag, unit.TIME),
            )
            for trace in record.background
        )
        return replace(record, **changes, units=(self._new.length, self._new.time))

    def _scaled(self, given: Any, dimension: unit.Dimension) -> Any:
        if isinstance(given, Prior):
            return self.section(given) | {"mean": self._scaled(given.mean, dimension)}
        if isinstance(given, Estimate):
            return self._scaled(given.to_dict(), dimension)
        if isinstance(given, Mapping):
            return {key: self._scaled(value, dimension) for key, value in given.items()}
        if isinstance(given, tuple):
            return tuple(self._scaled(value, dimension) for value in given)
        if isinstance(given, float | np.ndarray):
            return given * (in_site_units(1, dimension, self._new) / in_site_units(1, dimension, self._old))
        return given
