"""pyEMU's linear analysis of a fit. No PEST++ executable is needed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._estimation.space import Space
from .._estimation.uncertainty import covariance_of
from . import names
from .control import new_control, quiet_pyemu
from .folder import parameter_table, pest_scales

# Beyond this many readings a full matrix of their errors is too large, and the lowered weights stand for it.
_MOST_CORRELATED = 3000


def unknown_names(space: Space) -> list[str]:
    short = names.short_names(space.variable_of)
    return [short[members[0].name] for members in space.members]


def jco(space: Space, sensitivities: np.ndarray, observations: Sequence[str]) -> Any:
    with quiet_pyemu() as pyemu:
        return pyemu.Jco(sensitivities / pest_scales(space), list(observations), unknown_names(space))


def cov(space: Space, covariance: np.ndarray) -> Any:
    with quiet_pyemu() as pyemu:
        return pyemu.Cov(covariance * np.outer(pest_scales(space), pest_scales(space)), names=unknown_names(space))


def schur(
    space: Space,
    x: np.ndarray,
    sensitivities: np.ndarray,
    observations: pd.DataFrame,
    covariance: np.ndarray | None = None,
) -> Any:
    """The prior is the wide one that the bounds give. Each unknown is also a forecast, named `f_` and its name.

    With `covariance`, the readings get the correlated errors that leave the unknowns with just that.
    """
    unknowns = unknown_names(space)
    pst = new_control(parameter_table(space, x).loc[unknowns].drop(columns="partied"), observations)
    with quiet_pyemu() as pyemu:
        forecasts = pyemu.Matrix(np.eye(len(x)), unknowns, [f"f_{name}" for name in unknowns])
        noise = pyemu.Cov.from_observation_data(pst)
        if covariance is not None and len(observations) <= _MOST_CORRELATED:
            errors = _errors_behind(covariance, sensitivities, observations["weight"].to_numpy())
            noise = pyemu.Cov(errors, names=list(observations.index))
        return pyemu.Schur(
            jco(space, sensitivities, list(observations.index)),
            pst=pst,
            parcov=pyemu.Cov.from_parameter_data(pst, scale_offset=False),
            obscov=noise,
            forecasts=forecasts,
            verbose=False,
        )


def _errors_behind(covariance: np.ndarray, sensitivities: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """R = W⁻¹ + J·(C − (JᵀWJ)⁻¹)·Jᵀ, for which (JᵀR⁻¹J)⁻¹ = C."""
    used = np.where(weights[:, None] > 0, sensitivities, 0.0)
    classical = covariance_of(weights[:, None] * used, 1.0)
    return np.diag(np.maximum(weights, 1e-30) ** -2.0) + used @ (covariance - classical) @ used.T


def reductions(
    space: Space, x: np.ndarray, base: np.ndarray, additions: Mapping[Any, np.ndarray]
) -> dict[Any, np.ndarray]:
    """By how much each block of readings would shrink each unknown's standard deviation.

    Rows are sensitivities over their noise. A block acts only through JᵀJ, so its triangular factor stands for it.
    """
    blocks = [np.linalg.qr(rows, mode="r") for rows in (base, *additions.values())]
    labels = [[f"b{i}_{j}" for j in range(len(block))] for i, block in enumerate(blocks)]
    weights = {name: float(i == 0) for i, block in enumerate(labels) for name in block}
    analysis = schur(space, x, np.vstack(blocks), pd.DataFrame({"weight": weights}))
    with quiet_pyemu():
        cases = {f"case{i}": block for i, block in enumerate(labels[1:])}
        variances = analysis.get_added_obs_importance(cases, base_obslist=labels[0], reset_zero_weight=1.0)
    variances = variances[[f"f_{name}" for name in unknown_names(space)]]
    ratios = variances.loc[list(cases)] / variances.loc["base"]
    return dict(zip(additions, 1 - np.sqrt(ratios.to_numpy()), strict=True))
