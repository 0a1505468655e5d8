"""The outcome of tomography."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from .._core.output import Files, csv_text, own_files
from .._engines.grid.modflow import PlanModel
from .._geostat.tomography.data import usable
from .._geostat.tomography.given import stated_fields
from .._pest import geostructs
from .._site.access import field_of
from .._site.site import Site
from .._site.toml_io import load_stored, site_files
from .base import Fitted
from .tables import read_table
from .workbook import with_units

if TYPE_CHECKING:
    from pyemu.geostats import GeoStruct

TOMOGRAPHY_FILES = ("result.json", "fields.csv", "residuals.csv", "fitted.toml", "report.html")


@dataclass(frozen=True, eq=False, repr=False)
class Tomogram(Fitted):
    """Maps of conductivity and storage, with their variances. `tomography` returns one.

    Attributes
    ----------
    site : Site
        With the estimated fields and priors in it, so that `simulate` and `build_mf6` take it.

    Examples
    --------
    >>> maps = pt.tomography("example_models/tomography/site.toml", "analytic", steady=True)
    >>> len(maps.fields), maps.site.aquifer.cell
    (800, 1.0)
    """

    site: Site
    _record: dict[str, Any]
    _tables: dict[str, pd.DataFrame]
    _attachments: dict[str, bytes] = field(default_factory=dict)

    def _heading(self) -> str:
        return f"{self.site.title}: {len(self.fields)} cells, n = {self.n}, rmse = {self.rmse:.4g}"

    def _main_table(self) -> pd.DataFrame:
        return self.parameters[["value", "unit", "fixed", "resolved"]]

    @property
    def fields(self) -> pd.DataFrame:
        """x, y, K, lnK_variance, Sy and lnSy_variance (T and S if confined), from the north-west cell row by row."""
        return self._tables["fields"].copy()

    @property
    def residuals(self) -> pd.DataFrame:
        """test, well, time, observed, simulated and weight, which is zero for readings that were only predicted."""
        return self._tables["residuals"].copy()

    @property
    def realizations(self) -> pd.DataFrame:
        """realization, x, y and the two properties; empty unless realizations were asked for."""
        return self._tables.get("realizations", pd.DataFrame()).copy()

    @property
    def validation(self) -> pd.DataFrame:
        """The rmse of each test when it is predicted from the others, by the maps and by a homogeneous aquifer."""
        return pd.DataFrame(self._record["validation"])

    @property
    def reciprocity(self) -> pd.DataFrame:
        """For wells pumped and read both ways: the rmse that no linear model can beat, and the late difference."""
        return pd.DataFrame(self._record["reciprocity"])

    @property
    def geostructs(self) -> "dict[str, GeoStruct]":
        """The priors that were used, as pyEMU GeoStructs."""
        aquifer = self.site.aquifer.to_dict()
        return {name: geostructs.geostruct(name, aquifer[name]) for name in self._properties}

    @property
    def _properties(self) -> tuple[str, str]:
        return field_of(self.site).properties

    def _sheets(self) -> dict[str, pd.DataFrame]:
        units, lengths = self.site.units, "x y observed simulated maps homogeneous floor"
        of_columns = {lengths: units.length, "time": units.time}
        of_columns |= {name: self.parameters["unit"][f"{name}.mean"] for name in self._properties}
        tables = {"Priors": self.parameters.reset_index(), "Fields": self.fields, "Residuals": self.residuals}
        tables |= {"Validation": self.validation, "Reciprocity": self.reciprocity, "Realisations": self.realizations}
        return {name: with_units(table, of_columns) for name, table in tables.items()}

    def _files(self) -> Files:
        survey, domain, fields, _ = stated_fields(usable(self.site)[0])
        files: Files = {
            **site_files(self.site, "fitted.toml", prefix="fitted_"),
            **{f"{name}.csv": csv_text(table, 10) for name, table in self._tables.items()},
            **{f"grids/{name}.asc": ascii_grid(self.fields, name) for name in self.fields.columns[2:]},
            **PlanModel(domain, survey).files(fields, "mf6/"),
        }
        return files | self._attachments

    @classmethod
    def _load(cls, folder: Path, record: dict[str, Any]) -> Self:
        tables = {name: read_table(folder / f"{name}.csv") for name in ("fields", "residuals")}
        if (folder / "realizations.csv").exists():
            tables["realizations"] = read_table(folder / "realizations.csv")
        site = load_stored(folder / "fitted.toml")
        return cls(site=site, _record=record, _tables=tables, _attachments=own_files(folder, "pest/"))


def ascii_grid(table: pd.DataFrame, column: str) -> str:
    """A column of a table of square cells in the ESRI format that any GIS opens."""
    grid = table.pivot(index="y", columns="x", values=column).iloc[::-1]
    cell = (grid.columns[-1] - grid.columns[0]) / (grid.shape[1] - 1)
    header = {"ncols": grid.shape[1], "nrows": grid.shape[0], "xllcorner": grid.columns[0] - cell / 2}
    header |= {"yllcorner": grid.index[-1] - cell / 2, "cellsize": cell, "NODATA_value": -9999}
    body = grid.to_csv(sep=" ", header=False, index=False, float_format="%.6e", lineterminator="\n")
    return "".join(f"{key} {value:.12g}\n" for key, value in header.items()) + body
