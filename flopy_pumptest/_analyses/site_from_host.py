"""Start a site from one column of an existing MODFLOW 6 project."""

from typing import Any

import numpy as np

from .._core.errors import InputError, listing
from .._core.findings import Finding, warn_all
from .._core.units import SECONDS
from .._engines.choice import choose
from .._engines.host.anisotropy import ISOTROPIC, Anisotropy, stated_tensor
from .._engines.host.cells import Cell, saturated_cells
from .._engines.host.model import Host, HostModel
from .._engines.host.water_table import heads_at
from .._readings.projects import GivenProject, project_files
from .._site.site import Site

# The placeholder's rate is this share of T·b, which draws the well down by a few hundredths of the thickness b.
_PLACEHOLDER_RATE = 0.05
_PLACEHOLDER_DAYS = (0.001, 0.01, 0.1, 1)
_ONLY_THE_COLUMN = Finding(
    "host_boundaries_left_out",
    "Only the column was taken: the host's rivers, recharge and other boundaries are not in this site.",
)


def site_from_host(host: GivenProject, x: float, y: float, *, at: float | None = None) -> Site:
    """The host's column of cells at a point as a layered site, with a placeholder well and test to replace.

    Parameters
    ----------
    host : path or flopy.mf6.MFSimulation
    x, y : float
        In the host's world coordinates and its unit of length.
    at : float, optional
        When to take the water table, on the host's clock and in its unit. By default at its end.

    Returns
    -------
    Site
        In the host's units.

    Examples
    --------
    >>> site = pt.site_from_host("example_models/host/model", 1050, 1050)
    >>> site.values["layer1.kh"]
    5.0
    """
    models = Host(project_files(host)).flow_models
    holding = {model: model.grid.areas[columns[0]] for model in models if (columns := model.grid.columns_at(x, y))}
    candidates = sorted(holding, key=holding.__getitem__) or models[:1]
    model = candidates[0].joined[0]
    nodes = model.grid.active_nodes(model.grid.column_at(x, y, f"the point {x:g}, {y:g}"))
    length, time = model.grid.length_unit or "m", model.host.time_unit or "d"
    units = {"length": length, "time": time, "rate": f"{length}3/{time}"}
    heads = model.start[nodes]
    if np.any(model.flow["icelltype"][nodes]) or np.any(model.storage.get("iconvert", 0)):
        heads = _heads_at(model, model.host.end if at is None else at, units)[nodes]
    cells = saturated_cells(model, model.flow | model.storage, nodes, heads)
    if not cells:
        raise InputError(f"the host is dry at {x:g}, {y:g}; choose another point")
    aquifer: dict[str, Any] = {"model": "layered"}
    if cells[0].dewaters or cells[0].sy:
        aquifer |= {"top": "water_table", "sy": {"start": cells[0].sy or None}}
    screen, thickness = [cells[0].top, cells[-1].bottom], cells[0].top - cells[-1].bottom
    transmissivity = sum(cell.kh * cell.thickness for cell in cells)
    rate = float(f"{_PLACEHOLDER_RATE * thickness * transmissivity:.1g}")
    day = SECONDS["d"] / SECONDS[time]
    warn_all(_findings(candidates, nodes, units))
    return Site(
        title=f"Host column at {x:g}, {y:g}; replace the wells and the test",
        units=units,
        aquifer=aquifer,
        layers=_layers(model, cells),
        wells={
            "PW": {"x": x, "y": y, "screen": screen},
            "OW": {"x": x + round(thickness, 2), "y": y, "screen": screen},
        },
        tests=[{"name": "placeholder", "rates": {"PW": rate}, "times": [day * days for days in _PLACEHOLDER_DAYS]}],
    )


def _heads_at(model: HostModel, at: float, units: dict[str, str]) -> np.ndarray:
    if not 0 <= at <= model.host.end:
        raise InputError(f"at must lie within the host's run, 0 to {model.host.end:g}")
    # An engine is chosen for a site. This one is the host as it stands, with a well that is not pumped.
    at_rest = Site(
        units=units,
        aquifer={"model": "host", "folder": model.host.project.files},
        wells={"PW": {"x": 0, "y": 0}},
        tests=[{"rates": {"PW": 0}}],
    )
    return heads_at(model, at, choose(at_rest, "mf6").modflow)


def _layers(model: HostModel, cells: list[Cell]) -> list[dict[str, Any]]:
    layers, top = [], cells[0].top
    for cell in cells:
        layer = {
            "name": f"layer{model.grid.layer_of(cell.node) + 1}",
            "top": top,
            "bottom": cell.bottom,
            "kh": {"start": cell.kh},
            "kv": cell.kv,
            "ss": {"start": cell.ss or None},
        }
        layers.append(layer)
        top = cell.bottom
    return layers


def _findings(candidates: list[HostModel], nodes: np.ndarray, units: dict[str, str]) -> list[Finding]:
    model, found = candidates[0], []
    if len(candidates) > 1:
        message = (
            f"The point lies in the flow models {listing(each.name for each in candidates)}; {model.name} was taken."
        )
        found.append(Finding("host_model_chosen", message))
    if varying := [package for package, cells in model.varying.items() if cells[nodes].any()]:
        message = f"The host's {listing(varying)} changes this column with time; the site has its values before that."
        found.append(Finding("host_values_vary", message))
    for what, stated in (("length", model.grid.length_unit), ("time", model.host.time_unit)):
        if not stated:
            message = f"The host states no unit of {what}; '{units[what]}' was written, so check it."
            found.append(Finding("host_unit_assumed", message))
    if any(Anisotropy.of(stated_tensor(model, model.flow, node)).ratio > 1 + ISOTROPIC for node in nodes):
        message = "The host is anisotropic in plan there; kh is the geometric mean of K and K22."
        found.append(Finding("host_anisotropy_averaged", message))
    return [*found, _ONLY_THE_COLUMN]
