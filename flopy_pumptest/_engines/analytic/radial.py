"""How each vertical mode fades with distance from a well."""

import math

import numpy as np
from scipy import special

from ..._core.dual import Dual, Quantity, chain, exp, plain

# Past this size the library routines lose precision, and two terms of the asymptotic series are exact enough.
_LARGE = 1e6


def _scaled_k(order: int, z: np.ndarray) -> np.ndarray:
    large = np.abs(z) > _LARGE
    if not large.any():
        return special.kve(order, z)
    series = np.sqrt(np.pi / (2 * z)) * (1 + (4 * order**2 - 1) / (8 * z))
    return np.where(large, series, special.kve(order, np.where(large, 1, z)))


def _scaled_i(order: int, z: np.ndarray) -> np.ndarray:
    large = np.abs(z) > _LARGE
    series = (1 - (4 * order**2 - 1) / (8 * z)) / np.sqrt(2 * np.pi * z)
    return np.where(large, series, special.ive(order, np.where(large, 1, z)) * np.exp(-1j * z.imag))


def _bessel_k(order: int, z: Quantity) -> Quantity:
    """exp(z)·K(z)"""
    value = _scaled_k(order, plain(z))
    if not isinstance(z, Dual):
        return value
    return chain(z, value, value * (1 - order / z.value) - _scaled_k(1 - order, z.value))


def _bessel_i(order: int, z: Quantity) -> Quantity:
    """exp(−z)·I(z)"""
    value = _scaled_i(order, plain(z))
    if not isinstance(z, Dual):
        return value
    return chain(z, value, _scaled_i(1 - order, z.value) - value * (1 + order / z.value))


class Source:
    """The drawdown of each mode round a well of unit discharge, which is a line if `radius` is None."""

    def __init__(self, decay: Quantity, radius: Quantity, outer: str | None, outer_radius: Quantity) -> None:
        self._decay, self._outer_radius = decay, outer_radius
        self._radius = 0.0 if radius is None else radius
        self._reflection = None
        if outer is not None:
            order, sign = (0, -1) if outer == "fixed_head" else (1, 1)
            self._reflection = _bessel_k(order, decay * outer_radius) / _bessel_i(order, decay * outer_radius) * sign
        self._discharge: Quantity = 2 * math.pi
        if radius is not None:
            gradient = _bessel_k(1, decay * radius)
            if self._reflection is not None:
                gradient = gradient - self._reflection * _bessel_i(1, decay * radius) * exp(
                    decay * (radius - outer_radius) * 2
                )
            self._discharge = gradient * decay * radius * (2 * math.pi)

    def at(self, distance: Quantity, receiver_radius: Quantity = None) -> Quantity:
        """Shape (*distance, point, mode). With a radius, the mean on the face of a second well, which blocks flow."""
        distance = distance[..., None, None] if np.ndim(plain(distance)) else distance
        z = self._decay * distance
        field = _bessel_k(0, z)
        if self._reflection is not None:
            field = field + self._reflection * _bessel_i(0, z) * exp((z - self._decay * self._outer_radius) * 2)
        if receiver_radius is None:
            return field * exp(self._decay * self._radius - z) / self._discharge
        face = self._decay * receiver_radius
        return field * exp(self._decay * self._radius + face - z) / (self._discharge * face * _bessel_k(1, face))
