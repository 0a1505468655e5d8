"""Everything that an inversion of a field site starts from, whichever estimator follows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._core.errors import Progress
from ..._core.findings import Finding
from ..._engines.grid.choice import AnyDomain, native_model
from ..._engines.survey import Survey
from ..._estimation.least_squares import Solution
from ..._site.access import fault
from ..._site.site import Site
from . import data, layout
from .error_study import study_errors
from .evidence import Evidence
from .field_errors import FieldErrors
from .homogeneous import Homogeneous
from .hyperparameters import Wanted
from .input_findings import layout_findings, unresponsive_wells
from .inversion import FieldEstimate, Inversion
from .kriging import Points
from .prior import Prior

# The Jacobian and its product with the prior each hold this many numbers at most, which makes 10 GB.
_MAX_NUMBERS = 6e8
# Of the water table's iteration: far below the model's accuracy.
_FLOW_TOLERANCE = 1e-5
# Until it is estimated, the noise is this share of the homogeneous misfit. The rest is put down to the ground.
_FIRST_NOISE_SHARE = 0.5
# Correlated errors and maps are found in turn, at most this often.
_ERROR_ROUNDS = 3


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
    """`chosen` are the rows of the survey's readings that are inverted. `notes` are the findings so far.

    `estimated` names the statistics that the user left out. A mapped site states them all, and so cannot tell.
    """

    survey: Survey
    weights: np.ndarray
    chosen: np.ndarray
    domain: AnyDomain
    homogeneous: Homogeneous
    homogeneous_fit: Solution
    prior: Prior
    points: Points
    noise: float
    wanted: Wanted | None
    estimated: frozenset[str]
    inversion: Inversion
    notes: list[Finding]

    @classmethod
    def of(cls, site: Site, progress: Progress) -> "Setting":
        survey, findings = data.usable(site)
        weights = data.error_model(survey).weights
        means = layout.first_means(survey)
        domain = layout.lay_out(survey, means)
        chosen = data.choose_readings(survey)
        if 2 * domain.grid.size * len(chosen) > _MAX_NUMBERS:
            raise fault(
                site, f"aquifer.cell: {domain.grid.size} cells and {len(chosen)} readings need over 10 GB; enlarge it"
            )
        progress("Fitting a homogeneous aquifer")
        homogeneous = Homogeneous.like(domain, survey, means)
        fit = homogeneous.fit(means)
        prior = layout.prior_over(domain, site, homogeneous.means(fit.x))
        least_noise = data.MODEL_ACCURACY * float(np.abs(survey.readings.drawdown).max())
        return cls(
            survey=survey,
            weights=weights,
            chosen=chosen,
            domain=domain,
            homogeneous=homogeneous,
            homogeneous_fit=fit,
            prior=prior,
            points=Points.of(site, domain.grid),
            noise=site.fit.noise or max(_FIRST_NOISE_SHARE * math.sqrt(fit.cost / len(weights)), least_noise),
            wanted=Wanted.of(site, prior.structures, least_noise),
            estimated=layout.left_out(site),
            inversion=Inversion(native_model(domain, survey, _FLOW_TOLERANCE), weights, progress),
            notes=[*findings, *layout_findings(domain, survey, prior), *unresponsive_wells(survey, fit.simulated)],
        )

    def invert(self, sequential: bool = False) -> FieldEstimate:
        """Whatever the site leaves out of the prior and the errors is estimated from all tests together."""
        estimate = self._simultaneous()
        if not sequential:
            return estimate
        inversion = replace(self.inversion, correlated=estimate.correlated)
        prior, noise = estimate.prior, estimate.noise
        del estimate  # It holds the two largest matrices.
        return inversion.sequential(prior, self.chosen, self.points, noise)

    def _simultaneous(self) -> FieldEstimate:
        estimate = self.inversion.simultaneous(self.prior, self.chosen, self.points, self.noise, self.wanted)
        if self.survey.site.fit.errors == "independent":
            return estimate
        for _ in range(_ERROR_ROUNDS):
            self.inversion.progress("Looking for correlated errors")
            found = study_errors(self.survey, self.chosen, self.weights, estimate, self.wanted)
            if found is None:
                break
            (correlated, noise), prior, start = found, estimate.prior, estimate.fields
            del estimate
            inversion = replace(self.inversion, correlated=correlated)
            estimate = inversion.simultaneous(prior, self.chosen, self.points, noise, self.wanted, start)
        return estimate

    def estimate_at(
        self, fields: np.ndarray, prior: Prior, noise: float, error_variances: Sequence[float]
    ) -> FieldEstimate:
        """For maps that were kept, or that another program found."""
        inversion = self.inversion
        if any(error_variances):
            simulated = inversion.model.run(fields).simulated
            inversion = replace(
                inversion, correlated=FieldErrors.of(self.survey, self.chosen, simulated, error_variances)
            )
        return inversion.linearised_at(fields, prior, self.chosen, self.points, noise)

    def validate(self, estimate: FieldEstimate, refit: bool) -> Validation | None:
        """Predict each test from the rest. One test alone cannot be."""
        if len(np.unique(self.survey.readings.test)) == 1:
            return None
        return self._validate_by_refitting(estimate) if refit else self._validate_linearised(estimate)

    def _validate_linearised(self, estimate: FieldEstimate) -> Validation:
        readings, chosen, fit = self.survey.readings, self.chosen, self.homogeneous_fit
        tests = readings.test[chosen]
        # Homogeneous ground has few unknowns, each with a prior variance of one, and its own misfit as noise.
        jacobian, errors = fit.jacobian[chosen], (readings.drawdown - fit.simulated)[chosen]
        variances = fit.cost / len(readings) / self.weights[chosen]
        return Validation(
            tests=tests,
            maps=estimate.evidence.held_out(tests),
            homogeneous=Evidence.of(jacobian @ jacobian.T + np.diag(variances), errors).held_out(tests),
            refitted=False,
        )

    def _validate_by_refitting(self, estimate: FieldEstimate) -> Validation:
        readings, chosen = self.survey.readings, self.chosen
        inversion = replace(self.inversion, correlated=estimate.correlated)
        by_maps, by_homogeneous = np.zeros(len(readings)), np.zeros(len(readings))
        for test in np.unique(readings.test):
            self.inversion.progress(f"Leaving out {self.survey.site.tests[test].name}")
            out = readings.test == test
            maps = inversion.simultaneous(estimate.prior, chosen[~out[chosen]], self.points, estimate.noise)
            by_maps[out] = (readings.drawdown - maps.simulated)[out]
            homogeneous = self.homogeneous.fit(self.homogeneous.means(self.homogeneous_fit.x), used=~out)
            by_homogeneous[out] = (readings.drawdown - homogeneous.simulated)[out]
        return Validation(tests=readings.test, maps=by_maps, homogeneous=by_homogeneous, refitted=True)
