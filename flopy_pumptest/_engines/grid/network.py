"""Flow in three dimensions as a network of nodes and links:  storage·ds/dt + flow·s = pumping.

The nodes are the cells; then, if there is a water table, its piece above each column; and then the long screens,
each of which has one head. The fields are ln K and ln Ss by cell, ln(Kz/Kr), and with a water table ln Sy.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import distance

from .operators import Domain, require_physical
from .volume_cells import VolumeGrid

# In cell widths, the radii at which steady radial flow has the head of a pumped cell, of its neighbour, and of the
# cell across its corner. The first is Peaceman's (1978); the others are e^(π/2) and e² times that.
_LATTICE_RADII = 0.1985 * np.exp([0, math.pi / 2, 2])
# A well as wide as that radius would have no resistance, so ln(r₀/r_w) is kept above this.
_LEAST_LOG_RATIO = 0.1
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Screen:
    """With `equal_head` it has one level, which joins the layers that it spans. Otherwise its inflow is uniform."""

    x: float
    y: float
    top: float
    bottom: float
    radius: float
    equal_head: bool


@dataclass(frozen=True, eq=False)
class Links:
    """By link and node, `drop` has the signs that give the link's drop in head.

    By link and cell, `halves` has the resistance that lies in that cell, for unit K and unit Kz/Kr.
    """

    drop: sparse.csr_array
    halves: sparse.csr_array
    is_vertical: np.ndarray


@dataclass(frozen=True, eq=False)
class Volume:
    """Drawdown is zero along the edges in `heads`. `anisotropy` is each layer's own factor on Kz/Kr."""

    grid: VolumeGrid
    heads: Mapping[str, float]
    steady: bool
    water_table: bool
    anisotropy: np.ndarray
    screens: tuple[Screen, ...]

    @cached_property
    def plan(self) -> Domain:
        """One confined layer of unit thickness."""
        return Domain(self.grid.plan, self.heads, bottom=None, top=None, steady=self.steady)

    @cached_property
    def long_screens(self) -> list[int]:
        """The wells that are nodes. A screen no longer than a cell is high pumps and reads its cells directly."""
        longest = self.grid.height * (1 + _ROUNDING)
        return [
            i for i, screen in enumerate(self.screens) if screen.equal_head and screen.top - screen.bottom > longest
        ]

    @property
    def surface_nodes(self) -> slice:
        return slice(self.grid.size, self.grid.size + self.grid.plan.size * self.water_table)

    @property
    def nodes(self) -> int:
        return self.surface_nodes.stop + len(self.long_screens)

    @cached_property
    def _in_plan(self) -> sparse.csr_array:
        return self.grid.plan.weights_at(np.array([(screen.x, screen.y) for screen in self.screens]))

    def _shares(self, well: int) -> tuple[np.ndarray, np.ndarray]:
        """The cells that a well is open to, and the share of its screen in each."""
        screen, columns = self.screens[well], self._in_plan[[well]]
        by_layer = self.grid.shares_of(screen.top, screen.bottom)
        layers = np.flatnonzero(by_layer)
        cells = self.grid.plan.size * layers[:, None] + columns.indices
        return cells.ravel(), np.outer(by_layer[layers], columns.data).ravel()

    @cached_property
    def wells(self) -> sparse.csr_array:
        """Weights by well and node. Wells both pump and read through them, which keeps reciprocity."""
        weights = sparse.lil_array((len(self.screens), self.nodes))
        for well in range(len(self.screens)):
            if well in self.long_screens:
                weights[well, self.surface_nodes.stop + self.long_screens.index(well)] = 1
            else:
                cells, shares = self._shares(well)
                weights[well, cells] = shares
        return weights.tocsr()

    def connections(self, well: int) -> tuple[np.ndarray, np.ndarray]:
        """The cells of a long screen, and its conductance to each for unit K: 2π·length/ln(r₀/r_w), after Thiem.

        A well between centres has for ln r₀ the mean over all pairs of its columns.
        """
        screen, columns, plan = self.screens[well], self._in_plan[[well]], self.grid.plan
        places = np.column_stack(np.unravel_index(columns.indices, plan.shape))
        steps_apart = distance.cdist(places, places, "cityblock").astype(int)
        log_radius = columns.data @ np.log(plan.cell * _LATTICE_RADII[steps_apart]) @ columns.data
        log_ratio = max(log_radius - math.log(screen.radius), _LEAST_LOG_RATIO)
        cells, shares = self._shares(well)
        return cells, 2 * math.pi * (screen.top - screen.bottom) * shares / log_ratio

    def _linked(self, cells: np.ndarray, others: np.ndarray, resistance: np.ndarray) -> list[sparse.csr_array]:
        """`drop` and `halves` of links from cells to other nodes. `resistance` is that of the half in each cell."""
        rows, shape = np.tile(np.arange(len(cells)), 2), (len(cells), self.nodes)
        ends = np.concatenate([cells, others])
        drop = sparse.csr_array((np.repeat([1.0, -1.0], len(cells)), (rows, ends)), shape)
        # The water table and the screens add no resistance of their own.
        in_cells = ends < self.grid.size
        places = rows[in_cells], ends[in_cells]
        return [drop, sparse.csr_array((resistance[ends[in_cells]], places), (len(cells), self.grid.size))]

    @cached_property
    def links(self) -> Links:
        grid, plan = self.grid, self.grid.plan
        drop, halves, _ = self.plan.links
        each_layer = sparse.eye_array(grid.layers)
        drop = sparse.kron(each_layer, drop, format="csr")
        drop.resize(drop.shape[0], self.nodes)
        horizontal = [drop, sparse.kron(each_layer, halves @ sparse.diags_array(1 / plan.stretch / grid.height))]

        cells, above = np.arange(plan.size, grid.size), np.arange(grid.size - plan.size)
        if self.water_table:
            cells, above = np.arange(grid.size), np.append(grid.size + np.arange(plan.size), above)
        vertical = self._linked(cells, above, grid.height / 2 / np.outer(self.anisotropy, plan.areas).ravel())

        parts = [vertical, horizontal]
        for node, well in enumerate(self.long_screens, self.surface_nodes.stop):
            screened, conductance = self.connections(well)
            resistance = np.zeros(grid.size)
            resistance[screened] = 1 / conductance
            parts.append(self._linked(screened, np.full(len(screened), node), resistance))
        drop, halves = (sparse.vstack(blocks, format="csr") for blocks in zip(*parts, strict=True))
        return Links(drop=drop, halves=halves, is_vertical=np.arange(drop.shape[0]) < len(cells))

    def values(self, fields: np.ndarray) -> tuple[np.ndarray, np.ndarray, float, float]:
        """K and Ss by cell, Kz/Kr, and Sy, which is zero without a water table."""
        conductivity, storage, constants = np.split(np.exp(fields), [self.grid.size, 2 * self.grid.size])
        return conductivity, storage, constants[0], constants[1] if self.water_table else 0.0


class Network:
    """A volume's matrices for one set of fields. `storage` is by node, and `conductance` by link."""

    def __init__(self, volume: Volume, fields: np.ndarray) -> None:
        require_physical(fields)
        grid, links = volume.grid, volume.links
        conductivity, specific_storage, kz_kr, specific_yield = volume.values(fields)
        # The two halves of a link are resistances in series.
        resistance = links.halves @ (1 / conductivity)
        self.conductance = np.where(links.is_vertical, kz_kr, 1.0) / resistance
        # By cell and link: how a link's conductance changes with the cell's ln K.
        self.conductance_slopes = (
            sparse.diags_array(1 / conductivity) @ links.halves.T @ sparse.diags_array(self.conductance / resistance)
        ).tocsr()
        self.flow = (links.drop.T @ sparse.diags_array(self.conductance) @ links.drop).tocsc()
        self.storage = np.zeros(volume.nodes)
        self.storage[: grid.size] = specific_storage * grid.height * np.tile(grid.plan.areas, grid.layers)
        if volume.water_table:
            self.storage[volume.surface_nodes] = specific_yield * grid.plan.areas
