"""A rectangular grid in MODFLOW's order: rows from north to south, columns from west to east."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

EDGES = ("north", "south", "west", "east")
# Each added row or column is this much wider than the last, within the usual limit of 1.5 for finite differences.
_GROWTH, FASTEST_GROWTH = 1.35, 1.5


@dataclass(frozen=True, eq=False)
class Grid:
    """The mapped core has square cells. Towards a distant edge, rows and columns that grow are added round it."""

    west: float
    north: float
    cell: float
    core: tuple[int, int]
    padding: Mapping[str, int]
    growth: float = _GROWTH

    @classmethod
    def over(
        cls, extent: Sequence[float], cell: float, distant: Sequence[str], reach: float, growth: float = _GROWTH
    ) -> "Grid":
        """`extent` is the core's west, east, south and north. The `distant` edges lie at least `reach` beyond it."""
        west, east, south, north = extent
        # The widths cell·gᵏ for k = 1 to n add up to cell·(gⁿ − 1)/(1 − 1/g).
        count = math.ceil(math.log(1 + reach / cell * (1 - 1 / growth), growth))
        core = max(2, round((north - south) / cell)), max(2, round((east - west) / cell))
        padding = {edge: count if edge in distant else 0 for edge in EDGES}
        return cls(west=west, north=north, cell=cell, core=core, padding=padding, growth=growth)

    @property
    def distant(self) -> list[str]:
        return [edge for edge, count in self.padding.items() if count > 0]

    def _widths(self, before: str, count: int, after: str) -> np.ndarray:
        first, last = (self.growth ** np.arange(1, self.padding[edge] + 1) for edge in (before, after))
        return self.cell * np.concatenate([first[::-1], np.ones(count), last])

    @cached_property
    def heights(self) -> np.ndarray:
        return self._widths("north", self.core[0], "south")

    @cached_property
    def widths(self) -> np.ndarray:
        return self._widths("west", self.core[1], "east")

    @cached_property
    def x(self) -> np.ndarray:
        return self.west - self.widths[: self.padding["west"]].sum() + np.cumsum(self.widths) - self.widths / 2

    @cached_property
    def y(self) -> np.ndarray:
        return self.north + self.heights[: self.padding["north"]].sum() - np.cumsum(self.heights) + self.heights / 2

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.heights), len(self.widths)

    @property
    def size(self) -> int:
        return len(self.heights) * len(self.widths)

    @property
    def steps(self) -> tuple[float, ...]:
        """From one cell of the core to the next, along each axis of `shape`."""
        return -self.cell, self.cell

    @property
    def extent(self) -> list[float]:
        return [self.west, self.west + self.cell * self.core[1], self.north - self.cell * self.core[0], self.north]

    @cached_property
    def index(self) -> np.ndarray:
        return np.arange(self.size).reshape(self.shape)

    @cached_property
    def core_cells(self) -> np.ndarray:
        row, column = self.padding["north"], self.padding["west"]
        return self.index[row : row + self.core[0], column : column + self.core[1]].ravel()

    @cached_property
    def centres(self) -> np.ndarray:
        return np.column_stack([np.tile(self.x, self.shape[0]), np.repeat(self.y, self.shape[1])])

    @cached_property
    def areas(self) -> np.ndarray:
        return np.outer(self.heights, self.widths).ravel()

    @cached_property
    def stretch(self) -> np.ndarray:
        """A factor on conductivity. Between growing cells the effective distance is the geometric mean of their
        widths, and the arithmetic mean, which a finite-volume model takes, would add 1 % to the resistance.
        """
        factors = np.full(self.size, (1 + self.growth) / (2 * math.sqrt(self.growth)))
        factors[self.core_cells] = 1
        return factors

    def edge(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The cells along an edge, and for each its width along the edge over its half-length across it."""
        side = 0 if name in ("north", "west") else -1
        if name in ("north", "south"):
            return self.index[side], 2 * self.widths / self.heights[side]
        return self.index[:, side], 2 * self.heights / self.widths[side]

    def cells_at(self, points: np.ndarray) -> np.ndarray:
        """The cell of the core that holds each point, or is nearest to it."""
        column = np.clip((points[:, 0] - self.west) // self.cell, 0, self.core[1] - 1)
        row = np.clip((self.north - points[:, 1]) // self.cell, 0, self.core[0] - 1)
        return self.core_cells[(row * self.core[1] + column).astype(int)]

    def weights_at(self, points: np.ndarray) -> sparse.csr_array:
        """Bilinear weights by point and cell. Wells both pump and read through them, which keeps reciprocity."""
        rows = np.interp(-points[:, 1], -self.y, np.arange(self.shape[0])).round(9)
        columns = np.interp(points[:, 0], self.x, np.arange(self.shape[1])).round(9)
        weights = sparse.lil_array((len(points), self.size))
        for k, (row, column) in enumerate(zip(rows, columns, strict=True)):
            for i in {math.floor(row), math.ceil(row)}:
                for j in {math.floor(column), math.ceil(column)}:
                    weights[k, self.index[i, j]] = (1 - abs(row - i)) * (1 - abs(column - j))
        return weights.tocsr()
