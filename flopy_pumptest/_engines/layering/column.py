"""The ground as a ladder of nodes from the top down, and how wells connect to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._core.dual import Quantity, plain, stack
from ..._core.errors import InputError
from ..engine import Cone
from .ground import Bore, Ground
from .slicing import Span, reading_points

_CAP = -1


@dataclass(frozen=True)
class Properties:
    """Per node, for a unit plan area. `half` is the resistance from a node to either face, `gap` that below it."""

    transmissivity: Quantity
    storativity: Quantity
    half_resistance: Quantity
    contact_resistance: Quantity
    kh: Quantity


@dataclass(frozen=True)
class Screen:
    """How a well meets the nodes.

    `lengths` is its open length in each node and stratum. A well with none is read at `points`, each of which is
    (node, neighbour, weight): the node's face towards that neighbour, or the node's own head if they are equal.
    """

    lengths: np.ndarray
    points: tuple[tuple[int, int, float], ...]

    @property
    def nodes(self) -> np.ndarray:
        return np.flatnonzero(self.lengths.any(axis=1))


class Column:
    """Slices of the strata, and caps of no thickness for a water table or a fixed head.

    Neighbours with no resistance between them have one head and share a node.
    """

    def __init__(self, ground: Ground, spans: Sequence[Span], level: int) -> None:
        strata = ground.strata
        pieces = [(_CAP, strata[0].top, strata[0].top)] if ground.top in ("fixed_head", "water_table") else []
        for span in spans:
            faces = span.faces(level)
            pieces += [(span.stratum, top, bottom) for top, bottom in pairwise(faces)]
        if ground.base == "fixed_head":
            pieces.append((_CAP, strata[-1].bottom, strata[-1].bottom))
        self.piece_stratum, self.piece_top, self.piece_bottom = (np.array(part) for part in zip(*pieces, strict=True))
        owner = self.piece_stratum
        graded = np.array([s.kv is not None for s in strata] + [False])[owner]
        resists = np.array([plain(s.resistance) > 0 for s in strata] + [False])[owner[:-1]] & (owner[:-1] != owner[1:])
        self.piece_node = np.concatenate([[0], np.cumsum(graded[:-1] | graded[1:] | resists)]).astype(int)
        self.size = int(self.piece_node[-1]) + 1
        self._conducting_strata = np.array([s.conducts for s in strata])
        self.thickness = self._by_node_and_stratum(self.piece_top - self.piece_bottom)
        self._halves = self._by_node_and_stratum(graded * (self.piece_top - self.piece_bottom) / 2)
        if ground.top == "free_surface":
            # The top node stands for the water table, so all its resistance lies below it.
            self._halves[0] *= 2
        self._gaps = self._by_node_and_stratum(np.append(resists, False).astype(float))
        self._drains = np.eye(1, self.size)[0] * (ground.top == "water_table")
        self.has_kv = self._halves.sum(axis=1) > 0
        self.fixed = np.zeros(self.size, bool)
        self.fixed[0] = ground.top == "fixed_head"
        self.fixed[-1] |= ground.base == "fixed_head"
        self.conducts = (self.thickness @ self._conducting_strata > 0) & ~self.fixed
        self.screens = [self._screen(ground, bore) for bore in ground.bores]

    def _by_node_and_stratum(self, amounts: np.ndarray) -> np.ndarray:
        table = np.zeros((self.size, len(self._conducting_strata) + 1))
        np.add.at(table, (self.piece_node, self.piece_stratum), amounts)
        return table[:, :-1]

    def properties(self, ground: Ground) -> Properties:
        strata = ground.strata
        kh = stack([s.kh for s in strata])
        return Properties(
            self.thickness @ kh,
            self.thickness @ stack([s.ss for s in strata]) + ground.sy * self._drains,
            self._halves @ stack([0.0 if s.kv is None else 1 / s.kv for s in strata]),
            self._gaps @ stack([s.resistance for s in strata]),
            kh,
        )

    def cone(self, time: float, distances: np.ndarray, drawdown: np.ndarray) -> Cone:
        """Drawdown by node as drawdown by elevation. A piece with one head has it from its top to its bottom."""
        inset = np.where(self.has_kv[self.piece_node], 0.499, 0.001) * (self.piece_top - self.piece_bottom)
        elevations = np.column_stack([self.piece_top - inset, self.piece_bottom + inset]).ravel()
        elevations[[0, -1]] = self.piece_top[0], self.piece_bottom[-1]
        return Cone(time, elevations, distances, drawdown[np.repeat(self.piece_node, 2)])

    def _screen(self, ground: Ground, bore: Bore) -> Screen:
        top, bottom = bore.screen
        overlap = np.minimum(top, self.piece_top) - np.maximum(bottom, self.piece_bottom)
        overlap[overlap < 1e-6 * np.minimum(top - bottom, self.piece_top - self.piece_bottom)] = 0
        lengths = self._by_node_and_stratum(overlap) * self._conducting_strata
        if lengths[self.fixed].any() and (bore.stressed or bore.radius is not None):
            raise InputError(
                f"wells.{bore.name}.screen: is open to a layer that the fixed head holds, since nothing resists "
                "flow between them; give that layer a kv, or put an aquitard or a resistance between"
            )
        return Screen(lengths, tuple((*self._locate(z), weight) for z, weight in reading_points(ground, bore)))

    def _locate(self, z: float) -> tuple[int, int]:
        """A point on a contact belongs to the piece above it."""
        real = np.flatnonzero(self.piece_stratum != _CAP)
        piece = real[min(int(np.searchsorted(-self.piece_bottom[real], -z)), len(real) - 1)]
        node = int(self.piece_node[piece])
        step = 1 if z - self.piece_bottom[piece] < self.piece_top[piece] - z else -1
        return node, node + step if self.has_kv[node] and 0 <= node + step < self.size else node


def screen_shares(bore: Bore, screen: Screen, properties: Properties) -> Quantity:
    """Each node's weight in a screen: by length for uniform inflow, otherwise by transmissivity."""
    weights = screen.lengths.sum(axis=1) if bore.uniform else screen.lengths @ properties.kh
    return weights / weights.sum(0)


def face_share(node: int, neighbour: int, half: Quantity, gap: Quantity) -> Quantity:
    """The neighbour's weight in the head at a node's face. The nodes are the last axis of `half`."""
    return half[..., node] / (half[..., node] + gap[min(node, neighbour)] + half[..., neighbour])


def stratum_shares(bore: Bore, screen: Screen, properties: Properties) -> np.ndarray:
    """How the inflow to each node divides among the strata that share it."""
    weights = screen.lengths * (1.0 if bore.uniform else plain(properties.kh))
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), np.finfo(float).tiny)
