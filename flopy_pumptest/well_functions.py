"""The classical well functions. Drawdown is Q / (4πT) times each, with u = r²S / (4Tt).

Arguments may be numbers or arrays, and broadcast together.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ._core.errors import InputError
from ._engines.analytic.inversion import contour
from ._engines.analytic.radial import BEYOND_CONE

__all__ = ["hantush_jacob", "neuman_witherspoon", "theis"]

# Gauss's rule in ln y. This many points give nine digits from u = 1e-10 up.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
# The integrand is followed until it has fallen by this many factors of e.
_TAIL = 40.0


def theis(u: ArrayLike) -> np.ndarray:
    """W(u) = ∫ exp(−y) / y dy from u to ∞, for a confined aquifer (Theis, 1935).

    Parameters
    ----------
    u : array_like
        r²S / (4Tt), above zero [-].

    Returns
    -------
    numpy.ndarray
        Drawdown over Q / (4πT) [-].

    Examples
    --------
    >>> round(float(pt.well_functions.theis(0.01)), 4)
    4.0379
    """
    return special.exp1(_checked(u=u)[0])


def hantush_jacob(u: ArrayLike, r_over_B: ArrayLike) -> np.ndarray:
    """W(u, r/B) = ∫ exp(−y − (r/B)² / 4y) / y dy from u to ∞, for a leaky aquifer (Hantush and Jacob, 1955).

    Parameters
    ----------
    u : array_like
        r²S / (4Tt), above zero [-].
    r_over_B : array_like
        Distance over the leakage factor B = √(T·c) [-]. At zero this is `theis`.

    Returns
    -------
    numpy.ndarray
        Drawdown over Q / (4πT) [-].

    Examples
    --------
    >>> round(float(pt.well_functions.hantush_jacob(0.01, 0.1)), 4)
    3.815
    """
    u, leakage = _checked(u=u, r_over_B=r_over_B)
    with np.errstate(all="ignore"):
        # With β = r/B, W(u) + W(β²/4u) = 2·K₀(β), so only the side where the integrand falls steadily is needed.
        mirrored = u < leakage / 2
        start = np.where(mirrored, leakage**2 / (4 * u), u)
        length = np.log1p(_TAIL / start + np.sqrt(2 * _TAIL / start))
        tail = np.zeros(u.shape)
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            y = start * np.exp(length * (node + 1) / 2)
            tail += weight * length / 2 * np.exp(-y - leakage**2 / (4 * y))
        value = np.where(mirrored, 2 * special.k0(leakage) - tail, tail)
    return np.where(leakage == 0, special.exp1(u), value)[()]


def neuman_witherspoon(u: ArrayLike, r_over_B: ArrayLike, psi: ArrayLike) -> np.ndarray:
    """The leaky well function with storage in the aquitard, below a fixed head (Neuman and Witherspoon, 1969).

    It is the inverse at time 1 of 2·K₀(√(4u·p + (r/B)²·x·coth x)) / p, where x = 4ψ·√(4u·p) / (r/B).

    Parameters
    ----------
    u : array_like
        r²S / (4Tt), above zero [-].
    r_over_B : array_like
        Distance over the leakage factor B = √(T·c) [-].
    psi : array_like
        √(S_aquitard / S) / 4, as in Yeh and Huang (2005) [-]. At zero this is `hantush_jacob`.

    Returns
    -------
    numpy.ndarray
        Drawdown over Q / (4πT) [-].

    Examples
    --------
    >>> pt.well_functions.neuman_witherspoon(0.01, 0.1, [0, 0.3]).round(3).tolist()
    [3.815, 3.519]
    """
    u, leakage, psi = _checked(u=u, r_over_B=r_over_B, psi=psi)
    path, total = contour(1.0, 1.0, digits=13), np.zeros(u.shape)
    with np.errstate(all="ignore"):
        for point, weight in zip(path.points, path.weights, strict=True):
            storage = 4 * u * point
            x = 4 * psi * np.sqrt(storage) / leakage
            x_coth_x = np.where((psi == 0) | (leakage == 0), 1, x / np.tanh(x))
            z = np.sqrt(storage + x_coth_x * leakage**2)
            field = np.where(z.real > BEYOND_CONE, 0, special.kv(0, z))
            total += (weight * np.exp(point) * 2 * field / point).real
    return np.maximum(total, 0)[()]


def _checked(**arguments: ArrayLike) -> tuple[np.ndarray, ...]:
    arrays = {name: np.asarray(value, float) for name, value in arguments.items()}
    for name, array in arrays.items():
        in_range, rule = (array > 0, "above zero") if name == "u" else (array >= 0, "not negative")
        if not np.all(np.isfinite(array) & in_range):
            raise InputError(f"{name} must be finite and {rule}")
    return np.broadcast_arrays(*arrays.values())
