"""A host's stress periods with a test's spliced in."""

from dataclasses import dataclass, replace

import numpy as np

from ..mf6.project import step_ends
from ..mf6.timing import Period, periods
from .model import Host, HostModel

# On the coarse schedule. The fine one has four times as many, and the two are extrapolated.
_STEPS_A_DECADE = 6
# Times that differ by less than this share of a step or a test differ only by rounding.
ROUNDING = 1e-9
# The length of a steady period that is put before a test, beside the test's first step: it must not move the clock.
_INSTANT = 1e-6


@dataclass(frozen=True)
class Piece:
    """A new period, within the host's period `source`, which counts from 1."""

    source: int
    length: float
    steps: int
    multiplier: float
    is_test: bool = False

    def is_steady_in(self, model: HostModel) -> bool:
        return not self.is_test and model.steady[self.source - 1]


@dataclass(frozen=True)
class Splice:
    """`test` holds the periods from the test's start to its end, which are `pieces[first:first + len(test)]`.

    The test starts at `begin` on the host's clock.
    """

    pieces: list[Piece]
    test: list[Period]
    first: int
    begin: float

    @property
    def test_end(self) -> float:
        return self.begin + self.test[-1].start + self.test[-1].length

    @property
    def instant(self) -> float:
        """A time that moves the clock, but not so that a reading would show it."""
        return max(_INSTANT * self.test[0].scale, ROUNDING * self.begin)

    @property
    def end(self) -> float:
        return sum(piece.length for piece in self.pieces)

    @property
    def step_lengths(self) -> np.ndarray:
        """Of the test."""
        ends = [step_ends(period.length, period.steps, period.multiplier) for period in self.test]
        return np.concatenate([np.diff(each, prepend=0.0) for each in ends])


def splice(model: HostModel, changes: np.ndarray, times: np.ndarray, multiple: int, whole: bool) -> Splice:
    """All on the host's clock. The host keeps its own steps before the test and, if `whole`, after it."""
    host = model.host
    begin, end, host_ends = float(changes[0]), float(times.max()), host.period_ends
    # A change of the host's stresses begins new short steps too.
    host_changes = [
        time
        for time in host_ends[:-1]
        if begin < time < end and np.abs(changes - time).min() > ROUNDING * (end - begin)
    ]
    test = periods(np.union1d(changes, host_changes) - begin, times - begin, end - begin, _STEPS_A_DECADE, multiple)
    pieces = _own_steps(host, -np.inf, begin)
    if not pieces and model.steady[0]:
        # The steady heads must exist before the test can start from them.
        pieces = [Piece(source=1, length=_INSTANT * test[0].scale, steps=1, multiplier=1.0)]
    first = len(pieces)
    for period in test:
        middle = begin + period.start + period.length / 2
        # Beyond the host's end, its last period goes on.
        source = min(int(np.searchsorted(host_ends, middle)) + 1, len(host_ends))
        pieces.append(Piece(source, period.length, period.steps, period.multiplier, is_test=True))
    if whole:
        pieces += _own_steps(host, end, np.inf)
    return Splice(pieces, test, first, begin)


def _own_steps(host: Host, first: float, last: float) -> list[Piece]:
    """The host's steps between two times."""
    pieces = []
    for i, end in enumerate(host.period_ends):
        length, steps, multiplier = host.periods[i]
        period = Piece(i + 1, length, steps, multiplier)
        lies_within = first <= end - length and end <= last * (1 + 1e-12)
        # A period of no length that falls on `first` belongs to what went before.
        if lies_within and (length or first < end):
            pieces.append(period)
        else:
            pieces += _cut(period, end - length, first, last)
    return pieces


def _cut(period: Piece, start: float, first: float, last: float) -> list[Piece]:
    """What lies between two times of a period that begins at `start`. A step that is cut becomes a period itself."""
    edges = start + np.concatenate([[0], step_ends(period.length, period.steps, period.multiplier)])
    lengths, kept = np.diff(edges), np.diff(np.clip(edges, first, last))
    intact = kept > lengths * (1 - ROUNDING)
    by_first_step = {}
    for step in np.flatnonzero(~intact & (kept > ROUNDING * lengths)):
        by_first_step[step] = replace(period, length=float(kept[step]), steps=1)
    if intact.any():
        by_first_step[np.argmax(intact)] = replace(period, length=float(kept[intact].sum()), steps=int(intact.sum()))
    return [by_first_step[step] for step in sorted(by_first_step)]
