"""Data files of MLU 2.25. The layout is known from sample files, not from a specification."""

import math
import re
from typing import Any

import pandas as pd

from .draft import Draft, Hints, OldFile, free_name, start, tidy
from .fortran import real
from .lines import Lines


def recognises(file: OldFile) -> bool:
    return file.text.startswith("=== MLU data file")


def _after_colon(lines: Lines, key: str) -> str:
    return lines.skip_to(key).partition(":")[2].strip()


def _count(lines: Lines, key: str) -> int:
    text = _after_colon(lines, key)
    if not re.fullmatch(r"\d{1,4}", text):
        raise lines.fault(f"expected a count after '{key}'; correct that line")
    return int(text)


def read(file: OldFile, hints: Hints) -> Draft:
    lines, draft = Lines(file.text, file.source), Draft("MLU data file", file.source)
    title, logarithmic = _after_colon(lines, "Name"), re.search(r"(?im)^log.*fitting", file.text)
    draft.set_units(_after_colon(lines, "Length"), _after_colon(lines, "Time"), hints)
    aquifer, layers, codes = _layers(lines, draft)
    aquifers = [layer for layer in layers if layer["kh"]]
    wells, rates = _pumped_wells(lines, draft, aquifers)
    _mark_estimated(layers, codes, [wells[name]["screen"] for name in rates], draft)
    data, weights = _observations(lines, draft, wells, aquifers)
    test = {"name": "test", "rates": rates, "data": data if len(data) else None, "weights": weights or None}
    draft.description |= {"title": title, "aquifer": aquifer, "layers": layers, "wells": wells, "tests": [test]}
    draft.description["fit"] = {"residuals": "log"} if logarithmic else None
    draft.carried += [f"{len(layers)} layers, {len(wells)} wells with their radii and skins, and {len(data)} readings."]
    return draft


def _layers(lines: Lines, draft: Draft) -> tuple[dict[str, Any], list[dict[str, Any]], list[tuple[float, float]]]:
    try:
        top = real(_after_colon(lines, "Top level"))
    except ValueError:
        raise lines.fault("expected a number after 'Top level'; correct that line") from None
    count = _count(lines, "No of (sub)aquifers")
    ends = [_after_colon(lines, f"{end} Aquitard").casefold() for end in ("Top", "Base")]
    if not count or not set(ends) <= {"absent", "leaky", "impervious"}:
        raise lines.fault("expected at least one aquifer, and aquitards that are Absent, Leaky or Impervious")
    lines.skip_to("=== Thickness")
    # Aquifers alternate with aquitards, and there may be an aquitard above and below them all.
    kinds = ["aquifer", "aquitard"] * (count - 1) + ["aquifer"]
    if ends[0] != "absent":
        kinds.insert(0, "aquitard")
    if ends[1] != "absent":
        kinds.append("aquitard")
    layers: list[dict[str, Any]] = []
    codes = []
    for i, kind in enumerate(kinds, 1):
        (thickness, value, code, storage, storage_code), name = lines.numbers_and_label("thickness T|c x S x")
        if min(thickness, value) <= 0:
            raise lines.fault("thickness, T and c must be above zero; correct them")
        layer = {
            "name": free_name(name, (other["name"] for other in layers), f"layer{i}"),
            "top": top,
            "bottom": round(top - thickness, 9),
        }
        # The value is an aquifer's transmissivity T = Kh·b, or an aquitard's resistance c = b / Kv.
        if kind == "aquifer":
            layer["kh"] = tidy(value / thickness)
        else:
            layer |= {"kh": 0, "kv": tidy(thickness / value)}
        layers.append(layer | {"ss": tidy(storage / thickness)})
        codes.append((code, storage_code))
        top = round(top - thickness, 9)
    sides = ["fixed_head" if end == "leaky" else "closed" for end in ends]
    return {"model": "layered", "top": sides[0], "base": sides[1]}, layers, codes


def _mark_estimated(
    layers: list[dict[str, Any]], codes: list[tuple[float, float]], screens: list[list[float]], draft: Draft
) -> None:
    """`codes` has, for each layer, MLU's optimisation codes of its T or c, and of its S."""
    has_codes = any(map(any, codes))
    if has_codes:
        draft.assume("estimated_by_code", "Values that share a non-zero code are estimated as a group.")
    else:
        draft.assume(
            "estimated_by_default",
            "The file marks nothing to optimise, so the pumped layers and the aquitards beside them are set to "
            "be estimated.",
        )
    for layer, (flow_code, storage_code) in zip(layers, codes, strict=True):
        touches_screen = any(layer["top"] >= bottom and layer["bottom"] <= top for top, bottom in screens)
        conductivity = "kh" if layer["kh"] else "kv"
        for key, code in ((conductivity, flow_code), ("ss", storage_code)):
            if not layer[key]:
                continue
            if code:
                layer[key] = start(layer[key], group=f"{key}{code:g}")
            elif touches_screen and not has_codes:
                layer[key] = start(layer[key])


def _bore(casing: float, radius: float, skin: float, draft: Draft) -> dict[str, Any]:
    if skin:
        draft.assume("skin_dimensionless", "MLU's skin is taken to be the dimensionless skin factor.")
    if not radius:
        return {}
    return {"radius": radius, "casing_radius": casing or None, "skin": skin or None}


def _pumped_wells(lines: Lines, draft: Draft, aquifers: list[dict[str, Any]]) -> tuple[dict[str, Any], dict[str, Any]]:
    wells: dict[str, Any] = {}
    rates = {}
    count = _count(lines, "No. of wells")
    lines.skip_to("=== X")
    for i in range(count):
        (x, y, casing, _, radius, _, skin, _, periods), label = lines.numbers_and_label(
            "X Y casing x screen x skin x periods"
        )
        name = free_name(label, wells, f"PW{i + 1}")
        wells[name] = {"x": x, "y": y, **_bore(casing, radius, skin, draft)}
        rates[name] = [lines.numbers("time rate") for _ in range(int(periods))]
    if count > 1:
        draft.assume(
            "screens_by_character",
            "With several pumped wells, the screens are read as one character a well; check them.",
        )
    lines.skip_to("=== Well screens")
    marks = ["".join(lines.text("the screens").split()).ljust(count) for _ in aquifers]
    for i, name in enumerate(wells):
        opened = [k for k, row in enumerate(marks) if row[i] == "1"]
        if not opened:
            raise lines.fault(f"well {name} is screened in no aquifer; correct the lines above")
        if len(opened) != opened[-1] - opened[0] + 1:
            draft.lose(
                "separate_screens_lost",
                f"{name} is cased off between its screens; it would be open to every aquifer between them.",
                (name,),
            )
        wells[name]["screen"] = [aquifers[opened[0]]["top"], aquifers[opened[-1]]["bottom"]]
    return wells, rates


def _observations(
    lines: Lines, draft: Draft, wells: dict[str, Any], aquifers: list[dict[str, Any]]
) -> tuple[pd.DataFrame, dict[str, float]]:
    pumped, weights = dict(wells), {}
    rows: list[tuple[Any, ...]] = []
    count = _count(lines, "No. of observation wells")
    lines.skip_to("=== X")
    for i in range(count):
        (x, y, number, casing, _, radius, _, skin, _, readings), label = lines.numbers_and_label(
            "X Y layer casing x screen x skin x count"
        )
        if not 1 <= number <= len(aquifers):
            raise lines.fault(f"there is no aquifer {number:g}; correct that line")
        screen = [aquifers[int(number) - 1][end] for end in ("top", "bottom")]
        inside = [
            name
            for name, well in pumped.items()
            if math.hypot(x - well["x"], y - well["y"]) <= well.get("radius", 0)
            and well["screen"][0] >= screen[0] > well["screen"][1]
        ]
        name = inside[0] if inside else free_name(label, wells, f"OW{i + 1}")
        if inside:
            draft.assume(
                "read_in_pumped_well",
                f"Observation well {label} lies inside pumped well {name}, and is taken to be its level.",
                (name,),
            )
        else:
            wells[name] = {"x": x, "y": y, "screen": screen, **_bore(casing, radius, skin, draft)}
        if readings < 0:
            weights[name] = 0.0
            draft.assume(
                "well_left_out",
                f"The negative count of {label} is taken to mean that it is left out of the fit (weight 0).",
                (name,),
            )
        rows += [(name, *lines.numbers("time drawdown")) for _ in range(abs(int(readings)))]
    return pd.DataFrame(rows, columns=["well", "time", "drawdown"]), weights
