"""A few dozen means of each series, on which errors are studied. Their number does not grow with the record's."""

from dataclasses import dataclass

import numpy as np

from .._engines.survey import Survey
from .._readings.thinning import steps_begun
from .._site.readings import Readings

# So few readings are studied one by one.
_FEW_READINGS = 64
# The bins of one test are shared among its series, within these limits for each.
_BINS_A_TEST, _FEWEST_BINS, _MOST_BINS = 96, 8, 44
# Slow errors grow with time and type curves with its logarithm. A whole record counts as this many factors of e.
_RECORD_IN_LOG_CYCLES = 14.0
# Only a change of this share of the largest rate begins a new type curve.
_MAJOR_CHANGE = 0.1
_POINTS = 4


@dataclass(frozen=True, eq=False)
class Bins:
    """Weighted means of neighbouring readings, by test, well and time.

    `rows` are the readings, in order; `first` is where each bin begins among them, and `shares` their part in it. The
    mean of a slow error over a bin is its plain mean at that bin's row of `times`.
    """

    rows: np.ndarray
    first: np.ndarray
    shares: np.ndarray
    weight: np.ndarray
    test: np.ndarray
    well: np.ndarray
    origin: np.ndarray
    times: np.ndarray

    def __len__(self) -> int:
        return len(self.first)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Of a vector or matrix with a row for each reading of the survey."""
        return np.add.reduceat((self.shares * values[self.rows].T).T, self.first, axis=0)


def bin_readings(survey: Survey, weights: np.ndarray) -> Bins:
    readings = survey.readings
    series = {key: rows[weights[rows] > 0] for key, rows in survey.series.items() if weights[rows].any()}
    few = sum(map(len, series.values())) <= _FEW_READINGS
    tests, begins = [test for test, _ in series], []
    for (test, _), rows in series.items():
        count = len(rows) if few else min(max(_BINS_A_TEST // tests.count(test), _FEWEST_BINS), _MOST_BINS)
        begins.append(_begins_a_bin(readings.time[rows], major_changes(survey, test), count))
    return _bins(readings, weights, np.concatenate(list(series.values())), np.flatnonzero(np.concatenate(begins)))


def one_by_one(survey: Survey, rows: np.ndarray) -> Bins:
    """A bin for each of these readings."""
    return _bins(survey.readings, np.ones(len(survey.readings)), rows, np.arange(len(rows)))


def _bins(readings: Readings, weights: np.ndarray, rows: np.ndarray, first: np.ndarray) -> Bins:
    weight = np.add.reduceat(weights[rows], first)
    shares = weights[rows] / np.repeat(weight, np.diff(first, append=len(rows)))
    times = _typical_times(readings.sample_times[rows], shares[:, None] * readings.sample_shares[rows], first)
    firsts = readings.select(rows[first])
    return Bins(rows, first, shares, weight, firsts.test, firsts.well, firsts.origin, times)


def major_changes(survey: Survey, test: int) -> np.ndarray:
    """When a test begins, and when a rate changes by more than a pump's usual unsteadiness."""
    times = []
    for stress in survey.stresses_of(test):
        major = np.abs(np.diff(stress.rates, prepend=0.0)) >= _MAJOR_CHANGE * np.abs(stress.rates).max()
        times += [stress.starts[:1], stress.starts[major]]
    return np.unique(np.concatenate(times))


def _begins_a_bin(times: np.ndarray, changes: np.ndarray, count: int) -> np.ndarray:
    """About `count` bins, even on a clock that is part logarithmic and part linear."""
    if len(times) <= count:
        return np.ones(len(times), bool)
    period = np.maximum(steps_begun(changes, times) - 1, 0)
    gaps = np.abs(np.diff(np.log(times - changes[period])))
    gaps += _RECORD_IN_LOG_CYCLES * np.diff(times) / (times[-1] - changes[0])
    for _ in range(4):
        # However long a gap is, it can only part two bins.
        width = gaps.sum() / (count - 1) + 1e-300
        gaps = np.minimum(gaps, width)
    number = np.floor(np.cumsum(gaps) / width + 0.4321)  # an odd offset keeps regular readings off the edges
    return np.concatenate([[True], np.diff(number, prepend=0) > 0])


def _typical_times(times: np.ndarray, shares: np.ndarray, first: np.ndarray) -> np.ndarray:
    """For each bin, the middles of its quarters by weight, shifted to have its exact mean time."""
    if times.size == len(first):
        return times
    mean = np.add.reduceat((times * shares).sum(axis=1), first)
    wanted = np.arange(len(first))[:, None] + (np.arange(_POINTS) + 0.4999) / _POINTS
    found = times.ravel()[np.searchsorted(np.cumsum(shares), wanted)]
    return found + (mean - found.mean(axis=1))[:, None]
