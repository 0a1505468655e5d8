"""The depth-averaged flow equation on a grid, for one set of log fields.

Unconfined flow is linear in the potential u = h²/2, with h measured from the base. With v the fall of the potential,
drawdown is s = h₀ − √(h₀² − 2v), and only storage is non-linear. In a confined aquifer s = v.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from ..._core.errors import RunError
from .cells import Grid

RUNS_DRY = "the aquifer runs dry at a pumped well; check the rates, the bottom and the mean of K"
# No ground has a natural logarithm beyond this in any unit, and conductances are squared.
_LARGEST_LOGARITHM = 60


def mean_level(heads: Collection[float], top: float | None) -> float:
    """A water table is given by the heads along the edges, or else by its top."""
    if heads:
        return float(np.mean(list(heads)))
    return top or 0.0


def require_physical(fields: np.ndarray) -> None:
    if np.abs(fields).max() > _LARGEST_LOGARITHM:
        raise RunError("the fields have left any physical range")


@dataclass(frozen=True, eq=False)
class Domain:
    """`heads` are fixed along edges, and like the level `top` are elevations. `bottom` is None if confined."""

    grid: Grid
    heads: Mapping[str, float]
    bottom: float | None
    top: float | None
    steady: bool

    @property
    def unconfined(self) -> bool:
        return self.bottom is not None

    @property
    def water_level(self) -> float:
        """The mean elevation of the water table at rest. Confined heads count from zero."""
        if self.bottom is None:
            return 0.0
        return mean_level(self.heads.values(), self.top)

    @property
    def thickness(self) -> float:
        """The mean saturated thickness. A confined aquifer has 1, so that its conductivity is T."""
        if self.bottom is None:
            return 1.0
        return self.water_level - self.bottom

    @cached_property
    def links(self) -> tuple[sparse.csr_array, sparse.csr_array, np.ndarray]:
        """Three things for every link between cells, or from a cell to a fixed edge.

        By link and cell, the signs that give its drop in potential, and the length over the width of the half of it
        that lies in the cell. By link, the potential of its fixed edge, or zero.
        """
        grid, index = self.grid, self.grid.index
        along = grid.widths[None, :] / grid.heights[:, None] / 2
        across = grid.heights[:, None] / grid.widths[None, :] / 2
        ends = [
            (index[:, :-1], index[:, 1:], along[:, :-1], along[:, 1:]),
            (index[:-1], index[1:], across[:-1], across[1:]),
        ]
        first, second, near, far = (np.concatenate([end[k].ravel() for end in ends]) for k in range(4))
        rows, cells = np.tile(np.arange(len(first)), 2), np.concatenate([first, second])
        signs, halves = np.repeat([1.0, -1.0], len(first)), np.concatenate([near, far])
        outside = np.zeros(len(first))
        for name, head in self.heads.items():
            edge, shape = grid.edge(name)
            rows, cells = np.append(rows, len(outside) + np.arange(len(edge))), np.append(cells, edge)
            signs, halves = np.append(signs, np.ones(len(edge))), np.append(halves, 1 / shape)
            outside = np.append(outside, np.full(len(edge), (head - (self.bottom or 0)) ** 2 / 2))
        size = len(outside), grid.size
        return sparse.csr_array((signs, (rows, cells)), size), sparse.csr_array((halves, (rows, cells)), size), outside


class Operators:
    """storage·ds/dt + flow·v = pumping. `thickness` is h₀, the saturated thickness at rest, or 1 if confined."""

    def __init__(self, domain: Domain, fields: np.ndarray) -> None:
        require_physical(fields)
        self.domain = domain
        conductivity, storage = np.exp(fields.reshape(2, -1))
        conductivity *= domain.grid.stretch
        self.drop, halves, outside = domain.links
        # The two halves of a link are resistances in series.
        conductance = 1 / (halves @ (1 / conductivity))
        # By cell and link: how a link's conductance changes with the cell's log conductivity.
        self.conductance_slopes = (
            sparse.diags_array(1 / conductivity) @ halves.T @ sparse.diags_array(conductance**2)
        ).tocsr()
        self.flow = (self.drop.T @ sparse.diags_array(conductance) @ self.drop).tocsc()
        self.flow.sum_duplicates()
        self._diagonal = np.flatnonzero(
            self.flow.indices == np.repeat(np.arange(len(storage)), np.diff(self.flow.indptr))
        )
        self.storage = (storage * domain.grid.areas)[:, None]
        self.unconfined = domain.unconfined
        self._factors: dict[float, Any] = {}
        self.thickness = np.ones_like(self.storage)
        self.background_drop = np.zeros(len(outside))
        if domain.bottom is not None and domain.heads:
            # The background flow is steady between the fixed heads.
            potential = self.factorise(np.zeros(len(storage))).solve(self.drop.T @ (conductance * outside))
            self.thickness, self.background_drop = np.sqrt(2 * potential)[:, None], self.drop @ potential - outside
        elif domain.bottom is not None and domain.top is not None:
            self.thickness = self.thickness * (domain.top - domain.bottom)

    def factorise(self, diagonal: np.ndarray) -> Any:
        """The flow matrix with this added to its diagonal. It is positive definite, and so needs no pivoting."""
        matrix = self.flow.copy()
        matrix.data[self._diagonal] += diagonal.ravel()
        return linalg.splu(
            matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=4, options={"SymmetricMode": True}
        )

    def resting(self, tau: float) -> Any:
        """The factorised matrix of a stage at zero drawdown."""
        # Steps that differ only by rounding share their factors.
        key = float(f"{tau:.10g}")
        if key not in self._factors:
            self._factors[key] = self.factorise(self.storage / self.thickness / tau)
        return self._factors[key]

    def drawdown(self, fall: np.ndarray) -> np.ndarray:
        if not self.unconfined:
            return fall
        left = self.thickness**2 - 2 * fall
        if not left.min() > 0:
            raise RunError(RUNS_DRY)
        # This is h₀ − √(h₀² − 2v), without its cancellation.
        return 2 * fall / (self.thickness + np.sqrt(left))

    def slope(self, drawdown: np.ndarray) -> np.ndarray:
        """ds/dv"""
        return 1 / (self.thickness - drawdown) if self.unconfined else np.ones_like(drawdown)
