"""Regional recharge from well records."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import InputError, Progress, listing, require_choice, silent
from .._geostat.recharge import screening
from .._geostat.recharge.balance import assumption_warnings
from .._geostat.recharge.first_order import Plane
from .._geostat.recharge.likelihood import LOG_S, RegionalFit, Sample
from .._geostat.recharge.study import read_study
from .._results.recharge import Recharge
from .._site.toml_io import read_toml


def recharge(
    study: Mapping[str, Any] | str | os.PathLike[str],
    method: str = "general",
    *,
    screen: bool = True,
    progress: Progress = silent,
) -> Recharge:
    """Estimate recharge from a recharge file, or from its keys with DataFrames for tables.

    Both methods are fitted; `method` says whose recharge and maps are given. With `screen`, clustered wells and
    outlying heads are left out, and named in the warnings.
    """
    require_choice("method", method, ("general", "simplified"))
    if isinstance(study, Mapping):
        records = read_study(study, Path(), None)
    else:
        records = read_study(read_toml(Path(study)), Path(study).parent, str(study))
    points = records.positions(records.wells.index)
    if not np.ptp(points.real) or not np.ptp(points.imag):
        raise InputError("wells: all lie on one line; check x and y", source=records.source)
    plane = Plane(records.positions(records.heads.columns.union(records.log_transmissivity.index)))
    heads, clustered = screening.without_clusters(records, plane) if screen else (records.heads, {})
    progress("General method")
    sample = Sample(records, plane, heads, general=True)
    general = sample.estimate(sample.start())
    general, outliers = screening.without_outliers(general) if screen else (general, [])
    progress("Simplified method")
    estimates = {"general": general, "simplified": _simplified(general)}
    warnings = list(records.notes)
    if method == "simplified" and records.pumping.rates.any():
        warnings.append(
            "The simplified method takes pumping to be even, and alike beyond the wells' rectangle. Its errors do "
            "not cover that assumption; prefer the general method."
        )
    if clustered:
        pairs = listing(f"{name} (beside {other})" for name, other in clustered.items())
        warnings.append(f"Left out as too close to another well to add anything: {pairs}.")
    if outliers:
        warnings.append(f"Left out as outliers: the heads of {listing(outliers, most=30)}.")
    return Recharge(method, (*warnings, *assumption_warnings(estimates[method])), estimates)


def _simplified(general: RegionalFit) -> RegionalFit:
    """Without the wells' cones nothing determines S, so it and its error are those of the general method."""
    sample = Sample(general.sample.study, general.sample.plane, general.sample.heads, general=False)
    found = sample.estimate(sample.start(), rounds=2)
    mean, covariance = found.mean.copy(), found.covariance.copy()
    mean[LOG_S], covariance[LOG_S, LOG_S] = general.mean[LOG_S], general.covariance[LOG_S, LOG_S]
    return replace(found, mean=mean, covariance=covariance)
