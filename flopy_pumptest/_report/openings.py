"""The report of inflow to a drift or shaft."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._results.inflow import Inflow
from . import style, tables
from .html import Block, Page
from .inputs import input_tables

# A wide band is cut off at this many times the largest inflow, so that the points stay readable.
_WIDEST_SHOWN = 4
# The axis is this much longer than the data, to leave room for the layers' names.
_ROOM_FOR_NAMES = 1.6


def inflow_figure(found: Inflow) -> Figure:
    figure, ((left, right),) = style.new_figure(1, 2, 4.6)
    _draw_by_level(left, found)
    _draw_decay(right, found)
    return figure


def _draw_by_level(axes: Axes, found: Inflow) -> None:
    table, units, layers = found.table, found.site.units, found.site.layers
    latest = table["time"].max()
    last = table[table["time"] == latest]
    for i, layer in enumerate(layers):
        axes.axhspan(layer.bottom, layer.top, color="#efefef" if i % 2 else "white", zorder=0)
        place = 0.99, (layer.top + layer.bottom) / 2
        axes.text(*place, style.text(layer.name), transform=axes.get_yaxis_transform(), ha="right", va="center", size=7)
    band = np.nan_to_num([last["inflow"] - last["low"], last["high"] - last["inflow"]])
    axes.errorbar(last["inflow"], last["level"], xerr=band, fmt="o", capsize=3)
    widest = min(np.nanmax(last[["inflow", "high"]]), _WIDEST_SHOWN * last["inflow"].max())
    axes.set_xlim(0, _ROOM_FOR_NAMES * widest)
    axes.set_ylim(layers[-1].bottom, layers[0].top)
    title = "Steady" if np.isinf(latest) else f"After {latest:g} {units.time}"
    style.dress(axes, f"Inflow ({units.rate})", f"Elevation ({units.length})", title)
    # Rates can have many digits.
    axes.locator_params(axis="x", nbins=5)


def _draw_decay(axes: Axes, found: Inflow) -> None:
    table, units = found.table, found.site.units
    for i, (level, rows) in enumerate(table[np.isfinite(table["time"])].groupby("level", sort=False)):
        axes.loglog(rows["time"], rows["inflow"], ".-", color=style.colour(i), label=f"{level:g} {units.length}")
        axes.fill_between(rows["time"], rows["low"], rows["high"], color=style.colour(i), alpha=0.2, linewidth=0)
    style.dress(axes, f"Time since opening ({units.time})", f"Inflow ({units.rate})", "Decay", log="xy")
    style.legend(axes)


def inflow_report(found: Inflow) -> Page:
    units, latest = found.site.units, found.table["time"].max()
    names = {"level": f"Level ({units.length})", "inflow": f"Inflow ({units.rate})", "layer": "Layer"}
    last, layers = (frame[frame["time"] == latest].drop(columns="time") for frame in (found.table, found.layers))
    decay = found.table.pivot(index="time", columns="level", values="inflow")
    decay = decay.rename(columns=lambda level: f"{level:g} {units.length}").reset_index()
    caption = (
        "At the latest time. The 95 % band is from the fit alone. It does not cover fractures or changes of the ground "
        "that the test did not reach."
    )
    sections = {
        "Inflow": [
            Block(figure=inflow_figure(found)),
            Block(caption, tables.from_frame(last.dropna(axis=1), 3, **names)),
        ],
        "Layers": [
            Block(
                "The layers through which the water enters, at the latest time.",
                tables.from_frame(layers.assign(share=100 * layers["share"]), 3, **names, share="Share (%)"),
            )
        ],
        "Decay": [Block(f"Inflow in {units.rate}.", tables.from_frame(decay, 3, time=f"Time ({units.time})"))],
        "Inputs": [Block(table=table, heading=name) for name, table in input_tables(found.site).items()],
    }
    return Page(
        f"Inflow: {found.site.title}",
        found.description,
        found.warnings,
        sections,
        found._record["versions"],
        found.site.project,
    )
