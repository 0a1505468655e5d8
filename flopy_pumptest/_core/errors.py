"""Exceptions, warnings and the wording they share."""

import difflib
from collections.abc import Callable, Iterable

Progress = Callable[[str], None]


class PumpTestError(Exception):
    """Base of every error that this package raises on purpose.

    Examples
    --------
    >>> try:
    ...     pt.load("nowhere.toml")
    ... except pt.PumpTestError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(PumpTestError, ValueError):
    """Bad input.

    Attributes
    ----------
    faults : tuple of str
        One message a fault, each with its place and remedy.

    Examples
    --------
    >>> try:
    ...     pt.Well(x=0, y=0, radius=-1)
    ... except pt.InputError as error:
    ...     print(error.faults)
    ('Well.radius: must be above zero, not -1',)
    """

    def __init__(self, *faults: str, source: str | None = None) -> None:
        self.faults = faults
        text = faults[0] if len(faults) == 1 else f"{len(faults)} faults\n" + "\n".join(f"  - {f}" for f in faults)
        super().__init__(f"{source}: {text}" if source else text)


class UnsupportedError(InputError):
    """The site holds physics that the chosen engine or command lacks.

    Examples
    --------
    >>> try:
    ...     pt.fit("example_models/tomography/site.toml")
    ... except pt.UnsupportedError as error:
    ...     print(error.faults[0])
    aquifer.model: a "field" is estimated by `pumptest tomography`
    """


class RunError(PumpTestError, RuntimeError):
    """A program is missing, or a model run failed.

    Examples
    --------
    >>> try:
    ...     result = pt.fit("example_models/batu/site.toml", "mf6", timeout=1e-6)
    ... except pt.RunError:
    ...     result = pt.fit("example_models/batu/site.toml", "analytic")
    >>> result.engine
    'analytic'
    """


class PumpTestWarning(UserWarning):
    """A table was computed, but something about it needs attention.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     table = pt.simulate("example_models/batu/site.toml", "analytic")
    >>> caught[0].category is pt.PumpTestWarning
    True
    """


def silent(_message: str) -> None:
    """The progress callback that shows nothing."""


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
