"""Checks of what the theory assumes."""

import numpy as np

from ..._core.findings import Finding
from .likelihood import RegionalFit
from .sample import AQUIFER, LOG_S, TREND_TERMS, TRENDS

# The theory is an expansion in the variance of ln T.
_FIRST_ORDER_LIMIT = 1
# S is undetermined if the variance of its log leaves it open by a factor of about two, or if no ground yields so much.
_LOOSE_LOG_S, _LARGEST_STORATIVITY = 0.1, 0.45
# In multiples of the stated noise.
_WIDE_SCATTER = 5
# An integral scale within this factor of a bound is on it.
_NEAR_BOUND = 1.05


def quasi_steady(diffusivity: float, time_scale: float, length: float, distance: float) -> tuple[float, float]:
    """Tτ/(S·I²) and ln(r/I). The first must exceed the second for the fluctuation to keep up with the mean flow."""
    return diffusivity * time_scale / length**2, max(1.0, float(np.log(distance / length)))


def _time_scale(fit: RegionalFit) -> float:
    """τ, the mean gradient over its rate of change."""
    sample, trends = fit.sample, fit.mean[TRENDS].reshape(-1, TREND_TERMS)
    gradients = np.array([sample.plane.gradient(trend, sample.points[0]) for trend in trends])
    rates = np.linalg.norm(np.diff(gradients, axis=0), axis=1) / np.diff(sample.heads.index)
    return float(np.linalg.norm(gradients, axis=1).mean() / max(np.median(rates), 1e-100))


def assumption_findings(fit: RegionalFit) -> list[Finding]:
    sample, study, findings = fit.sample, fit.sample.study, []
    transmissivity, storativity = np.exp(fit.mean[AQUIFER])
    _, variance, scale, noise_variance = fit.structure
    if variance > _FIRST_ORDER_LIMIT:
        message = (
            f"The variance of ln T is {variance:.2g}. Above {_FIRST_ORDER_LIMIT} the first-order theory fails, and "
            "with it these errors. Unrecorded pumping or wrong datums can also raise it."
        )
        findings.append(Finding("beyond_first_order", message, ("variance",)))
    distance = float(np.median(np.abs(sample.points[0] - sample.points[0][:, None])))
    found, needed = quasi_steady(transmissivity / storativity, _time_scale(fit), scale, distance)
    if found < needed:
        message = (
            f"The flow is not quasi-steady: Tτ/(S·I²) is {found:.2g} and should exceed {needed:.2g}. The mean gradient "
            "changes too quickly for the theory, so these errors are unreliable."
        )
        findings.append(Finding("not_quasi_steady", message, ("recharge",)))
    too_large = study.storativity is None and storativity > _LARGEST_STORATIVITY
    if too_large or fit.covariance[LOG_S, LOG_S] > _LOOSE_LOG_S:
        message = "The pumping hardly determines S, on which the recharge rests; give S if it is known."
        findings.append(Finding("storativity_undetermined", message, ("S", "recharge")))
    if not fit.settled:
        message = "The estimates did not settle; check the signs and units of the heads and rates."
        findings.append(Finding("not_converged", message, ("recharge", "T", "S"), "error"))
    scatter = np.sqrt(noise_variance)
    if sample.general and scatter > _WIDE_SCATTER * study.noise:
        message = (
            f"Heads scatter about the model by {scatter:.2g} {study.units.length}, far above `noise`. "
            "If pumping is missing from the record, the recharge is too low by that amount."
        )
        findings.append(Finding("misfit_above_noise", message, ("recharge",)))
    if not _NEAR_BOUND * sample.lengths[0] < scale < sample.lengths[-1] / _NEAR_BOUND:
        message = "The integral scale is on a bound: these wells do not resolve it."
        findings.append(Finding("scale_on_bound", message, ("scale",)))
    return findings
