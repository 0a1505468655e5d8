"""Every physical value of a site under the name that results give it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from .._core.units import METRES, SECONDS
from .aquifers import AnyAquifer, Aquifer
from .dimensions import AZIMUTH, COMPRESSIBILITY, HOST_FACTOR, THICKNESS, Dimension, Kind
from .models import NAMED_MODELS
from .schema import Boundary, Layer, Test, Units, Well, Zone
from .section import Section, dimensions_of
from .values import Estimate

_Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Parameter:
    """`value` is the fixed or starting value, if there is one; `path` leads to it in the description.

    `stated` says whether `low` and `high` are the user's own.
    """

    name: str
    key: str
    kind: Kind
    path: _Path
    unit: str
    value: float | None
    fixed: bool
    low: float
    high: float
    group: str | None = None
    stated: tuple[bool, bool] = (False, False)

    @property
    def log(self) -> bool:
        return self.kind.log

    @property
    def period(self) -> float | None:
        """That of an angle which is free to go all the way round."""
        return None if any(self.stated) else self.kind.period


def unit_label(units: Units, dimension: Dimension) -> str:
    """Such as m2/d, 1/m or -."""
    if dimension.rate:
        return f"{units.length}/({units.rate}){-dimension.rate}"
    powers = (units.length, dimension.length), (units.time, dimension.time)
    above = "".join(f"{unit}{power if power > 1 else ''}" for unit, power in powers if power > 0)
    below = "".join(f"{unit}{-power if power < -1 else ''}" for unit, power in powers if power < 0)
    if below:
        return f"{above or 1}/{below}"
    return above or "-"


def in_site_units(value: float, dimension: Dimension, units: Units) -> float:
    """Convert a value from metres, days and m³/d."""
    metre, day = 1 / METRES[units.length], SECONDS["d"] / SECONDS[units.time]
    rate = metre**3 / day / units.rate_factor if dimension.rate else 1.0
    return value * metre**dimension.length * day**dimension.time * rate**dimension.rate


def collect(
    units: Units,
    aquifer: AnyAquifer,
    zones: Sequence[Zone],
    layers: Sequence[Layer],
    wells: Mapping[str, Well],
    boundaries: Sequence[Boundary],
    tests: Sequence[Test],
) -> dict[str, Parameter]:
    found = list(_of_aquifer(units, aquifer, wells))
    for i, zone in enumerate(zones):
        found += _of_section(units, f"{zone.name}.", ("zones", i), zone)
    for i, layer in enumerate(layers):
        found += _of_section(units, f"{layer.name}.", ("layers", i), layer)
    for name, well in wells.items():
        found += _of_section(units, f"{name}.", ("wells", name), well)
    for i, boundary in enumerate(boundaries):
        own = _of_section(units, f"{boundary.name}.", ("boundaries", i), boundary)
        # A known azimuth is part of the layout, as a well's x and y are.
        found += [parameter for parameter in own if not (parameter.kind is AZIMUTH and parameter.fixed)]
    for i, test in enumerate(tests):
        found += _of_test(units, i, test)
    return {parameter.name: parameter for parameter in found}


def _of_aquifer(units: Units, aquifer: AnyAquifer, wells: Mapping[str, Well]) -> Iterator[Parameter]:
    model = NAMED_MODELS.get(aquifer.model)
    implied = list(model.parameters) if model else []
    if isinstance(getattr(aquifer, "anisotropy", None), Estimate):
        implied += ["anisotropy", "bearing"]
    for parameter in _of_section(units, "", ("aquifer",), aquifer, implied):
        if parameter.kind is not THICKNESS:
            yield parameter
        elif isinstance(aquifer, Aquifer) and not parameter.fixed:
            # A known thickness is part of the layout, as the top is. One that is estimated must hold every screen.
            least = depth_of_screens(aquifer, wells)
            yield (
                replace(parameter, low=least, stated=(False, parameter.stated[1]))
                if least > parameter.low
                else parameter
            )


def depth_of_screens(aquifer: Aquifer, wells: Mapping[str, Well]) -> float:
    """From the aquifer's top to the lowest end of any screen; zero if no screen is placed."""
    if aquifer.top is None:
        return 0.0
    return max((aquifer.top - well.screen[1] for well in wells.values() if well.screen), default=0.0)


def _of_section(
    units: Units, prefix: str, path: _Path, section: Section, implied: Sequence[str] = ()
) -> Iterator[Parameter]:
    """`implied` keys are estimated if they are left out. The entries of a list are numbered: `drainage_1`, ..."""
    dimensions = dimensions_of(type(section))
    for key in dict.fromkeys((*implied, *dimensions)):
        kind, given = dimensions[key], getattr(section, key)
        if isinstance(kind, Kind) and isinstance(given, tuple):
            for i, entry in enumerate(given):
                yield _parameter(f"{prefix}{key}_{i + 1}", key, kind, (*path, key, i), entry, units)
        elif isinstance(kind, Kind) and (given is not None or key in implied):
            yield _parameter(prefix + key, key, kind, (*path, key), Estimate() if given is None else given, units)


def _of_test(units: Units, index: int, test: Test) -> Iterator[Parameter]:
    """A test holds its values by well: `offsets.OW` is the parameter `TEST.OW.offset`."""
    for table, kind in dimensions_of(Test).items():
        if isinstance(kind, Kind):
            key = table.removesuffix("s")
            for well, given in getattr(test, table).items():
                yield _parameter(f"{test.name}.{well}.{key}", key, kind, ("tests", index, table, well), given, units)


def _parameter(name: str, key: str, kind: Kind, path: _Path, given: float | Estimate, units: Units) -> Parameter:
    unit = "deg" if kind.period else "1/Pa" if kind is COMPRESSIBILITY else unit_label(units, kind)
    if not isinstance(given, Estimate):
        return Parameter(name, key, kind, path, unit, given, True, given, given)
    minimum = (given.min or None) if kind.log else given.min
    low, high = in_site_units(kind.low, kind, units), in_site_units(kind.high, kind, units)
    # The default range gives way to whatever the user wrote outside it.
    stated = [value for value in (given.start, minimum, given.max) if value is not None]
    if stated and min(stated) < low:
        low = min(stated) / 1e3 if kind.log else min(stated) - 1
    if stated and max(stated) > high:
        high = max(stated) * 1e3 if kind.log else max(stated) + 1
    if minimum is not None:
        low = minimum
    if given.max is not None:
        high = given.max
    start = given.start
    if start is None and kind is HOST_FACTOR:
        # Unless told otherwise, a host starts as it is.
        start = min(max(1.0, low), high)
    stated_bounds = minimum is not None, given.max is not None
    return Parameter(name, key, kind, path, unit, start, False, low, high, given.group, stated_bounds)
