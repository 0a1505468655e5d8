"""Whether successive residuals follow each other more than chance would have them."""

import math

import numpy as np

from .._core.findings import Finding


def correlation_factor(residuals: np.ndarray, series: list[np.ndarray]) -> tuple[float, float]:
    """The correlation ρ of successive residuals, and how much too narrow it leaves intervals: √((1 + ρ)/(1 − ρ)).

    `series` holds the rows of each series in order of time. A ρ that chance could give leaves a factor of 1.
    """
    parts, count = [residuals[rows] for rows in series], sum(map(len, series))
    rho = sum(float(r[1:] @ r[:-1]) for r in parts) / max(sum(float(r @ r) for r in parts), 1e-300)
    if rho <= max(0.3, 2.3 / math.sqrt(count)):
        return rho, 1.0
    return rho, math.sqrt(min((1 + rho) / (1 - rho), count))


def correlation_findings(residuals: np.ndarray, series: list[np.ndarray]) -> list[Finding]:
    rho, factor = correlation_factor(residuals, series)
    message = (
        f"Successive residuals are correlated ({rho:.2f}): the model departs from the readings systematically, "
        f"and the intervals are too narrow, by a factor of roughly {factor:.1f} or more."
    )
    return [Finding("correlated_residuals", message)] if factor > 1 else []
