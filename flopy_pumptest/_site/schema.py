"""The tables of a site file, other than [aquifer], and what each key may hold by itself."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, SkipValidation, WrapValidator, field_validator

from .._core.errors import listing
from .._core.units import METRES, SECONDS, cubic_metres_a_second, symbol
from . import dimensions as unit
from .section import FrozenDict, Section
from .values import (
    FROZEN,
    Estimate,
    Flag,
    FractionNumber,
    Moment,
    Name,
    Number,
    Pair,
    Positive,
    PositiveNumber,
    Value,
    ZeroOrPositive,
)

FORMAT = 1
Residuals = Literal["linear", "log"]
Loss = Literal["squares", "biweight"]
Errors = Literal["auto", "correlated", "independent"]


class Units(Section):
    """The units of every number in a site, and of its results.

    Parameters
    ----------
    length : str
        m, cm, mm, km, ft or in.
    time : str
        s, min, h, d or yr.
    rate : str
        A volume over a time, such as m3/d, L/s or ft3/d, or gpm.

    Examples
    --------
    >>> pt.Units(length="feet", time="min", rate="gpm").length
    'ft'
    """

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


class Layer(Section):
    """One of the layers of a `LayeredAquifer`, which go from the top down.

    Parameters
    ----------
    name : str
        Results call its parameters `name.kh` and so on.
    top, bottom : float
        Elevations [length].
    kh : float or Estimate
        Horizontal conductivity [length/time]. Zero makes an aquitard.
    ss : float or Estimate
        Specific storage [1/length].
    kv : float or Estimate, optional
        Vertical conductivity [length/time]. Without it the layer has one head.
    resistance : float or Estimate, optional
        Between this layer and the next [time].
    head : float, optional
        The natural head, if it varies with depth [length]. MODFLOW 6 only.

    Examples
    --------
    >>> pt.Layer(name="sand", top=-5, bottom=-20, kh=pt.Estimate(start=10), ss=1e-5).bottom
    -20.0
    """

    name: Name
    top: Annotated[Number, unit.LENGTH]
    bottom: Annotated[Number, unit.LENGTH]
    kh: Annotated[ZeroOrPositive, unit.CONDUCTIVITY]
    ss: Annotated[ZeroOrPositive, unit.SPECIFIC_STORAGE]
    kv: Annotated[Positive | None, unit.CONDUCTIVITY] = None
    resistance: Annotated[ZeroOrPositive | None, unit.RESISTANCE] = None
    head: Annotated[Number | None, unit.LENGTH] = None


class Well(Section):
    """A pumped well, an observation well, a piezometer or a multiport string.

    Parameters
    ----------
    x, y : float
        Position [length].
    screen : (float, float), optional
        Elevations of its top and bottom [length]; equal for a piezometer.
    ports : mapping of str to float, optional
        A multiport string: each port's name and elevation [length].
    radius : float or Estimate, optional
        [length]. Without it the well is a line source.
    casing_radius : float or Estimate, optional
        Gives the well storage [length].
    skin : float or Estimate, optional
        Dimensionless. A negative skin acts as a larger radius.
    well_loss : float or Estimate, optional
        C in C·Q² [length/rate²].
    water_column : float or Estimate, optional
        The effective length of the water that moves in a slug test [length]. With it, the level has inertia.
    shut_in_volume : float, optional
        In place of a casing: the water that packers shut in, as for a pulse test [length³].
    compressibility : float or Estimate, optional
        Of that water and its equipment, per pascal. By default 4.6e-10, which is that of water.
    inflow : {"equal_head", "uniform"}
        Along the screen.
    zone_radius, zone_factor : float or Estimate, optional
        A ring round a pumped well [length], and the factor on its conductivity. MODFLOW 6 only.
    K, Sy, T, S : float, optional
        Point measurements for a `FieldAquifer`; K in [length/time] and T in [length²/time].
    node : int, optional
        The number of its cell, from 1, in a host whose DISU grid has no usable coordinates. Without a screen, the
        well is open to that cell alone.
    Ss : float, optional
        A point measurement for a `FieldAquifer` in three dimensions [1/length]. Like K, it holds at mid-screen.

    Examples
    --------
    >>> pt.Well(x=0, y=0, radius=0.15, screen=[-10, -20]).screen
    (-10.0, -20.0)
    """

    x: Annotated[Number, unit.LENGTH]
    y: Annotated[Number, unit.LENGTH]
    screen: Annotated[Pair | None, unit.LENGTH] = None
    ports: Annotated[Annotated[Mapping[Name, Number], FROZEN] | None, unit.LENGTH] = None
    radius: Annotated[Positive | None, unit.WELL_RADIUS] = None
    casing_radius: Annotated[ZeroOrPositive | None, unit.WELL_RADIUS] = None
    skin: Annotated[Value | None, unit.SKIN] = None
    well_loss: Annotated[ZeroOrPositive | None, unit.WELL_LOSS] = None
    water_column: Annotated[Positive | None, unit.WATER_COLUMN] = None
    shut_in_volume: Annotated[PositiveNumber | None, unit.VOLUME] = None
    compressibility: Annotated[Positive | None, unit.COMPRESSIBILITY] = None
    inflow: Literal["equal_head", "uniform"] = "equal_head"
    zone_radius: Annotated[Positive | None, unit.ZONE_RADIUS] = None
    zone_factor: Annotated[Positive | None, unit.ZONE_FACTOR] = None
    K: Annotated[PositiveNumber | None, unit.LENGTH_PER_TIME] = None
    Sy: Annotated[FractionNumber | None, unit.RATIO] = None
    T: Annotated[PositiveNumber | None, unit.AREA_PER_TIME] = None
    S: Annotated[FractionNumber | None, unit.RATIO] = None
    node: Annotated[int, Field(ge=1, strict=True)] | None = None
    Ss: Annotated[PositiveNumber | None, unit.PER_LENGTH] = None

    @field_validator("screen")
    @classmethod
    def _top_first(cls, screen: Pair | None) -> Pair | None:
        if screen and screen[0] < screen[1]:
            raise ValueError(f"the top ({screen[0]:g}) is below the bottom; write [top, bottom] as elevations")
        return screen


class Boundary(Section):
    """A straight river or barrier through the whole depth.

    Parameters
    ----------
    name : str, optional
        Results call its parameters `name.distance` and, if that is estimated, `name.azimuth`. By default, its kind.
    kind : {"river", "barrier"}
        A fixed head, or no flow.
    distance : float or Estimate
        From `well` [length].
    azimuth : float or Estimate
        The direction in which it lies from that well, in degrees clockwise from north. It can be estimated only for
        a site's one boundary.
    well : str, optional
        By default the first one pumped.

    Examples
    --------
    >>> site = pt.load("example_models/cooper/site.toml")
    >>> river = pt.Boundary(kind="river", distance=pt.Estimate(start=900), azimuth=90)
    >>> site.replace(boundaries=[river]).values["river.distance"]
    900.0
    """

    name: Name = ""
    kind: Literal["river", "barrier"]
    distance: Annotated[Positive, unit.DISTANCE]
    azimuth: Annotated[Value, unit.AZIMUTH]
    well: Name | None = None


def has_parallel_pair(boundaries: Sequence[Boundary]) -> bool:
    """Whether two face each other across the wells."""
    azimuths = [boundary.azimuth for boundary in boundaries if isinstance(boundary.azimuth, float)]
    axes = [round((azimuth - azimuths[0]) / 90) % 2 for azimuth in azimuths]
    return len(set(axes)) < len(axes)


if TYPE_CHECKING:
    _LayerNumbers = Sequence[int]
    _Polygon = Sequence[Pair]
else:
    _LayerNumbers = tuple[Annotated[int, Field(strict=True, gt=0)], ...]
    _Polygon = Annotated[tuple[Pair, ...], Field(min_length=3)]


class Zone(Section):
    """Cells of a `HostAquifer`, and factors on their properties.

    Parameters
    ----------
    name : str
        Results call its parameters `name.kh_factor` and so on.
    layers : sequence of int, optional
        The host's layers, from 1 at the top. By default all.
    center : (float, float), optional
        Of the circle [length]. By default there is one round each pumped well.
    radius : float, optional
        Only cells within this circle [length].
    polygon : sequence of (float, float), optional
        Only cells within these corners [length].
    kh_factor, kv_factor, ss_factor, sy_factor : float or Estimate, optional
        On the host's own values.

    Examples
    --------
    >>> pt.Zone(name="near", layers=[1], radius=800, kh_factor=pt.Estimate()).layers
    (1,)
    """

    name: Name
    layers: Annotated[_LayerNumbers | None, unit.RATIO] = None
    center: Annotated[Pair | None, unit.LENGTH] = None
    radius: Annotated[PositiveNumber | None, unit.LENGTH] = None
    polygon: Annotated[_Polygon | None, unit.LENGTH] = None
    kh_factor: Annotated[Positive | None, unit.HOST_FACTOR] = None
    kv_factor: Annotated[Positive | None, unit.HOST_FACTOR] = None
    ss_factor: Annotated[Positive | None, unit.HOST_FACTOR] = None
    sy_factor: Annotated[Positive | None, unit.HOST_FACTOR] = None


def is_table(schedule: Any) -> bool:
    """Whether a schedule is a file or DataFrame, which only a site can read, knowing its units and folder."""
    return not isinstance(schedule, list | tuple | int | float)


def _schedule(given: Any, as_pairs: Any) -> Any:
    if is_table(given):
        return given
    steps = as_pairs([[0, given]] if isinstance(given, int | float) else given)
    if not steps:
        raise ValueError("is empty; write [[start time, rate], ...]")
    for (before, _), (after, _) in pairwise(steps):
        if after <= before:
            raise ValueError(f"start times must rise, but {after:g} follows {before:g}; write [start time, rate]")
    return steps


def _readings(given: Any, as_pairs: Any) -> Any:
    if is_table(given):
        return given
    if isinstance(given, int | float) or not len(given):
        raise ValueError("needs the time of each reading; write [[time, discharge], ...], or name a table")
    return as_pairs(given)


def _one_window(given: Any) -> Any:
    return [given] if isinstance(given, list) and given and not isinstance(given[0], list) else given


def _windows(windows: tuple[Pair, ...]) -> tuple[Pair, ...]:
    if any(last < first for first, last in windows):
        raise ValueError("a window ends before it starts; write [first time, last time]")
    return windows


Schedule = Annotated[tuple[tuple[Number, Number], ...], WrapValidator(_schedule)]
Readings = Annotated[tuple[tuple[Number, Number], ...], WrapValidator(_readings)]
Windows = Annotated[tuple[tuple[Number, Number], ...], BeforeValidator(_one_window), AfterValidator(_windows)]
_NONE = FrozenDict()


class Test(Section):
    """One test: what was done to which wells, and what was read.

    Parameters
    ----------
    name : str, optional
        By default "test 1" and so on.
    start : datetime or str, optional
        The date and time of time zero, for dated files.
    rates : mapping, optional
        By well: a number, pairs of start time [time] and rate [rate], or a table of those. Extraction is positive.
    slug : mapping of str to float or Estimate, optional
        By well, the initial displacement [length], positive downward.
    constant_head : mapping, optional
        For one well, the drawdown that is held in it [length]: a number, or steps as for `rates`.
    discharge : mapping, optional
        For that well, the readings of its discharge: pairs of time [time] and rate [rate], or a table of those.
    steady : bool
        The cone has stopped growing. `data` is then a table of wells and drawdowns, with no times.
    data : path, DataFrame, Table, or a mapping of well to one of those, optional
        The readings. In a site's own `tests` this holds them as they were read, before any correction.
    times : sequence of float, optional
        Where to simulate wells that have no readings [time].
    weights : mapping of str to float, optional
        By well, a relative weight.
    windows : mapping, optional
        By well, the first and last time to fit [time], or a list of such pairs.
    offsets : mapping of str to float or Estimate, optional
        By well, a datum error [length].
    time_offsets : mapping of str to float or Estimate, optional
        By well, how far its clock is ahead of the test's [time].
    line_windows : mapping, optional
        By well, as `windows`: the times through which the classical straight lines are drawn [time].

    Examples
    --------
    >>> pt.Test(rates={"PW": [(0, 500), (1, 0)]}, times=[0.1, 1, 2]).rates["PW"]
    ((0.0, 500.0), (1.0, 0.0))
    """

    __test__ = False  # or pytest would collect it from any module that imports it

    name: Name = ""
    start: Moment | None = None
    rates: Annotated[Mapping[Name, Schedule], FROZEN, unit.RATE] = _NONE
    slug: Annotated[Mapping[Name, Value], FROZEN, unit.DISPLACEMENT] = _NONE
    constant_head: Annotated[Mapping[Name, Schedule], FROZEN, unit.HELD_DRAWDOWN] = _NONE
    discharge: Annotated[Mapping[Name, Readings], FROZEN, unit.RATE] = _NONE
    steady: Flag = False
    data: SkipValidation[Any] = None
    times: Annotated[tuple[Number, ...], unit.TIME] = ()
    weights: Annotated[Mapping[Name, Annotated[Number, Field(ge=0)]], FROZEN, unit.RATIO] = _NONE
    windows: Annotated[Mapping[Name, Windows], FROZEN, unit.TIME] = _NONE
    offsets: Annotated[Mapping[Name, Value], FROZEN, unit.DATUM_OFFSET] = _NONE
    time_offsets: Annotated[Mapping[Name, Value], FROZEN, unit.CLOCK_ERROR] = _NONE
    line_windows: Annotated[Mapping[Name, Windows], FROZEN, unit.TIME] = _NONE

    if TYPE_CHECKING:
        # These keys may be given in more forms than the one in which they are kept.
        def __init__(
            self,
            *,
            name: str | None = None,
            start: datetime | str | None = None,
            rates: Mapping[str, Any] | None = None,
            slug: Mapping[str, float | Estimate] | None = None,
            constant_head: Mapping[str, Any] | None = None,
            discharge: Mapping[str, Any] | None = None,
            steady: bool = False,
            data: Any = None,
            times: Sequence[float] | Any = None,
            weights: Mapping[str, float] | None = None,
            windows: Mapping[str, Pair | Sequence[Pair]] | None = None,
            offsets: Mapping[str, float | Estimate] | None = None,
            time_offsets: Mapping[str, float | Estimate] | None = None,
            line_windows: Mapping[str, Pair | Sequence[Pair]] | None = None,
        ) -> None: ...


class FitOptions(Section):
    """How readings and model are compared: the `[fit]` table.

    Parameters
    ----------
    residuals : {"linear", "log"}
        Compare drawdowns, or their logarithms.
    loss : {"squares", "biweight"}
        Least squares, or Lebbe and Boughriba's weights against outliers.
    noise : float, optional
        The standard deviation of one reading [length].
    errors : {"auto", "correlated", "independent"}
        "auto" gives least squares, with intervals from the errors that the residuals show. "correlated" gives
        generalised least squares under those errors, and "independent" the classical intervals.
    interference : {"auto", "full", "none"}
        Whether what observation wells store, or carry along their screens, acts on other wells: where it matters,
        always, or never. This holds in `simulate` too.

    Examples
    --------
    >>> site = pt.load("example_models/cooper/site.toml")
    >>> site.replace(fit=pt.FitOptions(residuals="log")).fit.loss
    'squares'
    """

    residuals: Residuals = "linear"
    loss: Loss = "squares"
    noise: Annotated[PositiveNumber | None, unit.LENGTH] = None
    errors: Errors = "auto"
    interference: Literal["auto", "full", "none"] = "auto"
