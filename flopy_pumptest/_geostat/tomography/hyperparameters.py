"""Variances, correlation lengths and noise by the marginal likelihood of the linearised problem.

The innovation y is Gaussian with the covariance Σ = J·C·Jᵀ + R, so they minimise ln|Σ| + yᵀ·Σ⁻¹·y. That is no sum of
squares, so SciPy's general minimiser is used and not `_estimation.least_squares`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from ..._site.access import field_of, is_volume
from ..._site.site import Site
from .evidence import Evidence
from .kriging import Cokriging
from .layout import priors_of
from .prior import FieldPrior, Prior, Structure

# J·C·Jᵀ is costly, so it is computed for these multiples of the default length, and blended between them.
_LENGTH_FACTORS = np.array([1 / 4, 1 / 2, 1, 2, 4])
# In three dimensions that is still too costly, so it is done for this many patterns of the data.
_PATTERNS = 200
# Few wells say little about variances and lengths, so each is held near its default with this deviation of its log.
_LOG_DEVIATION = 1.0
# A variance may fall to e⁻⁵ of its default, which is as good as uniform, or rise beyond what any linearisation bears.
_DEEPEST_FALL, _LARGEST_VARIANCE = 5, 9
# The unknowns are the logarithms of two variances, of two factors on the default lengths, and of the noise.
_VARIANCES, _LENGTHS, _NOISE = slice(0, 2), slice(2, 4), 4


@dataclass(frozen=True)
class Wanted:
    """Which to estimate, for each property, and the structures that hold the defaults.

    `lengths` is by the key of a structure: "length", and in three dimensions "vertical_length".
    """

    variances: tuple[bool, ...]
    lengths: Mapping[str, tuple[bool, ...]]
    noise: bool
    defaults: list[Structure]
    least_noise: float

    @classmethod
    def of(cls, site: Site, defaults: list[Structure], least_noise: float) -> "Wanted | None":
        """None if the site leaves out nothing that its readings bear on."""
        priors = priors_of(site)
        # Steady readings do not feel storage.
        felt = [(prior, i == 0 or not field_of(site).steady) for i, prior in enumerate(priors)]
        variances = tuple(is_felt and prior.variance is None for prior, is_felt in felt)
        lengths = {
            key: tuple(is_felt and getattr(prior, key) is None and prior.variance != 0 for prior, is_felt in felt)
            for key in (("length", "vertical_length") if is_volume(site) else ("length",))
        }
        noise = site.fit.noise is None
        if not (noise or any(variances) or any(map(any, lengths.values()))):
            return None
        return cls(variances=variances, lengths=lengths, noise=noise, defaults=defaults, least_noise=least_noise)


@dataclass(frozen=True, eq=False)
class Linearised:
    """The data are readings with these `weights`, then point measurements. `errors` is R without the white noise.

    With `patterns`, the sensitivities of the data are patterns·jacobian.
    """

    jacobian: np.ndarray
    innovation: np.ndarray
    weights: np.ndarray
    errors: np.ndarray
    patterns: np.ndarray | None = None

    def among_data(self, covariance: np.ndarray) -> np.ndarray:
        """From that among the rows of `jacobian`."""
        return covariance if self.patterns is None else self.patterns @ covariance @ self.patterns.T

    def condensed(self, prior: Prior, noise: float) -> "Linearised":
        """Only the patterns of the data that stand out most from their errors follow a change of the prior.

        Those are the leading eigenvectors of J·C·Jᵀ, scaled by the errors. The rest keep their present covariance.
        """
        deviations = np.sqrt(np.diag(self.errors) + noise**2 * self.by_noise)[:, None]
        signal = Cokriging.of(prior, self.jacobian).data_covariance
        strengths, axes = np.linalg.eigh(signal / deviations / deviations.T)
        weak, leading = np.split(axes, [-_PATTERNS], axis=1)
        rest = deviations * weak * np.sqrt(np.maximum(strengths[:-_PATTERNS], 0))
        jacobian = (leading / deviations).T @ self.jacobian
        return replace(self, jacobian=jacobian, errors=self.errors + rest @ rest.T, patterns=deviations * leading)

    @property
    def by_noise(self) -> np.ndarray:
        """The variance that white noise of unit size gives each datum."""
        return np.append(1 / self.weights, np.zeros(len(self.errors) - len(self.weights)))


def _blended(tabulated: list[np.ndarray], log_factor: float) -> tuple[np.ndarray, np.ndarray]:
    """J·C·Jᵀ for a unit variance at this factor on the default length, and its derivative by `log_factor`."""
    if len(tabulated) == 1:
        return tabulated[0], np.zeros_like(tabulated[0])
    place = log_factor / np.log(2) - np.log2(_LENGTH_FACTORS[0])
    below = int(np.clip(place, 0, len(tabulated) - 2))
    rise = tabulated[below + 1] - tabulated[below]
    return tabulated[below] + (place - below) * rise, rise / np.log(2)


class _Likelihood:
    """Σ = a fixed part + each property's variance times its J·C·Jᵀ + noise²/weights.

    The lengths of one `key` vary about the `defaults`.
    """

    def __init__(
        self, prior: Prior, linear: Linearised, defaults: list[Structure], key: str, free: tuple[bool, ...]
    ) -> None:
        def data_covariance(block: np.ndarray, structure: Structure) -> np.ndarray:
            return linear.among_data(block @ FieldPrior(prior.grid, structure).apply(block).T)

        self._innovation, self._fixed = linear.innovation, linear.errors.copy()
        self._by_noise = np.diag(linear.by_noise)
        for constant, column in zip(prior.constants, prior.pieces(linear.jacobian)[len(defaults) :], strict=True):
            self._fixed += linear.among_data(column @ constant.apply(column).T)
        self._tabulated = []
        for block, default, is_free in zip(prior.blocks(linear.jacobian), defaults, free, strict=True):
            self._fixed += data_covariance(block, replace(default, variance=0.0))
            unit = replace(default, variance=1.0, mean_variance=0.0, nugget=0.0)
            factors = _LENGTH_FACTORS if is_free else [1.0]
            if default.variance == 0:
                self._tabulated.append([np.zeros_like(self._fixed)])
            else:
                self._tabulated.append([data_covariance(block, _stretched(unit, key, factor)) for factor in factors])
        # A variance of zero has no logarithm.
        log_variances = np.log([max(default.variance, 1e-30) for default in defaults])
        self.defaults = np.array([*log_variances, 0.0, 0.0])

    def deviance(self, logs: np.ndarray) -> tuple[float, np.ndarray]:
        """With its gradient."""
        by_variance, by_length = [], []
        for variance, factor, tabulated in zip(np.exp(logs[_VARIANCES]), logs[_LENGTHS], self._tabulated, strict=True):
            part, slope = _blended(tabulated, factor)
            by_variance.append(variance * part)
            by_length.append(variance * slope)
        of_noise = np.exp(logs[_NOISE]) ** 2 * self._by_noise
        evidence = Evidence.of(sum(by_variance, self._fixed) + of_noise, self._innovation)
        by_element = evidence.slope()
        gradient = np.array([np.vdot(by_element, part) for part in (*by_variance, *by_length, 2 * of_noise)])
        # The noise has no default to be held near.
        departures = np.append(logs[:_NOISE] - self.defaults, 0) / _LOG_DEVIATION
        return evidence.deviance + departures @ departures, gradient + 2 * departures / _LOG_DEVIATION


def _stretched(structure: Structure, key: str, factor: float) -> Structure:
    return replace(structure, **{key: factor * getattr(structure, key)})


def most_likely(prior: Prior, linear: Linearised, noise: float, wanted: Wanted) -> tuple[list[Structure], float]:
    """The structures and the noise. Lengths in plan and with depth are found in turn, each with the other held."""
    structures = prior.structures
    if "vertical_length" in wanted.lengths and len(linear.jacobian) > 2 * _PATTERNS:
        linear = linear.condensed(prior, noise)
    for key in [key for key, free in wanted.lengths.items() if any(free)] or ["length"]:
        defaults = [
            replace(latest, variance=default.variance, **{key: getattr(default, key)})
            for latest, default in zip(structures, wanted.defaults, strict=True)
        ]
        found = _maximum(_Likelihood(prior, linear, defaults, key, wanted.lengths[key]), noise, wanted, key)
        structures = []
        for i, structure in enumerate(defaults):
            if wanted.variances[i]:
                structure = replace(structure, variance=float(found[_VARIANCES][i]))
            structures.append(_stretched(structure, key, float(found[_LENGTHS][i])))
        if wanted.noise:
            noise = float(found[_NOISE])
    return structures, noise


def _maximum(likelihood: _Likelihood, noise: float, wanted: Wanted, key: str) -> np.ndarray:
    """The unknowns themselves, and not their logarithms."""
    start = np.append(likelihood.defaults, np.log(noise))
    widest = [(default - _DEEPEST_FALL, np.log(_LARGEST_VARIANCE)) for default in start[_VARIANCES]]
    widest += [tuple(np.log(_LENGTH_FACTORS[[0, -1]]))] * len(wanted.defaults)
    widest += [(np.log(wanted.least_noise), np.inf)]
    free = (*wanted.variances, *wanted.lengths[key], wanted.noise)
    bounds = [limits if is_free else (log, log) for log, limits, is_free in zip(start, widest, free, strict=True)]
    best = optimize.minimize(likelihood.deviance, start, jac=True, bounds=bounds, options={"ftol": 1e-6, "maxiter": 40})
    return np.exp(best.x)
