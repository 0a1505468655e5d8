"""Drawdown and its sensitivities for readings other than those that were fitted."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._core.dual import Dual
from .._core.errors import InputError, listing
from .._engines.analytic.engine import AnalyticEngine
from .._engines.choice import Choice, assumption_warnings
from .._engines.layering.ground import Values
from .._engines.survey import Survey
from .._site.site import Site
from .search import differences, needs_differences
from .space import Space


def vary(site: Site, wells: Mapping[str, Any] | None, tests: Sequence[Mapping[str, Any]] | None = None) -> Site:
    """A fitted site with more wells, and with other tests if they are given."""
    description = site.to_dict()
    if taken := [name for name in wells or {} if name in description["wells"]]:
        raise InputError(f"wells: {listing(taken)} is already a well of the site; give a new well a new name")
    for boundary in description.get("boundaries", ()):
        boundary.setdefault("well", site._first_pumped)
    varied = Site(
        **{**description, "wells": {**description["wells"], **(wells or {})}, "tests": tests or description["tests"]}
    )
    if loose := [name for name, p in varied._parameters.items() if not p.fixed and name not in site._parameters]:
        raise InputError(f"{listing(loose)}: nothing is estimated for a new well; give a number")
    return varied


def respond(survey: Survey, space: Space, x: np.ndarray, choice: Choice) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Drawdown, its Jacobian in the fit's unknowns, and warnings."""
    own: Values = survey.site.values
    values = {**own, **space.values(x)}
    engine, drawdown, warnings = choice.settle(survey, values)
    warnings += assumption_warnings(engine, values)
    if needs_differences(survey):
        return drawdown, differences(engine, space, x, own), warnings
    dual = AnalyticEngine(survey, values).drawdown({**own, **space.duals(x)})
    return drawdown, dual.slope if isinstance(dual, Dual) else np.zeros((len(drawdown), len(x))), warnings
