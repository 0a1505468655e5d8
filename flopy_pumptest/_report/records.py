"""Figures of the readings before any fit, and of a filter's progress."""

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from .._site.site import Site
from . import style

if TYPE_CHECKING:
    from .._analyses.kalman_filter import KalmanFilter


def correction_figure(site: Site, test: int, well: int) -> Figure:
    record, units = site._corrected[test, well], site._units
    figure, ((axes,),) = style.new_figure(1, 1, 3.0)
    rows = (site._readings.test == test) & (site._readings.well == well)
    axes.plot(record.time, record.raw, color=style.GREY, linewidth=1, label="raw")
    axes.plot(record.time, record.drawdown, color=style.colour(well), linewidth=1, label="corrected")
    axes.plot(site._readings.time[rows], site._readings.drawdown[rows], "k.", ms=2.5, label="used")
    style.dress(
        axes,
        f"Time ({units.time})",
        f"Drawdown ({units.length})",
        f"{site._tests[test].name}: {list(site._wells)[well]}",
    )
    style.legend(axes)
    return figure


def settling_figure(online: "KalmanFilter") -> Figure:
    history = online.history
    wanted = history[history["name"].isin(online._wanted)]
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
        label = f"Time ({online._site._units.time})" if name == groups[-1][0] else ""
        logs = ("x" if axes.get_xscale() == "log" else "") + ("y" if positive else "")
        style.dress(
            axes,
            label,
            f"{style.text(name)} ({rows['unit'].iloc[0]})",
            online._site.title * (name == groups[0][0]),
            logs,
        )
    style.legend(grid[0, 0])
    return figure
