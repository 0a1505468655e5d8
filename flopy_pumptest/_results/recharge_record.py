"""Make a `Recharge` of the fits of a study."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import t as student

from .._core.findings import Finding, findings_record
from .._core.output import json_text
from .._core.programs import package_versions
from .._geostat.recharge.balance import balance
from .._geostat.recharge.likelihood import RegionalFit
from .._geostat.recharge.sample import AQUIFER, NOISE, Sample
from .base import RESULT_FORMAT
from .recharge import Recharge

# One period's trend, T, and the nugget, variance and scale.
_PARAMETERS_OF_GROUND = 10


def make_recharge(method: str, fits: Mapping[str, RegionalFit], findings: Sequence[Finding]) -> Recharge:
    fit = fits[method]
    study, quantile = fit.sample.study, _quantile(fit.sample)
    table, covariance = balance(fit)
    table = _intervals(fit.sample, table.assign(stderr=np.sqrt(np.diag(covariance))), quantile)
    # The variance of a sum is the sum of all the covariances.
    total, stderr = float(table["recharge"].sum()), float(np.sqrt(covariance.sum()))
    recharge = _entry(total, study.units.length, stderr, total - quantile * stderr, total + quantile * stderr)
    record = {
        "format": RESULT_FORMAT,
        "title": study.title,
        "method": method,
        "units": study.units.model_dump(),
        "parameters": {"recharge": recharge, **_ground(fit, quantile)},
        "recharge": table.to_dict("records"),
        "versions": package_versions(),
        **findings_record(findings),
    }
    return Recharge(_record=json.loads(json_text(record)), _model=fit, _fits=dict(fits))


def _quantile(sample: Sample) -> float:
    """Student's t for 95 %. However many periods there are, each well samples the ground once."""
    freedom = len(sample.heads.columns) + sample.measured - _PARAMETERS_OF_GROUND
    return float(student.ppf(0.975, max(freedom, 2)))


def _intervals(sample: Sample, table: pd.DataFrame, quantile: float) -> pd.DataFrame:
    """The water balance, completed as `Recharge.recharge` describes it. Dates become text."""
    study, edges = sample.study, sample.heads.index.to_numpy()
    if not sample.general:
        # The trend then holds the pumping too, as if it were negative recharge over the wells' rectangle.
        area = np.ptp(study.wells["x"]) * np.ptp(study.wells["y"])
        place = table.columns.get_loc("recharge")
        table.insert(place, "effective", table["recharge"])
        table.insert(place + 1, "pumping", np.diff(study.pumping.volumes(edges).sum(axis=0)) / area)
        table["recharge"] = table["effective"] + table["pumping"]
    table["low"] = table["recharge"] - quantile * table["stderr"]
    table["high"] = table["recharge"] + quantile * table["stderr"]
    if study.rainfall is not None:
        interval = np.searchsorted(edges, study.rainfall.index) - 1
        table["rainfall"] = study.rainfall.groupby(interval).sum().reindex(table.index)
    if study.dated:
        for column in ("start", "end"):
            table[column] = study.labels(table[column]).astype(str)
    return table


def _entry(value: float, unit: str, stderr: float, low: float, high: float) -> dict[str, Any]:
    return {"value": value, "unit": unit, "stderr": stderr, "low": low, "high": high}


def _ground(fit: RegionalFit, quantile: float) -> dict[str, dict[str, Any]]:
    """T, S and the structure, all of which were estimated as logarithms."""
    length, time = fit.sample.study.units.length, fit.sample.study.units.time
    units = {"T": f"{length}²/{time}", "S": "", "nugget": "", "variance": "", "scale": length}
    values = [*np.exp(fit.mean[AQUIFER]), *fit.structure[:NOISE]]
    log_errors = np.sqrt([*np.diag(fit.covariance)[AQUIFER], *np.diag(fit.structure_covariance)[:NOISE]])
    entries = {}
    for (name, unit), value, log_error in zip(units.items(), values, log_errors, strict=True):
        if log_error < 1:
            low, high = value * np.exp(-quantile * log_error), value * np.exp(quantile * log_error)
        else:
            # An error as large as the value is not symmetric in the logarithm.
            low, high = 0.0, value * (1 + quantile * log_error)
        entries[name] = _entry(value, unit, value * log_error, low, high)
    return entries
