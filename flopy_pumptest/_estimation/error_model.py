"""Which readings a fit uses, with what weight, and on what scale it compares them."""

import math

import numpy as np

from .._core.errors import counted
from .._engines.survey import Survey
from .._site.schema import FitOptions
from .._site.site import Site

_LN10 = math.log(10)
# Below this multiple of the noise, the logarithm of a reading says more about the noise than about the ground.
_SMALLEST_IN_NOISE = 3.0


def fitted_survey(site: Site) -> Survey:
    """The readings taken after their test began. Earlier ones are zero in any model."""
    everything = Survey(site, site._readings)
    if not everything.after_start.any():
        raise site._fault("tests: there are no readings after the start of pumping; add `data`, and check its times")
    if everything.after_start.all():
        return everything
    return everything.at(site._readings.select(everything.after_start))


class Misfit:
    """`prior` is each reading's weight before any robust weighting, and zero for one that is left out."""

    def __init__(self, survey: Survey, options: FitOptions) -> None:
        self.options, self.observed = options, survey.readings.drawdown
        self.log = options.residuals == "log"
        self.prior, self.in_window = np.ones(len(self.observed)), np.ones(len(self.observed), bool)
        site, names = survey.site, list(survey.site._wells)
        for (test, well), rows in survey.series.items():
            settings, times = site._tests[test], survey.readings.time[rows, None]
            self.prior[rows] = settings.weights.get(names[well], 1.0)
            if names[well] in settings.windows:
                first, last = np.reshape(settings.windows[names[well]], (-1, 2)).T
                inside = (times >= first - 1e-9 * np.abs(first)) & (times <= last + 1e-9 * np.abs(last))
                self.in_window[rows] = inside.any(axis=1)
        self.in_window &= self.prior > 0
        self.notes = []
        if early := len(site._readings) - len(self.observed):
            self.notes.append(f"{counted(early, 'reading')} at or before the start of the test left out.")
        if outside := int((~self.in_window).sum()):
            self.notes.append(f"{counted(outside, 'reading')} outside the time windows, or of weight zero, left out.")
        self.prior = self.prior * self.in_window
        self._sign, self._floor = np.ones(len(self.observed)), np.ones(len(self.observed))
        if self.log:
            self._prepare_logarithms(survey)
        self.used = self.prior > 0
        self.target = self.transform(self.observed)

    def _prepare_logarithms(self, survey: Survey) -> None:
        for rows in survey.series.values():
            self._sign[rows] = -1.0 if self.observed[rows].sum() < 0 else 1.0
        least = _SMALLEST_IN_NOISE * (self.options.noise or 0.0)
        small = self._sign * self.observed <= least
        if count := int((small & self.in_window).sum()):
            limit = f"{least:g} {survey.site._units.length}"
            self.notes.append(f"{counted(count, 'reading')} of {limit} or less, too small for log residuals, left out.")
        self.prior = self.prior * ~small
        # Far below a reading the logarithm continues as a line: the model may be zero there, or inversion noise.
        self._floor = np.where(small, 1.0, 1e-3 * np.abs(self.observed))

    def reweight(self, factors: np.ndarray) -> None:
        self.prior = self.prior * factors
        self.used = self.prior > 0

    def transform(self, drawdown: np.ndarray) -> np.ndarray:
        if not self.log:
            return drawdown
        size = self._sign * drawdown
        return np.log10(np.maximum(size, self._floor)) + np.minimum(size / self._floor - 1, 0) / _LN10

    def slope(self, drawdown: np.ndarray) -> np.ndarray:
        """The derivative of `transform`."""
        if not self.log:
            return np.ones(len(drawdown))
        return self._sign / (np.maximum(self._sign * drawdown, self._floor) * _LN10)

    def residuals(self, simulated: np.ndarray) -> np.ndarray:
        """Observed less simulated, on the fit's scale and times the root of the prior weight."""
        return np.sqrt(self.prior) * (self.target - self.transform(simulated))

    def sensitivities(self, simulated: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
        return (np.sqrt(self.prior) * self.slope(simulated))[:, None] * jacobian

    @property
    def precision(self) -> float:
        """A residual that is lost in any engine's rounding."""
        return 1e-7 * (1.0 if self.log else float(np.abs(self.observed[self.used]).max()) or 1.0)
