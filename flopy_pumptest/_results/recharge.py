"""The outcome of a recharge study."""

import json
import os
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from .._core.errors import InputError
from .._core.output import Files, csv_text, json_text
from .._geostat.recharge.conditioning import conditional, map_points
from .._geostat.recharge.likelihood import RegionalFit, RegionalModel
from .._geostat.recharge.periods import by_period
from .._geostat.recharge.sample import NOISE
from .._geostat.recharge.storage import model_values, stored_model
from .._site.schema import Units
from .base import BaseResult
from .tables import read_table
from .workbook import with_units

if TYPE_CHECKING:
    from flopy.mf6 import MFSimulation

_MODEL_FILE = "regional_model.json"
RECHARGE_FILES = ("recharge.json", "recharge.csv", "periods.csv", "maps.csv", _MODEL_FILE, "report.html")


def _with_dates(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Dates are stored as text, and elapsed times as numbers."""
    for column in columns:
        if pd.api.types.is_numeric_dtype(table[column]):
            table[column] = table[column].astype(float)
        else:
            table[column] = pd.to_datetime(table[column], format="ISO8601")
    return table


@dataclass(frozen=True, eq=False, repr=False)
class Recharge(BaseResult):
    """Recharge, as a depth in the file's length unit, and the parameters behind it. `recharge` returns one.

    Examples
    --------
    >>> found = pt.recharge("example_models/recharge/recharge.toml", screen=False)
    >>> list(found.parameters.index)
    ['recharge', 'T', 'S', 'nugget', 'variance', 'scale']
    """

    _RECORD_FILE = "recharge.json"

    _record: dict[str, Any]
    # What maps are made from. The first release did not save it.
    _model: RegionalModel | None
    # A new result has both methods' fits, and makes its slow tables when they are wanted. A loaded one has the tables.
    _fits: dict[str, RegionalFit] = field(default_factory=dict)
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def _heading(self) -> str:
        return self._record["title"]

    def _main_table(self) -> pd.DataFrame:
        return self.parameters

    @property
    def _units(self) -> Units:
        return Units(**self._record["units"])

    @property
    def method(self) -> str:
        """Either "general" or "simplified": the one whose recharge, parameters and maps these are."""
        return self._record["method"]

    @property
    def recharge(self) -> pd.DataFrame:
        """For each interval between readings: rise, stored, outflow, recharge, stderr, low, high and any rainfall.

        All are depths [length]. The simplified method adds effective recharge, and the pumping that was smeared over
        the wells' rectangle.
        """
        table = pd.DataFrame(self._record["recharge"])
        depths = table.columns.drop(["start", "end"])
        return _with_dates(table.astype(dict.fromkeys(depths, float)), "start", "end")

    @property
    def parameters(self) -> pd.DataFrame:
        """From all periods together: the total recharge, T, S and the statistics of ln T, with 95 % intervals."""
        table = pd.DataFrame.from_dict(self._record["parameters"], orient="index").rename_axis("name")
        return table.astype(dict.fromkeys(("value", "stderr", "low", "high"), float))

    @property
    def periods(self) -> pd.DataFrame:
        """Each method's estimates from each period alone, with their estimation variances and Shannon's index."""
        return self._periods.copy()

    @cached_property
    def _periods(self) -> pd.DataFrame:
        if "periods" in self._tables:
            return self._tables["periods"]
        # The simplified method would count the wells' cones as noise.
        noise_variance = self._fits["general"].structure[NOISE]
        tables = {method: by_period(fit, noise_variance) for method, fit in self._fits.items()}
        return pd.concat(tables, names=["method"]).reset_index(0).reset_index(drop=True)

    @property
    def averages(self) -> pd.DataFrame:
        """`periods` averaged, by method. All periods see the same ground, so the variances are averaged too."""
        return self._periods.drop(columns=["time", "heads"]).groupby("method").mean()

    def maps(self, period: int = -1) -> pd.DataFrame:
        """ln T, and the head of one period, on a regular grid over the wells.

        Parameters
        ----------
        period : int
            The round of readings, counted from 0 or back from -1. By default the last.

        Returns
        -------
        pandas.DataFrame
            x and y [length], lnT with T in [length²/time], lnT_variance, head [length] and head_variance [length²].

        Examples
        --------
        >>> pt.recharge("example_models/recharge/recharge.toml", screen=False).maps(0).shape
        (1024, 6)
        """
        count = self._last_period + 1
        if not isinstance(period, Integral) or not -count <= period < count:
            raise InputError(f"period must be from 0 to {count - 1}, or count back from -1")
        if period % count == self._last_period:
            return self._last_maps.copy()
        return self._maps(period % count)

    @property
    def _last_period(self) -> int:
        return len(self._record["recharge"])

    def _maps(self, period: int) -> pd.DataFrame:
        if self._model is None:
            raise InputError("this result was saved with the last period's maps alone; run `recharge` again for others")
        return conditional(self._model, map_points(self._model.sample), period)

    @cached_property
    def _last_maps(self) -> pd.DataFrame:
        if "maps" in self._tables:
            return self._tables["maps"]
        return self._maps(self._last_period)

    def to_modflow(
        self, host: "str | os.PathLike[str] | MFSimulation", folder: str | os.PathLike[str], period: int = -1
    ) -> pd.DataFrame:
        """Write a copy of a MODFLOW 6 project with the mapped T and heads in it.

        Each mapped column's K is scaled to give the mapped T, and the mapped head becomes its starting head.

        Parameters
        ----------
        host : path or flopy.mf6.MFSimulation
            The project, in the wells' coordinates. It is only read.
        folder : path
            For the copy.
        period : int
            As in `maps`.

        Returns
        -------
        pandas.DataFrame
            The changes of K, in the host's units.

        Examples
        --------
        >>> found = pt.recharge("example_models/recharge/recharge.toml", screen=False)
        >>> found.to_modflow("example_models/host/model", "mapped").empty
        False
        """
        from .._engines.host.mapping import apply_maps

        return apply_maps(self.maps(period), self._units, host, Path(folder))

    def _sheets(self) -> dict[str, pd.DataFrame]:
        length, time, recharge, periods = self._units.length, self._units.time, self.recharge, self.periods
        depths, log_t = " ".join(recharge.columns.drop(["start", "end"])), f"T in {length}2/{time}"
        # Times are dates, or else numbers.
        times = {} if periods["time"].dtype.kind == "M" else {"start end time": time}
        of_periods = {"lnT": log_t, "H0 scale": length, "H0_variance scale_variance": f"{length}2"}
        of_periods |= {"c11 c12 c22": f"1/{length}", "c11_variance c12_variance c22_variance": f"1/{length}2"}
        return {
            "Estimates": self.parameters.reset_index(),
            "Recharge": with_units(recharge, {depths: length, **times}),
            "Periods": with_units(periods, of_periods | times),
            "Maps": with_units(self.maps(), {"x y head": length, "head_variance": f"{length}2", "lnT": log_t}),
        }

    def _files(self) -> Files:
        tables = {"recharge.csv": self.recharge, "periods.csv": self.periods, "maps.csv": self.maps()}
        files: Files = {name: csv_text(table, 10) for name, table in tables.items()}
        if self._model is not None:
            files[_MODEL_FILE] = json_text(model_values(self._model))
        return files

    @classmethod
    def _load(cls, folder: Path, record: dict[str, Any]) -> Self:
        model = None
        # The first release stored neither findings nor the model.
        if "findings" in record:
            model = stored_model(json.loads((folder / _MODEL_FILE).read_bytes()))
        periods = _with_dates(read_table(folder / "periods.csv", names=("method",)), "time")
        maps = read_table(folder / "maps.csv")[["x", "y", "lnT", "lnT_variance", "head", "head_variance"]]
        if len(maps) != maps["x"].nunique() * maps["y"].nunique() or maps.isna().any(axis=None):
            raise ValueError("maps.csv is cut short")
        return cls(_record=record, _model=model, _tables={"periods": periods, "maps": maps})
