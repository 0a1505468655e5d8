"""The forward run of a PEST folder for a radial site."""

import csv
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import RunError, listing
from .._engines.choice import choose
from .._engines.survey import Survey
from .._estimation.error_model import ErrorModel
from .._site.access import build_site, parameters_of
from .._site.readings import Readings
from .._site.steady import steady_time
from .._site.toml_io import read_toml
from .files import AVERAGING, INPUT, OBSERVATIONS, SITE

_NUMBERS = ("test_number", "well_number", "time", "drawdown", "share", "rise_since", "discharge_scale")


def _survey(folder: Path) -> Survey:
    """The folder's site, with its observations as the readings. This reads no table through pandas, which is slow."""
    description = read_toml(folder / SITE)
    for test in description["tests"]:
        test.pop("data", None)
    site, table = build_site(description, folder, str(folder / SITE)), _columns(folder / OBSERVATIONS)
    tests, wells = (table[key].astype(int) - 1 for key in ("test_number", "well_number"))
    readings = Readings.plain(tests, wells, np.minimum(table["time"], steady_time(site.units)), table["drawdown"])
    if "rise_since" in table:
        readings = replace(readings, origin=np.where(np.isinf(table["rise_since"]), np.nan, table["rise_since"]))
    if (folder / AVERAGING).exists():
        samples = {key: column.reshape(len(readings), -1) for key, column in _columns(folder / AVERAGING).items()}
        readings = replace(readings, sample_times=samples["time"], sample_shares=samples["share"])
    return Survey(site, readings, discharge_scale=float(table.get("discharge_scale", [1.0])[0]))


def _columns(path: Path) -> dict[str, np.ndarray]:
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return {key: np.array([float(row[key]) for row in rows]) for key in _NUMBERS if key in rows[0]}


def drawdown(folder: Path, settings: dict[str, Any], given: dict[str, float]) -> np.ndarray:
    """On the scale of the site's residuals."""
    survey = _survey(folder)
    site = survey.site
    values = {name: given[short] for name, short in settings["parameters"].items()}
    # A control file that was edited may allow these, and the analytic engine would answer with finite nonsense.
    if negative := [name for name, value in values.items() if value < 0 and parameters_of(site)[name].log]:
        raise RunError(f"{folder / INPUT}: {listing(negative)} cannot be negative; raise the lower bound")
    # The grid is laid out for the starting values, so that finite differences see no change of grid.
    start = {name: value for name, value in site.values.items() if value is not None}
    engine = choose(site, settings["engine"], settings["timeout"]).make(survey, start, settings["density"])
    simulated = engine.drawdown(start | values)
    return ErrorModel(survey).transform(simulated)
