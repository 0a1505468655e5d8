"""The forward run of a PEST folder for a radial site."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from .._engines.choice import choose
from .._engines.survey import Survey
from .._estimation.misfit import Misfit
from .._site.readings import Readings
from .._site.site import Site
from .._site.toml_io import read_toml
from .files import OBSERVATIONS, SITE


def bare_site(folder: Path) -> Site:
    """The folder's site with the readings of its observations."""
    description = read_toml(folder / SITE)
    for test in description["tests"]:
        test.pop("data", None)
    with (folder / OBSERVATIONS).open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    tests, wells = (np.array([int(row[key]) - 1 for row in rows]) for key in ("test_number", "well_number"))
    times, drawdown = (np.array([float(row[key]) for row in rows]) for key in ("time", "drawdown"))
    site = Site._build(description, folder, str(folder / SITE))
    return site._with_readings(Readings(tests, wells, times, drawdown))


def drawdown(folder: Path, settings: dict[str, Any], given: dict[str, float]) -> np.ndarray:
    """On the scale of the site's residuals."""
    site = bare_site(folder)
    survey = Survey(site, site._readings)
    # The grid is laid out for the starting values, so that finite differences see no change of grid.
    start = {name: value for name, value in site.values.items() if value is not None}
    engine = choose(site, settings["engine"], settings["timeout"]).make(survey, start, settings["density"])
    simulated = engine.drawdown(start | {name: given[short] for name, short in settings["parameters"].items()})
    return Misfit(survey, site._options).transform(simulated)
