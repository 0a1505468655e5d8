"""Every physical value of a site under the name that results give it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from .._core.units import METRES, SECONDS
from .schema import NAMED_MODELS, Aquifer, Boundary, Estimate, Layer, Section, Test, Units, Well, Zone


@dataclass(frozen=True)
class Kind:
    """Powers of length, time and rate, and the widest range that a fit explores, in metres and days."""

    length: int
    time: int
    low: float
    high: float
    log: bool = True
    rate: int = 0


_STORAGE = Kind(0, 0, 1e-10, 1)
_CONDUCTIVITY = Kind(1, -1, 1e-10, 1e7)
_RESISTANCE = Kind(0, 1, 1e-6, 1e11)
_RADIUS = Kind(1, 0, 1e-4, 100)
_DISTANCE = Kind(1, 0, 1e-2, 1e7)
_FACTORS = ("kh_factor", "kv_factor", "ss_factor", "sy_factor")
KINDS = {
    "T": Kind(2, -1, 1e-8, 1e8),
    "S": _STORAGE,
    "c": _RESISTANCE,
    "S_aquitard": _STORAGE,
    "S_matrix": _STORAGE,
    "Sy": Kind(0, 0, 1e-6, 1),
    "sy": Kind(0, 0, 1e-6, 1),
    "kz_kr": Kind(0, 0, 1e-6, 1e3),
    "outer_radius": _DISTANCE,
    "kh": _CONDUCTIVITY,
    "kv": _CONDUCTIVITY,
    "ss": Kind(-1, 0, 1e-11, 1),
    "resistance": _RESISTANCE,
    "radius": _RADIUS,
    "casing_radius": _RADIUS,
    "skin": Kind(0, 0, -10, 1e4, log=False),
    "well_loss": Kind(1, 0, 1e-18, 1e4, rate=-2),
    "zone_radius": Kind(1, 0, 1e-3, 1e5),
    "zone_factor": Kind(0, 0, 1e-5, 1e5),
    **dict.fromkeys(_FACTORS, Kind(0, 0, 1e-4, 1e4)),
    "distance": _DISTANCE,
    "slug": Kind(1, 0, -1e3, 1e3, log=False),
    "offset": Kind(1, 0, -1e4, 1e4, log=False),
}


@dataclass(frozen=True)
class Parameter:
    """`value` is the fixed or starting value, if there is one; `path` leads to it in the description.

    `stated` says whether `low` and `high` are the user's own.
    """

    name: str
    key: str
    path: tuple[str | int, ...]
    unit: str
    value: float | None
    fixed: bool
    low: float
    high: float
    group: str | None
    stated: tuple[bool, bool] = (False, False)

    @property
    def log(self) -> bool:
        return KINDS[self.key].log


def unit_label(units: Units, length: int, time: int = 0, rate: int = 0) -> str:
    if rate:
        return f"{units.length}/({units.rate}){-rate}"
    above = "".join(f"{u}{n if n > 1 else ''}" for u, n in ((units.length, length), (units.time, time)) if n > 0)
    below = "".join(u for u, n in ((units.length, length), (units.time, time)) if n < 0)
    return f"{above or 1}/{below}" if below else above or "-"


def in_site_units(value: float, key: str, units: Units) -> float:
    """Convert a value of parameter kind `key` from metres and days."""
    kind = KINDS[key]
    metre, day = 1 / METRES[units.length], SECONDS["d"] / SECONDS[units.time]
    rate = metre**3 / day / units.rate_factor
    return value * metre**kind.length * day**kind.time * rate**kind.rate


def collect(
    units: Units,
    aquifer: Aquifer,
    layers: Sequence[Layer],
    wells: Mapping[str, Well],
    boundaries: Sequence[Boundary],
    tests: Sequence[Test],
    zones: Sequence[Zone],
) -> dict[str, Parameter]:
    found = list(_values("", ("aquifer",), aquifer, NAMED_MODELS.get(aquifer.model, ())))
    if aquifer.model == "host":
        found = [
            entry
            for i, zone in enumerate(zones)
            for entry in _values(f"{zone.name}.", ("zones", i), zone)
            if entry[1] in _FACTORS
        ]
    for i, layer in enumerate(layers):
        found += _values(f"{layer.name}.", ("layers", i), layer)
    for name, well in wells.items():
        found += _values(f"{name}.", ("wells", name), well)
    for i, boundary in enumerate(boundaries):
        found += _values(f"{boundary.name}.", ("boundaries", i), boundary)
    for i, test in enumerate(tests):
        for key, table in (("slug", "slug"), ("offset", "offsets")):
            found += [
                (f"{test.name}.{w}.{key}", key, ("tests", i, table, w), v) for w, v in getattr(test, table).items()
            ]
    return {name: _parameter(name, key, path, given, units) for name, key, path, given in found}


def _values(
    prefix: str, path: tuple[str | int, ...], section: Section, implied: Sequence[str] = ()
) -> Iterator[tuple[str, str, tuple[str | int, ...], float | Estimate]]:
    for key in dict.fromkeys((*implied, *type(section).model_fields)):
        given = getattr(section, key)
        if key in KINDS and (given is not None or key in implied):
            yield prefix + key, key, (*path, key), Estimate() if given is None else given


def _parameter(name: str, key: str, path: tuple[str | int, ...], given: float | Estimate, units: Units) -> Parameter:
    kind = KINDS[key]
    unit = unit_label(units, kind.length, kind.time, kind.rate)
    if not isinstance(given, Estimate):
        return Parameter(name, key, path, unit, given, True, given, given, None)
    minimum = (given.min or None) if kind.log else given.min
    # The default range gives way to whatever the user wrote outside it.
    stated = [value for value in (given.start, minimum, given.max) if value is not None]
    low, high = in_site_units(kind.low, key, units), in_site_units(kind.high, key, units)
    if stated and min(stated) < low:
        low = min(stated) / 1e3 if kind.log else min(stated) - 1
    if stated and max(stated) > high:
        high = max(stated) * 1e3 if kind.log else max(stated) + 1
    low, high = low if minimum is None else minimum, high if given.max is None else given.max
    # Unless told otherwise, a host starts as it is.
    start = min(max(1.0, low), high) if given.start is None and key in _FACTORS else given.start
    return Parameter(
        name, key, path, unit, start, False, low, high, given.group, (minimum is not None, given.max is not None)
    )
