"""Numbers as Fortran spells them, where that is not as Python does."""

import re

# A word of nothing but numbers. Fields of fixed width may touch, as in 1.0D+00-2.0D+00.
_NUMBERS = re.compile(r"(?<![\w.])[-+.\d][-+.\ddDeE]*(?![\w.])")
_D_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")
_D_FORMAT = re.compile(r"(\(\d*)[dD](?=\d+\.\d+\))")
# The letter may be left out before a signed exponent, and is in output where that has three digits: 0.1234-100.
_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD]|(?=[-+]\d))")


def real(word: str) -> float:
    """One number; a `ValueError` if the word is none."""
    return float(_EXPONENT.sub("E", word, count=1))


def with_e_exponents(text: str) -> str:
    """1.0d30 as 1.0E30, and the format (10D12.4) as (10E12.4). Every character keeps its column."""
    text = _NUMBERS.sub(lambda numbers: _D_EXPONENT.sub("E", numbers[0]), text)
    return _D_FORMAT.sub(r"\1E", text)
