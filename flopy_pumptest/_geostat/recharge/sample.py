"""The data of a recharge study, their expectation, and their covariance.

The expectation has the parameters `mean`: ln T_G, ln S and six of each period's trend. The covariance has the
`structure`: the nugget, the variance and the integral scale of ln T, and the variance of a reading.
"""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ..._core.errors import InputError
from .first_order import Plane
from .second_order import Heterogeneity
from .study import Study

# Places in `mean`.
LOG_T, LOG_S = 0, 1
AQUIFER, TRENDS = slice(0, 2), slice(2, None)
TREND_TERMS = 6
# Places in `structure`.
NUGGET, VARIANCE, SCALE, NOISE = range(4)

# Covariances are computed at this many integral scales, from one cell to half the wells' extent.
_LENGTHS = 6
# Beyond this condition number, the wells cannot tell the terms of the trend apart.
_WORST_CONDITION = 1e5
# A rest is known loosely, such as 24 to 48 hours: this is the deviation of its log, overall and at each reading.
_REST_ERROR = 0.2


def trend_of(period: int) -> slice:
    first = TRENDS.start + TREND_TERMS * period
    return slice(first, first + TREND_TERMS)


class Sample:
    """The data are the `measured` values of ln T, then each period's heads.

    With `general`, the wells' drawdown is superposed, with what any `heterogeneity` adds to its mean. `free` says
    which parameters of the mean are estimated.
    """

    def __init__(
        self, study: Study, plane: Plane, heads: pd.DataFrame, general: bool, heterogeneity: Heterogeneity | None = None
    ) -> None:
        self.study, self.plane, self.heads, self.general = study, plane, heads, general
        self.heterogeneity = heterogeneity
        self.pumping = study.pumping if general and study.pumping.rates.any() else None
        self.readings = heads.stack().dropna()
        self.points = [study.positions(row.dropna().index) for _, row in heads.iterrows()]
        self.measured = len(study.log_transmissivity)
        self.data = np.concatenate([study.log_transmissivity, self.readings])
        self.free = np.ones(TRENDS.start + TREND_TERMS * len(heads), bool)
        # Only the wells' cones tell S.
        self.free[LOG_S] = self.pumping is not None and study.storativity is None
        self.lengths = np.geomspace(plane.cell, plane.extent / 2, _LENGTHS)
        self._latest_cones: dict[tuple[float, ...], np.ndarray] = {}
        if any(np.linalg.cond(plane.trend(points)) > _WORST_CONDITION for points in self.points):
            raise InputError(
                "heads: the wells of a period lie on a line or a curve, which cannot show how the head bends; "
                "add wells off it",
                source=study.source,
            )

    def with_heads(self, heads: pd.DataFrame) -> "Sample":
        return Sample(self.study, self.plane, heads, self.general, self.heterogeneity)

    def with_heterogeneity(self, mean: np.ndarray, structure: np.ndarray) -> "Sample":
        """Its part in the heads is small, and is held while the mean is sought. One period cannot size it."""
        if self.pumping is None or len(self.heads) == 1:
            return self
        heterogeneity = Heterogeneity(*np.exp(mean[AQUIFER]).tolist(), *structure[[VARIANCE, SCALE]].tolist())
        return Sample(self.study, self.plane, self.heads, self.general, heterogeneity)

    @cached_property
    def trend_design(self) -> np.ndarray:
        """The derivatives of the data's expectation by the trends, which are constant."""
        return np.pad(block_diag(*map(self.plane.trend, self.points)), ((self.measured, 0), (0, 0)))

    def _cones(self, period: int, points: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """Theis's head, and its derivatives by ln T and ln S, as three rows."""
        if self.pumping is None:
            return np.zeros((3, len(points)))
        return self.pumping.head(points, self.heads.index[period], *np.exp(mean[AQUIFER]))

    def _second_order(self, period: int, points: np.ndarray) -> np.ndarray:
        if self.pumping is None or self.heterogeneity is None:
            return np.zeros(len(points))
        return self.heterogeneity.head(self.pumping, points, self.heads.index[period])

    @cached_property
    def _second_order_at_data(self) -> np.ndarray:
        by_period = [self._second_order(k, points) for k, points in enumerate(self.points)]
        return np.concatenate([np.zeros(self.measured), *by_period])

    def _cones_at_data(self, mean: np.ndarray) -> np.ndarray:
        """They are costly, and the search asks for the same ones several times running."""
        aquifer = tuple(mean[AQUIFER])
        if aquifer not in self._latest_cones:
            by_period = [self._cones(k, points, mean) for k, points in enumerate(self.points)]
            self._latest_cones = {aquifer: np.hstack([np.zeros((3, self.measured)), *by_period])}
        return self._latest_cones[aquifer]

    def expected_head(self, period: int, points: np.ndarray, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The trend plus the cones, with its derivatives by all the parameters of the mean."""
        cones, design = self._cones(period, points, mean), np.zeros((len(points), len(mean)))
        design[:, AQUIFER], design[:, trend_of(period)] = cones[1:].T, self.plane.trend(points)
        return design[:, TRENDS] @ mean[TRENDS] + cones[0] + self._second_order(period, points), design

    def expected(self, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same for the data, whose values of ln T are expected to be ln T_G."""
        cones = self._cones_at_data(mean)
        values = self.trend_design @ mean[TRENDS] + cones[0] + self._second_order_at_data
        design = np.hstack([cones[1:].T, self.trend_design])
        values[: self.measured], design[: self.measured, LOG_T] = mean[LOG_T], 1
        return values, design

    def linearised(self, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Residuals of the data, and the derivatives of their expectation by the free parameters."""
        values, design = self.expected(mean)
        return self.data - values, design[:, self.free]

    def head_spectra(self, period: int, points: np.ndarray, mean: np.ndarray) -> np.ndarray:
        time, trend = self.heads.index[period], mean[trend_of(period)]
        return self.plane.spectra(self.plane.head_rows(points, trend, self.pumping, time, *np.exp(mean[AQUIFER])))

    def spectra(self, mean: np.ndarray) -> np.ndarray:
        """How each datum depends on the fluctuation of ln T, in the basis of `Plane.spectra`."""
        values = self.plane.spectra(self.plane.point_rows(self.study.positions(self.study.log_transmissivity.index)))
        return np.vstack([values, *(self.head_spectra(k, at, mean) for k, at in enumerate(self.points))])

    def unit_covariance(self, spectra: np.ndarray, length: float) -> np.ndarray:
        """The covariance that the ground gives the data, for a unit variance of ln T."""
        scaled = spectra * np.sqrt(self.plane.power(length))
        return scaled @ scaled.T

    def covariance(self, unit_covariance: np.ndarray, structure: np.ndarray) -> np.ndarray:
        """With the nugget on the values of ln T, and the noise on the heads."""
        independent = np.repeat(structure[[NUGGET, NOISE]], [self.measured, len(self.readings)])
        return structure[VARIANCE] * unit_covariance + np.diag(independent)

    def rest_covariance(self, mean: np.ndarray) -> np.ndarray:
        """What the doubt about the length of the rest adds to that."""
        slopes = np.zeros(len(self.data))
        if self.pumping:
            rounds = zip(self.points, self.heads.index, strict=True)
            recoveries = [self.pumping.recovery(points, time, *np.exp(mean[AQUIFER])) for points, time in rounds]
            slopes[self.measured :] = np.concatenate(recoveries)
        return _REST_ERROR**2 * (np.outer(slopes, slopes) + np.diag(slopes**2))
