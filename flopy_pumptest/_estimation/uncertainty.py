"""Linear uncertainty of the unknowns, and which of them the readings determine."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from .space import Space

# An unknown is resolved if its 95 % interval reaches no further than this factor either way.
RESOLVED_WITHIN = math.log(5)
# The degrees of freedom of a σ that is given, not estimated.
SIGMA_KNOWN = 1e6
# The standard error of what the readings say nothing about, which keeps the covariance finite.
UNKNOWN = 100.0
# A standard error of a logarithm above this is shown as infinite.
_NO_ESTIMATE = 30.0


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """`covariance` is the mean squared error of the unknowns. `sigma` is the error of a reading of weight one.

    Where the covariance allows for correlated errors, `classical` is what it would be without them.
    """

    covariance: np.ndarray
    sigma: float
    freedom: float
    classical: np.ndarray | None = None

    def stderr_of(self, gradients: np.ndarray) -> np.ndarray:
        """Of values that follow from the unknowns, each with its gradient in a row: √(gᵀCg)."""
        return np.sqrt(np.maximum(((gradients @ self.covariance) * gradients).sum(axis=-1), 0))

    def resolves(self, gradients: np.ndarray) -> np.ndarray:
        """Whether the readings determine such values. Correlated errors may widen the interval by as much again."""
        widths = self.quantile * self.stderr_of(gradients)
        if self.classical is None:
            return widths < RESOLVED_WITHIN
        classical = Uncertainty(self.classical, self.sigma, self.freedom)
        return (widths < RESOLVED_WITHIN) | (classical.resolves(gradients) & (widths < 2 * RESOLVED_WITHIN))

    @property
    def half_widths(self) -> np.ndarray:
        """Of the unknowns' own intervals."""
        return self.quantile * self.stderr

    @property
    def stderr(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    @cached_property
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
    return (axes.T / ((strengths / sigma) ** 2 + UNKNOWN**-2)) @ axes


def without_weak_directions(sensitivities: np.ndarray, accuracy: float) -> np.ndarray:
    """Directions weaker than the Jacobian's relative `accuracy` are its own error, and become zero."""
    left, strengths, axes = np.linalg.svd(sensitivities, full_matrices=False)
    return (left * np.where(strengths > accuracy * strengths.max(initial=0.0), strengths, 0.0)) @ axes


def on_bound(space: Space, x: np.ndarray) -> np.ndarray:
    return (x <= space.low + 1e-4) | (x >= space.high - 1e-4)


def interval(value: float, gradient: np.ndarray, uncertainty: Uncertainty, log: bool) -> dict[str, Any]:
    """stderr, low and high. `gradient` is that of the logarithm if `log`, and of the value itself otherwise."""
    stderr = float(uncertainty.stderr_of(gradient))
    width = uncertainty.quantile * stderr
    if not log:
        return {"stderr": stderr, "low": value - width, "high": value + width}
    if stderr > _NO_ESTIMATE:
        return {"stderr": math.inf, "low": 0.0, "high": math.inf}
    return {"stderr": value * stderr, "low": value * math.exp(-width), "high": value * math.exp(width)}


def parameter_records(
    space: Space, x: np.ndarray, uncertainty: Uncertainty, independent: Uncertainty | None = None
) -> dict[str, dict[str, Any]]:
    """`independent` is the classical uncertainty, if that is another."""
    records: dict[str, dict[str, Any]] = {}
    resolved, stderrs, axes = is_resolved(space, x, uncertainty), uncertainty.stderr, np.eye(len(space))
    classical = (independent or uncertainty).stderr
    # Lebbe and Boughriba's factor counts the readings, not the bins in which errors are studied.
    by_readings = uncertainty if uncertainty.classical is None else independent or uncertainty
    for name, value in space.values(x).items():
        parameter = space.parameters[name]
        record = records[name] = {"value": value, "unit": parameter.unit, "stderr": None, "low": None, "high": None}
        record |= {"fixed": parameter.fixed, "resolved": True, "group": parameter.group}
        record |= {"log10_sd": None, "confidence_factor": None, "stderr_independent": None}
        if parameter.fixed:
            continue
        i, scale = space.variable_of[name], 1.0 if parameter.log else space.factor[name]
        record |= interval(value, axes[i] * scale, uncertainty, parameter.log)
        if parameter.period:
            half_turn = parameter.period / 2
            record |= {"low": max(record["low"], value - half_turn), "high": min(record["high"], value + half_turn)}
        record["resolved"] = bool(resolved[i])
        record["stderr_independent"] = float(classical[i]) * (value if parameter.log else scale)
        if parameter.log and classical[i] > _NO_ESTIMATE:
            record["stderr_independent"] = math.inf
        if parameter.log and stderrs[i] <= _NO_ESTIMATE:
            stderr = float(stderrs[i])
            record |= {"log10_sd": stderr / math.log(10), "confidence_factor": by_readings.confidence_factor(stderr)}
    return records


def is_resolved(space: Space, x: np.ndarray, uncertainty: Uncertainty) -> np.ndarray:
    return uncertainty.resolves(np.eye(len(x))) & ~on_bound(space, x)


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
                "determined": bool(uncertainty.resolves(axis / lead)),
            }
        )
    return records
