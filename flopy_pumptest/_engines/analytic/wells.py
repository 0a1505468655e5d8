"""Wells in the Laplace domain: their storage, skin and inflow, and what they do to one another."""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.dual import Quantity, concatenate, plain, solve, stack
from ..layering.column import Column, screen_shares
from ..layering.ground import Bore, Ground
from ..layering.images import Images, separation
from .modes import Modes, VerticalFlow
from .radial import Source

_IMAGES_AT_ONCE = 64


def reacts(bore: Bore, column: Column, index: int) -> bool:
    """Whether a well takes in or gives water when others pump: it stores some, or it joins several nodes."""
    joins = not bore.uniform and len(column.screens[index].nodes) > 1
    return bore.radius is not None and (bool(plain(bore.storage) > 0) or joins)


class WellField:
    """Responses to a unit impulse of discharge from each pumped well, at a set of Laplace points.

    Unless `coupled`, each pumped well stands alone and the others only read the head, as in a radial model.
    """

    def __init__(self, ground: Ground, column: Column, images: Images, points: np.ndarray, coupled: bool) -> None:
        self._ground, self._column, self._images, self._points, self._coupled = ground, column, images, points, coupled
        self._properties = column.properties(ground)
        self.vertical = VerticalFlow(column, self._properties, points)
        self.modes = Modes(self.vertical, self._properties.transmissivity[self.vertical.active])
        self._reacting = [i for i, bore in enumerate(ground.bores) if reacts(bore, column, i)]
        self._flowing = [i for i, bore in enumerate(ground.bores) if bore.stressed or i in self._reacting]
        self._patterns = {i: self._pattern(i) for i in self._flowing}
        self._loads = {i: self.modes.load(pattern) for i, pattern in self._patterns.items()}
        self._sources = {
            i: Source(self.modes.decay, ground.bores[i].radius, ground.outer, ground.outer_radius)
            for i in self._flowing
        }
        self._solved: dict[int, tuple[dict[int, Quantity], dict[int, Quantity]]] = {}

    def _pattern(self, well: int) -> Quantity:
        """The independent ways in which water can enter a well, as columns over the active nodes."""
        bore, screen = self._ground.bores[well], self._column.screens[well]
        if bore.radius is None or bore.uniform:
            return screen_shares(bore, screen, self._properties)[self.vertical.active][:, None]
        return (self.vertical.active[:, None] == screen.nodes).astype(float)

    def _reading(self, well: int) -> Quantity:
        bore, screen = self._ground.bores[well], self._column.screens[well]
        if screen.points:
            return sum(self.vertical.head(node, neighbour) * weight for node, neighbour, weight in screen.points)
        if len(screen.nodes) == 1:
            return self.vertical.head(int(screen.nodes[0]))
        return screen_shares(bore, screen, self._properties)[self.vertical.active] * np.ones((len(self._points), 1))

    def _skin(self, well: int) -> Quantity:
        """Head lost across the screen for unit flows in each pattern."""
        bore, screen, pattern = self._ground.bores[well], self._column.screens[well], self._patterns[well]
        closed = (~screen.lengths.any(axis=1)).astype(float)
        resistance = bore.skin / ((screen.lengths @ self._properties.kh + closed) * (2 * math.pi))
        return pattern.swapaxes(0, 1) @ (pattern * resistance[self.vertical.active][:, None])

    def _mirrored(self, source: int, targets: Sequence[int]) -> Quantity:
        """Each mode's drawdown from the source's images: (target, point, mode)."""
        bores = self._ground.bores
        distances, signs = self._images.distances(bores[source], [bores[i] for i in targets])
        batches = [slice(i, i + _IMAGES_AT_ONCE) for i in range(0, len(signs), _IMAGES_AT_ONCE)]
        return sum((self._sources[source].at(distances[:, b]) * signs[b, None, None]).sum(1) for b in batches)

    def _influence(self, source: int, target: int) -> Quantity:
        """Head on the target's screen for unit flows from the source's."""
        a, b = self._ground.bores[source], self._ground.bores[target]
        distance = separation(a, b)
        if plain(distance) >= (plain(a.radius) or 0) + plain(b.radius):
            field = self._sources[source].at(distance, b.radius)
        else:
            field = self._sources[source].at(distance if plain(distance) >= plain(b.radius) else b.radius)
        if self._images and self._coupled:
            field = field + self._mirrored(source, [target])[0]
        head = (self.modes.read(self._patterns[target].swapaxes(0, 1)) * field[:, None, :]) @ self._loads[source]
        return head + self._skin(source) if source == target else head

    def _solve(self, pumped: int) -> tuple[dict[int, Quantity], dict[int, Quantity]]:
        """Flows into each well by pattern, and the levels of those that react."""
        if pumped in self._solved:
            return self._solved[pumped]
        ones = np.ones((len(self._points), 1, 1))
        group = [i for i in self._reacting if self._coupled or i == pumped]
        flows, levels = {pumped: ones}, {}
        if group:
            sizes = [self._patterns[i].shape[1] for i in group]
            member = np.repeat(np.eye(len(group)), sizes, axis=0)
            impedance = concatenate([concatenate([self._influence(s, t) for s in group], 2) for t in group], 1)
            pumping = (np.array(group) == pumped)[:, None] * ones
            outside = np.zeros((len(ones), len(member), 1))
            if pumped not in group:
                outside = concatenate([self._influence(pumped, target) for target in group], 1)
            by_level, by_outside = solve(impedance, member * ones), solve(impedance, outside)
            storage = stack([self._ground.bores[i].storage for i in group]) * np.eye(len(group))
            level = solve(member.T @ by_level + storage * self._points[:, None, None], pumping + member.T @ by_outside)
            flow, ends = by_level @ level - by_outside, np.cumsum([0, *sizes])
            for k, well in enumerate(group):
                flows[well], levels[well] = flow[:, ends[k] : ends[k + 1]], level[:, k, 0]
        self._solved[pumped] = flows, levels
        return flows, levels

    def drawdown(self, pumped: int, targets: Sequence[int]) -> dict[int, Quantity]:
        flows, levels = self._solve(pumped)
        bores = self._ground.bores
        weights = self.modes.read(stack([self._reading(i) for i in targets], 1)).swapaxes(0, 1)
        direct: Quantity = 0.0
        mirrored: Quantity = 0.0
        for source, flow in flows.items():
            strengths = weights * (self._loads[source] @ flow)[..., 0]
            distances = stack([separation(bores[source], bores[i]) for i in targets])
            direct = direct + (strengths * self._sources[source].at(distances)).sum(-1)
            if self._images:
                mirrored = mirrored + (strengths * self._mirrored(source, targets)).sum(-1)
        result = {}
        for k, well in enumerate(targets):
            image_part = mirrored[k] if self._images else 0.0
            if well in levels:
                result[well] = levels[well] if self._coupled else levels[well] + image_part
            else:
                result[well] = direct[k] + image_part
                if well == pumped:
                    result[well] = result[well] + self._skin(well)[0, 0]
        return result

    def inflow(self, pumped: int, well: int) -> np.ndarray:
        """Flow from each node of the column into `well`: (point, node)."""
        flows, _ = self._solve(pumped)
        inflow = np.zeros((len(self._points), self._column.size), complex)
        if well in flows:
            inflow[:, self.vertical.active] = (self._patterns[well] @ flows[well])[..., 0]
        return inflow

    def cone(self, pumped: int, distances: np.ndarray) -> np.ndarray:
        """The pumped well's own cone at every node: (point, node, distance)."""
        strengths = (self._loads[pumped] @ self._solve(pumped)[0][pumped])[..., 0]
        weights = self.modes.read(np.stack([self.vertical.head(node) for node in range(self._column.size)], 1))
        return weights @ np.moveaxis(self._sources[pumped].at(distances) * strengths, 0, -1)
