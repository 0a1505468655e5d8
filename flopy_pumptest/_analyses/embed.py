"""Put a site's tests into an existing MODFLOW 6 project, which is only ever read."""

import os
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import Progress, UnsupportedError, silent
from .._core.findings import warn_all
from .._core.output import csv_text, write_folder
from .._engines.choice import choose
from .._engines.host.engine import HostEngine
from .._engines.host.model import Host
from .._engines.survey import Survey, requested
from .._estimation.starts import starting_values
from .._readings.projects import GivenProject, project_files, refuse_host_folder
from .._site.access import fault, findings_of, frame_of, host_of
from .._site.aquifers import HostAquifer
from .._site.site import Site
from .._site.toml_io import SiteOrPath, as_site
from .._site.values import nominal


def in_host(
    site: SiteOrPath,
    host: "GivenProject | None",
    *,
    at: float | None = None,
    ss: float | None = None,
    sy: float | None = None,
) -> Site:
    """The site's wells and tests inside an existing MODFLOW 6 project, for `simulate`, `fit` or `build_pest`.

    Unless the site has zones, one factor on the host's K and one on its storage are estimated.

    Parameters
    ----------
    site : Site or path
        Its wells are in the host's world coordinates and datum, in the site's unit of length.
    host : path, flopy.mf6.MFSimulation or None
        None keeps the host that the site names.
    at : float, optional
        When the test starts, on the host's clock and in its unit. By default its end.
    ss, sy : float, optional
        Specific storage [1/length] and specific yield, for a host without storage. By default the site's own.

    Returns
    -------
    Site

    Examples
    --------
    >>> hosted = pt.in_host("example_models/host/site.toml", "example_models/host/model")
    >>> list(hosted.values)[:1]
    ['host.kh_factor']
    """
    site = as_site(site)
    given = {"folder": host, "at": at, "ss": ss, "sy": sy}
    given = {key: value for key, value in given.items() if value is not None}
    if isinstance(site.aquifer, HostAquifer):
        return site.replace(aquifer={**site.aquifer.to_dict(), **given})
    if host is None:
        raise fault(site, 'aquifer: no host is named; give one with --host, or write model = "host" with its folder')
    if getattr(site.aquifer, "drainage", None):
        message = "aquifer.drainage: the cells of a host drain at once; remove it, and mind that Sy then acts sooner"
        raise fault(site, message, kind=UnsupportedError)
    files = project_files(host)
    models = Host(files).flow_models
    drains = any(np.any(model.storage.get("iconvert", model.flow["icelltype"])) for model in models)
    zone: dict[str, Any] = {"name": "host", "kh_factor": {}, "ss_factor": {}}
    if drains:
        # One storage factor is all that most tests determine.
        zone |= {"ss_factor": {"group": "storage"}, "sy_factor": {"group": "storage"}}
    storage = {} if all(model.storage for model in models) else _own_storage(site)
    aquifer = {"model": "host", **storage, **given, "folder": files}
    return site.replace(aquifer=aquifer, layers=None, boundaries=None, zones=[zone])


def _own_storage(site: Site) -> dict[str, float | None]:
    sy = site.values.get("Sy") or site.values.get("sy")
    by_aquifer = [nominal(layer.ss) for layer in site.layers if layer.kh != 0]
    if by_aquifer and all(by_aquifer):
        geometric_mean = float(np.exp(np.log(np.array(by_aquifer)).mean()))
        return {"ss": geometric_mean, "sy": sy}
    return {"storativity": site.values.get("S"), "sy": sy}


def embed(
    site: SiteOrPath,
    host: "GivenProject | None",
    folder: str | os.PathLike[str],
    *,
    at: float | None = None,
    ss: float | None = None,
    sy: float | None = None,
    timeout: float | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Write a copy of a MODFLOW 6 project with the site's tests in it, and return their drawdown.

    The copy's heads are those of whole cells. Its pumptest.txt says how a well's drawdown follows from them.

    Parameters
    ----------
    site : Site or path
    host : path, flopy.mf6.MFSimulation or None
        None keeps the host that the site names.
    folder : path
        For the copy. It may not be, hold or lie in the host's folder.
    at : float, optional
        When the test starts, on the host's clock and in its unit. By default its end.
    ss, sy : float, optional
        Specific storage [1/length] and specific yield, for a host without storage. By default the site's own.
    timeout, executor, progress
        As in `fit`.

    Returns
    -------
    pandas.DataFrame
        Columns test, well, time [time] and drawdown [length], as from `simulate`.

    Examples
    --------
    >>> table = pt.embed("example_models/host/site.toml", "example_models/host/model", "with-test")
    >>> list(table.columns)
    ['test', 'well', 'time', 'drawdown']
    """
    progress("Reading the host")
    site = in_host(site, host, at=at, ss=ss, sy=sy)
    refuse_host_folder(host_of(site).folder, Path(folder))
    choice, survey = choose(site, "mf6", timeout, executor, progress), Survey(site, requested(site, None))
    values, _ = starting_values(site)
    engine = HostEngine(survey, values, choice.modflow)
    drawdown, added = engine.drawdown(values), engine.beyond_files(values)
    table = frame_of(site, survey.readings, drawdown=drawdown)
    parts = frame_of(site, survey.readings, modflow=drawdown - added, added=added, reported=drawdown)
    tables = {"drawdown.csv": csv_text(table, 12), "added_drawdown.csv": csv_text(parts, 8)}
    findings = engine.findings(values)
    progress("Writing the copy")
    write_folder(Path(folder), {**engine.files(values), **tables})
    warn_all((*findings_of(site), *findings))
    return table
