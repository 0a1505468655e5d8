"""A test as it ran: the drawdown, and under it the rate, on one axis of time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._site.site import Site
from . import curves, style
from .html import Block
from .labels import title, well_labels
from .traces import Trace

_MOST_NAMED_RATES = 4
_DASHES = ("-", "--", ":", "-.")


def history_blocks(site: Site, traces: list[Trace]) -> list[Block]:
    """Of one test. A slug has no rate, and a steady test no time."""
    test, units = site.tests[traces[0].test], site.units
    if test.steady or not (test.rates or test.constant_head):
        return []
    # Rates are given on the test's own clock, whatever the other plots count from.
    timed = [replace(t, time=t.time + t.origin, curve_time=t.curve_time + t.origin) for t in traces]
    of = {name: [trace for trace in timed if trace.quantity == name] for name in ("drawdown", "recovery", "discharge")}
    levels = ["drawdown"] * bool(of["drawdown"] or test.constant_head) + ["recovery"] * bool(of["recovery"])
    figure, grid = style.plain_figure(len(levels) + 1, 1, 1.9, heights=[2.0] * len(levels) + [1.0], sharex=True)
    end = max(trace.time.max() for trace in timed)
    start = min(steps[0][0] for steps in (*test.rates.values(), *test.constant_head.values()))
    start = min(start, *(trace.time.min() for trace in timed))
    for axes, quantity in zip(grid[:, 0], levels, strict=False):
        curves.draw(axes, of[quantity], upright=False)
        handles = curves.key(of[quantity])
        if quantity == "drawdown":
            handles += _steps(axes, site, test.constant_head, start, end, "held in ")
        # Downward, as the level moves.
        axes.yaxis.set_inverted(quantity == "drawdown")
        label = "Drawdown" if quantity == "drawdown" else "Rise since the stop"
        style.dress(
            axes, "", f"{label} ({units.length})", title(test.name, "the whole test", 70) * (axes is grid[0, 0])
        )
        style.legend(axes, handles)
    below = grid[-1, 0]
    curves.draw(below, of["discharge"], upright=False)
    handles = curves.key(of["discharge"]) + _steps(below, site, test.rates, start, end)
    below.axhline(0, color=style.GREY, linewidth=0.7)
    below.set_xlim(start - 0.02 * (end - start), end + 0.02 * (end - start))
    below.margins(y=0.12)
    below.locator_params(axis="y", nbins=3)
    style.dress(below, f"Time ({units.time})", f"Rate\n({units.rate})")
    style.legend(below, handles)
    return [Block("Circles are readings and lines the model. Extraction is positive.", figure=figure)]


def _steps(
    axes: Axes, site: Site, schedules: Mapping[str, Sequence[Sequence[float]]], start: float, end: float, word: str = ""
) -> list[Line2D]:
    """Each is zero until its first step, and holds its last to the end."""
    labels, handles = well_labels(site), []
    for i, (well, steps) in enumerate(schedules.items()):
        times, sizes = np.array([(start, 0.0), *(step for step in steps if step[0] <= end)]).T
        is_named = len(schedules) <= _MOST_NAMED_RATES
        label, dashes = (word + labels[well], _DASHES[i]) if is_named else (f"{len(schedules)} wells", "-")
        line = np.append(times, end), np.append(sizes, sizes[-1])
        handles += axes.plot(*line, dashes, color="black", lw=1.2, drawstyle="steps-post", label=style.text(label))
    return handles if len(schedules) <= _MOST_NAMED_RATES else handles[:1]
