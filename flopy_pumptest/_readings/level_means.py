"""One well's levels as a few hundred means, short enough to follow tides and weather, in metres and days."""

from dataclasses import dataclass

import numpy as np

from . import tides
from .influences import Corrections, Influences, Term
from .spikes import spikes
from .thinning import steps_begun

# The baseline and the test each give about this many means, or more if those would be too long to show a tide.
_MEANS, _LONGEST_DAYS, _MOST_MEANS = 200, 2 / 24, 4000
# After a change of rate there are also this many a decade, as long as the changes are few.
_MEANS_A_DECADE, _FEW_CHANGES = 10, 20
# Levels before the test that lie this many median deviations off, and this many metres, were read in air.
_IN_AIR, _IN_AIR_METRES = 20, 0.1


@dataclass(frozen=True, eq=False)
class Subject:
    """A well's upward levels in the site's units. `baseline` and `judged` mark those before and in the test to use."""

    time: np.ndarray
    level: np.ndarray
    began: float
    wanted: Corrections
    baseline: np.ndarray
    judged: np.ndarray

    @property
    def days(self) -> np.ndarray:
        return (self.time - self.began) * self.wanted.days

    def influences(self) -> Influences:
        return Influences(self.wanted, self.began)


class LevelMeans:
    """Of the baseline, and with `changes` (the days on which the rate changes) also of the test.

    `level` counts from `datum`, and is free of the influences that were given. `columns` go with `terms`. The mean of
    a smooth curve over a row's readings is its mean at that row of `sample_days`.
    """

    def __init__(self, subject: Subject, changes: np.ndarray | None = None) -> None:
        self.subject, self.influences = subject, subject.influences()
        days, wanted = subject.days, subject.wanted
        judged = subject.judged & (changes is not None)
        baseline = subject.baseline & self.influences.covered(days) & ~judged
        level = subject.level * wanted.metres - sum(self.influences.parts(days).values())
        if baseline.any():
            deviation = np.abs(level - np.median(level[baseline]))
            baseline &= deviation <= max(_IN_AIR * np.median(deviation[baseline]), _IN_AIR_METRES)
        rows = np.flatnonzero(baseline | judged)
        rows = rows[np.argsort(days[rows], kind="stable")]
        rows = rows[~spikes(days[rows], level[rows], np.cumsum(_begins_a_mean(days[rows], judged[rows], changes)))]
        days, level, judged = days[rows], level[rows], judged[rows]
        self._first = np.flatnonzero(_begins_a_mean(days, judged, changes))
        self.count = np.diff(self._first, append=len(rows))
        self.in_test, self.days = judged[self._first], self._mean(days)
        self.datum = float(level[np.abs(days).argmin()]) if len(rows) else 0.0
        if wanted.static is not None:
            self.datum = wanted.static * wanted.metres
        self.level = self._mean(level - self.datum)
        spread = np.sqrt(self._mean((days - np.repeat(self.days, self.count)) ** 2))
        ends = days[self._first, None], days[self._first + self.count - 1, None]
        self.sample_days = np.clip(self.days[:, None] + spread[:, None] * [-1, 1], *ends)
        self.span = float(np.ptp(days)) if len(rows) else 0.0
        self.terms = [term for term in self.influences.terms if self._shows(term)]
        self.columns = np.reshape([self._mean(term.at(days)) for term in self.terms], (len(self.terms), len(self))).T

    def __len__(self) -> int:
        return len(self._first)

    def _mean(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._first) / self.count if len(values) else values

    def _shows(self, term: Term) -> bool:
        """Whether this term can show in a record of this length."""
        if term.role == "wave" and self.subject.wanted.tides is True:
            return term.name.split()[0] in tides.separable(self.span)
        if term.unrecorded and not (len(self) and term.at(self.days[[0, -1]]).any()):
            return False
        return abs(term.delays[1]) <= self.span


def _begins_a_mean(days: np.ndarray, judged: np.ndarray, changes: np.ndarray | None) -> np.ndarray:
    # An odd offset keeps regular readings off the edges, where rounding would decide.
    offset, keys = 0.4321, np.zeros((4, len(days)))
    keys[0] = judged
    for part in (judged, ~judged):
        if part.any() and (span := np.ptp(days[part])):
            keys[1, part] = np.floor(days[part] / max(min(span / _MEANS, _LONGEST_DAYS), span / _MOST_MEANS) + offset)
    if changes is not None:
        period = np.maximum(steps_begun(changes, days[judged]) - 1, 0)
        a_decade = _MEANS_A_DECADE * min(1.0, _FEW_CHANGES / len(changes))
        keys[2, judged] = period
        keys[3, judged] = np.floor(a_decade * np.log10(days[judged] - changes[period]) + offset)
    return (np.diff(keys, axis=1, prepend=np.nan) != 0).any(axis=0)
