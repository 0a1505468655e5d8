"""The vertical modes of the column at each Laplace point (Hemker and Maas, 1987), with their derivatives.

If T⁻¹A = U·diag(λ²)·U⁻¹, then in T·∇²s = A·s each entry of U⁻¹s obeys ∇²s = λ²s by itself. Line sinks q on the nodes
therefore give

    s(r) = U·diag(K₀(λr)/2π)·U⁻¹T⁻¹q.
"""

import numpy as np

from ..._core.dual import Dual, Quantity, direction_count, plain, slope_of, sqrt
from .vertical import VerticalFlow

# Eigenvalues closer than this share are moved this far apart, so that the derivatives of their vectors stay finite.
_LEAST_GAP = 1e-9


class Modes:
    """`decay` is λ by point and mode, the inverse of a leakage factor. `read` applies U, and `load` U⁻¹T⁻¹."""

    def __init__(self, vertical: VerticalFlow, transmissivity: Quantity) -> None:
        self._transmissivity = transmissivity
        # F in dU = U·F, by point, mode, mode and direction of change.
        self._vector_slopes: np.ndarray | None = None
        self._one_node = len(vertical.active) == 1
        if self._one_node:
            self.decay = sqrt(vertical.admittances / transmissivity)
            return

        # T^(−½)·A·T^(−½) has the same eigenvalues and is symmetric, which keeps its vectors well scaled.
        leakances, admittances = plain(vertical.leakances), plain(vertical.admittances)
        root = np.sqrt(plain(transmissivity))
        vectors = np.linalg.eig(_matrix(leakances, admittances) / root / root[:, None]).eigenvectors
        self._right, self._inverse = vectors / root[:, None], np.linalg.inv(vectors) * root
        left = self._inverse / root**2

        # With V = U⁻¹T⁻¹, λ² is the diagonal of V·A·U = Σ L·ΔV·ΔU + Σ y·V·U, where Δ is the change from node to node.
        # Summed so, the smallest eigenvalues keep the digits that thin slices would cancel.
        right_terms = np.concatenate([np.diff(self._right, axis=1), self._right], axis=1)
        left_terms = np.concatenate([np.diff(left, axis=2), left], axis=2)
        coefficients = np.concatenate([leakances, admittances], axis=1)
        eigenvalues = _moved_apart(np.einsum("pik,pk,pki->pi", left_terms, coefficients, right_terms))
        inputs = vertical.leakances, vertical.admittances, transmissivity
        directions = direction_count(inputs)
        if not directions:
            self.decay = np.sqrt(eigenvalues)
            return

        # To first order, with Cᵢⱼ = (V·dA·U)ᵢⱼ − λⱼ²·(V·dT·U)ᵢⱼ: dλᵢ² = Cᵢᵢ, Fᵢⱼ = Cᵢⱼ/(λⱼ² − λᵢ²) and Fᵢᵢ = 0.
        d_leakances, d_admittances, d_transmissivity = (slope_of(part, directions) for part in inputs)
        change = _project(left_terms, np.concatenate([d_leakances, d_admittances], axis=1), right_terms)
        change -= _project(left, d_transmissivity, self._right) * eigenvalues[:, None, :, None]
        diagonal = np.arange(len(root))
        self.decay = sqrt(Dual(eigenvalues, change[:, diagonal, diagonal]))
        gaps = eigenvalues[:, None, :] - eigenvalues[:, :, None]
        gaps[:, diagonal, diagonal] = 1
        self._vector_slopes = change / gaps[..., None]
        self._vector_slopes[:, diagonal, diagonal] = 0

    def read(self, weights: Quantity) -> Quantity:
        """Rows of weights on nodes as weights on modes: (point, row, mode)."""
        if self._one_node:
            return weights * np.ones((self.decay.shape[0], 1, 1))
        modal = weights @ self._right
        if self._vector_slopes is None:
            return modal
        # w·dU = (w·U)·F
        slope = plain(modal) @ self._vector_slopes.reshape(*self._vector_slopes.shape[:2], -1)
        return modal + Dual(np.zeros(modal.shape), slope.reshape(*modal.shape, -1))

    def load(self, flows: Quantity) -> Quantity:
        """Columns of flows from nodes as strengths of modes: (point, mode, column)."""
        flows = flows / self._transmissivity[:, None]
        if self._one_node:
            return flows * np.ones((self.decay.shape[0], 1, 1))
        modal = self._inverse @ flows
        if self._vector_slopes is None:
            return modal
        # d(U⁻¹)·q = −F·(U⁻¹q)
        return modal - Dual(np.zeros(modal.shape), plain(modal).swapaxes(1, 2)[:, None] @ self._vector_slopes)


def _matrix(leakances: np.ndarray, admittances: np.ndarray) -> np.ndarray:
    """The tridiagonal A at each point."""
    points, size = admittances.shape
    nodes = np.arange(size)
    upper, lower = nodes[:-1], nodes[1:]
    matrix = np.zeros((points, size, size), complex)
    matrix[:, nodes, nodes] = admittances
    matrix[:, lower, lower] += leakances
    matrix[:, upper, upper] += leakances
    matrix[:, lower, upper] = matrix[:, upper, lower] = -leakances
    return matrix


def _project(left: np.ndarray, slope: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left · diag(slope) · right for each direction: (point, row, column, direction)."""
    product = left @ (right[..., None] * slope[..., None, :]).reshape(*right.shape[:2], -1)
    return product.reshape(*left.shape[:2], right.shape[2], -1)


def _moved_apart(eigenvalues: np.ndarray) -> np.ndarray:
    """Each is raised once for every earlier one that it nearly equals, as happens with identical layers."""
    close = np.abs(eigenvalues[:, :, None] - eigenvalues[:, None, :]) < _LEAST_GAP * np.abs(eigenvalues)[:, :, None]
    earlier_twins = np.count_nonzero(np.tril(close, -1), axis=2)
    return eigenvalues * (1 + 2 * _LEAST_GAP * earlier_twins)
