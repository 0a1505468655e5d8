"""The classical straight lines of a fit's readings, drawn, and set beside the fitted values."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._estimation.classical import bouwer_rice, cooper_jacob, hantush_bierschenk, hvorslev, theis_recovery
from .._estimation.classical.check import Check, Plot
from .._estimation.classical.checks import checks_of
from .._results.fit import Result
from .._site.schema import Units
from .._site.site import Site
from . import style
from .html import Block
from .labels import title, well_labels
from .tables import Table, number
from .traces import traces_of

# Of each test, so many wells are listed and so many drawn. Later tests than these are listed only.
_MOST_LISTED, _MOST_DRAWN, _MOST_TESTS_DRAWN = 24, 4, 4
_OF_SLUGS = (hvorslev.METHOD, bouwer_rice.METHOD)


def line_blocks(result: Result) -> list[Block]:
    site = result.site
    checks: list[Check] = []
    blocks: list[Block] = []
    for index, test in enumerate(site.tests):
        own = list(checks_of(site, index, result._values, test.line_windows, most_wells=_MOST_LISTED))
        checks += own
        if any(check.plot for check in own) and len(blocks) < _MOST_TESTS_DRAWN:
            blocks.append(Block(figure=line_figure(own, site, well_colours(result, index))))
    if not checks:
        return []
    if blocks:
        caption = (
            "Filled points are those through which a line is drawn. A dotted line fails a condition of its method. "
            f"At most {_MOST_DRAWN} lines of a kind are drawn, valid ones first."
        )
        if any(check.method in _OF_SLUGS for check in checks):
            caption += " The band marks the heads that Butler (1998) recommends."
        blocks[-1] = replace(blocks[-1], text=caption)
    caption = (
        "Each line is drawn through the readings alone. A number in brackets is what the formula gives although its "
        "conditions fail: do not use it. `line_windows` in the site file sets a window."
    )
    if len(result._engine.survey.read_wells) > _MOST_LISTED:
        caption += f" A test lists at most {_MOST_LISTED} wells, from near to far; `straight_lines` in Python has all."
    return [*blocks, Block(caption, line_table(checks, site.units))]


def line_table(checks: list[Check], units: Units) -> Table:
    several_tests, rows = len({check.test for check in checks}) > 1, []
    for check in checks:
        # Early in a recovery, times differ from the stop only in their later digits.
        digits = 6 if check.method == theis_recovery.METHOD else 4
        ends = dict.fromkeys(f"{end:.{digits}g}" for end in (check.first, check.last) if math.isfinite(end))
        whose = [check.test] * several_tests + [check.well, check.method, " to ".join(ends)]
        for i, value in enumerate(check.values):
            valid, shown = check.is_valid(value), number(float(value.number), 3)
            if not valid:
                shown = f"not valid ({shown})" if shown else "none"
            ratio = f"{value.number / value.model:.2f}" if valid and value.model else ""
            note = check.note(value)
            if i:
                # What concerns the whole line stands in its first row.
                faults = (*(["see above"] if check.faults else []), *value.faults)
                note = "Not valid: " + "; ".join(faults) + "." if faults else ""
            cells = [value.parameter, shown, number(value.model, 3), value.unit, ratio, note]
            rows.append([*(whose if i == 0 else [""] * len(whose)), *cells])
    headings = ["Test"] * several_tests + ["Well", "Method", f"Window ({units.time})"]
    numeric = [False] * len(headings) + [False, True, True, False, True, False]
    return Table([*headings, "", "Line", "Fit", "Unit", "Line / fit", "Note"], rows, numeric)


def well_colours(result: Result, test: int) -> dict[str, style.Colour]:
    """Those of the plots of the fit."""
    return {trace.name: trace.look.colour for trace in traces_of(result) if trace.test == test}


def line_figure(checks: list[Check], site: Site, colours: Mapping[str, style.Colour]) -> Figure:
    """Those of one test, with a plot for each method."""
    by_method: dict[str, list[Check]] = {}
    for check in checks:
        if check.plot:
            by_method.setdefault(check.method, []).append(check)
    columns = min(len(by_method), 2)
    figure, grid = style.plain_figure(math.ceil(len(by_method) / columns), columns, 3.3)
    shown = {method: _chosen(own) for method, own in by_method.items()}
    for axes, (method, own) in zip(grid.flat, shown.items(), strict=False):
        _draw(axes, method, own, colours, site)
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    return figure


def _chosen(checks: list[Check]) -> list[Check]:
    """Valid lines first, and of each sort an even choice."""
    chosen: list[Check] = []
    for alike in ([c for c in checks if not c.faults], [c for c in checks if c.faults]):
        room = min(_MOST_DRAWN - len(chosen), len(alike))
        chosen += [alike[i] for i in np.linspace(0, len(alike) - 1, room).round().astype(int)]
    return chosen


def _labels(method: str, checks: list[Check], units: Units) -> tuple[str, str, str]:
    """Of x and y, and the logarithmic axes."""
    # After injection the rise of the level is drawn.
    drawdown = f"Size of head change ({units.length})"
    if method == cooper_jacob.METHOD:
        if any(cooper_jacob.SUPERPOSED in check.remarks for check in checks):
            return f"Superposed time ({units.time})", drawdown, "x"
        return f"Time since start ({units.time})", drawdown, "x"
    if method == theis_recovery.METHOD:
        only_rise = any(theis_recovery.ONLY_RISE in check.remarks for check in checks)
        return "t/t′", f"Residual drawdown{', or −rise' if only_rise else ''} ({units.length})", "x"
    if method == hantush_bierschenk.METHOD:
        return f"Rate Q ({units.rate})", f"s/Q ({units.length} per {units.rate})", ""
    if method in _OF_SLUGS:
        return f"Time ({units.time})", "H/H₀", "y"
    return f"Distance ({units.length})", drawdown, "x"


def _draw(axes: Axes, method: str, checks: list[Check], colours: Mapping[str, style.Colour], site: Site) -> None:
    units, names = site.units, well_labels(site)
    x_label, y_label, log = _labels(method, checks, units)
    axes.set(xscale="log" if log == "x" else "linear", yscale="log" if log == "y" else "linear")
    plots, handles = [], []
    for check in checks:
        if (plot := check.plot) is None:
            continue
        colour = colours[check.well] if check.well else "black"
        size, dashes = (2.0 if len(plot.x) > 100 else 4.0), ":" if check.faults else "-"
        axes.plot(plot.x[~plot.used], plot.y[~plot.used], "o", color=colour, ms=size, mfc="none", mew=0.5, alpha=0.6)
        axes.plot(plot.x[plot.used], plot.y[plot.used], "o", color=colour, ms=size, mew=0)
        axes.plot(plot.line_x, plot.line_y, dashes, color=colour, linewidth=1.1)
        name = names.get(check.well) or ("steady" if math.isnan(check.first) else f"{check.first:.4g} {units.time}")
        label = style.text(name) + ("\n(not valid)" if check.faults else "")
        handles.append(Line2D([], [], color=colour, ls=dashes, label=label))
        plots.append(plot)
    _frame(axes, method, plots)
    style.dress(axes, x_label, y_label, title(checks[0].test, method), log)
    style.legend(axes, handles)


def _frame(axes: Axes, method: str, plots: list[Plot]) -> None:
    """The readings set the limits, since a line may run far beyond them."""
    x, y = np.concatenate([plot.x for plot in plots]), np.concatenate([plot.y for plot in plots])
    if method in _OF_SLUGS:
        lowest = min(max(y.min(), 0.01), *(plot.y[plot.used].min() for plot in plots))
        axes.set_ylim(lowest / 1.3, y.max() * 1.3)
        axes.set_xlim(0, 1.05 * x[y >= lowest].max())
        axes.axhspan(*(hvorslev.HEADS if method == hvorslev.METHOD else bouwer_rice.HEADS), color="#eef3f6", zorder=0)
    elif method != hantush_bierschenk.METHOD and np.ptp(y):
        low, high = min(y.min(), 0.0), max(y.max(), 0.0)
        axes.set_ylim(low - 0.04 * (high - low), high + 0.12 * (high - low))
    if axes.get_xscale() == "linear":
        axes.locator_params(axis="x", nbins=5)
