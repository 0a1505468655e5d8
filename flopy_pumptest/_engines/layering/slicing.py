"""Choose how strata with vertical flow are cut into slices.

Slices are thin where head curves sharply: at the ends of pumped screens and at contacts. The same smooth spacing
gives a coarse and a fine set, the second with twice as many slices, so that results can be extrapolated.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._core.dual import plain
from ..._site.strata import Stratum
from ..survey import Survey
from .ground import Bore, Ground

_GROWTH = 1.0
_THINNEST = 2.0**-11
_AQUITARD_POINTS = 5


@dataclass(frozen=True)
class Span:
    """Part of a stratum between two depths that must be faces. `thin_at` are (elevation, slice thickness there)."""

    stratum: int
    top: float
    bottom: float
    count: int = 0
    thin_at: tuple[tuple[float, float], ...] = ()
    thickest: float = math.inf

    def measure(self, z: np.ndarray) -> np.ndarray:
        """The number of slices above `z`, up to a constant."""
        total = -z / self.thickest
        for focus, size in self.thin_at:
            total = total + np.sign(focus - z) * np.log1p(_GROWTH * np.abs(z - focus) / size) / _GROWTH
        return total

    def faces(self, level: int) -> np.ndarray:
        if not self.count:
            return np.array([self.top, self.bottom])
        z = self.top + (self.bottom - self.top) * (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2
        z[-1] = self.bottom
        measure = self.measure(z)
        return np.interp(np.linspace(measure[0], measure[-1], self.count * level + 1), measure, z)


def reading_points(ground: Ground, bore: Bore) -> list[tuple[float, float]]:
    """(elevation, weight) for a piezometer or a screen in an aquitard; empty for a screen that water flows through."""
    top, bottom = bore.screen
    if any(s.conducts and min(top, s.top) > max(bottom, s.bottom) for s in ground.strata):
        return []
    if top == bottom:
        return [(top, 1.0)]
    points, weights = np.polynomial.legendre.leggauss(_AQUITARD_POINTS)
    return list(zip(bottom + (top - bottom) * (points + 1) / 2, weights / 2, strict=True))


def design(ground: Ground, survey: Survey, density: float, exact_aquitards: bool) -> tuple[Span, ...]:
    if not any(s.kv is not None and (s.conducts or not exact_aquitards) for s in ground.strata):
        density = 0.0
    bores = [b for i, b in enumerate(ground.bores) if b.stressed or b.radius is not None or i in survey.read_wells]
    depths = {z for bore in bores for z in [z for z, _ in reading_points(ground, bore)] or bore.screen}
    spans = []
    for i, stratum in enumerate(ground.strata):
        if stratum.kv is None:
            spans.append(Span(i, stratum.top, stratum.bottom))
            continue
        faces, margin = [stratum.top], 1e-7 * stratum.thickness
        for z in sorted(depths, reverse=True):
            if stratum.bottom + margin < z < faces[-1] - margin:
                faces.append(z)
        divided = density and (stratum.conducts or (plain(stratum.ss) > 0 and not exact_aquitards))
        thin_at = _thin_places(ground, survey, i) if divided else ()
        thickest = stratum.thickness / (1 if stratum.conducts else 3)
        if ground.top == "free_surface":
            # The water table and the seepage face may come to lie at any depth.
            thickest = min(thickest, (ground.strata[0].top - ground.strata[-1].bottom) / 8)
        for top, bottom in pairwise([*faces, stratum.bottom]):
            span = Span(i, top, bottom, 0, thin_at, thickest)
            count = max(1, math.ceil(density * np.diff(span.measure(np.array([top, bottom])))[0] - 0.3))
            spans.append(Span(i, top, bottom, count if divided else 0, thin_at, thickest))
    return tuple(spans)


def _thin_places(ground: Ground, survey: Survey, index: int) -> tuple[tuple[float, float], ...]:
    stratum = ground.strata[index]
    shortest, longest = survey.lag_range
    # How far a change of head at a contact has travelled by the first readings that matter.
    size = math.sqrt(plain(stratum.kv) / plain(stratum.ss) * max(shortest, 1e-4 * longest))
    thin_at: dict[float, float] = {}
    stretch = math.sqrt(plain(stratum.kv) / plain(stratum.kh)) if stratum.conducts else 0.0
    for bore in ground.bores if stratum.conducts else ():
        if bore.stressed:
            nearest = _nearest_reading(ground, survey, bore)
            size = min(size, stretch * nearest / 2)
            width = min(nearest / 4, plain(bore.radius) or math.inf)
            for end in bore.screen:
                if _is_open(ground, end) and _touches(stratum, end):
                    thin_at[end] = min(
                        thin_at.get(end, math.inf), stretch * width, (bore.screen[0] - bore.screen[1]) / 4
                    )
    for contact in (stratum.top, stratum.bottom):
        if _is_open(ground, contact):
            thin_at[contact] = min(thin_at.get(contact, math.inf), size)
    if ground.top == "free_surface" and index == 0:
        thin_at[stratum.top] = min(thin_at[stratum.top], stratum.thickness / 32)
    # Rounded sizes keep the slices the same while a fit changes the values a little.
    shares = {
        z: 2.0 ** round(math.log2(max(size / stratum.thickness, _THINNEST)) + 0.01) for z, size in thin_at.items()
    }
    return tuple((z, share * stratum.thickness) for z, share in sorted(shares.items()) if share < 2)


def _touches(stratum: Stratum, z: float) -> bool:
    return stratum.bottom - stratum.thickness / 4 <= z <= stratum.top + stratum.thickness / 4


def _is_open(ground: Ground, z: float) -> bool:
    closed_top = ground.top == "closed" and z >= ground.strata[0].top
    return not closed_top and not (ground.base == "closed" and z <= ground.strata[-1].bottom)


def _nearest_reading(ground: Ground, survey: Survey, source: Bore) -> float:
    distances = [math.hypot(ground.bores[i].x - source.x, ground.bores[i].y - source.y) for i in survey.read_wells]
    depth = ground.strata[0].top - ground.strata[-1].bottom
    return min((distance for distance in distances if distance > 0), default=depth)
