"""What is particular to a site with model = "field"."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._core.errors import InputError
from . import stresses
from .aquifers import FieldAquifer
from .faults import Faults
from .schema import Well
from .section import FrozenDict
from .volume import has_depth

_MEASUREMENTS = ("K", "Sy", "T", "S", "Ss")
_WELL_PHYSICS = ("casing_radius", "skin", "well_loss", "zone_radius")
_PAIRS = "a field has K and Ss in three dimensions; in plan it has K, Sy and a bottom if unconfined, and else T and S"


def coordinates_of(aquifer: FieldAquifer) -> tuple[str, ...]:
    return ("x", "y", "z") if has_depth(aquifer) else ("x", "y")


def check_no_measurements(wells: Mapping[str, Well], faults: Faults) -> None:
    for name, well in wells.items():
        for key in (key for key in _MEASUREMENTS if getattr(well, key)):
            faults.add(f"wells.{name}.{key}", 'a point measurement needs model = "field"; here, set it in [aquifer]')


def check_field(aquifer: FieldAquifer, given: Mapping[str, Any], wells: Mapping[str, Well], faults: Faults) -> None:
    foreign = [key for key in _MEASUREMENTS if key not in aquifer.properties]
    for key in (key for key in foreign if getattr(aquifer, key) and not (key == "Sy" and has_depth(aquifer))):
        faults.add(f"aquifer.{key}", f"{_PAIRS}; use one pair")
    for key in ("Sy", "S"):
        if (storage := getattr(aquifer, key)) and storage.mean and storage.mean > 1:
            faults.add(f"aquifer.{key}.mean", "is a fraction; give a value up to 1")
    if not has_depth(aquifer):
        _check_plan(aquifer, given, wells, faults)
    extent = aquifer.extent
    if extent and (extent[0] >= extent[1] or extent[2] >= extent[3]):
        faults.add("aquifer.extent", "must be [xmin, xmax, ymin, ymax], each minimum below its maximum")
        extent = None
    elif aquifer.heads and not extent:
        faults.add("aquifer.extent", "is missing; heads are fixed along its edges")
    for edge in set(aquifer.heads) & set(aquifer.distant or ()):
        faults.add("aquifer.distant", f"the {edge} edge also has a fixed head; keep one of the two")
    if aquifer.steady and not aquifer.heads:
        faults.add("aquifer.steady", "drawdown becomes steady only beside a fixed head; add heads, or remove steady")
    for name, well in wells.items():
        if extent and not (extent[0] < well.x < extent[1] and extent[2] < well.y < extent[3]):
            faults.add(f"wells.{name}", "lies outside the extent; move it or enlarge the extent")
        for key in (key for key in foreign if getattr(well, key)):
            faults.add(f"wells.{name}.{key}", f"{_PAIRS}; this one is measured by {' and '.join(aquifer.properties)}")
        for key in (key for key in _WELL_PHYSICS if getattr(well, key)):
            faults.add(f"wells.{name}.{key}", "a field does not model what happens in and at a well; remove it")
    if given.get("boundaries"):
        faults.add("boundaries", "a field has none; its edges are set by extent, heads and distant")
    for i, test in enumerate(given["tests"] if isinstance(given.get("tests"), list) else (), 1):
        for key in (*(kind.key for kind in stresses.KINDS if not kind.suits_cells), "offsets"):
            if isinstance(test, dict) and test.get(key):
                faults.add(f"tests[{i}].{key}", "is beyond a field model; remove it")


def _check_plan(aquifer: FieldAquifer, given: Mapping[str, Any], wells: Mapping[str, Well], faults: Faults) -> None:
    if aquifer.properties[0] == "K":
        _check_water_table(aquifer, faults)
    places = ["layers"] if given.get("layers") else []
    places += [f"wells.{name}.{key}" for name in wells for key in ("screen", "ports") if getattr(wells[name], key)]
    priors = {name: getattr(aquifer, name) for name in aquifer.properties}
    places += [f"aquifer.{name}.vertical_length" for name, prior in priors.items() if prior and prior.vertical_length]
    for place in places:
        remedy = "remove it, or give K, Ss, top and bottom for three dimensions"
        faults.add(place, f"this field has one head over its depth; {remedy}")


def _check_water_table(aquifer: FieldAquifer, faults: Faults) -> None:
    levels: list[float | None] = [*aquifer.heads.values()] or [aquifer.top]
    if aquifer.bottom is None:
        faults.add("aquifer.bottom", "is missing; an unconfined field needs the elevation of its base")
    elif levels == [None]:
        faults.add("aquifer.top", "is missing; give the elevation of the water table, or heads along the edges")
    elif any(level is not None and level <= aquifer.bottom for level in levels):
        faults.add("aquifer.bottom", "must lie below the water table; all are elevations")
    if aquifer.heads and aquifer.top is not None:
        faults.add("aquifer.top", "the water table already follows from heads; remove it")


def read_cells(given: Any, aquifer: FieldAquifer, folder: Path) -> FrozenDict:
    """The coordinates and the two properties, from a file, a DataFrame, or the columns that a site keeps."""
    import pandas as pd

    from .._readings.columns import named_columns

    try:
        table = pd.DataFrame(given) if isinstance(given, Mapping) else given
    except ValueError:
        raise InputError("must be the path of a table, or in Python a DataFrame") from None
    columns = named_columns(table, folder, (*coordinates_of(aquifer), *aquifer.properties))
    if not all((columns[key] > 0).all() for key in aquifer.properties):
        raise InputError(f"{' and '.join(aquifer.properties)} must be above zero in every row")
    return FrozenDict({key: tuple(column.tolist()) for key, column in columns.items()})
