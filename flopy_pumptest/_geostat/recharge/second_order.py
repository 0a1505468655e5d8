"""How the mean cone of a well in heterogeneous ground differs from Theis's cone for T_G, to the order of σ².

Close to a well the ground acts with the harmonic mean of T, at the cone's front with the arithmetic mean, and with
T_G only in between. In the Laplace and Fourier domains, with lengths in integral scales and κ² = p·S/T_G,

    T(k, p) = T_G·(1 + σ²·g),   g = (κ²/2) ∫ exp(−r)·[K₀(κr)·J₀(kr) − K₂(κr)·J₂(kr)]·r dr,

which follows from averaging Y′·∇h with the first-order h. So a step Q adds to the transform of the mean drawdown

    −(σ²·Q/2πT_G·p) ∫ g·k³·J₀(kr)/(k² + κ²)² dk.

At large k, g is −1/2. That part is Theis's cone for the harmonic mean, in closed form. The rest is tabulated.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft, special
from scipy.interpolate import RectBivariateSpline

from ..._engines.analytic.inversion import contour
from .pumping import Pumping

# The expansion fails beyond this variance of ln T, of which a finding then warns.
_LARGEST_VARIANCE = 1.0
# The table spans these distances in integral scales, and these times in S·I²/T_G.
_DISTANCES, _TIMES = (1e-3, 3e2), np.geomspace(1e-4, 1e5, 73)
_DIGITS = 5.0
# Hankel transforms are taken on this grid of distances, and of wave numbers (Hamilton, 2000).
_GRID = np.geomspace(1e-9, 1e9, 2001)
_GRID_POINTS_A_ROW = 10
# SciPy's Bessel functions fail at large arguments, where K is nothing anyway.
_LARGEST_ARGUMENT = 1e4


def _hankel(values: np.ndarray, order: int) -> np.ndarray:
    """∫ f(r)·Jₙ(kr) dr for each row of complex values, at the k of the same grid."""
    step = np.log(_GRID[1] / _GRID[0])
    return (fft.fht(values.real, step, order) + 1j * fft.fht(values.imag, step, order)) / _GRID


def _excess(kappa: np.ndarray) -> np.ndarray:
    """g, by κ and k. The pole of K₂ is integrated apart: ∫ exp(−r)·J₂(kr)/r dr = k²/2(1 + √(1 + k²))²."""
    r = k = _GRID
    z = kappa[:, None] * r
    z = z * np.minimum(1, _LARGEST_ARGUMENT / np.abs(z))
    half_square = kappa[:, None] ** 2 / 2
    # For a small argument, K₂(z) = 2/z² − 1/2, and the difference would be lost in rounding.
    without_pole = np.where(np.abs(z) < 1e-3, -half_square / 2, half_square * special.kv(2, z) - 1 / r**2)
    weight = r * np.exp(-r)
    of_pole = k**2 / (2 * (1 + np.sqrt(1 + k**2)) ** 2)
    return _hankel(weight * half_square * special.kv(0, z), 0) - _hankel(weight * without_pole, 2) - of_pole


@cache
def _table() -> RectBivariateSpline:
    """The part of g + 1/2, in σ²·Q/4πT_G, by the logarithms of distance and time."""
    path = contour(_TIMES[0], _TIMES[-1], _DIGITS)
    points, k = path.points[:, None], _GRID
    transforms = -2 / points * _hankel((_excess(np.sqrt(path.points)) + 0.5) * k**3 / (k**2 + points) ** 2, 0)
    rows = np.flatnonzero((_DISTANCES[0] <= _GRID) & (_DISTANCES[1] >= _GRID))[::_GRID_POINTS_A_ROW]
    by_time = (path.weights * np.exp(_TIMES[:, None] * path.points)) @ transforms[:, rows]
    return RectBivariateSpline(np.log(_GRID[rows]), np.log(_TIMES), by_time.real.T)


def added_drawdown(u: np.ndarray, times: np.ndarray) -> np.ndarray:
    """What a unit variance adds to W(u). `times` are T_G·t/(S·I²)."""
    u, times = np.broadcast_arrays(u, times)
    # Beyond its ends the table's part hardly changes.
    distances, times = np.clip(np.sqrt(4 * u * times), *_DISTANCES), np.clip(times, _TIMES[0], _TIMES[-1])
    return (special.exp1(u) - np.exp(-u)) / 2 + _table().ev(np.log(distances), np.log(times))


@dataclass(frozen=True)
class Heterogeneity:
    """T_G and S, with the variance and the integral scale of ln T."""

    transmissivity: float
    storativity: float
    variance: float
    scale: float

    def head(self, pumping: Pumping, points: np.ndarray, time: float) -> np.ndarray:
        """What it adds to the mean head of the wells' cones."""
        total, diffusivity = np.zeros(len(points)), self.transmissivity / self.storativity
        for u, lags, changes in pumping.steps(points, time, diffusivity):
            total += added_drawdown(u, diffusivity * lags / self.scale**2) @ changes
        return -min(self.variance, _LARGEST_VARIANCE) * total / (4 * np.pi * self.transmissivity)
