"""Defaults that the command line shows, and so must know without loading a numerical library."""

from numbers import Integral

from .errors import InputError

# The size of an ensemble. It serves for maps too, since theirs starts from conditional fields.
REALIZATIONS = 50


def check_realizations(count: int) -> int:
    if not isinstance(count, Integral):
        raise InputError(f"realizations must be a whole number, not {count!r}")
    if not 8 <= count <= 10_000:
        raise InputError(f"realizations must be from 8 to 10000, not {count}")
    return count


def check_seed(seed: int) -> int:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number and not negative, not {seed!r}")
    return seed
