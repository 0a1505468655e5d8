"""The four kinds of [aquifer] table: a named model, layers, a field, and a host."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field, SkipValidation

from . import dimensions as unit
from .models import NAMED_MODELS, NamedModel
from .section import FrozenDict, Section
from .values import (
    FROZEN,
    Estimate,
    Flag,
    Fraction,
    FractionNumber,
    Name,
    Number,
    Positive,
    PositiveNumber,
    Rectangle,
    Value,
    ZeroOrFraction,
)

ModelName = Literal["theis", "hantush_jacob", "neuman_witherspoon", "neuman", "double_porosity", "barker"]
Outer = Literal["fixed_head", "closed"]
Edge = Literal["north", "south", "east", "west"]
_EVERY_MODELS_KEYS = ("top", "bottom", "thickness", "model", "outer", "outer_radius", "anisotropy", "bearing")
# Each constant serves about two decades of time, and no test spans ten. WTAQ has the same limit.
MAX_DRAINAGE_CONSTANTS = 5
# As a share of the thickness.
_ROUNDING = 1e-9


def _listed_constants(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        raise ValueError("must be a list of rate constants, such as [0.5], or [{}, {}] to estimate two")
    if not given:
        raise ValueError("is empty; give a rate constant or {}, or remove the key for instant drainage")
    if len(given) > MAX_DRAINAGE_CONSTANTS:
        raise ValueError(f"has {len(given)} constants, more than a test can tell apart; keep {MAX_DRAINAGE_CONSTANTS}")
    return given


def _known_bottom(given: Any) -> Any:
    if isinstance(given, Mapping | Estimate):
        raise ValueError("cannot be estimated; remove it, keep top, and write thickness = {} to estimate that")
    return given


def _numbers_of(value: float | Estimate) -> list[float]:
    given = (value.start, value.min, value.max) if isinstance(value, Estimate) else (value,)
    return [number for number in given if number is not None]


def _largest_over_smallest(value: float | Estimate) -> float | Estimate:
    if any(number < 1 for number in _numbers_of(value)):
        raise ValueError("is the largest over the smallest, so at least 1; invert it, and turn bearing by 90")
    return value


def _dimension_of_flow(value: float | Estimate) -> float | Estimate:
    if not all(unit.FLOW_DIMENSION.low <= number <= unit.FLOW_DIMENSION.high for number in _numbers_of(value)):
        raise ValueError("is 1 for linear, 2 for radial and 3 for spherical flow; give a number from 0.2 to 4")
    return value


_Anisotropy = Annotated[Value, AfterValidator(_largest_over_smallest)]
_FlowDimension = Annotated[Value, AfterValidator(_dimension_of_flow)]
_Bottom = Annotated[Number, BeforeValidator(_known_bottom)]
if TYPE_CHECKING:
    _Drainage = Sequence[float | Estimate]
else:
    _Drainage = Annotated[tuple[Positive, ...], BeforeValidator(_listed_constants)]


class _Ground(Section):
    # `model` says which kind of table this is, so it is written even where it is the default.
    _always_given = frozenset({"model"})


class Aquifer(_Ground):
    """The ground as one of the named models. A parameter of that model that is left out is estimated.

    Parameters
    ----------
    model : {"theis", "hantush_jacob", "neuman_witherspoon", "neuman", "double_porosity", "barker"}
        The site file's manual lists the parameters of each.
    outer : {"fixed_head", "closed"}, optional
        Bounds the ground by a circle round the pumped well.
    outer_radius : float or Estimate, optional
        Of that circle [length].
    T : float or Estimate, optional
        Transmissivity [length²/time].
    S, S_aquitard, S_matrix, Sy : float or Estimate, optional
        The storativities of the aquifer, of its aquitard and of the matrix blocks, and the specific yield.
    c : float or Estimate, optional
        The resistance of the aquitard, or between fractures and blocks [time].
    kz_kr : float or Estimate, optional
        Vertical over horizontal conductivity. With it, `top` and `bottom`, wells may penetrate partly.
    drainage : sequence of float or Estimate, optional
        For "neuman": the rate constants of a water table that drains gradually [1/time]. By default it drains at once.
    top, bottom : float, optional
        Elevations [length].
    thickness : float or Estimate, optional
        In place of `bottom`; without `top` it only adds conductivities to the results [length]. It can be estimated
        where there is vertical flow.
    aquitard_thickness : float, optional
        This adds the aquitard's conductivity to the results [length].
    K, Ss, dimension : float or Estimate, optional
        For "barker": the fractures' conductivity [length/time] and specific storage [1/length], and the dimension of
        the flow, from 1 in a channel to 3 in a sphere. It needs a `thickness`.
    anisotropy, bearing : float or Estimate, optional
        The largest over the smallest horizontal conductivity, and the direction of the largest in degrees clockwise
        from north. T is then the geometric mean of the two.

    Examples
    --------
    >>> site = pt.load("example_models/cooper/site.toml")
    >>> site.replace(aquifer=pt.Aquifer(model="theis", S=1e-4)).values
    {'T': None, 'S': 0.0001}
    """

    model: ModelName
    outer: Outer | None = None
    outer_radius: Annotated[Positive | None, unit.DISTANCE] = None
    T: Annotated[Positive | None, unit.TRANSMISSIVITY] = None
    S: Annotated[Fraction | None, unit.STORATIVITY] = None
    c: Annotated[Positive | None, unit.RESISTANCE] = None
    S_aquitard: Annotated[ZeroOrFraction | None, unit.STORATIVITY] = None
    S_matrix: Annotated[Fraction | None, unit.STORATIVITY] = None
    Sy: Annotated[Fraction | None, unit.SPECIFIC_YIELD] = None
    kz_kr: Annotated[Positive | None, unit.ANISOTROPY] = None
    top: Annotated[Number | None, unit.LENGTH] = None
    bottom: Annotated[_Bottom | None, unit.LENGTH] = None
    thickness: Annotated[Positive | None, unit.THICKNESS] = None
    aquitard_thickness: Annotated[PositiveNumber | None, unit.LENGTH] = None
    drainage: Annotated[_Drainage | None, unit.DRAINAGE_RATE] = None
    K: Annotated[Positive | None, unit.CONDUCTIVITY] = None
    Ss: Annotated[Positive | None, unit.SPECIFIC_STORAGE] = None
    dimension: Annotated[_FlowDimension | None, unit.FLOW_DIMENSION] = None
    anisotropy: Annotated[_Anisotropy | None, unit.PLAN_ANISOTROPY] = None
    bearing: Annotated[Value | None, unit.BEARING] = None

    @classmethod
    def _valid_keys(cls, given: Mapping[str, Any]) -> tuple[str, ...]:
        model = NAMED_MODELS.get(str(given.get("model")))
        return keys_of(model) if model else tuple(cls.model_fields)


def keys_of(model: NamedModel) -> tuple[str, ...]:
    """All that [aquifer] may hold under a named model."""
    return (*model.parameters, *model.options, *_EVERY_MODELS_KEYS)


def known_thickness(aquifer: Aquifer) -> float | None:
    """None where it is estimated, or not given."""
    if aquifer.top is not None and aquifer.bottom is not None:
        return aquifer.top - aquifer.bottom
    return None if isinstance(aquifer.thickness, Estimate) else aquifer.thickness


def known_bottom(aquifer: Aquifer, screens: Iterable[Sequence[float] | None]) -> float | None:
    """As given, or from the top and a known thickness."""
    thickness = known_thickness(aquifer)
    if aquifer.bottom is not None or aquifer.top is None or thickness is None:
        return aquifer.bottom
    return bottom_below(aquifer.top, thickness, screens)


def bottom_below(top: float, thickness: float, screens: Iterable[Sequence[float] | None]) -> float:
    """top − thickness. A screen that ends there but for rounding, as 5.2 does at 10.3 − 5.1, ends there exactly."""
    bottom = top - thickness
    ends = [screen[1] for screen in screens if screen and abs(screen[1] - bottom) < _ROUNDING * thickness]
    return min(ends, default=bottom)


class LayeredAquifer(_Ground):
    """The ground as the site's `layers`, and what lies above and below them.

    Parameters
    ----------
    model : {"layered"}
    outer : {"fixed_head", "closed"}, optional
        Bounds the ground by a circle round the pumped well.
    outer_radius : float or Estimate, optional
        Of that circle [length].
    top : {"closed", "fixed_head", "water_table", "free_surface"}
        A water table stays at a fixed level. A free surface moves, and needs MODFLOW 6.
    base : {"closed", "fixed_head"}
    sy : float or Estimate, optional
        The specific yield of a water table or free surface.
    drainage : sequence of float or Estimate, optional
        The rate constants of a "water_table" that drains gradually [1/time]. By default it drains at once.
    anisotropy, bearing : float or Estimate, optional
        In plan, as for an `Aquifer`, and the same in every layer.

    Examples
    --------
    >>> pt.LayeredAquifer(top="water_table", sy=0.2).base
    'closed'
    """

    model: Literal["layered"] = "layered"
    outer: Outer | None = None
    outer_radius: Annotated[Positive | None, unit.DISTANCE] = None
    top: Literal["closed", "fixed_head", "water_table", "free_surface"] = "closed"
    base: Literal["closed", "fixed_head"] = "closed"
    sy: Annotated[Fraction | None, unit.SPECIFIC_YIELD] = None
    drainage: Annotated[_Drainage | None, unit.DRAINAGE_RATE] = None
    anisotropy: Annotated[_Anisotropy | None, unit.PLAN_ANISOTROPY] = None
    bearing: Annotated[Value | None, unit.BEARING] = None


class Prior(Section):
    """A log-normal field. A mean, variance or correlation length that is left out is estimated.

    Parameters
    ----------
    mean : float, optional
        The geometric mean, in the property's unit.
    variance, nugget : float, optional
        Of the natural logarithm.
    length : float, optional
        The correlation length along the bearing [length], as pyEMU defines it for this model.
    model : {"exponential", "spherical", "gaussian"}
    anisotropy : float
        The length along the bearing over that across it.
    bearing : float
        In degrees clockwise from north.
    vertical_length : float, optional
        In three dimensions, the correlation length with depth [length].

    Examples
    --------
    >>> pt.FieldAquifer(T=pt.Prior(mean=100, variance=1, length=20)).T.model
    'exponential'
    """

    mean: PositiveNumber | None = None
    variance: Annotated[Annotated[Number, Field(ge=0, le=25)] | None, unit.RATIO] = None
    length: Annotated[PositiveNumber | None, unit.LENGTH] = None
    model: Literal["exponential", "spherical", "gaussian"] = "exponential"
    anisotropy: Annotated[PositiveNumber, unit.RATIO] = 1.0
    bearing: Annotated[Number, unit.RATIO] = 0.0
    nugget: Annotated[Number, Field(ge=0, le=25), unit.RATIO] = 0.0
    vertical_length: Annotated[PositiveNumber | None, unit.LENGTH] = None


def _uniform(given: Any) -> Any:
    return {"mean": given, "variance": 0} if isinstance(given, int | float) else given


_FieldPrior = Annotated[Prior, BeforeValidator(_uniform)]
if TYPE_CHECKING:
    _Edges = Sequence[Edge]
else:
    _Edges = tuple[Edge, ...]


class FieldAquifer(_Ground):
    """An aquifer whose properties vary from cell to cell, for `tomography`.

    It is depth-averaged, unless it has a key of three dimensions or a well has a screen or ports.

    Parameters
    ----------
    model : {"field"}
    top, bottom : float, optional
        Elevations [length]. Depth-averaged ground with a bottom and no T or S is unconfined.
    extent : (float, float, float, float), optional
        x min, x max, y min and y max [length].
    cell : float, optional
        The size of a cell [length].
    heads : mapping of edge to float, optional
        Fixed heads [length] along "north", "south", "east" or "west".
    distant : sequence of edge, optional
        Edges beyond which the aquifer goes on.
    steady : bool
        Steady flow.
    K, Sy, T, S : Prior, optional
        One pair of them; K in [length/time] and T in [length²/time]. A number stands for uniform ground.
    fields : path or DataFrame, optional
        x, y, any z, and both properties by cell, for `simulate`. A site keeps it as a mapping of column to values.
    cell_height : float, optional
        In three dimensions, the height of a cell [length].
    Ss : Prior, optional
        In three dimensions, the specific storage [1/length], beside the horizontal K. `Sy` is then one value, and
        makes the top a water table at a fixed level.
    kz_kr : float or Estimate, optional
        In three dimensions, vertical over horizontal conductivity, by default 1.

    Examples
    --------
    >>> pt.load("example_models/tomography/site.toml").aquifer.extent
    (0.0, 40.0, 0.0, 20.0)
    """

    outer: ClassVar[None] = None

    model: Literal["field"] = "field"
    top: Annotated[Number | None, unit.LENGTH] = None
    bottom: Annotated[Number | None, unit.LENGTH] = None
    extent: Annotated[Rectangle | None, unit.LENGTH] = None
    cell: Annotated[PositiveNumber | None, unit.LENGTH] = None
    heads: Annotated[Mapping[Edge, Number], FROZEN, unit.LENGTH] = FrozenDict()
    distant: _Edges | None = None
    steady: Flag = False
    K: Annotated[_FieldPrior | None, unit.LENGTH_PER_TIME] = None
    Sy: Annotated[_FieldPrior | None, unit.RATIO] = None
    T: Annotated[_FieldPrior | None, unit.AREA_PER_TIME] = None
    S: Annotated[_FieldPrior | None, unit.RATIO] = None
    fields: SkipValidation[Any] = Field(default=None, repr=False)
    cell_height: Annotated[PositiveNumber | None, unit.LENGTH] = None
    Ss: Annotated[_FieldPrior | None, unit.PER_LENGTH] = None
    kz_kr: Annotated[Positive | None, unit.ANISOTROPY] = None

    @property
    def properties(self) -> tuple[str, str]:
        """The two that vary: K and Ss in three dimensions, K and Sy in an unconfined plan, and otherwise T and S."""
        if self.cell_height or self.Ss or self.kz_kr or (self.K and self.K.vertical_length):
            return "K", "Ss"
        unconfined = self.K or self.Sy or (self.bottom is not None and not (self.T or self.S))
        return ("K", "Sy") if unconfined else ("T", "S")


class HostAquifer(_Ground):
    """The ground as an existing MODFLOW 6 project has it. The site's `zones` hold what is estimated.

    Parameters
    ----------
    model : {"host"}
    folder : path or flopy.mf6.MFSimulation
        The project. A site keeps it as a mapping of file name to content.
    at : float, optional
        When the test starts, on the host's clock and in its unit. By default its end.
    ss, storativity, sy : float, optional
        For a host without storage: specific storage [1/length] or storativity, and specific yield.
    flow_model : str, optional
        The name of the flow model that the wells are in. By default the one that holds the pumped well.

    Examples
    --------
    >>> site = pt.load("example_models/host/site.toml")
    >>> hosted = site.replace(aquifer=pt.HostAquifer(folder="example_models/host/model"))
    >>> "mfsim.nam" in hosted.aquifer.folder
    True
    """

    outer: ClassVar[None] = None

    model: Literal["host"] = "host"
    folder: SkipValidation[Any] = Field(default=None, repr=False)
    at: Annotated[Annotated[Number, Field(ge=0)] | None, unit.RATIO] = None
    ss: Annotated[PositiveNumber | None, unit.PER_LENGTH] = None
    storativity: Annotated[PositiveNumber | None, unit.RATIO] = None
    sy: Annotated[FractionNumber | None, unit.RATIO] = None
    flow_model: Name | None = None


AnyAquifer = Aquifer | LayeredAquifer | FieldAquifer | HostAquifer
