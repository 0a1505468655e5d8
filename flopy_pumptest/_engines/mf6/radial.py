"""An axisymmetric DISU model of the ground round one well, built with FloPy.

Cells are numbered ring by ring within each node of the column, from the top down. Conductivities and storage keep
their true values; the geometry of the connections makes the conductances exact.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..layering.column import Column, screen_shares
from ..layering.ground import Ground
from .rings import Rings

LENGTH_UNITS = {"m": "meters", "ft": "feet", "cm": "centimeters"}
_CAP_SHARE = 1e-4
# Delta-bar-delta settings by caution. Newton iterations can cycle where elastic storage turns to drainage.
DAMPING = ((0.9, 0.1), (0.5, 0.05), (0.3, 0.01))


class RadialModel:
    def __init__(self, ground: Ground, column: Column, rings: Rings, well: int) -> None:
        self.ground, self.column, self.rings = ground, column, rings
        self.bore, self.opening = ground.bores[well], column.screens[well]
        self.properties = column.properties(ground)
        self.free = ground.top == "free_surface"
        self.shape = column.size, len(rings.nodes)
        self._cell = np.arange(column.size * len(rings.nodes)).reshape(self.shape)
        self.screened = self.opening.nodes
        self.weights = screen_shares(self.bore, self.opening, self.properties)[self.screened]
        self.kind = "line" if self.bore.radius is None else "maw"
        if self.kind == "maw" and self.bore.uniform and len(self.screened) > 1:
            self.kind = "uniform"
        self.cells = self._cell.size + (self.kind == "uniform")
        depth = ground.strata[0].top - ground.strata[-1].bottom
        self._solid = column.thickness.sum(axis=1)
        self._thickness = np.where(self._solid > 0, self._solid, _CAP_SHARE * depth)
        # Room above a free surface lets it rise.
        self._thickness[0] += self.free * ground.strata[0].thickness
        self._solid = np.where(self._solid > 0, self._solid, self._thickness)
        top = ground.strata[0].top + self._thickness[0] - column.thickness[0].sum()
        self.faces = top - np.concatenate([[0.0], np.cumsum(self._thickness)])
        self._kh = np.where(column.conducts, self.properties.transmissivity / self._solid, self.properties.kh.max())
        kv = np.array([s.kv or 0.0 for s in ground.strata])
        self._kv = np.where(column.has_kv, (column.thickness > 0) @ kv, self._kh)
        self._leakance = 1 / (
            self.properties.half_resistance[:-1]
            + self.properties.contact_resistance[:-1]
            + self.properties.half_resistance[1:]
        )

    @property
    def has_natural_flow(self) -> bool:
        return any(stratum.head is not None for stratum in self.ground.strata)

    @cached_property
    def start(self) -> np.ndarray:
        """Initial head by node. Where nothing depends on it, zero, so that head is minus drawdown."""
        if not self.has_natural_flow:
            return np.full(self.column.size, self.ground.strata[0].top if self.free else 0.0)
        heads = np.array([np.nan if s.head is None else s.head for s in self.ground.strata])
        if self.free:
            heads[0] = self.ground.strata[0].top
        given = self.column.thickness * np.isfinite(heads)
        known = given.any(axis=1)
        depth = np.concatenate([[0.0], np.cumsum(1 / self._leakance)])
        return np.interp(depth, depth[known], (given @ np.nan_to_num(heads))[known] / given.sum(axis=1)[known])

    @property
    def well_start(self) -> float:
        return float(self.weights @ self.start[self.screened])

    @cached_property
    def _skin(self) -> np.ndarray:
        """By node, the skin over the open transmissivity."""
        opened = self.opening.lengths @ self.properties.kh
        return np.divide(self.bore.skin, opened, out=np.zeros(len(opened)), where=opened > 0)

    @property
    def skin_in_ground(self) -> bool:
        """Under a free surface the first ring is the seepage face, so the skin must lie outside it.

        Above the well's level that ring drains until its pressure is zero, since inflow follows its saturation.
        MAW's own flow correction would do the same, but Newton iterations diverge with it.
        """
        return self.free and self.bore.skin > 0

    @cached_property
    def conductances(self) -> np.ndarray:
        """From each screened node of the first ring to the inside of the well."""
        ring = self.rings.resistance(self.rings.nodes[:1]) / self.properties.transmissivity[self.screened]
        resistances = (ring + self._skin[self.screened] * (not self.skin_in_ground)) / (2 * np.pi)
        return self.weights / (self.weights**2 @ resistances) if self.kind == "uniform" else 1 / resistances

    def ring_weights(self, distances: np.ndarray) -> np.ndarray:
        return self.rings.weights(distances, first=int(self.skin_in_ground))

    def add_to(
        self, simulation: Any, name: str, rates: Sequence[float], slug: float, scale: float, length: str, caution: int
    ) -> Any:
        """Add the model and its solver. `rates` has one extraction a period; `scale` is a typical drawdown."""
        import flopy

        mf6 = flopy.mf6
        model = mf6.ModflowGwf(
            simulation, modelname=name, newtonoptions="NEWTON UNDER_RELAXATION" if self.free else None
        )
        self._add_solver(simulation, name, scale, caution)
        self._add_grid(model, length)
        mf6.ModflowGwfic(model, strt=self._by_cell(self.start, self.well_start - slug))
        kh = self._by_cell(np.outer(self._kh, self.rings.factors), self._kh.max())
        mf6.ModflowGwfnpf(model, icelltype=int(self.free), k=kh, k33=self._by_cell(self._kv, self._kh.max()))
        screen = self.bore.screen[0] - self.bore.screen[1]
        ss = self._by_cell(self.properties.storativity / self._solid, (self.bore.storage > 0) / screen)
        sy = self.ground.sy if self.free else 0.0
        mf6.ModflowGwfsto(model, iconvert=int(self.free), ss=ss, sy=sy, transient={0: True})
        self._add_boundaries(model)
        (self._add_maw if self.kind == "maw" else self._add_wel)(model, rates, slug)
        return model

    def _by_cell(self, values: np.ndarray, in_well: float) -> np.ndarray:
        cells = np.broadcast_to(values.reshape(self.shape[0], -1), self.shape).ravel()
        return np.append(cells, in_well)[: self.cells]

    def _add_solver(self, simulation: Any, name: str, scale: float, caution: int) -> None:
        import flopy

        closure = max(1e-9 * scale, 1e-13 * np.abs(self.start).max())
        newton: dict[str, Any] = {
            "under_relaxation": "dbd",
            "under_relaxation_theta": DAMPING[caution][0],
            "under_relaxation_kappa": DAMPING[caution][1],
            "under_relaxation_gamma": 0.0,
            "under_relaxation_momentum": 0.0,
        }
        fuller: dict[str, Any] = {"preconditioner_levels": 6, "preconditioner_drop_tolerance": 1e-4}
        solver = flopy.mf6.ModflowIms(
            simulation,
            filename=f"{name}.ims",
            pname=f"{name}_ims",
            outer_dvclose=closure * (1000 if self.free else 10 ** (1 + caution)),
            outer_maximum=200 * (1 + caution) ** 2 if self.free else 50,
            inner_dvclose=closure,
            inner_maximum=300,
            # Cells differ in size by twenty orders, so no one flow tolerance fits; the budget is checked instead.
            rcloserecord=1e20,
            linear_acceleration="bicgstab" if self.free or self.kind == "uniform" else "cg",
            **(fuller if caution else {"relaxation_factor": 0.0 if self.free else 1.0}),
            **(newton if self.free else {}),
        )
        simulation.register_ims_package(solver, [name])

    def _connections(self) -> tuple[np.ndarray, ...]:
        """Each connection once: its two cells, whether it is horizontal, the two lengths, and its width or area."""
        rings, cell, flowing = self.rings, self._cell, self._cell[self.column.conducts]
        face, half = rings.faces[1:-1], self._thickness[:, None] / 2
        lengths = face * np.log(face / rings.nodes[:-1]), face * np.log(rings.nodes[1:] / face)
        # Where a resistance lies between two cells, a smaller area stands for it.
        own = half / self._kv[:, None]
        areas = (own[:-1] + own[1:]) * self._leakance[:, None] * rings.areas
        widths = np.tile(2 * np.pi * face, (len(flowing), 1))
        if self.skin_in_ground:
            between = np.diff(rings.resistance(rings.nodes[:2]))
            widths[:, 0] /= 1 + (self._skin * self.properties.transmissivity)[self.column.conducts] / between
        groups = [
            (flowing[:, :-1], flowing[:, 1:], 1, *lengths, widths),
            (cell[:-1], cell[1:], 0, half[:-1], half[1:], areas),
        ]
        if self.kind == "uniform":
            inside = self._kh.max() * (self.bore.screen[0] - self.bore.screen[1])
            outside = self.properties.transmissivity[self.screened] * rings.factors[0]
            widths = self.conductances * self.bore.radius * (1 / inside + 1 / outside)
            groups.append((cell[self.screened, 0], cell.size, 1, self.bore.radius, self.bore.radius, widths))
        flat = [[part.ravel() for part in np.broadcast_arrays(*group)] for group in groups]
        return tuple(np.concatenate(parts) for parts in zip(*flat, strict=True))

    def _add_grid(self, model: Any, length: str) -> None:
        import flopy

        first, second, horizontal, near, far, size = self._connections()
        own = np.arange(self.cells)
        rows, columns = np.concatenate([own, first, second]), np.concatenate([own, second, first])
        order = np.lexsort((columns, rows != columns, rows))

        def entries(forward: np.ndarray, backward: np.ndarray) -> np.ndarray:
            return np.concatenate([np.zeros(self.cells, forward.dtype), forward, backward])[order]

        flopy.mf6.ModflowGwfdisu(
            model,
            length_units=LENGTH_UNITS.get(length),
            nogrb=True,
            nodes=self.cells,
            nja=len(rows),
            top=self._by_cell(self.faces[:-1], self.bore.screen[0]),
            bot=self._by_cell(self.faces[1:], self.bore.screen[1]),
            area=self._by_cell(np.tile(self.rings.areas, (self.shape[0], 1)), self.bore.storage or 1.0),
            iac=np.bincount(rows),
            ja=columns[order],
            ihc=entries(horizontal, horizontal),
            cl12=entries(near, far),
            hwva=entries(size, size),
        )

    def _add_boundaries(self, model: Any) -> None:
        import flopy

        fixed = np.flatnonzero(self.column.fixed)
        if len(fixed):
            held = [((cell,), self.start[node]) for node in fixed for cell in self._cell[node]]
            flopy.mf6.ModflowGwfchd(model, stress_period_data=held)
        if self.ground.outer == "fixed_head":
            rim = 2 * np.pi * self.properties.transmissivity / np.log(self.rings.faces[-1] / self.rings.nodes[-1])
            edge = [((self._cell[i, -1],), self.start[i], rim[i]) for i in np.flatnonzero(self.column.conducts)]
            flopy.mf6.ModflowGwfghb(model, stress_period_data=edge)
        # Regional flow keeps the natural heads apart; here it is whatever balances the leakage between them.
        supply = np.diff(-np.diff(self.start) * self._leakance, prepend=0.0, append=0.0)
        nodes = np.flatnonzero((supply != 0) & ~self.column.fixed)
        if self.has_natural_flow and len(nodes):
            flows = [
                ((c,), supply[i] * area) for i in nodes for c, area in zip(self._cell[i], self.rings.areas, strict=True)
            ]
            flopy.mf6.ModflowGwfwel(
                model, stress_period_data=flows, pname="regional", filename=f"{model.name}.regional.wel"
            )

    def _add_wel(self, model: Any, rates: Sequence[float], _slug: float) -> None:
        import flopy

        cells = self._cell[self.screened, 0]
        intakes = [(self._cell.size, 1.0)] if self.kind == "uniform" else list(zip(cells, self.weights, strict=True))
        data = {i: [((cell,), -rate * share) for cell, share in intakes] for i, rate in enumerate(rates)}
        flopy.mf6.ModflowGwfwel(model, stress_period_data=data, pname="pump", filename=f"{model.name}.wel")
        if self.kind == "uniform":
            # Ghost nodes make every cell feed the well as the screen's mean head does, so inflow stays uniform.
            ghosts = [
                ((cell,), (self._cell.size,), *[(j,) for j in np.delete(cells, k)], *np.delete(self.weights, k))
                for k, cell in enumerate(cells)
            ]
            flopy.mf6.ModflowGwfgnc(model, numgnc=len(cells), numalphaj=len(cells) - 1, gncdata=ghosts)

    def _add_maw(self, model: Any, rates: Sequence[float], slug: float) -> None:
        import flopy

        top, bottom = self.bore.screen
        level = self.well_start - slug
        floor = min(self.faces[-1], level) - (0 if self.free else 1e6)
        conductances = self.conductances * (self._thickness / self._solid)[self.screened]
        settings: dict[int, list[tuple[Any, ...]]] = {i: [(0, "rate", -rate)] for i, rate in enumerate(rates)}
        for i, rate in enumerate(rates if self.free else ()):
            # Extraction fades as the level nears the screen's bottom, which is how a dry well shows. Injection,
            # which MODFLOW fades above the same elevation, is given one that it cannot reach.
            settings[i].append((0, "rate_scaling", bottom if rate > 0 else top + 1e6, 0.01 * (top - bottom)))
        well = flopy.mf6.ModflowGwfmaw(
            model,
            no_well_storage=not self.bore.storage > 0,
            nmawwells=1,
            packagedata=[
                (
                    0,
                    np.sqrt(self.bore.storage / np.pi) or self.bore.radius,
                    floor,
                    level,
                    "specified",
                    len(conductances),
                )
            ],
            connectiondata=[
                (0, k, (self._cell[node, 0],), self.faces[node], self.faces[node + 1], conductances[k], 0.0)
                for k, node in enumerate(self.screened)
            ],
            perioddata=settings,
        )
        records: list[tuple[Any, ...]] = [("level", "head", (0,)), ("rate", "rate", (0,))]
        records += [(f"q{k}", "maw", (0,), (k,)) for k in range(len(self.screened))]
        well.obs.initialize(filename=f"{model.name}.maw.obs", digits=15, continuous={f"{model.name}.well.csv": records})

    def well_state(
        self, heads: np.ndarray, observed: Mapping[str, np.ndarray], rates: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The level in the well, and its inflow from each screened node, at each saved step."""
        if self.kind == "maw":
            return observed["LEVEL"], np.column_stack([observed[f"Q{k}"] for k in range(len(self.screened))])
        mean = heads[:, self._cell[self.screened, 0]] @ self.weights
        if self.kind == "line":
            return mean, np.outer(rates, self.weights)
        return heads[:, -1], np.outer(mean - heads[:, -1], self.conductances)
