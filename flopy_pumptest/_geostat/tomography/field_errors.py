"""Errors of a survey's readings besides white noise: the kinds that a single fit allows for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..._engines.survey import Survey
from ..._estimation.bins import one_by_one
from ..._estimation.error_kinds import Responses, kinds_in_test


@dataclass(frozen=True, eq=False)
class Kernel:
    """The covariance that one kind of error of unit variance gives the readings."""

    cause: str
    matrix: sparse.csr_array


def kernels_among(survey: Survey, rows: np.ndarray, simulated: np.ndarray) -> list[Kernel]:
    """`rows` are in order. Tests err independently of each other, and by the same sizes."""
    bins = one_by_one(survey, rows)
    responses = Responses(survey, {}, bins)
    causes: list[str] = []
    blocks, order = [], []
    for test in map(int, np.unique(bins.test)):
        own = np.flatnonzero(bins.test == test)
        span = float(bins.times[own].max() - survey.changes_of(test)[0])
        kinds = kinds_in_test(survey, test, span, bins, own, responses, simulated[rows[own]])
        same_well = bins.well[own, None] == bins.well[own]
        blocks.append([sparse.csr_array(kind.shapes @ kind.shapes.T * (same_well | kind.shared)) for kind in kinds])
        causes = [kind.cause for kind in kinds]
        order.append(own)
    back = np.argsort(np.concatenate(order))
    matrices = (sparse.block_diag(by_test, format="csr")[back][:, back] for by_test in zip(*blocks, strict=True))
    return [Kernel(cause, matrix) for cause, matrix in zip(causes, matrices, strict=True)]


@dataclass(frozen=True, eq=False)
class FieldErrors:
    """Σ variance·kernel, among the readings in `rows`."""

    rows: np.ndarray
    kernels: Sequence[Kernel]
    variances: Sequence[float]

    @classmethod
    def of(cls, survey: Survey, rows: np.ndarray, simulated: np.ndarray, variances: Sequence[float]) -> "FieldErrors":
        """From the variances that a result has kept."""
        return cls(rows, kernels_among(survey, rows, simulated), variances) if any(variances) else INDEPENDENT

    def among(self, rows: np.ndarray) -> np.ndarray:
        """The covariance of some of its readings."""
        places, covariance = np.searchsorted(self.rows, rows), np.zeros((len(rows), len(rows)))
        for variance, kernel in zip(self.variances, self.kernels, strict=True):
            if variance > 0:
                covariance += variance * kernel.matrix[places][:, places].toarray()
        return covariance

    def table(self) -> list[dict[str, Any]]:
        """By cause, the largest first: the standard deviation that it gives a reading."""
        squares: dict[str, float] = {}
        for variance, kernel in zip(self.variances, self.kernels, strict=True):
            squares[kernel.cause] = squares.get(kernel.cause, 0.0) + variance * kernel.matrix.diagonal().mean()
        ranked = sorted(squares.items(), key=lambda item: -item[1])
        return [{"cause": cause, "size": float(np.sqrt(square))} for cause, square in ranked if square > 0]


INDEPENDENT = FieldErrors(np.empty(0, int), (), ())
