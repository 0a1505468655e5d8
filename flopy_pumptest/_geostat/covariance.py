"""Stationary covariance models, and their spectra on regular grids, for tomography and recharge alike.

GSTools has these models, but not what they are needed for: the exact product of a covariance matrix with thousands
of vectors on a grid. Its lengths and angles also follow other conventions than pyEMU's, with which priors are
exchanged, and it would bring compiled extensions for three formulas.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import fft


@dataclass(frozen=True, kw_only=True)
class Covariance:
    """C(h) = variance·ρ(h), and the nugget besides at h = 0.

    As in pyEMU, `length` holds along `bearing`, in degrees clockwise from north, and length/anisotropy across it.
    Lags are given east, north, and then up, where `vertical_length` holds if there is one.
    """

    variance: float
    length: float
    model: Literal["exponential", "spherical", "gaussian"] = "exponential"
    anisotropy: float = 1.0
    bearing: float = 0.0
    nugget: float = 0.0
    vertical_length: float | None = None

    @property
    def varies(self) -> bool:
        return self.variance > 0 or self.nugget > 0

    def _distance(self, east: np.ndarray, north: np.ndarray, up: np.ndarray | None = None) -> np.ndarray:
        """h, in correlation lengths."""
        sine, cosine = math.sin(math.radians(self.bearing)), math.cos(math.radians(self.bearing))
        along, across = east * sine + north * cosine, north * sine - east * cosine
        distance = np.hypot(along, across * self.anisotropy) / self.length
        if up is None:
            return distance
        return np.hypot(distance, up / (self.vertical_length or self.length))

    def _correlation_at(self, h: np.ndarray) -> np.ndarray:
        if self.model == "spherical":
            # ρ = 1 − 3h/2 + h³/2 within the range, and zero beyond it.
            return np.where(h < 1, 1 - h * (1.5 - 0.5 * h * h), 0.0)
        if self.model == "gaussian":
            return np.exp(-h * h)
        return np.exp(-h)

    def correlation(self, *lags: np.ndarray) -> np.ndarray:
        """ρ, which leaves out the nugget."""
        return self._correlation_at(self._distance(*lags))

    def spectrum(self, shape: Sequence[int], steps: Sequence[float]) -> np.ndarray:
        """The eigenvalues of the covariance matrix of a periodic grid, in the layout of `scipy.fft.rfftn`.

        That matrix is circulant, so they are the Fourier transform of one row (Dietrich and Newsam, 1997). The last
        axis runs east and the one before it north; a step is negative where its axis runs the other way.
        """
        lags = np.ix_(*(fft.fftfreq(count, 1 / count) * step for count, step in zip(shape, steps, strict=True)))
        row = self.variance * self.correlation(*reversed(lags))
        row.flat[0] += self.nugget
        return fft.rfftn(row).real


def unwrapped_shape(shape: Sequence[int]) -> list[int]:
    """A periodic grid in which no lag within `shape` wraps round, so that products with its covariance are exact."""
    return [fft.next_fast_len(2 * count - 1, real=True) for count in shape]


def convolve(grids: np.ndarray, periodic: Sequence[int], spectrum: np.ndarray, kept: Sequence[int]) -> np.ndarray:
    """Each of a stack of grids, padded with zeros to the shape `periodic`, times the matrix that has this spectrum.

    The corner of shape `kept` is returned. Axes are taken one at a time, so that the padding is not transformed.
    """
    waves = fft.rfft(grids, periodic[-1], workers=-1)
    for axis, count in enumerate(periodic[:-1], 1):
        waves = fft.fft(waves, count, axis=axis, workers=-1)
    waves *= spectrum
    corner = [slice(None)]
    for axis, count in enumerate(kept[:-1], 1):
        corner.append(slice(count))
        waves = fft.ifft(waves, axis=axis, workers=-1, overwrite_x=True)[tuple(corner)]
    return fft.irfft(waves, periodic[-1], workers=-1)[..., : kept[-1]]
