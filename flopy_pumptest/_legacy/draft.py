"""What each legacy reader is given, and what it hands back."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from .._core.errors import InputError
from .._core.findings import Finding
from .._core.units import symbol
from .._readings.text import decode

_LONGEST_NAME = 60


@dataclass(frozen=True)
class OldFile:
    path: Path
    content: bytes

    @property
    def source(self) -> str:
        return str(self.path)

    @cached_property
    def text(self) -> str:
        """An `InputError` if the file is not text."""
        return decode(self.content, self.source)


@dataclass(frozen=True)
class Hints:
    """What the user knows and the file may not say."""

    length_unit: str | None
    time_unit: str | None
    old_output: Path | None
    inner_radius: float | None
    angle: float


@dataclass
class Draft:
    """`description` has the sections of a site file. `old` has the old program's results: well, time and drawdown."""

    kind: str
    source: str
    description: dict[str, Any] = field(default_factory=dict)
    carried: list[str] = field(default_factory=list)
    assumed: list[Finding] = field(default_factory=list)
    lost: list[Finding] = field(default_factory=list)
    old: pd.DataFrame | None = None
    # If the old water table moved: what the pumped well needs under a free surface.
    free_surface: dict[str, Any] | None = None

    def assume(self, code: str, message: str, about: tuple[str, ...] = ()) -> None:
        self.assumed.append(Finding(code, message, about, severity="note"))

    def lose(self, code: str, message: str, about: tuple[str, ...] = ()) -> None:
        """Physics that a site cannot hold. It stops the conversion unless the user accepts the loss."""
        self.lost.append(Finding(code, message, about))

    def set_units(self, length: str | None, time: str | None, hints: Hints, guessed_from: str | None = None) -> None:
        """The user's units go before the file's. `guessed_from` names the place, if the file has no field for them."""
        length = self._unit("length", length, hints.length_unit, guessed_from)
        time = self._unit("time", time, hints.time_unit, guessed_from)
        self.description["units"] = {"length": length, "time": time, "rate": f"{symbol(length)}3/{symbol(time)}"}

    def _unit(self, what: str, stated: str | None, given: str | None, guessed_from: str | None) -> str:
        if given:
            conflict = ""
            if stated and symbol(given) != symbol(stated):
                conflict = f", although {guessed_from or 'the file'} says {stated}"
            self.assume("unit_given", f"The unit of {what} is {given}, as you gave it{conflict}.")
            return given
        if not stated:
            raise InputError(f"the file has no unit of {what}; give it with --{what}-unit", source=self.source)
        if guessed_from:
            self.assume("unit_guessed", f"The unit of {what} is {stated}, as {guessed_from} says.")
        return stated


def free_name(name: str, taken: Iterable[str], fallback: str) -> str:
    """A valid name that is not yet taken."""
    stem = "".join(filter(str.isprintable, name)).strip()[:_LONGEST_NAME].strip() or fallback
    used = {other.casefold() for other in taken}
    name, number = stem, 1
    while name.casefold() in used:
        number += 1
        name = f"{stem}_{number}"
    return name


def start(value: float, group: str | None = None) -> dict[str, Any]:
    """A value that simulates as it is, and that a fit may change."""
    return {"start": tidy(value), "group": group}


def tidy(value: float) -> float:
    """To the seven digits that the old programs' single precision holds."""
    return float(f"{value:.7g}")
