"""A plan grid repeated over layers of one height, in MODFLOW's order: layers from the top down."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .cells import Grid


@dataclass(frozen=True, eq=False)
class VolumeGrid:
    """It answers to the same names as its `plan`, so that priors and inversions serve both."""

    plan: Grid
    top: float
    height: float
    layers: int

    @property
    def cell(self) -> float:
        return self.plan.cell

    @property
    def extent(self) -> list[float]:
        return self.plan.extent

    @property
    def distant(self) -> list[str]:
        return self.plan.distant

    @property
    def core(self) -> tuple[int, int, int]:
        return self.layers, *self.plan.core

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.layers, *self.plan.shape

    @property
    def steps(self) -> tuple[float, ...]:
        return -self.height, *self.plan.steps

    @property
    def size(self) -> int:
        return self.layers * self.plan.size

    @cached_property
    def levels(self) -> np.ndarray:
        """The elevations of the top, of the faces between layers, and of the bottom."""
        return self.top - self.height * np.arange(self.layers + 1)

    @cached_property
    def core_cells(self) -> np.ndarray:
        return (self.plan.size * np.arange(self.layers)[:, None] + self.plan.core_cells).ravel()

    @cached_property
    def centres(self) -> np.ndarray:
        middles = self.levels[:-1] - self.height / 2
        return np.column_stack([np.tile(self.plan.centres, (self.layers, 1)), np.repeat(middles, self.plan.size)])

    def cells_at(self, points: np.ndarray) -> np.ndarray:
        """The cell of the core that holds each point, or is nearest to it."""
        layer = np.clip((self.top - points[:, 2]) // self.height, 0, self.layers - 1).astype(int)
        return layer * self.plan.size + self.plan.cells_at(points)

    def shares_of(self, top: float, bottom: float) -> np.ndarray:
        """By layer, its share of an interval.

        One that is shorter than a cell is first lengthened to that, so a point is interpolated between centres.
        """
        middle, half = (top + bottom) / 2, max(top - bottom, self.height) / 2
        within = np.minimum(self.levels[:-1], middle + half) - np.maximum(self.levels[1:], middle - half)
        within = np.maximum(within / self.height, 0).round(9)
        return within / within.sum()


AnyGrid = Grid | VolumeGrid
