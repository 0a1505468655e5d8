"""Maps, and the report of a tomography."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._estimation.error_kinds import CAUSES
from .._results.tomogram import Tomogram
from .._site.access import field_of, is_volume
from .._site.stresses import stressed_wells
from . import cuts, style, tables
from .html import Block, Page, input_blocks
from .map_panels import NAMED_WELLS, draw_map, log_norm, map_height, mark_well, name_well

_ESTIMATORS = {
    "gauss-newton": "Gauss-Newton on all tests at once",
    "ssle": "the sequential successive linear estimator",
    "pestpp-ies": "the PEST++ ensemble smoother",
    "pestpp-glm": "PEST++'s least squares",
}
_SHOWN_REALISATIONS = 4


def _mark_wells(axes: Axes, tomogram: Tomogram, named: bool) -> None:
    wells, pumped = tomogram.site.wells_and_ports, stressed_wells(tomogram.site.tests)
    for name, well in wells.items():
        mark_well(axes, well.x, well.y, name in pumped)
        if named and len(wells) <= NAMED_WELLS:
            name_well(axes, name, well.x, well.y)


def field_figure(tomogram: Tomogram) -> Figure:
    if is_volume(tomogram.site):
        return cuts.slice_figure(tomogram, "K", cuts.telling_levels(tomogram))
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
    where = ""
    if is_volume(tomogram.site):
        levels = cuts.telling_levels(tomogram)
        level = cuts.nearest_level(drawn, levels[len(levels) // 2])
        drawn, where = drawn[drawn["z"] == level], f" at z = {level:g}"
    groups = list(drawn.groupby("realization"))
    figure, grid = style.new_figure((len(groups) + 1) // 2, min(2, len(groups)), map_height(drawn))
    for axes, (number, rows) in zip(grid.flat, groups, strict=False):
        title = f"{name}{where}, realisation {number}"
        draw_map(axes, rows, name, title, tomogram.site.units.length, norm=log_norm(drawn[name]))
    for axes in grid.flat[len(groups) :]:
        axes.remove()
    return figure


def misfit_table(tomogram: Tomogram) -> tables.Table:
    record = tomogram._record
    rows = {
        "The maps, native model": record["rmse"],
        "The maps, MODFLOW 6": record["rmse_modflow"],
        "The prior, before inversion": record.get("prior_rmse"),
        "Layered ground" if tomogram.site.layers else "A homogeneous aquifer": record["rmse_homogeneous"],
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
    for name in (name for name in tomogram._properties if frame["value"][f"{name}.variance"] == 0):
        # Uniform ground has no lengths.
        frame = frame.drop([f"{name}.length", f"{name}.vertical_length"], errors="ignore")
    source = np.select([frame["fixed"], frame["resolved"]], ["given", "estimated"], default="rough")
    shown = frame[["value", "low", "high", "unit"]].dropna(axis=1, how="all").assign(Source=source).reset_index()
    if tomogram.site.layers:
        shown["name"] = shown["name"].replace("kz_kr", "Factor on the layers' Kz/Kr")
    return tables.from_frame(shown, 3, name="Prior", value="Value", low="95 % from", high="to", unit="Unit")


def _error_blocks(tomogram: Tomogram) -> list[Block]:
    sizes = tomogram.errors["size"]
    if sizes.empty:
        return []
    causes = [CAUSES[cause].words.capitalize() for cause in sizes.index]
    frame = pd.DataFrame({"Error": causes, f"Size ({tomogram.site.units.length})": sizes.to_numpy()})
    caption = (
        "These errors were estimated with the maps and left in the residuals. A size is the standard deviation that "
        "it gives a reading. Short records may not tell them apart; then several share."
    )
    return [Block(caption, tables.from_frame(frame, 2))]


def _map_blocks(tomogram: Tomogram) -> list[Block]:
    caption = (
        "Circles are pumped wells and triangles the others. A 95 % interval for a cell is its value times or over "
        "exp(1.96·√variance). Maps are smoother than the ground, most of all where the variance is high."
    )
    if not is_volume(tomogram.site):
        return [Block(caption, figure=field_figure(tomogram))]
    top = "a water table at a fixed level" if field_of(tomogram.site).Sy else "confined"
    caption = f"K is horizontal, and the top is {top}. {caption} Wells that are not open at a level are dots."
    values, blocks = tomogram.parameters["value"], []
    for name in (name for name in tomogram._properties if name == "K" or values[f"{name}.variance"] > 0):
        blocks += [
            Block(
                caption if name == "K" else "", figure=cuts.slice_figure(tomogram, name, cuts.telling_levels(tomogram))
            ),
            Block(
                "Sections through the most wells. Bars are the screens within a cell of the plane, thick if pumped.",
                figure=cuts.section_figure(tomogram, name, cuts.telling_lines(tomogram)),
            ),
        ]
    if "Kz" in tomogram.fields:
        figure = cuts.section_figure(tomogram, "Kz", cuts.telling_lines(tomogram))
        blocks.append(Block("Vertical conductivity is K times each layer's own ratio.", figure=figure))
    return blocks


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
            *_map_blocks(tomogram),
            Block("Variances are of natural logarithms; means are geometric.", prior_table(tomogram)),
        ],
        "Fit": [Block(table=misfit_table(tomogram)), Block(figure=_scatter_figure(tomogram)), *_error_blocks(tomogram)],
        "Leave-one-test-out validation": [_validation_block(tomogram)],
        "Reciprocity": [_reciprocity_block(tomogram)],
        "Conditional realisations": _realisation_blocks(tomogram),
        "Inputs": input_blocks(site, record.get("tables")),
    }
    return Page(site.title, summary, tomogram.warnings, sections, record["versions"], site.project)
