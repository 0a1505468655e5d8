"""Work with an existing MODFLOW 6 project, which is only ever read."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core import programs
from .._core.errors import InputError, RunError, require_choice
from .._core.findings import Finding, warn_all
from .._core.output import csv_text, write_folder
from .._core.units import SECONDS
from .._engines.choice import choose
from .._engines.host import runs
from .._engines.host.engine import HostEngine
from .._engines.host.model import HostModel
from .._engines.host.properties import Properties, saturated_cells, zone_cells
from .._engines.host.schedule import splice
from .._engines.mf6.project import Project
from .._engines.mf6.run import NOT_FOUND, Runner
from .._engines.survey import Survey, requested
from .._estimation.starts import starting_values
from .._readings.projects import project_files, refuse_own_folder
from .._results.fit import Result
from .._site.access import fault, findings_of, frame_of, host_of, is_hosted
from .._site.aquifers import HostAquifer
from .._site.schema import Zone
from .._site.site import Site
from .._site.toml_io import SiteOrPath, as_site
from .._site.values import nominal


def in_host(
    site: SiteOrPath,
    host: Any,
    *,
    at: float | None = None,
    ss: float | None = None,
    sy: float | None = None,
) -> Site:
    """The site's wells and tests inside `host`, a folder or an `MFSimulation`, for `simulate`, `fit` or `build_pest`.

    The test starts at `at` on the host's clock, by default its end. `ss` and `sy` are for a host without storage,
    and default to the site's own. Unless the site has zones, factors on the host's K and storage are estimated.
    """
    site = as_site(site)
    given = {"folder": host, "at": at, "ss": ss, "sy": sy}
    given = {key: value for key, value in given.items() if value is not None}
    if isinstance(site.aquifer, HostAquifer):
        return site.replace(aquifer={**site.aquifer.to_dict(), **given})
    if host is None:
        raise fault(site, 'aquifer: no host is named; give one with --host, or write model = "host" with its folder')
    files = project_files(host)
    model = HostModel(files)
    drains = np.any(model.storage.get("iconvert", model.flow["icelltype"]))
    zone: dict[str, Any] = {"name": "host", "kh_factor": {}, "ss_factor": {}}
    if drains:
        # One storage factor is all that most tests determine.
        zone |= {"ss_factor": {"group": "storage"}, "sy_factor": {"group": "storage"}}
    aquifer = {"model": "host", **_own_storage(site), **given, "folder": files}
    return site.replace(aquifer=aquifer, layers=None, boundaries=None, zones=[zone])


def _warn(texts: Iterable[Any]) -> None:
    warn_all(Finding("host", t) if isinstance(t, str) else t for t in texts)


def _own_storage(site: Site) -> dict[str, float | None]:
    values, sy = site.values, site.values.get("Sy") or site.values.get("sy")
    stores = [nominal(layer.ss) for layer in site.layers if layer.kh != 0]
    if stores and all(stores):
        return {"ss": float(np.exp(np.log(np.array(stores)).mean())), "sy": sy}
    return {"storativity": values.get("S"), "sy": sy}


def embed(
    site: SiteOrPath,
    host: Any,
    folder: str | os.PathLike[str],
    *,
    at: float | None = None,
    ss: float | None = None,
    sy: float | None = None,
    timeout: float | None = None,
) -> pd.DataFrame:
    """Write a copy of `host` with the site's tests in it to `folder`, and return their drawdown as `simulate` does."""
    refuse_own_folder(host, Path(folder))
    site = in_host(site, host, at=at, ss=ss, sy=sy)
    choice, survey = choose(site, "mf6", timeout), Survey(site, requested(site, None))
    values, _ = starting_values(site)
    engine = HostEngine(survey, values, choice.modflow)
    table = frame_of(site, survey.readings, drawdown=engine.drawdown(values))
    write_folder(Path(folder), {**engine.files(values), "drawdown.csv": csv_text(table, 12)})
    _warn((*findings_of(site), *engine.findings(values)))
    return table


def write_back(
    result: Result, folder: str | os.PathLike[str], *, zone: str | None = None, radius: float | None = None
) -> pd.DataFrame:
    """Write a copy of the host, without the test, with the fitted factors applied; return and write what changed.

    They apply wherever they were fitted, or only in the named `zone`, or within `radius` of the pumped wells.
    """
    site = result.site
    if not is_hosted(site) or (radius is not None and not 0 < radius < np.inf):
        raise InputError("writing back needs a fit that was made inside a host, and a radius above zero if any")
    host = HostModel(host_of(site).folder)
    only = zone_cells(Zone(name="radius", radius=radius), site, host)
    if zone is not None:
        require_choice("zone", zone, (each.name for each in site.zones))
        only &= zone_cells(next(each for each in site.zones if each.name == zone), site, host)
    properties, project = Properties.of(site, host, result._values, only), Project(host_of(site).folder)
    properties.write(project, host, add_storage=False)
    changes = properties.changes(host)
    write_folder(Path(folder), {**project.files, "changes.csv": csv_text(changes)})
    loose = [
        f"{name} was not resolved by the fit, but was written back."
        for name in result.parameters.query("not resolved").index
    ]
    _warn(loose + ([] if host.storage else ["The host has no storage package, so no storage was written back."]))
    return changes


def site_from_host(host: Any, x: float, y: float, *, at: float | None = None) -> Site:
    """The host's column at x, y as a layered site in the host's units, with a placeholder well and test to replace."""
    model = HostModel(project_files(host))
    _, nodes = model.column_at(model.plan.local(x, y), f"the point {x:g}, {y:g}")
    units = {"length": model.length_unit or "m", "time": model.time_unit or "d"}
    notes = [
        f"The host states no unit of {key}; '{unit}' was written, so check it."
        for key, unit in units.items()
        if not getattr(model, f"{key}_unit")
    ]
    properties, heads = Properties(model.flow, model.storage), model.start[nodes]
    if np.any(model.flow["icelltype"][nodes]) or np.any(model.storage.get("iconvert", 0)):
        heads = _heads_at(model, nodes, float(model.end) if at is None else at)
    cells = saturated_cells(model, properties, nodes, heads)
    if not cells:
        raise InputError(f"the host is dry at {x:g}, {y:g}; choose another point")
    if not np.allclose(model.conductivity("k22", model.flow)[nodes], model.flow["k"][nodes], atol=0):
        notes.append("The host is anisotropic in plan there; kh is the geometric mean of K and K22.")
    across = model.conductivity("k22", model.flow)
    layers = [
        {
            "name": f"layer{np.argwhere(model.plan.nodes == cell.node)[0, 0] + 1}",
            "top": cells[i - 1].bottom if i else cell.top,
            "bottom": cell.bottom,
        }
        | {
            "kh": {"start": float(np.sqrt(cell.kh * across[cell.node]))},
            "kv": cell.kv,
            "ss": {"start": cell.ss or None},
        }
        for i, cell in enumerate(cells)
    ]
    unconfined = cells[0].dewaters or cells[0].sy
    aquifer = {"model": "layered"} | (
        {"top": "water_table", "sy": {"start": cells[0].sy or None}} if unconfined else {}
    )
    screen, depth = [cells[0].top, cells[-1].bottom], cells[0].top - cells[-1].bottom
    wells = {"PW": {"x": x, "y": y, "screen": screen}, "OW": {"x": x + round(depth, 2), "y": y, "screen": screen}}
    rate = float(f"{0.05 * depth * sum(cell.kh * (cell.top - cell.bottom) for cell in cells):.1g}")
    day = SECONDS["d"] / SECONDS[units["time"]]
    _warn([*notes, "Only the column was taken: the host's rivers, recharge and other boundaries are not in this site."])
    return Site(
        title=f"Host column at {x:g}, {y:g}; replace the wells and the test",
        units=units | {"rate": f"{units['length']}3/{units['time']}"},
        aquifer=aquifer,
        layers=layers,
        wells=wells,
        tests=[{"name": "placeholder", "rates": {"PW": rate}, "times": [day * t for t in (0.001, 0.01, 0.1, 1)]}],
    )


def _heads_at(model: HostModel, nodes: np.ndarray, at: float) -> np.ndarray:
    """The water table, which only a run of the host can give."""
    if not 0 <= at <= model.end:
        raise InputError(f"at must lie within the host's run, 0 to {model.end:g}")
    executable = programs.find("mf6")
    if executable is None:
        raise RunError(NOT_FOUND)
    spliced = splice(model, np.array([at]), np.array([at + 1e-3 * (model.end or 1)]), 1, whole=False)
    storage = model.storage or {"iconvert": 0 * model.flow["icelltype"], "ss": np.full(len(model.top), 1e-5)}
    project = runs.compose(model, Properties(model.flow, storage), spliced, None, list(nodes))
    heads = runs.run(Runner(executable), project, model, spliced, None)
    return np.array([heads[node][0] for node in nodes])
