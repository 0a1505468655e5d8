"""A host's conductivity and storage, with a site's zones applied."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._core.errors import UnsupportedError
from ..._site.access import fault, first_stressed, host_of
from ..._site.schema import Zone
from ..._site.site import Site
from ..._site.strata import Values
from ..mf6.array_edits import Change, new_griddata
from ..mf6.project import Project
from .model import ARRAYS, HostModel
from .plan import inside
from .wells import PlacedWell, Scales

# The packages whose own values a factor would miss.
_OVERRIDDEN_BY = {"kh": ("TVK",), "kv": ("TVK",), "ss": ("TVS", "CSUB"), "sy": ("TVS",)}

Cells = dict[HostModel, np.ndarray]


def zone_cells(zone: Zone, site: Site, model: HostModel) -> Cells:
    """In the test's flow model and those joined to it: which cells are active and have their centres in the zone.

    A circle always holds the cell at its own centre. Layers are those of the test's model, and select in it alone.
    """
    if any(layer > len(model.grid.nodes) for layer in zone.layers or ()):
        count = len(model.grid.nodes)
        raise fault(site, f"zone '{zone.name}': the host has only {count} layers; count them from 1 at the top")
    if zone.layers and model.grid.links and (model.grid.nodes < 0).any():
        message = "the host's DISU grid has neither coordinates nor regular layers; remove layers"
        raise fault(site, f"zone '{zone.name}': {message}", kind=UnsupportedError)
    found = {each: np.zeros(each.grid.size, bool) for each in model.joined}
    for each in [model] if zone.layers else model.joined:
        nodes = each.grid.nodes[:, _columns_within(zone, site, each, Scales.of(site.units, model).length)]
        if zone.layers:
            nodes = nodes[[layer - 1 for layer in zone.layers]]
        found[each][nodes[nodes >= 0]] = True
        found[each] &= each.grid.active
    if not any(cells.any() for cells in found.values()):
        raise fault(site, f"zone '{zone.name}': holds no active cell of the host; check its coordinates and layers")
    return found


def _columns_within(zone: Zone, site: Site, model: HostModel, scale: float) -> np.ndarray:
    within = np.ones(len(model.grid.areas), bool)
    if zone.polygon:
        within &= inside(model.grid.located(f"zone '{zone.name}'").world_centres, np.array(zone.polygon) * scale)
    if zone.radius:
        plan = model.grid.located(f"zone '{zone.name}'")
        pumped = [site.wells_and_ports[name] for test in site.tests for name in test.rates]
        centres = [zone.center] if zone.center else [(well.x, well.y) for well in pumped]
        points = np.array([plan.local(x * scale, y * scale) for x, y in centres])
        near = np.linalg.norm(plan.centres - points[:, None], axis=2).min(axis=0) <= zone.radius * scale
        near[[cell for point in points for cell in plan.containing(point)]] = True
        within &= near
    return within


@dataclass(frozen=True, eq=False)
class Properties:
    """For each of the joined flow models, the test's first: the arrays of NPF and STO, and of IC if it changes."""

    arrays: dict[HostModel, dict[str, np.ndarray]]

    @classmethod
    def of(
        cls, site: Site, model: HostModel, values: Values, only: Cells | None = None, add_storage: bool = True
    ) -> "Properties":
        """With `only`, the factors apply in those cells alone."""
        zones, arrays = [(zone.name, zone_cells(zone, site, model)) for zone in site.zones], {}
        for each in model.joined:
            factors = {key: np.ones(each.grid.size) for key in _OVERRIDDEN_BY}
            for name, cells in zones:
                for key, factor in factors.items():
                    if (value := values.get(f"{name}.{key}_factor", 1.0)) != 1:
                        _refuse_overridden(site, each, name, key, cells[each])
                        factor[cells[each] if only is None else cells[each] & only[each]] *= value
            storage = each.storage or (_added_storage(site, model, each) if add_storage else {})
            stored = {key: array * factors[key] if key in factors else array for key, array in storage.items()}
            arrays[each] = scaled_flow(each, factors["kh"], factors["kv"]) | stored
        return cls(arrays)

    def write(self, project: Project, edit: Callable[[Project, Sequence[Change]], object]) -> None:
        """Only arrays that differ from the host's are changed, by `edit`."""
        edit(project, self.changes_in(project))
        for model, arrays in self.arrays.items():
            if not model.storage and "ss" in arrays:
                file = project.ensure(model.name, "STO6", "sto")
                project.edit(file, "options", drop=lambda line: line.key == "STORAGECOEFFICIENT")
                new_griddata(
                    project, file, {key: arrays[key] for key in ARRAYS["STO6"] if key in arrays}, model.grid.shape[-1]
                )

    def changes_in(self, project: Project) -> list[Change]:
        changes = []
        for model, arrays in self.arrays.items():
            differing = self._differing(model)
            for kind in (kind for kind, keys in ARRAYS.items() if differing & set(keys)):
                given, file = model.arrays_in(project, kind), project.file_of(model.name, kind) or ""
                changes += [
                    Change(file, key, given.get(key), arrays[key], model.grid.shape[-1])
                    for key in ARRAYS[kind]
                    if key in differing
                ]
        return changes

    def _differing(self, model: HostModel) -> set[str]:
        """The arrays that must be written. Where the host has no k33, MODFLOW takes the new k for it."""
        new, old = self.arrays[model], {**model.flow, **model.storage}
        old |= {"k33": old.get("k33", new["k"]), "strt": model.start}
        return {key for key in new if key in old and not np.array_equal(new[key], old[key])}

    def table(self) -> pd.DataFrame:
        """Each value that differs from the host's."""
        parts = []
        for model, arrays in self.arrays.items():
            old = {"k33": model.flow["k"], **model.flow, **model.storage}
            for key in (key for key in arrays if key in old):
                nodes = np.flatnonzero(arrays[key] != old[key])
                columns = {"array": key, "cell": model.grid.cell_ids(nodes), "old": old[key][nodes]}
                named = {"model": model.name} if len(model.host.flow_models) > 1 else {}
                parts.append(pd.DataFrame(columns | {"new": arrays[key][nodes]} | named, range(len(nodes))))
        return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def scaled_flow(model: HostModel, horizontal: np.ndarray, vertical: np.ndarray) -> dict[str, np.ndarray]:
    flow = dict(model.flow)
    flow["k"] = flow["k"] * horizontal
    if "k22" in flow and not model.is_ratio_to_k["k22"]:
        flow["k22"] = flow["k22"] * horizontal
    if "k33" in flow or len(model.grid.nodes) > 1 or len(model.joined) > 1:
        flow["k33"] = model.flow.get("k33", model.flow["k"]) * vertical
        if model.is_ratio_to_k["k33"]:
            # The array is kv / kh, and the factor on kh must leave kv as it is.
            flow["k33"] /= horizontal
    return flow


def _refuse_overridden(site: Site, model: HostModel, zone: str, key: str, cells: np.ndarray) -> None:
    reach: Mapping[str, np.ndarray] = model.varying | ({"CSUB": model.grid.active} if model.file_of("CSUB6") else {})
    for package in _OVERRIDDEN_BY[key]:
        if package in reach and (reach[package] & cells).any():
            raise fault(
                site,
                f"{zone}.{key}_factor: the host's {package} package gives cells of this zone values of its own, which "
                f"the factor would miss; give [[zones]] without that factor, or remove {package} in a copy of the host",
                kind=UnsupportedError,
            )


def _added_storage(site: Site, tested: HostModel, model: HostModel) -> dict[str, np.ndarray]:
    settings, kinds = host_of(site), model.flow["icelltype"]
    converts = (kinds > 0 if "THICKSTRT" in model.options("NPF6") else kinds != 0).astype(int)
    ss = (settings.ss or 0) / Scales.of(site.units, tested).length
    if settings.storativity and not ss:
        # The site's S is spread over the host's thickness at the pumped well.
        nodes = PlacedWell.of(site, first_stressed(site), tested).nodes
        ss = settings.storativity / (tested.grid.top - tested.grid.bottom)[nodes].sum()
    if not ss or (converts[model.grid.active].any() and settings.sy is None):
        wanted = "specific storage and specific yield" if converts.any() else "specific storage"
        raise fault(site, f"aquifer: the host has no storage; give its {wanted} as ss and sy, or with --ss and --sy")
    ones = np.ones(model.grid.size)
    return {"iconvert": converts, "ss": ones * ss, "sy": ones * (settings.sy or 0.0)}
