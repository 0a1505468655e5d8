"""The readings of one test as the page shows them, and the windows that follow from a drag over them."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._readings.thinning import within
from .._site.records import records_of
from .._site.recovery import last_stop
from .._site.site import Site

_QUANTITIES = ("drawdown", "recovery", "discharge")


@dataclass(frozen=True, eq=False)
class Series:
    """One well's `readings`, in order of time on the test's clock. `rows` are their places in the site's."""

    test: int
    well: str
    quantity: str
    rows: np.ndarray
    time: np.ndarray
    observed: np.ndarray
    kept: np.ndarray

    @property
    def sign(self) -> float:
        """Injection and falling slugs are drawn upside down on a logarithmic axis."""
        return -1.0 if self.observed[self.kept | ~self.kept.any()].sum() < 0 else 1.0

    def is_like(self, other: "Series") -> bool:
        pairs = ((self.time, other.time), (self.observed, other.observed), (self.kept, other.kept))
        return all(np.array_equal(*pair) for pair in pairs)


def series_of(site: Site, index: int) -> list[Series]:
    test, readings, found = site.tests[index], site.readings, []
    for well, rows in readings[readings["test"] == test.name].groupby("well", sort=False):
        rows = rows.sort_values("time", kind="stable")
        quantity = next(name for name in _QUANTITIES if name in rows and rows[name].notna().any())
        time = rows["time"].to_numpy(float)
        kept = within(test.windows.get(well), time) & (test.weights.get(well, 1) > 0)
        found.append(Series(index, well, quantity, rows.index.to_numpy(), time, rows[quantity].to_numpy(float), kept))
    return found


def raw_of(site: Site, series: Series) -> pd.DataFrame:
    """The `raw_readings` of a series, on the test's clock even where its table counts from the stop."""
    raw, test = site.raw_readings, site.tests[series.test]
    own = raw[(raw["test"] == test.name) & (raw["well"] == series.well)]
    records = [each for each in records_of(test) if series.well in each.wells and series.quantity != "discharge"]
    shift = last_stop(test) if any(record.since for record in records) else 0.0
    return own.assign(time=own["time"] + shift).sort_values("time")


def windows_keeping(site: Site, series: Series, kept: np.ndarray) -> list[list[float]] | None:
    """Windows that hold just the `kept` readings, with all the raw ones that they are means of. None if all are."""
    if kept.all():
        return None
    spans = raw_of(site, series).groupby("reading")["time"].agg(["min", "max"]).reindex(series.rows)
    firsts, lasts = (np.where(spans[end].isna(), series.time, spans[end]) for end in ("min", "max"))
    edges = np.flatnonzero(np.diff(np.concatenate([[0], kept, [0]])))
    windows = []
    for first, stop in edges.reshape(-1, 2):
        before = lasts[first - 1] if first else firsts[0] - abs(firsts[0])
        after = firsts[stop] if stop < len(kept) else lasts[-1] + abs(lasts[-1])
        windows.append([round_between(before, firsts[first]), round_between(lasts[stop - 1], after)])
    return windows


def round_between(low: float, high: float) -> float:
    """The shortest number well inside a gap, so that a site file stays easy to read."""
    middle, margin = (low + high) / 2, (high - low) / 4
    for digits in range(1, 17):
        rounded = float(f"{middle:.{digits}g}")
        if math.isclose(rounded, middle, rel_tol=0, abs_tol=margin):
            return rounded
    return float(middle)
