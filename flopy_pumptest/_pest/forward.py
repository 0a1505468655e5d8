"""The forward run of a PEST folder for a radial site."""

import csv
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._engines.choice import choose
from .._engines.survey import Survey
from .._estimation.error_model import ErrorModel
from .._site.access import build_site
from .._site.readings import Readings
from .._site.toml_io import read_toml
from .files import AVERAGING, OBSERVATIONS, SITE


def _survey(folder: Path) -> Survey:
    """The folder's site, with its observations as the readings. This reads no table through pandas, which is slow."""
    description = read_toml(folder / SITE)
    for test in description["tests"]:
        test.pop("data", None)
    tests, wells, times, drawdown = _columns(folder / OBSERVATIONS, "test_number", "well_number", "time", "drawdown")
    readings = Readings.plain(tests.astype(int) - 1, wells.astype(int) - 1, times, drawdown)
    if (folder / AVERAGING).exists():
        times, shares = (column.reshape(len(readings), -1) for column in _columns(folder / AVERAGING, "time", "share"))
        readings = replace(readings, sample_times=times, sample_shares=shares)
    return Survey(build_site(description, folder, str(folder / SITE)), readings)


def _columns(path: Path, *keys: str) -> list[np.ndarray]:
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return [np.array([float(row[key]) for row in rows]) for key in keys]


def drawdown(folder: Path, settings: dict[str, Any], given: dict[str, float]) -> np.ndarray:
    """On the scale of the site's residuals."""
    survey = _survey(folder)
    site = survey.site
    # The grid is laid out for the starting values, so that finite differences see no change of grid.
    start = {name: value for name, value in site.values.items() if value is not None}
    engine = choose(site, settings["engine"], settings["timeout"]).make(survey, start, settings["density"])
    simulated = engine.drawdown(start | {name: given[short] for name, short in settings["parameters"].items()})
    return ErrorModel(survey).transform(simulated)
