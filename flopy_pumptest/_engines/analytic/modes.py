"""Vertical modes of the ladder at each Laplace point (Hemker and Maas, 1987), with their derivatives."""

from functools import cached_property

import numpy as np

from ..._core.dual import Dual, Quantity, exp, expm1, plain, sqrt, stack
from ..layering.column import Column, Properties, face_share

# Eigenvalues closer than this are moved this far apart, so that the derivatives of their vectors stay finite.
_LEAST_GAP = 1e-9


class VerticalFlow:
    """The column with every node that has no horizontal flow eliminated.

    A slice of aquitard is exactly two series resistances with a shunt between them. The shunt is kept as a
    fraction, which also expresses a fixed head and cannot overflow.
    """

    def __init__(self, column: Column, properties: Properties, points: np.ndarray) -> None:
        self.active = np.flatnonzero(column.conducts)
        self._gap, self._count = properties.contact_resistance, len(points)
        ones = np.ones(len(points))
        halves, shunts, divisors = [], [], []
        for i in range(column.size):
            half, shunt, divisor = properties.half_resistance[i] * ones, properties.storativity[i] * points, 1.0
            if column.fixed[i]:
                shunt, divisor = ones, 0.0
            elif column.has_kv[i] and not column.conducts[i] and plain(properties.storativity)[i] > 0:
                x = sqrt(shunt * half * 2)
                decay, rise = exp(-x), -expm1(-x)
                half, shunt, divisor = (
                    half * 2 * rise / (x * (decay + 1)),
                    x * rise * (decay + 1) / (half * 2),
                    decay * 2,
                )
            halves.append(half)
            shunts.append(shunt)
            divisors.append(divisor)
        self._halves = halves
        links = [1 / (halves[i] + halves[i + 1] + properties.contact_resistance[i]) for i in range(column.size - 1)] + [
            0.0
        ]
        self._neighbours: dict[int, list[tuple[int, Quantity]]] = {}
        kept_links: list[Quantity] = []
        above, link, inherited = None, 0.0, 0.0
        for i in range(column.size):
            shunt = shunts[i] + inherited * divisors[i]
            if column.conducts[i]:
                kept_links += [] if above is None else [link]
                shunts[i], above, link, inherited = shunt, i, links[i], 0.0
                continue
            inverse = 1 / (shunt + (link + links[i]) * divisors[i])
            up, down = link * divisors[i] * inverse, links[i] * divisors[i] * inverse
            self._neighbours[i] = [(j, w) for j, w in ((above, up), (i + 1, down)) if j is not None and j < column.size]
            if above is not None:
                shunts[above] = shunts[above] + link * shunt * inverse
            link, inherited = link * down, links[i] * shunt * inverse
        self.shunts = stack([shunts[i] for i in self.active], -1)
        self.links = stack(kept_links, -1) if kept_links else np.zeros((len(points), 0))
        self._heads: dict[int, Quantity] = {}

    @cached_property
    def _half(self) -> Quantity:
        return stack(self._halves, -1)

    def head(self, node: int, neighbour: int | None = None) -> Quantity:
        """Weights on the active nodes, by point, that give the head at a node or at its face towards a neighbour."""
        if neighbour is not None and neighbour != node:
            share = face_share(node, neighbour, self._half, self._gap)[:, None]
            return self.head(node) * (1 - share) + self.head(neighbour) * share
        if node not in self._heads:
            weights = np.tile((self.active == node).astype(float), (self._count, 1))
            for other, weight in self._neighbours.get(node, ()):
                weights = weights + self.head(other) * weight[:, None]
            self._heads[node] = weights
        return self._heads[node]


class Modes:
    """T⁻¹A = U·diag(decay²)·U⁻¹, where A is the ladder's admittance matrix."""

    def __init__(self, vertical: VerticalFlow, transmissivity: Quantity) -> None:
        self._transmissivity = transmissivity
        self._vector_slopes: np.ndarray | None = None
        self._single = len(vertical.active) == 1
        if self._single:
            self.decay = sqrt(vertical.shunts / transmissivity)
            return
        links, shunts, root = plain(vertical.links), plain(vertical.shunts), np.sqrt(plain(transmissivity))
        index = np.arange(len(root))
        matrix = np.zeros((len(shunts), len(root), len(root)), complex)
        matrix[:, index, index] = shunts
        matrix[:, index[1:], index[1:]] += links
        matrix[:, index[:-1], index[:-1]] += links
        matrix[:, index[1:], index[:-1]] = matrix[:, index[:-1], index[1:]] = -links
        vectors = np.linalg.eig(matrix / root / root[:, None]).eigenvectors
        self._right, self._inverse = vectors / root[:, None], np.linalg.inv(vectors) * root
        left = self._inverse / root**2
        # As sums over links and shunts, the smallest eigenvalues keep the digits that thin slices would cancel.
        right_drops = np.concatenate([np.diff(self._right, axis=1), self._right], axis=1)
        left_drops = np.concatenate([np.diff(left, axis=2), left], axis=2)
        admittances = np.concatenate([links, shunts], axis=1)
        values = _apart(np.einsum("pik,pk,pki->pi", left_drops, admittances, right_drops))
        parts = (vertical.links, vertical.shunts, transmissivity)
        count = next((part.slope.shape[-1] for part in parts if isinstance(part, Dual)), 0)
        if not count:
            self.decay = np.sqrt(values)
            return
        slopes = [part.slope if isinstance(part, Dual) else np.zeros((*part.shape, count)) for part in parts]
        change = _project(left_drops, np.concatenate(slopes[:2], axis=1), right_drops)
        change -= _project(left, slopes[2], self._right) * values[:, None, :, None]
        gaps = values[:, None, :] - values[:, :, None]
        gaps[:, index, index] = 1
        self.decay = sqrt(Dual(values, change[:, index, index]))
        self._vector_slopes = change / gaps[..., None]
        self._vector_slopes[:, index, index] = 0

    def read(self, weights: Quantity) -> Quantity:
        """Rows of weights on nodes as weights on modes: (point, row, mode)."""
        if self._single:
            return weights * np.ones((self.decay.shape[0], 1, 1))
        modal = weights @ self._right
        if self._vector_slopes is None:
            return modal
        slope = plain(modal) @ self._vector_slopes.reshape(*self._vector_slopes.shape[:2], -1)
        return modal + Dual(np.zeros(modal.shape), slope.reshape(*modal.shape, -1))

    def load(self, flows: Quantity) -> Quantity:
        """Columns of flows from nodes as strengths of modes: (point, mode, column)."""
        flows = flows / self._transmissivity[:, None]
        if self._single:
            return flows * np.ones((self.decay.shape[0], 1, 1))
        modal = self._inverse @ flows
        if self._vector_slopes is None:
            return modal
        return modal - Dual(np.zeros(modal.shape), plain(modal).swapaxes(1, 2)[:, None] @ self._vector_slopes)


def _project(left: np.ndarray, slope: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left · diag(slope) · right for each direction: (point, row, column, direction)."""
    product = left @ (right[..., None] * slope[..., None, :]).reshape(*right.shape[:2], -1)
    return product.reshape(*left.shape[:2], right.shape[2], -1)


def _apart(values: np.ndarray) -> np.ndarray:
    close = np.abs(values[:, :, None] - values[:, None, :]) < _LEAST_GAP * np.abs(values)[:, :, None]
    return values * (1 + 2 * _LEAST_GAP * np.tril(close, -1).sum(axis=2))
