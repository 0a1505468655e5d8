"""From estimates to recharge, and the checks of what that assumes."""

import numpy as np
import pandas as pd

from .likelihood import LOG_S, LOG_T, RegionalFit, trend_of


def water_balance(storativity: float, rise: float, transmissivity: float, curvature: float, duration: float) -> float:
    """Depth of recharge: what was stored, and what flowed away. `curvature` is c11 + c22."""
    return storativity * rise + transmissivity * curvature * duration


def balance(estimate: RegionalFit) -> tuple[pd.DataFrame, np.ndarray]:
    """A row for each interval between periods, and the covariance of their recharge."""
    sample, mean = estimate.sample, estimate.mean
    plane, times, (t, s) = sample.plane, sample.heads.index, np.exp(mean[:2])
    level = plane.trend(sample.study.positions(sample.heads.columns)).mean(axis=0)
    trace = np.array([0, 0, 0, 1, 0, 1]) / plane.extent**2
    rows, slopes = [], np.zeros((len(times) - 1, len(mean)))
    for k, (slope, duration) in enumerate(zip(slopes, np.diff(times), strict=True)):
        before, after = trend_of(k), trend_of(k + 1)
        rise, curvature = level @ (mean[after] - mean[before]), trace @ (mean[after] + mean[before]) / 2
        depth = water_balance(s, rise, t, curvature, duration)
        slope[LOG_S], slope[LOG_T] = s * rise, depth - s * rise
        slope[before], slope[after] = (sign * s * level + t * duration * trace / 2 for sign in (-1, 1))
        rows.append((times[k], times[k + 1], rise, slope[LOG_S], slope[LOG_T], depth))
    table = pd.DataFrame(rows, columns=["start", "end", "rise", "stored", "outflow", "recharge"])
    return table, slopes @ estimate.covariance @ slopes.T


def quasi_steady(diffusivity: float, time_scale: float, length: float, distance: float) -> tuple[float, float]:
    """The first must exceed the second for the heads' fluctuation to keep up with the mean flow."""
    return diffusivity * time_scale / length**2, max(1.0, float(np.log(distance / length)))


def _time_scale(estimate: RegionalFit) -> float:
    """The mean gradient over its rate of change."""
    sample = estimate.sample
    gradients = np.array([sample.plane.gradient(trend, sample.points[0]) for trend in estimate.mean[2:].reshape(-1, 6)])
    rates = np.linalg.norm(np.diff(gradients, axis=0), axis=1) / np.diff(sample.heads.index)
    return float(np.linalg.norm(gradients, axis=1).mean() / max(np.median(rates), 1e-100))


def assumption_warnings(estimate: RegionalFit) -> list[str]:
    sample, (_, variance, length, noise) = estimate.sample, estimate.structure
    (t, s), warnings = np.exp(estimate.mean[:2]), []
    if variance > 1:
        warnings.append(
            f"The variance of ln T is {variance:.2g}. Above 1 the first-order theory fails, and with it these errors. "
            "Unrecorded pumping or wrong datums can also raise it."
        )
    distance = float(np.median(np.abs(sample.points[0] - sample.points[0][:, None])))
    fast, needed = quasi_steady(t / s, _time_scale(estimate), length, distance)
    if fast < needed:
        warnings.append(
            f"The flow is not quasi-steady: Tτ/(S·I²) is {fast:.2g} and should exceed {needed:.2g}. The mean gradient "
            "changes too quickly for the theory, so these errors are unreliable."
        )
    if estimate.covariance[LOG_S, LOG_S] > 0.1 or (sample.study.storativity is None and s > 0.45):
        warnings.append("The pumping hardly determines S, on which the recharge rests; give S if it is known.")
    if not estimate.settled:
        warnings.append("The estimates did not settle; check the signs and units of the heads and rates.")
    if sample.general and noise > 25 * sample.study.noise**2:
        warnings.append(
            f"Heads scatter about the model by {np.sqrt(noise):.2g} {sample.study.units.length}, far above `noise`. "
            "If pumping is missing from the record, the recharge is too low by that amount."
        )
    if not 1.05 * sample.lengths[0] < length < sample.lengths[-1] / 1.05:
        warnings.append("The integral scale is on a bound: these wells do not resolve it.")
    return warnings
