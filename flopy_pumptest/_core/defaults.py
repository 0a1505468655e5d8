"""Defaults that the command line shows, and so must know without loading a numerical library."""

from numbers import Integral

from .errors import InputError

# The size of an ensemble. It serves for maps too, since theirs starts from conditional fields.
REALIZATIONS = 50
# Each is kept whole, in memory and in a table.
_MOST_REALIZATIONS = 10_000


def check_realizations(count: int, least: int = 8) -> int:
    if not isinstance(count, Integral):
        raise InputError(f"realizations must be a whole number, not {count!r}")
    if not least <= count <= _MOST_REALIZATIONS:
        raise InputError(f"realizations must be from {least} to {_MOST_REALIZATIONS}, not {count}")
    return count


def check_seed(seed: int) -> int:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number and not negative, not {seed!r}")
    return seed
