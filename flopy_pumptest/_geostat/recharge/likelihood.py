"""Restricted maximum likelihood (REML) for the heads of one period or of many, with the measured transmissivities.

With the data's covariance Q, residuals r and design X, the structure minimises the deviance

    ln|Q| + ln|Xᵀ·Q⁻¹·X| + rᵀ·P·r,  where  P = Q⁻¹ − Q⁻¹·X·(Xᵀ·Q⁻¹·X)⁻¹·Xᵀ·Q⁻¹,

and the mean minimises rᵀ·Q⁻¹·r. Q depends on the mean gradient, and the mean cones on the structure, so the two are
found in turn.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, optimize
from scipy.interpolate import CubicSpline

from ..._estimation.least_squares import minimise
from .sample import AQUIFER, LOG_S, LOG_T, NOISE, SCALE, TRENDS, Sample

# From stiff confined rock to all of the ground's volume.
_STORATIVITY_RANGE = 1e-7, 1.0
# The search starts from the best of these. Where S has no part in the heads, any value will do.
_TRIED_STORATIVITIES, _UNFELT_STORATIVITY = np.geomspace(1e-5, 0.4, 12), 0.1
# Each round computes Q anew, which is most of the work. The last is one that moves T and S by less than this share.
_ROUNDS, _SETTLED = 4, 0.02
# The structure starts at a mild nugget and variance, and may range far beyond what the first-order theory bears.
_FIRST_NUGGET, _NUGGET_RANGE = 0.1, (1e-3, 10)
_FIRST_VARIANCE, _VARIANCE_RANGE = 0.3, (1e-4, 30)
# The step of central differences in the logarithms of the structure.
_DIFFERENCE = 1e-3

# The covariance of the data, by the logarithms of the structure.
_CovarianceOf = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Regression:
    """Generalised least squares. `inverse` is Q⁻¹, `covariance` is (Xᵀ·Q⁻¹·X)⁻¹, and `projector` is P.

    `gain` turns residuals into changes of the free parameters.
    """

    inverse: np.ndarray
    covariance: np.ndarray
    gain: np.ndarray
    projector: np.ndarray
    log_determinant: float

    @classmethod
    def of(cls, data_covariance: np.ndarray, design: np.ndarray) -> "Regression":
        factor = linalg.cho_factor(data_covariance, check_finite=False)
        inverse = linalg.cho_solve(factor, np.eye(len(data_covariance)), check_finite=False)
        weighted = inverse @ design
        # A parameter that no datum feels gets a huge variance, and not a singular matrix.
        information = design.T @ weighted + 1e-12 * np.eye(design.shape[1])
        covariance = np.linalg.inv(information)
        gain = covariance @ weighted.T
        return cls(
            inverse=inverse,
            covariance=covariance,
            gain=gain,
            projector=inverse - weighted @ gain,
            log_determinant=2 * np.log(np.diag(factor[0])).sum() + np.linalg.slogdet(information)[1],
        )


@dataclass(frozen=True, eq=False)
class RegionalModel:
    """The data and their estimated parameters, which is all that maps need.

    `structure_covariance` is the inverse Fisher matrix of the structure's logarithms.
    """

    sample: Sample
    mean: np.ndarray
    structure: np.ndarray
    structure_covariance: np.ndarray


@dataclass(frozen=True, eq=False)
class RegionalFit(RegionalModel):
    """`covariance` is that of the mean, with zeros for what was given, and `data_covariance` is Q."""

    covariance: np.ndarray
    data_covariance: np.ndarray
    settled: bool


def first_mean(sample: Sample) -> np.ndarray:
    """The mean of the measured ln T, and the storativity that best explains how the heads change."""
    trends = sample.trend_design[sample.measured :]
    fit_trends = np.linalg.pinv(trends)
    tried = _TRIED_STORATIVITIES if sample.free[LOG_S] else [sample.study.storativity or _UNFELT_STORATIVITY]
    options = []
    for storativity in tried:
        mean = np.zeros(len(sample.free))
        mean[LOG_T], mean[LOG_S] = sample.data[: sample.measured].mean(), np.log(storativity)
        without_cones = sample.linearised(mean)[0][sample.measured :]
        mean[TRENDS] = fit_trends @ without_cones
        residuals = pd.Series(without_cones - trends @ mean[TRENDS], sample.readings.index)
        # The ground adds much the same to a well in every period, so each well's median is taken out.
        changes = residuals - residuals.groupby(level=1).transform("median")
        options.append((changes.abs().mean(), mean))
    return min(options, key=lambda option: option[0])[1]


def fit_region(
    sample: Sample, mean: np.ndarray, structure: np.ndarray | None = None, rounds: int = _ROUNDS
) -> RegionalFit:
    """From a start at `mean` and `structure`."""
    least_noise = sample.study.noise**2
    if structure is None:
        structure = np.array([_FIRST_NUGGET, _FIRST_VARIANCE, sample.lengths[2], 4 * least_noise])
    logs = np.log(structure)
    bounds = np.log(
        np.array([_NUGGET_RANGE, _VARIANCE_RANGE, sample.lengths[[0, -1]], (least_noise, 1e8 * least_noise)])
    )
    if len(sample.heads) == 1:
        # One period cannot tell noise from ground.
        bounds[NOISE] = logs[NOISE]
    for _ in range(rounds):
        before, covariance_of = mean, _tabulated(sample, mean)
        mean, _ = _best_mean(sample, mean, covariance_of(logs))
        # The deviance is no sum of squares, and so is left to SciPy.
        arguments = covariance_of, *sample.linearised(mean)
        logs = optimize.minimize(_deviance, logs, arguments, jac=True, bounds=bounds, options={"ftol": 1e-6}).x
        sample = sample.with_heterogeneity(mean, np.exp(logs))
        mean, settled = _best_mean(sample, mean, covariance_of(logs))
        if np.abs(mean - before)[AQUIFER].max() < _SETTLED:
            break
    data_covariance = covariance_of(logs)
    regression = Regression.of(data_covariance, sample.linearised(mean)[1])
    covariance = np.zeros((len(mean), len(mean)))
    covariance[np.ix_(sample.free, sample.free)] = regression.covariance
    return RegionalFit(
        sample=sample,
        mean=mean,
        structure=np.exp(logs),
        structure_covariance=np.linalg.inv(_fisher(regression, covariance_of, logs, bounds)),
        covariance=covariance,
        data_covariance=data_covariance,
        settled=settled,
    )


def _tabulated(sample: Sample, mean: np.ndarray) -> _CovarianceOf:
    """Between the tabulated integral scales it is the square root that is interpolated, which keeps Q positive."""
    spectra, of_rest = sample.spectra(mean), sample.rest_covariance(mean)
    table = np.array([sample.unit_covariance(spectra, length) for length in sample.lengths])
    # A well's heads in successive periods are almost the same function of the ground.
    rounding = np.diag(1e-11 * np.diagonal(table, axis1=1, axis2=2).max(axis=0) + 1e-30)
    roots = CubicSpline(np.log(sample.lengths), np.linalg.cholesky(table + rounding))

    def covariance_of(logs: np.ndarray) -> np.ndarray:
        root = roots(logs[SCALE])
        return sample.covariance(root @ root.T, np.exp(logs)) + of_rest

    return covariance_of


class _CorrelatedErrors:
    """The optimiser's `Whitening` for data of covariance Q = L·Lᵀ: residuals are multiplied by L⁻¹.

    The trends are linear, and in units of head where the optimiser expects logarithms. So their best fit is taken
    out here, and only ln T and ln S are searched for (Golub and Pereyra, 1973).
    """

    # Whitened errors have a variance of one.
    precision = 1e-3

    def __init__(self, data: np.ndarray, data_covariance: np.ndarray, trend_design: np.ndarray) -> None:
        self._data, self._root = data, linalg.cholesky(data_covariance, lower=True)
        self._basis, self._triangle = linalg.qr(self._whiten(trend_design), mode="economic")
        self.count = len(data) - trend_design.shape[1]

    def _whiten(self, rows: np.ndarray) -> np.ndarray:
        return linalg.solve_triangular(self._root, rows, lower=True, check_finite=False)

    def _beyond_trends(self, rows: np.ndarray) -> np.ndarray:
        whitened = self._whiten(rows)
        return whitened - self._basis @ (self._basis.T @ whitened)

    def residuals(self, simulated: np.ndarray) -> np.ndarray:
        return self._beyond_trends(self._data - simulated)

    def sensitivities(self, simulated: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
        return self._beyond_trends(jacobian)

    def trends(self, simulated: np.ndarray) -> np.ndarray:
        """Those that best fit what `simulated` leaves."""
        return linalg.solve_triangular(self._triangle, self._basis.T @ self._whiten(self._data - simulated))


def _best_mean(sample: Sample, start: np.ndarray, data_covariance: np.ndarray) -> tuple[np.ndarray, bool]:
    """The mean that minimises rᵀ·Q⁻¹·r, and whether it was reached with S inside its range."""
    searched = np.flatnonzero(sample.free[AQUIFER])

    def without_trends(logs: np.ndarray) -> np.ndarray:
        mean = start.copy()
        mean[TRENDS], mean[searched] = 0, logs
        return mean

    def model(logs: np.ndarray) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
        values, design = sample.expected(without_trends(logs))
        return values, lambda: design[:, searched]

    least, most = np.log(_STORATIVITY_RANGE)
    bounds = np.array([-np.inf, least])[searched], np.array([np.inf, most])[searched]
    errors = _CorrelatedErrors(sample.data, data_covariance, sample.trend_design)
    solution = minimise(model, errors, start[searched], bounds)
    mean = without_trends(solution.x)
    mean[TRENDS] = errors.trends(solution.simulated)
    on_bound = sample.free[LOG_S] and not least < mean[LOG_S] < most
    return mean, bool(solution.converged and not on_bound)


def _slopes(covariance_of: _CovarianceOf, logs: np.ndarray) -> list[np.ndarray]:
    """Qᵢ, the derivative of Q by each logarithm of the structure."""
    steps = _DIFFERENCE * np.eye(len(logs))
    return [(covariance_of(logs + step) - covariance_of(logs - step)) / (2 * _DIFFERENCE) for step in steps]


def _deviance(
    logs: np.ndarray, covariance_of: _CovarianceOf, residuals: np.ndarray, design: np.ndarray
) -> tuple[float, np.ndarray]:
    """With its gradient, tr[(P − P·r·rᵀ·P)·Qᵢ]."""
    regression = Regression.of(covariance_of(logs), design)
    projected = regression.projector @ residuals
    kernel = regression.projector - np.outer(projected, projected)
    gradient = np.array([np.sum(kernel * slope) for slope in _slopes(covariance_of, logs)])
    return regression.log_determinant + residuals @ projected, gradient


def _fisher(regression: Regression, covariance_of: _CovarianceOf, logs: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Fᵢⱼ = ½·tr(P·Qᵢ·P·Qⱼ)"""
    slopes = [regression.projector @ slope for slope in _slopes(covariance_of, logs)]
    fisher = np.array([[np.sum(a * b.T) / 2 for a in slopes] for b in slopes])
    # Where the data say nothing, a value's error is its upper bound. One that is held has none.
    from_bounds = np.exp(2 * (logs - bounds[:, 1]))
    from_bounds[bounds[:, 0] == bounds[:, 1]] += 1e12
    return fisher + np.diag(from_bounds)
