"""The report of a recharge study."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._geostat.recharge.study import Study
from .._results.recharge import Recharge
from . import style, tables
from .html import Block, Page
from .map_panels import draw_map, map_height

_MOST_LABELS = 8


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """With dates as text."""
    return table.assign(**{name: table[name].dt.strftime("%Y-%m-%d") for name in table.select_dtypes("datetime")})


def recharge_figure(found: Recharge) -> Figure:
    table, units = readable(found.recharge), found._units
    figure, grid = style.new_figure(1, 2 if "rainfall" in table else 1)
    at, errors = np.arange(len(table)), table["high"] - table["recharge"]
    grid[0, 0].bar(at, table["recharge"], yerr=errors, color=style.colour(0), capsize=3)
    shown = at[:: 1 + len(at) // _MOST_LABELS]
    grid[0, 0].set_xticks(shown, [tables.number(end) for end in table["end"].iloc[shown]], rotation=30, ha="right")
    style.dress(grid[0, 0], "End of the interval", f"Recharge ({units.length})", "With 95 % intervals")
    if "rainfall" in table:
        grid[0, 1].errorbar(table["rainfall"], table["recharge"], errors, fmt="o", capsize=3)
        style.dress(grid[0, 1], f"Rainfall ({units.length})", f"Recharge ({units.length})", "Against rainfall")
    return figure


def _mark_wells(axes: Axes, study: Study) -> None:
    for wells, marker, size in ((study.heads.columns, "o", 3), (study.log_transmissivity.index, "s", 6)):
        points = study.positions(wells)
        axes.plot(points.real, points.imag, marker, mfc="white", mec="black", ms=size)


def _map_block(found: Recharge) -> Block:
    maps, length, time = found.maps(), found._units.length, found._units.time
    figure, grid = style.new_figure(2, 2, map_height(maps))
    titles = {
        "head": (f"Head ({length})", f"Variance of head ({length}²)"),
        "lnT": (f"ln T (T in {length}²/{time})", "Variance of ln T"),
    }
    for (left, right), (name, (title, of_variance)) in zip(grid, titles.items(), strict=True):
        draw_map(left, maps, name, title, length)
        draw_map(right, maps, f"{name}_variance", of_variance, length, cmap="OrRd", vmin=0)
    caption = "The head is the last period's."
    # The first release did not save the wells.
    if found._model is not None:
        caption += " Circles are head wells, squares measured T."
        for axes in grid.flat:
            _mark_wells(axes, found._model.sample.study)
    return Block(caption, figure=figure)


def _summary(found: Recharge) -> str:
    total = found.parameters.loc["recharge"]
    summary = (
        f"Natural recharge by Rubin and Dagan's {found.method} method: {total['value']:.3g} {found._units.length}, "
        f"with a 95 % interval of {total['low']:.3g} to {total['high']:.3g}."
    )
    if any(finding.severity == "error" for finding in found._findings):
        summary = f"Rubin and Dagan's {found.method} method gives no estimate of the recharge; see the warnings."
    if found._model is not None:
        study = found._model.sample.study
        summary += (
            f" {len(study.heads.columns)} head wells, {len(study.log_transmissivity)} transmissivities and "
            f"{len(study.pumping.positions)} pumped wells."
        )
    return summary


def recharge_report(found: Recharge) -> Page:
    periods, length = readable(found.periods), found._units.length
    # Two rounds can fall on one day, so they are told apart by their full times.
    index = readable(found.periods.pivot(index="time", columns="method", values="information").reset_index())
    own = periods[periods["method"] == found.method].dropna(axis=1, how="all")
    groups = (("lnT", "S", "nugget", "variance", "scale"), ("H0", "J1", "J2", "c11", "c12", "c22"))
    sections = {
        "Estimates": [
            Block(
                "From all periods together. T is the geometric mean; the nugget, variance and integral scale are "
                "those of ln T.",
                tables.from_frame(found.parameters.reset_index(), 3, name=""),
            )
        ],
        "Recharge": [
            Block(figure=recharge_figure(found)),
            Block(
                f"Depths in {length}. The rise is that of the natural head; recharge is what was stored plus outflow.",
                tables.from_frame(readable(found.recharge), 3),
            ),
        ],
        "Maps": [_map_block(found)],
        "Each period by itself": [
            Block(
                "Averages. One period alone determines S poorly; periods.csv has the estimation variances.",
                tables.from_frame(found.averages.filter([*groups[0], "information"]).reset_index(), 3),
            ),
            *(Block(table=tables.from_frame(own.filter(["time", "heads", *names]), 4)) for names in groups),
            Block("Shannon's index: the lower, the more the method learns.", tables.from_frame(index, 3)),
        ],
    }
    versions = found._record.get("versions", {"flopy_pumptest": "(first release)"})
    return Page(found._record["title"], _summary(found), found.warnings, sections, versions)
