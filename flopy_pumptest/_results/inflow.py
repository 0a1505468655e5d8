"""The outcome of an estimate of inflow."""

import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from .._core.output import csv_text, write_folder
from .._site.site import Site

INFLOW_FILES = ("inflow.csv", "layers.csv", "report.html")


@dataclass(frozen=True, eq=False)
class Inflow:
    """In the site's units. A time of infinity is the steady state.

    `table` has level, time, inflow and its 95 % band, low and high. `layers` has what enters through each layer.
    """

    _RECORD_FILE = "inflow.json"

    site: Site
    description: str
    table: pd.DataFrame
    layers: pd.DataFrame
    warnings: tuple[str, ...]
    _versions: dict[str, str]

    def report(self) -> str:
        """The self-contained HTML report."""
        from .._report.openings import inflow_report

        return inflow_report(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write inflow.csv, layers.csv and report.html."""
        contents = csv_text(self.table, 6), csv_text(self.layers, 6), self.report()
        write_folder(Path(folder), dict(zip(INFLOW_FILES, contents, strict=True)))
