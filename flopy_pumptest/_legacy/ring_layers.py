"""An axisymmetric model's layers as a site's."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from .._core.errors import listing
from .draft import Draft, start, tidy
from .ring_model import SAME_VALUE, RingModel, vertical_resistance

# Fewer identical layers than this are taken as the modeller's own, each with one head.
_FEWEST_SLICES = 4
# In a steady model, storage is set so that the slowest response takes this share of the shortest period.
_SETTLING_SHARE = 1e-4


@dataclass
class Profile:
    """One value for each model layer. `resistance` lies between each layer's centre and the next one's."""

    kh: np.ndarray
    kv: np.ndarray | None
    ss: np.ndarray
    sy: np.ndarray
    resistance: np.ndarray
    heads: np.ndarray

    @classmethod
    def of(cls, model: RingModel, rings: slice, draft: Draft) -> "Profile":
        return cls(
            kh=_uniform(model.kh[:, rings], "Conductivity", draft),
            kv=None if model.kv is None else np.median(model.kv[:, rings], axis=1),
            ss=_uniform(model.ss[:, rings], "Specific storage", draft),
            sy=_uniform(model.sy[:, rings], "Specific yield", draft),
            resistance=_uniform(model.resistance[:, rings], "Vertical resistance", draft),
            heads=_uniform(model.heads[:, rings], "The initial head", draft),
        )


def _uniform(values: np.ndarray, what: str, draft: Draft) -> np.ndarray:
    typical = np.median(values, axis=1)
    uneven = np.flatnonzero(~np.isclose(values, typical[:, None], rtol=SAME_VALUE, atol=0).all(axis=1))
    if len(uneven):
        message = f"{what} changes with distance in layer {listing(uneven + 1)}; its median would be used."
        draft.lose("radial_variation_lost", message)
    return typical


def specific_storage(model: RingModel, profile: Profile, draft: Draft) -> np.ndarray:
    """A site is always transient, and each of its aquifers must store something."""
    ss, conducts = profile.ss, profile.kh > 0
    if all(period.steady for period in model.periods):
        # Heads settle across the model in about Ss·R²/K, and through its thickness in about Ss·b·c.
        across = model.faces[-1] ** 2 / profile.kh[conducts].min()
        through = np.ptp(model.elevations) * model.resistance.sum(axis=0).max()
        shortest = min(period.length or 1 for period in model.periods)
        ss = np.full(len(ss), tidy(_SETTLING_SHARE * shortest / (across + through)))
        message = (
            f"The model is steady and has no storage; ss = {ss[0]:g} only makes each period reach its steady state."
        )
        draft.assume("steady_storage_assumed", message)
    elif _is_steady_after_pumping(model):
        draft.lose("steady_periods_lost", "Steady periods during or after pumping would become transient.")
    lacking = (ss == 0) & conducts
    if lacking.any():
        draft.assume("elastic_storage_assumed", "Layers with no elastic storage were given ss = 1e-9.")
    return np.where(lacking, 1e-9, ss)


def _is_steady_after_pumping(model: RingModel) -> bool:
    has_pumped = False
    for period, rates in zip(model.periods, model.pumping, strict=True):
        has_pumped = has_pumped or any(rates.values())
        if has_pumped and period.steady:
            return True
    return False


def site_layers(
    profile: Profile, elevations: np.ndarray, thickness: np.ndarray, first_wet: int, merge: bool
) -> list[dict[str, Any]]:
    """With `merge`, a stack of identical model layers becomes one layer with a kv."""
    kh, kv, ss = profile.kh, profile.kv, profile.ss
    if merge and kv is not None:
        stacks = _stacks(profile, kv, thickness, first_wet)
    else:
        stacks = [[i] for i in range(first_wet, len(kh))]
    layers = []
    # The resistance of half a model layer, where that half lies in a layer with a kv and so is counted there.
    counted = np.zeros(len(kh))
    for stack in stacks:
        top, bottom = stack[0], stack[-1]
        layer = {"name": f"layer{top + 1}", "top": elevations[top], "bottom": elevations[bottom + 1]}
        if kh[top]:
            layer |= {"kh": start(kh[top]), "ss": start(ss[top])}
        else:
            layer |= {"kh": 0, "ss": tidy(ss[top])}
        if len(stack) > 1 and kv is not None:
            layer |= {"name": f"layer{top + 1}_to_{bottom + 1}", "kv": tidy(kv[top])}
            counted[stack] = thickness[stack] / (2 * kv[stack])
        layers.append(layer)
    for layer, stack in zip(layers[:-1], stacks[:-1], strict=True):
        bottom = stack[-1]
        left = profile.resistance[bottom] - counted[bottom] - counted[bottom + 1]
        layer["resistance"] = tidy(left) if left > SAME_VALUE * profile.resistance[bottom] else None
    return layers


def _stacks(profile: Profile, kv: np.ndarray, thickness: np.ndarray, first_wet: int) -> list[list[int]]:
    """The model layers in each layer of the site. Slices of one bed are alike, with no resistance but their own."""

    def material(layer: int) -> list[str]:
        return [f"{values[layer]:.3e}" for values in (profile.kh, kv, profile.ss)]

    own_resistance = vertical_resistance(thickness, kv)
    stacks = []
    for _, members in groupby(range(first_wet, len(kv)), material):
        alike = list(members)
        joints = alike[:-1]
        if len(alike) >= _FEWEST_SLICES and np.allclose(
            profile.resistance[joints], own_resistance[joints], rtol=SAME_VALUE
        ):
            stacks.append(alike)
        else:
            stacks += [[layer] for layer in alike]
    return stacks
