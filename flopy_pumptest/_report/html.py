"""Self-contained HTML reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import jinja2
from matplotlib.figure import Figure

from .._engines.layering.ground import expand
from .._engines.well_flow import pumping_steps
from .._site.site import Site
from . import curves, layers, records, style, tables
from .inputs import MODEL_NAMES, input_tables, series_table
from .tables import Table

if TYPE_CHECKING:
    from .._analyses.compare import Comparison
    from .._results.fit import Result

_MOST_SECTIONS = 4
_MOST_CORRECTED = 12
_MOST_CORRELATED = 12
ESTIMATOR_NAMES = {
    "lm": "least squares",
    "ekf": "the extended Kalman filter",
    "pestpp-glm": "PEST++ GLM",
    "pestpp-ies": "the PEST++ ensemble smoother",
}


@dataclass(frozen=True)
class Block:
    """A paragraph, a table or a figure. With a table or a figure, `text` is its caption."""

    text: str = ""
    table: Table | None = None
    figure: Figure | None = None
    heading: str = ""


def page(
    title: str,
    summary: str,
    warnings: Sequence[str],
    sections: Mapping[str, Sequence[Block]],
    versions: Mapping[str, str],
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["data_uri"] = style.data_uri
    shown = {name: [b for b in blocks if b.table is None or b.table] for name, blocks in sections.items()}
    return environment.get_template("report.html").render(
        title=title, summary=summary, warnings=warnings, sections=shown, versions=versions
    )


def input_blocks(site: Site) -> list[Block]:
    blocks = [Block(table=table, heading=name) for name, table in input_tables(site).items()]
    for i, ((test, well), record) in enumerate(site._corrected.items()):
        caption = (
            f"{list(site._wells)[well]}, in {site._units.length} and {site._units.time}: {'; '.join(record.steps)}."
        )
        figure = records.correction_figure(site, test, well) if i < _MOST_CORRECTED else None
        blocks.append(Block(caption, figure=figure, heading=("Raw and corrected readings" if i == 0 else "")))
    return blocks


def fit_report(result: "Result") -> str:
    site, record = result.site, result._record
    options = site._options
    summary = (
        f"{MODEL_NAMES[site._aquifer.model]}, fitted on {tables.engine_name(result.engine, record['versions'])} by "
        f"{ESTIMATOR_NAMES[result.estimator]} with {options.residuals} residuals"
        f"{' and biweights' * (options.loss == 'biweight')}. {tables.statistics(result)}."
    )
    plots = [Block(figure=curves.fit_figure(result, {name: shown})) for name, shown in curves.by_test(result).items()]
    caption = (
        "Circles are readings and lines the model. The derivative is smoothed over 0.2 of a decade to each side, and "
        "is shown up to the first change of rate for tests read in six wells or fewer."
    )
    sections = {
        "Estimates": _estimates(result),
        "Fit": [*plots, Block(caption)],
        "Residuals": [Block(figure=curves.residual_figure(result)), Block(table=series_table(site, result.residuals))],
        "Pumped wells": [] if site._host_files else _wells(result),
        "Layers": [] if site._host_files else _layers(result),
        "What the readings determine": _determination(result),
        "Inputs": [*input_blocks(site), *map(Block, record["notes"])],
    }
    return page(site.title, summary, result.warnings, sections, record["versions"])


def _estimates(result: "Result") -> list[Block]:
    parameters, marginal = result.parameters, result.site._options.residuals == "log"
    caption = (
        "Intervals hold if the model is right and the errors of the readings are independent. They do not cover an "
        "error in the model, the rates or the distances."
    )
    if marginal:
        caption += " sm is the standard deviation of log10; Cf98 is the factor that bounds all values at once at 98 %."
    shown = parameters[~parameters["fixed"] | ~parameters.index.str.contains(".", regex=False)]
    in_inputs = ("kh", "kv", "ss", "resistance", "radius", "casing_radius", "skin", "distance", "slug")
    others = [name for name, p in result.site._parameters.items() if p.key not in in_inputs or name in shown.index]
    return [
        Block(caption, tables.estimates(parameters.loc[others], marginal=marginal)),
        Block(table=tables.estimates(result.derived, "Derived value")),
        *(
            [Block("The ensemble's realisations.", figure=curves.ensemble_figure(result))]
            if len(result.ensemble)
            else []
        ),
    ]


def _wells(result: "Result") -> list[Block]:
    site, blocks = result.site, []
    length, time, rate = site._units.length, site._units.time, site._units.rate
    common = {"test": "Test", "well": "Well", "time": f"Time ({time})"}
    if any(p.key in ("skin", "well_loss") for p in site._parameters.values()):
        frame = result.well_efficiency.groupby(["test", "well"], sort=False).head(20)
        losses = {key: f"{key.replace('_', ' ').capitalize()} ({length})" for key in frame.columns[4:8]}
        table = tables.from_frame(frame, 3, **common, **losses, rate=f"Rate ({rate})", efficiency="Efficiency")
        blocks.append(Block("At the end of each step. Efficiency is the aquifer's share of the drawdown.", table))
    if len(site._layers) > 1:
        shares = result.layer_shares
        if shares.groupby(["test", "well"])["layer"].nunique().max() > 1:
            last = shares["time"] == shares.groupby(["test", "well"])["time"].transform("max")
            frame = shares[last | shares["share"].isna()].assign(share=100 * shares["share"])
            table = tables.from_frame(frame, 3, **common, layer="Layer", inflow=f"Inflow ({rate})", share="Share (%)")
            caption = "Inflow from each layer at the end of pumping."
            caption += (
                " Rows without a share give the flow through the idle well." if frame["share"].isna().any() else ""
            )
            blocks += [Block(figure=layers.share_figure(result, shares)), Block(caption, table)]
    return blocks


def _layers(result: "Result") -> list[Block]:
    site, blocks = result.site, []
    strata = expand(site, result._values).strata
    if len(site._layers) > 1 or any(s.conducts and s.kv is not None for s in strata):
        for stress, ends in list(pumping_steps(result._engine.survey))[:_MOST_SECTIONS]:
            caption = "This well's own cone, without other pumped wells or boundaries. Red marks the screens."
            blocks.append(Block(caption, figure=layers.section_figure(result, stress, ends[-1])))
    if len(site._layers) > 1:
        blocks += [
            Block(figure=layers.layer_figure(result, name, shown)) for name, shown in curves.by_test(result).items()
        ]
    return blocks


def _determination(result: "Result") -> list[Block]:
    correlation = (result.correlation.round(2) + 0.0).rename_axis("Correlation").reset_index()
    combinations = tables.from_frame(
        result.identifiability, 4, combination="Combination", factor="Within a factor of", determined="Determined"
    )
    blocks = [Block(table=tables.from_frame(correlation))] if 1 < len(correlation) <= _MOST_CORRELATED else []
    blocks.append(Block("Independent combinations of the unknowns, with their 95 % bounds.", combinations))
    if len(result.iterations):
        steps = result.iterations.reset_index()
        shown = steps if len(steps) <= 12 else steps.iloc[[*range(10), -2, -1]]
        blocks.append(
            Block("Iteration 0 is ordinary least squares.", tables.from_frame(shown), heading="Biweight iterations")
        )
    return blocks


def comparison_report(comparison: "Comparison") -> str:
    best = comparison.best
    ranking = tables.from_frame(comparison.table.reset_index(), aicc="AICc", delta="ΔAICc", weight="Akaike weight")
    sections = {"Ranking": [Block(f"The rmse is in {best.site._units.length}.", ranking)]}
    for name, result in comparison.results.items():
        sections[name] = [Block(table=tables.estimates(result.parameters)), Block(figure=curves.fit_figure(result))]
    sections["Inputs"] = input_blocks(best.site)
    return page(best.site.title, " ".join(comparison.verdict), comparison.warnings, sections, best._record["versions"])
