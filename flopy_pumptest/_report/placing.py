"""Put names on a plot so that none covers another. Sizes are in points, and the plot's place must be final."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from . import style
from .layout import text_width

SIZE = 9.0
# The height of a name with the gap to the next, and the room that a marker needs round its centre.
PITCH, _CLEAR = 1.35 * SIZE, 4.5
# A name is tried at these distances from its point, in these directions. Beyond the first it has a leader.
_REACHES = (7, 18, 30, 44, 60, 80)
_DIRECTIONS = np.exp(1j * np.radians([0, 180, 90, 270, 45, 135, 315, 225, 20, 160, 340, 200, 70, 110, 290, 250]))
_LEADER: dict[str, Any] = {"color": "#666666", "linewidth": 0.5, "clip_on": False, "scalex": False, "scaley": False}


def width_of(name: str) -> float:
    return text_width(name, SIZE)


def spread(wanted: np.ndarray, gap: float, low: float, high: float) -> np.ndarray:
    """The places nearest to `wanted` that are in the same order, `gap` apart, and between `low` and `high`."""
    from scipy.optimize import isotonic_regression

    order, steps = np.argsort(wanted, kind="stable"), gap * np.arange(len(wanted))
    places = np.empty(len(wanted))
    # Less the gaps, the places need only not fall.
    places[order] = np.clip(isotonic_regression(wanted[order] - steps).x, low, high - steps[-1]) + steps
    return places


def name_beside(axes: Axes, names: Sequence[str], elevations: Sequence[float], height: float) -> None:
    """To the right of a plot that is `height` high. If not all have room, every second or third one is named."""
    (bottom, top), gap = axes.get_ylim(), PITCH / height
    in_view = [i for i, elevation in enumerate(elevations) if bottom <= elevation <= top]
    if not in_view:
        return
    named = in_view[:: math.ceil(len(in_view) * gap)]
    wanted = (np.array(elevations)[named] - bottom) / (top - bottom)
    places = spread(wanted, gap, gap / 2, 1 - gap / 2)
    for i, place in zip(named, places, strict=True):
        axes.text(1.03, place, style.text(names[i]), transform=axes.transAxes, size=SIZE, va="center")
    ends = np.column_stack([wanted, places, np.full(len(places), np.nan)]).ravel()
    axes.plot(np.tile([1.0, 1.025, np.nan], len(places)), ends, transform=axes.transAxes, **_LEADER)


def name_above(axes: Axes, names: Sequence[str], x: np.ndarray, y: float) -> None:
    """Upright and in a row, for points that lie on one line at the share `y` of the plot's height."""
    width, height = np.array(axes.bbox.size) * 72 / axes.figure.dpi
    left, right = axes.get_xlim()
    wanted, gap, foot = (x - left) / (right - left), PITCH / width, y + 30 / height
    places = spread(wanted, gap, gap / 2, 1 - gap / 2)
    for name, place in zip(names, places, strict=True):
        axes.text(place, foot, style.text(name), transform=axes.transAxes, size=SIZE, rotation=90, ha="center")
    ends = np.column_stack([wanted, places, np.full(len(places), np.nan)]).ravel()
    axes.plot(ends, np.tile([y, foot - 3 / height, np.nan], len(places)), transform=axes.transAxes, **_LEADER)


def name_points(axes: Axes, points: Mapping[str, Sequence[float]], avoid: np.ndarray, **options: Any) -> int:
    """Each in the nearest free place, clear of the points in `avoid`. Return how many found no room."""
    scale = 72 / axes.figure.dpi
    frame, marks = Bbox(axes.bbox.get_points() * scale), axes.transData.transform(avoid) @ (scale, 1j * scale)
    boxes: list[Bbox] = []
    leaders: list[complex] = []
    for name, place in points.items():
        point = complex(*axes.transData.transform(place) * scale)
        if found := _free_place(point, width_of(name), frame, marks, boxes):
            box, foot = found
            boxes.append(box)
            offset = (box.x0 + box.x1) / 2 - point.real, (box.y0 + box.y1) / 2 - point.imag
            centred: dict[str, Any] = {"ha": "center", "va": "center", "size": SIZE, "annotation_clip": False}
            axes.annotate(
                style.text(name), (place[0], place[1]), offset, textcoords="offset points", **centred | options
            )
            if abs(foot - point) > _REACHES[0] + 1:
                leaders += [point, foot, complex(np.nan, np.nan)]
                marks = np.append(marks, np.linspace(point, foot, 20))
    inches = np.array(leaders, complex) / 72
    axes.plot(inches.real, inches.imag, transform=axes.figure.dpi_scale_trans, **_LEADER)
    return len(points) - len(boxes)


def _free_place(
    point: complex, width: float, frame: Bbox, marks: np.ndarray, taken: list[Bbox]
) -> tuple[Bbox, complex] | None:
    """The box of a name, and the spot on its edge that is nearest to its point."""
    for reach in _REACHES:
        for direction in _DIRECTIONS:
            foot = point + reach * direction
            left = foot.real + width * (np.sign(round(direction.real, 6)) - 1) / 2
            bottom = foot.imag + PITCH * (np.sign(round(direction.imag, 6)) - 1) / 2
            box = Bbox.from_bounds(left, bottom, width, PITCH)
            if not (frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1)):
                continue
            if box.count_overlaps(taken) or _holds(box.padded(_CLEAR), marks):
                continue
            leader = np.linspace(point, foot, 20)
            # A leader that ran over another point would seem to name that one.
            # It must lead away from a point that is nearer than that, and a name with none must be nearest its own.
            apart = np.abs(marks - point)
            others, room = marks[apart > 1], np.minimum(_CLEAR, 0.95 * apart[apart > 1])
            if reach == _REACHES[0]:
                is_clear = (np.abs(others - foot) > 1.5 * reach).all()
            else:
                is_clear = (np.abs(others[:, None] - leader).min(axis=1, initial=np.inf) > room).all()
            if is_clear and not any(_holds(other, leader) for other in taken):
                return box, foot
    return None


def _holds(box: Bbox, points: np.ndarray) -> bool:
    return bool(
        np.any((box.x0 < points.real) & (points.real < box.x1) & (box.y0 < points.imag) & (points.imag < box.y1))
    )
