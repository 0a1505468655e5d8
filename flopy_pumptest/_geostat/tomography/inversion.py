"""Geostatistical inversion in data space: all tests at once by Gauss-Newton, or one after another."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ..._core.errors import Progress, RunError
from ..._engines.grid.cells import Grid
from ..._engines.grid.flow import PlanFlow, State
from ..._engines.survey import well_points
from ..._site.access import field_of
from ..._site.site import Site
from .hyperparameters import Wanted, estimate
from .prior import Prior

# A point measurement is trusted to about one per cent.
MEASUREMENT_VARIANCE = 1e-4
_MAX_ITERATIONS = 30
# Up to this many cells times readings, the last iterations use the exact adjoint of an unconfined aquifer.
_EXACT_UP_TO = 3e6


@dataclass(frozen=True)
class Points:
    """Measured log values, and their places in the vector of fields."""

    places: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, site: Site, grid: Grid) -> "Points":
        cells = grid.cells_at(well_points(site))
        found = [
            (i * grid.size + cell, np.log(value))
            for i, name in enumerate(field_of(site).properties)
            for cell, well in zip(cells, site.wells_and_ports.values(), strict=True)
            if (value := getattr(well, name))
        ]
        return cls(np.array([place for place, _ in found], int), np.array([value for _, value in found]))


NO_POINTS = Points(np.empty(0, int), np.empty(0))


@dataclass(frozen=True, eq=False)
class Linear:
    """The problem linearised at some fields. Rows are the chosen readings, then the point measurements."""

    rows: np.ndarray
    spread: np.ndarray
    gram: np.ndarray

    @classmethod
    def of(cls, prior: Prior, rows: np.ndarray) -> "Linear":
        spread = prior.apply(rows)
        return cls(rows, spread, rows @ spread.T)

    def solve(self, variances: np.ndarray, right: np.ndarray) -> np.ndarray:
        return linalg.cho_solve((self.root(variances), True), right)

    def root(self, variances: np.ndarray) -> np.ndarray:
        try:
            return linalg.cholesky(self.gram + np.diag(variances + 1e-12 * np.diag(self.gram)), lower=True)
        except linalg.LinAlgError:
            raise RunError("the noise is too small beside the prior for the equations to be solved; raise it") from None

    def posterior(self, prior: Prior, fields: np.ndarray, variances: np.ndarray) -> Prior:
        """This uses up `spread`, which is as large as anything in memory."""
        factor = linalg.blas.dtrsm(1.0, self.root(variances), self.spread.T, side=1, lower=1, trans_a=1, overwrite_b=1)
        return prior.given(fields, factor.T)


@dataclass(frozen=True, eq=False)
class FieldEstimate:
    """`rows`, `gram`, `variances` and `innovation` describe the last linearisation, against the `prior`."""

    prior: Prior
    posterior: Prior
    simulated: np.ndarray
    noise: float
    converged: bool
    iterations: int
    rows: np.ndarray
    gram: np.ndarray
    variances: np.ndarray
    innovation: np.ndarray

    @property
    def fields(self) -> np.ndarray:
        return self.posterior.mean


def _point_rows(points: Points, readings: int, size: int) -> np.ndarray:
    rows = np.zeros((readings + len(points.places), size))
    rows[readings + np.arange(len(points.places)), points.places] = 1
    return rows


def krige(prior: Prior, points: Points) -> Prior:
    if not len(points.places):
        return prior
    linear = Linear.of(prior, _point_rows(points, 0, len(prior.mean)))
    variances = np.full(len(points.places), MEASUREMENT_VARIANCE)
    fields = prior.mean + linear.solve(variances, points.values - prior.mean[points.places]) @ linear.spread
    return linear.posterior(prior, fields, variances)


@dataclass(frozen=True, eq=False)
class Inversion:
    model: PlanFlow
    weights: np.ndarray
    progress: Progress

    def _variances(self, chosen: np.ndarray, points: Points, noise: float) -> np.ndarray:
        return np.append(noise**2 / self.weights[chosen], np.full(len(points.places), MEASUREMENT_VARIANCE))

    def _misfit(self, state: State, fields: np.ndarray, chosen: np.ndarray, points: Points) -> np.ndarray:
        observed = self.model.survey.readings.drawdown
        return np.append((observed - state.simulated)[chosen], points.values - fields[points.places])

    def simultaneous(
        self, prior: Prior, chosen: np.ndarray, points: Points, noise: float, wanted: Wanted | None = None
    ) -> FieldEstimate:
        """The most probable fields. The noise starts inflated and falls with the misfit, which damps early steps."""
        fields, pull = prior.mean, np.zeros(len(prior.mean))
        state, rows = self.model.run(fields), _point_rows(points, len(chosen), len(fields))
        affordable = self.model.domain.grid.size * len(chosen) <= _EXACT_UP_TO and state.operators.unconfined
        exact, converged, settled, fresh = False, False, not wanted, False
        inflated = np.inf
        for iteration in range(1, _MAX_ITERATIONS + 1):
            misfit = self._misfit(state, fields, chosen, points)
            rms = float(np.sqrt(np.mean(self.weights[chosen] * misfit[: len(chosen)] ** 2)))
            self.progress(f"Tomography iteration {iteration}: rmse {rms:.3g}")
            self.model.jacobian(state, chosen, exact, rows[: len(chosen)])
            innovation = misfit + rows @ (fields - prior.mean)
            if wanted and not settled and iteration > 1:
                structures, new_noise = estimate(
                    prior, rows, innovation, self._variances(chosen, points, 1.0), len(chosen), noise, wanted
                )
                settled = iteration >= 8 or (iteration > 2 and abs(np.log(new_noise / noise)) < 0.1)
                prior, noise, fresh = Prior(prior.grid, structures), new_noise, True
            linear = Linear.of(prior, rows)
            inflated = max(noise, min(0.3 * rms, inflated / 1.5))
            variances = self._variances(chosen, points, inflated)
            strengths = linear.solve(variances, innovation)
            aim, aim_pull = prior.mean + strengths @ linear.spread, strengths @ rows
            cost = float(misfit**2 @ (1 / variances) + pull @ (fields - prior.mean))
            # Under a new prior the old cost has no meaning, so only the misfit guards that step.
            promised = np.inf if fresh else cost - float(strengths @ innovation)
            gained = 0.0
            for share in min(1.0, 2.5 / max(np.abs(aim - fields).max(), 1e-9)) * 0.5 ** np.arange(5):
                trial, trial_pull = fields + share * (aim - fields), pull + share * (aim_pull - pull)
                try:
                    trial_state = self.model.run(trial)
                except RunError:
                    continue
                data_cost = float(self._misfit(trial_state, trial, chosen, points) ** 2 @ (1 / variances))
                gained = cost - data_cost - float(trial_pull @ (trial - prior.mean))
                if gained > 0 or (fresh and data_cost < 2 * cost):
                    fields, pull, state, fresh = trial, trial_pull, trial_state, fresh and share < 1
                    break
                del trial_state
            if settled and inflated == noise and (promised < 0.01 * cost + 1 or (gained < 0.002 * cost and not fresh)):
                converged = promised < 0.2 * cost + 1
                if exact or not affordable:
                    break
                exact = True
            exact = exact or (affordable and settled and inflated == noise and promised < 0.1 * cost)
            converged = False
            if iteration < _MAX_ITERATIONS:
                del linear
        variances = self._variances(chosen, points, noise)
        posterior = linear.posterior(prior, fields, variances)
        return FieldEstimate(
            prior, posterior, state.simulated, noise, converged, iteration, rows, linear.gram, variances, innovation
        )

    def sequential(self, prior: Prior, chosen: np.ndarray, points: Points, noise: float) -> FieldEstimate:
        """The successive linear estimator: each test in turn, from the mean and covariance that the last one left."""
        tests = self.model.survey.readings.test[chosen]
        current, steps = krige(prior, points), []
        for test in np.unique(tests):
            step = self.simultaneous(current, chosen[tests == test], NO_POINTS, noise)
            current = step.posterior
            steps.append((step.converged, step.iterations))
        state, rows = self.model.run(current.mean), _point_rows(points, len(chosen), len(prior.mean))
        self.model.jacobian(state, chosen, False, rows[: len(chosen)])
        return replace(
            step,
            prior=prior,
            converged=all(done for done, _ in steps),
            iterations=sum(count for _, count in steps),
            rows=rows,
            gram=Linear.of(prior, rows).gram,
            variances=self._variances(chosen, points, noise),
            innovation=self._misfit(state, current.mean, chosen, points) + rows @ (current.mean - prior.mean),
        )


def held_out(gram: np.ndarray, variances: np.ndarray, innovation: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """In a linear problem, each group's errors when it is predicted from the rest. Rows past `groups` always stay."""
    precision = np.linalg.inv(gram + np.diag(variances))
    strengths, errors = precision @ innovation, np.zeros(len(groups))
    for group in np.unique(groups):
        rows = np.flatnonzero(groups == group)
        errors[rows] = np.linalg.solve(precision[np.ix_(rows, rows)], strengths[rows])
    return errors


def realisations(estimate: FieldEstimate, count: int, seed: int) -> np.ndarray:
    """Prior draws conditioned on the linearised problem, about the estimate."""
    random, rows = np.random.default_rng(seed), estimate.rows
    draws = estimate.prior.draw(random, count)
    seen = draws @ rows.T + np.sqrt(estimate.variances) * random.standard_normal((count, len(rows)))
    strengths = np.linalg.solve(estimate.gram + np.diag(estimate.variances), seen.T).T
    return estimate.fields + draws - estimate.prior.apply(strengths @ rows)
