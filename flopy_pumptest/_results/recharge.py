"""The outcome of a recharge study."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import t as student

from .._core.errors import InputError
from .._core.output import csv_text, json_text, write_folder
from .._geostat.recharge import conditioning, periods
from .._geostat.recharge.balance import balance
from .._geostat.recharge.likelihood import RegionalFit
from .._geostat.recharge.study import Study

RECHARGE_FILES = ("recharge.json", "recharge.csv", "periods.csv", "maps.csv", "report.html")


@dataclass(frozen=True, eq=False, repr=False)
class Recharge:
    """Recharge, as a depth in the file's length unit, and the parameters behind it."""

    _RECORD_FILE = "recharge.json"

    method: str
    warnings: tuple[str, ...]
    _estimates: dict[str, RegionalFit]

    def __repr__(self) -> str:
        return "\n".join([self._study.title, self.parameters.to_string(), *(f"Warning: {w}" for w in self.warnings)])

    @property
    def _estimate(self) -> RegionalFit:
        return self._estimates[self.method]

    @property
    def _study(self) -> Study:
        return self._estimate.sample.study

    @property
    def _quantile(self) -> float:
        # However many periods there are, each well samples the ground once.
        sample = self._estimate.sample
        return float(student.ppf(0.975, max(len(sample.heads.columns) + sample.measured - 10, 2)))

    @property
    def recharge(self) -> pd.DataFrame:
        """For each interval between readings: rise, stored, outflow, recharge, stderr, low, high and any rainfall.

        The simplified method adds effective recharge, and the pumping that was smeared over the wells' rectangle.
        """
        study, (table, covariance) = self._study, balance(self._estimate)
        table["stderr"] = np.sqrt(np.diag(covariance))
        edges = np.append(table["start"], table["end"].iloc[-1])
        if self.method == "simplified":
            area = np.ptp(study.wells["x"]) * np.ptp(study.wells["y"])
            table.insert(5, "pumping", np.diff(study.pumping.volumes(edges).sum(axis=0)) / area)
            table.insert(5, "effective", table["recharge"])
            table["recharge"] += table["pumping"]
        width = self._quantile * table["stderr"]
        table = table.assign(low=table["recharge"] - width, high=table["recharge"] + width)
        if study.rainfall is not None:
            intervals = np.searchsorted(edges, study.rainfall.index) - 1
            table["rainfall"] = study.rainfall.groupby(intervals).sum().reindex(table.index)
        return table.assign(start=study.labels(table["start"]), end=study.labels(table["end"]))

    @property
    def parameters(self) -> pd.DataFrame:
        """From all periods together: the total recharge, T, S and the statistics of ln T, with 95 % intervals."""
        estimate, units, q = self._estimate, self._study.units, self._quantile
        total, error = float(self.recharge["recharge"].sum()), float(np.sqrt(balance(estimate)[1].sum()))
        rows = {"recharge": (total, units.length, error, total - q * error, total + q * error)}
        logs = np.concatenate([estimate.mean[:2], np.log(estimate.structure[:3])])
        spreads = np.sqrt([*np.diag(estimate.covariance)[:2], *np.diag(estimate.structure_covariance)[:3]])
        names = {"T": f"{units.length}²/{units.time}", "S": "", "nugget": "", "variance": "", "scale": units.length}
        for (name, unit), value, spread in zip(names.items(), np.exp(logs), spreads, strict=True):
            # An error as large as the value is not symmetric in the logarithm.
            factors = np.exp([-q * spread, q * spread]) if spread < 1 else np.array([0, 1 + q * spread])
            rows[name] = value, unit, value * spread, value * factors[0], value * factors[1]
        columns = ["value", "unit", "stderr", "low", "high"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("name")

    @property
    def periods(self) -> pd.DataFrame:
        """Each method's estimates from each period alone, with their estimation variances and Shannon's index."""
        return self._periods.copy()

    @cached_property
    def _periods(self) -> pd.DataFrame:
        noise = self._estimates["general"].structure[3]
        tables = {method: periods.by_period(estimate, noise) for method, estimate in self._estimates.items()}
        return pd.concat(tables, names=["method"]).reset_index(0).reset_index(drop=True)

    @property
    def averages(self) -> pd.DataFrame:
        """`periods` averaged, by method. All periods see the same ground, so the variances are averaged too."""
        return self._periods.drop(columns=["time", "heads"]).groupby("method").mean()

    def maps(self, period: int = -1) -> pd.DataFrame:
        """x, y, lnT, head and their variances on a grid. The head is that of one period, by default the last."""
        count = len(self._estimate.sample.heads)
        if not -count <= period < count:
            raise InputError(f"period must be from 0 to {count - 1}, or count back from -1")
        return self._last_maps.copy() if period % count == count - 1 else self._maps(period % count)

    def _maps(self, period: int) -> pd.DataFrame:
        return conditioning.conditional(self._estimate, conditioning.map_points(self._estimate.sample), period)

    @cached_property
    def _last_maps(self) -> pd.DataFrame:
        return self._maps(len(self._estimate.sample.heads) - 1)

    def to_modflow(self, host: Any, folder: str | os.PathLike[str], period: int = -1) -> pd.DataFrame:
        """Write a copy of a MODFLOW 6 project with the mapped T and heads in it, and return the changes of K."""
        from .._engines.host.mapping import apply_maps

        return apply_maps(self.maps(period), self._study.units, host, Path(folder))

    def to_dict(self) -> dict[str, Any]:
        """What `recharge.json` holds."""
        table = self.recharge
        return {
            "format": 1,
            "title": self._study.title,
            "method": self.method,
            "units": self._study.units.model_dump(),
            "parameters": self.parameters.to_dict("index"),
            "recharge": (table.astype({"start": str, "end": str}) if self._study.dated else table).to_dict("records"),
            "warnings": list(self.warnings),
        }

    def report(self) -> str:
        """The self-contained HTML report."""
        from .._report.regional import recharge_report

        return recharge_report(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write recharge.json, recharge.csv, periods.csv, maps.csv and report.html."""
        tables = (csv_text(table, 10) for table in (self.recharge, self.periods, self.maps()))
        contents = [json_text(self.to_dict()), *tables, self.report()]
        write_folder(Path(folder), dict(zip(RECHARGE_FILES, contents, strict=True)))
