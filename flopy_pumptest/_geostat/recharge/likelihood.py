"""Restricted maximum likelihood for the heads of one period or of many, with the measured transmissivities.

The mean's parameters are ln T_G, ln S and six of each period's trend. Those of the covariance, the structure, are
the nugget, the variance and the integral scale of ln T, and the variance of a reading.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.linalg import block_diag, cho_factor, cho_solve
from scipy.optimize import minimize

from ..._core.errors import InputError
from .first_order import Plane
from .study import Study

LOG_T, LOG_S = 0, 1
_STORATIVITY_RANGE = 1e-7, 1.0
_LENGTHS = 6
_ROUNDS = 4
_STEPS = 25
# A rest is known loosely, such as 24 to 48 hours: this is the deviation of its log, overall and at each reading.
_REST_ERROR = 0.2


def trend_of(period: int) -> slice:
    return slice(2 + 6 * period, 8 + 6 * period)


@dataclass(frozen=True, eq=False)
class Solved:
    """Generalised least squares. `gain` turns residuals into changes of the free parameters; `filter` is REML's P."""

    inverse: np.ndarray
    covariance: np.ndarray
    gain: np.ndarray
    filter: np.ndarray
    log_determinant: float

    @classmethod
    def of(cls, matrix: np.ndarray, design: np.ndarray) -> "Solved":
        factor = cho_factor(matrix, check_finite=False)
        inverse = cho_solve(factor, np.eye(len(matrix)), check_finite=False)
        weighted = inverse @ design
        information = design.T @ weighted + 1e-12 * np.eye(design.shape[1])
        covariance = np.linalg.inv(information)
        gain = covariance @ weighted.T
        log_determinant = 2 * np.log(np.diag(factor[0])).sum() + np.linalg.slogdet(information)[1]
        return cls(inverse, covariance, gain, inverse - weighted @ gain, log_determinant)


@dataclass(frozen=True, eq=False)
class RegionalFit:
    """Covariances are inverse Fisher matrices, with zeros for what was given. That of the structure is of its logs."""

    sample: "Sample"
    mean: np.ndarray
    covariance: np.ndarray
    structure: np.ndarray
    structure_covariance: np.ndarray
    matrix: np.ndarray
    settled: bool


class Sample:
    """The data are the values of ln T, then each period's heads. With `general`, the wells' drawdown is superposed."""

    def __init__(self, study: Study, plane: Plane, heads: pd.DataFrame, general: bool) -> None:
        self.study, self.plane, self.heads, self.general = study, plane, heads, general
        self.pumping = study.pumping if general and study.pumping.rates.any() else None
        self.readings = heads.stack().dropna()
        self.points = [study.positions(row.dropna().index) for _, row in heads.iterrows()]
        self.measured = len(study.log_transmissivity)
        self.data = np.concatenate([study.log_transmissivity, self.readings])
        self.free = np.array([True, self.pumping is not None and study.storativity is None, *[True] * 6 * len(heads)])
        self.lengths = np.geomspace(plane.cell, plane.extent / 2, _LENGTHS)
        if any(np.linalg.cond(plane.trend(points)) > 1e5 for points in self.points):
            raise InputError(
                "heads: the wells of a period lie on a line or a curve, which cannot show how the head bends; "
                "add wells off it",
                source=study.source,
            )

    def expected_head(self, period: int, points: np.ndarray, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With its derivatives by all the parameters of the mean."""
        design, induced = np.zeros((len(points), len(mean))), np.zeros((3, 1))
        if self.pumping:
            induced = self.pumping.head(points, self.heads.index[period], *np.exp(mean[:2]))
        design[:, :2], design[:, trend_of(period)] = induced[1:].T, self.plane.trend(points)
        return design[:, 2:] @ mean[2:] + induced[0], design

    def linearised(self, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Residuals of the data, and the derivatives of their expectation by the free parameters."""
        heads, designs = zip(*(self.expected_head(k, at, mean) for k, at in enumerate(self.points)), strict=True)
        design = np.vstack([np.tile(np.eye(1, len(mean), LOG_T), (self.measured, 1)), *designs])
        return self.data - np.concatenate([np.full(self.measured, mean[LOG_T]), *heads]), design[:, self.free]

    def head_spectra(self, period: int, points: np.ndarray, mean: np.ndarray) -> np.ndarray:
        time, trend = self.heads.index[period], mean[trend_of(period)]
        return self.plane.spectra(self.plane.head_rows(points, trend, self.pumping, time, *np.exp(mean[:2])))

    def spectra(self, mean: np.ndarray) -> np.ndarray:
        values = self.plane.spectra(self.plane.point_rows(self.study.positions(self.study.log_transmissivity.index)))
        return np.vstack([values, *(self.head_spectra(k, at, mean) for k, at in enumerate(self.points))])

    def shape(self, spectra: np.ndarray, length: float) -> np.ndarray:
        """The covariance of the data for a unit variance of ln T."""
        scaled = spectra * np.sqrt(self.plane.power(length))
        return scaled @ scaled.T

    def matrix(self, shape: np.ndarray, structure: np.ndarray) -> np.ndarray:
        return structure[1] * shape + np.diag(np.repeat(structure[[0, 3]], [self.measured, len(self.readings)]))

    def rest_covariance(self, mean: np.ndarray) -> np.ndarray:
        slopes = np.zeros(len(self.data))
        if self.pumping:
            rounds = zip(self.points, self.heads.index, strict=True)
            slopes[self.measured :] = np.concatenate([self.pumping.recovery(*at, *np.exp(mean[:2])) for at in rounds])
        return _REST_ERROR**2 * (np.outer(slopes, slopes) + np.diag(slopes**2))

    def start(self) -> np.ndarray:
        """The mean of the measured ln T, and the storativity that best explains how the heads change."""
        options, rows = [], slice(self.measured, None)
        trends = block_diag(*map(self.plane.trend, self.points))
        bases = np.linalg.pinv(trends)
        for storativity in np.geomspace(1e-5, 0.4, 12) if self.free[LOG_S] else [self.study.storativity or 0.1]:
            mean = np.concatenate([[self.data[: self.measured].mean(), np.log(storativity)], np.zeros(len(bases))])
            rest = self.linearised(mean)[0][rows]
            mean[2:] = bases @ rest
            left = pd.Series(rest - trends @ mean[2:], self.readings.index)
            options.append(((left - left.groupby(level=1).transform("median")).abs().mean(), mean))
        return min(options, key=lambda option: option[0])[1]

    def estimate(self, mean: np.ndarray, structure: np.ndarray | None = None, rounds: int = _ROUNDS) -> RegionalFit:
        """One period cannot tell noise from ground, so there the variance of a reading stays as it is given."""
        least = self.study.noise**2
        logs = np.log([0.1, 0.3, self.lengths[2], 4 * least] if structure is None else structure)
        noise = (least, 1e8 * least) if len(self.heads) > 1 else np.exp(logs[[3, 3]])
        bounds = np.log(np.array([(1e-3, 10), (1e-4, 30), self.lengths[[0, -1]], noise]))
        for _ in range(rounds):
            before, matrix_of = mean, self._tabulated(mean)
            mean, _ = self._descend(mean, matrix_of(logs))
            arguments = matrix_of, *self.linearised(mean)
            logs = minimize(_deviance, logs, arguments, jac=True, bounds=bounds, options={"ftol": 1e-6}).x
            mean, settled = self._descend(mean, matrix_of(logs))
            if np.abs(mean - before)[:2].max() < 0.02:
                break
        solved = Solved.of(matrix_of(logs), self.linearised(mean)[1])
        slopes = [solved.filter @ slope for slope in _slopes(matrix_of, logs)]
        fisher = np.array([[np.sum(a * b.T) / 2 for a in slopes] for b in slopes])
        # The bounds keep the matrix regular where the data say nothing.
        fisher += np.diag(np.exp(2 * (logs - bounds[:, 1])) + 1e12 * (bounds[:, 0] == bounds[:, 1]))
        covariance = np.zeros((len(mean), len(mean)))
        covariance[np.ix_(self.free, self.free)] = solved.covariance
        return RegionalFit(self, mean, covariance, np.exp(logs), np.linalg.inv(fisher), matrix_of(logs), settled)

    def _tabulated(self, mean: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The covariance of the data by the logs of the structure. Interpolated square roots keep it positive."""
        spectra, resting = self.spectra(mean), self.rest_covariance(mean)
        shapes = np.array([self.shape(spectra, length) for length in self.lengths])
        jitter = np.diag(1e-11 * np.diagonal(shapes, axis1=1, axis2=2).max(axis=0) + 1e-30)
        roots = CubicSpline(np.log(self.lengths), np.linalg.cholesky(shapes + jitter))

        def matrix_of(logs: np.ndarray) -> np.ndarray:
            root = roots(logs[2])
            return self.matrix(root @ root.T, np.exp(logs)) + resting

        return matrix_of

    def _descend(self, mean: np.ndarray, matrix: np.ndarray) -> tuple[np.ndarray, bool]:
        mean, factor = mean.copy(), cho_factor(matrix)
        for _ in range(_STEPS):
            residuals, design = self.linearised(mean)
            weighted, step = cho_solve(factor, design), np.zeros(len(mean))
            step[self.free] = np.linalg.lstsq(design.T @ weighted, weighted.T @ residuals, rcond=1e-15)[0]
            if np.abs(step[:2]).max() < 1e-3:
                return mean + step, True
            step /= max(1.0, np.abs(step[:2]).max() / 0.5)
            if not _STORATIVITY_RANGE[0] < np.exp(mean[LOG_S] + step[LOG_S]) <= _STORATIVITY_RANGE[1]:
                break
            mean += step
        return mean, False


def _slopes(matrix_of: Callable[[np.ndarray], np.ndarray], logs: np.ndarray) -> list[np.ndarray]:
    return [(matrix_of(logs + step) - matrix_of(logs - step)) / 2e-3 for step in 1e-3 * np.eye(len(logs))]


def _deviance(
    logs: np.ndarray, matrix_of: Callable[[np.ndarray], np.ndarray], residuals: np.ndarray, design: np.ndarray
) -> tuple[float, np.ndarray]:
    solved = Solved.of(matrix_of(logs), design)
    filtered = solved.filter @ residuals
    pull = solved.filter - np.outer(filtered, filtered)
    return solved.log_determinant + residuals @ filtered, np.array([np.sum(pull * s) for s in _slopes(matrix_of, logs)])
