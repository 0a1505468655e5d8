"""What an estimator of fields found."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .._core.findings import Finding
from .._geostat.tomography.field_errors import INDEPENDENT, FieldErrors
from .._geostat.tomography.inversion import FieldEstimate
from .._geostat.tomography.prior import Prior
from .._geostat.tomography.setting import Validation


@dataclass(frozen=True, eq=False)
class Maps:
    """What an estimator found, as vectors of log fields. `prior_simulated` is the drawdown before inversion."""

    prior: Prior
    noise: float
    fields: np.ndarray
    variances: np.ndarray
    simulated: np.ndarray
    converged: bool
    correlated: FieldErrors = INDEPENDENT
    surprises: np.ndarray | None = None
    realisations: np.ndarray | None = None
    by_modflow: np.ndarray | None = None
    validation: Validation | None = None
    prior_simulated: np.ndarray | None = None
    findings: tuple[Finding, ...] = ()
    versions: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, estimate: FieldEstimate) -> "Maps":
        return cls(
            prior=estimate.prior,
            noise=estimate.noise,
            fields=estimate.fields,
            variances=estimate.posterior.variances,
            simulated=estimate.simulated,
            converged=estimate.converged,
            correlated=estimate.correlated,
            surprises=estimate.evidence.surprises(),
        )


def rmse_of(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))
