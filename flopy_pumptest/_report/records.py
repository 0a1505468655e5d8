"""Figures of the readings before any fit, and of a filter's progress."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._readings.corrections import Corrected
from .._readings.thinning import within
from .._site.access import readings_of
from .._site.site import Site
from . import style
from .labels import title, well_labels

_PLOTTED = 3000


def correction_figure(site: Site, test: int, well: str, record: Corrected) -> Figure:
    units, readings, number = site.units, readings_of(site), list(site.wells_and_ports).index(well)
    shown = np.argsort(record.time, kind="stable")[:: max(1, len(record.time) // _PLOTTED)]
    removed = record.subject.influences().parts(record.subject.days[shown], record.estimates)
    figure, grid = style.new_figure(2 if removed else 1, 1, 2.6 if removed else 3.0, sharex=True)
    axes, time = grid[0, 0], f"Time ({units.time})"
    used = (
        (readings.test == test) & (readings.well == number) & within(site.tests[test].windows.get(well), readings.time)
    )
    axes.plot(record.time[shown], record.raw[shown], color=style.GREY, linewidth=1, label="raw")
    axes.plot(record.time[shown], record.drawdown[shown], color=style.colour(number), linewidth=1, label="corrected")
    axes.plot(readings.time[used], readings.drawdown[used], "k.", ms=2.5, label="used")
    style.dress(
        axes,
        "" if removed else time,
        f"Drawdown ({units.length})",
        title(site.tests[test].name, well_labels(site)[well], 70),
    )
    style.legend(axes)
    if removed:
        axes = grid[1, 0]
        for i, (source, rise) in enumerate(removed.items(), number + 1):
            # As drawdown, so that these add up to the gap between the curves above.
            fall = -rise / record.subject.wanted.metres
            axes.plot(record.time[shown], fall, color=style.colour(i), linewidth=1, label=style.text(source))
        style.dress(axes, time, f"Drawdown ({units.length})", "Taken out")
        style.legend(axes)
    return figure


def settling_figure(site: Site, history: pd.DataFrame, names: Sequence[str]) -> Figure:
    """`history` is a Kalman filter's, and `names` are the parameters that decide when the test may stop."""
    wanted = history[history["name"].isin(names)]
    ready = (wanted["steady"] & wanted["determined"]).groupby(wanted["time"]).all()
    groups = list(history.groupby("name", sort=False))[:12]
    figure, grid = style.new_figure(len(groups), 1, 2.2, sharex=True)
    for (axes,), (name, rows) in zip(grid, groups, strict=True):
        final, positive = rows["value"].iloc[-1], (rows["value"] > 0).all()
        axes.set(xscale="log" if (rows["time"] > 0).all() else "linear", yscale="log" if positive else "linear")
        axes.plot(rows["time"], rows["value"], ".-", color=style.colour(0), label="estimate")
        low, high = (
            (final / 4, final * 4)
            if positive
            else (
                final - 4 * (rows["high"].iloc[-1] - final) - abs(final),
                final + 4 * (rows["high"].iloc[-1] - final) + abs(final),
            )
        )
        axes.fill_between(
            rows["time"],
            rows["low"].clip(low),
            rows["high"].clip(upper=high),
            alpha=0.25,
            linewidth=0,
            label="95 % interval",
        )
        axes.set_ylim(low, high)
        if ready.any():
            axes.axvline(ready.idxmax(), color=style.ALERT, linewidth=1, label="may stop")
        label = f"Time ({site.units.time})" if name == groups[-1][0] else ""
        logs = ("x" if axes.get_xscale() == "log" else "") + ("y" if positive else "")
        style.dress(
            axes,
            label,
            f"{style.text(name)} ({rows['unit'].iloc[0]})",
            site.title if name == groups[0][0] else "",
            logs,
        )
    style.legend(grid[0, 0])
    return figure
