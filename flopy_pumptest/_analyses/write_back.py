"""Put a fit's values into a copy of the project that it was made in."""

import math
import os
from pathlib import Path

import pandas as pd

from .._core.errors import InputError, require_choice
from .._core.findings import Finding, warn_all
from .._core.output import csv_text, write_folder
from .._engines.host.model import HostModel
from .._engines.host.properties import Properties, zone_cells
from .._engines.mf6.project import Project
from .._results.fit import Result
from .._site.access import host_of, is_hosted
from .._site.schema import Zone


def write_back(
    result: Result, folder: str | os.PathLike[str], *, zone: str | None = None, radius: float | None = None
) -> pd.DataFrame:
    """Write a copy of the host, without the test, with the fitted factors applied.

    Parameters
    ----------
    result : Result
        A fit that was made inside a host.
    folder : path
        For the copy, and for changes.csv.
    zone : str, optional
        Change only the cells of this zone. By default the factors apply wherever they were fitted.
    radius : float, optional
        Change only the cells within this distance [length] of the pumped wells.

    Returns
    -------
    pandas.DataFrame
        A row for each changed value: array, cell, old and new, in the host's units.

    Examples
    --------
    >>> hosted = pt.in_host("example_models/host/site.toml", "example_models/host/model")
    >>> result = pt.fit(hosted.replace(zones=[{"name": "all", "kh_factor": {"start": 2}}]))
    >>> changes = pt.write_back(result, "updated", radius=50)
    >>> changes["array"].tolist(), changes["new"].round().tolist()
    (['k'], [10.0])
    """
    site = result.site
    if not is_hosted(site) or (radius is not None and not 0 < radius < math.inf):
        raise InputError("writing back needs a fit that was made inside a host, and a radius above zero if any")
    host = HostModel(host_of(site).folder)
    only = zone_cells(Zone(name="radius", radius=radius), site, host)
    if zone is not None:
        zones = {each.name: each for each in site.zones}
        require_choice("zone", zone, zones)
        only &= zone_cells(zones[zone], site, host)
    properties, project = Properties.of(site, host, result._values, only), Project(host_of(site).folder)
    properties.write(project, host, add_storage=False)
    changes = properties.changes(host)
    write_folder(Path(folder), {**project.files, "changes.csv": csv_text(changes)})
    findings = [
        Finding("unresolved_written_back", f"{name} was not resolved by the fit, but was written back.", (name,))
        for name in result._unresolved
    ]
    if not host.storage:
        message = "The host has no storage package, so no storage was written back."
        findings.append(Finding("storage_not_written_back", message))
    warn_all(findings)
    return changes
