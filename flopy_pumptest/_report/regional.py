"""The report of a recharge study."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._core.programs import package_versions
from .._results.recharge import Recharge
from . import style, tables
from .html import Block, page
from .maps import draw_map, map_height


def readable(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{name: table[name].dt.strftime("%Y-%m-%d") for name in table.select_dtypes("datetime")})


def recharge_figure(found: Recharge) -> Figure:
    table, units = readable(found.recharge), found._study.units
    figure, grid = style.new_figure(1, 2 if "rainfall" in table else 1)
    at, errors = np.arange(len(table)), table["high"] - table["recharge"]
    grid[0, 0].bar(at, table["recharge"], yerr=errors, color=style.colour(0), capsize=3)
    shown = at[:: 1 + len(at) // 8]
    grid[0, 0].set_xticks(shown, [tables.number(end) for end in table["end"].iloc[shown]], rotation=30, ha="right")
    style.dress(grid[0, 0], "End of the interval", f"Recharge ({units.length})", "With 95 % intervals")
    if "rainfall" in table:
        grid[0, 1].errorbar(table["rainfall"], table["recharge"], errors, fmt="o", capsize=3)
        style.dress(grid[0, 1], f"Rainfall ({units.length})", f"Recharge ({units.length})", "Against rainfall")
    return figure


def _map_figure(found: Recharge) -> Figure:
    maps, study = found.maps(), found._study
    length = study.units.length
    figure, grid = style.new_figure(2, 2, map_height(maps))
    for (left, right), name, title in zip(grid, ("head", "lnT"), (f"Head ({length})", "ln T"), strict=True):
        draw_map(left, maps, name, title, length)
        draw_map(right, maps, f"{name}_variance", f"Variance of {name}", length, cmap="OrRd", vmin=0)
        for axes in (left, right):
            for wells, marker in ((study.heads.columns, "o"), (study.log_transmissivity.index, "s")):
                points = study.positions(wells)
                axes.plot(points.real, points.imag, marker, mfc="white", mec="black", ms=3 if marker == "o" else 6)
    return figure


def recharge_report(found: Recharge) -> str:
    study, periods = found._study, readable(found.periods)
    total, length = found.parameters.loc["recharge"], study.units.length
    index = periods.pivot(index="time", columns="method", values="information").reset_index()
    summary = (
        f"Natural recharge by Rubin and Dagan's {found.method} method: {total['value']:.3g} {length}, with a 95 % "
        f"interval of {total['low']:.3g} to {total['high']:.3g}. {len(study.heads.columns)} head wells, "
        f"{len(study.log_transmissivity)} transmissivities and {len(study.pumping.positions)} pumped wells."
    )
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
        "Maps": [
            Block(
                "The head is the last period's. Circles are head wells, squares measured T.", figure=_map_figure(found)
            )
        ],
        "Each period by itself": [
            Block(
                "Averages. One period alone determines S poorly; periods.csv has the estimation variances.",
                tables.from_frame(found.averages.filter([*groups[0], "information"]).reset_index(), 3),
            ),
            *(Block(table=tables.from_frame(own.filter(["time", "heads", *names]), 4)) for names in groups),
            Block("Shannon's index: the lower, the more the method learns.", tables.from_frame(index, 3)),
        ],
    }
    return page(study.title, summary, found.warnings, sections, package_versions())
