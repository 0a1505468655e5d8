"""Each period by itself, which is Rubin and Dagan's procedure."""

from typing import Any

import numpy as np
import pandas as pd

from .likelihood import RegionalFit, fit_region
from .sample import AQUIFER, LOG_S, LOG_T, NOISE, NUGGET, trend_of

_NAMES = ("lnT", "S", "H0", "J1", "J2", "c11", "c12", "c22", "nugget", "variance", "scale")
# A search in the logarithm of the nugget cannot climb from next to nothing.
_LEAST_FIRST_NUGGET = 0.1


def by_period(joint: RegionalFit, noise_variance: float) -> pd.DataFrame:
    """Each period's estimates and their variances, from a start at those of all periods together."""
    structure, rows = joint.structure.copy(), []
    structure[NUGGET], structure[NOISE] = max(structure[NUGGET], _LEAST_FIRST_NUGGET), noise_variance
    for k in range(len(joint.sample.heads)):
        sample = joint.sample.with_heads(joint.sample.heads.iloc[[k]])
        mean = np.concatenate([joint.mean[AQUIFER], joint.mean[trend_of(k)]])
        rows.append(_row(fit_region(sample, mean, structure, rounds=1)))
    return pd.DataFrame(rows)


def _row(fit: RegionalFit) -> dict[str, Any]:
    sample, extent = fit.sample, fit.sample.plane.extent
    storativity = np.exp(fit.mean[LOG_S]) if sample.free[LOG_S] and fit.settled else np.nan
    # The trend was fitted with x in extents.
    to_lengths = 1 / extent ** np.array([0, 1, 1, 2, 2, 2])
    values = [fit.mean[LOG_T], storativity, *fit.mean[trend_of(0)] * to_lengths, *fit.structure[:NOISE]]
    # To first order, var(x) = x²·var(ln x).
    of_structure = (fit.structure_covariance * np.outer(fit.structure, fit.structure))[:NOISE, :NOISE]
    of_mean = np.diag(fit.covariance) * np.array([1, storativity, *to_lengths]) ** 2
    row = {"time": sample.study.labels(sample.heads.index[0]), "heads": len(sample.readings)}
    for name, value, variance in zip(_NAMES, values, [*of_mean, *np.diag(of_structure)], strict=True):
        row |= {name: value, f"{name}_variance": variance}
    # Shannon's index is the log determinant of the estimation covariance without S and H0, with lengths in extents.
    kept = [_NAMES.index(name) for name in ("lnT", "J1", "J2", "c11", "c12", "c22")]
    index = np.linalg.slogdet(fit.covariance[np.ix_(kept, kept)])[1] + np.linalg.slogdet(of_structure)[1]
    return row | {"information": index - 2 * np.log(extent)}
