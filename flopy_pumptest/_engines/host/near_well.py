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
from ..analytic.modes import Modes, VerticalFlow
from ..analytic.radial import Source
from ..layering import slicing
from ..layering.column import Column, screen_shares
from ..layering.ground import expand
from ..survey import Survey
from .model import Plan

_PATCH_CELLS = 450


@dataclass(frozen=True, eq=False)
class Patch:
    """The cells round a well, with the plan-view flow operator of the inner ones diagonalised."""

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
        size = math.sqrt(plan.areas(cells).min())
        sides: dict[frozenset[tuple[int, ...]], list[tuple[int, float]]] = {}
        for i, cell in enumerate(cells):
            corners = plan.corners[cell] - plan.centres[centre]
            for a, b in zip(corners, np.roll(corners, 1, axis=0), strict=True):
                if (length := float(np.linalg.norm(b - a))) > 1e-4 * size:
                    offset = plan.centres[cell] - plan.centres[centre] - a
                    normal = abs((b - a)[0] * offset[1] - (b - a)[1] * offset[0]) / length
                    key = frozenset(tuple(np.floor(point / size * 1e4 + 0.37).astype(int)) for point in (a, b))
                    sides.setdefault(key, []).append((i, normal / length))
        matrix, rim = np.zeros((len(cells), len(cells))), np.zeros(len(cells), bool)
        for pair in sides.values():
            if len(pair) == 2:
                ends = [pair[0][0], pair[1][0]]
                matrix[np.ix_(ends, ends)] += np.array([[1, -1], [-1, 1]]) / (pair[0][1] + pair[1][1])
            else:
                rim[pair[0][0]] = True
        rim[0] = False
        eigenvalues, vectors = linalg.eigh(matrix[np.ix_(~rim, ~rim)], np.diag(plan.areas(cells[~rim])))
        return cls(
            plan,
            centre,
            cells[~rim],
            distances[cells[rim]],
            eigenvalues,
            vectors,
            -vectors.T @ matrix[np.ix_(~rim, rim)],
        )

    def fading(self, decay: np.ndarray, cell: int, scale: float) -> np.ndarray:
        """The grid's counterpart of K0(decay·r) / 2π at a cell. `scale` is the site's length unit in the host's."""
        line = Source(decay / scale, None, None, None)
        if cell not in self.inner:
            return line.at(float(np.linalg.norm(self.plan.centres[cell] - self.plan.centres[self.centre])))
        loads = self.vectors[0] + np.einsum("kb,bpm->pmk", self.from_rim, line.at(self.rim_distances))
        return (loads / (self.eigenvalues + (decay[..., None] / scale) ** 2)) @ self.vectors[
            list(self.inner).index(cell)
        ]


def correction(survey: Survey, patch: Patch, cells: list[int], scale: float) -> np.ndarray:
    """For a survey of one pumped well in layers of one head each. `cells` are the polygons of the site's wells."""
    values, (stress,) = survey.site.values, survey.stresses
    ground, path = expand(survey.site, values), contour(*survey.lag_range)
    column = Column(ground, slicing.design(ground, survey, 1.0, exact_aquitards=True), 1)
    properties = column.properties(ground)
    vertical = VerticalFlow(column, properties, path.points)
    modes = Modes(vertical, properties.transmissivity)

    def weights(well: int) -> np.ndarray:
        screen = column.screens[well]
        return (
            np.eye(column.size)[screen.points[0][0]]
            if screen.points
            else screen_shares(ground.bores[well], screen, properties)
        )

    loads, on_grid = modes.load(weights(stress.well)[:, None])[..., 0], np.zeros(len(survey.readings))
    for (_, well), rows in survey.series.items():
        transform = (modes.read(weights(well)[None])[:, 0] * loads * patch.fading(modes.decay, cells[well], scale)).sum(
            axis=1
        )
        on_grid[rows] = invert(survey.readings.mean_of(partial(kernel, path, stress), rows), transform)
    return AnalyticEngine(survey, values).drawdown(values) - on_grid
