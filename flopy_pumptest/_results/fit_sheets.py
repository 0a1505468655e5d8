"""The tables in the workbook of a fit."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .standing import standings
from .workbook import with_units

if TYPE_CHECKING:
    from .fit import Result


def fit_sheets(result: "Result") -> dict[str, pd.DataFrame]:
    units, residuals = result.site.units, result.residuals
    if "quantity" in residuals:
        residuals["unit"] = np.where(residuals["quantity"] == "discharge", units.rate, units.length)
    else:
        residuals = with_units(residuals, {"observed simulated": units.length})
    figures = {"n": (result.n, "-")} | {
        name: (getattr(result, name), result._misfit_unit) for name in ("rmse", "me", "see")
    }
    return {
        "Estimates": with_standing(result, result.parameters),
        "Derived": with_standing(result, result.derived),
        "Statistics": pd.DataFrame(
            [(name, *both) for name, both in figures.items()], columns=["name", "value", "unit"]
        ),
        "Residuals": with_units(residuals, {"time": units.time}),
        "Correlation": result.correlation.rename_axis("of the unknowns").reset_index(),
        "Identifiability": result.identifiability,
        "Errors": result.errors.reset_index(),
        "Ensemble": result.ensemble.rename(columns=lambda name: f"{name} ({result.parameters['unit'][name]})"),
        "Wells": with_units(_wells(result), {"x y screen_top screen_bottom": units.length}),
        **_pumping_sheets(result),
    }


def with_standing(result: "Result", estimates: pd.DataFrame) -> pd.DataFrame:
    """`status` stands beside the value, since `resolved` alone says nothing of a fit that failed."""
    if estimates.empty:
        return estimates
    table = estimates.drop(columns=["fixed", "resolved"]).dropna(axis=1, how="all").reset_index()
    table.insert(1, "status", table["name"].map(standings(result)))
    return table.rename(columns={"low": "low (95 %)", "high": "high (95 %)"})


def _wells(result: "Result") -> pd.DataFrame:
    rows = [(name, w.x, w.y, *(w.screen or (None, None))) for name, w in result.site.wells_and_ports.items()]
    return pd.DataFrame(rows, columns=["well", "x", "y", "screen_top", "screen_bottom"])


def _pumping_sheets(result: "Result") -> dict[str, pd.DataFrame]:
    site, units = result.site, result.site.units
    steps = [(t.name, well, *step) for t in site.tests for well, schedule in t.rates.items() for step in schedule]
    sheets = {"Rates": pd.DataFrame(steps, columns=["test", "well", "start", "rate"])}
    if result._engine.abilities.axisymmetric:
        if any(name.endswith((".skin", ".well_loss")) for name in result._values):
            sheets["Well efficiency"] = result.well_efficiency
        if len(site.layers) > 1:
            sheets["Layer shares"] = result.layer_shares
    lengths = "drawdown aquifer_loss skin_loss well_loss"
    of_columns = {"start time": units.time, "rate inflow": units.rate, lengths: units.length}
    return {name: with_units(table, of_columns) for name, table in sheets.items()}
