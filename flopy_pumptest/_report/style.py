"""What all figures share. They are made without pyplot, so the user's own figures and settings are untouched."""

import base64
import io
import warnings
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

GREY = "#9a9a9a"
ALERT = "#c1121f"
_WIDTH = 10.0


def new_figure(rows: int, columns: int, height: float = 3.9, **options: Any) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(_WIDTH, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def text(label: object) -> str:
    """A name that Matplotlib will neither read as mathematics nor hide from a legend."""
    escaped = str(label).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def colour(index: int) -> Any:
    shades = colormaps["tab20"]
    return shades(2 * (index % 10) + index // 10 % 2)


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
    if handles:
        columns = 1 + len(handles) // 19
        axes.legend(
            handles=handles[:54], loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8, ncols=columns
        )


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", dpi=150, metadata={"Software": None})
    return buffer.getvalue()


def data_uri(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(png(figure)).decode()
