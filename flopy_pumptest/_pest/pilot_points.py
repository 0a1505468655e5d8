"""The parameters that PEST and pyEMU see of a field: its values at pilot points, and any constants.

The fields are the maps, plus the points' departures from the maps times their simple-kriging weights. On a small
grid every cell is a point. On a large one the detail between the points stays as it was mapped.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from .._geostat.tomography.kriging import MEASUREMENT_VARIANCE
from .._geostat.tomography.prior import Constant, FieldPrior, Prior
from .._geostat.tomography.setting import Setting
from .._site.access import fault, field_of
from .._site.field import coordinates_of

# For each property. pyEMU inverts a matrix with a row for each point, and each forward run reads a weight for each
# point and cell.
_MOST_POINTS, _FEWEST_POINTS, _MOST_WEIGHTS = 1000, 250, 1e7
# Keeps the points' covariance regular, which a Gaussian model would not.
_LEAST_VARIANCE = 1e-6


def _cells_of(field: FieldPrior, measured: np.ndarray) -> np.ndarray:
    """A regular pattern, or every cell of a small grid, and the cells that were measured."""
    grid, structure = field.grid, field.structure
    if not structure.varies:
        # Uniform ground needs one point, and none if its mean is given.
        return grid.core_cells[:1] if structure.mean_variance > 0 else np.empty(0, int)
    most = np.clip(_MOST_WEIGHTS / grid.size, _FEWEST_POINTS, _MOST_POINTS)
    lengths = np.array([structure.vertical_length or 1.0, structure.length, structure.length][-len(grid.core) :])
    steps = np.ones(len(grid.core), int)
    # Points are thinned along the axis on which they are closest, in correlation lengths.
    while math.prod(np.ceil(grid.core / steps)) > most:
        spacing = np.where(steps < grid.core, (steps + 1) * np.abs(grid.steps) / lengths, np.inf)
        steps[np.argmin(spacing)] += 1
    along = (np.arange((count - 1) % step // 2, count, step) for count, step in zip(grid.core, steps, strict=True))
    return np.union1d(grid.core_cells.reshape(grid.core)[np.ix_(*along)], measured)


def _kriging(part: FieldPrior | Constant, cells: np.ndarray, measured: np.ndarray) -> tuple[np.ndarray, ...]:
    """The weights from the points to all cells, the points' covariance given the `measured` cells, and the variance
    that simple kriging leaves in each cell.
    """
    picks = np.zeros((len(cells), len(part.means)))
    if len(cells) == 0:
        return picks, np.zeros((0, 0)), part.variances
    picks[np.arange(len(cells)), cells] = 1
    with_cells = part.apply(picks)
    covariance = with_cells[:, cells] + _LEAST_VARIANCE * np.eye(len(cells))
    # The point at which each measurement was made. In uniform ground all are of the one point.
    at = np.searchsorted(cells, measured).clip(max=len(cells) - 1)
    gain = np.linalg.solve(covariance[np.ix_(at, at)] + MEASUREMENT_VARIANCE * np.eye(len(at)), covariance[at])
    weights = np.linalg.solve(covariance, with_cells)
    left_open = np.maximum(part.variances - (weights * with_cells).sum(axis=0), 0)
    return weights, covariance - covariance[:, at] @ gain, left_open


@dataclass(frozen=True, eq=False)
class PilotPoints:
    """`table` has each one's coordinates and property, by PEST name, and `places` its index in the vector of fields.

    `weights` is by part of the prior. `covariance` is the prior one of natural logarithms, given the measurements.
    `variances_between` is the prior variance that the points leave open, by unknown of the fields.
    """

    table: pd.DataFrame
    places: np.ndarray
    weights: list[np.ndarray]
    covariance: np.ndarray
    variances_between: np.ndarray
    prior: Prior

    @classmethod
    def of(cls, setting: Setting, prior: Prior) -> "PilotPoints":
        site, grid = setting.survey.site, setting.domain.grid
        aquifer, (property_of, cell_of) = field_of(site), np.divmod(setting.points.places, grid.size)
        names = [*aquifer.properties, *(constant.name for constant in prior.constants)]
        tables, places, weights, covariances, between = [], [], [], [], []
        for i, (name, part, first) in enumerate(zip(names, prior.parts, prior.firsts, strict=True)):
            measured = cell_of[property_of == i]
            if setting.domain.steady and name in ("S", "Ss", "Sy"):
                # Steady readings do not feel storage.
                cells, table = np.empty(0, int), pd.DataFrame()
            elif isinstance(part, Constant):
                cells = np.flatnonzero(part.variances)
                table = pd.DataFrame(index=[name.lower()] * len(cells))
            else:
                cells = _cells_of(part, measured)
                labels = [f"{name.lower()}_{k + 1:04d}" for k in range(len(cells))]
                table = pd.DataFrame(grid.centres[cells], labels, coordinates_of(aquifer))
            to_cells, covariance, left_open = _kriging(part, cells, measured)
            tables.append(table.assign(property=name))
            places.append(first + cells)
            weights.append(to_cells)
            covariances.append(covariance)
            between.append(left_open)
        if not any(map(len, tables)):
            raise fault(site, "aquifer: both fields are fixed, so there is nothing to estimate; give one a variance")
        table = pd.concat([table for table in tables if len(table)])
        return cls(table, np.concatenate(places), weights, block_diag(*covariances), np.concatenate(between), prior)

    @property
    def names(self) -> list[str]:
        return list(self.table.index)

    def jacobian(self, by_cell: np.ndarray) -> np.ndarray:
        """Sensitivities to the points' natural logarithms, from those to the fields."""
        pieces = zip(self.prior.pieces(by_cell), self.weights, strict=True)
        return np.hstack([piece @ weights.T for piece, weights in pieces])

    def arrays(self, fields: np.ndarray) -> dict[str, np.ndarray]:
        """What `field_forward.interpolate` needs to give these fields for their own values at the points."""
        split = np.cumsum([len(weights) for weights in self.weights[:-1]])
        weights = {f"weights{i}": weights for i, weights in enumerate(self.weights)}
        return {"base": fields, "centre": fields[self.places], "split": split, **weights}
