"""Quick drawing. Matplotlib's own layout measures every tick several times, which is most of the cost of a report."""

import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import LayoutEngine
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedFormatter, FixedLocator, NullLocator

# In ems of their font: the width of a digit, and the height of a line.
_DIGIT, _LINE = 0.64, 1.3
# In points: a tick with its gap, and the gap round a plot and its labels.
_TICK, _GAP = 7.0, 5.0
# However long the names, the plots keep this share of the figure.
_LEAST_SHARE = 0.3


class Margins(LayoutEngine):
    """A grid of plots with room for legends beside them, and for labels by their number of characters."""

    _adjust_compatible = False
    _colorbar_gridspec = False

    def __init__(self, grid: np.ndarray, heights: Sequence[float] | None = None) -> None:
        super().__init__()
        self._grid, self._heights = grid, np.array(heights or [1.0] * len(grid))

    def execute(self, fig: Figure) -> None:
        # A plot's ticks follow its size, and may then have longer numbers than were given room.
        before = [_longest_label(axes.yaxis) for axes in self._grid.flat]
        self._place(*fig.get_size_inches() * 72)
        if any(_longest_label(axes.yaxis) > old for axes, old in zip(self._grid.flat, before, strict=True)):
            self._place(*fig.get_size_inches() * 72)
        for axes in self._grid.flat:
            _thin_labels(axes, axes.bbox.width * 72 / fig.dpi)

    def _place(self, width: float, height: float) -> None:
        needs = np.array([[_room(axes) for axes in row] for row in self._grid])
        lefts, widths = _shared(needs[..., 0].max(axis=0), needs[..., 1].max(axis=0), width, np.ones(needs.shape[1]))
        tops, heights = _shared(needs[..., 2].max(axis=1), needs[..., 3].max(axis=1), height, self._heights)
        for (row, column), axes in np.ndenumerate(self._grid):
            bottom = height - tops[row] - heights[row]
            axes.set_position((lefts[column] / width, bottom / height, widths[column] / width, heights[row] / height))
            # Labels that are given a place are not measured again when they are drawn.
            left = needs[:, column, 0].max() - _GAP - _height(axes.yaxis.label)
            below = needs[row, column, 3] - _GAP - _height(axes.xaxis.label)
            axes.yaxis.set_label_coords(-left / widths[column], 0.5)
            axes.xaxis.set_label_coords(0.5, -below / heights[row])


def text_width(text: str, size: float) -> float:
    """In points, with a little to spare, since letters are drawn on whole pixels."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return 1.05 * text_to_path.get_text_width_height_descent(text, FontProperties(size=size), ismath=False)[0] + 2


def _height(label: Text) -> float:
    return _LINE * float(label.get_fontsize()) * len(label.get_text().splitlines())


def _room(axes: Axes) -> tuple[float, float, float, float]:
    """In points: to the left, to the right, above and below."""
    if not axes.get_visible():
        return 0.0, 0.0, 0.0, 0.0
    line, legend = _LINE * float(axes.xaxis.label.get_fontsize()), axes.get_legend()
    left = _GAP + _TICK + _DIGIT * _longest_label(axes.yaxis) + _height(axes.yaxis.label)
    left += _GAP / 2 * bool(axes.get_ylabel())
    right = 3 * _GAP + (legend.get_window_extent().width * 72 / axes.figure.dpi if legend else 0.0)
    # A power of ten above the axis pushes the title up.
    lines = len(axes.get_title("left").splitlines()) + bool(axes.yaxis.get_major_formatter().get_offset())
    first = axes.xaxis.majorTicks[0].label1
    names = line * first.get_visible()
    if first.get_rotation() == 90:
        names = max(text_width(label.get_text(), float(first.get_fontsize())) for label in axes.get_xticklabels())
    return left, right, 2 * _GAP + line * lines, _GAP + _TICK + names + _height(axes.xaxis.label)


def _thin_labels(axes: Axes, width: float) -> None:
    """Where numbers along the foot of a plot would touch, keep every tick but label only every second or third."""
    axis, first = axes.xaxis, axes.xaxis.majorTicks[0].label1
    if isinstance(axis.get_major_locator(), FixedLocator) or not first.get_visible():
        return
    low, high = sorted(axis.get_view_interval())
    places = np.array([place for place in axis.get_majorticklocs() if low <= place <= high])
    formatter = axis.get_major_formatter()
    labels = formatter.format_ticks(list(places))
    scaled = axis.get_transform().transform(np.append(places, [low, high]))
    at = width * scaled[:-2] / (scaled[-1] - scaled[-2])
    halves = _DIGIT * float(first.get_fontsize()) * np.array([len(label) + 0.5 for label in labels]) / 2
    stride = 1
    while np.any(np.diff(at[::stride]) < halves[::stride][1:] + halves[::stride][:-1]):
        stride += 1
    if stride > 1:
        thinned = FixedFormatter([label * (i % stride == 0) for i, label in enumerate(labels)])
        thinned.set_offset_string(formatter.get_offset())
        axis.set_major_locator(FixedLocator(list(places)))
        axis.set_major_formatter(thinned)


def _longest_label(axis: Axis) -> float:
    """Its characters times the size of its font."""
    first = axis.majorTicks[0].label1
    if not first.get_visible():
        return 0.0
    low, high = sorted(axis.get_view_interval())
    places = axis.get_majorticklocs()
    labels = axis.get_major_formatter().format_ticks(list(places))
    lengths = [len(label) for label, place in zip(labels, places, strict=True) if low <= place <= high]
    return max(lengths, default=0) * float(first.get_fontsize())


def _shared(before: np.ndarray, after: np.ndarray, whole: float, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each of a row of plots begins, and its size, given the room that each needs on either side."""
    sizes = max(whole - before.sum() - after.sum(), _LEAST_SHARE * whole) * shares / shares.sum()
    return np.cumsum(before + sizes + after) - sizes - after, sizes


def merge_minor_ticks(figure: Figure) -> None:
    """Draw them as the markers of one line, and not as some fifty artists. They no longer follow a zoom."""
    logarithmic = [(a, axis) for a in figure.axes for axis in (a.xaxis, a.yaxis) if axis.get_scale() == "log"]
    for axes, axis in logarithmic:
        low, high = sorted(axis.get_view_interval())
        places = [place for place in axis.get_minorticklocs() if low <= place <= high]
        if axis is axes.xaxis:
            line = Line2D(places, np.zeros(len(places)), transform=axes.get_xaxis_transform())
        else:
            line = Line2D(np.zeros(len(places)), places, transform=axes.get_yaxis_transform())
        marker = TICKDOWN if axis is axes.xaxis else TICKLEFT
        line.set(marker=marker, markersize=2, markeredgewidth=0.6, color="black", linestyle="", clip_on=False)
        axes.add_artist(line)
    # Plots that share an axis share its ticks, so none are removed until all are drawn.
    for _, axis in logarithmic:
        axis.set_minor_locator(NullLocator())
