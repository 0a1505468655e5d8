"""The forward run of a PEST folder. It starts thousands of times, so it imports little."""

import csv
import json
from pathlib import Path

import numpy as np

from .._engines import choose
from .._errors import PumpTestError
from .._estimation.misfit import Misfit
from .._model.survey import Survey
from .._site.readings import Readings
from .._site.site import Site
from .._site.toml_io import read_toml

SETTINGS, SITE, OBSERVATIONS = "pumptest.json", "site.toml", "observations.csv"
INPUT, OUTPUT = "parameters.dat", "simulated.dat"


def read_pairs(path: Path) -> dict[str, float]:
    pairs = (line.split() for line in path.read_text().splitlines() if line.strip())
    return {name: float(value.lower().replace("d", "e")) for name, value in pairs}


def bare_site(folder: Path) -> tuple[Site, list[str]]:
    """The folder's site with the readings of its observations, and their names."""
    description = read_toml(folder / SITE)
    for test in description["tests"]:
        test.pop("data", None)
    with (folder / OBSERVATIONS).open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    tests, wells = (np.array([int(row[key]) - 1 for row in rows]) for key in ("test_number", "well_number"))
    times, drawdown = (np.array([float(row[key]) for row in rows]) for key in ("time", "drawdown"))
    site = Site._build(description, folder, str(folder / SITE))
    return site._with_readings(Readings(tests, wells, times, drawdown)), [row["name"] for row in rows]


def run(folder: Path) -> None:
    (folder / OUTPUT).unlink(missing_ok=True)
    settings = json.loads((folder / SETTINGS).read_bytes())
    site, names = bare_site(folder)
    survey, given = Survey(site, site._readings), read_pairs(folder / INPUT)
    # The grid is laid out for the starting values, so that finite differences see no change of grid.
    start = {name: value for name, value in site.values.items() if value is not None}
    engine = choose(site, settings["engine"], settings["timeout"]).make(survey, start, settings["density"])
    drawdown = engine.drawdown(start | {name: given[short] for name, short in settings["parameters"].items()})
    write_output(folder, names, Misfit(survey, site._options).transform(drawdown))


def write_output(folder: Path, names: list[str], values: np.ndarray) -> None:
    (folder / OUTPUT).write_text("".join(f"{name} {value:.15e}\n" for name, value in zip(names, values, strict=True)))


def main(folder: str) -> None:
    """What forward_run.py calls. Stored folders rely on this name and signature."""
    try:
        run(Path(folder))
    except PumpTestError as error:
        raise SystemExit(f"Error: {error}") from None
