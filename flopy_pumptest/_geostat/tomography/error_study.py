"""How large the correlated errors of a survey are, by the marginal likelihood of the linearised problem.

The innovation y is Gaussian with the covariance Σ = J·C·Jᵀ + R + Σ θₖ·Kₖ. The ground keeps to reciprocity and to the
shape of a cone, and acts alike in every test. Drift does not, which is how the likelihood tells the two apart.
"""

import numpy as np
from scipy import optimize, sparse

from ..._engines.survey import Survey
from ..._site.access import field_of
from .evidence import Evidence
from .field_errors import FieldErrors, Kernel, kernels_among
from .hyperparameters import Wanted
from .inversion import FieldEstimate

# With errors = "auto", a kind must first stand out by this many standard deviations of its score.
_STANDS_OUT = 3.0
# New sizes are taken up if they lower the deviance by this much. By chance a dozen kinds seldom do.
_CLEAR = 14.0
# In natural logarithms: how far a variance may go from its start, and the ground's from the prior's.
_REACH, _GROUND_REACH = 14.0, 4.0
# A kind whose removal would raise the deviance by less than about this is dropped.
_IDLE = 0.05


class _Likelihood:
    """Σ = `fixed` + Σ exp(logs)·parts. A part is a dense matrix, or a sparse one."""

    def __init__(self, fixed: np.ndarray, parts: list[np.ndarray | sparse.coo_array], innovation: np.ndarray) -> None:
        self._fixed, self._terms, self._innovation = fixed, parts, innovation

    def evidence(self, sizes: np.ndarray) -> Evidence:
        covariance = self._fixed.copy()
        for size, part in zip(sizes, self._terms, strict=True):
            if isinstance(part, np.ndarray):
                covariance += size * part
            else:
                covariance[part.coords] += size * part.data
        return Evidence.of(covariance, self._innovation)

    def deviance(self, logs: np.ndarray) -> tuple[float, np.ndarray]:
        """With its gradient."""
        evidence = self.evidence(np.exp(logs))
        slope = evidence.slope()
        traces = [np.vdot(slope, p) if isinstance(p, np.ndarray) else slope[p.coords] @ p.data for p in self._terms]
        return evidence.deviance, np.exp(logs) * traces


def _scores(kernels: list[Kernel], evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """For each kind K: the excess ξᵀ·K·ξ − tr(P·K), and the information tr(P·K·P·K), which is half its variance.

    One step of Fisher's scoring adds their ratio to the kind's size.
    """
    count = kernels[0].matrix.shape[0]
    precision, coefficients = np.ascontiguousarray(evidence.precision[:count, :count]), evidence.coefficients[:count]
    excess, information = np.zeros((2, len(kernels)))
    for k, kernel in enumerate(kernels):
        product = kernel.matrix @ precision
        excess[k] = coefficients @ (kernel.matrix @ coefficients) - np.trace(product)
        information[k] = np.einsum("ij,ji", product, product)
    return excess, np.maximum(information, 1e-300)


def study_errors(
    survey: Survey, chosen: np.ndarray, weights: np.ndarray, estimate: FieldEstimate, wanted: Wanted | None
) -> tuple[FieldErrors, float] | None:
    """The errors and the white noise, or None if those that the estimate was made with explain the readings as well."""
    # One reading a series shows no pattern in time.
    if field_of(survey.site).steady:
        return None
    count, before = len(chosen), np.array(estimate.correlated.variances)
    kernels = kernels_among(survey, chosen, estimate.simulated)
    white = sparse.diags_array(estimate.noise**2 / weights[chosen]).tocoo()
    of_measurements, without_white = estimate.errors.copy(), estimate.errors.copy()
    of_measurements[:count, :count] = 0
    without_white[:count, :count] = estimate.correlated.among(chosen)
    parts = [estimate.data_covariance, white, *(kernel.matrix.tocoo() for kernel in kernels)]
    held = _Likelihood(without_white, parts[:2], estimate.innovation)
    likelihood = _Likelihood(of_measurements, parts, estimate.innovation)

    # White noise that is larger than stated must not pass for a pattern, so it is free in both explanations.
    least_noise = wanted.least_noise if wanted and wanted.noise else estimate.noise
    ground = _GROUND_REACH if wanted and any(wanted.variances) else 0.0
    bounds = [(-ground, ground), (2 * np.log(least_noise / estimate.noise), _REACH)]
    plain = optimize.minimize(held.deviance, np.zeros(2), jac=True, bounds=bounds, options={"ftol": 1e-5})
    excess, information = _scores(kernels, held.evidence(np.exp(plain.x)))
    insisting = survey.site.fit.errors == "correlated" and not before.any()
    if not (before.any() or insisting or (excess > _STANDS_OUT * np.sqrt(2 * information)).any()):
        return None

    # Each kind starts where it would just show, unless it is already known to be larger.
    present = information > 1e-299
    first = np.where(present, np.maximum(excess / information / len(kernels), information**-0.5), 1.0)
    first = np.log(np.maximum(first, before) if before.any() else first)
    bounds += [(log - _REACH, log + _REACH) for log in first]
    start = np.append(plain.x, first)
    best = optimize.minimize(likelihood.deviance, start, jac=True, bounds=bounds, options={"ftol": 2e-5, "maxiter": 60})
    if best.fun > plain.fun - (0.0 if insisting else _CLEAR):
        return None
    sizes = np.exp(best.x)
    information = _scores(kernels, likelihood.evidence(sizes))[1]
    variances = np.where(present & (sizes[2:] ** 2 * information / 2 > _IDLE), sizes[2:], 0.0)
    noise = estimate.noise * float(np.sqrt(sizes[1])) if wanted and wanted.noise else estimate.noise
    return FieldErrors(chosen, kernels, variances.tolist()), noise
