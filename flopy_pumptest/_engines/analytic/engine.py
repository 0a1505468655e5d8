"""The analytic engine."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._core.dual import Quantity, concatenate, direction_count
from ..._core.errors import RunError
from ..._site.readings import Readings
from ..._site.strata import Values
from ..._site.stresses import Stress
from ..abilities import ANALYTIC
from ..engine import Cone, Engine, check_extent, extrapolate
from ..layering import slicing
from ..layering.column import Column, stratum_shares
from ..layering.ground import Ground, expand
from ..layering.images import Images, diffusion_length
from ..survey import Survey
from .inversion import DIGITS, Contour, contour, invert, kernel
from .single import Kernels, SingleAquifer
from .wells import WellField, reacts

# The size of the largest array, which holds the derivatives of the modes at some of the Laplace points.
_NUMBERS_AT_ONCE = 4_000_000
# The work grows with the cube of the nodes, and would take many minutes beyond this.
_MAX_NODES = 1500


class AnalyticEngine(Engine):
    """Values may be `Dual`, and the drawdown then carries its Jacobian.

    Physics that only MODFLOW 6 has must be refused by the caller: here a free surface is a fixed water table, and
    altered zones and initial heads are absent. That likeness is what gives a MODFLOW fit its starting point.
    """

    abilities = ANALYTIC

    def __init__(
        self, survey: Survey, values: Values, density: float = 1.0, coupled: bool = True, digits: float = DIGITS
    ) -> None:
        self.survey, self.density, self._coupled = survey, density, coupled
        ground = self._ground(values)
        self._spans = slicing.design(ground, survey, density, exact_aquitards=True)
        refinements = (1, 2) if any(span.count for span in self._spans) else (1,)
        self._columns = [Column(ground, self._spans, refinement) for refinement in refinements]
        if self._columns[-1].size > _MAX_NODES:
            raise RunError(f"this site needs more than {_MAX_NODES} slices; merge layers, or leave kv out of thin ones")
        self._path = contour(*survey.lag_range, digits)
        self._kernels: Kernels = {}
        for (test, well), rows in survey.series.items():
            self._kernels[test, well] = [
                (stress, survey.readings.mean_of(partial(kernel, self._path, stress), rows))
                for stress in survey.stresses_of(test)
            ]
        self._single = SingleAquifer.of(survey, self._path.points, self._kernels)
        # By stressed well, the wells that are read in its tests.
        self._targets: dict[int, list[int]] = {}
        for stress in survey.stresses:
            read = [well for test, well in survey.series if test == stress.test]
            if read:
                self._targets[stress.well] = sorted({*self._targets.get(stress.well, ()), *read})

    @property
    def grid(self) -> object:
        return self._spans

    @property
    def is_sliced(self) -> bool:
        return len(self._columns) > 1

    def wells_interact(self, values: Values) -> bool:
        """Whether any well reacts to another well or to an image, so that cones cannot simply be added."""
        ground = self._ground(values)
        reacting = {i for i, bore in enumerate(ground.bores) if reacts(bore, self._columns[-1], i)}
        if reacting and self._targets and self.survey.site.boundaries:
            return True
        return any(reacting - {pumped} for pumped in self._targets)

    def _ground(self, values: Values) -> Ground:
        return expand(self.survey.site, values, linear=True)

    def _fields(self, ground: Ground, values: Values, column: Column, path: Contour) -> Iterator[WellField]:
        """The contour in parts small enough for memory."""
        images = Images(self.survey.site, values, diffusion_length(ground, self.survey.lag_range[1]))
        directions = direction_count(values.values()) or 1
        count = max(1, _NUMBERS_AT_ONCE // (column.size**2 * directions))
        for first in range(0, len(path.points), count):
            yield WellField(ground, column, images, path.points[first : first + count], self._coupled)

    def levels(self, values: Values) -> list[Quantity]:
        return [self._on_column(values, column) for column in self._columns]

    def rough_drawdown(self, values: Values) -> Quantity:
        return self.finish([self._on_column(values, self._columns[0])], values)

    def in_ground(self, values: Values) -> Quantity:
        """`rough_drawdown` without what happens inside wells."""
        return self._on_column(values, self._columns[0])

    def resample(self, values: Values, readings: Readings) -> np.ndarray:
        return AnalyticEngine(self.survey.at(readings), values, self.density).drawdown(values)

    def _on_column(self, values: Values, column: Column) -> Quantity:
        if self._single:
            with np.errstate(all="ignore"):
                return self._single.drawdown(values)
        ground = self._ground(values)
        check_extent(ground, self.survey, values)
        try:
            with np.errstate(all="ignore"):
                parts = [
                    {well: field.drawdown(well, targets) for well, targets in self._targets.items()}
                    for field in self._fields(ground, values, column, self._path)
                ]
        except np.linalg.LinAlgError as error:
            raise RunError(f"the analytic engine failed for these values ({error}); check their size") from None
        series = {}
        for (test, well), kernels in self._kernels.items():
            total: Quantity = 0.0
            for stress, weights in kernels:
                transforms = [part[stress.well][well] for part in parts]
                transform = transforms[0] if len(parts) == 1 else concatenate(transforms)
                total = total + invert(weights, transform) * _strength(stress, ground, values)
            series[test, well] = total
        return self.survey.assemble(series)

    def _path_to(self, test: int, times: np.ndarray) -> Contour:
        stresses = self.survey.stresses_of(test)
        lags = np.concatenate([stress.lags(times) for stress in stresses])
        return contour(np.nanmin(lags), times.max() - min(stress.starts[0] for stress in stresses))

    def inflow(self, values: Values, test: int, well: int, times: np.ndarray) -> np.ndarray:
        ground, path = self._ground(values), self._path_to(test, times)
        levels = []
        for column in self._columns:
            fields = list(self._fields(ground, values, column, path))
            by_node = np.zeros((len(times), column.size))
            for stress in self.survey.stresses_of(test):
                transform = np.concatenate([field.inflow(stress.well, well) for field in fields])
                by_node += invert(kernel(path, stress, times), transform) * _strength(stress, ground, values)
            shares = stratum_shares(ground.bores[well], column.screens[well], column.properties(ground))
            levels.append(by_node @ shares)
        return extrapolate(levels)

    def cone(self, values: Values, test: int, well: int, time: float, distances: np.ndarray) -> Cone:
        ground, times, column = self._ground(values), np.array([time]), self._columns[-1]
        path = self._path_to(test, times)
        transform = np.concatenate(
            [field.cone(well, distances) for field in self._fields(ground, values, column, path)]
        )
        drawdown = np.zeros(transform.shape[1:])
        for stress in self.survey.stresses_of(test):
            if stress.well == well:
                unit_cone = np.tensordot(kernel(path, stress, times)[0], transform, 1).real
                drawdown += unit_cone * _strength(stress, ground, values)
        return column.cone(time, distances, drawdown)


def _strength(stress: Stress, ground: Ground, values: Values) -> Quantity:
    return stress.strength(values, ground.bores[stress.well].storage)
