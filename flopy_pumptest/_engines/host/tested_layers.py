"""Which of a host's cells are the aquifer that maps in plan describe. A host may have several."""

import math

import numpy as np

from ..._core.errors import InputError
from ..._core.findings import Finding
from ..._site.aquifers import FieldAquifer
from ..grid.operators import mean_level
from .map_cover import Cover
from .model import HostModel

# Cells that hold less than the first share of the site's aquifer are not it. Below the second, they may not be.
_ABSENT, _DOUBTFUL = 0.5, 0.8
# Cells this many times as thick as the site's aquifer stand for other ground too.
_LUMPED = 2.0
_CHECK = "Check that both use one datum, and see in the changes that the layers are the tested ones."


def tested_layers(aquifer: FieldAquifer, host: HostModel, cover: Cover, length: float) -> tuple[Cover, list[Finding]]:
    """The cells that take the maps. `length` turns the site's lengths into the host's."""
    is_unconfined = aquifer.properties[0] == "K"
    level = mean_level(aquifer.heads.values(), aquifer.top) if is_unconfined else aquifer.top
    top = math.inf if level is None else length * level
    bottom = -math.inf if aquifer.bottom is None else length * aquifer.bottom
    # A water table moves, and no other aquifer lies above it.
    kept = cover.between(host, bottom, math.inf if is_unconfined else top)
    tops, bottoms = host.grid.top[cover.nodes], host.grid.bottom[cover.nodes]
    findings = []
    if math.isfinite(top - bottom):
        share = cover.total(kept * np.maximum(np.minimum(tops, top) - np.maximum(bottoms, bottom), 0)) / (top - bottom)
        # A host of one layer has no other aquifer that could be meant.
        kept = kept & (share >= _ABSENT) if len(host.grid.nodes) > 1 else np.ones_like(kept)
        thickness = cover.total(kept * (host.wet_top[cover.nodes] - bottoms)) / (top - bottom)
        findings += _thin(cover, kept & (share < _DOUBTFUL), share)
        # Maps of K do not set the whole T, and have their own check of the saturated thickness.
        findings += [] if is_unconfined else _thick(cover, kept & (thickness > _LUMPED), thickness)
    elif cover.is_layered:
        findings.append(_without_ends(aquifer))
    if not kept.any():
        raise InputError(
            "the host's active cells under the maps hold less than half of the site's aquifer; check that both use one "
            "datum, and correct aquifer.top and aquifer.bottom"
        )
    if (left := cover.total(kept) == 0).any():
        message = (
            f"{cover.in_columns(left)} the host's active cells hold less than half of the site's aquifer, so those "
            f"columns keep their own values. {_CHECK}"
        )
        findings.append(Finding("columns_left_out", message, aquifer.properties))
    return cover.only(kept), findings


def _thin(cover: Cover, where: np.ndarray, share: np.ndarray) -> list[Finding]:
    if not where.any():
        return []
    message = (
        f"{cover.in_columns(where)} the host's layers that took the maps hold as little as {share[where].min():.0%} "
        f"of the site's aquifer. {_CHECK}"
    )
    return [Finding("thickness_differs", message)]


def _thick(cover: Cover, where: np.ndarray, ratio: np.ndarray) -> list[Finding]:
    if not where.any():
        return []
    message = (
        f"{cover.in_columns(where)} the host's layers that took the maps are up to {ratio[where].max():.3g} times as "
        "thick as the site's aquifer, and now have its T alone. If they stand for other aquifers too, split them."
    )
    return [Finding("thickness_differs", message, ("T",))]


def _without_ends(aquifer: FieldAquifer) -> Finding:
    layers = "layers"
    if aquifer.top is not None:
        layers = "layers below aquifer.top"
    elif aquifer.bottom is not None:
        layers = "layers above aquifer.bottom"
    message = (
        f"The site does not say between what depths its aquifer lies, so all the host's {layers} together were given "
        "the mapped T and S. If only some were tested, give aquifer.top and aquifer.bottom, with T = {} to keep the "
        "aquifer confined, and map it again."
    )
    return Finding("all_layers_scaled", message, aquifer.properties)
