"""Maps as pyEMU's objects. Parameters are the pilot points, in log10. No PEST++ executable is needed."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from .._engines.survey import Survey
from .._geostat.tomography.inversion import FieldEstimate
from .._geostat.tomography.kriging import Points
from .._geostat.tomography.planned import Planned
from .._geostat.tomography.setting import Setting
from .._site.readings import Readings
from . import names
from .control import new_control, quiet_pyemu
from .geostructs import LN10_SQUARED
from .pilot_points import PilotPoints

# The bounds lie where no draw meets them: so many prior standard deviations out, and a margin in the logarithm for
# points that were measured.
_BOUND_DEVIATIONS, _BOUND_MARGIN = 6, 0.1
# Errors count as independent while what is left out of them is under this share of the white noise's variance.
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class LinearField:
    """An estimate, seen through its pilot points. The observations are the readings that were inverted."""

    setting: Setting
    estimate: FieldEstimate

    @cached_property
    def pilots(self) -> PilotPoints:
        return PilotPoints.of(self.setting, self.estimate.prior)

    @cached_property
    def survey(self) -> Survey:
        return self.setting.survey.at(self.setting.survey.readings.select(self.setting.chosen))

    @property
    def _count(self) -> int:
        return len(self.setting.chosen)

    @property
    def _white(self) -> np.ndarray:
        """The variance of each observation's white noise."""
        return self.estimate.noise**2 / self.setting.weights[self.setting.chosen]

    def _less_correlated(self, readings: np.ndarray, simulated: np.ndarray) -> np.ndarray:
        """PEST takes errors as independent, so it is given the readings less their most likely correlated error.

        Of the residuals r, that error is (R − W)·R⁻¹·r, where W is the white part of R.
        """
        errors = self.estimate.errors[: self._count, : self._count]
        correlated = errors - np.diag(self._white)
        return readings - linalg.solve(errors, (readings - simulated).T, assume_a="pos").T @ correlated

    def _control(self, observations: pd.DataFrame) -> Any:
        pilots = self.pilots
        values = np.exp(self.estimate.fields[pilots.places])
        factors = np.exp(_BOUND_DEVIATIONS * np.sqrt(np.diag(pilots.covariance)) + _BOUND_MARGIN)
        parameters = {"parval1": values, "parlbnd": values / factors, "parubnd": values * factors}
        return new_control(pilots.table.assign(**parameters, pargp=pilots.table["property"].str.lower()), observations)

    @cached_property
    def _observations(self) -> pd.DataFrame:
        simulated = self.estimate.simulated[self.setting.chosen]
        columns = {
            "obsval": self._less_correlated(self.survey.readings.drawdown, simulated),
            "weight": self._white**-0.5,
            "obgnme": names.observation_groups(self.survey),
        }
        return pd.DataFrame(columns, names.observation_names(self.survey))

    def pst(self) -> Any:
        return self._control(self._observations)

    def _jco(self, by_cell: np.ndarray, labels: list[str]) -> Any:
        with quiet_pyemu() as pyemu:
            return pyemu.Jco(self.pilots.jacobian(by_cell) * math.log(10), labels, self.pilots.names)

    def jco(self) -> Any:
        return self._jco(self.estimate.jacobian[: self._count], list(self._observations.index))

    def _cov(self, covariance: np.ndarray) -> Any:
        with quiet_pyemu() as pyemu:
            return pyemu.Cov(covariance / LN10_SQUARED, names=self.pilots.names)

    def prior(self) -> Any:
        return self._cov(self.pilots.covariance)

    def posterior(self) -> Any:
        """Our own, and not pyEMU's."""
        places, fields = self.pilots.places, self.estimate.fields
        picks = Points(places, fields[places]).jacobian(len(fields))
        return self._cov(self.estimate.posterior.apply(picks)[:, places])

    def schur(self, planned: Planned | None = None) -> Any:
        """`planned` readings follow the others, in a group for each test. The forecasts are the means of each group.

        What the ground between the points adds to the readings, J·C·Jᵀ less the points' own part, counts as error.
        The posterior at the points is then the same as if every cell were one.
        """
        estimate, observations, survey = self.estimate, self._observations, self.survey
        jacobian, errors = estimate.jacobian[: self._count], estimate.errors[: self._count, : self._count]
        if planned:
            survey = Survey(planned.survey.site, Readings.join([survey.readings, planned.survey.readings]))
            jacobian, errors = np.vstack([jacobian, planned.jacobian]), linalg.block_diag(errors, planned.errors)
            further = {"obsval": planned.simulated, "weight": 1 / estimate.noise}
            labels = [f"p{name[1:]}" for name in names.observation_names(planned.survey)]
            groups = names.observation_groups(planned.survey)
            observations = pd.concat([observations, pd.DataFrame(further | {"obgnme": groups}, labels)])
        labels, white = list(observations.index), observations["weight"].to_numpy() ** -2
        errors = errors + self._between_points(jacobian)
        pst, wells = self._control(observations), list(survey.site.wells_and_ports)
        readings = survey.readings
        where = {"test": [survey.site.tests[i].name for i in readings.test], "well": [wells[i] for i in readings.well]}
        pst.observation_data = pst.observation_data.join(pd.DataFrame(where | {"time": readings.time}, labels))
        means = pd.get_dummies(self.pilots.table["property"].str.lower(), prefix="mean", dtype=float)
        with quiet_pyemu() as pyemu:
            independent = np.abs(errors - np.diag(white)).max() < _NEGLIGIBLE * white.min()
            return pyemu.Schur(
                self._jco(jacobian, labels),
                pst=pst,
                parcov=self.prior(),
                obscov=pyemu.Cov.from_observation_data(pst) if independent else pyemu.Cov(errors, names=labels),
                forecasts=pyemu.Matrix.from_dataframe(means / means.sum()),
                verbose=False,
            )

    def _between_points(self, jacobian: np.ndarray) -> np.ndarray:
        prior, at_points = self.estimate.prior, self.pilots.jacobian(jacobian)
        with_fields = prior.apply(jacobian)
        between = with_fields @ jacobian.T - with_fields[:, self.pilots.places] @ at_points.T
        return (between + between.T) / 2

    def ensembles(self, count: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Conditional values at the points, and the noisy readings that each is conditioned on.

        The last, `base`, is the maps. The others are centred on it, which takes the chance out of their mean.
        """
        estimate, labels = self.estimate, [*map(str, range(count - 1)), "base"]
        departures, errors = (
            np.vstack([draws - draws.mean(axis=0), np.zeros(draws.shape[1])])
            for draws in estimate.departures(count - 1, seed)
        )
        simulated = estimate.simulated[self.setting.chosen] + departures @ estimate.jacobian[: self._count].T
        readings = self._less_correlated(self.survey.readings.drawdown - errors[:, : self._count], simulated)
        values = np.exp((estimate.fields + departures)[:, self.pilots.places])
        return pd.DataFrame(values, labels, self.pilots.names), pd.DataFrame(readings, labels, self._observations.index)

    def parameter_ensemble(self, count: int, seed: int) -> Any:
        with quiet_pyemu() as pyemu:
            return pyemu.ParameterEnsemble(self.pst(), self.ensembles(count, seed)[0])
