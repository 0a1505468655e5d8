"""What a linearised problem says of its own data, whose innovation y is Gaussian with the covariance Σ = J·C·Jᵀ + R."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .kriging import ROUNDING


@dataclass(frozen=True, eq=False)
class Evidence:
    """The `deviance` ln|Σ| + yᵀ·Σ⁻¹·y, the `precision` P = Σ⁻¹, and the `coefficients` ξ = P·y."""

    deviance: float
    precision: np.ndarray
    coefficients: np.ndarray

    @classmethod
    def of(cls, covariance: np.ndarray, innovation: np.ndarray) -> "Evidence":
        regular = covariance + np.diag(ROUNDING * np.diag(covariance))
        root = linalg.cholesky(regular, lower=True, overwrite_a=True, check_finite=False)
        lower = np.tril(linalg.lapack.dpotri(root, lower=True)[0])
        precision = lower + np.tril(lower, -1).T
        coefficients = precision @ innovation
        return cls(2 * np.log(np.diag(root)).sum() + innovation @ coefficients, precision, coefficients)

    def slope(self) -> np.ndarray:
        """The deviance's derivative by each element of Σ, P − ξ·ξᵀ. A change dΣ adds tr(slope·dΣ)."""
        return self.precision - np.outer(self.coefficients, self.coefficients)

    def surprises(self) -> np.ndarray:
        """Each datum less what all the others predict of it, in standard deviations of that prediction."""
        return self.coefficients / np.sqrt(np.diag(self.precision))

    def held_out(self, groups: np.ndarray) -> np.ndarray:
        """Each group's errors when it is predicted from the rest. Rows past `groups` always stay.

        Those of group g are (P_gg)⁻¹·ξ_g (Dubrule, 1983).
        """
        errors = np.zeros(len(groups))
        for group in np.unique(groups):
            rows = np.flatnonzero(groups == group)
            errors[rows] = np.linalg.solve(self.precision[np.ix_(rows, rows)], self.coefficients[rows])
        return errors
