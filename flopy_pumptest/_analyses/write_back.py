"""Put a fit's values into a copy of the project that it was made in, or maps into any project."""

import math
import os
from pathlib import Path

import pandas as pd

from .._core.errors import InputError, require_choice
from .._core.findings import Finding, warn_all
from .._engines.host.field_maps import mapped_properties
from .._engines.host.properties import Properties, zone_cells
from .._engines.host.updating import write_updated
from .._engines.host.wells import flow_model_of
from .._geostat.tomography import depth
from .._readings.mf6_references import SIMULATION
from .._readings.projects import project_files, with_original
from .._results.fit import Result
from .._results.tomogram import Tomogram
from .._site.access import host_of, is_hosted, is_volume
from .._site.schema import Zone


def write_back(
    result: Result | Tomogram,
    folder: str | os.PathLike[str],
    *,
    zone: str | None = None,
    radius: float | None = None,
    host: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Write a copy of the host's folder, without the test, with the fitted factors or the maps applied.

    Values are changed where they are written, and all else comes through byte for byte.

    Parameters
    ----------
    result : Result or Tomogram
        A fit that was made inside a host. Or maps, which go into the host's cells whose centres they cover.
    folder : path
        For the copy, and for changes.csv. It may not be, hold or lie in the host's folder.
    zone : str, optional
        Change only the cells of this zone. By default the factors apply wherever they were fitted.
    radius : float, optional
        Change only the cells within this distance [length] of the pumped wells.
    host : path, optional
        For maps, the project. For a fit, its host's folder if that has moved; files that are not the model's input
        are taken from it.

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
    if not (isinstance(result, Tomogram) or is_hosted(site)) or (radius is not None and not 0 < radius < math.inf):
        raise InputError(
            "writing back needs maps, or a fit that was made inside a host, and a radius above zero if any"
        )
    if Path(folder, result._RECORD_FILE).exists() and not Path(folder, SIMULATION).exists():
        raise InputError("this holds a result, which the copy would replace; name another folder", source=str(folder))
    if isinstance(result, Tomogram):
        return _write_maps(result, Path(folder), zone, radius, host)
    model, files = flow_model_of(site), host_of(site).folder
    only = zone_cells(Zone(name="radius", radius=radius), site, model)
    if zone is not None:
        zones = {each.name: each for each in site.zones}
        require_choice("zone", zone, zones)
        only = {each: cells & only[each] for each, cells in zone_cells(zones[zone], site, model).items()}
    properties = Properties.of(site, model, result._values, only, add_storage=False)
    changes, findings = write_updated(with_original(files, Path(host)) if host else files, properties, Path(folder))
    findings += [
        Finding("unresolved_written_back", f"{name} was not resolved by the fit, but was written back.", (name,))
        for name in result._unresolved
    ]
    if not all(each.storage for each in model.joined):
        message = "The host has no storage package, so no storage was written back."
        findings.append(Finding("storage_not_written_back", message))
    warn_all(findings)
    return changes


def _write_maps(
    maps: Tomogram, folder: Path, zone: str | None, radius: float | None, host: str | os.PathLike[str] | None
) -> pd.DataFrame:
    if host is None:
        raise InputError("maps belong to no project; give the folder of the one that is to take them with --host")
    if zone is not None:
        raise InputError("maps have no zones; limit them with a radius")
    if not maps.converged:
        raise InputError("the inversion did not converge, so these maps are no estimates; mend it first")
    files = project_files(host)
    anisotropy = depth.anisotropy(maps.site) * maps.parameters["value"]["kz_kr"] if is_volume(maps.site) else None
    properties, findings = mapped_properties(maps.site, anisotropy, files, radius)
    changes, notes = write_updated(files, properties, folder)
    warn_all([*findings, *notes])
    return changes
