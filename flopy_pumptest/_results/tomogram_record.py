"""Make a `Tomogram` of what an estimator found."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._core.findings import Finding, findings_record
from .._core.output import json_text
from .._engines.assumptions import SMALL_FALL
from .._engines.choice import ChosenEngine
from .._engines.grid.volume_cells import VolumeGrid
from .._engines.grid.volume_flow import VolumeFlow
from .._estimation.diagnostics import correlation_findings
from .._estimation.error_kinds import CAUSES
from .._geostat.tomography.field_errors import INDEPENDENT, FieldErrors
from .._geostat.tomography.inversion import FieldEstimate
from .._geostat.tomography.layout import priors_of
from .._geostat.tomography.prior import FieldPrior, Prior
from .._geostat.tomography.reciprocity import reciprocity
from .._geostat.tomography.setting import Setting, Validation
from .._site.access import field_of, frame_of, is_volume, tables_read
from .._site.dimensions import AREA_PER_TIME, LENGTH_PER_TIME, PER_LENGTH
from .._site.field import coordinates_of
from .._site.parameters import unit_label
from .._site.site import Site
from .base import RESULT_FORMAT
from .tomogram import Tomogram

# In multiples of the noise. Above the first the misfit is more than chance; below the second its pattern is of no
# account.
_POOR_FIT, _NEGLIGIBLE_MISFIT = 1.5, 0.5
# Broken reciprocity of this share of the misfit is over half of its square.
_MOST_OF_MISFIT = 0.75
# Maps must predict a test that was left out with less than this share of the homogeneous error.
_HARDLY_BETTER = 0.9
# The two flow models agree to half of this share of the peak drawdown, unless something is amiss.
_ENGINES_DIFFER = 0.01
# No aquifer yields more than half its volume.
_LARGEST_STORAGE = 0.5
# A constant is resolved if the readings leave it less than this share of its prior variance.
_RESOLVED_SHARE = 0.25
# In place of those remedies of a fit's errors that a field lacks.
_REMEDIES = {
    "misfit": "Check the grid, the edges and the priors.",
    "datum": "Check each static level.",
    "rate": "Log the pump's rate, and give that table as `rates`.",
}
# A cell that keeps less than this share of the core's fluctuation holds the mean.
_FADED = 1e-3


@dataclass(frozen=True, eq=False)
class Maps:
    """What an estimator found, as vectors of log fields. `prior_simulated` is the drawdown before inversion."""

    prior: Prior
    noise: float
    fields: np.ndarray
    variances: np.ndarray
    simulated: np.ndarray
    converged: bool
    correlated: FieldErrors = INDEPENDENT
    realisations: np.ndarray | None = None
    by_modflow: np.ndarray | None = None
    validation: Validation | None = None
    prior_simulated: np.ndarray | None = None
    findings: tuple[Finding, ...] = ()
    versions: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, estimate: FieldEstimate) -> "Maps":
        return cls(
            prior=estimate.prior,
            noise=estimate.noise,
            fields=estimate.fields,
            variances=estimate.posterior.variances,
            simulated=estimate.simulated,
            converged=estimate.converged,
            correlated=estimate.correlated,
        )


def _rmse(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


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
    record = {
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
        "rmse": _rmse(observed - maps.simulated),
        "rmse_modflow": None if maps.by_modflow is None else _rmse(observed - maps.by_modflow),
        "rmse_homogeneous": _rmse(observed - setting.homogeneous_fit.simulated),
        "reciprocity_floor": None if pairs.empty else floor,
        "units": site.units.model_dump(),
        "parameters": _parameters(site, priors, maps.noise) | constants,
        "homogeneous": dict(zip([*names, *constants], np.exp(homogeneous).tolist(), strict=True)),
        "errors": maps.correlated.table(),
        "error_variances": list(maps.correlated.variances),
        "validation": _validation_rows(site, maps.validation),
        "validation_refitted": maps.validation is not None and maps.validation.refitted,
        "reciprocity": pairs.to_dict("records"),
        "versions": {**choice.versions(), **maps.versions},
    }
    if maps.prior_simulated is not None:
        record["prior_rmse"] = _rmse(observed - maps.prior_simulated)
    own = [*_fit_findings(setting, maps, record), *_modflow_findings(maps), *_storage_findings(setting, maps)]
    own += [*_error_findings(setting, record), *_water_table_findings(setting, maps)]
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
        found[constant.name] = {
            "value": min(value, 1.0) if constant.name == "Sy" else value,
            "unit": "-",
            **(dict.fromkeys(interval) if fixed else interval),
            "fixed": fixed,
            "resolved": fixed or bool(variance < _RESOLVED_SHARE * constant.variance),
        }
    return found


def _parameters(site: Site, priors: dict[str, dict[str, Any]], noise: float) -> dict[str, dict[str, Any]]:
    def entry(value: float, unit: str, given: float | None, resolved: bool) -> dict[str, Any]:
        fixed = given is not None
        no_interval = {"stderr": None, "low": None, "high": None}
        return {"value": value, "unit": unit, **no_interval, "fixed": fixed, "resolved": resolved or fixed}

    units, found = site.units, {}
    dimensions = {"K": LENGTH_PER_TIME, "T": AREA_PER_TIME, "Ss": PER_LENGTH}
    for (name, keys), given in zip(priors.items(), priors_of(site), strict=True):
        felt = name in ("K", "T") or not field_of(site).steady
        unit = unit_label(units, dimensions[name]) if name in dimensions else "-"
        found[f"{name}.mean"] = entry(keys["mean"], unit, given.mean, resolved=felt)
        # One survey samples a few correlation lengths, which sets these only roughly.
        found[f"{name}.variance"] = entry(keys["variance"], "-", given.variance, resolved=False)
        for key in ("length", "vertical_length") if is_volume(site) else ("length",):
            found[f"{name}.{key}"] = entry(keys[key], units.length, getattr(given, key), resolved=False)
    return found | {"noise": entry(noise, units.length, site.fit.noise, resolved=True)}


def _validation_rows(site: Site, validation: Validation | None) -> list[dict[str, Any]]:
    """A row for each test, and a last one for all."""
    if validation is None:
        return []
    groups = [(site.tests[test].name, validation.tests == test) for test in np.unique(validation.tests)]
    groups.append(("all", np.ones(len(validation.tests), bool)))
    return [
        {"test": name, "maps": _rmse(validation.maps[rows]), "homogeneous": _rmse(validation.homogeneous[rows])}
        for name, rows in groups
    ]


def _fit_findings(setting: Setting, maps: Maps, record: dict[str, Any]) -> list[Finding]:
    survey, findings = setting.survey, []
    unit, names = survey.site.units.length, field_of(survey.site).properties
    rmse, floor = record["rmse"], record["reciprocity_floor"]
    if not maps.converged:
        message = "The inversion did not converge: these are the last maps reached. Check the priors and the noise."
        findings.append(Finding("not_converged", message, names, "error"))
    if rmse > _POOR_FIT * math.hypot(maps.noise, *(row["size"] for row in record["errors"])):
        message = (
            f"The rmse is well above the noise ({maps.noise:.2g} {unit}): the model does not explain the "
            "readings, and the variances are too small."
        )
        findings.append(Finding("misfit_above_noise", message, names))
    if floor is not None and floor > _MOST_OF_MISFIT * max(maps.noise, rmse):
        message = (
            f"The readings break reciprocity by {floor:.3g} {unit}, which is most of the misfit and which no map "
            "can explain. Check the loggers' datums and clocks, and the rates."
        )
        worst = max(record["reciprocity"], key=lambda pair: pair["floor"])
        findings.append(Finding("reciprocity_broken", message, (worst["first"], worst["second"])))
    validation = maps.validation
    if validation is not None and _rmse(validation.maps) > _HARDLY_BETTER * _rmse(validation.homogeneous):
        message = (
            "The maps predict a test that was left out hardly better than a homogeneous aquifer, or worse. "
            "Do not rely on their detail."
        )
        findings.append(Finding("maps_predict_poorly", message, names))
    if rmse > _NEGLIGIBLE_MISFIT * maps.noise and not record["errors"]:
        inverted = [rows[np.isin(rows, setting.chosen)] for rows in survey.series.values()]
        findings += correlation_findings(survey.readings.drawdown - maps.simulated, inverted)
    return findings


def _error_findings(setting: Setting, record: dict[str, Any]) -> list[Finding]:
    if not record["errors"]:
        return []
    site, largest = setting.survey.site, record["errors"][0]
    cause = CAUSES[largest["cause"]]
    remedy = _REMEDIES.get(largest["cause"], cause.remedy)
    message = (
        "The readings have correlated errors, which were kept out of the maps and widen their variances. The likeliest "
        f"main cause is {cause.words}, of {largest['size']:.2g} {site.units.length}. {remedy}"
    )
    return [Finding("errors_correlated", message, field_of(site).properties)]


def _water_table_findings(setting: Setting, maps: Maps) -> list[Finding]:
    model = setting.inversion.model
    if not isinstance(model, VolumeFlow) or not model.domain.water_table:
        return []
    fall, thickness = model.water_table_fall(model.run(maps.fields)), np.ptp(model.domain.grid.levels)
    if fall <= SMALL_FALL * thickness:
        return []
    message = (
        f"The water table moves by {fall:.3g} {setting.survey.site.units.length}, {fall / thickness:.0%} of the "
        "saturated thickness. Above a tenth, a fixed water table biases the maps; leave out the late readings."
    )
    return [Finding("water_table_moves", message)]


def _modflow_findings(maps: Maps) -> list[Finding]:
    if maps.by_modflow is None:
        return []
    gap = np.abs(maps.by_modflow - maps.simulated).max() / np.abs(maps.simulated).max()
    if gap > _ENGINES_DIFFER:
        message = f"MODFLOW 6 differs from the native model by {gap:.1%} of the peak drawdown on these maps."
        return [Finding("modflow_differs", message)]
    return []


def _storage_findings(setting: Setting, maps: Maps) -> list[Finding]:
    name = field_of(setting.survey.site).properties[1]
    if setting.domain.steady:
        message = f"Steady readings say nothing of {name}: its map is only the prior and any measurements."
        return [Finding("storage_not_mapped", message, (name,))]
    logs = maps.prior.blocks(maps.fields)[1][setting.domain.grid.core_cells]
    if is_volume(setting.survey.site):
        # Ss times the thickness is the storativity that the aquifer would have.
        aquifer = field_of(setting.survey.site)
        logs, name = logs + math.log((aquifer.top or 0.0) - (aquifer.bottom or 0.0)), "Ss times the thickness"
    share = np.count_nonzero(logs > math.log(_LARGEST_STORAGE)) / len(logs)
    if share > 0:
        message = (
            f"{name} is above {_LARGEST_STORAGE} in {share:.1%} of the cells, more than ground holds: it is making up "
            "for something else."
        )
        return [Finding("storage_too_large", message, field_of(setting.survey.site).properties[1:])]
    return []
