"""The best homogeneous aquifer in a field's domain, or the best multiple of its layers: a yardstick and a prior."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._core.errors import RunError
from ..._engines.grid.cells import Grid
from ..._engines.grid.choice import AnyDomain
from ..._engines.grid.flow import PlanFlow
from ..._engines.grid.model import FlowModel
from ..._engines.grid.network import Volume
from ..._engines.grid.volume_flow import VolumeFlow
from ..._engines.survey import Survey
from ..._estimation.least_squares import Solution, minimise
from .data import error_model
from .layout import dividing_cell, prior_over
from .prior import Prior

# So few unknowns need no more cells than these, no tighter water table, and no nearer optimum in standard errors.
_MOST_CELLS, _FLOW_TOLERANCE, _FIT_TOLERANCE = 6000, 1e-4, 0.3
_MOST_IN_VOLUME, _KRYLOV_STEPS = 30_000, 6
# In natural logarithms: the step of the differences, well above that tolerance, and how far the search may go.
_DIFFERENCE, _REACH = 0.02, 9
# Within this change of the logarithms, one Krylov basis serves.
_NEAR = 0.4
# Where a start runs dry, more conductive ground keeps the wells wet. These are added to its log conductivity in turn.
_RAISES = (0.0, 1.0, 3.0)


def _coarser(grid: Grid, most_cells: float) -> Grid:
    if grid.size <= most_cells:
        return grid
    cell = dividing_cell(np.diff(grid.extent)[::2], grid.cell * math.sqrt(grid.size / most_cells))
    reach = max(grid.widths.sum(), grid.heights.sum()) / 2
    return Grid.over(grid.extent, cell, grid.distant, reach, grid.growth)


@dataclass(frozen=True, eq=False)
class Homogeneous:
    """The unknowns are the mean logarithms of the two properties, and those of any constants that are estimated.

    `prior` gives the shape of the ground on the model's grid.
    """

    model: FlowModel[Any]
    prior: Prior

    @classmethod
    def like(cls, domain: AnyDomain, survey: Survey, means: np.ndarray) -> "Homogeneous":
        model: FlowModel[Any]
        if isinstance(domain, Volume):
            plan = _coarser(domain.grid.plan, _MOST_IN_VOLUME / domain.grid.layers)
            domain = replace(domain, grid=replace(domain.grid, plan=plan))
            model = VolumeFlow(domain, survey, _KRYLOV_STEPS)
        else:
            domain = replace(domain, grid=_coarser(domain.grid, _MOST_CELLS))
            model = PlanFlow(domain, survey, _FLOW_TOLERANCE)
        return cls(model, prior_over(domain, survey.site, means))

    @property
    def _free(self) -> np.ndarray:
        return np.array([True, True, *(constant.variance > 0 for constant in self.prior.constants)])

    @property
    def _prior_means(self) -> np.ndarray:
        return np.array([field.mean for field in self.prior.structures] + [each.mean for each in self.prior.constants])

    def means(self, unknowns: np.ndarray) -> np.ndarray:
        """With the constants that are known, as `layout.first_means` has them."""
        means = self._prior_means
        means[self._free] = unknowns
        return means

    def _fields(self, unknowns: np.ndarray) -> np.ndarray:
        sizes = np.diff(self.prior.firsts, append=len(self.prior.mean))
        return self.prior.mean + np.repeat(self.means(unknowns) - self._prior_means, sizes)

    def _with_jacobian(
        self, latest: list[tuple[np.ndarray, Any]], unknowns: np.ndarray
    ) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
        """`latest` keeps the unknowns and the run of the last solution that was made afresh."""
        if latest and np.abs(unknowns - latest[0][0]).max() < _NEAR:
            centre = self.model.run(self._fields(unknowns), near=latest[0][1])
        else:
            centre = self.model.run(self._fields(unknowns))
            latest[:] = [(unknowns.copy(), centre)]

        def jacobian() -> np.ndarray:
            steps = _DIFFERENCE * np.eye(len(unknowns))
            moved = [self.model.run(self._fields(unknowns + step), near=centre).simulated for step in steps]
            return np.column_stack([(drawdown - centre.simulated) / _DIFFERENCE for drawdown in moved])

        return centre.simulated, jacobian

    def fit(self, means: np.ndarray, used: np.ndarray | None = None) -> Solution:
        """The unknowns, from a start at `means`, for the readings that are `used`."""
        errors = error_model(self.model.survey)
        factors = None if used is None else np.where(used, 1.0, 0.0)
        is_storage = np.array([False, True, *(constant.name == "Sy" for constant in self.prior.constants)])[self._free]
        for raised in _RAISES:
            start = means[self._free]
            start[0] += raised
            # Storage is at most one, so its logarithm ends at zero.
            bounds = start - _REACH, np.where(is_storage, np.maximum(start, 0), start + _REACH)
            try:
                return minimise(
                    partial(self._with_jacobian, []), errors, start, bounds, factors, tolerance=_FIT_TOLERANCE
                )
            except RunError as error:
                failure = error
        raise failure
