"""Everything that an inversion of a field site starts from, whichever estimator follows."""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.errors import Progress
from ..._core.findings import Finding
from ..._engines.grid.flow import PlanFlow
from ..._engines.grid.operators import Domain
from ..._engines.survey import Survey
from ..._estimation.least_squares import Solution
from ..._site.access import fault, field_of
from ..._site.site import Site
from . import data, layout
from .hyperparameters import Wanted
from .inversion import FieldEstimate, Inversion, Points, held_out
from .prior import Prior

_MAX_NUMBERS = 6e8


@dataclass(frozen=True, eq=False)
class Setting:
    survey: Survey
    weights: np.ndarray
    chosen: np.ndarray
    domain: Domain
    uniform: layout.Uniform
    homogeneous: Solution
    prior: Prior
    points: Points
    noise: float
    wanted: Wanted
    inversion: Inversion
    notes: list[Finding]

    @classmethod
    def of(cls, site: Site, progress: Progress) -> "Setting":
        survey, weights, notes = data.usable(site, field_of(site).steady)
        means = layout.first_means(survey)
        domain, layout_notes = layout.lay_out(survey, means)
        chosen = data.choose_readings(survey)
        if 2 * domain.grid.size * len(chosen) > _MAX_NUMBERS:
            raise fault(
                site, f"aquifer.cell: {domain.grid.size} cells and {len(chosen)} readings need over 10 GB; enlarge it"
            )
        progress("Fitting a homogeneous aquifer")
        uniform = layout.Uniform.like(domain, survey)
        homogeneous = uniform.fit(means, np.ones(len(weights)))
        structures = layout.structures(site, homogeneous.x)
        wanted = Wanted.of(site, structures, float(np.abs(survey.readings.drawdown).max()))
        noise = site.fit.noise or max(0.5 * math.sqrt(homogeneous.cost / len(weights)), wanted.least_noise)
        inversion = Inversion(PlanFlow(domain, survey, 1e-5), weights, progress)
        prior, points = Prior(domain.grid, structures), Points.of(site, domain.grid)
        return cls(
            survey,
            weights,
            chosen,
            domain,
            uniform,
            homogeneous,
            prior,
            points,
            noise,
            wanted,
            inversion,
            notes + layout_notes,
        )

    def invert(self, sequential: bool) -> FieldEstimate:
        if not sequential:
            return self.inversion.simultaneous(self.prior, self.chosen, self.points, self.noise, self.wanted)
        prior, noise = self.completed_prior()
        return self.inversion.sequential(prior, self.chosen, self.points, noise)

    def completed_prior(self) -> tuple[Prior, float]:
        """The prior and noise, with what the site leaves out estimated from all tests together."""
        if not self.wanted:
            return self.prior, self.noise
        estimate = self.invert(sequential=False)
        return estimate.prior, estimate.noise

    def left_out(self, estimate: FieldEstimate, refit: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Tests, and the errors of the maps and of the homogeneous model when each test is predicted from the rest.

        Without `refit`, this is worked out from the final linearisation, for the chosen readings.
        """
        readings, chosen, uniform = self.survey.readings, self.chosen, self.homogeneous
        tests = readings.test if refit else readings.test[chosen]
        if not refit:
            jacobian, errors = uniform.jacobian[chosen], (readings.drawdown - uniform.simulated)[chosen]
            variances = uniform.cost / len(readings) / self.weights[chosen]
            plain = held_out(jacobian @ jacobian.T, variances, errors, tests)
            return tests, held_out(estimate.gram, estimate.variances, estimate.innovation, tests), plain
        mapped, plain = np.zeros(len(tests)), np.zeros(len(tests))
        for test in np.unique(tests):
            self.inversion.progress(f"Leaving out {self.survey.site.tests[test].name}")
            out = tests == test
            rest = self.inversion.simultaneous(estimate.prior, chosen[~out[chosen]], self.points, estimate.noise)
            mapped[out] = (readings.drawdown - rest.simulated)[out]
            plain[out] = (readings.drawdown - self.uniform.fit(uniform.x, (~out).astype(float)).simulated)[out]
        return tests, mapped, plain
