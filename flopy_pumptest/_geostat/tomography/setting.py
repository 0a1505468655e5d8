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
from ..._site.access import fault
from ..._site.site import Site
from . import data, layout
from .homogeneous import Homogeneous
from .hyperparameters import Wanted
from .inversion import FieldEstimate, Inversion
from .kriging import Points, held_out
from .prior import Prior

# The Jacobian and its product with the prior each hold this many numbers at most, which makes 10 GB.
_MAX_NUMBERS = 6e8
# Of the water table's iteration: far below the model's accuracy.
_FLOW_TOLERANCE = 1e-5
# Until it is estimated, the noise is this share of the homogeneous misfit. The rest is put down to the ground.
_FIRST_NOISE_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Validation:
    """By reading: its test, and the errors of the maps and of homogeneous ground when that test is left out.

    Unless `refitted`, they are worked out from the final linearisation, and for the chosen readings only.
    """

    tests: np.ndarray
    maps: np.ndarray
    homogeneous: np.ndarray
    refitted: bool


@dataclass(frozen=True, eq=False)
class Setting:
    """`chosen` are the rows of the survey's readings that are inverted. `notes` are the findings so far."""

    survey: Survey
    weights: np.ndarray
    chosen: np.ndarray
    domain: Domain
    homogeneous: Homogeneous
    homogeneous_fit: Solution
    prior: Prior
    points: Points
    noise: float
    wanted: Wanted | None
    inversion: Inversion
    notes: list[Finding]

    @classmethod
    def of(cls, site: Site, progress: Progress) -> "Setting":
        survey, findings = data.usable(site)
        weights = data.error_model(survey).weights
        means = layout.first_means(survey)
        domain, layout_findings = layout.lay_out(survey, means)
        chosen = data.choose_readings(survey)
        if 2 * domain.grid.size * len(chosen) > _MAX_NUMBERS:
            raise fault(
                site, f"aquifer.cell: {domain.grid.size} cells and {len(chosen)} readings need over 10 GB; enlarge it"
            )
        progress("Fitting a homogeneous aquifer")
        homogeneous = Homogeneous.like(domain, survey)
        fit = homogeneous.fit(means)
        structures = layout.structures(site, fit.x)
        least_noise = data.MODEL_ACCURACY * float(np.abs(survey.readings.drawdown).max())
        return cls(
            survey=survey,
            weights=weights,
            chosen=chosen,
            domain=domain,
            homogeneous=homogeneous,
            homogeneous_fit=fit,
            prior=Prior(domain.grid, structures),
            points=Points.of(site, domain.grid),
            noise=site.fit.noise or max(_FIRST_NOISE_SHARE * math.sqrt(fit.cost / len(weights)), least_noise),
            wanted=Wanted.of(site, structures, least_noise),
            inversion=Inversion(PlanFlow(domain, survey, _FLOW_TOLERANCE), weights, progress),
            notes=findings + layout_findings,
        )

    def invert(self, sequential: bool) -> FieldEstimate:
        if not sequential:
            return self.inversion.simultaneous(self.prior, self.chosen, self.points, self.noise, self.wanted)
        prior, noise = self.completed_prior()
        return self.inversion.sequential(prior, self.chosen, self.points, noise)

    def completed_prior(self) -> tuple[Prior, float]:
        """The prior and noise, with what the site leaves out estimated from all tests together."""
        if self.wanted is None:
            return self.prior, self.noise
        estimate = self.invert(sequential=False)
        return estimate.prior, estimate.noise

    def validate(self, estimate: FieldEstimate, refit: bool) -> Validation | None:
        """Predict each test from the rest. One test alone cannot be."""
        if len(np.unique(self.survey.readings.test)) == 1:
            return None
        return self._validate_by_refitting(estimate) if refit else self._validate_linearised(estimate)

    def _validate_linearised(self, estimate: FieldEstimate) -> Validation:
        readings, chosen, fit = self.survey.readings, self.chosen, self.homogeneous_fit
        tests = readings.test[chosen]
        # Homogeneous ground has two unknowns, each with a prior variance of one, and its own misfit as noise.
        jacobian, errors = fit.jacobian[chosen], (readings.drawdown - fit.simulated)[chosen]
        variances = fit.cost / len(readings) / self.weights[chosen]
        return Validation(
            tests=tests,
            maps=held_out(estimate.data_covariance, estimate.variances, estimate.innovation, tests),
            homogeneous=held_out(jacobian @ jacobian.T, variances, errors, tests),
            refitted=False,
        )

    def _validate_by_refitting(self, estimate: FieldEstimate) -> Validation:
        readings, chosen = self.survey.readings, self.chosen
        by_maps, by_homogeneous = np.zeros(len(readings)), np.zeros(len(readings))
        for test in np.unique(readings.test):
            self.inversion.progress(f"Leaving out {self.survey.site.tests[test].name}")
            out = readings.test == test
            maps = self.inversion.simultaneous(estimate.prior, chosen[~out[chosen]], self.points, estimate.noise)
            by_maps[out] = (readings.drawdown - maps.simulated)[out]
            homogeneous = self.homogeneous.fit(self.homogeneous_fit.x, used=~out)
            by_homogeneous[out] = (readings.drawdown - homogeneous.simulated)[out]
        return Validation(tests=readings.test, maps=by_maps, homogeneous=by_homogeneous, refitted=True)
