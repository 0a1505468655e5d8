"""The derivative of drawdown in the logarithm of time, as plots show it."""

import math

import numpy as np

_SMOOTHING = 0.2 * math.log(10)


def log_derivative(time: np.ndarray, drawdown: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ds / d ln t from points at least a fifth of a decade to either side (Bourdet, Ayoub and Pirard, 1989)."""
    x = np.log(time)
    left, right = np.searchsorted(x, x - _SMOOTHING, "right") - 1, np.searchsorted(x, x + _SMOOTHING)
    i = np.flatnonzero((left >= 0) & (right < len(x)))
    before, after = x[i] - x[left[i]], x[right[i]] - x[i]
    slopes = (drawdown[i] - drawdown[left[i]]) / before, (drawdown[right[i]] - drawdown[i]) / after
    return time[i], (slopes[0] * after + slopes[1] * before) / (before + after)
