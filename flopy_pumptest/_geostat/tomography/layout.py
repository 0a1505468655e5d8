"""A field site's grid and priors, with whatever the user left out chosen from the wells and readings."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import distance

from ..._core.errors import listing
from ..._core.findings import Finding
from ..._engines.grid.cells import EDGES, Grid
from ..._engines.grid.operators import Domain, mean_level
from ..._engines.survey import Survey, well_points
from ..._estimation.theis_match import theis_match
from ..._site.access import fault, field_of
from ..._site.aquifers import FieldAquifer, Prior
from ..._site.site import Site
from .prior import Structure

MAX_CELLS = 1_000_000
# Where the estimation of a prior begins: moderate variances of log conductivity and log storage, a length that the
# wells can resolve, and a mean that is good to a factor of e.
_DEFAULT_VARIANCES = (0.7, 0.2)
_LENGTHS_ACROSS_WELLS = 3
_GUESSED_MEAN_VARIANCE = 1.0
# Steady flow does not feel storage, so any value will do.
_UNFELT_STORAGE = 0.1
# A cell that is left out resolves the gap between neighbouring wells, unless the inversion would then take minutes.
_CELLS_BETWEEN_WELLS = 6
_AUTOMATIC_CELLS = 3000
# Rounding to a plain number can shrink a cell by a quarter, so it is first made this much too large.
_ROOM_TO_ROUND = 1.5
# Nearer to a pumped well than this many cells, the cone is too curved for the grid.
_RESOLVED_CELLS = 2
# A distant edge lies so many sides of the core away, and so many diffusion lengths √(Tt/S) more, that no cone reaches
# it even where the ground is far more conductive than its mean.
_REACH_IN_SIDES, _REACH_IN_DIFFUSION_LENGTHS = 10, 30


def priors_of(site: Site) -> list[Prior]:
    aquifer = field_of(site)
    return [getattr(aquifer, name) or Prior() for name in aquifer.properties]


def _thickness(aquifer: FieldAquifer) -> float:
    if aquifer.properties[0] == "T":
        return 1.0
    return mean_level(aquifer.heads.values(), aquifer.top) - (aquifer.bottom or 0.0)


def _known_values(survey: Survey, name: str, prior: Prior) -> list[float]:
    """The site's mean, else its table of cells, else the value of a Theis curve, else its point measurements."""
    site, aquifer = survey.site, field_of(survey.site)
    is_storage = name == aquifer.properties[1]
    if prior.mean is not None:
        return [prior.mean]
    if aquifer.fields:
        return list(aquifer.fields[name])
    if np.isfinite(survey.readings.drawdown).all():
        match = theis_match(survey)
        return [match.S] if is_storage else [match.T / _thickness(aquifer)]
    measured = [getattr(well, name) for well in site.wells_and_ports.values() if getattr(well, name) is not None]
    if measured:
        return measured
    if is_storage and aquifer.steady:
        return [_UNFELT_STORAGE]
    raise fault(site, f"aquifer.{name}.mean: is missing, and there are no readings to guess it from; give it")


def first_means(survey: Survey) -> np.ndarray:
    """A first guess at the mean logarithm of each property."""
    priors = zip(field_of(survey.site).properties, priors_of(survey.site), strict=True)
    return np.array([np.log(_known_values(survey, name, prior)).mean() for name, prior in priors])


def lay_out(survey: Survey, means: np.ndarray) -> tuple[Domain, list[Finding]]:
    site, aquifer = survey.site, field_of(survey.site)
    gaps = distance.squareform(distance.pdist(well_points(site)))
    if not gaps.any():
        raise fault(site, "wells: all lie at one point; give their coordinates")
    extent, sides, cell = _core(site, gaps)
    if sides.prod() / cell**2 > MAX_CELLS:
        raise fault(site, f"aquifer.cell: gives more than the limit of {MAX_CELLS} cells; enlarge it")
    distant: Sequence[str] = aquifer.distant or ()
    if aquifer.distant is None and aquifer.extent is None:
        # An extent that we chose is no boundary of the aquifer.
        distant = EDGES
    reach = _REACH_IN_SIDES * sides.max()
    if not aquifer.steady:
        diffusivity = math.exp(means[0] - means[1]) * _thickness(aquifer)
        reach += _REACH_IN_DIFFUSION_LENGTHS * math.sqrt(diffusivity * survey.lag_range[1])
    domain = Domain(
        grid=Grid.over(list(extent), cell, distant, reach),
        heads={str(edge): head for edge, head in aquifer.heads.items()},
        bottom=aquifer.bottom if aquifer.properties[0] == "K" else None,
        top=aquifer.top,
        steady=aquifer.steady,
    )
    return domain, _unresolved_wells(survey, gaps, cell)


def _core(site: Site, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The extent of the maps, its two sides before any rounding, and the cell. `gaps` are those between wells."""
    aquifer, points = field_of(site), well_points(site)
    # By default the maps reach beyond the wells by half the longest gap.
    low, high = points.min(axis=0) - gaps.max() / 2, points.max(axis=0) + gaps.max() / 2
    extent = np.array(aquifer.extent or (low[0], high[0], low[1], high[1]))
    sides = np.diff(extent)[::2]
    cell = aquifer.cell
    if cell is None:
        neighbours = np.median(np.where(gaps > 0, gaps, np.inf).min(axis=1))
        affordable = _ROOM_TO_ROUND * math.sqrt(sides.prod() / _AUTOMATIC_CELLS)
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


def _unresolved_wells(survey: Survey, gaps: np.ndarray, cell: float) -> list[Finding]:
    names, pairs = list(survey.site.wells_and_ports), []
    for stress in survey.stresses:
        for test, well in survey.series:
            if test == stress.test and gaps[stress.well, well] < _RESOLVED_CELLS * cell:
                pairs.append((names[stress.well], names[well]))
    if not pairs:
        return []
    message = (
        "Wells lie within two cells of a pumped well, where the grid cannot resolve the cone: "
        f"{listing(f'{pumped} and {read}' for pumped, read in pairs)}. Use a smaller cell."
    )
    return [Finding("cells_too_large", message, tuple(dict.fromkeys(read for _, read in pairs)))]


def _round_down(size: float) -> float:
    decade = 10.0 ** math.floor(math.log10(size))
    return max(step * decade for step in (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8) if step * decade <= size * (1 + 1e-9))


def dividing_cell(sides: np.ndarray, size: float) -> float:
    """The cell, from `size` down to two thirds of it, that best fits both sides a whole number of times."""
    fewest = max(2, round(sides[0] / size))
    cells = sides[0] / np.arange(fewest, fewest * 3 // 2 + 2)
    left_over = np.abs(sides[1] / cells - (sides[1] / cells).round()) * cells
    return float(cells[np.argmin(left_over.round(9))])


def structures(site: Site, means: np.ndarray) -> list[Structure]:
    """A mean that was left out is uncertain, and is estimated with the field."""
    span = float(distance.pdist(well_points(site)).max())
    found = []
    for prior, guessed_mean, default_variance in zip(priors_of(site), means, _DEFAULT_VARIANCES, strict=True):
        if prior.mean is None:
            mean, mean_variance = float(guessed_mean), _GUESSED_MEAN_VARIANCE
        else:
            mean, mean_variance = math.log(prior.mean), 0.0
        structure = Structure(
            mean=mean,
            mean_variance=mean_variance,
            variance=default_variance if prior.variance is None else prior.variance,
            length=prior.length or span / _LENGTHS_ACROSS_WELLS,
            **prior.model_dump(exclude={"mean", "variance", "length"}),
        )
        found.append(structure)
    return found
