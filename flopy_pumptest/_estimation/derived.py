"""Values that follow from the parameters, such as K and the leakage factor, with their uncertainty."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.dual import Dual, plain, sqrt
from .._engines.layering.ground import geometry_of
from .._site import dimensions as unit
from .._site.access import distance_between, readings_of
from .._site.aquifers import Aquifer, known_thickness
from .._site.models import NAMED_MODELS, Derived
from .._site.parameters import unit_label
from .._site.site import Site
from .._site.strata import Values
from .uncertainty import Uncertainty, interval

# Within a group, a ratio depends on the unknown only by rounding.
_NO_DEPENDENCE = 1e-9


def derived_records(
    site: Site, duals: Values, uncertainty: Uncertainty, parameters: Mapping[str, Mapping[str, Any]] | None = None
) -> dict[str, dict[str, Any]]:
    """The variance of each is gᵀCg, with g its gradient in the unknowns and C their covariance.

    `parameters` are the records of the parameters. What depends on one that is not resolved is not resolved either.
    """
    aquifer, records = site.aquifer, {}
    loose = np.zeros(len(uncertainty.covariance), bool)
    for name, parameter in (parameters or {}).items():
        if not parameter["resolved"]:
            loose |= duals[name].slope != 0
    found = _of_named(site, aquifer, duals) if isinstance(aquifer, Aquifer) else _of_layers(site, duals)
    for name, quantity, dimension in found:
        value = float(plain(quantity))
        record = {"value": value, "unit": unit_label(site.units, dimension), "stderr": None, "low": None, "high": None}
        resolved = True
        if isinstance(quantity, Dual):
            record |= interval(value, quantity.slope / value, uncertainty, log=True)
            depends_on_loose = np.abs(quantity.slope[loose] / value).max(initial=0.0) > _NO_DEPENDENCE
            resolved = bool(uncertainty.resolves(quantity.slope / value) and not depends_on_loose)
        records[name] = record | {"fixed": not isinstance(quantity, Dual), "resolved": resolved}
    return records


def _of_named(site: Site, aquifer: Aquifer, values: Values) -> Derived:
    thickness = values.get("thickness", known_thickness(aquifer))
    if "anisotropy" in values:
        yield "T_max", values["T"] * sqrt(values["anisotropy"]), unit.AREA_PER_TIME
        yield "T_min", values["T"] / sqrt(values["anisotropy"]), unit.AREA_PER_TIME
    if thickness is not None and "T" in values:
        yield "K", values["T"] / thickness, unit.LENGTH_PER_TIME
        if "S" in values:
            yield "Ss", values["S"] / thickness, unit.PER_LENGTH
        if "kz_kr" in values:
            yield "Kz", values["T"] / thickness * values["kz_kr"], unit.LENGTH_PER_TIME
    geometry = replace(geometry_of(site, aquifer, values), distances=_distances(site))
    yield from NAMED_MODELS[aquifer.model].derived(values, geometry)


def _distances(site: Site) -> dict[str, float]:
    """From the pumped well to each other well that was read; none if several are pumped."""
    wells, pumped = site.wells_and_ports, {name for test in site.tests for name in (*test.rates, *test.constant_head)}
    if len(pumped) != 1:
        return {}
    source, names = wells[pumped.pop()], list(wells)
    read = [names[i] for i in np.unique(readings_of(site).well)]
    distances = {name: distance_between(wells[name], source) for name in read}
    return {name: distance for name, distance in distances.items() if distance}


def _of_layers(site: Site, values: Values) -> Derived:
    for layer in site.layers:
        thickness = layer.top - layer.bottom
        kh, kv, ss = (values.get(f"{layer.name}.{key}") for key in ("kh", "kv", "ss"))
        if isinstance(kh, Dual):
            yield f"{layer.name}.T", kh * thickness, unit.AREA_PER_TIME
        if isinstance(ss, Dual):
            yield f"{layer.name}.S", ss * thickness, unit.RATIO
        if isinstance(kv, Dual) and layer.kh == 0:
            yield f"{layer.name}.c", thickness / kv, unit.TIME
