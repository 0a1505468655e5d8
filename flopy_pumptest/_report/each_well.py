"""What a report shows of each well by itself."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._engines.abilities import ANALYTIC, is_like_analytic
from .._results.by_well import fitted_wells, own_factors
from .._results.fit import Result
from .._results.standing import withheld
from .._site.access import parameters_of
from .._site.records import records_of
from .._site.steady import all_steady
from . import style, tables
from .html import Block
from .labels import short_name, well_labels

# A report waits for whole fits only where they take moments: a named model, without vertical flow, and few wells.
_MOST_FITTED = 8
_MOST_PANELS = 4
_MOST_LABELS = 25
# So many characters of names have room side by side, over all panels.
_CHARACTERS_ACROSS = 72
_POINTER = "`by_well` of the result fits each well in full."


def each_well_blocks(result: Result) -> list[Block]:
    site = result.site
    count = len(fitted_wells(site))
    # One steady reading a well determines nothing by itself, and a failed fit is nothing to compare with.
    if count < 2 or all_steady(site.tests) or withheld(result):
        return []
    if not is_like_analytic(site):
        return [Block(f"This would take many runs of MODFLOW. {_POINTER}")]
    if count <= _MOST_FITTED and not site.layers and "kz_kr" not in site.values and not ANALYTIC.lacks(site):
        of_ground = [name for name, p in parameters_of(site).items() if p.path[0] not in ("wells", "tests")]
        frame, joint = result.by_well, result.parameters
        frame = frame[frame["parameter"].isin(of_ground)]
        caption = "Each well's readings fitted by themselves, with 95 % intervals."
    else:
        frame, joint = own_factors(result), None
        caption = (
            "The factors on all estimated conductivities, and on all estimated storages, that each well's readings "
            f"call for. They come of one linear step from the joint fit, so they and their ranges are rough. {_POINTER}"
        )
    if frame.empty:
        return []
    blocks = [Block(caption, _table(frame, joint, result))]
    if frame["resolved"].any():
        legend = "The line is the joint fit" + ("." if joint is None else ", and the band its interval.")
        blocks.append(
            Block(
                f"{legend} Values that are not resolved are left out.", figure=_figure(frame, joint, well_labels(site))
            )
        )
    return blocks


def _cell(row: Mapping[Any, Any]) -> str:
    if np.isnan(row["value"]):
        return "not fitted"
    if not row["resolved"]:
        return "not resolved"
    return f"{tables.number(row['value'])} ({tables.number(row['low'])} to {tables.number(row['high'])})"


def _label(row: pd.Series) -> str:
    return row["parameter"] if row["unit"] == "-" else f"{row['parameter']} ({row['unit']})"


def _table(frame: pd.DataFrame, joint: pd.DataFrame | None, result: Result) -> tables.Table:
    """A row for each well and a column for each parameter."""
    firsts = frame.drop_duplicates("parameter")
    headings, rows = ["Well", *(_label(row) for _, row in firsts.iterrows())], []
    for well, group in groupby(frame.to_dict("records"), lambda row: row["well"]):
        own = list(group)
        rows.append([str(well), *map(_cell, own)])
        if joint is not None:
            is_held = any(well in test.discharge for test in result.site.tests)
            is_read = any(well in record.wells for test in result.site.tests for record in records_of(test))
            unit = f" {result.site.units.rate}" if is_held and not is_read else ""
            rows[-1].append(tables.number(own[0]["rmse"], 3) + unit)
    if joint is not None:
        headings.append(f"RMSE ({result.site.units.length})")
        together = [_cell(joint.loc[name].to_dict()) for name in firsts["parameter"]]
        rows.append(["All together", *together, tables.number(result.rmse, 3)])
    return tables.Table(headings, rows, [False, *[True] * (len(headings) - 1)])


def _figure(frame: pd.DataFrame, joint: pd.DataFrame | None, labels: Mapping[str, str]) -> Figure:
    wells = list(frame["well"].unique())
    panels = list(frame[frame["resolved"]].groupby("parameter", sort=False))
    panels = sorted(panels, key=lambda panel: list(frame["parameter"]).index(panel[0]))[:_MOST_PANELS]
    is_crowded = len(wells) > 2 * _MOST_LABELS
    labelled = range(0, len(wells), 1 + (len(wells) - 1) // (_MOST_LABELS // 2 if is_crowded else _MOST_LABELS))
    names = [labels[wells[i]] for i in labelled]
    longest = max(map(len, names))
    upright = (longest + 1) * len(names) * len(panels) > _CHARACTERS_ACROSS
    figure, (row_of_axes,) = style.plain_figure(1, len(panels), 2.2 + 0.08 * longest * upright)
    # Among many wells the ranges merge into a band, against which the values must stand out.
    of_ranges, size = (style.colour(10), 1.8) if is_crowded else (style.colour(0), 4)
    for axes, (name, own) in zip(row_of_axes, panels, strict=True):
        places = pd.Index(wells).get_indexer(own["well"])
        axes.axhline(own["joint"].iloc[0], color="black", linewidth=0.8)
        if joint is not None and joint.loc[name, "resolved"]:
            axes.axhspan(joint.loc[name, "low"], joint.loc[name, "high"], color=style.GREY, alpha=0.25, linewidth=0)
        axes.vlines(places, own["low"], own["high"], color=of_ranges, linewidth=1.2)
        axes.plot(places, own["value"], "o", color=style.colour(0), ms=size)
        axes.set_xlim(-0.5, len(wells) - 0.5)
        axes.set_xticks(labelled, map(style.text, names), rotation=90 * upright, fontsize=8)
        style.dress(axes, "", "", short_name(_label(own.iloc[0]), 88 // len(panels)))
    return figure
