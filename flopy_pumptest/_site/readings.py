"""The readings of a site, as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

# A reading this close to a change of rate, relative to its time, was taken at that change.
_SAME_MOMENT = 1e-9


@dataclass(frozen=True, eq=False)
class Readings:
    """Parallel arrays. `test` and `well` index the site's tests and wells; `drawdown` is NaN at requested times."""

    test: np.ndarray
    well: np.ndarray
    time: np.ndarray
    drawdown: np.ndarray

    def __post_init__(self) -> None:
        for array in vars(self).values():
            array.setflags(write=False)

    def __len__(self) -> int:
        return len(self.time)

    def select(self, rows: np.ndarray) -> Self:
        return type(self)(*(array[rows] for array in vars(self).values()))

    def series(self) -> dict[tuple[int, int], np.ndarray]:
        """The rows of each test and well, in order of time."""
        order = np.lexsort((self.time, self.well, self.test))
        cuts = np.flatnonzero((np.diff(self.test[order]) != 0) | (np.diff(self.well[order]) != 0)) + 1
        return {(int(self.test[r[0]]), int(self.well[r[0]])): r for r in np.split(order, cuts) if len(r)}

    @classmethod
    def of(cls, test: int, well: int, times: np.ndarray) -> Self:
        """Requested times in one well."""
        return cls(np.full(len(times), test), np.full(len(times), well), times.copy(), np.full(len(times), np.nan))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        empty = cls(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0))
        return cls(*(np.concatenate([vars(part)[name] for part in (empty, *parts)]) for name in vars(empty)))


def steps_begun(starts: np.ndarray, times: np.ndarray) -> np.ndarray:
    """How many steps began before each time. A reading at a change belongs to the step that is ending."""
    return np.searchsorted(starts + _SAME_MOMENT * np.abs(starts), times, side="left")
