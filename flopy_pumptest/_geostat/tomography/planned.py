"""Readings that have not been taken yet, and what they would add to the maps."""

from dataclasses import dataclass, replace

import numpy as np

from ..._core.errors import InputError
from ..._engines.grid.choice import native_model
from ..._engines.grid.network import Volume
from ..._engines.survey import Survey
from .data import observation_wells_only
from .depth import volume_over
from .field_errors import FieldErrors
from .inversion import FieldEstimate
from .layout import longest_lag
from .setting import Setting


@dataclass(frozen=True, eq=False)
class Planned:
    """Their drawdown in the mapped ground, its sensitivities, and errors like those of the survey so far."""

    survey: Survey
    simulated: np.ndarray
    jacobian: np.ndarray
    errors: np.ndarray

    @classmethod
    def of(cls, setting: Setting, estimate: FieldEstimate, survey: Survey) -> "Planned":
        """The site of `survey` is the mapped one, with any further wells and tests after its own."""
        survey, _ = observation_wells_only(survey.at(survey.readings.select(survey.after_start)))
        domain, rows = setting.domain, np.arange(len(survey.readings))
        if domain.grid.distant and not domain.steady and survey.lag_range[1] > (most := longest_lag(setting.survey)):
            raise InputError(
                f"tests: after {most:.3g} {survey.site.units.time} the cone would reach the end of the maps' grid; "
                "plan earlier `times`"
            )
        if isinstance(domain, Volume):
            domain = volume_over(domain.grid.plan, survey.site)
        model = native_model(domain, survey)
        run = model.run(estimate.fields)
        # The shapes of the errors follow from the drawdown, as if it had been read.
        as_read = survey.at(replace(survey.readings, drawdown=run.simulated))
        correlated = FieldErrors.of(as_read, rows, run.simulated, estimate.correlated.variances)
        errors = estimate.noise**2 * np.eye(len(rows)) + correlated.among(rows)
        return cls(survey, run.simulated, model.jacobian(run, rows, exact=False), errors)

    def reductions(self, estimate: FieldEstimate) -> list[float]:
        """For each property, the share by which the root mean variance of the mapped cells would shrink.

        With P the present covariance, the variances fall by the diagonal of P·Jᵀ·(J·P·Jᵀ + R)⁻¹·J·P.
        """
        posterior, core = estimate.posterior, estimate.prior.grid.core_cells
        with_fields = posterior.apply(self.jacobian)
        gains = np.linalg.solve(with_fields @ self.jacobian.T + self.errors, with_fields)
        falls = posterior.blocks((gains * with_fields).sum(axis=0))
        shares = []
        for fall, variances in zip(falls, posterior.blocks(posterior.variances), strict=True):
            before = variances[core].sum()
            shares.append(1 - float(np.sqrt(max(1 - fall[core].sum() / before, 0))) if before > 0 else 0.0)
        return shares
