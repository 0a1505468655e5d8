"""A site's inputs as tables."""

import numpy as np
import pandas as pd

from .._site.access import is_field, parameters_of
from .._site.models import NAMED_MODELS
from .._site.site import Site
from .._site.stresses import KINDS
from .labels import well_labels
from .tables import Table, from_frame, number

_OTHER_LABELS = {"layered": "Layered ground", "host": "Factors on the properties of an existing model"}


def model_label(site: Site) -> str:
    name = site.aquifer.model
    return NAMED_MODELS[name].label if name in NAMED_MODELS else _OTHER_LABELS[name]


def _filled(rows: list[dict[str, object]]) -> Table:
    return from_frame(pd.DataFrame(rows).dropna(axis=1, how="all"), digits=10)


def _words(value: object) -> object:
    if isinstance(value, dict):
        return ", ".join(f"{key} {number(item, 10)}" for key, item in value.items()) or None
    return ", ".join(number(item, 10) for item in value) or None if isinstance(value, list) else value


def _rounded(site: Site, name: str) -> float | None:
    parameter = parameters_of(site).get(name)
    if parameter is None or parameter.value is None:
        return None
    return parameter.value if parameter.fixed else float(f"{parameter.value:.4g}")


def _drainage(site: Site) -> str | None:
    rates = [_rounded(site, name) for name, parameter in parameters_of(site).items() if parameter.key == "drainage"]
    return ", ".join("estimated" if rate is None else number(rate, 10) for rate in rates) or None


def input_tables(site: Site) -> dict[str, Table]:
    length, time = site.units.length, site.units.time
    shown_elsewhere = (*parameters_of(site), "K", "Sy", "T", "S", "Ss", "folder", "fields", "drainage")
    settings = {key: _words(value) for key, value in site.aquifer.to_dict().items() if key not in shown_elsewhere}
    for name, parameter in parameters_of(site).items():
        if parameter.path[0] == "aquifer" and parameter.fixed and parameter.key != "drainage":
            settings[name if parameter.unit == "-" else f"{name} ({parameter.unit})"] = parameter.value
    settings[f"drainage (1/{time})"] = _drainage(site)
    layers: list[dict[str, object]] = [
        {"Layer": layer.name, f"Top ({length})": layer.top, f"Bottom ({length})": layer.bottom}
        | {
            f"{key} ({unit})": getattr(layer, key) if is_field(site) else _rounded(site, f"{layer.name}.{key}")
            for key, unit in (
                ("kh", f"{length}/{time}"),
                ("kv", f"{length}/{time}"),
                ("ss", f"1/{length}"),
                ("resistance", time),
            )
        }
        | {f"Initial head ({length})": layer.head}
        for layer in site.layers
    ]
    labels = well_labels(site)
    wells: list[dict[str, object]] = [
        {"Well": name, "In figures": labels[name] if labels[name] != name else None}
        | {f"x ({length})": well.x, f"y ({length})": well.y}
        | {
            f"Screen ({length})": " to ".join(dict.fromkeys(number(z, 10) for z in well.screen))
            if well.screen
            else None
        }
        | {f"Radius ({length})": _rounded(site, f"{name}.radius")}
        | {f"Casing radius ({length})": _rounded(site, f"{name}.casing_radius")}
        | {f"Shut-in volume ({length}3)": well.shut_in_volume}
        | {"Skin": _rounded(site, f"{name}.skin"), "Inflow": well.inflow.replace("_", " ") if well.radius else None}
        | {key: getattr(well, key) for key in ("K", "Sy", "T", "S", "Ss")}
        for name, well in site.wells_and_ports.items()
    ]
    boundaries: list[dict[str, object]] = [
        {"Boundary": b.name, "Kind": b.kind, f"Distance ({length})": _rounded(site, f"{b.name}.distance")}
        | {"Azimuth (°)": _rounded(site, f"{b.name}.azimuth") if f"{b.name}.azimuth" in site.values else b.azimuth}
        | {"From well": b.well}
        for b in site.boundaries
    ]
    pumping: list[dict[str, object]] = []
    rounded = {name: _rounded(site, name) for name in site.values}
    for test in site.tests:
        for kind in KINDS:
            for well in getattr(test, kind.key):
                heading, text = kind.listed(test, well, site.units, rounded)
                pumping.append({"Test": test.name, "Well": well, heading: text})
    return {
        "Aquifer": _filled([settings]),
        "Layers": _filled(layers),
        "Zones": _filled(
            [
                {key: _words(value) for key, value in zone.to_dict().items() if "_factor" not in key}
                for zone in site.zones
            ]
        ),
        "Wells": _filled(wells),
        "Boundaries": _filled(boundaries),
        "Pumping": _filled(pumping),
    }


def read_table(tables: list[dict[str, str]]) -> Table:
    return from_frame(pd.DataFrame(tables), table="Table", read_as="Read as")


def series_table(site: Site, residuals: pd.DataFrame) -> Table:
    length, time = site.units.length, site.units.time
    quantities = set(residuals.get("quantity", ["drawdown"]))
    if "discharge" in quantities:
        length = site.units.rate if len(quantities) == 1 else f"{length}; discharge in {site.units.rate}"
    residuals = residuals.assign(time=residuals["time"].replace(np.inf, np.nan))
    parts = residuals.assign(
        counts=residuals["weight"] > 0,
        # The peak is that of the readings that count, or for want of any the largest of all.
        size=residuals["observed"].abs() + np.where(residuals["weight"] > 0, residuals["observed"].abs().max() + 1, 0),
        square=((residuals["observed"] - residuals["simulated"]) ** 2).where(residuals["weight"] > 0),
    ).groupby(["test", "well"], sort=False)
    columns = {
        "Readings": parts.size(),
        "With weight": parts["counts"].sum(),
        f"First ({time})": parts["time"].min(),
        f"Last ({time})": parts["time"].max(),
        f"Peak ({length})": residuals["observed"].loc[parts["size"].idxmax()].to_numpy(),
        f"RMSE ({length})": np.sqrt(parts["square"].mean()),
    }
    if quantities != {"drawdown"}:
        columns = {"Read": parts["quantity"].first(), **columns}
    return from_frame(pd.DataFrame(columns).dropna(axis=1, how="all").reset_index(), 3, test="Test", well="Well")
