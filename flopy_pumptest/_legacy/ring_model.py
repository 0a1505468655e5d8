"""An axisymmetric MODFLOW model, whichever version it came from, with its true values."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core.errors import InputError, UnsupportedError
from .._core.units import LARGEST
from .draft import Draft, Hints, tidy
from .flopy_reading import reading_with_flopy

# Values within this share of each other are one value, printed to three or four digits.
SAME_VALUE = 2e-3
# Fewer columns than this show no trend with distance.
FEWEST_RINGS = 4
# In a scaled row, the last column's conductivity is at least about twice the middle one's; in a plain row, equal.
_LEAST_GROWTH = 1.2
# An inner radius below this share of the second column's is the rounding of zero.
_ON_AXIS = 1e-3
_MOST_STEPS = 1_000_000

# A layer and a ring, each counted from 0.
Place = tuple[int, int]


class StressPeriod(NamedTuple):
    length: float
    steps: int
    multiplier: float
    steady: bool


@dataclass(kw_only=True)
class RingModel:
    """Arrays are by layer and ring. `faces` and `centres` are radii, and `elevations` the layers' faces.

    `resistance` lies between the layers' centres. `pumping` is by period, and `points` are the observed cells.
    """

    faces: np.ndarray
    centres: np.ndarray
    elevations: np.ndarray
    kh: np.ndarray
    kv: np.ndarray | None
    resistance: np.ndarray
    ss: np.ndarray
    sy: np.ndarray
    dewaters: np.ndarray
    heads: np.ndarray
    fixed: np.ndarray
    periods: list[StressPeriod]
    pumping: list[dict[Place, float]]
    points: dict[str, Place] = field(default_factory=dict)
    # Times, and heads by time at each of `points`, or by time, layer and ring.
    old: tuple[np.ndarray, Any] | None = None

    @property
    def thickness(self) -> np.ndarray:
        return -np.diff(self.elevations)

    @property
    def period_starts(self) -> np.ndarray:
        return np.cumsum([0, *(period.length for period in self.periods)])[:-1]

    def check(self, source: str) -> None:
        layers, rings = self.kh.shape
        places = [*(place for period in self.pumping for place in period), *self.points.values()]
        faults = []
        arrays = self.faces, self.elevations, self.kh, self.ss, self.sy, self.heads
        if not all(np.isfinite(array).all() for array in arrays):
            faults.append("a width, an elevation or a property is not a finite number")
        if not (self.kh > 0).any():
            faults.append("no cell conducts")
        if not all(0 <= layer < layers and 0 <= ring < rings for layer, ring in places):
            faults.append("a well or an observation lies outside the grid")
        if not all(map(_is_possible, self.periods)):
            faults.append("a period's length, steps or multiplier is out of range")
        if faults:
            raise InputError(*(f"{fault}; check that MODFLOW runs it" for fault in faults), source=source)


def _is_possible(period: StressPeriod) -> bool:
    return 0 <= period.length < LARGEST and 0 < period.steps <= _MOST_STEPS and 0 < period.multiplier < LARGEST


def vertical_resistance(thickness: np.ndarray, kv: np.ndarray) -> np.ndarray:
    """Between the centres of each layer and the next: c = b₁ / (2·Kv₁) + b₂ / (2·Kv₂)."""
    halves = thickness / (2 * kv)
    return halves[:-1] + halves[1:]


def whole_circle(rate: float, hints: Hints) -> float:
    """The well's extraction, from MODFLOW's rate into a wedge."""
    return -rate * 360 / hints.angle


def scaling(
    widths: np.ndarray, strip_width: float, conductivity: np.ndarray, hints: Hints, draft: Draft
) -> tuple[np.ndarray, np.ndarray]:
    """The faces of the rings of one row or column, and the factor in each ring's values.

    A strip of width w stands for a wedge of angle θ if K and storage are multiplied by θ·r / w (Langevin, 2008).
    """
    middles, halfway = np.cumsum(widths) - widths / 2, len(widths) // 2
    if len(widths) < FEWEST_RINGS or conductivity[-1] < _LEAST_GROWTH * conductivity[halfway]:
        raise UnsupportedError(
            "conductivity does not grow with distance from a well at one end, so this is no axisymmetric model",
            source=draft.source,
        )
    inner = hints.inner_radius
    if inner is None:
        # Scaled conductivity is proportional to the radius, so its line meets zero at the axis.
        slope = (conductivity[-1] - conductivity[halfway]) / (middles[-1] - middles[halfway])
        inner = float(conductivity[1] / slope - middles[1])
        # An altered zone also spoils the fit, and then nothing can be said of the inner radius.
        fits = np.allclose(conductivity[1:], slope * (middles[1:] + inner), rtol=SAME_VALUE, atol=0)
        inner = tidy(inner) if fits and inner > _ON_AXIS * middles[1] else 0.0
    draft.assume(
        "wedge_assumed",
        f"Values are scaled by the circumference of a wedge of {hints.angle:g}° whose innermost cell begins at "
        f"a radius of {inner:g}; --angle and --inner-radius change that.",
    )
    faces = inner + np.concatenate([[0], np.cumsum(widths)])
    return faces, np.radians(hints.angle) * (inner + middles) / strip_width


def head_history(file: Path, shape: tuple[int, ...], inward: bool) -> tuple[np.ndarray, np.ndarray] | None:
    """Times and heads by time, layer and ring, if this is a binary head file of the model.

    If `inward`, the file counts the rings from the rim.
    """
    try:
        with reading_with_flopy(str(file)) as flopy, flopy.utils.HeadFile(file) as heads:
            history = heads.get_alldata().astype(float).reshape(-1, *shape)
            return np.array(heads.get_times(), float), history[..., ::-1] if inward else history
    except InputError:
        return None
