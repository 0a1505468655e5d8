"""A pumping test as the straight lines see it: its rates, its wells and the aquifer that they tap."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..._site.access import distance_between, first_stressed
from ..._site.site import Site
from ..._site.stresses import Stress
from .aquifer import tapped_by
from .pumping import Pumping

# Where the site gives no vertical conductivity, the reach and duration of vertical flow are judged with this ratio.
USUAL_KZ_KR = 0.1
# Vertical flow reaches 1.5·b·√(Kr/Kz) from a partly penetrating well (Hantush, 1964).
_REACH_OF_VERTICAL_FLOW = 1.5


class Setting:
    """`known` has the values that are fixed or fitted. A start is a guess, and is never used."""

    def __init__(self, site: Site, index: int, stresses: Sequence[Stress], known: Mapping[str, float]) -> None:
        self.site, self.test, self.units, self.known = site, site.tests[index], site.units, known
        self.pumping = Pumping(stresses)
        self.wells, names = site.wells_and_ports, list(site.wells_and_ports)
        self.pumped = [names[well] for well in self.pumping.wells]
        self.aquifer = tapped_by(site, self.wells[self.pumped[0]], known)
        self.is_steady = self.test.steady

    def distances(self, name: str) -> np.ndarray:
        """To each pumped well. A well's distance from itself only shifts a line, so without a radius it is one."""
        well, found = self.wells[name], []
        for source in self.pumped:
            apart = distance_between(well, self.wells[source])
            found.append(apart or self.known.get(f"{source}.radius", 1.0))
        return np.array(found)

    def is_at_pump(self, name: str) -> bool:
        """A pumped well, or a piezometer on its axis: neither has a distance that would give S."""
        well = self.wells[name]
        return any((well.x, well.y) == (self.wells[source].x, self.wells[source].y) for source in self.pumped)

    def casing_radius(self, *names: str) -> float:
        """The widest of the pumped wells and these; zero if none is known."""
        return max(self.known.get(f"{name}.casing_radius", 0.0) for name in (*self.pumped, *names))

    @property
    def is_anisotropic(self) -> bool:
        """In plan."""
        return getattr(self.site.aquifer, "anisotropy", None) not in (None, 1)

    def feels_vertical_flow(self, name: str) -> bool:
        """A well that is open to the whole aquifer averages that flow out."""
        aquifer = self.aquifer
        if aquifer.thickness is None or not aquifer.is_partly_open(self.wells[name]):
            return False
        reach = _REACH_OF_VERTICAL_FLOW * aquifer.thickness / math.sqrt(aquifer.kz_kr or USUAL_KZ_KR)
        sources = zip(self.pumped, self.distances(name), strict=True)
        return any(aquifer.is_partly_open(self.wells[source]) and apart < reach for source, apart in sources)

    def image_distance(self, name: str) -> float | None:
        """To the nearest image of a pumped well. It is infinite without a boundary, and None if that is not placed."""
        well, nearest = self.wells[name], math.inf
        if getattr(self.site.aquifer, "outer", None):
            if "outer_radius" not in self.known:
                return None
            # A circle surrounds the well, and so acts sooner than a line that is as far away.
            nearest = self.known["outer_radius"]
        for boundary in self.site.boundaries:
            distance = self.known.get(f"{boundary.name}.distance")
            azimuth = self.known.get(f"{boundary.name}.azimuth", boundary.azimuth)
            if distance is None or not isinstance(azimuth, float | int):
                return None
            anchor = self.site.wells[boundary.well or first_stressed(self.site)]
            east, north = math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))
            for source in (self.wells[pumped] for pumped in self.pumped):
                gap = distance - (source.x - anchor.x) * east - (source.y - anchor.y) * north
                image_x, image_y = source.x + 2 * gap * east, source.y + 2 * gap * north
                nearest = min(nearest, math.hypot(well.x - image_x, well.y - image_y))
        return nearest
