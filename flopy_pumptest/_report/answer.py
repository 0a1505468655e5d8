"""What a fit's report opens with: the model and the estimates, in plain words."""

from collections.abc import Mapping
from typing import Any

from .._core.errors import counted
from .._results.fit import Result
from .._results.standing import Standing, standings, withheld
from .._site.access import parameters_of
from .._site.site import Site
from .digits import printed_unit, with_interval
from .error_budget import interval_caption
from .html import Block
from .inputs import model_label
from .names import spelt_out
from .tables import Table, number

_MOST_LISTED = 12
_PER_THICKNESS = {"K": "T", "Ss": "S", "Kz": "kz_kr"}
_NO_ANSWER = {
    "not converged": "The fit did not converge, so this report gives no estimates.",
    "not to be reported": "A fault that the warnings describe affects every value, so this report gives no estimates.",
}
# Any other given value shapes an answer as much as an estimate does. These stand under "Inputs".
_SIZES = ("radius", "casing_radius", "kh", "kv", "ss", "resistance")


def answer_blocks(result: Result) -> list[Block]:
    """No value appears here unless the readings determine it, or it is said to be given."""
    site, standing = result.site, standings(result)
    tests = len({test for test, _ in result._engine.survey.series})
    wells = result.residuals.query("weight > 0")["well"].nunique()
    model = (
        f"The model is: {model_label(site)}{_features(site)}. It was fitted to {counted(result.n, 'reading')} from "
        f"{counted(wells, 'well')}{f' in {tests} tests' if tests > 1 else ''}"
    )
    if reason := withheld(result):
        rest = "The numbers further down serve only to find the cause. Do not use them."
        return [Block(f"{model}.", tone="plain"), Block(f"{_NO_ANSWER[reason]} {rest}", tone="alert")]
    misfit = f"{number(result.rmse, 2)} {printed_unit(result._misfit_unit)}"
    misfit += ", with the outliers" * result._has("outliers")
    blocks = [Block(f"{model}. The root mean square of the misfit is {misfit}.", tone="plain")]
    parameters = result._record["parameters"]
    estimated = [name for name in parameters if standing[name] == "estimated"]
    if estimated:
        # r/B only restates the leakage factor, once for every well.
        derived = [n for n in result._record["derived"] if standing[n] == "estimated" and not n.endswith(".r_over_B")]
        blocks.append(Block(interval_caption(result), _table(result, estimated, derived), tone="answer"))
    else:
        blocks.append(Block("The readings determine none of the parameters, so there is no estimate.", tone="alert"))
    blocks += [Block(text, tone="alert") for text in _not_answered(site, {name: standing[name] for name in parameters})]
    if assumed := _assumed(result):
        blocks.append(Block(assumed, tone="plain"))
    if estimated and result.warnings:
        blocks.append(Block("Read the warnings below before you use these values.", tone="plain"))
    return blocks


def _features(site: Site) -> str:
    """What the name of the model leaves unsaid."""
    kinds = [boundary.kind for boundary in site.boundaries]
    features = [counted(kinds.count(kind), f"straight {kind}") for kind in dict.fromkeys(kinds)]
    if site.aquifer.outer:
        features.append(f"a {site.aquifer.outer.replace('_', '-')} circular boundary")
    if "anisotropy" in site.values:
        features.append("anisotropy in plan")
    if getattr(site.aquifer, "drainage", None):
        features.append("gradual drainage")
    return f", with {' and '.join(features)}" if features else ""


def _table(result: Result, estimated: list[str], derived: list[str]) -> Table:
    records = result._record["parameters"] | result._record["derived"]
    rough = {name for finding in result._findings if finding.code == "roughly_known" for name in finding.about}
    rough |= {quantity for quantity, source in _PER_THICKNESS.items() if source in rough}
    rows = []
    for name in (*estimated, *derived):
        row = records[name]
        notes = ["derived"] * (name in derived) + ["rough: quote the interval"] * (name in rough)
        if row.get("group"):
            notes.append(f"tied to group {row['group']}")
        if "profile_low" in row:
            notes.append(_profile(result, name))
        value, interval = with_interval(row["value"], row["low"], row["high"])
        unit = _unit(result.site, name, row)
        rows.append([spelt_out(result.site, name), name, value, interval, unit, "; ".join(notes)])
    headings = ["Quantity", "Symbol", "Estimate", "95 % interval", "Unit", ""]
    return Table(headings, rows, [False, False, True, True, False, False])


def _profile(result: Result, name: str) -> str:
    low, high = result.parameters.loc[name, ["profile_low", "profile_high"]]
    return f"profile interval {number(float(low), 3)} to {number(float(high), 3)}"


def _unit(site: Site, name: str, row: Mapping[str, Any]) -> str:
    # It is per pascal whatever the site's units, which some stored results do not say.
    parameter = parameters_of(site).get(name)
    return "1/Pa" if parameter and parameter.key == "compressibility" else printed_unit(row["unit"])


def _not_answered(site: Site, standing: Mapping[str, Standing]) -> list[str]:
    def named(state: Standing) -> str:
        return _listed([f"{spelt_out(site, name)} ({name})" for name in standing if standing[name] == state])

    texts = []
    if names := named("not resolved"):
        texts.append(f"Not determined by the readings, so no value is given: {names}.")
    if names := named("on a bound"):
        texts.append(f"Ended on a bound of the search, so no value is given: {names}. All else depends on that bound.")
    return texts


def _assumed(result: Result) -> str:
    site, records, given = result.site, result._record["parameters"], []
    for name, parameter in parameters_of(site).items():
        if parameter.fixed and (parameter.path[0] == "aquifer" or parameter.key not in _SIZES):
            size = f"{records[name]['value']:.6g} {_unit(site, name, records[name])}".strip()
            given.append(f"{spelt_out(site, name)} = {size}")
    for boundary in (boundary for boundary in site.boundaries if isinstance(boundary.azimuth, float)):
        given.append(f"Direction of the {boundary.kind} '{boundary.name}' = {boundary.azimuth:.6g} degrees")
    if any(parameter.fixed and parameter.path[0] == "layers" for parameter in parameters_of(site).values()):
        given.append("the other properties of the layers, as listed under Inputs")
    return f"Assumed, and not estimated: {_listed(given)}. The intervals take these as exact." if given else ""


def _listed(items: list[str]) -> str:
    rest = len(items) - _MOST_LISTED
    return "; ".join(items[:_MOST_LISTED]) + (f"; and {rest} more" if rest > 0 else "")
