"""The page's tables and findings, as HTML."""

from collections.abc import Iterable

import pandas as pd

from .. import Comparison, Result
from .._report.digits import printed_unit, with_interval
from .._report.names import spelt_out
from .._results.standing import standings
from .widgets import heading, number, table, text
from .workbench import Step

_ORDER = {"error": 0, "warning": 1, "note": 2}


def findings(now: Step, of_curves: Iterable[str]) -> str:
    """Those of the fit if there is one, and otherwise those of the tables and the curves."""
    frame = now.result.findings if now.result else now.site.findings
    found = dict(zip(frame["message"], frame["severity"], strict=True))
    if not now.result:
        found |= {message: found.get(message, "warning") for message in of_curves}
    listed = "".join(text(message, kind) for message, kind in sorted(found.items(), key=lambda item: _ORDER[item[1]]))
    return heading("Findings") + (listed or text("None." if now.result else "None so far. A fit checks more.", "quiet"))


def estimates(result: Result | None) -> str:
    if result is None:
        return heading("Estimates") + text("The curves are not a fit. Press Fit for estimates and intervals.", "quiet")
    rows, standing = [], standings(result)
    for name, own in pd.concat([result.parameters, result.derived]).iterrows():
        if standing[name] == "estimated":
            value, interval = with_interval(own["value"], own["low"], own["high"])
            rows.append((spelt_out(result.site, name), name, value, printed_unit(own["unit"]), interval))
        elif standing[name] != "fixed":
            rows.append((spelt_out(result.site, name), name, "", "", standing[name]))
    engine = "MODFLOW 6" if result.engine == "mf6" else "the analytic engine"
    said = text(f"{result.n} readings, rmse {number(result.rmse, 3)} {result._misfit_unit}, on {engine}.", "quiet")
    return heading("Estimates") + table(("Parameter", "Name", "Value", "Unit", "95 % interval"), rows) + said


def ranking(comparison: Comparison | None) -> str:
    if comparison is None:
        return ""
    frame = comparison.table
    rows = [
        (own["rank"], name, own["unknowns"], number(own["rmse"], 3), number(own["delta"], 3), f"{own['weight']:.2f}")
        for name, own in frame.iterrows()
    ]
    headings = ("Rank", "Model", "Unknowns", "rmse", "Score above the best", "Weight")
    return heading("Comparison") + text(" ".join(comparison.verdict)) + table(headings, rows)


def lines(frame: pd.DataFrame) -> str:
    rows = [
        (
            own.well,
            own.method,
            f"{own.parameter} = {number(own.value, 3)} {own.unit.strip('-')}"
            if own.valid
            else f"{own.parameter}: not valid",
            f"{number(own.first, 3)} to {number(own.last, 3)}" if own.n else "",
            own.note,
        )
        for own in frame.itertuples()
    ]
    shown = table(("Well", "Line", "Value", "Window", "Note"), rows) if rows else text("None suits this test.", "quiet")
    return heading("Straight lines") + shown
