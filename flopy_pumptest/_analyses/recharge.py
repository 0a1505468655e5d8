"""Regional recharge from well records."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from .._core.errors import InputError, Progress, require_choice, silent
from .._core.findings import Finding
from .._geostat.recharge import screening
from .._geostat.recharge.assumptions import assumption_findings
from .._geostat.recharge.first_order import Plane
from .._geostat.recharge.likelihood import RegionalFit, first_mean, fit_region
from .._geostat.recharge.sample import LOG_S, Sample
from .._geostat.recharge.study import read_study
from .._results.recharge import Recharge
from .._results.recharge_record import make_recharge
from .._site.toml_io import read_toml

Method = Literal["general", "simplified"]
_SMEARED_PUMPING = Finding(
    "pumping_smeared",
    "The simplified method takes pumping to be even, and alike beyond the wells' rectangle. Its errors do "
    "not cover that assumption; prefer the general method.",
    ("recharge",),
)


def recharge(
    study: Mapping[str, Any] | str | os.PathLike[str],
    method: Method = "general",
    *,
    screen: bool = True,
    progress: Progress = silent,
) -> Recharge:
    """Estimate natural recharge, storativity and the statistics of ln T from well records, after Rubin and Dagan.

    Parameters
    ----------
    study : path or mapping
        A recharge file, or its keys with DataFrames or paths for the tables.
    method : {"general", "simplified"}
        The general method superposes each well's cone, and the simplified one leaves the pumping in the trend. Both
        are fitted; this says whose recharge and maps are given.
    screen : bool
        Leave out clustered wells and outlying heads, and name them in the findings.
    progress : callable, optional
        As in `fit`.

    Returns
    -------
    Recharge
        In the study's units. Recharge is a depth [length].

    Examples
    --------
    >>> found = pt.recharge("example_models/recharge/recharge.toml")
    >>> round(float(found.parameters["value"]["S"]), 1)
    0.2
    """
    require_choice("method", method, get_args(Method))
    if isinstance(study, Mapping):
        records = read_study(study, Path(), None)
    else:
        records = read_study(read_toml(Path(study)), Path(study).parent, str(study))
    if np.ptp(records.wells["x"]) == 0 or np.ptp(records.wells["y"]) == 0:
        raise InputError("wells: all lie on one line; check x and y", source=records.source)
    plane, heads, findings = Plane(records.observed_positions), records.heads, list(records.findings)
    if method == "simplified" and records.pumping.rates.any():
        findings.append(_SMEARED_PUMPING)
    if screen:
        heads, clustered = screening.without_clusters(records, plane)
        findings += clustered
    progress("General method")
    sample = Sample(records, plane, heads, general=True)
    general = fit_region(sample, first_mean(sample))
    if screen:
        general, outlying = screening.without_outliers(general)
        findings += outlying
    progress("Simplified method")
    fits = {"general": general, "simplified": _simplified(general)}
    return make_recharge(method, fits, [*findings, *assumption_findings(fits[method])])


def _simplified(general: RegionalFit) -> RegionalFit:
    """Without the wells' cones nothing determines S, so it and its error are those of the general method."""
    sample = Sample(general.sample.study, general.sample.plane, general.sample.heads, general=False)
    # The mean is then linear, and a second round is only for its effect on the covariance.
    found = fit_region(sample, first_mean(sample), rounds=2)
    mean, covariance = found.mean.copy(), found.covariance.copy()
    mean[LOG_S], covariance[LOG_S, LOG_S] = general.mean[LOG_S], general.covariance[LOG_S, LOG_S]
    return replace(found, mean=mean, covariance=covariance)
