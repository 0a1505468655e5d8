"""The unknowns of a fit: the logarithm of each free parameter, or of each group's multiplier."""

import math
from collections.abc import Mapping

import numpy as np

from .._core.dual import Dual, Quantity
from .._core.errors import listing
from .._site.access import parameters_of, readings_of
from .._site.parameters import Parameter
from .._site.readings import Readings
from .._site.site import Site

# A skin of this size changes the drawdown in a well about as much as a factor of e in T does.
_SKIN_SCALE = 3.0


class Space:
    """A group's variable is the logarithm of its first member. Signed values are scaled to be of order one."""

    def __init__(self, site: Site, readings: Readings | None = None) -> None:
        self.parameters = parameters_of(site)
        groups: dict[tuple[bool, str], list[Parameter]] = {}
        for parameter in self.parameters.values():
            if not parameter.fixed:
                groups.setdefault((parameter.group is None, parameter.group or parameter.name), []).append(parameter)
        self.members = list(groups.values())
        self.names = [name if alone or (True, name) not in groups else f"group {name}" for alone, name in groups]
        self.log = np.array([members[0].log for members in self.members], bool)
        readings = readings_of(site) if readings is None else readings
        peak = float(np.abs(readings.drawdown).max(initial=0.0)) or 1.0
        self.variable_of: dict[str, int] = {}
        self.factor: dict[str, float] = {}
        for i, members in enumerate(self.members):
            for member in members:
                self.variable_of[member.name] = i
                if not member.log:
                    self.factor[member.name] = peak / 4 if member.kind.length else _SKIN_SCALE
                elif member.value and members[0].value:
                    self.factor[member.name] = member.value / members[0].value
                else:
                    self.factor[member.name] = 1.0
        self.low = np.array([max(self.coordinate(m.name, m.low) for m in members) for members in self.members])
        self.high = np.array([min(self.coordinate(m.name, m.high) for m in members) for members in self.members])

    def __len__(self) -> int:
        return len(self.members)

    def coordinate(self, name: str, value: float) -> float:
        scaled = value / self.factor[name]
        return math.log(scaled) if self.parameters[name].log else scaled

    def value(self, name: str, coordinate: float) -> float:
        parameter = self.parameters[name]
        value = self.factor[name] * (math.exp(min(coordinate, 700)) if parameter.log else coordinate)
        return float(value)

    def point(self, values: Mapping[str, float]) -> np.ndarray:
        firsts = [members[0].name for members in self.members]
        within = {
            name: min(max(values[name], self.parameters[name].low), self.parameters[name].high) for name in firsts
        }
        return np.clip([self.coordinate(name, value) for name, value in within.items()], self.low, self.high)

    def values(self, x: np.ndarray) -> dict[str, float]:
        found = {}
        for name, p in self.parameters.items():
            # Clipping keeps a value on a bound from leaving it by a rounding error.
            found[name] = p.low if p.fixed else min(max(self.value(name, x[self.variable_of[name]]), p.low), p.high)
        return found

    def listed(self, x: np.ndarray) -> str:
        """The estimated parameters at a point, for a message."""
        values = self.values(x)
        return listing(f"{name} = {values[name]:.4g}" for name in self.variable_of)

    def duals(self, x: np.ndarray) -> dict[str, Quantity]:
        values: dict[str, Quantity] = self.values(x)
        directions = np.eye(len(self))
        for name, i in self.variable_of.items():
            values[name] = Dual(values[name], directions[i] * (values[name] if self.log[i] else self.factor[name]))
        return values
