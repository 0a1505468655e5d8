"""The report of a fit."""

from dataclasses import replace

from .._engines.layering.ground import expand
from .._engines.well_flow import pumping_steps
from .._results.fit import Result
from .._results.standing import standings
from .._site.access import parameters_of
from .._site.stresses import KINDS
from . import curves, layers, many_wells, tables
from .answer import answer_blocks
from .curves import fit_figure
from .each_well import each_well_blocks
from .error_budget import error_blocks, interval_caption
from .history import history_blocks
from .html import Block, Page, input_blocks
from .inputs import model_label, series_table
from .plan import plan_blocks
from .recovery import recovery_blocks
from .screens import screen_blocks
from .straight_lines import line_blocks
from .traces import Trace, by_test, is_crowded

_MOST_SECTIONS = 4
_MOST_CORRELATED = 12
# These bound the time and size of a report. Later tests get one figure each, and the others share the panels.
_MOST_TESTS_IN_FULL, _MOST_PANELS, _MOST_PANELS_IF_CROWDED = 4, 32, 16
_OF_SERIES = "The RMSE counts the readings with weight: not those that were left out, and not outliers."
_OF_INPUTS = "What was estimated stands here at its last value, whether or not the readings determine it."
ESTIMATOR_NAMES = {
    "lm": "least squares",
    "ekf": "the extended Kalman filter",
    "pestpp-glm": "PEST++ GLM",
    "pestpp-ies": "the PEST++ ensemble smoother",
}


def fit_report(result: Result) -> Page:
    site, record = result.site, result._record
    options, axisymmetric = site.fit, result._engine.abilities.axisymmetric
    summary = (
        f"{model_label(site)}, fitted on {tables.engine_name(result.engine, record['versions'])} by "
        f"{ESTIMATOR_NAMES[result.estimator]} with {options.residuals} residuals"
        f"{' and biweights' if options.loss == 'biweight' else ''}. {tables.statistics(result)}."
    )
    of_residuals = ""
    if is_crowded(result._engine.survey):
        of_residuals = f"The {curves.WORST_NAMED} records that fit worst are marked in black. The table has every well."
    residuals = [Block(of_residuals, figure=curves.residual_figure(result))] if curves.residuals_in_time(result) else []
    sections = {
        "The site": [*plan_blocks(result), *screen_blocks(result)],
        "Fit": [Block(summary, tone="plain"), *_plots(result)],
        "Estimates in full": _estimates(result),
        "Recovery": recovery_blocks(result),
        "Residuals": [*residuals, Block(_OF_SERIES, series_table(site, result.residuals))],
        "Errors": error_blocks(result),
        "Straight-line checks": line_blocks(result),
        "Each well by itself": each_well_blocks(result),
        "Pumped wells": _wells(result) if axisymmetric else [],
        "Layers": _layers(result) if axisymmetric else [],
        "What the readings determine": _determination(result),
        "How the drawdown was computed": [*map(Block, record["notes"]), *_model_files(result)],
        "Inputs": [Block(_OF_INPUTS), *input_blocks(site, record.get("tables"))],
    }
    return Page(site.title, "", result.warnings, sections, record["versions"], site.project, answer_blocks(result))


def _plots(result: Result) -> list[Block]:
    site, tests, crowded = result.site, by_test(result), is_crowded(result._engine.survey)
    many = {name: wells for name, traces in tests.items() if (wells := many_wells.panelled(site, traces))}
    many = dict(list(many.items())[:_MOST_TESTS_IN_FULL])
    panels = (_MOST_PANELS_IF_CROWDED if crowded else _MOST_PANELS) // max(len(many), 1)
    blocks: list[Block] = []
    for i, (name, traces) in enumerate(tests.items()):
        own = history_blocks(site, traces) if i < _MOST_TESTS_IN_FULL else []
        # Wells share one plot unless each has its panel.
        in_panels = {trace.well for trace in many.get(name, ())}
        shared = [trace for trace in traces if trace.well not in in_panels or len(in_panels) > panels]
        if shared:
            own.append(Block(_caption(result, shared), figure=fit_figure(result, {name: shared})))
        if name in many:
            own += [*many_wells.panel_blocks(site, many[name], panels), *many_wells.composite_blocks(site, many[name])]
        blocks += [replace(own[0], heading=name * (len(tests) > 1)), *own[1:]]
    return blocks


def _caption(result: Result, shown: list[Trace]) -> str:
    caption = "Circles are readings and lines the model."
    is_pumped = shown[0].steady_until and not result.site.tests[shown[0].test].steady
    if is_pumped and len(shown) <= curves.MOST_WITH_DERIVATIVE:
        caption += " The derivative is smoothed over 0.2 of a decade to each side, up to the first change of rate."
    if is_crowded(result._engine.survey):
        caption += " Every well is drawn, coloured by its distance from the nearest tested well."
    return caption


def _estimates(result: Result) -> list[Block]:
    parameters, marginal = result.parameters, result.site.fit.residuals == "log"
    caption = interval_caption(result)
    if marginal:
        caption += " sm is the standard deviation of log10; Cf98 is the factor that bounds all values at once at 98 %."
    shown = parameters[~parameters["fixed"] | ~parameters.index.str.contains(".", regex=False)]
    in_inputs = (
        "kh",
        "kv",
        "ss",
        "resistance",
        "radius",
        "casing_radius",
        "skin",
        "distance",
        *(kind.key for kind in KINDS),
    )
    others = [name for name, p in parameters_of(result.site).items() if p.key not in in_inputs or name in shown.index]
    return [
        Block(caption, tables.estimates(parameters.loc[others], marginal=marginal, standing=standings(result))),
        Block(table=tables.estimates(result.derived, "Derived value", standing=standings(result))),
        *(
            [Block("The ensemble's realisations.", figure=curves.ensemble_figure(result))]
            if len(result.ensemble)
            else []
        ),
    ]


def _wells(result: Result) -> list[Block]:
    site, blocks = result.site, []
    length, time, rate = site.units.length, site.units.time, site.units.rate
    common = {"test": "Test", "well": "Well", "time": f"Time ({time})"}
    if any(p.key in ("skin", "well_loss") for p in parameters_of(site).values()):
        frame = result.well_efficiency.groupby(["test", "well"], sort=False).head(20)
        losses = {key: f"{key.replace('_', ' ').capitalize()} ({length})" for key in frame.columns[4:8]}
        caption = "At the end of each step. Efficiency is the aquifer's share of the drawdown."
        if not frame["resolved"].all():
            caption += " Where it is not resolved, the readings do not tell the well's losses from the aquifer's."
        frame = frame.assign(resolved=frame["resolved"].map({True: "", False: "not resolved"}))
        headings = {**common, **losses, "rate": f"Rate ({rate})", "efficiency": "Efficiency", "resolved": ""}
        blocks.append(Block(caption, tables.from_frame(frame, 3, **headings)))
    if len(site.layers) > 1:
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


def _layers(result: Result) -> list[Block]:
    site, blocks = result.site, []
    strata = expand(site, result._values).strata
    if len(site.layers) > 1 or any(s.conducts and s.kv is not None for s in strata):
        for stress, ends in list(pumping_steps(result._engine.survey))[:_MOST_SECTIONS]:
            caption = "This well's own cone, without other pumped wells or boundaries. Red marks the screens."
            blocks.append(Block(caption, figure=layers.section_figure(result, stress, ends[-1])))
    for name, shown in by_test(result).items() if len(site.layers) > 1 else ():
        if drawdowns := [t for t in shown if t.quantity == "drawdown" and not site.tests[t.test].steady]:
            blocks += [Block(figure=figure) for figure in layers.layer_figures(result, name, drawdowns)]
    return blocks


def _model_files(result: Result) -> list[Block]:
    parts = result._beyond_model_files
    if parts is None:
        return []
    at_peak = parts.loc[parts["reported"].abs().groupby([parts["test"], parts["well"]], sort=False).idxmax()]
    length = result.site.units.length
    headings = {"test": "Test", "well": "Well", "time": f"Time ({result.site.units.time})"}
    headings |= {
        "modflow": f"Model in mf6/ ({length})",
        "added": f"Added ({length})",
        "reported": f"Reported ({length})",
    }
    caption = "At each well's largest drawdown. mf6/added_drawdown.csv has this for every reading."
    return [Block(caption, tables.from_frame(at_peak, 4, **headings))]


def _determination(result: Result) -> list[Block]:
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
