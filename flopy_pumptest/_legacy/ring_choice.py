"""Of the sites that an axisymmetric model could become, the most readable that still gives its drawdown."""

import copy

import numpy as np

from .._engines.survey import requested
from .draft import Draft
from .ring_model import RingModel
from .ring_site import describe
from .trial import drawdown_of, old_against_new, site_of

# Beyond these shares, of the peak and of the thickness, merging layers or fixing the water table would be noticed.
_SAME_DRAWDOWN = 0.01
_MOVING_WATER_TABLE = 0.03


def simplest_draft(model: RingModel, begun: Draft) -> Draft:
    merged, unmerged = copy.deepcopy(begun), copy.deepcopy(begun)
    describe(model, merged, merge=True)
    describe(model, unmerged, merge=False)
    draft = unmerged if _merging_changes_drawdown(merged, unmerged) else merged
    if draft.free_surface:
        _choose_water_table(draft, draft.free_surface)
    return draft


def _merging_changes_drawdown(merged: Draft, unmerged: Draft) -> bool:
    if merged.old is None or merged.lost or merged.description["layers"] == unmerged.description["layers"]:
        return False
    simple, full = (old_against_new(site_of(draft), draft) for draft in (merged, unmerged))
    gaps = (simple["new"] - full["new"]).abs().groupby(simple["well"]).max()
    peaks = full["new"].abs().groupby(simple["well"]).max()
    return bool((gaps > _SAME_DRAWDOWN * peaks).any())


def _choose_water_table(draft: Draft, well_under_free_surface: dict[str, object]) -> None:
    site, uppermost = site_of(draft), draft.description["layers"][0]
    peak = np.abs(drawdown_of(site, requested(site, None))).max()
    if peak > _MOVING_WATER_TABLE * (uppermost["top"] - uppermost["bottom"]):
        draft.description["aquifer"]["top"] = "free_surface"
        draft.description["wells"]["PW"] |= well_under_free_surface
        message = "The water table moves enough to matter, so it is a free surface, round a well of one head."
        draft.assume("free_surface_assumed", message)
    else:
        message = "Drawdown is small beside the thickness, so the water table is kept at a fixed level."
        draft.assume("fixed_water_table_assumed", message)
