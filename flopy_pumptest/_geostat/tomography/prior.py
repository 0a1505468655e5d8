"""Gaussian priors of log fields, applied by FFT so that no covariance matrix is ever formed."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, sparse

from ..._engines.grid.cells import Grid

_NUMBERS_AT_ONCE = 8_000_000


@dataclass(frozen=True)
class Structure:
    """The mean and variances are of the natural logarithm. `length`, `anisotropy` and `bearing` are as in pyEMU."""

    mean: float
    mean_variance: float
    variance: float
    length: float
    model: str = "exponential"
    anisotropy: float = 1.0
    bearing: float = 0.0
    nugget: float = 0.0

    def correlation(self, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        sine, cosine = math.sin(math.radians(self.bearing)), math.cos(math.radians(self.bearing))
        h = np.hypot(east * sine + north * cosine, (north * sine - east * cosine) * self.anisotropy) / self.length
        if self.model == "spherical":
            return np.where(h < 1, 1 - h * (1.5 - 0.5 * h * h), 0.0)
        return np.exp(-h * h if self.model == "gaussian" else -h)

    def covariance(self, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """Without the uncertainty of the mean."""
        return self.variance * self.correlation(east, north) + self.nugget * ((east == 0) & (north == 0))


class FieldPrior:
    """One property over the whole grid. Beyond the core, the fluctuation at its edge fades to the mean."""

    def __init__(self, grid: Grid, structure: Structure) -> None:
        self.grid, self.structure = grid, structure

    @cached_property
    def extension(self) -> sparse.csr_array:
        """From the core's cells to all cells."""
        grid = self.grid
        nearest = grid.cells_at(grid.centres)
        fade = self.structure.correlation(*(grid.centres - grid.centres[nearest]).T)
        places = np.arange(grid.size), np.searchsorted(grid.core_cells, nearest)
        return sparse.csr_array((fade, places), (grid.size, len(grid.core_cells)))

    def _spectrum(self, shape: list[int]) -> np.ndarray:
        south, east = (fft.fftfreq(count, 1 / count) * self.grid.cell for count in shape)
        return fft.rfft2(self.structure.covariance(east[None, :], -south[:, None])).real

    @cached_property
    def _embedding(self) -> tuple[list[int], np.ndarray]:
        shape = [fft.next_fast_len(2 * count - 1, real=True) for count in self.grid.core]
        return shape, self._spectrum(shape)

    def _convolve(self, rows: np.ndarray, shape: list[int], spectrum: np.ndarray) -> np.ndarray:
        # One axis at a time, so that the zeros of the padding are not transformed.
        high, wide = self.grid.core
        waves = fft.fft(fft.rfft(rows, shape[1], workers=-1), shape[0], axis=1, workers=-1)
        waves *= spectrum
        lines = fft.ifft(waves, axis=1, workers=-1, overwrite_x=True)[:, :high]
        return fft.irfft(lines, shape[1], workers=-1)[:, :, :wide].reshape(len(rows), -1)

    def apply(self, rows: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Each row times the covariance."""
        out = np.empty_like(rows) if out is None else out
        out[:] = self.structure.mean_variance * rows.sum(axis=1, keepdims=True)
        if self.structure.variance or self.structure.nugget:
            shape, spectrum = self._embedding
            count, padded = max(1, _NUMBERS_AT_ONCE // math.prod(shape)), self.grid.shape != self.grid.core
            for first in range(0, len(rows), count):
                part = rows[first : first + count]
                part = (part @ self.extension if padded else part).reshape(-1, *self.grid.core)
                part = self._convolve(part, shape, spectrum)
                out[first : first + count] += part @ self.extension.T if padded else part
        return out

    @property
    def variances(self) -> np.ndarray:
        structure = self.structure
        return (structure.variance + structure.nugget) * self.extension.sum(axis=1) ** 2 + structure.mean_variance

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        """Fluctuations about the prior mean, by circulant embedding."""
        structure = self.structure
        margin = min(600, math.ceil(6 * structure.length / min(1, structure.anisotropy) / self.grid.cell))
        shape = [fft.next_fast_len(size + max(size, 2 * margin), real=True) for size in self.grid.core]
        root = np.sqrt(np.maximum(self._spectrum(shape), 0))
        cores = np.array([self._convolve(random.standard_normal((1, *shape)), shape, root)[0] for _ in range(count)])
        return cores @ self.extension.T + math.sqrt(structure.mean_variance) * random.standard_normal((count, 1))


class Prior:
    """Conductivity and storage, independent of each other, as one vector. `known` is what data have taken away."""

    def __init__(self, grid: Grid, structures: list[Structure]) -> None:
        self.grid, self.structures = grid, structures
        self.fields = [FieldPrior(grid, structure) for structure in structures]
        self.mean = np.repeat([structure.mean for structure in structures], grid.size)
        self.known: list[np.ndarray] = []

    def blocks(self, rows: np.ndarray) -> list[np.ndarray]:
        return np.split(rows, len(self.fields), axis=-1)

    def apply(self, rows: np.ndarray) -> np.ndarray:
        out = np.empty_like(rows)
        for field, part, target in zip(self.fields, self.blocks(rows), self.blocks(out), strict=True):
            field.apply(part, target)
        for factor in self.known:
            out -= (rows @ factor.T) @ factor
        return out

    def given(self, mean: np.ndarray, factor: np.ndarray) -> "Prior":
        """With a new mean, and the covariance less factorᵀ·factor."""
        updated = Prior(self.grid, self.structures)
        updated.fields, updated.mean, updated.known = self.fields, mean, [*self.known, factor]
        return updated

    @property
    def variances(self) -> np.ndarray:
        total = np.concatenate([field.variances for field in self.fields])
        return np.maximum(total - sum(np.einsum("ij,ij->j", factor, factor) for factor in self.known), 0)

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        """From the prior before any data."""
        return np.hstack([field.draw(random, count) for field in self.fields])
