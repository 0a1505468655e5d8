"""The outcome of a fit."""

import copy
import json
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core.output import csv_text, json_text, write_folder
from .._core.programs import package_versions
from .._engines import well_flow
from .._engines.choice import Choice, assumption_warnings, choose
from .._engines.engine import Engine
from .._engines.mf6.engine import Mf6Engine
from .._estimation import diagnostics, uncertainty
from .._estimation.derived import derived_records
from .._estimation.misfit import Misfit, fitted_survey
from .._estimation.profile import disagreements, profile_records
from .._estimation.search import Optimum, Problem, needs_differences
from .._site.site import Site
from .._site.toml_io import site_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._report.curves import Trace

RESULT_FORMAT = 1
RESULT_FILES = ("result.json", "residuals.csv", "fitted.toml", "fitted_readings.csv", "report.html")
_NUMBERS = ("value", "stderr", "low", "high", "log10_sd", "confidence_factor", "profile_low", "profile_high")
_BORROWED = "The storage of other wells, and flow through their screens, were added to MODFLOW's result analytically."


class Recorded:
    """What every kind of result reads from its record."""

    _record: dict[str, Any]

    @property
    def engine(self) -> str:
        return self._record["engine"]

    @property
    def estimator(self) -> str:
        return self._record["estimator"]

    @property
    def converged(self) -> bool:
        return self._record["converged"]

    @property
    def n(self) -> int:
        """The number of readings that the fit used."""
        return self._record["n"]

    @property
    def rmse(self) -> float:
        """Root mean square of observed less simulated, over all readings within the windows, outliers included."""
        return self._record["rmse"]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._record["warnings"])

    @property
    def parameters(self) -> pd.DataFrame:
        """By name: value, unit, stderr, the 95 % interval low to high, fixed, resolved, and marginal statistics."""
        return _table(self._record["parameters"])

    def to_dict(self) -> dict[str, Any]:
        """What `result.json` holds. A value that is infinite or undefined is None."""
        return json.loads(json_text(self._record))


@dataclass(frozen=True, eq=False, repr=False)
class Result(Recorded):
    """Estimates, their uncertainty and the residuals. `site` holds the fitted values; all is in the site's units."""

    site: Site
    _record: dict[str, Any]
    _simulated: np.ndarray
    _weights: np.ndarray
    _live_engine: Engine | None = None
    _attachments: dict[str, bytes] = field(default_factory=dict)

    def __repr__(self) -> str:
        shown = self.parameters[["value", "unit", "stderr", "low", "high", "resolved"]]
        heading = f"{self.site.title}: {self.estimator} on {self.engine}, n = {self.n}, rmse = {self.rmse:.4g}"
        return "\n".join([heading, shown.to_string(), *(f"Warning: {text}" for text in self.warnings)])

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("site", "_record", "_simulated", "_weights", "_attachments")}

    @property
    def me(self) -> float:
        """Mean of observed less simulated."""
        return self._record["me"]

    @property
    def see(self) -> float:
        """Standard error of estimate: the rmse with the unknowns taken off the degrees of freedom."""
        return self._record["see"]

    @property
    def derived(self) -> pd.DataFrame:
        """Values that follow from the parameters, such as K, B and ψ, laid out like `parameters`."""
        return _table(self._record["derived"])

    @property
    def correlation(self) -> pd.DataFrame:
        """Between the unknowns: the logarithms of the free parameters and groups."""
        covariance, names = self._uncertainty.covariance, self._record["unknowns"]
        return pd.DataFrame(covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance))), names, names)

    @property
    def identifiability(self) -> pd.DataFrame:
        """Independent combinations of the unknowns, each with the factor that bounds it at 95 %."""
        return pd.DataFrame(self._record["identifiability"]).astype({"factor": float}).fillna({"factor": np.inf})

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
        """Columns test, well, time, observed, simulated and weight."""
        readings = fitted_survey(self.site).readings
        return self.site._frame(readings, observed=readings.drawdown, simulated=self._simulated, weight=self._weights)

    @property
    def layer_shares(self) -> pd.DataFrame:
        """What each layer supplies to each pumped well at the end of each rate step."""
        return well_flow.layer_shares(self._engine, self._values)

    @property
    def well_efficiency(self) -> pd.DataFrame:
        """For each step of each pumped well that was read: its losses, and the aquifer's share of the drawdown."""
        return well_flow.efficiency(self._engine, self._values)

    @property
    def _values(self) -> dict[str, float]:
        return {name: record["value"] for name, record in self._record["parameters"].items()}

    @property
    def _uncertainty(self) -> uncertainty.Uncertainty:
        return uncertainty.Uncertainty(
            np.array(self._record["covariance"]), self._record["sigma"], self._record["freedom"]
        )

    @cached_property
    def _engine(self) -> Engine:
        return self._live_engine or choose(self.site, self.engine).settle(fitted_survey(self.site), self._values)[0]

    @cached_property
    def _traces(self) -> "list[Trace]":
        from .._report import curves

        used = Misfit(self._engine.survey, self.site._options).used
        return curves.traces(self._engine, self._values, self._simulated, self._weights, used)

    def plot(self) -> "Figure":
        """Log-log and semi-log plots of each test, as a Matplotlib figure."""
        from .._report import curves

        return curves.fit_figure(self)

    def report(self) -> str:
        """The self-contained HTML report."""
        from .._report import html

        return html.fit_report(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write result.json, residuals.csv, fitted.toml with its readings, report.html and, for MODFLOW 6, mf6/."""
        write_folder(Path(folder), self._files())

    def _files(self) -> dict[str, str | bytes]:
        comment = "Each estimated parameter starts from its fitted value, which is what `pumptest simulate` uses."
        files: dict[str, str | bytes] = {
            **site_files(self.site, "fitted.toml", comment, "fitted_readings.csv"),
            "residuals.csv": csv_text(self.residuals),
            "report.html": self.report(),
        }
        files |= self._engine.files(self._values, "mf6/")
        if len(self.ensemble):
            files["ensemble.csv"] = csv_text(self.ensemble)
        return files | self._attachments | {"result.json": json_text(self._record)}


def _table(records: dict[str, dict[str, Any]]) -> pd.DataFrame:
    frame = pd.DataFrame.from_dict(copy.deepcopy(records), orient="index").rename_axis("name")
    frame = frame.astype({column: float for column in _NUMBERS if column in frame})
    for column in frame.columns.intersection(["stderr", "high", "profile_low", "profile_high"]):
        # JSON has no infinity, so a stored result holds null for it.
        frame.loc[~frame["fixed"] & frame["low"].notna() & frame[column].isna(), column] = (
            -np.inf if column == "profile_low" else np.inf
        )
    return frame


def make_result(
    problem: Problem,
    choice: Choice,
    optimum: Optimum,
    estimator: str,
    spread: uncertainty.Uncertainty | None = None,
    profile: bool = False,
) -> Result:
    solution, misfit, space, site = optimum.solution, problem.misfit, problem.space, problem.survey.site
    accuracy = 1e-4 if needs_differences(problem.survey) else 1e-7
    spread = spread or uncertainty.assess(misfit, solution.simulated, solution.jacobian, accuracy)
    values = space.values(solution.x)
    errors = (misfit.observed - solution.simulated)[misfit.in_window]
    parameters = uncertainty.parameter_records(space, solution.x, spread)
    profiles = profile_records(problem, optimum, spread) if profile else {}
    warnings = [
        *choice.warnings,
        *diagnostics.warnings_for(problem, solution, spread, optimum.rivals),
        *disagreements(profiles, parameters),
        *optimum.warnings,
        *assumption_warnings(optimum.engine, values),
        *site._notes,
        *misfit.notes,
    ]
    borrowed = isinstance(optimum.engine, Mf6Engine) and optimum.engine.borrows_interference
    firsts = {name: members[0].name for name, members in zip(space.names, space.members, strict=True)}
    record = {
        "format": RESULT_FORMAT,
        "title": site.title,
        "model": site._aquifer.model,
        "engine": choice.name,
        "estimator": estimator,
        "converged": bool(solution.converged),
        "n": int(misfit.used.sum()),
        "rmse": float(np.sqrt(np.mean(errors**2))),
        "me": float(errors.mean()),
        "see": float(np.sqrt((errors**2).sum() / (len(errors) - len(space)))),
        "units": site._units.model_dump(),
        "options": site._options.model_dump(),
        "warnings": list(dict.fromkeys(warnings)),
        "notes": ([_BORROWED] if borrowed else []),
        "parameters": {name: row | profiles.get(name, {}) for name, row in parameters.items()},
        "derived": derived_records(site, space.duals(solution.x), spread),
        "unknowns": space.names,
        "covariance": spread.covariance.tolist(),
        "sigma": spread.sigma,
        "freedom": spread.freedom,
        "identifiability": uncertainty.combinations(space, spread),
        "iterations": [
            {"total weight": total} | {name: space.values(x)[first] for name, first in firsts.items()}
            for total, x in solution.history
        ],
        "modflow_runs": choice.runner.count if choice.runner else 0,
        "versions": versions(choice),
    }
    fitted = site.with_values({name: values[name] for name in space.variable_of})
    return Result(fitted, record, solution.simulated, misfit.prior * solution.robust, optimum.engine)


def versions(choice: Choice) -> dict[str, str]:
    return package_versions("flopy") | {"MODFLOW": choice.runner.version} if choice.runner else package_versions()
