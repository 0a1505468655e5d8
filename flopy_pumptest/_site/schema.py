"""The keys of a site file, and what each may hold by itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from .._core.errors import listing
from .._core.units import LARGEST, METRES, SECONDS, cubic_metres_a_second, symbol

FORMAT = 1
NAMED_MODELS = {
    "theis": ("T", "S"),
    "hantush_jacob": ("T", "S", "c"),
    "neuman_witherspoon": ("T", "S", "c", "S_aquitard"),
    "neuman": ("T", "S", "Sy", "kz_kr"),
    "double_porosity": ("T", "S", "S_matrix", "c"),
}
LEAKY_MODELS = ("hantush_jacob", "neuman_witherspoon")
UNION_TAGS = ("<number>", "<table>")


@dataclass(frozen=True)
class UnknownKey:
    """Stands in for the value of a stray key, so that its error can name the valid ones."""

    valid: tuple[str, ...]


def _name(text: str) -> str:
    if not text or text != text.strip() or not text.isprintable() or len(text) > 100:
        raise ValueError(f"{text!r} cannot be a name; use 1 to 100 printable characters with no space at either end")
    return text


def _sane(value: float) -> float:
    if value and not 1 / LARGEST < abs(value) < LARGEST:
        raise ValueError(f"{value:g} is beyond any physical value; check the exponent")
    return value


Number = Annotated[float, Field(strict=True, allow_inf_nan=False), AfterValidator(_sane)]
PositiveNumber = Annotated[Number, Field(gt=0)]
Name = Annotated[str, AfterValidator(_name)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def valid_keys(cls, given: Mapping[str, Any]) -> tuple[str, ...]:
        return tuple(cls.model_fields)

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        valid = cls.valid_keys(given)
        return {key: value if key in valid else UnknownKey(valid) for key, value in given.items()}


class Estimate(Section):
    """A value that the fit is to find."""

    start: Number | None = None
    min: Number | None = None
    max: Number | None = None
    group: Name | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError(f"min ({self.min:g}) must be below max ({self.max:g}); write a bare number to fix a value")
        if self.start is not None and self.min is not None and self.start < self.min:
            raise ValueError(f"start ({self.start:g}) is below min ({self.min:g}); move one of them")
        if self.start is not None and self.max is not None and self.start > self.max:
            raise ValueError(f"start ({self.start:g}) is above max ({self.max:g}); move one of them")
        return self


def _positive(value: float | Estimate) -> float | Estimate:
    # min = 0 only says "positive", which a log parameter always is.
    given = (value.start, value.max, value.min or None) if isinstance(value, Estimate) else (value,)
    for number in given:
        if number is not None and number <= 0:
            raise ValueError(f"must be above zero, not {number:g}")
    return value


def _zero_or_positive(value: float | Estimate) -> float | Estimate:
    return value if value == 0 else _positive(value)


def _fraction(value: float | Estimate) -> float | Estimate:
    for number in (value.start, value.min) if isinstance(value, Estimate) else (value,):
        if number is not None and number > 1:
            raise ValueError(f"a storage coefficient is a fraction and cannot be {number:g}; give a value up to 1")
    return value


Value = Annotated[
    Annotated[Number, Tag(UNION_TAGS[0])] | Annotated[Estimate, Tag(UNION_TAGS[1])],
    Discriminator(lambda given: UNION_TAGS[isinstance(given, Mapping | Estimate)]),
]
Positive = Annotated[Value, AfterValidator(_positive)]
ZeroOrPositive = Annotated[Value, AfterValidator(_zero_or_positive)]
Fraction = Annotated[Positive, AfterValidator(_fraction)]


class Units(Section):
    length: str
    time: str
    rate: str

    @field_validator("length", "time")
    @classmethod
    def _known(cls, text: str, info: Any) -> str:
        sizes = METRES if info.field_name == "length" else SECONDS
        if symbol(text) not in sizes:
            raise ValueError(f"'{text}' is not a unit of {info.field_name}; use one of {listing(sizes)}")
        return symbol(text)

    @field_validator("rate")
    @classmethod
    def _known_rate(cls, text: str) -> str:
        if cubic_metres_a_second(text) is None:
            raise ValueError(f"'{text}' is not a unit of rate; use volume/time, such as m3/d, L/s or ft3/d, or gpm")
        return text

    @property
    def rate_factor(self) -> float:
        """One unit of rate in cubic length units per time unit."""
        return (cubic_metres_a_second(self.rate) or 0.0) * SECONDS[self.time] / METRES[self.length] ** 3


class Aquifer(Section):
    model: str
    outer: Literal["fixed_head", "closed"] | None = None
    outer_radius: Positive | None = None


class NamedAquifer(Aquifer):
    T: Positive | None = None
    S: Fraction | None = None
    c: Positive | None = None
    S_aquitard: Annotated[ZeroOrPositive, AfterValidator(_fraction)] | None = None
    S_matrix: Fraction | None = None
    Sy: Fraction | None = None
    kz_kr: Positive | None = None
    top: Number | None = None
    bottom: Number | None = None
    thickness: PositiveNumber | None = None
    aquitard_thickness: PositiveNumber | None = None

    @classmethod
    def valid_keys(cls, given: Mapping[str, Any]) -> tuple[str, ...]:
        model = str(given.get("model"))
        if model not in NAMED_MODELS:
            return tuple(cls.model_fields)
        extras = (("kz_kr",) if model != "double_porosity" else ()) + (
            ("aquitard_thickness",) if model in LEAKY_MODELS else ()
        )
        return tuple(
            dict.fromkeys((*NAMED_MODELS[model], *extras, "top", "bottom", "thickness", *Aquifer.model_fields))
        )

    @property
    def known_thickness(self) -> float | None:
        return self.thickness if self.top is None or self.bottom is None else self.top - self.bottom


class LayeredAquifer(Aquifer):
    top: Literal["closed", "fixed_head", "water_table", "free_surface"] = "closed"
    base: Literal["closed", "fixed_head"] = "closed"
    sy: Fraction | None = None


Edge = Literal["north", "south", "east", "west"]


class Prior(Section):
    """A log-normal field. What is left out is estimated from the readings."""

    mean: PositiveNumber | None = None
    variance: Annotated[Number, Field(ge=0, le=25)] | None = None
    length: PositiveNumber | None = None
    model: Literal["exponential", "spherical", "gaussian"] = "exponential"
    anisotropy: PositiveNumber = 1.0
    bearing: Number = 0.0
    nugget: Annotated[Number, Field(ge=0, le=25)] = 0.0


def _uniform(given: Any) -> Any:
    return {"mean": given, "variance": 0} if isinstance(given, int | float) else given


FieldPrior = Annotated[Prior, BeforeValidator(_uniform)]


class FieldAquifer(Aquifer):
    """Its `fields` key, a table of values by cell, is read by `field`."""

    top: Number | None = None
    bottom: Number | None = None
    extent: tuple[Number, Number, Number, Number] | None = None
    cell: PositiveNumber | None = None
    heads: dict[Edge, Number] = {}
    distant: tuple[Edge, ...] | None = None
    steady: Annotated[bool, Field(strict=True)] = False
    K: FieldPrior | None = None
    Sy: FieldPrior | None = None
    T: FieldPrior | None = None
    S: FieldPrior | None = None

    @classmethod
    def valid_keys(cls, given: Mapping[str, Any]) -> tuple[str, ...]:
        return (*(key for key in cls.model_fields if not key.startswith("outer")), "fields")

    @property
    def properties(self) -> tuple[str, str]:
        """An aquifer with a bottom is unconfined, unless it is described by T or S."""
        unconfined = self.K or self.Sy or (self.bottom is not None and not (self.T or self.S))
        return ("K", "Sy") if unconfined else ("T", "S")


class HostAquifer(Aquifer):
    """Its `folder` key is read with the site. `at` is on the host's clock; the storage is for a host that has none."""

    at: Annotated[Number, Field(ge=0)] | None = None
    ss: PositiveNumber | None = None
    storativity: PositiveNumber | None = None
    sy: Annotated[PositiveNumber, AfterValidator(_fraction)] | None = None

    @classmethod
    def valid_keys(cls, given: Mapping[str, Any]) -> tuple[str, ...]:
        return (*(key for key in cls.model_fields if not key.startswith("outer")), "folder")


class Zone(Section):
    """Cells of a host, and factors on their properties. `layers` count from 1."""

    name: Name
    layers: tuple[Annotated[int, Field(strict=True, gt=0)], ...] | None = None
    center: tuple[Number, Number] | None = None
    radius: PositiveNumber | None = None
    polygon: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=3)] | None = None
    kh_factor: Positive | None = None
    kv_factor: Positive | None = None
    ss_factor: Positive | None = None
    sy_factor: Positive | None = None


class Layer(Section):
    name: Name
    top: Number
    bottom: Number
    kh: ZeroOrPositive
    ss: ZeroOrPositive
    kv: Positive | None = None
    resistance: ZeroOrPositive | None = None
    head: Number | None = None


class Well(Section):
    x: Number
    y: Number
    screen: tuple[Number, Number] | None = None
    ports: dict[Name, Number] | None = None
    radius: Positive | None = None
    casing_radius: ZeroOrPositive | None = None
    skin: Value | None = None
    well_loss: ZeroOrPositive | None = None
    inflow: Literal["equal_head", "uniform"] = "equal_head"
    zone_radius: Positive | None = None
    zone_factor: Positive | None = None
    K: PositiveNumber | None = None
    Sy: Annotated[PositiveNumber, AfterValidator(_fraction)] | None = None
    T: PositiveNumber | None = None
    S: Annotated[PositiveNumber, AfterValidator(_fraction)] | None = None

    @field_validator("screen")
    @classmethod
    def _top_first(cls, screen: tuple[float, float] | None) -> tuple[float, float] | None:
        if screen and screen[0] < screen[1]:
            raise ValueError(f"the top ({screen[0]:g}) is below the bottom; write [top, bottom] as elevations")
        return screen


class Boundary(Section):
    name: Name
    kind: Literal["river", "barrier"]
    distance: Positive
    azimuth: Number
    well: Name | None = None


def _schedule(steps: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if not steps:
        raise ValueError("is empty; write [[start time, rate], ...]")
    for (before, _), (after, _) in pairwise(steps):
        if after <= before:
            raise ValueError(f"start times must rise, but {after:g} follows {before:g}; write [start time, rate]")
    return steps


def _constant_rate(given: Any) -> Any:
    return [[0, given]] if isinstance(given, int | float) else given


Schedule = Annotated[tuple[tuple[Number, Number], ...], BeforeValidator(_constant_rate), AfterValidator(_schedule)]


def _windows(windows: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if any(last < first for first, last in windows):
        raise ValueError("a window ends before it starts; write [first time, last time]")
    return windows


def _one_window(given: Any) -> Any:
    return [given] if isinstance(given, list) and given and not isinstance(given[0], list) else given


Windows = Annotated[tuple[tuple[Number, Number], ...], BeforeValidator(_one_window), AfterValidator(_windows)]


def moment(given: Any) -> datetime:
    try:
        return (
            given
            if isinstance(given, datetime)
            else datetime.fromisoformat(str(given) if isinstance(given, date) else given)
        )
    except (TypeError, ValueError):
        raise ValueError(f"{given!r} is not a date and time; write it like 2024-03-31 09:00:00") from None


Moment = Annotated[datetime, BeforeValidator(moment)]


class Test(Section):
    """One test. Its `data` key is read by `sources`, since it may hold paths or DataFrames."""

    name: Name
    start: Moment | None = None
    rates: dict[Name, Schedule] = {}
    slug: dict[Name, Value] = {}
    times: tuple[Number, ...] = ()
    weights: dict[Name, Annotated[Number, Field(ge=0)]] = {}
    windows: dict[Name, Windows] = {}
    offsets: dict[Name, Value] = {}

    @classmethod
    def valid_keys(cls, given: Mapping[str, Any]) -> tuple[str, ...]:
        return (*cls.model_fields, "data")


class TableFile(Section):
    """A file or DataFrame, with the options that say how to read it."""

    file: Any
    sheet: str | None = None
    time_column: str | None = None
    column: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    encoding: str | None = None


def _bare_file(given: Any) -> Any:
    return given if isinstance(given, Mapping) else {"file": given}


def _by_kind(given: Any) -> str:
    return UNION_TAGS[isinstance(given, Mapping | bool)]


class Source(TableFile):
    """Readings, with what turns them into drawdown."""

    kind: Literal["drawdown", "level", "depth", "pressure"] | None = None
    start: Moment | None = None
    static: (
        Annotated[
            Annotated[Number, Tag(UNION_TAGS[0])] | Annotated[dict[str, Number], Tag(UNION_TAGS[1])],
            Discriminator(_by_kind),
        ]
        | None
    ) = None
    barometer: Annotated[TableFile, BeforeValidator(_bare_file)] | None = None
    efficiency: Annotated[Number, Field(ge=0, le=1)] | None = None
    absolute: Annotated[bool, Field(strict=True)] | None = None
    trend: Annotated[
        Annotated[Number, Tag(UNION_TAGS[0])] | Annotated[bool, Tag(UNION_TAGS[1])], Discriminator(_by_kind)
    ] = False
    baseline: tuple[Number, Number] | None = None
    jacob: PositiveNumber | None = None
    thin: Annotated[Number, Field(ge=0, le=10_000)] | None = None


class FitOptions(Section):
    residuals: Literal["linear", "log"] = "linear"
    loss: Literal["squares", "biweight"] = "squares"
    noise: PositiveNumber | None = None
