"""How each vertical mode fades with distance from a well.

A mode obeys ∇²s = λ²s. Round a well of radius rw and unit discharge, inside a circular boundary at R,

    s(r) = (K₀(λr) + a·I₀(λr)) / (2π·λ·rw·(K₁(λ·rw) − a·I₁(λ·rw))).

The reflection a is −K₀(λR)/I₀(λR) for a fixed head, K₁(λR)/I₁(λR) for a closed boundary, and zero without one. For a
line source the denominator is 2π. The Bessel functions are scaled, and their exponentials gathered, against overflow.
"""

import math

import numpy as np
from scipy import special

from ..._core.dual import Dual, Quantity, chain, exp, plain

# Past this size the library routines lose precision, and two terms of the asymptotic series are exact enough.
_LARGE = 1e6
# Past this real part K(z) is zero in double precision, though the unscaled library routine may give no number.
BEYOND_CONE = 700


def _scaled_k(order: int, z: np.ndarray) -> np.ndarray:
    """exp(z)·Kₙ(z), which tends to √(π/2z)·(1 + (4n² − 1)/8z)."""
    large = np.abs(z) > _LARGE
    if not large.any():
        return special.kve(order, z)
    series = np.sqrt(np.pi / (2 * z)) * (1 + (4 * order**2 - 1) / (8 * z))
    return np.where(large, series, special.kve(order, np.where(large, 1, z)))


def _scaled_i(order: int, z: np.ndarray) -> np.ndarray:
    """exp(−z)·Iₙ(z), which tends to (1 − (4n² − 1)/8z)/√(2πz). SciPy scales by the real part of z alone."""
    large = np.abs(z) > _LARGE
    series = (1 - (4 * order**2 - 1) / (8 * z)) / np.sqrt(2 * np.pi * z)
    return np.where(large, series, special.ive(order, np.where(large, 1, z)) * np.exp(-1j * z.imag))


def _bessel_k(order: int, z: Quantity) -> Quantity:
    """exp(z)·Kₙ(z) for n of 0 or 1, where Kₙ′ = −K₁₋ₙ − n·Kₙ/z."""
    value = _scaled_k(order, plain(z))
    if not isinstance(z, Dual):
        return value
    return chain(z, value, value * (1 - order / z.value) - _scaled_k(1 - order, z.value))


def _bessel_i(order: int, z: Quantity) -> Quantity:
    """exp(−z)·Iₙ(z) for n of 0 or 1, where Iₙ′ = I₁₋ₙ − n·Iₙ/z."""
    value = _scaled_i(order, plain(z))
    if not isinstance(z, Dual):
        return value
    return chain(z, value, _scaled_i(1 - order, z.value) - value * (1 + order / z.value))


class Source:
    """The drawdown of each mode round a well of unit discharge, which is a line if `radius` is None."""

    def __init__(self, decay: Quantity, radius: Quantity, outer: str | None, outer_radius: Quantity) -> None:
        self._decay, self._outer_radius = decay, outer_radius
        self._radius = 0.0 if radius is None else radius
        # a·exp(2λR)
        self._reflection = None
        if outer == "fixed_head":
            self._reflection = -(_bessel_k(0, decay * outer_radius) / _bessel_i(0, decay * outer_radius))
        elif outer is not None:
            self._reflection = _bessel_k(1, decay * outer_radius) / _bessel_i(1, decay * outer_radius)
        # The denominator, times exp(λ·rw).
        self._discharge: Quantity = 2 * math.pi
        if radius is not None:
            gradient = _bessel_k(1, decay * radius)
            if self._reflection is not None:
                scaling = exp(decay * (radius - outer_radius) * 2)
                gradient = gradient - self._reflection * _bessel_i(1, decay * radius) * scaling
            self._discharge = gradient * decay * radius * (2 * math.pi)

    def at(self, distance: Quantity, receiver_radius: Quantity = None) -> Quantity:
        """Shape (*distance, point, mode).

        With a radius ro, the mean on the face of a second well, which blocks the flow: s(r)/(λ·ro·K₁(λ·ro)).
        """
        if np.ndim(plain(distance)):
            distance = distance[..., None, None]
        z = self._decay * distance
        field = _bessel_k(0, z)
        if self._reflection is not None:
            field = field + self._reflection * _bessel_i(0, z) * exp((z - self._decay * self._outer_radius) * 2)
        if receiver_radius is None:
            return field * exp(self._decay * self._radius - z) / self._discharge
        face = self._decay * receiver_radius
        return field * exp(self._decay * self._radius + face - z) / (self._discharge * face * _bessel_k(1, face))
