"""Exceptions, warnings and the wording they share."""

import difflib
import warnings
from collections.abc import Callable, Iterable

Progress = Callable[[str], None]


class PumpTestError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(PumpTestError, ValueError):
    """Bad input. `faults` holds one message a fault, each with its place and remedy."""

    def __init__(self, *faults: str, source: str | None = None) -> None:
        self.faults = faults
        text = faults[0] if len(faults) == 1 else f"{len(faults)} faults\n" + "\n".join(f"  - {f}" for f in faults)
        super().__init__(f"{source}: {text}" if source else text)


class UnsupportedError(InputError):
    """The site holds physics that the chosen engine or command lacks."""


class RunError(PumpTestError, RuntimeError):
    """A program is missing, or a model run failed."""


class PumpTestWarning(UserWarning):
    """A result was computed, but something about it needs attention."""


def silent(_message: str) -> None:
    """The progress callback that shows nothing."""


def warn_all(messages: Iterable[str]) -> None:
    for message in dict.fromkeys(messages):
        warnings.warn(message, PumpTestWarning, stacklevel=3)


def suggest(word: object, choices: Iterable[str]) -> str:
    """Name the nearest valid choice, or list them all."""
    names = list(choices)
    folded = {name.casefold(): name for name in names}
    near = difflib.get_close_matches(str(word).casefold(), folded, n=1, cutoff=0.5)
    if near:
        return f"did you mean '{folded[near[0]]}'?"
    return f"choose from {listing(names, most=20)}" if names else "none is defined"


def require_choice(what: str, value: object, choices: Iterable[str]) -> None:
    names = list(choices)
    if value not in names:
        raise InputError(f"unknown {what} '{value}'; {suggest(value, names)}")


def listing(items: Iterable[object], most: int = 6) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")
