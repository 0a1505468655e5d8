"""Defaults that the command line shows, and so must know without loading a numerical library."""

from .errors import InputError

# The size of an ensemble for a few parameters.
REALIZATIONS = 50


def check_realizations(count: int) -> int:
    if not 8 <= count <= 10_000:
        raise InputError(f"realizations must be from 8 to 10000, not {count}")
    return count
