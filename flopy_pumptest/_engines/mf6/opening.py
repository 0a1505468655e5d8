"""An r-z model of a cylindrical opening at atmospheric pressure. Its head is the change from the natural one."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ..layering.column import Column
from ..layering.ground import Ground
from ..layering.images import diffusion_length
from ..layering.slicing import Span
from .run import Runner, check_balance, read_csv
from .timing import History, periods

LONGEST_DRIFT = 8.0
_FINEST = 0.04
_DENSITY = 1.6
_STEPS_A_DECADE = 5
_EDGE = 12.0


def shape_factor(radius: float, height: float) -> float:
    """Inflow over K·Δh for a cylinder in unbounded ground: Smythe's (1962) fit, to 0.2 % up to 8 diameters."""
    return radius * (8 + 6.95 * (height / (2 * radius)) ** 0.76)


def drift_radius(diameter: float, length: float) -> float:
    """Of the upright cylinder, as tall as the drift, that draws as much from uniform ground."""
    wanted = shape_factor(diameter / 2, length)
    return brentq(lambda radius: shape_factor(radius, diameter) - wanted, diameter / 100, diameter + length)


@dataclass(frozen=True)
class Cylinder:
    radius: float
    top: float
    bottom: float


@dataclass(frozen=True, eq=False)
class Flows:
    """Rows are the times and then the steady state, NaN if there is none. Columns of `inflow` are the strata."""

    inflow: np.ndarray
    top_drawdown: np.ndarray


class OpeningModel:
    """The grid is planned once, so that other values can run on the same one. `heads` are natural, by stratum."""

    def __init__(self, ground: Ground, cylinder: Cylinder, heads: np.ndarray, times: np.ndarray) -> None:
        self._cylinder, self._heads, self._times = cylinder, heads, times
        self.has_steady_state = "fixed_head" in (ground.top, ground.base, ground.outer)
        self._spans = _spans(ground, cylinder)
        strata = ground.strata
        resistance = sum(s.resistance + (s.thickness / s.kv if s.kv else 0) for s in strata)
        leakage = math.sqrt(resistance * sum(s.kh * s.thickness for s in strata)) * self.has_steady_state
        self._edge = 50 * cylinder.radius + _EDGE * max(leakage, diffusion_length(ground, times.max()))
        self._finest = _FINEST * min(cylinder.radius, cylinder.top - cylinder.bottom)
        widths = cylinder.radius, (ground.outer_radius or self._edge) - cylinder.radius
        self._rings = [math.ceil(_DENSITY * math.log1p(width / self._finest)) for width in widths]

    def _faces(self, ground: Ground, level: int) -> np.ndarray:
        radius = self._cylinder.radius
        inner, outer = (
            np.geomspace(self._finest, self._finest + width, count * level + 1) - self._finest
            for width, count in zip((radius, (ground.outer_radius or self._edge) - radius), self._rings, strict=True)
        )
        return np.concatenate([[0.0], radius - inner[-2::-1], radius + outer[1:]])

    def run(self, runner: Runner, ground: Ground, level: int) -> Flows:
        network = _Network(ground, Column(ground, self._spans, level), self._faces(ground, level), self._cylinder)
        (period,) = periods(np.zeros(1), self._times, self._times.max(), _STEPS_A_DECADE, level**2)
        data = [(period.length, period.steps, math.exp(period.span / period.steps))]
        data += [(period.length, 1, 1.0)] if self.has_steady_state else []
        cells, conductances, elevations, strata = network.walls
        levels = elevations - self._heads[strata]

        def build(simulation: Any) -> None:
            import flopy

            flopy.mf6.ModflowTdis(simulation, nper=len(data), perioddata=data)
            model = network.add_to(simulation, float(np.abs(levels).max()), self.has_steady_state)
            rows = zip(cells, levels, conductances, strata, strict=True)
            drains = [((cell,), height, conductance, f"s{stratum}") for cell, height, conductance, stratum in rows]
            drain = flopy.mf6.ModflowGwfdrn(model, boundnames=True, stress_period_data=drains)
            records = [(f"s{stratum}", "drn", f"s{stratum}") for stratum in np.unique(strata)]
            drain.obs.initialize(filename="wall.obs", digits=15, continuous={"wall.csv": records})

        with runner.completed(build, network.size * period.steps) as folder:
            check_balance(folder / "budget.csv", 0.0)
            observed = read_csv(folder / "wall.csv") | read_csv(folder / "top.csv")
        columns = [observed.get(f"S{i}", 0 * observed["TOP"]) for i in range(len(ground.strata))]
        records = -np.column_stack([*columns, observed["TOP"]])
        steady = records[-1] if self.has_steady_state else np.nan * records[-1]
        table = np.vstack([History([period]).at(records[: period.steps], self._times), steady])
        return Flows(table[:, :-1], table[:, -1])


def _spans(ground: Ground, cylinder: Cylinder) -> list[Span]:
    ends, spans = (cylinder.top, cylinder.bottom), []
    for i, stratum in enumerate(ground.strata):
        if stratum.kv is None:
            spans.append(Span(i, stratum.top, stratum.bottom))
            continue
        stretch = math.sqrt(stratum.kv / stratum.kh) if stratum.conducts else 1.0
        finest = _FINEST * min(cylinder.radius * stretch, cylinder.top - cylinder.bottom)
        margin = 1e-6 * stratum.thickness
        faces = [stratum.top, *(z for z in ends if stratum.bottom + margin < z < stratum.top - margin), stratum.bottom]
        for top, bottom in pairwise(faces):
            # Slices are thinnest at the opening's ends, and thin at the contacts near them.
            foci = tuple((z, finest + min(abs(z - end) for end in ends) / 3) for z in (top, bottom))
            measure = Span(i, top, bottom, 0, foci).slices_wanted
            spans.append(Span(i, top, bottom, max(1, math.ceil(0.7 * _DENSITY * measure)), foci))
    return spans


class _Network:
    """Rings by node of the column, less those inside the opening, as cells joined by conductances."""

    def __init__(self, ground: Ground, column: Column, faces: np.ndarray, cylinder: Cylinder) -> None:
        p, areas = column.properties(ground), np.pi * np.diff(faces**2)
        middles = np.append(faces[1] / 2, np.sqrt(faces[1:-1] * faces[2:]))
        centres, strata = column.centres, column.thickness.argmax(axis=1)
        level = (centres < cylinder.top) & (centres > cylinder.bottom)
        hollow = level[:, None] & (middles < cylinder.radius)
        index = np.where(hollow, -1, np.cumsum(~hollow).reshape(hollow.shape) - 1)
        self.size = int((~hollow).sum())
        self._storage = np.outer(p.storativity, areas)[~hollow]
        self._held = index[column.fixed].ravel()
        self._axis = int(index[0][index[0] >= 0][0])
        around = 2 * np.pi * p.transmissivity[:, None]
        vertical = areas / (p.half_resistance[:-1] + p.contact_resistance[:-1] + p.half_resistance[1:])[:, None]
        links = [(index[:, :-1], index[:, 1:], around / np.diff(np.log(middles))), (index[:-1], index[1:], vertical)]
        a, b, conductance = (np.concatenate([link[k].ravel() for link in links]) for k in range(3))
        joined = (a >= 0) & (b >= 0) & (conductance > 0)
        self._links = a[joined], b[joined], conductance[joined]
        rim = np.flatnonzero(column.conducts & (ground.outer == "fixed_head"))
        self._rim = [((index[i, -1],), 0.0, around[i, 0] / np.log(faces[-1] / middles[-1])) for i in rim]
        ring, nodes = int((middles < cylinder.radius).sum()), np.flatnonzero(level)
        side = around[nodes, 0] / np.log(middles[ring] / cylinder.radius)
        walls = [(index[nodes, ring], side, centres[nodes], strata[nodes])]
        for node, gap, z in ((nodes[0] - 1, nodes[0] - 1, cylinder.top), (nodes[-1] + 1, nodes[-1], cylinder.bottom)):
            if 0 <= node < column.size:
                across = areas[:ring] / (p.half_resistance[node] + p.contact_resistance[gap])
                walls.append((index[node, :ring], across, np.full(ring, z), np.full(ring, strata[node])))
        cells, conductances, *rest = (np.concatenate(parts) for parts in zip(*walls, strict=True))
        self.walls = tuple(part[conductances > 0] for part in (cells, conductances, *rest))

    def add_to(self, simulation: Any, scale: float, steady: bool) -> Any:
        """Cells are unit cubes of unit conductivity: the widths of the connections carry the conductances."""
        import flopy

        mf6, (a, b, conductance), own = flopy.mf6, self._links, np.arange(self.size)
        model = mf6.ModflowGwf(simulation, modelname="opening")
        mf6.ModflowIms(
            simulation,
            outer_dvclose=1e-6 * scale,
            outer_maximum=100,
            inner_dvclose=1e-8 * scale,
            inner_maximum=500,
            rcloserecord=1e20,
            relaxation_factor=0.97,
        )
        rows, columns = np.concatenate([own, a, b]), np.concatenate([own, b, a])
        order = np.lexsort((columns, rows != columns, rows))
        mf6.ModflowGwfdisu(
            model,
            nogrb=True,
            nodes=self.size,
            nja=len(rows),
            top=1.0,
            bot=0.0,
            area=1.0,
            iac=np.bincount(rows),
            ja=columns[order],
            ihc=1,
            cl12=0.5,
            hwva=np.concatenate([0.0 * own, conductance, conductance])[order],
        )
        mf6.ModflowGwfic(model, strt=0.0)
        mf6.ModflowGwfnpf(model, k=1.0)
        mf6.ModflowGwfsto(model, ss=self._storage, transient={0: True}, steady_state={1: True} if steady else None)
        if len(self._held):
            mf6.ModflowGwfchd(model, stress_period_data=[((cell,), 0.0) for cell in self._held])
        if self._rim:
            mf6.ModflowGwfghb(model, stress_period_data=self._rim)
        mf6.ModflowGwfoc(model, budgetcsv_filerecord="budget.csv")
        mf6.ModflowUtlobs(model, digits=15, continuous={"top.csv": [("top", "head", (self._axis,))]})
        return model
