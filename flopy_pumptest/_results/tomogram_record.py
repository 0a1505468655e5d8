"""Make a `Tomogram` of what an estimator found."""

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from .._core.findings import findings_record
from .._core.output import json_text
from .._engines.choice import ChosenEngine
from .._engines.grid.network import Volume
from .._engines.grid.volume_cells import VolumeGrid
from .._geostat.tomography.prior import FieldPrior
from .._geostat.tomography.reciprocity import reciprocity
from .._geostat.tomography.setting import Setting, Validation
from .._site.access import field_of, frame_of, is_volume, tables_read
from .._site.dimensions import AREA_PER_TIME, LENGTH_PER_TIME, PER_LENGTH
from .._site.field import coordinates_of
from .._site.parameters import unit_label
from .._site.site import Site
from .base import RESULT_FORMAT
from .maps import Maps, rmse_of
from .tomogram import Tomogram
from .tomogram_findings import findings_of_maps

# A constant is resolved if the readings leave it less than this share of its prior variance.
_RESOLVED_SHARE = 0.25
# A cell that keeps less than this share of the core's fluctuation holds the mean.
_FADED = 1e-3


def make_tomogram(setting: Setting, choice: ChosenEngine, estimator: str, maps: Maps) -> Tomogram:
    site, grid, observed = setting.survey.site, setting.domain.grid, setting.survey.readings.drawdown
    names = field_of(site).properties
    tables = _tables(setting, maps)
    priors = {}
    for name, prior, logs in zip(names, maps.prior.fields, maps.prior.blocks(maps.fields), strict=True):
        priors[name] = _prior_keys(prior, logs)
    if not is_volume(site):
        priors[names[1]]["mean"] = min(priors[names[1]]["mean"], 1.0)
    constants = _constants(maps)
    homogeneous = setting.homogeneous.means(setting.homogeneous_fit.x)
    pairs, floor = reciprocity(setting.survey)
    record: dict[str, Any] = {
        "format": RESULT_FORMAT,
        "title": site.title,
        "model": "field",
        "tables": tables_read(site),
        "engine": choice.name,
        "estimator": estimator,
        "converged": bool(maps.converged),
        "n": len(observed),
        "n_inverted": len(setting.chosen),
        "cells": len(grid.core_cells),
        "rmse": rmse_of(observed - maps.simulated),
        "rmse_modflow": None if maps.by_modflow is None else rmse_of(observed - maps.by_modflow),
        "rmse_homogeneous": rmse_of(observed - setting.homogeneous_fit.simulated),
        "reciprocity_floor": None if pairs.empty else floor,
        "units": site.units.model_dump(),
        "parameters": _parameters(setting, priors, maps.noise) | constants,
        "homogeneous": dict(zip([*names, *constants], np.exp(homogeneous).tolist(), strict=True)),
        "errors": maps.correlated.table(),
        "error_variances": list(maps.correlated.variances),
        "validation": _validation_rows(site, maps.validation),
        "validation_refitted": maps.validation is not None and maps.validation.refitted,
        "reciprocity": pairs.to_dict("records"),
        "versions": {**choice.versions(), **maps.versions},
    }
    if maps.prior_simulated is not None:
        record["prior_rmse"] = rmse_of(observed - maps.prior_simulated)
    own = findings_of_maps(setting, maps, record)
    if any(finding.code == "edges_in_doubt" for finding in own):
        mean = record["parameters"][f"{names[0]}.mean"]
        mean["resolved"] = mean["fixed"]
    record |= findings_record([*choice.findings, *own, *setting.notes, *maps.findings])
    aquifer = {
        **site.aquifer.to_dict(),
        **priors,
        **{name: entry["value"] for name, entry in constants.items()},
        "extent": grid.extent,
        "cell": grid.cell,
        "distant": grid.distant,
        "fields": tables["fields"][[*coordinates_of(field_of(site)), *names]],
    }
    if isinstance(grid, VolumeGrid):
        aquifer["cell_height"] = grid.height
    return Tomogram(site=site.replace(aquifer=aquifer), _record=json.loads(json_text(record)), _tables=tables)


def _tables(setting: Setting, maps: Maps) -> dict[str, pd.DataFrame]:
    site, grid, readings = setting.survey.site, setting.domain.grid, setting.survey.readings
    names, core, blocks = field_of(site).properties, grid.core_cells, maps.prior.blocks
    axes = coordinates_of(field_of(site))
    fields = pd.DataFrame(grid.centres[core], columns=axes)
    for name, logs, variances in zip(names, blocks(maps.fields), blocks(maps.variances), strict=True):
        fields[name] = np.exp(logs[core])
        fields[f"ln{name}_variance"] = variances[core]
    if isinstance(setting.domain, Volume) and site.layers:
        # Elsewhere one ratio holds throughout.
        ratios = np.repeat(setting.domain.anisotropy, len(core) // len(setting.domain.anisotropy))
        fields["Kz"] = fields["K"] * ratios * setting.domain.values(maps.fields)[2]
    weights = np.zeros(len(readings))
    weights[setting.chosen] = setting.weights[setting.chosen]
    residuals = frame_of(site, readings, observed=readings.drawdown, simulated=maps.simulated, weight=weights)
    tables = {"fields": fields, "residuals": residuals}
    if maps.realisations is not None:
        count = len(maps.realisations)
        drawn = pd.DataFrame(np.tile(grid.centres[core], (count, 1)), columns=axes)
        drawn.insert(0, "realization", np.repeat(np.arange(1, count + 1), len(core)))
        for name, logs in zip(names, blocks(maps.realisations), strict=True):
            drawn[name] = np.exp(logs[:, core]).ravel()
        tables["realizations"] = drawn
    return tables


def _prior_keys(prior: FieldPrior, logs: np.ndarray) -> dict[str, Any]:
    """As a site has them. A mean that was left out is read from the estimated field."""
    keys, kept = asdict(prior.structure), prior.extension.sum(axis=1)
    del keys["profile"]
    # Without what any layers add.
    logs = logs - (prior.means - prior.structure.mean)
    if keys.pop("mean_variance") == 0:
        mean = prior.structure.mean
    elif kept.min() < _FADED:
        # Beyond the core the field fades to its estimated mean, which its farthest cell therefore holds.
        mean = logs[np.argmin(kept)]
    else:
        mean = logs[prior.grid.core_cells].mean()
    return keys | {"mean": math.exp(mean)}


def _constants(maps: Maps) -> dict[str, dict[str, Any]]:
    """Kz/Kr and Sy in three dimensions, with their 95 % intervals."""
    found, count = {}, len(maps.prior.fields)
    for constant, place in zip(maps.prior.constants, maps.prior.firsts[count:], strict=True):
        value, variance, fixed = math.exp(maps.fields[place]), maps.variances[place], constant.variance == 0
        factor = math.exp(1.96 * math.sqrt(variance))
        interval = {"stderr": value * math.sqrt(variance), "low": value / factor, "high": value * factor}
        if constant.name == "Sy":
            value, interval["high"] = min(value, 1.0), min(interval["high"], 1.0)
        found[constant.name] = {
            "value": value,
            "unit": "-",
            **(dict.fromkeys(interval) if fixed else interval),
            "fixed": fixed,
            "resolved": fixed or bool(variance < _RESOLVED_SHARE * constant.variance),
        }
    return found


def _parameters(setting: Setting, priors: dict[str, dict[str, Any]], noise: float) -> dict[str, dict[str, Any]]:
    site, found = setting.survey.site, {}

    def add(name: str, value: float, unit: str, resolved: bool) -> None:
        fixed = name not in setting.estimated
        no_interval = {"stderr": None, "low": None, "high": None}
        found[name] = {"value": value, "unit": unit, **no_interval, "fixed": fixed, "resolved": resolved or fixed}

    units, dimensions = site.units, {"K": LENGTH_PER_TIME, "T": AREA_PER_TIME, "Ss": PER_LENGTH}
    for name, keys in priors.items():
        felt = name in ("K", "T") or not field_of(site).steady
        unit = unit_label(units, dimensions[name]) if name in dimensions else "-"
        add(f"{name}.mean", keys["mean"], unit, resolved=felt)
        # One survey samples a few correlation lengths, which sets these only roughly.
        add(f"{name}.variance", keys["variance"], "-", resolved=False)
        for key in ("length", "vertical_length") if is_volume(site) else ("length",):
            add(f"{name}.{key}", keys[key], units.length, resolved=False)
    add("noise", noise, units.length, resolved=True)
    return found


def _validation_rows(site: Site, validation: Validation | None) -> list[dict[str, Any]]:
    """A row for each test, and a last one for all."""
    if validation is None:
        return []
    groups = [(site.tests[test].name, validation.tests == test) for test in np.unique(validation.tests)]
    groups.append(("all", np.ones(len(validation.tests), bool)))
    return [
        {"test": name, "maps": rmse_of(validation.maps[rows]), "homogeneous": rmse_of(validation.homogeneous[rows])}
        for name, rows in groups
    ]
