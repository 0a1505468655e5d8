"""The outcome of tomography."""

import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.findings import Finding, findings_record
from .._core.output import Files, csv_text, json_text
from .._engines.choice import ChosenEngine
from .._engines.grid.modflow import PlanModel
from .._estimation.diagnostics import correlation_findings
from .._geostat.tomography import data, layout
from .._geostat.tomography.given import stated_fields
from .._geostat.tomography.prior import Prior
from .._geostat.tomography.setting import Setting
from .._pest import geostructs
from .._site.access import field_of, frame_of
from .._site.dimensions import AREA_PER_TIME, LENGTH_PER_TIME
from .._site.parameters import unit_label
from .._site.site import Site
from .._site.toml_io import load_stored, site_files
from .base import RESULT_FORMAT, Fitted
from .tables import read_table

TOMOGRAPHY_FILES = ("result.json", "fields.csv", "residuals.csv", "fitted.toml", "report.html")


@dataclass(frozen=True, eq=False)
class Maps:
    """What an estimator found, as vectors of log fields. `left_out` comes from `Setting.left_out`."""

    prior: Prior
    noise: float
    fields: np.ndarray
    variances: np.ndarray
    simulated: np.ndarray
    converged: bool
    realisations: np.ndarray | None = None
    by_modflow: np.ndarray | None = None
    left_out: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
    refitted: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Tomogram(Fitted):
    """Maps with their variances. `site` holds the estimated fields, so `simulate` and `build_mf6` take it."""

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
    def geostructs(self) -> dict[str, Any]:
        """The priors that were used, as pyEMU GeoStructs."""
        aquifer = self.site.aquifer.to_dict()
        return {name: geostructs.geostruct(name, aquifer[name]) for name in self._properties}

    @property
    def _properties(self) -> tuple[str, str]:
        return field_of(self.site).properties

    def _files(self) -> Files:
        survey, domain, fields, _ = stated_fields(data.usable(self.site, field_of(self.site).steady)[0])
        files: dict[str, str | bytes] = {
            **site_files(self.site, "fitted.toml", prefix="fitted_"),
            **{f"{name}.csv": csv_text(table, 10) for name, table in self._tables.items()},
            **{f"grids/{name}.asc": ascii_grid(self.fields, name) for name in self.fields.columns[2:]},
            **PlanModel(domain, survey).files(fields, "mf6/"),
        }
        return files | self._attachments

    @classmethod
    def _load(cls, folder: Path, record: dict[str, Any]) -> Self:
        names = ["fields", "residuals", *(file.stem for file in folder.glob("realizations.csv"))]
        return cls(
            load_stored(folder / "fitted.toml"), record, {name: read_table(folder / f"{name}.csv") for name in names}
        )


def ascii_grid(table: pd.DataFrame, column: str) -> str:
    """A column of a table of square cells in the ESRI format that any GIS opens."""
    grid = table.pivot(index="y", columns="x", values=column).iloc[::-1]
    cell = (grid.columns[-1] - grid.columns[0]) / (grid.shape[1] - 1)
    header = {"ncols": grid.shape[1], "nrows": grid.shape[0], "xllcorner": grid.columns[0] - cell / 2}
    header |= {"yllcorner": grid.index[-1] - cell / 2, "cellsize": cell, "NODATA_value": -9999}
    body = grid.to_csv(sep=" ", header=False, index=False, float_format="%.6e", lineterminator="\n")
    return "".join(f"{key} {value:.12g}\n" for key, value in header.items()) + body


def _rmse(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def make_tomogram(setting: Setting, choice: ChosenEngine, estimator: str, maps: Maps) -> Tomogram:
    site, grid, readings = setting.survey.site, setting.domain.grid, setting.survey.readings
    names, core = field_of(site).properties, grid.core_cells
    cells = pd.DataFrame(grid.centres[core], columns=["x", "y"])
    fields = cells.copy()
    for name, values, variances in zip(names, maps.fields.reshape(2, -1), maps.variances.reshape(2, -1), strict=True):
        fields[name], fields[f"ln{name}_variance"] = np.exp(values[core]), variances[core]
    used = np.isin(np.arange(len(readings)), setting.chosen) * setting.weights
    tables = {
        "fields": fields,
        "residuals": frame_of(site, readings, observed=readings.drawdown, simulated=maps.simulated, weight=used),
    }
    if maps.realisations is not None:
        drawn = [
            cells.assign(**dict(zip(names, np.exp(row.reshape(2, -1)[:, core]), strict=True)))
            for row in maps.realisations
        ]
        tables["realizations"] = (
            pd.concat(drawn, keys=range(1, len(drawn) + 1), names=["realization", None])
            .reset_index(0)
            .reset_index(drop=True)
        )
    priors = _fitted_priors(setting, maps)
    pairs, floor = data.reciprocity(setting.survey)
    record = {
        "format": RESULT_FORMAT,
        "title": site.title,
        "model": "field",
        "engine": choice.name,
        "estimator": estimator,
        "converged": bool(maps.converged),
        "n": len(readings),
        "n_inverted": len(setting.chosen),
        "cells": len(core),
        "rmse": _rmse(readings.drawdown - maps.simulated),
        "rmse_modflow": None if maps.by_modflow is None else _rmse(readings.drawdown - maps.by_modflow),
        "rmse_homogeneous": _rmse(readings.drawdown - setting.homogeneous.simulated),
        "reciprocity_floor": floor if len(pairs) else None,
        "units": site.units.model_dump(),
        "parameters": _parameters(site, priors, maps.noise),
        "homogeneous": dict(zip(names, np.exp(setting.homogeneous.x).tolist(), strict=True)),
        "validation": _validation(site, maps),
        "validation_refitted": maps.refitted,
        "reciprocity": pairs.to_dict("records"),
        "versions": choice.versions(),
    }
    record |= findings_record(
        [*choice.findings, *(Finding("tomography", t) for t in _warnings(setting, maps, record)), *setting.notes]
    )
    aquifer = {**site.aquifer.to_dict(), **priors, "extent": grid.extent, "cell": grid.cell}
    aquifer |= {
        "distant": [edge for edge, count in grid.padding.items() if count],
        "fields": fields[["x", "y", *names]],
    }
    return Tomogram(site.replace(aquifer=aquifer), json.loads(json_text(record)), tables)


def _fitted_priors(setting: Setting, maps: Maps) -> dict[str, dict[str, Any]]:
    grid, priors = setting.domain.grid, {}
    names = field_of(setting.survey.site).properties
    for name, prior, values in zip(names, maps.prior.fields, maps.fields.reshape(2, -1), strict=True):
        keys, fade = dict(vars(prior.structure)), prior.extension.sum(axis=1)
        if keys.pop("mean_variance"):
            # Beyond the core the field fades to its estimated mean, which its farthest cell therefore holds.
            keys["mean"] = values[np.argmin(fade)] if fade.min() < 1e-3 else values[grid.core_cells].mean()
        priors[name] = keys | {"mean": min(math.exp(keys["mean"]), 1.0 if name in ("S", "Sy") else math.inf)}
    return priors


def _parameters(site: Site, priors: dict[str, dict[str, Any]], noise: float) -> dict[str, dict[str, Any]]:
    def entry(value: float, unit: str, fixed: bool, resolved: bool = True) -> dict[str, Any]:
        return {
            "value": value,
            "unit": unit,
            "stderr": None,
            "low": None,
            "high": None,
            "fixed": fixed,
            "resolved": resolved or fixed,
        }

    units, found = site.units, {}
    labels = {"K": unit_label(units, LENGTH_PER_TIME), "T": unit_label(units, AREA_PER_TIME)}
    for (name, keys), given in zip(priors.items(), layout.priors_of(site), strict=True):
        felt = name in labels or not field_of(site).steady
        found[f"{name}.mean"] = entry(keys["mean"], labels.get(name, "-"), given.mean is not None, felt)
        # One survey samples a few correlation lengths, which sets these only roughly.
        found[f"{name}.variance"] = entry(keys["variance"], "-", given.variance is not None, False)
        found[f"{name}.length"] = entry(keys["length"], units.length, given.length is not None, False)
    return found | {"noise": entry(noise, units.length, site.fit.noise is not None)}


def _validation(site: Site, maps: Maps) -> list[dict[str, Any]]:
    if maps.left_out is None:
        return []
    tests, mapped, plain = maps.left_out
    groups = [(site.tests[test].name, tests == test) for test in np.unique(tests)] + [("all", tests >= 0)]
    return [{"test": name, "maps": _rmse(mapped[rows]), "homogeneous": _rmse(plain[rows])} for name, rows in groups]


def _warnings(setting: Setting, maps: Maps, record: dict[str, Any]) -> list[str]:
    unit, found = setting.survey.site.units.length, []
    storage = field_of(setting.survey.site).properties[1]
    if not maps.converged:
        found.append("The inversion did not converge: these are the last maps reached. Check the priors and the noise.")
    if record["rmse"] > 1.5 * maps.noise:
        found.append(
            f"The rmse is well above the noise ({maps.noise:.2g} {unit}): the model does not explain the "
            f"readings, and the variances are too small."
        )
    if (record["reciprocity_floor"] or 0) > 0.75 * max(maps.noise, record["rmse"]):
        found.append(
            f"The readings break reciprocity by {record['reciprocity_floor']:.3g} {unit}, which is most of "
            f"the misfit and "
            "which no map can explain. Check the loggers' datums and clocks, and the rates."
        )
    if record["validation"] and record["validation"][-1]["maps"] > 0.9 * record["validation"][-1]["homogeneous"]:
        found.append(
            "The maps predict a test that was left out hardly better than a homogeneous aquifer, or worse. "
            "Do not rely on their detail."
        )
    if record["rmse"] > 0.5 * maps.noise:
        inverted = [rows[np.isin(rows, setting.chosen)] for rows in setting.survey.series.values()]
        found += [f.message for f in correlation_findings(setting.survey.readings.drawdown - maps.simulated, inverted)]
    if maps.by_modflow is not None:
        gap = np.abs(maps.by_modflow - maps.simulated).max() / np.abs(maps.simulated).max()
        found += (
            [f"MODFLOW 6 differs from the native model by {gap:.1%} of the peak drawdown on these maps."]
            if gap > 0.01
            else []
        )
    if setting.domain.steady:
        found.append(f"Steady readings say nothing of {storage}: its map is only the prior and any measurements.")
    elif (share := np.mean(maps.fields.reshape(2, -1)[1, setting.domain.grid.core_cells] > math.log(0.5))) > 0:
        found.append(
            f"{storage} is above 0.5 in {share:.1%} of the cells, more than ground holds: it is making up for "
            f"something else."
        )
    return found
