"""A host's conductivity and storage, with a site's zones applied."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._core.units import METRES, SECONDS
from ..._site.access import fault, first_stressed, host_of
from ..._site.schema import Units, Zone
from ..._site.site import Site
from ..._site.strata import Values
from ..mf6.project import Project
from .model import HostModel, inside


@dataclass(frozen=True)
class Scales:
    """One of the site's units in the host's. Where the host states no unit, it is taken to use the site's."""

    length: float
    time: float

    @classmethod
    def of(cls, units: Units, host: HostModel) -> "Scales":
        return cls(
            length=METRES[units.length] / METRES[host.length_unit or units.length],
            time=SECONDS[units.time] / SECONDS[host.time_unit or units.time],
        )


def zone_cells(zone: Zone, site: Site, host: HostModel) -> np.ndarray:
    """Which cells are active and have their centres in the zone. A circle always holds the cell at its own centre."""
    plan, scale = host.plan, Scales.of(site.units, host).length
    within = np.ones(len(plan.centres), bool)
    if zone.polygon:
        within &= inside(plan.world_centres, np.array(zone.polygon) * scale)
    if zone.radius:
        if zone.center:
            centres = [zone.center]
        else:
            pumped = [site.wells_and_ports[name] for test in site.tests for name in test.rates]
            centres = [(well.x, well.y) for well in pumped]
        points = np.array([plan.local(x * scale, y * scale) for x, y in centres])
        near = np.linalg.norm(plan.centres - points[:, None], axis=2).min(axis=0) <= zone.radius * scale
        near[[cell for point in points for cell in plan.containing(point)]] = True
        within &= near
    if any(layer > len(plan.nodes) for layer in zone.layers or ()):
        raise fault(
            site, f"zone '{zone.name}': the host has only {len(plan.nodes)} layers; count them from 1 at the top"
        )
    nodes = plan.nodes[:, within]
    if zone.layers:
        nodes = nodes[[layer - 1 for layer in zone.layers]]
    cells = np.zeros(len(host.top), bool)
    cells[nodes[nodes >= 0]] = True
    if not (cells & host.active).any():
        raise fault(site, f"zone '{zone.name}': holds no active cell of the host; check its coordinates and layers")
    return cells & host.active


@dataclass(frozen=True, eq=False)
class Properties:
    """The arrays of the NPF and STO packages."""

    flow: dict[str, np.ndarray]
    storage: dict[str, np.ndarray]

    @classmethod
    def of(cls, site: Site, host: HostModel, values: Values, only: np.ndarray | None = None) -> "Properties":
        """With `only`, the factors apply in those cells alone."""
        factors = {key: np.ones(len(host.top)) for key in ("kh", "kv", "ss", "sy")}
        for zone in site.zones:
            cells = zone_cells(zone, site, host)
            if only is not None:
                cells &= only
            for key, factor in factors.items():
                factor[cells] *= values.get(f"{zone.name}.{key}_factor", 1.0)
        flow, storage = dict(host.flow), dict(host.storage or _added_storage(site, host))
        flow["k"] = flow["k"] * factors["kh"]
        if "k22" in flow and not host.is_ratio_to_k["k22"]:
            flow["k22"] = flow["k22"] * factors["kh"]
        if "k33" in flow or len(host.plan.nodes) > 1:
            flow["k33"] = host.flow.get("k33", host.flow["k"]) * factors["kv"]
            if host.is_ratio_to_k["k33"]:
                # The array is kv / kh, and the factor on kh must leave kv as it is.
                flow["k33"] /= factors["kh"]
        storage |= {key: storage[key] * factors[key] for key in ("ss", "sy") if key in storage}
        return cls(flow, storage)

    def write(self, project: Project, host: HostModel, add_storage: bool = True) -> None:
        """Only packages that differ from the host's are rewritten."""
        if _differ(self.flow, host.flow):
            project.set_arrays(project.ensure("NPF6", "pumptest.npf"), self.flow)
        if _differ(self.storage, host.storage) and (add_storage or host.storage):
            project.set_arrays(project.ensure("STO6", "pumptest.sto"), self.storage)

    def changes(self, host: HostModel) -> pd.DataFrame:
        old, rows = {"k33": host.flow["k"], **host.flow, **host.storage}, []
        for key, new in {**self.flow, **self.storage}.items():
            if key not in old:
                continue
            for node in np.flatnonzero(new != old[key]):
                rows.append((key, host.cell_id(node), old[key][node], new[node]))
        return pd.DataFrame(rows, columns=["array", "cell", "old", "new"])


def _differ(new: Mapping[str, np.ndarray], old: Mapping[str, np.ndarray]) -> bool:
    # Where the host has no k33, MODFLOW takes k for it.
    return any(not np.array_equal(array, old.get(key, old.get("k", 0))) for key, array in new.items())


def _added_storage(site: Site, host: HostModel) -> dict[str, np.ndarray]:
    settings, converts = host_of(site), (host.flow["icelltype"] != 0).astype(int)
    ss = (settings.ss or 0) / Scales.of(site.units, host).length
    if settings.storativity and not ss:
        # The site's S is spread over the host's thickness at the pumped well.
        well, scale = site.wells_and_ports[first_stressed(site)], Scales.of(site.units, host).length
        _, nodes = host.column_at(host.plan.local(well.x * scale, well.y * scale), f"wells.{first_stressed(site)}")
        ss = settings.storativity / (host.top - host.bottom)[nodes].sum()
    if not ss or (converts.any() and settings.sy is None):
        wanted = "specific storage and specific yield" if converts.any() else "specific storage"
        raise fault(site, f"aquifer: the host has no storage; give its {wanted} as ss and sy, or with --ss and --sy")
    ones = np.ones(len(host.top))
    return {"iconvert": converts, "ss": ones * ss, "sy": ones * (settings.sy or 0.0)}


@dataclass(frozen=True)
class Cell:
    """One cell as a layer, in the host's units. Under a water table, `top` is that table and `sy` is not zero."""

    node: int
    top: float
    bottom: float
    kh: float
    kv: float
    ss: float
    sy: float
    dewaters: bool

    @property
    def thickness(self) -> float:
        return self.top - self.bottom


def saturated_cells(host: HostModel, properties: Properties, nodes: np.ndarray, heads: np.ndarray) -> list[Cell]:
    """A column's cells from the top down, less those that are dry at these heads."""
    flow, zeros = properties.flow, np.zeros(len(host.top))
    kv = host.conductivity("k33", flow)
    ss, sy, converts = (properties.storage.get(key, zeros) for key in ("ss", "sy", "iconvert"))
    cells = []
    for node, head in zip(nodes, heads, strict=True):
        top, bottom = host.top[node], host.bottom[node]
        dewaters = bool(flow["icelltype"][node] != 0 and head <= top)
        if dewaters and head <= bottom:
            continue
        drains = converts[node] != 0 and bottom < head <= top
        cell = Cell(
            node=int(node),
            top=head if dewaters else top,
            bottom=bottom,
            kh=flow["k"][node],
            kv=kv[node],
            ss=ss[node] / (top - bottom) if host.ss_is_storativity else ss[node],
            sy=sy[node] if drains else 0.0,
            dewaters=dewaters,
        )
        cells.append(cell)
    return cells
