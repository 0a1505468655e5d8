"""The native flow model in three dimensions: drawdown at the readings, and its sensitivities by reciprocity.

Flow is linear, so it is solved in the Laplace domain, within the network's `modes`. Let a and b be the transforms of
the drawdown that a unit impulse gives in the pumped well and in the well that is read; b is the adjoint state. The
transform of the reading then changes by

    −Σ Δa·Δb·d(conductance)  over the links,   and by   −p·Σ a·b·d(storage)  over the nodes.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._site.access import fault
from ..._site.stresses import Stress
from ..analytic.inversion import Contour, contour, kernel
from ..survey import Survey
from .modes import SPARED_STEPS, STEPS, Modes, krylov_basis, shifts_for
from .network import Network, Volume

# Of the Laplace inversion.
_DIGITS = 5.0
# For the factors of the flow matrix, and for the basis, of which three copies are held at once.
_MOST_NODES, _MOST_NUMBERS = 400_000, 4e8
# The transforms of all wells are held together for so many cells, which keeps them in the processor's cache.
_CELLS_AT_ONCE = 900


@dataclass(frozen=True, eq=False)
class _Pair:
    """One pump's part in one series, whose readings are `rows`: Re(weights·transform), summed over the points.

    `pumped` and `read` count among the wells that are in use.
    """

    pumped: int
    read: int
    rows: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True, eq=False)
class VolumeRun:
    network: Network
    modes: Modes
    amounts: np.ndarray
    simulated: np.ndarray


class VolumeFlow:
    """A `FlowModel` of a volume. More Krylov `steps` make it more accurate."""

    linear = True

    def __init__(self, domain: Volume, survey: Survey, steps: int = STEPS) -> None:
        self.domain, self.survey = domain, survey
        used = self._used = sorted({*survey.read_wells, *(stress.well for stress in survey.stresses)})
        self._wells = domain.wells[used]
        if domain.steady:
            # Steady flow is the transform at p = 0, which the first step gives exactly.
            self._shifts, self._steps, self._path = np.zeros(1), 1, Contour(np.zeros(1, complex), np.ones(1))
        else:
            self._shifts = shifts_for(*survey.lag_range)
            self._steps = steps if len(self._shifts) == 1 else steps - SPARED_STEPS
            self._path = contour(*survey.lag_range, _DIGITS)
        self._require_room()
        self._pairs = []
        for (test, well), rows in survey.series.items():
            for stress in survey.stresses_of(test):
                weights = survey.readings.mean_of(partial(self._weights, stress), rows)
                self._pairs.append(_Pair(used.index(stress.well), used.index(well), rows, weights))

    def _weights(self, stress: Stress, times: np.ndarray) -> np.ndarray:
        """By time and point, what turns the transform of the response to a unit impulse into drawdown."""
        if self.domain.steady:
            return stress.rate_at(times)[:, None]
        return kernel(self._path, stress, times)

    def _require_room(self) -> None:
        nodes, wells = self.domain.nodes, len(self._used)
        if nodes > _MOST_NODES or nodes * wells * self._steps * len(self._shifts) > _MOST_NUMBERS:
            cause = f"{nodes} cells, with those beyond the maps, and {wells} wells need over 10 GB"
            raise fault(self.survey.site, f"aquifer.cell: {cause}; enlarge it, or cell_height")

    def run(self, fields: np.ndarray, near: VolumeRun | None = None) -> VolumeRun:
        network = Network(self.domain, fields)
        if near is None:
            basis = krylov_basis(network, self._wells.T.toarray(), self._shifts, self._steps)
        else:
            basis = near.modes.shapes
        modes = Modes.within(basis, network, self._shifts[0])
        amounts, at_wells = modes.amounts(self._wells, self._path.points), self._wells @ modes.shapes
        simulated = np.zeros(len(self.survey.readings))
        for pair in self._pairs:
            simulated[pair.rows] += (pair.weights @ (amounts[pair.pumped] @ at_wells[pair.read])).real
        return VolumeRun(network=network, modes=modes, amounts=amounts, simulated=simulated)

    def water_table_fall(self, run: VolumeRun) -> float:
        """The most that the water table has moved, in any column, when a rate changes or a test's readings end."""
        surface, largest = run.modes.shapes[self.domain.surface_nodes], 0.0
        for test in np.unique(self.survey.readings.test):
            times, changes = self.survey.times_of(test), self.survey.changes_of(test)
            # The last reading of each step, since the contour is made for lags that were read.
            moments = np.array([times[times <= end].max(initial=times.min()) for end in (*changes[1:], np.inf)])
            by_mode = sum(
                (self._weights(stress, moments) @ run.amounts[self._used.index(stress.well)]).real
                for stress in self.survey.stresses_of(test)
            )
            largest = max(largest, np.abs(by_mode @ surface.T).max(initial=0.0))
        return largest

    def jacobian(self, run: VolumeRun, chosen: np.ndarray, exact: bool, out: np.ndarray | None = None) -> np.ndarray:
        """Sensitivities of the `chosen` readings to the fields. They are always exact."""
        size, network, shapes = self.domain.grid.size, run.network, run.modes.shapes
        if out is None:
            out = np.empty((len(chosen), 2 * size + 1 + self.domain.water_table))
        out[:] = 0
        pairs, points = self._among(chosen), self._path.points
        for first in range(0, size, _CELLS_AT_ONCE):
            last = min(first + _CELLS_AT_ONCE, size)
            slopes = network.conductance_slopes[first:last]
            links = np.unique(slopes.indices)
            slopes = slopes[:, links]
            drops = _transforms(run.amounts, self.domain.links.drop[links] @ shapes)
            heads, storage = _transforms(run.amounts, shapes[first:last]), network.storage[first:last]
            for pair in pairs:
                by_link = _inverted(drops[pair.pumped] * drops[pair.read], pair.weights)
                out[pair.rows, first:last] -= (slopes @ by_link).T
                by_cell = _inverted(heads[pair.pumped] * heads[pair.read], pair.weights * points)
                out[pair.rows, size + first : size + last] -= storage * by_cell.T
        for column, (matrix, factors) in enumerate(self._constant_terms(run), 2 * size):
            weighted = run.amounts @ matrix
            for pair in pairs:
                transform = factors * (weighted[pair.pumped] * run.amounts[pair.read]).sum(axis=1)
                out[pair.rows, column] -= (pair.weights @ transform).real
        return out

    def _among(self, chosen: np.ndarray) -> list[_Pair]:
        """The pairs with their chosen readings alone, and rows that count among those."""
        place = np.full(len(self.survey.readings), -1)
        place[chosen] = np.arange(len(chosen))
        pairs = []
        for pair in self._pairs:
            if (kept := place[pair.rows] >= 0).any():
                pairs.append(_Pair(pair.pumped, pair.read, place[pair.rows[kept]], pair.weights[kept]))
        return pairs

    def _constant_terms(self, run: VolumeRun) -> list[tuple[np.ndarray, np.ndarray]]:
        """For Kz/Kr and any Sy: the part of the network that is in proportion to it, by mode, and a factor by point."""
        links, shapes, points = self.domain.links, run.modes.shapes, self._path.points
        drops = links.drop[links.is_vertical] @ shapes
        terms = [(drops.T @ (run.network.conductance[links.is_vertical, None] * drops), np.ones(len(points)))]
        if self.domain.water_table:
            surface = self.domain.surface_nodes
            terms.append((shapes[surface].T @ (run.network.storage[surface, None] * shapes[surface]), points))
        return terms


def _transforms(amounts: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """By well, row of `shapes` and point. Each complex number is taken as two real ones, which halves the work."""
    return (shapes @ np.ascontiguousarray(amounts.swapaxes(1, 2)).view(float)).view(complex)


def _inverted(transforms: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Re(transforms·weightsᵀ), likewise in real numbers."""
    return transforms.view(float) @ np.ascontiguousarray(weights.conj(), complex).view(float).T
