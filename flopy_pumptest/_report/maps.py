"""Maps, and the report of a tomography."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from .._results.tomogram import Tomogram
from .._site.stresses import stressed_wells
from . import style, tables
from .html import Block, Page, input_blocks

_ESTIMATORS = {
    "gauss-newton": "Gauss-Newton on all tests at once",
    "ssle": "the sequential successive linear estimator",
    "pestpp-ies": "the PEST++ ensemble smoother",
}
# More names than these would hide the map.
_NAMED_WELLS = 20
_SHOWN_REALISATIONS = 4


def draw_map(
    axes: Axes, table: pd.DataFrame, column: str, title: str, unit: str, log: bool = False, **options: Any
) -> None:
    grid = table.pivot(index="y", columns="x", values=column)
    if log:
        options.setdefault("norm", LogNorm(grid.min(axis=None) / 1.01, grid.max(axis=None) * 1.01))
    mesh = axes.pcolormesh(grid.columns, grid.index, grid.to_numpy(), **options)
    bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.02, 0, 0.04, 1)), format="%g")
    if log and mesh.norm.vmax > 4 * mesh.norm.vmin:  # type: ignore[operator]
        bar.set_ticks(LogLocator(subs=(1, 2, 5)))
        bar.minorformatter = NullFormatter()
    elif log:
        bar.set_ticks(MaxNLocator(5))
        bar.minorticks_off()
    if isinstance(engine := axes.figure.get_layout_engine(), ConstrainedLayoutEngine):
        # The layout measures an inset bar before its labels are final.
        engine.set(rect=(0, 0, 0.975, 1))
    style.dress(axes, f"x ({unit})", f"y ({unit})", title)
    axes.set_aspect("equal")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=5)
    axes.grid(False)


def map_height(table: pd.DataFrame, columns: int = 2) -> float:
    """In inches, for a row of maps at their true shape with their titles and labels."""
    return float(np.clip(7.4 / columns * np.ptp(table["y"]) / np.ptp(table["x"]), 1.2, 4.5)) + 0.9


def _mark_wells(axes: Axes, tomogram: Tomogram, named: bool) -> None:
    site = tomogram.site
    pumped = stressed_wells(site.tests)
    for name, well in site.wells_and_ports.items():
        axes.plot(well.x, well.y, "o" if name in pumped else "^", mfc="white", mec="black", ms=5)
        if named and len(site.wells_and_ports) <= _NAMED_WELLS:
            box = {"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.5}
            axes.annotate(
                style.text(name), (well.x, well.y), (0, 5), textcoords="offset points", size=6, ha="center", bbox=box
            )


def field_figure(tomogram: Tomogram) -> Figure:
    fields, length = tomogram.fields, tomogram.site.units.length
    figure, grid = style.new_figure(2, 2, map_height(fields))
    for (left, right), name in zip(grid, tomogram._properties, strict=True):
        draw_map(left, fields, name, f"{name} ({tomogram.parameters['unit'][f'{name}.mean']})", length, log=True)
        draw_map(right, fields, f"ln{name}_variance", f"Variance of ln {name}", length, cmap="OrRd", vmin=0)
        _mark_wells(left, tomogram, named=False)
        _mark_wells(right, tomogram, named=True)
    return figure


def _scatter_figure(tomogram: Tomogram) -> Figure:
    units = tomogram.site.units
    figure, ((left, right),) = style.new_figure(1, 2)
    right.set_xscale("log")
    for i, (test, rows) in enumerate(tomogram.residuals.groupby("test", sort=False)):
        left.plot(rows["observed"], rows["simulated"], ".", ms=3, color=style.colour(i))
        right.plot(
            rows["time"], rows["observed"] - rows["simulated"], ".", ms=3, color=style.colour(i), label=style.text(test)
        )
    left.axline((0, 0), slope=1, color="black", linewidth=0.7)
    right.axhline(0, color="black", linewidth=0.7)
    style.dress(left, f"Observed ({units.length})", f"Simulated ({units.length})", "Drawdown")
    style.dress(right, f"Time ({units.time})", f"Observed − simulated ({units.length})", "Residuals", "x")
    style.legend(right)
    return figure


def _realisation_figure(tomogram: Tomogram) -> Figure:
    drawn, name = tomogram.realizations, tomogram._properties[0]
    drawn = drawn[drawn["realization"] <= _SHOWN_REALISATIONS]
    groups = list(drawn.groupby("realization"))
    figure, grid = style.new_figure((len(groups) + 1) // 2, min(2, len(groups)), map_height(drawn))
    for axes, (number, rows) in zip(grid.flat, groups, strict=False):
        norm = LogNorm(drawn[name].min() / 1.01, drawn[name].max() * 1.01)
        draw_map(axes, rows, name, f"{name}, realisation {number}", tomogram.site.units.length, log=True, norm=norm)
    for axes in grid.flat[len(groups) :]:
        axes.remove()
    return figure


def misfit_table(tomogram: Tomogram) -> tables.Table:
    record = tomogram._record
    rows = {
        "The maps, native model": record["rmse"],
        "The maps, MODFLOW 6": record["rmse_modflow"],
        "The prior, before inversion": record.get("prior_rmse"),
        "A homogeneous aquifer": record["rmse_homogeneous"],
        "Floor set by broken reciprocity": record["reciprocity_floor"],
    }
    if record["validation"]:
        overall = record["validation"][-1]
        rows |= {"Tests left out, the maps": overall["maps"], "Tests left out, homogeneous": overall["homogeneous"]}
    frame = (
        pd.Series(rows, dtype=float)
        .dropna()
        .rename_axis("Model")
        .reset_index(name=f"RMSE ({record['units']['length']})")
    )
    return tables.from_frame(frame, 3)


def prior_table(tomogram: Tomogram) -> tables.Table:
    frame = tomogram.parameters
    source = np.select([frame["fixed"], frame["resolved"]], ["given", "estimated"], default="rough")
    return tables.from_frame(
        frame[["value", "unit"]].assign(Source=source).reset_index(), 3, name="Prior", value="Value", unit="Unit"
    )


def _validation_block(tomogram: Tomogram) -> Block:
    if tomogram._record["validation_refitted"]:
        method = "Each test is predicted from a new inversion of the others."
    else:
        method = (
            "Each test is predicted from the others through the final linearisation, for the inverted readings. "
            "That is somewhat hopeful; --validate inverts again."
        )
    length = tomogram.site.units.length
    headings = {
        "test": "Test left out",
        "maps": f"RMSE, maps ({length})",
        "homogeneous": f"RMSE, homogeneous ({length})",
    }
    return Block(method, tables.from_frame(tomogram.validation, 3, **headings))


def _reciprocity_block(tomogram: Tomogram) -> Block:
    pairs = tomogram.reciprocity
    if not pairs.empty:
        pairs["late_difference"] *= 100
    headings = {
        "first": "Well",
        "second": "Well",
        "readings": "Readings",
        "floor": f"Least RMSE ({tomogram.site.units.length})",
        "late_difference": "Late difference (%)",
    }
    return Block(
        "Pumping one well and reading another gives the same drawdown for a unit rate as the reverse, however "
        "heterogeneous the ground. What differs is error that no linear model can fit.",
        tables.from_frame(pairs, 3, **headings),
    )


def _realisation_blocks(tomogram: Tomogram) -> list[Block]:
    if tomogram.realizations.empty:
        return []
    return [Block(figure=_realisation_figure(tomogram))]


def tomography_report(tomogram: Tomogram) -> Page:
    site, record = tomogram.site, tomogram._record
    length = site.units.length
    summary = (
        f"Hydraulic tomography of {record['cells']} cells by {_ESTIMATORS[tomogram.estimator]}. {record['n_inverted']} "
        f"of {tomogram.n} readings were inverted; the RMSE over all of them is "
        f"{tables.number(tomogram.rmse, 3)} {length}."
    )
    sections = {
        "Maps": [
            Block(
                "Circles are pumped wells and triangles the others. A 95 % interval for a cell is its value times or "
                "over exp(1.96·√variance). Maps are smoother than the ground, most of all where the variance is high.",
                figure=field_figure(tomogram),
            ),
            Block("Variances are of natural logarithms; means are geometric.", prior_table(tomogram)),
        ],
        "Fit": [Block(table=misfit_table(tomogram)), Block(figure=_scatter_figure(tomogram))],
        "Leave-one-test-out validation": [_validation_block(tomogram)],
        "Reciprocity": [_reciprocity_block(tomogram)],
        "Conditional realisations": _realisation_blocks(tomogram),
        "Inputs": input_blocks(site, record.get("tables")),
    }
    return Page(site.title, summary, tomogram.warnings, sections, record["versions"], site.project)
