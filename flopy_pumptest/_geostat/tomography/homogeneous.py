"""The best homogeneous aquifer in a field's domain, for comparison and as the prior mean."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._core.errors import RunError
from ..._engines.grid.cells import Grid
from ..._engines.grid.flow import PlanFlow
from ..._engines.grid.operators import Domain
from ..._engines.survey import Survey
from ..._estimation.least_squares import Solution, minimise
from .data import error_model
from .layout import dividing_cell

# Two unknowns need no more cells than these, no tighter water table, and no nearer optimum in standard errors.
_MOST_CELLS, _FLOW_TOLERANCE, _FIT_TOLERANCE = 6000, 1e-4, 0.3
# In natural logarithms: the step of the differences, well above that tolerance, and how far the search may go.
_DIFFERENCE, _REACH = 0.02, 9
# Where a start runs dry, more conductive ground keeps the wells wet. These are added to its log conductivity in turn.
_RAISES = (0.0, 1.0, 3.0)


@dataclass(frozen=True, eq=False)
class Homogeneous:
    model: PlanFlow

    @classmethod
    def like(cls, domain: Domain, survey: Survey) -> "Homogeneous":
        grid = domain.grid
        if grid.size > _MOST_CELLS:
            cell = dividing_cell(np.diff(grid.extent)[::2], grid.cell * math.sqrt(grid.size / _MOST_CELLS))
            reach = max(grid.widths.sum(), grid.heights.sum()) / 2
            domain = replace(domain, grid=Grid.over(grid.extent, cell, grid.distant, reach))
        return cls(PlanFlow(domain, survey, _FLOW_TOLERANCE))

    def _drawdown(self, logs: np.ndarray) -> np.ndarray:
        return self.model.run(np.repeat(logs, self.model.domain.grid.size)).simulated

    def _with_jacobian(self, logs: np.ndarray) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
        centre = self._drawdown(logs)

        def jacobian() -> np.ndarray:
            moved = [self._drawdown(logs + step) for step in _DIFFERENCE * np.eye(len(logs))]
            return np.column_stack([(drawdown - centre) / _DIFFERENCE for drawdown in moved])

        return centre, jacobian

    def fit(self, means: np.ndarray, used: np.ndarray | None = None) -> Solution:
        """Log conductivity and log storage, from a start at `means`, for the readings that are `used`."""
        errors = error_model(self.model.survey)
        factors = None if used is None else np.where(used, 1.0, 0.0)
        for raised in _RAISES:
            start = means + np.array([raised, 0])
            # Storage is a fraction, so its logarithm ends at zero.
            bounds = start - _REACH, np.array([start[0] + _REACH, max(0.0, start[1])])
            try:
                return minimise(self._with_jacobian, errors, start, bounds, factors, tolerance=_FIT_TOLERANCE)
            except RunError as error:
                failure = error
        raise failure
