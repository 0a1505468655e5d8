"""The report of inflow to a drift or shaft."""

import numpy as np
from matplotlib.figure import Figure

from .._results.inflow import Inflow
from . import style, tables
from .html import Block, page
from .inputs import input_tables


def inflow_figure(found: Inflow) -> Figure:
    table, units = found.table, found.site.units
    figure, ((left, right),) = style.new_figure(1, 2, 4.6)
    last = table[table["time"] == table["time"].max()]
    for i, layer in enumerate(found.site.layers):
        left.axhspan(layer.bottom, layer.top, color="#efefef" if i % 2 else "white", zorder=0)
        place = 0.99, (layer.top + layer.bottom) / 2
        left.text(*place, style.text(layer.name), transform=left.get_yaxis_transform(), ha="right", va="center", size=7)
    band = np.nan_to_num([last["inflow"] - last["low"], last["high"] - last["inflow"]])
    left.errorbar(last["inflow"], last["level"], xerr=band, fmt="o", capsize=3)
    left.set_xlim(0, 1.6 * min(np.nanmax(last[["inflow", "high"]]), 4 * last["inflow"].max()))
    left.set_ylim(found.site.layers[-1].bottom, found.site.layers[0].top)
    time = last["time"].iloc[0]
    title = "Steady" if np.isinf(time) else f"After {time:g} {units.time}"
    style.dress(left, f"Inflow ({units.rate})", f"Elevation ({units.length})", title)
    for i, (level, rows) in enumerate(table[np.isfinite(table["time"])].groupby("level", sort=False)):
        right.loglog(rows["time"], rows["inflow"], ".-", color=style.colour(i), label=f"{level:g} {units.length}")
        right.fill_between(rows["time"], rows["low"], rows["high"], color=style.colour(i), alpha=0.2, linewidth=0)
    style.dress(right, f"Time since opening ({units.time})", f"Inflow ({units.rate})", "Decay", log="xy")
    style.legend(right)
    return figure


def inflow_report(found: Inflow) -> str:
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
    return page(f"Inflow: {found.site.title}", found.description, found.warnings, sections, found._versions)
