"""Drawdown for given values, and the MODFLOW 6 model that gives it."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._core import programs
from .._core.findings import warn_all
from .._core.output import write_folder
from .._engines.assumptions import engine_findings
from .._engines.choice import EngineName, choose
from .._engines.grid.choice import modflow_model
from .._engines.mf6 import export
from .._engines.mf6.run import new_simulation
from .._engines.survey import Survey, requested
from .._estimation.starts import starting_values
from .._geostat.tomography.given import field_drawdown, stated_fields
from .._site.access import fault, findings_of, frame_of, is_field, is_hosted
from .._site.site import Site
from .._site.toml_io import SiteOrPath, as_site

if TYPE_CHECKING:
    from flopy.mf6 import MFSimulation


def simulate(
    site: SiteOrPath,
    engine: EngineName = "auto",
    *,
    times: Sequence[float] | None = None,
    timeout: float | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Drawdown for the given or starting values.

    Parameters
    ----------
    site : Site or path
    engine : {"auto", "mf6", "analytic"}
    times : sequence of float, optional
        For every well [time]. By default there is a row for each reading, and for each of a test's `times` in the
        wells that have none.
    timeout, executor
        As in `fit`.

    Returns
    -------
    pandas.DataFrame
        Columns test, well, time and drawdown, in the site's units. A well whose level is held also has `discharge`.

    Examples
    --------
    >>> site = pt.load("example_models/cooper/site.toml").with_values({"T": 1230, "S": 1e-4, "c": 290})
    >>> pt.simulate(site, "analytic", times=[1])["drawdown"].round(2).tolist()
    [2.18, 1.07, 0.64]
    """
    site = as_site(site)
    choice = choose(site, engine, timeout, executor)
    warn_all((*choice.findings, *findings_of(site)))
    if is_field(site):
        survey, domain, fields, notes = stated_fields(Survey(site, requested(site, times)))
        warn_all(notes)
        return frame_of(site, survey.readings, drawdown=field_drawdown(domain, survey, fields, choice.runner))
    values, notes = starting_values(site)
    survey = Survey(site, requested(site, times))
    model, drawdown, accuracy = choice.settle(survey, values)
    warn_all((*notes, *accuracy, *engine_findings(model, values)))
    table = frame_of(site, survey.readings, drawdown=drawdown)
    for stress in (stress for stress in survey.stresses if stress.holds):
        rows = survey.series.get((stress.test, stress.well), np.zeros(0, int))
        table.loc[rows, "discharge"] = drawdown[rows]
        table.loc[rows, "drawdown"] = stress.rate_at(survey.readings.time[rows])
    return table


def build_mf6(site: SiteOrPath, workspace: str | os.PathLike[str], *, write: bool = True) -> "MFSimulation":
    """The site as a FloPy simulation, with one model for each pumped well of each test.

    Parameters
    ----------
    site : Site or path
    workspace : path
        The simulation's folder.
    write : bool
        Write its files, with a README.txt that explains the cells. Files of your own are never replaced.

    Returns
    -------
    flopy.mf6.MFSimulation
        In the site's units of length and time.

    Examples
    --------
    >>> result = pt.fit("example_models/batu/site.toml", "analytic")
    >>> pt.build_mf6(result.site, "model").model_names
    ['radial']
    """
    site = as_site(site)
    if is_hosted(site):
        raise fault(site, "aquifer.model: a host is written by `embed`, and FloPy then loads it from that folder")
    if is_field(site):
        return _build_field(site, Path(workspace), write)
    values, notes = starting_values(site)
    survey = Survey(site, requested(site, None))
    warn_all((*notes, *export.omissions(survey, values)))
    if write:
        write_folder(Path(workspace), export.files(survey, values))
    return export.build(survey, values, Path(workspace))[0]


def _build_field(site: Site, workspace: Path, write: bool) -> "MFSimulation":
    survey, domain, fields, notes = stated_fields(Survey(site, requested(site, None)))
    warn_all(notes)
    model, simulation = modflow_model(domain, survey), new_simulation(workspace, programs.find("mf6"))
    if write:
        write_folder(workspace, model.files(fields))
    model.add_to(simulation, fields)
    return simulation
