"""A host's stress periods with a test's spliced in."""

import math
from dataclasses import dataclass

import numpy as np

from ..mf6.project import step_ends
from ..mf6.timing import Period, periods
from .model import HostModel

_STEPS_A_DECADE = 6


@dataclass(frozen=True)
class Piece:
    """A new period, within the host's period `source`, which counts from 1."""

    source: int
    length: float
    steps: int
    multiplier: float
    steady: bool


@dataclass(frozen=True)
class Splice:
    """`test` holds the periods from the test's start to its end, which are `pieces[first:first + len(test)]`."""

    pieces: list[Piece]
    test: list[Period]
    first: int

    @property
    def steps_before(self) -> int:
        return sum(piece.steps for piece in self.pieces[: self.first])


def host_ends(host: HostModel) -> np.ndarray:
    return np.cumsum([length for length, _, _ in host.periods])


def splice(host: HostModel, changes: np.ndarray, times: np.ndarray, multiple: int, whole: bool) -> Splice:
    """All on the host's clock. The host keeps its own steps before the test and, if `whole`, after it."""
    begin, end, ends = changes[0], times.max(), host_ends(host)
    # A change of the host's stresses begins new short steps too.
    inner = [t for t in ends[:-1] if begin < t < end and np.abs(changes - t).min() > 1e-9 * (end - begin)]
    test = periods(np.union1d(changes, inner) - begin, times - begin, end - begin, _STEPS_A_DECADE, multiple)
    before = _own_steps(host, -np.inf, begin)
    if not before and host.steady[0]:
        # The steady heads must exist before the test can start from them.
        before = [Piece(1, 1e-6 * test[0].scale, 1, 1.0, True)]
    during = [
        Piece(
            min(int(np.searchsorted(ends, begin + p.start + p.length / 2)), len(ends) - 1) + 1,
            p.length,
            p.steps,
            math.exp(p.span / p.steps),
            False,
        )
        for p in test
    ]
    return Splice(before + during + (_own_steps(host, end, np.inf) if whole else []), test, len(before))


def _own_steps(host: HostModel, first: float, last: float) -> list[Piece]:
    """The host's steps between two times. One that is cut becomes a period of its own."""
    pieces = []
    for source, ((length, steps, multiplier), steady, end) in enumerate(
        zip(host.periods, host.steady, host_ends(host), strict=True), 1
    ):
        if first <= end - length and end <= last * (1 + 1e-12) and (length or first < end):
            pieces.append(Piece(source, length, steps, multiplier, steady))
            continue
        edges = end - length + np.concatenate([[0], step_ends(length, steps, multiplier)])
        kept = np.diff(np.clip(edges, first, last))
        intact = kept > np.diff(edges) * (1 - 1e-9)
        parts = [(i, kept[i], 1) for i in np.flatnonzero(~intact & (kept > 1e-9 * np.diff(edges)))]
        parts += [(np.argmax(intact), kept[intact].sum(), int(intact.sum()))] if intact.any() else []
        pieces += [Piece(source, float(size), count, multiplier, steady) for _, size, count in sorted(parts)]
    return pieces
