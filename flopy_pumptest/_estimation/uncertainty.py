"""Linear uncertainty of the unknowns, and which of them the readings determine."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .misfit import Misfit
from .robust import standardised
from .space import Space

# An unknown is resolved if its 95 % interval stays within this factor either way.
RESOLVED_WITHIN = math.log(5)
# The spread given to what the readings say nothing about, which keeps the covariance finite.
_UNKNOWN = 100.0
_NO_ESTIMATE = 30.0


@dataclass(frozen=True)
class Uncertainty:
    """`sigma` is the error of a reading of weight one, on the fit's scale."""

    covariance: np.ndarray
    sigma: float
    freedom: float

    @property
    def spread(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    @property
    def quantile(self) -> float:
        """Half-width of a 95 % interval, in standard errors."""
        return float(special.stdtrit(self.freedom, 0.975))

    def confidence_factor(self, spread: float) -> float:
        """Lebbe and Boughriba's 10^(sm·√(p·F)) at 98 %, which holds for all the unknowns at once."""
        count = len(self.covariance)
        return math.exp(min(700, spread * math.sqrt(count * special.fdtri(count, self.freedom, 0.98))))


def covariance_of(sensitivities: np.ndarray, sigma: float, accuracy: float = 1e-7) -> np.ndarray:
    """Directions weaker than the Jacobian's relative `accuracy` count as undetermined."""
    count = sensitivities.shape[1]
    padded = np.vstack([sensitivities, np.zeros((count, count))])
    _, strengths, axes = np.linalg.svd(padded, full_matrices=False)
    strengths = np.where(strengths > accuracy * strengths.max(initial=0.0), strengths, 0.0)
    return (axes.T / ((strengths / sigma) ** 2 + _UNKNOWN**-2)) @ axes


def scatter(misfit: Misfit, simulated: np.ndarray, unknowns: int) -> tuple[float, np.ndarray]:
    """The error of a reading as the residuals show it, and the readings that count towards the covariance."""
    residuals, kept, correction = misfit.residuals(simulated), misfit.used, 1.0
    if misfit.options.loss == "biweight":
        # Huber's variance of an M-estimate. The weighted mean square alone would be about a fifth too small.
        u = standardised(misfit, simulated)
        kept = kept & (np.abs(u) < 1)
        residuals, correction = residuals * (1 - u**2) ** 2, max(np.mean(((1 - u**2) * (1 - 5 * u**2))[kept]), 0.2)
    return math.sqrt((residuals[kept] ** 2).sum() / max(1, kept.sum() - unknowns)) / correction, kept


def assess(misfit: Misfit, simulated: np.ndarray, jacobian: np.ndarray, accuracy: float) -> Uncertainty:
    sigma, kept = scatter(misfit, simulated, jacobian.shape[1])
    freedom = float(max(1, kept.sum() - jacobian.shape[1]))
    if misfit.options.noise and not misfit.log and misfit.options.noise >= sigma:
        sigma, freedom = misfit.options.noise, 1e6
    sigma = max(sigma, 10 * misfit.precision)
    return Uncertainty(covariance_of(misfit.sensitivities(simulated, jacobian)[kept], sigma, accuracy), sigma, freedom)


def on_bound(space: Space, x: np.ndarray) -> np.ndarray:
    return (x <= space.low + 1e-4) | (x >= space.high - 1e-4)


def interval(value: float, spread: float, quantile: float, log: bool) -> dict[str, float]:
    """`spread` is that of the logarithm if `log`, and of the value itself otherwise."""
    if not log:
        return {"stderr": spread, "low": value - quantile * spread, "high": value + quantile * spread}
    if spread > _NO_ESTIMATE:
        return {"stderr": math.inf, "low": 0.0, "high": math.inf}
    factor = math.exp(quantile * spread)
    return {"stderr": value * spread, "low": value / factor, "high": value * factor}


def parameter_records(space: Space, x: np.ndarray, uncertainty: Uncertainty) -> dict[str, dict[str, Any]]:
    records: dict[str, dict[str, Any]] = {}
    bound, quantile, spreads = on_bound(space, x), uncertainty.quantile, uncertainty.spread
    for name, value in space.values(x).items():
        parameter = space.parameters[name]
        record = records[name] = {"value": value, "unit": parameter.unit, "stderr": None, "low": None, "high": None}
        record |= {"fixed": parameter.fixed, "resolved": True, "group": parameter.group}
        record |= {"log10_sd": None, "confidence_factor": None}
        if parameter.fixed:
            continue
        i = space.variable_of[name]
        spread = float(spreads[i])
        record |= interval(value, spread * (1 if parameter.log else space.factor[name]), quantile, parameter.log)
        record["resolved"] = bool(quantile * spread < RESOLVED_WITHIN and not bound[i])
        if parameter.log and spread <= _NO_ESTIMATE:
            record |= {"log10_sd": spread / math.log(10), "confidence_factor": uncertainty.confidence_factor(spread)}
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
