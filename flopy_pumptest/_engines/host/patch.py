"""The flow equations in plan of the cells round a well, as MODFLOW writes them."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..analytic.radial import Source
from .anisotropy import ISOTROPIC, Anisotropy, along_normal
from .grid import Grid, Links
from .plan import Plan, rectangles

# The patch reaches about twelve cells from the well. Beyond that, a grid's cone is as good as the true one.
_PATCH_CELLS = 450
_LATTICE_SIDE = 25
# Corners within this share of the smallest cell are one corner. They are compared on a lattice of that spacing, which
# is shifted by an odd fraction so that round coordinates do not fall on its lines.
_SAME_CORNER, _LATTICE_SHIFT = 1e-4, 0.37
# Lengths and areas of DISU are often printed to a few digits.
_SAME_AREA = 1e-3


@dataclass(frozen=True, eq=False)
class _Face:
    """Between two of a patch's cells, whose centres lie `distance` apart along the `normal`."""

    first: int
    second: int
    length: float
    distance: float
    normal: np.ndarray


@dataclass(frozen=True, eq=False)
class Patch:
    """The cells round a well, with the plan-view flow operator of the inner ones diagonalised.

    With M the conductances at unit transmissivity and D the cells' areas, a mode with the decay λ obeys
    (M + λ²·D)·s = q − M_rim·s_rim. If M·V = D·V·diag(μ), then for any λ

        s = V·diag(1/(μ + λ²))·(D·V)⁻¹(q − M_rim·s_rim).

    `eigenvalues` are μ, `vectors` are V, and `from_well` and `from_rim` are (D·V)⁻¹ times q and −M_rim. `inner` are
    the grid's columns in the order of V's rows, as far as they are known; the well's is the first.
    """

    anisotropy: Anisotropy
    inner: list[int]
    rim_distances: np.ndarray
    eigenvalues: np.ndarray
    vectors: np.ndarray
    from_well: np.ndarray
    from_rim: np.ndarray

    def unit_cone(self, decay: np.ndarray, column: int, offset: np.ndarray, scale: float) -> np.ndarray:
        """The grid's counterpart of K₀(λr)/2π in a column, whose centre lies at `offset` from that of the well's.

        `scale` is the site's length unit in the host's.
        """
        true_cone = Source(decay / scale, radius=None, outer=None, outer_radius=None)
        if column not in self.inner:
            return true_cone.at(float(self.anisotropy.distances(offset)))
        loads = self.from_well + np.einsum("kb,bpm->pmk", self.from_rim, true_cone.at(self.rim_distances))
        amplitudes = loads / (self.eigenvalues + (decay[..., None] / scale) ** 2)
        return amplitudes @ self.vectors[self.inner.index(column)]


def patch_round(grid: Grid, node: int, anisotropy: Anisotropy, xt3d: bool) -> Patch:
    column = int(grid.places[node, 1])
    if grid.links:
        offsets, areas, faces, is_inner = _from_links(grid.links, node)
        inner = [column]
    else:
        cells, offsets, areas, faces, is_inner = _from_plan(grid.located("a patch"), column)
        inner = cells[is_inner[: len(cells)]].tolist()
    full_tensor = xt3d and anisotropy.ratio > 1 + ISOTROPIC
    matrix = _conductances(faces, offsets, anisotropy.shape, full_tensor)
    own, to_rim, areas = matrix[np.ix_(is_inner, is_inner)], matrix[np.ix_(is_inner, ~is_inner)], areas[is_inner]
    if full_tensor:
        eigenvalues, vectors = linalg.eig(own / areas[:, None])
        to_modes = linalg.inv(areas[:, None] * vectors)
    else:
        eigenvalues, vectors = linalg.eigh(own, np.diag(areas))
        to_modes = vectors.T
    rim_distances = anisotropy.distances(offsets[~is_inner])
    return Patch(anisotropy, inner, rim_distances, eigenvalues, vectors, to_modes[:, 0], -to_modes @ to_rim)


def _conductances(faces: list[_Face], offsets: np.ndarray, tensor: np.ndarray, full_tensor: bool) -> np.ndarray:
    """Row i times the drawdowns is the flow into cell i.

    Across a face, q = L·(Knn·∂s/∂n + Knt·∂s/∂t). Only XT3D has the second term, with the gradient along the face from
    the neighbours of both cells (Provost, Langevin and Hughes, 2017).
    """
    matrix = np.zeros((len(offsets), len(offsets)))
    gradients = _gradients(faces, offsets) if full_tensor else None
    for face in faces:
        flow, normal = np.zeros(len(offsets)), face.normal
        across = along_normal(tensor, normal) if gradients is None else normal @ tensor @ normal
        flow[[face.first, face.second]] = np.array([1, -1]) * across / face.distance
        if gradients is not None:
            tangent = np.array([-normal[1], normal[0]])
            flow -= (normal @ tensor @ tangent) * tangent @ (gradients[face.first] + gradients[face.second]) / 2
        matrix[face.first] += face.length * flow
        matrix[face.second] -= face.length * flow
    return matrix


def _gradients(faces: list[_Face], offsets: np.ndarray) -> np.ndarray:
    """By cell, the two rows that give its gradient from the drawdowns: the least-squares plane of its neighbours."""
    neighbours, gradients = defaultdict(list), np.zeros((len(offsets), 2, len(offsets)))
    for face in faces:
        neighbours[face.first].append(face.second)
        neighbours[face.second].append(face.first)
    for cell, others in neighbours.items():
        weights = np.linalg.pinv(offsets[others] - offsets[cell])
        gradients[cell][:, others] = weights
        gradients[cell][:, cell] = -weights.sum(axis=1)
    return gradients


def _from_plan(plan: Plan, centre: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[_Face], np.ndarray]:
    """The nearest polygons, their centres from the well's, their areas, their faces, and which are not on the rim."""
    cells = np.argsort(np.linalg.norm(plan.centres - plan.centres[centre], axis=1), kind="stable")[:_PATCH_CELLS]
    offsets, is_inner, faces = list(plan.centres[cells] - plan.centres[centre]), [True] * len(cells), []
    for (first, half, length, normal), *others in _sides(plan, cells):
        if others:
            faces.append(_Face(first, others[0][0], length, half + others[0][1], normal))
        elif first:
            is_inner[first] = False
        else:
            # The true cone is that of unbounded ground, so at the host's edge the grid goes on as its mirror image.
            faces.append(_Face(0, len(offsets), length, 2 * half, normal))
            offsets.append(2 * half * normal)
            is_inner.append(False)
    return cells, np.array(offsets), np.resize(plan.areas[cells], len(offsets)), faces, np.array(is_inner)


def _sides(plan: Plan, cells: np.ndarray) -> list[list[tuple[int, float, float, np.ndarray]]]:
    """For each side, those of `cells` that share it: the place, the distance from it, its length and outward normal."""
    origin, spacing = plan.centres[cells[0]], _SAME_CORNER * math.sqrt(plan.areas[cells].min())
    sides = defaultdict(list)
    for i, cell in enumerate(cells):
        corners = plan.corners[cell] - origin
        for start, end in zip(corners, np.roll(corners, 1, axis=0), strict=True):
            length = math.dist(start, end)
            if length > spacing:
                normal = np.array([end[1] - start[1], start[0] - end[0]]) / length
                half = float(normal @ (start + origin - plan.centres[cell]))
                ends = (tuple(np.floor(corner / spacing + _LATTICE_SHIFT).astype(int)) for corner in (start, end))
                sides[frozenset(ends)].append((i, abs(half), length, math.copysign(1, half) * normal))
    return list(sides.values())


def _from_links(links: Links, node: int) -> tuple[np.ndarray, np.ndarray, list[_Face], np.ndarray]:
    """Without coordinates only the well's cell is known. If it is a rectangle, its like are taken to lie all round."""
    own = np.flatnonzero((links.owners == node) & ~links.is_vertical)
    halves, widths, area = links.halves[own], links.widths[own], links.areas[node]
    angles = np.radians(links.degrees[own]) if links.degrees is not None else np.linspace(0, 2 * np.pi, len(own), False)
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    if not len(own):
        halves, widths, normals = np.array([math.sqrt(area) / 2]), np.array([math.sqrt(area)]), np.array([[1.0, 0.0]])
    if np.allclose(2 * halves * widths, area, rtol=_SAME_AREA):
        corners, centres = rectangles(np.full(_LATTICE_SIDE, 2 * halves[0]), np.full(_LATTICE_SIDE, widths[0]))
        turn = np.array([normals[0], [-normals[0, 1], normals[0, 0]]])
        return _from_plan(Plan(corners @ turn, centres @ turn), _LATTICE_SIDE**2 // 2)[1:]
    # Otherwise its neighbours are the rim, as in Peaceman's (1978) first estimate of a cell's equivalent radius.
    back = [np.flatnonzero((links.owners == other) & (links.neighbours == node))[0] for other in links.neighbours[own]]
    distances = halves + links.halves[back]
    faces = [_Face(0, i + 1, widths[i], distances[i], normals[i]) for i in range(len(own))]
    offsets = np.vstack([[0, 0], distances[:, None] * normals])
    return offsets, np.full(len(offsets), area), faces, np.arange(len(offsets)) == 0
