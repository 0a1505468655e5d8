"""Linear uncertainty of the unknowns, and which of them the readings determine."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .space import Space

# An unknown is resolved if its 95 % interval stays within this factor either way.
RESOLVED_WITHIN = math.log(5)
# The degrees of freedom of a σ that is given, not estimated.
SIGMA_KNOWN = 1e6
# The standard error of what the readings say nothing about, which keeps the covariance finite.
_UNKNOWN = 100.0
# A standard error of a logarithm above this is shown as infinite.
_NO_ESTIMATE = 30.0


@dataclass(frozen=True)
class Uncertainty:
    """`sigma` is the error of a reading of weight one, on the fit's scale."""

    covariance: np.ndarray
    sigma: float
    freedom: float

    @property
    def stderr(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    @property
    def quantile(self) -> float:
        """Half-width of a 95 % interval, in standard errors."""
        return float(special.stdtrit(self.freedom, 0.975))

    def confidence_factor(self, stderr: float) -> float:
        """Lebbe and Boughriba's 10^(sm·√(p·F)) at 98 %, which holds for all the unknowns at once."""
        count = len(self.covariance)
        return math.exp(min(700, stderr * math.sqrt(count * special.fdtri(count, self.freedom, 0.98))))


def covariance_of(sensitivities: np.ndarray, sigma: float, accuracy: float = 1e-7) -> np.ndarray:
    """σ²·(JᵀJ)⁻¹. Directions weaker than the Jacobian's relative `accuracy` count as undetermined."""
    count = sensitivities.shape[1]
    padded = np.vstack([sensitivities, np.zeros((count, count))])
    _, strengths, axes = np.linalg.svd(padded, full_matrices=False)
    strengths = np.where(strengths > accuracy * strengths.max(initial=0.0), strengths, 0.0)
    return (axes.T / ((strengths / sigma) ** 2 + _UNKNOWN**-2)) @ axes


def on_bound(space: Space, x: np.ndarray) -> np.ndarray:
    return (x <= space.low + 1e-4) | (x >= space.high - 1e-4)


def interval(value: float, stderr: float, quantile: float, log: bool) -> dict[str, float]:
    """`stderr` is that of the logarithm if `log`, and of the value itself otherwise."""
    if not log:
        return {"stderr": stderr, "low": value - quantile * stderr, "high": value + quantile * stderr}
    if stderr > _NO_ESTIMATE:
        return {"stderr": math.inf, "low": 0.0, "high": math.inf}
    factor = math.exp(quantile * stderr)
    return {"stderr": value * stderr, "low": value / factor, "high": value * factor}


def parameter_records(space: Space, x: np.ndarray, uncertainty: Uncertainty) -> dict[str, dict[str, Any]]:
    records: dict[str, dict[str, Any]] = {}
    bound, quantile, stderrs = on_bound(space, x), uncertainty.quantile, uncertainty.stderr
    for name, value in space.values(x).items():
        parameter = space.parameters[name]
        record = records[name] = {"value": value, "unit": parameter.unit, "stderr": None, "low": None, "high": None}
        record |= {"fixed": parameter.fixed, "resolved": True, "group": parameter.group}
        record |= {"log10_sd": None, "confidence_factor": None}
        if parameter.fixed:
            continue
        i = space.variable_of[name]
        stderr = float(stderrs[i])
        record |= interval(value, stderr * (1 if parameter.log else space.factor[name]), quantile, parameter.log)
        record["resolved"] = bool(quantile * stderr < RESOLVED_WITHIN and not bound[i])
        if parameter.log and stderr <= _NO_ESTIMATE:
            record |= {"log10_sd": stderr / math.log(10), "confidence_factor": uncertainty.confidence_factor(stderr)}
    return records


def combinations(space: Space, uncertainty: Uncertainty) -> list[dict[str, Any]]:
    """The principal axes of the covariance as products of powers, from the best determined to the worst."""
    variances, axes = np.linalg.eigh(uncertainty.covariance)
    records = []
    for variance, axis in zip(variances, axes.T, strict=True):
        lead = axis[np.argmax(np.abs(axis))]
        terms = [(space.names[i], axis[i] / lead) for i in np.argsort(-np.abs(axis)) if abs(axis[i] / lead) >= 0.1]
        width = uncertainty.quantile * math.sqrt(max(variance, 0.0)) / abs(lead)
        records.append(
            {
                "combination": " · ".join(
                    name if abs(power - 1) < 0.05 else f"{name}^{power:.1f}" for name, power in terms
                ),
                "factor": math.exp(width) if width < _NO_ESTIMATE else math.inf,
                "determined": bool(width < RESOLVED_WITHIN),
            }
        )
    return records
