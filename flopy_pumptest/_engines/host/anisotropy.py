"""Conductivity in plan as a tensor, in the frame of the host's grid."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .grid import Grid
from .model import HostModel

# K22 within this share of K is the same value, printed to fewer digits.
ISOTROPIC = 1e-3
# Of the cosine of the angle between two sides of a rectangle.
_SQUARE_CORNER = 1e-6


def stated_tensor(model: HostModel, flow: Mapping[str, np.ndarray], node: int) -> np.ndarray:
    """K along ANGLE1, which turns anticlockwise from the grid's x axis, and K22 across it."""
    k22 = flow["k"][node] if "k22" not in flow else flow["k22"][node]
    if "k22" in flow and model.is_ratio_to_k["k22"]:
        k22 *= flow["k"][node]
    axes = _turned(math.radians(flow["angle1"][node]) if "angle1" in flow else 0.0)
    return axes @ np.diag([flow["k"][node], k22]) @ axes.T


def acting_tensor(model: HostModel, flow: Mapping[str, np.ndarray], node: int) -> np.ndarray:
    """The ground that MODFLOW's equations stand for.

    Without XT3D, a face with the normal n conducts as 1/(nᵀ·K⁻¹·n) (`hy_eff`). Rectangles then act as ground whose
    axes are their own, whatever ANGLE1 says.
    """
    tensor, axes = stated_tensor(model, flow, node), _axes_of_rectangle(model.grid, node)
    if model.xt3d or axes is None or np.linalg.det(tensor) <= 0:
        return tensor
    return axes @ np.diag([along_normal(tensor, normal) for normal in axes.T]) @ axes.T


def along_normal(tensor: np.ndarray, normal: np.ndarray) -> float:
    return float(1 / (normal @ np.linalg.solve(tensor, normal)))


def _turned(angle: float) -> np.ndarray:
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


def face_normals(grid: Grid, node: int) -> np.ndarray:
    """In plan, as far as they are known."""
    angles = np.zeros(0)
    if grid.plan:
        corners = grid.plan.corners[grid.places[node, 1]] @ np.array([1, 1j])
        sides = corners - np.roll(corners, 1)
        angles = np.angle(sides[sides != 0]) + np.pi / 2
    elif grid.links and grid.links.degrees is not None:
        angles = np.radians(grid.links.degrees[(grid.links.owners == node) & ~grid.links.is_vertical])
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _axes_of_rectangle(grid: Grid, node: int) -> np.ndarray | None:
    """As columns. None unless all the cell's faces are parallel or at right angles."""
    normals = face_normals(grid, node)
    if not len(normals):
        return None
    axes = _turned(math.atan2(normals[0, 1], normals[0, 0]))
    return axes if np.abs(normals @ axes).min(axis=1).max() < _SQUARE_CORNER else None


@dataclass(frozen=True, eq=False)
class Anisotropy:
    """A tensor scaled to a determinant of 1, so that it multiplies the geometric mean of the conductivities."""

    shape: np.ndarray

    @classmethod
    def of(cls, tensor: np.ndarray) -> "Anisotropy":
        determinant = np.linalg.det(tensor)
        return cls(tensor / math.sqrt(determinant) if determinant > 0 else np.eye(2))

    @property
    def ratio(self) -> float:
        """The largest conductivity over the smallest."""
        smallest, largest = np.linalg.eigvalsh(self.shape)
        return float(largest / smallest)

    @property
    def bearing(self) -> float:
        """Of the largest, in degrees clockwise from the grid's y axis."""
        x, y = np.linalg.eigh(self.shape)[1][:, 1]
        return math.degrees(math.atan2(x, y)) % 180

    def distances(self, offsets: np.ndarray) -> np.ndarray:
        """In the isotropic ground that has the same cone (Papadopulos, 1965): r² = xᵀ·K⁻¹·x."""
        return np.sqrt(np.einsum("...i,ij,...j->...", offsets, np.linalg.inv(self.shape), offsets))

    def differs_from(self, other: "Anisotropy", by: float) -> bool:
        return bool(np.abs(np.log(np.linalg.eigvals(np.linalg.solve(self.shape, other.shape)).real)).max() > by)
