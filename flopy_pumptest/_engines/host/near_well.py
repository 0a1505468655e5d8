"""What a host's cells miss near a well.

In ground like the well's own column, the true cone is known analytically, and so is the grid's version of it: the
finite-volume solution on a patch of the host's cells, with the true cone round its rim. Their difference is added.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg

from ..analytic.engine import AnalyticEngine
from ..analytic.inversion import contour, invert, kernel
from ..analytic.modes import Modes
from ..analytic.radial import Source
from ..analytic.vertical import VerticalFlow
from ..layering import slicing
from ..layering.column import Column, screen_shares
from ..layering.ground import expand
from ..survey import Survey
from .model import Plan

# The patch reaches about twelve cells from the well. Beyond that, a grid's cone is as good as the true one.
_PATCH_CELLS = 450
# Corners within this share of the smallest cell are one corner. They are compared on a lattice of that spacing, which
# is shifted by an odd fraction so that round coordinates do not fall on its lines.
_SAME_CORNER, _LATTICE_SHIFT = 1e-4, 0.37


@dataclass(frozen=True, eq=False)
class Patch:
    """The cells round a well, with the plan-view flow operator of the inner ones diagonalised.

    With M the conductances at unit transmissivity and D the cells' areas, a mode with the decay λ obeys
    (M + λ²·D)·s = q − M_rim·s_rim. If M·V = D·V·diag(μ) and VᵀD·V = I, then for any λ

        s = V·diag(1/(μ + λ²))·Vᵀ(q − M_rim·s_rim).

    `eigenvalues` are μ, `vectors` are V, and `from_rim` is −VᵀM_rim. The well's cell is the first of `inner`.
    """

    plan: Plan
    centre: int
    inner: np.ndarray
    rim_distances: np.ndarray
    eigenvalues: np.ndarray
    vectors: np.ndarray
    from_rim: np.ndarray

    @classmethod
    def round(cls, plan: Plan, centre: int) -> "Patch":
        distances = np.linalg.norm(plan.centres - plan.centres[centre], axis=1)
        cells = np.argsort(distances, kind="stable")[:_PATCH_CELLS]
        matrix, on_rim = np.zeros((len(cells), len(cells))), np.zeros(len(cells), bool)
        for sharers in _sides(plan, cells):
            if len(sharers) == 2:
                (first, first_resistance), (second, second_resistance) = sharers
                ends = [first, second]
                matrix[np.ix_(ends, ends)] += np.array([[1, -1], [-1, 1]]) / (first_resistance + second_resistance)
            else:
                on_rim[sharers[0][0]] = True
        # The well's own cell is solved for even at the edge of the host.
        on_rim[0] = False
        inner = ~on_rim
        eigenvalues, vectors = linalg.eigh(matrix[np.ix_(inner, inner)], np.diag(plan.areas(cells[inner])))
        return cls(
            plan=plan,
            centre=centre,
            inner=cells[inner],
            rim_distances=distances[cells[on_rim]],
            eigenvalues=eigenvalues,
            vectors=vectors,
            from_rim=-vectors.T @ matrix[np.ix_(inner, on_rim)],
        )

    def unit_cone(self, decay: np.ndarray, cell: int, scale: float) -> np.ndarray:
        """The grid's counterpart of K₀(λr)/2π at a cell. `scale` is the site's length unit in the host's."""
        true_cone = Source(decay / scale, radius=None, outer=None, outer_radius=None)
        if cell not in self.inner:
            return true_cone.at(float(np.linalg.norm(self.plan.centres[cell] - self.plan.centres[self.centre])))
        loads = self.vectors[0] + np.einsum("kb,bpm->pmk", self.from_rim, true_cone.at(self.rim_distances))
        amplitudes = loads / (self.eigenvalues + (decay[..., None] / scale) ** 2)
        return amplitudes @ self.vectors[list(self.inner).index(cell)]


def _sides(plan: Plan, cells: np.ndarray) -> list[list[tuple[int, float]]]:
    """For each side, the places in `cells` of those that share it, each with its distance from it over its length."""
    origin, smallest = plan.centres[cells[0]], math.sqrt(plan.areas(cells).min())
    spacing = _SAME_CORNER * smallest
    sides: dict[frozenset[tuple[int, ...]], list[tuple[int, float]]] = {}
    for i, cell in enumerate(cells):
        corners = plan.corners[cell] - origin
        for start, end in zip(corners, np.roll(corners, 1, axis=0), strict=True):
            side, to_centre = end - start, plan.centres[cell] - origin - start
            length = float(np.linalg.norm(side))
            if length > spacing:
                distance = abs(side[0] * to_centre[1] - side[1] * to_centre[0]) / length
                ends = (tuple(np.floor(corner / spacing + _LATTICE_SHIFT).astype(int)) for corner in (start, end))
                sides.setdefault(frozenset(ends), []).append((i, distance / length))
    return list(sides.values())


def correction(survey: Survey, patch: Patch, cells: list[int], scale: float) -> np.ndarray:
    """For a survey of one pumped well in layers of one head each. `cells` are the polygons of the site's wells."""
    values, (stress,) = survey.site.values, survey.stresses
    ground, path = expand(survey.site, values), contour(*survey.lag_range)
    column = Column(ground, slicing.design(ground, survey, 1.0, exact_aquitards=True), 1)
    properties = column.properties(ground)
    modes = Modes(VerticalFlow(column, properties, path.points), properties.transmissivity)

    def node_weights(well: int) -> np.ndarray:
        screen = column.screens[well]
        if screen.points:
            return np.eye(column.size)[screen.points[0].node]
        return screen_shares(ground.bores[well], screen, properties)

    loads = modes.load(node_weights(stress.well)[:, None])[..., 0]
    on_grid = np.zeros(len(survey.readings))
    for (_, well), rows in survey.series.items():
        by_mode = modes.read(node_weights(well)[None])[:, 0] * loads * patch.unit_cone(modes.decay, cells[well], scale)
        on_grid[rows] = invert(survey.readings.mean_of(partial(kernel, path, stress), rows), by_mode.sum(axis=1))
    return AnalyticEngine(survey, values).drawdown(values) - on_grid
