"""Geostatistical inversion: all tests at once by Gauss-Newton (Kitanidis, 1995), or one after another.

The most probable fields m minimise the cost  rᵀ·R⁻¹·r + (m − m₀)ᵀ·C⁻¹·(m − m₀),  where r is the misfit of the data.
Each iteration linearises the flow model and cokriges; `kriging` has the symbols.

`_estimation.least_squares` cannot serve here. It solves a system with a row for each unknown, of which there may be
a million, and would need C⁻¹. This one has a row for each datum, and only multiplies by C.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from ..._core.errors import Progress, RunError
from ..._engines.grid.model import FlowModel, Run
from .evidence import Evidence
from .field_errors import INDEPENDENT, FieldErrors
from .hyperparameters import Linearised, Wanted, most_likely
from .kriging import NO_POINTS, Cokriging, Points, krige
from .prior import Prior

# An inversion that converges takes far fewer.
_MAX_ITERATIONS = 30
# The exact adjoint of a water table needs new factors for every test and stage. It is used up to this many cells
# times readings.
_EXACT_UP_TO = 3e6

# Tuning ends when the noise changes by less than this in its logarithm, which is judged from its second estimate on,
# or else at the last of these iterations. The first linearisation, at uniform ground, is too poor to tune by.
_NOISE_SETTLED = 0.1
_FIRST_TUNING, _LAST_TUNING = 2, 8
# Far from the optimum the error of linearising is large, so the noise is taken to be this share of the misfit. It
# must fall by this factor in each iteration, or a model that cannot fit would keep it up for ever.
_INFLATED_SHARE, _LEAST_DEFLATION = 0.3, 1.5

# No step changes a cell by more than a factor of e^2.5 = 12, and one that fails is halved up to four times.
_LONGEST_STEP = 2.5
_STEP_SHARES = 0.5 ** np.arange(5)
# Under a new prior the old cost has no meaning. A step is then refused only if its misfit alone is this many times it.
_ALLOWED_RISE = 2.0

# Shares of the cost, which at the optimum is about the number of data. The search has arrived if a full step promises
# less than the first, and has stalled if the step taken gained less than the second.
_ARRIVED, _STALLED = 0.01, 0.002
# Approximate sensitivities promise more than any step can keep, so a stalled search has converged below this share.
_CONVERGED = 0.2
# Below this share the error of approximate sensitivities begins to matter.
_NEAR = 0.1
# The cost is a chi-square, in which a change of one is a step of one standard error.
_INSIGNIFICANT = 1.0


class _Stage(Enum):
    """The search passes through these in order, and skips those that it does not need."""

    TUNING = auto()  # What the site leaves out of the prior, and the noise, are estimated anew in each iteration.
    DAMPING = auto()  # The prior is settled. The noise is still inflated, which keeps the steps short.
    DESCENDING = auto()  # The cost is the final one, and the sensitivities are the cheap ones.
    POLISHING = auto()  # The sensitivities are exact.


@dataclass(frozen=True, eq=False)
class FieldEstimate:
    """`jacobian`, `data_covariance`, `errors` and `innovation` are J, J·C·Jᵀ, R and y of the last linearisation."""

    prior: Prior
    posterior: Prior
    simulated: np.ndarray
    noise: float
    correlated: FieldErrors
    converged: bool
    iterations: int
    jacobian: np.ndarray
    data_covariance: np.ndarray
    errors: np.ndarray
    innovation: np.ndarray

    @property
    def fields(self) -> np.ndarray:
        return self.posterior.mean

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence.of(self.data_covariance + self.errors, self.innovation)

    def realisations(self, count: int, seed: int) -> np.ndarray:
        """Conditional fields."""
        return self.fields + self.departures(count, seed)[0]

    def departures(self, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """What the same cokriging misses of draws from the prior, and the errors that their data were given."""
        random = np.random.default_rng(seed)
        draws = self.prior.draw(random, count)
        errors = random.standard_normal((count, len(self.errors))) @ linalg.cholesky(self.errors)
        data = draws @ self.jacobian.T + errors
        coefficients = np.linalg.solve(self.data_covariance + self.errors, data.T).T
        return draws - self.prior.apply(coefficients @ self.jacobian), errors


@dataclass(frozen=True, eq=False)
class _Data:
    """What is inverted: the `chosen` readings, with their `observed` values and `weights`, then the measurements."""

    chosen: np.ndarray
    observed: np.ndarray
    weights: np.ndarray
    correlated: FieldErrors
    points: Points

    def errors(self, noise: float) -> np.ndarray:
        """R"""
        of_readings = np.diag(noise**2 / self.weights) + self.correlated.among(self.chosen)
        return linalg.block_diag(of_readings, self.points.errors)

    def misfit(self, fields: np.ndarray, run: Run) -> np.ndarray:
        return np.append(self.observed - run.simulated[self.chosen], self.points.values - fields[self.points.places])

    def rmse(self, misfit: np.ndarray) -> float:
        return float(np.sqrt(np.mean(self.weights * misfit[: len(self.chosen)] ** 2)))


@dataclass(frozen=True, eq=False)
class _Iterate:
    """`prior_slope` is C⁻¹·(m − m₀), which after a full step is Jᵀ·ξ and so needs no inverse.

    It is `outdated` from a change of the prior until the next full step.
    """

    fields: np.ndarray
    run: Run
    misfit: np.ndarray
    prior_slope: np.ndarray
    outdated: bool

    def data_cost(self, errors: np.ndarray) -> float:
        return float(self.misfit @ linalg.cho_solve(linalg.cho_factor(errors), self.misfit))

    def cost(self, prior: Prior, errors: np.ndarray) -> float:
        return self.data_cost(errors) + float(self.prior_slope @ (self.fields - prior.mean))


@dataclass(frozen=True)
class _Step:
    """The cost before a step, the fall that a full step promised, and the fall that was gained.

    Either fall is infinite where an outdated cost cannot tell it.
    """

    cost: float
    promised: float
    gained: float

    @property
    def near(self) -> bool:
        return self.promised < _NEAR * self.cost

    @property
    def last(self) -> bool:
        return self.promised < _ARRIVED * self.cost + _INSIGNIFICANT or self.gained < _STALLED * self.cost

    @property
    def converged(self) -> bool:
        return self.promised < _CONVERGED * self.cost + _INSIGNIFICANT


def _tuning_is_over(iteration: int, noise: float, new_noise: float) -> bool:
    if iteration == _FIRST_TUNING:
        return False
    return iteration >= _LAST_TUNING or abs(np.log(new_noise / noise)) < _NOISE_SETTLED


@dataclass(frozen=True, eq=False)
class Inversion:
    """`weights` has one for each reading of the model's survey, whose white noise has the variance noise²/weight."""

    model: FlowModel[Any]
    weights: np.ndarray
    progress: Progress
    correlated: FieldErrors = INDEPENDENT

    def _data(self, chosen: np.ndarray, points: Points) -> _Data:
        observed = self.model.survey.readings.drawdown[chosen]
        return _Data(
            chosen=chosen, observed=observed, weights=self.weights[chosen], correlated=self.correlated, points=points
        )

    def _iterate(self, data: _Data, fields: np.ndarray, prior_slope: np.ndarray, outdated: bool) -> _Iterate:
        run = self.model.run(fields)
        misfit = data.misfit(fields, run)
        return _Iterate(fields=fields, run=run, misfit=misfit, prior_slope=prior_slope, outdated=outdated)

    def simultaneous(
        self,
        prior: Prior,
        chosen: np.ndarray,
        points: Points,
        noise: float,
        wanted: Wanted | None = None,
        start: np.ndarray | None = None,
    ) -> FieldEstimate:
        """The most probable fields. `wanted` says which statistics to estimate with them, and the rest are kept.

        The search begins at the prior's mean, or at a `start` that is near the optimum.
        """
        data, first = self._data(chosen, points), prior.mean if start is None else start
        current = self._iterate(data, first, np.zeros(len(first)), outdated=start is not None)
        # The readings' rows are filled in place, since there is room for only two matrices of this size.
        jacobian = points.jacobian(len(prior.mean), after=len(chosen))
        can_polish = self._can_be_exact(prior, chosen)
        stage = _Stage.DAMPING if wanted is None else _Stage.TUNING
        last_stage = _Stage.POLISHING if can_polish else _Stage.DESCENDING
        inflated_noise, iteration = np.inf if start is None else noise, 0
        while True:
            iteration += 1
            rmse = data.rmse(current.misfit)
            self.progress(f"Tomography iteration {iteration}: rmse {rmse:.3g}")
            self.model.jacobian(current.run, chosen, exact=stage is _Stage.POLISHING, out=jacobian[: len(chosen)])
            # y = r + J·(m − m₀)
            innovation = current.misfit + jacobian @ (current.fields - prior.mean)

            if wanted is not None and stage is _Stage.TUNING and iteration >= _FIRST_TUNING:
                linear = Linearised(jacobian, innovation, data.weights, data.errors(noise=0.0))
                structures, new_noise = most_likely(prior, linear, noise, wanted)
                if _tuning_is_over(iteration, noise, new_noise):
                    stage = _Stage.DAMPING
                prior = Prior(prior.grid, structures, prior.constants)
                noise, current = new_noise, replace(current, outdated=True)

            inflated_noise = max(noise, min(_INFLATED_SHARE * rmse, inflated_noise / _LEAST_DEFLATION))
            if stage is _Stage.DAMPING and inflated_noise == noise:
                stage = _Stage.DESCENDING

            system = Cokriging.of(prior, jacobian)
            reached, step = self._step(
                data, prior, current, jacobian, system, innovation, inflated_noise, may_stop=stage is last_stage
            )

            finished = stage is last_stage and step.last
            if finished or iteration == _MAX_ITERATIONS:
                # The last step is too small to matter. Without it, the variances are those of these very fields.
                errors = data.errors(noise)
                return FieldEstimate(
                    prior=prior,
                    posterior=system.posterior(prior, current.fields, errors),
                    simulated=current.run.simulated,
                    noise=noise,
                    correlated=self.correlated,
                    converged=finished and step.converged,
                    iterations=iteration,
                    jacobian=jacobian,
                    data_covariance=system.data_covariance,
                    errors=errors,
                    innovation=innovation,
                )
            if stage is _Stage.DESCENDING and can_polish and (step.near or step.last):
                stage = _Stage.POLISHING
            current = reached
            del system  # It is as large as the Jacobian, and must go before the next is made.

    def _step(
        self,
        data: _Data,
        prior: Prior,
        current: _Iterate,
        jacobian: np.ndarray,
        system: Cokriging,
        innovation: np.ndarray,
        noise: float,
        may_stop: bool,
    ) -> tuple[_Iterate, _Step]:
        """Move towards the optimum of the linearised problem, as far as lowers the cost."""
        errors = data.errors(noise)
        coefficients = system.coefficients(errors, innovation)
        change = prior.mean + coefficients @ system.cross_covariance - current.fields
        slope_change = coefficients @ jacobian - current.prior_slope
        cost = current.cost(prior, errors)
        # The least cost of the linearised problem is ξᵀ·y.
        promised = np.inf if current.outdated else cost - float(coefficients @ innovation)

        untried = _Step(cost=cost, promised=promised, gained=np.inf)
        if may_stop and untried.last:
            return current, untried

        reached, gained = current, 0.0
        longest_share = _LONGEST_STEP / max(np.abs(change).max(), _LONGEST_STEP)
        for share in longest_share * _STEP_SHARES:
            fields, slope = current.fields + share * change, current.prior_slope + share * slope_change
            try:
                trial = self._iterate(data, fields, slope, outdated=current.outdated and share < 1)
            except RunError:
                continue
            fall = cost - trial.cost(prior, errors)
            if fall > 0 or (current.outdated and trial.data_cost(errors) < _ALLOWED_RISE * cost):
                reached, gained = trial, fall
                break
            del trial  # A run holds every cell at every stage.
        if current.outdated:
            gained = np.inf
        return reached, _Step(cost=cost, promised=promised, gained=gained)

    def sequential(self, prior: Prior, chosen: np.ndarray, points: Points, noise: float) -> FieldEstimate:
        """The sequential successive linear estimator (Yeh and Liu, 2000), as Ni and others (2015) apply it.

        Each test is inverted in turn, from the mean and covariance that the last one left.
        """
        tests = self.model.survey.readings.test[chosen]
        current, converged, iterations = krige(prior, points), True, 0
        for test in np.unique(tests):
            latest = self.simultaneous(current, chosen[tests == test], NO_POINTS, noise)
            current = latest.posterior
            converged = converged and latest.converged
            iterations += latest.iterations
        # Validation and conditional fields need all the data linearised together, against the first prior.
        together = self.linearised_at(current.mean, prior, chosen, points, noise)
        return replace(together, posterior=current, converged=converged, iterations=iterations)

    def linearised_at(
        self, fields: np.ndarray, prior: Prior, chosen: np.ndarray, points: Points, noise: float
    ) -> FieldEstimate:
        """Fields that were found in another way, with the posterior of the problem linearised there."""
        data, run = self._data(chosen, points), self.model.run(fields)
        jacobian, errors = points.jacobian(len(fields), after=len(chosen)), data.errors(noise)
        self.model.jacobian(run, chosen, exact=self._can_be_exact(prior, chosen), out=jacobian[: len(chosen)])
        system = Cokriging.of(prior, jacobian)
        return FieldEstimate(
            prior=prior,
            posterior=system.posterior(prior, fields, errors),
            simulated=run.simulated,
            noise=noise,
            correlated=self.correlated,
            converged=True,
            iterations=0,
            jacobian=jacobian,
            data_covariance=system.data_covariance,
            errors=errors,
            innovation=data.misfit(fields, run) + jacobian @ (fields - prior.mean),
        )

    def _can_be_exact(self, prior: Prior, chosen: np.ndarray) -> bool:
        """Whether exact sensitivities are others than the cheap ones, and can be afforded."""
        return not self.model.linear and prior.grid.size * len(chosen) <= _EXACT_UP_TO
