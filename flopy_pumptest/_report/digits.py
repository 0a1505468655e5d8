"""An estimate and its interval, to the digits that the interval supports."""

import math
import re
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

# No rate or distance in the field is known better than this.
_MOST_DIGITS = 5
# An interval whose ends differ by more than this factor has no decimal place that suits both.
_WIDE = 3
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def with_interval(value: float, low: float, high: float) -> tuple[str, str]:
    """Such as "1240" and "1190 to 1290". The ends are rounded outward, so the interval never looks narrower."""
    numbers = value, low, high
    if low > 0 and high > _WIDE * low:
        places = [_exponent(number) - 1 for number in numbers]
    else:
        places = [_last_place(value, low, high)] * 3
    # The shortest decimal form, so that 0.3 is not taken for 0.29999...
    shown, first, last = (
        Decimal(repr(float(number))).quantize(Decimal(1).scaleb(place), rounding)
        for number, place, rounding in zip(numbers, places, (ROUND_HALF_EVEN, ROUND_FLOOR, ROUND_CEILING), strict=True)
    )
    power = (shown or max(abs(first), abs(last))).adjusted()
    power = 0 if -3 <= power < 6 else power
    middle, start, end = (_written(number, power) for number in (shown, first, last))
    if not power:
        return middle, f"{start} to {end}"
    scale = f" × 10{str(power).translate(_RAISED)}"
    return middle + scale * bool(shown), f"({start} to {end}){scale}"


def _last_place(value: float, low: float, high: float) -> int:
    """The distance to the nearer end keeps two digits if it begins with 1 or 2, and otherwise one."""
    finest = _exponent(max(abs(low), abs(high))) - _MOST_DIGITS + 1
    reach = min(value - low, high - value)
    return max(finest, _exponent(reach / 3)) if reach > 0 else finest


def _exponent(number: float) -> int:
    return math.floor(math.log10(number)) if number else 0


def _written(number: Decimal, power: int) -> str:
    # Adding zero drops the sign of −0.
    return f"{number.scaleb(-power) + 0:f}".replace("-", "−")


def printed_unit(unit: str) -> str:
    """m2/d as m²/d. A plain number has none."""
    raised = re.sub(r"(?<=[a-z)])[23]", lambda power: power[0].translate(_RAISED), unit)
    return {"-": "", "deg": "degrees"}.get(unit, raised)
