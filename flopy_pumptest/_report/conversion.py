"""The report of a conversion."""

from matplotlib.figure import Figure

from .._core.errors import InputError
from .._results.conversion import Conversion
from . import style
from .html import Block, Page, input_blocks
from .tables import from_frame


def comparison_figure(conversion: Conversion) -> Figure:
    if conversion.comparison.empty:
        raise InputError(
            "there is no drawdown of the old program to plot this site against; convert again with its output as "
            "old_output, or plot what `simulate` gives for the site"
        )
    units = conversion.site.units
    figure, ((axes,),) = style.new_figure(1, 1, 4.5)
    axes.set_xscale("log")
    for i, (well, rows) in enumerate(conversion.comparison.groupby("well", sort=False)):
        axes.plot(rows["time"], rows["old"], "o", ms=4, mfc="none", color=style.colour(i))
        axes.plot(rows["time"], rows["new"], color=style.colour(i), label=style.text(well))
    style.dress(
        axes, f"Time ({units.time})", f"Drawdown ({units.length})", "Circles: the old program. Lines: this site", "x"
    )
    style.legend(axes)
    return figure


def conversion_report(conversion: Conversion) -> Page:
    compared = [Block("No output of the old program was found.")]
    if len(conversion.comparison):
        percentages = (100 * conversion.differences).rename("Largest difference (% of the peak)")
        table = from_frame(percentages.reset_index(), 2, well="Well")
        compared = [
            Block(figure=comparison_figure(conversion)),
            Block("The old model has errors of its own grid and steps.", table),
        ]
    sections = {
        "Carried over": [Block(text) for text in conversion.carried],
        "Assumed": [Block(text) for text in conversion.assumed],
        "Old against new drawdown": compared,
        "The new site": input_blocks(conversion.site),
    }
    return Page(
        title=conversion.site.title,
        summary=f"Converted from: {conversion.kind}.",
        warnings=conversion.lost,
        sections=sections,
        versions=conversion._record["versions"],
    )
