"""Laplace inversion on one hyperbolic contour for all times (Weideman and Trefethen, 2007)."""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.dual import Dual, Quantity
from ..._readings.thinning import steps_begun
from ..._site.stresses import Stress


@dataclass(frozen=True)
class Contour:
    """f(t) = Re Σ weight · exp(point · t) · F(point)."""

    points: np.ndarray
    weights: np.ndarray


def contour(shortest: float, longest: float, digits: float = 9.0) -> Contour:
    """The number of points grows only with the logarithm of the span of times."""
    span = max(longest / shortest, 2.0)
    angle = 1.0
    width = math.acosh(((math.pi - 2 * angle) * span + 4 * angle - math.pi) / ((4 * angle - math.pi) * math.sin(angle)))
    count = math.ceil(digits * math.log(10) * width / (math.pi**2 - 2 * math.pi * angle))
    step, scale = width / count, (4 * math.pi * angle - math.pi**2) * count / (width * longest)
    phase = 1j * step * (np.arange(count) + 0.5) - angle
    return Contour(scale * (1 + np.sin(phase)), step * scale / math.pi * np.cos(phase))


def kernel(path: Contour, stress: Stress, times: np.ndarray) -> np.ndarray:
    """Weights, by time and point, that turn the response to a unit impulse into that to the stress.

    Earlier steps are carried forward from change to change, so the cost is steps plus readings, not their product.
    """
    carried = np.zeros((len(stress.starts) + 1, len(path.points)), complex)
    gaps = np.diff(stress.starts, prepend=stress.starts[0])
    for i, (step, gap) in enumerate(zip(stress.transforms(path.points), gaps, strict=True)):
        carried[i + 1] = carried[i] * np.exp(path.points * gap) + step
    lags = np.nan_to_num(stress.lags(times))
    return (carried * path.weights)[steps_begun(stress.starts, times)] * np.exp(lags[:, None] * path.points)


def invert(weights: np.ndarray, transform: Quantity) -> Quantity:
    if isinstance(transform, Dual):
        return Dual((weights @ transform.value).real, (weights @ transform.slope).real)
    return (weights @ transform).real
