"""The report of a comparison."""

from matplotlib.figure import Figure

from .._estimation.evidence import OWN_MODEL_CREDIT, SURCHARGE
from .._results.comparison import Comparison
from .._results.standing import standings
from . import tables
from .curves import fit_figure
from .html import Block, Page, input_blocks

_MOST_PLOTTED = 6


def best_fit_figure(comparison: Comparison) -> Figure:
    return fit_figure(comparison.best)


def ranking_table(comparison: Comparison) -> tables.Table:
    frame = comparison.table.round({"aicc": 1, "delta": 1, "weight": 3}).drop(
        columns="aicc_independent", errors="ignore"
    )
    frame = frame.dropna(axis="columns", how="all").reset_index()
    headings = {"aicc": "AICc", "delta": "ΔAICc", "weight": "Akaike weight"}
    if "T" in frame and (standing := comparison._standing_of_t()):
        units = comparison.best.site.units
        frame["T"] = [
            tables.number(t) if standing[name] in ("estimated", "fixed", "") else standing[name]
            for name, t in zip(frame["model"], frame["T"], strict=True)
        ]
        headings["T"] = f"T ({units.length}2/{units.time})"
    return tables.from_frame(frame, 4, **headings)


def comparison_report(comparison: Comparison) -> Page:
    best, (summary, *reasons) = comparison.best, comparison.verdict
    caption = f"The rmse is in {best.site.units.length}. best.toml is the site file of the first."
    if len(best.errors):
        caption += (
            f" AICc is taken under the errors that each model leaves, with Occam's factor. {SURCHARGE:g} is added for "
            f"each unknown, and {OWN_MODEL_CREDIT:g} taken off for the model that the site names."
        )
    sections = {"Ranking": [Block(caption, ranking_table(comparison))], "Diagnosis": list(map(Block, reasons))}
    for rank, (name, result) in enumerate(comparison.results.items()):
        sections[name] = [Block(table=tables.estimates(result.parameters, standing=standings(result)))]
        if rank < _MOST_PLOTTED:
            sections[name].append(Block(figure=fit_figure(result)))
    sections["Inputs"] = input_blocks(best.site, best._record.get("tables"))
    return Page(best.site.title, summary, comparison.warnings, sections, best._record["versions"], best.site.project)
