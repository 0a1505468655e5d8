"""Windows, and means of dense readings over even steps in the logarithm of the time since each change of rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# Times that differ by less than this share are one moment; converting units leaves such differences.
SAME_MOMENT = 1e-9
# Over a tenth of a decade, two Gauss points give the mean of a type curve to within a millionth of Q/4πT.
_PARTS_A_DECADE = 10


def steps_begun(starts: np.ndarray, times: np.ndarray) -> np.ndarray:
    """How many steps began before each time. A reading at a change belongs to the step that is ending."""
    return np.searchsorted(starts + SAME_MOMENT * np.abs(starts), times, side="left")


def _edges(windows: Sequence[Sequence[float]]) -> tuple[np.ndarray, np.ndarray]:
    first, last = np.reshape(windows, (-1, 2)).T
    return np.sort(first - SAME_MOMENT * np.abs(first)), np.sort(last + SAME_MOMENT * np.abs(last))


def within(windows: Sequence[Sequence[float]] | None, times: np.ndarray) -> np.ndarray:
    """Which times lie in one of the windows [first, last]. With None, all do."""
    if windows is None:
        return np.ones(len(times), bool)
    first, last = _edges(windows)
    return np.searchsorted(first, times, side="right") > np.searchsorted(last, times, side="left")


@dataclass(frozen=True, eq=False)
class Means:
    """A row for each mean, in order of time. `group` says which row each raw reading went into.

    The mean of any smooth curve over the same readings is Σ share·s(t) over that row of `sample_times`.
    """

    time: np.ndarray
    drawdown: np.ndarray
    count: np.ndarray
    sample_times: np.ndarray
    sample_shares: np.ndarray
    group: np.ndarray


def thin(
    times: np.ndarray,
    drawdown: np.ndarray,
    starts: np.ndarray,
    windows: Sequence[Sequence[float]] | None,
    per_decade: float,
) -> Means:
    """Average readings that all follow `starts[0]`. No mean reaches across a change of rate or a window's edge."""
    order = np.argsort(times, kind="stable")
    times, drawdown = times[order], drawdown[order]
    began = starts[steps_begun(starts, times) - 1]
    log_lag = np.log10(times - began)
    stretch = np.searchsorted(np.sort(np.concatenate(_edges(windows or ()))), times)
    group = _number_runs(began, stretch, np.floor(log_lag * per_decade + SAME_MOMENT))
    parts = math.ceil(_PARTS_A_DECADE / per_decade)
    part = _number_runs(group, np.floor(log_lag * per_decade * parts + SAME_MOMENT * parts))

    count, first = np.bincount(group), np.flatnonzero(np.diff(group, prepend=-1))
    # A lone reading keeps its own time to the last digit.
    middle = np.where(count == 1, times[first], began[first] + 10 ** (np.bincount(group, log_lag) / count))
    part_first = np.flatnonzero(np.diff(part, prepend=-1))
    owner = group[part_first]
    place = np.arange(len(owner)) - part[first][owner]
    points, shares = _gauss_points(log_lag, part)
    sample_times = np.tile(middle[:, None, None], (1, place.max() + 1, 2))
    sample_shares = np.zeros(sample_times.shape)
    sample_times[owner, place] = began[part_first, None] + 10**points
    sample_shares[owner, place] = shares * (np.bincount(part) / count[owner])[:, None]

    group_as_given = np.empty(len(order), int)
    group_as_given[order] = group
    return Means(
        middle,
        np.bincount(group, drawdown) / count,
        count,
        sample_times.reshape(len(count), -1),
        sample_shares.reshape(len(count), -1),
        group_as_given,
    )


def _number_runs(*keys: np.ndarray) -> np.ndarray:
    """0, 1, 2... for each run of neighbours in which no key changes."""
    changes = np.any([np.diff(key) != 0 for key in keys], axis=0)
    return np.concatenate([[0], np.cumsum(changes)])


def _gauss_points(x: np.ndarray, part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each part, the two points and weights that have its mean, variance and skewness γ.

    They lie z = γ/2 ∓ √(1 + γ²/4) standard deviations from the mean, and average any cubic in x exactly.
    """
    count = np.bincount(part)
    mean = np.bincount(part, x) / count
    deviation = x - mean[part]
    squares = deviation * deviation
    sigma = np.sqrt(np.bincount(part, squares) / count)
    third_moment = np.bincount(part, squares * deviation) / count
    skewness = np.divide(third_moment, sigma**3, out=np.zeros(len(count)), where=sigma > 1e-12)
    root = np.sqrt(1 + skewness**2 / 4)
    z = np.column_stack([skewness / 2 - root, skewness / 2 + root])
    return mean[:, None] + sigma[:, None] * z, np.abs(z[:, ::-1]) / (2 * root[:, None])
