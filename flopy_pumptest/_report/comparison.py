"""The report of a comparison."""

from matplotlib.figure import Figure

from .._results.comparison import Comparison
from . import tables
from .curves import fit_figure
from .html import Block, input_blocks, page


def best_fit_figure(comparison: Comparison) -> Figure:
    return fit_figure(comparison.best)


def comparison_report(comparison: Comparison) -> str:
    best = comparison.best
    ranking = tables.from_frame(comparison.table.reset_index(), aicc="AICc", delta="ΔAICc", weight="Akaike weight")
    sections = {"Ranking": [Block(f"The rmse is in {best.site.units.length}.", ranking)]}
    for name, result in comparison.results.items():
        sections[name] = [Block(table=tables.estimates(result.parameters)), Block(figure=fit_figure(result))]
    sections["Inputs"] = input_blocks(best.site)
    return page(best.site.title, " ".join(comparison.verdict), comparison.warnings, sections, best._record["versions"])
