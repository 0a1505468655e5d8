"""Head and ln T given the data: universal cokriging, with the uncertainty of the structure added."""

import numpy as np
import pandas as pd

from .likelihood import LOG_T, RegionalFit, Sample, Solved

_POINTS = 32
_AT_ONCE = 200


def map_points(sample: Sample) -> np.ndarray:
    wells, margin = sample.study.wells, sample.plane.extent / 30
    x, y = (np.linspace(wells[axis].min() - margin, wells[axis].max() + margin, _POINTS) for axis in "xy")
    return (x[None] + 1j * y[:, None]).ravel()


def _structures(estimate: RegionalFit) -> list[np.ndarray]:
    """The estimate, then a step of one standard error along each principal axis of its logarithm."""
    variances, axes = np.linalg.eigh(estimate.structure_covariance)
    moved = estimate.structure * np.exp(axes * np.sqrt(np.clip(variances, 0, 4))).T
    moved[:, 2] = np.minimum(moved[:, 2], estimate.sample.lengths[-1])
    return [estimate.structure, *moved]


def conditional(estimate: RegionalFit, points: np.ndarray, period: int | None = None) -> pd.DataFrame:
    """ln T, and with a `period` its head too."""
    sample, mean, structures = estimate.sample, estimate.mean, _structures(estimate)
    plane, spectra, (residuals, design) = sample.plane, sample.spectra(mean), sample.linearised(mean)
    resting = sample.rest_covariance(mean)
    solutions = [Solved.of(sample.matrix(sample.shape(spectra, s[2]), s) + resting, design) for s in structures]
    powers = [s[1] * plane.power(s[2]) for s in structures]
    fields = np.array([p * (s.filter @ residuals @ spectra) for s, p in zip(solutions, powers, strict=True)])
    shifts, best = np.array([solved.gain @ residuals for solved in solutions]), solutions[0]

    def krige(targets: np.ndarray, expected: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slopes, cross = slopes[:, sample.free], (targets * powers[0]) @ spectra.T
        values, weights = expected + shifts @ slopes.T + fields @ targets.T, cross @ best.inverse
        lost = slopes - weights @ design
        variance = targets**2 @ powers[0] - (weights * cross).sum(1) + ((lost @ best.covariance) * lost).sum(1)
        return values[0], np.maximum(variance, 0) + ((values[1:] - values[0]) ** 2).sum(axis=0)

    parts = []
    for part in np.array_split(points, 1 + len(points) // _AT_ONCE):
        level = np.tile(np.eye(1, len(mean), LOG_T), (len(part), 1))
        log_t, spread = krige(plane.spectra(plane.point_rows(part)), level @ mean, level)
        columns = {"x": part.real, "y": part.imag, "lnT": log_t, "lnT_variance": spread}
        if period is not None:
            found = krige(sample.head_spectra(period, part, mean), *sample.expected_head(period, part, mean))
            columns |= {"head": found[0], "head_variance": found[1]}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
