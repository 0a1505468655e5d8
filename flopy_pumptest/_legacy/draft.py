"""What each legacy reader is given, and what it hands back."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .._core.errors import InputError
from .._core.units import symbol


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
    """`old` has the old program's own results, as columns well, time and drawdown."""

    kind: str
    source: str
    description: dict[str, Any] = field(default_factory=dict)
    carried: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    old: pd.DataFrame | None = None
    # If the old water table moved: what the pumped well needs under a free surface.
    free_surface: dict[str, Any] | None = None

    def set_units(self, length: str | None, time: str | None, hints: Hints, where: str = "the file") -> None:
        units = {}
        for what, stated, given in (("length", length, hints.length_unit), ("time", time, hints.time_unit)):
            if not (given or stated):
                raise InputError(f"the file has no unit of {what}; give it with --{what}-unit", source=self.source)
            units[what] = given or stated
            if given or where != "the file":
                overridden = (
                    f", although {where} says {stated}" if given and stated and symbol(given) != symbol(stated) else ""
                )
                self.assumed.append(
                    f"The unit of {what} is {units[what]}, as "
                    f"{'you gave it' if given else where + ' says'}{overridden}."
                )
        self.description["units"] = units | {"rate": f"{symbol(str(units['length']))}3/{symbol(str(units['time']))}"}


class Lines:
    """A text read line by line, as Fortran's free format does."""

    def __init__(self, text: str, source: str) -> None:
        self._lines, self._source, self.number = text.split("\n"), source, 0

    def fault(self, message: str) -> InputError:
        return InputError(f"line {self.number}: {message}", source=self._source)

    def text(self, what: str) -> str:
        if self.number >= len(self._lines):
            raise self.fault(f"the file ends where {what} should follow; get a complete copy")
        self.number += 1
        return self._lines[self.number - 1]

    def skip_to(self, start: str) -> str:
        while not (line := self.text(f"'{start}'")).strip().startswith(start):
            pass
        return line

    def values(self, names: str, labelled: bool = False) -> tuple[list[float], str]:
        """One number for each of `names`, and the text after them, or with `labelled` the word before them."""
        line, count = "", len(names.split())
        while not line.strip():
            line = self.text(names)
        words = re.split(r"[\s,]+", line.strip(), maxsplit=count + labelled)
        try:
            numbers = [float(word.upper().replace("D", "E")) for word in words[labelled : count + labelled]]
        except ValueError:
            numbers = []
        if len(numbers) < count or not all(map(math.isfinite, numbers)):
            raise self.fault(f"expected {names}, but found '{line.strip()[:60]}'; correct that line")
        return numbers, words[0] if labelled else " ".join(words[count:])

    def numbers(self, names: str) -> list[float]:
        return self.values(names)[0]


def free_name(name: str, taken: Any, fallback: str) -> str:
    """A valid name that is not yet taken."""
    name = "".join(filter(str.isprintable, name)).strip()[:60].strip() or fallback
    used = {other.casefold() for other in taken}
    return next(c for c in (name, *(f"{name}_{i}" for i in range(2, len(used) + 3))) if c.casefold() not in used)


def start(value: float, group: str | None = None) -> dict[str, Any]:
    """A value that simulates as it is, and that a fit may change."""
    return {"start": tidy(value), "group": group}


def tidy(value: float) -> float:
    return float(f"{value:.7g}")
