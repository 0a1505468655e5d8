"""Values that follow from the parameters, such as K and the leakage factor, with their uncertainty."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core.dual import Dual, Quantity, plain, sqrt
from .._engines.layering.ground import Values
from .._site.parameters import unit_label
from .._site.schema import LEAKY_MODELS, NamedAquifer
from .._site.site import Site
from .uncertainty import RESOLVED_WITHIN, Uncertainty, interval

# Name, value, and its powers of length and time.
_Derived = Iterator[tuple[str, Quantity, int, int]]


def derived_records(site: Site, duals: Values, uncertainty: Uncertainty) -> dict[str, dict[str, Any]]:
    aquifer, records = site._aquifer, {}
    found = _of_named(site, aquifer, duals) if isinstance(aquifer, NamedAquifer) else _of_layers(site, duals)
    for name, quantity, length, time in found:
        value = float(plain(quantity))
        record = {
            "value": value,
            "unit": unit_label(site._units, length, time),
            "stderr": None,
            "low": None,
            "high": None,
        }
        spread = 0.0
        if isinstance(quantity, Dual):
            spread = math.sqrt(max(0.0, quantity.slope @ uncertainty.covariance @ quantity.slope)) / value
            record |= interval(value, spread, uncertainty.quantile, log=True)
        resolved = bool(spread * uncertainty.quantile < RESOLVED_WITHIN)
        records[name] = record | {"fixed": not isinstance(quantity, Dual), "resolved": resolved}
    return records


def _of_named(site: Site, aquifer: NamedAquifer, values: Values) -> _Derived:
    if thickness := aquifer.known_thickness:
        yield "K", values["T"] / thickness, 1, -1
        yield "Ss", values["S"] / thickness, -1, 0
        if "kz_kr" in values:
            yield "Kz", values["T"] / thickness * values["kz_kr"], 1, -1
    if aquifer.model not in LEAKY_MODELS:
        return
    leakage_factor = sqrt(values["T"] * values["c"])
    yield "B", leakage_factor, 1, 0
    names, read = list(site._wells), np.unique(site._readings.well)
    pumped = list(dict.fromkeys(name for test in site._tests for name in test.rates))
    for name in (names[i] for i in read) if len(pumped) == 1 else ():
        well, source = site._wells[name], site._wells[pumped[0]]
        if distance := math.hypot(well.x - source.x, well.y - source.y):
            yield f"{name}.r_over_B", distance / leakage_factor, 0, 0
    if aquifer.aquitard_thickness:
        yield "K_aquitard", aquifer.aquitard_thickness / values["c"], 1, -1
    if plain(values.get("S_aquitard", 0)):
        yield "psi", sqrt(values["S_aquitard"] / values["S"]) / 4, 0, 0


def _of_layers(site: Site, values: Values) -> _Derived:
    for layer in site._layers:
        thickness = layer.top - layer.bottom
        kh, kv, ss = (values.get(f"{layer.name}.{key}") for key in ("kh", "kv", "ss"))
        if isinstance(kh, Dual):
            yield f"{layer.name}.T", kh * thickness, 2, -1
        if isinstance(ss, Dual):
            yield f"{layer.name}.S", ss * thickness, 0, 0
        if isinstance(kv, Dual) and layer.kh == 0:
            yield f"{layer.name}.c", thickness / kv, 0, 1
