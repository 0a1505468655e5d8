"""From estimates to recharge."""

import numpy as np
import pandas as pd

from .likelihood import RegionalFit
from .sample import AQUIFER, LOG_S, LOG_T, trend_of


def water_balance(storativity: float, rise: float, transmissivity: float, curvature: float, duration: float) -> float:
    """The depth of recharge is what was stored plus what flowed away (Rubin and Dagan):

    R = S·ΔH̄ + T_G·(c11 + c22)·Δt,  where c11 + c22 = −∇²H̄ is the `curvature`.
    """
    return storativity * rise + transmissivity * curvature * duration


def balance(fit: RegionalFit) -> tuple[pd.DataFrame, np.ndarray]:
    """A row for each interval between periods, and the covariance of their recharge to first order."""
    sample, mean = fit.sample, fit.mean
    plane, times = sample.plane, sample.heads.index
    transmissivity, storativity = np.exp(mean[AQUIFER])
    # Times a period's trend, these give its mean head at the wells, and its c11 + c22.
    level_terms = plane.trend(sample.study.positions(sample.heads.columns)).mean(axis=0)
    curvature_terms = np.array([0, 0, 0, 1, 0, 1]) / plane.extent**2
    rows, slopes = [], np.zeros((len(times) - 1, len(mean)))
    for k, duration in enumerate(np.diff(times)):
        before, after = trend_of(k), trend_of(k + 1)
        rise = level_terms @ (mean[after] - mean[before])
        curvature = curvature_terms @ (mean[after] + mean[before]) / 2
        recharge = water_balance(storativity, rise, transmissivity, curvature, duration)
        stored = storativity * rise
        outflow = recharge - stored
        rows.append((times[k], times[k + 1], rise, stored, outflow, recharge))
        # The derivatives of R by the parameters of the mean.
        by_outflow = transmissivity * duration * curvature_terms / 2
        slopes[k, LOG_S], slopes[k, LOG_T] = stored, outflow
        slopes[k, before] = by_outflow - storativity * level_terms
        slopes[k, after] = by_outflow + storativity * level_terms
    table = pd.DataFrame(rows, columns=["start", "end", "rise", "stored", "outflow", "recharge"])
    return table, slopes @ fit.covariance @ slopes.T
