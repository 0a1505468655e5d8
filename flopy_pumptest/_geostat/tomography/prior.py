"""Gaussian priors of log fields, applied by FFT so that no covariance matrix is ever formed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, sparse

from ..._engines.grid.volume_cells import AnyGrid
from ..covariance import Covariance, convolve, unwrapped_shape

# One batch of transforms then stays in the processor's cache.
_NUMBERS_AT_ONCE = 300_000
# Draws need a margin across which the correlation dies out, or the spectrum turns negative. It is cut short where
# the length is so many cells that a grid of that many dimensions would not fit in memory.
_MARGIN_IN_LENGTHS, _MOST_MARGIN_CELLS = 6, {2: 600, 3: 100}


@dataclass(frozen=True, kw_only=True)
class Structure(Covariance):
    """The statistics of a property's natural logarithm. `mean_variance` is the uncertainty of its `mean`.

    In layered ground, `profile` has what each layer of cells adds to the mean.
    """

    mean: float
    mean_variance: float
    profile: Sequence[float] = (0.0,)


@dataclass(frozen=True)
class Constant:
    """The natural logarithm of a property that has one value everywhere. It is known if its `variance` is zero."""

    name: str
    mean: float
    variance: float

    @property
    def means(self) -> np.ndarray:
        return np.array([self.mean])

    @property
    def variances(self) -> np.ndarray:
        return np.array([self.variance])

    def apply(self, rows: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        return np.multiply(self.variance, rows, out=out)

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        return math.sqrt(self.variance) * random.standard_normal((count, 1))


class FieldPrior:
    """One property over the whole grid. Beyond the core, the fluctuation at its edge fades to the mean.

    Its covariance is E·C·Eᵀ + mean_variance, where C is that of the core and E the `extension`.
    """

    def __init__(self, grid: AnyGrid, structure: Structure) -> None:
        self.grid, self.structure = grid, structure

    @property
    def means(self) -> np.ndarray:
        profile = self.structure.profile
        return self.structure.mean + np.repeat(profile, self.grid.size // len(profile))

    @cached_property
    def extension(self) -> sparse.csr_array:
        """From the core's cells to all cells: each takes the nearest core cell's value times their correlation."""
        grid = self.grid
        nearest = grid.cells_at(grid.centres)
        fade = self.structure.correlation(*(grid.centres - grid.centres[nearest]).T)
        places = np.arange(grid.size), np.searchsorted(grid.core_cells, nearest)
        return sparse.csr_array((fade, places), (grid.size, len(grid.core_cells)))

    def _spectrum(self, periodic: list[int]) -> np.ndarray:
        return self.structure.spectrum(periodic, self.grid.steps)

    @cached_property
    def _embedding(self) -> tuple[list[int], np.ndarray]:
        periodic = unwrapped_shape(self.grid.core)
        return periodic, self._spectrum(periodic)

    def _apply_in_core(self, rows: np.ndarray) -> np.ndarray:
        core = self.grid.core
        return convolve(rows.reshape(-1, *core), *self._embedding, kept=core).reshape(len(rows), -1)

    def apply(self, rows: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Each row times the covariance."""
        if out is None:
            out = np.empty_like(rows)
        out[:] = self.structure.mean_variance * rows.sum(axis=1, keepdims=True)
        if not self.structure.varies:
            return out
        at_once = max(1, _NUMBERS_AT_ONCE // math.prod(self._embedding[0]))
        for first in range(0, len(rows), at_once):
            batch = slice(first, first + at_once)
            if self.grid.shape == self.grid.core:
                out[batch] += self._apply_in_core(rows[batch])
            else:
                out[batch] += self._apply_in_core(rows[batch] @ self.extension) @ self.extension.T
        return out

    @property
    def variances(self) -> np.ndarray:
        structure = self.structure
        return (structure.variance + structure.nugget) * self.extension.sum(axis=1) ** 2 + structure.mean_variance

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        """Fluctuations about the prior mean, by circulant embedding: white noise times the square root of C."""
        structure, core = self.structure, self.grid.core
        longest = structure.length / min(1, structure.anisotropy)
        lengths = (structure.vertical_length or structure.length, longest, longest)[-len(core) :]
        periodic = []
        for size, length, step in zip(core, lengths, self.grid.steps, strict=True):
            margin = min(_MOST_MARGIN_CELLS[len(core)], math.ceil(_MARGIN_IN_LENGTHS * length / abs(step)))
            periodic.append(fft.next_fast_len(size + max(size, 2 * margin), real=True))
        root = np.sqrt(np.maximum(self._spectrum(periodic), 0))
        cores = np.empty((count, math.prod(core)))
        for row in cores:
            row[:] = convolve(random.standard_normal((1, *periodic)), periodic, root, kept=core).ravel()
        return cores @ self.extension.T + math.sqrt(structure.mean_variance) * random.standard_normal((count, 1))


class Prior:
    """Conductivity, storage and any constants, independent of each other, as one vector.

    Data that are already taken in lower the covariance by FᵀF, for each F in `reductions`.
    """

    def __init__(self, grid: AnyGrid, structures: list[Structure], constants: Sequence[Constant] = ()) -> None:
        self.grid, self.structures, self.constants = grid, structures, list(constants)
        self.fields = [FieldPrior(grid, structure) for structure in structures]
        self.mean = np.concatenate([part.means for part in self.parts])
        self.reductions: list[np.ndarray] = []

    @property
    def parts(self) -> list[FieldPrior | Constant]:
        return [*self.fields, *self.constants]

    @property
    def firsts(self) -> np.ndarray:
        """Where each of the `parts` begins in the vector."""
        sizes = [self.grid.size] * len(self.fields) + [1] * len(self.constants)
        return np.cumsum([0, *sizes[:-1]])

    def pieces(self, rows: np.ndarray) -> list[np.ndarray]:
        """The columns of each of the `parts`."""
        return np.split(rows, self.firsts[1:], axis=-1)

    def blocks(self, rows: np.ndarray) -> list[np.ndarray]:
        """The columns of each of the two `fields`."""
        return self.pieces(rows)[: len(self.fields)]

    def apply(self, rows: np.ndarray) -> np.ndarray:
        """Each row times the covariance."""
        out = np.empty_like(rows)
        for part, piece, target in zip(self.parts, self.pieces(rows), self.pieces(out), strict=True):
            part.apply(piece, target)
        for factor in self.reductions:
            out -= (rows @ factor.T) @ factor
        return out

    def products(self, rows: np.ndarray, applied: np.ndarray) -> np.ndarray:
        """rows·C·rowsᵀ, where `applied` is rows·C. Uniform ground has one unknown, and needs no sum over its cells."""
        total = np.zeros((len(rows), len(rows)))
        for part, piece, times_covariance in zip(self.parts, self.pieces(rows), self.pieces(applied), strict=True):
            if isinstance(part, FieldPrior) and not part.structure.varies:
                total += np.outer(piece.sum(axis=1), times_covariance[:, 0])
            else:
                total += piece @ times_covariance.T
        return total

    def given(self, mean: np.ndarray, factor: np.ndarray) -> "Prior":
        """With a new mean, and the covariance less factorᵀ·factor."""
        updated = Prior(self.grid, self.structures, self.constants)
        updated.fields, updated.mean, updated.reductions = self.fields, mean, [*self.reductions, factor]
        return updated

    @property
    def variances(self) -> np.ndarray:
        total = np.concatenate([part.variances for part in self.parts])
        return np.maximum(total - sum(np.einsum("ij,ij->j", factor, factor) for factor in self.reductions), 0)

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        """From the prior before any data."""
        return np.hstack([part.draw(random, count) for part in self.parts])
