"""Linear estimation of the fields: from point measurements, and from readings once the model is linearised.

With the prior mean m₀ and covariance C, sensitivities J and the errors' covariance R, the estimate is

    m = m₀ + C·Jᵀ·ξ,  where  (J·C·Jᵀ + R)·ξ = y,

and its covariance is C − C·Jᵀ·(J·C·Jᵀ + R)⁻¹·J·C. The innovation y is the data less what m₀ predicts.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..._core.errors import RunError
from ..._engines.grid.volume_cells import AnyGrid
from ..._site.access import field_of
from ..._site.site import Site
from .layout import well_places
from .prior import Prior

# A point measurement is trusted to about one per cent.
MEASUREMENT_VARIANCE = 1e-4
# This share is added to the diagonal, so that rounding cannot make J·C·Jᵀ indefinite.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Points:
    """Measured log values, and their places in the vector of fields."""

    places: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, site: Site, grid: AnyGrid) -> "Points":
        cells = grid.cells_at(well_places(site))
        places, values = [], []
        for i, name in enumerate(field_of(site).properties):
            for cell, well in zip(cells, site.wells_and_ports.values(), strict=True):
                if (value := getattr(well, name)) is not None:
                    places.append(i * grid.size + cell)
                    values.append(np.log(value))
        return cls(np.array(places, int), np.array(values))

    @property
    def errors(self) -> np.ndarray:
        return MEASUREMENT_VARIANCE * np.eye(len(self.places))

    def jacobian(self, unknowns: int, after: int = 0) -> np.ndarray:
        """A row for each measurement, `after` so many empty ones."""
        rows = np.zeros((after + len(self.places), unknowns))
        rows[after + np.arange(len(self.places)), self.places] = 1
        return rows


NO_POINTS = Points(np.empty(0, int), np.empty(0))


@dataclass(frozen=True, eq=False)
class Cokriging:
    """`cross_covariance` is J·C, between data and fields, and `data_covariance` is J·C·Jᵀ."""

    cross_covariance: np.ndarray
    data_covariance: np.ndarray

    @classmethod
    def of(cls, prior: Prior, jacobian: np.ndarray) -> "Cokriging":
        cross_covariance = prior.apply(jacobian)
        return cls(cross_covariance, prior.products(jacobian, cross_covariance))

    def coefficients(self, errors: np.ndarray, innovation: np.ndarray) -> np.ndarray:
        """ξ"""
        return linalg.cho_solve((self._root(errors), True), innovation)

    def _root(self, errors: np.ndarray) -> np.ndarray:
        diagonal = ROUNDING * np.diag(self.data_covariance)
        try:
            return linalg.cholesky(self.data_covariance + errors + np.diag(diagonal), lower=True)
        except linalg.LinAlgError:
            raise RunError("the noise is too small beside the prior for the equations to be solved; raise it") from None

    def posterior(self, prior: Prior, fields: np.ndarray, errors: np.ndarray) -> Prior:
        """The covariance falls by FᵀF, where F = L⁻¹·J·C and L·Lᵀ = J·C·Jᵀ + R.

        F overwrites `cross_covariance`, which is as large as anything in memory.
        """
        root = self._root(errors)
        factor = linalg.blas.dtrsm(1.0, root, self.cross_covariance.T, side=1, lower=1, trans_a=1, overwrite_b=1)
        return prior.given(fields, factor.T)


def krige(prior: Prior, points: Points) -> Prior:
    """The prior given the point measurements alone."""
    if len(points.places) == 0:
        return prior
    system = Cokriging.of(prior, points.jacobian(len(prior.mean)))
    coefficients = system.coefficients(points.errors, points.values - prior.mean[points.places])
    return system.posterior(prior, prior.mean + coefficients @ system.cross_covariance, points.errors)
