"""Which cells of a host lie under the maps of a tomography.

A column of the host takes the geometric mean of the mapped columns within it, which is the effective conductivity of
log-normal ground in plan (Matheron, 1967), and the plain mean of their storage.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ..._core.errors import InputError
from ..._site.access import field_of
from ..._site.site import Site
from ..._site.stresses import stressed_wells
from .model import HostModel


@dataclass(frozen=True, eq=False)
class Cover:
    """`nodes` are the host's active cells under the maps, and `columns` count among the columns of those.

    By such column and mapped column, `shares` gives the weights of a mean.
    """

    nodes: np.ndarray
    columns: np.ndarray
    shares: sparse.csr_array

    @classmethod
    def of(cls, site: Site, host: HostModel, length: float, radius: float | None) -> "Cover":
        aquifer, plan = field_of(site), host.grid.located("a map")
        west, east, south, north = aquifer.extent or (0.0,) * 4
        mapped = np.column_stack([aquifer.fields["x"], aquifer.fields["y"]])
        mapped = mapped[: len(np.unique(mapped, axis=0))]
        centres = plan.world_centres / length
        x, y = centres.T
        within = (west <= x) & (x <= east) & (south <= y) & (y <= north)
        if radius is not None:
            pumped = [site.wells_and_ports[name] for name in stressed_wells(site.tests)]
            within &= KDTree([(well.x, well.y) for well in pumped]).query(centres)[0] <= radius
        nodes = host.grid.nodes[:, within]
        live = (nodes >= 0) & host.grid.active[nodes]
        if not live.any():
            raise InputError(
                "no active cell of the host has its centre within the maps, and any radius; give the wells in the "
                "host's coordinates, and refine its grid if its cells are larger than the maps"
            )
        place = {column: i for i, column in enumerate(np.flatnonzero(within).tolist())}
        shares = sparse.lil_array((len(place), len(mapped)))
        for j, point in enumerate(mapped * length):
            for column in plan.containing(plan.local(*point)):
                if column in place:
                    shares[place[column], j] = 1
        # A column that is smaller than the mapped ones may hold none of their centres.
        empty = np.flatnonzero(shares.sum(axis=1) == 0)
        shares[empty, KDTree(mapped).query(centres[within][empty])[1]] = 1
        return cls(nodes[live], np.nonzero(live)[1], (sparse.diags_array(1 / shares.sum(axis=1)) @ shares).tocsr())

    @property
    def is_layered(self) -> bool:
        return len(self.nodes) > self.count()

    def count(self, where: np.ndarray | None = None) -> int:
        """The number of columns, or of those with a node at which `where` holds."""
        return len(np.unique(self.columns if where is None else self.columns[where]))

    def in_columns(self, where: np.ndarray) -> str:
        return f"In {self.count(where)} of {self.count()} columns"

    def only(self, kept: np.ndarray) -> "Cover":
        return replace(self, nodes=self.nodes[kept], columns=self.columns[kept])

    def between(self, host: HostModel, bottom: float, top: float) -> np.ndarray:
        """Which cells lie mostly between these elevations, or else are a column's one with most of that span.

        A cell with a water table counts up to that.
        """
        bottoms, wet_tops = host.grid.bottom[self.nodes], host.wet_top[self.nodes]
        tops = np.where(wet_tops > bottoms, wet_tops, host.grid.top[self.nodes])
        overlaps = np.minimum(tops, top) - np.maximum(bottoms, bottom)
        mostly = overlaps >= (tops - bottoms) / 2
        return (overlaps > 0) & np.where(self.total(mostly) > 0, mostly, overlaps == self.highest(overlaps))

    def mean(self, values: np.ndarray) -> np.ndarray:
        """By node and mapped layer, from values by mapped cell."""
        return (self.shares @ values.reshape(-1, self.shares.shape[1]).T)[self.columns]

    def total(self, values: np.ndarray) -> np.ndarray:
        """For each node, the sum over its column."""
        return np.bincount(self.columns, values)[self.columns]

    def highest(self, values: np.ndarray) -> np.ndarray:
        """For each node, the largest value in its column."""
        by_column = np.full(self.columns.max() + 1, -np.inf)
        np.maximum.at(by_column, self.columns, values)
        return by_column[self.columns]
