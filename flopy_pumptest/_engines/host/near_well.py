"""What a host's cells miss near a well.

In ground like the well's own column, the true cone is known analytically, and so is the grid's version of it: the
finite-volume solution on a patch of the host's cells, with the true cone round its rim. Their difference is added.
"""

from functools import partial

import numpy as np

from ..analytic.engine import AnalyticEngine
from ..analytic.inversion import contour, invert, kernel
from ..analytic.modes import Modes
from ..analytic.vertical import VerticalFlow
from ..layering import slicing
from ..layering.column import Column, screen_shares
from ..layering.ground import expand
from ..survey import Survey
from .patch import Patch


def correction(survey: Survey, patch: Patch, columns: list[int], offsets: np.ndarray, scale: float) -> np.ndarray:
    """For a survey of one pumped well in layers of one head each.

    The site's wells stand in `columns` of the grid, whose centres lie at `offsets` from that of the pumped well's.
    """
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
        cone = patch.unit_cone(modes.decay, columns[well], offsets[well], scale)
        by_mode = modes.read(node_weights(well)[None])[:, 0] * loads * cone
        on_grid[rows] = invert(survey.readings.mean_of(partial(kernel, path, stress), rows), by_mode.sum(axis=1))
    return AnalyticEngine(survey, values).drawdown(values) - on_grid
