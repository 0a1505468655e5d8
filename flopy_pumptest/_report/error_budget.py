"""What a report says of the errors behind its intervals."""

from .._estimation.error_kinds import CAUSES
from .._results.fit import Result
from . import tables
from .html import Block

# Causes with less of the variance than this are not listed.
_WORTH_A_ROW = 0.01


def interval_caption(result: Result) -> str:
    if result.errors.empty:
        return (
            "Intervals hold if the model is right and the errors of the readings are independent. They do not cover an "
            "error in the model, the rates or the distances."
        )
    return (
        "Intervals allow for the errors that the residuals show. They do not cover an error in the mean rate or the "
        "distances, or another model that fits as well."
    )


def error_blocks(result: Result) -> list[Block]:
    budget = result.errors
    if budget.empty:
        return []
    largest = CAUSES[budget.index[0]]
    rows = [
        [CAUSES[cause].words.capitalize(), tables.number(row["size"], 2), row["unit"]]
        + [f"{100 * row[key]:.0f}" for key in ("probability", "share")]
        for cause, row in budget[budget["share"] >= _WORTH_A_ROW].iterrows()
    ]
    headings = ["Error", "Size", "Unit", "Probability (%)", "Share of the variance (%)"]
    caption = "The size is a standard deviation. A short record may not tell these errors apart; then several share."
    return [
        Block(f"The largest part of the uncertainty comes from {largest.words}. {largest.remedy}"),
        Block(caption, tables.Table(headings, rows, [False, True, False, True, True])),
    ]
