"""A field site's grid and priors, with whatever the user left out chosen from the wells and readings."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import distance

from ..._engines.grid.cells import EDGES, FASTEST_GROWTH, Grid
from ..._engines.grid.choice import AnyDomain
from ..._engines.grid.operators import Domain, mean_level
from ..._engines.survey import Survey, well_points
from ..._estimation.theis_match import theis_match
from ..._site import aquifers
from ..._site.access import fault, field_of, is_volume
from ..._site.aquifers import FieldAquifer
from ..._site.site import Site
from ..._site.values import Estimate, nominal
from . import depth
from .prior import Constant, Prior, Structure

MAX_CELLS = 1_000_000
# Where the estimation of a prior begins: moderate variances of log conductivity and log storage, a length that the
# wells can resolve, and a mean that is good to a factor of e.
_DEFAULT_VARIANCES = (0.7, 0.2)
_LENGTHS_ACROSS_WELLS = 3
_LENGTHS_ACROSS_DEPTH = 5
GUESSED_MEAN_VARIANCE = 1.0
# Where the search for a constant begins, unless the site says.
_FIRST_CONSTANTS = {"kz_kr": depth.FIRST_KZ_KR, "Sy": 0.1}
# Steady flow does not feel storage, so any value will do.
_UNFELT_STORAGE = 0.1
# A cell that is left out resolves the gap between neighbouring wells, unless the inversion would then take minutes.
_CELLS_BETWEEN_WELLS = 6
_AUTOMATIC_CELLS, _AUTOMATIC_IN_VOLUME, _FEWEST_COLUMNS = 3000, 15_000, 900
# Rounding to a plain number can shrink a cell by a quarter, so it is first made this much too large.
_ROOM_TO_ROUND = 1.5
# A distant edge lies so many sides of the core away, and so many diffusion lengths √(Tt/S) more, that no cone reaches
# it even where the ground is far more conductive than its mean.
_REACH_IN_SIDES, _REACH_IN_DIFFUSION_LENGTHS = 10, 30
# Each further row costs much more in three dimensions. At this share of that reach, an edge is still not felt unless
# the diffusivity is six times its first guess.
_SHARE_IN_VOLUME = 0.25
# An edge this far off has its image well at u = 6, where W(u) is below a thousandth.
_UNFELT_IN_DIFFUSION_LENGTHS = 2.5


def priors_of(site: Site) -> list[aquifers.Prior]:
    aquifer = field_of(site)
    return [getattr(aquifer, name) or aquifers.Prior() for name in aquifer.properties]


def left_out(site: Site) -> frozenset[str]:
    """The statistics that the site does not give, by their names in a result."""
    given = {"noise": site.fit.noise}
    for name, prior in zip(field_of(site).properties, priors_of(site), strict=True):
        given |= {f"{name}.{key}": getattr(prior, key) for key in ("mean", "variance", "length", "vertical_length")}
    return frozenset(name for name, value in given.items() if value is None)


def well_places(site: Site) -> np.ndarray:
    """By well: x, y, and in three dimensions the elevation of the middle of its screen."""
    if not is_volume(site):
        return well_points(site)
    return np.array([(screen.x, screen.y, (screen.top + screen.bottom) / 2) for screen in depth.screens_of(site)])


def _thickness(aquifer: FieldAquifer, name: str) -> float:
    """What a property is multiplied by to give T or S."""
    if name not in ("K", "Ss"):
        return 1.0
    heads = aquifer.heads.values() if aquifer.properties[1] == "Sy" else ()
    return mean_level(heads, aquifer.top) - (aquifer.bottom or 0.0)


def _across_boreholes(survey: Survey) -> Survey:
    """Without the readings above or below a pump, of which Theis's curve knows nothing."""
    points, readings = well_points(survey.site), survey.readings
    apart = np.ones(len(readings), bool)
    for stress in survey.stresses:
        apart &= (readings.test != stress.test) | (points[readings.well] != points[stress.well]).any(axis=1)
    return survey.at(readings.select(apart)) if apart.any() else survey


def _known_values(survey: Survey, name: str, prior: aquifers.Prior) -> list[float]:
    """The site's mean, else its layers or table of cells, else the value of a Theis curve, else its measurements."""
    site, aquifer = survey.site, field_of(survey.site)
    is_storage = name == aquifer.properties[1]
    if prior.mean is not None:
        return [prior.mean]
    if site.layers:
        return list(depth.layer_values(site)[name])
    if aquifer.fields:
        return list(aquifer.fields[name])
    if np.isfinite(survey.readings.drawdown).all():
        match = theis_match(_across_boreholes(survey) if is_volume(site) else survey)
        return [(match.S if is_storage else match.T) / _thickness(aquifer, name)]
    measured = [getattr(well, name) for well in site.wells_and_ports.values() if getattr(well, name) is not None]
    if measured:
        return measured
    if is_storage and aquifer.steady:
        return [_UNFELT_STORAGE]
    raise fault(site, f"aquifer.{name}.mean: is missing, and there are no readings to guess it from; give it")


def first_means(survey: Survey) -> np.ndarray:
    """A first guess at the mean logarithm of each property, and then at each constant's."""
    priors = zip(field_of(survey.site).properties, priors_of(survey.site), strict=True)
    means = [np.log(_known_values(survey, name, prior)).mean() for name, prior in priors]
    return np.array([*means, *(constant.mean for constant in constants_of(survey.site))])


def constants_of(site: Site) -> list[Constant]:
    """In three dimensions: Kz/Kr, and under a water table Sy."""
    aquifer, given = field_of(site), {}
    if is_volume(site):
        given["kz_kr"] = nominal(aquifer.kz_kr or 1.0), isinstance(aquifer.kz_kr, Estimate)
        if aquifer.Sy and not aquifer.steady:
            given["Sy"] = aquifer.Sy.mean, aquifer.Sy.mean is None
    return [
        Constant(name, math.log(value or _FIRST_CONSTANTS[name]), GUESSED_MEAN_VARIANCE if estimated else 0.0)
        for name, (value, estimated) in given.items()
    ]


def lay_out(survey: Survey, means: np.ndarray) -> AnyDomain:
    site, aquifer = survey.site, field_of(survey.site)
    gaps = distance.squareform(distance.pdist(well_points(site)))
    if not gaps.any():
        raise fault(site, "wells: all lie at one point in plan; give their coordinates, or fit one borehole as layers")
    layers = depth.layer_count(site) if is_volume(site) else 1
    columns = max(_AUTOMATIC_IN_VOLUME / layers, _FEWEST_COLUMNS) if is_volume(site) else _AUTOMATIC_CELLS
    extent, sides, cell = _core(site, gaps, columns)
    if layers * sides.prod() / cell**2 > MAX_CELLS:
        raise fault(site, f"aquifer.cell: gives more than the limit of {MAX_CELLS} cells; enlarge it")
    distant: Sequence[str] = aquifer.distant or ()
    if aquifer.distant is None and aquifer.extent is None:
        # An extent that we chose is no boundary of the aquifer.
        distant = EDGES
    reach = _REACH_IN_SIDES * sides.max()
    if not aquifer.steady:
        conductivity, storage = (_thickness(aquifer, name) for name in aquifer.properties)
        diffusivity = math.exp(means[0] - means[1]) * conductivity / storage
        if site.layers:
            # The cone runs ahead in the quickest layer.
            diffusivity *= math.exp(np.subtract(*depth.profiles(site)).max())
        reach += _REACH_IN_DIFFUSION_LENGTHS * math.sqrt(diffusivity * survey.lag_range[1])
    if is_volume(site):
        return depth.volume_over(Grid.over(list(extent), cell, distant, _SHARE_IN_VOLUME * reach, FASTEST_GROWTH), site)
    return Domain(
        grid=Grid.over(list(extent), cell, distant, reach),
        heads={str(edge): head for edge, head in aquifer.heads.items()},
        bottom=aquifer.bottom if aquifer.properties[0] == "K" else None,
        top=aquifer.top,
        steady=aquifer.steady,
    )


def longest_lag(survey: Survey) -> float:
    """How long a test may last before it feels that the distant edges of this survey's grid are closed."""
    lengths = _REACH_IN_DIFFUSION_LENGTHS * (_SHARE_IN_VOLUME if is_volume(survey.site) else 1.0)
    return (lengths / _UNFELT_IN_DIFFUSION_LENGTHS) ** 2 * survey.lag_range[1]


def _core(site: Site, gaps: np.ndarray, most_cells: float) -> tuple[np.ndarray, np.ndarray, float]:
    """The extent of the maps, its two sides before any rounding, and the cell. `gaps` are those between wells."""
    aquifer, points = field_of(site), well_points(site)
    # By default the maps reach beyond the wells by half the longest gap.
    low, high = points.min(axis=0) - gaps.max() / 2, points.max(axis=0) + gaps.max() / 2
    extent = np.array(aquifer.extent or (low[0], high[0], low[1], high[1]))
    sides = np.diff(extent)[::2]
    cell = aquifer.cell
    if cell is None:
        neighbours = np.median(np.where(gaps > 0, gaps, np.inf).min(axis=1))
        affordable = _ROOM_TO_ROUND * math.sqrt(sides.prod() / most_cells)
        cell = _round_down(max(neighbours / _CELLS_BETWEEN_WELLS, affordable))
    if aquifer.extent is None:
        (west, south), (east, north) = np.floor(low / cell), np.ceil(high / cell)
        extent = cell * np.array([west, east, south, north])
    elif aquifer.cell is None:
        cell = dividing_cell(sides, cell)
    elif np.abs(sides / cell - (sides / cell).round()).max() > 1e-6 or sides.min() < 2 * cell:
        raise fault(
            site, f"aquifer.cell: {cell:g} does not divide the extent into two or more whole cells each way; adjust one"
        )
    return extent, sides, cell


def _round_down(size: float) -> float:
    decade = 10.0 ** math.floor(math.log10(size))
    return max(step * decade for step in (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8) if step * decade <= size * (1 + 1e-9))


def dividing_cell(sides: np.ndarray, size: float) -> float:
    """The cell, from `size` down to two thirds of it, that best fits both sides a whole number of times."""
    fewest = max(2, round(sides[0] / size))
    cells = sides[0] / np.arange(fewest, fewest * 3 // 2 + 2)
    left_over = np.abs(sides[1] / cells - (sides[1] / cells).round()) * cells
    return float(cells[np.argmin(left_over.round(9))])


def prior_over(domain: AnyDomain, site: Site, means: np.ndarray) -> Prior:
    """`means` are as `first_means` gives them. One that the site leaves out is uncertain, and is estimated."""
    span, aquifer = float(distance.pdist(well_points(site)).max()), field_of(site)
    structures = []
    for i, (prior, default_variance) in enumerate(zip(priors_of(site), _DEFAULT_VARIANCES, strict=True)):
        if prior.mean is None:
            mean, mean_variance = float(means[i]), GUESSED_MEAN_VARIANCE
        else:
            mean, mean_variance = math.log(prior.mean), 0.0
        structure = Structure(
            mean=mean,
            mean_variance=mean_variance,
            variance=default_variance if prior.variance is None else prior.variance,
            length=prior.length or span / _LENGTHS_ACROSS_WELLS,
            **prior.model_dump(exclude={"mean", "variance", "length"}),
        )
        if is_volume(site):
            length = prior.vertical_length or _thickness(aquifer, "K") / _LENGTHS_ACROSS_DEPTH
            structure = replace(structure, vertical_length=length, profile=tuple(depth.profiles(site)[i].tolist()))
        structures.append(structure)
    guesses = zip(constants_of(site), means[len(structures) :].tolist(), strict=True)
    return Prior(domain.grid, structures, [replace(constant, mean=mean) for constant, mean in guesses])
