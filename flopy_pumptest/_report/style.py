"""What all figures share. They are made without pyplot, so the user's own figures and settings are untouched."""

import base64
import io
import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from .layout import Margins, merge_minor_ticks

GREY = "#9a9a9a"
ALERT = "#c1121f"
Colour = tuple[float, float, float, float]
WIDTH, _DOTS_AN_INCH = 10.0, 150
# In inches: a line of a legend, and what of a plot's height a legend cannot use.
_LEGEND_LINE, _LEGEND_MARGIN = 0.175, 0.6
_MOST_IN_LEGEND = 54
_DISTINCT, _ORDERED = colormaps["tab20"], colormaps["viridis"]


def new_figure(rows: int, columns: int, height: float = 3.9, **options: Any) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(WIDTH, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def plain_figure(
    rows: int, columns: int, height: float = 3.9, heights: Sequence[float] | None = None, **options: Any
) -> tuple[Figure, np.ndarray]:
    """Like `new_figure` and quicker to draw, for plots that have only what `dress` and `legend` give them.

    `heights` are those of the rows, as multiples of `height`.
    """
    figure = Figure(figsize=(WIDTH, height * (sum(heights) if heights else rows)))
    grid = figure.subplots(rows, columns, squeeze=False, height_ratios=heights, **options)
    figure.set_layout_engine(Margins(grid, heights))
    return figure, grid


def fixed_figure(
    height: float, left: float = 0.95, right: float = 0.2, bottom: float = 0.6, top: float = 0.2
) -> tuple[Figure, Axes]:
    """One plot within these margins, in inches. Its place is final, so names can be fitted round its points."""
    figure = Figure(figsize=(WIDTH, height))
    # Whatever layout the user's settings ask for.
    figure.set_layout_engine("none")
    place = left / WIDTH, bottom / height, 1 - (left + right) / WIDTH, 1 - (bottom + top) / height
    return figure, figure.add_axes(place)


def adjustable(figure: Figure) -> Figure:
    """For a figure that is handed to the user, who may add to it."""
    if isinstance(figure.get_layout_engine(), Margins):
        figure.set_layout_engine("constrained")
    return figure


def text(label: object) -> str:
    """A name that Matplotlib will neither read as mathematics nor hide from a legend."""
    escaped = str(label).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def colour(index: int) -> Colour:
    return _DISTINCT(2 * (index % 10) + index // 10 % 2)


def shade(share: float) -> Colour:
    """From dark to light, for things that have an order."""
    return _ORDERED(share)


def dress(axes: Axes, x: str, y: str, title: str = "", log: str = "") -> None:
    """Labels, a grid and plain numbers; `log` names the logarithmic axes."""
    axes.set_xlabel(x)
    axes.set_ylabel(y)
    axes.set_title(text(title), fontsize=10, loc="left")
    axes.grid(color="#e4e4e4", linewidth=0.6)
    axes.set_axisbelow(True)
    for name in log:
        axis = getattr(axes, f"{name}axis")
        low, high = getattr(axes, f"get_{name}lim")()
        narrow = min(low, high) > 0 and max(low / high, high / low) < 60
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def legend(axes: Axes, handles: list[Any] | None = None) -> None:
    """Beside the plot, where it hides nothing."""
    handles = axes.get_legend_handles_labels()[0] if handles is None else handles
    if len(handles) > _MOST_IN_LEGEND:
        rest = Line2D([], [], linestyle="", label=f"and {len(handles) - _MOST_IN_LEGEND + 1} more")
        handles = [*handles[: _MOST_IN_LEGEND - 1], rest]
    if handles:
        grid = axes.get_gridspec()
        rows, spec = np.array(grid.get_height_ratios() if grid else [1.0], float), axes.get_subplotspec()
        share = rows[spec.rowspan.start if spec else 0] / rows.sum()
        height = share * axes.figure.bbox.height / axes.figure.dpi
        columns = math.ceil(len(handles) / max(1, (height - _LEGEND_MARGIN) // _LEGEND_LINE))
        axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8, ncols=columns)


def png(figure: Figure) -> bytes:
    """The figure is used up: its layout and ticks no longer follow any change."""
    canvas, buffer = FigureCanvasAgg(figure), io.BytesIO()
    figure.set_dpi(_DOTS_AN_INCH)
    if isinstance(figure.get_layout_engine(), Margins):
        merge_minor_ticks(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # `savefig` would draw it twice, and take as long again to compress it a little further.
        canvas.print_png(buffer, metadata={"Software": None}, pil_kwargs={"compress_level": 2})
    return buffer.getvalue()


def svg(figure: Figure) -> bytes:
    """Letters become outlines, so it looks the same where the font is missing."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()


def data_uri(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(png(figure)).decode()
