"""What a single key may hold: a number, a value to estimate, a name, a date, or a list of pairs."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from .._core.units import LARGEST
from .section import NUMBER_TAG, TABLE_TAG, FrozenDict, Section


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
Flag = Annotated[bool, Field(strict=True)]
Name = Annotated[str, AfterValidator(_name)]
FROZEN = AfterValidator(lambda table: FrozenDict(table))

# These are stored as tuples, but a list is as welcome.
if TYPE_CHECKING:
    Pair = Sequence[float]
    Rectangle = Sequence[float]
else:
    Pair = tuple[Number, Number]
    Rectangle = tuple[Number, Number, Number, Number]


class Estimate(Section):
    """A value that the fit is to find. It stands wherever a bare number would fix one.

    Parameters
    ----------
    start : float, optional
        Where the search begins, in the parameter's unit. By default it is guessed from the readings.
    min, max : float, optional
        Bounds, in the same unit.
    group : str, optional
        Values of one group are estimated together, and keep the ratios of their starts.

    Examples
    --------
    >>> pt.Aquifer(model="theis", T=pt.Estimate(start=500, max=1e4), S=2e-4).T.start
    500.0
    """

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


def nominal(value: float | Estimate | None) -> float | None:
    """The fixed or starting value."""
    return value.start if isinstance(value, Estimate) else value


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


def _form(given: Any) -> str:
    return TABLE_TAG if isinstance(given, Mapping | Estimate) else NUMBER_TAG


Value = Annotated[Annotated[Number, Tag(NUMBER_TAG)] | Annotated[Estimate, Tag(TABLE_TAG)], Discriminator(_form)]
Positive = Annotated[Value, AfterValidator(_positive)]
ZeroOrPositive = Annotated[Value, AfterValidator(_zero_or_positive)]
Fraction = Annotated[Positive, AfterValidator(_fraction)]
ZeroOrFraction = Annotated[ZeroOrPositive, AfterValidator(_fraction)]
FractionNumber = Annotated[PositiveNumber, AfterValidator(_fraction)]


def moment(given: Any) -> datetime:
    if isinstance(given, datetime):
        return given
    try:
        return datetime.fromisoformat(str(given) if isinstance(given, date) else given)
    except (TypeError, ValueError):
        raise ValueError(f"{given!r} is not a date and time; write it like 2024-03-31 09:00:00") from None


Moment = Annotated[datetime, BeforeValidator(moment)]
