"""The outcome of tomography."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from .._core.defaults import REALIZATIONS, check_realizations, check_seed
from .._core.errors import InputError, Progress, require_choice, silent
from .._core.output import Files, csv_text, own_files
from .._engines.grid.choice import modflow_model
from .._geostat.tomography.data import usable
from .._geostat.tomography.given import from_table, stated_fields
from .._geostat.tomography.layout import GUESSED_MEAN_VARIANCE
from .._geostat.tomography.prior import Prior
from .._geostat.tomography.setting import Setting
from .._pest import geostructs
from .._pest.field_linear import LinearField
from .._site.access import field_of, is_volume
from .._site.site import Site
from .._site.toml_io import load_stored, site_files
from .base import Fitted, _pages
from .map_files import ascii_grid, vtk_text
from .tables import read_table
from .workbook import with_units

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pyemu import ParameterEnsemble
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
        """x, y, K, lnK_variance, Sy and lnSy_variance (T and S if confined), from the north-west cell row by row.

        In three dimensions: x, y, z, K, lnK_variance, Ss and lnSs_variance, layer by layer from the top. With
        `[[layers]]`, Kz follows.
        """
        return self._tables["fields"].copy()

    @property
    def residuals(self) -> pd.DataFrame:
        """test, well, time, observed, simulated and weight, which is zero for readings that were only predicted."""
        return self._tables["residuals"].copy()

    @property
    def realizations(self) -> pd.DataFrame:
        """realization, x, y, any z, and the two properties; empty unless realizations were asked for."""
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
        """The priors that were used, as pyEMU GeoStructs. Those have no vertical length."""
        aquifer = self.site.aquifer.to_dict()
        return {name: geostructs.geostruct(name, aquifer[name]) for name in self._properties}

    @property
    def errors(self) -> pd.DataFrame:
        """By cause, the `size` of each correlated error: the standard deviation that it gives a reading [length]."""
        return (
            pd.DataFrame(self._record.get("errors", []), columns=["cause", "size"])
            .astype({"size": float})
            .set_index("cause")
        )

    def parameter_ensemble(self, realizations: int = REALIZATIONS, seed: int = 0) -> "ParameterEnsemble":
        """Conditional fields at the pilot points of `to_pyemu` and `build_pest`.

        Parameters
        ----------
        realizations : int
            The last, named "base", is the maps themselves, and the others are centred on it.
        seed : int

        Returns
        -------
        pyemu.ParameterEnsemble
            In the site's units. Its `pst` has the coordinates of each point.

        Examples
        --------
        >>> maps = pt.tomography("example_models/tomography/site.toml", "analytic", steady=True)
        >>> maps.parameter_ensemble(20).shape
        (20, 800)
        """
        count, seed = check_realizations(realizations), check_seed(seed)
        return self._linear().parameter_ensemble(count, seed)

    def plot_slice(self, elevation: float, name: str = "K") -> "Figure":
        """In three dimensions: a property and its variance, in the layer of cells at this elevation.

        Parameters
        ----------
        elevation : float
            [length]
        name : {"K", "Ss", "Kz"}
            The last is for a site with `[[layers]]`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> maps = pt.tomography("example_models/packers/site.toml", "analytic")
        >>> maps.plot_slice(-2.5).savefig("slice.png")
        """
        self._require_volume(name)
        return _pages().cut(self, "slice_figure", name, [elevation])

    def plot_section(self, start: str | Sequence[float], end: str | Sequence[float], name: str = "K") -> "Figure":
        """In three dimensions: a property and its variance, in the vertical plane through two places.

        Parameters
        ----------
        start, end : str or (float, float)
            Each the name of a well, or x and y [length]. The section runs on to the edges of the maps.
        name : {"K", "Ss", "Kz"}
            The last is for a site with `[[layers]]`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> maps = pt.tomography("example_models/packers/site.toml", "analytic")
        >>> maps.plot_section("A1", (20, 20)).savefig("section.png")
        """
        self._require_volume(name)
        return _pages().cut(self, "section_figure", name, [(start, end)])

    def _require_volume(self, name: str) -> None:
        if not is_volume(self.site):
            raise InputError("these maps are depth-averaged, and have no slices or sections; use plot()")
        require_choice("name", name, [*self._properties, *["Kz"] * ("Kz" in self._tables["fields"])])

    def _linear(self, progress: Progress = silent) -> LinearField:
        """The inversion, linearised again at the maps. Their site gives every mean, but those estimated stay open."""
        given = self.parameters["fixed"]
        setting = replace(Setting.of(self.site, progress), estimated=frozenset(given.index[~given]))
        fields, _ = from_table(field_of(self.site), setting.prior)
        structures = [
            replace(structure, mean_variance=0.0 if given[f"{name}.mean"] else GUESSED_MEAN_VARIANCE)
            for name, structure in zip(self._properties, setting.prior.structures, strict=True)
        ]
        constants = [
            replace(constant, variance=0.0 if given[constant.name] else GUESSED_MEAN_VARIANCE)
            for constant in setting.prior.constants
        ]
        prior, noise = Prior(setting.domain.grid, structures, constants), self.parameters["value"]["noise"]
        return LinearField(setting, setting.estimate_at(fields, prior, noise, self._record.get("error_variances", ())))

    @property
    def _properties(self) -> tuple[str, str]:
        return field_of(self.site).properties

    def _sheets(self) -> dict[str, pd.DataFrame]:
        units, lengths = self.site.units, "x y z size observed simulated maps homogeneous floor"
        of_columns = {lengths: units.length, "time": units.time}
        of_columns |= {name: self.parameters["unit"][f"{name}.mean"] for name in self._properties}
        of_columns["Kz"] = of_columns.get("K", "")
        tables = {"Priors": self.parameters.reset_index(), "Fields": self.fields, "Residuals": self.residuals}
        tables |= {"Validation": self.validation, "Reciprocity": self.reciprocity, "Realisations": self.realizations}
        tables |= {"Errors": self.errors.reset_index()}
        return {name: with_units(table, of_columns) for name, table in tables.items()}

    def _files(self) -> Files:
        survey, domain, fields, _ = stated_fields(usable(self.site)[0])
        files: Files = {
            **site_files(self.site, "fitted.toml", prefix="fitted_"),
            **{f"{name}.csv": csv_text(table, 10) for name, table in self._tables.items()},
            **modflow_model(domain, survey).files(fields, "mf6/", external=is_volume(self.site)),
        }
        if is_volume(self.site):
            files["fields.vtk"] = vtk_text(self.fields)
        else:
            files |= {f"grids/{name}.asc": ascii_grid(self.fields, name) for name in self.fields.columns[2:]}
        return files | self._attachments

    @classmethod
    def _load(cls, folder: Path, record: dict[str, Any]) -> Self:
        tables = {name: read_table(folder / f"{name}.csv") for name in ("fields", "residuals")}
        if (folder / "realizations.csv").exists():
            tables["realizations"] = read_table(folder / "realizations.csv")
        site = load_stored(folder / "fitted.toml")
        return cls(site=site, _record=record, _tables=tables, _attachments=own_files(folder, "pest/"))
