"""The third dimension of a field site: its layers of cells, its screens, and any layered ground as a mean."""

import math

import numpy as np
from scipy.spatial import KDTree, distance

from ..._engines.grid.cells import Grid
from ..._engines.grid.network import Screen, Volume
from ..._engines.grid.volume_cells import VolumeGrid
from ..._estimation.other_matches import radius_or_typical
from ..._site.access import fault, field_of
from ..._site.schema import Layer
from ..._site.site import Site
from ..._site.values import nominal

# A height that is left out gives so many layers: no fewer, no more, and otherwise as many as part the screens of one
# borehole by this many cells, and give each of the site's layers this many.
_FEWEST_LAYERS, _MOST_LAYERS, _CELLS_BETWEEN_SCREENS, _CELLS_A_LAYER = 8, 40, 3, 2
# In ground stretched to be isotropic, the gap between neighbouring boreholes is this many heights of a cell.
_HEIGHTS_BETWEEN_BOREHOLES = 5
# Where the search for Kz/Kr begins, unless the site says.
FIRST_KZ_KR = 0.3
# A layer whose Kz differs from a neighbour's by this factor must have its cells.
_CONTRAST = 5
# An aquitard may have no horizontal flow and no storage, which have no logarithms. It keeps this share of the
# largest specific storage, and a horizontal conductivity as large as its vertical one.
_LEAST_STORAGE_SHARE = 1e-3
_ROUNDING = 1e-6


def _ends(site: Site) -> tuple[float, float]:
    aquifer = field_of(site)
    return aquifer.top or 0.0, aquifer.bottom or 0.0


def screens_of(site: Site) -> tuple[Screen, ...]:
    """A well without one is open over the whole aquifer."""
    screens = []
    for well in site.wells_and_ports.values():
        top, bottom = well.screen or _ends(site)
        radius = radius_or_typical(site, well)
        screens.append(Screen(well.x, well.y, top, bottom, radius, equal_head=well.inflow == "equal_head"))
    return tuple(screens)


def layer_count(site: Site) -> int:
    (top, bottom), height = _ends(site), field_of(site).cell_height
    if height is None:
        return _chosen_count(site)
    count = (top - bottom) / height
    if abs(count - round(count)) > _ROUNDING or round(count) < 2:
        cause = f"{height:g} does not divide the thickness of {top - bottom:g} into two or more whole cells"
        raise fault(site, f"aquifer.cell_height: {cause}; adjust it")
    return round(count)


def _chosen_count(site: Site) -> int:
    """Enough to part the screens, and among such counts the one whose faces best meet their ends and the layers'."""
    (top, bottom), screens = _ends(site), screens_of(site)
    middles: dict[tuple[float, float], set[float]] = {}
    for screen in screens:
        middles.setdefault((screen.x, screen.y), set()).add((screen.top + screen.bottom) / 2)
    gaps = np.concatenate([np.diff(sorted(borehole)) for borehole in middles.values()])
    heights = [np.median(gaps) / _CELLS_BETWEEN_SCREENS if len(gaps) else np.inf]
    heights += [(layer.top - layer.bottom) / _CELLS_A_LAYER for layer in _contrasting_layers(site)]
    if len(middles) > 1:
        neighbours = KDTree(list(middles)).query(list(middles), 2)[0][:, 1]
        kz_kr = nominal(field_of(site).kz_kr or 1.0) or FIRST_KZ_KR
        heights.append(math.sqrt(kz_kr) * np.median(neighbours) / _HEIGHTS_BETWEEN_BOREHOLES)
    fewest = int(np.clip(np.ceil((top - bottom) / min(heights) - _ROUNDING), _FEWEST_LAYERS, _MOST_LAYERS))
    ends = [end for screen in screens if screen.top > screen.bottom for end in (screen.top, screen.bottom)]
    depths = (top - np.array([top, *ends, *(layer.bottom for layer in site.layers)])) / (top - bottom)
    counts = np.arange(fewest, min(fewest * 3 // 2, _MOST_LAYERS) + 1)
    in_cells = counts[:, None] * depths.clip(0, 1)
    return int(counts[np.argmin(np.abs(in_cells - in_cells.round()).mean(axis=1).round(6))])


def _contrasting_layers(site: Site) -> list[Layer]:
    logs = np.log([nominal(layer.kv) or nominal(layer.kh) or 1.0 for layer in site.layers])
    contrasts = np.pad(np.abs(np.diff(logs)) >= math.log(_CONTRAST), 1)
    top, bottom = _ends(site)
    within = [(i, layer) for i, layer in enumerate(site.layers) if layer.bottom < top and layer.top > bottom]
    return [layer for i, layer in within if contrasts[i] or contrasts[i + 1]]


def thin_layers(site: Site, height: float) -> list[str]:
    """Those that stand out and have too few cells, or whose resistance is spread into the cells of a screen."""
    least = _CELLS_A_LAYER * height * (1 - _ROUNDING)
    names = [layer.name for layer in _contrasting_layers(site) if layer.top - layer.bottom < least]
    screens = screens_of(site)
    for layer in site.layers:
        resists = (nominal(layer.resistance) or 0) * (nominal(layer.kv) or nominal(layer.kh) or 0) > _CONTRAST * height
        gaps = [max(screen.bottom - layer.bottom, layer.bottom - screen.top) for screen in screens]
        if resists and min(gaps) < height * (1 - _ROUNDING):
            names.append(layer.name)
    return list(dict.fromkeys(names))


def layer_values(site: Site) -> dict[str, np.ndarray]:
    """The layers' K, Kz and Ss, for each layer of cells. Horizontal flow is in parallel, and vertical in series."""
    levels = np.linspace(*_ends(site), layer_count(site) + 1)
    height = levels[0] - levels[1]
    conductance, resistance, storage = np.zeros((3, len(levels) - 1))
    for layer in site.layers:
        kh, kv, ss, below = (nominal(value) or 0.0 for value in (layer.kh, layer.kv, layer.ss, layer.resistance))
        within = np.maximum(np.minimum(levels[:-1], layer.top) - np.maximum(levels[1:], layer.bottom), 0)
        conductance += within * (kh or kv)
        # A layer that has one head in a fit is taken as isotropic.
        resistance += within / (kv or kh)
        storage += within * ss
        if levels[-1] < layer.bottom < levels[0]:
            # A resistance is shared by the cells within half a height of it.
            resistance += below * np.maximum(1 - np.abs(levels[:-1] - height / 2 - layer.bottom) / height, 0)
    storage = np.maximum(storage, _LEAST_STORAGE_SHARE * storage.max())
    return {"K": conductance / height, "Kz": height / resistance, "Ss": storage / height}


def profiles(site: Site) -> list[np.ndarray]:
    """For ln K and ln Ss, what each layer of cells adds to the mean over the depth."""
    if not site.layers:
        return [np.zeros(1), np.zeros(1)]
    values = layer_values(site)
    logarithms = [np.log(values[name]) for name in ("K", "Ss")]
    return [by_layer - by_layer.mean() for by_layer in logarithms]


def anisotropy(site: Site) -> np.ndarray:
    """By layer of cells, the Kz/Kr of the site's layers, which its `kz_kr` multiplies."""
    if not site.layers:
        return np.ones(layer_count(site))
    values = layer_values(site)
    return values["Kz"] / values["K"]


def volume_over(plan: Grid, site: Site) -> Volume:
    aquifer, (top, bottom), count = field_of(site), _ends(site), layer_count(site)
    volume = Volume(
        grid=VolumeGrid(plan, top, (top - bottom) / count, count),
        heads={str(edge): head for edge, head in aquifer.heads.items()},
        steady=aquifer.steady,
        water_table=aquifer.Sy is not None and not aquifer.steady,
        anisotropy=anisotropy(site),
        screens=screens_of(site),
    )
    _refuse_shared_boreholes(volume, site)
    return volume


def _refuse_shared_boreholes(volume: Volume, site: Site) -> None:
    """A long screen joins its layers in every test, so it cannot have been open while packers stood in it."""
    names, slack = list(site.wells_and_ports), _ROUNDING * volume.grid.height
    for i in volume.long_screens:
        long = volume.screens[i]
        for j, other in enumerate(volume.screens):
            beside = math.hypot(other.x - long.x, other.y - long.y) < long.radius
            if j != i and beside and other.top > long.bottom + slack and other.bottom < long.top - slack:
                raise fault(
                    site,
                    f"wells.{names[i]}: its screen would join the layers in every test, also while {names[j]} is "
                    'packed off in it; give it inflow = "uniform", or leave it out',
                )


def gaps_in_cells(volume: Volume, kz_kr: float) -> np.ndarray:
    """By pumped well and other well: between their screens, in the longest side of a cell.

    Depths are stretched by √(Kr/Kz) at the pumped well, which makes the ground there isotropic. Wells that span the
    whole aquifer draw level flow, to which the height of a cell does not matter.
    """
    grid, screens = volume.grid, volume.screens
    in_plan = distance.squareform(distance.pdist([(screen.x, screen.y) for screen in screens]))
    tops, bottoms = np.array([(screen.top, screen.bottom) for screen in screens]).T
    inset = np.minimum(tops - bottoms, grid.height) / 2
    below = np.maximum((bottoms + inset)[:, None] - (tops - inset), 0)
    ratios = [volume.anisotropy[grid.shares_of(screen.top, screen.bottom) > 0].max() for screen in screens]
    stretch = 1 / np.sqrt(kz_kr * np.array(ratios))[:, None]
    is_partial = (tops - bottoms < np.ptp(grid.levels) - grid.height)[:, None]
    side = np.maximum(grid.cell, is_partial * stretch * grid.height)
    return np.hypot(in_plan, stretch * np.maximum(below, below.T)) / side
