"""One map with its colour bar and its wells."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from . import style

# More names than these would hide the map.
NAMED_WELLS = 20
# Labels from this size on would run together.
_LONG_COORDINATE = 1e4


def log_norm(values: Any) -> LogNorm:
    return LogNorm(np.min(values) / 1.01, np.max(values) * 1.01)


def add_bar(axes: Axes, mesh: QuadMesh) -> None:
    bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.02, 0, 0.04, 1)), format="%g")
    if isinstance(mesh.norm, LogNorm):
        span = mesh.norm.vmax / mesh.norm.vmin  # type: ignore[operator]
        if span > 4:
            bar.set_ticks(LogLocator(subs=(1, 2, 5) if span < 300 else (1,)))
            bar.minorformatter = NullFormatter()
        else:
            bar.set_ticks(MaxNLocator(5))
            bar.minorticks_off()
    if isinstance(engine := axes.figure.get_layout_engine(), ConstrainedLayoutEngine):
        # The layout measures an inset bar before its labels are final.
        engine.set(rect=(0, 0, 0.975, 1))


def draw_map(
    axes: Axes, table: pd.DataFrame, column: str, title: str, unit: str, log: bool = False, **options: Any
) -> None:
    grid = table.pivot(index="y", columns="x", values=column)
    if log:
        options.setdefault("norm", log_norm(grid.to_numpy()))
    add_bar(axes, axes.pcolormesh(grid.columns, grid.index, grid.to_numpy(), **options))
    style.dress(axes, f"x ({unit})", f"y ({unit})", title)
    axes.set_aspect("equal")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=5)
    if grid.columns.map(abs).max() >= _LONG_COORDINATE:
        axes.locator_params("x", nbins=3)
    if grid.index.map(abs).max() >= _LONG_COORDINATE:
        axes.locator_params("y", nbins=3)
        axes.tick_params("y", labelrotation=90)
        for label in axes.get_yticklabels():
            label.set_verticalalignment("center")
    axes.grid(False)


def map_height(table: pd.DataFrame, columns: int = 2) -> float:
    """In inches, for a row of maps at their true shape with their titles and labels."""
    return float(np.clip(7.4 / columns * np.ptp(table["y"]) / np.ptp(table["x"]), 1.2, 4.5)) + 0.9


def mark_well(axes: Axes, x: float, y: float, pumped: bool) -> None:
    axes.plot(x, y, "o" if pumped else "^", mfc="white", mec="black", ms=5)


def name_well(axes: Axes, name: str, x: float, y: float, beside: bool = False) -> None:
    box = {"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.5}
    offset, alignment = ((4, -2), "left") if beside else ((0, 5), "center")
    axes.annotate(style.text(name), (x, y), offset, textcoords="offset points", size=6, ha=alignment, bbox=box)
