"""Keep the wells inside the aquifer while a search moves its boundaries.

A step that carries a boundary past a well can only be refused, and a search that meets this wall creeps along it. So
the search works with the logarithm of the gap beyond the last well, in place of that of the distance.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._core.findings import Finding
from .boundary_starts import distances_from_pumps, offsets_from_origin
from .least_squares import Bounds, Model, Solution
from .problem import Problem

# A boundary comes no nearer to a well than this share of the wells' spread.
_LEAST_GAP = 1e-3


@dataclass(frozen=True)
class _Wall:
    """`distance` and `azimuth` number the unknowns. The azimuth is `angle`, or that many radians a unit of its unknown.

    `offsets` are the wells' places, as north + i·east.
    """

    name: str
    distance: int
    offsets: np.ndarray
    angle: float = 0.0
    azimuth: int | None = None

    def last_well(self, x: np.ndarray) -> tuple[float, float]:
        """How far the wells reach towards the boundary, and the derivative of that by the azimuth's unknown."""
        angle = self.angle if self.azimuth is None else self.angle * x[self.azimuth]
        turned = self.offsets * np.exp(-1j * angle)
        last = turned[np.argmax(turned.real)]
        return last.real, last.imag * self.angle

    @property
    def least(self) -> float:
        return math.log(_LEAST_GAP * np.abs(self.offsets).max())


class Clearance:
    """Changes a problem's unknowns to gaps and back. A distance with the user's own bounds or group stays as it is."""

    def __init__(self, problem: Problem) -> None:
        space = problem.space
        self._walls = [
            wall
            for wall in _walls(problem)
            if len(space.members[wall.distance]) == 1
            and not any(space.parameters[wall.name].stated)
            and wall.offsets.any()
        ]
        self.bounds: Bounds = space.low.copy(), space.high
        for wall in self._walls:
            self.bounds[0][wall.distance] = wall.least

    def to_gaps(self, x: np.ndarray) -> np.ndarray:
        gaps = x.copy()
        for wall in self._walls:
            gap = math.exp(x[wall.distance]) - wall.last_well(x)[0]
            gaps[wall.distance] = math.log(gap) if gap > math.exp(wall.least) else wall.least
        return gaps

    def from_gaps(self, gaps: np.ndarray) -> np.ndarray:
        x = gaps.copy()
        for wall in self._walls:
            x[wall.distance] = math.log(math.exp(gaps[wall.distance]) + wall.last_well(gaps)[0])
        return x

    def _slopes(self, gaps: np.ndarray) -> np.ndarray:
        """Of the unknowns by the gaps, from ln(distance) = ln(gap + last well)."""
        slopes = np.eye(len(gaps))
        for wall in self._walls:
            gap, (last_well, by_azimuth) = math.exp(gaps[wall.distance]), wall.last_well(gaps)
            slopes[wall.distance, wall.distance] = gap / (gap + last_well)
            if wall.azimuth is not None:
                slopes[wall.distance, wall.azimuth] = by_azimuth / (gap + last_well)
        return slopes

    def solve(self, solver: Callable[[Model, np.ndarray, Bounds], Solution], model: Model, x: np.ndarray) -> Solution:
        """Run a solver on the gaps. The model, the start and the solution are in the problem's own unknowns."""
        if not self._walls:
            return solver(model, x, self.bounds)

        def by_gaps(gaps: np.ndarray) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
            simulated, jacobian = model(self.from_gaps(gaps))
            return simulated, lambda: jacobian() @ self._slopes(gaps)

        found = solver(by_gaps, self.to_gaps(x), self.bounds)
        jacobian = found.jacobian @ np.linalg.inv(self._slopes(found.x))
        history = [(weight, self.from_gaps(gaps)) for weight, gaps in found.history]
        return replace(found, x=self.from_gaps(found.x), jacobian=jacobian, history=history)

    def findings(self, x: np.ndarray) -> list[Finding]:
        gaps = self.to_gaps(x)
        return [
            Finding(
                "boundary_at_well",
                f"{wall.name} ended where the boundary touches a well, so the wells set it and the readings do not. "
                "Do not report it; check the boundary's kind and direction, or leave the boundary out.",
                (wall.name,),
                "error",
            )
            for wall in self._walls
            if gaps[wall.distance] < wall.least + math.log(2)
        ]


def _walls(problem: Problem) -> list[_Wall]:
    site, space, walls = problem.site, problem.space, []
    if "outer_radius" in space.variable_of:
        walls.append(_Wall("outer_radius", space.variable_of["outer_radius"], distances_from_pumps(problem.survey)))
    for boundary in site.boundaries:
        distance, azimuth = f"{boundary.name}.distance", f"{boundary.name}.azimuth"
        if distance in space.variable_of:
            degrees = boundary.azimuth if isinstance(boundary.azimuth, float | int) else space.factor[azimuth]
            offsets, turning = offsets_from_origin(site, boundary), space.variable_of.get(azimuth)
            walls.append(_Wall(distance, space.variable_of[distance], offsets, math.radians(degrees), turning))
    return walls
