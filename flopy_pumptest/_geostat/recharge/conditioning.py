"""Head and ln T given the data: universal cokriging, with the uncertainty of the structure added.

For a target with the covariance q with the data, the variance σ² and the design row x, the estimate is its
expectation plus qᵀ·P·r. Its variance is σ² − qᵀ·Q⁻¹·q + uᵀ·(Xᵀ·Q⁻¹·X)⁻¹·u, where u = x − Xᵀ·Q⁻¹·q.
"""

import numpy as np
import pandas as pd

from .likelihood import RegionalModel, Regression
from .sample import LOG_T, SCALE, Sample

# Along each side of the maps. They are then about as fine as the cells of the theory.
_POINTS = 32
# Bounds the memory of the targets' spectra.
_AT_ONCE = 200
# A structure that the data do not determine is moved by a factor of e² at most.
_LARGEST_LOG_VARIANCE = 4


def map_points(sample: Sample) -> np.ndarray:
    """A regular grid that reaches about one spacing beyond the wells."""
    wells, margin = sample.study.wells, sample.plane.extent / 30
    x, y = (np.linspace(wells[axis].min() - margin, wells[axis].max() + margin, _POINTS) for axis in "xy")
    return (x[None] + 1j * y[:, None]).ravel()


def _structures(model: RegionalModel) -> list[np.ndarray]:
    """The estimate, then a step of one standard error along each principal axis of its logarithm."""
    variances, axes = np.linalg.eigh(model.structure_covariance)
    moved = model.structure * np.exp(axes * np.sqrt(np.clip(variances, 0, _LARGEST_LOG_VARIANCE))).T
    moved[:, SCALE] = np.minimum(moved[:, SCALE], model.sample.lengths[-1])
    return [model.structure, *moved]


class _Cokriging:
    """It kriges under each of `_structures`. The squared changes from the first add to the variance."""

    def __init__(self, model: RegionalModel) -> None:
        sample, mean = model.sample, model.mean
        self._free, self._spectra = sample.free, sample.spectra(mean)
        residuals, self._design = sample.linearised(mean)
        of_rest = sample.rest_covariance(mean)
        regressions, powers, fluctuations = [], [], []
        for structure in _structures(model):
            _, variance, scale, _ = structure
            covariance = sample.covariance(sample.unit_covariance(self._spectra, scale), structure) + of_rest
            regressions.append(Regression.of(covariance, self._design))
            powers.append(variance * sample.plane.power(scale))
            fluctuations.append(powers[-1] * (regressions[-1].projector @ residuals @ self._spectra))
        # By structure: the spectrum of the conditional Y′, and the change of the mean's free parameters.
        self._fluctuations = np.array(fluctuations)
        self._shifts = np.array([regression.gain @ residuals for regression in regressions])
        self._regression, self._power = regressions[0], powers[0]

    def at(self, spectra: np.ndarray, expected: np.ndarray, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The estimates and variances of targets with these spectra, expectations and design rows."""
        design = design[:, self._free]
        values = expected + self._shifts @ design.T + self._fluctuations @ spectra.T
        with_data = (spectra * self._power) @ self._spectra.T
        weights = with_data @ self._regression.inverse
        unexplained = design - weights @ self._design
        simple = spectra**2 @ self._power - (weights * with_data).sum(axis=1)
        of_mean = ((unexplained @ self._regression.covariance) * unexplained).sum(axis=1)
        of_structure = ((values[1:] - values[0]) ** 2).sum(axis=0)
        return values[0], np.maximum(simple + of_mean, 0) + of_structure


def conditional(model: RegionalModel, points: np.ndarray, period: int | None = None) -> pd.DataFrame:
    """ln T, and with a `period` its head too."""
    sample, mean, plane = model.sample, model.mean, model.sample.plane
    cokriging, parts = _Cokriging(model), []
    for part in np.array_split(points, 1 + len(points) // _AT_ONCE):
        columns, design = {"x": part.real, "y": part.imag}, np.zeros((len(part), len(mean)))
        design[:, LOG_T] = 1
        spectra = plane.spectra(plane.point_rows(part))
        columns["lnT"], columns["lnT_variance"] = cokriging.at(spectra, design @ mean, design)
        if period is not None:
            spectra = sample.head_spectra(period, part, mean)
            columns["head"], columns["head_variance"] = cokriging.at(spectra, *sample.expected_head(period, part, mean))
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
