"""What estimators and reports ask of an engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeVar

import numpy as np

from .._core.dual import Quantity, plain
from .._core.errors import RunError, listing
from .._core.findings import Finding
from .._site.access import fault
from .._site.readings import Readings
from .._site.strata import Values
from .abilities import Abilities
from .layering.ground import Ground
from .layering.images import separation
from .survey import Survey

# Where the two finest grids differ by more than this share of a peak, the result may be off by over 2 %.
_WARNING_GAP = 0.08
# A series this far below the largest has not responded yet, and its relative error means nothing.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class Cone:
    """One well's drawdown by elevation and distance, at one time."""

    time: float
    elevations: np.ndarray
    distances: np.ndarray
    drawdown: np.ndarray


class Engine(ABC):
    """Drawdown at a survey's readings. Grids are fixed when the engine is made, so results vary smoothly."""

    abilities: ClassVar[Abilities]
    survey: Survey
    density: float
    max_density = 8.0
    # Extrapolation leaves at most about three times the square of the gap between the coarse and the fine grid.
    largest_gap = 0.04

    @property
    @abstractmethod
    def grid(self) -> object:
        """Equal for two engines whose results are interchangeable."""

    @abstractmethod
    def levels(self, values: Values) -> list[Quantity]:
        """Drawdown on the coarse grid and on the fine one, or once if there is no grid."""

    @abstractmethod
    def rough_drawdown(self, values: Values) -> Quantity:
        """On the coarse grid only: several times quicker, and enough to find the way."""

    @abstractmethod
    def resample(self, values: Values, readings: Readings) -> np.ndarray:
        """Drawdown of the same series at other times within the span of the readings."""

    @abstractmethod
    def inflow(self, values: Values, test: int, well: int, times: np.ndarray) -> np.ndarray:
        """Flow from each stratum into a pumped well: (time, stratum)."""

    @abstractmethod
    def cone(self, values: Values, test: int, well: int, time: float, distances: np.ndarray) -> Cone: ...

    def rough_drawdowns(self, trials: Sequence[Values]) -> list[np.ndarray]:
        return [self.rough_drawdown(values) for values in trials]

    def findings(self, values: Values) -> list[Finding]:
        """What the engine itself has to say."""
        return []

    def files(self, values: Values, prefix: str = "") -> dict[str, bytes]:
        """A MODFLOW 6 model for the user to keep, if the engine has one."""
        return {}

    def beyond_files(self, values: Values) -> np.ndarray | None:
        """By reading, the drawdown that the model in `files` does not give. None if it gives all."""
        return None

    def drawdown(self, values: Values) -> Quantity:
        return self.finish(self.levels(values), values)

    def finish(self, levels: Sequence[Quantity], values: Values) -> Quantity:
        drawdown = self.survey.add_well_terms(extrapolate(levels), values)
        if not np.isfinite(plain(drawdown)).all():
            raise RunError(
                f"the {self.abilities.name} engine found no finite drawdown for these values; check their size"
            )
        return drawdown


def extrapolate(levels: Sequence[Quantity]) -> Quantity:
    """The fine grid halves every spacing and quarters every time step, and so quarters the error."""
    return levels[0] if len(levels) == 1 else (levels[1] * 4 - levels[0]) / 3


_Engine = TypeVar("_Engine", bound=Engine)


def settle(make: Callable[[float], _Engine], values: Values) -> tuple[_Engine, np.ndarray, list[Finding]]:
    """Make engines of rising density until the two grids agree. Return the last, its drawdown and any finding."""
    density = 1.0
    while True:
        engine = make(density)
        levels = engine.levels(values)
        gaps = _gaps(engine.survey, levels)
        worst = max(gaps.values(), default=0.0)
        if worst <= engine.largest_gap or density >= engine.max_density:
            break
        density = min(engine.max_density, density * 2 ** np.ceil(np.log2(worst / engine.largest_gap) / 2))
    wells = list(engine.survey.site.wells_and_ports)
    rough = tuple(dict.fromkeys(wells[well] for (_, well), gap in gaps.items() if gap > _WARNING_GAP))
    findings = []
    if rough:
        where = f"by up to {worst:.0%} of the peak at {listing(rough)}"
        message = f"The two finest grids differ {where}, so drawdown is less accurate there."
        findings.append(Finding("grid_too_coarse", message, rough))
    return engine, engine.finish(levels, values), findings


def _gaps(survey: Survey, levels: Sequence[np.ndarray]) -> dict[tuple[int, int], float]:
    if len(levels) == 1:
        return {}
    coarse, fine = levels
    floor = _NEGLIGIBLE * np.abs(fine).max() + np.finfo(float).tiny
    return {
        key: float(np.abs(fine[rows] - coarse[rows]).max() / max(np.abs(fine[rows]).max(), floor))
        for key, rows in survey.series.items()
    }


def check_extent(ground: Ground, survey: Survey, values: Values) -> None:
    """Refuse wells that lie outside the outer radius, or inside a well that a negative skin has widened."""
    for stress in survey.stresses:
        source = ground.bores[stress.well]
        for target in (ground.bores[well] for test, well in survey.series if test == stress.test):
            distance = np.hypot(source.x - target.x, source.y - target.y)
            if ground.outer and plain(separation(source, target)) >= plain(ground.outer_radius):
                raise fault(survey.site, f"aquifer.outer_radius: must reach beyond well '{target.name}'; enlarge it")
            if source.radius is not None and plain(values[f"{source.name}.radius"]) < distance < plain(source.radius):
                raise fault(
                    survey.site,
                    f"wells.{source.name}.skin: the well's effective radius reaches past '{target.name}'; "
                    "use a less negative skin",
                )
