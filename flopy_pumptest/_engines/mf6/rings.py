"""Concentric rings, evenly spaced in the logarithm of the radius."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._core.errors import InputError
from ..layering.ground import Bore, Ground
from ..layering.images import diffusion_length
from ..survey import Survey

# The edge lies this many diffusion lengths out, where the cone is far below what the solver resolves.
_EDGE = 12.0
# A line source is a disc this share of the nearest distance. Its error is the same on both grids, so it must be small.
_CORE = 1 / 160


@dataclass(frozen=True)
class Rings:
    """`factors` multiply each ring's horizontal conductivity. A line source sits in a first ring that is a disc."""

    faces: np.ndarray
    nodes: np.ndarray
    factors: np.ndarray
    disc: bool

    @property
    def areas(self) -> np.ndarray:
        return np.pi * np.diff(np.concatenate([[0.0 if self.disc else self.faces[0]], self.faces[1:]]) ** 2)

    def resistance(self, distances: np.ndarray) -> np.ndarray:
        """∫ dr / (r · factor) from the first face: head is close to linear in it, across an altered zone too."""
        at_faces = np.concatenate([[0.0], np.cumsum(np.diff(np.log(self.faces)) / self.factors)])
        return np.interp(np.log(distances), np.log(self.faces), at_faces)

    def weights(self, distances: np.ndarray, first: int = 0) -> np.ndarray:
        """Interpolation weights by distance and ring, on the rings from `first` outwards; zero beyond the edge."""
        from scipy.interpolate import CubicSpline

        spline = CubicSpline(self.resistance(self.nodes[first:]), np.eye(len(self.nodes))[first:])
        return spline(self.resistance(distances)) * (distances <= self.faces[-1])[:, None]


@dataclass(frozen=True)
class RingPlan:
    """How many rings lie inside and outside any altered zone. Radii follow the values, so counts never jump."""

    core: float | None
    edge: float | None
    inset: float
    counts: tuple[int, ...] = ()

    def _limits(self, ground: Ground, bore: Bore) -> list[float]:
        limits = [self.core or bore.radius, *(bore.zone or ())[:1], self.edge or ground.outer_radius]
        if any(outer <= inner for inner, outer in pairwise(limits)):
            raise InputError(f"wells.{bore.name}: its effective radius, zone_radius and the outer radius must rise")
        return limits

    def _stretch(self, ground: Ground, bore: Bore) -> tuple[np.ndarray, float]:
        limits = np.array(self._limits(ground, bore))
        return np.log(limits - self.inset * limits[0]), self.inset * limits[0]

    def rings(self, ground: Ground, bore: Bore, level: int) -> Rings:
        stretched, shift = self._stretch(ground, bore)
        counts = np.array(self.counts) * level
        faces = shift + np.exp(np.interp(np.arange(counts.sum() + 1), np.cumsum([0, *counts]), stretched))
        factors = np.repeat([bore.zone[1], 1.0] if bore.zone else [1.0], counts)
        return Rings(faces, np.sqrt(faces[1:] * faces[:-1]), factors, self.core is not None)


def plan_rings(ground: Ground, survey: Survey, bore: Bore, per_decade: float) -> RingPlan:
    distances = [math.hypot(ground.bores[i].x - bore.x, ground.bores[i].y - bore.y) for i in survey.read_wells]
    reach = diffusion_length(ground, survey.lag_range[1])
    anchor = min((distance for distance in distances if distance > 0), default=bore.screen[0] - bore.screen[1])
    far = 2 * max([*distances, anchor, bore.radius or 0, *(bore.zone or ())[:1]]) + _EDGE * reach
    # Rounded up in ratio to a fixed length, the edge stays put during a fit and is the same in any units.
    edge = None if ground.outer else anchor * 4.0 ** math.ceil(math.log(far / anchor, 4))
    # Where water converges on part of a screen, the first rings are thinner.
    sliced = bore.radius is not None and any(s.kv is not None and s.conducts for s in ground.strata)
    plan = RingPlan(_CORE * anchor if bore.radius is None else None, edge, 0.6 * sliced)
    spans = np.diff(plan._stretch(ground, bore)[0]) / math.log(10)
    return RingPlan(plan.core, edge, plan.inset, tuple(max(3, math.ceil(per_decade * span)) for span in spans))
