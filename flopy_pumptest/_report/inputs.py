"""A site's inputs as tables."""

import numpy as np
import pandas as pd

from .._site.site import Site
from .tables import Table, from_frame, number

_LISTED_STEPS = 12
MODEL_NAMES = {
    "theis": "Confined aquifer (Theis)",
    "hantush_jacob": "Leaky aquifer without aquitard storage (Hantush and Jacob)",
    "neuman_witherspoon": "Leaky aquifer with aquitard storage (Neuman and Witherspoon)",
    "neuman": "Unconfined aquifer with delayed yield (Neuman)",
    "double_porosity": "Fractures with storage blocks (double porosity)",
    "layered": "Layered ground",
    "host": "Factors on the properties of an existing model",
}


def _filled(rows: list[dict[str, object]]) -> Table:
    return from_frame(pd.DataFrame(rows).dropna(axis=1, how="all"), digits=10)


def _words(value: object) -> object:
    if isinstance(value, dict):
        return ", ".join(f"{key} {number(item, 10)}" for key, item in value.items()) or None
    return ", ".join(number(item, 10) for item in value) or None if isinstance(value, list) else value


def _rounded(site: Site, name: str) -> float | None:
    parameter = site._parameters.get(name)
    if parameter is None or parameter.value is None:
        return None
    return parameter.value if parameter.fixed else float(f"{parameter.value:.4g}")


def input_tables(site: Site) -> dict[str, Table]:
    length, time, rate = site._units.length, site._units.time, site._units.rate
    shown_elsewhere = (*site._parameters, "K", "Sy", "T", "S")
    settings = {key: _words(value) for key, value in site._description["aquifer"].items() if key not in shown_elsewhere}
    layers: list[dict[str, object]] = [
        {"Layer": layer.name, f"Top ({length})": layer.top, f"Bottom ({length})": layer.bottom}
        | {
            f"{key} ({unit})": _rounded(site, f"{layer.name}.{key}")
            for key, unit in (
                ("kh", f"{length}/{time}"),
                ("kv", f"{length}/{time}"),
                ("ss", f"1/{length}"),
                ("resistance", time),
            )
        }
        | {f"Initial head ({length})": layer.head}
        for layer in site._layers
    ]
    wells: list[dict[str, object]] = [
        {"Well": name, f"x ({length})": well.x, f"y ({length})": well.y}
        | {
            f"Screen ({length})": " to ".join(dict.fromkeys(number(z, 10) for z in well.screen))
            if well.screen
            else None
        }
        | {f"Radius ({length})": _rounded(site, f"{name}.radius")}
        | {f"Casing radius ({length})": _rounded(site, f"{name}.casing_radius")}
        | {"Skin": _rounded(site, f"{name}.skin"), "Inflow": well.inflow.replace("_", " ") if well.radius else None}
        | {key: getattr(well, key) for key in ("K", "Sy", "T", "S")}
        for name, well in site._wells.items()
    ]
    boundaries: list[dict[str, object]] = [
        {"Boundary": b.name, "Kind": b.kind, f"Distance ({length})": _rounded(site, f"{b.name}.distance")}
        | {"Azimuth (°)": b.azimuth, "From well": b.well}
        for b in site._boundaries
    ]
    pumping: list[dict[str, object]] = []
    for test in site._tests:
        for well, steps in test.rates.items():
            schedule = "; ".join(f"{number(q, 6)} from {number(t, 6)}" for t, q in steps[:_LISTED_STEPS])
            more = f"; and {len(steps) - _LISTED_STEPS} more steps" if len(steps) > _LISTED_STEPS else ""
            pumping.append({"Test": test.name, "Well": well, f"Rate ({rate}) from time ({time})": schedule + more})
        for well in test.slug:
            pumping.append(
                {"Test": test.name, "Well": well, f"Slug ({length})": _rounded(site, f"{test.name}.{well}.slug")}
            )
    return {
        "Aquifer": _filled([settings]),
        "Layers": _filled(layers),
        "Zones": _filled(
            [
                {key: _words(value) for key, value in zone.items() if "_factor" not in key}
                for zone in site._description.get("zones", ())
            ]
        ),
        "Wells": _filled(wells),
        "Boundaries": _filled(boundaries),
        "Pumping": _filled(pumping),
    }


def series_table(site: Site, residuals: pd.DataFrame) -> Table:
    length, time = site._units.length, site._units.time
    rows = [
        {
            "Test": test,
            "Well": well,
            "Readings": len(part),
            "With weight": int((part["weight"] > 0).sum()),
            f"First ({time})": part["time"].min(),
            f"Last ({time})": part["time"].max(),
            f"Peak ({length})": part["observed"].iloc[np.argmax(part["observed"].abs())],
            f"RMSE ({length})": np.sqrt(np.mean((part["observed"] - part["simulated"]) ** 2)),
        }
        for (test, well), part in residuals.groupby(["test", "well"], sort=False)
    ]
    return from_frame(pd.DataFrame(rows), digits=3)
