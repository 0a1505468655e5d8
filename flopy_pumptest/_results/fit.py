"""The outcome of a fit."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.output import Files, csv_text, own_files
from .._engines import well_flow
from .._engines.choice import choose
from .._engines.engine import Engine
from .._engines.survey import fitted_survey
from .._estimation.uncertainty import Uncertainty
from .._site.access import frame_of, quantities_of, refuse_folder_of_host
from .._site.site import Site
from .._site.toml_io import load_stored, site_files
from .base import Fitted
from .fit_sheets import fit_sheets
from .tables import estimates_table, read_table

RESULT_FILES = ("result.json", "residuals.csv", "fitted.toml", "fitted_readings.csv", "report.html")


@dataclass(frozen=True, eq=False, repr=False)
class Result(Fitted):
    """Estimates, their uncertainty and the residuals, in the site's units. `fit` and `load_result` return one.

    Examples
    --------
    >>> result = pt.fit("example_models/sridharan/site.toml", "analytic")
    >>> result.parameters["value"].round(1)["T"], result.converged
    (np.float64(23.3), True)
    """

    _posed: Site
    _record: dict[str, Any]
    _simulated: np.ndarray
    _weights: np.ndarray
    _live_engine: Engine | None = None
    _attachments: dict[str, bytes] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("_posed", "_record", "_simulated", "_weights", "_attachments")}

    @cached_property
    def site(self) -> Site:
        """The site that was fitted, in which each estimated parameter starts from its fitted value."""
        posed = self._posed.values
        changed = {name: value for name, value in self._values.items() if value != posed[name]}
        return self._posed.with_values(changed) if changed else self._posed

    def _heading(self) -> str:
        return f"{self.site.title}: {self.estimator} on {self.engine}, n = {self.n}, rmse = {self.rmse:.4g}"

    def _main_table(self) -> pd.DataFrame:
        return self.parameters[["value", "unit", "stderr", "low", "high", "resolved"]]

    @property
    def me(self) -> float:
        """Mean of observed less simulated [length]."""
        return self._record["me"]

    @property
    def see(self) -> float:
        """Standard error of estimate [length]: the rmse with the unknowns taken off the degrees of freedom."""
        return self._record["see"]

    @property
    def derived(self) -> pd.DataFrame:
        """Values that follow from the parameters, such as K, B and ψ, laid out like `parameters`."""
        return estimates_table(self._record["derived"])

    @property
    def correlation(self) -> pd.DataFrame:
        """Between the unknowns: the logarithms of the free parameters and groups."""
        uncertainty, names = self._uncertainty, self._record["unknowns"]
        return pd.DataFrame(uncertainty.covariance / np.outer(uncertainty.stderr, uncertainty.stderr), names, names)

    @property
    def identifiability(self) -> pd.DataFrame:
        """Independent combinations of the unknowns, each with the factor that bounds it at 95 %."""
        return pd.DataFrame(self._record["identifiability"]).astype({"factor": float}).fillna({"factor": np.inf})

    @property
    def errors(self) -> pd.DataFrame:
        """The errors behind the intervals, by cause and the largest first: size, unit, probability and share.

        The size is a standard deviation, and the share is that of the estimates' variance. The table is empty where
        the errors were taken as independent.
        """
        columns = ["cause", "size", "unit", "probability", "share"]
        return pd.DataFrame(self._record.get("errors", []), columns=columns).set_index("cause")

    @property
    def iterations(self) -> pd.DataFrame:
        """The total weight and the values at each biweight iteration; row 0 is ordinary least squares."""
        return pd.DataFrame(self._record["iterations"]).rename_axis("iteration")

    @property
    def ensemble(self) -> pd.DataFrame:
        """A row for each realisation of pestpp-ies; empty for other estimators."""
        return pd.DataFrame(self._record.get("ensemble", {}))

    @property
    def residuals(self) -> pd.DataFrame:
        """Columns test, well, time, observed, simulated and weight. A mean of n readings has n times the weight.

        Where not all are drawdown, a column `quantity` says which is "drawdown", "recovery" or "discharge" [rate].
        """
        survey = fitted_survey(self.site)
        both = {"observed": survey.as_read(survey.readings.drawdown), "simulated": survey.as_read(self._simulated)}
        table = frame_of(self.site, survey.readings, **both, weight=self._weights)
        quantities = quantities_of(self.site, survey.readings)
        return table if (quantities == "drawdown").all() else table.assign(quantity=quantities)

    @property
    def by_well(self) -> pd.DataFrame:
        """Each well's readings fitted by themselves, when this is first asked for.

        The fits use the site's own options, and the analytic engine unless the site needs MODFLOW 6. What belongs to
        other wells, such as the pumped well's skin, is held at its joint value.

        Returns
        -------
        pandas.DataFrame
            A row for each well and estimated parameter: well, parameter, value, unit, the 95 % interval low to high,
            resolved, the `joint` value, the well's n and rmse [length], and a note. A well that cannot be fitted has
            no values, and its note says why.

        Examples
        --------
        >>> result = pt.fit("example_models/cooper/site.toml", "analytic")
        >>> result.by_well.query("parameter == 'T'").set_index("well")["value"].round().to_dict()
        {'W1': 1239.0, 'W2': 1243.0, 'W3': 1220.0}
        """
        return self._by_well.copy()

    @cached_property
    def _by_well(self) -> pd.DataFrame:
        # Those fits make results of their own.
        from .by_well import fit_each_well

        return fit_each_well(self)

    @property
    def layer_shares(self) -> pd.DataFrame:
        """What each layer supplies [rate] to each pumped well at the end of each rate step."""
        return well_flow.layer_shares(self._engine, self._values)

    @property
    def well_efficiency(self) -> pd.DataFrame:
        """For each step of each pumped well that was read: its losses [length], and the aquifer's share of them.

        Where `resolved` is false, the readings do not tell the well's losses from the aquifer's.
        """
        return well_flow.efficiency(self._engine, self._values, self._unresolved)

    @property
    def _values(self) -> dict[str, float]:
        return {name: record["value"] for name, record in self._record["parameters"].items()}

    @property
    def _unresolved(self) -> tuple[str, ...]:
        return tuple(name for name, record in self._record["parameters"].items() if not record["resolved"])

    @property
    def _uncertainty(self) -> Uncertainty:
        record = self._record
        return Uncertainty(np.array(record["covariance"]), record["sigma"], record["freedom"])

    @cached_property
    def _engine(self) -> Engine:
        return self._live_engine or choose(self.site, self.engine).settle(fitted_survey(self.site), self._values)[0]

    @cached_property
    def _beyond_model_files(self) -> pd.DataFrame | None:
        """Where the model in mf6/ does not give all of the drawdown: by reading, its part and the rest."""
        rest = self._engine.beyond_files(self._values)
        if rest is None:
            return None
        parts = {"modflow": self._simulated - rest, "added": rest, "reported": self._simulated}
        survey = self._engine.survey
        return frame_of(self.site, survey.readings, **{name: survey.as_read(part) for name, part in parts.items()})

    def _check_folder(self, folder: Path) -> None:
        refuse_folder_of_host(self.site, folder)

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return fit_sheets(self)

    def _files(self) -> Files:
        files = self._files_to_reload() | self._engine.files(self._values, "mf6/")
        if self._beyond_model_files is not None:
            files["mf6/added_drawdown.csv"] = csv_text(self._beyond_model_files, 8)
        if len(self.ensemble):
            files["ensemble.csv"] = csv_text(self.ensemble)
        return files | self._attachments

    def _files_to_reload(self) -> Files:
        comment = "Each estimated parameter starts from its fitted value, which is what `pumptest simulate` uses."
        return {**site_files(self.site, "fitted.toml", comment, "fitted_"), "residuals.csv": csv_text(self.residuals)}

    @classmethod
    def _load(cls, folder: Path, record: dict[str, Any]) -> Self:
        site, residuals = load_stored(folder / "fitted.toml"), read_table(folder / "residuals.csv")
        simulated, weights = (residuals[column].to_numpy(float) for column in ("simulated", "weight"))
        survey = fitted_survey(site)
        observed, values = survey.as_read(survey.readings.drawdown), record["parameters"]
        same_readings = len(observed) == len(residuals) and np.allclose(observed, residuals["observed"], 1e-6, 1e-9)
        if {name: row["value"] for name, row in values.items()} != site.values or not same_readings:
            raise ValueError("fitted.toml or its readings were changed after the fit")
        simulated = np.where(survey.is_discharge, simulated * survey.discharge_scale, simulated)
        return cls(site, record, simulated, weights, _attachments=own_files(folder, "pest/"))

    @property
    def _misfit_unit(self) -> str:
        """Of `rmse`, `me` and `see`."""
        is_discharge = fitted_survey(self.site).is_discharge[self._weights > 0].all()
        return self.site.units.rate if is_discharge else self.site.units.length
