"""An axisymmetric model as a layered site: its boundaries, wells and test."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError, UnsupportedError, counted, listing
from .._engines.host.model import DRY_HEAD
from .._engines.mf6.project import step_ends
from .draft import Draft, start, tidy
from .ring_layers import Profile, site_layers, specific_storage
from .ring_model import RingModel

# A first column that conducts this many times better than the ground stands for the inside of the well.
_BORE_CONTRAST = 50
# Initial heads within this share of the model's thickness are level.
_LEVEL_HEADS = 1e-6
# Shares of a rate within this of each other are one share, rounded.
_SAME_SHARE = 0.005
# Enough of the old model's step ends to draw a smooth curve.
_MOST_TIMES = 60
# Where a model observes nothing, wells are put this far through its rings: clear of both the well and the rim.
_DEFAULT_RINGS = (0.25, 0.4, 0.55)


def describe(model: RingModel, draft: Draft, merge: bool) -> None:
    """Fill in the draft. With `merge`, stacks of identical layers become one with a kv."""
    model.check(draft.source)
    steps = _rate_steps(model, draft)
    well: dict[str, Any] = {"x": 0, "y": 0, "radius": tidy(model.faces[0]) or None}
    screened = sorted({layer for period in model.pumping for layer, _ in period})
    ground = slice(None)
    if model.kh[:, 0].max() > _BORE_CONTRAST * model.kh[:, 1:].max():
        opened = list(np.flatnonzero(model.kh[:, 0] > _BORE_CONTRAST * model.kh[:, 1]))
        well |= _bore(model, opened, draft)
        screened, ground = sorted({*opened, *screened}), slice(1, None)

    profile = Profile.of(model, ground, draft)
    if np.ptp(profile.heads) > _LEVEL_HEADS * np.ptp(model.elevations):
        draft.lose("initial_heads_lost", "The initial head differs between layers; it would be taken as level.")
    aquifer, elevations, head = _boundaries(model, draft), model.elevations.copy(), profile.heads[0]
    first_wet = 0
    if model.dewaters.any() or profile.sy.any():
        first_wet = int(np.argmax(elevations[1:] < head))
    if head <= elevations[first_wet] and aquifer["top"] == "closed":
        if model.dewaters[first_wet]:
            elevations[first_wet] = head
        if profile.sy[first_wet] and not all(period.steady for period in model.periods):
            aquifer |= {"top": "water_table", "sy": start(profile.sy[first_wet])}
    profile.ss = specific_storage(model, profile, draft)
    layers = site_layers(profile, elevations, model.thickness, first_wet, merge)

    screened = [layer for layer in screened if layer >= first_wet]
    if not screened:
        raise InputError("the pumped cells are dry from the start; check the initial heads", source=draft.source)
    well["screen"] = [elevations[screened[0]], elevations[screened[-1] + 1]]
    if "inflow" not in well:
        well["inflow"] = _inflow(model, screened, profile.kh, elevations, draft)
    wells = {"PW": well} | _observation_wells(model, elevations, screened, first_wet)
    began = steps[0][0]
    test = {"name": "test", "rates": {"PW": steps}, "times": _times(model, began)}

    draft.description |= {"aquifer": aquifer, "layers": layers, "wells": wells, "tests": [test]}
    draft.carried += [
        f"{counted(len(profile.kh), 'model layer')} as {len(layers)}, with their true conductivities and storage.",
        f"The rates of {counted(len(model.periods), 'stress period')}.",
    ]
    if profile.kv is not None and any("kv" not in layer for layer in layers) and len(layers) > 1:
        values = listing(map(tidy, profile.kv[first_wet:]), 12)
        message = f"Layers without a kv keep their one head; their kv ({values}) is in the resistances."
        draft.assume("kv_in_resistances", message)
    draft.old = _old_drawdown(model, list(wells), head, began)
    if aquifer["top"] == "water_table" and model.dewaters[first_wet]:
        draft.free_surface = {"radius": well["radius"] or tidy(model.faces[1] / 2), "inflow": "equal_head"}


def _rate_steps(model: RingModel, draft: Draft) -> list[list[float]]:
    """The time and the new rate at each change of rate."""
    rings = {ring for period in model.pumping for _, ring in period}
    if rings != {0}:
        cause = "wells lie away from the axis, where they stand for whole rings" if rings else "no well is pumped"
        raise UnsupportedError(f"{cause}, so this is not a pumping test that can be converted", source=draft.source)
    steps, before = [], 0.0
    for time, period in zip(model.period_starts, model.pumping, strict=True):
        rate = tidy(sum(period.values()))
        if rate != before:
            steps.append([float(time), rate])
        before = rate
    return steps or [[0.0, 0.0]]


def _times(model: RingModel, began: float) -> list[float]:
    by_period = [
        period_start + step_ends(period.length, period.steps, period.multiplier)
        for period_start, period in zip(model.period_starts, model.periods, strict=True)
    ]
    ends = np.concatenate(by_period)
    ends = ends[ends > began]
    chosen = np.unique(np.geomspace(1, len(ends), _MOST_TIMES).astype(int) - 1)
    return [tidy(time) for time in ends[chosen]]


def _bore(model: RingModel, opened: list[int], draft: Draft) -> dict[str, Any]:
    """The casing holds what the first column stores: π·rc² = S·π·(r₁² − r₀²)."""
    storativity = (model.ss[:, 0] * model.thickness)[opened].sum()
    if model.heads[0, 0] <= model.elevations[opened[0]]:
        storativity += model.sy[opened[0], 0]
    casing_radius = np.sqrt(storativity * (model.faces[1] ** 2 - model.faces[0] ** 2))
    message = "The innermost cell, with its huge conductivity, is taken as the inside of the well."
    draft.assume("first_column_is_well", message, ("PW",))
    return {"radius": tidy(model.faces[1]), "casing_radius": tidy(casing_radius) or None, "inflow": "equal_head"}


def _boundaries(model: RingModel, draft: Draft) -> dict[str, Any]:
    aquifer: dict[str, Any] = {"model": "layered", "top": "closed", "base": "closed"}
    whole_layers = np.asarray(model.fixed.all(axis=1))
    unexplained = model.fixed.copy()
    for side, layer in (("top", 0), ("base", -1)):
        if whole_layers[layer]:
            aquifer[side] = "fixed_head"
            unexplained[layer] = False
    if model.fixed[:, -1].all() and not whole_layers.all():
        # A fixed head acts at its cell's centre, and a closed boundary at the last face.
        aquifer |= {"outer": "fixed_head", "outer_radius": tidy(model.centres[-1])}
        unexplained[:, -1] = False
    else:
        aquifer |= {"outer": "closed", "outer_radius": tidy(model.faces[-1])}
    if unexplained.any():
        message = "Fixed heads cover only part of the top, the base or the rim, or lie inside; they would be dropped."
        draft.lose("fixed_heads_lost", message)
    return aquifer


def _inflow(model: RingModel, screened: list[int], kh: np.ndarray, elevations: np.ndarray, draft: Draft) -> str:
    """A rate divided by length is uniform inflow. One divided by transmissivity stands for a well of one head."""
    layers = np.arange(screened[0], screened[-1] + 1)
    lengths = np.where(kh[layers] > 0, -np.diff(elevations)[layers], 0)
    pumped_periods = [period for period in model.pumping if sum(period.values())]
    rates = [np.array([period.get((layer, 0), 0.0) for layer in layers]) for period in pumped_periods]

    def is_divided_by(weights: np.ndarray) -> bool:
        return all(np.allclose(rate / rate.sum(), weights / weights.sum(), atol=_SAME_SHARE) for rate in rates)

    if is_divided_by(lengths):
        return "uniform" if len(layers) > 1 else "equal_head"
    if not is_divided_by(lengths * kh[layers]):
        draft.lose(
            "rate_division_lost",
            "The rate is divided among the layers neither by length nor by transmissivity; it would be by the latter.",
            ("PW",),
        )
    return "equal_head"


def _observation_wells(model: RingModel, elevations: np.ndarray, screened: list[int], first_wet: int) -> dict[str, Any]:
    if not model.points:
        rings = np.unique(np.round(np.array(_DEFAULT_RINGS) * len(model.centres)).astype(int).clip(1))
        mid_screen = screened[len(screened) // 2]
        for ring in rings:
            for layer in {first_wet, mid_screen}:
                model.points[f"r{model.centres[ring]:.3g}_L{layer + 1}"] = layer, int(ring)
    return {
        name: {"x": tidy(model.centres[ring]), "y": 0, "screen": [elevations[layer], elevations[layer + 1]]}
        for name, (layer, ring) in model.points.items()
        if ring > 0 and layer >= first_wet and name != "PW"
    }


def _old_drawdown(model: RingModel, wells: list[str], initial_head: float, began: float) -> pd.DataFrame | None:
    if model.old is None:
        return None
    times, heads = model.old
    parts = []
    for name, (layer, ring) in model.points.items():
        if name in wells:
            own = heads[name] if isinstance(heads, dict) else heads[:, layer, ring]
            parts.append(pd.DataFrame({"well": name, "time": times, "drawdown": initial_head - own}))
    if not parts:
        return None
    table = pd.concat(parts)
    return table[(table["time"] > began) & (table["drawdown"].abs() < DRY_HEAD)]
