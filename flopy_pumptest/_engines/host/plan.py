"""A host's cells as polygons in plan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

# A share of the grid's extent, in a direction that no edge is likely to have.
_NUDGE = 1e-9 * np.array([1, 0.618])


@dataclass(frozen=True, eq=False)
class Plan:
    """Polygons, padded by repeating a corner, and their centres, in the grid's own frame."""

    corners: np.ndarray
    centres: np.ndarray
    origin: complex = 0j
    angle: float = 0.0

    def local(self, x: float, y: float) -> np.ndarray:
        """World coordinates in the grid's frame, which is turned anticlockwise by `angle` about `origin`."""
        point = (complex(x, y) - self.origin) * np.exp(-1j * self.angle)
        return np.array([point.real, point.imag])

    @cached_property
    def world_centres(self) -> np.ndarray:
        points = (self.centres @ np.array([1, 1j])) * np.exp(1j * self.angle) + self.origin
        return np.column_stack([points.real, points.imag])

    @cached_property
    def areas(self) -> np.ndarray:
        # The shoelace formula: A = ½·|Σ (xᵢ·yᵢ₋₁ − yᵢ·xᵢ₋₁)|.
        x, y = np.moveaxis(self.corners - self.centres[:, None], -1, 0)
        return np.abs((x * np.roll(y, 1, axis=1) - y * np.roll(x, 1, axis=1)).sum(axis=1)) / 2

    @cached_property
    def _boxes(self) -> tuple[np.ndarray, np.ndarray]:
        return self.corners.min(axis=1), self.corners.max(axis=1)

    def containing(self, point: np.ndarray) -> list[int]:
        # The nudge gives a point on an edge to exactly one cell.
        point, (low, high) = point + np.ptp(self.centres, axis=0).max() * _NUDGE, self._boxes
        near = np.flatnonzero(((low <= point) & (point <= high)).all(axis=1))
        return [int(cell) for cell in near if inside(point[None], self.corners[cell])[0]]


def inside(points: np.ndarray, polygon: np.ndarray) -> np.ndarray:
    """By the winding number: seen from inside, the sides' angles add up to 2π, and from outside to zero."""
    rays = (polygon[None] - points[:, None]) @ np.array([1, 1j])
    return np.abs(np.angle(np.roll(rays, 1, axis=1) * rays.conj()).sum(axis=1)) > np.pi


def rectangles(column_widths: np.ndarray, row_widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Corners and centres in MODFLOW's order, whose first row is the farthest from the origin."""
    x = np.concatenate([[0], np.cumsum(column_widths)])
    y = np.concatenate([np.cumsum(row_widths[::-1])[::-1], [0]])
    points = np.stack(np.meshgrid(x, y), axis=-1)
    corners = np.stack([points[:-1, :-1], points[:-1, 1:], points[1:, 1:], points[1:, :-1]], axis=2).reshape(-1, 4, 2)
    return corners, corners.mean(axis=1)
