"""Drawdown for given values, and the MODFLOW 6 model that gives it."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import pandas as pd

from .._core import programs
from .._core.errors import warn_all
from .._core.output import write_folder
from .._engines.choice import assumption_warnings, choose
from .._engines.grid.modflow import PlanModel
from .._engines.mf6 import export
from .._engines.mf6.run import new_simulation
from .._engines.survey import Survey, requested
from .._estimation.search import starting_values
from .._geostat.tomography.given import field_drawdown, stated_fields
from .._site.site import Site
from .._site.toml_io import as_site


def simulate(
    site: Site | str | os.PathLike[str],
    engine: str = "auto",
    *,
    times: Sequence[float] | None = None,
    timeout: float | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Drawdown for the given or starting values, as columns test, well, time and drawdown in the site's units.

    There is a row for each reading, and for each of a test's `times` in the wells that have none. `times` here
    replaces both, for every well. `timeout` and `executor` are as in `fit`.
    """
    site = as_site(site)
    choice = choose(site, engine, timeout, executor)
    warn_all((*choice.warnings, *site._notes))
    if site._is_field:
        survey, domain, fields, notes = stated_fields(Survey(site, requested(site, times)))
        warn_all(notes)
        return site._frame(survey.readings, drawdown=field_drawdown(domain, survey, fields, choice.runner))
    values, notes = starting_values(site)
    survey = Survey(site, requested(site, times))
    model, drawdown, accuracy = choice.settle(survey, values)
    warn_all((*notes, *accuracy, *assumption_warnings(model, values)))
    return site._frame(survey.readings, drawdown=drawdown)


def build_mf6(site: Site | str | os.PathLike[str], workspace: str | os.PathLike[str], *, write: bool = True) -> Any:
    """The site as a `flopy.mf6.MFSimulation` in `workspace`, with one model for each pumped well of each test.

    With `write`, its files are written, with a README.txt that explains the cells; files of the user's are never
    replaced.
    """
    site = as_site(site)
    if site._host_files:
        raise site._fault("aquifer.model: a host is written by `embed`, and FloPy then loads it from that folder")
    if site._is_field:
        return _build_plan_view(site, Path(workspace), write)
    values, notes = starting_values(site)
    survey = Survey(site, requested(site, None))
    warn_all((*notes, *export.omissions(survey, values)))
    if write:
        write_folder(Path(workspace), export.files(survey, values))
    return export.build(survey, values, Path(workspace))[0]


def _build_plan_view(site: Site, workspace: Path, write: bool) -> Any:
    survey, domain, fields, notes = stated_fields(Survey(site, requested(site, None)))
    warn_all(notes)
    model, simulation = PlanModel(domain, survey), new_simulation(workspace, programs.find("mf6"))
    if write:
        write_folder(workspace, model.files(fields))
    model.add_to(simulation, fields)
    return simulation
