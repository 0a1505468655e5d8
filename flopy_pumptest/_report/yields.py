"""The report of a well's yield."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._results.tables import estimates_table
from .._results.well_yield import WellYield
from . import style, tables
from .html import Block, Page
from .inputs import input_tables, model_label

# The axis of drawdown ends at no more than this many times the available one, so that the curves stay readable.
_DEEPEST_SHOWN = 1.6
_TESTED = "#e9f1e4"
_PARTS = {"ground_and_skin": "Ground and skin", "well_loss": "Well loss C·Q²", "neighbours": "Neighbours"}


def yield_figure(found: WellYield) -> Figure:
    figure, ((left, right),) = style.new_figure(1, 2, 4.6, sharey=True)
    record, units, in_time, by_rate = found._record, found.site.units, found._in_time, found._by_rate
    depth = f"Drawdown in {style.text(record['well'])} ({units.length})"

    _draw_drawdown(left, in_time, "time", record["available_drawdown"], record["tested"]["duration"])
    if in_time["neighbours"].any():
        left.plot(in_time["time"], in_time["neighbours"], color=style.colour(2), label="Neighbours alone")
    left.set_xscale("log")
    style.dress(left, f"Time ({units.time})", depth, f"At {tables.number(found.rate, 3)} {units.rate}", log="x")

    _draw_drawdown(right, by_rate, "rate", record["available_drawdown"], record["tested"]["rate"])
    right.plot(found.rate, record["available_drawdown"], "o", color=style.colour(0))
    style.dress(right, f"Rate ({units.rate})", "", f"At its deepest within {record['duration']:g} {units.time}")

    deepest = max(_DEEPEST_SHOWN * record["available_drawdown"], 1.05 * in_time["drawdown"].max())
    left.set_ylim(deepest, min(0.0, in_time["neighbours"].min()))
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False, fontsize=8)
    return figure


def _draw_drawdown(axes: Axes, curve: pd.DataFrame, along: str, available: float, tested: float) -> None:
    x = curve[along]
    axes.plot(x, curve["drawdown"], color=style.colour(0), label="As fitted")
    axes.fill_between(x, curve["low"], curve["high"], color=style.colour(0), alpha=0.25, linewidth=0, label="95 % band")
    if "with_barrier" in curve:
        axes.plot(x, curve["with_barrier"], "--", color=style.colour(1), label="With an unseen barrier")
    axes.axhline(available, color=style.ALERT, linewidth=1, label="Available drawdown")
    axes.axvspan(x.min(), max(tested, x.min()), color=_TESTED, zorder=0, label="Tested")
    axes.set_xlim(x.min(), x.max())


def case_table(found: WellYield) -> tables.Table:
    names = {"case": "Case", "rate": f"Rate ({found.site.units.rate})", "assumption": "Assumes"}
    return tables.from_frame(found.table, 3, **names)


def well_table(found: WellYield) -> tables.Table:
    units, rows = found.site.units, []
    for well in found.wells.to_dict("records"):
        effect = [tables.number(well["effect"], 3), _interval(well["effect_low"], well["effect_high"])]
        in_all = [tables.number(well["drawdown"], 3), _interval(well["low"], well["high"]), tables.number(well["time"])]
        rows.append([well["well"], *effect, *in_all])
    headings = ["Well", f"Effect ({units.length})", "95 % interval"]
    if len(found.site.tests[0].rates) > 1:
        headings += [f"With neighbours ({units.length})", "95 % interval", f"Deepest at ({units.time})"]
    return tables.Table(headings, [row[: len(headings)] for row in rows], [False] + [True] * (len(headings) - 1))


def _interval(low: float, high: float) -> str:
    return "" if pd.isna(low) else f"{tables.number(low, 3)} to {tables.number(high, 3)}"


def yield_report(found: WellYield) -> Page:
    record, units = found._record, found.site.units
    parts = pd.DataFrame({"Part": _PARTS.values(), f"Drawdown ({units.length})": map(record["parts"].get, _PARTS)})
    notes = [finding.message for finding in found._findings if finding.severity == "note"]
    method = (
        "The drawdown in the well is s = n(t) + Q·u(t) + C·Q², where n is what the neighbours cause, and u is the "
        "fitted model's drawdown for a unit rate. The yield is the highest Q at which s never passes the available "
        "drawdown. Its interval runs between the rates at which each edge of the 95 % band of s does so. That band is "
        "from the fit alone: it does not cover fixed values, another model, or ground that the tests did not reach."
    )
    barrier = (
        "The unseen barrier is the nearest that would have changed no fitted reading by more than twice the rmse of "
        "its well, on the side where it does most harm. Two such barriers would do more."
    )
    effects = f"The effect is the drawdown that {record['well']} alone causes by the end, at its yield."
    model = f"{model_label(found.site)}, on {tables.engine_name(record['engine'], record['versions'])}."
    sections = {
        "Yield": [
            Block(figure=yield_figure(found)),
            Block(barrier if record["barrier"] else "", case_table(found)),
            Block(
                f"At {tables.number(record['deepest_at'])} {units.time}, when the level is deepest.",
                tables.from_frame(parts, 3),
                heading="What the drawdown is made of",
            ),
        ],
        "Other wells": [Block(effects, well_table(found))],
        "Method": [Block(method), *map(Block, notes)],
        "Inputs": [
            Block(model, tables.estimates(estimates_table(record["parameters"])), heading="The fit"),
            *(Block(table=table, heading=name) for name, table in input_tables(found.site).items()),
        ],
    }
    title = f"Yield of {record['well']}: {found.site.title}"
    return Page(title, found.description, found.warnings, sections, record["versions"], found.site.project)
