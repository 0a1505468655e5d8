"""The outcome of an estimate of a well's yield."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from .._core.output import Files, csv_text
from .._site.site import Site
from .._site.toml_io import load_stored, site_files
from .base import BaseResult
from .workbook import with_units

_SITE_FILE = "yield_site.toml"
YIELD_FILES = ("yield.csv", "wells.csv", "drawdown.csv", "report.html", "yield.json", _SITE_FILE)
_WELL_COLUMNS = ["well", "effect", "effect_low", "effect_high", "drawdown", "low", "high", "time"]


@dataclass(frozen=True, eq=False, repr=False)
class WellYield(BaseResult):
    """The rate that keeps a well within an available drawdown, in the site's units. `well_yield` returns one.

    Attributes
    ----------
    site : Site
        The fitted ground, with one test in which the well pumps that rate beside its neighbours.

    Examples
    --------
    >>> result = pt.fit("example_models/step_test/site.toml", "analytic")
    >>> pt.well_yield(result, drawdown=18, duration=180).save("supply")
    >>> pt.load_result("supply").table["case"].tolist()
    ['as fitted', 'unseen barrier']
    """

    _RECORD_FILE = "yield.json"

    site: Site
    _record: dict[str, Any]

    def _heading(self) -> str:
        return self.description

    def _main_table(self) -> pd.DataFrame:
        return self.table

    @property
    def description(self) -> str:
        """The answer, how far it extrapolates, and what an unseen barrier would do, in words."""
        return self._record["description"]

    @property
    def rate(self) -> float:
        """The yield [rate]. It is zero if the neighbours leave no drawdown."""
        return self._record["rate"]

    @property
    def low(self) -> float:
        """The lower end of its 95 % interval [rate]."""
        return self._record["low"]

    @property
    def high(self) -> float:
        """The upper end of its 95 % interval [rate], which is infinite if the fit sets none."""
        # JSON has no infinity, so a stored result holds null for it.
        return math.inf if self._record["high"] is None else self._record["high"]

    @property
    def table(self) -> pd.DataFrame:
        """The yield as fitted, and then under what the tests could not rule out: case, rate [rate] and assumption."""
        return pd.DataFrame(self._record["table"])

    @property
    def wells(self) -> pd.DataFrame:
        """What pumping `rate` does to each other well [length].

        Its `effect` is what this well alone causes by the end, from effect_low to effect_high at 95 %. Its `drawdown`
        is the deepest with the neighbours' pumping too, from low to high, and is reached at `time`. A neighbour
        without a radius has no drawdown.
        """
        frame = pd.DataFrame(self._record["wells"], columns=_WELL_COLUMNS)
        return frame.astype(dict.fromkeys(_WELL_COLUMNS[1:], float))

    @property
    def _in_time(self) -> pd.DataFrame:
        """In the well at `rate`: time, drawdown, low, high, the neighbours' part, and that with the unseen barrier."""
        return pd.DataFrame(self._record["by_time"]).astype(float)

    @property
    def _by_rate(self) -> pd.DataFrame:
        """The deepest drawdown in the well: rate, drawdown, low, high, and that with the unseen barrier."""
        return pd.DataFrame(self._record["by_rate"]).astype(float)

    def _sheets(self) -> dict[str, pd.DataFrame]:
        units, depths = self.site.units, "effect effect_low effect_high drawdown low high neighbours with_barrier"
        answer = pd.DataFrame([{"rate": self.rate, "low": self.low, "high": self.high, "in words": self.description}])
        tables = {"Cases": self.table, "Other wells": self.wells, "By time": self._in_time, "By rate": self._by_rate}
        of_columns = {"rate": units.rate, "time": units.time, depths: units.length}
        return {
            "Yield": with_units(answer, {"rate low high": units.rate}),
            **{name: with_units(table, of_columns) for name, table in tables.items()},
        }

    def _files(self) -> Files:
        tables = {"yield.csv": self.table, "wells.csv": self.wells, "drawdown.csv": self._in_time}
        site = site_files(self.site, _SITE_FILE, "The fitted ground, pumped at the well's yield.", "yield_")
        return {**{name: csv_text(table, 6) for name, table in tables.items()}, **site}

    @classmethod
    def _load(cls, folder: Path, record: dict[str, Any]) -> Self:
        result = cls(load_stored(folder / _SITE_FILE), record)
        if result.table.empty or result._in_time.empty or not result.low <= result.rate <= result.high:
            raise ValueError("its tables are empty, or its rate lies outside its interval")
        return result
