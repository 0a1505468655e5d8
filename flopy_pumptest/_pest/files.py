"""The files that every kind of PEST folder has."""

from pathlib import Path

import numpy as np

SETTINGS, SITE, OBSERVATIONS = "pumptest.json", "site.toml", "observations.csv"
# Only where observations are means of thinned readings: the times at which the model is averaged for each.
AVERAGING = "averaging.csv"
INPUT, OUTPUT = "parameters.dat", "simulated.dat"


def read_input(folder: Path) -> dict[str, float]:
    pairs = (line.split() for line in (folder / INPUT).read_text().splitlines() if line.strip())
    return {name: float(value.lower().replace("d", "e")) for name, value in pairs}


def write_output(folder: Path, values: np.ndarray) -> None:
    (folder / OUTPUT).write_text("".join(f"{i} {value:.15e}\n" for i, value in enumerate(values, 1)))


def read_output(folder: Path) -> np.ndarray:
    return np.loadtxt(folder / OUTPUT, usecols=1, ndmin=1)
