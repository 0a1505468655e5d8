"""The outcome of comparing models."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.errors import InputError
from .._core.output import Files, csv_text, json_text
from .._site.toml_io import site_files
from .base import BaseResult
from .fit import Result
from .fit_sheets import with_standing
from .standing import standings
from .workbook import with_units


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(BaseResult):
    """Fits of several models to the same readings, and their ranking. `compare` returns one.

    Examples
    --------
    >>> comparison = pt.compare("example_models/cooper/site.toml", "analytic", models=["theis", "hantush_jacob"])
    >>> list(comparison.table.index), comparison.best.site.aquifer.model
    (['hantush_jacob', 'theis'], 'hantush_jacob')
    """

    _RECORD_FILE = "comparison.json"

    _record: dict[str, Any]
    _results: dict[str, Result] | None

    def _heading(self) -> str:
        return " ".join(self.verdict)

    def _main_table(self) -> pd.DataFrame:
        return self.table

    @property
    def results(self) -> Mapping[str, Result]:
        """Each model's fit by name, from the best to the worst."""
        if self._results is None:
            raise InputError("this comparison was saved with its ranking alone; compare the site again for the fits")
        return dict(self._results)

    @property
    def best(self) -> Result:
        """The fit that ranks first."""
        return next(iter(self.results.values()))

    @property
    def verdict(self) -> tuple[str, ...]:
        """What the ranking means, in words."""
        return tuple(self._record["verdict"])

    @property
    def table(self) -> pd.DataFrame:
        """By model: rank, unknowns, rmse [length], aicc, converged, delta, Akaike weight, aicc_independent and T.

        `aicc` is the score that ranks, and `delta` its excess over the best. Unless errors are taken as independent,
        it is AICc under the errors that each model leaves, with a further charge for each unknown.
        """
        table = pd.DataFrame(self._record["models"]).drop(columns="parameters").set_index("model")
        # JSON has no infinity, which is the AICc of a model with too many unknowns for the readings.
        scores = [name for name in ("aicc", "delta", "aicc_independent") if name in table]
        return table.astype(dict.fromkeys(scores, float)).fillna(dict.fromkeys(scores, np.inf))

    @property
    def regimes(self) -> pd.DataFrame:
        """What the readings' derivative shows: test, well, regime, and its first and last time of pumping [time]."""
        return pd.DataFrame(self._record.get("regimes", []), columns=["test", "well", "regime", "first", "last"])

    def _standing_of_t(self) -> dict[str, str]:
        """By model. It is unknown where the ranking was saved without its fits."""
        return {name: standings(result).get("T", "") for name, result in (self._results or {}).items()}

    def _sheets(self) -> dict[str, pd.DataFrame]:
        estimates = {name: with_standing(result, result.parameters) for name, result in self.results.items()}
        units = self.best.site.units
        of_ranking = {"rmse": self.best._misfit_unit, "T": f"{units.length}2/{units.time}"}
        return {
            "Ranking": with_units(
                self.table.assign(status_of_T=pd.Series(self._standing_of_t())).reset_index(), of_ranking
            ),
            "Estimates": pd.concat(estimates, names=["model"]).reset_index("model"),
            "Regimes": with_units(self.regimes, {"first last": units.time}),
        }

    def _files(self) -> Files:
        files: Files = {"comparison.csv": csv_text(self.table.reset_index())}
        comment = f"{self._record['best']} ranks first. Each estimated parameter starts from its fitted value."
        files |= site_files(self.best.site, "best.toml", comment, "best_")
        for rank, result in enumerate(self.results.values(), 1):
            own = result._files_to_reload() | {result._RECORD_FILE: json_text(result._record)}
            files |= {f"rank{rank}/{name}": content for name, content in own.items()}
        return files

    @classmethod
    def _load(cls, folder: Path, record: dict[str, Any]) -> Self:
        if "findings" not in record:
            # The first release saved no fits.
            return cls(record, None)
        results = {}
        for rank, row in enumerate(record["models"], 1):
            own = folder / f"rank{rank}"
            results[row["model"]] = Result._load(own, json.loads((own / Result._RECORD_FILE).read_bytes()))
        return cls(record, results)
