"""The outcome of an estimate of inflow."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.findings import Finding, findings_record
from .._core.output import Files, csv_text
from .._site.site import Site
from .._site.toml_io import load_stored, site_files
from .base import RESULT_FORMAT, BaseResult
from .workbook import with_units

_SITE_FILE = "inflow_site.toml"
INFLOW_FILES = ("inflow.csv", "layers.csv", "report.html", "inflow.json", _SITE_FILE, "inflow_readings.csv")


@dataclass(frozen=True, eq=False, repr=False)
class Inflow(BaseResult):
    """Inflow to a drift or shaft, in the site's units. A time of infinity is the steady state. `inflow` returns one.

    Attributes
    ----------
    site : Site
        The ground in which the opening lies.

    Examples
    --------
    >>> rock = pt.fit("example_models/open_hole/site.toml", "analytic")
    >>> pt.inflow(rock, 7.5, 5, [-70], outer_radius=2000, times=[1]).save("drift")
    >>> pt.load_result("drift").table["time"].tolist()
    [1.0, inf]
    """

    _RECORD_FILE = "inflow.json"

    site: Site
    _record: dict[str, Any]

    @classmethod
    def _of(
        cls,
        site: Site,
        *,
        description: str,
        table: pd.DataFrame,
        layers: pd.DataFrame,
        findings: Iterable[Finding],
        versions: Mapping[str, str],
    ) -> Self:
        record = {
            "format": RESULT_FORMAT,
            "title": site.title,
            "description": description,
            "units": site.units.model_dump(),
            **findings_record(findings),
            "table": table.to_dict("records"),
            "layers": layers.to_dict("records"),
            "versions": dict(versions),
        }
        return cls(site, record)

    def _heading(self) -> str:
        return f"{self.description} Inflow is in {self.site.units.rate}."

    def _main_table(self) -> pd.DataFrame:
        return self.table

    @property
    def description(self) -> str:
        """The opening and the cylinder that stands for it, in words."""
        return self._record["description"]

    @property
    def table(self) -> pd.DataFrame:
        """Columns level [length], time, inflow [rate], and its 95 % band from low to high, which only a fit gives."""
        return _frame(self._record["table"])

    @property
    def layers(self) -> pd.DataFrame:
        """What enters through each layer: columns level [length], time, layer, inflow [rate] and its share."""
        return _frame(self._record["layers"])

    def _sheets(self) -> dict[str, pd.DataFrame]:
        units = self.site.units
        of_columns = {"level": units.length, "time": units.time, "inflow low high": units.rate}
        return {"Inflow": with_units(self.table, of_columns), "Layers": with_units(self.layers, of_columns)}

    def _files(self) -> Files:
        tables = {"inflow.csv": csv_text(self.table, 6), "layers.csv": csv_text(self.layers, 6)}
        return {**tables, **site_files(self.site, _SITE_FILE, "The ground in which the opening lies.", "inflow_")}

    @classmethod
    def _load(cls, folder: Path, record: dict[str, Any]) -> Self:
        result = cls(load_stored(folder / _SITE_FILE), record)
        if result.table.empty or result.layers.empty or not result.description:
            raise ValueError("its tables are empty")
        return result


def _frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    frame = pd.DataFrame(rows)
    frame = frame.astype({column: float for column in frame.columns if column != "layer"})
    # JSON has no infinity, so a stored result holds null for the time of the steady state.
    return frame.fillna({"time": np.inf})
