"""Numbers as Fortran spells them, where that is not as Python does."""

import re

# A word of nothing but numbers. Fields of fixed width may touch, as in 1.0D+00-2.0D+00.
_NUMBERS = re.compile(r"(?<![\w.])[-+.\d][-+.\ddDeE]*(?![\w.])")
_D_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")
_D_FORMAT = re.compile(r"(\(\d*)[dD](?=\d+\.\d+\))")
_FIXED_FORMAT = re.compile(r"(?i)\((\d*)(?:ES|EN|[DEFG])(\d{1,3})\.0*[1-9]\d*\)")
_NO_POINT = re.compile(r"[-+]?0*[1-9]\d*([dDeE][-+]?\d+)?")
# The letter may be left out before a signed exponent, and is in output where that has three digits: 0.1234-100.
_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD]|(?=[-+]\d))")


def real(word: str) -> float:
    """One number; a `ValueError` if the word is none."""
    return float(_EXPONENT.sub("E", word, count=1))


def with_e_exponents(text: str) -> str:
    """1.0d30 as 1.0E30, and the format (10D12.4) as (10E12.4). Every character keeps its column."""
    text = _NUMBERS.sub(lambda numbers: _D_EXPONENT.sub("E", numbers[0]), text)
    return _D_FORMAT.sub(r"\1E", text)


def has_decimals(control: str) -> bool:
    """Whether this line holds a format such as (10F8.2)."""
    return _FIXED_FORMAT.search(control) is not None


def implied_point(control: str, line: str) -> str | None:
    """The first number in `line` that lacks a point. With (10F8.2) in `control`, Fortran reads 2000 as 20.00."""
    found = _FIXED_FORMAT.search(control)
    if found is None or not (width := int(found[2])):
        return None
    used = line[: int(found[1] or 1) * width]
    fields = (used[start : start + width].strip() for start in range(0, len(used), width))
    return next(filter(_NO_POINT.fullmatch, fields), None)
