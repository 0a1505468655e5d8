"""Distances from a pumped well, and from its images in straight boundaries, to the other wells."""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.dual import Quantity, concatenate, plain, sqrt
from ..._core.errors import RunError
from ..._site.access import fault, first_stressed
from ..._site.site import Site
from ..._site.strata import Values
from .ground import Bore, Ground

_MAX_IMAGES = 20_000
# Beyond this many diffusion lengths an image adds less than 1e-10 of its own scale.
_REACH = 9.0


def diffusion_length(ground: Ground, time: float) -> float:
    """An upper bound on how far a cone has spread. Leakage from a fixed head or a water table holds it back."""
    strata = ground.strata
    squared = time * max(plain(s.kh) / plain(s.ss) for s in strata if s.conducts)
    if ground.top != "closed" or ground.base != "closed":
        resistance = sum(plain(s.resistance) + (0 if s.kv is None else s.thickness / plain(s.kv)) for s in strata)
        draining = 0 if "fixed_head" in (ground.top, ground.base) else time / plain(ground.sy)
        squared = min(squared, sum(plain(s.kh) * s.thickness for s in strata) * (draining + 8 * resistance))
    return math.sqrt(squared)


class Images:
    """Boundaries lie along at most two perpendicular axes, so the images form a lattice."""

    def __init__(self, site: Site, values: Values, reach: float) -> None:
        self._reach = _REACH * reach
        self._angle = math.radians(site.boundaries[0].azimuth) if site.boundaries else 0.0
        self._walls: list[list[tuple[Quantity, float]]] = [[], []]
        for boundary in site.boundaries:
            quarter = round((boundary.azimuth - site.boundaries[0].azimuth) / 90) % 4
            axis, side = quarter % 2, 1 if quarter < 2 else -1
            origin = site.wells_and_ports[boundary.well or first_stressed(site)]
            position = self._along_and_across(origin.x, origin.y)[axis] + side * values[f"{boundary.name}.distance"]
            for name, well in site.wells_and_ports.items():
                if side * (plain(position) - self._along_and_across(well.x, well.y)[axis]) <= 0:
                    raise fault(site, f"wells.{name}: lies beyond '{boundary.name}'; check its distance and azimuth")
            self._walls[axis].append((position, 1.0 if boundary.kind == "barrier" else -1.0))

    def __bool__(self) -> bool:
        return any(self._walls)

    def _along_and_across(self, x: float, y: float) -> tuple[float, float]:
        sine, cosine = math.sin(self._angle), math.cos(self._angle)
        return x * sine + y * cosine, x * cosine - y * sine

    def _mirror(self, axis: int, position: float) -> tuple[Quantity, np.ndarray]:
        """Positions and signs along one axis, the well itself first."""
        walls, own = self._walls[axis], np.array([position])
        if not walls:
            return own, np.ones(1)
        (first, first_sign), (last, last_sign) = walls[0], walls[-1]
        turns = np.zeros(1)
        if len(walls) == 2:
            count = math.ceil(self._reach / abs(2 * plain(last - first))) + 1
            _check_count(4 * count)
            turns = np.concatenate([turns, np.arange(1.0, count + 1), -np.arange(1.0, count + 1)])
        shifts, signs = (last - first) * 2 * turns, (first_sign * last_sign) ** turns
        return concatenate([shifts + own, shifts + 2 * first - own]), np.concatenate([signs, first_sign * signs])

    def distances(self, source: Bore, targets: Sequence[Bore]) -> tuple[Quantity, np.ndarray]:
        """Distances with shape (targets, images), not counting the source itself, and each image's sign."""
        (along, signs_along), (across, signs_across) = map(
            self._mirror, (0, 1), self._along_and_across(source.x, source.y)
        )
        _check_count(len(signs_along) * len(signs_across))
        i, j = (index.ravel()[1:] for index in np.indices((len(signs_along), len(signs_across))))
        points = np.array([self._along_and_across(target.x, target.y) for target in targets])
        u, v = along[i][None, :] - points[:, :1], across[j][None, :] - points[:, 1:]
        return sqrt(u * u + v * v), signs_along[i] * signs_across[j]


def _check_count(count: int) -> None:
    if count > _MAX_IMAGES:
        raise RunError(
            f"the boundaries enclose so small an area that more than {_MAX_IMAGES} image wells are needed; "
            "shorten the record, or describe the enclosure by outer_radius"
        )


def separation(source: Bore, target: Bore) -> Quantity:
    """A point within the source's radius, the source itself included, is read at its face."""
    distance = math.hypot(source.x - target.x, source.y - target.y)
    return source.radius if source.radius is not None and distance <= plain(source.radius) else distance
