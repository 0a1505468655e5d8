"""How the rings of an axisymmetric model lie in a grid of one row or one column."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .ring_model import FEWEST_RINGS


@dataclass(frozen=True)
class Strip:
    """`count` cells in each layer. If `inward`, the grid counts them from the rim, and its last is at the axis."""

    count: int
    along_column: bool = False
    inward: bool = False

    @classmethod
    def of(cls, rows: int, columns: int) -> "Strip":
        return cls(rows * columns, along_column=rows > 1)

    def facing(self, wells: Iterable[tuple[int, int]], conductivity: np.ndarray) -> "Strip":
        """The axis is at the far end if the wells, by row and column, are there and the scaled values fall that way."""
        at_far_end = {self.ring(*well) for well in wells} == {self.count - 1}
        falls = self.count >= FEWEST_RINGS and conductivity[1] > conductivity[self.count // 2]
        return replace(self, inward=bool(at_far_end and falls))

    def ring(self, row: int, column: int) -> int:
        """Counted from 0 at the axis. A cell beside the strip gets -1, which the model's check refuses."""
        along, across = (row, column) if self.along_column else (column, row)
        if across:
            return -1
        return int(self.count - 1 - along if self.inward else along)

    def outward(self, values: np.ndarray) -> np.ndarray:
        """The grid's values by layer and ring."""
        by_layer = np.asarray(values, float).reshape(-1, self.count)
        return by_layer[:, ::-1] if self.inward else by_layer

    def widths(self, delr: np.ndarray, delc: np.ndarray) -> tuple[np.ndarray, float]:
        """Of each ring, and of the strip itself."""
        along, across = (delc, delr) if self.along_column else (delr, delc)
        return self.outward(along)[0], float(across[0])
