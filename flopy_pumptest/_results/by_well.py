"""Each well's readings fitted by themselves."""

import math
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import PumpTestError
from .._engines.analytic.engine import AnalyticEngine
from .._engines.choice import quickest
from .._engines.survey import fitted_survey
from .._estimation.background import with_background
from .._estimation.each_well import own_steps
from .._estimation.error_model import ErrorModel
from .._estimation.generalised import requested_optimum
from .._estimation.problem import pose
from .._estimation.sensitivities import exact_model
from .._estimation.uncertainty import RESOLVED_WITHIN
from .._site.access import parameters_of, readings_of, with_rows, without_source
from .._site.parameters import Parameter
from .._site.site import Site
from .fit import Result
from .fit_record import make_result

_COLUMNS = ["well", "parameter", "value", "unit", "low", "high", "resolved", "joint", "n", "rmse", "note"]
_STANDARD_ERRORS_95 = 1.96


def fitted_wells(site: Site) -> list[str]:
    """Those with readings that a fit uses."""
    survey, names = fitted_survey(site), list(site.wells_and_ports)
    return [names[well] for well in np.unique(survey.readings.well[ErrorModel(survey).used])]


def fit_each_well(joint: Result) -> pd.DataFrame:
    site, wells = without_source(joint.site), fitted_wells(joint.site)
    rows = []
    for well in wells:
        free = [p for p in parameters_of(site).values() if not p.fixed and _owner(p) in (None, well)]
        try:
            found = _rows(joint if len(wells) == 1 else _fit_alone(site, well, free), free)
        except (PumpTestError, np.linalg.LinAlgError) as error:
            nothing = dict.fromkeys(("value", "low", "high", "rmse"), math.nan)
            found = [nothing | {"resolved": False, "n": 0, "note": f"Not fitted: {error}"}] * len(free)
        for parameter, row in zip(free, found, strict=True):
            rows.append(row | {"well": well, "parameter": parameter.name, "unit": parameter.unit})
            rows[-1]["joint"] = joint._values[parameter.name]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _owner(parameter: Parameter) -> str | None:
    """The well whose own readings a parameter needs. A slug's size needs them too. None for the ground."""
    if parameter.path[0] == "wells":
        return str(parameter.path[1])
    return str(parameter.path[-1]) if parameter.path[0] == "tests" else None


def _fit_alone(site: Site, well: str, free: list[Parameter]) -> Result:
    alone = with_rows(site, readings_of(site).well == list(site.wells_and_ports).index(well))
    held = {p.name: p.value for p in parameters_of(site).values() if not p.fixed and p not in free}
    if held:
        alone = alone.with_values({name: value for name, value in held.items() if value is not None}, fixed=True)
    choice = quickest(alone)
    problem = with_background(pose(alone), choice)
    return make_result(problem, choice, requested_optimum(problem, choice), "lm")


def _rows(result: Result, free: list[Parameter]) -> list[dict[str, Any]]:
    rows, table = [], result.parameters
    for parameter in free:
        row = {key: float(table.loc[parameter.name, key]) for key in ("value", "low", "high")}
        row |= {"resolved": result.converged and bool(table.loc[parameter.name, "resolved"])}
        note = "" if row["resolved"] else "This well alone does not determine it."
        note = note if result.converged else "The fit did not converge."
        rows.append(row | {"n": result.n, "rmse": result.rmse, "note": note})
    return rows


def own_factors(joint: Result) -> pd.DataFrame:
    """A sketch of `by_well` for the price of one Jacobian: each well's factors on conductivity and on storage."""
    problem, values = pose(joint.site), joint._values
    model = exact_model(problem.space, AnalyticEngine(problem.survey, values).rough_drawdown)
    _, jacobian = model(problem.space.point(values))
    rows = []
    for own in own_steps(problem, joint._simulated, jacobian(), joint._weights):
        reaches = _STANDARD_ERRORS_95 * np.sqrt(np.diag(own.covariance))
        for name, step, reach in zip(("Conductivity", "Storage"), own.step, reaches, strict=True):
            row = dict(zip(("value", "low", "high"), np.exp([step, step - reach, step + reach]), strict=True))
            row |= {"well": own.well, "parameter": name, "unit": "factor", "joint": 1.0}
            rows.append(row | {"resolved": reach < RESOLVED_WITHIN})
    return pd.DataFrame(rows, columns=_COLUMNS)
