"""The options that go with a table of readings or rates."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from . import dimensions as unit
from .section import NUMBER_TAG, TABLE_TAG, Section
from .values import FROZEN, Flag, Moment, Number, Pair, PositiveNumber

DecimalMark = Literal[".", ","]
DateOrder = Literal["dmy", "mdy", "ymd"]


class TableFile(Section):
    """A file or DataFrame, with the options that say how to read it."""

    file: Any
    sheet: str | None = None
    time_column: str | None = None
    column: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None
    no_data: Annotated[tuple[Number, ...] | None, unit.RATIO] = None


def as_table(given: Any) -> Any:
    """A bare path or DataFrame as a table without options."""
    return given if isinstance(given, Mapping) else {"file": given}


def _form(given: Any) -> str:
    return TABLE_TAG if isinstance(given, Mapping | bool) else NUMBER_TAG


_Static = Annotated[
    Annotated[Number, Tag(NUMBER_TAG)] | Annotated[Mapping[str, Number], FROZEN, Tag(TABLE_TAG)], Discriminator(_form)
]
_Trend = Annotated[Annotated[Number, Tag(NUMBER_TAG)] | Annotated[bool, Tag(TABLE_TAG)], Discriminator(_form)]
if TYPE_CHECKING:
    _Barometer = Any
else:
    _Barometer = Annotated[TableFile, BeforeValidator(as_table)]


class Table(TableFile):
    """A table of readings, with the options that read it and turn it into drawdown.

    Parameters
    ----------
    file : path or DataFrame
    sheet, time_column, column : str, optional
        Where to read.
    decimal : {".", ","}, optional
    date_order : {"dmy", "mdy", "ymd"}, optional
    encoding : str, optional
        These three are for a file that does not tell.
    no_data : sequence of float, optional
        The numbers that stand for a missing value. By default −999, −9999 and the like.
    kind : {"drawdown", "level", "depth", "pressure"}, optional
        If the heading does not tell.
    start : datetime, optional
        Time zero on this file's clock.
    static : float or mapping of str to float, optional
        The reading before pumping [length]. By default the median of the last 20 before the start.
    barometer : path, DataFrame or Table, optional
        A second logger, which reads the air.
    efficiency : float, optional
        Barometric efficiency. By default it is estimated.
    absolute : bool, optional
        Whether the readings include the air's pressure.
    trend : float or bool
        The background rise [length/time], or True to estimate it.
    baseline : (float, float), optional
        The first and last time of the readings for those estimates [time]. By default all before the start.
    jacob : float, optional
        The saturated thickness [length], for Jacob's correction.
    thin : float, optional
        Means to keep per decade of time since each change of rate; 0 keeps all. Long series default to 20.
    logged : bool, optional
        Whether this is a logger's record, which is thinned sooner. By default, if it has dates or is no drawdown.

    Examples
    --------
    >>> site = pt.load("example_models/logger/site.toml")
    >>> table = pt.Table(file="example_models/logger/well.csv", barometer="example_models/logger/air.csv", thin=5)
    >>> thinned = site.replace(tests=[site.tests[0].replace(data={"OW": table})])
    >>> len(thinned.raw_readings), len(thinned.readings) < 50
    (486, True)
    """

    kind: Literal["drawdown", "level", "depth", "pressure"] | None = None
    start: Moment | None = None
    static: Annotated[_Static | None, unit.LENGTH] = None
    barometer: _Barometer | None = None
    efficiency: Annotated[Annotated[Number, Field(ge=0, le=1)] | None, unit.RATIO] = None
    absolute: Flag | None = None
    trend: Annotated[_Trend, unit.LENGTH_PER_TIME] = False
    baseline: Annotated[Pair | None, unit.TIME] = None
    jacob: Annotated[PositiveNumber | None, unit.LENGTH] = None
    thin: Annotated[Annotated[Number, Field(ge=0, le=10_000)] | None, unit.RATIO] = None
    logged: Flag | None = None
